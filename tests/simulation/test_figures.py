"""The figures that a maker of cells quotes: Jsc, the pseudo-FF, the metal's mass and the cost of each resistance."""

import json

import numpy as np
import pytest
from pvlib import pvsystem
from scipy.optimize import brentq, minimize_scalar

import gridsim
from validation import reference
from validation.wafers import NO_RESISTANCE, THERMAL_VOLTAGE, plain_wafer, wired_wafer

pytestmark = pytest.mark.xdist_group("figures")

SHUNT = {"type": "shunt", "position": ["1 mm", "2 mm"], "resistance": "200 ohm", "size": "0.5 mm"}
STRIP = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-25, 24, 25, 25]}]}
BARE_OXIDE = {
    "cell.size": ["50 mm", "50 mm"],
    "junction": {"photocurrent": "23.5 mA/cm2", "diodes": [{"j0": "2e-15 A/cm2", "n": 1.5}], "shunt": "3000 ohm cm2"},
    "emitter.sheet_resistance": "15 ohm/sq",
    "base": {"resistivity": "3 ohm cm", "thickness": "1 cm"},
    "pattern": STRIP,
    "pads": STRIP,
}


@pytest.fixture(scope="module")
def wired():
    return gridsim.simulate(wired_wafer())


@pytest.fixture(scope="module")
def shunted():
    return gridsim.simulate(wired_wafer({"defects": [SHUNT]}))


@pytest.fixture(scope="module")
def shunted_suns_voc(shunted):
    return gridsim.measure(shunted.design, "suns-voc")


def dimmed_v_oc(design, fraction):
    return gridsim.simulate(design.replace({"light.suns": fraction, "light.rear.suns": 0.2 * fraction})).v_oc


def pseudo_ff_near(result, fraction):
    """Return the pseudo-FF from the parabola through three solves around a fraction of the light."""
    low, middle, high = (
        (1 - each) * dimmed_v_oc(result.design, each) for each in np.multiply(fraction, [0.9, 1, 1.1]).tolist()
    )
    shift = (high - low) / (2 * (2 * middle - low - high))
    assert abs(shift) < 1
    return (middle + shift * (high - low) / 4) / result.v_oc


def suns_voc_fill_factor(current):
    """Return the pseudo-FF of a cell whose current is a function of the voltage and of the fraction of the light."""

    def v_oc(fraction):
        return brentq(current, 0, 1, args=(fraction,))

    best = minimize_scalar(lambda fraction: (fraction - 1) * v_oc(fraction), bounds=(0.01, 0.3))
    return -best.fun / v_oc(1)


def fill_factor(photocurrent, saturation, series=0.0, shunt=np.inf):
    cell = pvsystem.singlediode(photocurrent, saturation, series, shunt, THERMAL_VOLTAGE)
    return cell["p_mp"] / cell["i_sc"] / cell["v_oc"]


def test_the_densities_and_the_masses_are_those_of_the_drawing(wired):
    front, rear = 9e3 * 3 * 10e-3 * 150e-12, 8e3 * 2 * 10e-3 * 50e-6 * 8e-6
    assert (wired.front_metal_mass, wired.rear_metal_mass) == pytest.approx((front, rear), rel=1e-6)
    assert wired.metal_mass_per_watt == pytest.approx((front + rear) / wired.p_mp, rel=1e-6)
    assert wired.j_sc == pytest.approx(0.98 * (400 * (1 - 0.09 / 6) + 0.2 * 320 * (1 - 0.1 / 6)), rel=2e-4)
    assert (wired.j_mp, wired.specific_resistance_series) == pytest.approx(
        (wired.i_mp / 60e-6, wired.resistance_series * 60e-6)
    )


def test_a_mass_needs_a_density():
    assert "metal_mass" not in gridsim.simulate(plain_wafer(NO_RESISTANCE)).to_dict()


def test_the_pseudo_ff_is_that_of_the_suns_voc_curve(wired):
    measured = gridsim.measure(wired.design, "suns-voc").values["pseudo_ff"]
    assert (wired.pseudo_ff, measured) == pytest.approx([pseudo_ff_near(wired, 0.068)] * 2, abs=3e-4)


def test_the_pseudo_ff_beside_a_point_shunt_is_that_of_the_suns_voc_curve(shunted, shunted_suns_voc):
    measured = shunted_suns_voc.values["pseudo_ff"]
    assert (shunted.pseudo_ff, measured) == pytest.approx([pseudo_ff_near(shunted, 0.15)] * 2, abs=3e-4)


def test_the_suns_voc_curve_is_within_its_error_at_the_knee_of_a_shunt(shunted, shunted_suns_voc):
    fractions = shunted_suns_voc.arrays["i_sc"] / shunted.i_sc
    knee = np.argmin(np.abs(fractions - 0.06))
    error = abs(shunted_suns_voc.arrays["v_oc"][knee] - dimmed_v_oc(shunted.design, float(fractions[knee])))
    assert error < 1e-3
    assert error < shunted_suns_voc.values["v_oc_error"] < 5e-3


