"""Recombination along the outline."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import gridsim
from validation.reference import WAFER_CASES, expected_results
from validation.wafers import NO_RESISTANCE, THERMAL_VOLTAGE, edge_strip, plain_wafer, wafer_case

J0, EDGE_J0 = 2e-10, 2e-6  # A/m2 and A/m
EDGE = {"j0": f"{EDGE_J0} A/m"}
DISC = {"cell.diameter": "8 mm", "pattern.fingers": 1}
HALF = {"cell": {"size": ["12 mm", "10 mm"], "cut": "half"}}


def within(*rectangle):
    return {"within": {"unit": "mm", "shapes": [{"rectangle": list(rectangle)}]}}


def recombining_length(changes):
    """Return the length [mm] of edge that the Voc of a cell without resistance implies."""
    result = gridsim.simulate(plain_wafer({**NO_RESISTANCE, **changes}))
    rest = result.i_sc - J0 * result.area * math.expm1(result.v_oc / THERMAL_VOLTAGE)
    return 1e3 * rest / (EDGE_J0 * math.expm1(result.v_oc / (2 * THERMAL_VOLTAGE)))


@pytest.mark.parametrize(("name", "expected"), expected_results(WAFER_CASES).items())
def test_the_converged_wafers_are_met_within_the_stated_error(name, expected):
    result = gridsim.simulate(wafer_case(name))
    assert {key: getattr(result, key) for key in expected} == pytest.approx(expected, rel=1e-3)
    # The reference is good to 0.01 %.
    assert abs(result.p_mp / expected["p_mp"] - 1) - 1e-4 <= result.p_mp_error <= 1e-3
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-4)


@pytest.mark.parametrize("values", [(150, 2e-10, 2e-6), (1000, 1e-8, 1e-4), (3000, 1e-7, 1e-6)])
def test_a_strip_with_one_recombining_edge_meets_its_exact_solution_within_the_stated_error(values):
    design, v_oc, p_mp = edge_strip(*values)
    result = gridsim.simulate(design)
    assert abs(result.p_mp / p_mp - 1) <= result.p_mp_error <= 1e-3
    assert result.v_oc == pytest.approx(v_oc, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "edges", "length"),
    [
        ({}, [{}], 32),
        ({}, [{"sides": "left"}], 10),
        ({}, [{"sides": ["top", "right"]}], 16),
        ({}, [{}, {"sides": ["top"]}], 38),
        ({}, [within(1.1, 0.7, 9, 9)], 1.9 + 4.3),
        ({}, [{"sides": ["top"], **within(-1, -9, 1, 9)}], 2),
        ({"cell.chamfer": "1 mm"}, [{"sides": ["left"]}], 8 + math.sqrt(2)),
        (DISC, [{}], 8 * math.pi),
        (DISC, [{"sides": ["top"]}], 2 * math.pi),
        (DISC, [within(2, -9, 9, 9)], 8 * math.pi / 3),
        (HALF, [{"sides": ["cut"]}], 10),
        (HALF, [{"sides": ["uncut"]}], 22),
        (HALF, [{"sides": ["cut", "right"]}], 10),
        ({"cell": {"size": ["18 mm", "10 mm"], "cut": "third"}}, [{"sides": ["cut"]}], 20),
    ],
)
def test_the_chosen_stretches_recombine_and_mirror_lines_do_not(changes, edges, length):
    found = recombining_length({**changes, "junction.edges": [EDGE | edge for edge in edges]})
    assert found == pytest.approx(length, rel=1e-3)


@settings(max_examples=4)
@given(st.integers(-29, 29), st.integers(-49, 49))
def test_a_window_over_a_corner_holds_the_length_within_it(x, y):
    found = recombining_length({"junction.edges": [EDGE | within(x / 10, y / 10, 9, 9)]})
    assert found == pytest.approx(8 - (x + y) / 10, rel=1e-3)


def test_an_edge_does_not_depend_on_the_symmetry_or_the_origin():
    edges = {"junction.edges": [EDGE]}
    centred = gridsim.simulate(plain_wafer(edges), tolerance=1e-4)
    moved = {"cell.outline": {"unit": "mm", "shapes": [{"rectangle": [0, 2, 6, 12]}]}}
    # A shunt that draws no current, away from both mirror lines.
    asymmetric = {"defects": [{"type": "shunt", "position": ["1 mm", "2 mm"], "resistance": "1e12 ohm"}]}
    for changes in (moved, asymmetric):
        other = gridsim.simulate(plain_wafer(edges | changes), tolerance=1e-4)
        assert other.p_mp == pytest.approx(centred.p_mp, rel=3e-5)
        assert other.losses["edge"] == pytest.approx(centred.losses["edge"], rel=0.01)


def test_the_ideal_cell_has_no_edges():
    bare, cut = (gridsim.simulate(plain_wafer({"junction.edges": edges})) for edges in ([], [EDGE]))
    assert cut.p_ideal == pytest.approx(bare.p_ideal, rel=1e-9)
    assert bare.losses.get("edge", 0) == 0 < cut.losses["edge"]


def test_each_junction_of_a_stack_has_its_own_edges():
    top = {"photocurrent": "15 mA/cm2", "diodes": [{"j0": "1e-16 A/m2"}], "edges": [{"j0": "1e-10 A/m"}]}
    bottom = {"photocurrent": "17 mA/cm2", "diodes": [{"j0": f"{J0} A/m2"}], "edges": [{"sides": "left", **EDGE}]}
    junctions = [top, {**bottom, "sheet_resistance": "0 ohm/sq"}]
    result = gridsim.simulate(plain_wafer({**NO_RESISTANCE, "junctions": junctions}))
    area, open_area = 60e-6, (6 - 4 * 0.03) * (10 - 0.2) * 1e-6

    def v_oc(photocurrent, j0, edge_current):
        saturation, scales = np.array([j0 * area, edge_current]), THERMAL_VOLTAGE * np.array([1, 2])
        return brentq(lambda voltage: photocurrent * open_area - saturation @ np.expm1(voltage / scales), 0, 2)

    assert result.v_oc == pytest.approx(v_oc(150, 1e-16, 1e-10 * 32e-3) + v_oc(170, J0, EDGE_J0 * 10e-3), abs=2e-5)


@pytest.mark.parametrize(
    ("changes", "edge", "message"),
    [
        ({}, {"sides": ["cut"]}, r"edges\.0\.sides: the outline has no cut side; give `cell.cut`"),
        ({}, {"sides": ["north"]}, r"edges\.0\.sides.*north"),
        ({}, {"sides": ["top", "top"]}, "names a side twice"),
        ({}, within(-1, -1, 1, 1), "cover no part of the edge"),
        ({}, {"j0": "5 nA/cm2"}, r"edges\.0\.j0: .*A/cm\b"),
        (
            {"cell.outline": {"unit": "mm", "shapes": [{"polygon": [[-3, -5], [3, -5], [0, 5]]}]}},
            {"sides": ["top"]},
            "the outline has no top side",
        ),
    ],
)
def test_an_impossible_edge_is_refused(changes, edge, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.simulate(plain_wafer({**changes, "junction.edges": [EDGE | edge]}))
