"""A quick sample of the designs that cross all features. `python -m validation invariants` tries a thousand."""

import numpy as np
import pytest

from gridsim.design.design import design_from_data
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.invariants.coverage import all_keys, excused_keys, keys_given_in
from validation.invariants.draft import FIRST_OF_ELEMENTS, FIRST_OF_FACTORY, FIRST_WITH_CARRIERS
from validation.invariants.generator import draw
from validation.invariants.methods import both_methods_agree
from validation.invariants.relations import RELATIONS, faults, outcomes
from validation.invariants.trial import Trial

# Between them they have a stack, silicon, both faces, wavebands, a mask, a module, a receiver, a mount and defects.
SEEDS = (10014, 10024, 10040, 10057, 10062, 10063, 10205)


def test_the_generator_draws_every_key_or_says_why_not(tmp_path):
    drawn = set()
    later = (
        first + step for first in (FIRST_WITH_CARRIERS, FIRST_OF_FACTORY, FIRST_OF_ELEMENTS) for step in range(100)
    )
    for seed in (*range(700), *later):
        drawn |= keys_given_in(design_from_data(draw(seed, tmp_path)[1], tmp_path))
    assert all_keys() - drawn == excused_keys()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_design_holds_the_relations(seed):
    found = outcomes(seed)
    assert set(found) == set(RELATIONS), found
    assert {name: own for name, own in found.items() if isinstance(own, list) and own} == {}
    assert sum(own == [] for own in found.values()) >= len(RELATIONS) - 4, found


@pytest.mark.parametrize("seed", [20053, 20104])
def test_a_random_wafer_on_two_scales_gives_what_the_mesh_gives(seed, tmp_path):
    assert faults(Trial(seed, tmp_path), both_methods_agree) == []


def test_a_sheet_that_would_relieve_its_ribbons_costs_more_than_its_marginal_cost(tmp_path):
    trial = Trial(10298, tmp_path)
    gain = trial.power({"rear.base_sheet_resistance": "0 ohm/sq"}) - trial.result.p_mp
    assert trial.result.resistance_costs["rear_sheet"] == pytest.approx(gain, rel=0.1)


def test_a_contact_at_whose_rim_the_current_crowds_costs_what_its_removal_gains(tmp_path):
    trial = Trial(10600, tmp_path)
    plain = {
        "base": {"resistivity": "0.5 ohm cm", "thickness": "160 um"},
        "emitter": {"sheet_resistance": "150 ohm/sq"},
    }
    trial.design = trial.design.replace(plain)
    gain = trial.power({"interconnect.contact_resistivity": "0 ohm cm2"}) - trial.result.p_mp
    assert trial.result.resistance_costs["p2"] == pytest.approx(gain, rel=0.1)


def test_the_maps_of_a_single_stripe_have_the_current_that_its_scribe_leaves(tmp_path):
    result = Trial(10969, tmp_path).changed({"mount": None})
    assert result.maps().current == pytest.approx(result.i_mp, rel=1e-3)


def test_a_ribbon_that_ends_on_its_pad_may_feed_an_external_resistance(tmp_path):
    trial = Trial(10900, tmp_path)
    alone = {"receiver": None, "metal.resistivity": "9.324e-07 ohm cm", "light.profile": None}
    network = mesh_family(trial.design.replace(alone | {"external.series_resistance": "0.05 ohm"})).discretise(1)[1]
    conductances = np.concatenate([group.conductance for group in network.resistors])
    assert conductances[np.isfinite(conductances)].max() < 1e12


def test_a_contact_that_could_bridge_a_break_costs_what_its_removal_gains(tmp_path):
    trial = Trial(10765, tmp_path)
    gain = trial.power({"metal.contact_resistivity": "0 ohm cm2"}) - trial.result.p_mp
    assert trial.result.resistance_costs["contact"] == pytest.approx(gain, rel=0.1)
