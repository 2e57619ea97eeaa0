"""The plots of `Result.plot`, each on one pair of axes."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.errors import DesignError, GridsimWarning, excerpt, suggest
from gridsim.simulation.api import Artwork, Maps, read_voltage, usual_voltage
from gridsim.ui.view.charts import draw_curve, draw_losses
from gridsim.ui.view.drawing import MM, artwork_paths
from gridsim.ui.view.named_maps import named_panels
from gridsim.ui.view.numbers import junction_names
from gridsim.ui.view.panels import Panel, draw_map, operating_point
from gridsim.ui.view.raster import Window
from gridsim.ui.view.wafer_section import SIZE, draw_wafer_section

if TYPE_CHECKING:
    from gridsim.simulation.api import Result

_CHARTS = {"curve": draw_curve, "losses": draw_losses}
_SECTION = "cross_section"
_PIXELS = 600
_LOST_SHAPES = (
    "the map is drawn without the metal, because the folder stores no layout and its design's mask is lost or has "
    "changed; put the mask beside the folder"
)


_latest_maps: "WeakKeyDictionary[Result, tuple[str, Maps]]" = WeakKeyDictionary()


def plot_result(result: "Result", kind: str, axes: Axes | None, options: Mapping[str, Any]) -> Axes:
    if axes is not None and not isinstance(axes, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(axes).__name__}")
    if not isinstance(kind, str):
        raise TypeError(f'kind must be a name, such as "curve", not {type(kind).__name__}')
    if axes is None:
        from matplotlib import pyplot

        # This loads the backend. A notebook's turns on interactive mode, which the context below would turn off again.
        pyplot.draw_if_interactive()  # type: ignore[no-untyped-call]
    with matplotlib.rc_context({"axes.formatter.useoffset": False}):
        if kind != _SECTION and kind not in _CHARTS:
            return _plot_map(result, _maps(result, options["voltage"], options["cell"]), kind, axes, options)
        for name, value in options.items():
            if value is not None and (name, kind) != ("voltage", _SECTION):
                raise DesignError(f"applies only to a map, and not to the {kind.replace('_', '-')}", (name,))
        if kind == _SECTION:
            return _plot_section(result, axes, options["voltage"])
        _CHARTS[kind](axes := axes or _new_axes(6.4, 4.4), result)
        return axes


def _plot_section(result: "Result", axes: Axes | None, voltage: float | str | None) -> Axes:
    section = result._solved.wafer_section(usual_voltage(result) if voltage is None else read_voltage(voltage))
    draw_wafer_section(axes := axes or _new_axes(*SIZE), section)
    return axes


def _coloured(panel: Panel, options: Mapping[str, Any]) -> Panel:
    colours, limits = options["cmap"] or panel.colours, (options["vmin"], options["vmax"])
    if not isinstance(colours, Colormap) and colours not in matplotlib.colormaps:
        raise DesignError(
            f"{excerpt(colours)} is no colour map; {suggest(str(colours), matplotlib.colormaps)}", ("cmap",)
        )
    for name, limit in zip(("vmin", "vmax"), limits, strict=True):
        if limit is not None and not (isinstance(limit, Real) and np.isfinite(float(limit))):
            raise DesignError(f"found {excerpt(limit)}; expected a number in the map's SI unit", (name,))
    if None not in limits and limits[0] >= limits[1]:
        raise DesignError("must be above `vmin`", ("vmax",))
    return replace(panel, colours=colours, limits=limits)


def _maps(result: "Result", voltage: float | str | None, cell: int | None) -> Maps:
    """Several maps are often plotted in turn, and solving a wafer again for each would take many seconds."""
    key = repr((voltage, cell))
    if result not in _latest_maps or _latest_maps[result][0] != key:
        _latest_maps[result] = key, result.maps(voltage, cell=cell)
    return _latest_maps[result][1]


def _plot_map(result: "Result", maps: Maps, name: str, axes: Axes | None, options: Mapping[str, Any]) -> Axes:
    cell, window = options["cell"], options["window"]
    subcells: list[str] = []
    with suppress(DesignError):  # A stored design whose light was a Python function cannot be read.
        subcells = junction_names(result.design)
    panels = named_panels(maps, subcells)
    if name not in panels:
        parts = [own for own in panels if own.startswith(f"{name}.")]
        parts = parts or list(maps.dark_current_keys or ()) * (name == "dark_current_densities")
        hint = f"choose one of {', '.join(parts)}" if parts else suggest(name, [*_CHARTS, _SECTION, *panels])
        raise DesignError(f"this result has no single plot called {excerpt(name)}; {hint}", ("kind",))
    panel, view = _coloured(panels[name], options), _within_cell(maps, window)
    aspect = float(np.clip((view[3] - view[2]) / (view[1] - view[0]), 1 / 6, 6))
    axes = axes or _new_axes(1.9 + 4.8 * max(min(1 / aspect, 1), 0.5), 1.1 + 4.8 * min(aspect, 1))
    axes.set_box_aspect(aspect)
    axes.apply_aspect()
    face = _faces(result, maps, cell)[-1 if panel.is_rear else 0]
    draw_map(axes, maps, panel, artwork_paths(face), _PIXELS, window=None if window is None else view)
    cell = result._solved.number_shown(cell)
    of_cell = "" if cell is None else f"cell {cell} "
    axes.set_title(f"{axes.get_title()}\n{of_cell}{operating_point(maps)}", fontsize="medium")
    return axes


def _faces(result: "Result", maps: Maps, cell: int | None) -> list[Artwork]:
    if faces := result._solved.shown(cell).artwork():
        return faces
    warnings.warn(_LOST_SHAPES, GridsimWarning, stacklevel=5)
    return [Artwork(_known_area(maps), joined(), joined(), joined(), joined())]


def _known_area(maps: Maps) -> Polygons:
    """Return the cell's outline as far as its maps show it, from the stretches of each row that have values."""
    x, y = (np.r_[lines[0], (lines[1:] + lines[:-1]) / 2, lines[-1]] for lines in (maps.x, maps.y))
    row, column = np.nonzero(np.diff(np.isfinite(maps.area), axis=1, prepend=False, append=False))
    return polygons_of(shapely.union_all(boxes(x[column[::2]], y[row[::2]], x[column[1::2]], y[row[::2] + 1])))


def _within_cell(maps: Maps, window: Sequence[float] | None) -> Window:
    """Return the part [m] of the cell's bounds that a window [mm] shows."""
    whole = np.array([maps.x[0], maps.x[-1], maps.y[0], maps.y[-1]])
    try:
        edges = whole if window is None else np.array(window, dtype=float).reshape(4) / MM
    except (TypeError, ValueError):
        raise DesignError("must be four numbers in mm: left, right, bottom and top", ("window",)) from None
    left, right, bottom, top = np.clip(edges, np.repeat(whole[::2], 2), np.repeat(whole[1::2], 2)).tolist()
    if not (right > left and top > bottom):
        bounds = ", ".join(f"{MM * edge:.4g}" for edge in whole)
        raise DesignError(f"shows no part of the cell, whose left, right, bottom and top are {bounds} mm", ("window",))
    return left, right, bottom, top


def _new_axes(width: float, height: float) -> Axes:
    """The figure belongs to pyplot, so that `pyplot.show` and a notebook display it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="compressed").add_subplot()
