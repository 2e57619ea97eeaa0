"""The nodes of a mesh along a stretch of the outline."""

import numpy as np
import pytest

from gridsim.mesh.boundary import nodes_along
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.reference import case

ROUND = {"cell.diameter": "4 mm", "pattern": {"type": "mesh", "fingers": 3, "finger_width": "30 um", "frame": "0.1 mm"}}
OFF_CENTRE = {"cell.outline": {"unit": "mm", "shapes": [{"rectangle": [1, 2, 5, 5]}]}, "pattern.fingers": 4}
SIDES = (["left", "right"], ["top", "bottom"])


@pytest.mark.parametrize("use_symmetry", [True, False])
@pytest.mark.parametrize(
    ("name", "changes", "lengths"),
    [
        ("comb-4mm", {"pattern.fingers": 4, "cell.size": ["4 mm", "3 mm"]}, (6e-3, 8e-3)),
        ("comb-4mm", OFF_CENTRE, (6e-3, 8e-3)),
        ("square-10mm", {"pattern.fingers": 3, "cell.size": ["10 mm", "10 mm"]}, (20e-3, 20e-3)),
        ("comb-4mm", ROUND, (np.pi * 2e-3,) * 2),
    ],
)
def test_each_side_has_its_length_and_a_mirror_line_is_no_edge(name, changes, lengths, use_symmetry):
    edges = [{"sides": sides, "j0": f"{1 + index} nA/cm"} for index, sides in enumerate(SIDES)]
    family = mesh_family(case(name, {**changes, "junction.edges": edges}), use_symmetry=use_symmetry)
    mesh, found = family.mesher.mesh(2), np.zeros(2)
    assert (mesh.copies > 1) == use_symmetry
    for stretch in family.device.layout.edges:
        found[stretch.index] += nodes_along(mesh, stretch).lengths.sum()
    assert found == pytest.approx(lengths, rel=1e-4)
