"""The blocks beside the edges of a wafer that recombine with a velocity."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.design.design import Design
from gridsim.simulation.carriers.features import Change, Feature, Problem

# An edge's block reaches this many diffusion lengths into the wafer, and at least the second number of thicknesses.
_REACH, _LEAST_REACH = 3.0, 20.0


class FastEdge(NamedTuple):
    number: int
    """Its place among the junction's edges."""
    density: float
    """Its length per area of the cell [1/m]."""


def fast_edges(design: Design, layout: Layout) -> tuple[FastEdge, ...]:
    keys, lengths = design.stack[-1].edges, dict[int, float]()
    for stretch in layout.edges:
        if stretch.subcell == len(design.subcells) - 1 and keys[stretch.index].velocity:
            length = stretch.share * np.linalg.norm(np.diff(stretch.segments, axis=1), axis=-1).sum()
            lengths[stretch.index] = lengths.get(stretch.index, 0.0) + float(length)
    return tuple(FastEdge(index, length / layout.cell.area) for index, length in lengths.items())


def edge_features(materials: Materials, inside: Problem, edges: Sequence[FastEdge]) -> Iterator[Feature]:
    """`inside` is the wafer with all its lines spread out."""
    bulk = inside.block.bulk
    reach = max(_REACH * bulk.diffusion_length, _LEAST_REACH * float(bulk.law.thickness))
    for edge in edges:
        plan = replace(inside.block.plan, x=(0.0, min(reach, 1 / sum(each.density for each in edges))))
        beside = Problem(replace(inside.block, plan=plan), replace(inside.sheets, plan=plan))
        changed = with_fast_edge(beside, materials, edge)
        yield Feature.of_section("edge", Change(edge.density * plan.x[1], changed, inside))


def with_fast_edge(problem: Problem, materials: Materials, edge: FastEdge) -> Problem:
    """Return a problem whose side at the lowest x recombines as an edge does."""
    (law,) = materials.edge_law(materials.subcell_count - 1, edge.number).paths
    law = replace(law, **{name: float(value) for name, value in law.parameters.items()})
    block = replace(problem.block, edge_velocity=float(materials.edge_velocity(edge.number)))
    return Problem(block, replace(problem.sheets, edge=law))
