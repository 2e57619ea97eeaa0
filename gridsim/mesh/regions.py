"""The shapes of a layout, and the code that says which of them cover a point."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.layout import Layout

# A point's code has a field of bits for each layer, which starts at these bits. The last field tells the zones apart.
_FIELDS = 0, 8, 16, 17, 18, 19, 20, 21, 32
_METAL, _REAR_METAL, _SHADOW, _REAR_SHADOW, _PADS, _REAR_PADS, _SELECTIVE, _SCRIBES, _ZONES = _FIELDS
ACTIVE, P1, GAP, P2, P3, TRENCH = range(6)
"""The parts of a module's stripe, and the trench between two segments. Every other cell is active all over."""


@dataclass(frozen=True)
class Regions:
    """The shapes are not merged, which would take longer than solving the cell."""

    cell: BaseGeometry
    layers: dict[int, list[Polygons]]
    """For each field, the shapes that give it the value 1, 2 and so on. Earlier ones take precedence."""
    zones: Polygons
    """The areas of defects and the shapes in the light, whose edges the mesh follows."""
    is_backed: bool = False

    @classmethod
    def of(cls, layout: Layout, followed: Polygons) -> "Regions":
        rear = layout.rear
        layers = {
            _METAL: [conductor.shapes for conductor in layout.conductors],
            _SHADOW: [joined(*(conductor.shadow for conductor in layout.conductors))],
            _PADS: [layout.pads],
            _REAR_METAL: [conductor.shapes for conductor in rear.conductors] if rear else [],
            _REAR_SHADOW: [joined(*(conductor.shadow for conductor in rear.conductors))] if rear else [],
            _REAR_PADS: [rear.pads] if rear else [],
            _SELECTIVE: [layout.selective],
            _SCRIBES: layout.scribes.all if layout.scribes else [],
        }
        zones = joined(*layout.defects.values(), layout.edge_windows, followed)
        # The voltage across P2 bends however narrow it is, so it is a zone, which gets no thin elements.
        zones = joined(zones, layout.scribes.all[P2 - 1]) if layout.scribes else zones
        return cls(layout.cell, layers, zones, bool(rear and rear.is_backed))

    @property
    def groups(self) -> list[Polygons]:
        """The sets of shapes of which the layout is made, apart from the zones."""
        return [polygons_of(self.cell), *(shapes for layer in self.layers.values() for shapes in layer)]

    def classify(self, points: Floats) -> Indices:
        """Return each point's code, which is -1 outside the cell."""
        tree = shapely.STRtree(np.asarray(shapely.points(points)))
        digits = {place: np.zeros(len(points), dtype=np.intp) for place in _FIELDS}
        for place, layer in self.layers.items():
            for number, shapes in reversed(list(enumerate(layer, 1))):
                digits[place][tree.query(shapes, "intersects")[1]] = number
        zone, point = tree.query(self.zones, "intersects")
        np.add.at(digits[_ZONES], point, zone * 2654435761 % 2**21 | 1)
        digits[_ZONES] %= 2**22
        digits[_PADS] *= digits[_METAL] > 0
        digits[_REAR_PADS] *= (digits[_REAR_METAL] > 0) | self.is_backed
        codes = np.sum([values << place for place, values in digits.items()], axis=0)
        return np.where(shapely.contains_xy(self.cell, *points.T), codes, -1)

    def less(self, metal_notches: BaseGeometry, cell_notches: BaseGeometry) -> "Regions":
        def notched(shapes: Polygons) -> Polygons:
            is_hit = shapely.intersects(shapes, metal_notches)
            return joined(shapes[~is_hit], polygons_of(shapely.difference(shapes[is_hit], metal_notches)))

        metals = {place: list(map(notched, self.layers[place])) for place in (_METAL, _REAR_METAL)}
        return replace(self, cell=self.cell.difference(cell_notches), layers=self.layers | metals)


def _digit(kinds: Indices, place: int) -> Indices:
    return kinds >> place & (255 if place in (_METAL, _REAR_METAL) else 1)


def face_of(kinds: Indices, is_rear: bool) -> tuple[NDArray[np.int8], Mask]:
    """Return the index of the conductor on one face, which is -1 where there is none, and where its pads are."""
    metal, pads = (_REAR_METAL, _REAR_PADS) if is_rear else (_METAL, _PADS)
    return (_digit(kinds, metal) - 1).astype(np.int8), _digit(kinds, pads) > 0


def metal_of(kinds: Indices, is_rear: bool) -> Mask:
    return _digit(kinds, _REAR_METAL if is_rear else _METAL) > 0


def shadow_of(kinds: Indices, is_rear: bool = False) -> Mask:
    return _digit(kinds, _REAR_SHADOW if is_rear else _SHADOW) > 0


def is_selective(kinds: Indices) -> Mask:
    return _digit(kinds, _SELECTIVE) > 0


def scribe_of(kinds: Indices) -> Indices:
    return np.asarray(kinds >> _SCRIBES & 7)


def without_zones(kinds: Indices) -> Indices:
    return np.asarray(kinds & (2**_ZONES - 1))


def is_in_zone(kinds: Indices) -> Mask:
    return np.asarray(kinds >= 2**_ZONES)
