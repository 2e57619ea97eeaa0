"""An I-V curve that has the shape of the coarse network's, and passes through the fine network's key points."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.curve import KeyPoints


@dataclass(frozen=True)
class CorrectedCurve:
    """Up to maximum power the currents are corrected, and beyond it, where the curve is steep, the voltages."""

    shape: KeyPoints
    i_sc: float
    v_oc: float
    v_mp: float
    p_mp: float
    at_ends: dict[float, float]
    """The correction [A] at each end of the curve that lies beyond short circuit or open circuit."""

    @property
    def key_points(self) -> KeyPoints:
        return KeyPoints(self, self.i_sc, self.v_oc, self.v_mp, self.p_mp)

    def current(self, voltage: Floats) -> Floats:
        plain, current = self._through_key_points(voltage)
        for end, correction in self.at_ends.items():
            # An error of resistance grows as the square of the current, until the resistance limits that current.
            inner, inner_current = (0.0, self.shape.i_sc) if end < 0 else (self.v_oc, 0.0)
            at_end = float(self.shape.interpolant.current(np.array([end]))[0])
            missing = at_end + correction - float(self._through_key_points(np.array([end]))[1][0])
            progress = np.clip((plain - inner_current) / (at_end - inner_current or np.inf), 0, 1)
            current = current + missing * progress**2 * ((voltage - inner) * (end - inner) > 0)
        return current

    def _through_key_points(self, voltage: Floats) -> tuple[Floats, Floats]:
        """Return the currents [A] after the correction of the voltages, and after that of the currents too."""
        shape, shift, added = self.shape, np.zeros_like(voltage), np.zeros_like(voltage)
        if self.p_mp:
            knots = (0, self.v_mp, self.v_oc)
            shift = np.interp(voltage, knots, (0, shape.v_mp - self.v_mp, shape.v_oc - self.v_oc))
            at_maximum = self.p_mp / self.v_mp - shape.p_mp / shape.v_mp
            added = np.interp(voltage, knots, (self.i_sc - shape.i_sc, at_maximum, 0))
        shifted = shape.interpolant.current(voltage + shift)
        return shifted, shifted + added
