"""A design's material values, at the temperature and with the defects of each piece of the cell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Mask, Value
from gridsim.base.constants import BOLTZMANN, ELEMENTARY_CHARGE, TYPICAL_CURRENT_DENSITY
from gridsim.cell.fields.patches import TEMPERATURE, Patches, Sampler
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.design import Design
from gridsim.design.junction import Diode, Junction
from gridsim.design.laws.keys import LawKeys
from gridsim.errors import DesignError, KeyPath, format_key

_SATURATION_CURRENT_RANGE = (1e-200, 1e12)  # A/m2
_HIGHEST_SILICON_VOLTAGE = 0.8


def thermal_voltage(temperature: Value) -> Value:
    """Return the thermal voltage k T / q [V] at a temperature [K]."""
    return BOLTZMANN * temperature / ELEMENTARY_CHARGE


class Surface(NamedTuple):
    """What lies on the faces of a junction, as far as that changes its J0."""

    is_selective: bool = False
    under_metal: bool = False
    over_rear_metal: bool = False


PASSIVATED = Surface()


@dataclass(frozen=True)
class Materials:
    """The material values in SI units.

    Without `sample`, each value is the design's own number. With it, a value that varies over the cell is an array.
    """

    design: Design
    patches: Patches = field(default_factory=Patches)
    temperature_field: Profile | None = None
    """The temperature [K] that the mount gives the cell."""
    sample: Sampler | None = None

    def over(self, sample: Sampler) -> "Materials":
        return replace(self, sample=sample)

    @property
    def has_defects(self) -> bool:
        return any(patch.key != TEMPERATURE for patch in self.patches.items)

    def without_defects(self) -> "Materials":
        return replace(self, patches=Patches(tuple(p for p in self.patches.items if p.key == TEMPERATURE)))

    @property
    def temperature_profiles(self) -> list[Profile]:
        return [self.temperature_field] if self.temperature_field else self.without_defects().patches.profiles

    @cached_property
    def temperature(self) -> Value:
        if self.temperature_field and self.sample:
            return self.sample(self.temperature_field)
        mount = self.design.mount
        return self._local(TEMPERATURE, mount.sink_temperature if mount else self.design.cell.temperature)

    def _local(self, key: KeyPath, value: Value) -> Value:
        value = value if isinstance(value, np.ndarray) else float(value)
        return self.patches.apply(key, value, self.sample) if self.sample else value

    def _temperature_factor(self, key: KeyPath, coefficient: float) -> Value:
        """Return the linear temperature factor of a resistance or a photocurrent (docs/model.md, "Temperature").

            1 + alpha (T - Tref)

        T is the local temperature and Tref is the reference temperature, both in K.

        Args:
            key: The coefficient's key, which is named in the error if the factor is not positive.
            coefficient: The temperature coefficient alpha [1/K].
        """
        if not coefficient:
            return 1.0
        factor = 1 + coefficient * (self.temperature - self.design.cell.reference_temperature)
        if np.min(factor) <= 0:
            worst = np.ravel(self.temperature)[np.argmin(factor)]
            raise DesignError(f"takes the value to zero or below at {worst:g} K", key)
        return factor

    def _value(self, section: str, name: str, coefficient: str | None = "temperature_coefficient") -> Value:
        keys = getattr(self.design, section)
        value = self._local((section, name), getattr(keys, name))
        return (
            value * self._temperature_factor((section, coefficient), getattr(keys, coefficient))
            if coefficient
            else value
        )

    @cached_property
    def _stack(self) -> list[tuple[KeyPath, Junction]]:
        return list(self.design.subcells.items())

    @property
    def subcell_count(self) -> int:
        return len(self._stack)

    def sheet_resistance(self, subcell: int) -> Value:
        """Return the resistance [ohm/sq] of the sheet above a subcell's junction."""
        if subcell == 0:
            return self._value("emitter", "sheet_resistance")
        key, junction = self._stack[subcell]
        factor = self._temperature_factor(
            (*key, "sheet_temperature_coefficient"), junction.sheet_temperature_coefficient
        )
        return self._local((*key, "sheet_resistance"), junction.sheet_resistance or 0) * factor

    @property
    def selective_resistance(self) -> Value:
        """The sheet resistance [ohm/sq] of a selective emitter's stripes."""
        emitter = self.design.emitter
        assert emitter.selective is not None
        factor = self._temperature_factor(("emitter", "temperature_coefficient"), emitter.temperature_coefficient)
        return self._local(("emitter", "selective", "sheet_resistance"), emitter.selective.sheet_resistance) * factor

    def _of_paste(self, section: str, name: str, usual: Value, is_busbar: Mask | bool) -> Value:
        """Return the `usual` value, or that of the busbars' own paste where `is_busbar`."""
        if (own := getattr(getattr(self.design, section).busbars, name, None)) is None or not np.any(is_busbar):
            return usual
        return np.where(is_busbar, self._local((section, "busbars", name), own), usual)

    def metal_sheet_resistance(self, thickness: Value, is_busbar: Mask | bool = False) -> Value:
        resistivity = self._of_paste("metal", "resistivity", self._value("metal", "resistivity", None), is_busbar)
        factor = self._temperature_factor(
            ("metal", "temperature_coefficient"), self.design.metal.temperature_coefficient
        )
        return resistivity * factor / self._local(("metal", "thickness"), thickness)

    def contact_resistivity(self, is_busbar: Mask | bool = False) -> Value:
        usual, name = self._value("metal", "contact_resistivity", None), "contact_temperature_coefficient"
        factor = self._temperature_factor(("metal", name), getattr(self.design.metal, name))
        return self._of_paste("metal", "contact_resistivity", usual, is_busbar) * factor

    def rear_sheet_resistance(self, thickness: Value | None = None, is_busbar: Mask | bool = False) -> Value:
        """Return the sheet resistance [ohm/sq] of rear metal that has the given or else the nominal thickness [m]."""
        rear = self.design.rear
        assert rear is not None
        if rear.thickness is None:
            return self._value("rear", "sheet_resistance")
        if rear.resistivity is None:
            usual = self._value("rear", "sheet_resistance", None) * rear.thickness
        else:
            usual = self._value("rear", "resistivity", None)
        factor = self._temperature_factor(("rear", "temperature_coefficient"), rear.temperature_coefficient)
        local = self._local(("rear", "thickness"), rear.thickness if thickness is None else thickness)
        return self._of_paste("rear", "resistivity", usual, is_busbar) * factor / local

    def rear_contact_resistivity(self, is_busbar: Mask | bool = False) -> Value:
        if self.design.rear is None:
            return 0.0
        return self._of_paste(
            "rear", "contact_resistivity", self._value("rear", "contact_resistivity", None), is_busbar
        )

    @property
    def solder_resistance(self) -> Value:
        return self._value("rear", "solder_resistance", None)

    @property
    def base_sheet_resistance(self) -> Value:
        """The resistance [ohm/sq] of the sheet that carries the current laterally to a rear pattern."""
        assert self.design.rear is not None
        sheet: Value | None = self.design.rear.base_sheet_resistance
        if sheet is None:
            sheet = self._value("base", "resistivity", None) / np.maximum(self._value("base", "thickness", None), 1e-9)
        factor = self._temperature_factor(("base", "temperature_coefficient"), self.design.base.temperature_coefficient)
        return self._local(("rear", "base_sheet_resistance"), sheet) * factor

    def series(self, subcell: int) -> dict[str, Value]:
        """Return the specific resistances [ohm m2] between a junction and the next sheet down, or the rear, by loss."""
        if subcell == self.subcell_count - 1:
            return {"base": self._value("base", "resistivity") * self._value("base", "thickness", None)}
        key, below = self._stack[subcell + 1]
        return {"tunnel": self._local((*key, "tunnel_resistance"), below.tunnel_resistance or 0)}

    def photocurrent_factor(self, subcell: int, is_rear: bool = False) -> Value:
        """Return the factor by which the defects and the temperature change the photocurrent from one face."""
        (key, junction), of_face = self._stack[subcell], "rear_photocurrent" if is_rear else "photocurrent"
        given, name = getattr(junction, of_face) or 1.0, "photocurrent_temperature_coefficient"
        return (
            self._local((*key, of_face), given)
            / given
            * self._temperature_factor((*key, name), getattr(junction, name))
        )

    def table_end(self, subcell: int) -> float:
        """Return the concentration [suns] at which the first of a junction's diode tables ends, or infinity."""
        tables = (diode.table or () for diode in self._stack[subcell][1].diodes)
        return min((table[-1].suns for table in tables if len(table) > 1), default=math.inf)

    @property
    def depends_on_light(self) -> bool:
        """Whether any law changes with the concentration."""
        return any(math.isfinite(self.table_end(subcell)) for subcell in range(self.subcell_count))

    def law(self, subcell: int, suns: Value, surface: Surface = PASSIVATED) -> JunctionLaw:
        key, junction = self._stack[subcell]
        factor = self._temperature_factor(
            (*key, "shunt_temperature_coefficient"), junction.shunt_temperature_coefficient
        )
        shunt = self._local((*key, "shunt"), junction.shunt or math.inf) * factor
        paths: list[Law] = list(self._diodes(key, junction, suns, surface))
        paths += [keys.law(_LawValues(self, (*key, name), keys)) for name, keys in junction.laws.items()]
        paths += [ShuntLaw(1 / shunt)] if np.isfinite(shunt).any() else []
        return JunctionLaw(tuple(paths), self.series(subcell))

    def edge_law(self, subcell: int, index: int) -> JunctionLaw:
        """Return the diode of one of a junction's edges, whose currents are per metre."""
        key, junction = self._stack[subcell]
        place, edge = (*key, "edges", index), junction.edges[index]
        j0, ideality = self._local((*place, "j0"), edge.j0), self._local((*place, "n"), edge.n)
        log_factor = self._saturation_exponent(edge.temperature_exponent, junction) / ideality
        return JunctionLaw((self._diode(place, j0, log_factor, ideality),))

    def _diodes(self, key: KeyPath, junction: Junction, suns: Value, surface: Surface) -> Iterator[DiodeLaw]:
        """Yield a junction's diodes at the local temperature. Each draws J0 (exp(q Vj / n k T) - 1).

        A diode with a barrier height is a Schottky diode, and follows the law of thermionic emission (Swami 1979):

            J0 = A* T^2 exp(-phi / k T)

        Here A* is the Richardson constant [A/m2/K2], phi is the barrier height [eV] and T is the temperature [K].
        The J0 [A/m2] of any other diode follows `_saturation_exponent`. In a table, ln J0 and n are interpolated
        linearly in the logarithm of the concentration.

        Args:
            key: The junction's key in the design.
            junction: The junction's values.
            suns: The local concentration, which only a table uses.
            surface: What lies on the faces, which selects among `j0` and its local values.
        """
        for index, diode in enumerate(junction.diodes):
            place = (*key, "diodes", index)
            row_suns, j0s, idealities = np.array(diode.rows()).T
            ideality: Value
            j0: Value
            if diode.barrier_height and diode.richardson_constant:
                ideality = self._local((*place, "n"), idealities[0])
                j0 = self._local((*place, "richardson_constant"), diode.richardson_constant) * self.temperature**2
                log_factor = -self._local((*place, "barrier_height"), diode.barrier_height) / thermal_voltage(
                    self.temperature
                )
            elif diode.table:
                log_suns = np.log(np.maximum(suns, 1e-300)) if row_suns.size > 1 else 0.0
                ideality = np.interp(log_suns, np.log(row_suns), idealities)
                j0 = np.exp(np.interp(log_suns, np.log(row_suns), np.log(j0s))) * self._local((*place, "j0"), 1.0)
            else:
                ideality = self._local((*place, "n"), idealities[0])
                j0 = self._saturation_current(place, diode, surface)
            if not np.any(j0):
                continue
            if not diode.barrier_height:
                log_factor = self._saturation_exponent(diode.temperature_exponent, junction) / ideality
            yield self._diode(place, j0, log_factor, ideality)

    def _saturation_current(self, place: KeyPath, diode: Diode, surface: Surface) -> Value:
        """Return J0 [A/m2] at the reference temperature. The changes that the two faces make to it add up."""

        def value(name: str) -> Value:
            return self._local((*place, name), getattr(diode, name))

        choices = (("j0_metal", surface.under_metal), ("j0_selective", surface.is_selective), ("j0", True))
        j0 = value(next(name for name, applies in choices if applies and getattr(diode, name) is not None))
        if surface.over_rear_metal and diode.j0_rear_metal is not None:
            return np.maximum(j0 - value("j0") + value("j0_rear_metal"), 0)
        return j0

    def _diode(self, place: KeyPath, j0: Value, log_factor: Value, ideality: Value) -> DiodeLaw:
        """Return the diode whose J0 is `j0` exp(`log_factor`), if that lies within the range of floating point."""
        least, most = _SATURATION_CURRENT_RANGE
        with np.errstate(divide="ignore"):
            logarithm = np.where(j0 > 0, np.log(j0) + log_factor, math.log(least) + 1)
        if (is_outside := (logarithm < math.log(least)) | (logarithm > math.log(most))).any():
            worst, temperature = (
                np.broadcast_to(v, is_outside.shape)[is_outside][0] for v in (logarithm, self.temperature)
            )
            becomes = f"1e{worst / math.log(10) - 4:.0f} A/cm2 at {temperature:g} K"
            raise DesignError(f"J0 becomes {becomes}, which is outside the range that can be solved", place)
        return DiodeLaw(np.exp(logarithm), ideality * thermal_voltage(self.temperature))

    def _saturation_exponent(self, exponent: float, junction: Junction) -> Value:
        """Return n ln(J0(T) / J0(Tref)), which gives the temperature dependence of a saturation current density.

            J0(T) = J0(Tref) [(T / Tref)^p exp(Eg(Tref) / k Tref - Eg(T) / k T)]^(1/n)
            Eg(T) = Eg(Tref) (1 + beta (T - Tref))

        T is the local temperature [K], Tref is the reference temperature [K] and n is the ideality factor. This is the
        law that SPICE uses. For n = 1 it is the law of De Soto, Klein and Beckman (2006).

        Args:
            exponent: The diode's dimensionless temperature exponent p.
            junction: The junction, which gives the band gap Eg(Tref) [eV] and its temperature coefficient beta [1/K].
        """
        temperature, reference = self.temperature, self.design.cell.reference_temperature
        band_gap = junction.band_gap * (1 + junction.band_gap_temperature_coefficient * (temperature - reference))
        activation = junction.band_gap / thermal_voltage(reference) - band_gap / thermal_voltage(temperature)
        return exponent * np.log(temperature / reference) + activation

    def check(self) -> None:
        """Evaluate every law once, so that an invalid value raises its `DesignError` before any meshing."""
        for section in ("metal", "rear") if self.design.rear else ("metal",):
            self._temperature_factor(
                (section, "temperature_coefficient"), getattr(self.design, section).temperature_coefficient
            )
        self._value("metal", "contact_resistivity", "contact_temperature_coefficient")
        for subcell, (_, junction) in enumerate(self._stack):
            self.sheet_resistance(subcell), self.photocurrent_factor(subcell)
            row_suns = np.array([row.suns for diode in junction.diodes for row in diode.table or ()] or [1.0])
            self.law(subcell, row_suns), self.law(subcell, row_suns, Surface(True, True, True))
            for index in range(len(junction.edges)):
                self.edge_law(subcell, index)

    @property
    def warnings(self) -> Iterator[str]:
        cell = self.design.cell
        if self.design.mount or cell.temperature_map or cell.temperature != cell.reference_temperature:
            for key, junction in self._stack:
                if _lacks_its_band_gap(junction, cell.reference_temperature, self.subcell_count):
                    yield f"{format_key(key)}.band_gap is not given, so J0 follows the temperature as in silicon"


@dataclass(frozen=True)
class _LawValues:
    """The local values and conditions, in the form in which a junction's optional laws read them."""

    materials: Materials
    place: KeyPath
    keys: LawKeys

    @property
    def temperature(self) -> Value:
        return self.materials.temperature

    def value(self, key: str) -> Value:
        return self.materials._local((*self.place, key), getattr(self.keys, key))

    def temperature_factor(self, key: str) -> Value:
        return self.materials._temperature_factor((*self.place, key), getattr(self.keys, key))


def _lacks_its_band_gap(junction: Junction, reference: float, stack_size: int) -> bool:
    rows = [diode.rows()[0] for diode in junction.diodes]
    voltages = [
        n * float(thermal_voltage(reference)) * math.log1p(TYPICAL_CURRENT_DENSITY / j0) for _, j0, n in rows if j0
    ]
    may_be_silicon = stack_size == 1 and min(voltages, default=0) < _HIGHEST_SILICON_VOLTAGE
    follows_band_gap = not all(diode.barrier_height for diode in junction.diodes)
    return follows_band_gap and "band_gap" not in junction.model_fields_set and not may_be_silicon
