"""A design made ready to solve: the stages from geometry to network, at any level of refinement. Internal."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.cell.fields.illumination import Illumination, illuminate, sample_cell
from gridsim.cell.fields.patches import patches_of
from gridsim.cell.fields.polygons import integral_within
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials, thermal_voltage
from gridsim.cell.metallisation.build import build_layout
from gridsim.cell.voids.joints import Joints, joints_of
from gridsim.circuit.description import Circuit, Interface, Region, Sheet
from gridsim.circuit.lumped import LumpedCell, ideal_cell
from gridsim.circuit.network import Network, connect
from gridsim.design.design import Design, source_of
from gridsim.mesh.choice import Mesher, Partition, Plan, cut_layout, plan_mesher
from gridsim.mesh.features import Features
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import sample_mesh, sharp_fields
from gridsim.mesh.spacing import Needs
from gridsim.mesh.tiles import too_many_unknowns
from gridsim.simulation.assembly.averaging import junction_classes
from gridsim.simulation.assembly.compiler import compile_circuit
from gridsim.simulation.assembly.names import GROUND, sheet_above
from gridsim.simulation.assembly.sampling import Sampling, SharpSampling, SmoothSampling
from gridsim.simulation.thermal.heat_sink import Stack

# At level 1, across a cell whose values vary; and at most, for voids that cost power.
_INTERVALS_FOR_FIELDS = 12
_INTERVALS_FOR_VOIDS = 150
_VOID_LOSS_THAT_MATTERS = 2e-5


@dataclass(frozen=True)
class Model:
    design: Design
    layout: Layout
    cut: Partition
    materials: Materials
    light: Illumination
    joints: Joints
    stack: Stack | None
    fields: Profile
    """All that must share a mirror line with the layout for it to be used."""
    layout_warnings: tuple[str, ...]
    max_unknowns: int
    max_shapes: int
    resolves_corners: bool = False
    use_symmetry: bool = True
    widest: float = math.inf
    """The widest interval at level 1."""
    class_width: float = 1.4
    """Samples share a branch only while their dark currents are within this many e-folds of each other."""
    outlines: Polygons = field(default_factory=joined)
    """Of the features of its maps and its light that the meshes follow."""
    like: "Model | None" = None
    """One of the same geometry."""

    @cached_property
    def mesher(self) -> Mesher:
        needs = Needs(self._collection_length(), min(self.widest, self._step_for_fields()), self.resolves_corners)
        rear = self.design.rear
        sheets = self.materials.subcell_count + (0 if rear is None else rear.covers_cell + bool(rear.pattern))
        with source_of(self.design).locating():
            return plan_mesher(
                self.cut,
                Plan(self.fields, self.light.shape, needs, sheets, self.use_symmetry, self.max_unknowns),
                self.like.mesher if self.like else None,
            )

    def require_first_meshes(self, max_unknowns: int) -> None:
        """Refuse a design before any work, if the meshes that every solve needs are too large."""
        if (needed := self.mesher.unknowns(self.mesher.first_levels[-1])) > max_unknowns:
            raise too_many_unknowns(needed, max_unknowns)

    def with_resolved_corners(self) -> "Model":
        """On meshes that are graded towards every corner: far larger, but right to any tolerance."""
        return replace(self, resolves_corners=True)

    def resolving(self, features: Features) -> "Model":
        """On meshes that follow, and are graded towards, the given features of its maps and its light."""
        layout = replace(
            self.layout,
            details=joined(self.layout.details, features.outlines, features.places),
            map_corners=np.vstack([self.layout.map_corners, features.pixel_corners]),
        )
        outlines, fields = joined(self.outlines, features.outlines), self.fields if self.use_symmetry else None
        cut = cut_layout(layout, self.design.mesh, fields, self.max_unknowns, outlines, _shapes_of(self.light))
        widest = min(self.widest, features.widest)
        width = self.class_width * features.class_narrowing
        return replace(self, layout=layout, cut=cut, outlines=outlines, widest=widest, class_width=width, like=None)

    def meshed(self, level: float) -> "Meshed":
        return Meshed.of(self, self.mesher.mesh(level))

    def discretise(self, level: float, heated: Profile | None = None) -> tuple[Mesh, Network]:
        meshed = self.meshed(level)
        return meshed.mesh, meshed.network(heated)

    @cached_property
    def area(self) -> float:
        return self.cut.tiles.area

    @property
    def coverage(self) -> float:
        tiles = self.cut.tiles
        return float(tiles.areas[tiles.covered].sum()) / self.area

    @property
    def metal_volume(self) -> float:
        tiles = self.cut.tiles
        return float(tiles.areas[tiles.covered] @ np.array(self.layout.thicknesses)[tiles.conductor[tiles.covered]])

    @cached_property
    def sharp_fields(self) -> list[Raster | Inside]:
        """The maps and the shapes that may change a material value or the light within one element."""
        return sharp_fields([*self.materials.patches.profiles, *self.light.parts])

    @cached_property
    def part_totals(self) -> Floats:
        """The integral over the cell of each part of the light."""
        return np.array([integral_within(part, self.layout.cell) for part in self.light.parts])

    @cached_property
    def _light_totals(self) -> Floats:
        return np.asarray(self.light.weights @ self.part_totals)

    @property
    def power_on_cell(self) -> float:
        return float(self._light_totals[0])

    @property
    def suns(self) -> float:
        """The mean over the cell."""
        return self.power_on_cell / (self.design.light.one_sun * self.area)

    @cached_property
    def peak_irradiance(self) -> float:
        return float(sample_cell(self.layout.cell, [self.light.shape])[1](self.light.shape).max())

    @property
    def peak_to_mean(self) -> float:
        return self.peak_irradiance * self.area / self.power_on_cell if self.power_on_cell else 1.0

    @cached_property
    def bare(self) -> LumpedCell:
        """The cell with no metal, no resistance and no defects; with a mount, at the sink's temperature."""
        return self.bare_at(None)

    def bare_at(self, heated: Profile | None) -> LumpedCell:
        materials = replace(self.materials.without_defects(), heated=heated)
        has_tables = any(np.isfinite(materials.table_end(level)) for level in range(materials.subcell_count))
        areas, sample = sample_cell(self.layout.cell, [self.light.shape] * has_tables + materials.temperature_profiles)
        materials = materials.over(sample)
        suns = sample(self.light.shape) / self.design.light.one_sun if has_tables else 0.0
        names = [*map(sheet_above, range(materials.subcell_count)), GROUND]
        # Each sheet has one site, so all its area sees one voltage.
        region, junctions = Region(np.zeros(areas.size, dtype=np.intp), areas), []
        for subcell, photocurrent in enumerate(self._light_totals[1:].tolist()):
            factor = materials.photocurrent_factor(subcell)
            if np.ndim(factor):
                factor = np.average(factor, weights=areas * sample(self.light.channel(subcell + 1)) + 1e-300)
            density = float(factor) * photocurrent / areas.sum()
            junctions.append(
                Interface(names[subcell], names[subcell + 1], region, materials.law(subcell, suns), density)
            )
        return ideal_cell(Circuit(tuple(map(Sheet, names)), tuple(junctions), (), names[0], GROUND))

    @cached_property
    def delivers_power(self) -> bool:
        unshaded = np.array([self.cut.unshaded(part) for part in self.light.parts])
        shares = self.light.weights[1:] @ unshaded / np.maximum(self._light_totals[1:], 1e-300)
        junctions = zip(self.bare.junctions, shares.tolist(), strict=True)
        return LumpedCell(
            tuple(replace(j, photocurrent=j.photocurrent * share) for j, share in junctions)
        ).delivers_power

    @property
    def one_sun_current(self) -> float:
        """About the photocurrent of one sun."""
        given = [junction.photocurrent for junction in self.design.stack.values() if junction.photocurrent]
        return min(given, default=TYPICAL_CURRENT_DENSITY) * self.area

    @property
    def notes(self) -> tuple[str, ...]:
        of_voids = (voids.note for voids in self.joints.all if voids.note)
        return (*self.light.notes, *self.layout.notes, *self.materials.patches.notes, *of_voids)

    @property
    def warnings(self) -> tuple[str, ...]:
        materials = self.materials
        messages = [*self.layout_warnings, *materials.warnings, *materials.patches.warnings, *self.light.warnings]
        messages += [warning for voids in self.joints.all for warning in voids.warnings]
        if self.stack and self.design.rear and not self.design.rear.pads and self.stack.overhung is not None:
            messages.append(
                f"mount.layers.{self.stack.overhung} is smaller than the cell, but all of the rear is taken to be "
                "soldered; give rear.pads"
            )
        metal = materials.metal_sheet_resistance(max(self.layout.thicknesses))
        if metal > materials.sheet_resistance(0) > 1:
            messages.append(
                f"the metal, at {metal:.3g} ohm/sq, conducts worse than the emitter; check metal.resistivity"
            )
        peak = self.peak_irradiance / self.design.light.one_sun
        if peak > 1.001 * (table_end := min(map(materials.table_end, range(materials.subcell_count)))):
            messages.append(
                f"the light reaches {peak:.4g} suns, but a diode's table ends at {table_end:.4g}; its last row is used"
            )
        if max(self.bare.photocurrents) > 0 and not self.bare.delivers_power:
            dark = int(np.argmin(self.bare.photocurrents)) + 1
            messages.append(
                f"junction {dark} of the stack has next to no photocurrent and no shunt, so it blocks the others"
            )
        elif self.bare.delivers_power and not self.delivers_power:
            messages.append("the metal or its shadow covers all of the light")
        return tuple(messages)

    @cached_property
    def _typical_state(self) -> tuple[float, float]:
        """A current density and a voltage: at the brightest place or, in the dark, at the end of the curve."""
        if self.bare.delivers_power:
            current = self.peak_to_mean * (min(self.bare.photocurrents) or self.bare.maximum_power_point[1])
            return current / self.area, self.bare.dark_voltage(current)
        current, bend = self.one_sun_current, 2 * float(thermal_voltage(self.materials.temperature))
        return current / self.area, min(self.bare.dark_voltage(current), bend)

    def _collection_length(self) -> float:
        """The distance from metal [m] at which a shorted cell's emitter reaches open circuit, and stops collecting.

        In the dark, it is how far the current at the end of the curve spreads.
        """
        materials, (density, voltage) = self.materials, self._typical_state
        if (emitter := materials.sheet_resistance(0)) == 0:
            return math.inf
        series = sum(sum(materials.series(level).values()) for level in range(materials.subcell_count))
        return math.sqrt((2 * voltage / density + 4 * series) / emitter)

    def _step_for_fields(self) -> float:
        """The widest interval that sees the voids and the maps."""
        size, widths = math.sqrt(self.area), [voids.typical_width / 2 for voids in self.joints.all]
        widths += [0.0 for patch in self.materials.patches.items if isinstance(patch.value, Raster)]
        step = max(min(widths, default=math.inf), size / _INTERVALS_FOR_FIELDS)
        if self.design.rear and (voids := self.joints.solder) and voids.shapes.size:
            # Over a round void the rear metal drops J R d^2 / 32 on average.
            density, voltage = self._typical_state
            drop = density * self.materials.rear_sheet_resistance * voids.typical_width**2 / 32
            if voids.fraction * drop > _VOID_LOSS_THAT_MATTERS * voltage:
                return min(step, max(voids.typical_width / 3, size / _INTERVALS_FOR_VOIDS))
        return step


