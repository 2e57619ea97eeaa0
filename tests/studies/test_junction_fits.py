"""Fits, sweeps and searches over a junction's own values and over an emitter's profile."""

import re
import subprocess

import numpy as np
import pytest
import yaml
from pvlib.pvsystem import i_from_v, singlediode

import gridsim
from gridsim.design.templates import templates
from validation.laws import THERMAL_VOLTAGE, coupled_tandem, lumped, write_curve
from validation.studies.emitters import cell

PIXEL = (0.0235, 2e-15, 3.0, 3000.0, 1.5 * THERMAL_VOLTAGE)
SMALL = {"pattern.fingers": 6, "light.suns": 10, "junction.linearity": None}


def test_the_block_of_a_fit_gives_the_measured_pixel_back(tmp_path):
    voltage = np.linspace(-0.1, 1.2, 131)
    density = i_from_v(voltage, *PIXEL) + np.random.default_rng(0).normal(0, 1e-5, voltage.size)
    fit = gridsim.fit(gridsim.load_curve(write_curve(tmp_path / "a.csv", voltage, density, ["Area: 0.09 cm2"])["file"]))
    result = gridsim.simulate(lumped(yaml.safe_load(fit.block)))
    assert result.p_mp == pytest.approx(singlediode(*PIXEL)["p_mp"], rel=5e-4)
    assert result.design.junction.series_resistance == pytest.approx(3e-4, rel=0.01)
    assert "leave it out" in fit.block


def test_a_suns_voc_curve_fixes_the_diode_and_a_light_curve_the_resistance():
    photocurrents, voltage = 0.0235 * np.geomspace(0.3, 1.2, 12), np.linspace(0.7, 1.17, 25)
    v_oc = singlediode(photocurrents, *PIXEL[1:])["v_oc"]
    suns_voc = gridsim.Curve(np.asarray(v_oc), -photocurrents, kind="suns-voc", area=1e-4)
    light = gridsim.Curve(np.r_[0, voltage], i_from_v(np.r_[0, voltage], *PIXEL), area=1e-4)
    start = {"photocurrent": "23.5 mA/cm2", "diodes": [{"j0": "3e-15 A/cm2", "n": 1.5}], "shunt": "3000 ohm cm2"}
    design = lumped({"junction": {**start, "series_resistance": "2.5 ohm cm2"}})
    both = gridsim.fit(
        [light, suns_voc], design=design, vary=["junction.diodes.0.j0", "junction.series_resistance"], tolerance=0.01
    )
    assert list(both.values.values()) == pytest.approx([2e-11, 3e-4], rel=2e-3, abs=0)


def test_a_suns_voc_curve_gives_a_wafers_lifetime_back():
    # Intrinsic and Shockley-Read-Hall recombination, in cm and s, of a wafer much thinner than the diffusion length.
    doping, excess, intrinsic = 1.5e15, np.geomspace(3e14, 5e15, 12), 8.6e9
    auger = 8.5e-32 * doping * (1 + 7.5 * (1 - np.tanh((doping / 7e17) ** 0.63))) + 3e-29 * excess**0.92
    product = excess * (doping + excess)
    current = 1.602177e-19 * 0.01 * product * (auger + 4.73e-15 + 1 / (2e-3 * (doping + 2 * excess)))
    curve = gridsim.Curve(THERMAL_VOLTAGE * np.log(product / intrinsic**2), -current, kind="suns-voc", area=1e-4)
    base = {"doping_type": "p", "doping": "1.5e15 cm-3", "thickness": "100 um", "lifetime": "1.5 ms"}
    base |= {"auger": "richter-2012", "intrinsic_density": "8.6e9 cm-3"}
    fit = gridsim.fit(curve, design=lumped({"junction": {"photocurrent": "40 mA/cm2"}, "base": base}))
    assert fit.values == pytest.approx({"base.lifetime": 2e-3}, rel=2e-3)


def test_a_sweep_over_the_profile_gives_each_designs_own_result():
    table = gridsim.sweep(cell(SMALL), {"emitter.profile.depth": ["0.3 um", "1.5 um"]}, workers=1)
    alone = gridsim.simulate(cell({**SMALL, "emitter.profile.depth": "1.5 um"}))
    assert table["p_mp"][1] == pytest.approx(alone.p_mp, rel=1e-3)
    assert table["p_mp"][0] < 0.99 * alone.p_mp


def test_the_optimiser_finds_a_surface_doping_that_no_neighbour_beats():
    path = "emitter.profile.surface_doping"
    start = cell({**SMALL, path: "5e18 cm-3", "optimize.vary": {path: ["4e18 cm-3", "1e20 cm-3"]}})
    best = gridsim.optimize(start, workers=1)
    assert best.gain > 0.02
    for factor in (0.7, 1.4):
        neighbour = start.replace({path: f"{factor * best.design.emitter.profile.surface_doping} m-3"})
        assert gridsim.simulate(neighbour).p_mp < best.p_mp


def test_the_perovskite_template_takes_a_curve_in_place_of_its_diode(tmp_path):
    voltage = np.linspace(-0.1, 1.25, 136)
    curve = write_curve(tmp_path / "pixel.csv", voltage, i_from_v(voltage, 0.0235, 2e-15, 2.0, *PIXEL[3:]))
    design = gridsim.load(templates()["perovskite"])
    assert gridsim.simulate(design.replace({"junction": {"curve": curve}})).p_mp == pytest.approx(
        gridsim.simulate(design).p_mp, rel=1e-3
    )


@pytest.mark.ngspice
def test_a_curve_a_wafer_and_their_coupling_reach_pyspice(tmp_path):
    voltage = np.linspace(-0.2, 1.3, 151)
    design = coupled_tandem(
        {
            "junctions.0": {"curve": write_curve(tmp_path / "pixel.csv", voltage, i_from_v(voltage, *PIXEL))},
            "junctions.1.coupling_j0": "1e-22 A/cm2",
            "base": {"doping_type": "n", "resistivity": "3 ohm cm", "thickness": "150 um", "lifetime": "2 ms"},
            "pattern.fingers": 2,
            "light.suns": 1,
        }
    )
    result, circuit = gridsim.simulate(design, tolerance=0.01), gridsim.to_pyspice(design, unknowns=100)
    circuit.V("load", "front", circuit.gnd, result.v_mp)
    (tmp_path / "cell.cir").write_text(f"{circuit}.op\n.end\n", encoding="utf-8")
    printed = subprocess.run(
        ["ngspice", "-b", tmp_path / "cell.cir"], capture_output=True, text=True, check=True
    ).stdout
    assert float(re.search(r"vload#branch\s+(\S+)", printed)[1]) == pytest.approx(result.i_mp, rel=2e-3)
