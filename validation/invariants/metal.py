"""Random metal for either face: its paste, its pattern and its pads."""

import numpy as np
from PIL import Image

from validation.invariants.draft import mm
from validation.mask_files import box, closed, dxf

_THICKNESS = 10e-6
_COVERAGE = 0.03


def paste(draft, lines):
    """Return the keys that `metal` and `rear` share, for a pattern of about this many lines."""
    section = _THICKNESS * _COVERAGE * draft.width / lines / 1000
    resistivity = draft.line_resistance(lines) * section
    busbars = draft.some(
        0.7,
        resistivity=f"{1.5 * resistivity:.4g} ohm m",
        contact_resistivity=draft.area_resistance(_COVERAGE),
        density="7 g/cm3",
    )
    return {
        "resistivity": f"{resistivity:.4g} ohm m",
        "thickness": "10 um",
        "contact_resistivity": draft.area_resistance(_COVERAGE),
        "density": "9 g/cm3",
        **draft.some(0.25, busbars=busbars, temperature_coefficient="0.004 /K"),
    }


def grid(draft, lines):
    """Return a pattern of about this many lines, and pads that suit it."""
    kind = draft.one_of(*["comb", "h"] * 5, *(("shapes", "file") if draft.is_wafer_like else _OTHER_PATTERNS))
    pattern = (_parallel if kind in ("comb", "h") else _OTHER_PATTERNS[kind])(draft, kind, lines)
    pattern |= draft.some(0.15, busbar_thickness="14 um", edge_gap=mm(0.02 * draft.size))
    if not {"finger_line_resistance", "finger_cross_section"} & set(pattern):
        pattern |= draft.some(0.15, finger_thickness="8 um")
    pads = _pads(draft, pattern)
    if pads["type"] != "wires" and kind != "file":
        pattern |= draft.some(0.2, busbar_contact=False)
    return {"pattern": {"type": kind, **pattern}, "pads": pads}


def fingers(draft, lines):
    width = _COVERAGE * draft.width / lines
    section = draft.one_key(
        finger_line_resistance=f"{draft.line_resistance(lines):.4g} ohm/m",
        finger_cross_section=f"{7000 * width:.4g} um2",
        finger_shape_factor=0.7,
    )
    return {
        **draft.one_of({"fingers": lines}, draft.one_key(pitch=mm(draft.width / lines), coverage=_COVERAGE)),
        "finger_width": mm(width),
        **draft.some(0.35, optical_finger_width=mm(width * draft.one_of(0.6, 1.3))),
        **(section if draft.chance(0.5) else {}),
    }


def _bar(draft):
    return 0.025 * draft.size


def _parallel(draft, kind, lines):
    tip = mm(0.5 * _COVERAGE * draft.width / lines)
    return {
        **fingers(draft, lines),
        "busbar_width": mm(_bar(draft)),
        "busbars": draft.one_of(1, 2),
        **draft.some(0.15, finger_tip_width=tip, busbar_tip_width=mm(0.7 * _bar(draft)), join_finger_ends=True),
        **draft.some(0.3 * (kind == "comb"), busbar_side="bottom"),
    }