@dataclass(frozen=True)
class Meshed:
    model: Model
    sampling: Sampling

    @classmethod
    def of(cls, model: Model, mesh: Mesh) -> "Meshed":
        light, one_sun = model.light, model.design.light.one_sun
        weights = light.weights / np.r_[one_sun, np.ones(len(light.weights) - 1)][:, None]
        if not model.sharp_fields:
            channels = np.zeros((len(weights), *mesh.corners.shape))
            for of_part, part in zip(weights.T, light.parts, strict=True):
                channels += of_part[:, None, None] * mesh.integrate(part)
            return cls(model, SmoothSampling(mesh, channels))
        samples = sample_mesh(mesh, model.sharp_fields)
        channels = np.zeros((len(weights), samples.area.size))
        for of_part, part, total in zip(weights.T, light.parts, model.part_totals, strict=True):
            values = samples.means(part)
            # Totals on the cell come from the pixels, and the loss budget closes only if the network has the same.
            channels += of_part[:, None] * (values * (total / (values @ samples.area or 1)))
        return cls(
            model,
            SharpSampling(samples, channels, junction_classes(samples, model.materials, channels, model.class_width)),
        )

    @property
    def mesh(self) -> Mesh:
        return self.sampling.mesh

    @property
    def light(self) -> Floats:
        """The suns, and each junction's photocurrent, integrated over each corner of each element and its images."""
        return self.sampling.corner_light

    def network(self, heated: Profile | None = None) -> Network:
        """`heated` is the temperature, if there is a mount."""
        return connect(self.circuit(heated))

    def circuit(self, heated: Profile | None = None) -> Circuit:
        model = self.model
        return compile_circuit(
            self.sampling, model.layout, replace(model.materials, heated=heated), model.joints.solder
        )


