"""A layout as columns, one for each finger, with what covers each column in each row."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, ranges, sum_by_index
from gridsim.base.linework import components
from gridsim.base.polygons import joined, polygons_of
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.profile import Profile
from gridsim.cell.geometry.layout import Layout, Stretch
from gridsim.mesh.partition_graph import floating_warning
from gridsim.mesh.tiles.bars import Bars
from gridsim.mesh.tiles.cracks import Cracks
from gridsim.mesh.tiles.fingers import Fingers
from gridsim.mesh.tiles.outlines import MetalScan, Outlines, corner_lines, crossing_lines, lines_in_tapered_bars
from gridsim.mesh.tiles.scan import Frame, NoTwoScales, Runs, middles

_TOLERANCE = 2e-7  # of the cell's size
# A slanted edge of the cell is followed in steps of this fraction of its size.
_OUTLINE_STEP = 1 / 400
# A scan has at most this many rows times edges that cross each.
_MOST_CROSSINGS = 4_000_000
# Contact or shadow that is this many times as wide as the finger's own belongs to a bar, a pad or a wire.
_WIDE = 1.5
# A margin with a recombining edge gets a column at the edge, if it is wider than this many fingers.
_LEAST_MARGIN = 2.0
# Any other margin gets columns if it is wider than this fraction of the pitch.
_WIDE_MARGIN = 0.8


@dataclass(frozen=True)
class Screen:
    """One face. The arrays with two axes are indexed [column, row], and hold widths [m] within each column."""

    fingers: Fingers
    bars: Bars
    axes: Floats
    """The x [m] of each finger and, in a margin along a recombining edge, of lines that have no metal."""
    borders: Floats
    """The x [m] between the columns."""
    first_finger: int
    """The number of the first finger's column."""
    halves: Floats
    """The width of the cell on either side of the axis, indexed [side, column, row]."""
    contact: Floats
    shadow: Floats
    selective: Floats
    conductor_areas: Floats
    cracks: Cracks
    stripe_shift: float = 0.0
    """How far [m] the selective stripes lie to the right of their fingers."""

    def of_fingers(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """Return an array by column, given one by finger."""
        by_column = np.full((self.axes.size, *values.shape[1:]), elsewhere, dtype=values.dtype)
        by_column[self.first_finger :][: len(values)] = values
        return by_column

    @cached_property
    def has_contacting_bar(self) -> Mask:
        beside = self.contact - self.of_fingers(self.fingers.widths)
        return np.asarray(beside > 2 * (_WIDE - 1) * self.of_fingers(self.fingers.reaches)[:, None])

    @cached_property
    def has_bar_shadow(self) -> Mask:
        own = np.maximum(2 * self.fingers.reaches, self._usual_shadow)
        return np.asarray(self.shadow > _WIDE * self.of_fingers(own)[:, None])

    @property
    def _usual_shadow(self) -> float:
        """A shadow that is wider than its finger is still the finger's own."""
        is_plain = self.of_fingers((self.fingers.conductors >= 0) & (self.fingers.joints < 0)).astype(bool)
        return float(np.quantile(self.shadow[is_plain], 0.2))

    @cached_property
    def pad_areas(self) -> Floats:
        """The area [m2] of pad at each node of the bars, within the reach of its finger and along its bars."""
        of_fingers, of_bars = self.fingers.pad_areas, self.bars.pad_areas
        return np.array([np.pad(of_fingers, (0, of_bars.size - of_fingers.size)), of_bars])

    @cached_property
    def pad_nodes(self) -> Indices:
        return np.flatnonzero(self.pad_areas.any(axis=0))

    @cached_property
    def pitch(self) -> float:
        return float(np.median(np.diff(self.fingers.axes)))


@dataclass(frozen=True, eq=False)
class Screens:
    """The faces that have a grid, on the same rows."""

    layout: Layout
    frame: Frame
    lines: Floats
    """The y [m] between the rows."""
    rims: Floats
    """The cell's left and right edge [m] in each row."""
    faces: tuple[Screen, ...]
    floating: tuple[str | None, ...]
    """For each face, the warning about any metal that reaches no pad."""
    copies: int = 1
    """It is two if the rows cover only the upper half of a symmetric cell."""

    def segments_of(self, stretch: Stretch) -> Floats:
        """Return the pieces of a recombining edge that lie along the rows, in the frame."""
        segments = self.frame.points(stretch.segments)
        if self.copies == 1:
            return segments
        is_above = segments[:, :, 1].max(axis=1) > self.lines[0] + self.frame.tolerance
        return np.asarray(np.maximum(segments[is_above], [-np.inf, self.lines[0]]))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, self.floating))

    def has_floating_metal(self, is_rear: bool) -> bool:
        return bool(self.floating[is_rear])

    @property
    def area(self) -> float:
        return self.layout.cell.area

    def conductor_areas(self, is_rear: bool) -> Floats | None:
        """Return the area [m2] of each conductor, or None if the face has no grid."""
        return self.faces[is_rear].conductor_areas if is_rear < len(self.faces) else None

    def unshaded(self, profile: Profile, is_rear: bool = False) -> float:
        """Return the approximate integral of a profile over the unshaded part of the cell."""
        whole = integral_within(profile, self.layout.cell)
        if is_rear >= len(self.faces):
            return whole
        face = self.faces[is_rear]
        points = np.stack(np.meshgrid(face.axes, middles(self.lines), indexing="ij"), axis=-1).reshape(-1, 2)
        weights = (profile.at(self.frame.points(points)).reshape(face.shadow.shape) + 1e-300) * np.diff(self.lines)
        return whole * (1 - float((weights * face.shadow).sum() / (weights * face.halves).sum()))


