"""The upper half of screens that are their own mirror image across the fingers."""

from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats, close_pairs
from gridsim.mesh.tiles.bars import Bars
from gridsim.mesh.tiles.fingers import Fingers
from gridsim.mesh.tiles.screen import Screen, Screens


def upper_half(screens: Screens) -> Screens | None:
    """Return None if the lower half differs, or if a bar, a pad or a wire lies on the line between the two."""
    lines, tolerance = screens.lines, screens.frame.tolerance
    mirror = float(lines[0] + lines[-1]) / 2
    if np.abs(lines + lines[::-1] - 2 * mirror).max() > 2 * tolerance:
        return None
    rows = slice((lines.size - 1) // 2, None)
    if not all(_is_mirrored(face, mirror, tolerance) and _is_clear(face, mirror, rows.start) for face in screens.faces):
        return None
    faces = tuple(_screen_above(face, mirror, rows) for face in screens.faces)
    return replace(screens, lines=np.r_[mirror, lines[rows][1:]], rims=screens.rims[:, rows], faces=faces, copies=2)


def _is_mirrored(screen: Screen, mirror: float, tolerance: float) -> bool:
    fingers, bars = screen.fingers, screen.bars
    by_row: list[np.ndarray] = [screen.halves, screen.contact, screen.shadow, screen.selective]
    by_row += [fingers.widths, fingers.pad_widths, fingers.conductors]
    if any(np.abs(each - each[..., ::-1]).max() > tolerance for each in by_row):
        return False

    left, bottom, right, top = bars.boxes
    own = np.column_stack([left, right, (bottom + top) / 2 - mirror, top - bottom, bars.pad_widths, *bars.widths])
    images = own.copy()
    images[:, 2] *= -1
    return np.unique(close_pairs(images, own, 4 * tolerance)[0]).size == len(own)


def _is_clear(screen: Screen, mirror: float, row: int) -> bool:
    _, bottom, _, top = screen.bars.boxes
    has_bar = ((bottom <= mirror) & (top >= mirror)).any()
    return not (has_bar or (screen.fingers.joints[:, row] >= 0).any() or screen.has_bar_shadow[:, row].any())


def _screen_above(screen: Screen, mirror: float, rows: slice) -> Screen:
    by_row = {name: getattr(screen, name)[..., rows] for name in ("halves", "contact", "shadow", "selective")}
    fingers = _fingers_above(screen.fingers, mirror, rows)
    return replace(screen, fingers=fingers, bars=_bars_above(screen.bars, mirror), **by_row)


def _numbers_above(points: Floats, mirror: float) -> tuple[np.ndarray, np.ndarray]:
    """Return which points lie above the mirror line, and the number of each among those."""
    is_above = points[:, 1] > mirror
    return is_above, np.cumsum(is_above) - 1


def _fingers_above(fingers: Fingers, mirror: float, rows: slice) -> Fingers:
    is_above, numbers = _numbers_above(fingers.joint_points, mirror)
    by_row = {name: getattr(fingers, name)[:, rows] for name in ("widths", "conductors", "pad_widths", "squares")}
    by_joint = {name: getattr(fingers, name)[is_above] for name in ("joint_points", "joint_widths", "pad_areas")}
    return replace(fingers, joints=np.append(numbers, -1)[fingers.joints[:, rows]], **by_row, **by_joint)


def _bars_above(bars: Bars, mirror: float) -> Bars:
    is_above, numbers = _numbers_above(bars.points, mirror)
    kept = is_above[bars.nodes[0]]
    by_length = {name: getattr(bars, name)[..., kept] for name in ("lengths", "widths", "pad_widths", "boxes")}
    return replace(bars, nodes=numbers[bars.nodes[:, kept]], points=bars.points[is_above], **by_length)
