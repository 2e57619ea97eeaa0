"""Receivers: cells under one light, in series and in parallel."""

import csv
import json
import pickle

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pvlib import pvsystem
from scipy.special import erf

import gridsim
from gridsim.base.limits import Options
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.simulation.export.receiver import export_receiver
from gridsim.simulation.receiver.placement import place_cells
from validation.laws import THERMAL_VOLTAGE
from validation.receivers import (
    BYPASS,
    LINK,
    block_voltage,
    highest_power,
    lumped_receiver,
    shadow_over,
    small_receiver,
    string_current,
)

pytestmark = pytest.mark.xdist_group("receivers")

CENTRED = {"light.offset": ["0 mm", "0 mm"]}
UNIFORM = {"light": {"suns": 5}}
COOLER = {
    "sink_temperature": "25 degC",
    "heat_transfer_coefficient": "2000 W/m2/K",
    "layers": [{"thickness": "300 um", "conductivity": "50 W/m/K"}],
}
FIRST_IS_DARK = {"light.shadow": shadow_over(-9, -2.7)}


@pytest.fixture(scope="module")
def spot():
    return gridsim.simulate(small_receiver())


@pytest.fixture(scope="module")
def alone():
    return gridsim.simulate(small_receiver({**UNIFORM, "receiver": None}))


def losses_of_a_string(photocurrents, current):
    """Return the losses [W] between the cells of a `lumped_receiver` with bypass diodes, from pvlib."""
    losses = dict.fromkeys(("cell_mismatch", "links", "bypass"), 0.0)
    for photocurrent in photocurrents:
        cell = (1e-3 * photocurrent, 1e-12, 0.4, 300.0, THERMAL_VOLTAGE)
        with_link = (1e-3 * photocurrent, 1e-12, 0.4 + LINK, 300.0, THERMAL_VOLTAGE)
        voltage = block_voltage([photocurrent], np.array([current]), True)[0]
        own_current = pvsystem.i_from_v(voltage, *with_link)
        own_voltage = voltage + LINK * own_current
        losses["cell_mismatch"] += pvsystem.singlediode(*cell)["p_mp"] - own_voltage * own_current
        losses["links"] += LINK * own_current**2
        losses["bypass"] -= voltage * (current - own_current)
    return losses


@pytest.mark.parametrize(("weak", "is_bypassed"), [(8, True), (21, False)])
def test_the_highest_of_several_peaks_is_found_and_has_pvlibs_losses(weak, is_bypassed):
    photocurrents = [30, weak, 30, 30]
    result = gridsim.simulate(lumped_receiver(photocurrents, bypass=BYPASS))
    expected, peaks = highest_power(lambda i: i * sum(block_voltage([own], i, True) for own in photocurrents), 0.03)
    assert peaks == 2
    assert result.p_mp == pytest.approx(expected, rel=1e-5)
    assert (result.bypass_currents[1] > 0.01) == (result.cell_voltages[1] < 0) == is_bypassed
    assert np.add(result.cell_currents, result.bypass_currents) == pytest.approx(result.i_mp)
    expected_losses = losses_of_a_string(photocurrents, result.i_mp)
    losses = {name: result.losses[name] for name in expected_losses}
    assert losses == pytest.approx(expected_losses, abs=2e-5 * expected)


@settings(max_examples=3, phases=[Phase.generate])
@given(st.lists(st.integers(0, 40), min_size=3, max_size=3), st.booleans())
def test_any_blocks_in_series_meet_pvlib(others, has_bypass):
    cells = [25, *others]
    result = gridsim.simulate(lumped_receiver(cells, blocks=[[0], [1, 2, 3]], bypass=BYPASS if has_bypass else None))
    blocks = [cells[:1], cells[1:]]
    expected, _ = highest_power(lambda i: i * sum(block_voltage(own, i, has_bypass) for own in blocks), 0.12)
    assert result.p_mp == pytest.approx(expected, rel=1e-5)
    assert result.p_mp <= sum(result.cell_p_mp)


