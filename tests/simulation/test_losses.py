"""Each term of the loss budget, and the ideal power, against a hand formula or pvlib.

Each test adds one or two causes of loss to a cell that has none, so that its circuit has a solution in closed form.
No expected value is taken from the result: the operating point, too, comes from pvlib. All values are in SI units.
"""

import numpy as np
import pytest
from pvlib import pvsystem
from scipy.constants import Boltzmann, elementary_charge
from scipy.optimize import minimize_scalar
from scipy.special import erf

import gridsim

WIDTH, HEIGHT = 4e-3, 5e-3
AREA = WIDTH * HEIGHT
PHOTOCURRENT_DENSITY, J0 = 300.0, 1e-8
PHOTOCURRENT = PHOTOCURRENT_DENSITY * AREA
THERMAL_VOLTAGE = Boltzmann * 300 / elementary_charge
JOULE_CAUSES = ("emitter", "contact", "fingers", "busbars", "ribbons", "lateral", "tunnel", "base", "rear", "external")


def rectangle(*corners):
    return {"unit": "mm", "shapes": [{"rectangle": list(corners)}]}


# The fingers of this cell cast no shadow, so it is the ideal cell itself.
LOSSLESS = {
    "cell": {"size": ["4 mm", "5 mm"], "temperature": "300 K", "reference_temperature": "300 K"},
    "junction": {"photocurrent": "30 mA/cm2", "diodes": [{"j0": "1e-12 A/cm2"}]},
    "emitter": {"sheet_resistance": "0 ohm/sq"},
    "base": {"resistivity": "0 ohm cm", "thickness": "200 um"},
    "metal": {"resistivity": "0 ohm cm", "thickness": "10 um", "contact_resistivity": "0 ohm cm2"},
    "pattern": {"type": "comb", "fingers": 2, "finger_width": "100 um", "optical_finger_width": "0 um"},
    "pads": {"type": "shapes", **rectangle(-2, -2.5, 2, 2.5)},
}

# An opaque strip along the left edge makes the flow of current one-dimensional.
STRIP = {"pattern": {"type": "shapes", **rectangle(-2, -2.5, -1.6, 2.5)}}
STRIP_WIDTH = 0.4e-3
COVERAGE = STRIP_WIDTH / WIDTH

# Under an ideal emitter, a contact that is far more resistive than the metal feeds all of the metal evenly.
EVEN_INJECTION = {"metal.contact_resistivity": "0.1 ohm cm2"}
EVEN_CONTACT_RESISTIVITY = 1e-5

SPOT = {"light": {"power": "20 mW", "profile": {"type": "gaussian", "sigma": "1.5 mm"}}}


def simulate(changes, **sections):
    """Solve the lossless cell with changes by dotted path. A section that is given as None is left out."""
    data = {name: section for name, section in {**LOSSLESS, **sections}.items() if section is not None}
    return gridsim.simulate(gridsim.Design.from_dict(data).replace(changes), tolerance=1e-5)


def simulate_stack(changes, photocurrent="30 mA/cm2", **lower):
    """Solve a stack of two subcells with the same diode. The other arguments are keys of the lower subcell."""
    top = LOSSLESS["junction"]
    bottom = {**top, "photocurrent": photocurrent, "sheet_resistance": "0 ohm/sq", **lower}
    return simulate(changes, junction=None, junctions=[top, bottom])


def single_diode(photocurrent=PHOTOCURRENT, saturation_current=J0 * AREA, series=0.0, shunt=np.inf, ideality=1):
    return pvsystem.singlediode(
        photocurrent, saturation_current, series, shunt, ideality * THERMAL_VOLTAGE, method="newton"
    )


def diode_power(saturation_current, voltage):
    return voltage * saturation_current * np.expm1(voltage / THERMAL_VOLTAGE)


def stack_power(*photocurrents):
    """Return the maximum of I V for subcells in series, where V is the sum of (k T / q) ln(1 + (Iph - I) / I0)."""

    def negative_power(current):
        return -current * THERMAL_VOLTAGE * np.log1p((np.array(photocurrents) - current) / (J0 * AREA)).sum()

    return -minimize_scalar(negative_power, bounds=(0, min(photocurrents)), options={"xatol": 1e-12}).fun


def spot_photocurrent(left=-WIDTH / 2, right=WIDTH / 2):
    """Return the photocurrent between two values of x. The whole beam is as strong as one sun on the cell's area."""
    scale = 1.5e-3 * np.sqrt(2)
    return PHOTOCURRENT * (erf(right / scale) - erf(left / scale)) / 2 * erf(HEIGHT / 2 / scale)


