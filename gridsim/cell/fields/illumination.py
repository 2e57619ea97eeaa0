"""The light on a cell: its irradiance, and the photocurrent that it gives each junction."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from gridsim.base.arrays import Floats
from gridsim.base.polygons import to_multipolygon
from gridsim.cell.fields.beams import Beam, map_beam, shape_beam
from gridsim.cell.fields.flux_files import describe_placement, place, read_cube, read_map, uncovered
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.moving import moved
from gridsim.cell.fields.polygons import areas_within, grid_over
from gridsim.cell.fields.profile import Mixture, Profile, sampling_lines
from gridsim.cell.fields.raster import Drawn, Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.fields.spectra import Spectra
from gridsim.cell.geometry.canvas import admit_shapes
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.design import light as keys
from gridsim.design.design import Design, source_of
from gridsim.design.maps import MapKeys
from gridsim.errors import DesignError, KeyPath, within
from gridsim.io.flux.flux_map import FluxMap

_PROFILE: KeyPath = ("profile",)
# A beam has missed the cell if less than this fraction of it arrives there.
_LEAST_LIGHT = 1e-30
_MOST_SUNS = 1e6
# An offset that raises the light on the cell by more than this factor places the beam, and is no tracking error.
_MOST_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class Illumination:
    """The light as weighted sums of profiles.

    Its channels are the irradiance [W/m2] on both faces together, followed by each junction's photocurrent [A/m2] from
    the front. With light on the rear, each junction's photocurrent from the rear and the rear's irradiance follow.
    """

    parts: Sequence[Profile]
    weights: Floats
    """The weight of each part in each channel, with the shape (channels, parts)."""
    spill: float = 0.0
    notes: tuple[str, ...] = ()
    """Notes on how the files were interpreted."""
    warnings: tuple[str, ...] = ()
    has_rear: bool = False
    quantum_yields: tuple[Floats, ...] = ()
    """For each face, the electrons that each junction gains from each photon of the beam."""

    @property
    def subcell_count(self) -> int:
        return len(self.weights) // 2 - 1 if self.has_rear else len(self.weights) - 1

    def channels_of(self, subcell: int) -> list[int]:
        """Return the channels of a subcell's photocurrent: the front's, followed by any of the rear."""
        return [1 + subcell + face * self.subcell_count for face in range(1 + self.has_rear)]

    def photocurrents(self, channels: Floats) -> Floats:
        """Return each subcell's photocurrent from both faces, given values whose first index is the channel."""
        return np.array([channels[self.channels_of(subcell)].sum(axis=0) for subcell in range(self.subcell_count)])

    def channel(self, index: int) -> Profile:
        return Mixture(self.weights[index], self.parts)

    @property
    def shape(self) -> Profile:
        """The irradiance, which determines the light's symmetry and its spots."""
        return self.channel(0)

    def on_cell(self, cell: shapely.Polygon) -> Floats:
        """Return the integral of each channel over the cell."""
        return np.asarray(self.weights @ [integral_within(part, cell) for part in self.parts])


class _Beams(NamedTuple):
    """The light on one face, before it is scaled."""

    parts: list[Beam]
    weights: Floats
    """The weight of each part in each channel."""
    is_absolute: bool = False
    """Whether the parts have the irradiance's own unit."""
    lines: tuple[Floats, Floats] | None = None
    """The wavelengths [m] and their powers, if the light consists of those in place of a spectrum."""


def sample_cell(cell: shapely.Polygon, profiles: Sequence[Profile]) -> tuple[Floats, Callable[[Profile], Floats]]:
    """Divide the cell into pieces on which the profiles are nearly constant.

    Return the pieces' areas [m2], and a function that averages a profile over each piece.
    """
    x, y, inside = grid_over(cell, Mixture(np.ones(len(profiles)), profiles), 32)
    areas, is_used = np.outer(np.diff(x), np.diff(y)), inside > 0
    return (areas * inside)[is_used], lambda profile: (profile.integrate(x, y) / areas)[is_used]


def illuminate_face(design: Design, is_rear: bool, cell: shapely.Polygon, max_shapes: int) -> Illumination:
    light = design.light.on_rear if is_rear else design.light
    assert light is not None
    section = ("light", "rear") if is_rear else ("light",)
    spectra = Spectra(design, light, is_rear, source_of(design).folder)
    spectra.check_photocurrents()
    with within(*section, *_PROFILE):
        beams = _beams(cell, spectra)
    yields = spectra.yields_of_lines(*beams.lines) if beams.lines else spectra.yields_of_spectrum()
    with within(*section):
        face = _on_face(spectra, beams, cell, max_shapes)
    as_named = source_of(design).as_named
    return replace(face, quantum_yields=(yields,), notes=as_named(face.notes), warnings=as_named(face.warnings))


