"""The power that no layout can exceed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from gridsim.studies.optimise.ceiling.bound import power_ceiling, why_no_ceiling
from validation.ceilings import share_of_ceiling, strip_ceiling
from validation.reference import case

# A pad of 1 um runs along the bottom of a square of 4 mm. The metal has 0.2 ohm/sq, and the emitter hardly conducts.
STRIP = {
    "cell.size": ["4 mm", "4 mm"],
    "base.resistivity": "0 ohm cm",
    "emitter.sheet_resistance": "1e6 ohm/sq",
    "metal.thickness": "0.18 um",
    "pattern": {"type": "comb", "fingers": 2, "finger_width": "1 um", "busbar_width": "1 um", "busbars": 1},
    "pattern.busbar_side": "bottom",
    "light.suns": 10,
}
SIDE, SHEET, PHOTOCURRENT, J0 = 4e-3, 0.2, 3430.0, 5e-9


def ceiling_of(changes):
    return power_ceiling(build_device(case("comb-4mm", STRIP | changes)), 0.0)


def test_the_ceiling_of_a_linear_cell_has_a_closed_form():
    shunt = 2e-4
    v_oc = PHOTOCURRENT * shunt

    def gain(x):
        price = v_oc * (1 - (1 - x * np.sqrt(SHEET / shunt)) ** 2) / 2
        return (v_oc - price) ** 2 / (4 * shunt)

    found = ceiling_of({"junction.diodes": [], "junction.shunt": "2 ohm cm2"})
    assert found == pytest.approx(SIDE * quad(gain, 0, SIDE - 1e-6)[0], rel=2e-4)


def test_under_uneven_light_the_ceiling_lies_just_above_that_of_the_differential_equation():
    profile = {"type": "function", "function": lambda x, y: 1 + 400 * y}
    exact = SIDE * strip_ceiling(lambda x: PHOTOCURRENT * (0.2 + 400 * x), SIDE, SHEET, J0)
    assert exact * (1 - 1e-4) < ceiling_of({"light.profile": profile}) < exact * 1.005


def test_the_ceiling_under_a_budget_is_the_least_over_the_price_of_metal():
    def bound(price):
        beside_pad = strip_ceiling(lambda x: PHOTOCURRENT, SIDE - 1e-6, SHEET, J0, price)
        return SIDE * (beside_pad + price * (0.03 * SIDE - 1e-6))

    exact = minimize_scalar(bound, bounds=(0, 1e4), method="bounded", options={"xatol": 20}).fun
    assert exact < 0.99 * bound(0)
    assert ceiling_of({"rules.max_coverage": 0.03}) == pytest.approx(exact, rel=3e-4)


def test_fine_tapered_fingers_come_close_to_the_ceiling():
    # The best coverage is the local current times sqrt(R / g), which falls linearly to zero at the far end.
    root = PHOTOCURRENT * SIDE * np.sqrt(SHEET / (0.6 * PHOTOCURRENT)) * 100
    fingers = {"pattern.fingers": 1, "pattern.finger_width": f"{root} um", "pattern.finger_tip_width": "0.1 um"}
    ideal = {"emitter.sheet_resistance": "1000 ohm/sq", "metal.contact_resistivity": "0 ohm cm2"}
    result = gridsim.simulate(case("comb-4mm", STRIP | fingers | ideal | {"cell.size.0": "0.1 mm"}))
    gap = power_ceiling(result._solved.family.device, result.i_mp) - result.p_mp
    assert 0 < gap < (result.p_ideal - result.p_mp) / 5


@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_no_random_layout_exceeds_the_ceiling_for_its_own_metal(seed):
    assert 0.2 < share_of_ceiling(seed) < 1


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (
            {"mount": {"sink_temperature": "300 K", "layers": [{"thickness": "1 mm", "conductivity": "150 W/mK"}]}},
            "temperature",
        ),
        ({"light.shadow": {"shapes": [{"polygon": [[0, -2], [0.01, -2], [0.01, 2], [0, 2]]}], "unit": "mm"}}, "hide"),
        (None, "stripes"),
    ],
)
def test_the_ceiling_is_left_out_where_its_assumptions_fail(small, changes, reason):
    assert reason in why_no_ceiling(build_device(small(changes) if changes else gridsim.load(templates()["module"])))
