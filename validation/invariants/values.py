"""A value gives the same result however it gets into the design."""

import json
import warnings

import numpy as np
from click.testing import CliRunner

import gridsim
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, Options
from gridsim.design.changes import apply_changes, parse_path, value_at
from gridsim.ui.cli import main
from gridsim.ui.live.answers import Solve, View
from gridsim.ui.live.design_file import DesignFile
from validation.invariants.draft import mm
from validation.invariants.generator import EXPONENTS, local_values
from validation.invariants.trial import MOST_UNKNOWNS, Inconclusive, differences, never_refused, sensitivities_to

# The ideal cell has no defects, by definition, so a region moves power from `p_ideal` into the loss `defects`.
_FROM_THE_IDEAL_CELL = ("p_ideal", "losses", "rear_losses", "ff_ideal", "ff_losses", "photocurrents", "derived_values")
_OF_WIRING = ("emitter", "metal", "pattern", "rear", "interconnect")


def a_cover_is_the_value_itself(trial):
    draft, design = trial.draft, trial.design
    quantity = draft.one_of(*local_values(design))
    factor = 0.95 if quantity.key[-1] in EXPONENTS else 0.5 if "coupling" in quantity.path else draft.one_of(0.4, 2.5)
    value = quantity.scalar.written(factor * quantity.value, 15)
    side = 2 * max(draft.width, draft.height)
    region = {"type": "region", "unit": "mm", "shapes": [{"rectangle": [-side, -side, side, side]}]}
    np.save(path := draft.new_file(".npy"), np.full((3, 4), factor))
    pixels = {"type": "map", "file": path.name, "unit": "factor", "size": [mm(side), mm(side)]}
    cover = draft.one_of(
        region | {"factor": factor}, region | {"value": value}, *[pixels] * ("edges" not in quantity.key)
    )

    direct = trial.changed({quantity.path: value})
    with never_refused():
        covered = trial.changed({"defects": [cover | {"of": quantity.path}, *design.defects]})
    but = () if quantity.key[0] in _OF_WIRING else _FROM_THE_IDEAL_CELL
    found = list(differences(direct.to_dict(), covered.to_dict(), but))
    if not design.receiver:
        chosen = [quantity, *draft.dice.sample(local_values(design), 2)]
        one, other = (sensitivities_to(chosen, each) for each in (direct, covered))
        # A region's own value hides that of the design.
        paths = [path for path in one if not ("value" in cover and path == quantity.path)]
        found += [
            f"the sensitivity to {path} is {one[path]:.4g} against {other[path]:.4g}"
            for path in paths
            if abs(one[path] - other[path]) > 0.05 * abs(one[path]) + DEFAULT_TOLERANCE
        ]
    yield from (f"{cover['type']} of {quantity.path}: {text}" for text in found)


def _from_set(trial, path, value):
    arguments = ["run", str(trial.file), "--set", f"{path}={value}", "--json", "--max-unknowns", str(MOST_UNKNOWNS)]
    return json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)


def _from_sweep(trial, path, value):
    """The value is the second point, which starts from what the first has left."""
    first = value_at(trial.design, parse_path(path))
    table = gridsim.sweep(trial.design, {path: [getattr(first, "text", first), value]}, workers=1)
    return {key: table[key].iloc[1] for key in table if key in ("p_mp", "i_sc", "v_oc", "coverage", "metal_volume")}


def _from_page(trial, path, value):
    messages = []
    design = DesignFile(trial.file, {}).design({path: str(value)})
    Solve(design, Options(DEFAULT_TOLERANCE, MOST_UNKNOWNS, MAX_SHAPES), View())(messages.append)
    return [message["values"] for message in messages if "values" in message][-1]


def _from_optimiser(trial, path, value):
    return gridsim.optimize(trial.design.replace({"optimize.vary": {path: [value, value]}})).result.to_dict()


def _dimensions(design):
    """Yield each width that others follow, with those others and the power to which they follow it."""
    for face in ("", "rear."):
        followers = {"optical_finger_width": 1, "finger_cross_section": 1, "finger_line_resistance": -1}
        yield f"{face}pattern.finger_width", {f"{face}pattern.{key}": power for key, power in followers.items()}
        yield f"{face}pattern.widths.1", {f"{face}pattern.optical_widths.1": 1}
        for ribbon in (f"{face}pads", f"{face}pads.ribbon"):
            yield f"{ribbon}.diameter", {f"{ribbon}.optical_width": 1}
        yield f"{face}pads.ribbon.width", {f"{face}pads.ribbon.optical_width": 1}


def every_route_gives_the_same(trial):
    draft, design = trial.draft, trial.design

    def given(path):
        return value_at(design, parse_path(path))

    widths = [(path, own) for path, own in _dimensions(design) if given(path) and "pattern" in design.model_fields_set]
    others = [
        (each.path, {}) for each in local_values(design) if each.scalar.dimension and each.key[-1] not in EXPONENTS
    ]
    path, followers = draft.one_of(*(widths if widths and draft.chance(0.6) else others))
    factor = 0.5 if "coupling" in path else 1.25
    number, unit = given(path).text.split(maxsplit=1)
    value = f"{float(number) * factor:.4g} {unit}"
    factor = float(value.split()[0]) / float(number)

    in_file = {own: f"{given(own) * factor**power!r} SI" for own, power in followers.items() if given(own)}
    for number, defect in enumerate(design.defects):
        if defect.type == "region" and defect.of in followers and defect.value is not None:
            amount, its_unit = str(getattr(defect.value, "text", defect.value)).split(maxsplit=1)
            in_file[f"defects.{number}.value"] = f"{float(amount) * factor ** followers[defect.of]!r} {its_unit}"
    if path == "pattern.finger_width" and (stripe := given("emitter.selective.width")):
        in_file["emitter.selective.width"] = f"{stripe + (factor - 1) * given(path)!r} SI"
    file = trial.written(apply_changes(design.to_dict(), {path: value, **in_file}), "changed.yaml")
    expected = trial.solve(gridsim.load(file)).to_dict()

    route = draft.one_of(_from_set, _from_sweep, _from_page, *[_from_optimiser] * (not design.receiver))
    with warnings.catch_warnings(), never_refused():
        warnings.simplefilter("ignore", gridsim.GridsimWarning)
        found = route(trial, path, value)
    if not found.get("converged", True):
        raise Inconclusive("not converged")
    but = set(expected) - set(found) if route is _from_sweep else ()
    yield from (f"{path}{route.__name__.replace('_', ' ')}: {text}" for text in differences(expected, found, but))
