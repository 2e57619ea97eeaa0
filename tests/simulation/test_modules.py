"""Monolithic modules."""

import csv
import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib.pvsystem import singlediode

import gridsim
from gridsim.cell.metallisation.export import mask_layers
from gridsim.circuit.spice.ngspice import run_ngspice
from validation.modules import EXPECTED, PVMOS, Ladder, module_case, random_module, shunted_module, small_module
from validation.receivers import shadow_over
from validation.studies.spice import export_design

BREAKDOWN = {"junction.breakdown": {"voltage": "1 V", "current": "25 mA/cm2", "softness": "0.1 V"}}
SUBCELLS = [
    {"photocurrent": "16 mA/cm2", "diodes": [{"j0": "1e-20 A/cm2"}], "shunt": "5e3 ohm cm2"},
    {"photocurrent": "15 mA/cm2", "diodes": [{"j0": "1e-14 A/cm2"}], "shunt": "5e3 ohm cm2"}
    | {"sheet_resistance": "1e4 ohm/sq", "tunnel_resistance": "1 ohm cm2", "coupling_j0": "3e-21 A/cm2"},
]
GRID = {
    "metal": {"resistivity": "3 uohm cm", "thickness": "2 um", "contact_resistivity": "1 mohm cm2"},
    "pattern": {"type": "comb", "fingers": 2, "finger_width": "30 um"},
}
IDEAL = {
    "emitter.sheet_resistance": "0 ohm/sq",
    "rear.sheet_resistance": "0 ohm/sq",
    "interconnect.contact_resistivity": "0 ohm cm2",
}
SHUNT = {"type": "shunt", "position": ["1 mm", "2 mm"], "resistance": "200 ohm", "size": "0.3 mm"}


@pytest.fixture(scope="module")
def plain():
    return gridsim.simulate(small_module())


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_the_cases_meet_an_independent_solver_within_the_stated_error(name):
    result = gridsim.simulate(module_case(name))
    assert (result.i_sc, result.v_oc, result.p_mp) == pytest.approx(EXPECTED[name], rel=1e-4)
    assert abs(result.p_mp / EXPECTED[name][2] - 1) < result.p_mp_error < 1e-3


def test_the_shunted_module_is_near_that_of_pvmos():
    result = gridsim.simulate(shunted_module())
    assert (result.v_oc, result.p_mp) == pytest.approx(PVMOS["shunted"][1:], rel=0.01)
    assert np.argmin(result.stripe_voltages) == 2


@settings(max_examples=4)
@given(st.integers(0, 99))
def test_any_module_that_is_even_along_its_stripes_meets_a_ladder(seed):
    result = gridsim.simulate(design := random_module(seed), tolerance=1e-4)
    ladder = Ladder(design, 80)
    assert result.i_sc == pytest.approx(ladder.current(0.0), rel=1e-3)
    assert result.p_mp == pytest.approx(result.v_mp * ladder.current(result.v_mp), rel=1e-4)


def test_the_figures_follow_from_the_scribes(plain):
    assert plain.geometric_fill_factor == pytest.approx(1 - 0.3 / 6)
    assert plain.active_efficiency == pytest.approx(plain.p_mp / (1000 * 3 * 5.7e-3 * 8e-3))
    assert plain.j_sc == pytest.approx(plain.i_sc / (6e-3 * 8e-3))
    assert plain.stripe_photocurrents == pytest.approx([230 * 5.7e-3 * 8e-3] * 3)
    assert plain.stripe_currents == pytest.approx([plain.i_mp] * 3, rel=2e-3)
    assert sum(plain.stripe_voltages) == pytest.approx(plain.v_mp, rel=2e-3)
    assert plain.losses["dead_area"] == pytest.approx(0.05 * plain.p_ideal, rel=0.01)
    assert plain.p_mp + sum(plain.losses.values()) == pytest.approx(plain.p_ideal)


