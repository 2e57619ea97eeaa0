"""The calibration of the wafer at every place of a cell, from the cross-sections at a few typical places."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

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
from gridsim.circuit.laws.junction import MODULATED, JunctionLaw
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
from gridsim.simulation.carriers.typical_places import TypicalPlace, TypicalPlaces, typical_places

# The sheets conduct as the wafer does when it draws this part of its photocurrent, which is about maximum power.
_AT_MAXIMUM_POWER = 0.06
_MOST_EXCESS = 0.7  # thermal voltages
# The interpolation between places may take this part of the tolerance, and so may features that are solved only once.
_SHARE = 0.15
# An error of Voc counts as this many times as much of the power.
_WEIGHT_OF_V_OC = 2.0
# At an unlike place, the features' effect may be off by this multiple of their usual effect.
_FEATURES_ELSEWHERE = 2.0
# A place that recombines more than the usual one is solved up to this many times its current.
_MOST_RECOMBINATION = 10.0
# A mount's temperatures are interpolated in steps of this [K], and only so many of them to each side.
_TEMPERATURE_STEP, _MOST_STEPS = 20.0, 8
_DARK_SUNS = np.geomspace(1, 1e4, 33)
# This part of the spreading is in doubt where the contacts are irregular.
_OF_IRREGULAR = 0.3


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
    def _solved(self, local: Materials, piece: int) -> TypicalPlace: ...

    @abstractmethod
    def _difference(self, piece: int, numbers: Floats, others: Floats) -> float:
        """Return by how much of the power two calibrations differ on a piece, per unit of its weight."""

    @property
    def _error_between_places(self) -> float:
        return self._places.error

    @property
    def _least_errors(self) -> Errors:
        return Errors()

    @property
    def dimmed_voltage(self) -> float:
        """What [V] the network lacks at the maximum power point of its Suns-Voc curve."""
        return 0.0

    @property
    def errors(self) -> Errors:
        return self._places.errors_of_places(self._least_errors) + _errors_like(self._error_between_places)

    @cached_property
    def _operating_point(self) -> tuple[float, float]:
        """The base's current density [A/m2] and the voltage of its junction."""
        ideal = self.ideal_cell
        current = ideal.maximum_power_point[1] if ideal.delivers_power else ideal.current_scale
        voltages = ideal.junction_voltages(np.array([current if ideal.delivers_power else -current]))[0]
        return current / ideal.junctions[-1].area, float(voltages[-1, 0])

    def _materials_at(self, piece: int) -> Materials:
        return self.conditions.materials_at(piece, self.materials)

    @cached_property
    def _places(self) -> TypicalPlaces:
        def calibrate(piece: int) -> TypicalPlace:
            return self._solved(self._materials_at(piece), piece)

        return typical_places(self.conditions, calibrate, self._difference, _SHARE * self.tolerance)

    def at(self, values: LocalValues) -> Calibration:
        numbers = self._places.places[0].numbers
        if values.sample and len(self._places.places) > 1:
            features = self.conditions.features(values)
            numbers = self._places.at(features.reshape(len(features), -1)).reshape(-1, *features.shape[1:])
        if values.sample and values.temperature_field:
            own = replace(values, temperature_field=None).temperature
            change = self._when_warmer(values.temperature) - self._when_warmer(own)
            numbers = np.moveaxis(np.moveaxis(numbers, 0, -1) + change, -1, 0)
        return Calibration.of_numbers(numbers)

    def _when_warmer(self, temperature: Value) -> Floats:
        """Return the numbers of the usual place at each temperature, in the last index."""
        usual = self._materials_at(self.conditions.usual)
        steps = np.clip((temperature - usual.temperature) / _TEMPERATURE_STEP, -_MOST_STEPS, _MOST_STEPS)
        knots = range(int(np.floor(steps.min() + 1e-9)), int(np.ceil(steps.max() - 1e-9)) + 1)
        for knot in (each for each in knots if each not in self._by_temperature):
            kelvin = max(float(usual.temperature) + knot * _TEMPERATURE_STEP, 50.0)
            warmer = replace(usual, temperature_field=Mixture([kelvin], [Profile()]))
            self._by_temperature[knot] = self._solved(warmer, self.conditions.usual).numbers
        columns = np.transpose([self._by_temperature[knot] for knot in knots])
        return np.stack([np.interp(steps, knots, column) for column in columns], axis=-1)


