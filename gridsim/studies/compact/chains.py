"""The compact circuit: a few chains in parallel behind one resistor, each of a few junctions and a resistor.

Each junction, or stage, has a photocurrent, two diodes and a shunt. The chains stand for the parts of the cell that lie
nearer to the pads and further from them, or in a different light. In a stack, resistors join neighbouring chains
between their stages, as the lateral sheets do.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage

NOMINAL = 300.15
"""The temperature [K] at which SPICE's resistors have their stated values."""
_MOST_STEPS = 80
_SETTLED = 1e-4  # V


class Points(NamedTuple):
    """Operating points, in SI units. The light is a multiple of the design's own."""

    light: Floats
    temperature: Floats
    voltage: Floats


@dataclass(frozen=True)
class Frame:
    """What is fixed before the fit."""

    temperature: float
    """The diodes' nominal temperature [K]."""
    voltages: Floats
    """A typical voltage of each stage, at which its diodes' currents are stated."""
    counts: Floats
    """The number of real junctions in series that each stage stands for."""
    bend_light: float
    """The light around which the photocurrent may depart from being proportional."""

    @property
    def exponents(self) -> Floats:
        """SPICE's XTI of each stage."""
        return 3 * self.counts


@dataclass(frozen=True)
class Chains:
    """The values that are fitted. Their axes are the chain, the stage and the diode, as far as they have those."""

    photocurrents: Floats
    """All of these, down to `lead`, are natural logarithms of SI values."""
    diode_currents: Floats
    idealities: Floats
    shunts: Floats
    resistances: Floats
    laterals: Floats
    lead: Floats
    activations: Floats
    """SPICE's EG over N [eV]."""
    photocurrent_rises: Floats
    """These three are relative changes over 100 K."""
    resistance_rise: Floats
    shunt_rise: Floats
    bends: Floats

    @property
    def vector(self) -> Floats:
        return np.concatenate([getattr(self, item.name).ravel() for item in fields(self)])

    def with_vector(self, vector: Floats) -> Self:
        arrays = {item.name: getattr(self, item.name) for item in fields(self)}
        parts = np.split(vector, np.cumsum([array.size for array in arrays.values()])[:-1])
        return replace(
            self, **{name: own.reshape(a.shape) for (name, a), own in zip(arrays.items(), parts, strict=True)}
        )

    @cached_property
    def wiring(self) -> tuple[Floats, Floats]:
        """The incidence of the stages and of the resistors on the nodes: each stage's top, and then the lead's end."""
        count, stages = self.photocurrents.shape
        nodes = np.eye(count * stages + 1)
        tops, common = nodes[:-1].reshape(count, stages, -1), nodes[-1:]
        bottoms = np.concatenate([tops[:, 1:], 0 * tops[:, :1]], axis=1)
        laterals = np.diff(tops[:, 1:], axis=0).reshape(-1, len(nodes))
        return (tops - bottoms).reshape(-1, len(nodes)), np.vstack([tops[:, 0] - common, laterals, common])

    def saturation_currents(self, frame: Frame) -> Floats:
        """Return each diode's IS [A] at the nominal temperature."""
        scales = np.exp(self.idealities) * thermal_voltage(frame.temperature)
        return np.asarray(np.exp(self.diode_currents - frame.voltages[:, None] / scales))


