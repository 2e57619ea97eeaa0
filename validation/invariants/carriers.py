"""Random silicon cells with the keys that only moving carriers use, with vias, or with back contacts."""

from validation.invariants import junctions, metal, surroundings
from validation.invariants.draft import mm
from validation.invariants.light import light


def silicon_cell(draft):
    draft.suns = draft.spanning(0.5, 3)
    draft.width, draft.height = draft.between(2.6, 4.4), draft.between(3, 6)
    has = {"wafer", *(["rear light"] * draft.chance(0.3))}
    base = junctions.base(draft, has) | draft.some(0.3, auger="richter-2012")
    base |= draft.some(0.2, electron_mobility="1200 cm2/V/s", hole_mobility="420 cm2/V/s")
    junction = {"photocurrent": "40 mA/cm2", **draft.some(0.3, shunt="5000 ohm cm2")}
    junction |= draft.some(0.4, generation=draft.one_of("spectrum", "front", "uniform"))
    junction |= draft.some(0.2, edges=[{"velocity": f"{draft.spanning(3, 100)} cm/s", "sides": ["left"]}])
    data = {"version": 1, "cell": {"size": [mm(draft.width), mm(draft.height)]}, "base": base, "junction": junction}
    data["light"] = light(draft, draft.suns, False) if draft.chance(0.2) else {"suns": draft.suns}
    if "rear light" in has:
        junction["rear_photocurrent"] = "30 mA/cm2"
        data["light"]["rear"] = {"suns": 0.15 * draft.suns}
    if draft.chance(0.15):
        data["cell"] |= surroundings.temperature(draft)
    return data | draft.one_of(_two_faces, _back_contact)(draft, data)


def _two_faces(draft, data):
    lines = draft.line_count()
    width = 0.03 * draft.width / lines
    diode = {"j0": "30 fA/cm2", "j0_metal": "300 fA/cm2", **draft.some(0.6, j0_rear="10 fA/cm2")}
    data["junction"]["diodes"] = [diode]
    emitter = {"sheet_resistance": draft.sheet_resistance(draft.width / lines)}
    emitter |= draft.some(0.3, doping_type=data["base"]["doping_type"], wafer_contact_resistivity="50 mohm cm2")
    pattern = {"type": "h", "fingers": lines, "finger_width": mm(width), "busbars": 1, "busbar_width": "0.1 mm"}
    vias = {"type": "rows", "count": 2, "length": "0.3 mm", "via_resistance": draft.resistance()}
    band = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-0.3, -0.05, 0.3, 0.05]}]}
    rear = {"pattern": pattern, "pads": {"type": "busbars"}, "skin_sheet_resistance": "80 ohm/sq"}
    rear |= draft.some(0.3, contact_width=mm(0.6 * width), wafer_contact_resistivity="80 mohm cm2")
    return {
        "emitter": emitter,
        "metal": metal.paste(draft, lines) | draft.some(0.3, contact_width=mm(0.6 * width)),
        "pattern": pattern,
        "pads": draft.one_of({"type": "busbars"}, vias, band | {"via_resistance": draft.resistance()}),
        "rear": metal.paste(draft, lines) | rear,
    }


def _back_contact(draft, data):
    pitch = draft.between(0.7, 1.0)

    def stripe(share):
        return {
            "width": mm(share * pitch),
            "contact_width": mm(0.04 * pitch),
            "finger_width": mm(0.06 * pitch),
            "j0": f"{draft.spanning(2, 30)} fA/cm2",
            "sheet_resistance": f"{draft.spanning(50, 250)} ohm/sq",
            "contact_resistivity": f"{draft.spanning(0.3, 3)} mohm cm2",
            **draft.some(0.4, j0_metal="100 fA/cm2", wafer_contact_resistivity="30 mohm cm2"),
        }

    breakdown = {"voltage": "4 V", **draft.some(0.5, current="1 mA/cm", softness="0.4 V")}
    keys = {"pitch": mm(pitch), "p": stripe(0.45), "n": stripe(0.4), **draft.some(0.2, edge_gap="0.05 mm")}
    keys["gap"] = draft.some(0.5, j0="8 fA/cm2", leakage="2e5 ohm cm", breakdown=breakdown)
    keys["front"] = draft.some(0.6, j0="4 fA/cm2", sheet_resistance="300 ohm/sq")
    if draft.chance(0.2):
        keys["front"] |= {"sheet_resistance": "100 ohm/sq", "doping_type": "np"[data["base"]["doping_type"] == "n"]}
        keys["vias"] = {"pitch": "0.5 mm", "resistance": "100 ohm"}
    pads = {"type": "wires", "count": 1, "diameter": "0.1 mm"}
    if draft.chance(0.7):
        keys["busbars"] = {"count": 1, "width": "0.1 mm", **draft.some(0.2, insulated=False, clearance="40 um")}
        pads = draft.one_of({"type": "busbars"}, {"type": "rows", "count": 1, "length": "0.5 mm"})
    paste = metal.paste(draft, 4)
    return {
        "back_contact": keys,
        "metal": {key: paste[key] for key in ("resistivity", "thickness", "density")},
        "pads": pads,
    }
