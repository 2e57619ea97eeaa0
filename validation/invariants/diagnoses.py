"""Sensitivities, costs and losses mean what they say."""

import math

from gridsim.base.limits import DEFAULT_TOLERANCE
from gridsim.design.changes import parse_path, value_at
from gridsim.design.quantities import quantities
from validation.invariants.generator import EXPONENTS
from validation.invariants.trial import TIGHT, Inconclusive, sensitivities_to

_NEGLIGIBLE = 1e-5


def sensitivities_meet_differences(trial):
    """The derivative lies between the differences to either side, which holds at a stack's kink too."""
    if trial.design.receiver:
        raise Inconclusive("a receiver has no sensitivities")
    quantity = trial.draft.one_of(*(each for each in quantities(trial.design).values() if each.value))
    step = 0.02 if quantity.key[-1] in EXPONENTS else 0.3
    slopes = []
    for signed in (-step, step):
        value = quantity.scalar.written(quantity.value * math.exp(signed), 15)
        slopes.append(math.log(trial.power({quantity.path: value}, TIGHT) / trial.tight.p_mp) / signed)
    found, noise = sensitivities_to([quantity], trial.result)[quantity.path], 2 * TIGHT / step
    if not min(slopes) - noise <= found <= max(slopes) + noise:
        yield f"the sensitivity to {quantity.path} is {found:.4g}, and the differences are {slopes}"


def _keys_of_resistances(design):
    """Return the keys that hold each resistance, by the name of its cost."""
    junctions = [".".join(map(str, key)) for key, _ in design.subcells]
    keys = {
        "emitter": ["emitter.sheet_resistance", "emitter.selective.sheet_resistance"] * (not design.emitter.profile),
        "contact": ["metal.contact_resistivity", "metal.busbars.contact_resistivity"],
        "busbars": ["metal.busbars.resistivity"],
        "ribbons": ["pads.resistivity", "pads.ribbon.resistivity"],
        "lateral": [f"{each}.sheet_resistance" for each in junctions],
        "tunnel": [f"{each}.tunnel_resistance" for each in junctions],
        "series": [f"{each}.series_resistance" for each in junctions],
        "vias": ["pads.via_resistance"],
        "p2": ["interconnect.contact_resistivity"],
        "external": ["external.series_resistance"] * (not (design.receiver and design.receiver.changes)),
        "links": ["receiver.link_resistance"],
        "rear_sheet": ["rear.base_sheet_resistance"],
        "rear_contact": ["rear.contact_resistivity", "rear.busbars.contact_resistivity"],
        "rear_busbars": ["rear.busbars.resistivity"],
        "rear_ribbons": ["rear.pads.resistivity", "rear.pads.ribbon.resistivity"],
        "rear_solder": ["rear.solder_resistance"] * (not design.interconnect),
    }
    # These keys hold one resistance alone only where no other value follows from them.
    rear = design.rear
    if not design.base.doping_type and not (rear and rear.pattern and rear.base_sheet_resistance is None):
        keys["base"] = ["base.resistivity"]
    if rear and rear.covers_cell:
        keys["rear_metal"] = ["rear.resistivity", "rear.sheet_resistance"]
    for name, section, pattern in (("fingers", "metal", "pattern"), ("rear_fingers", "rear", "rear.pattern")):
        if value_at(design, (section, "busbars", "resistivity")) and "line_resistance" not in repr(design.to_dict()):
            keys[name] = [f"{section}.resistivity"] * bool(value_at(design, parse_path(pattern)))
    if design.back_contact:
        keys = {name: keys[name] for name in ("external", "series")}
        keys |= {
            "contact": ["back_contact.p.contact_resistivity"],
            "rear_contact": ["back_contact.n.contact_resistivity"],
        }
    return {name: [path for path in paths if value_at(design, parse_path(path))] for name, paths in keys.items()}


def costs_meet_second_solves(trial):
    design, costs = trial.design, trial.result.resistance_costs
    removable = {name: paths for name, paths in _keys_of_resistances(design).items() if paths}
    name = trial.draft.one_of(*removable)
    defects = [each for each in design.defects if getattr(each, "of", None) not in removable[name]]
    without = trial.power(dict.fromkeys(removable[name], "0 SI") | {"defects": defects})
    gain = without - trial.result.p_mp
    if abs(costs.get(name, 0) - gain) > 0.1 * abs(gain) + 2 * DEFAULT_TOLERANCE * without:
        yield f"{name} costs {costs.get(name, 0):.4g} W, and its removal gains {gain:.4g} W of {without:.4g} W"


def figures_are_possible(trial):
    result = trial.result
    if not 0 <= result.efficiency < 1:
        yield f"the efficiency is {result.efficiency}"
    for name, watts in (result.losses | (result.rear_losses or {})).items():
        if not abs(watts) <= result.p_ideal:
            yield f"the loss {name} is {watts:.4g} W of an ideal {result.p_ideal:.4g} W"
    fill_factor = result.ff_ideal
    for name, step in result.ff_losses.items():
        if not 0 <= (fill_factor := fill_factor - step) < 1:
            yield f"the waterfall passes a fill factor of {fill_factor:.4g} after {name}"


def negligible_parts_lose_nothing(trial):
    design, draft = trial.design, trial.draft
    top = ".".join(map(str, design.subcells[0].key))
    junctions = design.stack
    has_cracks = any(each.type == "crack" and each.j0 for each in design.defects)
    far_shunt = {"type": "shunt", "position": draft.position(), "resistance": "1e14 ohm"}
    parts = {
        "edge": (any(each.edges for each in junctions) or has_cracks, {f"{top}.edges": [{"j0": "1e-30 A/m"}]}),
        "series": (any(each.series_resistance for each in junctions), {f"{top}.series_resistance": "1e-14 ohm m2"}),
        "breakdown": (any(each.breakdown for each in junctions), {f"{top}.breakdown": {"voltage": "50 V"}}),
        "external": (design.receiver and design.receiver.changes, {"external.series_resistance": "1e-10 ohm"}),
        "defects": (design.defects, {"defects": [far_shunt]}),
    }
    if not (absent := [name for name, (is_present, _) in parts.items() if not is_present]):
        raise Inconclusive("it has all of these parts")
    name = draft.one_of(*absent)
    result = trial.changed(parts[name][1])
    shares = {
        "loss": result.losses.get(name, 0) / result.p_ideal,
        "cost": result.resistance_costs.get(name, 0) / result.p_ideal,
        "step of the fill factor": result.ff_losses.get(name, 0),
    }
    for what, share in shares.items():
        if abs(share) > _NEGLIGIBLE:
            yield f"the {what} of a negligible {name} is {share:.3g}"
    if name != "external" and abs(result.p_mp / trial.result.p_mp - 1) > 2 * DEFAULT_TOLERANCE:
        yield f"a negligible {name} takes the power from {trial.result.p_mp} to {result.p_mp} W"
