"""What the optimiser maximises, and the solves that evaluate it under one light or several."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridsim.base.limits import Method, Options
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.losses import loss_budget
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.chance import random_defects, samples_of, without_chance
from gridsim.design.design import Design
from gridsim.errors import OpenCircuitError
from gridsim.mesh.mesher import FINE
from gridsim.simulation.api import Result, solve_briefly, solve_design
from gridsim.simulation.networks import (
    Device,
    Family,
    MeshFamily,
    build_device,
    family_of,
    mesh_family,
    mount_temperature,
    with_resolved_features,
)
from gridsim.studies.energy.year import Year, repeats_of, rough_year, solve_year
from gridsim.studies.merit import MERIT_KEYS, OF_ENERGY, RANKINGS, device_of, is_minimised, score, under_each_light
from gridsim.studies.optimise.limits import TUNNEL, broken_limits, solved_loads

OBJECTIVES = (*RANKINGS, "metal")

# This is the relative accuracy of the potentials and the voltage. The error of the maximum power is its square.
_SEARCH_ACCURACY = 2e-3
_SEARCH_SHARE = 0.01
# The power changes about this many times less than the metal does, so its shortfall is scaled up to match.
_POWER_LEVERAGE = 50.0
_FIXED, _FRESH = "search", "confirmation"
# A gain is confirmed on this many times the search's samples.
_FRESH_SAMPLES, _RESAMPLINGS = 2, 200


class Figures(NamedTuple):
    """A design's figures of merit. The powers are weighted means over the lights."""

    p_mp: float
    power_on_cell: float
    metal_mass: float | None
    cost: float | None
    losses: Mapping[str, float] = {}
    """The watts of each loss. Only estimates on two scales have them."""
    seconds: float | None = None
    """The year's energy over `p_mp`, for an objective that needs it."""
    repeats: float = 1.0
    """How often the weather repeats while the cost is spread."""
    loads: Mapping[str, float] = {}
    """The largest part that it uses of each limit which needs a solve. Only estimates have them."""

    @classmethod
    def of(cls, device: Device, lights: Iterable[tuple[float, float, float]]) -> "Figures":
        """Each light is given as its weight, the maximum power [W] and the power on the cell [W]."""
        p_mp = power_on_cell = 0.0
        for weight, delivered, incident in lights:
            p_mp, power_on_cell = p_mp + weight * delivered, power_on_cell + weight * incident
        return cls(p_mp, power_on_cell, device.metal_mass, device.cost, repeats=repeats_of(device.design))

    @property
    def efficiency(self) -> float:
        return self.p_mp / self.power_on_cell if self.p_mp else 0.0

    @property
    def cost_per_watt(self) -> float | None:
        return self.cost / self.p_mp if self.cost and self.p_mp else None

    @property
    def energy(self) -> float | None:
        return self.seconds and self.seconds * self.p_mp

    @property
    def cost_per_energy(self) -> float | None:
        return self.cost / (self.repeats * self.energy) if self.cost and self.energy else None

    def to_dict(self) -> dict[str, float]:
        values = {key: getattr(self, key) for key in MERIT_KEYS.values()}
        return {key: value for key, value in values.items() if value is not None}


class TunedValue(NamedTuple):
    path: str
    value: Any
    """The value as the design holds it. It is None for a taper that was not worth having."""
    limit: str | None
    """If the value ended at one of its limits, these words say which."""


