"""The integral of a profile over a shape, such as the cell."""

from collections.abc import Sequence

from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import polygons_of, runs_along_axes, to_multipolygon
from gridsim.cell.fields.polygons import grid_over
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Drawn, Turned
from gridsim.cell.fields.region import Inside


def integral_within(profile: Profile, shape: BaseGeometry) -> float:
    """Return the integral over a shape.

    Rotated maps and sharp edges are integrated exactly, and not from their rasterised copies.
    """
    return _integral_of_product([profile], shape)


def _integral_of_product(factors: Sequence[Profile], shape: BaseGeometry) -> float:
    """Integrate a product of profiles, of which all but the first are made of shapes, as a shadow is."""
    if not factors or shape.is_empty:
        return shape.area
    *others, last = factors
    if isinstance(last, Drawn):
        return _integral_of_product([*others, *last.factors], shape)
    if isinstance(last, Mixture):
        parts = zip(last.weights, last.parts, strict=True)
        return sum(float(weight) * _integral_of_product([*others, part], shape) for weight, part in parts if weight)
    if isinstance(last, Inside):
        return _integral_of_product(others, to_multipolygon(shape & last.shape))
    if others or type(last) is Profile:
        return _integral_of_product(others, shape)
    if isinstance(last, Turned):
        return _integral_of_product([last.upright], affinity.rotate(shape, -last.angle, (0, 0), use_radians=True))
    is_exact = runs_along_axes(polygons_of(shape)).all()
    x, y, inside = grid_over(shape, Profile() if is_exact else last, 1)
    return float((last.integrate(x, y) * inside).sum())
