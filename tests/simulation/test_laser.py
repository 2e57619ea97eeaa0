"""Light of one wavelength, stacked absorbers and segments in series."""

import numpy as np
import pytest
from scipy.constants import c, e, h

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from gridsim.simulation.preview import rule_violations
from gridsim.studies.optimise.variables import variables_of
from validation import circuits
from validation.laws import THERMAL_VOLTAGE, lumped

_AMPERES_PER_WATT = e * 808e-9 / (h * c)
_HALVES = {
    "type": "segments",
    "unit": "mm",
    "shapes": [{"rectangle": [-2, 0, 2, 2]}, {"rectangle": [-2, -2, 2, 0]}],
    "contacts": [{"polygon": [[-2, 0], [0, 0], [0, 0.02], [-2, 0.02]]}, {"rectangle": [0, -0.02, 2, 0]}],
    "trench": "10 um",
    "contact_resistivity": "5e-6 ohm cm2",
}


def laser(changes=None):
    simple = {"pattern.fingers": 12, "light.power": "0.1 W", "modulation": None}
    return gridsim.load(templates()["laser"], simple).replace(changes or {})


def stack(absorber):
    junction = {"diodes": [{"j0": "1e-19 A/cm2"}], "sheet_resistance": "0 ohm/sq", "band_gap": "1.42 eV"}
    light = {"power": "1 W", "wavelength": "808 nm"}
    return lumped({"junction": junction, "light": light, "absorber": {"absorption": "1e4 /cm", **absorber}})


def test_the_diameter_of_a_beam_holds_all_but_e_to_the_minus_two():
    result = gridsim.simulate(laser({"interconnect": None, "rear": None, "light.profile.diameter": "2.2 mm"}))
    assert result.power_on_cell == pytest.approx(0.1 * (1 - np.exp(-2)), rel=1e-3)


def test_a_single_band_is_light_of_that_wavelength():
    junction = {"response": {"eqe": 0.9, "from": "400 nm", "to": "870 nm"}, "diodes": [{"j0": "1e-19 A/cm2"}]}
    band = {"type": "bands", "bands": [{"wavelength": "808 nm", "profile": {"type": "uniform"}}]}
    for light in ({"wavelength": "808 nm"}, {"profile": band}):
        result = gridsim.simulate(lumped({"junction": junction, "light": {"power": "1 W", **light}}))
        assert result.i_sc == pytest.approx(0.9 * _AMPERES_PER_WATT, rel=1e-4)


def test_twenty_four_subcells_share_the_absorbed_light():
    result = gridsim.simulate(stack({"thickness": "3 um", "subcells": 24}))
    current = _AMPERES_PER_WATT * (1 - np.exp(-3)) / 24
    assert result.i_sc == pytest.approx(current, rel=1e-4)
    assert result.v_oc == pytest.approx(24 * THERMAL_VOLTAGE * np.log(current / result.area / 1e-15), rel=1e-5)


def test_each_thickness_absorbs_what_those_above_leave():
    result = gridsim.simulate(stack({"thicknesses": ["0.5 um", "2 um"], "collection": 0.9}))
    absorbed = -np.diff(np.exp([0, -0.5, -2.5]))
    assert result.photocurrents == pytest.approx(0.9 * _AMPERES_PER_WATT * absorbed, rel=1e-4)


def test_six_sectors_are_six_cells_in_series():
    shares, design = [1, 0.9, 1, 0.7, 1, 1], circuits.six_sectors({"light": {"suns": 30, "wavelength": "808 nm"}})
    whole = gridsim.simulate(circuits.dimmed_sectors(design, shares))
    composed = gridsim.simulate(circuits.sectors_as_receiver(design, shares))
    assert whole.p_mp == pytest.approx(composed.p_mp, rel=min(1e-3, whole.p_mp_error + composed.p_mp_error))
    assert (whole.v_oc, whole.i_sc) == pytest.approx((composed.v_oc, composed.i_sc), rel=1e-3)