def illuminate(design: Design, cell: shapely.Polygon, max_shapes: int) -> Illumination:
    front = illuminate_face(design, False, cell, max_shapes)
    if design.light.rear is None:
        return front
    rear = illuminate_face(design, True, cell, max_shapes)
    # The rows are the irradiance on both faces, the photocurrents from each face, and the irradiance on the rear.
    on_front, on_rear = front.weights, rear.weights
    weights = np.block(
        [
            [on_front[:1], on_rear[:1]],
            [on_front[1:], 0 * on_rear[1:]],
            [0 * on_front[1:], on_rear[1:]],
            [0 * on_front[:1], on_rear[:1]],
        ]
    )
    received = np.array([face.on_cell(cell)[0] for face in (front, rear)])
    sent = received / np.maximum([1 - front.spill, 1 - rear.spill], _LEAST_LIGHT)
    return Illumination(
        [*front.parts, *rear.parts],
        weights,
        float(1 - received.sum() / sent.sum()) if sent.any() else front.spill,
        (*front.notes, *map(_at_rear, rear.notes)),
        (*front.warnings, *map(_at_rear, rear.warnings)),
        has_rear=True,
        quantum_yields=front.quantum_yields + rear.quantum_yields,
    )


def _at_rear(message: str) -> str:
    return "at the rear, " + re.sub(r"\blight\.(?=suns|power|one_sun|shadow)", "light.rear.", message)


def _on_face(spectra: Spectra, unscaled: _Beams, cell: shapely.Polygon, max_shapes: int) -> Illumination:
    light = spectra.light
    beams, weights, is_absolute, _ = unscaled
    on_cell = np.array([integral_within(beam.profile, cell) for beam in beams])
    totals = np.array([own if beam.total is None else beam.total for beam, own in zip(beams, on_cell, strict=True)])
    received, whole = float(weights[0] @ on_cell), float(weights[0] @ totals)
    # An offset moves a beam and never brightens it, so the level is that of the beam in its own place.
    unmoved = [own if beam.unmoved is None else beam.unmoved for beam, own in zip(beams, on_cell, strict=True)]
    aimed = float(weights[0] @ unmoved)

    if light.power is not None:
        _require_light(whole, 0.0, spectra)
        scale = light.power / whole
    elif light.suns is None and light.lux is None and is_absolute:
        _require_light(max(aimed, received), whole, spectra)
        scale = 1.0
    elif 0 in (light.suns, light.lux) and whole > 0:
        scale = 0.0
    else:
        if received > max(_MOST_GAIN * aimed, _LEAST_LIGHT * whole):
            raise DesignError(
                "brings most of the light onto the cell, but `suns` is the light before the beam moves; place the beam "
                "with the profile's own `center` or `offset`, or give its `power`",
                ("offset",),
            )
        _require_light(aimed, whole, spectra)
        scale = spectra.irradiance * cell.area / aimed
    if (suns := scale * received / (light.one_sun * cell.area)) > _MOST_SUNS:
        raise DesignError(
            f"the light puts {suns:.3g} suns on the cell, over the limit of {_MOST_SUNS:g}; check the units"
        )
    if received <= _LEAST_LIGHT * whole:
        scale = 0.0
        spectra.warnings.append("the beam misses the cell, so the cell is dark")
    spill = max(1 - received / whole, 0.0)
    illumination = Illumination(
        [beam.profile for beam in beams], scale * weights, spill, tuple(spectra.notes), tuple(spectra.warnings)
    )
    if light.shadow:
        illumination = _with_shadow(illumination, light.shadow, cell, max_shapes)
    if light.homogenize:
        return replace(illumination, parts=[Profile()], weights=illumination.on_cell(cell)[:, None] / cell.area)
    return illumination


def _require_light(part: float, whole: float, spectra: Spectra) -> None:
    if not part > _LEAST_LIGHT * whole:
        hint = next((warning for warning in spectra.warnings if "cover" in warning), "check its position and its size")
        raise DesignError(f"the beam misses the cell, or holds no light; {hint}", _PROFILE)


