"""The costs, the waterfall and the losses of designs in which their causes interact, against second solves."""

import numpy as np
import pytest

import gridsim
from validation.modules import small_module
from validation.receivers import shadow_over, small_receiver
from validation.wafers import NO_RESISTANCE, plain_wafer, wired_wafer

SPOT = {"suns": 5, "profile": {"type": "gaussian", "sigma": "1.5 mm"}}
CELL = {
    "cell": {"size": ["10 mm", "10 mm"]},
    "junction": {"photocurrent": "40 mA/cm2", "diodes": [{"j0": "100 fA/cm2"}]},
    "emitter": {"sheet_resistance": "120 ohm/sq"},
    "base": {"resistivity": "1 ohm cm", "thickness": "160 um"},
    "metal": {"resistivity": "3 uohm cm", "thickness": "10 um", "contact_resistivity": "1.5 mohm cm2"},
    "pattern": {"type": "h", "fingers": 4, "finger_width": "40 um", "busbar_width": "0.4 mm", "busbars": 1},
    "pads": {"type": "busbars"},
}
ZERO = {
    "emitter": {"emitter.sheet_resistance": "0 ohm/sq"},
    "contact": {"metal.contact_resistivity": "0 ohm cm2"},
    "base": {"base.resistivity": "0 ohm cm"},
    "lateral": {"junctions.1.sheet_resistance": "0 ohm/sq"},
    "tunnel": {"junctions.1.tunnel_resistance": "0 ohm cm2"},
    "series": {"junction.series_resistance": "0 ohm cm2"},
    "p2": {"interconnect.contact_resistivity": "0 ohm cm2"},
    "links": {"receiver.link_resistance": "0 ohm"},
    "rear_sheet": {"rear.base_sheet_resistance": "0 ohm/sq"},
}


def cell(changes=None):
    return gridsim.Design.from_dict(CELL).replace(changes or {})


def left_half(of, factor):
    return [{"type": "region", "of": of, "factor": factor, "unit": "mm", "shapes": [{"rectangle": [-10, -10, 0, 10]}]}]


def chromatic_stack():
    """The two subcells get spots of different sizes, which the sheet between them cannot even out."""
    top = {"response": {"eqe": 0.88, "from": "350 nm", "to": "660 nm"}, "diodes": [{"j0": "5e-27 A/cm2"}]}
    bottom = {"response": {"eqe": 0.9, "from": "660 nm", "to": "900 nm"}, "diodes": [{"j0": "4e-20 A/cm2"}]}
    bottom |= {"sheet_resistance": "1000 ohm/sq", "tunnel_resistance": "1 mohm cm2"}
    spots = (("550 nm", "0.5 mm"), ("770 nm", "0.75 mm"))
    bands = [{"wavelength": at, "profile": {"type": "gaussian", "sigma": sigma}} for at, sigma in spots]
    changes = {
        "cell.size": ["3 mm", "3 mm"],
        "junctions": [top, bottom],
        "base.resistivity": "0 ohm cm",
        "metal": {"resistivity": "2 uohm cm", "thickness": "5 um", "contact_resistivity": "1e-6 ohm cm2"},
        "pattern": {"type": "comb", "fingers": 25, "finger_width": "6 um", "busbar_width": "50 um"},
        "light": {"power": "3 W", "spectrum": "am1.5d", "profile": {"type": "bands", "bands": bands}},
    }
    return cell(changes)


def module_with_a_grid():
    """The fingers only relieve the oxide, so their contact carries the current in and out again."""
    fingers = [{"rectangle": [left, -0.05, left + 8, 0.05]} for left in (-9.5, 0.5)]
    changes = {
        "cell.size": ["20 mm", "2 mm"],
        "interconnect.cells": 2,
        "metal": {"resistivity": "3 uohm cm", "thickness": "10 um", "contact_resistivity": "30 mohm cm2"},
        "pattern": {"type": "shapes", "unit": "mm", "shapes": fingers},
        "emitter.sheet_resistance": "3 ohm/sq",
    }
    return small_module(changes)


