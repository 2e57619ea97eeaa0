"""The curve of a tunnel junction, from its peak and its valley or from a measurement."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.laws.tunnel import TunnelCurve
from gridsim.design.design import Design, Subcell, source_of
from gridsim.design.tunnel import TunnelFile
from gridsim.errors import DesignError, within
from gridsim.io.text import read_bytes

_RECOVERY = 2.0  # valley voltages
# A fall of less than this fraction of the peak is noise.
_LEAST_FALL = 0.05
_KNOTS_IN_PART = 12
_through = lru_cache(maxsize=32)(TunnelCurve.through)
_held_at = lru_cache(maxsize=32)(TunnelCurve.held_at)


def tunnel_of(design: Design, subcell: Subcell) -> TunnelCurve | None:
    """Return the curve of the tunnel junction above a subcell, if the design gives one."""
    key, junction = subcell
    if keys := junction.tunnel_curve:
        from gridsim.io.iv.reading import MAX_BYTES

        path = source_of(design).folder / keys.file
        with within(*key, "tunnel_curve"):
            return _measured(read_bytes(path, MAX_BYTES), str(path), keys)
    if junction.tunnel_peak_voltage is None:
        return None
    peak = junction.tunnel_peak_voltage, junction.tunnel_peak_current
    if junction.tunnel_valley_voltage is None:
        return _held_at(*peak)
    valley = junction.tunnel_valley_voltage, junction.tunnel_valley_current
    return _through(peak, valley, junction.tunnel_recovery_voltage or _RECOVERY * junction.tunnel_valley_voltage)


@lru_cache(maxsize=32)
def _measured(content: bytes, path: str, keys: TunnelFile) -> TunnelCurve:
    from gridsim.io.iv.reading import CurveOptions, read_points

    options = CurveOptions(*(getattr(keys, name, None) for name in CurveOptions._fields))
    try:
        points = read_points(content, path, options)
    except DesignError as error:
        raise DesignError(error.reason.replace("give --", "give the key "), (), error.file, error.line) from None
    if not (points.is_density or keys.area):
        raise DesignError("missing; the file holds currents, so give the area of the junction", ("area",))
    densities = np.abs(points.current) / (1.0 if points.is_density else keys.area or 1.0)
    # The junction may have been measured with either polarity. Only one side of the origin has a peak.
    sides = [_averaged(sign * points.voltage, densities) for sign in (1, -1)]
    voltage, density = max(sides, key=lambda side: _fall(side[1]).max())
    valley = int(_fall(density).argmax())
    if _fall(density)[valley] < _LEAST_FALL:
        raise DesignError("the current never falls, so the curve has no peak; give a `tunnel_resistance`", file=path)
    peak = int(density[:valley].argmax())
    if density[-1] < density[valley] + _LEAST_FALL * density[peak] or not density[valley]:
        raise DesignError("the current does not rise again beyond a valley; measure to a higher voltage", file=path)
    return _smoothed(voltage, density, peak, valley)


def _averaged(voltage: Floats, density: Floats) -> tuple[Floats, Floats]:
    """Return the origin, and the mean at each voltage above it."""
    is_forward = voltage > 0
    steps, index = np.unique(voltage[is_forward], return_inverse=True)
    return np.r_[0, steps], np.r_[0, np.bincount(index, density[is_forward]) / np.bincount(index)]


def _fall(density: Floats) -> Floats:
    """Return how far each point lies below the highest before it, as a fraction of the peak."""
    drops = np.maximum.accumulate(density) - density
    return np.asarray(drops / (density[: drops.argmax() + 1].max() or 1))


def _smoothed(voltage: Floats, density: Floats, peak: int, valley: int) -> TunnelCurve:
    """Return a curve that rises, falls and rises, through a few points of each of those parts."""
    from scipy.interpolate import PchipInterpolator
    from scipy.optimize import isotonic_regression

    knots = {0.0: 0.0}
    for (first, last), is_rising in zip(
        pairwise([0, peak, valley, voltage.size - 1]), (True, False, True), strict=True
    ):
        own = density[first : last + 1]
        fitted = isotonic_regression(own, increasing=is_rising)
        # Points that the noise puts out of order become one.
        places = np.add.reduceat(voltage[first : last + 1], fitted.blocks[:-1]) / np.diff(fitted.blocks)
        values = fitted.x[fitted.blocks[:-1]]
        is_inner = (values - own[0]) * (own[-1] - values) > 0
        chosen = np.unique(np.linspace(0, is_inner.sum() - 1, min(_KNOTS_IN_PART, is_inner.sum())).round().astype(int))
        knots |= dict(zip(places[is_inner][chosen].tolist(), values[is_inner][chosen].tolist(), strict=True))
        knots[float(voltage[last])] = float(own[-1])
    voltages, currents = np.array(sorted(knots.items())).T
    slopes = PchipInterpolator(voltages, currents)(voltages, 1)
    ends = (np.diff(currents) / np.diff(voltages))[[0, -1]]
    slopes[[0, -1]] = np.maximum(slopes[[0, -1]], ends / 2)
    return TunnelCurve(voltages, currents, slopes)