class Evaluation:
    """The circuit at some points. Each array has the point as its first axis."""

    def __init__(self, chains: Chains, frame: Frame, points: Points, start: Floats | None = None) -> None:
        """`start` is the `inner` voltages of a similar circuit."""
        self.chains, self.frame, self.points = chains, frame, points
        kelvin, warmer = points.temperature[:, None, None, None], (points.temperature - NOMINAL) / 100
        self._warmer, self._ratio = warmer, kelvin / frame.temperature
        idealities = np.exp(chains.idealities)
        self._scales = idealities * thermal_voltage(kelvin)
        self._by_activation = (self._ratio - 1) / thermal_voltage(kelvin)
        self._of_exponent = frame.exponents[:, None] / idealities * np.log(self._ratio)
        self._saturation = chains.saturation_currents(frame) * np.exp(
            chains.activations * self._by_activation + self._of_exponent
        )

        share = points.light / (points.light + frame.bend_light)
        self._powers = share[:, None] ** np.array([1, 2])
        self._bent = 1 + self._powers @ chains.bends
        self._rises = 1 + warmer[:, None] * chains.photocurrent_rises
        self.photocurrents = (
            np.exp(chains.photocurrents) * ((points.light * self._bent)[:, None] * self._rises)[:, None]
        )
        self._of_resistors, self._of_shunts = (
            1 + warmer * each for each in (chains.resistance_rise, chains.shunt_rise)
        )
        self.shunts = np.exp(chains.shunts) / self._of_shunts[:, None, None]
        ohms = np.exp(np.concatenate([chains.resistances, chains.laterals.ravel(), chains.lead]))
        self.resistors = 1 / (ohms * self._of_resistors[:, None])
        """Their conductances."""
        self._settle(start)

    def matrix(self, admittances: Floats, resistors: Floats) -> Floats:
        """Return the nodal matrices for these admittances of the stages and of the resistors."""
        incidence = np.vstack(self.chains.wiring)
        values = np.hstack([admittances.reshape(len(resistors), -1), resistors])
        return np.asarray((incidence.T * values[:, None]) @ incidence)

    def _settle(self, start: Floats | None) -> None:
        """Newton's method, with each step up a diode shortened to its logarithm as in SPICE."""
        of_stages, of_resistors = self.chains.wiring
        knees = (self._scales * np.log1p(0.01 * self.photocurrents[..., None] / self._saturation)).min(axis=-1)
        inner, steepest = knees if start is None else np.minimum(start, 1.5 * knees), self._scales.min(axis=-1)
        by_terminal = self.resistors[:, -1:] * of_resistors[-1]
        for _ in range(_MOST_STEPS):
            self.inner = inner
            self._forward = self._saturation * np.exp(np.minimum(inner[..., None] / self._scales, 300))
            self.conductances = (self._forward / self._scales).sum(axis=-1) + self.shunts
            spare = self.photocurrents - (self._forward - self._saturation).sum(axis=-1) - self.shunts * inner
            sources = (spare + self.conductances * inner).reshape(len(inner), -1) @ of_stages
            sources += by_terminal * self.points.voltage[:, None]
            solved = np.linalg.solve(self.matrix(self.conductances, self.resistors), np.dstack([sources, by_terminal]))
            self._potentials, self._response = solved.transpose(2, 0, 1)
            step = (self._potentials @ of_stages.T).reshape(inner.shape) - inner
            self.current: Floats = (spare - self.conductances * step)[..., -1].sum(axis=1)
            if np.abs(step).max() < _SETTLED:
                break
            start = np.maximum(inner, knees)
            inner = inner + step
            inner = np.where(inner > start, start + steepest * np.log1p(np.maximum(inner - start, 0) / steepest), inner)

    @property
    def derivatives(self) -> Floats:
        """The derivative of each current by the `vector` of the chains, from the response to the terminal."""
        of_stages, resistors = self.chains.wiring
        collected = (self._response @ of_stages.T).reshape(self.inner.shape)
        of_diodes, of_light = -collected[..., None] * self._forward, collected * self.photocurrents
        of_saturation = of_diodes + collected[..., None] * self._saturation
        of_shunts = -collected * self.shunts * self.inner
        drops, swings = self._potentials @ resistors.T, self._response @ resistors.T
        drops[:, -1] -= self.points.voltage
        swings[:, -1] -= 1
        of_resistors = self.resistors * drops * swings
        typical = self.frame.voltages[:, None] / self._scales * self._ratio
        by_ideality = of_saturation * (typical - self._of_exponent) - of_diodes * self.inner[..., None] / self._scales
        parts = (
            of_light,
            of_saturation,
            by_ideality.sum(axis=1),
            of_shunts,
            of_resistors,
            (of_saturation * self._by_activation).sum(axis=1),
            of_light.sum(axis=1) * self._warmer[:, None] / self._rises,
            of_resistors.sum(axis=1) * self._warmer / self._of_resistors,
            -of_shunts.sum(axis=(1, 2)) * self._warmer / self._of_shunts,
            (of_light.sum(axis=(1, 2)) / self._bent)[:, None] * self._powers,
        )
        return np.hstack([part.reshape(self.current.size, -1) for part in parts])
