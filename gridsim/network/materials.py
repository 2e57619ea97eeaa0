"""A design's material values at the cell's temperature."""

import math
from dataclasses import dataclass

import numpy as np

from gridsim.constants import BOLTZMANN, ELEMENTARY_CHARGE, TYPICAL_CURRENT_DENSITY, Floats, Value
from gridsim.design.design import Design
from gridsim.design.junction import Diode, Junction
from gridsim.design.values import Section
from gridsim.errors import DesignError, format_key, within
from gridsim.network.junction import DiodeLaw, JunctionLaw

_SATURATION_CURRENT_RANGE = (1e-200, 1e12)  # A/m2
_HIGHEST_SILICON_VOLTAGE = 0.8


@dataclass(frozen=True)
class DiodeTable:
    """A diode against the local concentration; with one row, a constant one."""

    log_suns: Floats
    log_saturation_current: Floats
    """At the reference temperature."""
    ideality: Floats
    warming: float
    """n ln(J0(T) / J0(Tref))."""
    temperature: float

    def at(self, suns: Value) -> DiodeLaw:
        log_suns = np.log(np.maximum(suns, 1e-300)) if self.log_suns.size > 1 else 0.0
        ideality = np.interp(log_suns, self.log_suns, self.ideality)
        logarithm = np.interp(log_suns, self.log_suns, self.log_saturation_current) + self.warming / ideality
        return DiodeLaw(np.exp(logarithm), ideality * thermal_voltage(self.temperature))


@dataclass(frozen=True)
class JunctionMaterial:
    photocurrent_factor: float
    """For the temperature."""
    diodes: tuple[DiodeTable, ...]
    diodes_under_metal: tuple[DiodeTable, ...]
    shunt_conductance: float
    series: dict[str, float]
    """What lies between it and the next sheet down, or the rear."""
    sheet_resistance: float
    """Of the sheet above it."""

    @property
    def most_suns(self) -> float:
        """Where the first of its tables over concentration ends; infinite without any."""
        return min((math.exp(d.log_suns[-1]) for d in self.diodes if d.log_suns.size > 1), default=math.inf)

    def law(self, suns: Value, under_metal: bool = False) -> JunctionLaw:
        diodes = self.diodes_under_metal if under_metal else self.diodes
        return JunctionLaw(tuple(diode.at(suns) for diode in diodes), self.shunt_conductance, self.series)


@dataclass(frozen=True)
class Materials:
    """In SI units."""

    temperature: float
    junctions: tuple[JunctionMaterial, ...]
    """The top one first."""
    metal_resistivity: float
    contact_resistivity: float
    external_resistance: float
    warnings: tuple[str, ...]


def thermal_voltage(temperature: float) -> float:
    """k T / q, in volts."""
    return BOLTZMANN * temperature / ELEMENTARY_CHARGE


@dataclass(frozen=True)
class _TemperatureLaws:
    temperature: float
    reference: float

    def linear(self, value: float, section: Section, key: str = "temperature_coefficient") -> float:
        factor = 1 + getattr(section, key) * (self.temperature - self.reference)
        if factor <= 0:
            raise DesignError(f"takes the value to zero or below at {self.temperature:g} K", (key,))
        return float(value * factor)

    def saturation_exponent(self, diode: Diode, junction: Junction) -> float:
        """n ln(J0(T) / J0(Tref)): SPICE's law, with a band gap that is linear in temperature (De Soto et al. 2006)."""
        rise = self.temperature - self.reference
        band_gap = junction.band_gap * (1 + junction.band_gap_temperature_coefficient * rise)
        activation = junction.band_gap / thermal_voltage(self.reference) - band_gap / thermal_voltage(self.temperature)
        return diode.temperature_exponent * math.log(self.temperature / self.reference) + activation

    def diodes(self, junction: Junction, under_metal: bool) -> tuple[DiodeTable, ...]:
        tables = []
        for index, diode in enumerate(junction.diodes):
            suns, j0, n = np.array(diode.rows(under_metal)).T
            if not j0.all():
                continue
            warming = self.saturation_exponent(diode, junction)
            logarithm = np.log(j0) + warming / n
            least, most = np.log(_SATURATION_CURRENT_RANGE)
            if (outside := logarithm[(logarithm < least) | (logarithm > most)]).size:
                becomes = f"1e{outside[0] / math.log(10) - 4:.0f} A/cm2 at {self.temperature:g} K"
                raise DesignError(f"J0 becomes {becomes}, which cannot be solved", ("diodes", index))
            tables.append(DiodeTable(np.log(suns), np.log(j0), n, warming, self.temperature))
        return tuple(tables)


def materials_of(design: Design) -> Materials:
    laws = _TemperatureLaws(design.cell.temperature, design.cell.reference_temperature)
    with within("emitter"):
        emitter = laws.linear(design.emitter.sheet_resistance, design.emitter)
    with within("base"):
        base = laws.linear(design.base.resistivity * design.base.thickness, design.base)
    with within("metal"):
        metal = laws.linear(design.metal.resistivity, design.metal)
        contact = laws.linear(design.metal.contact_resistivity, design.metal, "contact_temperature_coefficient")

    junctions, warnings = [], []
    for (key, junction), below in zip(design.stack.items(), [*list(design.stack.values())[1:], None], strict=True):
        with within(*key):
            own_sheet = junction.sheet_resistance
            material = JunctionMaterial(
                photocurrent_factor=laws.linear(1, junction, "photocurrent_temperature_coefficient"),
                diodes=laws.diodes(junction, under_metal=False),
                diodes_under_metal=laws.diodes(junction, under_metal=True),
                shunt_conductance=1
                / laws.linear(junction.shunt or math.inf, junction, "shunt_temperature_coefficient"),
                series={"base": base} if below is None else {"tunnel": float(below.tunnel_resistance or 0)},
                sheet_resistance=emitter
                if own_sheet is None
                else laws.linear(own_sheet, junction, "sheet_temperature_coefficient"),
            )
        junctions.append(material)
        if laws.temperature != laws.reference and _lacks_its_band_gap(junction, laws.reference, len(design.stack)):
            warnings.append(f"{format_key(key)}.band_gap is not given, so J0 follows the temperature as in silicon")
    external = float(design.external.series_resistance)
    return Materials(laws.temperature, tuple(junctions), metal, contact, external, tuple(warnings))


def _lacks_its_band_gap(junction: Junction, reference: float, stack_size: int) -> bool:
    rows = [diode.rows(under_metal=False)[0] for diode in junction.diodes]
    voltages = [n * thermal_voltage(reference) * math.log1p(TYPICAL_CURRENT_DENSITY / j0) for _, j0, n in rows if j0]
    may_be_silicon = stack_size == 1 and min(voltages, default=0) < _HIGHEST_SILICON_VOLTAGE
    return "band_gap" not in junction.model_fields_set and not may_be_silicon
