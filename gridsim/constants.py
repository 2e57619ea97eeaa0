"""Physical constants, exact in the SI of 2019, and the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

BOLTZMANN = 1.380649e-23  # J/K
ELEMENTARY_CHARGE = 1.602176634e-19  # C
PHOTON_VOLT_METRES = 6.62607015e-34 * 299792458 / ELEMENTARY_CHARGE  # h c / q

# About the photocurrent of one sun: the scale of a current where a design gives none.
TYPICAL_CURRENT_DENSITY = 300.0  # A/m2

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Value = float | Floats
"""One number for all branches, or one for each."""


def pick(value: Value, part: Indices | slice) -> Value:
    return value[part] if isinstance(value, np.ndarray) and value.ndim else value


def reciprocal(value: Value) -> Floats:
    """Infinite for zero."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.divide(1.0, value))