def test_each_sheet_and_p2_lose_their_textbook_heat():
    result = gridsim.simulate(small_module({"light.suns": 0.02, "junction.shunt": None}))
    squares = 3 * result.i_mp**2 / 8e-3
    transfer = np.sqrt(1e-7 / 15.3)
    # P2 is a transmission line that is fed on one sheet and drained on the other.
    in_p2 = 15 * 0.3 / 15.3 * 1e-4 + transfer / 15.3 * (
        2 * 15 * 0.3 + (15**2 + 0.3**2) * np.cosh(1e-4 / transfer)
    ) / np.sinh(1e-4 / transfer)
    expected = squares * (15.3 * 5.7e-3 / 3 + 15 * 1e-4 + 0.3 * 1e-4 + in_p2)
    assert sum(result.losses[part] for part in ("emitter", "rear", "p2")) == pytest.approx(expected, rel=3e-3)
    assert result.losses["rear"] == pytest.approx(squares * 0.3 * (5.7e-3 / 3 + 1.5e-4), rel=0.02)


def test_with_ideal_sheets_the_stripes_are_lumped_cells_in_series():
    result, area = gridsim.simulate(small_module(IDEAL)), 0.57 * 0.8
    one = singlediode(23e-3 * area, 2e-14 * area, 1.5 / area, 2000 / area, 1.6 * 0.025852)
    assert (result.v_oc, result.p_mp) == pytest.approx((3 * one["v_oc"], 3 * one["p_mp"]), rel=2e-5)
    assert result.maps().current == pytest.approx(result.i_mp, rel=1e-4)


def test_a_shaded_stripe_goes_into_reverse_bias_and_its_heat_is_in_the_maps():
    result = gridsim.simulate(small_module({**BREAKDOWN, "light.shadow": shadow_over(-3.1, 3.1)}))
    maps = result.maps()
    heat = np.nansum((maps.dissipation * maps.area)[:, np.abs(maps.x) < 3e-3])
    assert result.stripe_voltages[1] < -0.5
    assert heat == pytest.approx(-result.stripe_voltages[1] * result.i_mp, rel=0.02)


def test_a_dark_stripe_without_a_shunt_blocks_the_module():
    with pytest.warns(gridsim.GridsimWarning, match="stripe 1 is dark"):
        assert (
            gridsim.simulate(small_module({"junction.shunt": None, "light.shadow": shadow_over(-3.1, 3.1)})).p_mp == 0
        )


@pytest.mark.parametrize(
    "path", [{"defects": [SHUNT | {"resistance": "20 ohm"}]}, {"interconnect.p1_resistance": "200 ohm cm"}]
)
def test_a_dark_stripe_passes_current_through_a_point_shunt_or_a_leak(path):
    dark = small_module({"light.shadow": shadow_over(-3, 3), **path})
    bare, nearly = (gridsim.simulate(dark.replace({"junction.shunt": shunt})) for shunt in (None, "1e9 ohm cm2"))
    assert bare.p_mp == pytest.approx(nearly.p_mp, rel=1e-3)
    assert bare.p_mp == pytest.approx(bare.power.max(), rel=1e-3)


def test_a_grid_fills_each_stripe_and_helps_a_poor_sheet():
    poor = {"emitter.sheet_resistance": "200 ohm/sq"}
    bare, with_grid = (gridsim.simulate(small_module(changes), tolerance=5e-3) for changes in (poor, poor | GRID))
    assert with_grid.coverage == pytest.approx(2 * 0.03 / 8, rel=0.05)
    assert with_grid.losses["emitter"] < 0.6 * bare.losses["emitter"]
    assert with_grid.p_mp > bare.p_mp


def test_point_contacts_trade_dead_area_for_resistance(plain):
    contacts = {"interconnect.point_contacts": {"count": 2, "length": "0.4 mm"}}
    result = gridsim.simulate(small_module(contacts), tolerance=5e-3)
    assert 1 - result.geometric_fill_factor == pytest.approx((0.1 * 8 + 2 * 0.2 * 0.6) / (6 * 8))
    assert result.resistance_series > plain.resistance_series


def test_light_on_a_transparent_rear_adds_to_that_on_the_front():
    both = small_module({"junction.rear_photocurrent": "11.5 mA/cm2", "light.rear": {"suns": 0.4}})
    result, front = gridsim.simulate(both), gridsim.simulate(small_module({"light.suns": 1.2}))
    assert result.p_mp == pytest.approx(front.p_mp, rel=1e-5)
    assert 0.45 < result.bifaciality < 0.52