def test_unequal_strings_in_parallel_meet_pvlib_along_the_whole_curve():
    design = lumped_receiver([30, 20, 25, 0, 28], strings=[[0, 1], [2, 3, 4]])
    result = gridsim.simulate(design.replace({"curve": {"from": "-1 V", "to": "1.4 V", "points": 25}}))
    expected = string_current([30, 20], result.voltage) + string_current([25, 0, 28], result.voltage)
    assert result.current == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_equal_cells_are_solved_once_and_lose_nothing_to_mismatch(alone):
    said, wiring = [], {"grid": {"columns": 3, "rows": 2}, "strings": "rows"}
    result = gridsim.simulate(small_receiver({**UNIFORM, "receiver": wiring}), progress=said.append)
    assert said == ["solving 1 distinct cell", "solved 1 of 1"]
    assert (result.i_sc, result.v_oc, result.p_mp) == pytest.approx(
        (2 * alone.i_sc, 3 * alone.v_oc, 6 * alone.p_mp), rel=2e-6
    )
    for key in ("j_sc", "ff", "pseudo_ff", "efficiency", "specific_resistance_series", "coverage", "suns"):
        assert getattr(result, key) == pytest.approx(getattr(alone, key), rel=1e-3), key
    assert abs(result.losses["cell_mismatch"]) < 2e-6 * result.p_mp
    assert result.ff_losses == pytest.approx({**alone.ff_losses, "links": 0, "cell_mismatch": 0}, abs=1e-5)
    costs = {name: watts / 6 for name, watts in result.resistance_costs.items()}
    assert costs == pytest.approx({**alone.resistance_costs, "links": 0}, abs=2e-3 * alone.p_mp)


def test_each_cell_gets_its_part_of_the_beam(spot):
    def share(low, high):
        return (erf(high / (8 * np.sqrt(2))) - erf(low / (8 * np.sqrt(2)))) / 2

    watts = 2 * share(-2.5, 2.5) * np.array([share(x - 4.5, x + 0.5) for x in (-5.3, 0, 5.3)])
    assert spot.cell_suns == pytest.approx(watts / (1000 * 25e-6))
    assert spot.spill == pytest.approx(1 - watts.sum() / 2)
    assert np.array(spot.cell_positions) == pytest.approx(np.array([[-5.3e-3, 0], [0, 0], [5.3e-3, 0]]))


def test_a_cell_of_a_receiver_is_the_cell_alone_under_the_moved_light():
    shadow = {"unit": "mm", "shapes": [{"circle": [6, 1, 0.8]}]}
    changes = {"receiver": {"positions": [["5.3 mm", "0.5 mm"]]}, "light.shadow": shadow}
    moved = {
        "receiver": None,
        "light.offset": ["-3.3 mm", "-0.5 mm"],
        "light.shadow": shadow | {"shapes": [{"circle": [0.7, 0.5, 0.8]}]},
    }
    placed, single = (gridsim.simulate(small_receiver(each), tolerance=5e-3) for each in (changes, moved))
    assert placed.power_on_cell == pytest.approx(single.power_on_cell, rel=1e-6)
    assert (placed.cell_p_mp[0], placed.p_mp) == pytest.approx((single.p_mp, single.p_mp), rel=1e-4)


def test_a_mirror_image_is_not_solved_again_and_its_maps_are_reflected():
    said = []
    result = gridsim.simulate(small_receiver(CENTRED), progress=said.append)
    left, right = result.maps(cell=0), result.maps(cell=2)
    assert said[0] == "solving 2 distinct cells"
    assert left.suns[0, -1] > left.suns[0, 0]
    assert right.suns == pytest.approx(left.suns[:, ::-1])


def test_a_cell_without_a_mirror_line_is_not_taken_for_its_mirror_image():
    shunt = {"type": "shunt", "position": ["2 mm", "0 mm"], "resistance": "30 ohm", "size": "0.3 mm"}
    powers = gridsim.simulate(small_receiver({**CENTRED, "defects": [shunt]}), tolerance=5e-3).cell_p_mp
    assert abs(powers[0] / powers[2] - 1) > 1e-3


