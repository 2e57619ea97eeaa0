"""A block as the network sees it: two sheets, with a junction between them at each place."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.cell.junctions.calibration import Calibration
from gridsim.circuit.laws.junction import MODULATED, JunctionLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.silicon import SiliconLaw
from gridsim.errors import SolveError
from gridsim.simulation.carriers.block import Face, Plan, Skin
from gridsim.simulation.carriers.curve import Points
from gridsim.simulation.carriers.lattice import Banded, Ideal, Lattice, Wiring, of_skins

# The sheets have no depth, so a fine mesh costs little.
_LEVEL = 8
_MOST_STEPS = 80
_LAST_STEP, _LONGEST_RISE = 1e-5, 0.08  # V
_FLOODING = 1e3  # times the largest current of the points
_NOT_CONVERGED = "the sheets of the wafer's cross-section did not converge"


@dataclass(frozen=True)
class Sheets:
    plan: Plan
    faces: tuple[Face, Face]
    """The sheet of the positive terminal, and that of the negative one."""
    paths: tuple[Law, ...]
    wafer: SiliconLaw
    edge: Law | None = None
    """The law of a recombining edge at the lowest x, per metre."""


class Solution(NamedTuple):
    potentials: Floats
    currents: Floats
    derivatives: Floats
    """Of each current by the resistance, the collection of both faces, the knee, and each coefficient of the shift."""


@dataclass(frozen=True)
class SheetEquations:
    """The sheets at all of some points, which are solved together."""

    sheets: Sheets
    points: Points
    level: int = _LEVEL

    @cached_property
    def _lattice(self) -> Lattice:
        thickness = float(self.sheets.wafer.thickness)
        return Lattice.of(self.sheets.plan, thickness, self.level, thickness if self.sheets.edge else np.inf)

    @cached_property
    def _unknowns(self) -> Indices:
        """Indexed [point, node, sheet]."""
        return np.arange(self.points.voltages.size * self._lattice.areas.size * 2).reshape(
            self.points.voltages.size, -1, 2
        )

    @cached_property
    def _wiring(self) -> Wiring:
        lattice, count = self._lattice, self.points.voltages.size
        ideal = Ideal.of(self.sheets.plan, self.points.scale)
        along = np.array([lattice.along_links(of_skins(face, ideal.along)) for face in self.sheets.faces])
        contacts = np.zeros((2, *self._unknowns.shape))
        for sheet, face in enumerate(self.sheets.faces):
            through = of_skins(face, lambda skin: ideal.through(skin.contact_resistivity))
            contacts[sheet, ..., sheet] = lattice.at_nodes(through)
        ends = np.moveaxis(self._unknowns[:, lattice.ends], 1, 0).reshape(2, -1)
        return Wiring(ends, np.tile(along.T.ravel(), count), *contacts.reshape(2, -1))

    @cached_property
    def _patch_areas(self) -> Floats:
        """Indexed [patch along x, patch along y, node]."""
        lattice = self._lattice
        areas: Floats = np.einsum("ai,bj->ijab", lattice.x.shares, lattice.y.shares)
        return areas.reshape(*lattice.everywhere.shape, -1)

    @cached_property
    def _branches(self) -> tuple[Indices, Floats, list[tuple[Skin, Skin]]]:
        """The node, the area and the two skins of each branch. Each patch has its own, as in the network."""
        areas, (upper, lower) = self._patch_areas, self.sheets.faces
        *patches, nodes = np.nonzero(areas)
        return nodes, areas[areas > 0], [(upper[i][j], lower[i][j]) for i, j in zip(*patches, strict=True)]

    @cached_property
    def _paths(self) -> tuple[Law, ...]:
        factors = np.array([[skin.recombination for skin in pair] for pair in self._branches[2]]).sum(axis=1).T
        return *(path.scaled(own) for path, own in zip(self.sheets.paths, factors, strict=True)), self.sheets.wafer

    @cached_property
    def _light(self) -> Floats:
        """What each branch generates at each point."""
        return np.asarray(self.points.photocurrents @ np.array([[a.lit, b.lit] for a, b in self._branches[2]]).T)

    @cached_property
    def _ends(self) -> Indices:
        return np.moveaxis(self._unknowns[:, self._branches[0]], -1, 0)

    @cached_property
    def _equations(self) -> Banded:
        upper, lower = self._ends.reshape(2, -1)
        rows, columns = self._wiring.places
        rows, columns = np.r_[upper, lower, upper, lower, rows], np.r_[upper, lower, lower, upper, columns]
        return Banded(rows, columns, self._unknowns[:, self._lattice.banded_order].ravel())

    def _step(self, potentials: Floats, forward: Floats, conductance: Floats) -> Floats:
        """Return Newton's step and the response to the terminal voltage, given the branches' current densities."""
        wiring, areas = self._wiring, self._branches[1]
        residual = wiring.outflow(potentials, np.repeat(self.points.voltages, self._unknowns[0].size))
        for sign, end in zip((1, -1), self._ends, strict=True):
            residual += sign * np.bincount(end.ravel(), (areas * forward).ravel(), residual.size)
        slopes = (areas * conductance).ravel()
        values = np.concatenate([slopes, slopes, -slopes, -slopes, wiring.entries])
        return self._equations.solve(values, np.array([-residual, wiring.to_positive]))

    def _with_edge(self, voltages: Floats, forward: Floats, conductance: Floats) -> tuple[Floats, Floats]:
        """Return the branches' current densities and conductances, with those of any edge on the first."""
        if self.sheets.edge is None:
            return forward, conductance
        per_area = np.zeros(voltages.shape[1])
        per_area[0] = self._lattice.y.shares.sum() / self._branches[1][0]
        current, slope, _ = self.sheets.edge.respond(voltages[:, :1])
        return forward + current * per_area, conductance + slope * per_area

    def _across(self, potentials: Floats) -> Floats:
        return np.asarray(potentials[self._ends[0]] - potentials[self._ends[1]])

    @cached_property
    def _highest_voltage(self) -> float:
        """That of the points, unless so much of it drops in the contacts that it would flood the wafer."""
        flooding = np.array([_FLOODING * np.abs(self.points.currents).max()])
        return float(min(self.points.voltages.max(), self.sheets.wafer.voltage_at(flooding)[0]))

    def _start(self) -> Floats:
        """Return the potentials of evenly spread currents, as far as they keep below the highest voltage."""
        potentials = np.zeros(self._unknowns.shape)
        potentials[..., 0] = self.points.voltages[:, None]
        even = np.broadcast_to(-self.points.currents.clip(0)[:, None], self._light.shape)
        potentials += self._step(potentials.ravel(), even, 0 * even)[0].reshape(potentials.shape)
        potentials[..., 0] = np.minimum(potentials[..., 0], potentials[..., 1] + self._highest_voltage)
        return potentials.ravel()

    @np.errstate(all="ignore")
    def solve(self, calibration: Calibration, start: Solution | None = None) -> Solution:
        """The `calibration` must have one collection for both faces."""
        correction = calibration.correction
        assert correction
        law = JunctionLaw(self._paths, {MODULATED: calibration.resistance}, correction=correction)
        light = calibration.collection[0] * self._light
        potentials = start.potentials if start else self._start()
        for _ in range(_MOST_STEPS):
            voltages = self._across(potentials)
            forward, conductance, _ = law.respond(voltages, light)
            drawn, slopes = self._with_edge(voltages, forward, conductance)
            step, response = self._step(potentials, drawn, slopes)
            change = self._across(step)
            if not np.isfinite(change).all():
                raise SolveError(_NOT_CONVERGED)
            if np.abs(change).max() < _LAST_STEP:
                break
            # A step may rise freely up to the highest voltage.
            room = np.maximum(self._highest_voltage - voltages, 0) + _LONGEST_RISE
            damping = 1 / np.maximum(change / room, 1).max(axis=1)
            potentials = potentials + step * np.repeat(damping, self._unknowns[0].size)
        else:
            raise SolveError(_NOT_CONVERGED)

        weights = self._branches[1] / self._lattice.areas.sum()
        resistance = law.series_at(voltages, light)[MODULATED]
        inner = voltages - resistance * forward
        shifted = correction.shifted(inner)
        ratio, rate, _ = correction.relative_resistance(shifted)
        passed = 1 - resistance * conductance
        by_shift = -conductance / shifted.first * correction.basis(inner)
        by_knee = -calibration.resistance * rate / shifted.first * conductance * forward
        local = np.array([conductance * ratio * forward, passed * self._light, by_knee, *by_shift])
        # By reciprocity, the response is also the part of a branch's current that reaches the terminal.
        derivatives = (local * self._across(response)) @ weights
        return Solution(potentials + step, -(drawn + slopes * change) @ weights, derivatives.T)
