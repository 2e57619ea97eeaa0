"""Beam profiles, and how light reaches the mesh."""

import json
import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf
from scipy.stats import multivariate_normal

import gridsim
from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.cell.fields.polygons import areas_within
from gridsim.cell.fields.raster import Raster
from gridsim.simulation.adapt.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.device.device import build_device
from validation.studies import concentrators

AREA = 4e-3 * 4.2e-3
lines = st.lists(st.integers(-3000, 3000), min_size=2, max_size=12, unique=True).map(lambda v: np.sort(v) / 1000)


@pytest.fixture
def lit(small):
    """Return a function that builds the device of the small comb under a beam of one watt."""
    return lambda profile, **light: build_device(small({"light": {"power": "1 W", "profile": profile, **light}}))


@given(lines, lines, st.integers(0, 1000))
def test_a_polygons_area_in_each_rectangle_is_shapelys(x, y, seed):
    points = np.random.default_rng(seed).uniform(-2.5, 2.5, (6, 2))
    shape = shapely.MultiPoint(points).convex_hull.difference(shapely.Point(points.mean(axis=0)).buffer(0.3))
    boxes = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:])
    assert areas_within(shape, x, y) == pytest.approx(shapely.area(shapely.intersection(boxes, shape)), abs=1e-6)


@given(lines, lines, lines, st.floats(-6, 6))
def test_a_raster_keeps_its_total_on_any_grid_and_at_any_angle(x, y, grid, angle):
    raster = Raster(x, y, np.random.default_rng(0).random((x.size - 1, y.size - 1)))
    wide = np.r_[-9, grid, 9]
    assert raster.integrate(wide, wide).sum() == pytest.approx(raster.total, rel=1e-12)
    if min(np.ptp(x), np.ptp(y)) > 0.5:
        assert raster.turned(angle).integrate(wide, wide).sum() == pytest.approx(raster.total, rel=1e-12)


def gaussian_part(half_side, sigma, centre=0):
    return (erf((half_side - centre) / sigma / 2**0.5) + erf((half_side + centre) / sigma / 2**0.5)) / 2


def turned_gaussian_part():
    turn = np.array([[3**0.5, -1], [1, 3**0.5]]) / 2
    beam = multivariate_normal([1, 0.5], turn @ np.diag([1.5**2, 0.4**2]) @ turn.T, seed=0)
    return beam.cdf([2, 2.1], lower_limit=[-2, -2.1])


SEGMENT = (math.acos(0.5) - 0.5 * 0.75**0.5) / math.pi  # the fraction of a disc beyond half its radius


@pytest.mark.parametrize(
    ("profile", "part"),
    [
        ({"type": "gaussian", "sigma": ["1 mm", "2 mm"]}, gaussian_part(2, 1) * gaussian_part(2.1, 2)),
        (
            {"type": "gaussian", "sigma": ["1 mm", "2 mm"], "rotation": "90 deg", "center": ["1 mm", "0 mm"]},
            gaussian_part(2, 2, 1) * gaussian_part(2.1, 1),
        ),
        (
            {"type": "gaussian", "sigma": ["1.5 mm", "0.4 mm"], "rotation": "30 deg", "center": ["1 mm", "0.5 mm"]},
            turned_gaussian_part(),
        ),
        ({"type": "top-hat", "diameter": "2 mm", "center": ["1.5 mm", "0 mm"]}, 1 - SEGMENT),
        ({"type": "top-hat", "size": ["8 mm", "1 mm"]}, 0.5),
        ({"type": "top-hat", "size": ["1 mm", "1 mm"], "rotation": "45°", "center": ["2 mm", "2.1 mm"]}, 0.25),
        ({"type": "ring", "radius": "1 mm", "sigma": "0.1 mm", "center": ["2 mm", "0 mm"]}, 0.5),
        ({"type": "ring", "radius": "0.2 mm", "sigma": "0.3 mm"}, 1),
        ({"type": "ring", "radius": "1 mm", "width": "0.4 mm", "center": ["-2 mm", "2.1 mm"]}, 0.25),
        ({"type": "line", "sigma": "1 mm", "center": ["0.5 mm", "0 mm"]}, gaussian_part(2, 1, 0.5)),
        ({"type": "line", "width": "1 mm", "rotation": "90 deg", "center": ["0 mm", "2.1 mm"]}, 0.5),
    ],
)
def test_a_beam_of_given_power_spills_what_misses_the_cell(lit, profile, part):
    device = lit(profile)
    assert device.power_on_cell == pytest.approx(part, rel=1e-4)
    assert device.light.spill == pytest.approx(1 - part, abs=1e-4)
    suns = MeshFamily(device, MAX_UNKNOWNS, MAX_SHAPES).meshed(1).light[0]
    assert suns.sum() * 1000 == pytest.approx(device.power_on_cell, rel=1e-9)


@pytest.mark.parametrize(
    ("profile", "ratio"),
    [
        (None, 1),
        ({"type": "gaussian", "sigma": "0.2 mm"}, 16.8 / (2 * math.pi * 0.04)),
        ({"type": "gaussian", "sigma": "0.2 mm", "floor": "10 %"}, 1 / (0.1 + 0.9 * 2 * math.pi * 0.04 / 16.8)),
        ({"type": "top-hat", "diameter": "2 mm"}, 16.8 / math.pi),
        (lambda x, y: 2e-3 + x, 2),
    ],
)
def test_the_peak_to_mean_ratio_is_exact(lit, profile, ratio):
    assert lit(profile).peak_to_mean == pytest.approx(ratio, rel=1e-3)


