"""Luminescent coupling between subcells, and the peak current of a tunnel junction."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

import gridsim
from gridsim.circuit.solver.coupled import CoupledSolver
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from gridsim.ui.view.map_plots import tunnel_figure
from validation.laws import PVCIRCUIT, THERMAL_VOLTAGE, coupled_tandem, lumped, pvcircuit_tandem, write_curve
from validation.reference import LAW_CASES, expected_results
from validation.studies.spice import export_design

SPOT = {"type": "gaussian", "sigma": "0.3 mm"}
THIRD = {
    "photocurrent": "11 mA/cm2",
    "diodes": [{"j0": "1e-11 A/cm2"}],
    "sheet_resistance": "100 ohm/sq",
    "coupling_j0": "1.5e-20 A/cm2",
}
GAPS = {"junctions.0.band_gap": "1.85 eV", "junctions.1.band_gap": "1.42 eV"}
SILICON = {
    "junctions.1.diodes": [{"j0": "10 fA/cm2"}],
    "base": {"doping_type": "n", "resistivity": "3 ohm cm", "thickness": "150 um", "lifetime": "2 ms"},
}
SHUNTED = {"junctions.0.shunt": "1e4 ohm cm2", "junctions.1.shunt": "100 ohm cm2"}
VARIANTS = {
    "triple": {"junctions": [*coupled_tandem().to_dict()["junctions"], THIRD]},
    "silicon": SILICON,
    "strong under 1000 suns": {"junctions.1.coupling_j0": "5e-27 A/cm2", "light": {"suns": 1000, "profile": SPOT}},
    "hot and in reverse": {**GAPS, **SHUNTED, "cell.temperature": "150 degC", "curve.from": "-3 V"},
    "cold": {**GAPS, "cell.temperature": "-80 degC"},
}


def tandem(changes=None):
    return coupled_tandem({"pattern.fingers": 2}).replace(changes or {})


def lumped_stack(photocurrents, couplings):
    """Return ideal diodes in series, and the stack's exact voltage as a function of its current [A/cm2]."""
    j0s = (5e-27, 2e-20, 1e-11)
    junctions = [
        {"photocurrent": f"{p} A/cm2", "diodes": [{"j0": f"{j0} A/cm2"}]}
        for p, j0 in zip(photocurrents, j0s, strict=False)
    ]
    for junction, coupling, j0 in zip(junctions[1:], couplings, j0s, strict=False):
        junction |= {"sheet_resistance": "0 ohm/sq", "tunnel_resistance": "0.5 ohm cm2"}
        junction["coupling_j0"] = f"{coupling * j0} A/cm2"

    def voltage(current, scale=1.0):
        total, drawn = -0.5 * len(couplings) * current, 0.0
        for photocurrent, j0, coupling in zip(photocurrents, j0s, (0, *couplings), strict=False):
            drawn = scale * photocurrent + coupling * drawn - current
            total = total + THERMAL_VOLTAGE * np.log1p(np.maximum(drawn, 0) / j0)
        return total

    return lumped({"junctions": junctions}), voltage


@pytest.mark.parametrize(("given", "expected"), PVCIRCUIT.items())
def test_a_lumped_tandem_is_pvcircuits(given, expected):
    assert pvcircuit_tandem(*given) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("name", "expected"), expected_results(LAW_CASES).items())
def test_the_converged_tandem_is_met(name, expected):
    result = gridsim.simulate(gridsim.load(LAW_CASES / f"{name}.yaml"))
    assert {key: getattr(result, key) for key in expected} == pytest.approx(expected, rel=1e-3)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-4)


def test_light_passes_down_through_three_ideal_junctions():
    design, voltage = lumped_stack((0.016, 0.013, 0.010), (0.6, 0.8))
    result = gridsim.simulate(design)
    # The bottom subcell draws nothing at short circuit.
    i_sc = brentq(lambda j: 0.010 + 0.8 * (0.013 + 0.6 * (0.016 - j) - j) - j, 0, 1)
    current = np.linspace(0, i_sc, 100_000, endpoint=False)
    expected = i_sc, voltage(0.0), (current * voltage(current)).max()
    assert (result.i_sc, result.v_oc, result.p_mp) == pytest.approx(expected, rel=1e-5)


def test_a_bottom_subcell_without_light_of_its_own_runs_on_the_coupling():
    design, voltage = lumped_stack((0.016, 0.0), (0.5,))
    current = np.linspace(0, 0.016 / 3, 100_000, endpoint=False)
    result = gridsim.simulate(design)
    assert (result.i_sc, result.p_mp) == pytest.approx((0.016 / 3, (current * voltage(current)).max()), rel=1e-5)


def test_a_subcell_from_a_curve_emits_like_its_diode(tmp_path):
    voltage = np.linspace(-0.2, 1.5, 171)
    curve = write_curve(tmp_path / "top.csv", voltage, 0.016 - 5e-27 * np.expm1(voltage / THERMAL_VOLTAGE))
    design, exact = lumped_stack((0.016, 0.012), (0.5,))
    current = np.linspace(0, 0.02 / 1.5, 100_000, endpoint=False)
    result = gridsim.simulate(design.replace({"junctions.0": {"curve": curve}}))
    assert (result.i_sc, result.p_mp) == pytest.approx((0.02 / 1.5, (current * exact(current)).max()), rel=2e-4)


def test_the_dark_and_suns_voc_curves_of_a_coupled_stack_are_the_exact_ones():
    design, voltage = lumped_stack((0.016, 0.012), (0.5,))
    dark = gridsim.measure(design, "dark", current="20 mA").arrays
    flows = dark["current"] < -1e-5
    assert dark["voltage"][flows] == pytest.approx(voltage(dark["current"][flows], 0.0), abs=1e-4)
    assert dark["current"][-1] == pytest.approx(-0.02, rel=0.01)
    with pytest.warns(gridsim.GridsimWarning, match="subcells are mismatched"):
        arrays = gridsim.measure(design, "suns-voc").arrays
    assert arrays["v_oc"] == pytest.approx(voltage(0.0, arrays["suns"]), abs=1e-4)


