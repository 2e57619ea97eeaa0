"""The checks that refuse a cell whose result could not be right, because a value is impossible or is missing."""

from dataclasses import replace

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.scalars import in_suns
from gridsim.cell.fields.illumination import Illumination, sample_cell
from gridsim.cell.fields.patches import Patches
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.region import Inside
from gridsim.cell.junction_materials import PASSIVATED, Surface
from gridsim.cell.junctions.measured import SAME_TEMPERATURE
from gridsim.cell.materials import Materials
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError, KeyPath
from gridsim.simulation.device.heat_sink import HeatSink

# The ratio by which rounded inputs may pass a bound.
_ROUNDING = 1.001
# A curve clearly holds a series resistance if that takes this part of Voc. Noise alone suggests less.
_CLEAR_RESISTANCE = 0.01
_LARGEST_SHIFT_ERROR = 0.03
_SURFACES = (PASSIVATED, Surface(is_selective=True), Surface(under_metal=True))


def efficiency_of(design: Design, p_mp: float, power_on_cell: float) -> float:
    """Return the ratio of two powers [W], or refuse a cell that gives more than it receives."""
    if p_mp > power_on_cell:
        error = DesignError(
            f"the cell would give {p_mp:.4g} W from {power_on_cell:.4g} W of light; its voltage is too high for its "
            "photocurrent, so check each diode's `j0` and `n`, the photocurrent and `light.one_sun`",
            design.subcells[0].key[:1],
        )
        raise source_of(design).locate(error)
    return p_mp / power_on_cell if p_mp else 0.0


def require_feasible(
    materials: Materials, light: Illumination, cell: shapely.Polygon, heat_sink: HeatSink | None
) -> None:
    """Refuse a cell that breaks the balance of photons, or that lacks a value which its light or its mount needs."""
    design = materials.design
    with source_of(design).locating():
        _require_photons(materials, light, cell)
        _require_emission(materials, light, cell)
        _require_tables(materials, light, cell)
        _require_curves_near_light(materials, light, cell)
        if heat_sink:
            _require_rear_pads(design, heat_sink)
        elif any(materials.models.curves):
            _, sample = sample_cell(cell, materials.temperature_profiles)
            require_measured_temperatures(materials.over(sample))


def require_measured_temperatures(materials: Materials) -> None:
    """Refuse a cell that is warmer or colder than all of a junction's curves, which have no temperature law."""
    coldest = float(np.min(materials.temperature))
    hottest = float(np.max(materials.temperature))
    for (key, _), curves in zip(materials.design.subcells, materials.models.curves, strict=True):
        if curves is None:
            continue
        for reached in (hottest, coldest):
            nearest = float(np.clip(reached, curves.temperatures[0], curves.temperatures[-1]))
            if abs(reached - nearest) > SAME_TEMPERATURE:
                error = DesignError(
                    f"the cell reaches {reached:.5g} K, but the nearest curve was measured at {nearest:.5g} K; solve "
                    "the cell at that temperature, add a curve, or use the diodes that `gridsim fit` finds",
                    (*key, "curve"),
                )
                raise source_of(materials.design).locate(error)


def _everywhere(materials: Materials, cell: shapely.Polygon, words: tuple[str, ...]) -> Materials:
    """Return the materials in each region and each pixel that changes a key with one of these words."""
    items = tuple(patch for patch in materials.patches.items if set(words) & set(patch.key))
    if not items:
        return materials
    patches = Patches(items)
    _, on_pixels = sample_cell(cell, patches.profiles)
    # Each piece that the regions cut out of each other has a point, however small it is.
    rims = shapely.union_all([each.shape.boundary for each in patches.profiles if isinstance(each, Inside)])
    in_regions = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(shapely.polygonize([rims]))))

    def sample(profile: Profile) -> Floats:
        return np.concatenate([on_pixels(profile), profile.at(in_regions)])

    return replace(materials, patches=patches).over(sample)


def _peak(profile: Profile, cell: shapely.Polygon) -> float:
    _, sample = sample_cell(cell, [profile])
    return float(sample(profile).max())


def _require_photons(materials: Materials, light: Illumination, cell: shapely.Polygon) -> None:
    """Refuse photocurrents that together need more than one electron from each photon on a face."""
    design = materials.design
    local = _everywhere(materials, cell, ("photocurrent", "rear_photocurrent"))
    for is_rear, yields in zip((False, True), light.quantum_yields, strict=False):
        plain = sum(own * materials.photocurrent_factor(subcell, is_rear) for subcell, own in enumerate(yields))
        patched = sum(own * local.photocurrent_factor(subcell, is_rear) for subcell, own in enumerate(yields))
        if (most := np.max(patched)) <= _ROUNDING:
            continue
        needs = f"{'rear ' * is_rear}photocurrent needs {most:.3g} electrons from each photon of the light"
        if np.max(plain) <= _ROUNDING:
            raise DesignError(f"where a region or a map raises it, the {needs}", ("defects",))
        face = design.light.on_rear if is_rear else design.light
        assert face is not None
        raise DesignError(
            f"the {'summed ' * (len(yields) > 1)}{needs}. A photocurrent is that of one sun, here "
            f"{face.one_sun / 10:.4g} mW/cm2 (`light.one_sun`) of `light.spectrum`; give the one under that light, or "
            "a `response`, and change the intensity with `light.suns`. For a laser, give `light.wavelength`",
            _photocurrent_key(design, int(np.argmax(yields)), is_rear),
        )