def on_a_hot_mount():
    layers = [{"thickness": "0.2 mm", "conductivity": "150 W/m/K"}]
    mount = {"sink_temperature": "25 degC", "heat_transfer_coefficient": "60 W/m2/K", "layers": layers, "sweep": "fast"}
    return cell({"mount": mount, "light.suns": 10})


def half_shaded_receiver():
    changes = {"receiver": {"grid": {"columns": 2}, "link_resistance": "0.2 ohm"}, "base.resistivity": "10 ohm cm"}
    return small_receiver(changes | {"light": {"suns": 10, "shadow": shadow_over(-100, 0, 0.4)}})


def levels_of(result):
    return result.ff_ideal - np.cumsum(list(result.ff_losses.values()))


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (chromatic_stack, ("lateral", "tunnel")),
        (lambda: cell({"light": SPOT}), ("emitter", "contact")),
        (lambda: cell({"defects": left_half("base.resistivity", 1e7)}), ("base",)),
        (lambda: cell({"defects": left_half("metal.contact_resistivity", 1e7)}), ("contact",)),
        (lambda: wired_wafer({"light": {}, "rear.base_sheet_resistance": "100 ohm/sq"}), ("emitter", "rear_sheet")),
        (small_module, ("emitter", "series", "p2")),
        (module_with_a_grid, ("contact",)),
        (on_a_hot_mount, ("emitter",)),
        (half_shaded_receiver, ("base", "links")),
    ],
)
def test_a_resistance_costs_what_a_second_solve_gains_without_it(make, names):
    design = make()
    result = gridsim.simulate(design)
    for name in names:
        gain = gridsim.simulate(design.replace({**ZERO[name], "defects": []})).p_mp - result.p_mp
        assert result.resistance_costs[name] == pytest.approx(gain, rel=0.08, abs=2e-3 * result.p_mp), name
    assert 0 < levels_of(result).min() <= levels_of(result).max() < 1


def test_the_interaction_is_what_two_resistances_gain_together_beyond_what_each_gains_alone():
    both = plain_wafer({**NO_RESISTANCE, "emitter.sheet_resistance": "3000 ohm/sq", "base.resistivity": "2000 ohm cm"})
    result = gridsim.simulate(both)

    def gain(changes):
        return gridsim.simulate(both.replace(changes)).p_mp - result.p_mp

    together = gain(NO_RESISTANCE)
    alone = {name: gain(ZERO[name]) for name in ("emitter", "base")}
    expected = {**alone, "interaction": together - sum(alone.values())}
    assert expected["interaction"] > expected["emitter"]
    assert {name: result.resistance_costs[name] for name in expected} == pytest.approx(expected, abs=2e-3 * together)


NEGLIGIBLE = {
    "edge": {"junction.edges": [{"j0": "1e-9 nA/cm"}]},
    "defects": {"defects": [{"type": "shunt", "position": ["1 mm", "2 mm"], "resistance": "1e14 ohm"}]},
    "shunt": {"junction.shunt": "1e12 ohm cm2"},
    "second_diode": {"junction.diodes": [{"j0": "100 fA/cm2"}, {"j0": "1e-40 A/cm2", "n": 0.8}]},
    "series": {"junction.series_resistance": "1e-9 ohm cm2"},
}


@pytest.fixture(scope="module")
def under_spot():
    return gridsim.simulate(cell({"light": SPOT}))


@pytest.mark.parametrize("name", NEGLIGIBLE)
def test_a_negligible_part_changes_no_step_and_no_loss(name, under_spot):
    result = gridsim.simulate(cell({"light": SPOT, **NEGLIGIBLE[name]}))
    assert abs(result.ff_losses[name]) < 1e-6
    assert abs(result.losses.get(name, 0)) < 1e-6 * result.p_ideal
    assert result.ff_losses == pytest.approx(under_spot.ff_losses, abs=1e-3)


