"""The finite volumes of a block: lines that are graded towards the borders of its patches, and a banded solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dgbsv, dgbtrf, dgbtrs

from gridsim.base.arrays import Floats, Indices
from gridsim.simulation.carriers.block import Face, Plan, Skin, corner_size

# At level 1, each step is exp(this) times the one before, and a stretch also has the second number of even steps.
_GROWTH, _EVEN_STEPS = 1.07, 1.9
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 401))) / 2


def graded_lines(borders: Sequence[float], sizes: Sequence[float], level: int) -> Floats:
    """Return lines through all borders. Each level has that many times the steps of level 1, on one smooth map.

    Within its `size` of a border, the distance grows as the square of the line's number. That keeps the error of
    second order at the corner of a contact, where the current density is singular. An infinite size is no corner.
    """
    lines = [np.array(borders[:1])]
    for (start, stop), (first, last) in zip(pairwise(borders), pairwise(sizes), strict=True):
        distances = (stop - start) * _SAMPLES
        rising, falling = (np.arcsinh(np.sqrt(distances / size)) for size in (first, last))
        if np.isfinite([first, last]).all():
            # Each half of the stretch follows its nearer end.
            rising, falling = (each - each[-1] * _SAMPLES / 2.5 for each in (rising, falling))
        progress = 2 / _GROWTH * (rising + falling[-1] - falling[::-1])
        progress += _EVEN_STEPS * _SAMPLES * ((stop - start) / (borders[-1] - borders[0])) ** 0.5
        count = level * int(np.ceil(progress[-1]))
        lines.append(start + np.interp(np.linspace(0, progress[-1], count + 1)[1:], progress, distances))
    return np.concatenate(lines)


@dataclass(frozen=True)
class Axis:
    """The nodes along one axis, each with the length of its control volume in each patch."""

    lines: Floats
    shares: Floats
    """With the shape (nodes, patches)."""
    links: Floats
    """The reciprocal of each step's length within its own patch, with the shape (nodes - 1, patches)."""

    @classmethod
    def of(cls, borders: Sequence[float], lines: Floats, is_round: bool = False) -> "Axis":
        if lines.size == 1:
            return cls(lines, np.array([[borders[-1] - borders[0]]]), np.zeros((0, 1)))
        steps, middles = np.diff(lines), (lines[:-1] + lines[1:]) / 2
        patches = np.eye(len(borders) - 1)[np.searchsorted(borders, middles) - 1]

        def girth(fraction: float) -> Floats:
            return (lines[:-1] + fraction * steps) / lines[-1] if is_round else np.ones_like(steps)

        shares = np.zeros((lines.size, len(borders) - 1))
        shares[:-1] += patches * (girth(0.25) * steps / 2)[:, None]
        shares[1:] += patches * (girth(0.75) * steps / 2)[:, None]
        return cls(lines, shares, patches * (girth(0.5) / steps)[:, None])

    def interpolation(self, lines: Floats) -> Floats:
        """Return the matrix that takes values on this axis to other lines."""
        return np.column_stack([np.interp(lines, self.lines, row) for row in np.eye(self.lines.size)])


@dataclass(frozen=True)
class Lattice:
    """The nodes of a block's plan, which are numbered with y running fastest."""

    x: Axis
    y: Axis

    @classmethod
    def of(cls, plan: Plan, thickness: float, level: int, edge_size: float = np.inf) -> "Lattice":
        def axis(borders: tuple[float, ...], first: float, is_round: bool) -> Axis:
            if len(borders) == 2 and np.isinf(first):
                return Axis.of(borders, np.array(borders[:1]))
            size = max(corner_size(borders, thickness), plan.finest)
            sizes = (first, *[size] * (len(borders) - 2), np.inf)
            return Axis.of(borders, graded_lines(borders, sizes, level), is_round)

        return cls(axis(plan.x, edge_size, plan.is_round), axis(plan.y, np.inf, False))

    @property
    def shape(self) -> tuple[int, int]:
        return self.x.lines.size, self.y.lines.size

    @cached_property
    def ends(self) -> Indices:
        """The nodes at the ends of each link, with the shape (2, links)."""
        nodes = np.arange(np.prod(self.shape)).reshape(self.shape)
        return np.array([np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])])

    @cached_property
    def banded_order(self) -> Indices:
        """The nodes, with the shorter axis running fastest."""
        nodes = np.arange(np.prod(self.shape)).reshape(self.shape)
        return (nodes.T if self.shape[1] > self.shape[0] else nodes).ravel()

    def at_nodes(self, of_patches: Floats) -> Floats:
        """Return the integral over each node's area of a value that each patch has."""
        return np.asarray(self.x.shares @ of_patches @ self.y.shares.T).ravel()

    def along_links(self, of_patches: Floats) -> Floats:
        """Return the conductance of each link, given the sheet conductance of each patch."""
        return np.append(self.x.links @ of_patches @ self.y.shares.T, self.x.shares @ of_patches @ self.y.links.T)

    @cached_property
    def everywhere(self) -> Floats:
        return np.ones((self.x.shares.shape[1], self.y.shares.shape[1]))

    @cached_property
    def areas(self) -> Floats:
        return self.at_nodes(self.everywhere)


