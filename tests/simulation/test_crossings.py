"""The resistance of crossings, branches and bends, against finite differences and meshes that resolve them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import gridsim
from gridsim.circuit.solver.equations import laplacian
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.estimate.crossings import ArmFlows, Crossings, find_crossings, passing_squares, turning_squares
from validation.random_designs import practical_design
from validation.reference import case
from validation.studies.crossings import resolved_reference


def squares_between(is_metal, is_source, is_drain):
    """Return the resistance between the centres of two sets of pixels, by five-point finite differences."""
    numbers = np.arange(is_metal.size).reshape(is_metal.shape)
    start, end = np.hstack([[each[:-1].ravel(), each[1:].ravel()] for each in (numbers, numbers.T)])
    is_link = is_metal.ravel()[start] & is_metal.ravel()[end]
    identity = sparse.eye_array(is_metal.size, format="csr")
    drops = identity[start[is_link]] - identity[end[is_link]]
    matrix, potentials = (drops.T @ drops).tocsr(), is_source.ravel().astype(float)
    free = np.flatnonzero(is_metal & ~is_source & ~is_drain)
    potentials[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ potentials)[free])
    return 1 / np.sum((drops @ potentials) ** 2)


def corner_squares(aspect, pixels):
    """Return the passing and the turning resistance from a quarter of a crossing, less the resistance of its arms."""
    across, along = pixels, round(aspect * pixels)
    arms = 2 * across, 4 * along
    x, y = np.ogrid[: along + arms[0], : across + arms[1]]
    is_metal, x_end, y_end = (y < across) | (x < along), x == x.max(), y == y.max()
    turning = squares_between(is_metal, x_end & is_metal, y_end & is_metal)
    turning -= (arms[0] - 0.5) / across + (arms[1] - 0.5) / along
    # The half of a crossing that lies on one side of the line's axis is two quarters in series.
    both = np.vstack([is_metal[::-1], is_metal])
    ends = np.arange(len(both))[:, None]
    passing = squares_between(both, both & (ends == 0), both & (ends == ends.max())) - (2 * arms[0] - 1) / across
    return np.array([passing / 2, turning])


@pytest.mark.parametrize("aspect", [0.25, 1.0, 3.0])
def test_the_conformal_maps_agree_with_finite_differences(aspect):
    coarse, fine = (corner_squares(aspect, round(pixels / min(aspect, 1))) for pixels in (8, 16))
    # The corner's singularity makes the error fall as the step to the power 4/3.
    extrapolated = fine + (fine - coarse) / (2 ** (4 / 3) - 1)
    assert [passing_squares(aspect), turning_squares(aspect)] == pytest.approx(extrapolated, abs=1e-3)


def grid(changes=None):
    """A cell whose loss lies mostly in a grid of wide lines."""
    keys = {"cell.size": ["2 mm", "2.3 mm"], "emitter.sheet_resistance": "100 ohm/sq", "metal.thickness": "0.03 um"}
    pattern = {"type": "mesh", "fingers": 5, "finger_width": "20 um", "frame": "30 um"}
    return case("square-10mm", {**keys, "pattern": pattern, "pads": {"type": "busbars"}, **(changes or {})})


def crossings_of(design, use_symmetry=False, level=2):
    mesh = mesh_family(design, use_symmetry=use_symmetry).mesher.mesh(level)
    face = mesh.front
    return mesh, find_crossings(mesh.elements, face.joints, np.where(face.conductor < 0, np.inf, ~face.pad))


def plus(slant=0.0):
    """Two lines of 30 um and 70 um cross at the centre of the cell."""
    lines = {0.03: [[-1, 0], [1, 0]], 0.07: [[-slant, -1], [slant, 1]]}
    shapes = [{"line": line, "width": width} for width, line in lines.items()]
    pads = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-1, -0.015, -0.95, 0.015]}]}
    return grid({"pattern": {"type": "shapes", "unit": "mm", "shapes": shapes}, "pads": pads})


@settings(max_examples=10)
@given(st.lists(st.floats(-1, 1), min_size=3, max_size=3), st.sampled_from([2, 3]))
def test_the_network_and_the_excess_heat_add_up_to_the_exact_heat_of_any_currents(modes, level):
    mesh, crossings = crossings_of(plus(), level=level)
    along_x, along_y, turning = modes
    (x, y), metal = mesh.points.T, np.unique(mesh.nodes[:, mesh.front.covered])
    sources, exact = np.zeros(mesh.node_count), 0.0
    ends = (-x, 30e-6, 35e-6), (x, 30e-6, 35e-6), (-y, 70e-6, 15e-6), (y, 70e-6, 15e-6)
    inflows = turning + along_x, turning - along_x, along_y - turning, -along_y - turning
    for (outward, width, start), inflow in zip(ends, inflows, strict=True):
        end = metal[np.isclose(outward[metal], outward[metal].max(), rtol=1e-6, atol=0)]
        sources[end] = inflow / end.size
        exact += inflow**2 * (outward[end[0]] - start) / width
    exact += passing_squares(7 / 3) * along_x**2 + passing_squares(3 / 7) * along_y**2
    exact += turning_squares(7 / 3) * turning**2

    weights = mesh.sum_to_links(mesh.metal_weights(mesh.front), mesh.front.covered)
    matrix, potentials = laplacian(*mesh.elements.links, weights, mesh.node_count), np.zeros(mesh.node_count)
    potentials[metal[1:]] = spsolve(matrix[metal[1:]][:, metal[1:]].tocsc(), sources[metal[1:]])
    pair = np.tile(potentials, (2, 1))
    (excess,) = crossings.excess_heat(pair, ArmFlows.of(mesh.elements, mesh.front.joints, pair))
    assert potentials @ sources + excess == pytest.approx(exact, abs=1e-6)


def test_a_grid_whose_crossings_are_left_to_the_formulas_agrees_with_a_mesh_that_resolves_them():
    design = grid({"light.profile": {"type": "gaussian", "sigma": "0.6 mm"}})
    result = refine(mesh_family(design).with_steps_below(200e-6), 1e-3)
    reference = resolved_reference(design, 20e-6, 5e-5)
    assert result.family.mesher.mesh(1).front.joints.edges.size > 40
    # The crossings change the power by 2.5e-4.
    assert result.key_points.p_mp == pytest.approx(reference.p_mp, rel=1e-4)


def test_a_crossing_on_a_mirror_line_has_half_the_heat():
    def excess_heat(use_symmetry):
        mesh, crossings = crossings_of(grid(), use_symmetry)
        # This field has no sources, and is symmetric about both axes.
        field = np.tile(mesh.points**2 @ [1e6, -1e6], (2, 1))
        heat = crossings.excess_heat(field, ArmFlows.of(mesh.elements, mesh.front.joints, field))
        reach = np.abs(mesh.points[crossings.corners]).max(axis=(0, 2))
        is_inner = (reach > 0.1e-3) & (reach < 0.6e-3)
        return set((crossings.arms[:, is_inner] >= 0).sum(axis=0).tolist()), mesh.copies * heat[is_inner].sum()

    (all_arms, whole), (mirrored_arms, mirrored) = excess_heat(False), excess_heat(True)
    assert (all_arms, mirrored_arms) == ({4}, {3, 4})
    # The two meshes divide the lines a little differently.
    assert mirrored == pytest.approx(whole, rel=1e-3, abs=0)


@pytest.mark.parametrize("first", range(4))
def test_a_bend_of_equal_lines_has_its_textbook_resistance(first):
    bend = Crossings(np.zeros((4, 1), int), np.ones((4, 1)), np.roll([[0], [1], [-1], [-1]], first, axis=0))
    flows = ArmFlows(np.array([[1.0, -1.0]] * 2), np.zeros(2), np.zeros(2))
    assert bend.excess_heat(np.zeros((2, 1)), flows) == pytest.approx([0.559], abs=5e-4)


def test_no_formula_is_used_for_slanted_lines_or_for_lines_of_different_metal():
    (mesh, square), (_, slanted) = crossings_of(plus()), crossings_of(plus(slant=0.1))
    assert (square.arms.shape, slanted.arms.shape) == ((4, 1), (4, 0))
    resistances = np.where(mesh.front.conductor < 0, np.inf, np.where(mesh.centres[:, 1] > 15e-6, 2.0, 1.0))
    assert not find_crossings(mesh.elements, mesh.front.joints, resistances).arms.size


def test_a_slanted_rung_in_a_line_that_carries_the_whole_current_is_counted_in_the_error():
    """The refinement beside this design's pad leaves such a rung, which costs 0.1 % of the power."""
    design = practical_design(3002)
    result, tight = gridsim.simulate(design, tolerance=2e-3), gridsim.simulate(design, tolerance=1e-4)
    error = abs(result.p_mp / tight.p_mp - 1)
    assert error < 2e-4
    assert 2 * error < result.p_mp_error <= 2e-3
