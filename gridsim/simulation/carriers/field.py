"""The calibration of the wafer at every place of a cell, from the cross-sections at a few typical places."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.fields.spectra import one_sun_photocurrents, spectrum_on
from gridsim.cell.junctions.calibration import Calibration
from gridsim.cell.junctions.generation import Generation
from gridsim.cell.local_values import LocalValues
from gridsim.cell.materials import Materials
from gridsim.circuit.lumped import LumpedCell
from gridsim.simulation.carriers.back_contact import BackContactPlace
from gridsim.simulation.carriers.conditions import Conditions
from gridsim.simulation.carriers.curve import Range
from gridsim.simulation.carriers.fit import Errors
from gridsim.simulation.carriers.place import Calibrated, Lighting, Place
from gridsim.simulation.carriers.sections import Section, Sections
from gridsim.simulation.carriers.spreading import spreading_resistance
from gridsim.simulation.carriers.surroundings import Surroundings
from gridsim.simulation.carriers.two_faces import TwoFacePlace

# The sheets conduct as the wafer does when it draws this part of its photocurrent, which is about maximum power.
_AT_MAXIMUM_POWER = 0.06
_MOST_EXCESS = 0.7  # thermal voltages
_MOST_PLACES = 10
# Places are added until the interpolation takes no more than this part of the tolerance, and until all but the second
# part of the cell lies within the distance 1 of one.
_SHARE, _UNCOVERED = 0.15, 0.01
# A place that recombines more than the usual one is solved up to this many times its current.
_MOST_RECOMBINATION = 10.0
# A mount's temperatures are interpolated in steps of this [K], and only so many of them to each side.
_TEMPERATURE_STEP, _MOST_STEPS = 20.0, 8
_DARK_SUNS = np.geomspace(1, 1e4, 33)
# This part of the spreading is in doubt where the contacts are irregular.
_OF_IRREGULAR = 0.3


class Table(NamedTuple):
    pieces: list[int]
    numbers: Floats
    """The calibration's numbers at each of those pieces."""
    error: float
    """What the interpolation between them may change in the power, relatively."""


