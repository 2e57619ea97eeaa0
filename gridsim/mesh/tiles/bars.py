"""The metal between the fingers of one face, such as busbars and pads, as a graph of short lengths along x."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, ranges, renumber, sum_by_index
from gridsim.base.linework import components
from gridsim.mesh.tiles.fingers import Fingers
from gridsim.mesh.tiles.outlines import MetalScan, Outlines, corner_lines
from gridsim.mesh.tiles.scan import Frame, NoTwoScales, Runs, middles

# A bar that runs more steeply than this is no bar along x.
_STEEPEST = 4.0


@dataclass(frozen=True)
class Bars:
    """The first nodes are the fingers' joints."""

    nodes: Indices
    """The nodes at the left and at the right end of each length."""
    lengths: Floats
    widths: Floats
    """The width [m] of each conductor in each length, indexed [conductor, length]."""
    pad_widths: Floats
    boxes: Floats
    """The left, bottom, right and top [m] of each length."""
    points: Floats
    """The position [m] of each node."""
    shares: Floats
    """The part of each node's metal that counts. It is a half on a mirror line."""

    @classmethod
    def of(cls, outlines: Outlines, fingers: Fingers, row_lines: Floats, frame: Frame) -> "Bars":
        outlines, tolerance = outlines.transposed(), frame.tolerance
        rims = np.column_stack([fingers.axes - fingers.reaches, fingers.axes + fingers.reaches]).ravel()
        corners = corner_lines(np.concatenate([outlines.metal, outlines.pads]), tolerance)
        # A corner just beside a finger's rim must not displace that line, at which the bars meet the finger.
        is_clear = np.abs(corners - rims[np.searchsorted(middles(rims), corners)]) > 3 * tolerance
        lines = frame.distinct(np.r_[corners[is_clear], rims])
        metal = MetalScan.of(outlines, lines, tolerance)
        rims_passed = np.searchsorted(rims, middles(lines))
        is_kept = (rims_passed[metal.runs.row] % 2 == 0) & (metal.runs.widths > tolerance)
        whole = metal.runs
        runs = Runs(whole.row[is_kept], whole.ends[:, is_kept], whole.slopes[:, is_kept], whole.reach)

        x = lines[[runs.row, runs.row + 1]]
        # A steep edge is that of a tapered finger, and may vanish into a bar within its column.
        slopes = np.where(np.abs(runs.slopes) < _STEEPEST, runs.slopes, 0)
        y = runs.ends + slopes * (x - x.mean(axis=0))[:, None]  # [side, lower or higher end, run]
        finger = np.array([rims_passed[runs.row] // 2 - 1, rims_passed[runs.row] // 2]).clip(0, fingers.axes.size - 1)
        is_at_finger = np.abs(np.abs(x - fingers.axes[finger]) - fingers.reaches[finger]) <= 2 * tolerance
        row = np.searchsorted(row_lines[1:-1], y.mean(axis=1))
        is_wide = x[1] - x[0] > fingers.reaches[finger]
        joint = np.where(is_at_finger, fingers.joints[finger, row], -1)
        if (is_at_finger & (joint < 0) & (fingers.conductors[finger, row] >= 0) & is_wide).any():
            raise NoTwoScales("the place at which a bar meets a finger is unclear")
        nodes = _nodes(runs.row, y, joint, len(fingers.joint_points), tolerance)

        x = np.where(joint >= 0, fingers.axes[finger], x)
        points = np.empty((max(nodes.max(initial=-1) + 1, len(fingers.joint_points)), 2))
        points[nodes] = np.stack([x, y.mean(axis=1)], axis=-1)
        points[: len(fingers.joint_points)] = fingers.joint_points
        slope = runs.slopes.mean(axis=0)
        is_steep = (np.abs(slope) > _STEEPEST) & (np.abs(slope) * (x[1] - x[0]) > np.diff(fingers.axes).min())
        if is_steep.any():
            raise NoTwoScales("the pattern has lines that run neither along the fingers nor across them")

        pad_widths = Runs.of(outlines.pads, lines, tolerance).covered(runs.row, *runs.ends)
        # A slanted bar is longer and narrower than it seems along the axes.
        lengths = np.maximum(x[1] - x[0], tolerance) * (1 + np.minimum(slope**2, _STEEPEST**2))
        boxes = np.array([x[0], runs.ends[0], x[1], runs.ends[1]])
        widths = metal.widths(runs.row, *runs.ends)
        return cls(nodes, lengths, widths, pad_widths * (pad_widths > tolerance), boxes, points, np.ones(len(points)))

    @property
    def is_pad(self) -> Mask:
        return self.pad_widths > 0

    @property
    def pad_areas(self) -> Floats:
        """The area [m2] of pad that lies at each node."""
        halves = np.broadcast_to(self.pad_widths * self.lengths / 2, self.nodes.shape)
        return sum_by_index(self.nodes, halves, len(self.points))

    @cached_property
    def spreading(self) -> Floats:
        """The squares that each length gains where its current spreads into wider metal, or crowds into a pad."""
        width = self.widths.sum(axis=0)
        widest, of_pad = np.zeros((2, len(self.points)))
        for end in self.nodes:
            np.maximum.at(widest, end, width)
            np.maximum.at(of_pad, end, self.pad_widths)
        at_pad = of_pad[self.nodes]
        ratios = np.where(at_pad > 0, width / np.where(at_pad > 0, at_pad, 1), widest[self.nodes] / width)
        # Small steps, as along a taper, cost only in the second order.
        return np.asarray(np.log(np.cosh(np.log(ratios.clip(1)))).sum(axis=0) / np.pi * ~self.is_pad)


def _nodes(column: Indices, y: Floats, joint: Indices, joint_count: int, tolerance: float) -> Indices:
    """Number the ends of the lengths. Those that overlap on one line, or that meet one joint, are one node."""
    count = column.size
    first = np.searchsorted(column, column + 1)
    left, number = ranges(np.searchsorted(column, column + 2) - first)
    right = first[left] + number
    overlap = np.minimum(y[1, 1, left], y[0, 1, right]) - np.maximum(y[1, 0, left], y[0, 0, right])
    ends = joint_count + np.arange(2 * count).reshape(2, count)
    touching = np.array([ends[1, left], ends[0, right]])[:, overlap > tolerance]
    labels = components(np.hstack([touching, [joint[joint >= 0], ends[joint >= 0]]]), joint_count + 2 * count)

    if np.unique(labels[:joint_count]).size < joint_count:
        raise NoTwoScales("a bar meets one finger in two places")
    lowest = np.full(labels.size, labels.size)
    np.minimum.at(lowest, labels, np.arange(labels.size))
    return renumber(lowest[labels])[1][ends]