def test_the_step_of_an_edge_under_a_spot_is_the_fall_of_the_pseudo_ff(under_spot):
    result = gridsim.simulate(cell({"light": SPOT, "junction.edges": [{"j0": "200 nA/cm"}]}))
    assert result.ff_losses["edge"] == pytest.approx(under_spot.pseudo_ff - result.pseudo_ff, rel=0.03)
    assert result.ff_losses["edge"] > 0.005


PASSIVATING_METAL = {"junction.diodes.0.j0_metal": "1e-6 fA/cm2", "pattern.optical_finger_width": "20 um"}
RESISTIVE = {"base.resistivity": "100 ohm cm", "light.suns": 20}
STRONG_TOP = [
    {"photocurrent": "30 mA/cm2", "diodes": [{"j0": "1e-20 A/cm2", "j0_metal": "1e-12 A/cm2"}]},
    {"photocurrent": "0.1 mA/cm2", "diodes": [{"j0": "100 fA/cm2"}], "sheet_resistance": "100 ohm/sq"},
]


@pytest.mark.parametrize(
    "changes",
    [
        PASSIVATING_METAL | RESISTIVE,
        {"defects": left_half("junction.diodes.0.j0", 1e-8), **RESISTIVE},
        {"defects": left_half("junction.diodes.0.j0", 1e8)},
        {"junction.shunt": "3 ohm cm2", "defects": left_half("junction.shunt", 1e8)},
        {"junctions": STRONG_TOP},
    ],
)
def test_no_loss_exceeds_the_ideal_power(changes):
    result = gridsim.simulate(cell(changes))
    assert max(map(abs, result.losses.values())) <= result.p_ideal
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-6)


def test_a_region_that_recombines_far_less_is_credited_with_about_what_it_gains():
    whole = [{**left_half("junction.diodes.0.j0", 1e-4)[0], "shapes": [{"rectangle": [-10, -10, 10, 10]}]}]
    result, plain = (gridsim.simulate(cell(changes)) for changes in ({"defects": whole}, {}))
    assert -result.losses["defects"] == pytest.approx(result.p_mp - plain.p_mp, rel=0.2)


@pytest.mark.parametrize(
    "changes",
    [{}, {"cell.temperature": "60 degC"}, {"light": {"suns": 0, "rear": SPOT}}, {"receiver": {"grid": {"columns": 2}}}],
)
def test_the_standard_figures_are_those_of_one_sun_on_the_front(changes):
    design = wired_wafer(changes)
    result = gridsim.simulate(design)
    front = gridsim.simulate(design.replace({"light": {}, "cell.temperature": "25 degC"}))
    for key in ("p_mp", "efficiency", "metal_mass_per_watt", "front_metal_mass_per_watt", "rear_metal_mass_per_watt"):
        assert getattr(result, f"standard_{key}") == pytest.approx(getattr(front, key), rel=1e-3)
    assert front.standard_p_mp is None


def test_a_curve_that_was_measured_warm_gives_no_standard_figures(tmp_path):
    voltages = np.linspace(0, 0.62, 125)
    np.savetxt(
        file := tmp_path / "warm.csv",
        np.column_stack([voltages, 40 - 1e-8 * np.expm1(voltages / 0.02785)]),
        delimiter=",",
        header="Voltage (V),Current density (mA/cm2)",
        comments="",
    )
    junction = {"curve": {"file": str(file), "temperature": "50 degC"}, "rear_photocurrent": "30 mA/cm2"}
    result = gridsim.simulate(wired_wafer({"junction": junction, "cell.temperature": "50 degC"}))
    assert result.p_mp > 0
    assert result.standard_p_mp is None
    assert "no figures at standard conditions" in result.notes[-1]
