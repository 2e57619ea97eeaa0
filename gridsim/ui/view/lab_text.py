"""The text that `gridsim curves`, `fit` and `measure` print. It is plain ASCII, so that any console can show it."""

from collections.abc import Iterator

import numpy as np

from gridsim.base.scalars import in_suns
from gridsim.design.quantities import scalar_at
from gridsim.io.iv.curve import Curve
from gridsim.studies.lab.fitting import Fit
from gridsim.studies.lab.measuring import Measurement
from gridsim.ui.view.numbers import celsius, error_in_percent, plain_ascii, specific_resistance, with_prefix

METHODS = {
    "resistance_two_intensity": "two intensities",
    "resistance_dark_light": "dark against light",
    "resistance_suns_voc": "Suns-Voc",
    "resistance_dark": "in the dark",
    "resistance_series": "from the Joule heat",
    "resistance_lumped": "textbook budget",
}
_DIODE_LINES = {
    "photocurrent": ("Iph", "A"),
    "saturation_current": ("I0", "A"),
    "n": ("n", ""),
    "saturation_current_2": ("I02", "A"),
    "n_2": ("n2", ""),
    "resistance_series": ("Rs", "ohm"),
    "resistance_shunt": ("Rsh", "ohm"),
}
_UNDETERMINED = "not determined"
_KIND_NAMES = {"light": "light curve", "dark": "dark curve", "suns-voc": "Suns-Voc curve"}


def describe_curve(curve: Curve) -> Iterator[str]:
    facts = [
        f"{_KIND_NAMES[curve.kind]} of {curve.voltage.size} points",
        curve.area and f"{1e4 * curve.area:.4g} cm2",
        curve.temperature and celsius(curve.temperature),
        curve.suns and in_suns(curve.suns),
    ]
    yield plain_ascii(f"{curve.name}: {', '.join(fact for fact in facts if fact)}")
    yield from (f"  {plain_ascii(note)}" for note in curve.notes if note not in curve.warnings)
    shown = (("Isc", curve.i_sc, "A"), ("Voc", curve.v_oc, "V"), ("Pmp", curve.p_mp, "W"))
    if known := [f"{label} {with_prefix(value, unit, 5)}" for label, value, unit in shown if value]:
        yield "  " + ", ".join(known + [f"FF {100 * (curve.ff or 0):.2f} %"] * bool(curve.ff))


def describe_resistances(values: dict[str, float], area: float | None) -> Iterator[str]:
    def line(label: str, ohms: float) -> str:
        return f"  {label:<24}{with_prefix(ohms, 'ohm'):>12}" + (
            f"{with_prefix(ohms * area * 1e4, 'ohm cm2'):>18}" if area else ""
        )

    yield from (
        f"{label:<12}{100 * values[key]:.2f} %"
        for key, label in (("ff", "FF"), ("pseudo_ff", "Pseudo-FF"))
        if key in values
    )
    if values.keys() & METHODS.keys():
        yield "Series resistance"
    yield from (line(label, values[key]) for key, label in METHODS.items() if key in values)
    yield from (line("  " + key[7:], ohms) for key, ohms in values.items() if key.startswith("lumped_"))


def describe_fit(fit: Fit) -> Iterator[str]:
    for curve in fit.curves:
        yield from describe_curve(curve)
    yield from (f"  {plain_ascii(note)}" for note in fit.notes)
    yield ""
    if fit.design:
        for path, value in fit.values.items():
            scalar = scalar_at(fit.design, path)
            found = _UNDETERMINED if path in fit.undetermined else scalar.written(value, 5)
            yield f"  {path:<32}{found:<22} +/- {scalar.written(fit.uncertainty[path], 2)}"
    for key, (label, unit) in _DIODE_LINES.items():
        if key in fit.undetermined:
            yield f"  {label:<6}{_UNDETERMINED}"
        elif fit.design is None and (key in fit.uncertainty or fit.values.get(key)):
            error = f"+/- {fit.uncertainty[key]:.2g}" if key in fit.uncertainty else "fixed"
            yield f"  {label:<6}{f'{fit.values[key]:.6g} {unit}':<18}{error}"
    yield f"  RMSE  {fit.rmse:.5g} A" + ", A POOR FIT" * fit.is_poor + ", NOT CONVERGED" * (not fit.converged)
    if fit.block:
        yield from ("", plain_ascii(fit.block.rstrip()))


