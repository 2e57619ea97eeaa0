"""The changes that a design's defects make to its geometry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Mask
from gridsim.base.polygons import Polygons, boxes, hairlines, joined, polygons_of, segments_of
from gridsim.base.scalars import EXTENT
from gridsim.base.units import convert
from gridsim.cell.geometry.canvas import ORIGIN_HINT, admit_shapes, format_length, format_point
from gridsim.cell.geometry.layout import Conductor, shapes_of
from gridsim.cell.geometry.shapes import draw_shapes, tapered_lines
from gridsim.cell.metallisation.chance import dice_for, scattered, with_scattered_widths
from gridsim.cell.metallisation.spread_contacts import around_contacts, face_that_spreads
from gridsim.design.defects import (
    Break,
    Crack,
    LocalValue,
    MissingMetal,
    OffStripe,
    PointShunt,
    RandomBreaks,
    RandomShunts,
    RandomWidths,
    Region,
)
from gridsim.design.design import Design
from gridsim.errors import DesignError, within

# The mesh merges edges that nearly coincide, so a gap in the metal is at least this fraction of the cell's size wide.
_NARROWEST_GAP = 1e-5
_LARGEST_SQUARE_GAP = 1e-5  # of the cell's area
_LONGEST_SQUARE_GAP = 15  # of a finger's width
_NEGLIGIBLE_GAPS = 1e-3  # of the fingers' area


@dataclass
class Damage:
    design: Design
    cell: shapely.Polygon
    faces: dict[str, list[Conductor]]
    """The metal that remains on the front and on the rear."""
    stripes: Polygons
    """Those of a selective emitter."""
    areas: dict[int, Polygons] = field(default_factory=dict)
    """The area of each region, crack and shunt, by its index in `defects`."""
    shunts: list[tuple[int, shapely.Polygon]] = field(default_factory=list)
    cracks: dict[int, shapely.LineString] = field(default_factory=dict)
    dilutions: dict[int, float] = field(default_factory=dict)
    gaps: list[Polygons] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, index: int, max_shapes: int) -> None:
        defect, cell = self.design.defects[index], self.cell
        match defect:
            case Region():
                self._add_region(index, defect, _drawn(defect, cell, max_shapes))
            case OffStripe():
                self._add_off_stripe(index, defect)
            case PointShunt():
                self._add_shunts(index, np.array([inside(defect.position, cell)]), defect.size)
            case RandomShunts():
                points = scattered(dice_for(self.design, index), defect.density, cell)
                self._add_shunts(index, points, defect.size)
                self.notes.append(f"defects.{index}: this sample has {len(points)} shunts")
            case Break():
                gaps = self._break(defect, np.array([inside(defect.position, cell)]))
                if not gaps.size:
                    reason = f"a gap of {format_length(defect.length)} here lies wholly in a busbar, and breaks nothing"
                    raise DesignError(reason, ("position",))
                place = format_point(*gaps[0].centroid.coords[0])
                self.notes.append(f"defects.{index}: the finger is broken at {place}")
            case RandomBreaks():
                gaps = self._break(defect, scattered(dice_for(self.design, index), defect.density, cell))
                self.notes.append(f"defects.{index}: this sample has {gaps.size} breaks")
            case RandomWidths():
                dice = dice_for(self.design, index)
                self._change_fingers(defect.face, lambda each: with_scattered_widths(each, defect, dice))
            case MissingMetal():
                self._remove(_kept_open(_drawn(defect, cell, max_shapes), cell), defect.face)
            case Crack():
                self._crack(index, defect)

    def _add_region(self, index: int, defect: LocalValue, area: Polygons) -> None:
        face = face_that_spreads(self.design, defect.of)
        widened = around_contacts(area, self.faces[face], self.cell) if face else None
        if widened:
            area, self.dilutions[index] = widened
        self.areas[index] = area

    def _add_off_stripe(self, index: int, defect: OffStripe) -> None:
        fingers = shapely.union_all(shapes_of(self.faces["front"], "fingers")).intersection(self.cell)
        beside = polygons_of(fingers.difference(shapely.union_all(self.stripes)))
        beside = beside[shapely.area(beside) > _narrowest_gap(self.cell) / 4 * shapely.length(beside)]
        if beside.size:
            # A slanted end, as at a wafer's corner, would need many samples.
            radius = 0.8 * shapely.area(beside) / shapely.length(beside)
            cores = shapely.envelope(shapely.buffer(beside, -radius, join_style="mitre"))
            upright = shapely.buffer(cores, radius, join_style="mitre")
            is_upright = np.abs(shapely.area(upright) / shapely.area(beside) - 1) < 1e-3
            self._add_region(index, defect, np.where(is_upright, upright, beside))
        share = shapely.area(beside).sum() / (fingers.area or 1)
        self.notes.append(f"defects.{index}: {100 * share:.3g} % of the fingers' metal misses the stripes")

    def _add_shunts(self, index: int, points: Floats, size: float) -> None:
        squares = shapely.intersection(boxes(*(points - size / 2).T, *(points + size / 2).T), self.cell)
        self.shunts += [(index, each) for each in squares]
        if squares.size:
            self.areas[index] = polygons_of(squares)

    def _change_fingers(self, face: str, change: Callable[[Conductor], Conductor]) -> None:
        if not shapes_of(self.faces[face], "fingers").size:
            raise DesignError("the pattern has no finger to break; `missing-metal` removes any metal", ("type",))
        self.faces[face] = [change(each) if each.role == "fingers" else each for each in self.faces[face]]

    def _break(self, defect: Break | RandomBreaks, points: Floats) -> Polygons:
        """Break the finger that is nearest to each point, and return the gaps that lie in no busbar."""
        fingers, bars = (shapes_of(self.faces[defect.face], role) for role in ("fingers", "busbars"))
        gaps = joined()
        if fingers.size and points.size:
            nearest = shapely.distance(fingers, shapely.points(points[:, None])).argmin(axis=1)
            gaps = _gaps_across(fingers[nearest], points, max(defect.length, _narrowest_gap(self.cell)))
            gaps = gaps[~_lie_in(gaps, bars)]
        all_gaps = shapely.union_all(gaps)
        self._change_fingers(defect.face, lambda each: _broken(each, all_gaps) if gaps.size else each)
        self.gaps.append(polygons_of(all_gaps.intersection(self.cell)))
        return gaps

    def _remove(self, gaps: Polygons, face: str) -> None:
        missing, conductors = shapely.union_all(gaps), self.faces[face]
        if not any(shapely.area(shapely.intersection(each.shapes, missing)).any() for each in conductors):
            raise DesignError(f"the defect lies on no metal; {ORIGIN_HINT}", ("shapes",))
        self.faces[face] = [_without(each, missing) for each in conductors]
        self.gaps.append(gaps)

    def _crack(self, index: int, crack: Crack) -> None:
        line = shapely.LineString(np.array(crack.line) * convert(1, crack.unit, EXTENT))
        width = max(crack.width, _narrowest_gap(self.cell))
        if line.intersection(self.cell).length < width:
            raise DesignError(f"the crack lies outside the cell, or has no length; {ORIGIN_HINT}", ("line",))
        # A crack that ends on the outline must cut all the way, at any angle.
        band = line.buffer(width / 2, cap_style="square", join_style="bevel")
        is_backed = bool(self.design.rear and self.design.rear.covers_cell)
        for face in ("front", "rear")[: 2 - is_backed]:
            self.faces[face] = [
                _without(each, _squared(band, each, self.cell)) if each.shapes.size else each
                for each in self.faces[face]
            ]
        self.areas[index] = polygons_of(band.intersection(self.cell))
        self.cracks[index] = line


def apply_defects(
    design: Design, faces: Sequence[Sequence[Conductor]], stripes: Polygons, cell: shapely.Polygon, max_shapes: int
) -> Damage:
    damage = Damage(design, cell, {"front": list(faces[0]), "rear": list(faces[1])}, stripes)
    # The widths scatter first, so that the pieces of a broken finger have one.
    for index in sorted(range(len(design.defects)), key=lambda own: design.defects[own].type != "random-widths"):
        with within("defects", index):
            damage.add(index, max_shapes)
    return damage


def inside(position: tuple[float, float], cell: shapely.Polygon) -> tuple[float, float]:
    if cell.distance(shapely.Point(position)) > 1e-9 * cell.length:
        span = f"{format_point(*cell.bounds[:2])} to {format_point(*cell.bounds[2:])}"
        raise DesignError(f"{format_point(*position)} lies outside the cell, which spans {span}", ("position",))
    return position


def _drawn(defect: Region | MissingMetal, cell: shapely.Polygon, max_shapes: int) -> Polygons:
    admit_shapes(len(defect.shapes), max_shapes, ("shapes",))
    shapes = draw_shapes(defect.shapes, defect.scale, ("shapes",))
    inside = polygons_of(shapely.union_all(shapes).intersection(cell))
    if not inside.size:
        raise DesignError(f"the defect lies outside the cell; {ORIGIN_HINT}", ("shapes",))
    return inside


def _squared(band: shapely.Polygon, metal: Conductor, cell: shapely.Polygon) -> shapely.Geometry:
    """Return a crack whose gaps in upright lines are rectangles, if those are small. The two scales need that."""
    cut = metal.shapes[shapely.intersects(metal.shapes, band)]
    gaps, line = shapely.get_parts(shapely.intersection(cut, band), return_index=True)
    squares = shapely.envelope(gaps)
    areas = shapely.area(squares)
    is_upright = shapely.area(shapely.intersection(squares, cut[line])) > (1 - 1e-6) * areas
    in_finger = _LONGEST_SQUARE_GAP * (metal.width or 0) ** 2
    is_square = is_upright & (areas < max(_LARGEST_SQUARE_GAP * cell.area, in_finger))
    return shapely.union_all(np.where(is_square, squares, gaps))


def _narrowest_gap(cell: shapely.Polygon) -> float:
    return _NARROWEST_GAP * float(np.ptp(np.reshape(cell.bounds, (2, 2)), axis=0).max())


def _kept_open(gaps: Polygons, cell: shapely.Polygon) -> Polygons:
    """Widen each gap that is too narrow for a mesh, since a hairline crack stops the current as a wide one does."""
    width = _narrowest_gap(cell)
    widened = shapely.buffer(hairlines(gaps, width), width / 2, join_style="mitre")
    return polygons_of(shapely.union_all(joined(gaps, widened)).intersection(cell)) if widened.size else gaps


def _gaps_across(fingers: Polygons, points: Floats, length: float) -> Polygons:
    """Return a gap in each finger near its point, perpendicular to the finger's nearest long edge."""
    widths = 2 * shapely.area(fingers) / shapely.length(fingers)
    places, along = np.swapaxes([_on_long_edge(*each) for each in zip(fingers, points, widths, strict=True)], 0, 1)
    ends = places[:, None] + along[:, None] * np.array([[-length / 2], [length / 2]])
    bands = tapered_lines(ends, np.column_stack([8 * widths, 8 * widths]))
    pieces, gap = shapely.get_parts(shapely.intersection(fingers, bands), return_index=True)
    distances = np.where(shapely.area(pieces) > 0, shapely.distance(pieces, shapely.points(places[gap])), np.inf)
    order = np.lexsort((distances, gap))
    return np.asarray(pieces[order[np.unique(gap[order], return_index=True)[1]]])


