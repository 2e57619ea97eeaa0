"""Tunnel junctions past their peak."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.base.limits import Options
from gridsim.circuit.laws.tunnel import TunnelCurve
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.simulation.files import export_design
from validation.circuits import TUNNEL, lumped_tandem, tandem_in_ngspice, tunnel_current

pytestmark = pytest.mark.filterwarnings("ignore:the current would be", "ignore:the current is held")

NO_SHAPE = {f"junctions.1.{key}": None for key in TUNNEL}


@given(st.floats(0.02, 0.2), st.floats(1.2, 8), st.floats(0.01, 0.9), st.floats(1.1, 4))
def test_the_curve_passes_through_its_stated_points(peak, further, fall, recovery):
    voltages = np.array([peak, further * peak, recovery * further * peak])
    curve = TunnelCurve.through((peak, 1.0), (voltages[1], fall), voltages[2])
    assert curve.respond(voltages).current == pytest.approx([1, fall, 1], rel=2e-3)
    assert (curve.rising.respond(np.linspace(-1, 3, 400)).conductance > 0).all()


@pytest.mark.ngspice
@pytest.mark.parametrize(("scan", "order"), [("up", 1), ("down", -1)])
def test_an_overloaded_tandem_meets_ngspice_in_both_directions(scan, order):
    result = gridsim.simulate(lumped_tandem({"curve": {"scan": scan, "points": 101}}))
    for currents, own in ((result.current, order), (result.return_current, -order)):
        assert currents == pytest.approx(tandem_in_ngspice(result.voltage[::own])[::own], abs=1e-4 * result.i_sc)
    assert np.abs(result.current - result.return_current).max() > 0.3 * result.i_sc
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal)


def test_the_state_of_the_scan_is_mapped_and_stored(tmp_path, blank_pictures):
    result = gridsim.simulate(lumped_tandem())
    for voltage in (0.0, result.v_mp):
        maps = result.maps(voltage)
        assert 0.01 * tunnel_current(maps.tunnel_voltage.max()) == pytest.approx(maps.current, rel=1e-3)
    result.save(tmp_path / "out")
    stored = gridsim.load_result(tmp_path / "out")
    assert stored.return_current == pytest.approx(result.return_current)
    assert stored.return_p_mp == result.return_p_mp


def test_a_peak_alone_limits_the_power():
    result = gridsim.simulate(lumped_tandem(NO_SHAPE | {"junctions.1.tunnel_peak_current": "1 A/cm2"}))
    free = gridsim.simulate(lumped_tandem(NO_SHAPE | {"curve.points": 2000}))
    assert 0.00999 < result.current.max() == pytest.approx(result.maps(0.0).current, rel=1e-4)
    assert result.current.max() < 0.01
    assert result.p_mp == pytest.approx(0.01 * np.interp(-0.01, -free.current, free.voltage), rel=1e-3)
    assert result.tunnel_load == pytest.approx(free.i_sc / 0.01, rel=1e-4)
    assert result.converged
    assert result.resistance_costs["tunnel"] == pytest.approx(free.p_mp - result.p_mp, rel=1e-3)
    assert result.design.junctions[1].tunnel_peak_voltage is None


@pytest.mark.ngspice
def test_a_peak_alone_limits_the_netlists_current():
    exported = export_design(lumped_tandem(NO_SHAPE | {"junctions.1.tunnel_peak_current": "1 A/cm2"}), 50, Options())
    check = exported.compare(run_ngspice(exported.netlist(), 60, suits_klu=exported.suits_klu))
    assert 0.00999 < check.spice_current.max() < 0.01
    assert check.passed


def test_the_power_at_a_jump_is_within_its_error_for_any_steps():
    results = [gridsim.simulate(lumped_tandem({"curve": own})) for own in ({"points": 101}, {"from": "-0.5 V"})]
    assert results[0].p_mp == pytest.approx(results[1].p_mp, rel=sum(each.p_mp_error for each in results))
    assert all(each.converged for each in results)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_measured_curve_gives_what_its_points_give(tmp_path, sign):
    voltage = np.linspace(0, 1.3, 261)
    density = tunnel_current(voltage) * (1 + 0.002 * np.random.default_rng(1).normal(size=voltage.size))
    rows = sign * np.column_stack([voltage, 0.1 * density])
    np.savetxt(path := tmp_path / "tunnel.csv", rows, delimiter=",", header="Voltage (V),Current (mA)", comments="")
    measured = lumped_tandem(NO_SHAPE | {"junctions.1.tunnel_curve": {"file": str(path), "area": "0.01 mm2"}})
    ours, stated = gridsim.simulate(measured), gridsim.simulate(lumped_tandem())
    assert (ours.p_mp, ours.return_p_mp) == pytest.approx((stated.p_mp, stated.return_p_mp), rel=5e-3)


def test_a_curve_without_a_peak_is_refused(tmp_path):
    (path := tmp_path / "tunnel.csv").write_text("V (V),J (A/cm2)\n" + "".join(f"{n / 20},{n}\n" for n in range(20)))
    with pytest.raises(gridsim.DesignError, match="has no peak"):
        gridsim.simulate(lumped_tandem(NO_SHAPE | {"junctions.1.tunnel_curve": str(path)}))


@pytest.mark.parametrize(
    ("key", "value"),
    [("tunnel_valley_current", "2 A/cm2"), ("tunnel_valley_voltage", "0.05 V"), ("tunnel_peak_voltage", None)],
)
def test_an_impossible_valley_is_refused(key, value):
    with pytest.raises(gridsim.DesignError, match=key):
        lumped_tandem({f"junctions.1.{key}": value})


@pytest.mark.parametrize("removed", [(), ("valley", "recovery"), ("valley", "recovery", "voltage")])
def test_what_cannot_follow_an_overload_says_so(removed):
    keys = {key: None for key in NO_SHAPE if any(word in key for word in removed)}
    design = lumped_tandem(keys | {"junctions.0.capacitance": "50 nF/cm2"})
    for step in (
        lambda: gridsim.simulate(design).sensitivities(),
        lambda: gridsim.measure(design, "impedance"),
        lambda: gridsim.compact_model(design),
        lambda: gridsim.simulate(design.replace({"receiver": {"grid": {"columns": 2, "rows": 1}}})),
    ):
        with pytest.raises((gridsim.DesignError, gridsim.SolveError), match="tunnel junction"):
            step()
    with pytest.warns(gridsim.GridsimWarning, match="at its peak gives no bandwidth"):
        assert gridsim.simulate(design.replace({"modulation": {"load": "50 ohm"}})).bandwidth is None


def test_a_dark_curve_through_the_valley_is_refused():
    shunts = {f"junctions.{number}.shunt": "10 ohm cm2" for number in (0, 1)}
    with pytest.raises(gridsim.SolveError, match="tunnel junction"):
        gridsim.simulate(lumped_tandem(shunts | {"light.suns": 0, "curve": {"from": "-60 V", "to": "0 V"}}))


@pytest.mark.ngspice
@pytest.mark.parametrize(("suns", "removed"), [(40, ()), (100, ("valley", "recovery"))])
def test_ngspice_solves_a_distributed_cell_with_a_tunnel_curve(cli, tmp_path, suns, removed):
    keys = {key: None for key in NO_SHAPE if any(word in key for word in removed)}
    keys |= {"emitter.sheet_resistance": "5 ohm/sq", "junctions.1.sheet_resistance": "100 ohm/sq", "light.suns": suns}
    (path := tmp_path / "cell.yaml").write_text(lumped_tandem(keys).to_yaml())
    assert json.loads(cli("spice", path, "--check", "--json", "--unknowns", 200, "--timeout", 60).stdout)["passed"]


@pytest.mark.ngspice
@pytest.mark.parametrize(("suns", "scan"), [(60, "up"), (100, "up"), (100, "down")])
def test_the_netlist_of_a_curved_tunnel_junction_passes_the_check(cli, tmp_path, suns, scan):
    (path := tmp_path / "cell.yaml").write_text(lumped_tandem({"light.suns": suns, "curve.scan": scan}).to_yaml())
    assert json.loads(cli("spice", path, "--check", "--json", "--unknowns", 50).stdout)["passed"]


def test_the_optimiser_keeps_below_the_peak():
    design = lumped_tandem({"optimize.vary": {"light.suns": [20, 200]}, "light.suns": 40})
    best = gridsim.simulate(gridsim.optimize(design).design)
    assert 0.96 < best.tunnel_load < 1
