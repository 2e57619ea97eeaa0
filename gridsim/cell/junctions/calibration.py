"""What the carriers' motion in a wafer changes in the network's junction."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.circuit.laws.correction import Correction


@dataclass(frozen=True)
class Calibration:
    resistance: Value
    """The wafer's series resistance [ohm m2] beyond that of the sheets, without any injection."""
    collection: tuple[Value, Value] = (1.0, 1.0)
    """The factor on the photocurrent from the front and from the rear."""
    correction: Correction | None = None

    @property
    def numbers(self) -> Floats:
        """All values in a row, in which calibrations are added and interpolated."""
        return np.array([self.resistance, *self.collection, *(self.correction.numbers if self.correction else ())])

    @classmethod
    def of_numbers(cls, numbers: Floats) -> "Calibration":
        """A sum of calibrations may resist negatively, or fall as the voltage rises, which no network could solve."""
        resistance, front, rear, *rest = numbers.tolist() if numbers.ndim == 1 else numbers
        correction = Correction.of_numbers(rest).rising() if rest else None
        return cls(resistance * (resistance > 0), (front, rear), correction)
