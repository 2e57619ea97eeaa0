"""How much metal each face of a cell carries, without its ribbons."""

from typing import NamedTuple

import numpy as np

from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.design.materials import Metal
from gridsim.design.rear import Rear
from gridsim.mesh.partition import Partition
from gridsim.mesh.partition_graph import PartitionGraph


class MetalAmount(NamedTuple):
    coverage: float
    volume: float | None
    """In m3, if the thickness is known."""
    mass: float | None
    """In kg, if the density is known too."""


def front_amount(design: Design, partition: Partition) -> MetalAmount:
    return _of_grid(partition.graph, partition.layout, design.metal)


def rear_amount(design: Design, partition: Partition) -> MetalAmount | None:
    """Return the metal of the rear, or None if the rear contact is ideal."""
    keys, graph, face = design.rear, partition.graph, partition.layout.rear
    if keys is None:
        return None
    if graph.rear and face:
        return _of_grid(graph.rear, face, keys)
    volume = keys.thickness and keys.thickness * graph.area
    return MetalAmount(1.0, volume, volume and keys.density and volume * keys.density)


def _of_grid(graph: PartitionGraph, face: Layout, keys: Metal | Rear) -> MetalAmount:
    areas = np.bincount(graph.conductor[graph.covered], graph.areas[graph.covered], len(face.conductors))
    coverage = float(areas.sum()) / graph.area
    if not face.thicknesses:
        return MetalAmount(coverage, None, None)
    volumes, of_busbars = areas * face.thicknesses, keys.busbars and keys.busbars.density
    if keys.density is None:
        return MetalAmount(coverage, float(volumes.sum()), None)
    densities = [(each.role == "busbars" and of_busbars) or keys.density for each in face.conductors]
    return MetalAmount(coverage, float(volumes.sum()), float(volumes @ densities))
