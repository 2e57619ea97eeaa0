"""A device's tiles, with the samples on which its light and its materials are read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from gridsim.base.arrays import Floats, Indices, Value, sum_by_index
from gridsim.cell.fields.patches import Sampler
from gridsim.cell.fields.profile import Profile
from gridsim.cell.materials import Materials
from gridsim.mesh.tiles.pieces import BAR, Pieces, Side
from gridsim.mesh.tiles.spots import Spots
from gridsim.mesh.tiles.tiles import Tiles
from gridsim.mesh.tiles.tiling import Tiling


@dataclass(frozen=True)
class Mixed:
    """The mean of a resistance over each of some parts."""

    mean: Floats
    spread: Floats
    """The mean times that of the reciprocal, less one. It is zero where the resistance is uniform."""

    @classmethod
    def of(cls, values: Value, count: int, samples: Callable[[], tuple[Indices, Floats]]) -> "Mixed":
        """`samples` returns the part and the weight of each of the values, and is called only if these differ."""
        if not np.ndim(values):
            return cls(np.full(count, values), np.zeros(count))
        part, weights = samples()
        totals = np.maximum(sum_by_index(part, weights, count), 1e-300)
        mean = sum_by_index(part, weights * values, count) / totals
        ratios = np.divide(
            mean[part], np.maximum(values, 1e-6 * mean[part]), where=mean[part] > 0, out=np.ones(part.size)
        )
        return cls(mean, (sum_by_index(part, weights * ratios, count) / totals - 1).clip(0))

    def in_parallel(self) -> "Mixed":
        """Return the resistance of parts that lie side by side at one voltage."""
        return Mixed(self.mean / (1 + self.spread), 0 * self.spread)


def sampler(spots: Callable[[], Spots], part: Indices | slice = slice(None)) -> Sampler:
    """Return a sampler that leaves a uniform value one number, and that makes no samples unless they are needed."""
    return lambda profile: np.array(1.0) if type(profile) is Profile else spots().values(profile)[part]


@dataclass(frozen=True, eq=False)
class TileSampling:
    tiling: Tiling
    pieces: Pieces
    core_shares: tuple[Floats, ...]
    """The part of the contact in each tile of each face whose junction is joined to the metal, and not to the sheet."""
    profiles: tuple[Profile, ...]
    """The light, the maps and the regions."""
    spots: Spots

    @property
    def faces(self) -> tuple[Tiles, ...]:
        return self.tiling.faces

    def sample(self, profile: Profile) -> Floats:
        return sampler(lambda: self.spots)(profile)

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        """What each face has on each sample."""
        owner = self.spots.owner
        if owner.size == self.pieces.boxes.shape[1]:
            return self.pieces.sides
        return tuple(Side(*(values[owner] for values in vars(side).values())) for side in self.pieces.sides)

    @cached_property
    def metal_sites(self) -> list[Indices]:
        """For each face, the metal's site over each sample: that of the tile's finger, or the nearest on a bar."""
        found = []
        for tiles, side in zip(self.faces, self.pieces.sides, strict=True):
            sites = side.tiles.copy()
            if (on_bars := np.flatnonzero(side.kinds == BAR)).size:
                nodes = scipy.spatial.KDTree(tiles.screen.bars.points).query(self.pieces.centres[on_bars])[1]
                sites[on_bars] = tiles.bar_sites[nodes]
            found.append(sites[self.spots.owner])
        return found

    @cached_property
    def _on_metal(self) -> list[Spots]:
        """For each face, the samples on each tile's finger and then on each length of the bars."""
        found = []
        for tiles in self.faces:
            reach = tiles.screen.of_fingers(tiles.screen.fingers.reaches, 1e-9)[tiles.columns]
            fingers = np.array([tiles.axes - reach, tiles.spans[0], tiles.axes + reach, tiles.spans[1]])
            boxes = np.hstack([fingers, tiles.screen.bars.boxes])
            found.append(Spots.of(boxes, self.profiles, self.tiling.screens.frame))
        return found

    def along_metal(self, face: int, value: Callable[[Materials], Value], materials: Materials) -> Mixed:
        """Return a resistance of the metal in each tile's finger, and then in each length of the bars."""
        tiles = self.faces[face]
        values = value(materials.over(sampler(lambda: self._on_metal[face])))
        count = tiles.count + tiles.screen.bars.lengths.size
        return Mixed.of(values, count, lambda: (self._on_metal[face].owner, self._on_metal[face].areas))

    def distances(self, face: int, x: Floats) -> tuple[Indices, Floats]:
        """Return for a place in each sample the side of its tile, and the distance [m] beyond the contact's edge."""
        tiles, own = self.faces[face], self.sides[face].tiles
        offsets = x - tiles.axes[own]
        side = (offsets > 0).astype(np.intp)
        return side, (np.abs(offsets) - tiles.contact_halves[side, own]).clip(0)
