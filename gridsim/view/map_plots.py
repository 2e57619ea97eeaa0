"""Maps of the cell, with the metal drawn on top."""

from dataclasses import dataclass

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


_PANELS = (
    _Panel("emitter_voltage", "Emitter voltage", "V", "viridis"),
    _Panel("metal_voltage", "Voltage of the nearest metal", "V", "viridis"),
    _Panel("junction_voltage", "Junction voltage", "V", "viridis"),
    _Panel("suns", "Light", "suns", "cividis"),
    _Panel("current_density", "Generated current density", "A/cm²", "cividis", 1e-4),
    _Panel("dissipation", "Joule heat", "W/cm²", "inferno", 1e-4, logarithmic=True),
)


@dataclass(frozen=True)
class _Drawing:
    outline: Path
    metal: Path
    pads: Path
    pad_markers: Floats
    """The centres of the pads that are too small to be seen."""


def voltage_figure(maps: Maps, layout: Layout) -> Figure:
    figure = Figure(figsize=(7.2, 0.8 + 5.5 * _aspect(maps)))
    axes = figure.subplots()
    _draw_map(axes, maps, _PANELS[0], _drawing(layout), pixels=800)
    axes.set_title(f"Emitter voltage {_operating_point(maps)}")
    return figure


def maps_figure(maps: Maps, layout: Layout) -> Figure:
    figure = Figure(figsize=(14, 1.6 + 6.6 * _aspect(maps)))
    drawing = _drawing(layout)
    for axes, panel in zip(figure.subplots(2, 3).flat, _PANELS, strict=True):
        _draw_map(axes, maps, panel, drawing, pixels=480)
    figure.suptitle(f"The cell {_operating_point(maps)}")
    return figure


def _operating_point(maps: Maps) -> str:
    return f"at {with_prefix(maps.voltage, 'V')} and {with_prefix(maps.current, 'A')}; pads in red"


def _aspect(maps: Maps) -> float:
    return float(np.clip(np.ptp(maps.y) / np.ptp(maps.x), 0.3, 1.3))


def _draw_map(axes: Axes, maps: Maps, panel: _Panel, drawing: _Drawing, pixels: int) -> None:
    width, height = np.ptp(maps.x), np.ptp(maps.y)
    rows, columns = (max(int(pixels * side / max(width, height)), 60) for side in (height, width))
    values = to_pixels(maps.x, maps.y, getattr(maps, panel.name) * panel.per_unit, (rows, columns), fill_gaps=True)
    largest = float(np.abs(values).max())
    is_logarithmic = panel.logarithmic and largest > 0
    factor, unit = (1.0, panel.unit) if is_logarithmic or panel.name == "suns" else axis_unit(largest, panel.unit)
    values, largest = values * factor, largest * factor
    if is_logarithmic:
        low = max(values.min(), largest * 10.0**-_LOG_DECADES)
        values, norm = np.maximum(values, low), Normalize() if low > largest / 10 else LogNorm(low, largest)
    else:
        # A uniform map would otherwise show its round-off in full colour.
        margin = 0 if np.ptp(values) > 1e-7 * largest else 0.01 * (largest or 1)
        norm = Normalize(values.min() - margin, values.max() + margin)

    extent = (maps.x[0] * _MM, maps.x[-1] * _MM, maps.y[0] * _MM, maps.y[-1] * _MM)
    image = axes.imshow(values, panel.colours, norm, origin="lower", extent=extent, interpolation="bicubic")
    outline = PathPatch(drawing.outline, fill=False, linewidth=0.5, edgecolor="black", snap=False)
    axes.add_artist(outline)
    image.set_clip_path(outline)
    # Where the metal itself is what gets hot, it must not hide the map.
    opacity = 0.15 if panel.logarithmic else 0.55
    axes.add_artist(PathPatch(drawing.metal, facecolor="white", alpha=opacity, linewidth=0, snap=False))
    axes.add_artist(PathPatch(drawing.pads, facecolor=_PAD_COLOUR, linewidth=0, snap=False))
    axes.plot(*drawing.pad_markers.T, "o", color=_PAD_COLOUR, markerfacecolor="none", markersize=9, clip_on=False)
    border = 0.01 * max(width, height) * _MM
    axes.set(xlabel="x (mm)", ylabel="y (mm)", title=panel.title)
    axes.set(xlim=(extent[0] - border, extent[1] + border), ylim=(extent[2] - border, extent[3] + border))
    if max(width / height, height / width) > 8:
        axes.set_aspect("auto")
    axes.spines[:].set_visible(False)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=unit)


def _drawing(layout: Layout) -> _Drawing:
    cell = shapely.union_all(layout.outline)
    metal = shapely.union_all(joined(*(conductor.shapes for conductor in layout.conductors))).intersection(cell)
    pads = _polygons(shapely.union_all(layout.pads).intersection(metal))
    small = [pad for pad in pads if pad.length < 0.1 * np.sqrt(cell.area)]
    centres = shapely.get_coordinates(shapely.centroid(np.array(small, dtype=object))) * _MM
    return _Drawing(_path(_polygons(cell)), _path(_polygons(metal)), _path(pads), centres)


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(geometry) if isinstance(part, shapely.Polygon)]


def _path(polygons: list[shapely.Polygon]) -> Path:
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons, dtype=object)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO)
    return Path(points * _MM, codes)