def assert_joule_heat(result, expected, rel):
    """Assert that the named causes have these watts, and that no other cause has any Joule heat."""
    found = {cause: result.losses[cause] for cause in JOULE_CAUSES}
    assert found == pytest.approx(dict.fromkeys(JOULE_CAUSES, 0.0) | expected, rel=rel, abs=1e-18)


def assert_series_resistances(result, resistances, rel, **diode):
    """Assert that each cause loses I^2 R, at the maximum power point of a diode behind all these resistances."""
    current = single_diode(series=sum(resistances.values()), **diode)["i_mp"]
    assert_joule_heat(result, {cause: current**2 * resistance for cause, resistance in resistances.items()}, rel)


def test_the_ideal_cell_has_pvlibs_power_and_no_loss():
    result = simulate({})
    assert (result.p_ideal, result.p_mp) == pytest.approx([single_diode()["p_mp"]] * 2, rel=1e-9)
    others = "series", "dead_area", "scribe_leaks", "p2", "collection", "vias", "joints"
    assert result.losses == pytest.approx(
        dict.fromkeys(("shading", "metal_recombination", "defects", "edge", *JOULE_CAUSES, *others, "mismatch"), 0.0),
        abs=1e-12,
    )


def test_the_ideal_power_keeps_the_shunt_but_no_metal_resistance_or_defect():
    changes = {
        **STRIP,
        "junction.shunt": "200 ohm cm2",
        "junction.diodes.0.j0_metal": "1e-10 A/cm2",
        "base.resistivity": "10 ohm cm",
        "external.series_resistance": "2 ohm",
        "defects": [
            {"type": "shunt", "position": ["0 mm", "0 mm"], "resistance": "2000 ohm"},
            {"type": "region", "of": "junction.photocurrent", "factor": 0.5, **rectangle(1, -2.5, 2, 2.5)},
        ],
    }
    assert simulate(changes).p_ideal == pytest.approx(single_diode(shunt=0.02 / AREA)["p_mp"], rel=1e-9)


def test_the_ideal_power_is_that_of_the_cells_temperature():
    photocurrent, saturation_current, *_ = pvsystem.calcparams_desoto(
        1000, 76.85, 0, THERMAL_VOLTAGE, PHOTOCURRENT, J0 * AREA, np.inf, 0, temp_ref=26.85
    )
    exact = single_diode(photocurrent, saturation_current, ideality=350 / 300)
    result = simulate({"cell.temperature": "350 K"})
    assert result.p_ideal == pytest.approx(exact["p_mp"], rel=1e-6)


def test_the_ideal_power_of_a_stack_is_that_of_its_subcells_in_series():
    result = simulate_stack(STRIP, "24 mA/cm2", tunnel_resistance="0.5 ohm cm2")
    assert result.p_ideal == pytest.approx(stack_power(PHOTOCURRENT, 0.8 * PHOTOCURRENT), rel=1e-8)


def test_the_ideal_power_under_a_spot_is_that_of_the_light_that_falls_on_the_cell():
    result = simulate({**STRIP, **SPOT, "base.resistivity": "10 ohm cm"})
    assert result.p_ideal == pytest.approx(single_diode(spot_photocurrent())["p_mp"], rel=1e-9)


@pytest.mark.parametrize("optical_um", [40, 100, 160])
def test_shading_is_the_shadows_part_of_the_ideal_power(optical_um):
    result = simulate({"pattern.optical_finger_width": f"{optical_um} um"})
    assert result.losses["shading"] == pytest.approx(2e-6 * optical_um / WIDTH * single_diode()["p_mp"], rel=1e-9)


def test_shading_under_a_spot_is_the_shadows_part_of_the_light():
    shaded = spot_photocurrent(right=STRIP_WIDTH - WIDTH / 2) / spot_photocurrent()
    expected = shaded * single_diode(spot_photocurrent())["p_mp"]
    assert simulate({**STRIP, **SPOT}).losses["shading"] == pytest.approx(expected, rel=1e-9)


