"""The physical cell of a design, before any mesh is chosen."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, require_method
from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.cell.back_contact_materials import materials_of
from gridsim.cell.fields.illumination import Illumination, illuminate, sample_cell
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.patches import Patch, patches_of
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.cell.metallisation.build import build_layout
from gridsim.cell.models import Models
from gridsim.cell.voids.cell_voids import CellVoids, voids_of
from gridsim.circuit.lumped import LumpedCell
from gridsim.design.defects import Shunt
from gridsim.design.design import Design, source_of
from gridsim.design.interconnect import Monolithic
from gridsim.design.quantities import Quantity
from gridsim.errors import DesignError
from gridsim.mesh.partition import Partition, partition_layout
from gridsim.mesh.regions import ACTIVE, scribe_of, shadow_of
from gridsim.mesh.samples import rasters_in, sharp_fields
from gridsim.simulation.carriers.field import CarrierField, with_carriers
from gridsim.simulation.carriers.fit import Errors
from gridsim.simulation.carriers.sections import Sections, sections_of
from gridsim.simulation.carriers.surroundings import Surroundings, surroundings_of
from gridsim.simulation.device.cost import cell_cost, metal_cost, silver_mass
from gridsim.simulation.device.feasibility import efficiency_of, require_feasible
from gridsim.simulation.device.heat_sink import HeatSink
from gridsim.simulation.device.ideal_cell import ideal_cell_of
from gridsim.simulation.device.layers import stack_of
from gridsim.simulation.device.metal_amount import MetalAmount, Survey, finger_coverage, front_amount, rear_amount
from gridsim.simulation.device.method import screens_for
from gridsim.simulation.device.stack import Stack


@dataclass(frozen=True)
class Device:
    layout: Layout
    survey: Survey
    given_materials: Materials
    """The design's values, with its regions and maps. `materials` adds what follows from the light."""
    light: Illumination
    voids: CellVoids
    heat_sink: HeatSink | None
    fields: Profile
    """All the fields that must share a mirror line with the layout before a mesh may use that line."""
    layout_warnings: tuple[str, ...]
    sections: Sections | Surroundings | None
    """The cross-sections of the base, if its carriers move or its current spreads."""
    tolerance: float
    """That of the whole solve, of which the cross-sections take a share."""
    follows_voids: bool = False
    """Whether the partition follows the rims of the voids in the solder."""

    @property
    def design(self) -> Design:
        return self.given_materials.design

    @property
    def partition(self) -> Partition:
        """The layout's triangles, which only a device that was built for the mesh has."""
        assert isinstance(self.survey, Partition)
        return self.survey

    @cached_property
    def stack(self) -> Stack:
        return stack_of(self.design, self.layout)

    def __getstate__(self) -> dict[str, object]:
        """The stack holds functions, so another process makes it again."""
        return {name: value for name, value in vars(self).items() if name != "stack"}

    @cached_property
    def materials(self) -> Materials:
        if self.sections is None:
            return self.given_materials
        materials = with_carriers(
            self.given_materials, self.sections, self.light, self.layout.cell, self.ideal_cell, self.tolerance
        )
        if not materials.models.wafer:
            return materials
        if isinstance(self.sections, Surroundings):
            front, rear = self.sections.finger_coverages
        else:
            front, rear = (
                finger_coverage(self.survey, is_rear) * self.sections.narrow_crossings(is_rear)
                for is_rear in (False, True)
            )
        return replace(materials, finger_coverages=(front, rear))

    @property
    def carriers(self) -> CarrierField | None:
        return cast(CarrierField | None, self.materials.carriers)

    @property
    def carrier_errors(self) -> Errors:
        return self.carriers.errors if self.carriers else Errors()

    def scaled(self, quantity: Quantity, factor: float) -> "Device":
        """Return the device in which one value is multiplied everywhere, and all that is derived from it follows."""
        materials = self.given_materials
        patch = Patch(quantity.key, Profile(), factor, is_factor=True, is_defect=False)
        materials = replace(materials, patches=replace(materials.patches, items=(patch, *materials.patches.items)))
        if quantity.value and materials.models.wafer:
            changed = self.design.replace({quantity.path: quantity.scalar.written(factor * quantity.value, 15)})
            materials = replace(materials, models=Models.of(changed))
        return replace(self, given_materials=materials)

    @cached_property
    def area(self) -> float:
        return self.survey.area

    @cached_property
    def front_metal(self) -> MetalAmount:
        return front_amount(self.materials, self.survey)

    @cached_property
    def rear_metal(self) -> MetalAmount | None:
        return rear_amount(self.materials, self.survey)

    @property
    def coverage(self) -> float:
        return self.front_metal.coverage

    @property
    def metal_volume(self) -> float:
        return self.front_metal.volume or 0.0

    @property
    def metal_mass(self) -> float | None:
        """The mass [kg] of all grids, and of a whole rear sheet if its density is known. It is None without them."""
        front, rear = self.front_metal.mass, self.rear_metal and self.rear_metal.mass
        if self.survey.conductor_areas(is_rear=True) is not None and (front is None or rear is None):
            return None
        return None if front is None and rear is None else (front or 0) + (rear or 0)

    @property
    def cost(self) -> float | None:
        """That of the cell in the currency of the design's `prices`, or None if it has none."""
        return cell_cost(self.design, self.layout, self.area, (self.front_metal, self.rear_metal))

    @property
    def front_metal_cost(self) -> float:
        return metal_cost(self.design, (self.front_metal,))

    def metal_figures(self) -> dict[str, Any]:
        """Return those result keys about the metal and the cost that apply."""
        totals = {"silver_mass": silver_mass(self.design, (self.front_metal, self.rear_metal)), "cost": self.cost}
        return self._amounts() | {key: value for key, value in totals.items() if value is not None}

    def _amounts(self) -> dict[str, Any]:
        rear = self.rear_metal
        if self.design.back_contact and rear:
            return _of_polarities(self.front_metal, rear)
        masses = {"": self.metal_mass, "front_": self.front_metal.mass, "rear_": rear and rear.mass}
        figures = {f"{face}metal_mass": mass for face, mass in masses.items() if mass is not None}
        of_rear = {"rear_coverage": rear.coverage, "rear_metal_volume": rear.volume} if rear else {}
        of_front = {"coverage": self.coverage, "metal_volume": self.metal_volume}
        return of_front | {key: value for key, value in of_rear.items() if value is not None} | figures

    @cached_property
    def rasters(self) -> list[Raster]:
        """The maps that may change a material value or the light within one element."""
        return rasters_in([*self.materials.patches.profiles, *self.light.parts])

    @cached_property
    def part_totals(self) -> Floats:
        """The integral over the cell of each part of the light."""
        return np.array([integral_within(part, self.layout.cell) for part in self.light.parts])

    @cached_property
    def _light_totals(self) -> Floats:
        """The integral over the cell of each of the light's channels, in watts or in amperes."""
        return np.asarray(self.light.weights @ self.part_totals)

    @property
    def power_on_cell(self) -> float:
        return float(self._light_totals[0])

    @property
    def suns(self) -> float:
        """The mean irradiance on the cell, in suns."""
        return self.power_on_cell / (self.design.light.one_sun * self.area)

    @cached_property
    def peak_irradiance(self) -> float:
        return float(sample_cell(self.layout.cell, [self.light.shape])[1](self.light.shape).max())

    @property
    def peak_to_mean(self) -> float:
        return self.peak_irradiance * self.area / self.power_on_cell if self.power_on_cell else 1.0

    @cached_property
    def ideal_cell(self) -> LumpedCell:
        """The cell with no metal, no resistance and no defects. With a mount, it is at the sink's temperature."""
        return self.ideal_cell_at(None)

    def ideal_cell_at(self, temperature_field: Profile | None) -> LumpedCell:
        materials = replace(self.given_materials, temperature_field=temperature_field)
        return ideal_cell_of(materials, self.light, self.layout.cell, self._light_totals)

    @cached_property
    def unshaded_totals(self) -> Floats:
        """The approximate integral of each of the light's channels over the area that its face leaves unshaded."""
        light = self.light
        of_rear = light.weights[1 + light.subcell_count :]
        totals = [self.survey.unshaded(part, bool(of_rear[:, i].any())) for i, part in enumerate(light.parts)]
        return np.asarray(light.weights @ np.array(totals))

    @property
    def rear_share_of_shading(self) -> float:
        """The fraction of the limiting subcell's shaded photocurrent that the rear's metal blocks."""
        limiting = int(self.light.photocurrents(self._light_totals).argmin())
        blocked = (self._light_totals - self.unshaded_totals)[self.light.channels_of(limiting)].clip(0)
        return float(blocked[1:].sum() / (blocked.sum() or 1))

    def at_suns(self, suns: float) -> dict[str, float]:
        """Return the changes to the design that give both faces together this concentration, in their present ratio."""
        if not self.light.has_rear:
            return {"light.suns": suns}
        rear_share = float(self._light_totals[-1]) / (self.power_on_cell or np.inf)
        return {"light.suns": suns * max(1 - rear_share, 0), "light.rear.suns": suns * rear_share}

    @cached_property
    def delivers_power(self) -> bool:
        """Whether the ideal cell still delivers power when the metal's shadow is subtracted from its light."""
        shares = self.light.photocurrents(self.unshaded_totals) / np.maximum(
            self.light.photocurrents(self._light_totals), 1e-300
        )
        junctions = zip(self.ideal_cell.junctions, shares.tolist(), strict=True)
        cell = LumpedCell(tuple(replace(j, photocurrent=j.photocurrent * share) for j, share in junctions))
        return cell.delivers_power and self.blocking_stripe is None

    @cached_property
    def blocking_stripe(self) -> int | None:
        """The number of a module's stripe that is dark and passes no current in reverse, if there is one."""
        scribes, ideal = self.layout.scribes, self.ideal_cell
        if scribes is None or not ideal.delivers_power:
            return None
        triangulation = self.partition.triangulation
        is_lit = (scribe_of(triangulation.kinds) == ACTIVE) & ~shadow_of(triangulation.kinds)
        amounts = self.light.shape.at(triangulation.centres) * triangulation.areas * is_lit
        light = np.bincount(scribes.cell_at(triangulation.centres), amounts)
        laws = (self.materials.law(subcell, 0.0) for subcell in range(self.materials.subcell_count))
        reverse = np.array([-ideal.v_oc * light.size])
        with np.errstate(over="ignore"):
            passed = min(-float(law.dark_response(reverse).current[0]) for law in laws) * self.area
        is_blocked = light.min() <= 1e-7 * light.max() and passed <= 1e-7 * ideal.current_scale
        dark = np.flatnonzero(light <= 1e-7 * light.max()).tolist() if is_blocked else []
        return next((number for number in dark if not self._may_leak(scribes.outline_of(number))), None)

    def _may_leak(self, stripe: BaseGeometry) -> bool:
        """Return whether a scribe or a defect may carry current past a stripe."""
        keys = self.design.interconnect
        areas = (self.layout.defects.get(index, np.array([stripe])) for index in range(len(self.design.defects)))
        in_stripe = [
            each for each, own in zip(self.design.defects, areas, strict=True) if shapely.intersects(own, stripe).any()
        ]
        return bool(isinstance(keys, Monolithic) and (keys.p1_resistance or keys.p3_resistance)) or any(
            isinstance(each, Shunt) or re.search("shunt|breakdown|p[13]_", getattr(each, "of", ""))
            for each in in_stripe
        )

    @property
    def terminal_current(self) -> float:
        """The approximate short-circuit current [A] under the design's light or, in the dark, at one sun."""
        current = self.ideal_cell.limiting_current or self.one_sun_current
        return current * max(1 - self.coverage, 0.01) / self.design.cell_count

    @property
    def one_sun_current(self) -> float:
        """The approximate photocurrent [A] at one sun."""
        given = [junction.photocurrent for junction in self.design.stack if junction.photocurrent]
        measured = (curves for curves in self.materials.models.curves if curves and curves.has_photocurrent)
        given = given or [float(each.photocurrent_per_sun(1.0, self.materials.temperature)) for each in measured]
        return min(given, default=TYPICAL_CURRENT_DENSITY) * self.area


