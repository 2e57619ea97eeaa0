"""The keys with which each pattern starts when the page switches to it. The fingers stay what they were."""

import math
from typing import Any

from gridsim.base.polygons import joined
from gridsim.cell.geometry.canvas import fingers
from gridsim.cell.metallisation.patterns import with_pattern_keys
from gridsim.design.changes import value_at
from gridsim.design.design import Design
from gridsim.design.patterns import FINGER_SECTIONS, PROCESS_KEYS, FingerPattern, Fractal
from gridsim.design.values import to_data

Keys = dict[str, Any]

_OF_A_FINGER = ("finger_width", "optical_finger_width", "finger_shape_factor", *FINGER_SECTIONS)
_OF_A_LEVEL = {"widths": "finger_width", "optical_widths": "optical_finger_width", "thicknesses": "finger_thickness"}
# Each of these patterns' `fingers` is as much metal as this many parallel ones.
_WORTH = {"mesh": 1.7, "hexagonal": 1.7, "square": 2, "concentric": 2}
_COUNT_IF_UNKNOWN = 32


def pattern_starters(design: Design, width: float, side: float) -> dict[str, Keys]:
    """Return each pattern with about the current line density, and with a frame or busbars for the pads.

    `width` [m] is the cell's size along x, and `side` [m] the lesser of its sizes.
    """
    now = to_data(design.pattern)
    count = max(round(_parallel_count(design, width)), 2)
    bar = now.get("frame") or now.get("busbar_width") or f"{1e4 * side:.3g} um"
    needs_frame = "frame" in now or (design.pads is not None and design.pads.type == "edge-midpoints")
    untapered = _without_taper(design)
    process = _picked(now, *PROCESS_KEYS)
    even = process | _finger_of(untapered) | {"frame": bar}
    tapered = process | _finger_of(design) | _picked(now, "finger_tip_width") | {"frame": bar}
    parallel = {"fingers": count} | tapered | _picked(now, "join_finger_ends")
    crossing = {name: {"fingers": max(round(count / worth), 1)} | even for name, worth in _WORTH.items()}
    levels = min(max(round(math.log2(count)) - 1, 2), 7)
    return {
        "comb": parallel | ({} if "frame" in now else {"frame": None, "busbar_width": bar}),
        "h": parallel | {"busbars": 2, "busbar_width": bar, "frame": bar if needs_frame else None},
        "mesh": crossing["mesh"],
        "square": crossing["square"],
        "concentric": crossing["concentric"] | {"busbar_width": bar},
        "fractal": _fractal_levels(untapered, bar, levels) | process | {"frame": bar},
        "hexagonal": crossing["hexagonal"],
        "radial": tapered | {"fingers": 8 * max(count // 8, 1)},
    }


def _picked(keys: Keys, *names: str) -> Keys:
    return {name: keys[name] for name in names if keys.get(name) is not None}


def _parallel_count(design: Design, width: float) -> float:
    """Return the number of parallel fingers that are about as much metal as the design's."""
    pattern = design.pattern
    if isinstance(pattern, Fractal):
        return float(2 ** len(pattern.widths))
    if not isinstance(pattern, FingerPattern):
        return _COUNT_IF_UNKNOWN
    if pattern.coverage:
        return pattern.coverage * width / pattern.mean_finger_width
    if pattern.pitch:
        # Each rectangle crosses the cell's width twice, which its pitch already counts.
        return width / pattern.pitch * (1 if pattern.type in ("square", "concentric") else _WORTH.get(pattern.type, 1))
    return (pattern.fingers or 0) * _WORTH.get(pattern.type, 1)


def _without_taper(design: Design) -> Design:
    """Return the design with even fingers of the same mean width, for the patterns that have no taper."""
    pattern = design.pattern
    if not (isinstance(pattern, FingerPattern) and getattr(pattern, "finger_tip_width", None)):
        return design
    return design.replace(
        {"pattern.finger_tip_width": None, "pattern.finger_width": _microns(pattern.mean_finger_width)}
    )


def _finger_of(design: Design) -> Keys:
    """Return the keys that describe one finger. Those of a fractal are the lines of its finest level."""
    now = to_data(design.pattern)
    finest = {key: now[levels][-1] for levels, key in _OF_A_LEVEL.items() if now.get(levels)}
    return {"finger_width": "10 um"} | _picked(now, *_OF_A_FINGER) | finest


def _fractal_levels(design: Design, bar: str, count: int) -> Keys:
    """Return the keys of a fractal whose largest cross is a busbar, and whose other levels are the fingers."""
    finger = _finger_of(design)
    keys = {"widths": [bar] + [finger["finger_width"]] * (count - 1)}
    if "optical_finger_width" in finger:
        keys["optical_widths"] = [bar] + [finger["optical_finger_width"]] * (count - 1)
    if thickness := _mean_thickness(design):
        of_bar = to_data(design.pattern.busbar_thickness or design.metal.thickness)
        keys["thicknesses"] = [of_bar] + [_microns(thickness)] * (count - 1)
    return keys


def _mean_thickness(design: Design) -> float | None:
    """Return the thickness [m] of a flat line with a finger's cross-section, if that is not a plain rectangle."""
    pattern = design.pattern
    if not isinstance(pattern, FingerPattern):
        return None
    if not (pattern.finger_line_resistance or pattern.finger_cross_section or pattern.finger_shape_factor):
        return None
    line = with_pattern_keys(fingers(pattern, 0, lambda width: joined()), pattern)
    section = value_at(pattern, line.section_key) if line.section_key else design.metal.thickness
    return float(line.mean_thickness(section, design.metal.resistivity))


def _microns(metres: float) -> str:
    return f"{1e6 * metres:.8g} um"
