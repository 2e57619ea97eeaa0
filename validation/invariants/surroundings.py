"""What lies around and beneath a random cell: its outline, its rear, its mount, and the others that it is wired to."""

import numpy as np
from PIL import Image

from validation.invariants import metal
from validation.invariants.draft import mm
from validation.mask_files import closed, dxf


def outline(draft, is_module):
    """Return the keys of the outline, and give the draft its size."""
    draft.width = draft.between(3, 12)
    draft.height = draft.one_of(draft.width, draft.between(0.6, 1.5) * draft.width)
    draft.height *= 3 if draft.is_wafer_like else 1
    size = {"size": [mm(draft.width), mm(draft.height)]}
    others = ("corners", "cut") if draft.is_wafer_like else ("corners", "round", "drawn", "cut", "wafer")
    kind = "size" if is_module else draft.one_of(*["size"] * 7, *others)
    if kind == "corners":
        diameter = mm(max(0.93 * np.hypot(draft.width, draft.height), 1.01 * draft.height))
        return size | draft.one_key(chamfer=mm(0.1 * draft.size), corner_diameter=diameter)
    if kind == "round":
        draft.height = draft.width
        return {"diameter": mm(draft.width)}
    if kind == "drawn":
        return {"outline": _notched(draft)}
    if kind == "cut":
        cut = {"pieces": 2, "along": "x", "piece": draft.one_of(0, 1)}
        return {"size": [mm(draft.width), mm(2 * draft.height)], "chamfer": mm(0.1 * draft.size), "cut": cut}
    if kind == "wafer":
        draft.width, draft.height, draft.suns = 83.0, 166.0, draft.suns / 100
        return {"wafer": "M6", "cut": "half"}
    return size


def _notched(draft):
    x, y = draft.width / 2, draft.height / 2
    corners = [[-x, -y], [x, -y], [x, 0.8 * y], [0.8 * x, y], [-x, y]]
    if draft.chance(0.5):
        return {"unit": "mm", "shapes": [{"polygon": corners}]}
    return {"file": dxf(draft.new_file(".dxf"), lambda space: closed(space, corners)).name}


def temperature(draft):
    keys = {"temperature": f"{draft.between(10, 70)} degC", **draft.some(0.3, reference_temperature="300 K")}
    if draft.chance(0.3):
        keys["temperature_map"] = {"file": draft.pixels(300, 330), "unit": "K", **draft.placement()}
    return keys


def rear(draft, kind, has_mount):
    """Return a rear that is a `sheet`, a sheet with `local contacts`, or a `grid`."""
    solder = draft.some(0.4, solder_resistance=draft.area_resistance(0.02))
    lines = draft.line_count()
    lateral = draft.some(0.7, base_sheet_resistance=draft.sheet_resistance(draft.width / lines))
    if kind == "grid":
        return metal.paste(draft, lines) | metal.grid(draft, lines) | lateral | solder
    sheet = draft.sheet_resistance(2 * draft.size)
    layer = {"resistivity": f"{float(sheet.split()[0]) * 2e-5:.4g} ohm m", "thickness": "20 um", "density": "2.7 g/cm3"}
    keys = draft.one_of({"sheet_resistance": sheet}, layer) | solder
    keys |= draft.some(0.2, temperature_coefficient="0.004 /K")
    if kind == "local contacts":
        pattern = {"type": "comb", "fingers": lines, "finger_width": mm(0.1 * draft.width / lines)}
        contact = {"contact_resistivity": draft.area_resistance(0.1)}
        keys |= {"pattern": pattern, "local_contacts": True} | lateral | contact
    if draft.chance(0.3):
        band = [-0.3 * draft.width, -0.1 * draft.height, 0.3 * draft.width, 0.1 * draft.height]
        return keys | {"pads": {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": band}]}}
    return keys | ({"voids": _voids(draft)} if draft.chance(0.5) and not has_mount else {})


def _voids(draft):
    kind = draft.one_of("array", "random", "shapes", "file")
    diameter = mm(0.15 * draft.size)
    if kind == "array":
        return {"type": kind, "count": [2, 2], **draft.one_key(fraction=0.1, diameter=diameter)}
    if kind == "random":
        amount = draft.one_key(fraction=0.05, diameter=diameter)
        return {"type": kind, "count": 3, **amount, "spread": 0.2, "seed": draft.seed}
    if kind == "shapes":
        return {"type": kind, **draft.drawing()}
    pixels = np.full((40, 40), 80, dtype=np.uint8)
    pixels[8:16, 20:32] = 200
    Image.fromarray(pixels).save(path := draft.new_file(".png"))
    size = [mm(draft.width), mm(draft.height)]
    placed = draft.some(0.4, offset=[mm(-0.05 * draft.width), "0 mm"], flip="x")
    return {"type": kind, "file": path.name, "size": size, **placed}


def mount(draft):
    """Return a mount that warms the cell by up to 30 K."""
    wafer = {"name": "wafer", "thickness": mm(0.04 * draft.size), "conductivity": "150 W/m/K"}
    solder = {"thickness": "50 um", "conductivity": "50 W/m/K"}
    if draft.chance(0.3):
        solder |= {"voids": _voids(draft), "void_conductivity": "5 W/m/K", **draft.some(0.3, carries_current=False)}
    solder |= draft.some(0.2, size=[mm(1.3 * draft.width), mm(1.3 * draft.height)])
    return {
        "sink_temperature": f"{draft.between(20, 50)} degC",
        "layers": [wafer, solder],
        "heat_transfer_coefficient": f"{1000 * draft.suns / draft.spanning(5, 30):.4g} W/m2/K",
        **draft.some(0.3, sweep="fast"),
        **draft.some(0.15, heat=f"{700 * draft.suns:.4g} W/m2", absorptance=0.9, metal_absorptance=0.3),
    }


def interconnect(draft, stripes):
    pitch = draft.width / stripes
    scribe = mm(0.012 * pitch)
    shares = np.linspace(0.95, 1.05, stripes) if stripes > 1 else np.ones(1)
    leak = f"{draft.leak() * stripes * draft.height / 1000:.4g} ohm m"
    contacts = {"count": 2, **draft.some(0.5, length=mm(0.08 * draft.height))}
    return {
        "type": "monolithic",
        **draft.one_key(cells=stripes, widths=[f"{share * pitch:.12g} mm" for share in shares]),
        **dict.fromkeys(("p1", "p2", "p3", "gap"), scribe),
        "contact_resistivity": draft.area_resistance(0.005),
        **draft.some(0.25, point_contacts=contacts, p1_resistance=leak, p3_resistance=leak),
    }


def receiver(draft):
    pitch = 1.1 * draft.width
    keys = draft.one_key(
        grid={"columns": 2, "rows": draft.one_of(1, 1, 2), "gap": mm(0.05 * draft.size)},
        positions=[[mm(-pitch / 2), "0 mm"], [mm(pitch / 2), mm(draft.one_of(0, 0.1) * draft.height)]],
    )
    wiring = "rows" if "grid" in keys else [[0], [1]]
    diode = {"saturation_current": "1 nA", **draft.some(0.4, n=1.2, series_resistance=draft.resistance(), every=2)}
    changes = [{"cells": [1], "set": {"external.series_resistance": draft.resistance()}}]
    keys |= draft.one_of({}, {"strings": wiring}, {"blocks": wiring})
    return keys | draft.some(0.4, link_resistance=draft.resistance(), bypass=diode, changes=changes)
