"""The single-diode model that passes through a curve's key points, under pvlib's names."""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError, excerpt, issue_warnings

# The search covers these ratios of Voc to n Ns k T / q.
_FOLDS = np.geomspace(2, 200, 240)
_POOR_FIT = 0.02
_NO_SHUNT = 1e-9  # of Isc over Voc


class KeyValues(NamedTuple):
    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float


def pvlib_parameters(points: KeyValues, voltage: Floats, current: Floats, cells_in_series: int) -> dict[str, float]:
    """The key points and the zero slope of the power leave one parameter free, which the rest of the curve decides."""
    from pvlib.pvsystem import i_from_v

    if isinstance(cells_in_series, bool) or not isinstance(cells_in_series, Integral) or cells_in_series < 1:
        raise DesignError(f"found {excerpt(cells_in_series)}; expected a whole number from 1", ("cells_in_series",))
    if not points.i_mp * points.v_mp:
        raise DesignError("a device that gives no power has no single-diode model", ("light",))
    is_lit = (voltage >= 0) & (voltage <= points.v_oc)
    voltage = np.r_[0, points.v_mp, points.v_oc, voltage[is_lit]]
    current = np.r_[points.i_sc, points.i_mp, 0, current[is_lit]]

    def misses(model: dict[str, float]) -> Floats:
        return np.asarray(i_from_v(voltage, **model) - current) / points.i_sc

    def misfit(model: dict[str, float]) -> float:
        errors = misses(model)
        return float(np.mean(errors**2) + 100 * (errors[:3] ** 2).sum())

    with np.errstate(all="ignore"):
        models = (_through(points, points.v_oc / folds) for folds in _FOLDS.tolist())
        best = min(models, key=lambda model: np.nan_to_num(misfit(model), nan=np.inf))
        worst = float(np.abs(misses(best)).max())
    if not worst <= _POOR_FIT:
        issue_warnings([f"one diode misses this curve by up to {100 * worst:.2g} % of Isc"])
    in_series = ("resistance_series", "resistance_shunt", "nNsVth")
    return {name: value * (cells_in_series if name in in_series else 1) for name, value in best.items()}


def _through(points: KeyValues, scale: float) -> dict[str, float]:
    """Return the model of this n Ns k T / q [V]. For each series resistance, the other three follow linearly."""
    from scipy.optimize import brentq

    voltages, currents = np.array([0, points.v_mp, points.v_oc]), np.array([points.i_sc, points.i_mp, 0])

    def linear(resistance: float) -> Floats:
        inner = voltages + resistance * currents
        diode = np.exp((inner - points.v_oc) / scale) - np.exp(-points.v_oc / scale)
        return np.asarray(np.linalg.solve(np.column_stack([np.ones(3), -diode, -inner]), currents))

    def power_slope(resistance: float) -> float:
        _, at_v_oc, shunt = linear(resistance)
        conductance = at_v_oc / scale * np.exp((points.v_mp + resistance * points.i_mp - points.v_oc) / scale) + shunt
        return float(points.i_mp - conductance * (points.v_mp - resistance * points.i_mp))

    most = 0.999 * min(points.v_oc - points.v_mp, points.v_mp) / points.i_mp
    is_bracketed = power_slope(0.0) > 0 > power_slope(most)
    resistance = float(brentq(power_slope, 0, most, xtol=1e-12 * most)) if is_bracketed else 0.0
    photocurrent, at_v_oc, shunt = linear(resistance).tolist()
    return {
        "photocurrent": photocurrent,
        "saturation_current": float(at_v_oc * np.exp(-points.v_oc / scale)),
        "resistance_series": resistance,
        "resistance_shunt": 1 / max(shunt, _NO_SHUNT * points.i_sc / points.v_oc),
        "nNsVth": scale,
    }