def crossings_in(layout: Layout) -> float:
    """Return about how often the lines along x cross those along y, from their lengths alone."""
    upright, total = Frame(False, 0.0), 0.0
    for face in layout.faces:
        metal = joined(*(conductor.shapes for conductor in face.conductors))
        lengths = [np.abs(np.diff(upright.edges(each), axis=1)).sum(axis=(0, 1)) for each in (metal, face.pads)]
        total += float(np.prod(np.max(lengths, axis=0) / (2 * layout.size)))
    return total


def screens_of(layout: Layout) -> Screens:
    """Find the fingers and the bars of each face, or raise `NoTwoScales`."""
    cell = layout.cell
    _require_plain(layout)
    frame = _frame_of(layout)
    outline = frame.edges(polygons_of(cell))
    outlines = [Outlines.of(face, cell, frame) for face in layout.faces]
    lines = _row_lines(outline, outlines, frame)
    rims = Runs.of(outline, lines, frame.tolerance).ends

    has_edges = _has_edges(layout, frame, rims)
    cracks = Cracks.of((line.intersection(cell.buffer(0.01 * cell.length)) for line in layout.cracks.values()), frame)
    faces, floating = [], []
    for face, own, name in zip(layout.faces, outlines, ("metal", "rear metal"), strict=False):
        if any(abs(frame.points(wire.direction)[1]) > 1e-6 for wire in face.wires):
            raise NoTwoScales("the ribbons do not cross the fingers at right angles")
        is_contact = np.array([conductor.makes_contact for conductor in face.conductors])
        faces.append(_screen(own, is_contact, lines, rims, frame, has_edges, cracks))
        faces[-1] = _with_shifted_stripes(faces[-1], face, frame)
        cracks.require_across(faces[-1].fingers.axes, faces[-1].fingers.reaches)
        floating.append(_floating(faces[-1], lines, frame, name))
    return Screens(layout, frame, lines, rims, tuple(faces), tuple(floating))


def _require_plain(layout: Layout) -> None:
    if layout.scribes:
        raise NoTwoScales("the design is a module")
    if layout.rear and layout.rear.is_backed:
        raise NoTwoScales("the rear is a sheet of metal with pads or local contacts")
    if layout.cell.area < (1 - 1e-9) * layout.cell.convex_hull.area:
        raise NoTwoScales("the cell's outline is not convex")
    if not all(any(each.shapes.size for each in face.conductors) for face in layout.faces):
        raise NoTwoScales("the pattern has no fingers")


def _frame_of(layout: Layout) -> Frame:
    upright = Frame(False, _TOLERANCE * float(layout.size.max()))
    edges = upright.edges(joined(*(conductor.shapes for conductor in layout.conductors)))
    along_x, along_y = np.abs(edges[:, 1] - edges[:, 0]).sum(axis=0)
    return Frame(bool(along_x > along_y), upright.tolerance)


def _row_lines(outline: Floats, outlines: list[Outlines], frame: Frame) -> Floats:
    across, along = np.abs(outline[:, 1] - outline[:, 0]).T
    steps = np.ceil(across / (_OUTLINE_STEP * np.ptp(outline))) * (along > frame.tolerance)
    edge, number = ranges(steps.astype(np.intp).clip(1))
    on_outline = outline[edge, 0, 1] + (outline[edge, 1, 1] - outline[edge, 0, 1]) * number / steps[edge].clip(1)

    edges = np.concatenate([each.all for each in outlines])
    corners = np.r_[corner_lines(edges, frame.tolerance), lines_in_tapered_bars(edges, frame.tolerance)]
    corners = np.concatenate([corners, *(crossing_lines(each.metal, frame.tolerance) for each in outlines)])
    lines = frame.distinct(np.r_[on_outline, corners.clip(on_outline.min(), on_outline.max())])
    if lines.size * np.abs(np.diff(edges[:, :, 1])).sum() / np.ptp(lines) > _MOST_CROSSINGS:
        raise NoTwoScales("the pattern has too many corners")
    return lines


