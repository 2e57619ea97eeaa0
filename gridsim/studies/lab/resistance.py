"""Series resistance from curves alone, measured or simulated."""

from collections.abc import Sequence

import numpy as np

from gridsim.errors import issue_warnings
from gridsim.io.iv.curve import Curve

# The short-circuit currents at two intensities must differ by at least this fraction.
_MIN_INTENSITY_DIFFERENCE = 0.03
# The temperatures of the curves may differ by at most this many kelvin.
_MAX_TEMPERATURE_DIFFERENCE = 1.0


def series_resistance(curves: Sequence[Curve]) -> dict[str, float]:
    """Return the series resistance by each method that the curves allow.

    All methods refer to the maximum power point of the brightest light curve, where the junction draws the current
    d = Isc - Imp. With V_dark(I) the dark voltage at the forward current I, and Voc(I) the Suns-Voc voltage at the
    photocurrent I:

        two_intensity = -dV / dIsc, where V is each light curve's voltage at the current Isc - d
        dark          = (V_dark(Isc) - Voc) / Isc
        dark_light    = (V_dark(d) - d * dark - Vmp) / Imp
        suns_voc      = (Voc(d) - Vmp) / Imp

    The methods differ for a distributed resistance, whose effect depends on the paths that the current takes.

    Args:
        curves: A light curve, and further light, dark or Suns-Voc curves of the same cell at the same temperature.

    Returns:
        The resistance [ohm] by method. A `GridsimWarning` says why an expected method is missing or unreliable.

    Raises:
        TypeError: An item of `curves` is not a `Curve`.

    Example:
        >>> import numpy as np
        >>> junction = np.linspace(0, 0.64, 200)
        >>> currents = [light - 1e-12 * np.expm1(junction / 0.0257) for light in (0.035, 0.02)]
        >>> curves = [gridsim.Curve(junction - 0.8 * current, current) for current in currents]
        >>> round(gridsim.series_resistance(curves)["two_intensity"], 2)
        0.8
    """
    values, warnings = compare_curves(curves)
    issue_warnings(warnings)
    return {key.removeprefix("resistance_"): value for key, value in values.items() if key.startswith("resistance_")}


def compare_curves(curves: Sequence[Curve]) -> tuple[dict[str, float], list[str]]:
    """Return the results of `series_resistance` and the pseudo fill factor, and the warnings about them."""
    if not all(isinstance(curve, Curve) for curve in curves):
        raise TypeError("expected a list of curves, as from gridsim.load_curve(path)")
    lit = sorted((c for c in curves if c.kind == "light"), key=lambda curve: -(curve.i_sc or np.inf))
    if not lit or len(curves) < 2:
        return {}, []
    light = lit[0]
    if not (light.i_sc and light.i_mp and light.v_mp and light.v_oc):
        return {}, [f"{light.name} does not run from short to open circuit, which the series resistance needs"]
    if mismatch := _mismatch(curves):
        return {}, [mismatch]
    values, warnings, junction_current = {}, [], light.i_sc - light.i_mp

    def voltage(curve: Curve, current: float, purpose: str) -> float | None:
        if (value := curve.voltage_at(current)) is None:
            warnings.append(f"{curve.name} does not reach a junction current of {current:.3g} A, which {purpose} needs")
        return value

    # At one junction current, the terminal voltages differ only by the drop in the resistance.
    points = [(c.i_sc, v) for c in lit if c.i_sc and (v := voltage(c, junction_current, "the two-intensity method"))]
    if len(points) > 1 and np.ptp([current for current, _ in points]) > _MIN_INTENSITY_DIFFERENCE * light.i_sc:
        currents, voltages = np.transpose(points)
        values["resistance_two_intensity"] = -float(np.polyfit(currents, voltages, 1)[0])
    elif len(points) > 1:
        warnings.append("the light curves have the same intensity, so they give no series resistance")

    if dark := next((curve for curve in curves if curve.kind == "dark"), None):
        at_mp, at_oc = (voltage(dark, current, "the dark-light method") for current in (junction_current, light.i_sc))
        if at_mp and at_oc:
            # The dark curve includes a resistive drop of its own, which is subtracted.
            in_dark = values["resistance_dark"] = (at_oc - light.v_oc) / light.i_sc
            values["resistance_dark_light"] = (at_mp - junction_current * in_dark - light.v_mp) / light.i_mp

    if suns_voc := next((curve for curve in curves if curve.kind == "suns-voc"), None):
        if at_mp := voltage(suns_voc, junction_current, "the Suns-Voc method"):
            values["resistance_suns_voc"] = (at_mp - light.v_mp) / light.i_mp
        if voltage(suns_voc, light.i_sc, "the pseudo fill factor") and (pseudo := pseudo_ff(suns_voc, light.i_sc)):
            values["pseudo_ff"] = pseudo
    if min(values.values(), default=0) < 0:
        warnings.append(
            "a negative resistance means that the curves differ in more than their light, "
            "or that the cell is a stack whose subcells are mismatched"
        )
    return values, warnings


def pseudo_ff(suns_voc: Curve, i_sc: float) -> float | None:
    """Return the pseudo fill factor, max_I (Isc - I) Voc(I) / (Isc Voc(Isc)), for `i_sc` [A].

    It is the fill factor that the cell would have without series resistance.
    """
    junction_current = np.geomspace(1e-3, 0.6, 400) * i_sc
    power = np.array([suns_voc.voltage_at(current) or np.nan for current in junction_current]) * (
        i_sc - junction_current
    )
    known, v_oc = power[np.isfinite(power)], suns_voc.voltage_at(i_sc)
    return float(known.max()) / (i_sc * v_oc) if v_oc and known.size and known.argmax() else None


def _mismatch(curves: Sequence[Curve]) -> str | None:
    """Return a warning if the curves differ too much in temperature or area to be compared."""
    temperatures = [curve.temperature for curve in curves if curve.temperature]
    areas = [1e4 * curve.area for curve in curves if curve.area]
    if temperatures and np.ptp(temperatures) > _MAX_TEMPERATURE_DIFFERENCE:
        return f"the curves span {min(temperatures):g} to {max(temperatures):g} K, so they give no series resistance"
    if areas and max(areas) > 1.02 * min(areas):
        return f"the curves span {min(areas):.4g} to {max(areas):.4g} cm2, so they give no series resistance"
    return None