def _framed(draft, kind, lines):
    return {**fingers(draft, max(lines // 2, 2)), "frame": mm(_bar(draft))}


def _concentric(draft, kind, lines):
    tips = draft.some(0.3, busbar_tip_width=mm(0.6 * _bar(draft)), spine="diagonals")
    return {**_framed(draft, kind, lines), "busbar_width": mm(_bar(draft)), **tips}


def _radial(draft, kind, lines):
    width = _COVERAGE * draft.width / (2 * lines)
    rings = {"rings": 1, **draft.some(0.5, ring_width=mm(width))} if draft.chance(0.3) else {}
    own = draft.some(0.4, inner_radius=mm(0.15 * draft.size), stagger=False)
    return {"fingers": 8, "finger_width": mm(width), "frame": mm(_bar(draft)), **rings, **own}


def _fractal(draft, kind, lines):
    widths = np.array([0.015, 0.006]) * draft.size
    own = draft.some(0.4, thicknesses=["12 um", "7 um"], optical_widths=[mm(each) for each in 0.7 * widths])
    return {"widths": [mm(each) for each in widths], "frame": mm(_bar(draft)), **own}


def _rectangles(draft, lines):
    """Return the corners of some fingers and of a busbar that joins them."""
    x, y, half = draft.width / 2, draft.height / 2, _COVERAGE * draft.width / lines / 2
    centres = (np.arange(lines) + 0.5) * draft.width / lines - x
    bar = [-x, -_bar(draft) / 2, x, _bar(draft) / 2]
    return [[at - half, -0.95 * y, at + half, 0.95 * y] for at in centres.tolist()], bar


def _shapes(draft, kind, lines):
    own, bar = _rectangles(draft, lines)
    return {"unit": "mm", "shapes": [{"rectangle": each} for each in own], "busbar_shapes": [{"rectangle": bar}]}


def _mask(draft, kind, lines):
    if draft.chance(0.3):
        pixels = np.zeros((60, 60), dtype=np.uint8)
        pixels[2:-2, 5::12] = pixels[29:31] = 255
        Image.fromarray(pixels).save(path := draft.new_file(".png"))
        return {"file": path.name, "size": [mm(draft.width), mm(draft.height)], "shade": "bright"}
    own, bar = _rectangles(draft, lines)

    def draw(space):
        for corners in own:
            closed(space, box(*corners), "fingers")
        closed(space, box(*bar), "bars")
        closed(space, box(-0.2 * draft.width, bar[1], 0.2 * draft.width, bar[3]), "lands")

    path = dxf(draft.new_file(".dxf"), draw)
    return {"file": path.name, "layer": "fingers", "busbar_layer": "bars", "pad_layer": "lands", "origin": [0, 0]}


def _union(draft, kind, lines):
    bars = {"type": "h", "fingers": 0, "finger_width": "1 um", "busbars": 1, "busbar_width": mm(_bar(draft))}
    return {"patterns": [bars, {"type": "mesh", **fingers(draft, max(lines // 2, 2))}]}


_OTHER_PATTERNS = {
    "mesh": _framed,
    "square": _framed,
    "hexagonal": _framed,
    "concentric": _concentric,
    "radial": _radial,
    "fractal": _fractal,
    "shapes": _shapes,
    "file": _mask,
    "union": _union,
}


def _pads(draft, pattern):
    if "file" in pattern:
        band = {"rectangle": [-0.2 * draft.width, -0.05 * draft.height, 0.2 * draft.width, 0.05 * draft.height]}
        return {"type": "file"} if "pad_layer" in pattern else {"type": "shapes", "unit": "mm", "shapes": [band]}
    if "frame" in pattern:
        return draft.one_of({"type": "busbars"}, {"type": "edge-midpoints", "length": mm(0.2 * draft.size)})
    connection = draft.some(0.15, connection="probed")
    count = draft.one_of(1, 2, 3)
    rows = {
        "type": "rows",
        "count": count,
        "length": mm(draft.one_of(0.1, 0.7) * draft.width / count),
        "ribbon": _ribbon(draft),
        **draft.some(0.25, width=mm(2 * _bar(draft)), taper_width=mm(1.5 * _bar(draft))),
        **connection,
    }
    wires = {"type": "wires", "count": count, **_ribbon(draft), **connection}
    return draft.one_of({"type": "busbars"}, rows, rows, wires)


def _ribbon(draft):
    width = 0.015 * draft.size
    section = draft.one_of({"diameter": mm(width)}, {"width": mm(width), "thickness": mm(0.8 * width)})
    resistivity = draft.line_resistance(0.5) * 0.8 * (width / 1000) ** 2
    return {
        **section,
        "resistivity": f"{resistivity:.4g} ohm m",
        **draft.some(0.4, optical_width=mm(0.6 * width), exits=2, temperature_coefficient="0.003 /K"),
    }
