"""How much metal each face of a cell carries, without its ribbons."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats, Value
from gridsim.base.polygons import to_multipolygon
from gridsim.cell.fields.illumination import sample_cell
from gridsim.cell.fields.patches import Patch, Patches, Sampler
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.design.materials import Metal
from gridsim.design.rear import Rear
from gridsim.mesh.partition import Partition
from gridsim.mesh.tiles.screen import Screens

Survey = Partition | Screens
"""What is known of a layout's areas: its triangles for a mesh, or its fingers for the two scales."""


class MetalAmount(NamedTuple):
    coverage: float
    volume: float | None
    """In m3, if the thickness is known."""
    mass: float | None
    """In kg, if the density is known too."""
    busbar_mass: float = 0.0
    """The part of that in the busbars and the pads."""


def front_amount(materials: Materials, survey: Survey) -> MetalAmount:
    return _of_grid(survey, False, materials, materials.design.metal)


def finger_coverage(survey: Survey, is_rear: bool) -> float:
    """Return the fraction of a face on which fingers make contact, beside any bars that do."""
    if is_rear and survey.layout.rear is None:
        return 0.0
    face, areas = survey.layout.faces[is_rear], survey.conductor_areas(is_rear)
    if areas is None:
        areas = np.array([shapely.union_all(each.shapes).intersection(face.cell).area for each in face.conductors])
    fingers, bars = (
        float(areas @ [each.role == role and each.makes_contact for each in face.conductors])
        for role in ("fingers", "busbars")
    )
    return fingers / max(survey.area - bars, fingers, 1e-300)


def rear_amount(materials: Materials, survey: Survey) -> MetalAmount | None:
    """Return the metal of the rear, or None if the rear contact is ideal."""
    keys = materials.design.rear
    if keys is None:
        return None
    if survey.conductor_areas(is_rear=True) is not None:
        return _of_grid(survey, True, materials, keys)
    if keys.thickness is None:
        return MetalAmount(1.0, None, None)
    volume = survey.area * _mean(lambda local: local.rear_thickness, materials, lambda: survey.layout.cell)
    return MetalAmount(1.0, volume, keys.density and volume * keys.density)


def _of_grid(survey: Survey, is_rear: bool, materials: Materials, keys: Metal | Rear) -> MetalAmount:
    face, areas = survey.layout.faces[is_rear], survey.conductor_areas(is_rear)
    assert areas is not None
    coverage = float(areas.sum()) / survey.area
    if not face.thicknesses:
        return MetalAmount(coverage, None, None)

    def thickness(index: int) -> float:
        line = face.conductors[index]
        return _mean(lambda local: local.line_thickness(line, is_rear), materials, lambda: _visible(face, index))

    volumes = np.array([area and area * thickness(index) for index, area in enumerate(areas)])
    if keys.density is None:
        return MetalAmount(coverage, float(volumes.sum()), None)
    of_busbars = keys.busbars and keys.busbars.density
    is_busbar = np.array([each.role == "busbars" for each in face.conductors])
    masses = volumes * np.where(is_busbar, of_busbars or keys.density, keys.density)
    return MetalAmount(coverage, float(volumes.sum()), float(masses.sum()), float(masses[is_busbar].sum()))


def _visible(face: Layout, index: int) -> BaseGeometry:
    """Return the part of a conductor that lies on the cell and under no earlier one."""
    *earlier, own = (shapely.union_all(each.shapes) for each in face.conductors[: index + 1])
    return to_multipolygon(own.intersection(face.cell).difference(shapely.union_all(earlier)))


def _mean(value: Callable[[Materials], Value], materials: Materials, shape: Callable[[], BaseGeometry]) -> float:
    """Return the mean of a material value over a shape, which is drawn only if regions or maps change that value."""
    patches = [patch for patch in materials.patches.items if _changes(patch, value, materials)]
    if not patches:
        return float(value(materials))
    total = area = 0.0
    for piece in _within_or_outside(shape(), patches):
        maps = [each for patch in patches for each in patch.profiles if isinstance(each, Raster)]
        areas, on_pixels = sample_cell(cast(shapely.Polygon, piece), maps)

        def sample(profile: Profile, piece: BaseGeometry = piece, on_pixels: Sampler = on_pixels) -> Floats:
            if isinstance(profile, Inside):
                return profile.at(shapely.get_coordinates(piece.point_on_surface()))
            return on_pixels(profile)

        total += float((areas * value(materials.over(sample))).sum())
        area += float(areas.sum())
    return total / area


def _changes(patch: Patch, value: Callable[[Materials], Value], materials: Materials) -> bool:
    """A value that a patch reaches comes back as an array."""
    alone = replace(materials, patches=Patches((patch,)))
    return bool(np.ndim(value(alone.over(lambda profile: np.ones(1)))))


def _within_or_outside(shape: BaseGeometry, patches: list[Patch]) -> list[BaseGeometry]:
    """Cut a shape into pieces, each of which lies wholly within or wholly outside each region."""
    pieces = np.array([shape])
    for region in (patch.cover.shape for patch in patches if isinstance(patch.cover, Inside)):
        is_hit = shapely.intersects(pieces, region)
        halves = (*shapely.intersection(pieces[is_hit], region), *shapely.difference(pieces[is_hit], region))
        pieces = np.array([*pieces[~is_hit], *(to_multipolygon(half) for half in halves if half.area)])
    return list(pieces)
