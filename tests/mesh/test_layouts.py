import math

import numpy as np
import pytest
import shapely

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from validation import reference
from validation.independent.references import REFERENCES
from validation.random_layouts import polygon_layout
from validation.studies.polygons import solve_awkward
from validation.studies.spice import export_design
from validation.turning import turned


@pytest.mark.parametrize(("name", "degrees"), [("comb-4mm", 0.01), ("comb-4mm", 63), ("fractal-10mm", 17)])
def test_a_turned_cell_has_the_power_of_an_independent_solver(name, degrees):
    result, expected = gridsim.simulate(turned(reference.case(name), degrees)), reference.expected_results()[name]
    assert result.p_mp == pytest.approx(expected["p_mp"], rel=3e-4)
    assert result.coverage == pytest.approx(expected["coverage"], abs=1e-4)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-6)


@pytest.mark.parametrize("edges", reference.SQUARE_SHEETS)
def test_a_turned_square_has_its_exact_resistance(edges):
    result = gridsim.simulate(turned(reference.square_sheet(edges), 25))
    assert result.resistance_series == pytest.approx(reference.SQUARE_SHEETS[edges], rel=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_awkward_polygons_converge_in_balance(seed):
    result = solve_awkward(seed)
    assert result.converged
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-4)


SPOT = {"type": "gaussian", "sigma": "0.8 mm", "center": ["0.5 mm", "0 mm"]}


@pytest.mark.parametrize(
    "name", ["spot-off-centre", "wide-shadows-and-poor-contact", "recombining-region", "point-shunt", "small-top-hat"]
)
def test_each_feature_gives_the_power_of_an_independent_solver(name):
    """`python -m validation.independent.references` computes the expected power again."""
    expected = REFERENCES[name]
    result = gridsim.simulate(gridsim.Design.from_dict(expected["design"]), tolerance=1e-4, max_unknowns=300_000)
    assert result.p_mp == pytest.approx(expected["p_mp"], rel=1e-4)


@pytest.mark.parametrize("degrees", [0, 30])
def test_maps_keep_their_totals_and_the_lights_centre(small, degrees):
    design = turned(small(), degrees) if degrees else small()
    result = gridsim.simulate(design.replace({"light.profile": {**SPOT, "sigma": "0.3 mm"}}))
    maps = result.maps()
    assert np.nansum(maps.current_density * maps.area) == pytest.approx(maps.current, rel=1e-9)
    assert np.nansum(maps.area) == pytest.approx(result.area, rel=1e-9)
    weights = np.nan_to_num(maps.suns * maps.area)
    assert np.average(maps.x * np.ones_like(weights), weights=weights) == pytest.approx(5e-4, rel=0.005)


@pytest.mark.ngspice
def test_a_netlist_of_triangles_agrees_with_ngspice():
    exported = export_design(polygon_layout(3), unknowns=600)
    assert compare(exported, run_ngspice(exported.netlist(), 60)).passed


def test_metal_that_touches_at_a_point_is_not_joined(small):
    pattern = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [0, 0, 1, 1]}, {"rectangle": [-1, -1, 0, 0]}]}
    design = small({"pattern": pattern, "pads": {**pattern, "shapes": pattern["shapes"][:1]}})
    touching, floating = warnings_on(build_device(design))
    assert "touch only at the point (0, 0) mm" in touching
    assert floating.startswith("50 % of the metal reaches no pad")


def on_10_by_8(small, pattern, **cell):
    return small({"cell": {"size": ["10 mm", "8 mm"], **cell}, "pattern": {"frame": "1 um", **pattern}})


