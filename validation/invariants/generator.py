"""One seeded generator of small designs, which draws every feature with every other."""

import gridsim
from gridsim.design.design import design_from_data
from gridsim.design.quantities import quantities, why_uniform
from validation.invariants import junctions, metal, surroundings
from validation.invariants.carriers import silicon_cell
from validation.invariants.draft import FIRST_OF_ELEMENTS, FIRST_OF_FACTORY, FIRST_WITH_CARRIERS, Draft, mm
from validation.invariants.elements import as_element, laser_converter
from validation.invariants.factory import as_produced
from validation.invariants.light import light

# A tenth more of one of these changes the current as much as a multiple of any other value.
EXPONENTS = ("n", "barrier_height", "voltage", "photocurrent", "rear_photocurrent")
_LAST_REARS = ("local contacts", "grid", "grid"), ("grid",) * 4


def draw(seed, folder):
    """Return the draft and the data of a design. Its files are written into the folder."""
    draft = Draft(seed, folder)
    if draft.is_converter:
        data = laser_converter(draft)
    else:
        data = silicon_cell(draft) if FIRST_WITH_CARRIERS <= seed < FIRST_OF_FACTORY else _any_design(draft)
    if seed >= FIRST_OF_ELEMENTS:
        as_element(draft, data)
    if draft.chance(0.35):
        design = design_from_data(data, folder)
        data["defects"] = [defect(draft, design) for _ in range(draft.one_of(1, 1, 2))]
    if seed >= FIRST_OF_FACTORY:
        as_produced(draft, data)
    return draft, data


def _any_design(draft):
    draft.suns = draft.spanning(0.5, 100)
    kind = draft.one_of(*["cell"] * 6, "cell" if draft.is_wafer_like else "module", "receiver")
    data = {"version": 1, "cell": surroundings.outline(draft, kind == "module")}
    stack = draft.one_of(*[1] * 8, 2, 2, 3)
    rear = (
        "module"
        if kind == "module"
        else draft.one_of(None, None, None, "sheet", "sheet", *_LAST_REARS[draft.is_wafer_like])
    )
    has_mount = draft.chance(0.08) and not draft.is_wafer_like
    chances = {
        "wafer": 0.3 * (stack < 3),
        "profile": 0.4 * (stack == 1),
        "selective": 0.15 * (kind != "module"),
        "spectral": 0.3,
        "heat": 1 if has_mount else 0.3,
        "rear light": 0.4 * (rear in (None, "grid", "module") and not has_mount),
        "rear contacts": rear in ("local contacts", "grid"),
        "series": kind == "module",
        "cut": "cut" in data["cell"],
    }
    has = {name for name, chance in chances.items() if draft.chance(chance)}
    has -= set() if "wafer" in has else {"profile"}
    if "wafer" in has:  # The resistances of real silicon do not scale with the light.
        draft.suns = min(draft.suns, round((100 if "profile" in has else 1000) / draft.width**2, 4))

    data |= junctions.subcells(draft, stack, has) | {"base": junctions.base(draft, has)}
    data |= _module(draft, has) if kind == "module" else _cell(draft, has)
    if rear not in (None, "module"):
        data["rear"] = surroundings.rear(draft, rear, has_mount)
    if has_mount:
        data["mount"] = surroundings.mount(draft)
    elif "heat" in has:
        data["cell"] |= surroundings.temperature(draft)
    data["light"] = light(draft, draft.suns, "spectral" in has)
    if "rear light" in has:
        data["light"]["rear"] = light(draft, 0.15 * draft.suns, "spectral" in has)
    data |= draft.some(0.15, external={"series_resistance": draft.resistance()})
    data |= draft.some(0.15, curve={"from": "-0.5 V", "points": 60, **draft.some(0.3, to=f"{0.75 * stack} V")})
    if kind == "receiver":
        data["receiver"] = surroundings.receiver(draft)
    return data


def _cell(draft, has):
    lines = draft.line_count()
    data = {"emitter": junctions.emitter(draft, draft.width / lines, has), **metal.grid(draft, lines)}
    data["metal"] = metal.paste(draft, lines) | draft.some(0.15, contact_temperature_coefficient="-0.002 /K")
    if "selective" in has and data["pattern"]["type"] in ("comb", "h") and draft.chance(0.7):
        stripes = data["emitter"]["selective"]
        del stripes["margin"]
        stripes["width"] = mm(0.1 * draft.width / lines)
    return data


def _module(draft, has):
    stripes = draft.dice.randint(1, 4)
    pitch = draft.width / stripes
    data = {
        "interconnect": surroundings.interconnect(draft, stripes),
        "emitter": junctions.emitter(draft, 2 * pitch, has),
        "rear": {"sheet_resistance": draft.sheet_resistance(4 * pitch)},
    }
    if draft.chance(0.3):
        lines = {"type": "mesh", "fingers": 2, "finger_width": mm(0.01 * pitch)}
        data |= {"pattern": lines, "metal": metal.paste(draft, 2 * stripes)}
    return data


def local_values(design):
    """Return the material values that a region or a map may scale."""
    return [each for each in quantities(design).values() if each.value and not why_uniform(design, each)]


def defect(draft, design: gridsim.Design):
    kind = draft.one_of("region", "region", "map", "shunt", *("break", "missing-metal") * (not design.back_contact))
    face = {"face": "rear"} if design.rear and not design.rear.covers_cell and draft.chance(0.5) else {}
    if kind == "shunt":
        where = draft.some(0.5, size=mm(0.03 * draft.size), junction=len(design.subcells) - 1)
        return {"type": kind, "position": draft.position(), "resistance": f"{draft.leak():.4g} ohm", **where}
    if kind == "break":
        return {"type": kind, "position": draft.position(), **face, **draft.some(0.5, length=mm(0.001 * draft.size))}
    if kind == "missing-metal":
        y = draft.point()[1]
        scratch = [-0.1 * draft.width, y, 0.45 * draft.width, y + 0.002 * draft.size]
        return {"type": kind, "unit": "mm", "shapes": [{"rectangle": scratch}], **face}
    quantity = draft.one_of(*local_values(design))
    low, high = (0.9, 1.0) if quantity.key[-1] in EXPONENTS else (0.3, 1) if "coupling" in quantity.path else (0.3, 8)
    if kind == "map" and "edges" not in quantity.key:
        pixels = {"file": draft.pixels(low, high), "unit": "factor", **draft.some(0.3, scale=0.98)}
        return {"type": kind, "of": quantity.path, **pixels, **draft.placement()}
    factor = draft.spanning(low, high)
    change = draft.one_key(factor=factor, value=quantity.scalar.written(factor * quantity.value))
    return {"type": "region", "of": quantity.path, **draft.drawing(), **change}