@dataclass(frozen=True)
class CarrierField(ABC):
    materials: Materials
    """They have no carriers, and their contacts have their own resistivity and J0."""
    sections: Sections | Surroundings
    conditions: Conditions
    ideal_cell: LumpedCell
    tolerance: float
    _by_temperature: dict[int, Floats] = field(default_factory=dict)

    @abstractmethod
    def _calibration(self, local: Materials, piece: int) -> Calibration: ...

    @property
    @abstractmethod
    def _errors_of_usual_place(self) -> Errors: ...

    @property
    def dimmed_voltage(self) -> float:
        """What [V] the network lacks at the maximum power point of its Suns-Voc curve."""
        return 0.0

    @property
    def errors(self) -> Errors:
        error = self._table.error
        return self._errors_of_usual_place + Errors(error, error, error / 2, 5 * error)

    @cached_property
    def _operating_point(self) -> tuple[float, float]:
        """The base's current density [A/m2] and the voltage of its junction."""
        ideal = self.ideal_cell
        current = ideal.maximum_power_point[1] if ideal.delivers_power else ideal.current_scale
        voltages = ideal.junction_voltages(np.array([current if ideal.delivers_power else -current]))[0]
        return current / ideal.junctions[-1].area, float(voltages[-1, 0])

    def _effect(self, numbers: Floats) -> float:
        """Return about how a calibration changes the power, relatively."""
        calibration, (current, voltage) = Calibration.of_numbers(numbers), self._operating_point
        lost = calibration.resistance * current
        if correction := calibration.correction:
            at = np.array(voltage)
            lost = lost * correction.resistance_at(at).value + correction.shifted(at).value - voltage
        return float(calibration.collection[0] - lost / max(voltage, 0.1))

    def _at_piece(self, piece: int) -> Floats:
        return self._calibration(self.conditions.materials_at(piece, self.materials), piece).numbers

    @cached_property
    def _table(self) -> Table:
        """Add the place that is furthest from all others, for its weight, until the last two held no surprise."""
        conditions = self.conditions
        table = Table([conditions.usual], self._at_piece(conditions.usual)[None], 0.0)
        curvatures = [np.inf, np.inf]
        while True:
            distances = conditions.distances(conditions.of_pieces, table.pieces).min(axis=0)
            needs = conditions.weights * distances**2
            if needs.sum() < 1e-9:
                return table
            error = float(needs.sum() * max(curvatures[-min(len(table.pieces) - 1, 2) :]))
            is_covered = conditions.weights[distances > 1].sum() < _UNCOVERED
            if (is_covered and error < _SHARE * self.tolerance) or len(table.pieces) == _MOST_PLACES:
                return table._replace(error=error)
            piece = conditions.most_in_need(needs)
            numbers = self._at_piece(piece)
            expected = self._interpolated(table, conditions.of_pieces[:, [piece]])[:, 0]
            curvatures.append(abs(self._effect(numbers) - self._effect(expected)) / distances[piece] ** 2)
            table = Table([*table.pieces, piece], np.vstack([table.numbers, numbers]), 0.0)

    def _interpolated(self, table: Table, features: Floats) -> Floats:
        """Interpolate by distances, which along one condition is by straight lines, and constant beyond the ends."""
        count, conditions = len(table.pieces), self.conditions
        between = np.pad(
            conditions.distances(conditions.of_pieces[:, table.pieces], table.pieces), (0, 1), constant_values=1
        )
        between[count, count] = 0
        factors = np.linalg.solve(between, np.pad(table.numbers, ((0, 1), (0, 0)))).T
        numbers = factors[:, :count] @ conditions.distances(features, table.pieces) + factors[:, count:]
        return np.asarray(numbers.clip(table.numbers.min(axis=0)[:, None], table.numbers.max(axis=0)[:, None]))

    def at(self, values: LocalValues) -> Calibration:
        table = self._table
        numbers = table.numbers[0]
        if values.sample and len(table.pieces) > 1:
            features = self.conditions.features(values)
            numbers = self._interpolated(table, features.reshape(len(features), -1)).reshape(-1, *features.shape[1:])
        if values.sample and values.temperature_field:
            own = replace(values, temperature_field=None).temperature
            change = self._when_warmer(values.temperature) - self._when_warmer(own)
            numbers = np.moveaxis(np.moveaxis(numbers, 0, -1) + change, -1, 0)
        return Calibration.of_numbers(numbers)

    def _when_warmer(self, temperature: Value) -> Floats:
        """Return the numbers of the usual place at each temperature, in the last index."""
        usual = self.conditions.materials_at(self.conditions.usual, self.materials)
        steps = np.clip((temperature - usual.temperature) / _TEMPERATURE_STEP, -_MOST_STEPS, _MOST_STEPS)
        knots = range(int(np.floor(steps.min() + 1e-9)), int(np.ceil(steps.max() - 1e-9)) + 1)
        for knot in (each for each in knots if each not in self._by_temperature):
            kelvin = max(float(usual.temperature) + knot * _TEMPERATURE_STEP, 50.0)
            warmer = replace(usual, temperature_field=Mixture([kelvin], [Profile()]))
            self._by_temperature[knot] = self._calibration(warmer, self.conditions.usual).numbers
        columns = np.transpose([self._by_temperature[knot] for knot in knots])
        return np.stack([np.interp(steps, knots, column) for column in columns], axis=-1)


@dataclass(frozen=True)
class SpreadingField(CarrierField):
    """A base that is only a resistance."""

    @property
    def _section(self) -> Section:
        assert isinstance(self.sections, Sections)
        return self.sections.parts[0]

    def _calibration(self, local: Materials, piece: int) -> Calibration:
        return Calibration(spreading_resistance(local, self._section))

    @property
    def _errors_of_usual_place(self) -> Errors:
        usual = self.conditions.materials_at(self.conditions.usual, self.materials)
        straight = float(usual.base_resistivity * usual.base_thickness)
        # Without any contacts' corners, a third of the base's resistance lies beyond that of its sheet.
        doubt = _OF_IRREGULAR * self._section.irregular_share * abs(self._table.numbers[0, 0] - straight / 3)
        error = doubt * self._operating_point[0] / max(self._operating_point[1], 0.1)
        return Errors(p_mp=error, curve=5 * error)


