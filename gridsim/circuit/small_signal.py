"""The response of a solved network to a small signal on its terminals or on its light, at any frequency.

A branch with the inner voltage u, the admittance y = g + s C and the series resistance R obeys

    du = (dV + R dP) / (t + R y),    dJ = (y dV - t dP) / (t + R y)

where dP is the change of its photocurrent, and t = 1 + J dR/du. The network is factorised at a real s0. At any other s
the capacitors draw a further (s - s0) C du, which acts as a photocurrent, and a few dozen steps of Arnoldi's method
give that for a whole band of frequencies.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from gridsim.base.arrays import Floats, Value
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.laws.storage import Storage
from gridsim.circuit.network import Network
from gridsim.circuit.solver.direct import factorise, factorise_unsymmetric
from gridsim.circuit.solver.equations import Equations
from gridsim.errors import SolveError

Phasors = NDArray[np.complex128]

# One factorisation serves the frequencies within this many decades.
_BAND_DECADES = 3
_ACCURACY = 1e-7
_STEPS_BETWEEN_CHECKS, _MOST_STEPS = 4, 300
_TEST_POINTS = 2j * np.logspace(-_BAND_DECADES / 2, _BAND_DECADES / 2, 7) / 2


class Linear(NamedTuple):
    """The small-signal values of each branch, per area."""

    area: Floats
    conductance: Floats
    capacitance: Floats
    resistance: Floats
    stiffness: Floats
    """The factor t."""
    photocurrent: Floats
    emission: Floats
    """The coupled photocurrent that a volt more of the inner voltage gives."""


@dataclass(frozen=True)
class _Reduced:
    """The terminal current for one source, as a rational function of s - s0."""

    at_shift: float
    hessenberg: Floats
    outputs: Floats

    def at(self, offsets: Phasors) -> Phasors:
        size = self.outputs.size
        if not size:
            return self.at_shift + 0 * offsets
        matrices = np.eye(size) + offsets[:, None, None] * self.hessenberg
        states = np.linalg.solve(matrices, np.eye(size)[:, :1])[..., 0]
        return np.asarray(self.at_shift - offsets * (states @ self.outputs))


class _Shifted:
    """The network, factorised at one real s."""

    def __init__(self, equations: Equations, linear: Linear, coupling: csr_array | None, shift: float) -> None:
        self._equations, self._linear, self._coupling, self.shift = equations, linear, coupling, shift
        admittance = linear.conductance + shift * linear.capacitance
        passed = 1 / (linear.stiffness + linear.resistance * admittance)
        self._by_voltage = linear.area * passed * admittance
        self._by_light = linear.area * passed * linear.stiffness
        self._to_inner = term = csr_array(diags_array(passed))
        matrix = equations.jacobian(self._by_voltage)
        if coupling is None:
            self._solve = factorise(matrix)
            return
        # The light only passes downwards, so this series ends with the last subcell.
        onwards = csr_array(diags_array(passed * linear.resistance) @ coupling)
        for _ in equations.subcells[1:]:
            term = csr_array(onwards @ term)
            self._to_inner = csr_array(self._to_inner + term)
        added = equations.to_nodes @ diags_array(self._by_light) @ coupling @ self._to_inner @ equations.incidence
        self._solve = factorise_unsymmetric(csr_array(matrix - added)).solve if equations.size else np.copy

    def _flows(self, voltages: Floats, light: Floats) -> tuple[Floats, Floats]:
        inner = np.asarray(self._to_inner @ (voltages + self._linear.resistance * light))
        if self._coupling is not None:
            light = light + self._coupling @ inner
        return inner, self._by_voltage * voltages - self._by_light * light

    def solve(self, voltage: float, light: Floats) -> tuple[Floats, Floats, float]:
        """Return the unknowns, the inner voltages and the generated current for these changes."""
        equations = self._equations
        unknowns = -self._solve(equations.to_nodes @ self._flows(voltage * equations.dv_dterminal, light)[1])
        inner, currents = self._flows(equations.branch_voltages(unknowns, voltage), light)
        return unknowns, inner, -float(currents @ equations.dv_dterminal)

    @cached_property
    def to_voltage(self) -> _Reduced:
        return self._reduced(1.0, np.zeros_like(self._linear.area))

    @cached_property
    def to_light(self) -> _Reduced:
        return self._reduced(0.0, self._linear.photocurrent)

    def _reduced(self, voltage: float, light: Floats) -> _Reduced:
        capacitance = self._linear.capacitance
        weights = capacitance * self._linear.area
        _, vector, current = self.solve(voltage, light)
        first = norm = math.sqrt(vector @ (weights * vector))
        basis, hessenberg, outputs = [], np.zeros((_MOST_STEPS + 1, _MOST_STEPS)), []
        offsets, last = self.shift * (_TEST_POINTS - 1), np.zeros(_TEST_POINTS.size, dtype=complex)
        if not first:
            return _Reduced(current, np.empty((0, 0)), np.empty(0))
        for step in range(_MOST_STEPS):
            basis.append(vector / norm)
            _, vector, output = self.solve(0.0, capacitance * basis[-1])
            outputs.append(first * output)
            for number, earlier in enumerate(basis):
                hessenberg[number, step] = earlier @ (weights * vector)
                vector -= hessenberg[number, step] * earlier
            hessenberg[step + 1, step] = norm = math.sqrt(vector @ (weights * vector))
            is_exhausted = norm * self.shift < 1e-12
            if is_exhausted or step % _STEPS_BETWEEN_CHECKS == 1:
                reduced = _Reduced(current, hessenberg[: step + 1, : step + 1].copy(), np.array(outputs))
                values = reduced.at(offsets)
                if is_exhausted or (np.abs(values - last) <= _ACCURACY * (np.abs(values) + 1e-3 * abs(current))).all():
                    return reduced
                last = values
        raise SolveError(f"the response near {self.shift / (2 * math.pi):.2g} Hz did not converge")


class SmallSignal:
    def __init__(self, equations: Equations, potentials: Floats, highest: float = 1.0) -> None:
        """The bands of frequency are laid out so that one ends at `highest` [Hz]."""
        self._equations, self.highest = equations, highest
        self.network = with_coupled_light(equations.network, potentials)
        self._potentials = potentials
        self.linear = Linear(*map(np.concatenate, zip(*self._groups(), strict=True)))
        self._bands: dict[int, _Shifted] = {}

    def _groups(self) -> Iterator[Linear]:
        equations = self._equations
        for group, own in zip(self.network.branches, equations.network.branches, strict=True):
            flow, law = branch_flow(group, self._potentials), group.law
            inner = flow.inner_voltage
            conductance = law.dark_response(inner).conductance
            stiffness: Value = 1.0
            if law.correction:
                stiffness = (
                    1 - law.modulated_resistance * law.correction.resistance_at(inner).first * flow.current_density
                )
            values = (
                group.area,
                conductance if group.loss else np.maximum(conductance, equations.least_conductance),
                law.capacitance(inner),
                flow.slope_resistance,
                stiffness,
                own.photocurrent,
                own.emission.dark_response(inner).conductance if own.emission else 0.0,
            )
            yield Linear(*np.broadcast_arrays(*values))

    @cached_property
    def _coupling(self) -> csr_array | None:
        """The matrix from the inner voltages to the coupled photocurrent densities."""
        subcells, size = self._equations.subcells, self.linear.area.size
        if not subcells:
            return None
        total, every = csr_array((size, size)), csr_array(diags_array(np.ones(size)))
        emitted = csr_array(diags_array(self.linear.emission * self.linear.area))
        for above, below in pairwise(subcells):
            if below.spreading is not None and below.gathering is not None:
                total += every[below.branches].T @ (below.spreading @ below.gathering) @ emitted[above.branches]
        return csr_array(total)

    def at_real(self, shift: float) -> _Shifted:
        return _Shifted(self._equations, self.linear, self._coupling, shift)

    def _by_band(self, frequencies: Floats) -> Iterator[tuple[_Shifted, NDArray[np.bool_], Phasors]]:
        numbers = np.floor(np.log10(self.highest / frequencies) / _BAND_DECADES + 1e-9).astype(int)
        for number in np.unique(numbers).tolist():
            if number not in self._bands:
                middle = self.highest * 10 ** (-_BAND_DECADES * (number + 0.5))
                self._bands[number] = self.at_real(2 * math.pi * middle)
            band, is_within = self._bands[number], numbers == number
            yield band, is_within, 2j * math.pi * frequencies[is_within] - band.shift

    def impedance(self, frequencies: Floats) -> Phasors:
        """Return Z [ohm] between the terminals at each frequency [Hz]."""
        admittance = np.empty(frequencies.size, dtype=complex)
        for band, is_within, offsets in self._by_band(frequencies):
            admittance[is_within] = -band.to_voltage.at(offsets)
        return np.reciprocal(admittance)

    def light_response(self, frequencies: Floats, load: float) -> Phasors:
        """Return the current [A] into a load [ohm], over the relative depth to which all the light is modulated."""
        currents = np.empty(frequencies.size, dtype=complex)
        for band, is_within, offsets in self._by_band(frequencies):
            currents[is_within] = band.to_light.at(offsets) / (1 - load * band.to_voltage.at(offsets))
        return currents

    def steady_light_response(self, load: float) -> float:
        steady, unlit = self._steady, np.zeros_like(self.linear.area)
        return steady.solve(0.0, self.linear.photocurrent)[2] / (1 - load * steady.solve(1.0, unlit)[2])

    @cached_property
    def _steady(self) -> _Shifted:
        return self.at_real(0.0)

    def totals(self) -> tuple[Floats, Floats]:
        """Return the conductance [S] and the capacitance [F] of all junctions at each depth between the terminals."""
        return self._by_depth(self.linear.conductance), self._by_depth(self.linear.capacitance)

    def stored_in_paths(self) -> Floats:
        """Return the part [F] of each of those capacitances that the paths have of their own."""
        own = []
        for group in self.network.junctions:
            law = replace(group.law, storage=Storage())
            own.append(law.capacitance(branch_flow(group, self._potentials).inner_voltage))
        return self._by_depth(np.concatenate(own))

    def _by_depth(self, densities: Floats) -> Floats:
        depths = self.network.nodes.depths(self.network.topology)
        depth = np.concatenate([depths[group.upper] for group in self.network.junctions])
        return np.asarray(np.bincount(depth, self.linear.area[: depth.size] * densities[: depth.size]), dtype=float)

    def as_resistors(self, shift: float) -> Network:
        """Return the dark network of resistors that has the same response to the terminals at a real s."""
        admittance, groups = self.linear.conductance + shift * self.linear.capacitance, []
        ends = np.cumsum([group.area.size for group in self.network.branches])[:-1]
        for group, own in zip(self.network.branches, np.split(admittance, ends), strict=True):
            law = JunctionLaw((ShuntLaw(own),), branch_flow(group, self._potentials).series)
            groups.append(replace(group, law=law, photocurrent=np.zeros_like(own), baselines=()))
        count = len(self.network.junctions)
        return replace(self.network, junctions=tuple(groups[:count]), parasitics=tuple(groups[count:]))