def _beams(cell: shapely.Polygon, spectra: Spectra) -> _Beams:
    light, profile = spectra.light, spectra.light.profile
    is_scaled = any(each is not None for each in (light.suns, light.power, light.lux))
    if isinstance(profile, keys.CubeProfile):
        profile = moved(profile, light.offset)
        wavelengths, maps = read_cube(profile, spectra.folder, light.one_sun)
        if light.spectrum is None:
            weights = spectra.of_bands_in_watts(wavelengths)
        else:
            weights = _per_unit_total(spectra.of_bands_in_spectrum(wavelengths), [m.total for m in maps], "files")
        is_absolute = maps[0].unit is not None and light.spectrum is None
        _report(maps, profile, cell, spectra, has_scale=is_scaled or is_absolute)
        watts = np.array([flux_map.total for flux_map in maps])
        spectra.notes.append(
            f"the cube has {len(maps)} such maps, from {1e9 * wavelengths[0]:.4g} to {1e9 * wavelengths[-1]:.4g} nm"
            + (f", with {watts.sum():.5g} W in all" if maps[0].unit else "")
        )
        # The bands are summed once here, so that a mesh needs only one map for each channel.
        channels = np.tensordot(weights, [flux_map.values for flux_map in maps], axes=1)
        rasters = [place(maps[0], values, profile) for values in channels]
        beams = [map_beam(raster, raster.total, cell, light.offset) for raster in rasters]
        lines = (wavelengths, watts) if light.spectrum is None else None
        return _Beams(beams, np.eye(len(weights)), is_absolute, lines)
    if isinstance(profile, keys.BandsProfile):
        bands = sorted(enumerate(profile.bands), key=lambda item: item[1].wavelength)
        wavelengths = np.array([band.wavelength for _, band in bands])
        if not np.diff(wavelengths).all():
            raise DesignError("two bands have the same wavelength", ("bands",))
        beams = []
        for index, band in bands:
            with within("bands", index, "profile"):
                beams.append(_beam(band.profile, cell, spectra, needs_unit=False))
        totals = [integral_within(beam.profile, cell) if beam.total is None else beam.total for beam in beams]
        return _Beams(beams, _per_unit_total(spectra.of_bands_in_spectrum(wavelengths), totals, "bands"))
    beam = _beam(profile, cell, spectra, needs_unit=not is_scaled)
    return _Beams([beam], spectra.of_bands_in_spectrum(np.ones(1)), isinstance(profile, keys.MapProfile))


def _per_unit_total(weights: Floats, totals: list[float], key: str) -> Floats:
    if not all(totals):
        raise DesignError(f"band {totals.index(0) + 1}, counted from the shortest wavelength, holds no light", (key,))
    return np.asarray(weights / totals)


def _beam(profile: object, cell: shapely.Polygon, spectra: Spectra, needs_unit: bool) -> Beam:
    offset = spectra.light.offset
    if not isinstance(profile, keys.MapProfile):
        return shape_beam(profile, cell, offset)
    profile = moved(profile, offset)
    flux_map = read_map(spectra.folder / profile.file, profile, spectra.light.one_sun)
    _report([flux_map], profile, cell, spectra, has_scale=flux_map.unit is not None or not needs_unit)
    return map_beam(place(flux_map, flux_map.values, profile), flux_map.total, cell, offset)


def _report(maps: list[FluxMap], profile: MapKeys, cell: shapely.Polygon, spectra: Spectra, has_scale: bool) -> None:
    if not has_scale:
        cause = "the spectrum sets only the bands' shares" if maps[0].unit else f"{Path(maps[0].file).name} has no unit"
        advice = "" if maps[0].unit else ", or the values' `unit`"
        raise DesignError(f"{cause}, so the light has no level; give light.suns or light.power{advice}")
    spectra.notes.append(f"{maps[0].file}: {maps[0].describe()}{describe_placement(profile)}")
    spectra.warnings += [warning for flux_map in maps for warning in flux_map.warnings]
    spectra.warnings += uncovered(maps[0], profile, cell, "is dark")


def draw_shadow(shadow: keys.Shadow, max_shapes: int) -> shapely.Geometry:
    key = ("shadow", "shapes")
    admit_shapes(len(shadow.shapes), max_shapes, key)
    return translate(shapely.union_all(draw_shapes(shadow.shapes, shadow.scale, key)), *shadow.offset)


def _with_shadow(
    illumination: Illumination, shadow: keys.Shadow, cell: shapely.Polygon, max_shapes: int
) -> Illumination:
    shape = cell.envelope.intersection(draw_shadow(shadow, max_shapes))
    if not shape.intersection(cell).area:
        return replace(illumination, warnings=(*illumination.warnings, "light.shadow lies outside the cell"))
    if not (shadow.transmission or cell.difference(shape).area):
        illumination = replace(illumination, warnings=(*illumination.warnings, "light.shadow covers the whole cell"))
    # Lines on the shadow's own corners keep its straight edges sharp.
    corners = shapely.get_coordinates(shape)
    corners = np.vstack([shapely.get_coordinates(cell.envelope), corners if len(corners) < 500 else corners[:0]])
    x, y = (sampling_lines(illumination.shape, axis, corners[:, axis], 800) for axis in range(2))
    passed = 1 - (1 - shadow.transmission) * areas_within(shape, x, y) / np.outer(np.diff(x), np.diff(y))
    channels = range(len(illumination.weights)) if len(illumination.parts) > 1 else ()
    profiles = [illumination.channel(index) for index in channels] or illumination.parts
    screen = Mixture((1.0, shadow.transmission - 1), (Profile(), Inside(to_multipolygon(shape))))
    parts = [Drawn.of(Raster.of_integrals(x, y, passed * each.integrate(x, y)), each, screen) for each in profiles]
    return replace(illumination, parts=parts, weights=np.eye(len(parts)) if channels else illumination.weights)
