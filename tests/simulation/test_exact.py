"""Comparisons with exact solutions, pvlib and an independent solver."""

import numpy as np
import pytest
from pvlib import pvsystem
from scipy.integrate import solve_bvp
from scipy.special import erf

import gridsim
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation import reference
from validation.studies import order

EXPECTED = reference.expected_results()


@pytest.mark.parametrize("name", EXPECTED)
def test_the_converged_cases_are_met_within_the_stated_error(name):
    result, expected = gridsim.simulate(reference.case(name)), EXPECTED[name]
    for key in ("p_mp", "ff", "i_sc"):
        assert getattr(result, key) == pytest.approx(expected[key], rel=1e-3)
    assert result.v_oc == pytest.approx(expected["v_oc"], abs=3e-4)
    assert result.coverage == pytest.approx(expected["coverage"], abs=1e-4)
    # The reference is good to about 0.03 % in the power.
    assert abs(result.p_mp / expected["p_mp"] - 1) - 3e-4 <= result.p_mp_error <= 1e-3


@pytest.mark.parametrize(("edges", "squares"), reference.SQUARE_SHEETS.items())
def test_a_square_sheet_has_its_exact_resistance(edges, squares):
    assert gridsim.simulate(reference.square_sheet(edges)).resistance_series == pytest.approx(squares, rel=1e-3)


def test_a_disc_with_a_rim_contact_has_its_exact_resistance():
    assert gridsim.simulate(reference.round_sheet()).resistance_series == pytest.approx(reference.DISC, rel=1e-3)


@pytest.mark.parametrize("contact_resistivity", [1e-12, 1e-10, 1e-9])
def test_each_loss_of_a_comb_is_the_textbook_term(contact_resistivity):
    design, parts = reference.textbook_comb(contact_resistivity)
    result = gridsim.simulate(design)
    # The formulas leave out the busbars' own collection, which is half a percent here.
    assert {cause: result.losses[cause] / result.i_mp**2 for cause in parts} == pytest.approx(parts, rel=6e-3)


def test_without_lateral_resistance_the_curve_is_pvlibs():
    design, values = reference.single_diode({"curve": {"from": "-1 V", "to": "0.8 V"}})
    result, exact = gridsim.simulate(design), pvsystem.singlediode(**values, method="brentq")
    for key in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        assert getattr(result, key) == pytest.approx(exact[key], rel=1e-6)
    assert result.current == pytest.approx(
        pvsystem.i_from_v(result.voltage, **values), rel=2e-4, abs=2e-4 * result.i_sc
    )
    assert result.resistance_series == pytest.approx(values["resistance_series"], rel=1e-3)
    ideal_cell = pvsystem.singlediode(**{**values, "resistance_series": 0}, method="brentq")
    assert result.p_ideal == pytest.approx(ideal_cell["p_mp"], rel=1e-9)


def test_the_dark_curve_is_pvlibs_at_every_scale_of_current():
    design, values = reference.single_diode({"light.suns": 0, "junction.shunt": None, "curve.from": "-0.5 V"})
    result = gridsim.simulate(design)
    exact = pvsystem.i_from_v(result.voltage, **{**values, "photocurrent": 0, "resistance_shunt": np.inf})
    assert result.current == pytest.approx(exact, rel=1e-3, abs=0)
    assert (result.p_mp, result.i_sc, result.v_oc, result.ff, result.efficiency) == (0, 0, 0, 0, 0)


@pytest.mark.parametrize("celsius", [-40, 85, 150])
def test_the_temperature_laws_are_de_sotos(celsius):
    changes = {
        "cell.temperature": f"{celsius} degC",
        "cell.reference_temperature": "25 degC",
        "junction.diodes": [{"j0": "1e-12 A/cm2"}],
        "junction.photocurrent_temperature_coefficient": "0.05 %/K",
    }
    design, values = reference.single_diode(changes)
    photocurrent, thermal_voltage = values["photocurrent"], 298.15 * 1.380649e-23 / 1.602176634e-19
    at_temperature = pvsystem.calcparams_desoto(
        1000,
        celsius,
        5e-4 * photocurrent,
        thermal_voltage,
        photocurrent,
        1e-12,
        values["resistance_shunt"],
        values["resistance_series"],
    )
    result, exact = gridsim.simulate(design), pvsystem.singlediode(*at_temperature, method="brentq")
    assert (result.v_oc, result.p_mp) == pytest.approx((exact["v_oc"], exact["p_mp"]), rel=1e-6)


def test_a_resistive_strip_follows_its_differential_equation():
    """Half of the strip has reached open circuit, which no lumped resistance describes."""
    sheet, length, photocurrent, j0, voltage = 200.0, 1e-3, 6000.0, 1e-11, 0.6
    changes = {"emitter.sheet_resistance": f"{sheet} ohm/sq", "light.suns": 20, "curve": {"to": "0.6 V", "points": 2}}
    result = gridsim.simulate(reference.square_sheet(("left",)).replace(changes), tolerance=1e-5)

    def slopes(x, y):
        density = photocurrent - j0 * np.expm1(y[0] / 0.025692579)
        return np.array([y[1], -sheet * length**2 * density])

    x = np.linspace(0, 1, 200)
    start = np.array([voltage + 0.25 * (1 - (1 - x) ** 4), (1 - x) ** 3])
    strip = solve_bvp(slopes, lambda a, b: np.array([a[0] - voltage, b[1]]), x, start, tol=1e-7, max_nodes=50_000)
    assert strip.success
    assert result.current[-1] == pytest.approx(strip.y[1, 0] / sheet, rel=1e-4)
    assert result.current[-1] < 0.7 * photocurrent * length**2


@pytest.mark.parametrize("sigma", [0.02, 0.5, 30])
def test_a_gaussian_gives_its_exact_photocurrent_however_narrow(small, sigma):
    centre = 0.31
    profile = {"type": "gaussian", "sigma": f"{sigma} mm", "center": [f"{centre} mm", "0 mm"]}
    network = mesh_family(small({"light.profile": profile})).discretise(2)[1]

    def part(low, high, centre=0):
        return erf((high - centre) / sigma / 2**0.5) - erf((low - centre) / sigma / 2**0.5)

    fingers = (np.arange(6) + 0.5) * 4 / 6 - 2
    open_x = 1 - part(fingers - 0.015, fingers + 0.015, centre).sum() / part(-2, 2, centre)
    expected = 343 * 10 * 4e-3 * 4.2e-3 * open_x * part(-2, 2) / part(-2.1, 2.1)
    assert sum(group.photocurrent @ group.area for group in network.junctions) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "expected"),
    # The potential grows as r^(2/3) from a corner of 270 degrees, so the error of the energy falls as h^(4/3).
    [("Sheet between two contacts", 4), ("The same under a spot", 4), ("Sheet around a contact's corner", 4 / 3)],
)
def test_the_power_converges_at_the_order_that_theory_gives(name, expected):
    coarse, fine = order.relative_steps(order.problems()[name], (3, 4, 5))
    assert np.log2(coarse / fine) == pytest.approx(expected, abs=0.15)