def test_drawn_halves_are_two_sectors():
    sectors = gridsim.simulate(
        laser({"interconnect.cells": 2, "interconnect.rotation": "0 deg", "pattern.fingers": 14})
    )
    drawn = gridsim.simulate(sectors.design.replace({"interconnect": _HALVES}))
    assert drawn.p_mp == pytest.approx(sectors.p_mp, rel=2e-3)
    assert drawn.p_mp + sum(drawn.losses.values()) == pytest.approx(drawn.p_ideal)


def test_the_walls_of_the_mesas_recombine():
    changes = {"junction.edges": [{"j0": "1e-9 A/cm", "n": 2}], "light": {"suns": 0.01, "wavelength": "808 nm"}}
    result = gridsim.simulate(laser(changes))
    mesas = build_layout(result.design).scribes.mesas
    walls = 1e-7 * mesas[0].length * np.expm1(result.v_oc / 6 / (2 * THERMAL_VOLTAGE))
    assert walls == pytest.approx(result.i_sc, rel=0.03)


def test_a_misaligned_beam_is_optimised_for():
    lights = [{"weight": 1}, {"weight": 1, "set": {"light.offset": ["0.1 mm", "0 mm"]}}]
    keys = {
        "interconnect.cells": 2,
        "optimize": {"vary": {"pattern.finger_width": ["3 um", "60 um"]}, "lights": lights},
    }
    start = laser(keys | {"pattern.finger_width": "50 um"})
    best = gridsim.optimize(start, tolerance=3e-3).design
    before, after = (gridsim.simulate(each.replace(lights[1]["set"]), tolerance=3e-3).p_mp for each in (start, best))
    assert after > 1.05 * before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interconnect": _HALVES | {"shapes": [{"rectangle": [-2, -0.1, 2, 2]}, _HALVES["shapes"][1]]}}, "overlaps"),
        ({"interconnect": _HALVES | {"contacts": _HALVES["contacts"][:1]}}, "segment 1 has no contact"),
        ({"pads": {"type": "shapes", "unit": "mm", "shapes": [{"circle": [1.05, 0, 0.04]}]}}, "has no pad"),
        ({"light.wavelength": "980 nm"}, "below junction.band_gap"),
        ({"light.wavelength": None}, "light.wavelength"),
        ({"junction.photocurrent": "30 mA/cm2"}, "cannot stand beside `absorber`"),
    ],
)
def test_an_impossible_converter_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.simulate(laser(changes))


def test_the_template_has_an_impedance_in_the_dark():
    measured = gridsim.measure(laser({"light.power": "0 W"}), "impedance", frequencies=["1 kHz", "1 GHz"])
    mesa = build_layout(measured.design).scribes.mesas[0]
    assert measured.arrays["capacitance"][0] == pytest.approx(8e-4 * mesa.area / 6, rel=2e-3)
    assert measured.values["impedance_error"] < 0.01


@pytest.mark.parametrize("suffix", ["gds", "dxf", "svg"])
def test_a_mask_with_trenches_is_exported(cli, tmp_path, suffix):
    assert cli("export", templates()["laser"], "--out", tmp_path / f"mask.{suffix}").exit_code == 0
    assert (tmp_path / f"mask.{suffix}").stat().st_size > 1000


def test_a_finger_that_a_trench_cuts_breaks_no_rule():
    for rule, count in (("4 um", 0), ("6 um", 1)):
        assert len(rule_violations(build_device(laser({"pattern.fingers": 45, "rules.min_width": rule})))) == count


def test_the_optimiser_keeps_the_sectors_alike():
    (variable,) = variables_of(laser({"optimize.vary": {"pattern.fingers": [10, 40]}}), 1e-6)
    assert [variable.written(each) for each in (variable.low, variable.start, variable.high)] == [12, 12, 36]
