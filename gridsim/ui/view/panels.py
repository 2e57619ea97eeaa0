"""Draw a map of the cell with the metal on top, and arrange several such panels in a figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from scipy import ndimage

from gridsim.base.arrays import Floats, Mask
from gridsim.simulation.api import Maps
from gridsim.ui.view.arrows import arrows_of
from gridsim.ui.view.drawing import MM, PAD_COLOUR, LayoutPaths
from gridsim.ui.view.numbers import with_prefix
from gridsim.ui.view.raster import Window, to_pixels
from gridsim.ui.view.style import axis_unit

_LOG_DECADES = 4
_ARROW_STYLE: dict[str, Any] = {"color": "white", "edgecolor": "black", "linewidth": 0.3, "headwidth": 4}
_MINOR_TICKS_WITHIN = 100


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    unit: str
    colours: str | Colormap
    per_unit: float = 1.0
    logarithmic: bool = False
    open_area_only: bool = False
    """Whether to leave out the shaded area under the metal, whose values would take up the whole colour scale."""
    metal_opacity: float = 0.55
    offset: float = 0.0
    is_rear: bool = False
    has_sinks: bool = False
    """Whether an edge or a point shunt may put a few pixels far below the rest, and so off the colour scale."""
    index: int | None = None
    """The subcell, the sheet or the path to show, where the map has several."""
    is_vector: bool = False
    """Whether the map has two components. Their magnitude is shown in colour, and their direction by arrows."""
    limits: tuple[float | None, float | None] = (None, None)
    """Any ends of the colours that were asked for, in SI units."""

    def values_in(self, maps: Maps) -> Floats:
        values: Floats = getattr(maps, self.name)
        return values if self.index is None else values[self.index]


def panel_figure(
    width: float,
    height: float,
    rows: int,
    columns: int,
    inches: float,
    has_title: bool = False,
    has_colour_bars: bool = True,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, with room for labels and colour bars.

    The panels have the cell's aspect ratio, up to 6:1. They are placed explicitly, because automatic layout would draw
    each image several times.
    """
    aspect = float(np.clip(height / width, 1 / 6, 6))
    width, height = inches * min(1 / aspect, 1), inches * min(aspect, 1)
    for_title = max(0.7 * inches - width, 0) / 2
    left, right, bottom, top = 0.7 + for_title, (1.0 if has_colour_bars else 0.15) + for_title, 0.5, 0.3
    pitch_x, pitch_y = left + width + right, bottom + height + top
    total_x, total_y = columns * pitch_x, rows * pitch_y + (0.3 if has_title else 0.05)
    figure = Figure(figsize=(total_x, total_y))
    corners = [(left + i * pitch_x, bottom + j * pitch_y) for j in reversed(range(rows)) for i in range(columns)]
    return figure, [figure.add_axes((x / total_x, y / total_y, width / total_x, height / total_y)) for x, y in corners]


def add_title(figure: Figure, title: str) -> None:
    """Add a title in the space that `panel_figure` leaves for it."""
    figure.suptitle(title, y=1 - 0.08 / figure.get_figheight())


def operating_point(maps: Maps) -> str:
    return f"at {with_prefix(maps.voltage, 'V')} and {with_prefix(maps.current, 'A')}"


def colour_scale(image: Floats, panel: Panel) -> Normalize:
    low, high = float(image.min()), float(image.max())
    if panel.has_sinks and low < 0 < (usual := float(np.percentile(image, 5))):
        low = max(low, usual - 2 * (high - usual))
    if panel.logarithmic and low < high / 10:
        low = float(np.clip(np.percentile(image, 1), high * 10.0**-_LOG_DECADES, high / 10))
        return LogNorm(low, high, clip=True)
    # A uniform map would otherwise show its round-off in full colour.
    largest = max(abs(low), abs(high))
    if largest < 1e-200:
        return Normalize(0, 1)
    margin = 0 if high - low > 1e-7 * largest else 0.01 * largest
    return Normalize(low - margin, high + margin)


def _within_limits(norm: Normalize, panel: Panel, factor: float) -> Normalize:
    low, high = (None if end is None else (end * panel.per_unit + panel.offset) * factor for end in panel.limits)
    if low is None and high is None:
        return norm
    assert norm.vmin is not None
    assert norm.vmax is not None
    width = norm.vmax - norm.vmin
    if low is None:
        low = norm.vmin if high is None or norm.vmin < high else high - width
    if high is None:
        high = norm.vmax if low < norm.vmax else low + width
    return LogNorm(low, high, clip=True) if isinstance(norm, LogNorm) and low > 0 else Normalize(low, high)


