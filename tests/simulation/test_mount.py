import pickle

import numpy as np
import pvlib
import pytest
from scipy.optimize import brentq

import gridsim
from gridsim.simulation.device.device import build_device
from gridsim.simulation.thermal.conduction import Conduction
from gridsim.simulation.thermal.separable import SeparableSolver
from validation import heat, reference

SLAB = [{"thickness": "200 um", "conductivity": "150 W/mK"}]


@pytest.mark.parametrize("name", heat.RISES)
def test_the_rises_are_those_of_an_independent_solver(name):
    voids, expected = heat.RISES[name]
    result = gridsim.simulate(heat.loaded(voids))
    assert heat.rises(result) == pytest.approx(expected, rel=0.005)
    assert result.heat == pytest.approx(heat.FLUX * result.area, rel=1e-9)


@pytest.mark.parametrize(
    "voids",
    [
        {"type": "random", "count": 9, "fraction": 0.3, "seed": 2},
        {"type": "shapes", "unit": "mm", "shapes": [{"polygon": [[-9.5, -7], [-2, -7], [-9.5, 1]]}]},
    ],
)
def test_other_voids_give_the_rises_of_a_cosine_series(voids):
    design = heat.loaded(voids)
    expected = heat.rises_over_voids(build_device(design).voids.solder.union, (228, 168))
    assert heat.rises(gridsim.simulate(design)) == pytest.approx(expected, rel=0.02)


def test_heat_spreads_in_wider_layers_as_in_a_cosine_series_within_the_stated_error(solve):
    layers = ((0.3e-3, 390.0), (0.6e-3, 25.0))
    keys = [{"thickness": f"{t} m", "conductivity": f"{k} W/(m K)", "size": ["20 mm", "12 mm"]} for t, k in layers]
    mount = {"sink_temperature": "300 K", "heat_transfer_coefficient": "1 W/cm2K", "heat": "30 W/cm2", "layers": keys}
    result = solve({"mount": mount})
    expected = heat.rises_on_plate(result.design.cell.size, (20e-3, 12e-3), layers, 1e4, 30e4)
    assert np.abs(heat.rises(result) - expected).max() <= result.t_error < 0.01 * expected[2]


def test_fast_diagonalisation_inverts_the_matrix_of_uniform_layers():
    random = np.random.default_rng(1)
    dz, dx, dy = steps = tuple(10 ** random.uniform(-5, -3, count) for count in (4, 5, 3))
    conductivity, film, watts = np.array([150, 30, 3, 400.0]), 1e-4, random.random((4, 5, 3))

    def chain(resistances):
        gradient = np.diff(np.eye(resistances.size), axis=0)
        return gradient.T @ (gradient / (resistances[:-1] + resistances[1:])[:, None] * 2)

    down = chain(dz / conductivity)
    down[-1, -1] += 1 / (dz[-1] / conductivity[-1] / 2 + film)
    sideways = np.kron(chain(dx), np.diag(dy)) + np.kron(np.diag(dx), chain(dy))
    matrix = np.kron(down, np.diag(np.kron(dx, dy))) + np.kron(np.diag(conductivity * dz), sideways)
    rise = SeparableSolver(steps, conductivity, film).solve(watts)
    assert rise.ravel() == pytest.approx(np.linalg.solve(matrix, watts.ravel()), rel=1e-5)


@pytest.mark.parametrize(
    ("lower", "needs_multigrid"),
    [
        ([{"voids": {"type": "random", "count": 2, "fraction": 0.2}}, {}], False),
        ([{}, {"size": ["40 mm", "30 mm"]}], False),
        ([{"size": ["60 mm", "60 mm"]}, {"size": ["1 mm", "1 mm"], "thickness": "20 mm"}], True),
    ],
)
def test_both_preconditioners_give_one_temperature_and_conserve_the_heat(lower, needs_multigrid):
    layers = [*SLAB, *({"thickness": "100 um", "conductivity": "33 W/m/K", **layer} for layer in lower)]
    device = build_device(reference.single_diode({"mount": {"sink_temperature": "300 K", "layers": layers}})[0])
    chosen, multigrid = (Conduction(device.heat_sink, 2, uses_multigrid) for uses_multigrid in (False, True))
    for watts in (chosen.areas, chosen.areas * np.arange(chosen.areas.shape[1])):
        rise, to_sink = chosen.solve(watts)
        assert rise == pytest.approx(multigrid.solve(watts)[0], abs=1e-4 * rise.max())
        assert to_sink == pytest.approx(watts.sum(), rel=1e-9)
    assert chosen.uses_multigrid == needs_multigrid


