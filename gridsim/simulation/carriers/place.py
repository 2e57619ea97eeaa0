"""The wafer at one place of a cell, and the calibration that follows from its cross-sections."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.junctions.calibration import Calibration
from gridsim.cell.junctions.generation import Generation
from gridsim.cell.materials import Materials
from gridsim.circuit.laws.correction import TERMS, Correction
from gridsim.circuit.laws.junction import MODULATED, JunctionLaw
from gridsim.circuit.laws.law import Law
from gridsim.simulation.carriers.block import Block, Bulk, Carrier, Face, Plan
from gridsim.simulation.carriers.curve import Range, collection_of
from gridsim.simulation.carriers.features import Feature, Problem, Unseen
from gridsim.simulation.carriers.fit import Errors, Fit, adjusted_fit, fit
from gridsim.simulation.carriers.sheets import Sheets

Geometry = TypeVar("Geometry")

# A dark wafer is given this part of its range as light, so that it still shows what it would collect.
_LEAST_LIGHT = 1e-3
_PASSES, _MOST_GAIN = 3, 1.02
# A fit with features is repeated until what it still misses of them is this part of the tolerance.
_MOST_REFITS, _SETTLED = 8, 0.05
# These parts of a section's sideways effect are in doubt: where the lines are irregular, and where it is added to the
# larger one of the other face.
_OF_IRREGULAR, _OF_TWO_FACES = 0.3, 0.08


@dataclass(frozen=True)
class Lighting:
    """What reaches one place."""

    photocurrents: tuple[float, float]
    """From each face, in A/m2."""
    suns: float
    one_sun: float
    """The photocurrent [A/m2] of one sun on the front."""
    generation: tuple[Generation, Generation]


class Part(NamedTuple):
    """A cross-section with some of the lines in their places, and any others spread out."""

    problem: Problem
    irregular_share: float = 0.0


@dataclass(frozen=True)
class Place(ABC, Generic[Geometry]):
    materials: Materials
    """Each value is one number, and the contacts have their own resistivity and J0."""
    lighting: Lighting
    geometry: Geometry

    @property
    @abstractmethod
    def paths(self) -> tuple[Law, ...]:
        """The laws by which the skins recombine."""

    @property
    @abstractmethod
    def mean_factors(self) -> Floats:
        """The factor on each path, for both faces together."""

    @abstractmethod
    def parts(self) -> Sequence[Part]:
        """Return the cross-sections, whose effects add up."""

    def column(self) -> Problem:
        """Return the cross-section in which all lines are spread out. One regular part needs none."""
        raise NotImplementedError

    @abstractmethod
    def features(self, first: Fit) -> Iterator[Feature | Errors]:
        """Yield the features that matter beside the first part's fit, and a bound for each of the others."""

    @abstractmethod
    def rough_resistance(self, injection: float) -> float:
        """Return about the specific resistance [ohm m2] between the two grids, at an injection [1/m3]."""

    @property
    def subcell(self) -> int:
        return self.materials.subcell_count - 1

    @cached_property
    def even_law(self) -> JunctionLaw:
        """The law of the wafer whose carriers are spread evenly."""
        paths = (path.scaled(own) for path, own in zip(self.paths, self.mean_factors.tolist(), strict=True) if own)
        return JunctionLaw((*paths, self.materials.wafer_law.with_plain_numbers()))

    def voltage_at(self, current: float) -> float:
        return float(self.even_law.voltage_at(np.array([current]))[0][0])

    @cached_property
    def _bulk(self) -> Bulk:
        materials = self.materials
        mobilities = float(materials.mobility("p")), float(materials.mobility("n"))
        return Bulk(
            materials.bulk_law.with_plain_numbers(),
            Carrier.of_majority(str(materials.design.base.doping_type)),
            mobilities,
        )

    def problem(self, plan: Plan, skins: tuple[Face, Face], sheets: tuple[Face, Face]) -> Problem:
        block = Block(plan, skins, self._bulk, self.paths, self.lighting.photocurrents, self.lighting.generation)
        return Problem(block, Sheets(plan, sheets, self.paths, self.materials.wafer_law.with_plain_numbers()))

    def _blank_correction(self, current: float) -> Correction:
        """Its steps lie around the voltage of this current, and its knee where the wafer conducts twice as well."""
        bulk, law = self._bulk, self._bulk.law
        equal = law.doping * bulk.mobilities[bulk.majority] / sum(bulk.mobilities)
        knee = law.thermal_voltage * np.log(equal * (law.doping + equal) / (3 * law.intrinsic_density**2))
        return Correction(float(law.thermal_voltage), float(knee), self.voltage_at(current), (0.0,) * TERMS)

    def calibrated(self, span: Range) -> "Calibrated":
        lighting, design = self.lighting, self.materials.design
        junction, least = design.stack[-1], _LEAST_LIGHT * span.usual
        given = np.array(lighting.photocurrents)
        given[0] += max(least - given.sum(), 0)
        gains, collection = np.ones(2), None
        if not design.gives_generated_current:
            # The photocurrent is what one sun gives at the terminals, and a linearity says that for any light.
            block, collection = self.parts()[0].problem.block, np.ones(2)
            for face in np.flatnonzero(given).tolist():
                collected, at_one_sun = (
                    collection_of(block, face, suns * lighting.one_sun)
                    for suns in (max(lighting.suns, least / lighting.one_sun), 1.0)
                )
                gains[face] = 1 / (collected if junction.linearity else at_one_sun)
                collection[face] = collected * gains[face]
        front, rear = (given * gains).tolist()
        lit = replace(self, lighting=replace(lighting, photocurrents=(front, rear)))
        collected = float(given.sum() if collection is None else given @ collection)
        return Calibrated(lit, span, self._blank_correction(max(given.sum(), span.usual)), collection, collected)


