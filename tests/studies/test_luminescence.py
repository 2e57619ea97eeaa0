"""Photoluminescence and series-resistance images."""

import numpy as np
import pytest

import gridsim
from validation.reference import square_sheet
from validation.wafers import NO_RESISTANCE, THERMAL_VOLTAGE, edge_strip, plain_wafer, wired_wafer


def open_profile(measurement):
    """Return the positions [mm] from the contact, and the image there, along the middle of a strip."""
    arrays = measurement.arrays
    is_open = arrays["x"] > -0.49e-3
    return 1e3 * arrays["x"][is_open] + 0.5, arrays["image"][0, arrays["y"].size // 2, is_open]


def test_a_cell_without_resistance_glows_evenly_at_its_open_circuit_voltage():
    measured = gridsim.measure(plain_wafer(NO_RESISTANCE), "pl")
    assert measured.values == pytest.approx(
        {"voltage": THERMAL_VOLTAGE * np.log(400 * 0.98**2 / 2e-10), "current": 0}, abs=1e-5
    )
    assert measured.arrays["image"] == pytest.approx(1, rel=1e-6)


def test_a_recombining_edge_is_dark_at_open_circuit():
    # The area does not recombine, so all of the current flows to the edge, and V falls by R JL x^2 / 2.
    x, image = open_profile(gridsim.measure(edge_strip(300, 1e-20, 1e-5)[0], "pl"))
    assert image == pytest.approx(np.exp(-300 * 300 * (1e-3 * x) ** 2 / 2 / THERMAL_VOLTAGE), abs=0.02)


def test_under_load_the_places_far_from_the_contact_are_bright():
    design = square_sheet(("left",)).replace({"emitter.sheet_resistance": "300 ohm/sq", "light.suns": 1})
    measured = gridsim.measure(design, "pl", voltage="0.4 V")
    x, image = open_profile(measured)
    assert measured.values["current"] == pytest.approx(300e-6, rel=1e-4)
    assert image == pytest.approx(np.exp(-300 * 300 * (1e-3 * (1 - x)) ** 2 / 2 / THERMAL_VOLTAGE), abs=0.02)


def test_the_resistance_image_of_a_strip_is_a_parabola_above_the_base():
    changes = {"emitter.sheet_resistance": "100 ohm/sq", "base.resistivity": "5 ohm cm"}
    measured = gridsim.measure(square_sheet(("left",)).replace(changes), "resistance-image")
    x, image = open_profile(measured)
    assert 1e4 * image == pytest.approx(0.1 + x - x**2 / 2, abs=0.01)
    assert 1e4 * measured.values["specific_resistance_series"] == pytest.approx(0.1 + 1 / 3, rel=0.01)


def test_a_load_that_draws_the_current_of_maximum_power_is_at_its_voltage():
    # An edge's current would add Joule heat without reaching the terminal.
    design = wired_wafer({"junction.edges": []})
    result = gridsim.simulate(design)
    values = gridsim.measure(design, "resistance-image", current=f"{result.i_mp} A").values
    assert values["voltage"] == pytest.approx(result.v_mp, abs=5e-4)
    assert values["specific_resistance_series"] == pytest.approx(result.specific_resistance_series, rel=0.05)


@pytest.mark.parametrize("kind", ["pl", "resistance-image"])
@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"light.suns": 0}, {}, "needs a cell that gives power"),
        ({}, {"current": "1 A"}, "less than the cell's Isc"),
        ({}, {"current": "1 mA", "voltage": "0.5 V"}, "either a voltage or a current"),
    ],
)
def test_an_impossible_load_is_refused(kind, changes, options, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.measure(plain_wafer({**NO_RESISTANCE, **changes}), kind, **options)
