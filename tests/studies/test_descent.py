"""The search on power laws, beside the exact optimum of such laws and beside COBYQA on a wafer."""

import pytest

import gridsim
from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.studies.optimise.descent import Descent
from gridsim.studies.optimise.objective import Figures, Objective
from gridsim.studies.optimise.search import Search
from gridsim.studies.optimise.trial import Trial
from gridsim.studies.optimise.variables import variables_of

OBJECTIVE = Objective(1e-3, MAX_UNKNOWNS, MAX_SHAPES)
VARIED = {"optimize.vary": {"pattern.fingers": [4, 60], "pattern.finger_width": ["5 um", "100 um"]}}


def power_of(fingers, width):
    """The width is in um, as the search has it."""
    shading = 0.02 * fingers * width / 400
    losses = {"shading": shading, "emitter": 4 / fingers**2, "fingers": 0.01 * 0.02 / shading, "count": 1e-3 * fingers}
    return Figures(1 - sum(losses.values()), 4.0, None, None, losses)


def test_the_optimum_of_power_laws_is_found_in_few_trials(small_wafer):
    design, trials = small_wafer(VARIED), {}

    def trial(values):
        return trials.setdefault(tuple(values), Trial(tuple(values), design, power_of(*values)))

    variables = variables_of(design, 5e-6, "power", False)
    assert Descent(variables, OBJECTIVE, trial).run(trial([6, 80]))
    # The shading equals the fingers' loss, and 8 / n^3 = 1e-3.
    best = power_of(20, 20 / 2**0.5).p_mp
    assert best - 1e-4 < max(each.figures.p_mp for each in trials.values()) <= best
    assert len(trials) < 20


@pytest.mark.parametrize("rules", [{}, {"rules": {"max_coverage": "1.8 %"}}], ids=["free", "within a rule"])
def test_a_wafer_is_tuned_as_well_as_by_cobyqa(small_wafer, monkeypatch, rules):
    design = small_wafer(VARIED | rules)
    optimum = gridsim.optimize(design, method="two-scales", tolerance=3e-3, workers=1)
    monkeypatch.setattr(Search, "follows_power_laws", False)
    by_cobyqa = gridsim.optimize(design, method="two-scales", tolerance=3e-3, workers=1)
    assert optimum.p_mp > by_cobyqa.p_mp * (1 - 3e-4)
    assert (optimum.result.coverage <= 0.018) == bool(rules)
