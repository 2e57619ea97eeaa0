"""Sweeps and the optimiser on a bifacial cell with edges, wires and a selective emitter."""

import pytest

import gridsim
from gridsim.simulation.mesh_family import mesh_family
from gridsim.simulation.preview import preview
from validation.wafers import wired_wafer

COLUMNS = ("p_mp", "j_sc", "pseudo_ff", "bifaciality", "rear_metal_mass", "metal_mass_per_watt")
RULES = {"rules": {"min_width": "20 um", "rear": {"min_width": "35 um"}}}
LOOSE = {"tolerance": 0.01, "workers": 1}


@pytest.mark.parametrize(
    "values",
    [
        {"junction.edges.0.sides": ["cut", "uncut"]},
        {"pattern.finger_line_resistance": ["2 ohm/cm", "9 ohm/cm"]},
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


def test_both_faces_are_tuned_within_their_own_rules():
    optimum = gridsim.optimize(wired_wafer(RULES), **LOOSE)
    best = optimum.design
    assert optimum.gain > 0.005
    assert best.rear.pattern.fingers > 2
    assert best.rear.pattern.finger_width >= 35e-6
    assert preview(mesh_family(best)).violations == []
    # A finger keeps its height, and a selective stripe its margin.
    assert best.pattern.finger_line_resistance * best.pattern.finger_width == pytest.approx(200 * 30e-6, rel=1e-4)
    assert best.emitter.selective.width - best.pattern.finger_width == pytest.approx(90e-6, rel=1e-4)
    assert best.pads.count == best.rear.pads.count


@pytest.mark.parametrize("options", [{"patterns": ["mesh"]}, {"free_form": ["pattern"]}], ids=["compare", "free form"])
def test_another_front_keeps_the_rest_of_the_cell(options):
    start = wired_wafer(RULES)
    optimum = gridsim.optimize(start, **options, **LOOSE)
    for label, design in optimum.designs.items():
        assert (design.junction, design.light) == (start.junction, start.light)
        assert design.emitter.selective.sheet_resistance == 70
        assert optimum.candidates[label] > 0.98 * optimum.p_mp_start
        assert preview(mesh_family(design)).violations == []
