"""The figures of the electrical maps."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from gridsim.cell.geometry.layout import Layout, Segments
from gridsim.simulation.api import Maps
from gridsim.ui.view.drawing import layout_paths
from gridsim.ui.view.panels import Panel, add_title, draw_map, operating_point, panel_figure

PANELS = (
    Panel("emitter_voltage", "Emitter voltage", "V", "viridis"),
    Panel("metal_voltage", "Voltage of the nearest metal", "V", "viridis"),
    Panel("junction_voltage", "Junction voltage between the lines", "V", "viridis", open_area_only=True),
    Panel("suns", "Light", "suns", "cividis"),
    Panel(
        "current_density",
        "Current density between the lines",
        "A/cm²",
        "cividis",
        1e-4,
        open_area_only=True,
        has_sinks=True,
    ),
    Panel("dissipation", "Joule heat", "W/cm²", "inferno", 1e-4, logarithmic=True, metal_opacity=0.15),
)


REAR_PANELS = (
    Panel("base_voltage", "Voltage of the rear sheet", "V", "viridis", is_rear=True),
    Panel("rear_voltage", "Voltage of the rear metal", "V", "viridis", metal_opacity=0.15, is_rear=True),
    Panel("rear_suns", "Light on the rear", "suns", "cividis", is_rear=True),
)
TUNNEL_PANEL = Panel("tunnel_load", "Tunnel current over its peak", "of the peak", "inferno", metal_opacity=0.15)
TUNNEL_VOLTAGE_PANEL = Panel("tunnel_voltage", "Voltage across the tunnel junction", "V", "inferno", metal_opacity=0.15)
_OF_POLARITIES = {
    "emitter_voltage": "Voltage of the p sheet",
    "metal_voltage": "Voltage of the nearest p metal",
    "base_voltage": "Voltage of the n sheet",
    "rear_voltage": "Voltage of the n metal",
}
_BY_NAME = {panel.name: panel for panel in PANELS}


def titled_for(layout: Layout, panel: Panel) -> Panel:
    """A back-contact cell has its p grid as the front, and its n grid as the rear."""
    return replace(panel, title=_OF_POLARITIES.get(panel.name, panel.title)) if layout.interdigitation else panel


def voltage_figure(maps: Maps, layout: Layout) -> Figure:
    figure, (axes,) = panel_figure(np.ptp(maps.x), np.ptp(maps.y), rows=1, columns=1, inches=5.4)
    panel = titled_for(layout, _BY_NAME["emitter_voltage"])
    draw_map(axes, maps, panel, layout_paths(layout), pixels=800)
    axes.set_title(f"{panel.title} {operating_point(maps)}; {_marks(layout)}")
    return figure


def maps_figure(maps: Maps, layout: Layout) -> Figure:
    panels = [titled_for(layout, panel) for panel in PANELS]
    if layout.scribes and not np.isfinite(maps.metal_voltage).any():
        panels[panels.index(_BY_NAME["metal_voltage"])] = Panel("rear_voltage", "Voltage of the rear", "V", "viridis")
    rows = [[(maps, panel) for panel in row] for row in (panels[:3], panels[3:])]
    return _grid_figure(rows, layout, f"The maps {operating_point(maps)}; {_marks(layout)}")


def _marks(layout: Layout) -> str:
    if isinstance(layout.scribes, Segments):
        return "trenches in black, pads in red"
    return "scribes in black" if layout.scribes else "pads in red"


def rear_figure(maps: Maps, layout: Layout) -> Figure | None:
    panels = [(maps, titled_for(layout, panel)) for panel in REAR_PANELS if getattr(maps, panel.name) is not None]
    if layout.rear is None or maps.base_voltage is None:
        return None
    return _grid_figure([panels], layout.rear, f"The rear, seen through the cell, {operating_point(maps)}")


def tunnel_figure(maps: Maps, layout: Layout) -> Figure:
    if maps.tunnel_voltage is not None:
        panels = [(maps, TUNNEL_PANEL), (maps, TUNNEL_VOLTAGE_PANEL)]
        return _grid_figure([panels], layout, f"The tunnel junctions {operating_point(maps)}")
    figure, (axes,) = panel_figure(np.ptp(maps.x), np.ptp(maps.y), rows=1, columns=1, inches=5.4)
    draw_map(axes, maps, TUNNEL_PANEL, layout_paths(layout), pixels=600)
    loads = np.asarray(axes.images[0].get_array())
    if loads.min() < 1 < loads.max():
        axes.contour(loads, [1.0], colors="cyan", linewidths=0.8, extent=axes.images[0].get_extent(), origin="lower")
    axes.set_title(f"Tunnel current {operating_point(maps)}" + "; cyan marks the limit" * bool(loads.max() > 1))
    return figure


def junctions_figure(maps: Maps, layout: Layout, names: list[str]) -> Figure:
    currents, voltages = [], []
    for name, light, voltage in zip(names, maps.photocurrent_densities, maps.junction_voltages, strict=True):
        one = replace(maps, current_density=light, junction_voltage=voltage)
        currents.append(
            (one, replace(_BY_NAME["current_density"], title=f"{name}: photocurrent", open_area_only=False))
        )
        voltages.append((one, replace(_BY_NAME["junction_voltage"], title=f"{name}: voltage")))
    return _grid_figure([currents, voltages], layout, f"Each junction {operating_point(maps)}")


def uniform_figure(maps: Maps, uniform: Maps, layout: Layout) -> Figure:
    """Plot the maps under the design's light and under uniform light, with one colour scale for each quantity."""
    panels = [_BY_NAME[name] for name in ("emitter_voltage", "current_density", "dissipation")]
    rows = [
        [
            (shown, replace(panel, title=f"{panel.title.removesuffix(' between the lines')}, {label}"))
            for panel in panels
        ]
        for label, shown in (("this light", maps), ("uniform light", uniform))
    ]
    title = f"This light {operating_point(maps)}, and uniform light of the same power {operating_point(uniform)}"
    return _grid_figure(rows, layout, title, share_scales=True)


def _grid_figure(
    rows: list[list[tuple[Maps, Panel]]], layout: Layout, title: str, share_scales: bool = False
) -> Figure:
    first = rows[0][0][0]
    figure, all_axes = panel_figure(np.ptp(first.x), np.ptp(first.y), len(rows), len(rows[0]), 3.2, has_title=True)
    drawing, columns = layout_paths(layout), len(rows[0])
    for index, axes in enumerate(all_axes):
        maps, panel = rows[index // columns][index % columns]
        beside = [row[index % columns][0] for row in rows] if share_scales else []
        draw_map(axes, maps, panel, drawing, 480, [other for other in beside if other is not maps])
    add_title(figure, title)
    return figure
