"""The upper half of screens that are their own mirror image across the fingers."""

from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats, Mask, close_pairs
from gridsim.mesh.tiles.bars import Bars
from gridsim.mesh.tiles.fingers import Fingers
from gridsim.mesh.tiles.screen import Screen, Screens


def upper_half(screens: Screens) -> Screens | None:
    """Return None if the lower half differs."""
    lines, tolerance = screens.lines, screens.frame.tolerance
    mirror = float(lines[0] + lines[-1]) / 2
    if np.abs(lines + lines[::-1] - 2 * mirror).max() > 2 * tolerance:
        return None
    rows = slice((lines.size - 1) // 2, None)
    if not all(_is_mirrored(face, mirror, tolerance) for face in screens.faces):
        return None
    faces = tuple(_screen_above(face, mirror, rows, tolerance) for face in screens.faces)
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


def _screen_above(screen: Screen, mirror: float, rows: slice, tolerance: float) -> Screen:
    # The first nodes of the bars are the fingers' joints.
    offsets = screen.bars.points[:, 1] - mirror
    shares = np.where(np.abs(offsets) <= 2 * tolerance, 0.5, offsets > 0)
    by_row = {name: getattr(screen, name)[..., rows] for name in ("halves", "contact", "shadow", "selective")}
    fingers = _fingers_above(screen.fingers, shares[: len(screen.fingers.joint_points)] > 0, rows)
    return replace(screen, fingers=fingers, bars=_bars_above(screen.bars, shares), **by_row)


def _fingers_above(fingers: Fingers, is_kept: Mask, rows: slice) -> Fingers:
    numbers = np.append(np.cumsum(is_kept) - 1, -1)
    by_row = {name: getattr(fingers, name)[:, rows] for name in ("widths", "conductors", "pad_widths", "squares")}
    by_joint = {name: getattr(fingers, name)[is_kept] for name in ("joint_points", "joint_widths", "pad_areas")}
    return replace(fingers, joints=numbers[fingers.joints[:, rows]], **by_row, **by_joint)


def _bars_above(bars: Bars, shares: Floats) -> Bars:
    is_kept = shares > 0
    kept = is_kept[bars.nodes].all(axis=0)
    by_length = {name: getattr(bars, name)[..., kept] for name in ("lengths", "widths", "pad_widths", "boxes")}
    nodes = (np.cumsum(is_kept) - 1)[bars.nodes[:, kept]]
    return replace(bars, nodes=nodes, points=bars.points[is_kept], shares=shares[is_kept], **by_length)