def _on_long_edge(finger: shapely.Polygon, point: Floats, width: float) -> tuple[Floats, Floats]:
    """Return the nearest point on a finger's long edges, and the direction of that edge."""
    edges = segments_of(shapely.get_rings(finger))
    starts, steps = edges[:, 0], edges[:, 1] - edges[:, 0]
    lengths = np.hypot(*steps.T)
    is_long = lengths > min(2 * width, lengths.max() / 2)
    starts, steps, lengths = starts[is_long], steps[is_long], lengths[is_long]
    nearest = starts + steps * (((point - starts) * steps).sum(axis=1) / lengths**2).clip(0, 1)[:, None]
    edge = np.hypot(*(nearest - point).T).argmin()
    return nearest[edge], steps[edge] / lengths[edge]


def _lie_in(gaps: Polygons, bars: Polygons) -> Mask:
    rests = gaps.copy()
    for gap, bar in shapely.STRtree(bars).query(gaps, "intersects").T:
        rests[gap] = rests[gap].difference(bars[bar])
    return np.asarray(shapely.area(rests) <= 1e-6 * shapely.area(gaps))


def _broken(fingers: Conductor, gaps: shapely.Geometry) -> Conductor:
    broken = _without(fingers, gaps)
    before, after = (shapely.area(each.shapes).sum() for each in (fingers.typical, broken))
    return replace(broken, unbroken=fingers.typical) if after > (1 - _NEGLIGIBLE_GAPS) * before else broken


def _without(conductor: Conductor, gap: shapely.Geometry) -> Conductor:
    # The gap is widened slightly, so that round-off leaves no sliver of metal along it.
    wider = shapely.buffer(gap, 1e-12 * shapely.length(gap), join_style="mitre")
    shapely.prepare(wider)

    def without(shapes: Polygons) -> Polygons:
        is_hit = shapely.intersects(wider, shapes)
        return joined(shapes[~is_hit], polygons_of(shapely.difference(shapes[is_hit], wider)))

    return replace(conductor, shapes=without(conductor.shapes), shadow=without(conductor.shadow), unbroken=None)
