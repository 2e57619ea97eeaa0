"""A map gives what its pixels give as regions, and the error estimate counts what the mesh does not resolve."""

import numpy as np
import pvlib
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

import gridsim
from gridsim.cell.fields.raster import Raster
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.design.laws.breakdown import BreakdownLaw
from gridsim.mesh.elements import STRIP
from gridsim.mesh.pieces import PixelLines, cut_polygons
from gridsim.mesh.samples import sample_mesh
from gridsim.simulation.adapt import finer
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.assembly.averaging import Averager
from gridsim.simulation.device.device import build_device
from gridsim.simulation.estimate.spreading import spreading_energies
from validation import reference
from validation.independent.references import REFERENCES
from validation.random_maps import map_twins
from validation.studies.spice import export_design

CELL = {
    "cell": {"size": ["2 mm", "2 mm"]},
    "junction": {"photocurrent": "34.3 mA/cm2", "diodes": [{"j0": "5e-13 A/cm2"}]},
    "emitter": {"sheet_resistance": "72 ohm/sq"},
    "base": {"resistivity": "0.5 ohm cm", "thickness": "280 um"},
    "metal": {"resistivity": "3.6e-6 ohm cm", "thickness": "4 um", "contact_resistivity": "4e-5 ohm cm2"},
    "pattern": {"type": "comb", "fingers": 4, "finger_width": "15 um", "busbar_width": "100 um", "busbars": 1},
    "pads": {"type": "busbars"},
}


def cell(changes):
    return gridsim.Design.from_dict(CELL).replace(changes)


def saved(folder, shape, usual, window, value):
    """Save a map whose first row is the top, and return its path."""
    values = np.full(shape, float(usual))
    values[window] = value
    np.save(folder / "map.npy", values)
    return str(folder / "map.npy")


def hot_spot(folder):
    return {"cell.temperature_map": {"file": saved(folder, (50, 50), 25, np.s_[14:16, 25:27], 120), "unit": "degC"}}


def crack(folder):
    file = saved(folder, (200, 5), 1, 49, 1000)
    return {"defects": [{"type": "map", "of": "metal.resistivity", "unit": "factor", "file": file}], "light.suns": 30}


@pytest.mark.parametrize(("changes", "name"), [(hot_spot, "hot-spot"), (crack, "crack")])
def test_a_hot_spot_and_a_crack_give_the_power_of_their_regions(tmp_path, changes, name):
    """`python -m validation.independent.references` computes the expected power again."""
    result = gridsim.simulate(cell(changes(tmp_path)), tolerance=1e-4)
    assert result.p_mp == pytest.approx(REFERENCES[name]["p_mp"], rel=1e-4)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-5)


def test_a_crack_that_the_mesh_may_not_follow_is_counted_in_the_error(tmp_path, monkeypatch):
    monkeypatch.setattr(finer, "_FEATURE_ROUNDS", 0)
    first = mesh_family(cell(crack(tmp_path))).mesher.unknowns(2)
    with pytest.warns(gridsim.GridsimWarning, match="not converged"):
        result = gridsim.simulate(cell(crack(tmp_path)), max_unknowns=first)
    assert 2e-3 < abs(result.p_mp / REFERENCES["crack"]["p_mp"] - 1) < result.p_mp_error < 0.2


@pytest.mark.parametrize("seed", [2, 5, 8, 9, 12])
def test_a_random_map_gives_what_its_regions_give(tmp_path, seed):
    twins = map_twins(seed, tmp_path)
    mapped, drawn = gridsim.simulate(twins.mapped), gridsim.simulate(twins.drawn)
    assert mapped.p_mp == pytest.approx(drawn.p_mp, rel=5e-4)
    assert mapped.v_oc == pytest.approx(drawn.v_oc, rel=5e-4)


@pytest.mark.parametrize("rotation", ["0 deg", "25 deg"])
def test_pixels_behind_the_base_resistance_are_cells_in_parallel(tmp_path, rotation):
    """On ideal sheets each pixel is its own single-diode cell, however many of them share a node."""
    factors = np.exp(np.random.default_rng(1).normal(0, 2, (24, 24)))
    np.save(tmp_path / "j0.npy", factors)
    placed = {"file": str(tmp_path / "j0.npy"), "size": ["6 mm", "6 mm"], "rotation": rotation}
    defect = {"type": "map", "of": "junction.diodes.0.j0", "unit": "factor", **placed}
    design, values = reference.single_diode({"external": {}, "defects": [defect]})
    with pytest.warns(gridsim.GridsimWarning, match="does not cover"):
        result = gridsim.simulate(design, tolerance=1e-4)
    values["resistance_series"] -= 0.01
    voltage = np.linspace(0.8, 1.1, 601) * result.v_mp

    def current(factor):
        return pvlib.pvsystem.i_from_v(
            voltage, **{**values, "saturation_current": factor * values["saturation_current"]}
        )

    expected = 0.64 * current(1.0) + 0.36 * current(factors.reshape(-1, 1)).mean(axis=0)
    assert result.p_mp == pytest.approx((expected * voltage).max(), rel=5e-5)


