"""A wafer that differs from place to place, beside uniform wafers and known functions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gridsim
from gridsim.cell.junctions.calibration import Calibration
from gridsim.circuit.laws.correction import TERMS, Correction
from gridsim.design.quantities import quantities
from gridsim.simulation.carriers.fit import Errors
from gridsim.simulation.carriers.sheets import SheetEquations
from gridsim.simulation.carriers.typical_places import TypicalPlace, typical_places
from gridsim.simulation.device.device import Device, build_device
from validation.invariants.trial import sensitivities_to

WAFER = {
    "version": 1,
    "cell": {"size": ["3 mm", "3 mm"]},
    "junction": {
        "photocurrent": "36 mA/cm2",
        "generation": "uniform",
        "diodes": [{"j0": "1e-13 A/cm2", "j0_metal": "3e-12 A/cm2"}],
    },
    "emitter": {"sheet_resistance": "30 ohm/sq"},
    "base": {"thickness": "160 um", "doping_type": "n", "doping": "2e15 cm-3", "lifetime": "1 ms"},
    "metal": {"resistivity": "0 ohm cm", "thickness": "10 um", "contact_resistivity": "0 ohm cm2"},
    "pattern": {"type": "h", "fingers": 3, "finger_width": "30 um", "busbar_width": "0.3 mm", "busbars": 1},
    "pads": {"type": "busbars"},
    "light": {"suns": 3},
}
RING = {"light.profile": {"type": "ring", "radius": "1 mm", "sigma": "0.5 mm"}}


def wafer(changes):
    return gridsim.Design.from_dict(WAFER).replace(changes)


def test_a_busbar_that_recombines_most_gives_what_the_whole_cells_carriers_do():
    """The values are those of the transport equations on the whole cell, extrapolated from three meshes."""
    result = gridsim.simulate(wafer({}))
    assert result.p_mp / result.area == pytest.approx(523.558, rel=5e-5)
    assert result.v_oc == pytest.approx(0.670488, rel=5e-5)


@pytest.mark.filterwarnings("ignore:not converged.*the curve")
def test_a_wafer_that_is_shaded_up_to_its_middle_finger_is_two_uniform_halves_in_parallel():
    curve = {"curve": {"from": "0.5 V", "to": "0.67 V", "points": 341}}
    shadow = {"unit": "mm", "shapes": [{"rectangle": [-2, -2, 0, 2]}], "transmission": 0.1}
    shaded = gridsim.simulate(wafer({"light.shadow": shadow}))
    lit, dim = (gridsim.simulate(wafer(curve | {"light.suns": suns})) for suns in (3, 0.3))
    current = (lit.current + dim.current) / 2
    assert shaded.p_mp == pytest.approx((lit.voltage * current).max(), rel=1e-4)
    assert shaded.v_oc == pytest.approx(np.interp(0, -current, lit.voltage), rel=2.5e-4)


@pytest.mark.parametrize("power", [1, 2, 4])
def test_the_places_reach_the_bright_end_of_a_wafer_that_changes_ever_faster_with_the_light(power):
    conditions = build_device(wafer(RING)).carriers.conditions
    exact = 1e-3 * np.exp(power * (conditions.of_pieces[1] - conditions.of_pieces[1, conditions.usual]))
    places = typical_places(
        conditions,
        lambda piece: TypicalPlace(piece, exact[[piece]], Errors()),
        lambda piece, numbers, others: abs(numbers[0] - others[0]),
        allowed=5e-5,
    )
    missed = conditions.weights @ np.abs(places.at(conditions.of_pieces)[0] - exact)
    assert missed < places.error < 5e-5


def test_the_misfit_of_each_place_counts_for_the_part_of_the_cell_around_it():
    conditions = build_device(wafer(RING)).carriers.conditions
    is_bright = conditions.of_pieces[1] > conditions.of_pieces[1, conditions.usual]
    places = typical_places(
        conditions,
        lambda piece: TypicalPlace(piece, conditions.of_pieces[1, [piece]], Errors(p_mp=1e-2 * is_bright[piece])),
        lambda piece, numbers, others: abs(numbers[0] - others[0]),
        allowed=1e-3,
    )
    counted = places.errors_of_places(Errors())
    assert counted.p_mp == pytest.approx(1e-2 * conditions.weights[is_bright].sum(), rel=0.25)


@given(st.lists(st.floats(-0.4, 0.4), min_size=2 * TERMS, max_size=2 * TERMS), st.floats(0.2, 0.8))
@example([-0.12, 0, -0.07] + [0] * 9, 0.25)
def test_any_sum_of_calibrations_rises_with_the_voltage(coefficients, centre):
    known = np.tile([[1e-6], [1], [1], [0.0257], [0.66], [centre]], 2)
    correction = Calibration.of_numbers(np.vstack([known, np.reshape(coefficients, (TERMS, 2))])).correction
    assert correction.shifted(np.linspace(0, 1, 500)[:, None]).first.min() > 0


def test_a_calibration_that_rises_is_left_as_it_is():
    correction = Correction(0.0257, 0.66, 0.67, (-0.02, 0.058, -0.1, 0.077, -0.033, 0.087))
    assert correction.shifted(np.linspace(0, 1, 500)).first.min() > 0.25
    assert correction.rising() == correction


def test_the_sheets_are_solved_where_most_of_the_voltage_drops_in_their_contacts():
    dark = {"light.suns": 0, "curve": {"from": "0 V", "to": "2.5 V"}, "metal.contact_resistivity": "3 mohm cm2"}
    column = build_device(wafer(dark)).carriers.usual._column
    assert column.points.voltages.max() > 1.5
    solved = SheetEquations(column.sheets, column.points).solve(replace(column.calibration, resistance=0.0))
    highest = column.points.voltages.argmax()
    assert 1 < solved.currents[highest] / column.points.currents[highest] < 1.1


def test_a_sensitivity_ignores_a_jump_of_the_calibration_within_its_difference(monkeypatch):
    result = gridsim.simulate(wafer({"pattern.busbar_width": "30 um"}))
    key = "emitter.sheet_resistance"
    chosen = [each for each in quantities(result.design).values() if each.path == key]
    smooth = sensitivities_to(chosen, result)[key]
    scaled = Device.scaled
    monkeypatch.setattr(Device, "scaled", lambda device, of, factor: scaled(device, of, factor + 0.01 * (factor > 1)))
    assert sensitivities_to(chosen, result)[key] == pytest.approx(smooth, rel=0.01)
