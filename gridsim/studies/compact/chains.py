"""The compact circuit: a few chains in parallel behind one resistor, each of a few junctions and a resistor.

Each junction, or stage, has a photocurrent, two diodes and a shunt. The chains stand for the parts of the cell that lie
nearer to the pads and further from them.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage

NOMINAL = 300.15
"""The temperature [K] at which SPICE's resistors have their stated values."""
_MOST_STEPS = 80
_SETTLED = 1e-6  # V


class Points(NamedTuple):
    """Operating points, in SI units. The light is a multiple of the design's own."""

    light: Floats
    temperature: Floats
    voltage: Floats
    current: Floats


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

    def saturation_currents(self, frame: Frame) -> Floats:
        """Return each diode's IS [A] at the nominal temperature."""
        scales = np.exp(self.idealities) * thermal_voltage(frame.temperature)
        return np.asarray(np.exp(self.diode_currents - frame.voltages[:, None] / scales))


class Evaluation:
    """The circuit at some points. Each array has the point as its first axis."""

    def __init__(self, chains: Chains, frame: Frame, points: Points, start: Floats | None = None) -> None:
        """The lead's drop is that of the points' own currents, so `current` is one Newton step from them."""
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
        self.resistances = np.exp(chains.resistances) * self._of_resistors[:, None]
        self.lead = np.exp(chains.lead) * self._of_resistors
        self._settle(points.voltage + self.lead * points.current, start)

    def _settle(self, voltage: Floats, start: Floats | None) -> None:
        """Newton's method, with each step up a diode shortened to its logarithm as in SPICE."""
        knees = (self._scales * np.log1p(0.01 * self.photocurrents[..., None] / self._saturation)).min(axis=-1)
        inner, steepest = knees if start is None else np.minimum(start, 1.5 * knees), self._scales.min(axis=-1)
        for _ in range(_MOST_STEPS):
            self.inner = inner
            self._forward = self._saturation * np.exp(np.minimum(inner[..., None] / self._scales, 300))
            self.conductances = (self._forward / self._scales).sum(axis=-1) + self.shunts
            spare = self.photocurrents - (self._forward - self._saturation).sum(axis=-1) - self.shunts * inner
            self._total = (1 / self.conductances).sum(axis=-1) + self.resistances
            self._currents = ((inner + spare / self.conductances).sum(axis=-1) - voltage[:, None]) / self._total
            step = (spare - self._currents[..., None]) / self.conductances
            if np.abs(step).max() < _SETTLED:
                break
            start = np.maximum(inner, knees)
            inner = inner + step
            inner = np.where(inner > start, start + steepest * np.log1p(np.maximum(inner - start, 0) / steepest), inner)
        self._slope = (1 / self._total).sum(axis=-1)

    @property
    def current(self) -> Floats:
        own = self.points.current
        return np.asarray(own + (self._currents.sum(axis=-1) - own) / (1 + self.lead * self._slope))

    @property
    def derivatives(self) -> Floats:
        """The derivative of each current by the `vector` of the chains."""
        passed = 1 / (self.conductances * self._total[..., None])
        of_diodes, of_light = -passed[..., None] * self._forward, passed * self.photocurrents
        of_shunts = -passed * self.shunts * self.inner
        of_resistors = -self._currents * self.resistances / self._total
        of_lead = -self.points.current * self.lead * self._slope
        typical = self.frame.voltages[:, None] / self._scales * self._ratio
        by_ideality = typical - self.inner[..., None] / self._scales - self._of_exponent
        parts = (
            of_light,
            of_diodes + passed[..., None] * self._saturation,
            (of_diodes * by_ideality).sum(axis=1),
            of_shunts,
            of_resistors,
            of_lead,
            ((of_diodes + passed[..., None] * self._saturation) * self._by_activation).sum(axis=1),
            of_light.sum(axis=1) * self._warmer[:, None] / self._rises,
            (of_resistors.sum(axis=1) + of_lead) * self._warmer / self._of_resistors,
            -of_shunts.sum(axis=(1, 2)) * self._warmer / self._of_shunts,
            (of_light.sum(axis=(1, 2)) / self._bent)[:, None] * self._powers,
        )
        table = np.hstack([part.reshape(self.lead.size, -1) for part in parts])
        return np.asarray(table / (1 + self.lead * self._slope)[:, None])

    def exactly(self) -> "Evaluation":
        """Return the evaluation whose points have the circuit's own currents."""
        solved = self
        for _ in range(4):
            solved = Evaluation(self.chains, self.frame, self.points._replace(current=solved.current), solved.inner)
        return solved