def lumped_cell(coefficient, changes=None):
    """Return a uniform cell, and functions that give its parameters and its steady temperature by pvlib."""
    mount = {"sink_temperature": "300 K", "heat_transfer_coefficient": f"{coefficient} W/m2/K", "absorptance": 0.9}
    laws = {"junction.diodes.0.n": 1, "junction.photocurrent_temperature_coefficient": "5e-4 /K"}
    design, values = reference.single_diode(
        {
            "mount": {**mount, "layers": SLAB},
            "external": {},
            "junction.diodes.0.j0": "1e-12 A/cm2",
            **laws,
            **(changes or {}),
        }
    )
    light, resistance = 0.9 * 2.0, (1 / coefficient + 200e-6 / 150) / 1e-4

    def at(temperature):
        photocurrent = values["photocurrent"]
        thermal_voltage = values["nNsVth"] / 1.163
        return pvlib.pvsystem.calcparams_desoto(
            1000,
            temperature - 273.15,
            5e-4 * photocurrent,
            thermal_voltage,
            photocurrent,
            1e-12,
            500,
            0.02,
            temp_ref=26.85,
        )

    def settle(power):
        return brentq(lambda t: 300 + resistance * (light - power(at(t))) - t, 300, 300.001 + resistance * light)

    return design, at, settle


def test_a_cell_on_its_mount_has_the_steady_states_of_the_lumped_equations():
    design, at, settle = lumped_cell(500)
    result = gridsim.simulate(design)
    working, idle = settle(lambda values: pvlib.pvsystem.singlediode(*values)["p_mp"]), settle(lambda values: 0)
    assert (result.t_min, result.t_max, result.t_peak) == pytest.approx((working, working, idle), abs=0.02)
    assert result.p_mp == pytest.approx(pvlib.pvsystem.singlediode(*at(working))["p_mp"], rel=5e-5)
    ends = pvlib.pvsystem.singlediode(*at(idle))
    assert (result.i_sc, result.v_oc) == pytest.approx((ends["i_sc"], ends["v_oc"]), rel=5e-5)
    for voltage, current in list(zip(result.voltage, result.current, strict=True))[5:-1:7]:
        temperature = settle(lambda values, v=voltage: v * max(pvlib.pvsystem.i_from_v(v, *values), 0))
        expected = pvlib.pvsystem.i_from_v(voltage, *at(temperature))
        assert current == pytest.approx(expected, abs=1e-3 * result.i_sc)
    assert result.maps(0.0).temperature == pytest.approx(idle, abs=0.02)


def test_a_fast_scan_keeps_the_temperature_of_maximum_power():
    design, at, _ = lumped_cell(500, {"mount.sweep": "fast"})
    result = gridsim.simulate(design)
    assert result.v_oc == pytest.approx(pvlib.pvsystem.singlediode(*at(result.t_mean))["v_oc"], rel=5e-5)


def test_the_heat_is_the_light_less_the_power_and_the_budget_adds_up(solve):
    voids = {"type": "random", "count": 4, "fraction": 0.2}
    layers = [*SLAB, {"thickness": "50 um", "conductivity": "33 W/m/K", "voids": voids}]
    changes = {"mount": {"sink_temperature": "40 degC", "layers": layers}, "rear.sheet_resistance": "0.1 ohm/sq"}
    changes |= {"light.profile": {"type": "gaussian", "sigma": "1.5 mm"}, "external.series_resistance": "0.1 ohm"}
    result = pickle.loads(pickle.dumps(solve(changes)))
    assert result.heat == pytest.approx(result.power_on_cell - result.p_mp - result.losses["external"], rel=1e-6)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-6)
    assert result.maps().temperature.max() == pytest.approx(result.t_max, abs=0.03 * (result.t_max - 313.15))