def test_the_sensitivity_to_p2_is_that_of_a_finite_difference(plain):
    higher = gridsim.simulate(small_module({"interconnect.contact_resistivity": "1.05 mohm cm2"}))
    slope = plain.sensitivities().gradient["interconnect.contact_resistivity"]
    assert slope == pytest.approx((higher.p_mp - plain.p_mp) / 5e-9, rel=0.03)


def test_suns_voc_gives_the_pseudo_ff(plain):
    assert gridsim.measure(small_module(), "suns-voc").values["pseudo_ff"] == pytest.approx(plain.pseudo_ff, abs=5e-4)


def test_the_image_of_series_resistance_is_refused():
    with pytest.raises(gridsim.DesignError, match="interconnect: the image of series resistance"):
        gridsim.measure(small_module(), "resistance-image")


@pytest.mark.ngspice
@pytest.mark.parametrize(
    "changes",
    [
        {**BREAKDOWN, "light.shadow": shadow_over(-3, 1, 0.2), "defects": [SHUNT]},
        {
            "junctions": SUBCELLS,
            "interconnect.p1_resistance": "2000 ohm cm",
            "interconnect.p3_resistance": "5000 ohm cm",
        },
        {**GRID, "interconnect.point_contacts": {"count": 2}, "interconnect.widths": ["10 mm", "8 mm"]},
    ],
    ids=["shadow and shunt", "coupled stack and leaks", "grid and point contacts"],
)
def test_ngspice_agrees(changes):
    exported = export_design(small_module(changes), 300)
    check = exported.compare(run_ngspice(exported.netlist(), 60))
    assert max(check.max_deviation, check.max_voltage_deviation) < 1e-5


def test_each_scribe_is_a_layer_of_the_mask():
    layers, _ = mask_layers(small_module(), 1000)
    areas = [shapely.area(layers[name]).sum() for name in ("P1", "P2", "P3")]
    assert areas == pytest.approx(3 * 8e-3 * np.array([50e-6, 100e-6, 50e-6]))


def test_the_commands_take_a_module(cli, tmp_path, plain):
    (path := tmp_path / "module.yaml").write_text(small_module().to_yaml())
    assert json.loads(cli("preview", path, "--json", "--out", tmp_path / "p.png").stdout)["least_width"] is None
    assert cli("export", path, "--out", tmp_path / "m.gds").exit_code == 0
    assert "Active area 95.00 %" in cli("run", path, "--out", tmp_path / "run").stdout
    rows = list(csv.DictReader((tmp_path / "run" / "stripes.csv").read_text().splitlines()))
    assert [float(row["voltage"]) for row in rows] == pytest.approx(plain.stripe_voltages)
    assert "Each stripe" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_sweep_over_the_stripes_gives_each_its_own_mesh(plain):
    swept = gridsim.sweep(small_module(), {"interconnect.cells": [2, 3]}, workers=1)
    assert swept["geometric_fill_factor"].tolist() == pytest.approx([1 - 0.3 / 9, 1 - 0.3 / 6])
    assert swept["p_mp"][1] == pytest.approx(plain.p_mp, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interconnect.cells": 70}, "interconnect.cells: the scribes and their gaps take 300 um of a pitch of 257"),
        ({"interconnect.widths": ["6 mm", "6 mm"]}, "interconnect.widths: add up to 12 mm, but the module is 18 mm"),
        ({"interconnect.point_contacts": {"count": 100}}, "interconnect.point_contacts.count"),
        ({"cell.diameter": "20 mm"}, "a module is a rectangle"),
        ({"rear": None}, "rear: missing"),
        ({"receiver": {"grid": {"columns": 2}}}, "receiver: is made of cells, and not of modules"),
        ({"defects": [SHUNT | {"position": ["2.85 mm", "0 mm"], "size": "40 um"}]}, "the shunt lies in a scribe"),
    ],
)
def test_an_impossible_module_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.simulate(small_module(changes))
