"""The physical cell of a design, before any mesh is chosen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.base.polygons import Polygons, boxes, joined, polygons_of
from gridsim.cell.fields.illumination import Illumination, illuminate, sample_cell
from gridsim.cell.fields.integrals import integral_within
from gridsim.cell.fields.patches import patches_of
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.raster import Raster
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.cell.metallisation.build import build_layout
from gridsim.cell.voids.cell_voids import CellVoids, voids_of
from gridsim.circuit.lumped import LumpedCell
from gridsim.design.design import Design, source_of
from gridsim.mesh.partition import Partition, partition_layout
from gridsim.mesh.samples import rasters_in, sharp_fields
from gridsim.simulation.ideal_cell import ideal_cell_of
from gridsim.simulation.thermal.heat_sink import HeatSink


@dataclass(frozen=True)
class Device:
    design: Design
    layout: Layout
    partition: Partition
    """The layout, partitioned along all its edges."""
    materials: Materials
    light: Illumination
    voids: CellVoids
    heat_sink: HeatSink | None
    fields: Profile
    """All the fields that must share a mirror line with the layout before a mesh may use that line."""
    layout_warnings: tuple[str, ...]
    follows_voids: bool = False
    """Whether the partition follows the rims of the voids in the solder."""

    @cached_property
    def area(self) -> float:
        return self.partition.graph.area

    @property
    def coverage(self) -> float:
        graph = self.partition.graph
        return float(graph.areas[graph.covered].sum()) / self.area

    @property
    def metal_volume(self) -> float:
        graph = self.partition.graph
        return float(graph.areas[graph.covered] @ np.array(self.layout.thicknesses)[graph.conductor[graph.covered]])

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
        """The power of the light on the cell [W], followed by each subcell's photocurrent [A]."""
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
        materials = replace(self.materials, temperature_field=temperature_field)
        return ideal_cell_of(materials, self.light, self.layout.cell, self._light_totals[1:].tolist())

    @cached_property
    def delivers_power(self) -> bool:
        """Whether the ideal cell still delivers power when the metal's shadow is subtracted from its light."""
        unshaded = np.array([self.partition.unshaded(part) for part in self.light.parts])
        shares = self.light.weights[1:] @ unshaded / np.maximum(self._light_totals[1:], 1e-300)
        junctions = zip(self.ideal_cell.junctions, shares.tolist(), strict=True)
        return LumpedCell(
            tuple(replace(j, photocurrent=j.photocurrent * share) for j, share in junctions)
        ).delivers_power

    @property
    def one_sun_current(self) -> float:
        """The approximate photocurrent [A] at one sun."""
        given = [junction.photocurrent for junction in self.design.subcells.values() if junction.photocurrent]
        return min(given, default=TYPICAL_CURRENT_DENSITY) * self.area


def followed_shapes(light: Illumination, materials: Materials) -> Polygons:
    """Return the light's shadows, its beams with sharp edges, and the pixels of coarse maps."""
    of_light = (polygons_of(each.shape) for each in sharp_fields(light.parts) if isinstance(each, Inside))
    return joined(*of_light, materials.patches.pixel_bands)


def build_device(
    design: Design,
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    *,
    use_symmetry: bool = True,
    geometry_source: Device | None = None,
) -> Device:
    """Read a design's files and build its cell. A `geometry_source` is a device whose identical layout is reused.

    Raises `DesignError`, with the file and the line, for every error that the schema alone cannot detect.
    """
    with source_of(design).locating():
        Materials(design).check()
        layout = geometry_source.layout if geometry_source else build_layout(design, max_shapes)
        light = illuminate(design, layout, max_shapes)
        materials, voids = Materials(design, patches_of(design, layout)), voids_of(design, layout, max_shapes)
        shapes = [*(shapely.union_all(area) for area in layout.defects.values()), *(v.union for v in voids.all)]
        if layout.wires:
            # The ribbons' exits must be symmetric too. Oblong markers exclude a diagonal symmetry.
            exits = np.array([wire.start for wire in layout.wires if wire.end is None])
            reach = layout.cell.length * np.array([1e-3, 5e-4])
            shapes.append(shapely.union_all(boxes(*(exits - reach).T, *(exits + reach).T)))
        heat_sink = None
        if design.mount:
            heat_sink = HeatSink(design.mount, layout.cell, voids.in_layers, light.shape, layout.detail_bounds)
            heat_sink.check()
            shapes += heat_sink.footprints
        parts = [light.shape, *materials.patches.profiles, *map(Inside, shapes)]
        fields = Mixture(np.ones(len(parts)), parts)
        if geometry_source:
            partition = geometry_source.partition
        else:
            symmetric = fields if use_symmetry else None
            partition = partition_layout(layout, symmetric, max_unknowns, followed_shapes(light, materials))
        warnings = layout.warnings + partition.warnings + partition.graph.check()
    follows_voids = bool(geometry_source and geometry_source.follows_voids)
    return Device(design, layout, partition, materials, light, voids, heat_sink, fields, warnings, follows_voids)
