"""A ribbon has its resistance and its shadow from one edge of the cell to the other, over its pads too."""

import math

import pytest

import gridsim
from validation.wafers import NO_RESISTANCE, plain_wafer

WIRE = {"diameter": "0.1 mm", "resistivity": "2 uohm cm"}
PER_MM = 2e-8 / (math.pi * 0.05e-3**2) / 1000
# The printed metal conducts far worse than the wire, and in dim light each finger collects a quarter of the current.
DIM = NO_RESISTANCE | {
    "light.suns": 0.01,
    "junction.diodes.0.j0_metal": "0 A/cm2",
    "metal.resistivity": "300 uohm cm",
    "emitter.sheet_resistance": "5000 ohm/sq",
    "pattern.busbar_contact": False,
    "pattern.busbar_width": "20 um",
}
ALONG_FINGERS = ((1 + 4 + 9) * 1.5 + 16 * 0.75) / 16
"""The length [mm] of each stretch of wire times the square of its share of the current, summed."""


def rows(count, length, **ribbon):
    return {"pads": {"type": "rows", "count": count, "length": f"{length} mm", "ribbon": WIRE | ribbon}}


def solve(changes):
    return gridsim.simulate(plain_wafer(DIM).replace(changes))


def ribbon_resistance(result):
    return result.losses["ribbons"] / result.i_mp**2


@pytest.mark.parametrize(
    "pads",
    [rows(4, 0.04), rows(4, 1.4), rows(2, 2.9), rows(1, 5.9), {"pads": {"type": "wires", "count": 1, **WIRE}}],
)
def test_the_length_of_the_pads_does_not_change_the_ribbons_resistance(pads):
    assert ribbon_resistance(solve(pads)) == pytest.approx(PER_MM * ALONG_FINGERS, rel=3e-3)


def test_a_long_pad_with_two_exits_uses_the_mirror_line():
    # A current i that enters over a finger's width w makes less heat than at a point, by w i^2 / 6.
    expected = PER_MM * (2 * (1.5 / 16 + 0.75 / 4) - 4 * 0.03 / 16 / 6)
    assert ribbon_resistance(solve(rows(1, 5.9, exits=2))) == pytest.approx(expected, rel=3e-3)


def test_a_ribbon_on_the_rear_has_its_resistance_along_its_pads():
    pattern = {"type": "h", "fingers": 4, "finger_width": "30 um", "busbars": 1, "busbar_width": "20 um"}
    rear = {"resistivity": "300 uohm cm", "thickness": "10 um", "base_sheet_resistance": "5000 ohm/sq"}
    result = solve({"rear": rear | {"pattern": pattern | {"busbar_contact": False}} | rows(1, 5.9)})
    assert ribbon_resistance(result) == pytest.approx(PER_MM * ALONG_FINGERS, rel=3e-3)


def test_a_ribbon_runs_through_the_edge_gap():
    result = solve(rows(1, 0.004, optical_width="0.5 mm") | {"pattern.edge_gap": "1 mm"})
    assert ribbon_resistance(result) == pytest.approx(PER_MM * 3, rel=1e-3)
    assert result.j_sc == pytest.approx(4 * (1 - (6 * 0.5 + 4 * 0.03 * 7.5) / 60), rel=1e-4)


def test_the_segments_of_a_dashed_busbar_share_one_ribbon():
    centres = (-2.25, -0.75, 0.75, 2.25)
    pattern = {
        "type": "shapes",
        "unit": "mm",
        "shapes": [{"rectangle": [x - 0.015, -5, x + 0.015, 5]} for x in centres],
        "busbar_shapes": [{"rectangle": [x - 0.2, -0.01, x + 0.2, 0.01]} for x in centres],
        "busbar_contact": False,
    }
    result = solve({"pattern": pattern} | rows(1, 0.04))
    assert ribbon_resistance(result) == pytest.approx(PER_MM * ALONG_FINGERS, rel=3e-3)


@pytest.mark.parametrize(("keys", "coefficient"), [({}, 0.00393), ({"temperature_coefficient": "0.001 /K"}, 0.001)])
def test_a_warm_ribbon_resists_more(keys, coefficient):
    result = solve(rows(1, 0.004, **keys) | {"cell.temperature": "75 degC"})
    assert ribbon_resistance(result) == pytest.approx(PER_MM * 3 * (1 + 50 * coefficient), rel=1e-3)


def test_a_price_per_mass_follows_the_wires_cross_section():
    prices = {"cell": 1, "ribbon": "2 /m", "ribbon_metal": "1e5 /kg"}
    values = solve(rows(1, 0.04, diameter="0.2 mm") | {"prices": prices}).to_dict()
    per_metre = 2 + 1e5 * 8960 * math.pi * 0.1e-3**2
    assert values["cost_per_watt"] * values["p_mp"] == pytest.approx(1 + 6e-3 * per_metre)