@dataclass(frozen=True)
class Solution:
    """A design that has been solved to the full tolerance, with one result for each light."""

    label: str
    design: Design
    results: list[Result]
    figures: Figures
    tuned: tuple[TunedValue, ...] = ()
    year: Year | None = None

    @property
    def power(self) -> float:
        return self.figures.p_mp

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self._solves)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for each in self._solves for text in each.warnings))

    @property
    def broken_limits(self) -> list[str]:
        return [text for result in self.results for text in broken_limits(result)]

    @property
    def _solves(self) -> list[Result | Year]:
        return [*self.results, self.year] if self.year else [*self.results]

    @property
    def values(self) -> dict[str, float]:
        """The tuned values in SI units, by path."""
        own = (each for each in self.tuned if each.value is not None and not each.path.startswith(("rules.", TUNNEL)))
        return {each.path: each.value if isinstance(each.value, int) else float(each.value) for each in own}

    @property
    def device(self) -> Device:
        """The cell under the first light."""
        return self.devices[0]

    @property
    def devices(self) -> list[Device]:
        return [device_of(result) for result in self.results]


@dataclass(frozen=True)
class Objective:
    """What is to be optimised, with the solver's options and the methods that evaluate a design under them."""

    tolerance: float
    max_unknowns: int
    max_shapes: int
    name: str = "power"
    least_power: float | None = None
    """The power [W] that a design must give, for the objective `metal`."""
    most_mass: float | None = None
    """The mass of metal [kg] that a design may have, for a point of the Pareto front."""
    method: Method = "auto"

    def score(self, figures: Figures) -> float:
        """Return a number that is larger for a better design."""
        return score(figures.to_dict(), self.name)

    def gain(self, figures: Figures, start: Figures) -> float:
        """Return the relative gain over `start` or, for a figure that is minimised, the fraction that is saved."""
        ratio = self.score(figures) / self.score(start)
        return 1 - 1 / ratio if is_minimised(self.name) else ratio - 1

    @property
    def is_constrained(self) -> bool:
        return bool(self.least_power or self.most_mass)

    @property
    def leverage(self) -> float:
        """About how many times as much as the power the score changes."""
        return _POWER_LEVERAGE / 3 if self.name == "metal" else 1.0

    def load(self, figures: Figures) -> float:
        """Return a number that exceeds one if the design has too little power or too much metal."""
        if self.least_power:
            return 1 + _POWER_LEVERAGE * (1 - figures.p_mp / self.least_power)
        return (figures.metal_mass or 0) / self.most_mass if self.most_mass else 0.0

    @property
    def options(self) -> Options:
        return Options(self.tolerance, self.max_unknowns, self.max_shapes, self.method)

    def device(self, design: Design) -> Device:
        """Return the cell as its screens give it, without chance."""
        return build_device(without_chance(design), self.max_unknowns, self.max_shapes, method=self.method)

    def family(self, design: Design) -> Family:
        return family_of(design, self.options)

    def meshes(self, design: Design) -> MeshFamily:
        return mesh_family(design, self.max_unknowns, self.max_shapes)

    def lights(self, design: Design) -> list[tuple[float, Design]]:
        """Return the weight and the design for each light of a search. Those of a year are its seconds."""
        return rough_year(design) if self.name in OF_ENERGY else under_each_light(design)

    def estimate(self, family: Family) -> Figures:
        """Estimate the figures of the family's design from the maximum power on the first fine mesh or tiles."""
        design = family.device.design
        samples = samples_of(design, _FIXED, design.optimize.samples)
        return _over_samples(design, [self._estimate_of(each, family) for each in samples])

    def _estimate_of(self, design: Design, family: Family) -> Figures:
        cases, lights, losses = self.lights(design), [], Counter[str]()
        total, loads = sum(weight for weight, _ in cases), Counter[str]()
        for weight, illuminated in cases:
            try:
                own = family if illuminated is family.device.design else self.family(illuminated)
            except OpenCircuitError:
                lights.append((weight / total, 0.0, family.device.power_on_cell))
                continue
            power, own_losses, own_loads = _first_power(own)
            loads |= Counter(own_loads)
            lights.append((weight / total, power, own.device.power_on_cell))
            losses.update({name: weight / total * watts for name, watts in own_losses.items()})
        seconds = total if self.name in OF_ENERGY else None
        return Figures.of(family.device, lights)._replace(losses=dict(losses), seconds=seconds, loads=dict(loads))

    def solve(self, label: str, design: Design) -> Solution:
        weights, designs = zip(*under_each_light(design), strict=True)
        results = [solve_design(illuminated, self.options) for illuminated in designs]
        lights = ((weight, each.p_mp, each.power_on_cell) for weight, each in zip(weights, results, strict=True))
        figures, year = Figures.of(device_of(results[0]), lights), None
        if self.name in OF_ENERGY and figures.p_mp:
            year = solve_year(design, self.options)
            figures = figures._replace(seconds=year.energy / figures.p_mp)
        if random_defects(design):
            figures = _over_samples(design, self._sampled(design, figures, _FIXED, design.optimize.samples))
        return Solution(label, design, results, figures, year=year)

    def _sampled(self, design: Design, figures: Figures, purpose: str, count: int) -> list[Figures]:
        """Return the `figures` with the power and any energy of each of some samples."""

        def total(lights: Iterable[tuple[float, Design]]) -> float:
            return sum(weight * float(solve_briefly(each, self.options)["p_mp"]) for weight, each in lights)

        # The design's own year corrects the few conditions that stand for a sample's.
        correction = figures.energy and figures.energy / total(rough_year(design))
        found = []
        for sample in samples_of(design, purpose, count):
            power = total(under_each_light(sample))
            seconds = correction and correction * total(rough_year(sample)) / (power or np.inf)
            found.append(figures._replace(p_mp=power, seconds=seconds))
        return found

    def confirmation(self, best: Solution, given: Solution) -> dict[str, float]:
        """Return the gain on samples that the search has not seen, and its standard error by resampling them."""
        count = _FRESH_SAMPLES * given.design.optimize.samples
        fresh = [self._sampled(each.design, each.figures, _FRESH, count) for each in (best, given)]

        def gain(chosen: Iterable[int]) -> float:
            after, before = (_over_samples(given.design, [own[each] for each in chosen]) for own in fresh)
            return self.gain(after, before)

        draws = np.random.RandomState(0).randint(count, size=(_RESAMPLINGS, count)).tolist()
        return {"gain": gain(range(count)), "uncertainty": float(np.std(list(map(gain, draws)))), "samples": count}