def _has_edges(layout: Layout, frame: Frame, rims: Floats) -> Mask:
    """Return whether an edge recombines along the left and along the right end of the cell."""
    ends = np.concatenate([np.empty((0, 2)), *(frame.points(each.segments)[:, :, 0] for each in layout.edges)])
    sides = np.array([rims[0].min(), rims[1].max()])
    return np.asarray((np.abs(ends[..., None] - sides) < _OUTLINE_STEP * np.ptp(sides)).all(axis=1).any(axis=0))


def _screen(
    outlines: Outlines, is_contact: Mask, lines: Floats, rims: Floats, frame: Frame, has_edges: Mask, cracks: Cracks
) -> Screen:
    tolerance = frame.tolerance
    metal = MetalScan.of(outlines, lines, tolerance)
    fingers = Fingers.of(metal, Runs.of(outlines.pads, lines, tolerance), lines, tolerance)
    bars = Bars.of(outlines, fingers, lines, frame)

    left, right = rims[0].min(), rims[1].max()
    # A bar does not drain the columns of a margin, so a contacting one is better served without them.
    areas = bars.widths @ bars.lengths
    has_contacting_bar = areas[is_contact].sum() > areas.sum() / 2
    widest = _WIDE_MARGIN * float(np.median(np.diff(fingers.axes))) * (1 + has_contacting_bar)
    before, after = (_in_margin(fingers, end, edge, has_edges[end], widest) for end, edge in ((0, left), (-1, right)))
    axes = np.r_[before, fingers.axes, after[::-1]]
    borders = np.r_[left, middles(axes), right]
    inside = borders[:, None].clip(*rims)
    centres = axes[:, None].clip(*rims)

    def cleaned(widths: Floats) -> Floats:
        return widths * (widths > tolerance)

    def within_columns(edges: Floats) -> Floats:
        return cleaned(Runs.of(edges, lines, tolerance).between(inside))

    by_conductor = metal.between(inside)
    return Screen(
        fingers,
        bars,
        axes,
        borders,
        before.size,
        halves=np.array([centres - inside[:-1], inside[1:] - centres]),
        contact=cleaned(by_conductor[is_contact].sum(axis=0)),
        shadow=within_columns(outlines.shadows),
        selective=within_columns(outlines.selective),
        conductor_areas=by_conductor.sum(axis=1) @ np.diff(lines),
        cracks=cracks,
    )


def _with_shifted_stripes(screen: Screen, face: Layout, frame: Frame) -> Screen:
    if not (face.selective.size and (shift := float(frame.points(np.array(face.stripe_offset))[0]))):
        return screen
    if abs(shift) > np.median(screen.selective) / 2 + screen.fingers.reaches.max():
        raise NoTwoScales("the fingers miss the stripes of the selective emitter altogether")
    return replace(screen, stripe_shift=shift)


def _in_margin(fingers: Fingers, end: int, edge: float, has_edges: bool, widest: float) -> Floats:
    """Return the lines of a margin, from the edge inwards. An edge's diode bends the potential most beside it."""
    margin = fingers.axes[end] - edge
    is_needed = abs(margin) > (2 * _LEAST_MARGIN * fingers.reaches[end] if has_edges else widest)
    return np.asarray(edge + margin * np.array([0, 0.4] if is_needed else []))


def _floating(screen: Screen, lines: Floats, frame: Frame, name: str) -> str | None:
    """Return a warning about fingers that reach no pad. Bars that reach none are left to the mesh."""
    fingers, bars = screen.fingers, screen.bars
    stretches, node_count = fingers.stretches, len(bars.points)
    at_joints = fingers.joints >= 0
    pairs = np.hstack([bars.nodes, [fingers.joints[at_joints], node_count + stretches[at_joints]]])
    labels = components(pairs, node_count + stretches.max() + 1)
    of_fingers: Indices = labels[node_count + stretches]
    has_pad = np.zeros(labels.size, dtype=bool)
    has_pad[of_fingers[fingers.pad_widths > 0]] = True
    has_pad[labels[bars.nodes[0, bars.is_pad]]] = True

    areas = fingers.widths * np.diff(lines)
    contact = screen.contact[screen.first_finger :][: fingers.axes.size] * (stretches >= 0)
    has_contact = sum_by_index(of_fingers, contact, labels.size) > 0
    if not (has_pad & has_contact).any() or not has_pad[labels[bars.nodes]].all():
        raise NoTwoScales("a bar reaches no pad, or no pad reaches a contact")
    if not (has_pad | has_contact)[labels].all():
        raise NoTwoScales("some metal reaches neither a pad nor the cell")
    is_floating = (stretches >= 0) & ~has_pad[of_fingers]
    if not is_floating.any():
        return None
    share = areas[is_floating].sum() / screen.conductor_areas.sum()
    finger, row = np.unravel_index(np.argmax(areas * is_floating), areas.shape)
    return floating_warning(name, share, frame.points(np.array([fingers.axes[finger], middles(lines)[row]])))
