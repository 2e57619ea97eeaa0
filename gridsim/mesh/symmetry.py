"""Mirror lines that the layout and the light share."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.mesh.block_partition import BlockPartition


@dataclass(frozen=True)
class Symmetry:
    mirrored: tuple[bool, bool] = (False, False)
    """Whether x, and y, may be reflected about the centre."""
    diagonal: bool = False

    @property
    def copies(self) -> int:
        return 1 << (sum(self.mirrored) + self.diagonal)

    def unfold_lines(self, lines: Floats, axis: int) -> Floats:
        return np.r_[2 * lines[0] - lines[:0:-1], lines] if self.mirrored[axis] else lines

    def unfold(self, values: Floats) -> Floats:
        """Mirror values on the meshed part's line crossings, indexed [x, y], to the whole cell."""
        if self.mirrored[0]:
            values = np.concatenate([values[:0:-1], values], axis=0)
        return np.concatenate([values[:, :0:-1], values], axis=1) if self.mirrored[1] else values


def find_symmetry(partition: BlockPartition, light: Profile) -> Symmetry:
    kinds = partition.kinds
    centre = partition.centre(0), partition.centre(1)
    x, y = (lines - middle for lines, middle in zip(partition.lines, centre, strict=True))

    def is_mirrored(axis: int, lines: Floats) -> bool:
        same_layout = _coincide(lines, -lines[::-1]) and np.array_equal(kinds, np.flip(kinds, axis))
        return same_layout and light.is_mirrored(axis, centre[axis])

    mirrored = is_mirrored(0, x), is_mirrored(1, y)
    diagonal = _coincide(x, y) and np.array_equal(kinds, kinds.T) and light.is_diagonal(*centre)
    return Symmetry(mirrored, diagonal and mirrored[0] == mirrored[1])


def with_mirror_lines(partition: BlockPartition, symmetry: Symmetry) -> BlockPartition:
    """Return the partition with additional lines on the mirror lines."""
    x, y = (
        np.insert(lines, lines.size // 2, partition.centre(axis))
        if symmetry.mirrored[axis] and lines.size % 2 == 0
        else lines
        for axis, lines in enumerate(partition.lines)
    )
    return partition.on_lines(x, y)


def _coincide(first: Floats, second: Floats) -> bool:
    return first.size == second.size and bool(np.abs(first - second).max() <= 4e-10 * first[-1])
