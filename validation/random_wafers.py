"""Seeded random wafers with all that the two scales cover, small enough for a fine mesh to check them."""

import numpy as np
from scipy.ndimage import gaussian_filter

from gridsim import Design
from validation.random_designs import log_uniform
from validation.wafers import wafer_case

# For each value that a map may change: the largest standard deviation of the logarithm of its factor.
_MAPS = {
    "junction.diodes.0.j0": 1.0,
    "junction.photocurrent": 0.1,
    "junction.shunt": 2.0,
    "emitter.sheet_resistance": 0.3,
    "metal.contact_resistivity": 0.8,
    "metal.thickness": 0.3,
}
_TOP_CELL = {"photocurrent": "19.5 mA/cm2", "diodes": [{"j0": "1e-22 A/cm2"}], "shunt": "5e3 ohm cm2"}


def _mm(length):
    return f"{length:.5g} mm"


def random_wafer(seed, folder):
    """Return a wafer of 16 to 40 fingers, with the pitch and the materials of a full one. A map goes into `folder`."""
    rng = np.random.default_rng([seed, 10])
    fingers, bars = int(rng.integers(16, 41)), int(rng.integers(2, 6))
    size = np.array([fingers * rng.uniform(0.9, 2.1), bars * log_uniform(rng, 9, 28)])
    cell = {"size": [_mm(side) for side in size]}
    if rng.random() < 0.5:
        cell["chamfer"] = _mm(size.min() * rng.uniform(0.01, 0.06))

    j0 = log_uniform(rng, 5, 200)
    diode = {"j0": f"{j0:.4g} fA/cm2", "j0_metal": f"{j0 * log_uniform(rng, 1, 25):.4g} fA/cm2"}
    second = {"j0": f"{log_uniform(rng, 0.3, 5):.4g} nA/cm2", "n": 2}
    data = {
        "cell": cell,
        "junction": {"photocurrent": "41 mA/cm2", "diodes": [diode, second], "shunt": "5e4 ohm cm2"},
        "emitter": {"sheet_resistance": f"{log_uniform(rng, 80, 320) * (fingers / size[0]) ** 1.5:.4g} ohm/sq"},
        "base": {"resistivity": f"{log_uniform(rng, 0.5, 3):.4g} ohm cm", "thickness": "140 um"},
        "metal": _paste(rng),
        "light": {"suns": round(log_uniform(rng, 0.3, 1.5), 3)},
        **_face(rng, fingers, bars),
    }
    for add in (_add_rear, _add_edges, _add_selective_emitter, _add_uneven_light, _add_point_defects):
        add(rng, data, size)
    if (choice := rng.random()) < 0.25:
        data.setdefault("defects", []).append(_map(rng, folder / f"wafer-{seed}.npy"))
    elif choice < 0.35:
        data.setdefault("defects", []).append(_region(rng, size))
    elif choice < 0.45:
        _add_top_cell(rng, data)
    return Design.from_dict(data)


def template_piece(seed):
    """Return a piece of one of the wafers' templates, with the changes that a user tries first."""
    rng = np.random.default_rng([seed, 11])
    is_topcon = rng.random() < 0.6
    fingers, bars = int(rng.integers(10, 37)), int(rng.integers(2, 5))
    pitch = log_uniform(rng, 0.7, 1.7) if is_topcon else log_uniform(rng, 1.3, 3)
    sheet = log_uniform(rng, 100, 450) if is_topcon else log_uniform(rng, 40, 160)
    changes = {
        "cell": {"size": [_mm(fingers * pitch), _mm(bars * log_uniform(rng, 8, 21))]},
        "emitter.sheet_resistance": f"{sheet:.4g} ohm/sq",
        "light.suns": round(log_uniform(rng, 0.4, 2), 3),
        "junction.edges.0.j0": f"{log_uniform(rng, 0.3, 10):.4g} nA/cm",
        "junction.edges.0.sides": [["right"], ["right"], ["top", "bottom"]][rng.integers(3)],
    }
    if rng.random() < 0.3:
        changes["junction.edges"] = []
        del changes["junction.edges.0.j0"], changes["junction.edges.0.sides"]
    gap, pads, is_contact = rng.uniform(0.2, 1.1), int(rng.integers(1, 4)), bool(rng.random() < 0.35)
    for face, count in (("", fingers), ("rear.", round(fingers * rng.choice([1, 1.5, rng.uniform(0.8, 1.8)])))):
        changes |= {f"{face}pattern.fingers": count, f"{face}pattern.edge_gap": _mm(gap)}
        changes[f"{face}pattern.finger_width"] = _mm(log_uniform(rng, 0.015, 0.045))
        changes[f"{face}pads.count"] = pads if is_topcon else bars
        if is_topcon:
            changes |= {f"{face}pattern.busbars": bars, f"{face}pattern.busbar_contact": is_contact}
            changes[f"{face}pattern.busbar_width"] = _mm(log_uniform(rng, 0.03, 0.15))
    return wafer_case("topcon" if is_topcon else "heterojunction", changes)