def _of_polarities(p: MetalAmount, n: MetalAmount) -> dict[str, Any]:
    """Return the result keys about the metal of a back-contact cell, all of which lies on its rear."""
    figures: dict[str, Any] = {"coverage": 0.0, "metal_volume": 0.0, "rear_coverage": p.coverage + n.coverage}
    figures["polarity_coverages"] = {"p": p.coverage, "n": n.coverage}
    if p.volume and n.volume:
        figures["rear_metal_volume"] = p.volume + n.volume
    if p.mass and n.mass:
        figures |= dict.fromkeys(("metal_mass", "rear_metal_mass"), p.mass + n.mass)
        figures["polarity_metal_masses"] = {"p": p.mass, "n": n.mass}
    return figures


def followed_shapes(light: Illumination, materials: Materials) -> Polygons:
    """Return the light's shadows, its beams with sharp edges, and the pixels of coarse maps."""
    of_light = (polygons_of(each.shape) for each in sharp_fields(light.parts) if isinstance(each, Inside))
    return joined(*of_light, materials.patches.pixel_bands)


def single_cell_needed(design: Design) -> DesignError:
    error = DesignError("this needs a single cell; to take one, use --set receiver=null", ("receiver",))
    return source_of(design).locate(error)


def require_one_cell(design: Design) -> None:
    if design.receiver:
        raise single_cell_needed(design)


