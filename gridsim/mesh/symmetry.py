"""Mirror lines that the layout and the light share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, close_pairs
from gridsim.base.polygons import Polygons, segments_of, to_multipolygon
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.region import Inside

_REFLECTIONS = np.array([[[-1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]], dtype=float)

_SAMPLED_SHAPES = 50


@dataclass(frozen=True)
class Symmetry:
    """The part that is meshed lies to the right of and above the mirror lines, and below the diagonal."""

    mirrored: tuple[bool, bool] = (False, False)
    """Whether x, and y, may be reflected about the centre."""
    diagonal: bool = False

    @property
    def copies(self) -> int:
        return 1 << (sum(self.mirrored) + self.diagonal)

    def part(self, centre: Floats, reach: float) -> shapely.Polygon:
        """Return the meshed part of the square that extends by `reach` [m] from the centre."""
        low, high = centre - reach * ~np.array(self.mirrored), centre + reach
        return shapely.Polygon([low, (high[0], low[1]), high]) if self.diagonal else shapely.box(*low, *high)

    def fold(self, offsets: Floats) -> Floats:
        """Return the images, in the meshed part, of points that are given relative to the centre."""
        folded = np.where(self.mirrored, np.abs(offsets), offsets)
        return np.sort(folded, axis=1)[:, ::-1] if self.diagonal else folded

    def images_of(self, values: Floats) -> list[Floats]:
        """Return a map and its mirror images. The map is indexed [y, x], on lines that have this symmetry."""
        images = [values, values.T] if self.diagonal else [values]
        for axis, is_mirrored in zip((1, 0), self.mirrored, strict=True):
            images += [np.flip(image, axis) for image in images if is_mirrored]
        return images

    @property
    def matrices(self) -> list[Floats]:
        """The matrices that take the meshed part, relative to the centre, to each of its images and to itself."""
        matrices = [np.eye(2)]
        for reflection, is_used in zip(_REFLECTIONS[::-1], (self.diagonal, *self.mirrored[::-1]), strict=True):
            matrices += [matrix @ reflection for matrix in matrices if is_used]
        return matrices


def find_symmetry(cell: BaseGeometry, groups: Sequence[Polygons], fields: Profile, tolerance: float) -> Symmetry:
    """Return the cell's mirror lines that the fields share with the union of each group of shapes."""
    centre = np.reshape(cell.bounds, (2, 2)).mean(axis=0)
    groups = sorted((shapes for shapes in groups if shapes.size), key=len)

    def holds(matrix: Floats, is_kept_by: Callable[[Profile], bool]) -> bool:
        return is_kept_by(fields) and all(
            _maps_onto_itself(shapes, matrix, centre, tolerance / 4)
            or (
                _covers_images(shapes, cell, matrix, centre, tolerance)
                and is_kept_by(Inside(to_multipolygon(shapely.union_all(shapes) & cell), slack=tolerance / 4))
            )
            for shapes in groups
        )

    mirrored = (
        holds(_REFLECTIONS[0], lambda profile: profile.is_mirrored(0, centre[0])),
        holds(_REFLECTIONS[1], lambda profile: profile.is_mirrored(1, centre[1])),
    )
    diagonal = mirrored[0] == mirrored[1] and holds(_REFLECTIONS[2], lambda profile: profile.is_diagonal(*centre))
    return Symmetry(mirrored, diagonal)


def _maps_onto_itself(shapes: Polygons, matrix: Floats, centre: Floats, tolerance: float) -> bool:
    """Return whether the reflection of every edge is an edge too. This is far quicker than merging the shapes."""
    edges = segments_of(shapely.get_rings(shapely.orient_polygons(shapes))) - centre
    images = (edges[:, ::-1] @ matrix).reshape(-1, 4)
    return np.unique(close_pairs(images, edges.reshape(-1, 4), tolerance)[0]).size == len(images)


def _covers_images(shapes: Polygons, cell: BaseGeometry, matrix: Floats, centre: Floats, tolerance: float) -> bool:
    """Return whether the shapes cover the images of some of their corners, which quickly rules out most reflections."""
    corners = shapely.get_coordinates(shapely.intersection(shapes[:: shapes.size // _SAMPLED_SHAPES + 1], cell))
    images = (corners[:: len(corners) // (8 * _SAMPLED_SHAPES) + 1] - centre) @ matrix + centre
    found = shapely.STRtree(np.asarray(shapely.points(images))).query(shapes, "dwithin", distance=10 * tolerance)[1]
    return np.unique(found).size == len(images)