def _paste(rng):
    return {
        "resistivity": f"{log_uniform(rng, 2.5, 8):.4g} uohm cm",
        "thickness": f"{log_uniform(rng, 6, 16):.4g} um",
        "contact_resistivity": f"{log_uniform(rng, 0.3, 4):.4g} mohm cm2",
    }


def _face(rng, fingers, bars):
    width = log_uniform(rng, 0.018, 0.06)
    pattern = {"type": "h", "fingers": fingers, "finger_width": _mm(width), "busbars": bars}
    if rng.random() < 0.4:
        pattern["optical_finger_width"] = _mm(width * rng.uniform(0.5, 1.2))
    if rng.random() < 0.7:
        pattern["edge_gap"] = _mm(rng.uniform(0.2, 0.8))
    if rng.random() < 0.15:
        pattern["finger_tip_width"] = _mm(width * rng.uniform(0.5, 0.9))
    pattern["join_finger_ends"] = bool(rng.random() < 0.2)
    wire = {"diameter": _mm(rng.uniform(0.2, 0.35)), "exits": int(rng.integers(1, 3))}
    if (choice := rng.random()) < 0.3:
        return {"pattern": pattern, "pads": {"type": "wires", "count": bars, **wire}}

    busbar = log_uniform(rng, 0.05, 0.2) if choice < 0.8 else rng.uniform(0.5, 1.2)
    pattern |= {"busbar_width": _mm(busbar), "busbar_contact": bool(rng.random() < 0.5)}
    pads = {"type": "rows", "count": int(rng.integers(2, 5)), "length": _mm(rng.uniform(0.6, 1.5))}
    if choice < 0.8:
        pads["width"] = _mm(rng.uniform(0.4, 0.9))
    if rng.random() < 0.7:
        pads["ribbon"] = wire
    return {"pattern": pattern, "pads": pads if rng.random() < 0.85 else {"type": "busbars"}}


def _add_rear(rng, data, size):
    if (choice := rng.random()) < 0.2:
        data["rear"] = {"sheet_resistance": "0.01 ohm/sq", "contact_resistivity": "1 mohm cm2"}
    if choice < 0.4:
        return
    front = data["pattern"]
    ratio = rng.choice([1, 1.5, 2, rng.uniform(0.8, 1.6), rng.uniform(0.8, 1.6)])
    data["rear"] = _paste(rng) | _face(rng, round(front["fingers"] * ratio), front["busbars"])
    data["rear"]["base_sheet_resistance"] = f"{log_uniform(rng, 30, 120):.4g} ohm/sq"
    diode = data["junction"]["diodes"][0]
    diode["j0_rear_metal"] = f"{float(diode['j0'].split()[0]) * log_uniform(rng, 1, 8):.4g} fA/cm2"
    if rng.random() < 0.7:
        data["junction"]["rear_photocurrent"] = "34 mA/cm2"
        data["light"]["rear"] = {"suns": round(log_uniform(rng, 0.05, 0.4), 3)}


def _add_edges(rng, data, size):
    if rng.random() < 0.5:
        edge = {"j0": f"{log_uniform(rng, 0.3, 5):.4g} nA/cm", "n": 2}
        sides = rng.choice(["left", "right", "top", "bottom"], rng.integers(1, 3), replace=False).tolist()
        data["junction"]["edges"] = [edge | {"sides": sides} if rng.random() < 0.6 else edge]


