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
    on_flank: float = 0.0
    """The further correction [A] where the current is half that at maximum power."""

    @property
    def key_points(self) -> KeyPoints:
        return KeyPoints(self, self.i_sc, self.v_oc, self.v_mp, self.p_mp)

    def current(self, voltage: Floats) -> Floats:
        ends = sorted(self.at_ends, key=abs)
        places = np.r_[voltage, ends]
        plain, current = self.shape.interpolant.current(places), self._through_key_points(places)
        reached = {False: (self.v_oc, 0.0), True: (0.0, self.shape.i_sc)}
        for index, end in enumerate(ends, voltage.size):
            # An error of resistance grows as the square of the current, until the resistance limits that current.
            (inner, inner_current), reached[end < 0] = reached[end < 0], (end, float(plain[index]))
            progress = np.clip((plain - inner_current) / (plain[index] - inner_current or np.inf), 0, 1)
            missing = plain[index] + self.at_ends[end] - current[index]
            current = current + missing * progress**2 * ((places - inner) * (end - inner) > 0)
        return current[: voltage.size]

    def _through_key_points(self, voltage: Floats) -> Floats:
        shape = self.shape
        if not self.p_mp:
            return shape.interpolant.current(voltage)
        knots, shape_i_mp = (0, self.v_mp, self.v_oc), shape.p_mp / shape.v_mp
        shift = np.interp(voltage, knots, (0, shape.v_mp - self.v_mp, shape.v_oc - self.v_oc))
        added = np.interp(voltage, knots, (self.i_sc - shape.i_sc, self.p_mp / self.v_mp - shape_i_mp, 0))
        shifted = shape.interpolant.current(voltage + shift)
        share = np.clip(shifted / shape_i_mp, 0, 1)
        return np.asarray(shifted + added + self.on_flank * 4 * share * (1 - share))
