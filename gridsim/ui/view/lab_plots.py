"""Plots of measured curves, fits and simulated measurements."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from gridsim.base.arrays import Floats
from gridsim.cell.geometry.layout import Layout
from gridsim.io.iv.curve import Curve
from gridsim.studies.lab.estimates import ResidualScale
from gridsim.studies.lab.fitting import Fit
from gridsim.studies.lab.measuring import Measurement
from gridsim.ui.view.drawing import MM, layout_paths
from gridsim.ui.view.lab_text import METHODS
from gridsim.ui.view.numbers import junction_names, plot_text, with_prefix
from gridsim.ui.view.panels import add_colour_bar, panel_figure
from gridsim.ui.view.raster import to_pixels
from gridsim.ui.view.signal_plots import bandwidth_figure, impedance_figure
from gridsim.ui.view.style import BLUE, GREY, ORANGE, axis_unit

_PIXELS = 700


class _ImageStyle(NamedTuple):
    title: str
    unit: str
    colours: str
    factor: float = 1.0


_IMAGES = {
    "el": _ImageStyle("Electroluminescence", "of the brightest place", "gray"),
    "pl": _ImageStyle("Photoluminescence", "of the brightest place", "gray"),
    "resistance-image": _ImageStyle("Series resistance", "Ω cm²", "inferno", 1e4),
    "lbic": _ImageStyle("Beam-induced current", "of the beam's photocurrent", "viridis"),
}


def _label(curve: Curve) -> str:
    return plot_text(Path(curve.name).name)


def fit_figure(fit: Fit) -> Figure:
    groups = [
        [
            (curve, fitted)
            for curve, fitted in zip(fit.curves, fit.fitted, strict=True)
            if (curve.kind == "light") == lit
        ]
        for lit in (True, False)
    ]
    groups = [group for group in groups if group]
    figure = Figure(figsize=(6.5 * len(groups), 5.5), layout="constrained")
    panels = figure.subplots(2, len(groups), sharex="col", squeeze=False, height_ratios=(2, 1))
    for group, (above, below) in zip(groups, panels.T, strict=True):
        is_lit = group[0][0].kind == "light"
        factor, unit = axis_unit(max(curve.current.max() for curve, _ in group), "A") if is_lit else (1.0, "A")
        for index, (curve, fitted) in enumerate(group):
            measured, model = (c * factor if is_lit else _magnitude(c) for c in (curve.current, fitted))
            above.plot(curve.voltage, measured, "o", color=f"C{index}", markersize=3, label=_label(curve))
            above.plot(curve.voltage, model, color="black", linewidth=0.8, label="" if index else "fit")
            errors = (-100 if is_lit else 100) * ResidualScale(curve).errors(fitted)
            below.plot(curve.voltage, errors, ".-", color=f"C{index}", linewidth=0.5)
        above.set(ylabel=f"Current ({unit})" if is_lit else "|Current| (A)", yscale="linear" if is_lit else "log")
        below.set(xlabel="Voltage (V)", ylabel=f"Measured less fit (% of {'Isc' if is_lit else 'current'})")
        below.axhline(0, color=GREY, linewidth=0.6)
        above.legend()
        above.grid()
        below.grid()
    verdict = "Poor fit: " if fit.is_poor else ""
    figure.suptitle(f"{verdict}RMSE {with_prefix(fit.rmse, 'A', 3)}", color="firebrick" if fit.is_poor else "black")
    return figure


def _magnitude(current: Floats) -> Floats:
    return np.where(current == 0, np.nan, np.abs(current))


def curves_figure(curves: Sequence[Curve], resistances: dict[str, float] | None = None) -> Figure:
    """Plot the light curves, the junction current and the local ideality, or `resistances` in place of the last."""
    lit = [curve for curve in curves if curve.kind == "light"]
    count = 2 + bool(lit)
    figure = Figure(figsize=(4.4 * count, 3.8), layout="constrained")
    *linear, logarithmic, last = figure.subplots(1, count)
    largest = max((float(curve.i_sc or curve.current.max()) for curve in lit), default=1.0)
    factor, unit = axis_unit(largest, "A")
    for index, curve in enumerate(curves):
        style = {"color": f"C{index}", "label": _label(curve)}
        for axes in linear:
            shift = 0 if curve.kind == "light" else largest
            axes.plot(curve.voltage, (curve.current + shift) * factor, "--" if shift else "-", **style)
        drawn = ((curve.i_sc or np.nan) if curve.kind == "light" else 0) - curve.current
        ideality = curve.ideality()
        shown = np.isfinite(ideality) if curve.kind == "light" else np.full(drawn.size, True)
        logarithmic.semilogy(curve.voltage[shown], _magnitude(drawn[shown]), **style)
        if not resistances:
            last.plot(curve.voltage[np.isfinite(ideality)], ideality[np.isfinite(ideality)], **style)
    for axes in linear:
        title = "Dashed: shifted by Isc" if len(lit) < len(curves) else "In the light"
        axes.set(ylabel=f"Current ({unit})", title=title, ylim=(0, 1.08 * largest * factor))
        axes.set_xlim(0, 1.15 * max(curve.v_oc or curve.voltage[-1] for curve in lit))
    logarithmic.set(ylabel="|Isc - I| (A)" if lit else "|Current| (A)", title="The junction's current")
    logarithmic.legend()
    for axes in (*linear, logarithmic, *([] if resistances else [last])):
        axes.set_xlabel("Voltage (V)")
        axes.grid()
    if resistances:
        _draw_resistances(last, resistances)
    else:
        last.set(ylabel="n", title="Local ideality", ylim=(0, min(max(last.get_ylim()[1], 2), 8)))
    return figure


def _draw_resistances(axes: Axes, resistances: dict[str, float]) -> None:
    factor, unit = axis_unit(max(map(abs, resistances.values())), "Ω")
    colours = [ORANGE if key in ("resistance_series", "resistance_lumped") else BLUE for key in resistances]
    bars = axes.barh([METHODS[key] for key in resistances], [r * factor for r in resistances.values()], color=colours)
    axes.bar_label(bars, fmt="%.4g", padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.2)
    axes.set(xlabel=f"Series resistance ({unit})", title="By each method")


def measurement_figure(measurement: Measurement, layout: Layout) -> Figure:
    if "image" in measurement.arrays:
        figure = _image_figure(measurement, layout)
    elif "frequency" in measurement.arrays:
        draw = impedance_figure if measurement.kind == "impedance" else bandwidth_figure
        figure = draw(measurement.arrays, measurement.values)
    elif measurement.curves:
        resistances = {key: value for key, value in measurement.values.items() if key in METHODS}
        figure = curves_figure(measurement.curves, resistances if measurement.kind == "resistance" else None)
    else:
        figure = _series_figure(measurement.arrays)
    if not measurement.converged:
        figure.suptitle("Not converged", color="firebrick")
    return figure


def _series_figure(arrays: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    x, label = (arrays["suns"], "Suns") if "suns" in arrays else (arrays["temperature"] - 273.15, "Temperature (°C)")
    shown = (("efficiency", 100, "Efficiency (%)"), ("ff", 100, "FF (%)"), ("v_oc", 1, "Voc (V)"))
    for axes, (key, factor, name) in zip(figure.subplots(1, 3), shown, strict=True):
        axes.plot(x, factor * arrays[key], "o-", color=BLUE, markersize=4)
        axes.set(xlabel=label, ylabel=name, xscale="log" if "suns" in arrays else "linear")
        axes.grid()
    return figure


def _image_figure(measurement: Measurement, layout: Layout) -> Figure:
    x, y, images = (measurement.arrays[name] for name in ("x", "y", "image"))
    style, drawing, values = _IMAGES[measurement.kind], layout_paths(layout), measurement.values
    figure, panels = panel_figure(np.ptp(x), np.ptp(y), 1, len(images), 5.4 if len(images) == 1 else 4)
    at = f"at {with_prefix(values['voltage'], 'V')} and {with_prefix(values['current'], 'A')}"
    for axes, image, name in zip(panels, images, junction_names(measurement.design), strict=False):
        seen = np.where(measurement.arrays["open"] > 1e-6, image * style.factor, np.nan)
        pixels = np.nan_to_num(to_pixels(x, y, seen, (_PIXELS, _PIXELS)))
        high = max(float(pixels.max()), 1e-6)
        shown = axes.imshow(
            pixels,
            style.colours,
            vmin=0 if style.colours == "gray" else min(float(pixels.min()), 0.99 * high),
            vmax=high,
            aspect="auto",
            origin="lower",
            extent=(x[0] * MM, x[-1] * MM, y[0] * MM, y[-1] * MM),
            interpolation="bilinear",
        )
        shown.set_clip_path(axes.add_patch(PathPatch(drawing.outline, fill=False, linewidth=0.5)))
        opacity = float(np.clip(drawing.pitch / max(np.ptp(x), np.ptp(y)) * _PIXELS / 6, 0, 1)) ** 2
        if not layout.interdigitation:  # Back contacts hide nothing.
            axes.add_artist(PathPatch(drawing.metal, facecolor="black", alpha=opacity, linewidth=0, snap=False))
            drawing.draw_connections(axes, "black")
        drawing.frame(axes)
        axes.set_title(f"{name if len(images) > 1 else style.title} {at}")
        add_colour_bar(shown, style.unit)
    return figure
