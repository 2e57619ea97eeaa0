"""Sweeps and the optimiser on a bifacial cell with edges, wires and a selective emitter."""

import pytest
import shapely

import gridsim
from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.cell.metallisation.build import build_layout
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from gridsim.simulation.preview import preview
from gridsim.studies.optimise.freeform import grow
from gridsim.studies.optimise.monitor import Monitor
from gridsim.studies.optimise.objective import Objective
from gridsim.studies.optimise.pattern_starts import PATTERNS, start_for
from gridsim.studies.optimise.variables import variables_of, with_followers
from validation.wafers import wired_wafer

COLUMNS = ("p_mp", "j_sc", "pseudo_ff", "bifaciality", "rear_metal_mass", "metal_mass_per_watt")
RULES = {"rules": {"min_width": "20 um", "rear": {"min_width": "35 um"}}}
LOOSE = {"tolerance": 0.01, "workers": 1}


@pytest.mark.parametrize(
    "values",
    [
        {"junction.edges.0.sides": ["cut", "uncut"]},
        {"rear.pads.diameter": ["0.2 mm", "0.05 mm"]},
        {"emitter.selective.width": ["120 um", "500 um"]},
        {"light.rear.suns": [0, 1]},
    ],
    ids=lambda values: next(iter(values)),
)
def test_the_last_row_of_a_sweep_is_the_result_of_a_single_run(values):
    row = gridsim.sweep(wired_wafer(), values, **LOOSE).iloc[-1]
    single = gridsim.simulate(wired_wafer({path: own[-1] for path, own in values.items()}), tolerance=0.01)
    expected = {key: getattr(single, key) for key in COLUMNS}
    expected |= {"ff_losses.edge": single.ff_losses["edge"], "rear_losses.contact": single.rear_losses["contact"]}
    expected["resistance_costs.ribbons"] = single.resistance_costs["ribbons"]
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-4)


def test_both_faces_are_tuned_by_default_and_each_within_its_own_rules():
    limits = {variable.path: variable.low for variable in variables_of(wired_wafer(RULES), 20e-6)}
    counts = dict.fromkeys(("pattern.fingers", "rear.pattern.fingers", "pads.count"), 1)
    assert limits == {**counts, "pattern.finger_width": 20, "rear.pattern.finger_width": 35}


def test_a_tuned_finger_keeps_its_height_and_its_stripe_keeps_its_margin():
    tuned = with_followers(wired_wafer(), {"pattern.finger_width": "20 um", "pads.count": 3})
    assert (tuned.pattern.finger_line_resistance, tuned.emitter.selective.width) == pytest.approx((300, 110e-6))
    assert tuned.rear.pads.count == 3


def test_the_rear_is_tuned_up_to_its_own_budget_of_metal():
    changes = {"rules.rear": {"max_coverage": 3.5 * 0.05 / 6}, "optimize.vary": {"rear.pattern.fingers": [2, 4]}}
    assert gridsim.optimize(wired_wafer(changes), **LOOSE).design.rear.pattern.fingers == 3


@pytest.mark.parametrize("name", PATTERNS)
def test_each_compared_pattern_keeps_the_rest_of_the_cell(name):
    design = wired_wafer({"pattern.edge_gap": "0.3 mm", "pads.count": 2})
    start = start_for(name, build_device(design), 20e-6)
    assert (start.junction, start.light, start.rear, start.pads) == (
        design.junction,
        design.light,
        design.rear,
        design.pads,
    )
    assert (start.pattern.finger_thickness, start.emitter.selective.margin) == pytest.approx((5e-6, 45e-6))
    assert build_layout(start).metal.within(shapely.box(-2.701e-3, -4.701e-3, 2.701e-3, 4.701e-3))


def test_a_free_form_front_keeps_the_rest_of_the_cell():
    start = wired_wafer({**RULES, "cell.size": ["6 mm", "4 mm"], "pattern.fingers": 2})
    grown = grow("pattern", start, 20e-6, Objective(0.01, MAX_UNKNOWNS, MAX_SHAPES), Monitor())
    assert all(getattr(grown.design, key) == getattr(start, key) for key in ("junction", "light", "rear", "pads"))
    assert grown.power > 0.995 * gridsim.simulate(start).p_mp
    assert preview(mesh_family(grown.design)).violations == []