@pytest.mark.parametrize(
    ("cell", "square_mm"),
    [
        ({"chamfer": "2 mm"}, 72),
        ({"size": None, "diameter": "8 mm"}, 16 * math.pi),
        ({"size": ["8 mm", "8 mm"], "corner_diameter": "10 mm"}, 25 * math.pi - 4 * (25 * math.acos(0.8) - 12)),
    ],
)
def test_a_cell_has_the_area_of_its_shape(small, cell, square_mm):
    design = on_10_by_8(small, {"type": "comb", "fingers": 3, "finger_width": "0.1 mm"}, **cell)
    assert gridsim.simulate(design).area == pytest.approx(square_mm * 1e-6, rel=2e-5)


TAPERED = {"fingers": 5, "finger_width": "0.2 mm", "finger_tip_width": "0.1 mm"}
LINES = {"fingers": 2, "finger_width": "0.1 mm"}


@pytest.mark.parametrize(
    ("pattern", "square_mm"),
    [
        ({"type": "comb", **TAPERED}, 5 * 8 * 0.15),
        ({"type": "h", **TAPERED, "busbars": 2}, 5 * 8 * 0.15),
        ({"type": "h", **LINES, "fingers": 0, "busbar_width": "0.4 mm", "busbar_tip_width": "0.2 mm"}, 2 * 10 * 0.3),
        ({"type": "comb", **LINES, "fingers": 0, "busbar_width": "0.4 mm", "busbar_tip_width": "0.2 mm"}, 2 * 10 * 0.3),
        ({"type": "radial", **LINES, "fingers": 4, "inner_radius": "1 mm"}, 0.1 * (8 + 6)),
        ({"type": "radial", **LINES, "fingers": 0, "rings": 2}, 0.1 * 2 * math.pi * (1 + 3)),
        ({"type": "concentric", **LINES, "fingers": 0, "busbar_width": "10 um", "spine": "diagonals"}, 0.02 * 164**0.5),
        (
            {"type": "union", "patterns": [{"type": "comb", **LINES}, {"type": "mesh", **LINES, "fingers": 1}]},
            3.4 - 0.03,
        ),
    ],
)
def test_a_pattern_has_the_area_of_its_lines(small, pattern, square_mm):
    conductors = build_layout(on_10_by_8(small, pattern)).conductors[1:]
    metal = shapely.union_all([shape for conductor in conductors for shape in conductor.shapes])
    assert metal.intersection(shapely.box(-5e-3, -4e-3, 5e-3, 4e-3)).area == pytest.approx(square_mm * 1e-6, rel=2e-3)


def test_a_honeycomb_has_its_coverage(small):
    design = small({"pattern": {"type": "hexagonal", "pitch": "0.2 mm", "finger_width": "20 um", "frame": "0.1 um"}})
    assert build_device(design).coverage == pytest.approx(1 - 0.9**2, rel=0.02)


@pytest.mark.parametrize(("exits", "share"), [(1, 1 / 3), (2, 1 / 12)])
def test_a_ribbon_has_the_resistance_of_a_line_that_is_fed_evenly(solve, exits, share):
    pattern = {"type": "h", "fingers": 20, "finger_width": "10 um", "busbars": 2, "busbar_width": "20 um"}
    ribbon = {"width": "0.1 mm", "thickness": "0.1 mm", "exits": exits, "optical_width": "0 mm"}
    changes = {"cell.size": ["4 mm", "4 mm"], "pattern": pattern, "light.suns": 1, "pattern.busbar_thickness": "0.1 um"}
    result = solve({**changes, "pads": {"type": "rows", "count": 20, "length": "10 um", "ribbon": ribbon}})
    resistance = 1.72e-8 * 4e-3 / 1e-8
    assert result.losses["ribbons"] == pytest.approx(result.i_mp**2 / 2 * resistance * share, rel=0.01)


def test_a_gap_of_a_few_nanometres_is_none(small):
    pattern = {"type": "shapes", "unit": "mm", "frame": "0.1 mm", "shapes": [{"rectangle": [0, -1, 0.02, 2 - 5e-6]}]}
    assert warnings_on(mesh_family(small({"pattern": pattern})).device) == ()
