"""The tagged outline of a mesh, and an interface along it."""

from dataclasses import replace

import numpy as np
import pytest

from gridsim.circuit.description import Interface, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.network import connect
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.boundary import SIDES, outline_lengths
from gridsim.simulation.mesh_family import mesh_family
from validation.reference import case, square_sheet

ROUND = {"cell.diameter": "4 mm", "pattern": {"type": "mesh", "fingers": 3, "finger_width": "30 um", "frame": "0.1 mm"}}


@pytest.mark.parametrize("use_symmetry", [True, False])
@pytest.mark.parametrize(
    ("name", "changes", "lengths"),
    [
        ("comb-4mm", {"pattern.fingers": 4, "cell.size": ["4 mm", "3 mm"]}, (3e-3, 4e-3)),
        ("square-10mm", {"pattern.fingers": 3}, None),
        ("comb-4mm", ROUND, (np.pi * 1e-3,) * 2),
    ],
)
def test_each_side_has_its_length_and_a_mirror_line_is_no_edge(name, changes, lengths, use_symmetry):
    family = mesh_family(case(name, changes), use_symmetry=use_symmetry)
    mesh, outline = family.mesher.mesh(2), family.device.layout.cell
    assert (mesh.copies > 1) == use_symmetry
    found = [outline_lengths(mesh, outline, [side])[1].sum() for side in SIDES]
    assert found == pytest.approx(2 * (lengths or (outline.length / 4,) * 2), rel=1e-4)


def test_a_leak_along_the_far_edge_of_a_strip_is_in_series_with_its_sheet():
    family = mesh_family(square_sheet(("left",)).replace({"light.suns": 0}))
    meshed, layout = family.meshed(2), family.device.layout
    circuit, height = meshed.assembly().circuit, layout.size[1]
    region = Region(*outline_lengths(meshed.mesh, layout.cell, ["right"]))
    edge = Interface("emitter", "ground", region, JunctionLaw((ShuntLaw(500.0),)), loss="edge")
    network = connect(replace(circuit, interfaces=(*circuit.interfaces, edge)))
    squares = (layout.bounds[2] - layout.metal.bounds[2]) / height
    resistance = squares * family.device.design.emitter.sheet_resistance + 1 / (500 * height)
    assert NetworkSolver(network, 1e-7).solve(0.01).current == pytest.approx(-0.01 / resistance, rel=1e-6)
