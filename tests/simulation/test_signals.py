"""Capacitance, impedance and bandwidth, beside exact solutions and ngspice."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.circuit.laws.storage import Depletion
from validation import circuits
from validation.laws import THERMAL_VOLTAGE, lumped

_LUMPED = {"photocurrent": "30 mA/cm2", "diodes": [{"j0": "1e-12 A/cm2"}], "shunt": "1e4 ohm cm2"}


def impedances(measured):
    return measured.arrays["resistance"] + 1j * measured.arrays["reactance"]


@pytest.mark.parametrize("frequencies", [None, ["100 Hz", "1 MHz", "1 GHz"]])
def test_a_strip_has_its_exact_impedance(frequencies):
    measured = gridsim.measure(circuits.strip(), "impedance", voltage="0 V", frequencies=frequencies)
    errors = np.abs(impedances(measured) / circuits.strip_impedance(measured.arrays["frequency"]) - 1)
    assert errors.max() < min(1e-3, measured.values["impedance_error"])
    assert measured.converged


@pytest.mark.parametrize("voltage", [-2.0, 0.3, 0.55])
def test_the_three_capacitances_add_up(voltage):
    design = lumped({"junction": _LUMPED | circuits.CAPACITANCES})
    measured = gridsim.measure(design, "impedance", voltage=f"{voltage} V", frequencies=["1 kHz"])
    diffusion = 1e-6 * 1e-12 / THERMAL_VOLTAGE * np.exp(voltage / THERMAL_VOLTAGE)
    per_cm2 = 30e-9 + 40e-9 / np.sqrt(1 - voltage / 0.7) + diffusion
    assert measured.arrays["capacitance"][0] == pytest.approx(per_cm2 * 1e4 * measured.area, rel=1e-4)


@given(st.floats(-5, 1.2), st.floats(0, 0.9), st.floats(0, 0.95))
def test_the_netlists_charge_is_the_integral_of_the_capacitance(voltage, grading, linear_from):
    layer = Depletion(4e-4, 0.8, grading, linear_from)
    above, below = (eval(layer.spice_charge.format(V=f"({voltage + step})")) for step in (1e-6, -1e-6))
    assert (above - below) / 2e-6 == pytest.approx(layer.capacitance(np.array(voltage)), rel=1e-5)


def test_a_lumped_cell_has_the_bandwidth_of_its_rc():
    design = lumped({"junction": _LUMPED | {"capacitance": "100 nF/cm2"}, "external": {"series_resistance": "2 ohm"}})
    measured = gridsim.measure(design, "bandwidth", load="3 ohm", voltage="-1 V")
    cm2 = 1e4 * measured.area
    corner = (1 / 5 + cm2 / 1e4) / (2 * np.pi * 100e-9 * cm2)
    assert measured.values["bandwidth"] == pytest.approx(corner, rel=1e-5)
    response = measured.arrays["gain"] * np.exp(1j * measured.arrays["phase"])
    assert response == pytest.approx(1 / (1 + 1j * measured.arrays["frequency"] / corner), rel=1e-4)
    assert measured.values["responsivity"] == pytest.approx(0.3 / (1 + 5 * cm2 / 1e4), rel=1e-4)


@pytest.mark.ngspice
@pytest.mark.parametrize(("voltage", "mode"), [(-1, None), (0.6, "ltpsa"), (0.69, None)])
def test_a_small_cell_meets_ngspices_ac_analysis(small, voltage, mode):
    design = small({f"junction.{key}": value for key, value in circuits.CAPACITANCES.items()})
    assert max(circuits.beside_ac_analysis(design, voltage, (2, 9), 100, mode)) < 1e-4


def test_a_wafers_default_frequencies_end_where_its_model_holds():
    silicon = {"doping_type": "n", "resistivity": "1 ohm cm", "thickness": "150 um", "lifetime": "2 ms"}
    design = lumped({"junction": _LUMPED, "base": silicon})
    for voltage in ("0 V", "0.55 V"):
        assert gridsim.measure(design, "impedance", voltage=voltage).converged
    with pytest.warns(gridsim.GridsimWarning, match="transit across the wafer"):
        assert not gridsim.measure(design, "impedance", voltage="0.55 V", frequencies=["100 kHz"]).converged


def test_a_wafer_has_the_depletion_capacitance_of_its_doping():
    silicon = {"doping_type": "n", "doping": "1e16 cm-3", "thickness": "150 um", "lifetime": "2 ms"}
    design = lumped({"junction": _LUMPED, "base": silicon, "light": {"suns": 0}, "curve": {"to": "0.5 V"}})
    one, three = (
        gridsim.measure(design, "impedance", voltage=f"-{volts} V", frequencies=["1 kHz"]).arrays["capacitance"][0]
        for volts in (1, 3)
    )
    mott_schottky = 2 / (1.602e-19 * 11.7 * 8.854e-14 * 1e16)
    assert (1 / three**2 - 1 / one**2) / 2 == pytest.approx(mott_schottky, rel=0.01)


def test_a_cell_that_stores_no_charge_at_its_bias_has_no_signal():
    junction = _LUMPED | {"diffusion_capacitance": {"transit_time": "1 us"}}
    design = lumped({"junction": junction, "modulation": {"load": "50 ohm", "voltage": "-1 V"}})
    with pytest.raises(gridsim.SolveError, match="depletion_capacitance"):
        gridsim.measure(design, "impedance", voltage="-1 V")
    with pytest.warns(gridsim.GridsimWarning, match="there is no bandwidth"):
        assert gridsim.simulate(design).bandwidth is None


def test_a_removed_key_leaves_an_axis_numeric(small):
    data = gridsim.to_xarray(gridsim.sweep(small(), {"junction.shunt": [None, "100 ohm cm2"]}, workers=1))
    assert data["junction.shunt"].values == pytest.approx([np.nan, 0.01], nan_ok=True)


def test_the_bandwidth_is_swept_stored_and_converted(small, tmp_path, blank_pictures):
    design = small({"junction.capacitance": "100 nF/cm2", "modulation": {"load": "1 ohm", "voltage": "0 V"}})
    values = {"junction.capacitance": ["200 nF/cm2", "100 nF/cm2"], "modulation.load": ["1 ohm", "5 ohm"]}
    data = gridsim.to_xarray(gridsim.sweep(design, values, workers=1))
    assert data["junction.capacitance"].values == pytest.approx([2e-3, 1e-3])
    slow, fast = data["bandwidth"].sel({"modulation.load": 1.0}).values
    assert fast == pytest.approx(2 * slow, rel=2e-3)
    gridsim.simulate(design).save(tmp_path / "out")
    assert gridsim.load_result(tmp_path / "out").bandwidth == pytest.approx(fast, rel=2e-3)


@pytest.mark.filterwarnings("ignore:in the input design, the bandwidth is")
def test_the_optimiser_gives_up_power_for_a_bandwidth(small):
    keys = {"junction.capacitance": "100 nF/cm2", "modulation": {"load": "0.01 ohm", "voltage": "0 V"}}
    design = small(keys | {"optimize.vary": {"pattern.fingers": [2, 30]}})
    free = gridsim.simulate(gridsim.optimize(design).design)
    held = gridsim.simulate(
        gridsim.optimize(design.replace({"rules.min_bandwidth": f"{2 * free.bandwidth} Hz"})).design
    )
    one_fewer = gridsim.simulate(design.replace({"pattern.fingers": held.design.pattern.fingers - 1}))
    assert one_fewer.bandwidth < 1.01 * 2 * free.bandwidth < 1.01 * held.bandwidth
    assert held.p_mp < free.p_mp


@pytest.mark.parametrize("kind", ["impedance", "bandwidth"])
def test_the_command_writes_its_table_and_its_plot(cli, design_file, tmp_path, kind):
    options = "--set", "junction.capacitance=50 nF/cm2", "--frequency", "1 kHz", "--frequency", "1 MHz"
    assert cli("measure", kind, design_file(), *options, "--out", tmp_path / "out").exit_code == 0
    assert np.loadtxt(tmp_path / "out" / f"{kind}.csv", delimiter=",", skiprows=1)[:, 0].tolist() == [1e3, 1e6]
    assert json.loads((tmp_path / "out" / f"{kind}.json").read_text())["converged"]
    assert (tmp_path / "out" / f"{kind}.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"junction.capacitance": "-5 nF/cm2"}, "junction.capacitance"),
        ({"modulation": {}}, "needs a junction with a `capacitance`"),
        ({}, "this measurement needs a capacitance"),
        ({"junction.capacitance": "5 nF/cm2", "light.suns": 0, "curve.to": "0.5 V"}, "dark"),
    ],
)
def test_what_has_no_signal_is_refused(small, changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.measure(small(changes), "bandwidth")
