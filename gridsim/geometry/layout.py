"""A cell's geometry, in metres."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, cast

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

Polygons = NDArray[np.object_]
"""An array of shapely polygons, which may overlap and may reach past the outline."""

Role = Literal["fingers", "busbars"]


@dataclass(frozen=True)
class Conductor:
    """Metal of one role and one thickness."""

    role: Role
    shapes: Polygons
    shadow: Polygons
    thickness: float | None = None
    """Where it differs from that of its role."""


@dataclass(frozen=True)
class Layout:
    outline: Polygons
    conductors: tuple[Conductor, ...]
    """Where two overlap, the earlier one counts."""
    thicknesses: tuple[float, ...]
    pads: Polygons
    warnings: tuple[str, ...] = ()

    @cached_property
    def cell(self) -> shapely.Polygon:
        return cast(shapely.Polygon, shapely.union_all(self.outline))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        left, bottom, right, top = map(float, shapely.total_bounds(self.outline))
        return left, bottom, right, top


def boxes(left: ArrayLike, bottom: ArrayLike, right: ArrayLike, top: ArrayLike) -> Polygons:
    """Rectangles, from coordinates that broadcast against each other."""
    x0, y0, x1, y1 = (np.atleast_1d(np.asarray(side, dtype=float)) for side in (left, bottom, right, top))
    return shapely.box(x0, y0, x1, y1)


def joined(*parts: Polygons) -> Polygons:
    return np.concatenate([np.empty(0, dtype=object), *parts])
