"""The relations, and the run of one design through them: `python -m validation.invariants.relations SEED...`."""

import sys
import tempfile
from pathlib import Path

import gridsim
from validation.invariants import accuracy, diagnoses, methods, symmetry, values
from validation.invariants.trial import Inconclusive, Trial

RELATIONS = {
    "Symmetry on and off give the same result": symmetry.symmetry_changes_nothing,
    "A defect gives the same result in a mirror position": symmetry.mirrored_defects_are_alike,
    "A region or a map over the whole cell is the value itself": values.a_cover_is_the_value_itself,
    "`--set`, a sweep, the page and the optimiser give the file's result": values.every_route_gives_the_same,
    "A sensitivity meets finite differences": diagnoses.sensitivities_meet_differences,
    "A resistance's cost meets a second solve": diagnoses.costs_meet_second_solves,
    "The curve meets single solves within `curve_error`": accuracy.curve_meets_single_solves,
    "Voc, Isc and the power meet a tighter solve": accuracy.key_points_meet_a_tighter_solve,
    "The efficiency, the losses and the waterfall are possible": diagnoses.figures_are_possible,
    "A negligible part has a negligible loss": diagnoses.negligible_parts_lose_nothing,
    "The two scales give what the mesh gives": methods.both_methods_agree,
}
_IS_SOLVED = "The design is solved"


def faults(trial, relation):
    """Return what breaks a relation. Its dice are its own, so that it can be repeated alone."""
    trial.draft.dice.seed(f"{trial.draft.seed} {relation.__name__}")
    try:
        return list(relation(trial))
    except gridsim.DesignError as error:
        raise Inconclusive(f"refused: {error.reason}") from error


def outcomes(seed):
    """Return each relation's faults, or why it is inconclusive. Return a reason alone if the design is not solved."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            trial = Trial(seed, Path(folder))
            _ = trial.result
        except Inconclusive as reason:
            return str(reason)
        except gridsim.DesignError as error:
            # Each design is physical, so an efficiency above one is a fault even where it is refused.
            return {_IS_SOLVED: [str(error)]} if "efficiency" in error.reason else f"refused: {error.reason}"
        except Exception as error:
            return {_IS_SOLVED: [repr(error)]}
        found = {}
        for name, relation in RELATIONS.items():
            try:
                found[name] = faults(trial, relation)
            except Inconclusive as reason:
                found[name] = str(reason)
            except Exception as error:
                found[name] = [repr(error)]
        return found


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:]):
        print(seed, outcomes(seed), flush=True)