def test_a_shadow_that_falls_only_on_fingers_costs_nothing():
    """Its pieces are narrower than the pixels in which it is drawn for plots."""
    plain = cell({"cell.size": ["40 mm", "4 mm"], "pattern.fingers": 20})
    centres = (np.arange(20) + 0.5) * 2 - 20
    shapes = [{"rectangle": [x - 0.007, y, x + 0.007, y + 0.3]} for x in centres for y in np.arange(-1.7, 1.5, 0.4)]
    with_shadow = gridsim.simulate(plain.replace({"light.shadow": {"unit": "mm", "shapes": shapes}}))
    assert with_shadow.i_sc == pytest.approx(gridsim.simulate(plain).i_sc, rel=2e-6)


def test_a_turned_light_map_that_the_cells_edge_cuts_puts_its_exact_power_on_the_cell(tmp_path):
    file = saved(tmp_path, (24, 24), 1, np.s_[5:6, 12:24], 300)
    profile = {"type": "map", "file": file, "size": ["3 mm", "3 mm"], "unit": "W/m2", "rotation": "20 deg"}
    streak = affinity.rotate(shapely.box(0, 0.75e-3, 1.5e-3, 0.875e-3), 20, (0, 0))
    expected = 4e-6 + 299 * (streak & shapely.box(-1e-3, -1e-3, 1e-3, 1e-3)).area
    assert build_device(cell({"light.profile": profile})).power_on_cell == pytest.approx(expected, rel=1e-9)


def test_a_hot_spot_in_the_dark_draws_the_current_of_its_region(tmp_path):
    dark = {"light.suns": 0, "curve.to": "0.55 V"}
    file = saved(tmp_path, (100, 100), 1, np.s_[30:31, 52:53], 1e5)
    defect = {"of": "junction.diodes.0.j0", "unit": "factor"}
    mapped = gridsim.simulate(cell({**dark, "defects": [{**defect, "type": "map", "file": file}]}))
    region = {"type": "region", "factor": 1e5, "unit": "mm", "shapes": [{"rectangle": [0.04, 0.38, 0.06, 0.4]}]}
    drawn = gridsim.simulate(cell({**dark, "defects": [{**defect, **region}]}))
    assert mapped.current[-1] == pytest.approx(drawn.current[-1], rel=7e-4)


def test_a_map_in_a_stack_on_a_rear_grid_gives_what_its_region_gives(tmp_path):
    lower = {"photocurrent": "36 mA/cm2", "diodes": [{"j0": "1e-10 A/cm2"}], "sheet_resistance": "300 ohm/sq"}
    rear = {
        "sheet_resistance": "0.02 ohm/sq",
        "pattern": {"type": "comb", "fingers": 3, "finger_width": "0.1 mm", "frame": "0.1 mm"},
        "pads": {"type": "busbars"},
    }
    design = cell(
        {"junctions": [CELL["junction"], lower], "rear": rear, "light.suns": 10, "light.one_sun": "200 mW/cm2"}
    )
    defect = {"of": "junctions.1.diodes.0.j0"}
    file = saved(tmp_path, (100, 100), 1, np.s_[30:32, 20:70], 3e3)
    mapped = gridsim.simulate(design.replace({"defects": [{**defect, "type": "map", "unit": "factor", "file": file}]}))
    region = {"type": "region", "factor": 3e3, "unit": "mm", "shapes": [{"rectangle": [-0.6, 0.36, 0.4, 0.4]}]}
    drawn = gridsim.simulate(design.replace({"defects": [{**defect, **region}]}))
    assert mapped.p_mp == pytest.approx(drawn.p_mp, rel=5e-4)


@pytest.mark.ngspice
def test_a_node_with_several_classes_of_pixels_agrees_with_ngspice(tmp_path):
    np.save(tmp_path / "j0.npy", np.exp(np.random.default_rng(2).normal(0, 1.5, (60, 60))))
    defect = {"type": "map", "of": "junction.diodes.0.j0", "unit": "factor", "file": str(tmp_path / "j0.npy")}
    exported = export_design(cell({"defects": [defect]}), unknowns=150)
    assert any("x1_1 " in line for line in exported.netlist())
    assert compare(exported, run_ngspice(exported.netlist(), 120)).max_deviation < 1e-5


