"""The straight, parallel fingers of one face, found from its shapes alone."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, sum_by_index
from gridsim.mesh.tiles.outlines import STEEPEST_TAPER, MetalScan
from gridsim.mesh.tiles.scan import NoTwoScales, Runs, middles

# A finger is at least this many times as long as it is wide, and runs along this fraction of the cell.
_LEAST_SQUARES = 25.0
_LEAST_LENGTH = 0.12
# Metal that is this many times as wide as a finger's mean is a pad or a bar on it.
_WIDEST_PART = 2.2
# The fingers take at most this fraction of the distance between their axes.
_MOST_COVERAGE = 0.35
# The mean length of finger for each joint is at least this many pitches.
_LEAST_SPAN = 2.0


@dataclass(frozen=True)
class Fingers:
    """The arrays with two axes are indexed [finger, row]."""

    axes: Floats
    reaches: Floats
    """How far [m] each finger extends from its axis, where it is widest."""
    widths: Floats
    """The width [m] of the metal within that reach."""
    conductors: Indices
    """The conductor that has most of that width, or -1 where there is no metal."""
    pad_widths: Floats
    joints: Indices
    """The number of the joint, where a bar or a pad lies on the finger, and otherwise -1."""
    squares: Floats
    """The resistance along the finger, in squares of its metal per metre. A pad has none."""
    joint_points: Floats
    joint_widths: Floats
    """The finger's width [m] at each joint."""
    pad_areas: Floats
    """The area [m2] of pad within the finger's reach at each joint."""

    @classmethod
    def of(cls, metal: MetalScan, pads: Runs, lines: Floats, tolerance: float) -> "Fingers":
        heights = np.diff(lines)
        axes, reaches = _axes(metal.runs, heights)
        rows = np.arange(heights.size)
        low = (axes - reaches)[:, None]
        high = (axes + reaches)[:, None]
        first, count = metal.runs.meeting(rows, low + tolerance, high - tolerance)
        has_metal = count > 0
        left = metal.runs.ends[0][np.where(has_metal, first, 0)]
        right = metal.runs.ends[1][np.where(has_metal, first + count - 1, 0)]
        is_wide = has_metal & ((left < low - 2 * tolerance) | (right > high + 2 * tolerance))
        # A slanted bar and the narrow end of a tapered finger enclose a wedge, which splits nothing.
        _require_unsplit(np.where(is_wide, 1, count), np.maximum(left, low), np.minimum(right, high))

        rims = np.broadcast_to(np.hstack([low, high]).reshape(-1, 1), (2 * axes.size, rows.size))
        by_conductor = metal.between(rims)[:, ::2]
        widths = by_conductor.sum(axis=0) * has_metal
        pad_widths = np.minimum(pads.between(rims)[::2], widths)
        is_pad = pad_widths > tolerance
        joints = numbered_stretches(is_wide | is_pad)

        finger, row = np.nonzero(joints >= 0)
        free_length = float(((has_metal & (joints < 0)) @ heights).sum())
        if not finger.size or free_length < _LEAST_SPAN * np.median(np.diff(axes)) * (joints.max() + 1):
            raise NoTwoScales("the fingers are not much longer from bar to bar than their pitch")
        joint = joints[finger, row]
        joint_heights = np.bincount(joint, heights[row])
        places = (axes[finger], middles(lines)[row])
        joint_points = np.transpose([np.bincount(joint, heights[row] * each) / joint_heights for each in places])

        squares = has_metal / np.maximum(widths, tolerance)
        aspects = joint_heights[joint] / (2 * reaches[finger])
        in_bar = 1 - squares_saved(aspects) / aspects
        squares[finger, row] *= np.where(is_pad[finger, row], 0, in_bar)
        conductors = np.where(has_metal, by_conductor.argmax(axis=0), -1)
        pad_widths = pad_widths * is_pad
        areas = heights[row] * np.array([widths, pad_widths])[:, finger, row]
        of_joints, of_pads = (sum_by_index(joint, each, 0) for each in areas)
        joint_widths = of_joints / joint_heights
        return cls(axes, reaches, widths, conductors, pad_widths, joints, squares, joint_points, joint_widths, of_pads)

    @property
    def stretches(self) -> Indices:
        """The number of the unbroken stretch of a finger in each row, or -1."""
        return numbered_stretches(self.conductors >= 0)


def _axes(runs: Runs, heights: Floats) -> tuple[Floats, Floats]:
    """Return the axis and the reach [m] of each line along which enough narrow runs are centred."""
    order = np.argsort(runs.centres)
    centres, widths, lengths = runs.centres[order], runs.widths[order], heights[runs.row[order]]
    squares = lengths / np.maximum(widths, 1e-6 * np.median(widths))
    typical = lengths.sum() / squares.sum()
    line = np.cumsum(np.diff(centres, prepend=-np.inf) > typical / 10) - 1
    mean_widths = np.bincount(line, lengths) / np.bincount(line, squares)
    lengths = lengths * (widths < _WIDEST_PART * mean_widths[line])

    totals = np.bincount(line, lengths)
    axes = sum_by_index(line, lengths * centres, totals.size) / totals
    reaches = np.zeros(totals.size)
    # A taper is widest at an end of its row. A steeper edge is the slanted tip of a finger, and narrows it.
    slopes = np.abs(runs.slopes).max(axis=0)[order]
    tapers = np.where(slopes < STEEPEST_TAPER, slopes, 0) * lengths / 2
    # A row that is shorter than its metal is wide may belong to a slanted bar.
    np.maximum.at(reaches, line, (np.abs(centres - axes[line]) + widths / 2 + tapers) * (lengths > widths))
    is_finger = (totals >= _LEAST_LENGTH * heights.sum()) & (totals >= _LEAST_SQUARES * mean_widths)
    axes, reaches = axes[is_finger], reaches[is_finger]
    if axes.size < 2:
        raise NoTwoScales("the pattern has no straight, parallel fingers along x or y")
    if (reaches[:-1] + reaches[1:] > _MOST_COVERAGE * np.diff(axes)).any():
        raise NoTwoScales("the fingers are too wide for their pitch")
    return axes, reaches


def _require_unsplit(count: Indices, left: Floats, right: Floats) -> None:
    """Refuse metal whose width alone does not say whether the finger conducts, as at a slanted crack."""
    is_shifted = (left[:, 1:] >= right[:, :-1]) | (right[:, 1:] <= left[:, :-1])
    if (count > 1).any() or (is_shifted & (count[:, 1:] > 0) & (count[:, :-1] > 0)).any():
        raise NoTwoScales("a finger is split along its length")


def numbered_stretches(is_inside: Mask) -> Indices:
    starts = is_inside.copy()
    starts[:, 1:] &= ~is_inside[:, :-1]
    return np.where(is_inside, np.cumsum(starts).reshape(starts.shape) - 1, -1)


def squares_saved(aspect: Floats) -> Floats:
    """Return the squares of resistance that a line saves where it crosses another, `aspect` times as wide as itself.

    This is Carter's formula, which docs/model.md gives under "The error estimate".
    """
    return np.asarray((2 * aspect * np.arctan(aspect) - np.log1p(aspect**2)) / np.pi)
