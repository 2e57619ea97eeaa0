"""The layouts and the maps of a receiver's cells, side by side in its coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.layout import Layout
from gridsim.simulation.results.maps import LEADING_AXES, Maps

# About as many crossings as the maps of one cell have.
_CROSSINGS = 50_000
_FEWEST_INTERVALS = 64
_INTERVALS_IN_PITCH = 4
_NOT_MAPS = ("voltage", "current", "x", "y", "dark_current_keys")
_VECTORS = [name for name, axes in LEADING_AXES.items() if axes[-1] == 2]


@dataclass(frozen=True)
class _JoinedLayout(Layout):
    """The cells do not overlap, so their metal needs no merging, which for a module would take minutes."""

    placed: Sequence[tuple[Layout, Floats]] = ()

    @cached_property
    def metal(self) -> BaseGeometry:
        return self._side_by_side([layout.metal for layout, _ in self.placed])

    @cached_property
    def pad_metal(self) -> BaseGeometry:
        return self._side_by_side([layout.pad_metal for layout, _ in self.placed])

    def _side_by_side(self, shapes: Sequence[BaseGeometry]) -> BaseGeometry:
        parts = (_moved(polygons_of(own), shift) for own, (_, shift) in zip(shapes, self.placed, strict=True))
        return shapely.MultiPolygon(joined(*parts).tolist())


def _moved(shapes: Polygons, shift: Floats) -> Polygons:
    return np.asarray(shapely.transform(shapes, lambda points: points + shift), dtype=object)


def joined_layout(layouts: Sequence[Layout], shifts: Sequence[Floats]) -> Layout:
    """Return a layout that is only for drawing."""
    placed = list(zip(layouts, shifts, strict=True))
    outline, pads, ribbons = (
        joined(*(_moved(getattr(layout, name), shift) for layout, shift in placed))
        for name in ("outline", "pads", "ribbons")
    )
    conductors = tuple(
        replace(each, shapes=_moved(each.shapes, shift)) for layout, shift in placed for each in layout.conductors
    )
    rears = [layout.rear for layout in layouts if layout.rear]
    rear = joined_layout(rears, shifts) if len(rears) == len(layouts) else None
    is_backed = layouts[0].is_backed
    return _JoinedLayout(outline, conductors, (), pads, is_backed=is_backed, ribbons=ribbons, rear=rear, placed=placed)


def _arrays(maps: Maps) -> dict[str, Floats]:
    values = {item.name: getattr(maps, item.name) for item in fields(Maps) if item.name not in _NOT_MAPS}
    return {name: array for name, array in values.items() if array is not None}


def reflected(maps: Maps, flips: tuple[bool, bool], centre: Floats) -> Maps:
    axes = tuple(axis for axis, is_flipped in zip((-1, -2), flips, strict=True) if is_flipped)
    changes: dict[str, Any] = {name: np.flip(array, axes) for name, array in _arrays(maps).items()}
    signs = np.where(flips, -1, 1)[:, None, None]
    changes |= {name: signs * changes[name] for name in _VECTORS if name in changes}
    for name, middle, is_flipped in zip("xy", centre, flips, strict=True):
        changes |= {name: 2 * middle - getattr(maps, name)[::-1]} if is_flipped else {}
    return replace(maps, **changes)


def mosaic(cells: Sequence[Maps], shifts: Sequence[Floats], voltage: float, current: float) -> Maps:
    """Average the cells' maps on one even grid. Each density keeps its integral."""
    placed = [(maps.x + shift[0], maps.y + shift[1]) for maps, shift in zip(cells, shifts, strict=True)]
    ends = np.array([[min(own[axis][0] for own in placed), max(own[axis][-1] for own in placed)] for axis in (0, 1)])
    counts = 1 + np.ceil(_intervals(np.ptp(ends, axis=1), _pitches(cells[0]))).astype(int)
    x, y = (np.linspace(low, high, count) for (low, high), count in zip(ends, counts, strict=True))
    keys = tuple(dict.fromkeys(key for maps in cells for key in maps.dark_current_keys or ()))
    arrays = [_arrays(maps) | {"dark_current_densities": _dark_currents(maps, keys)} for maps in cells]
    # A map is kept if every cell has it, with the same number of subcells.
    shapes = {name: own.shape[:-2] for name, own in arrays[0].items()}
    shapes = {
        name: lead
        for name, lead in shapes.items()
        if all(name in own and own[name].shape[:-2] == lead for own in arrays)
    }
    totals, areas = ({name: np.zeros((*lead, y.size, x.size)) for name, lead in shapes.items()} for _ in range(2))
    for maps, own, (own_x, own_y) in zip(cells, arrays, placed, strict=True):
        (columns, along_x), (rows, along_y) = _shares(own_x, x), _shares(own_y, y)
        for name in shapes:
            area = np.where(np.isfinite(own[name]), np.nan_to_num(maps.area), 0)
            areas[name][..., rows, columns] += along_y @ area @ along_x.T
            totals[name][..., rows, columns] += along_y @ (area * np.nan_to_num(own[name])) @ along_x.T
    areas = {name: np.where(area > 0, area, np.nan) for name, area in areas.items()}
    means: dict[str, Any] = {name: totals[name] / areas[name] for name in shapes} | {"area": areas["area"]}
    return Maps(voltage=voltage, current=current, x=x, y=y, dark_current_keys=keys, **means)


