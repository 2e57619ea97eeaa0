"""The width of every segment of a skeleton, and which of them go."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from gridsim.base.arrays import Floats, Mask
from gridsim.studies.optimise.skeleton import Skeleton
from gridsim.studies.optimise.wires import Slopes, Wires

_FIRST_STEPS, _LATER_STEPS = 30, 3
_PRUNING_ROUNDS = 30
_SETTLED = 5e-6
_LARGEST_FACTOR = 2.0


@dataclass(frozen=True)
class Sizing:
    skeleton: Skeleton
    lights: Sequence[tuple[float, Wires]]
    floor: float
    gap: float
    most_area: float
    """Of all the metal."""
    progress: Callable[[float], None]

    def run(self) -> Floats:
        widths, slopes = self._resize(self._reaching_pads(self._limited(self.skeleton.widths)), _FIRST_STEPS)
        share = 1.0
        for _ in range(_PRUNING_ROUNDS):
            must = self._area(np.where(widths > 0, self._limits[0], 0)) > self.most_area
            if not (doomed := self._least_useful(widths, slopes, share, must)).any():
                break
            trial, its_slopes = self._resize(self._reaching_pads(np.where(doomed, 0, widths)), _LATER_STEPS)
            # The ranking is only an estimate, so a solve decides.
            if must or its_slopes.power > slopes.power:
                widths, slopes = trial, its_slopes
            elif (share := share / 3) < 0.03:
                break
        return self._resize(widths, _FIRST_STEPS)[0]

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """Where lines converge into one solid, each has only its own share of that."""
        skeleton = self.skeleton
        low = np.where(skeleton.kept_widths > 0, skeleton.kept_widths, np.minimum(self.floor, skeleton.room))
        room = np.where(skeleton.room < self.floor + self.gap, skeleton.room, skeleton.room - self.gap)
        return low, np.maximum(np.maximum(room, low), np.where(skeleton.widths > self.floor, skeleton.widths, 0))

    def _limited(self, widths: Floats) -> Floats:
        return np.where(widths > 0, np.clip(widths, *self._limits), 0)

    def _area(self, widths: Floats) -> float:
        return float(widths @ self.skeleton.lengths)

    def _slopes(self, widths: Floats) -> Slopes:
        found = [(weight, wires.solve(widths)) for weight, wires in self.lights]
        arrays = (
            sum(weight * getattr(slopes, name) for weight, slopes in found)
            for name in ("gain", "cost", "collecting", "current")
        )
        slopes = Slopes(
            sum(weight * slopes.power for weight, slopes in found),
            *(self.skeleton.mean_of_twins(np.asarray(a)) for a in arrays),
        )
        self.progress(slopes.power)
        return slopes

    def _resize(self, widths: Floats, steps: int) -> tuple[Floats, Slopes]:
        """At a fixed current a line's gain goes as 1 / w^2, so this step is to where it would equal its cost."""
        slopes = self._slopes(widths)
        for _ in range(steps):
            trial = self._within_budget(widths, slopes)
            trial_slopes = self._slopes(trial)
            is_settled = abs(trial_slopes.power - slopes.power) < _SETTLED * slopes.power
            widths, slopes = trial, trial_slopes
            if is_settled:
                break
        return widths, slopes

    def _within_budget(self, widths: Floats, slopes: Slopes) -> Floats:
        def at(price: float) -> Floats:
            ratio = np.maximum(slopes.gain, 0) / np.maximum(slopes.cost + price * self.skeleton.lengths, 1e-300)
            return self._limited(
                widths * np.clip(np.sqrt(ratio), 0.1 if price else 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
            )

        low, high = slopes.power / self._area(widths) * np.array([1e-9, 1e6])
        if self._area(unpriced := at(0)) <= self.most_area:
            return unpriced
        for _ in range(40):
            middle = np.sqrt(low * high)
            low, high = (middle, high) if self._area(at(middle)) > self.most_area else (low, middle)
        return at(high)

    def _graph(self, is_there: Mask, weights: Floats) -> coo_array:
        """All pads are one node."""
        # The spanning tree of older versions of SciPy takes only 32-bit indices.
        node = np.arange(self.skeleton.mesh.node_count, dtype=np.int32)
        node[self.skeleton.pads] = self.skeleton.pads[0]
        start, middle, end = node[self.skeleton.sites[:, is_there]]
        return coo_array(
            (np.tile(weights[is_there], 2), (np.r_[start, middle], np.r_[middle, end])), shape=(node.size, node.size)
        )

    def _reaching_pads(self, widths: Floats) -> Floats:
        label = connected_components(self._graph(widths > 0, np.ones(widths.size)), directed=False)[1]
        label[self.skeleton.pads] = label[self.skeleton.pads[0]]
        return np.where(label[self.skeleton.sites[1]] == label[self.skeleton.pads[0]], widths, 0)

    def _least_useful(self, widths: Floats, slopes: Slopes, share: float, must: bool) -> Mask:
        """Thin segments on which no other depends, and of those no two near each other."""
        skeleton, is_there = self.skeleton, widths > 0
        tree = minimum_spanning_tree(
            self._graph(is_there, 1 / (slopes.current + 1e-9 * slopes.current.max())).tocsr()
        ).tocoo()
        links = np.bincount(np.r_[tree.row, tree.col], minlength=skeleton.mesh.node_count)
        is_spare = (
            (links[skeleton.sites] == 1).any(axis=0)
            & (skeleton.kept_widths == 0)
            & (widths <= 1.001 * self.floor)
            & is_there
        )
        worth = (slopes.gain * widths + slopes.collecting / 2) / np.maximum(slopes.cost * widths, 1e-300)
        candidates = np.flatnonzero(is_spare & ((worth < 1) | must))
        candidates = candidates[np.argsort(worth[candidates], kind="stable")][: int(np.ceil(share * candidates.size))]
        middles = skeleton.ends.mean(axis=1)
        near = KDTree(middles).query_ball_point(middles, 1.1 * np.maximum(skeleton.room, skeleton.lengths / 2))
        doomed, is_spared = np.zeros((2, widths.size), dtype=bool)
        for index in candidates:
            if not is_spared[index]:
                twins = np.flatnonzero(skeleton.twins == skeleton.twins[index])
                doomed[twins] = True
                is_spared[np.concatenate([near[twin] for twin in twins])] = True
        return np.asarray(doomed)