@dataclass(frozen=True)
class Calibrated:
    place: Place[Any]
    """Its light is what the wafer generates."""
    span: Range
    blank: Correction
    collection: Floats | None
    """That of each face, unless it follows from the fit."""
    collected: float
    """The current density [A/m2] that a shorted junction then collects."""

    @cached_property
    def parts(self) -> Sequence[Part]:
        return self.place.parts()

    @cached_property
    def fits(self) -> list[Fit]:
        return [fit(*part.problem, self.span, self.blank) for part in self.parts]

    @cached_property
    def _column(self) -> Fit:
        return fit(*self.place.column(), self.span, self.blank)

    @cached_property
    def _summed(self) -> Floats:
        numbers = self.fits[0].calibration.numbers
        for each in self.fits[1:]:
            numbers = numbers + each.calibration.numbers - self._column.calibration.numbers
        return numbers

    @property
    def _errors_of_sum(self) -> Errors:
        """How far the summed calibration's effect is from the sum of the parts' effects."""
        column = self._column
        separately = sum(column.change_with(each.calibration) for each in self.fits)
        return column.errors_of(column.change_with(Calibration.of_numbers(self._summed)) - separately)

    @cached_property
    def numbers(self) -> Floats:
        """Those of the calibration without the features."""
        return self._as_given(self._summed)

    def _as_given(self, numbers: Floats) -> Floats:
        if self.collection is None:
            return numbers
        calibration, wanted = Calibration.of_numbers(numbers), self.collected
        law = JunctionLaw(self.place.even_law.paths, {MODULATED: calibration.resistance}, (), calibration.correction)
        # At many suns, the fitted resistance keeps a part of the light from a shorted junction.
        gain = 1.0
        for _ in range(_PASSES):
            gain *= min(wanted / -float(law.respond(np.zeros(1), gain * wanted).current[0]), _MOST_GAIN)
        return replace(calibration, collection=tuple((gain * self.collection).tolist())).numbers

    @cached_property
    def _found(self) -> list[Feature | Errors]:
        return list(self.place.features(self.fits[0]))

    @property
    def features(self) -> list[Feature]:
        return [each for each in self._found if isinstance(each, Feature)]

    @cached_property
    def unseen(self) -> list[Unseen]:
        return [each.unseen(self.fits[0].points, self.fits[0].calibration) for each in self.features]

    @cached_property
    def _with_features(self) -> Fit:
        """The refitted junction also lies under a busbar, and so changes what the sheets show of that.

        Anderson's method finds the currents that, added to the fit, are those that its sheets then miss.
        """
        first = self.fits[0]
        if not self.features:
            return first
        weights = 1 / first.points.sizes**2
        added = earlier_unseen = earlier_missing = np.sum([each.currents for each in self.unseen], axis=0)
        task = *self.parts[0].problem, self.span, self.blank
        refit, tried = fit(*task, tuple(added.tolist())), list[Fit]()
        while True:
            unseen = np.sum([each.unseen(first.points, refit.calibration).currents for each in self.features], axis=0)
            missing = unseen - added
            errors = first.errors_of(missing)
            tried.append(replace(refit, errors=refit.errors + errors, doubts=refit.doubts + np.abs(missing)))
            if errors.worst <= _SETTLED * self.span.tolerance or len(tried) == _MOST_REFITS:
                return min(tried, key=lambda each: each.errors.worst)
            change = missing - earlier_missing
            mixing = weights @ (missing * change) / (weights @ change**2 or np.inf)
            added = unseen + mixing * (earlier_unseen - unseen)
            earlier_unseen, earlier_missing = unseen, missing
            refit = adjusted_fit(*task, tuple(added.tolist()), tried[0].calibration)

    @cached_property
    def of_features(self) -> Floats:
        """What the features add to the calibration's numbers."""
        with_them, without = (each.calibration.numbers for each in (self._with_features, self.fits[0]))
        return self._as_given(with_them) - self._as_given(without)

    @property
    def dimmed_voltage(self) -> float:
        return sum(each.dimmed_voltage for each in (self._with_features, *self.fits[1:]))

    def doubts_of_fits(self, voltages: Floats) -> Floats:
        """Return how uncertain the current density is at some voltages, without any feature."""
        return np.asarray(sum(each.points.at(voltages, each.doubts) for each in self.fits))

    def doubts(self, voltages: Floats) -> Floats:
        """Return the same with the features."""
        added = self._with_features.doubts - self.fits[0].doubts + sum(each.doubts for each in self.unseen)
        return self.doubts_of_fits(voltages) + self.fits[0].points.at(voltages, added)

    @cached_property
    def errors(self) -> Errors:
        """Those of the fits, and a share of what the lines' places change wherever they are unlike a section's."""
        errors = sum((each.errors for each in (self._with_features, *self.fits[1:])), Errors())
        errors += sum((each for each in self._found if isinstance(each, Errors)), Errors())
        for unseen in self.unseen:
            errors += self.fits[0].errors_of(unseen.doubts)
        if len(self.parts) == 1 and self.parts[0].irregular_share < 1e-6:
            return errors
        effects = [each.errors_of(each.change_with(self._column.calibration)) for each in self.fits]
        for effect, part in zip(effects, self.parts, strict=True):
            errors += effect * (_OF_IRREGULAR * part.irregular_share)
        for lesser in sorted(effects, key=lambda effect: effect.p_mp or effect.curve)[:-1]:
            errors += lesser * _OF_TWO_FACES + self._errors_of_sum
        return errors