def test_the_maps_are_at_each_cells_operating_point_and_add_up(spot):
    own, whole = spot.maps(cell=2), pickle.loads(pickle.dumps(spot)).maps()
    assert (own.voltage, own.current) == pytest.approx((spot.cell_voltages[2], spot.cell_currents[2]), rel=5e-3)
    assert np.nansum(whole.area) == pytest.approx(spot.area)
    assert 1000 * np.nansum(whole.suns * whole.area) == pytest.approx(spot.power_on_cell, rel=1e-6)
    assert whole.x[np.nanargmax(whole.suns[whole.y.size // 2])] == pytest.approx(2e-3, abs=3e-4)
    assert np.isnan(whole.suns[:, np.abs(whole.x - 2.65e-3).argmin()]).all()
    assert spot.maps(0.0, cell=0).voltage < -0.2


def test_the_estimate_covers_the_error(spot):
    tight = gridsim.simulate(small_receiver(), tolerance=2e-4)
    assert abs(spot.p_mp / tight.p_mp - 1) < spot.p_mp_error < 1e-3
    assert tight.converged


def test_too_few_unknowns_say_which_cells_did_not_converge():
    with pytest.warns(gridsim.GridsimWarning, match="not converged"):
        assert not gridsim.simulate(small_receiver(), tolerance=1e-6, max_unknowns=2500).converged


def test_a_dark_cell_blocks_a_string_without_bypass_diodes():
    with pytest.warns(gridsim.GridsimWarning, match="the dark cell 0 blocks the receiver"):
        assert gridsim.simulate(small_receiver({**UNIFORM, **FIRST_IS_DARK, "receiver.bypass": None})).p_mp == 0


def test_a_dark_receiver_has_the_dark_curve_of_its_cells():
    dark = {"light": {"suns": 0}, "curve": {"to": "1 V", "points": 5}}
    single = gridsim.simulate(small_receiver({**dark, "receiver": None}))
    string = gridsim.simulate(small_receiver({**dark, "curve.to": "3 V", "receiver": {"grid": {"columns": 3}}}))
    assert string.current[1:] == pytest.approx(single.current[1:], rel=2e-3)


def test_uniform_light_has_the_same_power_and_no_mismatch():
    result = gridsim.simulate(
        small_receiver({"light.shadow": shadow_over(-9, -5)}), compare_uniform=True, tolerance=5e-3
    )
    assert result.uniform.power_on_cell == pytest.approx(result.power_on_cell, rel=1e-6)
    assert result.uniform.losses["cell_mismatch"] < 1e-4 * result.p_mp < result.losses["cell_mismatch"]


def test_on_a_mount_each_cell_has_the_heat_of_its_operating_point():
    mount = {"sink_temperature": "25 degC", "layers": [{"thickness": "1 mm", "conductivity": "5 W/m/K"}]}
    changes = {**UNIFORM, "mount": mount, "receiver.link_resistance": "0 ohm", "receiver.grid.columns": 2}
    changes |= {"receiver.changes": [{"cells": [0], "set": {"junction.photocurrent": "22 mA/cm2"}}]}
    result = gridsim.simulate(small_receiver(changes), tolerance=5e-3)
    assert result.heat == pytest.approx(result.power_on_cell - result.p_mp, rel=0.02)
    assert result.t_max == max(result.cell_t_max) > 298.5


def test_a_current_that_falls_in_reverse_bias_spoils_neither_the_power_nor_the_estimate():
    changes = {"mount": COOLER, "light": {"suns": 50}, "junction.photocurrent_temperature_coefficient": "-0.002 /K"}
    single = gridsim.simulate(small_receiver({**changes, "receiver": None, "pattern.fingers": 6}), tolerance=0.03)
    design = single.design.replace({"receiver": {"grid": {"columns": 1}}, "curve.from": "-4 V"})
    result = gridsim.simulate(design, tolerance=0.03)
    assert result.p_mp == pytest.approx(single.p_mp, rel=1e-3)
    assert result.curve_error > 0.04


def test_a_shunted_cell_is_not_driven_as_far_as_the_ideal_one_would_be():
    shunt = {"type": "shunt", "position": ["0 mm", "0 mm"], "resistance": "20 ohm", "size": "1 mm"}
    weak = {"cells": [0], "set": {"junction.photocurrent": "15 mA/cm2", "defects": [shunt]}}
    changes = {"mount": COOLER, "light": {"suns": 10}, "receiver": {"grid": {"columns": 30}, "changes": [weak]}}
    result = gridsim.simulate(small_receiver(changes), tolerance=0.03)
    assert -4 < result.cell_voltages[0] < 0


def test_equal_spots_of_a_function_give_distant_cells_equal_light():
    light = {"suns": 10, "profile": lambda x, y: 1.0 * (np.hypot(x % 0.05 - 0.025, y) < 1e-3)}
    design = small_receiver({"light": light, "receiver.grid": {"columns": 4, "gap": "45 mm"}})
    assert [cell.mean_suns() for cell in place_cells(design, 1000).cells] == pytest.approx([10] * 4, rel=1e-4)


def test_a_value_within_a_cells_changes_can_be_set():
    changes = {"receiver.changes": [{"cells": [0], "set": {"junction.shunt": "10 ohm cm2"}}]}
    design = small_receiver({**changes, "receiver.changes.0.set.junction.shunt": "5 ohm cm2"})
    assert place_cells(design, 1000).cells[0].design.junction.shunt == pytest.approx(5e-4)


@pytest.mark.ngspice
@pytest.mark.parametrize(
    "changes",
    [
        {"light.shadow": shadow_over(-9, -4, 0.1)},
        {
            **UNIFORM,
            **FIRST_IS_DARK,
            "receiver.strings": [[0, 1], [2]],
            "receiver.bypass.every": 2,
            "junction.shunt": "100 ohm cm2",
        },
        {"receiver.blocks": [[0, 1], [2]], "receiver.link_resistance": "0 ohm"},
    ],
    ids=["a string with a shaded cell", "unequal strings", "blocks"],
)
def test_ngspice_agrees_with_the_composed_curve(changes):
    design = small_receiver({**changes, "curve.points": 15})
    exported = export_receiver(design, 300, Options(1e-3, 10**5, 1000), lambda text: None)
    check = exported.compare(run_ngspice(exported.netlist(), 60))
    assert max(check.max_deviation, check.max_voltage_deviation) < 1e-5


def test_the_commands_take_a_receiver(cli, tmp_path, spot):
    (path := tmp_path / "receiver.yaml").write_text(small_receiver().to_yaml())
    assert len(json.loads(cli("preview", path, "--json", "--out", tmp_path / "p.png").stdout)["cell_positions"]) == 3
    assert "mismatch between cells" in cli("run", path, "--out", tmp_path / "run", "--cell", 1).stdout
    rows = list(csv.DictReader((tmp_path / "run" / "cells.csv").read_text().splitlines()))
    assert [float(row["voltage"]) for row in rows] == pytest.approx(spot.cell_voltages)
    assert np.load(tmp_path / "run" / "maps.npz")["voltage"] == pytest.approx(spot.cell_voltages[1])
    for command in (["measure", "suns-voc"], ["optimize", "--out", tmp_path / "best"], ["run", "--sensitivities"]):
        refused = cli(*command, path)
        assert refused.exit_code == 2
        assert "--set receiver=null" in refused.stderr


def test_a_sweep_gives_what_single_runs_give(spot):
    swept = gridsim.sweep(small_receiver({"rules.min_width": "10 um"}), {"light.offset.0": ["0 mm", "2 mm"]}, workers=1)
    assert swept["p_mp"][1] == pytest.approx(spot.p_mp)
    assert swept["losses.cell_mismatch"][0] < swept["losses.cell_mismatch"][1]
    assert "rules.min_width" in swept["warnings"][0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"receiver.positions": [["0 mm", "0 mm"], ["4 mm", "1 mm"]]},
            r"positions.1: cells 0 and 1 overlap around \(2",
        ),
        ({"receiver.changes": [{"cells": [1], "set": {"cell.size.0": "6 mm"}}]}, "grid: cells 0 and 1 overlap"),
        ({"receiver.strings": [[0, 1]]}, "receiver.strings: cell 2 is left open"),
        ({"receiver.strings": [[0, 1, 2], []]}, "receiver.strings.1: has no cells, which leaves the circuit open"),
        ({"receiver.blocks": [[0, 1], [1, 2]]}, "cell 1 is wired 2 times"),
        ({"receiver.strings": [[1, 2, 3]]}, "there is no cell 3; the receiver has 3, and they count from 0"),
        ({"receiver.strings": [0, 1, 2]}, "expected rows, columns, or lists of cells"),
        ({"receiver.positions": [["0 mm", "0 mm"]], "receiver.strings": "rows"}, "`positions` has no rows"),
        ({"receiver.grid": {"columns": 100, "rows": 100}}, "has 10,000 cells, over the limit of 1,000"),
        ({"receiver.changes": [{"cells": [0], "set": {"light.suns": 2}}]}, "to dim a cell, use light.shadow"),
        (
            {"receiver.changes": [{"cells": [0], "set": {"junction.shunt": 5}}]},
            "changes.0.set: junction.shunt: 5 has no",
        ),
        ({"receiver.changes": [{"cells": [0], "set": {"junction.curve": "a.csv"}}]}, "cannot name a file of its own"),
        ({"receiver.changes": [{"cells": [2], "set": {"pattern.fingers": 900}}]}, "in cell 2, "),
    ],
)
def test_an_impossible_receiver_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.simulate(small_receiver(changes))


def test_maps_of_a_missing_cell_or_beyond_the_curve_are_refused(spot, alone):
    for result, arguments, message in (
        (spot, {"cell": 3}, "there is no cell 3"),
        (spot, {"voltage": -5}, "outside the receiver's curve"),
        (alone, {"cell": 0}, "only a design with a `receiver`"),
    ):
        with pytest.raises(gridsim.DesignError, match=message):
            result.maps(**arguments)