def build_device(
    design: Design,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    *,
    use_symmetry: bool = True,
    geometry_source: Device | None = None,
    method: Method = "mesh",
    tolerance: float = DEFAULT_TOLERANCE,
) -> Device:
    """Read a design's files and build its cell. A `geometry_source` is a device whose identical layout is reused.

    Raises `DesignError`, with the file and the line, for every error that the schema alone cannot detect.
    """
    require_one_cell(design)
    require_method(method)
    with source_of(design).locating():
        materials = materials_of(design)
        materials.check()
        layout = geometry_source.layout if geometry_source else build_layout(design, max_shapes)
        sections = surroundings_of(design, layout) if design.back_contact else sections_of(design, layout)
        light = illuminate(design, layout.cell, max_shapes)
        materials, voids = replace(materials, patches=patches_of(design, layout)), voids_of(design, layout, max_shapes)
        shapes = [*(shapely.union_all(area) for area in layout.defects.values()), *(v.union for v in voids.all)]
        shapes += _symmetry_markers(layout)
        heat_sink = None
        if design.mount:
            heat_sink = HeatSink(design.mount, layout.cell, voids.in_layers, light.shape, layout.detail_bounds)
            heat_sink.check()
            shapes += heat_sink.footprints
        parts = [light.shape, *materials.patches.profiles, *map(Inside, shapes)]
        fields = Mixture(np.ones(len(parts)), parts)
        source = geometry_source.survey if geometry_source else None
        survey: Survey | None = screens_for(materials, voids, source or layout, method)
        if survey is None and isinstance(source, Partition):
            survey = source
        elif survey is None:
            symmetric = fields if use_symmetry else None
            survey = partition_layout(layout, symmetric, max_unknowns, followed_shapes(light, materials))
        warnings = layout.warnings + survey.warnings
        if isinstance(survey, Partition) and not layout.scribes:
            warnings += survey.graph.check()
    follows_voids = bool(geometry_source and geometry_source.follows_voids)
    device = Device(
        layout, survey, materials, light, voids, heat_sink, fields, warnings, sections, tolerance, follows_voids
    )
    require_feasible(materials, light, layout.cell, heat_sink)
    efficiency_of(design, device.ideal_cell.p_mp, device.power_on_cell)  # Refuses an efficiency above one.
    return device


def _symmetry_markers(layout: Layout) -> Iterator[BaseGeometry]:
    """Yield shapes that have the symmetry of the ribbons' exits, and of each recombining edge."""
    reach = layout.cell.length * np.array([1e-3, 5e-4])  # Oblong markers exclude a diagonal symmetry.
    for face in (face for face in layout.faces if face.wires):
        exits = np.array([wire.start + at * wire.direction for wire in face.wires for at in wire.exits])
        yield shapely.union_all(boxes(*(exits - reach).T, *(exits + reach).T))
    for stretch in layout.edges:
        yield shapely.union_all(shapely.buffer(stretch.lines, reach[1], cap_style="flat"))