def describe_measurement(measurement: Measurement) -> Iterator[str]:
    values, arrays = measurement.values, measurement.arrays
    if "image" in arrays:
        yield f"At {with_prefix(values['voltage'], 'V')} and {with_prefix(values['current'], 'A')}, between the lines:"
        weights = np.nan_to_num(arrays["area"] * arrays["open"] * (arrays["open"] > 1e-6))
        # A pixel on the edge of a line also holds what lies under the metal.
        if (clear := weights * (arrays["open"] > 0.999)).sum() > weights.sum() / 2:
            weights = clear
        factor, unit = (1e4, " ohm cm2") if measurement.kind == "resistance-image" else (1, "")
        for image in factor * arrays["image"]:
            if (is_seen := (weights > 0) & np.isfinite(image)).any():
                seen, mean = image[is_seen], np.average(image[is_seen], weights=weights[is_seen])
                yield f"  least {seen.min():z.4f}, mean {mean:z.4f}, most {seen.max():z.4f}{unit}"
        if (resistance := values.get("specific_resistance_series")) is not None:
            yield f"  weighted by the square of the current, {specific_resistance(resistance)}"
            if np.nanmin(arrays["image"], initial=0) < 0:
                yield "  (It is negative where an edge or a shunt draws the junction below the terminal's voltage.)"
    elif "efficiency" in arrays:
        yield from _series(arrays, values)
    elif measurement.kind == "impedance":
        yield from _impedance(arrays, values)
    elif measurement.kind == "bandwidth":
        yield from _bandwidth(arrays, values)
    elif measurement.kind == "dark":
        yield f"{'Voltage':>12}{'Current':>12}{'Ideality':>10}"
        for index in np.linspace(0, arrays["voltage"].size - 1, 11).astype(int):
            voltage, current, ideality = (float(arrays[name][index]) for name in ("voltage", "current", "ideality"))
            yield f"{voltage:10.4f} V{with_prefix(current, 'A'):>12}" + f"{ideality:10.3f}" * bool(ideality > 0)
        yield f"The currents are within {error_in_percent(values['curve_error'])} of the largest."
    else:
        yield from describe_resistances(values, measurement.area)
    if not measurement.converged:
        yield "NOT CONVERGED"


def _series(arrays: dict[str, np.ndarray], values: dict[str, float]) -> Iterator[str]:
    labels = map("{:g}".format, arrays["suns"]) if "suns" in arrays else map(celsius, arrays["temperature"])
    yield f"{'Suns' if 'suns' in arrays else 'Temperature':>12}{'Efficiency':>12}{'FF':>10}{'Voc':>11}"
    for label, efficiency, ff, v_oc in zip(labels, arrays["efficiency"], arrays["ff"], arrays["v_oc"], strict=True):
        yield f"{label:>12}" + (
            f"{100 * efficiency:10.2f} %{100 * ff:8.2f} %{v_oc:9.4f} V" if v_oc >= 0 else "  failed"
        )
    if "v_oc_per_kelvin" in values:
        efficiency, ff, v_oc = (values[f"{key}_per_kelvin"] for key in ("efficiency", "ff", "v_oc"))
        yield f"{'per kelvin':>12}{100 * efficiency:10.4f} %{100 * ff:8.3f} %{1e3 * v_oc:8.3f} mV"


def _impedance(arrays: dict[str, np.ndarray], values: dict[str, float]) -> Iterator[str]:
    yield f"At {with_prefix(values['voltage'], 'V')} and {with_prefix(values['current'], 'A')}:"
    columns = {"frequency": "Hz", "resistance": "ohm", "reactance": "ohm", "capacitance": "F"}
    yield "".join(f"{name.title():>14}" for name in (*columns, "error"))
    for index, error in enumerate(arrays["error"].tolist()):
        cells = [with_prefix(float(arrays[name][index]), unit) for name, unit in columns.items()]
        yield "".join(f"{cell:>14}" for cell in (*cells, error_in_percent(error)))


def _bandwidth(arrays: dict[str, np.ndarray], values: dict[str, float]) -> Iterator[str]:
    bias = f"{with_prefix(values['voltage'], 'V')} and {with_prefix(values['current'], 'A')}"
    yield f"Into {with_prefix(values['load'], 'ohm')}, at {bias}:"
    yield f"  Bandwidth     {with_prefix(values['bandwidth'], 'Hz')} +/- {error_in_percent(values['bandwidth_error'])}"
    if "responsivity" in values:
        yield f"  Responsivity  {with_prefix(values['responsivity'], 'A/W')} of the light on the cell, if slow"
    yield f"{'Frequency':>14}{'Gain':>12}{'Phase':>12}"
    for frequency, gain, phase in zip(arrays["frequency"], arrays["gain"], arrays["phase"], strict=True):
        yield f"{with_prefix(frequency, 'Hz'):>14}{20 * np.log10(gain):z9.2f} dB{np.degrees(phase):z8.1f} deg"
