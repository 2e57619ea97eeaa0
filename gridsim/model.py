"""A design made ready to solve: the stages from geometry to network, at any level of refinement. Internal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridsim.constants import Floats
from gridsim.design.design import Design, source_of
from gridsim.errors import DesignError
from gridsim.fields.light import Profile, light_profile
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
from gridsim.solver.lumped import LumpedCell

# A beam that puts less than this part of its peak on the cell has missed it.
_LEAST_LIGHT = 1e-30
# A dark curve ends at the photocurrent of one sun, or at this where the design gives none.
DARK_CURRENT_DENSITY = 300.0  # A/m2


@dataclass(frozen=True)
class Model:
    design: Design
    layout: Layout
    materials: Materials
    light: Profile
    light_scale: float
    """Suns per unit of the profile."""
    mesher: TensorMesher
    collection_length: float
    area: float
    coverage: float
    metal_volume: float
    warnings: tuple[str, ...]

    @property
    def has_photocurrent(self) -> bool:
        blocks = self.mesher.blocks
        is_lit = (blocks.conductor != OUTSIDE) & ~blocks.shaded
        return bool(
            self.materials.photocurrent * self.light_scale and self.light.integrate(*blocks.lines)[is_lit].any()
        )

    def discretise(self, level: float) -> tuple[Mesh, Network]:
        mesh = self.mesher.mesh(level)
        return mesh, assemble(mesh, self.layout, self.materials, self.suns_on(mesh))

    def with_resolved_corners(self) -> "Model":
        """On meshes that are graded towards every corner: far larger, but right to any tolerance."""
        return replace(self, mesher=plan_mesh(self.mesher.blocks, self.light, self.collection_length, grade_all=True))

    def suns_on(self, mesh: Mesh) -> Floats:
        """The light integrated over each corner of each element and its mirror images, in sun m2."""
        return mesh.grid.integrate(self.light) * (self.light_scale * mesh.copies)


def build_model(
    design: Design,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    *,
    use_symmetry: bool = True,
) -> Model:
    """Raises `DesignError`, with its file and line, for all that the schema alone cannot see."""
    with source_of(design).locating():
        materials = materials_of(design)
        layout = build_layout(design, max_shapes)
        blocks = cut_into_blocks(layout, max_unknowns)
        warnings = layout.warnings + check_connections(blocks)
        areas, inside = blocks.areas, blocks.conductor != OUTSIDE
        area = float(areas[inside].sum())
        light = light_profile(design.light)
        mean_light = float(light.integrate(*blocks.lines)[inside].sum()) / area
        if mean_light < _LEAST_LIGHT:
            raise DesignError("the beam misses the cell; check its centre and its size", ("light", "profile"))
    light_scale = design.light.suns / mean_light
    collection_length = _collection_length(materials, light_scale * _peak(light, blocks))
    metal_areas = areas[blocks.covered]
    return Model(
        design=design,
        layout=layout,
        materials=materials,
        light=light,
        light_scale=light_scale,
        mesher=plan_mesh(blocks, light, collection_length, use_symmetry=use_symmetry),
        collection_length=collection_length,
        area=area,
        coverage=float(metal_areas.sum()) / area,
        metal_volume=float(metal_areas @ np.array(layout.thicknesses)[blocks.conductor[blocks.covered]]),
        warnings=warnings,
    )


def _peak(light: Profile, blocks: Blocks) -> float:
    x, y = (np.linspace(lines[0], lines[-1], 65) for lines in blocks.lines)
    return float(light.integrate(x, y).max() / ((x[1] - x[0]) * (y[1] - y[0])))


def _collection_length(materials: Materials, suns: float) -> float:
    """The distance from metal [m] at which a shorted cell's emitter reaches open circuit, and stops collecting.

    In the dark, it is how far the current at the end of the curve spreads.
    """
    if materials.emitter_sheet_resistance == 0:
        return math.inf
    law, current = materials.open_junction, (suns or 1) * (materials.photocurrent or DARK_CURRENT_DENSITY)
    voltage = LumpedCell(law, current).voltage_at(current)
    if not suns * materials.photocurrent:
        voltage = min(voltage, 2 * thermal_voltage(materials.temperature))
    return math.sqrt((2 * voltage / current + 4 * law.series_resistance) / materials.emitter_sheet_resistance)
