"""Compact models for SPICE and for pvlib."""

import json

import numpy as np
import pvlib
import pytest

import gridsim
from gridsim.design.templates import templates
from validation import circuits
from validation.laws import THERMAL_VOLTAGE, lumped


@pytest.mark.ngspice
@pytest.mark.parametrize("name", ["comb", "module"])
def test_a_compact_model_gives_the_distributed_power_in_ngspice(name):
    design = gridsim.load(templates()[name])
    model = gridsim.compact_model(design)
    cold, hot = model.temperatures
    errors = circuits.compact_errors(design, model, [(2, hot), (0.4, 310), (0.01, cold)])
    assert np.abs(errors).max() < min(3e-3, model.p_mp_error + 1e-3)
    assert model.elements < 60
    assert f"maximum power {100 * model.p_mp_error:.2g} %" in model.netlist
    powers = [circuits.compact_power(model.netlist, 1, 300, 0.75 * design.cell_count, mode) for mode in (None, "ltpsa")]
    assert powers[1] == pytest.approx(powers[0], rel=1e-6)


@pytest.mark.ngspice
def test_a_compact_model_has_the_cells_bandwidth_in_ngspice(small):
    keys = {f"junction.{key}": value for key, value in circuits.CAPACITANCES.items()}
    design = small(keys | {"modulation": {"load": "5 ohm"}})
    model, bandwidth = gridsim.compact_model(design, lights=(0.5, 1)), gridsim.simulate(design).bandwidth
    circuit = ["test", model.netlist, "X1 out 0 sun cell", "Vsun sun 0 DC 1 AC 1", "Rload out 0 5", ".temp 25"]
    frequency, gain = circuits.ngspice(circuit, [f"ac dec 200 {bandwidth / 1e3} {bandwidth * 3}"], "vm(out)")
    found = np.interp(-np.sqrt(0.5), -gain / gain[0], frequency)
    assert found == pytest.approx(bandwidth, rel=model.bandwidth_error + 2e-4)
    assert model.bandwidth_error < 0.05


@pytest.mark.ngspice
def test_the_command_writes_a_model_that_runs_against_its_design(cli, design_file, tmp_path):
    ranges = "--light-range", 0.5, 1, "--temperature-range", "20 degC", "30 degC"
    assert cli("spice", design_file(), "--compact", *ranges, "--out", tmp_path / "cell.lib").exit_code == 0
    report = json.loads(cli("spice", design_file(), "--against", tmp_path / "cell.lib", "--json").stdout)
    assert max(map(abs, report["differences"].values())) < 1e-3


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"lights": (2, 1)}, "must be above the first"),
        ({}, {"temperatures": ["20 degC"]}, "takes two values"),
        ({"light.suns": 0, "curve.to": "0.5 V"}, {}, "gives power"),
        ({"receiver": {"grid": {"columns": 2, "rows": 1}}}, {}, "receiver"),
    ],
)
def test_what_has_no_compact_model_is_refused(small, changes, options, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.compact_model(small(changes), **options)


def test_pvlib_gets_a_lumped_cells_own_parameters():
    junction = {"photocurrent": "35 mA/cm2", "diodes": [{"j0": "1e-10 A/cm2", "n": 1.2}], "shunt": "800 ohm cm2"}
    result = gridsim.simulate(lumped({"junction": junction | {"series_resistance": "1 ohm cm2"}}))
    found, cm2 = result.to_pvlib(cells_in_series=60), 1e4 * result.area
    assert found["nNsVth"] == pytest.approx(60 * 1.2 * THERMAL_VOLTAGE, rel=0.01)
    assert found["resistance_series"] == pytest.approx(60 / cm2, rel=0.02)
    assert found["resistance_shunt"] == pytest.approx(60 * 800 / cm2, rel=0.05)


def test_pvlibs_model_meets_the_key_points(solve):
    result = solve()
    string = pvlib.pvsystem.singlediode(**result.to_pvlib(cells_in_series=3))
    expected = result.i_sc, 3 * result.v_oc, 3 * result.p_mp
    assert [float(string[name]) for name in ("i_sc", "v_oc", "p_mp")] == pytest.approx(expected, rel=1e-4)
    with pytest.raises(gridsim.DesignError, match="cells_in_series"):
        result.to_pvlib(0)