@dataclass(frozen=True)
class SpreadingField(CarrierField):
    """A base that is only a resistance."""

    @property
    def _section(self) -> Section:
        assert isinstance(self.sections, Sections)
        return self.sections.parts[0]

    def _solved(self, local: Materials, piece: int) -> TypicalPlace:
        resistance = spreading_resistance(local, self._section)
        straight = float(local.base_resistivity * local.base_thickness)
        # Without any contacts' corners, a third of the base's resistance lies beyond that of its sheet.
        error = self._cost(_OF_IRREGULAR * self._section.irregular_share * abs(resistance - straight / 3))
        return TypicalPlace(piece, Calibration(resistance).numbers, Errors(p_mp=error, curve=5 * error))

    def _difference(self, piece: int, numbers: Floats, others: Floats) -> float:
        return self._cost(abs(float(numbers[0] - others[0])))

    def _cost(self, resistance: float) -> float:
        """Return the part of the power that a specific resistance takes."""
        current, voltage = self._operating_point
        return resistance * current / max(voltage, 0.1)


@dataclass(frozen=True)
class SiliconField(CarrierField):
    @cached_property
    def _generation(self) -> tuple[Generation, Generation]:
        design = self.materials.design
        kind = design.stack[-1].generation
        if kind in ("front", "uniform"):
            own = Generation.at_surface() if kind == "front" else Generation()
            return own, own
        thickness = float(self._materials_at(self.conditions.usual).base_thickness)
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
        return self.place(self._materials_at(self.conditions.usual), self.conditions.usual)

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

    @cached_property
    def _judged_at(self) -> tuple[Floats, Floats]:
        """The junction's voltages at maximum power and open circuit, and the current that an error is set against."""
        current, voltage = self._operating_point
        ideal, law = self.ideal_cell, self.usual_place.even_law
        ideally = np.append(voltage, ideal.junction_voltages(np.zeros(1))[0][-1] if ideal.delivers_power else [])
        # The ideal cell lacks the recombination at the contacts, so the wafer draws the same currents sooner.
        base = ideal.junctions[-1]
        voltages, conductances = law.voltage_at(base.law.dark_response(ideally).current.clip(0) / base.area)
        if not ideal.delivers_power:
            return voltages, conductances * voltages
        return voltages, np.array([current, max(conductances[1] * voltages[1] / _WEIGHT_OF_V_OC, current)])

    def _difference_per_area(self, piece: int, numbers: Floats, others: Floats) -> float:
        place = self.place(self._materials_at(piece), piece)
        voltages, sizes = self._judged_at

        def drawn(own: Floats) -> Floats:
            calibration = Calibration.of_numbers(own)
            law = JunctionLaw(place.even_law.paths, {MODULATED: calibration.resistance}, (), calibration.correction)
            collected = np.array(calibration.collection) @ place.lighting.photocurrents
            return law.respond(voltages, collected).current

        return float((np.abs(drawn(numbers) - drawn(others)) / sizes).max())

    def _difference(self, piece: int, numbers: Floats, others: Floats) -> float:
        return float(self.conditions.areas_per_weight[piece] * self._difference_per_area(piece, numbers, others))

    @cached_property
    def _error_of_usual_features(self) -> float:
        """What it may change to give every place the features of the usual one."""
        conditions, usual = self.conditions, self.usual
        distances = conditions.distances(conditions.of_pieces, [conditions.usual])[0]
        unlike = 1.0 if self.materials.design.mount else float(conditions.area_shares @ distances.clip(max=1))
        if not (unlike and usual.features):
            return 0.0
        effect = self._difference_per_area(conditions.usual, usual.numbers + usual.of_features, usual.numbers)
        return _FEATURES_ELSEWHERE * unlike * effect

    @property
    def _reuses_usual_features(self) -> bool:
        """Their blocks take most of the time, so they are solved at each place only if that matters."""
        return self._error_of_usual_features <= _SHARE * self.tolerance

    @property
    def _error_between_places(self) -> float:
        return self._places.error + (self._error_of_usual_features if self._reuses_usual_features else 0.0)

    @property
    def _least_errors(self) -> Errors:
        """Those of the usual place. They take a further fit, which a solve that reports no error is spared."""
        return self.usual.errors

    def _solved(self, local: Materials, piece: int) -> TypicalPlace:
        own, usual = self._calibrated(local, piece), self.usual
        reuses = self._reuses_usual_features
        numbers = Calibration.of_numbers(own.numbers + (usual if reuses else own).of_features).numbers
        if own is usual:
            return TypicalPlace(piece, numbers, Errors())
        # Another place works at the cell's voltages, and not at its own maximum.
        voltages, sizes = self._judged_at
        doubts = own.doubts_of_fits(voltages) if reuses else own.doubts(voltages)
        error = float(self.conditions.areas_per_weight[piece] * (doubts / sizes).max())
        return TypicalPlace(piece, numbers, _errors_like(error))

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


def _errors_like(error: float) -> Errors:
    """Return the errors that go with a relative one of the power."""
    return Errors(error, error, error / _WEIGHT_OF_V_OC, 5 * error)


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