def _over_samples(design: Design, samples: Sequence[Figures]) -> Figures:
    """Return the figures with the mean or a percentile of the samples' power, and with their mean losses."""
    if len(samples) == 1:
        return samples[0]
    percent = design.optimize.percentile
    values = [(each.p_mp, each.energy or 0.0) for each in samples]
    power, energy = (np.mean(values, axis=0) if percent is None else np.percentile(values, percent, axis=0)).tolist()
    losses = {name: float(np.mean([each.losses.get(name, 0.0) for each in samples])) for name in samples[0].losses}
    loads = {name: max(each.loads.get(name, 0.0) for each in samples) for name in samples[0].loads}
    return samples[0]._replace(p_mp=power, seconds=energy / power if energy else None, losses=losses, loads=loads)


def _first_power(family: Family) -> tuple[float, dict[str, float], dict[str, float]]:
    """Return the maximum power [W], the losses and the `solved_loads`. Those of meshes scatter too much."""
    if isinstance(family, MeshFamily):
        family.require_first_meshes()
        family = with_resolved_features(family)
    temperature_field = mount_temperature(family)
    with one_blas_thread():
        network = family.meshed(FINE).network(temperature_field)
        solver = NetworkSolver(network, _SEARCH_ACCURACY, least_share=_SEARCH_SHARE)
        point = solver.maximum_power()
        potentials, device = network.potentials(solver.unknowns(), point.voltage), family.device
        losses = {} if isinstance(family, MeshFamily) else loss_budget(network, potentials, device.ideal_cell)
        return maximum_power_near(point)[1], losses, solved_loads(device, solver, potentials)