def _photocurrent_key(design: Design, subcell: int, is_rear: bool) -> KeyPath:
    key, junction = design.subcells[subcell]
    names = ("rear_photocurrent", "rear_response") if is_rear else ("photocurrent", "response", "curve")
    return (*key, next(name for name in names if getattr(junction, name) is not None))


def _require_emission(materials: Materials, light: Illumination, cell: shapely.Polygon) -> None:
    """Refuse a subcell that couples more photons into the next than it has recombinations, at open circuit."""
    design = materials.design
    for above, (key, junction) in enumerate(design.subcells[1:]):
        if not junction.coupling_j0:
            continue
        local = _everywhere(materials, cell, ("diodes", "coupling_j0"))
        photocurrent = sum(_peak(light.channel(channel), cell) for channel in light.channels_of(above))
        current = photocurrent or TYPICAL_CURRENT_DENSITY
        suns = _peak(light.shape, cell) / design.light.one_sun
        for values, where in ((materials, ""), (local, " within a region or a map")):
            ratio = max(_coupled_share(values, above, current, suns, surface) for surface in _SURFACES)
            if ratio > _ROUNDING:
                raise DesignError(
                    f"couples {ratio:.3g} times the light that the subcell above can emit{where}; the emission is "
                    "part of that subcell's recombination, so keep this below the J0 of its diode with n = 1",
                    (*key, "coupling_j0"),
                )


def _coupled_share(materials: Materials, subcell: int, current: float, suns: float, surface: Surface) -> float:
    """Return the largest ratio of coupled photons to recombinations, where the former amount to `current` [A/m2]."""
    emission = materials.emission_law(subcell)
    assert emission is not None
    (coupled,) = emission.paths
    assert isinstance(coupled, DiodeLaw)
    strength = np.maximum(np.atleast_1d(coupled.saturation_current), 1e-200)
    voltage = coupled.modified_ideality * np.log1p(current / strength)
    paths = materials.law(subcell, suns, surface).ideal.paths
    with np.errstate(over="ignore", divide="ignore"):
        recombining = sum((path.respond(voltage).current for path in paths), np.zeros(1))
        return float(np.max(current / recombining))


def _require_tables(materials: Materials, light: Illumination, cell: shapely.Polygon) -> None:
    """Refuse a light that is brighter than the last row of a table over concentration."""
    design = materials.design
    ends: dict[KeyPath, float] = {}
    for (key, junction), linearity in zip(design.subcells, materials.models.linearities, strict=True):
        for index, diode in enumerate(junction.diodes):
            if diode.table and len(diode.table) > 1:
                ends[*key, "diodes", index, "table"] = diode.table[-1].suns
        if linearity:
            ends[*key, "linearity"] = linearity.suns[-1]
    for place, end in ends.items():
        peak = _peak(light.shape, cell) / design.light.one_sun
        if peak > _ROUNDING * end:
            raise DesignError(f"ends at {in_suns(end)}, but the light reaches {peak:.4g}; add a row for that", place)


def _require_curves_near_light(materials: Materials, light: Illumination, cell: shapely.Polygon) -> None:
    """Refuse to shift a curve to another light, where its series resistance makes the voltage clearly wrong."""
    design = materials.design
    for (key, _), curves in zip(design.subcells, materials.models.curves, strict=True):
        for series in curves.series if curves else ():
            suns = float(light.on_cell(cell)[0]) / (design.light.one_sun * cell.area)
            if not suns or series[0].suns <= suns <= series[-1].suns:
                continue
            nearest = series[0] if suns < series[0].suns else series[-1]
            if not nearest.suns or nearest.resistive_share < _CLEAR_RESISTANCE:
                continue
            error = nearest.resistive_share * abs(suns / nearest.suns - 1)
            if error > _LARGEST_SHIFT_ERROR:
                raise DesignError(
                    f"holds series resistance, so shifting it from {nearest.suns:.4g} to {in_suns(suns)} would move "
                    f"the voltage by about {100 * error:.2g} %; add a curve near that light, or use the diodes that "
                    "`gridsim fit` finds",
                    (*key, "curve"),
                )


def _require_rear_pads(design: Design, heat_sink: HeatSink) -> None:
    if design.rear and not design.interconnect and not design.rear.pads and heat_sink.overhung is not None:
        raise DesignError(
            f"missing; mount.layers.{heat_sink.overhung} is smaller than the cell, so say where the rear is soldered",
            ("rear", "pads"),
        )
