"""Maps that are lists of points: grids of x, y, z and flux, and rays."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, qmc

import gridsim
from gridsim.io.flux import read_flux_map
from gridsim.io.flux.flux_map import MapOptions
from gridsim.simulation.device.device import build_device

DATA = Path(__file__).parents[1] / "data" / "tables"
TECPLOT, RAYS = ((DATA / name).read_text() for name in ("flux.tec", "rays.txt"))
# Pixels of 1 mm2, whose irradiance in W/m2 tells their place.
GRID = [(x, y, 100 * x + y) for x in (1, 2, 3, 4) for y in (1, 2, 3)]
SCATTERED = np.random.default_rng(0).uniform(-2, 2, (40, 2)).tolist()


def grid(form):
    return "".join(form.format(x=x, y=y, value=value, xy=x * y) + "\n" for x, y, value in GRID)


def rays(form):
    return "".join(form.format(x=x, y=y) + "\n" for x, y in SCATTERED)


@pytest.fixture
def read(tmp_path):
    def load(text, **options):
        (tmp_path / "map.txt").write_text(text)
        return read_flux_map(tmp_path / "map.txt", MapOptions(1000.0, **options))

    return load


@pytest.mark.parametrize(
    ("keys", "watts"),
    [
        ({"file": "flux.tec", "length_unit": "m", "unit": "kW/m2", "column": 4}, 10),
        ({"file": "flux.tec", "length_unit": "m"}, 10),
        ({"file": "rays.txt"}, 1),
        ({"file": "rays.txt", "size": ["10 mm", "10 mm"], "bins": [5, 5]}, 1),
    ],
)
def test_a_list_of_points_puts_its_power_on_the_cell(keys, watts):
    design = gridsim.load(DATA / "base.yaml", {"light.profile": {"type": "map", **keys}})
    assert build_device(design).power_on_cell == pytest.approx(watts)


GIVEN = {"length_unit": "mm", "unit": "W/m2"}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x (mm),y (mm),z (mm),E (W/m2)\n" + grid("{x},{y},50,{value}"), {}),
        ("x (mm),y (mm),z (mm),E (W/m2)\n" + grid("{x},-7,{y},{value}"), {}),
        ("No,Flux [W/m2],Z_mm,Y_mm,X_mm\n" + grid("{value},{value},0,{y},{x}"), {}),
        ("x y z nx ny nz flux\n" + grid("{x} {y} 0 0 0 1 {value}"), GIVEN),
        ("# Length unit: mm\n# Flux in W/m2\nx y z flux\n" + grid("{x} {y} 0 {value}"), {}),
        ("x (mm),y (mm),Power (uW)\n" + grid("{x},{y},{value}"), {}),
        ("x (mm),y (mm),z (W/m2)\n" + grid("{x},{y},{value}"), {}),
        (grid("{x} {y} 0 {value}"), GIVEN),
        (grid("{x} {y} 0 {value}"), {"size": (4e-3, 3e-3), "unit": "W/m2"}),
        (grid("9 {x} {y} {value}"), GIVEN),
        (grid("{x} {y} 0 {xy} {value}"), {**GIVEN, "column": 5}),
    ],
    ids=range(11),
)
def test_each_layout_of_a_grid_gives_the_same_map(read, text, options):
    flux_map = read(text, **options)
    assert flux_map.values.ravel() == pytest.approx([value for *_, value in GRID])
    assert flux_map.total == pytest.approx(1e-6 * sum(value for *_, value in GRID))
    assert not flux_map.warnings


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x (mm),y (mm),Power (mW)\n" + rays("{x},{y},50"), {}),
        ("X Y Z L M N Weight\n" + rays("{x} {y} 3 0.6 0 -0.8 0.05"), {"length_unit": "mm", "unit": "W"}),
        ("Pos X,Pos Y,Pos Z,Cos X,Cos Y,Cos Z,Flux (W)\n" + rays("{x},{y},0,0,0,1,0.05"), {"length_unit": "mm"}),
        (rays("{x} {y} 0 0.6 0 0.8 0.05 550"), {"length_unit": "mm", "unit": "W", "column": 7}),
        ("x (mm),y (mm)\n" + rays("{x},{y}"), {"unit": "W"}),
    ],
    ids=range(5),
)
def test_each_layout_of_a_ray_list_keeps_its_power(read, text, options):
    flux_map = read(text, **options)
    assert flux_map.total == pytest.approx(40 if text.startswith("x (mm),y (mm)\n") else 2)
    assert flux_map.x[[0, -1]] == pytest.approx(1e-3 * np.percentile(np.array(SCATTERED)[:, 0], [0, 100]))
    assert "40 rays are binned" in flux_map.warnings[0]


@given(st.floats(-3, 3), st.floats(0.2, 1), st.booleans())
def test_binned_rays_follow_their_gaussian_despite_a_stray(tmp_path_factory, centre, sigma, has_stray):
    points = norm.ppf(qmc.Halton(2, seed=0).random(4000), [centre, 0], sigma)
    points[0] += 100 * sigma * has_stray
    path = tmp_path_factory.mktemp("rays") / "rays.txt"
    np.savetxt(path, np.c_[points, np.full(4000, 0.25)], "%.5f", header="x(mm) y(mm) power(mW)")
    flux_map = read_flux_map(path, MapOptions(1000.0))
    left_of_edges = np.cumsum(np.diff(flux_map.x) * (flux_map.values @ np.diff(flux_map.y)))
    assert left_of_edges == pytest.approx(norm.cdf(1e3 * flux_map.x[1:], centre, sigma), abs=0.005)
    assert flux_map.values.max() == pytest.approx(1e6 / (2 * np.pi * sigma**2), rel=0.15)


def test_rays_outside_the_detector_are_warned_of(read):
    flux_map = read("x (mm),y (mm),Power (W)\n" + rays("{x},{y},1") + "9,0,10\n", size=(4e-3, 4e-3), bins=(2, 2))
    assert flux_map.total == pytest.approx(40)
    assert "20 % of the rays' power lands outside" in flux_map.warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (rays("{x} {y} 0 0.6 0 0.8 0.05"), {"size": (1, 1)}, "is a list of rays, by its direction cosines"),
        ("40 4\n" + rays("{x} {y} 0 0.6 0 0.8 0.05"), {}, "is a list of rays"),
        ("x,y,power\n" + rays("{x},{y},1"), {"size": (1, 1)}, "give `length_unit`"),
        ("x (mm),y (mm),E (W/m2)\n" + rays("{x},{y},1"), {}, "is not a whole grid"),
        ("x (mm),y (mm),P (W)\n" + grid("{x},{y},1")[:-6], {}, "is not a whole grid"),
        ("x,y,z,flux\n" + grid("{x},{y},{xy},{value}"), GIVEN, "do not lie in one plane"),
        (RAYS.replace("lt_endofdata", ""), {}, "cut short"),
        (RAYS.replace("lt_startofdata", "lt_datatype: luminous_flux\nlt_startofdata"), {}, "radiometric"),
        ("X (MM),Y (MM),POWER (MW)\n" + rays("{x},{y},1"), {}, "milliwatts or megawatts"),
        ("x (mm),y (mm),Power (mW)\n" + rays("{x},{y},"), {}, "needs a column of values"),
        (RAYS, {"is_light": False}, "is a list of rays"),
        (TECPLOT.replace("POINT", "BLOCK"), {}, "export an ordered zone by POINT"),
        ("\n".join(TECPLOT.splitlines()[:-5]), GIVEN, "it has 20 points, and its zone 25"),
        ("5,2,9,4\n1,7,3,4\n", {"size": (1, 1), "bins": (2, 2)}, "not a list of rays; leave out `bins`"),
        ("5,2,9,4\n1,7,3,4\n--,--,--,--\n", {"size": (1, 1)}, ':3: column 1 holds "--"'),
        ("5 W/m2,2 kW/m2\n1 W/m2,7 kW/m2\n", {"size": (1, 1)}, "not all in one unit"),
    ],
    ids=range(16),
)
def test_a_bad_list_of_points_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(gridsim.DesignError) as caught:
        read(text, **options)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ('"Flux (W/m2)","Points:0 (mm)","Points:1 (mm)","Points:2 (mm)"', "{value},{x},{y},0"),
        ("Flux (W/m2),Points:1,Points:0,Points:2", "{value},{y},{x},0"),
        ("E (W/m2),u (mm),v (mm)", "{value},{x},{y}"),
        ("E (W/m2),u,v", "{value},{x},{y}"),
    ],
)
def test_the_values_may_come_before_the_coordinates(read, names, form):
    flux_map = read(f"Length unit: mm\n{names}\n{grid(form)}")
    assert flux_map.values.ravel() == pytest.approx([value for _, _, value in GRID])
    assert flux_map.x[[0, -1]] == pytest.approx([0.5e-3, 4.5e-3])
