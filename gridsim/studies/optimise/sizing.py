"""Size the width of every segment of a skeleton, and prune the segments that do not pay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from gridsim.base.arrays import Floats, Mask
from gridsim.studies.optimise.skeleton import Skeleton
from gridsim.studies.optimise.wires import Gradients, WireModel

_FIRST_STEPS, _LATER_STEPS = 30, 3
_PRUNING_ROUNDS = 30
_POWER_TOLERANCE = 5e-6
_LARGEST_FACTOR = 2.0
# If lines of the minimum width would take this share of a budget, resizing alone does not meet it well.
_CROWDED = 0.95


@dataclass
class Sizing:
    """An optimality-criteria method that maximises the power over the widths, within a budget of metal.

    Each step multiplies a segment's width w by sqrt(g / (c + lambda l)). Here g and c [W/m] are the marginal gain from
    conductance and the marginal cost of shading, l [m] is the segment's length, and lambda [W/m2] is the Lagrange
    multiplier of the budget. At a fixed current g is proportional to 1 / w^2, so the step leads to g = c + lambda l.
    docs/reference/optimising.md describes the method under "The free-form grid".

    Attributes:
        skeleton: The segments, and their starting widths.
        lights: The weight and the model of each light.
        min_width: The narrowest permitted line [m].
        min_gap: The narrowest permitted gap [m].
        max_area: The largest permitted area of all the metal [m2].
        progress: A function that is called with the power [W] after each solve. If it returns true, the search ends as
            soon as the widths are within the budget.
        price: The price of a square metre of metal, as a fraction of the cost of the rest of the cell. The method
            then maximises the power per cost, in which the metal's price acts like a darker shadow.
    """

    skeleton: Skeleton
    lights: Sequence[tuple[float, WireModel]]
    min_width: float
    min_gap: float
    max_area: float
    progress: Callable[[float], bool]
    price: float = 0.0
    _is_stopped: bool = False

    def refit(self, widths: Floats) -> Floats:
        """Return the widths of an earlier run, resized for this budget. They are pruned anew only if they must be."""
        is_over_budget = self._area(np.where(widths > 0, self._limits[0], 0)) > _CROWDED * self.max_area
        return self.run() if is_over_budget else self._resize(widths, _FIRST_STEPS)[0]

    def run(self) -> Floats:
        """Return the width [m] of each segment, which is zero if it was pruned."""
        widths, gradients = self._resize(self._reaching_pads(self._limited(self.skeleton.widths)), _FIRST_STEPS)
        batch_fraction = 1.0
        for _ in range(_PRUNING_ROUNDS):
            is_over_budget = self._area(np.where(widths > 0, self._limits[0], 0)) > self.max_area
            if self._is_stopped and not is_over_budget:
                break
            if not (removed := self._least_useful(widths, gradients, batch_fraction, is_over_budget)).any():
                break
            trial, trial_gradients = self._resize(self._reaching_pads(np.where(removed, 0, widths)), _LATER_STEPS)
            # The ranking is only an estimate, so a solve decides.
            if is_over_budget or self._merit(trial, trial_gradients) > self._merit(widths, gradients):
                widths, gradients = trial, trial_gradients
            elif (batch_fraction := batch_fraction / 3) < 0.03:
                break
        return self._resize(widths, _FIRST_STEPS)[0]

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """The lower and upper limit of each width. Where lines merge into one solid, each has only its share of it."""
        skeleton = self.skeleton
        low = np.where(
            skeleton.kept_widths > 0, skeleton.kept_widths, np.minimum(self.min_width, skeleton.touching_width)
        )
        available = np.where(
            skeleton.touching_width < self.min_width + self.min_gap,
            skeleton.touching_width,
            skeleton.touching_width - self.min_gap,
        )
        return low, np.maximum(
            np.maximum(available, low), np.where(skeleton.widths > self.min_width, skeleton.widths, 0)
        )

    def _limited(self, widths: Floats) -> Floats:
        return np.where(widths > 0, np.clip(widths, *self._limits), 0)

    def _area(self, widths: Floats) -> float:
        return float(widths @ self.skeleton.lengths)

    def _merit(self, widths: Floats, gradients: Gradients) -> float:
        return gradients.power / (1 + self.price * self._area(widths))

    def _gradients(self, widths: Floats) -> Gradients:
        per_light = [(weight, wires.solve(widths)) for weight, wires in self.lights]
        arrays = (
            sum(weight * getattr(gradients, name) for weight, gradients in per_light)
            for name in ("gain", "cost", "collection", "current")
        )
        gradients = Gradients(
            sum(weight * gradients.power for weight, gradients in per_light),
            *(self.skeleton.symmetrised(np.asarray(a)) for a in arrays),
        )
        self._is_stopped = self.progress(gradients.power)
        cost = 1 + self.price * self._area(widths)
        marginal = gradients.cost + gradients.power * self.price / cost * self.skeleton.lengths
        return replace(gradients, cost=marginal)

    def _resize(self, widths: Floats, steps: int) -> tuple[Floats, Gradients]:
        """Take up to `steps` steps, and stop early when the power has settled."""
        gradients = self._gradients(widths)
        for _ in range(steps):
            trial = self._within_budget(widths, gradients)
            trial_gradients = self._gradients(trial)
            is_settled = (
                abs(self._merit(trial, trial_gradients) / self._merit(widths, gradients) - 1) < _POWER_TOLERANCE
            )
            widths, gradients = trial, trial_gradients
            if is_settled or self._is_stopped:
                break
        return widths, gradients

    def _within_budget(self, widths: Floats, gradients: Gradients) -> Floats:
        """Return the widths after one step. Bisection finds the multiplier that keeps them within the budget."""

        def at(multiplier: float) -> Floats:
            ratio = np.maximum(gradients.gain, 0) / np.maximum(
                gradients.cost + multiplier * self.skeleton.lengths, 1e-300
            )
            return self._limited(
                widths * np.clip(np.sqrt(ratio), 0.1 if multiplier else 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
            )

        low, high = gradients.power / self._area(widths) * np.array([1e-9, 1e6])
        if self._area(unconstrained := at(0)) <= self.max_area:
            return unconstrained
        for _ in range(40):
            middle = np.sqrt(low * high)
            low, high = (middle, high) if self._area(at(middle)) > self.max_area else (low, middle)
        return at(high)

    def _graph(self, is_present: Mask, weights: Floats) -> coo_array:
        """Return the weighted adjacency matrix of the segments that are present, with all pads merged into one node."""
        # The spanning tree of older versions of SciPy takes only 32-bit indices.
        node = np.arange(self.skeleton.mesh.node_count, dtype=np.int32)
        node[self.skeleton.pads] = self.skeleton.pads[0]
        start, middle, end = node[self.skeleton.sites[:, is_present]]
        return coo_array(
            (np.tile(weights[is_present], 2), (np.r_[start, middle], np.r_[middle, end])), shape=(node.size, node.size)
        )

    def _reaching_pads(self, widths: Floats) -> Floats:
        """Return the widths, with zero for each segment that has no path to a pad."""
        label = connected_components(self._graph(widths > 0, np.ones(widths.size)), directed=False)[1]
        label[self.skeleton.pads] = label[self.skeleton.pads[0]]
        return np.where(label[self.skeleton.sites[1]] == label[self.skeleton.pads[0]], widths, 0)

    def _least_useful(self, widths: Floats, gradients: Gradients, batch_fraction: float, is_over_budget: bool) -> Mask:
        """Select thin segments to prune. No other segment depends on them, and no two of them are neighbours."""
        skeleton, is_present = self.skeleton, widths > 0
        tree = minimum_spanning_tree(
            self._graph(is_present, 1 / (gradients.current + 1e-9 * (gradients.current.max() or 1))).tocsr()
        ).tocoo()
        degree = np.bincount(np.r_[tree.row, tree.col], minlength=skeleton.mesh.node_count)
        is_removable = (
            (degree[skeleton.sites] == 1).any(axis=0)
            & (skeleton.kept_widths == 0)
            & (widths <= 1.001 * self.min_width)
            & is_present
        )
        benefit_ratio = (gradients.gain * widths + gradients.collection / 2) / np.maximum(
            gradients.cost * widths, 1e-300
        )
        candidates = np.flatnonzero(is_removable & ((benefit_ratio < 1) | is_over_budget))
        candidates = candidates[np.argsort(benefit_ratio[candidates], kind="stable")][
            : int(np.ceil(batch_fraction * candidates.size))
        ]
        middles = skeleton.ends.mean(axis=1)
        near = KDTree(middles).query_ball_point(
            middles, 1.1 * np.maximum(skeleton.touching_width, skeleton.lengths / 2)
        )
        removed, is_protected = np.zeros((2, widths.size), dtype=bool)
        for index in candidates:
            if not is_protected[index]:
                orbit = np.flatnonzero(skeleton.orbits == skeleton.orbits[index])
                removed[orbit] = True
                is_protected[np.concatenate([near[image] for image in orbit])] = True
        return np.asarray(removed)
