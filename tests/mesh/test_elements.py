"""The quadratic elements, and the local refinement of the triangulation under them."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigvalsh

import gridsim
from gridsim.circuit.solver.equations import Equations
from gridsim.design.templates import templates
from gridsim.mesh.elements import FAN, FULL, SIDE_ENDS, STRIP, elements_of
from gridsim.mesh.grading import Marks
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.mesher import COARSE, FINE, subdivide
from gridsim.mesh.regions import metal_of
from gridsim.mesh.triangulation import NEXT, Triangulation
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.fine_reference import network_power
from validation.random_designs import practical_design
from validation.random_layouts import polygon_layout
from validation.reference import case, square_sheet


def refined_at_random(family, seed):
    graded, random = family.mesher.graded, np.random.default_rng(seed)
    halvings = random.choice(3, graded.triangulation.corners.shape, p=[0.94, 0.05, 0.01])
    sizes = np.where(random.random(graded.origins.size) < 0.01, family.device.layout.size.max() / 500, np.inf)
    return family.refined(Marks(halvings, random.choice(4, len(halvings), p=[0.97, 0.01, 0.01, 0.01]), sizes))


@settings(max_examples=12)
@given(st.integers(1000, 2000), st.integers(0, 2))
def test_a_mesh_tiles_the_cell_and_holds_any_even_field(seed, level):
    family = refined_at_random(mesh_family(polygon_layout(seed)), seed)
    mesh, layout = family.mesher.mesh(level), family.device.layout
    assert mesh.areas.min() >= 0
    assert mesh.node_areas.sum() == pytest.approx(layout.cell.area, rel=1e-5)
    assert mesh.areas[:, mesh.front.covered].sum() == pytest.approx(layout.metal.area, rel=1e-3)
    steps = np.diff(mesh.points[mesh.elements.links], axis=0)[0] @ (0.6, 0.8)
    assert mesh.sum_to_links(mesh.side_weights) @ steps**2 == pytest.approx(mesh.node_areas.sum(), rel=5e-3)


@settings(max_examples=12)
@given(st.integers(1000, 2000))
def test_a_refined_triangulation_is_whole_and_delaunay(seed):
    family = mesh_family(polygon_layout(seed))
    before, after = family.mesher.graded.triangulation, refined_at_random(family, seed).mesher.graded.triangulation
    assert after.areas.min() > 0
    for kind in np.unique(before.kinds):
        assert after.areas[after.kinds == kind].sum() == pytest.approx(
            before.areas[before.kinds == kind].sum(), 1e-9, 0
        )
    is_inner = after.twins >= 0
    assert (after.corners.ravel()[after.twins] == after.corners[:, NEXT])[is_inner].all()
    assert after.lengths[~is_inner].sum() == pytest.approx(before.lengths[before.twins < 0].sum(), rel=1e-9)
    both_angles = (after.cotangents + after.cotangents.ravel()[after.twins]) / (1 + np.abs(after.cotangents))
    assert both_angles[is_inner & ~after.is_fixed].min() > -1e-5


@given(st.lists(st.floats(-1, 1), min_size=3, max_size=3), st.integers(0, 100))
def test_full_elements_give_the_exact_heat_and_mean_of_a_quadratic_potential(coefficients, seed):
    family = refined_at_random(mesh_family(square_sheet(("left",)), use_symmetry=False), seed)
    mesh, (a, b, c) = family.mesher.mesh(COARSE), coefficients
    full, (x, y) = mesh.elements.of_shape(FULL), 1e3 * mesh.points.T
    potential = a * x * x + b * x * y + c * y * y
    drops = np.diff(potential[mesh.elements.links], axis=0)[0]
    heat = (mesh.side_weights * drops[mesh.elements.sides] ** 2).sum(axis=0)[full]
    # The mean of a quadratic over a triangle is that of its values in the middles of the edges.
    squared_gradient = (2 * a * x + b * y) ** 2 + (b * x + 2 * c * y) ** 2
    expected = 1e6 * mesh.element_areas[full] * squared_gradient[mesh.nodes[3:, full]].mean(axis=0)
    assert heat == pytest.approx(expected, rel=1e-4, abs=1e-9)

    fine, nesting = subdivide(mesh)
    x, y = 1e3 * fine.points[np.unique(fine.nodes[:, mesh.elements.shapes[nesting.parents] == FULL])].T
    interpolated = (nesting.prolongation @ potential)[np.unique(fine.nodes[:, nesting.parents < full.stop])]
    assert interpolated == pytest.approx(a * x * x + b * x * y + c * y * y, abs=1e-9)


@pytest.mark.parametrize("degrees", [20, 60, 89, 90, 91, 110, 125, 150, 178])
@pytest.mark.parametrize("length", [0.3, 1, 3, 30])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_a_fan_of_any_shape_makes_most_of_the_exact_heat_and_all_of_it_if_obtuse(degrees, length, is_mirrored):
    """Its thin edge runs from (0, 0) to (1, 0), and a side of this `length` leaves one end of that at this angle."""
    x, y = length * np.cos(np.radians(degrees)), length * np.sin(np.radians(degrees))
    points, beyond = np.array([[0, 0], [1, 0], [1 - x if is_mirrored else x, y]]), np.full((1, 3), -1)
    triangle = Triangulation(points, np.array([[0, 1, 2]]), beyond, beyond < 0, np.zeros(1, dtype=int))
    whole = SimpleNamespace(symmetry=SimpleNamespace(copies=1))
    mesh = Mesh(whole, elements_of(triangle, np.array([[True, False, False]])))
    # The potentials x, y, x y and y y are linear along the thin edge. The rule of the mid-edges integrates their heat.
    x, y = mesh.points[mesh.nodes[:, 0]].T
    drops = np.diff(np.array([x, y, x * y, y * y])[:, SIDE_ENDS[FAN]])[..., 0]
    x, y = ((points + points[NEXT]) / 2).T
    gradients = np.array([[x**0, 0 * x], [0 * x, x**0], [y, x], [0 * x, 2 * y]]).reshape(4, -1)
    exact = triangle.areas[0] / 3 * gradients @ gradients.T
    ratios = eigvalsh(drops * mesh.side_weights[:, 0] @ drops.T, exact)
    assert ratios.min() > 0.7
    assert degrees < 90 or ratios == pytest.approx(1, rel=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.booleans(), st.floats(-8, -1))
def test_no_set_of_potentials_makes_the_resistors_generate_power(seed, is_slanted, exponent):
    design = polygon_layout(seed) if is_slanted else practical_design(seed, most_lines=4)
    family = mesh_family(design.replace({"metal.contact_resistivity": f"{10**exponent} ohm cm2"}))
    for _ in range(3):
        if family.mesher.unknowns(COARSE) < 500:
            family = refined_at_random(family, seed)
    network = family.meshed(COARSE if family.mesher.unknowns(COARSE) < 1500 else 0).network()
    laplacian = Equations(network).laplacian.toarray()
    scale = np.sqrt(np.diag(laplacian))
    assert np.linalg.eigvalsh(laplacian / np.outer(scale, scale))[0] > -1e-10


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(-9, -4))
def test_the_emitter_and_the_metal_on_it_conduct_in_parallel_on_any_mesh(seed, exponent):
    """An even field along a slanted line makes the heat of both sheets, however the triangles share it out."""
    line = {"type": "shapes", "unit": "mm", "shapes": [{"line": [[-1.5, -1], [1.5, 1.25]], "width": 0.1}]}
    pad = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-1.55, -1.05, -1.45, -0.95]}]}
    changes = {"pattern": line, "pads": pad, "metal.contact_resistivity": f"{10**exponent} ohm cm2"}
    changes |= {"emitter.sheet_resistance": "2 ohm/sq", "metal.resistivity": "4e-4 ohm cm", "metal.thickness": "4 um"}
    family = mesh_family(case("comb-4mm", changes))
    for turn in range(4):
        family = refined_at_random(family, seed + turn)
    meshed = family.meshed(COARSE)
    mesh, heats = meshed.mesh, np.zeros(meshed.mesh.count)
    drops = (np.diff(mesh.points[mesh.elements.links], axis=0)[0] @ (0.8, 0.6))[mesh.elements.sides]
    for part in meshed.assembly().shares.parts:
        conductances = np.nan_to_num(part.conductances, posinf=0, neginf=0)
        heats[part.elements] += (conductances * drops[:, part.elements] ** 2).sum(axis=0)
    is_triangle = (mesh.front.conductor >= 0) & ~mesh.front.pad & (mesh.elements.shapes != STRIP)
    is_triangle[mesh.front.joints.fingers] = False
    assert mesh.is_obtuse[is_triangle].any()
    assert heats[is_triangle] == pytest.approx((1 / 2 + 1 / 1) * mesh.element_areas[is_triangle], rel=1e-4, abs=0)


def test_the_unknowns_grow_with_the_sum_of_the_features_and_not_their_product():
    def unknowns(fingers, shunts):
        places = np.random.default_rng(1).uniform(-4.5, 4.5, (shunts, 2)).tolist()
        defects = [{"type": "shunt", "resistance": "1 kohm", "position": [f"{x} mm", f"{y} mm"]} for x, y in places]
        family = mesh_family(case("comb-10mm", {"pattern.fingers": fingers, "defects": defects}), use_symmetry=False)
        return family.mesher.unknowns(FINE)

    assert unknowns(40, 100) - unknowns(40, 0) < 11 * (unknowns(40, 10) - unknowns(40, 0))
    assert unknowns(80, 10) < 2 * unknowns(40, 10)


@pytest.mark.parametrize("bisections", [1, 2, 3, 4])
def test_bisections_divide_the_squares_between_crossing_lines_evenly(bisections):
    pattern = {"type": "mesh", "fingers": 9, "finger_width": "10 um"}
    mesher = mesh_family(case("square-10mm", {"pattern": pattern | {"frame": "10 um"}}), use_symmetry=False).mesher

    def open_areas(triangulation):
        is_inner = (np.abs(triangulation.centres) < 0.5e-3).all(axis=1)
        return triangulation.areas[is_inner & ~metal_of(triangulation.kinds, is_rear=False)]

    before = mesher.graded.triangulation
    is_open = ~metal_of(before.kinds, is_rear=False)
    after = mesher.refined(Marks(bisections=bisections * is_open)).graded.triangulation
    assert open_areas(after) == pytest.approx(before.areas[is_open].max() / 2**bisections, rel=0.02)


def test_a_point_on_one_finger_does_not_undo_the_refinement_across_the_gaps():
    changes = {"pattern.fingers": 8, "light.suns": 1}
    mesher = mesh_family(case("comb-4mm", changes), use_symmetry=False).mesher
    mesh = mesher.graded.triangulation
    is_across = (np.abs(mesh.steps[..., 1]) < 1e-9) & ~metal_of(mesh.kinds, is_rear=False)[:, None]
    mesher = mesher.refined(Marks(3 * is_across))

    def largest_area_near_middle(mesh):
        return mesh.areas[~metal_of(mesh.kinds, is_rear=False) & (np.abs(mesh.centres) < 0.9e-3).all(axis=1)].max()

    mesh = mesher.graded.triangulation
    on_finger = mesh.is_fixed & (np.abs(mesh.points[mesh.corners][..., 0] - 0.25e-3) < 1e-5) & (mesh.lengths > 1e-4)
    assert on_finger.any()
    after = mesher.refined(Marks(1 * on_finger)).graded.triangulation
    assert largest_area_near_middle(after) < 1.5 * largest_area_near_middle(mesh)


def test_the_first_mesh_resolves_the_tips_of_spokes():
    """Without small elements there, each tip would collect from the whole length of the gap beyond it."""
    family = mesh_family(gridsim.load(templates()["radial"]))
    reference = network_power(family.with_steps_below(150e-6), FINE)
    assert network_power(family, FINE) == pytest.approx(reference, rel=1e-4)