@dataclass(frozen=True)
class SiliconField(CarrierField):
    @cached_property
    def _generation(self) -> tuple[Generation, Generation]:
        design = self.materials.design
        kind = design.stack[-1].generation
        if kind in ("front", "uniform"):
            own = Generation.at_surface() if kind == "front" else Generation()
            return own, own
        thickness = float(self.conditions.materials_at(self.conditions.usual, self.materials).base_thickness)
        front, rear = (Generation.of_spectrum(spectrum_on(design, each), thickness) for each in (False, True))
        # The subcells above take the light that silicon absorbs near its surface.
        return Generation() if len(design.subcells) > 1 else front, rear

    def place(self, local: Materials, piece: int) -> Place[Any]:
        subcell = local.subcell_count - 1
        suns, *channels = self.conditions.light_at(piece)
        front, rear = (
            float(own * local.photocurrent_factor(subcell, bool(face), suns)) for face, own in enumerate(channels)
        )
        one_sun = float(one_sun_photocurrents(local.design)[-1]) or TYPICAL_CURRENT_DENSITY
        one_sun *= float(local.photocurrent_factor(subcell)) or 1.0
        lighting = Lighting((front, rear), suns, one_sun, self._generation)
        if isinstance(self.sections, Surroundings):
            return BackContactPlace(local, lighting, self.sections)
        return TwoFacePlace(local, lighting, self.sections)

    @cached_property
    def usual_place(self) -> Place[Any]:
        return self.place(self.conditions.materials_at(self.conditions.usual, self.materials), self.conditions.usual)

    @cached_property
    def _span(self) -> Range:
        """The curve's end draws the photocurrent, or in the dark that of one sun, unless the design sets it."""
        place, design = self.usual_place, self.materials.design
        generated = sum(place.lighting.photocurrents)
        highest = usual = generated if self.ideal_cell.delivers_power and generated else place.lighting.one_sun
        if design.curve.stop is not None:
            forward = usual * _DARK_SUNS - generated
            voltages = self.ideal_cell.junction_voltages(-forward * self.ideal_cell.junctions[-1].area)[0].sum(axis=0)
            voltages += forward * place.rough_resistance(0.0)
            stop = design.curve.stop / design.cell_count
            highest = usual * float(np.exp(np.interp(stop, np.maximum.accumulate(voltages), np.log(_DARK_SUNS))))
        return Range(usual if self.ideal_cell.delivers_power else highest, highest, self.tolerance)

    @property
    def injection(self) -> float:
        """The density [1/m3] of the minority carriers with which the wafer is to conduct along the sheets.

        It is that at maximum power, unless the sheets would then resist much more at open circuit than the wafer does.
        """
        place, current = self.usual_place, self._span.usual
        parts = np.geomspace(_AT_MAXIMUM_POWER, 1, 5) if self.ideal_cell.delivers_power else np.ones(1)
        law = place.materials.bulk_law
        densities = law.minority_density(place.even_law.voltage_at(current * parts)[0])[0].tolist()
        drops = current * np.array([place.rough_resistance(each) for each in densities])
        return float(np.interp(-_MOST_EXCESS * law.thermal_voltage, drops[-1] - drops, densities))

    @cached_property
    def usual(self) -> Calibrated:
        return self.usual_place.calibrated(self._span)

    def _calibration(self, local: Materials, piece: int) -> Calibration:
        """The features are solved at the usual place alone."""
        return Calibration.of_numbers(self._calibrated(local, piece).numbers + self.usual.of_features)

    def _calibrated(self, local: Materials, piece: int) -> Calibrated:
        if piece == self.conditions.usual and not local.temperature_field:
            return self.usual
        place, span = self.place(local, piece), self._span
        if local.temperature_field:
            return place.calibrated(span)
        # The whole cell is at about one voltage, at which a worse place draws more.
        drawn = place.even_law.dark_response(np.array([self.usual_place.voltage_at(span.usual)])).current[0]
        factor = float(np.clip(drawn / span.usual, 1 / _MOST_RECOMBINATION, _MOST_RECOMBINATION))
        return place.calibrated(span._replace(usual=factor * span.usual, highest=factor * span.highest))

    @property
    def dimmed_voltage(self) -> float:
        return self.usual.dimmed_voltage

    @property
    def _errors_of_usual_place(self) -> Errors:
        return self.usual.errors


def with_carriers(
    materials: Materials,
    sections: Sections | Surroundings,
    light: Illumination,
    cell: shapely.Polygon,
    ideal_cell: LumpedCell,
    tolerance: float,
) -> Materials:
    """Return the materials whose base is calibrated. No cross-section is solved until that is needed."""
    conditions = Conditions.of(materials, light, cell)
    if not materials.models.wafer:
        return replace(materials, carriers=SpreadingField(materials, sections, conditions, ideal_cell, tolerance))
    injection = SiliconField(materials, sections, conditions, ideal_cell, tolerance).injection
    materials = replace(materials, injection=injection)
    carriers = SiliconField(materials, sections, conditions, ideal_cell, tolerance)
    return replace(materials, carriers=carriers, contact_shares=sections.contact_shares)