@pytest.mark.usefixtures("blank_pictures")
def test_a_function_gives_what_its_formula_does(solve, tmp_path):
    formula = solve({"light.profile": {"type": "gaussian", "sigma": "1 mm", "center": ["0.5 mm", "-1 mm"]}})
    function = solve({"light.profile": lambda x, y: np.exp(-((x - 5e-4) ** 2 + (y + 1e-3) ** 2) / 2e-6)})
    assert function.p_mp == pytest.approx(formula.p_mp, rel=1e-4)
    function.save(tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["p_mp"] == function.p_mp
    with pytest.raises(gridsim.DesignError, match="cannot be written"):
        function.design.to_yaml()


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (lambda x, y: x, "the function gives -0.00199805 at x"),
        (lambda x, y: math.exp(x), "must take arrays"),
        ({"type": "function", "function": "x * y"}, "a file cannot hold"),
        ({"type": "ring", "radius": "1 mm", "width": "3 mm"}, "light.profile.width: the width leaves no hole"),
        ({"type": "line", "sigma": "1 um", "rotation": "10 deg"}, "light.profile.sigma: the beam is too narrow"),
        ({"type": "line", "sigma": "1 mm", "rotation": 10}, 'write it as "10 deg"'),
        ({"type": "top-hat"}, "needs one of diameter, size"),
    ],
)
def test_a_bad_profile_is_refused(lit, profile, message):
    with pytest.raises(gridsim.DesignError, match=message):
        lit(profile)


def test_a_beam_that_misses_leaves_the_cell_dark(solve):
    away = {"type": "top-hat", "diameter": "1 mm", "center": ["9 mm", "0 mm"]}
    with pytest.warns(gridsim.GridsimWarning, match="misses the cell"):
        result = solve({"light": {"power": "1 W", "profile": away}})
    assert (result.p_mp, result.spill) == (0, 1)


@pytest.mark.parametrize(
    ("shape", "square_mm"),
    [
        ({"circle": [0.3, 0.2, 1]}, math.pi),
        ({"polygon": [[0, 0], [1, 0], [0, 2]]}, 1),
        ({"line": [[-1, -1], [0.5, 1]], "width": 0.2}, 0.5),
        ({"rectangle": [1, -9, 9, 9]}, 4.2),
    ],
)
def test_a_shadow_takes_the_light_of_its_area(lit, shape, square_mm):
    device = lit(None, shadow={"unit": "mm", "shapes": [shape], "transmission": 0.25})
    assert device.power_on_cell == pytest.approx(1 - 0.75 * square_mm / 16.8, rel=1e-7)


def test_a_shadow_on_half_of_the_cell_halves_its_current(solve):
    half = {"unit": "mm", "shapes": [{"rectangle": [0, -9, 9, 9]}]}
    assert solve({"light.shadow": half}).i_sc == pytest.approx(solve().i_sc / 2, rel=1e-6)


def test_the_mesh_follows_a_sharp_spot_in_a_map(small, tmp_path):
    values = np.full((400, 400), 1e-4)
    values[100:104, 230:234] = 1
    np.save(tmp_path / "spot.npy", values)
    profile = {"type": "map", "file": tmp_path / "spot.npy", "size": ["4 mm", "4.2 mm"]}
    mesh = mesh_family(small({"light.profile": profile})).mesher.mesh(2)
    distances = np.hypot(*(mesh.points - (232 * 1e-5 - 2e-3, 2.1e-3 - 102 * 4.2e-3 / 400)).T)
    assert np.sort(distances)[4] < 42e-6 < np.sqrt(mesh.element_areas.max()) / 3


def test_the_comparison_is_with_uniform_light_of_the_same_power(cli, design_file, tmp_path, draw_only):
    draw_only("uniform.png", "curves.png")
    spot = "light={power: 2 W, profile: {type: gaussian, sigma: 1 mm}}"
    outcome = cli("run", design_file(), "--set", spot, "--compare-uniform", "--json", "--out", tmp_path / "out")
    result = json.loads(outcome.stdout)
    plain = gridsim.simulate(gridsim.load(design_file(), {"light.suns": result["power_on_cell"] / AREA / 1000}))
    assert [result["uniform"][key] for key in ("ff", "v_oc")] == pytest.approx([plain.ff, plain.v_oc], rel=1e-9)
    assert result["ff"] < plain.ff - 0.02
    assert {"uniform.png", "uniform-maps.npz", "uniform-curve.csv"} < {p.name for p in (tmp_path / "out").iterdir()}
    assert "points" in cli("run", design_file(), "--set", spot, "--compare-uniform").stdout


def test_pasquinis_concentrators_come_out_in_his_order():
    reading = concentrators.READINGS["Narrow spot on a floor"]
    results = [concentrators.solve(ratio, *reading) for ratio, _, _ in concentrators.PUBLISHED.values()]
    assert (np.diff([[result.ff, result.v_oc] for result in results], axis=0) < 0).all()


def test_with_no_resistance_a_spot_has_no_mismatch(solve):
    ideal = {"emitter.sheet_resistance": "0 ohm/sq", "base.resistivity": "0 ohm m", "metal.resistivity": "0 ohm m"}
    spot = {"light.profile": {"type": "gaussian", "sigma": "0.1 mm"}, "pattern.busbar_width": "1 mm"}
    result = solve({**ideal, **spot, "metal.contact_resistivity": "0 ohm m2"})
    assert abs(result.losses["mismatch"]) < 1e-4 * result.p_ideal
