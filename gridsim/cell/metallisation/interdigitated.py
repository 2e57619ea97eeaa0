"""The layout of a back-contact cell. The p grid is the network's front, and the n grid its rear."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, boxes, clipped_to, joined, polygons_of
from gridsim.cell.geometry.canvas import Canvas, busbars, format_length, format_point, spread
from gridsim.cell.geometry.layout import Conductor, Layout, shapes_of
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.cell.geometry.stripes import Comb, Interdigitation
from gridsim.cell.metallisation.rows import Rows, draw_rows, draw_wires
from gridsim.design.back_contact import POLARITIES, BackContact
from gridsim.design.design import Design
from gridsim.design.pads import PadRows, ShapePads, WirePads, soldered_ribbon
from gridsim.errors import DesignError

_KEY = "back_contact"
# The insulation under a wire reaches this far [m] beyond it.
_WIRE_CLEARANCE = 1e-4
_NOTABLE_REST = 0.1  # of the pitch


def emitter_polarity(design: Design) -> int:
    return int(design.base.doping_type == "p")


def whole_pitches(across: float, emitter_width: float, pitch: float) -> int:
    """Return how many pitches fit between the middles of the two emitter stripes at the rim."""
    return int((across - emitter_width) / pitch + 1e-6)


def draw_back_contact(design: Design, outline: Polygons, whole: Canvas, printed: Canvas) -> Layout:
    assert design.back_contact
    drawing = _Drawing(design, design.back_contact, whole, printed)
    drawing.require_apart()
    faces = [drawing.face(polarity, outline) for polarity in range(2)]
    # Both grids lie on the rear, so that is the only light that they shade.
    unshaded = [tuple(each.without_shadow() for each in face.conductors if each.shapes.size) for face in faces]
    of_p = Conductor("busbars", joined(), joined(*(each.shadow for each in faces[0].conductors)))
    rear = replace(faces[1], conductors=(*faces[1].conductors, of_p) if design.is_bifacial else unshaded[1])
    front = replace(faces[0], conductors=unshaded[0], notes=drawing.notes)
    return replace(front, rear=rear, interdigitation=drawing.interdigitation)


@dataclass(frozen=True)
class _Drawing:
    design: Design
    keys: BackContact
    whole: Canvas
    printed: Canvas

    @cached_property
    def _stripes(self) -> list[tuple[Floats, Floats]]:
        """The axes and the edges of each polarity's stripes."""
        keys, canvas = self.keys, self.printed
        canvas.admit(2 * canvas.width / keys.pitch, (_KEY, "pitch"))
        emitter = emitter_polarity(self.design) if keys.has_fingers else 0
        if keys.has_fingers:
            # An emitter stripe lies at each end, and takes up the width that is left over.
            count = whole_pitches(canvas.width, keys.stripes[emitter].width, keys.pitch)
            axes = canvas.centre[0] + keys.pitch / 2 * np.arange(-count, count + 1)
        else:
            axes = canvas.left + keys.pitch / 2 * np.arange(int(2 * canvas.width / keys.pitch) + 2)
        found = []
        for polarity, stripe in enumerate(keys.stripes):
            own = axes[int(polarity != emitter) :: 2]
            edges = own[:, None] + np.array([-0.5, 0.5]) * stripe.width
            if not (np.abs(own - canvas.centre[0]) < (canvas.width + stripe.contact_width) / 2 * (1 - 1e-9)).any():
                reason = f"leaves no room for both polarities on a cell that is {format_length(canvas.width)} wide"
                raise DesignError(reason, (_KEY, "pitch"))
            if keys.has_fingers and polarity == emitter:
                edges[0, 0], edges[-1, 1] = canvas.left, canvas.right
            found.append((own, edges))
        return found

    @property
    def notes(self) -> tuple[str, ...]:
        keys, emitter = self.keys, emitter_polarity(self.design)
        (axes, edges), width = self._stripes[emitter], keys.stripes[emitter].width
        at_rim = float(np.ptp(edges[0]))
        if not keys.has_fingers or axes.size < 2 or 2 * (at_rim - width) < _NOTABLE_REST * keys.pitch:
            return ()
        # With the same gaps, the emitter's stripes take up the change of the pitch.
        step = math.floor(2e7 * (at_rim - width) / axes.size) / 10
        return (
            f"{axes.size - 1} pitches leave the stripes at the rim {format_length(at_rim)} wide; a pitch and "
            f"a {POLARITIES[emitter]} stripe that are {step:g} um wider would fit evenly",
        )

    @property
    def _pad_width(self) -> float:
        pads, bars = self.design.pads, self.keys.busbars
        return max(bars.width if bars else 0, (pads.width or 0) if isinstance(pads, PadRows) else 0)

    @cached_property
    def _bar_heights(self) -> Floats:
        """Those of both polarities in turn."""
        canvas, bars = self.printed, self.keys.busbars
        if bars is None:
            return np.empty(0)
        canvas.admit(2 * bars.count, (_KEY, "busbars", "count"))
        heights = canvas.bottom + spread(2 * bars.count, canvas.height)
        if not bars.insulated:
            heights = np.linspace(canvas.bottom + bars.width / 2, canvas.top - bars.width / 2, heights.size)
        ribbon = soldered_ribbon(self.design.pads)
        widest = max(self._pad_width, ribbon.real_width if ribbon else 0)
        if heights[1] - heights[0] <= widest + 2 * bars.clearance:
            apart = format_length(max(heights[1] - heights[0], 0))
            reason = f"the p and the n busbars lie {apart} apart, so that they, their pads or their clearances meet"
            is_of_pads = bars.count == 1 and self._pad_width > bars.width
            raise DesignError(
                f"{reason} and short the cell", ("pads", "width") if is_of_pads else (_KEY, "busbars", "count")
            )
        if ribbon and not bars.insulated and ribbon.real_width >= bars.width + 2 * bars.clearance:
            reason = "is so wide that it lies on the other polarity's fingers, which shorts the cell"
            raise DesignError(reason, ("pads", "ribbon"))
        return heights

    def _lines(self, polarity: int, width: float) -> Polygons:
        return clipped_to(self.printed.vertical_bars(self._stripes[polarity][0], width), self.printed.cell)

    @cached_property
    def _bars(self) -> list[tuple[list[Conductor], Rows]]:
        """The busbars of each polarity, and their pads and ribbons."""
        found, pads, bars = [], self.design.pads, self.keys.busbars
        if bars is None:
            return []
        for polarity in range(2):
            shapes = self.printed.horizontal_bars(self._bar_heights[polarity::2], bars.width)
            drawn = [replace(busbars(clipped_to(shapes, self.printed.cell)), makes_contact=False)]
            rows = Rows(drawn[0].shapes, [], (), joined())
            if isinstance(pads, PadRows):
                rows = draw_rows(pads, drawn, self.printed, self.whole.cell, is_rear=bool(polarity))
            if not bars.insulated:
                rows = self._with_outer_pads_inside(rows, polarity)
                drawn = [replace(busbars(self._following_outline(drawn[0].shapes, polarity)), makes_contact=False)]
            found.append((rows.conductors + drawn, rows))
        return found

    def _with_outer_pads_inside(self, rows: Rows, polarity: int) -> Rows:
        """The pads of an outer busbar are flush with its outer edge, and point inwards."""
        assert self.keys.busbars
        shift = (1 - 2 * polarity) * (self._pad_width - self.keys.busbars.width) / 2
        if not shift:
            return rows
        outer = self._bar_heights[-polarity]
        is_outer = np.abs(shapely.get_y(shapely.centroid(rows.pads)) - outer) < self.keys.busbars.width
        pads = np.where(is_outer, shapely.transform(rows.pads, lambda points: points + np.array([0, shift])), rows.pads)
        of_pads, *of_ribbons = rows.conductors
        wires = tuple(replace(each, pad_width=each.pad_width + 2 * abs(shift)) for each in rows.wires)
        return Rows(pads, [replace(of_pads, shapes=pads, shadow=pads), *of_ribbons], wires, rows.ribbons)

    def _following_outline(self, bars: Polygons, polarity: int) -> Polygons:
        """An outer busbar turns with a chamfer, where it still collects its fingers."""
        assert self.keys.busbars
        cell = self.printed.cell
        band = cell - translate(cell, 0, (1 - 2 * polarity) * self.keys.busbars.width)
        return joined(polygons_of(band), np.delete(bars, -polarity))

    def _footprint(self, polarity: int, margin: float) -> BaseGeometry:
        """Return a polarity's busbars and pads with a margin."""
        shapes = joined(*(each.shapes for each in self._bars[polarity][0]))
        return shapely.union_all(shapely.buffer(shapes, margin, join_style="mitre"))

    def require_apart(self) -> None:
        bars = self.keys.busbars
        if bars and not bars.insulated and self._footprint(0, bars.clearance).intersects(self._footprint(1, 0.0)):
            reason = "an outer busbar, which follows the outline, meets the other polarity's metal and shorts the cell"
            advice = "use fewer, or insulate them" if bars.count > 1 else "insulate them"
            raise DesignError(f"{reason}; {advice}", (_KEY, "busbars", "count" if bars.count > 1 else "insulated"))

    def _ending_before_bars(self, shapes: Polygons, polarity: int) -> Polygons:
        bars = self.keys.busbars
        if bars is None or bars.insulated:
            return shapes
        return polygons_of(shapely.difference(shapes, self._footprint(1 - polarity, bars.clearance)))

    def _lines_before_bars(self, polarity: int, width: float) -> Polygons:
        """A line that only grazes the other polarity's pad ends there in its whole width."""
        lines, bars = self._lines(polarity, width), self.keys.busbars
        if bars is None or bars.insulated:
            return lines
        left, bottom, right, top = shapely.bounds(
            polygons_of(shapely.intersection(lines, self._footprint(1 - polarity, bars.clearance)))
        ).T
        margin = min(width, self.keys.pitch - width)
        return polygons_of(
            shapely.difference(lines, shapely.union_all(boxes(left - margin, bottom, right + margin, top)))
        )

    def face(self, polarity: int, outline: Polygons) -> Layout:
        stripe, pads = self.keys.stripes[polarity], self.design.pads
        shapes = self._lines_before_bars(polarity, stripe.metal_width)
        fingers = Conductor("fingers", shapes, shapes, width=stripe.metal_width)
        if not self.keys.has_fingers:
            return Layout(outline, (fingers,), (), shapes)
        if isinstance(pads, WirePads):
            offset = (polarity - 0.5) * self.whole.height / (2 * pads.count)
            if pads.real_width >= 2 * abs(offset):
                raise DesignError("makes the p and the n wires touch, which shorts the cell", ("pads", "count"))
            canvas = replace(self.whole, bottom=self.whole.bottom + offset, top=self.whole.top + offset)
            rows = draw_wires(pads, shapes, canvas, is_rear=bool(polarity))
            conductors, collectors = [fingers, *rows.conductors], rows.pads
        else:
            bars, rows = self._bars[polarity]
            conductors, collectors = [*bars, fingers], joined(*(each.shapes for each in bars))
        if isinstance(pads, ShapePads):
            rows = replace(rows, pads=self._drawn_pads(pads, polarity))
        _require_collected(shapes, collectors, POLARITIES[polarity])
        return Layout(outline, tuple(conductors), (), rows.pads, wires=rows.wires, ribbons=rows.ribbons)

    def _drawn_pads(self, keys: ShapePads, polarity: int) -> Polygons:
        """Return the parts of the shapes that lie on a polarity's busbars."""
        shapes = draw_shapes(keys.shapes, keys.scale, ("pads", "shapes"))
        own, other = (self._bars[each][0][-1].shapes for each in (polarity, 1 - polarity))
        covered = [shapely.area(shapely.intersection(shapes, shapely.union_all(each))) > 0 for each in (own, other)]
        if (on_both := np.flatnonzero(covered[0] & covered[1])).size:
            reason = "covers a p and an n busbar, which shorts the cell"
            raise DesignError(reason, ("pads", "shapes", int(on_both[0])))
        pads = polygons_of(shapely.intersection(shapes[covered[0]], shapely.union_all(own)))
        if not (is_held := shapely.intersects(own, shapely.union_all(pads))).all():
            height = format_length(own[np.argmin(is_held)].centroid.y)
            raise DesignError(f"the {POLARITIES[polarity]} busbar at y = {height} has no pad", ("pads", "shapes"))
        return pads

    def _comb(self, polarity: int) -> Comb:
        axes, edges = self._stripes[polarity]
        pads = (
            self._bars[polarity][1].pads
            if self.keys.busbars and self._pad_width > self.keys.busbars.width
            else joined()
        )
        return Comb(edges, axes, self._bar_heights[polarity::2], shapely.get_coordinates(shapely.centroid(pads)))

    @property
    def interdigitation(self) -> Interdigitation:
        canvas = self.printed
        return Interdigitation((self._comb(0), self._comb(1)), (canvas.left, canvas.bottom, canvas.right, canvas.top))

    def masks(self, polarity: int, outline: Polygons) -> dict[str, BaseGeometry]:
        """Return a polarity's layers, with the insulation that its busbars or its wires need."""
        keys, canvas, edges = self.keys, self.printed, self._stripes[polarity][1]
        own, other = (self.face(each, outline) for each in (polarity, 1 - polarity))
        doping = boxes(edges[:, 0], canvas.bottom, edges[:, 1], canvas.top)
        contacts = self._lines(polarity, keys.stripes[polarity].contact_width)
        bars = shapely.union_all(shapes_of(own.conductors, "busbars"))
        pads = own.pads if keys.has_fingers else joined()  # Ideal metal is all pad, and crosses nothing.
        crossing = shapely.union_all(joined(polygons_of(bars), own.ribbons, pads))
        if keys.busbars and not keys.busbars.insulated:
            doping = joined(self._ending_before_bars(doping, polarity), polygons_of(self._footprint(polarity, 0.0)))
            crossing = shapely.Polygon()
        clearance = keys.busbars.clearance if keys.busbars else _WIRE_CLEARANCE
        crossed = shapely.intersection(
            shapes_of(other.conductors, "fingers"), crossing.buffer(clearance, join_style="mitre")
        )
        # The insulation also covers the sides of the fingers, but leaves those of its own polarity free.
        margin = min(clearance, (keys.pitch - keys.p.metal_width - keys.n.metal_width) / 4)
        return {
            "DOPING": shapely.union_all(doping) & canvas.cell,
            "CONTACTS": (shapely.union_all(contacts) & own.metal) - bars,
            "METAL": own.metal,
            "PADS": own.pad_metal,
            "INSULATION": shapely.union_all(shapely.buffer(polygons_of(crossed), margin, join_style="mitre")),
        }


def back_contact_masks(design: Design, outline: Polygons, whole: Canvas, printed: Canvas) -> dict[str, BaseGeometry]:
    assert design.back_contact
    drawing = _Drawing(design, design.back_contact, whole, printed)
    by_polarity = [drawing.masks(polarity, outline) for polarity in range(2)]
    insulation = shapely.union_all([each.pop("INSULATION") for each in by_polarity])
    layers = {
        f"{name.upper()}_{key}": shape
        for name, own in zip(POLARITIES, by_polarity, strict=True)
        for key, shape in own.items()
    }
    return layers | {"INSULATION": insulation, "OUTLINE": whole.cell}


def _require_collected(fingers: Polygons, collectors: Polygons, polarity: str) -> None:
    reached = np.unique(shapely.STRtree(fingers).query(collectors, "intersects")[1])
    if reached.size < fingers.size:
        place = format_point(*np.delete(fingers, reached)[0].centroid.coords[0])
        reason = f"the {polarity} finger at {place} reaches no busbar and no wire, so it has no pad; use more of them"
        raise DesignError(reason, ("pads",))