@given(st.floats(-3, 3), st.integers(1, 40), st.integers(0, 1000))
def test_the_pieces_are_the_exact_overlaps_of_elements_and_pixels(angle, count, seed):
    mesh = mesh_family(cell({}), use_symmetry=False).mesher.mesh(1)
    x, y = np.sort(np.random.default_rng(seed).uniform(-7e-4, 7e-4, (2, count + 1)))
    element, _, shares, centres = cut_polygons(mesh.points[mesh.elements.corners], PixelLines(x, y, angle))
    window = affinity.rotate(shapely.box(x[0], y[0], x[-1], y[-1]), angle, (0, 0), use_radians=True)
    areas, is_inside = shares * mesh.element_areas[element], shapely.contains_xy(window, *centres.T)
    assert np.bincount(element, shares) == pytest.approx(np.ones(mesh.count), rel=1e-9)
    assert areas[is_inside].sum() == pytest.approx(window.area, abs=1e-11)
    assert areas[is_inside] @ centres[is_inside] == pytest.approx(
        window.area * np.array(window.centroid.coords[0]), abs=1e-14
    )


@given(st.lists(st.tuples(st.floats(-12, -6), st.floats(0.024, 0.028), st.floats(3, 4), st.floats(0.1, 1)), min_size=1))
def test_an_averaged_law_draws_the_mean_current(samples):
    exponent, thermal_voltage, breakdown, area = np.transpose(samples)
    law = JunctionLaw(
        (DiodeLaw(10**exponent, thermal_voltage), BreakdownLaw.through(breakdown, 1e4, 0.02), ShuntLaw(area))
    )
    average = Averager(np.zeros(area.size, dtype=int), area, 1)
    matched = np.median(thermal_voltage * np.log1p(60 / 10**exponent))
    for voltage in (matched, -3.2):
        own, merged = (
            law.dark_response(np.full(area.size, voltage)),
            law.averaged(average, law.matching_voltage(300)).dark_response(np.array([voltage])),
        )
        assert merged.current == pytest.approx(average.mean(own.current), rel=1e-5)
        assert merged.conductance == pytest.approx(average.mean(own.conductance), rel=1e-5)


def test_the_spreading_energy_of_a_step_is_exact():
    """A density of +j and -j on the halves of a w by h element dissipates j^2 w^3 h / 12 at 1 ohm/sq."""
    mesh = mesh_family(cell({}), use_symmetry=False).mesher.mesh(1)
    strip = mesh.elements.of_shape(STRIP).start
    corners = mesh.points[mesh.elements.corners[:, strip]]
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    step = Raster(np.array([-1, left, (left + right) / 2, right]), np.array([-1, 1]), np.array([[0], [3.0], [-3.0]]))
    samples = sample_mesh(mesh, [step])
    energies = spreading_energies(samples, samples.means(step)[None], np.inf)[1][0]
    assert energies[strip] == pytest.approx(9 * (right - left) ** 3 * (top - bottom) / 12, rel=1e-6, abs=0)


def smooth_j0_map(folder):
    x, y = np.meshgrid(*[np.linspace(0, 1, 24)] * 2)
    np.save(folder / "j0.npy", np.exp(1.5 * np.sin(9 * x) * np.cos(7 * y) + x))
    defect = {"type": "map", "of": "junction.diodes.0.j0", "unit": "factor", "file": str(folder / "j0.npy")}
    return cell({"defects": [defect]})


def test_the_nodes_of_each_element_keep_their_areas_however_a_map_divides_it(tmp_path):
    meshed = mesh_family(smooth_j0_map(tmp_path)).meshed(1)
    mesh, parcels = meshed.mesh, meshed.sampling.parcels
    assert parcels.element.size > 1.3 * mesh.count
    given = np.array([np.bincount(parcels.element, row) for row in parcels.node_areas])
    assert np.abs(given - mesh.areas).sum() < 0.01 * mesh.areas.sum()


def test_a_sloping_dark_current_keeps_its_centroid_in_the_network(tmp_path):
    factors = np.tile(np.linspace(1, 1.6, 200), (2, 1))
    np.save(tmp_path / "j0.npy", factors)
    defect = {"type": "map", "of": "junction.diodes.0.j0", "unit": "factor", "file": str(tmp_path / "j0.npy")}
    mesh, network = mesh_family(cell({"defects": [defect]}), use_symmetry=False).discretise(1)
    total = moment = 0.0
    for group in network.junctions:
        saturation = group.law.paths[0].saturation_current * group.area
        total += saturation.sum()
        moment += saturation @ mesh.points[network.nodes.sites(group.sheets[0], group.upper), 0]
    assert total == pytest.approx(5e-9 * 1.3 * 4e-6, rel=1e-9, abs=0)
    assert moment / total == pytest.approx(np.average(np.linspace(-995e-6, 995e-6, 200), weights=factors[0]), rel=1e-3)


def test_a_smooth_map_of_j0_gives_the_voc_of_a_far_tighter_solve(tmp_path):
    design = smooth_j0_map(tmp_path).replace({"light.suns": 20})
    result, tight = gridsim.simulate(design), gridsim.simulate(design, tolerance=5e-5)
    assert tight.unknowns > 3 * result.unknowns
    assert result.v_oc == pytest.approx(tight.v_oc, rel=2.5e-4)