def _shapes_of(light: Illumination) -> Polygons:
    """Its shadows, and its beams with sharp edges."""
    return joined(*(polygons_of(each.shape) for each in sharp_fields(light.parts) if isinstance(each, Inside)))


def build_model(
    design: Design,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    *,
    use_symmetry: bool = True,
    like: Model | None = None,
) -> Model:
    """Raises `DesignError`, with its file and line, for all that the schema alone cannot see.

    `like` has the same geometry, which is then not made again.
    """
    with source_of(design).locating():
        Materials(design).check()
        layout = like.layout if like else build_layout(design, max_shapes)
        light = illuminate(design, layout, max_shapes)
        materials, joints = Materials(design, patches_of(design, layout)), joints_of(design, layout, max_shapes)
        layout = replace(layout, map_corners=materials.patches.pixel_corners)
        shapes = [*(shapely.union_all(area) for area in layout.defects.values()), *(v.union for v in joints.all)]
        if layout.wires:
            # The ribbons' exits must be symmetric too, and never count as so about a diagonal.
            exits, reach = (
                np.array([wire.start for wire in layout.wires if wire.end is None]),
                layout.cell.length * np.array([1e-3, 5e-4]),
            )
            shapes.append(shapely.union_all(boxes(*(exits - reach).T, *(exits + reach).T)))
        stack = None
        if design.mount:
            stack = Stack(design.mount, layout.cell, joints.in_layers, light.shape, layout.detail_bounds)
            stack.check()
            shapes += stack.footprints
        parts = [light.shape, *materials.patches.profiles, *map(Inside, shapes)]
        fields = Mixture(np.ones(len(parts)), parts)
        cut = (
            like.cut
            if like
            else cut_layout(
                layout, design.mesh, fields if use_symmetry else None, max_unknowns, joined(), _shapes_of(light)
            )
        )
        warnings = layout.warnings + cut.warnings + cut.tiles.check()
    return Model(
        design,
        layout,
        cut,
        materials,
        light,
        joints,
        stack,
        fields,
        warnings,
        max_unknowns,
        max_shapes,
        use_symmetry=use_symmetry,
        like=like,
    )