def test_light_that_the_metal_reflects_gives_no_heat(solve):
    result = solve({"mount": {"sink_temperature": "300 K", "metal_absorptance": 0.1, "layers": SLAB}})
    assert result.heat == pytest.approx(result.power_on_cell * (1 - 0.9 * result.coverage) - result.p_mp, rel=1e-6)


@pytest.mark.parametrize(
    ("coefficient", "changes", "where"),
    [(10, {}, "at maximum power"), (50, {"light.suns": 0, "curve.to": "0.7 V"}, "at 0.7 V")],
)
def test_thermal_runaway_is_reported(coefficient, changes, where):
    with pytest.raises(gridsim.SolveError, match=f"thermal runaway {where}: the cell passes 700 K"):
        gridsim.simulate(lumped_cell(coefficient, changes)[0])


def test_a_curve_that_folds_back_is_reported():
    design = lumped_cell(10, {"light.suns": 1, "junction.diodes.0.j0": "1e-19 A/cm2", "junction.band_gap": "1.42 eV"})[
        0
    ]
    with pytest.warns(gridsim.GridsimWarning, match="thermal runaway past .* folds back"):
        result = gridsim.simulate(design)
    assert result.t_peak == pytest.approx(390, abs=0.02)


def test_a_weak_spot_in_reverse_bias_is_the_hot_spot(solve):
    spot = {"type": "region", "unit": "mm", "shapes": [{"rectangle": [0.9, 0.4, 1.1, 0.6]}]}
    changes = {"junction.breakdown": {"voltage": "15 V"}, "curve.from": "-6 V", "light.suns": 1}
    changes["defects"] = [{**spot, "of": "junction.breakdown.voltage", "value": "5 V"}]
    changes["mount"] = {"sink_temperature": "300 K", "heat_transfer_coefficient": "2e4 W/m2K", "layers": SLAB}
    result = solve(changes, tolerance=3e-3)
    assert result.hot_spot == pytest.approx((1e-3, 0.5e-3), abs=1e-4)
    assert result.v_peak == -6
    # The rise lies between that of an equal disc on a half space and that of purely vertical heat flow.
    watts = 6 * (result.current[0] - result.i_sc)
    assert 0.5 * watts / (np.pi * 150 * 113e-6) < result.t_peak - 300 < watts / (2e4 * 4e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mount.layers.0.size": ["1 mm", "1 mm"]}, "layers.0.size: the top layer receives the heat"),
        ({"mount.layers.0.conductivity": 150}, 'write it as "150 W/m/K"'),
        ({"mount.absorptance": 0.1}, "absorptance: the absorptance is too low for the junction"),
        ({"cell.temperature_map": {"file": "t.csv"}}, "stands in for the `mount`"),
        ({"rear": {"sheet_resistance": "1 ohm/sq", "voids": heat.RISES["2 x 2 discs, 20 %"][0]}}, "its solder layer"),
    ],
)
def test_a_mount_that_cannot_be_is_refused(solve, changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        solve({"mount": {"sink_temperature": "300 K", "layers": SLAB}, **changes})


def test_the_files_hold_the_temperatures_and_the_voids(cli, tmp_path, draw_only):
    draw_only("mount.png", "maps.png")
    path = tmp_path / "cell.yaml"
    path.write_text(
        heat.soldered(heat.RISES["2 x 2 discs, 20 %"][0], {"pattern.fingers": 8, "light.suns": 5}).to_yaml()
    )
    text = cli("run", path, "--out", tmp_path / "out").stdout
    assert "Voids       20.0 % of the area, the largest 4.115 mm across" in text
    with np.load(tmp_path / "out" / "maps.npz") as maps:
        assert np.average(maps["voids"], weights=maps["area"]) == pytest.approx(0.2)
        assert maps["temperature"][maps["voids"] == 1].mean() > maps["temperature"][maps["voids"] == 0].mean()
    assert (tmp_path / "out" / "mount.png").stat().st_size > 10_000
