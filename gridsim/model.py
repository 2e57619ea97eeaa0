"""A design made ready to solve: the stages from geometry to network, at any level of refinement. Internal."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.constants import TYPICAL_CURRENT_DENSITY, Floats
from gridsim.design.design import Design, source_of
from gridsim.fields.illumination import Illumination, illuminate
from gridsim.geometry.build import build_layout
from gridsim.geometry.layout import Layout
from gridsim.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.mesh.blocks import OUTSIDE, Blocks, cut_into_blocks
from gridsim.mesh.checks import check_connections
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.tensor import TensorMesher, plan_mesh
from gridsim.network.assembly import assemble
from gridsim.network.materials import Materials, materials_of, thermal_voltage
from gridsim.network.network import Network
from gridsim.solver.lumped import LumpedCell, LumpedJunction


@dataclass(frozen=True)
class Model:
    design: Design
    layout: Layout
    blocks: Blocks
    materials: Materials
    light: Illumination
    layout_warnings: tuple[str, ...]
    resolves_corners: bool = False
    use_symmetry: bool = True

    @cached_property
    def mesher(self) -> TensorMesher:
        return plan_mesh(
            self.blocks,
            self.light.shape,
            self._collection_length(),
            len(self.materials.junctions),
            grade_all=self.resolves_corners,
            use_symmetry=self.use_symmetry,
        )

    def with_resolved_corners(self) -> "Model":
        """On meshes that are graded towards every corner: far larger, but right to any tolerance."""
        return replace(self, resolves_corners=True)

    def discretise(self, level: float) -> tuple[Mesh, Network]:
        mesh = self.mesher.mesh(level)
        return mesh, assemble(mesh, self.layout, self.materials, *self.light_on(mesh))

    def light_on(self, mesh: Mesh) -> tuple[Floats, list[Floats]]:
        """The suns, and each junction's photocurrent, integrated over each corner of each element and its images."""
        channels = np.zeros((len(self.light.weights), *mesh.corners.shape))
        for weights, part in zip(self.light.weights.T, self.light.parts, strict=True):
            channels += weights[:, None, None] * (mesh.grid.integrate(part) * mesh.copies)
        factors = [junction.photocurrent_factor for junction in self.materials.junctions]
        return channels[0] / self.design.light.one_sun, [
            f * channel for f, channel in zip(factors, channels[1:], strict=True)
        ]

    @cached_property
    def area(self) -> float:
        return float(self.blocks.areas[self.blocks.conductor != OUTSIDE].sum())

    @property
    def coverage(self) -> float:
        return float(self.blocks.areas[self.blocks.covered].sum()) / self.area

    @property
    def metal_volume(self) -> float:
        covered = self.blocks.covered
        return float(self.blocks.areas[covered] @ np.array(self.layout.thicknesses)[self.blocks.conductor[covered]])

    @cached_property
    def _light_totals(self) -> Floats:
        return self.light.on_cell(self.layout.cell)

    @cached_property
    def _light_samples(self) -> tuple[Floats, Floats]:
        areas, irradiance = self.light.samples(self.layout.cell)
        return areas, irradiance / self.design.light.one_sun

    @property
    def power_on_cell(self) -> float:
        return float(self._light_totals[0])

    @property
    def peak_to_mean(self) -> float:
        peak = float(self._light_samples[1].max()) * self.design.light.one_sun
        return peak * self.area / self.power_on_cell if self.power_on_cell else 1.0

    @cached_property
    def bare(self) -> LumpedCell:
        """The cell with no metal and no resistance."""
        return self._lumped(self._light_totals[1:])

    @cached_property
    def delivers_power(self) -> bool:
        is_lit = (self.blocks.conductor != OUTSIDE) & ~self.blocks.shaded
        unshaded = np.array([part.integrate(*self.blocks.lines)[is_lit].sum() for part in self.light.parts])
        return self._lumped(self.light.weights[1:] @ unshaded).delivers_power

    def _lumped(self, photocurrents: Floats) -> LumpedCell:
        areas, suns = self._light_samples
        return LumpedCell(
            tuple(
                LumpedJunction.of_areas(
                    [(material.law(suns), areas)], material.photocurrent_factor * float(photocurrent)
                )
                for material, photocurrent in zip(self.materials.junctions, photocurrents, strict=True)
            )
        )

    @property
    def one_sun_current(self) -> float:
        """About the photocurrent of one sun."""
        given = [junction.photocurrent for junction in self.design.stack.values() if junction.photocurrent]
        return min(given, default=TYPICAL_CURRENT_DENSITY) * self.area

    @property
    def warnings(self) -> tuple[str, ...]:
        messages = [*self.layout_warnings, *self.materials.warnings, *self.light.warnings]
        emitter, metal = (
            self.materials.junctions[0].sheet_resistance,
            self.materials.metal_resistivity / max(self.layout.thicknesses),
        )
        if metal > emitter > 1:
            messages.append(
                f"the metal, at {metal:.3g} ohm/sq, conducts worse than the emitter; check metal.resistivity"
            )
        peak, table_end = self._light_samples[1].max(), min(j.most_suns for j in self.materials.junctions)
        if peak > 1.001 * table_end:
            messages.append(
                f"the light reaches {peak:.4g} suns, but a diode's table ends at {table_end:.4g}; its last row is used"
            )
        if max(self.bare.photocurrents) > 0 and not self.bare.delivers_power:
            dark = int(np.argmin(self.bare.photocurrents)) + 1
            messages.append(
                f"junction {dark} of the stack has next to no photocurrent and no shunt, so it blocks the others"
            )
        return tuple(messages)

    def _collection_length(self) -> float:
        """The distance from metal [m] at which a shorted cell's emitter reaches open circuit, and stops collecting.

        In the dark, it is how far the current at the end of the curve spreads.
        """
        junctions = self.materials.junctions
        if junctions[0].sheet_resistance == 0:
            return math.inf
        if self.bare.delivers_power:
            current = self.peak_to_mean * (min(self.bare.photocurrents) or self.bare.maximum_power_point[1])
            voltage = self.bare.dark_voltage(current)
        else:
            current = self.one_sun_current
            voltage = min(self.bare.dark_voltage(current), 2 * thermal_voltage(self.materials.temperature))
        series = sum(sum(junction.series.values()) for junction in junctions)
        return math.sqrt((2 * voltage * self.area / current + 4 * series) / junctions[0].sheet_resistance)


def build_model(
    design: Design, max_unknowns: int = MAX_UNKNOWNS, max_shapes: int = MAX_SHAPES, *, use_symmetry: bool = True
) -> Model:
    """Raises `DesignError`, with its file and line, for all that the schema alone cannot see."""
    with source_of(design).locating():
        materials = materials_of(design)
        layout = build_layout(design, max_shapes)
        blocks = cut_into_blocks(layout, max_unknowns)
        warnings = layout.warnings + check_connections(blocks)
        light = illuminate(design, layout, max_shapes)
    return Model(design, layout, blocks, materials, light, warnings, use_symmetry=use_symmetry)
