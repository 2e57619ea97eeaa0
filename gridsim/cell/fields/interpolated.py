"""A smooth profile through values on a grid."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile


@dataclass(frozen=True, eq=False)
class Interpolated(Profile):
    """A profile that is bilinear between its points, and constant beyond them."""

    x: Floats
    y: Floats
    values: Floats
    """The values at the points, indexed [x, y]."""

    def integrate(self, x: Floats, y: Floats) -> Floats:
        return np.asarray((_hats(y, self.y) @ (_hats(x, self.x) @ self.values).T).T)

    def at(self, points: Floats) -> Floats:
        x, y = (np.interp(points[:, axis], v, np.arange(v.size)) for axis, v in enumerate((self.x, self.y)))
        column, row, values = x.astype(np.intp), y.astype(np.intp), np.pad(self.values, (0, 1), mode="edge")
        below, above = (
            values[column, j] + (x - column) * (values[column + 1, j] - values[column, j]) for j in (row, row + 1)
        )
        return np.asarray(below + (y - row) * (above - below))

    def is_mirrored(self, axis: int, position: float) -> bool:
        return False

    def is_diagonal(self, x: float, y: float) -> bool:
        return False

    def detail_lines(self, axis: int) -> Floats:
        return (self.x, self.y)[axis]


def _hats(lines: Floats, points: Floats) -> csr_array:
    """Return the integral of each point's hat function over each interval between the lines."""
    cuts = np.union1d(lines, points[(points > lines[0]) & (points < lines[-1])])
    place = np.interp((cuts[:-1] + cuts[1:]) / 2, points, np.arange(points.size))
    before = place.astype(np.intp)
    rows, lengths = np.searchsorted(lines, cuts[:-1], side="right") - 1, np.diff(cuts)
    weights = np.r_[lengths * (1 - place + before), lengths * (place - before)]
    columns = np.r_[before, np.minimum(before + 1, points.size - 1)]
    return csr_array((weights, (np.r_[rows, rows], columns)), shape=(lines.size - 1, points.size))
