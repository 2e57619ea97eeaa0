"""Series resistance from curves alone, measured or simulated."""

from collections.abc import Sequence

import numpy as np

from gridsim.errors import warn_of
from gridsim.studies.lab.curve import Curve

# The short-circuit currents of two intensities must differ by this part, and the temperatures by no more than this.
_LEAST_DIFFERENCE = 0.03
_MOST_KELVIN = 1.0


def series_resistance(curves: Sequence[Curve]) -> dict[str, float]:
    """Ohms by each method that the curves allow, at the maximum power point of the brightest."""
    found, warnings = compare_curves(curves)
    warn_of(warnings)
    return {key.removeprefix("resistance_"): value for key, value in found.items() if key.startswith("resistance_")}


def compare_curves(curves: Sequence[Curve]) -> tuple[dict[str, float], list[str]]:
    """Those resistances and the pseudo fill factor; and why any that was to be expected is missing or in doubt."""
    if not all(isinstance(curve, Curve) for curve in curves):
        raise TypeError("expected a list of curves, as from gridsim.load_curve(path)")
    lit = sorted((c for c in curves if c.kind == "light"), key=lambda curve: -(curve.i_sc or np.inf))
    if not lit or len(curves) < 2:
        return {}, []
    light = lit[0]
    if not (light.i_sc and light.i_mp and light.v_mp and light.v_oc):
        return {}, [f"{light.name} does not run from short to open circuit, which the series resistance needs"]
    if difference := _difference(curves):
        return {}, [difference]
    found, warnings, drawn = {}, [], light.i_sc - light.i_mp

    def voltage(curve: Curve, current: float, purpose: str) -> float | None:
        if (value := curve.voltage_at(current)) is None:
            warnings.append(f"{curve.name} does not reach a junction current of {current:.3g} A, which {purpose} needs")
        return value

    # At one junction current, the terminal voltages differ only by the drop in the resistance.
    points = [(c.i_sc, v) for c in lit if c.i_sc and (v := voltage(c, drawn, "the two-intensity method"))]
    if len(points) > 1 and np.ptp([current for current, _ in points]) > _LEAST_DIFFERENCE * light.i_sc:
        currents, voltages = np.transpose(points)
        found["resistance_two_intensity"] = -float(np.polyfit(currents, voltages, 1)[0])
    elif len(points) > 1:
        warnings.append("the light curves are of one intensity, so they give no series resistance")

    if dark := next((curve for curve in curves if curve.kind == "dark"), None):
        at_mp, at_oc = (voltage(dark, current, "dark against light") for current in (drawn, light.i_sc))
        if at_mp and at_oc:
            # The dark curve has a drop of its own.
            in_dark = found["resistance_dark"] = (at_oc - light.v_oc) / light.i_sc
            found["resistance_dark_light"] = (at_mp - drawn * in_dark - light.v_mp) / light.i_mp

    if suns_voc := next((curve for curve in curves if curve.kind == "suns-voc"), None):
        if at_mp := voltage(suns_voc, drawn, "the Suns-Voc method"):
            found["resistance_suns_voc"] = (at_mp - light.v_mp) / light.i_mp
        if voltage(suns_voc, light.i_sc, "the pseudo fill factor") and (pseudo := pseudo_ff(suns_voc, light.i_sc)):
            found["pseudo_ff"] = pseudo
    if min(found.values(), default=0) < 0:
        warnings.append("a negative resistance means that the curves differ in more than their light")
    return found, warnings


def pseudo_ff(suns_voc: Curve, i_sc: float) -> float | None:
    """The fill factor of the Suns-Voc curve, shifted by `i_sc`."""
    drawn = np.geomspace(1e-3, 0.6, 400) * i_sc
    power = np.array([suns_voc.voltage_at(current) or np.nan for current in drawn]) * (i_sc - drawn)
    known, v_oc = power[np.isfinite(power)], suns_voc.voltage_at(i_sc)
    return float(known.max()) / (i_sc * v_oc) if v_oc and known.size and known.argmax() else None


def _difference(curves: Sequence[Curve]) -> str | None:
    temperatures = [curve.temperature for curve in curves if curve.temperature]
    areas = [1e4 * curve.area for curve in curves if curve.area]
    if temperatures and np.ptp(temperatures) > _MOST_KELVIN:
        return f"the curves are of {min(temperatures):g} to {max(temperatures):g} K, so they give no series resistance"
    if areas and max(areas) > 1.02 * min(areas):
        return f"the curves are of {min(areas):.4g} to {max(areas):.4g} cm2, so they give no series resistance"
    return None