def test_the_beam_collects_from_both_subcells_of_a_coupled_stack():
    design, _ = lumped_stack((0.016, 0.012), (0.5,))
    # At short circuit J = (J2 + 0.5 J1) / 1.5.
    beam = gridsim.measure(design, "lbic")
    assert beam.values["current"] == pytest.approx(0.02 / 1.5, rel=1e-4)
    assert np.nanmean(beam.arrays["image"], axis=(1, 2)) == pytest.approx([1 / 3, 2 / 3], rel=1e-3)


def test_the_luminescence_of_a_coupled_stack_is_at_the_exact_voltage():
    design, voltage = lumped_stack((0.016, 0.012), (0.5,))
    glow = gridsim.measure(design, "el", current="10 mA")
    assert glow.values["voltage"] == pytest.approx(voltage(-0.01, 0.0), abs=1e-4)


@pytest.mark.ngspice
@pytest.mark.parametrize("name", ["triple", "strong under 1000 suns", "hot and in reverse", "cold"])
def test_coupling_agrees_with_ngspice(name):
    exported = export_design(tandem({**VARIANTS[name], "curve.points": 5}), 100)
    check = compare(exported, run_ngspice(exported.netlist(), 60))
    assert max(check.max_deviation, check.max_voltage_deviation) < 1e-5


@pytest.mark.parametrize("name", ["triple", "silicon"])
def test_both_solvers_agree_and_their_derivatives_are_differences(name):
    network = mesh_family(tandem(VARIANTS[name])).discretise(COARSE)[1]
    fast, direct = NetworkSolver(network, 1e-8), NetworkSolver(network, 1e-8, "direct")
    v_mp, step = fast.equations.lumped.maximum_power_point[0], 5e-4
    for voltage in (v_mp - 0.3, v_mp):
        below, middle, above = (direct.solve(voltage + shift, thorough=True) for shift in (-step, 0, step))
        assert middle.slope == pytest.approx((above.current - below.current) / (2 * step), rel=1e-3)
        assert middle.curvature == pytest.approx((above.slope - below.slope) / (2 * step), rel=5e-4)
        point = fast.solve(voltage, thorough=True)
        assert point[:3] == pytest.approx(middle[:3], rel=1e-6)
        assert point.curvature == pytest.approx(middle.curvature, rel=5e-3)
    assert isinstance(fast.solver, CoupledSolver)


def test_the_sensitivities_of_a_coupled_tandem_are_differences_of_the_power():
    result = gridsim.simulate(tandem(), tolerance=0.01)
    relative = result.sensitivities().relative
    for path, value in [("junctions.1.coupling_j0", 3e-27), ("junctions.0.photocurrent", 0.014)]:
        designs = (tandem({path: f"{value * np.exp(x)} A/cm2"}) for x in (-0.01, 0.01))
        low, high = (NetworkSolver(mesh_family(d).discretise(FINE)[1], 1e-6).solve(result.v_mp) for d in designs)
        assert relative[path] == pytest.approx(np.log(high.current / low.current) / 0.02, rel=0.02), path


def test_the_load_of_a_tunnel_junction_is_its_current_over_its_peak():
    design, _ = lumped_stack((0.016, 0.012), (0.5,))
    result = gridsim.simulate(design.replace({"junctions.1.tunnel_peak_current": "20 mA/cm2"}))
    assert result.tunnel_load == pytest.approx(1 / 1.5, rel=1e-4)


def test_a_spot_that_passes_the_tunnel_peak_is_warned_of_with_its_place_and_a_map():
    spot = {**SPOT, "center": ["0.4 mm", "0 mm"]}
    changes = {"light": {"suns": 200, "profile": spot}, "junctions.1.tunnel_peak_current": "4 A/cm2"}
    with pytest.warns(gridsim.GridsimWarning) as caught:
        result = gridsim.simulate(tandem(changes))
    (message,) = (str(each.message) for each in caught if "times junctions.1.tunnel_peak_current" in str(each.message))
    free = gridsim.simulate(tandem({"light": changes["light"]}))
    assert result.p_mp < 0.99 * free.p_mp
    assert not result.converged
    place = re.search(r"at \((\S+?)(?: mm)?, (\S+?)(?: mm)?\)", message).groups()
    assert tuple(map(float, place)) == pytest.approx((0.4, 0), abs=0.1)
    maps = result.maps(result.v_tunnel_load)
    assert np.nanmax(maps.tunnel_load) == pytest.approx(1, abs=0.02)
    assert maps.x[np.nonzero(maps.tunnel_load > 0.99)[1]].mean() == pytest.approx(0.4e-3, abs=1e-4)
    assert np.nansum(maps.tunnel_load * maps.area) * 4e4 == pytest.approx(maps.current, rel=0.01)
    assert "Tunnel current" in tunnel_figure(maps, build_device(result.design).layout).axes[0].get_title()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"junctions.0.coupling_j0": "1e-27 A/cm2"}, "only for the junctions below the top one"),
        ({"junctions.0.tunnel_peak_current": "1 A/cm2"}, "only for the junctions below the top one"),
        ({"junctions.1.coupling_j0": 0.3}, "has no unit"),
        ({"junctions.1.coupling_j0": "-1e-27 A/cm2"}, r"junctions\.1\.coupling_j0"),
    ],
)
def test_bad_coupling_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        tandem(changes)
