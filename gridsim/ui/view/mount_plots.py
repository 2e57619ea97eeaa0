"""Plots of the voids, the temperature and the current in the solder layer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from gridsim.base.polygons import polygons_of
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.voids.voids import Voids
from gridsim.simulation.api import Maps
from gridsim.ui.view.drawing import MM, LayoutPaths, layout_paths, path_of
from gridsim.ui.view.numbers import describe_voids
from gridsim.ui.view.panels import Panel, add_title, draw_map, operating_point, panel_figure

PANELS = (
    Panel("temperature", "Temperature", "°C", "inferno", offset=-273.15, metal_opacity=0.1),
    Panel("solder_current_density", "Current density in the solder", "A/cm²", "cividis", 1e-4, metal_opacity=0),
    Panel("rear_voltage", "Voltage of the rear metal", "V", "viridis", metal_opacity=0),
)


def mount_figure(maps: Maps, layout: Layout, voids: Voids | None) -> Figure | None:
    panels = [panel for panel in PANELS if getattr(maps, panel.name) is not None]
    if layout.interdigitation or (layout.rear and layout.rear.wires):
        panels = [panel for panel in panels if panel.name == "temperature"]  # rear.png shows the grid.
    count = len(panels) + bool(voids)
    if not count:
        return None
    rows, columns = (2, 2) if count == 4 else (1, count)
    figure, all_axes = panel_figure(np.ptp(maps.x), np.ptp(maps.y), rows, columns, inches=4.2, has_title=True)
    drawing = layout_paths(layout)
    if voids:
        draw_voids(all_axes.pop(0), voids, drawing)
    for axes, panel in zip(all_axes, panels, strict=True):
        draw_map(axes, maps, panel, drawing, pixels=600)
        if voids and panel.name == "temperature":
            axes.add_artist(PathPatch(path_of(voids.shapes), fill=False, edgecolor="white", linewidth=0.3, alpha=0.6))
    add_title(figure, f"The cell {operating_point(maps)}" + "; pads in red" * (not layout.scribes))
    return figure


def draw_voids(axes: Axes, voids: Voids, drawing: LayoutPaths) -> None:
    """Draw the voids, on top of the image that they were read from if there is one."""
    image, shapes = voids.image, path_of(polygons_of(voids.shapes))
    if image:
        extent = tuple(np.r_[image.x[[0, -1]], image.y[[0, -1]]] * MM)
        axes.imshow(image.values.T, "gray", origin="lower", extent=extent, aspect="auto")
        axes.add_artist(PathPatch(shapes, fill=False, edgecolor="#ff9500", linewidth=0.7))
    else:
        axes.add_artist(PathPatch(drawing.outline, facecolor="#8a93a0", linewidth=0))
        axes.add_artist(PathPatch(shapes, facecolor="white", linewidth=0))
    axes.add_artist(PathPatch(drawing.outline, fill=False, linewidth=0.5))
    drawing.frame(axes)
    axes.set_title(f"Voids: {describe_voids(voids.fraction, voids.largest)}", fontsize=9)