def test_the_steps_down_to_the_pseudo_ff_are_those_of_the_diodes_and_of_a_solve_without_the_edge(wired):
    # The mean J0 [A/cm2] of the open front, the selective stripes, the fingers and the rear's fingers.
    j0 = 1e-15 * (20 * 5.64 + 90 * 0.27 + 500 * 0.09 + (200 - 20) * 0.1) / 6
    photocurrent = 0.98 * (0.04 * (1 - 0.09 / 6) + 0.2 * 0.032 * (1 - 0.1 / 6))

    def lumped(second_j0, shunt):
        def current(voltage, fraction):
            scaled = voltage / THERMAL_VOLTAGE
            return fraction * photocurrent - j0 * np.expm1(scaled) - second_j0 * np.expm1(scaled / 2) - voltage / shunt

        return suns_voc_fill_factor(current)

    ideal, with_diodes, with_shunt = lumped(0, np.inf), lumped(1e-9, np.inf), lumped(1e-9, 2e4)
    without_edge = gridsim.simulate(wired_wafer({"junction.edges": []})).pseudo_ff
    expected = {
        "second_diode": ideal - with_diodes,
        "shunt": with_diodes - with_shunt,
        "non_uniformity": with_shunt - without_edge,
        "edge": without_edge - wired.pseudo_ff,
    }
    assert wired.ff_ideal == pytest.approx(ideal, abs=2e-5)
    assert {name: wired.ff_losses[name] for name in expected} == pytest.approx(expected, abs=1e-4)


def test_the_step_of_each_resistance_is_its_share_of_the_power(wired):
    names = [name for name, cost in wired.resistance_costs.items() if cost and name != "interaction"]
    expected = {name: wired.ff * wired.resistance_costs[name] / wired.p_mp for name in names}
    assert {"emitter", "fingers", "ribbons", "rear_sheet"} < set(names)
    assert {name: wired.ff_losses[name] for name in names} == pytest.approx(expected, rel=1e-3)
    assert all(0 <= watts <= wired.p_ideal - wired.p_mp for watts in wired.rear_losses.values())


def test_the_step_of_uneven_light_is_that_of_a_lit_and_a_dark_cell_in_parallel():
    shadow = {"unit": "mm", "shapes": [{"rectangle": [-9, -9, 2, 9]}]}
    changes = {"external": {}, "junction.shunt": None, "base.resistivity": "5 ohm cm", "light.shadow": shadow}
    design, values = reference.single_diode(changes)
    photocurrent, j0, thermal_voltage = values["photocurrent"], values["saturation_current"], values["nNsVth"]

    def pseudo_ff(series):
        def current(voltage, fraction):
            lit = pvsystem.i_from_v(voltage, fraction * photocurrent, j0, series, np.inf, thermal_voltage)
            dark = pvsystem.i_from_v(voltage, 0, j0, series, np.inf, thermal_voltage)
            return 0.3 * lit + 0.7 * dark

        return suns_voc_fill_factor(current)

    expected = pseudo_ff(0) - pseudo_ff(0.05)
    assert abs(expected) > 2e-3
    assert gridsim.simulate(design).ff_losses["non_uniformity"] == pytest.approx(expected, abs=3e-4)


def test_the_waterfall_of_a_lumped_cell_is_pvlibs():
    changes = {"junction.shunt": "600 ohm cm2", "external.series_resistance": "1 ohm"}
    result = gridsim.simulate(plain_wafer({**NO_RESISTANCE, **changes}))
    cell = 400 * 60e-6 * 0.98**2, 2e-10 * 60e-6
    ideal, shunted, whole = fill_factor(*cell), fill_factor(*cell, 0, 1000), fill_factor(*cell, 1, 1000)
    assert (result.ff_ideal, result.pseudo_ff, result.ff) == pytest.approx((ideal, shunted, whole), abs=1e-4)
    steps = {name: step for name, step in result.ff_losses.items() if abs(step) > 1e-4}
    assert steps == pytest.approx({"shunt": ideal - shunted, "external": shunted - whole}, abs=1e-4)


def test_no_resistance_raises_the_fill_factor_of_a_mismatched_stack():
    top = {"photocurrent": "14 mA/cm2", "diodes": [{"j0": "1e-25 A/cm2"}, {"j0": "1e-14 A/cm2", "n": 2}]}
    bottom = {"photocurrent": "25 mA/cm2", "diodes": [{"j0": "1e-6 A/cm2"}], "sheet_resistance": "500 ohm/sq"}
    result, without = (
        gridsim.simulate(plain_wafer({"junctions": [top, bottom], **changes})) for changes in ({}, NO_RESISTANCE)
    )
    resistive = sum(result.ff_losses[name] for name in result.resistance_costs)
    assert resistive == pytest.approx(without.ff - result.ff, abs=2e-3)


def test_the_cost_of_a_bare_oxide_is_charged_to_its_sheet():
    result, without = (gridsim.simulate(plain_wafer(BARE_OXIDE | changes)) for changes in ({}, NO_RESISTANCE))
    assert result.losses["mismatch"] > 2 * result.losses["emitter"]
    assert sum(result.resistance_costs.values()) == pytest.approx(without.p_mp - result.p_mp, rel=5e-3)
    # The sheet has R L^2 / 3 = 120 ohm cm2, and the base 3 ohm cm2.
    assert result.resistance_costs["emitter"] > max(result.losses["mismatch"], 5 * result.resistance_costs["base"])


def test_a_small_resistance_costs_what_its_removal_gains():
    result, without = (
        gridsim.simulate(plain_wafer(changes), tolerance=1e-5) for changes in ({}, {"base.resistivity": "0 ohm cm"})
    )
    assert result.resistance_costs["base"] == pytest.approx(without.p_mp - result.p_mp, rel=0.03)


def test_the_summary_gives_the_figures_in_the_makers_units(cli, tmp_path, wired):
    (path := tmp_path / "cell.yaml").write_text(wired_wafer().to_yaml())
    text = cli("run", path).stdout
    assert f"{wired.j_sc / 10:.2f} mA/cm2" in text
    assert all(part in text for part in ("pseudo-FF", "ohm cm2", "mg/W", "Bifaciality"))
    assert json.loads(json.dumps(wired.to_dict()))["rear_losses"] == wired.rear_losses
