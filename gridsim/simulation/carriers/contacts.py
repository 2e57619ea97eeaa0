"""The lines or the points by which one face makes contact, as measured on some rows across it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices
from gridsim.base.polygons import Polygons, joined
from gridsim.cell.geometry.layout import Layout
from gridsim.mesh.tiles.scan import Frame, Runs

# The count is a prime, so that the rows do not keep step with a pattern.
_ROWS = 61
_SAME_PITCH = 0.03
# With less of the cell between evenly spaced lines than this, the lines' total length gives the pitch.
_MOSTLY = 0.6
# A point's perimeter is at most this many times that of a circle of its area.
_COMPACT = 1.45
# A round cell around each point stands for this much of a lattice of them.
_ROUND_FOR_SQUARE = 0.98


@dataclass(frozen=True)
class Contacts:
    pitch: float
    """The distance [m] between lines, or the diameter of the area that each point serves."""
    width: float
    coverage: float
    regular_share: float
    """The fraction of the cell in which the lines are straight, parallel and evenly spaced."""
    is_round: bool = False
    axis: int | None = None
    """The axis across regular lines."""
    row: tuple[tuple[float, float], ...] = ()
    """The two edges of each line on a typical row along that axis."""
    repeated_share: float = 0.0
    """The fraction of the rows that are like that one."""


def contacts_of(face: Layout) -> list[Contacts]:
    """Return the fingers and any lines across them, or else one kind of contact that stands for all."""
    shapes = joined(*(each.typical.shapes for each in face.conductors if each.makes_contact))
    if not shapes.size:
        return []
    is_compact = shapely.length(shapes) ** 2 <= _COMPACT**2 * 4 * np.pi * shapely.area(shapes)
    found = [_points(face, shapes)] if face.is_backed and is_compact.all() else _lines(face, shapes)
    return found if sum(each.coverage for each in found) < 0.99 else []


def lines_across(face: Layout, shapes: Polygons, axis: int) -> Contacts | None:
    """Return the orderly lines that some shapes make across an axis, if they do."""
    scan = _Scan.of(face, shapes, axis)
    return scan.contacts(1.0) if scan.line_density and scan.is_orderly else None


def _points(face: Layout, shapes: Polygons) -> Contacts:
    areas = shapely.area(shapes)
    count = (shapely.area(shapely.intersection(shapes, face.cell)) / areas).sum()
    pitch, width = np.sqrt(4 / np.pi * np.array([face.cell.area / count, np.median(areas)])).tolist()
    centres = shapely.centroid(shapes)
    nearest = shapely.STRtree(centres).query_nearest(centres, return_distance=True, exclusive=True)[1]
    # On a square lattice, the neighbours lie at the root of the area that each point serves.
    uneven = np.abs(nearest / (pitch * np.sqrt(np.pi) / 2) - 1).mean() if nearest.size else 0.0
    unlike_circle = np.median(shapely.length(shapes)) / (np.pi * width) - 1
    return Contacts(
        pitch,
        width,
        (width / pitch) ** 2,
        float(max(_ROUND_FOR_SQUARE - uneven - 0.6 * unlike_circle, 0)),
        is_round=True,
    )


def _lines(face: Layout, shapes: Polygons) -> list[Contacts]:
    scans = sorted((_Scan.of(face, shapes, axis) for axis in range(2)), key=lambda scan: -scan.line_density)
    scans = [scan for scan in scans if scan.line_density]
    density = sum(scan.line_density for scan in scans)
    orderly = list(takewhile(lambda scan: scan.is_orderly, scans))
    if orderly or not scans:
        kept = sum(scan.line_density for scan in orderly) / (density or 1)
        return [scan.contacts(kept) for scan in orderly]
    widths, weights = (np.concatenate(each) for each in zip(*(scan.crossings for scan in scans), strict=True))
    width = float(np.quantile(widths, 0.5, weights=weights, method="inverted_cdf"))
    return [Contacts(1 / density, width, width * density, 0.0)]


@dataclass(frozen=True)
class _Scan:
    axis: int
    rows: Indices
    ends: Floats
    """Where each run begins and ends within the cell."""
    cosines: Floats
    """Of the angle between each run's line and the normal of the rows."""
    spans: Floats
    """Where each row enters and leaves the cell."""

    @classmethod
    def of(cls, face: Layout, shapes: Polygons, axis: int) -> "_Scan":
        frame = Frame(bool(axis), 1e-7 * float(face.size.max()))
        lines = np.linspace(face.bounds[1 - axis], face.bounds[3 - axis], _ROWS + 1)
        lines += 0.0137 * (lines[1] - lines[0])  # The middle row must not lie on a mirror line.
        runs, of_cell = (Runs.of(frame.edges(each), lines, frame.tolerance) for each in (shapes, face.outline))
        spans = np.array([np.full(_ROWS, np.inf), np.full(_ROWS, -np.inf)])
        np.minimum.at(spans[0], of_cell.row, of_cell.ends[0])
        np.maximum.at(spans[1], of_cell.row, of_cell.ends[1])
        ends = runs.ends.clip(*spans[:, runs.row])
        # A run that fills most of its row lies along a line, and not across one.
        widths = ends[1] - ends[0]
        is_kept = widths > frame.tolerance
        spans[:, runs.row[widths >= 0.7 * np.diff(spans, axis=0)[0, runs.row]]] = 0
        spans = np.nan_to_num(spans, posinf=0, neginf=0)
        is_kept &= spans[1, runs.row] > spans[0, runs.row]
        cosines = 1 / np.hypot(1, np.abs(runs.slopes).mean(axis=0))
        return cls(axis, runs.row[is_kept], ends[:, is_kept], cosines[is_kept], spans)

    @property
    def is_orderly(self) -> bool:
        return max(self.regular_share, self.repeated_share) > _MOSTLY

    def contacts(self, share: float) -> Contacts:
        """`share` is that of all lines which is accounted for."""
        row = tuple((low, high) for low, high in self.typical_row.T.tolist())
        width = float(np.median(np.ptp(self.typical_row, axis=0)))
        regular, repeated = share * self.regular_share, share * self.repeated_share
        coverage = float(np.ptp(self.ends, axis=0).sum() / self._length)
        return Contacts(self.pitch, width, coverage, regular, axis=self.axis, row=row, repeated_share=repeated)

    @cached_property
    def _length(self) -> float:
        return float(np.diff(self.spans, axis=0).sum())

    @property
    def line_density(self) -> float:
        """The length of lines per area [1/m]. Its sum over both axes holds for lines of any direction."""
        return float(self.cosines.sum() / (self._length or 1))

    @property
    def crossings(self) -> tuple[Floats, Floats]:
        """The width of the line at each run, and its weight."""
        return np.ptp(self.ends, axis=0) * self.cosines, self.cosines

    @cached_property
    def typical_row(self) -> Floats:
        counts = np.bincount(self.rows)
        usual = np.bincount(counts, counts).argmax()
        alike = np.flatnonzero(counts == usual)
        return self.ends[:, self.rows == alike[alike.size // 2]]

    @cached_property
    def pitch(self) -> float:
        centres = self.typical_row.mean(axis=0)
        return float(np.median(np.diff(centres))) if centres.size > 1 else float(np.diff(self.spans, axis=0).max())

    @cached_property
    def regular_share(self) -> float:
        """A margin counts as the half of a gap that it mirrors."""
        centres = self.ends.mean(axis=0)
        is_last = np.append(np.diff(self.rows) > 0, True)
        is_first = np.roll(is_last, 1)
        left = np.where(is_first, 2 * (centres - self.spans[0, self.rows]), centres - np.roll(centres, 1))
        right = np.where(is_last, 2 * (self.spans[1, self.rows] - centres), np.roll(centres, -1) - centres)
        periods = np.array([left, right])
        is_like = np.abs(periods / self.pitch - 1) < _SAME_PITCH
        is_like &= np.abs(np.ptp(self.ends, axis=0) / np.median(np.ptp(self.typical_row, axis=0)) - 1) < 0.5
        return min(float((periods * (is_like & (self.cosines > 0.999))).sum() / 2 / self._length), 1.0)

    @cached_property
    def repeated_share(self) -> float:
        typical = self.typical_row
        has_count = np.bincount(self.rows)[self.rows] == typical.shape[1]
        offsets = self.ends[:, has_count].reshape(2, -1, typical.shape[1]) - typical[:, None]
        return float(
            (np.abs(offsets).max(axis=(0, 2)) < 1e-3 * self.pitch).sum() / np.count_nonzero(np.diff(self.spans, axis=0))
        )
