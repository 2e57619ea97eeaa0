"""Physical constants, exact in the SI of 2019, and the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

BOLTZMANN = 1.380649e-23  # J/K
ELEMENTARY_CHARGE = 1.602176634e-19  # C

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
