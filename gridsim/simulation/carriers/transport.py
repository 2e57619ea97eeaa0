"""The flow of both carriers in a block, at any injection.

The bulk is quasi-neutral, and each carrier follows the gradient of its own quasi-Fermi potential:

    div(sigma_p grad psi_p) = -q (G - R),    div(sigma_n grad psi_n) = q (G - R)

The splitting psi_p - psi_n gives the densities, and with them the conductivities and the recombination.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.constants import ELEMENTARY_CHARGE, thermal_voltage
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.silicon import SiliconLaw
from gridsim.errors import SolveError
from gridsim.simulation.carriers.block import Block, Carrier
from gridsim.simulation.carriers.lattice import (
    Axis,
    Banded,
    Ideal,
    Lattice,
    Wiring,
    graded_lines,
    of_skins,
)

_MOST_STEPS = 25
_MOST_HALVINGS = 7
# Newton's method ends with a step of this many thermal voltages, which leaves an error of about half its square.
_LAST_STEP = 4e-3
# A step keeps at least this fraction of a density.
_LEAST_KEPT = 0.02


class State(NamedTuple):
    voltage: float
    current: float
    """The current density [A/m2] that the block delivers."""
    slope: float
    """Its derivative by the voltage."""
    potentials: Floats
    """Indexed [x, y, layer, carrier]. A conducting oxide is a layer of its own."""


@dataclass(frozen=True)
class Transport:
    """The equations of a block at one level of refinement."""

    block: Block
    level: int
    current_scale: float
    """The largest current density [A/m2] that will flow."""

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.of(self.block.plan, float(self.block.bulk.law.thickness), self.level, self.block.edge_size)

    @cached_property
    def depth(self) -> Axis:
        borders = 0.0, float(self.block.bulk.law.thickness)
        if steps := self.block.depth_steps:
            return Axis.of(borders, np.linspace(*borders, steps + 1))
        return Axis.of(borders, graded_lines(borders, self.block.depth_sizes, self.level))

    @cached_property
    def _oxides(self) -> list[int]:
        return [int(of_skins(face, lambda skin: skin.coupling_resistivity).any()) for face in self.block.faces]

    @cached_property
    def _numbers(self) -> Indices:
        """The number of each unknown, indexed [node of the plan, layer, carrier]."""
        shape = self.lattice.areas.size, self.depth.lines.size + sum(self._oxides), 2
        return np.arange(np.prod(shape)).reshape(shape)

    @cached_property
    def _in_bulk(self) -> Indices:
        return self._numbers[:, self._oxides[0] : self._oxides[0] + self.depth.lines.size]

    @cached_property
    def _unknowns(self) -> Indices:
        """The unknown of each carrier at each node of the bulk."""
        return self._in_bulk.reshape(-1, 2).T.copy()

    @cached_property
    def _links(self) -> tuple[Indices, Floats]:
        """The nodes at the ends of each link in the bulk, and its cross-section over its length."""
        lattice, depth = self.lattice, self.depth
        nodes = np.arange(self._unknowns.shape[1]).reshape(lattice.areas.size, -1)
        ends = np.hstack([nodes[lattice.ends].reshape(2, -1), [nodes[:, :-1].ravel(), nodes[:, 1:].ravel()]])
        sideways = np.outer(lattice.along_links(lattice.everywhere), depth.shares)
        return ends, np.append(sideways, np.outer(lattice.areas, depth.links))

    @cached_property
    def _wiring(self) -> Wiring:
        lattice, ideal = self.lattice, Ideal.of(self.block.plan, self.current_scale)
        ends, conductances, contacts = [], [], np.zeros((2, self._numbers.size))
        for face, side, has_oxide in zip(self.block.faces, (0, -1), self._oxides, strict=True):
            for carrier in Carrier:
                is_own = of_skins(face, lambda skin: skin.carrier == carrier and skin.conducts)  # noqa: B023
                unknowns = self._numbers[:, side, carrier]
                ends.append(unknowns[lattice.ends])
                conductances.append(lattice.along_links(is_own * of_skins(face, ideal.along)))
                through = of_skins(face, lambda skin: ideal.through(skin.contact_resistivity))
                contacts[carrier, unknowns] += lattice.at_nodes(is_own * through)
                if side:
                    ends.append(np.array([self._numbers[:, 0, carrier], unknowns]))
                    conductances.append(lattice.at_nodes(is_own * of_skins(face, lambda skin: skin.via_conductance)))
                if has_oxide:
                    through = of_skins(face, lambda skin: ideal.through(skin.coupling_resistivity))
                    coupling = lattice.at_nodes(is_own * through)
                    ends.append(np.array([unknowns, self._in_bulk[:, side, carrier]]))
                    conductances.append(coupling)
                    contacts[Carrier.ELECTRONS, unknowns[coupling == 0]] = 1.0  # This holds an unused unknown.
        is_used = np.concatenate(conductances) > 0
        return Wiring(np.hstack(ends)[:, is_used], np.concatenate(conductances)[is_used], *contacts)

    @cached_property
    def _surfaces(self) -> tuple[Indices, JunctionLaw]:
        """The nodes on both faces, and the law [A] of each."""
        nodes = np.arange(self._unknowns.shape[1]).reshape(self.lattice.areas.size, -1)[:, [0, -1]].T.ravel()
        factors = [np.array([[skin.recombination for skin in row] for row in face]) for face in self.block.faces]
        weights = [
            np.concatenate([self.lattice.at_nodes(own[..., path]) for own in factors])
            for path in range(len(self.block.paths))
        ]
        return nodes, JunctionLaw(tuple(path.scaled(own) for path, own in zip(self.block.paths, weights, strict=True)))

    @cached_property
    def _volumes(self) -> Floats:
        """Each node's volume over the wafer's thickness."""
        return np.outer(self.lattice.areas, self.depth.shares / self.depth.lines[-1]).ravel()

    @cached_property
    def _edge(self) -> Floats:
        """q S times each node's area on the recombining edge."""
        areas = np.zeros((*self.lattice.shape, self.depth.lines.size))
        areas[0] = np.outer(self.lattice.y.shares.sum(axis=1), self.depth.shares)
        return ELEMENTARY_CHARGE * self.block.edge_velocity * areas.ravel()

    @cached_property
    def _profiles(self) -> tuple[Floats, Floats]:
        """The share of each face's light that is absorbed at each depth."""
        (front, rear), lines = self.block.generation, self.depth.lines
        return front.shares(lines), rear.shares(lines[-1] - lines[::-1])[::-1]

    @cached_property
    def _generated(self) -> Floats:
        """The current [A] that 1 A/m2 on each face generates at each node."""
        lit = (self.lattice.at_nodes(of_skins(face, lambda skin: skin.lit)) for face in self.block.faces)
        return np.array([np.outer(areas, profile).ravel() for areas, profile in zip(lit, self._profiles, strict=True)])

    @cached_property
    def _equations(self) -> Banded:
        holes, electrons = unknowns = self._unknowns
        start, end = self._links[0]
        rows, columns = [holes, electrons, holes, electrons], [holes, electrons, electrons, holes]
        for own in unknowns:
            at_ends = [own[start], own[end], holes[start], electrons[start], holes[end], electrons[end]]
            rows += [own[start]] * 6 + [own[end]] * 6
            columns += at_ends * 2
        of_wiring = self._wiring.places
        order = self._numbers[self.lattice.banded_order].ravel()
        return Banded(np.concatenate([*rows, of_wiring[0]]), np.concatenate([*columns, of_wiring[1]]), order)

    @cached_property
    def _is_on_junction(self) -> Mask:
        """Whether the minority carriers at each node of the bulk are tied to a skin."""
        wiring = self._wiring
        is_tied = wiring.to_positive + wiring.to_negative > 0
        is_tied[wiring.ends] = True
        return np.asarray(is_tied[self._unknowns[self.block.bulk.majority.other]])

    def recombination(self, splitting: Floats) -> tuple[Floats, Floats]:
        """Return the current [A] that recombines at each node of the bulk, and its derivative by the splitting."""
        law = self.block.bulk.law
        currents, slopes = (self._volumes * each for each in law.respond(splitting)[:2])
        nodes, of_surfaces = self._surfaces
        for total, own in zip((currents, slopes), of_surfaces.dark_response(splitting[nodes]), strict=False):
            total[nodes] += own
        if self.block.edge_velocity:
            at_edge = edge_recombination(law, splitting)
            currents += self._edge * at_edge[0]
            slopes += self._edge * at_edge[1]
        return currents, slopes

    def _flows(self, potentials: Floats, minority: Floats, rate: Floats) -> tuple[Floats, list[Floats]]:
        """Return the current out of each unknown through the bulk, and the entries of its derivative."""
        (start, end), shapes = self._links
        bulk, outflow, entries = self.block.bulk, np.zeros_like(potentials), []
        for carrier, own in zip(Carrier, self._unknowns, strict=True):
            density = minority + bulk.law.doping * (carrier == bulk.majority)
            growth = rate * minority / density
            mean, of_start = _logarithmic_mean(density[start], density[end])
            conductance = (ELEMENTARY_CHARGE * bulk.mobilities[carrier]) * shapes * mean
            current = conductance * (potentials[own[start]] - potentials[own[end]])
            outflow += np.bincount(own[start], current, outflow.size) - np.bincount(own[end], current, outflow.size)
            by_start = current * of_start * growth[start]
            by_end = current * (1 - of_start) * growth[end]
            at_ends = [conductance, -conductance, by_start, -by_start, by_end, -by_end]
            entries += [*at_ends, *(-each for each in at_ends)]
        return outflow, entries

    def _entries(self, slopes: Floats, of_flows: list[Floats]) -> Floats:
        return np.concatenate([slopes, slopes, -slopes, -slopes, *of_flows, self._wiring.entries])

    def collection(self, state: State, face: int) -> Floats:
        """Return the part of a weak beam's current that reaches the terminals, by one adjoint solve, indexed [x, y]."""
        (holes, electrons), potentials = self._unknowns, state.potentials.ravel()
        splitting = self.splitting(state).ravel()
        slopes = self.recombination(splitting)[1]
        entries = self._flows(potentials, *self.block.bulk.law.minority_density(splitting))[1]
        drawn = np.zeros(potentials.size)
        drawn[holes], drawn[electrons] = slopes, -slopes
        lost = self._equations.solve_transposed(self._entries(slopes, entries), drawn)
        return np.asarray((1 - lost[holes] + lost[electrons]).reshape(*self.lattice.shape, -1) @ self._profiles[face])

    @np.errstate(all="ignore")
    def _newton(self, start: State, light: tuple[float, float], voltage: float | None, current: float) -> State | None:
        """Solve at a voltage or, if that is None, at a current density. Return None if that does not converge."""
        bulk, wiring, area = self.block.bulk, self._wiring, self.lattice.areas.sum()
        holes, electrons = self._unknowns
        generated = np.array(light) @ self._generated
        potentials, terminal = start.potentials.ravel().copy(), start.voltage
        for _ in range(_MOST_STEPS):
            splitting = potentials[holes] - potentials[electrons]
            minority, rate = bulk.law.minority_density(splitting)
            drawn, slopes = self.recombination(splitting)
            residual, entries = self._flows(potentials, minority, rate)
            residual += wiring.outflow(potentials, terminal)
            residual[holes] += drawn - generated
            residual[electrons] -= drawn - generated
            values = self._entries(slopes, entries)
            step, response = self._equations.solve(values, np.array([-residual, wiring.to_positive]))

            slope = -float(slopes @ (response[holes] - response[electrons])) / area
            delivered = float(np.sum(generated - drawn) - slopes @ (step[holes] - step[electrons])) / area
            move = np.divide(current - delivered, slope) if voltage is None else voltage - terminal
            if voltage is None:
                move = np.clip(move, -0.1, 0.1)
            step += move * response
            terminal += float(move)
            change = step[holes] - step[electrons]
            if not np.isfinite(step).all():
                return None
            potentials += step
            if np.abs(change).max() < _LAST_STEP * bulk.law.thermal_voltage:
                shape = start.potentials.shape
                return State(terminal, delivered + slope * float(move), slope, potentials.reshape(shape))

            # Diffusion is linear in the density, and not in the potential. Only a skin follows the potential.
            in_density = np.log(np.maximum(1 + rate * change, _LEAST_KEPT)) / rate
            self._add_to_splitting(potentials, np.where(self._is_on_junction & (change < 0), 0, in_density - change))
        return None

    def at_voltage(self, voltage: float, start: State, light: tuple[float, float] | None = None) -> State:
        return self._approach(start, light or self.block.photocurrents, voltage, 0.0, _MOST_HALVINGS)

    def at_current(self, current: float, start: State, light: tuple[float, float] | None = None) -> State:
        return self._approach(start, light or self.block.photocurrents, None, current, _MOST_HALVINGS)

    def _approach(
        self, start: State, light: tuple[float, float], voltage: float | None, current: float, halvings: int
    ) -> State:
        if state := self._newton(start, light, voltage, current):
            return state
        if not halvings:
            raise SolveError(f"the carriers in the wafer did not converge, at a temperature of {self._kelvin:.0f} K")
        halfway = None if voltage is None else (voltage + start.voltage) / 2
        middle = self._approach(start, light, halfway, (current + start.current) / 2, halvings - 1)
        return self._approach(middle, light, voltage, current, halvings - 1)

    @property
    def _kelvin(self) -> float:
        return float(self.block.bulk.law.thermal_voltage / thermal_voltage(1.0))

    def generated(self, light: tuple[float, float]) -> float:
        """Return the mean current density [A/m2] that the light generates."""
        return float(np.array(light) @ self._generated.sum(axis=1) / self.lattice.areas.sum())

    def open_circuit(self, light: tuple[float, float]) -> State:
        """Solve from the state in which the carriers are spread evenly."""
        area = self.lattice.areas.sum()
        surfaces = self._surfaces[1]
        lumped = JunctionLaw.summed([(surfaces, np.full(2 * self.lattice.areas.size, 1 / area))], sum(light))
        lumped = replace(lumped, paths=(*lumped.paths, self.block.bulk.law))
        voltage = float(lumped.voltage_at(np.array([self.generated(light)]))[0][0])
        potentials = np.zeros((*self.lattice.shape, *self._numbers.shape[1:]))
        potentials[..., Carrier.HOLES] = voltage
        even = self.at_voltage(voltage, State(voltage, 0.0, 0.0, potentials), light)
        return self.at_current(0.0, even, light)

    def under_own_light(self, voltage: float) -> State:
        return self.at_voltage(voltage, self.open_circuit(self.block.photocurrents))

    def refined(self, coarser: "Transport", state: State, light: tuple[float, float]) -> State:
        """Solve at the voltage of a state of the same block at a lower level."""
        solved = self._newton(self._interpolated(coarser, state), light, state.voltage, 0.0)
        return solved or self.at_voltage(state.voltage, self.open_circuit(light), light)

    def _interpolated(self, coarser: "Transport", state: State) -> State:
        axes = (self.lattice.x, coarser.lattice.x), (self.lattice.y, coarser.lattice.y), (self.depth, coarser.depth)
        along_x, along_y, in_bulk = (old.interpolation(new.lines) for new, old in axes)
        in_depth = block_diag(np.eye(self._oxides[0]), in_bulk, np.eye(self._oxides[1]))

        def spread(values: Floats, in_depth: Floats) -> Floats:
            for weights in (along_x, along_y, in_depth):
                values = np.tensordot(values, weights, (0, 1))
            return values

        potentials = np.moveaxis(spread(state.potentials, in_depth), 0, -1).copy()
        # Beside the junction at short circuit, it is the density that is linear.
        scale = self.block.bulk.law.thermal_voltage
        splitting = scale * np.log(spread(np.exp(coarser.splitting(state) / scale), in_bulk))
        refined = state._replace(potentials=potentials)
        self._add_to_splitting(
            potentials.ravel(), (splitting - self.splitting(refined)).ravel() * ~self._is_on_junction
        )
        return refined

    def _add_to_splitting(self, potentials: Floats, change: Floats) -> None:
        minority = self.block.bulk.majority.other
        potentials[self._unknowns[minority]] += change if minority == Carrier.HOLES else -change

    def in_bulk(self, state: State) -> Floats:
        """Return the quasi-Fermi potentials [V], indexed [carrier, x, y, depth]."""
        return state.potentials.ravel()[self._unknowns].reshape(2, *self.lattice.shape, -1)

    def splitting(self, state: State) -> Floats:
        holes, electrons = self.in_bulk(state)
        return np.asarray(holes - electrons)


def edge_recombination(law: SiliconLaw, splitting: Floats) -> tuple[Floats, Floats]:
    """Return (n p - ni^2) / (n + p) for a level at mid-gap, and its derivative by the splitting."""
    minority, rate = law.minority_density(splitting)
    at_rest = law.minority_density(np.zeros(1))[0]
    total = law.doping + 2 * minority
    value = (minority - at_rest) * (law.doping + minority + at_rest) / total
    return value, rate * minority * (1 - 2 * value / total)


def _logarithmic_mean(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return the mean that makes a link exact for diffusion, and the first density's share in its relative change."""
    ratio = np.log(first / second)
    is_near = np.abs(ratio) < 1e-4
    safe = np.where(is_near, 1, ratio)
    grown = np.expm1(safe)
    mean = np.where(is_near, (first + second) / 2, second * grown / safe)
    return mean, np.where(is_near, 0.5, 1 + 1 / grown - 1 / safe)
