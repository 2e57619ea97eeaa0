"""The beam profiles that a design gives as a formula or a function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import to_multipolygon
from gridsim.cell.fields.gaussian import Gaussian
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.moving import Point, moved
from gridsim.cell.fields.polygons import areas_within
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Drawn, Raster, quarter_turns, rotate
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.shapes import disc
from gridsim.design import light as keys
from gridsim.errors import DesignError

_PIXELS = 600
_MOST_PIXELS = 3000
_PIXELS_IN_SIGMA = 12
_SIGMAS = 7


@dataclass(frozen=True)
class Beam:
    profile: Profile
    total: float | None
    """The integral over the whole plane, or None if the beam is taken to end with the cell."""
    unmoved: float | None = None
    """The integral over the cell before `light.offset` moved the beam, or None if it has not been moved."""


def shape_beam(profile: object, cell: shapely.Polygon, offset: Point = (0.0, 0.0)) -> Beam:
    """Return the beam of a formula or a function, moved by `offset` [m]."""
    beam = _with_floor(moved(profile, offset), cell)
    if not any(offset):
        return beam
    unmoved = integral_within(_with_floor(profile, cell).profile, cell)
    return Beam(beam.profile, beam.total or unmoved or None, unmoved)


def map_beam(raster: Raster, total: float, cell: shapely.Polygon, offset: Point) -> Beam:
    """Return the beam of an irradiance map that has been moved by `offset` [m] already."""
    if not any(offset):
        return Beam(raster, total)
    return Beam(raster, total, integral_within(raster.moved(-offset[0], -offset[1]), cell))


def _with_floor(profile: object, cell: shapely.Polygon) -> Beam:
    beam = _beam(profile, cell)
    floor = profile.floor if isinstance(profile, keys.Beam) else 0.0
    if not floor or beam.total is None:
        return beam
    return Beam(Mixture((1 - floor, floor), (beam.profile, Profile())), (1 - floor) * beam.total + floor * cell.area)


@singledispatch
def _beam(profile: object, cell: shapely.Polygon) -> Beam:
    return Beam(Profile(), None)


@_beam.register
def _gaussian(profile: keys.GaussianProfile, cell: shapely.Polygon) -> Beam:
    given = profile.sigma or [diameter / 4 for diameter in profile.diameter or ()]
    sigmas = given[0], given[-1]
    return Beam(_turned_gaussian(profile.center, sigmas, profile.rotation, cell), 2 * math.pi * sigmas[0] * sigmas[1])


@_beam.register
def _top_hat(profile: keys.TopHatProfile, cell: shapely.Polygon) -> Beam:
    if profile.size is None:
        assert profile.diameter is not None
        shape = disc(*profile.center, profile.diameter / 2)
    else:
        shape = _turned_box(profile.center, profile.size, profile.rotation)
    return Beam(_flat(shape, cell), shape.area)


@_beam.register
def _ring(profile: keys.RingProfile, cell: shapely.Polygon) -> Beam:
    (x0, y0), radius, sigma = profile.center, profile.radius, profile.sigma
    if sigma is None:
        assert profile.width is not None
        if profile.width >= 2 * radius:
            raise DesignError(
                "the width leaves no hole in the ring; `radius` is measured to the ring's middle", ("width",)
            )
        shape = disc(x0, y0, radius + profile.width / 2).difference(disc(x0, y0, radius - profile.width / 2))
        return Beam(_flat(shape, cell), shape.area)

    def value(x: Floats, y: Floats) -> Floats:
        return np.exp(-0.5 * ((np.hypot(x - x0, y - y0) - radius) / sigma) ** 2)

    ratio = radius / (sigma * math.sqrt(2))
    total = 2 * math.pi * sigma**2 * (math.exp(-(ratio**2)) + math.sqrt(math.pi) * ratio * math.erfc(-ratio))
    return Beam(_smooth(value, disc(x0, y0, radius + _SIGMAS * sigma), sigma, cell), total)


@_beam.register
def _line(profile: keys.LineProfile, cell: shapely.Polygon) -> Beam:
    """Return a line focus, which runs along y unless it is rotated.

    Its total counts only the length beside the cell.
    """
    x, y = shapely.get_coordinates(cell).T
    length = float(np.ptp(rotate(x, y, -profile.rotation)[1]))
    if profile.sigma is not None:
        line = _turned_gaussian(profile.center, (profile.sigma, math.inf), profile.rotation, cell)
        return Beam(line, math.sqrt(2 * math.pi) * profile.sigma * length)
    assert profile.width is not None
    shape = _turned_box(profile.center, (profile.width, 2 * _reach(profile.center, cell)), profile.rotation)
    return Beam(_flat(shape, cell), profile.width * length)


@_beam.register
def _function(profile: keys.FunctionProfile, cell: shapely.Polygon) -> Beam:
    def value(x: Floats, y: Floats) -> Floats:
        try:
            values = np.broadcast_to(np.asarray(profile.function(x, y), dtype=float), x.shape)
        except (TypeError, ValueError) as error:
            raise DesignError(
                f"the function must take arrays x and y, and return an array of the same shape: {error}"
            ) from error
        if (is_bad := ~(np.isfinite(values) & (values >= 0))).any():
            place = f"x = {x[is_bad][0]:.4g} m, y = {y[is_bad][0]:.4g} m"
            raise DesignError(
                f"the function gives {values[is_bad][0]:g} at {place}; it must be finite and not negative"
            )
        return values

    return Beam(Raster.sampled(*_lines(cell, cell, 1024), value), None)


def _turned_gaussian(
    centre: tuple[float, float], sigmas: tuple[float, float], angle: float, cell: shapely.Polygon
) -> Profile:
    quarters = 0 if sigmas[0] == sigmas[1] else quarter_turns(angle)
    if quarters is not None:
        return Gaussian(centre, sigmas[::-1] if quarters % 2 else sigmas)

    def value(x: Floats, y: Floats) -> Floats:
        along, across = rotate(x - centre[0], y - centre[1], -angle)
        return np.exp(-0.5 * ((along / sigmas[0]) ** 2 + (across / sigmas[1]) ** 2))

    width, height = (2 * min(_SIGMAS * sigma, _reach(centre, cell)) for sigma in sigmas)
    return _smooth(value, _turned_box(centre, (width, height), angle), min(sigmas), cell)


def _reach(centre: tuple[float, float], cell: shapely.Polygon) -> float:
    return 1.01 * float(np.hypot(*(shapely.get_coordinates(cell) - centre).T).max())


def _turned_box(centre: tuple[float, float], size: tuple[float, float], angle: float) -> shapely.Polygon:
    box = shapely.box(-size[0] / 2, -size[1] / 2, size[0] / 2, size[1] / 2)
    return affinity.translate(affinity.rotate(box, angle, origin=(0, 0), use_radians=True), *centre)


def _lines(extent: BaseGeometry, cell: shapely.Polygon, pixels: int) -> tuple[Floats, Floats]:
    """Return pixel edges over the part of `extent` that can light the cell."""
    shared = extent.intersection(cell.envelope)
    left, bottom, right, top = (shared if shared.area else cell).bounds
    return np.linspace(left, right, pixels + 1), np.linspace(bottom, top, pixels + 1)


def _flat(shape: BaseGeometry, cell: shapely.Polygon) -> Raster:
    x, y = _lines(shape, cell, _PIXELS)
    return Drawn.of(
        Raster.of_integrals(x, y, areas_within(shape, x, y)), Inside(to_multipolygon(shape & cell.envelope))
    )


def _smooth(
    value: Callable[[Floats, Floats], Floats], extent: shapely.Polygon, sigma: float, cell: shapely.Polygon
) -> Raster:
    span = max(np.ptp(lines) for lines in _lines(extent, cell, 1))
    if span / sigma > _MOST_PIXELS / 2:
        raise DesignError(
            f"the beam is too narrow to sample; sigma must be at least 1/{_MOST_PIXELS // 2} of the lit span",
            ("sigma",),
        )
    pixels = int(np.clip(_PIXELS_IN_SIGMA * span / sigma, _PIXELS, _MOST_PIXELS))
    return Raster.sampled(*_lines(extent, cell, pixels), value)
