"""The samples into which the pixels of maps and the edges of regions divide some rectangles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, Mask, ranges
from gridsim.base.polygons import polygons_of, runs_along_axes
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Drawn, Raster
from gridsim.cell.fields.region import Inside
from gridsim.mesh.tiles.scan import Frame, NoTwoScales

_MOST_SAMPLES = 1_200_000
# A smooth profile is sampled in so many steps across the cell, and the edges of shapes are sought on so many.
_SMOOTH_STEPS = 96
_SEARCH_STEPS = 256
# A slanted or curved edge is followed in steps of this many across its shape, and at least this many across the cell.
_STEPS_IN_SHAPE = 24
_STEPS_IN_CELL = 600


def varying_parts(profiles: Sequence[Profile]) -> list[Profile]:
    """Return the distinct factors and terms of the profiles that are not uniform."""
    found: list[Profile] = []
    for profile in profiles:
        if isinstance(profile, Drawn | Mixture):
            found += varying_parts(profile.factors if isinstance(profile, Drawn) else profile.parts)
        elif type(profile) is not Profile:
            found.append(profile)
    return list(dict.fromkeys(found))


@dataclass(frozen=True, eq=False)
class Spots:
    """Each profile is taken to be constant on each sample."""

    owner: Indices
    """The rectangle in which each sample lies."""
    boxes: Floats
    """The left, bottom, right and top [m] of each sample."""
    frame: Frame
    _values: dict[Profile, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, boxes: Floats, profiles: Sequence[Profile], frame: Frame) -> "Spots":
        owner, fields = np.arange(boxes.shape[1]), varying_parts(profiles)
        if not (fields and owner.size):
            return cls(owner, boxes, frame)
        bounds = np.array([boxes[:2].min(axis=1), boxes[2:].max(axis=1)])
        shapes = [each for each in fields if isinstance(each, Inside)]
        others = [each for each in fields if not isinstance(each, Inside)]
        for group in (others, shapes):
            is_cut = _near_edges(boxes, shapes, bounds, frame) if group is shapes else np.ones(owner.size, dtype=bool)
            for axis in range(2 * bool(group)):
                lines = np.concatenate([_lines(each, axis, bounds, frame) for each in group])
                part, boxes = _cut(boxes, axis, frame.distinct(lines), is_cut, frame.tolerance, _MOST_SAMPLES)
                owner, is_cut = owner[part], is_cut[part]
        return cls(owner, boxes, frame)

    def divided(self, x: Floats, y: Floats) -> "Spots":
        """Return the samples that some lines across and along the fingers cut out of these."""
        owner, boxes = self.owner, self.boxes
        for axis, lines in enumerate((x, y)):
            part, boxes = _cut(boxes, axis, lines, np.ones(owner.size, dtype=bool), self.frame.tolerance)
            owner = owner[part]
        return Spots(owner, boxes, self.frame)

    @cached_property
    def areas(self) -> Floats:
        left, bottom, right, top = self.boxes
        return np.asarray((right - left) * (top - bottom))

    @cached_property
    def centres(self) -> Floats:
        return np.asarray((self.boxes[:2] + self.boxes[2:]).T / 2)

    def values(self, profile: Profile) -> Floats:
        if profile not in self._values:
            self._values[profile] = profile.at(self.frame.points(self.centres))
        return self._values[profile]


def _lines(profile: Profile, axis: int, bounds: Floats, frame: Frame) -> Floats:
    """Return the positions along one of the frame's axes between which a profile is about constant."""
    own_axis, (low, high) = axis ^ frame.is_transposed, bounds[:, axis]
    if isinstance(profile, Inside):
        shapes = polygons_of(profile.shape)
        is_upright = runs_along_axes(shapes)
        ends = shapely.bounds(shapes[~is_upright])[:, [own_axis, own_axis + 2]]
        steps = np.ceil(np.ptp(ends, axis=1) * _STEPS_IN_CELL / np.ptp(bounds, axis=0).max()).clip(_STEPS_IN_SHAPE)
        stairs = (np.linspace(low, high, int(count) + 1) for (low, high), count in zip(ends, steps, strict=True))
        return np.concatenate([shapely.get_coordinates(shapes[is_upright])[:, own_axis], *stairs])
    if isinstance(profile, Raster) and not profile.angle:
        return profile.steps(own_axis)
    if isinstance(profile, Raster):
        pixel = min(np.diff(profile.upright.x).min(), np.diff(profile.upright.y).min())
        return np.arange(low, high, max(pixel / 3, (high - low) / _MOST_SAMPLES))
    own = profile.detail_lines(own_axis)
    return np.asarray(np.r_[np.linspace(low, high, _SMOOTH_STEPS + 1), own[:: own.size // _SMOOTH_STEPS + 1]])


def _near_edges(boxes: Floats, shapes: Sequence[Inside], bounds: Floats, frame: Frame) -> Mask:
    """Return which rectangles the edge of a shape may cross."""
    step = np.ptp(bounds, axis=0) / _SEARCH_STEPS
    edges = shapely.segmentize(shapely.boundary([each.shape for each in shapes]), step.min() / 2)

    def places(points: Floats) -> Indices:
        return np.asarray(((points - bounds[0]) // step).clip(0, _SEARCH_STEPS).astype(np.intp).T)

    counts = np.zeros((_SEARCH_STEPS + 2,) * 2, dtype=np.intp)
    counts[*places(frame.points(shapely.get_coordinates(edges))) + 1] = 1
    counts = counts.cumsum(axis=0).cumsum(axis=1)
    left, bottom = places(boxes[:2].T - step / 2)
    right, top = places(boxes[2:].T + step / 2) + 1
    return np.asarray(counts[right, top] - counts[left, top] - counts[right, bottom] + counts[left, bottom] > 0)


def _cut(
    boxes: Floats, axis: int, lines: Floats, is_cut: Mask, tolerance: float, most: float = np.inf
) -> tuple[Indices, Floats]:
    """Cut some rectangles at lines across one axis. Return the rectangle of each part, and the parts."""
    first = np.searchsorted(lines, boxes[axis] + tolerance)
    counts = 1 + (np.searchsorted(lines, boxes[axis + 2] - tolerance) - first).clip(0) * is_cut
    if counts.sum() > most:
        raise NoTwoScales("the maps have too many pixels")
    part, number = ranges(counts)
    parts = boxes[:, part]
    is_inner = number > 0
    parts[axis, is_inner] = lines[(first[part] + number - 1)[is_inner]]
    parts[axis + 2, np.flatnonzero(is_inner) - 1] = parts[axis, is_inner]
    return part, parts
