"""Drawings that are filled everywhere but in the shape that is meant."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import Polygons, polygons_of

# Two sets of chords along the same curve may lie this far apart, as a fraction of the field's width.
_RIM = 1e-4
_ROUND_OFF = 1e-9


def positive_of(negative: Polygons, field: BaseGeometry) -> Polygons:
    """Return the part of the field that a negative leaves clear."""
    if field.is_empty:
        return polygons_of(field)
    width = float(np.ptp(np.reshape(field.bounds, (2, 2)), axis=0).max())
    clear = field.difference(shapely.union_all(negative))
    # Where the negative ends at the field's edge, slivers remain between the two. They are no metal.
    inner = clear & field.buffer(-_RIM * width, join_style="mitre")
    rim = clear.difference(inner.buffer(4 * _RIM * width, join_style="mitre"))
    parts = polygons_of(clear.difference(rim.buffer(_RIM * width / 4, join_style="mitre")) if rim.area else clear)
    return np.asarray(parts[shapely.area(parts) > _ROUND_OFF * width * shapely.length(parts)])


def openings(negative: Polygons) -> Polygons:
    """Return the regions that a negative surrounds and leaves clear."""
    solid = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(negative)))
    return polygons_of(solid.difference(shapely.union_all(negative)))
