"""The shapes that are drawn over a cell's maps, in a form that a result folder can hold."""

from dataclasses import dataclass, fields

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.cell.geometry.layout import Layout


@dataclass(frozen=True)
class Artwork:
    """The polygons of one face, in metres."""

    outline: Polygons
    metal: Polygons
    pads: Polygons
    ribbons: Polygons
    scribes: Polygons

    @classmethod
    def of(cls, face: Layout) -> "Artwork":
        scribes = joined(*face.scribes.all) if face.scribes else joined()
        return cls(polygons_of(face.cell), polygons_of(face.metal), polygons_of(face.pad_metal), face.ribbons, scribes)

    def to_arrays(self, prefix: str) -> dict[str, NDArray[np.uint8]]:
        """Return each kind of shape as the bytes of a geometry collection in well-known binary."""
        collections = {item.name: shapely.GeometryCollection(list(getattr(self, item.name))) for item in fields(self)}
        return {prefix + name: np.frombuffer(shapes.wkb, np.uint8) for name, shapes in collections.items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, NDArray[np.uint8]], prefix: str) -> "Artwork":
        return cls(*(polygons_of(shapely.from_wkb(arrays[prefix + item.name].tobytes())) for item in fields(cls)))


FACE_PREFIXES = ("", "rear_")
"""The names of the front's and of the rear's arrays start with these."""
