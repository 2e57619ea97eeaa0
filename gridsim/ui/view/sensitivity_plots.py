"""Plots of the sensitivities of the maximum power."""

from typing import Any

import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from gridsim.cell.geometry.layout import Layout
from gridsim.simulation.api import Sensitivities
from gridsim.ui.view.drawing import MM, layout_paths
from gridsim.ui.view.panels import add_colour_bar, panel_figure
from gridsim.ui.view.raster import to_pixels
from gridsim.ui.view.style import BLUE, ORANGE, axis_unit

_PIXELS = 500


def sensitivities_figure(sensitivities: Sensitivities, layout: Layout) -> Figure:
    figure, (bars, *panels) = panel_figure(np.ptp(sensitivities.x), np.ptp(sensitivities.y), 1, 3, 4.0)
    place = bars.get_position()
    # Shift the bar chart to the right, into the space of a colour bar, to make room for its long labels.
    bars.set_position((place.x0 + 0.33 * place.width, place.y0, 0.85 * place.width, place.height))
    ranked = sorted(sensitivities.relative.items(), key=lambda item: abs(item[1]))[-14:]
    drawn = bars.barh(
        [path for path, _ in ranked], [v for _, v in ranked], color=[BLUE if v > 0 else ORANGE for _, v in ranked]
    )
    bars.bar_label(drawn, [f"{value:+.3g}" for _, value in ranked], padding=3, fontsize=8)
    bars.margins(x=0.35)
    bars.set(xlabel="Percent of power for one percent more", title="Each material value")
    drawing, extent = layout_paths(layout), tuple(np.r_[sensitivities.x[[0, -1]], sensitivities.y[[0, -1]]] * MM)
    for axes, values, title in zip(
        panels,
        (sensitivities.metal_gain, sensitivities.emitter_cost),
        ("Gain from widening the nearest metal", "Cost of the emitter's resistance"),
        strict=True,
    ):
        image = (
            to_pixels(
                sensitivities.x,
                sensitivities.y,
                values if np.isfinite(values).any() else np.zeros_like(values),
                (_PIXELS, _PIXELS),
            )
            / 1e4
        )
        largest = float(np.percentile(np.abs(image), 97)) or 1.0
        factor, unit = axis_unit(largest, "W/cm²")
        scale: dict[str, Any] = (
            {"cmap": "BrBG", "norm": CenteredNorm(0, largest * factor)}
            if axes is panels[0]
            else {"cmap": "inferno", "vmin": 0, "vmax": largest * factor}
        )
        shown = axes.imshow(image * factor, origin="lower", extent=extent, interpolation="bilinear", **scale)
        shown.set_clip_path(axes.add_patch(PathPatch(drawing.outline, fill=False, linewidth=0.5)))
        drawing.draw_pads(axes)
        drawing.frame(axes)
        axes.set_title(title)
        add_colour_bar(shown, unit)
    return figure
