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


def test_a_start_in_register_with_a_fixed_rear_does_not_hide_the_optimum(small_wafer):
    design, trials = small_wafer(VARIED | {"rear.pattern.fingers": 16}), {}

    def trial(values):
        figures = power_of(*values)
        losses = figures.losses | {"emitter": figures.losses["emitter"] - 3e-3 * (values[0] == 16)}
        figures = figures._replace(p_mp=1 - sum(losses.values()), losses=losses)
        return trials.setdefault(tuple(values), Trial(tuple(values), design, figures))

    assert Descent(variables_of(design, 5e-6, "power", False), OBJECTIVE, trial).run(trial([16, 17]))
    out_of_register = max(each.figures.p_mp for values, each in trials.items() if values[0] != 16)
    assert out_of_register > power_of(20, 20 / 2**0.5).p_mp - 1e-4


@pytest.mark.parametrize("rules", [{}, {"rules": {"max_coverage": "1.8 %"}}], ids=["free", "within a rule"])
def test_a_wafer_is_tuned_as_well_as_by_cobyqa(small_wafer, monkeypatch, rules):
    design = small_wafer(VARIED | rules)
    optimum = gridsim.optimize(design, method="two-scales", tolerance=3e-3, workers=1)
    monkeypatch.setattr(Search, "follows_power_laws", False)
    by_cobyqa = gridsim.optimize(design, method="two-scales", tolerance=3e-3, workers=1)
    assert optimum.p_mp > by_cobyqa.p_mp * (1 - 3e-4)
    assert (optimum.result.coverage <= 0.018) == bool(rules)


ROWS = {"type": "rows", "count": 2, "length": "1 mm", "width": "0.6 mm", "ribbon": {"diameter": "0.25 mm"}}
CELL = {
    "cell": {"size": ["20 mm", "50 mm"]},
    "junction": {"photocurrent": "41 mA/cm2", "diodes": [{"j0": "50 fA/cm2"}]},
    "emitter": {"sheet_resistance": "120 ohm/sq"},
    "metal": {"resistivity": "4 uohm cm", "thickness": "10 um", "contact_resistivity": "1 mohm cm2"},
    "pattern": {"type": "h", "fingers": 12, "finger_width": "100 um", "busbars": 2, "busbar_width": "0.3 mm"},
    "pads": ROWS,
    "rules": {"min_width": "15 um"},
}


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
@pytest.mark.parametrize(
    "start", [{"pattern.busbars": 4}, {"pattern.fingers": 4, "pattern.finger_width": "0.4 mm"}], ids=str
)
def test_a_small_count_reaches_its_best_value_from_any_start(start):
    design = gridsim.Design.from_dict(CELL)
    near, far = (gridsim.optimize(each, method="two-scales", workers=1) for each in (design, design.replace(start)))
    assert far.design.pattern.busbars == near.design.pattern.busbars
    assert far.p_mp == pytest.approx(near.p_mp, rel=5e-4)


def test_the_search_gives_up_at_a_trial_without_losses(small_wafer):
    design = small_wafer(VARIED)

    def trial(values):
        figures = power_of(*values)
        return Trial(tuple(values), design, figures if values[0] < 10 else figures._replace(losses={}))

    assert not Descent(variables_of(design, 5e-6, "power", False), OBJECTIVE, trial).run(trial([6, 80]))