def _add_selective_emitter(rng, data, size):
    if rng.random() < 0.25:
        sheet = float(data["emitter"]["sheet_resistance"].split()[0]) * rng.uniform(0.3, 0.7)
        data["emitter"]["selective"] = {
            "sheet_resistance": f"{sheet:.4g} ohm/sq",
            "margin": _mm(rng.uniform(0.02, 0.08)),
        }
        diode = data["junction"]["diodes"][0]
        diode["j0_selective"] = f"{float(diode['j0'].split()[0]) * rng.uniform(1, 4):.4g} fA/cm2"


def _position(rng, size):
    return (size * rng.uniform(-0.43, 0.43, 2)).round(3).tolist()


def _shape(rng, size):
    (x, y), reach = _position(rng, size), float(size.min() * rng.uniform(0.08, 0.3))
    if rng.random() < 0.5:
        return {"circle": [x, y, reach]}
    return {"rectangle": [x - reach, y - reach, x + reach / 2, y + 2 * reach]}


def _add_uneven_light(rng, data, size):
    if (choice := rng.random()) < 0.15:
        data["light"]["shadow"] = {"unit": "mm", "shapes": [_shape(rng, size)], "transmission": rng.uniform(0, 0.7)}
    elif choice < 0.25:
        centre = [_mm(each / 2) for each in _position(rng, size)]
        data["light"]["profile"] = {
            "type": "gaussian",
            "sigma": _mm(size.max() * rng.uniform(0.3, 1)),
            "center": centre,
        }


def _add_point_defects(rng, data, size):
    if rng.random() >= 0.35:
        return
    photocurrent, bars = 4.1e-4 * size.prod(), data["pattern"]["busbars"]
    data["defects"] = [
        {
            "type": "shunt",
            "position": [_mm(each) for each in _position(rng, size)],
            "resistance": f"{0.6 / (photocurrent * log_uniform(rng, 1e-3, 2e-2)):.4g} ohm",
            "size": _mm(log_uniform(rng, 0.02, 0.12)),
        }
        for _ in range(rng.integers(0, 5))
    ]
    faces = ["front", "rear"] if "pattern" in data.get("rear", {}) else ["front"]
    for _ in range(rng.integers(0, 6)):
        # A break lies between two bars, or beyond the last.
        y = size[1] * ((rng.integers(bars) + 0.5 + rng.choice([-1, 1]) * rng.uniform(0.2, 0.42)) / bars - 0.5)
        position = [_mm(_position(rng, size)[0]), _mm(y)]
        data["defects"].append({"type": "break", "position": position, "face": str(rng.choice(faces))})


def _map(rng, file):
    path, pixels = str(rng.choice(list(_MAPS))), int(rng.choice([8, 16, 32]))
    noise = gaussian_filter(rng.standard_normal((pixels, pixels)), pixels * log_uniform(rng, 0.04, 0.2))
    np.save(file, np.exp(((noise - noise.mean()) / noise.std()).clip(-3, 3) * _MAPS[path] * rng.uniform(0.3, 1)))
    return {"type": "map", "of": path, "unit": "factor", "file": str(file)}


def _region(rng, size):
    path = str(rng.choice(list(_MAPS)))
    factor = float(np.exp(2 * _MAPS[path] * rng.uniform(-1, 1)))
    return {"type": "region", "of": path, "factor": factor, "unit": "mm", "shapes": [_shape(rng, size)]}


def _add_top_cell(rng, data):
    bottom = data.pop("junction") | {"photocurrent": f"{rng.uniform(17, 22):.4g} mA/cm2", "band_gap": "1.121 eV"}
    del bottom["diodes"][0]["j0_metal"]
    bottom["diodes"][0].pop("j0_selective", None)
    data["emitter"].pop("selective", None)
    bottom["sheet_resistance"] = f"{log_uniform(rng, 100, 20000):.4g} ohm/sq"
    data["junctions"] = [_TOP_CELL | {"band_gap": "1.68 eV"}, bottom]