def test_shading_in_a_stack_is_the_shadows_part_of_the_ideal_power():
    expected = COVERAGE * stack_power(PHOTOCURRENT, 0.8 * PHOTOCURRENT)
    assert simulate_stack(STRIP, "24 mA/cm2").losses["shading"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("factor", [1, 50])
def test_metal_recombination_is_the_power_of_the_diode_under_the_metal(factor):
    result = simulate({**STRIP, "junction.diodes.0.j0_metal": f"{factor}e-12 A/cm2"})
    under_metal = factor * J0 * COVERAGE * AREA
    voltage = single_diode((1 - COVERAGE) * PHOTOCURRENT, (1 - COVERAGE) * J0 * AREA + under_metal)["v_mp"]
    assert result.losses["metal_recombination"] == pytest.approx(diode_power(under_metal, voltage), rel=1e-5)


def test_metal_that_casts_no_shadow_recombines_only_by_its_excess_saturation_current():
    result = simulate({"junction.diodes.0.j0_metal": "50e-12 A/cm2"})
    excess = 49 * J0 * 200e-6 * HEIGHT
    voltage = single_diode(saturation_current=J0 * AREA + excess)["v_mp"]
    assert result.losses["metal_recombination"] == pytest.approx(diode_power(excess, voltage), rel=1e-5)


def test_metal_recombination_under_a_spot_leaves_out_the_area_that_is_dark_anyway():
    """The metal shades a smaller part of the light than of the area, and only that part of the diode counts."""
    shaded = spot_photocurrent(right=STRIP_WIDTH - WIDTH / 2)
    voltage = single_diode(spot_photocurrent() - shaded)["v_mp"]
    expected = diode_power(J0 * AREA * shaded / spot_photocurrent(), voltage)
    assert simulate({**STRIP, **SPOT}).losses["metal_recombination"] == pytest.approx(expected, rel=1e-5)


def test_a_local_shunt_loses_its_joule_heat_as_a_defect():
    result = simulate({"defects": [{"type": "shunt", "position": ["0 mm", "1 mm"], "resistance": "500 ohm"}]})
    assert result.losses["defects"] == pytest.approx(single_diode(shunt=500)["v_mp"] ** 2 / 500, rel=1e-5)


def test_a_recombining_region_loses_the_power_of_its_excess_diode_as_a_defect():
    region = {"type": "region", "of": "junction.diodes.0.j0", "factor": 101, **rectangle(-0.5, 0, 0.5, 2)}
    excess = 100 * J0 * 2e-6
    expected = diode_power(excess, single_diode(saturation_current=J0 * AREA + excess)["v_mp"])
    assert simulate({"defects": [region]}).losses["defects"] == pytest.approx(expected, rel=1e-5)


def test_a_region_without_photocurrent_loses_that_current_as_a_defect():
    region = {"type": "region", "of": "junction.photocurrent", "factor": 0, **rectangle(-0.5, 0, 0.5, 2)}
    missing = PHOTOCURRENT_DENSITY * 2e-6
    expected = missing * single_diode(PHOTOCURRENT - missing)["v_mp"]
    assert simulate({"defects": [region]}).losses["defects"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("transfer_length", [0.04e-3, 0.4e-3, 4e-3])
def test_the_emitter_is_a_third_of_its_squares_and_the_contact_a_transmission_line(transfer_length):
    """The emitter drops 0.2 mV, so the current density is even to a few parts in 1e4."""
    sheet = 0.1
    changes = {
        **STRIP,
        "junction.diodes.0.j0_metal": "0 A/cm2",
        "emitter.sheet_resistance": f"{sheet} ohm/sq",
        "metal.contact_resistivity": f"{sheet * transfer_length**2} ohm m2",
    }
    resistances = {
        "emitter": sheet * (WIDTH - STRIP_WIDTH) / HEIGHT / 3,
        "contact": sheet * transfer_length / HEIGHT / np.tanh(STRIP_WIDTH / transfer_length),
    }
    lit = {"photocurrent": (1 - COVERAGE) * PHOTOCURRENT, "saturation_current": (1 - COVERAGE) * J0 * AREA}
    assert_series_resistances(simulate(changes), resistances, rel=1e-3, **lit)


def test_evenly_fed_fingers_are_a_third_of_their_resistance():
    """Each of the two fingers has a pad on its last millimetre, and the other four fifths carry current."""
    pads = {"type": "shapes", **rectangle(-2, 1.5, 2, 2.5)}
    result = simulate({**EVEN_INJECTION, "metal.resistivity": "2e-7 ohm cm", "pads": pads})
    resistances = {
        "fingers": 0.8**2 * 2e-9 * 4e-3 / (100e-6 * 10e-6) / 3 / 2,
        "contact": EVEN_CONTACT_RESISTIVITY / (2 * 100e-6 * HEIGHT),
    }
    assert_series_resistances(result, resistances, rel=1e-3)


def bar_across(**pads):
    """Return the changes for one evenly fed busbar across the cell, which covers a tenth of it."""
    pattern = {"type": "h", "fingers": 0, "finger_width": "10 um", "busbars": 1, "busbar_width": "0.5 mm"}
    return {**EVEN_INJECTION, "junction.diodes.0.j0_metal": "0 A/cm2", "pattern": pattern, "pads": pads}


BAR_CONTACT = EVEN_CONTACT_RESISTIVITY / (0.1 * AREA)
BESIDE_BAR = {"photocurrent": 0.9 * PHOTOCURRENT, "saturation_current": 0.9 * J0 * AREA}


def test_an_evenly_fed_busbar_is_a_third_of_its_resistance():
    """Each side of the central pad is 1.5 mm long, and carries 3/8 of the current."""
    result = simulate({**bar_across(type="rows", count=1, length="1 mm"), "metal.resistivity": "2e-6 ohm cm"})
    busbars = 2 * (3 / 8) ** 2 * 2e-8 * 1.5e-3 / (0.5e-3 * 10e-6) / 3
    assert_series_resistances(result, {"busbars": busbars, "contact": BAR_CONTACT}, rel=1e-3, **BESIDE_BAR)


@pytest.mark.parametrize(("exits", "length"), [(1, 0.75e-3), (2, 0.375e-3)])
def test_a_ribbon_loses_its_joule_heat_as_far_as_the_cells_edge(exits, length):
    """The ribbon has 0.75 mm of free length from a pad of 2.5 mm to each edge; two exits are in parallel."""
    ribbon = {"width": "0.1 mm", "thickness": "1 um", "resistivity": "2e-6 ohm cm", "exits": exits}
    result = simulate(bar_across(type="rows", count=1, length="2.5 mm", ribbon=ribbon))
    ribbons = 2e-8 * length / (0.1e-3 * 1e-6)
    assert_series_resistances(result, {"ribbons": ribbons, "contact": BAR_CONTACT}, rel=1e-5, **BESIDE_BAR)


def test_the_inner_sheet_of_a_stack_loses_the_heat_of_the_current_that_spreads_into_the_shadow():
    """The lower subcell's excess photocurrent recombines evenly, since the sheet drops far less than k T / q.

    The lateral current therefore rises linearly from both sides of the cell to the shadow's edge.
    """
    result = simulate_stack({**STRIP, "light.one_sun": "200 mW/cm2"}, "60 mA/cm2", sheet_resistance="0.02 ohm/sq")
    peak = PHOTOCURRENT * (1 - COVERAGE) * COVERAGE
    assert_joule_heat(result, {"lateral": peak**2 * 0.02 * WIDTH / HEIGHT / 3}, rel=1e-3)


def test_a_tunnel_junction_and_the_base_are_series_resistances_of_a_stack():
    """Two equal subcells in series are one diode of twice the ideality factor."""
    result = simulate_stack({"base.resistivity": "10 ohm cm"}, tunnel_resistance="0.5 ohm cm2")
    assert_series_resistances(result, {"tunnel": 0.5e-4 / AREA, "base": 0.1 * 200e-6 / AREA}, rel=1e-5, ideality=2)


def test_the_base_the_rear_and_the_external_resistance_each_lose_their_joule_heat():
    rear = {"sheet_resistance": "0 ohm/sq", "contact_resistivity": "0.1 ohm cm2", "solder_resistance": "0.03 ohm cm2"}
    result = simulate({"base.resistivity": "10 ohm cm", "rear": rear, "external.series_resistance": "2 ohm"})
    assert_series_resistances(result, {"base": 0.1 * 200e-6 / AREA, "rear": 0.13e-4 / AREA, "external": 2}, rel=1e-5)


def test_rear_metal_that_is_soldered_along_one_edge_is_a_third_of_its_squares():
    pads = {"type": "shapes", **rectangle(-2, -2.5, -1, 2.5)}
    result = simulate({"rear": {"sheet_resistance": "0.1 ohm/sq", "solder_resistance": "0 ohm cm2", "pads": pads}})
    assert_series_resistances(result, {"rear": 0.75**2 * 0.1 * 3e-3 / HEIGHT / 3}, rel=1e-3)


def test_mismatch_is_what_a_series_resistance_costs_by_moving_the_junctions_operating_point():
    point = single_diode(series=20)
    junction_power = point["i_mp"] * (point["v_mp"] + 20 * point["i_mp"])
    result = simulate({"external.series_resistance": "20 ohm"})
    assert result.losses["mismatch"] == pytest.approx(single_diode()["p_mp"] - junction_power, rel=1e-4)


def test_mismatch_is_what_the_lit_area_loses_at_the_voltage_that_the_metal_imposes():
    result = simulate({**STRIP, "junction.diodes.0.j0_metal": "50e-12 A/cm2"})
    voltage = single_diode((1 - COVERAGE) * PHOTOCURRENT, (1 + 49 * COVERAGE) * J0 * AREA)["v_mp"]
    shortfall = single_diode()["p_mp"] - (voltage * PHOTOCURRENT - diode_power(J0 * AREA, voltage))
    assert result.losses["mismatch"] == pytest.approx((1 - COVERAGE) * shortfall, rel=1e-4)
