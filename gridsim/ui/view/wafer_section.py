"""The plot of the carriers in a cross-section of a silicon wafer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from scipy.interpolate import RegularGridInterpolator

from gridsim.simulation.api import WaferSection
from gridsim.ui.view.numbers import current_density, with_prefix

SIZE = (7.6, 3.9)  # inches
_UM = 1e6
_PARTS = {
    "p": ("p layer", "#d6453d"),
    "n": ("n layer", "#2f6fd0"),
    "whole": ("contact", "black"),
    "spread": ("contacts, spread out", "0.45"),
}
_OF_FLOW = {"holes": "#ffb3ad", "electrons": "#ffffff"}
_LAYER = 0.045  # of the wafer's thickness, as drawn
_DECADES = 3


def wafer_section_figure(section: WaferSection) -> Figure:
    figure = Figure(figsize=SIZE, layout="constrained")
    draw_wafer_section(figure.add_subplot(), section)
    return figure


def draw_wafer_section(axes: Axes, section: WaferSection) -> None:
    x, depth, density = _UM * section.x, _UM * section.depth, 1e-6 * section.minority_density
    low, high = max(density.min(), density.max() * 10.0**-_DECADES), density.max()
    norm = LogNorm(low, high, clip=True) if high > 10 * low else Normalize(low, high)
    colours = axes.pcolormesh(x, depth, density, norm=norm, cmap="viridis", shading="gouraud")
    axes.figure.colorbar(colours, ax=axes, label="Minority carriers (cm⁻³)")
    _draw_flows(axes, section)

    layer, keys = _LAYER * depth[-1], {}
    for each in section.stretches:
        face, outwards = (depth[-1], layer) if each.is_rear else (0.0, -layer)
        start, width = _UM * each.start, _UM * (each.stop - each.start)
        for step, (label, colour) in enumerate(_PARTS[part] for part in (each.polarity, each.contact) if part):
            corner = start, face + step * outwards
            keys[label] = axes.add_artist(Rectangle(corner, width, outwards, facecolor=colour, label=label))
    flows = [Line2D([], [], color=colour, label=name) for name, colour in _OF_FLOW.items()]
    axes.legend(
        handles=[*keys.values(), *flows],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=6,
        fontsize="small",
        facecolor="0.75",
    )
    axes.set(xlim=(x[0], x[-1]), ylim=(depth[-1] + 2 * layer, -2 * layer), xlabel="x (µm)", ylabel="Depth (µm)")
    axes.set_title(f"The wafer at {with_prefix(section.voltage, 'V')} and {current_density(section.current_density)}")


def _draw_flows(axes: Axes, section: WaferSection) -> None:
    """Holes flow down their quasi-Fermi potential, and electrons up theirs."""
    x, depth = (np.linspace(lines[0], lines[-1], 120) for lines in (section.x, section.depth))
    points = np.stack(np.meshgrid(depth, x, indexing="ij"), axis=-1)
    for colour, rising in zip(_OF_FLOW.values(), (-section.hole_potential, section.electron_potential), strict=True):
        down, across = np.gradient(RegularGridInterpolator((section.depth, section.x), rising)(points), depth, x)
        axes.streamplot(_UM * x, _UM * depth, across, down, 0.45, 0.6, colour, arrowsize=0.7)