def of_skins(face: Face, value: Callable[[Skin], float]) -> Floats:
    return np.array([[value(skin) for skin in row] for row in face], dtype=float)


class Banded:
    """Linear equations whose entries keep their places. Entries at one place add up."""

    def __init__(self, rows: Indices, columns: Indices, order: Indices) -> None:
        """The `order` of all unknowns is one in which those of an equation lie close together."""
        self._order, self._ranks = order, np.argsort(order)
        rows, columns = self._ranks[rows], self._ranks[columns]
        self._rows, self._size = rows, order.size
        self._width = int(np.abs(rows - columns).max())
        self._places = columns * (3 * self._width + 1) + 2 * self._width + rows - columns

    def _scaled(self, values: Floats) -> tuple[Floats, Floats]:
        """The conductances span twenty decades, so the pivots are chosen among equations of one scale."""
        scales = 1 / np.bincount(self._rows, np.abs(values), self._size)
        bands = np.bincount(self._places, values * scales[self._rows], self._size * (3 * self._width + 1))
        return np.asarray(bands, dtype=float).reshape(self._size, -1).T, scales

    def solve(self, values: Floats, right_sides: Floats) -> Floats:
        """Return the solution for each row of `right_sides`. It is not finite if the equations are singular."""
        bands, scales = self._scaled(values)
        scaled = (right_sides[:, self._order] * scales).T
        *_, solution, failure = dgbsv(self._width, self._width, bands, scaled, True, True)
        return np.asarray(solution[self._ranks].T * (np.nan if failure else 1))

    def solve_transposed(self, values: Floats, right_side: Floats) -> Floats:
        bands, scales = self._scaled(values)
        factors, pivots, _ = dgbtrf(bands, self._width, self._width)
        solution = dgbtrs(factors, self._width, self._width, right_side[self._order], pivots, trans=1)[0]
        return np.asarray((scales * solution)[self._ranks])


@dataclass(frozen=True)
class Wiring:
    """Resistors between unknowns, and the contacts from unknowns to the two terminals."""

    ends: Indices
    conductances: Floats
    to_positive: Floats
    to_negative: Floats

    @property
    def places(self) -> tuple[Indices, Indices]:
        start, end = self.ends
        every = np.arange(self.to_positive.size)
        return np.concatenate([start, end, start, end, every]), np.concatenate([start, end, end, start, every])

    @cached_property
    def entries(self) -> Floats:
        links = self.conductances
        return np.concatenate([links, links, -links, -links, self.to_positive + self.to_negative])

    def outflow(self, potentials: Floats, voltage: Floats | float) -> Floats:
        start, end = self.ends
        currents = self.conductances * (potentials[start] - potentials[end])
        along = np.bincount(start, currents, potentials.size) - np.bincount(end, currents, potentials.size)
        return np.asarray(along + self.to_positive * (potentials - voltage) + self.to_negative * potentials)


@dataclass(frozen=True)
class Ideal:
    """The resistances that stand for ideal conductors. Smaller ones would only add round-off."""

    resistivity: float
    length: float

    @classmethod
    def of(cls, plan: Plan, current_density: float) -> "Ideal":
        return cls(1e-8 / current_density, plan.x[-1] - plan.x[0])

    def along(self, skin: Skin) -> float:
        return 1 / max(skin.sheet_resistance, 30 * self.resistivity / self.length**2)

    def through(self, resistivity: float) -> float:
        return 1 / max(resistivity, self.resistivity)