def map_image(maps: Maps, panel: Panel, pixels: int, window: Window | None = None) -> Floats:
    left, right, bottom, top = window or (maps.x[0], maps.x[-1], maps.y[0], maps.y[-1])
    width, height = right - left, top - bottom
    rows, columns = (max(int(pixels * side / max(width, height)), pixels // 6) for side in (height, width))
    values = np.hypot(*panel.values_in(maps)) if panel.is_vector else panel.values_in(maps)
    # The maps of a triangular mesh are averages on a uniform grid, so no node lies purely in the open area.
    is_resampled = np.allclose(np.diff(maps.x), np.ptp(maps.x) / (maps.x.size - 1), rtol=1e-6, atol=0)
    if panel.open_area_only and not is_resampled and (np.isnan(maps.metal_voltage) & np.isfinite(values)).any():
        values = np.where(_near_metal(maps), np.nan, values)
    image = to_pixels(maps.x, maps.y, values * panel.per_unit + panel.offset, (rows, columns), window)
    return np.maximum(image, 1e-300) if panel.logarithmic else image


def _near_metal(maps: Maps) -> Mask:
    """Return the crossings on the metal and, along each axis on which most others remain, those in its shadow."""
    near = on_metal = np.isfinite(maps.metal_voltage)
    for neighbours in (np.ones((3, 1), dtype=bool), np.ones((1, 3), dtype=bool)):
        beside = np.asarray(ndimage.binary_dilation(on_metal, neighbours))
        if np.count_nonzero(~(near | beside)) > 0.6 * np.count_nonzero(~on_metal):
            near = near | beside
    return near


def unit_for(panel: Panel, largest: float) -> tuple[float, str]:
    is_plain = panel.unit in ("suns", "°C", "of the peak", "of the area") or largest < 1e-200
    return (1.0, panel.unit) if is_plain else axis_unit(largest, panel.unit)


def draw_map(
    axes: Axes,
    maps: Maps,
    panel: Panel,
    drawing: LayoutPaths,
    pixels: int,
    same_scale: Sequence[Maps] = (),
    window: Window | None = None,
) -> None:
    left, right, bottom, top = view = window or (maps.x[0], maps.x[-1], maps.y[0], maps.y[-1])
    width, height = right - left, top - bottom
    images = np.array([map_image(shown, panel, pixels, window) for shown in (maps, *same_scale)])
    factor, unit = unit_for(panel, float(np.abs(np.nan_to_num(images)).max()))
    values, norm = images[0] * factor, colour_scale(np.nan_to_num(images) * factor, panel)
    norm = _within_limits(norm, panel, factor)

    extent = (left * MM, right * MM, bottom * MM, top * MM)
    image = axes.imshow(
        values, panel.colours, norm, aspect="auto", origin="lower", extent=extent, interpolation="bilinear"
    )
    image.set_interpolation_stage("data")
    outline = PathPatch(drawing.outline, fill=False, linewidth=0.5, edgecolor="black", snap=False)
    axes.add_artist(outline)
    image.set_clip_path(outline)
    # Lines that are only a few pixels apart cause moire, so they are drawn fainter.
    opacity = panel.metal_opacity * float(np.clip(drawing.pitch / max(width, height) * pixels / 6, 0, 1)) ** 2
    axes.add_artist(PathPatch(drawing.metal, facecolor="white", alpha=opacity, linewidth=0, snap=False))
    if panel.name == "temperature":
        axes.add_artist(PathPatch(drawing.pads, fill=False, edgecolor=PAD_COLOUR, linewidth=0.6))
    elif panel.metal_opacity:
        drawing.draw_connections(axes)
        drawing.draw_pads(axes)
    drawing.frame(axes)
    axes.set_title(panel.title)
    if panel.is_vector:
        x, y, dx, dy = (MM * each for each in arrows_of(maps.x, maps.y, panel.values_in(maps), view, drawing.pitch))
        if x.size:
            shaft: dict[str, Any] = {"units": "x", "width": 0.11 * float(np.hypot(dx[0], dy[0]))}
            axes.quiver(
                x, y, dx, dy, angles="xy", scale_units="xy", scale=1, pivot="middle", zorder=3, **_ARROW_STYLE | shaft
            )
    if window:
        axes.set(xlim=extent[:2], ylim=extent[2:])
        for markers in axes.lines:
            markers.set_clip_on(True)
    for artist in (image, *axes.patches, *axes.lines):
        artist.set_in_layout(False)  # An automatic layout would make room for what lies beyond the window.
    add_colour_bar(image, unit)


def add_colour_bar(image: AxesImage, unit: str) -> None:
    axes = image.axes
    inch = axes.figure.dpi / axes.bbox.width
    bar_axes = axes.inset_axes((1 + 0.1 * inch, 0.01, 0.13 * inch, 0.98))
    is_cut = not isinstance(image.norm, LogNorm) and np.min(np.asarray(image.get_array())) < (image.norm.vmin or 0)
    axes.figure.colorbar(image, cax=bar_axes, label=unit, extend="min" if is_cut else "neither")
    if isinstance(image.norm, LogNorm):
        # Within a narrow range, the minor ticks are the only ones.
        if image.norm.vmax > _MINOR_TICKS_WITHIN * image.norm.vmin:  # type: ignore[operator]
            bar_axes.minorticks_off()
        bar_axes.yaxis.set_major_formatter("{x:g}")
    else:
        bar_axes.locator_params(axis="y", nbins=5)