def _pitches(maps: Maps) -> Floats:
    """Return the pitch [m] of the fingers along x and along y, or infinity where they do not repeat."""
    pitches = np.full(2, np.inf)
    for axis, positions in enumerate((maps.x, maps.y)):
        metal = np.isfinite(maps.metal_voltage).mean(axis=axis)
        is_finger = metal > (metal.min() + metal.max()) / 2
        starts = positions[1:][is_finger[1:] & ~is_finger[:-1]]
        if starts.size > 3:
            pitches[axis] = np.median(np.diff(starts))
    return pitches


def _intervals(size: Floats, pitches: Floats) -> Floats:
    """Share the crossings between x and y, so that the fingers either show or leave no moire."""
    step = np.sqrt(size.prod() / _CROSSINGS)
    intervals = np.asarray(size / step)
    needed = np.maximum(_INTERVALS_IN_PITCH * size / pitches, _FEWEST_INTERVALS)
    if needed.prod() > _CROSSINGS:
        # A mean over whole pitches has no ripple.
        ripples = np.isfinite(pitches)
        intervals[ripples] = size[ripples] / (np.ceil(step / pitches[ripples]) * pitches[ripples])
    elif (shortfall := needed / intervals).max() > 1:
        axis = shortfall.argmax()
        intervals[axis] = needed[axis]
        intervals[1 - axis] = _CROSSINGS / needed[axis]
    return intervals


def _dark_currents(maps: Maps, keys: tuple[str, ...]) -> Floats:
    """Return a cell's current density in each of these paths, which is zero in those that only other cells have."""
    assert maps.dark_current_densities is not None
    own = dict(zip(maps.dark_current_keys or (), maps.dark_current_densities, strict=True))
    return np.array([own.get(key, 0 * maps.area) for key in keys])


def _shares(own: Floats, lines: Floats) -> tuple[slice, Floats]:
    """Return the `lines` that a cell reaches, and the share of each of its control volumes in each of theirs."""
    given, wanted = (np.r_[each[0], (each[:-1] + each[1:]) / 2, each[-1]] for each in (own, lines))
    first = int(np.searchsorted(wanted[1:-1], given[0], "right"))
    last = int(np.searchsorted(wanted[1:-1], given[-1], "left")) + 1
    below = ((wanted[first : last + 1, None] - given[:-1]) / np.diff(given)).clip(0, 1)
    below[0], below[-1] = 0, 1
    return slice(first, last), np.diff(below, axis=0)
