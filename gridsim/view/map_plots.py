"""Maps of the cell, with the metal drawn on top."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gridsim.analysis.maps import Maps
from gridsim.constants import Floats
from gridsim.geometry.layout import Layout, joined
from gridsim.view.numbers import with_prefix
from gridsim.view.raster import to_pixels
from gridsim.view.style import axis_unit

_MM = 1e3
_PAD_COLOUR = "#ff3b30"
_LOG_DECADES = 4


@dataclass(frozen=True)
class _Panel:
    name: str
    title: str
    unit: str
    colours: str
    per_unit: float = 1.0
    logarithmic: bool = False
    open_area_only: bool = False
    """Where the step down to the dark area under the metal would take up the whole colour scale."""


_PANELS = (
    _Panel("emitter_voltage", "Emitter voltage", "V", "viridis"),
    _Panel("metal_voltage", "Voltage of the nearest metal", "V", "viridis"),
    _Panel("junction_voltage", "Junction voltage between the lines", "V", "viridis", open_area_only=True),
    _Panel("suns", "Light", "suns", "cividis"),
    _Panel("current_density", "Current density between the lines", "A/cm²", "cividis", 1e-4, open_area_only=True),
    _Panel("dissipation", "Joule heat", "W/cm²", "inferno", 1e-4, logarithmic=True),
)


_BY_NAME = {panel.name: panel for panel in _PANELS}


@dataclass(frozen=True)
class Drawing:
    outline: Path
    metal: Path
    pitch: float
    """The typical distance between lines of metal, in metres."""
    pads: Path
    pad_markers: Floats
    """The centres of the pads that are too small to be seen."""


def voltage_figure(maps: Maps, layout: Layout) -> Figure:
    figure, (axes,) = _panel_figure(maps, rows=1, columns=1, inches=5.4)
    _draw_map(axes, maps, _BY_NAME["emitter_voltage"], draw_layout(layout), pixels=800)
    axes.set_title(f"Emitter voltage {_operating_point(maps)}; pads in red")
    return figure


def maps_figure(maps: Maps, layout: Layout) -> Figure:
    rows = [[(maps, panel) for panel in row] for row in (_PANELS[:3], _PANELS[3:])]
    return _grid_figure(rows, layout, f"The cell {_operating_point(maps)}; pads in red")


def junctions_figure(maps: Maps, layout: Layout, names: list[str]) -> Figure:
    currents, voltages = [], []
    for name, light, voltage in zip(names, maps.photocurrent_densities, maps.junction_voltages, strict=True):
        one = replace(maps, current_density=light, junction_voltage=voltage)
        currents.append(
            (one, replace(_BY_NAME["current_density"], title=f"{name}: photocurrent", open_area_only=False))
        )
        voltages.append((one, replace(_BY_NAME["junction_voltage"], title=f"{name}: voltage")))
    return _grid_figure([currents, voltages], layout, f"Each junction {_operating_point(maps)}")


def uniform_figure(maps: Maps, uniform: Maps, layout: Layout) -> Figure:
    """Each quantity has one colour scale for both lights."""
    panels = [_BY_NAME[name] for name in ("emitter_voltage", "current_density", "dissipation")]
    rows = [
        [
            (shown, replace(panel, title=f"{panel.title.removesuffix(' between the lines')}, {label}"))
            for panel in panels
        ]
        for label, shown in (("this light", maps), ("uniform light", uniform))
    ]
    title = f"This light {_operating_point(maps)}, and uniform light of the same power {_operating_point(uniform)}"
    return _grid_figure(rows, layout, title, share_scales=True)


def _grid_figure(
    rows: list[list[tuple[Maps, _Panel]]], layout: Layout, title: str, share_scales: bool = False
) -> Figure:
    figure, all_axes = _panel_figure(rows[0][0][0], len(rows), len(rows[0]), inches=3.2)
    drawing, columns = draw_layout(layout), len(rows[0])
    for index, axes in enumerate(all_axes):
        maps, panel = rows[index // columns][index % columns]
        beside = [row[index % columns][0] for row in rows] if share_scales else []
        _draw_map(axes, maps, panel, drawing, 480, [other for other in beside if other is not maps])
    figure.suptitle(title, y=1 - 0.08 / figure.get_figheight())
    return figure


def _panel_figure(maps: Maps, rows: int, columns: int, inches: float) -> tuple[Figure, list[Axes]]:
    """Panels in the cell's shape, unless that is extreme, with room for their labels and colour bars.

    They are placed by hand, because automatic layout would draw each image several times.
    """
    aspect = float(np.clip(np.ptp(maps.y) / np.ptp(maps.x), 1 / 6, 6))
    width, height = inches * min(1 / aspect, 1), inches * min(aspect, 1)
    for_title = max(0.7 * inches - width, 0) / 2
    left, right, bottom, top = 0.7 + for_title, 1.0 + for_title, 0.5, 0.3
    pitch_x, pitch_y = left + width + right, bottom + height + top
    total_x, total_y = columns * pitch_x, rows * pitch_y + (0.3 if rows > 1 else 0.05)
    figure = Figure(figsize=(total_x, total_y))
    corners = [(left + i * pitch_x, bottom + j * pitch_y) for j in reversed(range(rows)) for i in range(columns)]
    return figure, [figure.add_axes((x / total_x, y / total_y, width / total_x, height / total_y)) for x, y in corners]


def _operating_point(maps: Maps) -> str:
    return f"at {with_prefix(maps.voltage, 'V')} and {with_prefix(maps.current, 'A')}"


def _colour_scale(image: Floats, logarithmic: bool) -> Normalize:
    low, high = float(image.min()), float(image.max())
    if logarithmic and low < high / 10:
        low = float(np.clip(np.percentile(image, 1), high * 10.0**-_LOG_DECADES, high / 10))
        return LogNorm(low, high, clip=True)
    # A uniform map would otherwise show its round-off in full colour.
    largest = max(abs(low), abs(high))
    if largest < 1e-200:
        return Normalize(0, 1)
    margin = 0 if high - low > 1e-7 * largest else 0.01 * largest
    return Normalize(low - margin, high + margin)


def _image(maps: Maps, panel: _Panel, pixels: int) -> Floats:
    width, height = np.ptp(maps.x), np.ptp(maps.y)
    rows, columns = (max(int(pixels * side / max(width, height)), pixels // 6) for side in (height, width))
    values = getattr(maps, panel.name)
    if panel.open_area_only and (np.isnan(maps.metal_voltage) & np.isfinite(values)).any():
        values = np.where(np.isnan(maps.metal_voltage), values, np.nan)
    image = to_pixels(maps.x, maps.y, values * panel.per_unit, (rows, columns))
    return np.maximum(image, 1e-300) if panel.logarithmic else image


def _draw_map(
    axes: Axes, maps: Maps, panel: _Panel, drawing: Drawing, pixels: int, same_scale: Sequence[Maps] = ()
) -> None:
    width, height = np.ptp(maps.x), np.ptp(maps.y)
    images = np.array([_image(shown, panel, pixels) for shown in (maps, *same_scale)])
    largest = float(np.abs(images).max())
    factor, unit = (1.0, panel.unit) if panel.name == "suns" or largest < 1e-200 else axis_unit(largest, panel.unit)
    values, norm = images[0] * factor, _colour_scale(images * factor, panel.logarithmic)

    extent = (maps.x[0] * _MM, maps.x[-1] * _MM, maps.y[0] * _MM, maps.y[-1] * _MM)
    image = axes.imshow(
        values, panel.colours, norm, aspect="auto", origin="lower", extent=extent, interpolation="bilinear"
    )
    outline = PathPatch(drawing.outline, fill=False, linewidth=0.5, edgecolor="black", snap=False)
    axes.add_artist(outline)
    image.set_clip_path(outline)
    # Where the metal itself is what gets hot, it must not hide the map.
    opacity = 0.15 if panel.logarithmic else 0.55
    # Lines only a few pixels apart beat against them, so they are drawn fainter.
    opacity *= float(np.clip(drawing.pitch / max(width, height) * pixels / 6, 0, 1)) ** 2
    axes.add_artist(PathPatch(drawing.metal, facecolor="white", alpha=opacity, linewidth=0, snap=False))
    axes.add_artist(PathPatch(drawing.pads, facecolor=_PAD_COLOUR, linewidth=0, snap=False))
    axes.plot(*drawing.pad_markers.T, "o", color=_PAD_COLOUR, markerfacecolor="none", markersize=9, clip_on=False)
    border_x, border_y = 0.01 * width * _MM, 0.01 * height * _MM
    axes.set(xlabel="x (mm)", ylabel="y (mm)", title=panel.title)
    axes.set(xlim=(extent[0] - border_x, extent[1] + border_x), ylim=(extent[2] - border_y, extent[3] + border_y))
    axes.spines[:].set_visible(False)
    inch = axes.figure.dpi / axes.bbox.width
    if inch > 0.8:
        axes.set_xticks([extent[0], extent[1]], [f"{side:.3g}" for side in extent[:2]])
    axes.figure.colorbar(image, cax=axes.inset_axes((1 + 0.1 * inch, 0.01, 0.13 * inch, 0.98)), label=unit)


def draw_layout(layout: Layout) -> Drawing:
    cell = layout.cell
    metal = shapely.union_all(joined(*(conductor.shapes for conductor in layout.conductors))).intersection(cell)
    pads = _polygons(shapely.union_all(layout.pads).intersection(metal))
    small = [pad for pad in pads if pad.length < 0.1 * np.sqrt(cell.area)]
    centres = shapely.get_coordinates(shapely.centroid(np.array(small, dtype=object))) * _MM
    return Drawing(_path(_polygons(cell)), _path(_polygons(metal)), 2 * cell.area / metal.length, _path(pads), centres)


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(geometry) if isinstance(part, shapely.Polygon)]


def _path(polygons: list[shapely.Polygon]) -> Path:
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons, dtype=object)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO)
    return Path(points * _MM, codes)
