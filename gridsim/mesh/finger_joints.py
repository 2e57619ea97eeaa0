"""Finger joints, where a strip of metal opens into wider metal: a finger into a busbar, or two lines at a crossing.

At every mesh level the strip is often only one element wide, and the elements are far longer along it. The plain
finite-volume weights would then short out the part of the bar that the strip joins, and refinement would not reveal the
error. The resistor across the joint therefore gets the depth that a conformal map gives, and the remaining error is
estimated separately.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.mesh.block_partition import BlockPartition, enclosing, run_lengths

# Current along a bar spreads into a branch of width w as if the bar were wider by this fraction of w. Carter's
# conformal map of a slot gives 0.16 for a narrow branch, and 0.19 for a crossing of equal lines.
JOINT_DEPTH = 0.175
# These are the errors, in squares, of an unresolved joint for current that passes it and for current that flows through
# it. The study of the error estimate in docs/validation.md checks them.
PASSING_ERROR = 0.4
THROUGH_ERROR = 0.1
SPREADING = 1 / np.pi


@dataclass(frozen=True)
class FingerJoints:
    """The finger joints of a block partition.

    Arrays of shape (4, x, y) hold a value for the bottom, right, top and left side of each block.
    """

    partition: BlockPartition
    widths: Floats
    """The width [m] of the strip that opens through each side. It is infinite where there is no joint."""
    bar_widths: Floats
    """The width [m] of the bar into which the strip opens."""

    def weigh(self, x: Floats, y: Floats, column: Indices, row: Indices) -> tuple[Floats, Floats]:
        """Return the conductance of each side of the given metal elements at 1 ohm/sq, and its unresolved part.

        A side of length l on a joint of width w, in an element of depth d, has the conductance

            min(d / 2, 0.175 w) / l

        in place of d / 2 l. The factor comes from Carter's conformal map of a slot (docs/model.md, "The mesh").

        Args:
            x: The mesh lines along x [m].
            y: The mesh lines along y [m].
            column: The column of each metal element.
            row: The row of each metal element.
        """
        block_x, block_y = enclosing(self.partition.lines[0], x), enclosing(self.partition.lines[1], y)
        new_x, new_y = (np.r_[True, np.diff(index) != 0, True] for index in (block_x, block_y))
        on_block_side = np.array([new_y[row], new_x[column + 1], new_y[row + 1], new_x[column]])
        widths = np.where(on_block_side, self.widths[:, block_x[column], block_y[row]], np.inf)
        steps_x, steps_y = np.pad(np.diff(x), 1, mode="edge"), np.pad(np.diff(y), 1, mode="edge")
        lengths = np.array([steps_x[column + 1], steps_y[row + 1]] * 2)
        depths = np.roll(lengths, 1, axis=0)
        weights = np.minimum(depths / 2, JOINT_DEPTH * widths) / lengths

        side, element = joint = np.nonzero(np.isfinite(widths))
        i, j = column[element], row[element]
        width, length, depth = widths[joint], lengths[joint], depths[joint]
        bar_width = self.bar_widths[side, block_x[i], block_y[j]]
        beyond = np.choose(side, [steps_y[j], steps_x[i + 2], steps_y[j + 2], steps_x[i]])
        beside = np.where(side % 2, np.maximum(steps_y[j], steps_y[j + 2]), np.maximum(steps_x[i], steps_x[i + 2]))
        beyond = np.maximum(beyond, np.minimum(beside, bar_width))
        # A thin line barely disturbs a wide bar that it crosses, so the joint counts only for the thin line.
        share = np.minimum(bar_width / width, 1) ** 2
        unresolved = share * np.minimum(np.maximum(length, depth) / width, 1) ** (4 / 3)
        # The spreading resistance in the bar is logarithmic, and the mesh misses it up to its first line.
        through = THROUGH_ERROR * unresolved + SPREADING * np.log(np.maximum(beyond / width, 1))
        unresolved_weights = np.zeros_like(weights)
        unresolved_weights[joint] = PASSING_ERROR * unresolved * width / length
        for turn in (1, 3):
            np.add.at(unresolved_weights, ((side + turn) % 4, element), through * length * width / (2 * depth**2))
        return weights, unresolved_weights


def find_finger_joints(partition: BlockPartition) -> FingerJoints:
    below, above = _along_y(partition)
    left, right = (side.transpose(0, 2, 1) for side in _along_y(partition.transposed()))
    widths, bar_widths = np.stack([below, right, above, left], axis=1)
    return FingerJoints(partition, widths, bar_widths)


def _along_y(partition: BlockPartition) -> tuple[Floats, Floats]:
    """Return the widths of the strips and the bars, for the lower side of each block and for the upper side."""
    covered, x = partition.covered, partition.lines[0]
    start, end = run_lengths(covered, x)
    bottom, top = run_lengths(covered.T, partition.lines[1])
    heights = np.pad(np.where(covered, (top - bottom).T, 0), ((1, 1), (0, 0)))
    lower, upper = np.full((2, 2, *covered.shape), np.inf)
    before, after = np.s_[:, :-1], np.s_[:, 1:]
    for sides, strip, beyond, shift in ((lower, after, before, 0), (upper, before, after, 1)):
        width = end[strip] - start[strip]
        opens = (start[beyond] <= start[strip]) & (end[beyond] >= end[strip])
        opens &= (end[beyond] - start[beyond] > width) & covered[strip] & covered[beyond]
        row = np.nonzero(opens)[1] + shift
        left, right = np.searchsorted(x, start[strip][opens]), np.searchsorted(x, end[strip][opens]) + 1
        sides[0][strip][opens] = width[opens]
        sides[1][strip][opens] = np.maximum(heights[left, row], heights[right, row])
    return lower, upper
