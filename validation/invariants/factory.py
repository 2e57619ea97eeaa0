"""What production adds to a random design: joints, ribbons, offsets, cracks, random defects and nested wiring."""

from validation.invariants.draft import mm


def as_produced(draft, data):
    """Change the data of a design."""
    defects = [_crack(draft)] * draft.chance(0.3) + [_random_shunts(draft)] * draft.chance(0.2)
    if "interconnect" not in data:
        defects += _face(draft, data, {})
        rear = data.get("rear", {})
        if "pattern" in rear and not rear.get("local_contacts"):
            defects += _face(draft, rear, {"face": "rear"})
            rear |= draft.some(0.4, offset=_offset(draft, 0.02))
        if "selective" in data["emitter"]:
            data["emitter"]["selective"]["offset"] = _offset(draft, 0.008)
            defects.append({"type": "off-stripe", "of": "metal.contact_resistivity", "factor": draft.spanning(2, 20)})
    if defects:
        data["defects"] = [*data.get("defects", []), *defects]
    if "receiver" in data and not {"strings", "blocks"} & set(data["receiver"]):
        _wire(draft, data["receiver"])
    if "spectrum" in data["light"] and "suns" in data["light"] and draft.chance(0.3):
        data["light"]["lux"] = round(1e5 * data["light"].pop("suns"))


def _offset(draft, share):
    return [mm(draft.between(-share, share) * draft.size) for _ in range(2)]


def _crack(draft):
    line = [[2 * each for each in draft.point()] for _ in range(draft.one_of(2, 2, 3))]
    faces = draft.some(0.4, width=mm(0.003 * draft.size), j0=f"{0.2 * draft.suns:.3g} nA/cm", n=1.9)
    return {"type": "crack", "unit": "mm", "line": line, **faces}


def _chance(draft):
    return {"density": f"{2 / (draft.width * draft.height):.4g} /mm2", "seed": draft.seed}


def _random_shunts(draft):
    return {"type": "random-shunts", "resistance": f"{3 * draft.leak():.4g} ohm", **_chance(draft)}


def _face(draft, keys, face):
    """Change one face's pattern and pads, and return its defects."""
    pattern, pads = keys["pattern"], keys["pads"]
    if "solder_resistance" not in keys:
        pads |= draft.some(0.5, joint_resistance=draft.resistance())
    if pads["type"] in ("shapes", "file") and draft.chance(0.6):
        pads["ribbon"] = {"diameter": mm(0.015 * draft.size), **draft.some(0.3, along="x")}
    if pattern["type"] == "shapes" or str(pattern.get("file")).endswith(".dxf"):
        pattern |= draft.some(0.5, optical_finger_width=mm(0.004 * draft.size))

    defects = []
    if draft.chance(0.25):
        defects.append({"type": "random-breaks", **_chance(draft), **draft.some(0.5, length=mm(0.002 * draft.size))})
    if "finger_width" in pattern and draft.chance(0.25):
        defects.append({"type": "random-widths", "sigma": 0.1})
    if pads["type"] in ("rows", "wires") and draft.chance(0.4):
        placed = {"type": "open-joint", "position": draft.position()}
        defects.append(draft.one_of(placed, {"type": "random-open-joints", "fraction": 0.15}))
    return [each | face for each in defects]


def _wire(draft, keys):
    count = len(keys["positions"]) if "positions" in keys else 2 * keys["grid"]["rows"]
    bypass = {"bypass": True} if "bypass" in keys else {}
    keys.get("bypass", {}).pop("every", None)
    half = count // 2
    keys["wiring"] = {"series": [{"parallel": list(range(half)), **bypass}, {"parallel": list(range(half, count))}]}
