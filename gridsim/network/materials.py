"""A design's material values at the cell's temperature."""

import math
from dataclasses import dataclass

from gridsim.constants import BOLTZMANN, ELEMENTARY_CHARGE
from gridsim.design.design import Design
from gridsim.design.materials import Diode, Junction
from gridsim.errors import DesignError, KeyPath
from gridsim.network.junction import DiodeLaw, JunctionLaw

_SATURATION_CURRENT_RANGE = (1e-200, 1e12)  # A/m2


@dataclass(frozen=True)
class Materials:
    """In SI units."""

    temperature: float
    photocurrent: float
    """Per unshaded area, at one sun."""
    open_junction: JunctionLaw
    covered_junction: JunctionLaw
    emitter_sheet_resistance: float
    metal_resistivity: float
    contact_resistivity: float
    external_resistance: float


def thermal_voltage(temperature: float) -> float:
    """k T / q, in volts."""
    return BOLTZMANN * temperature / ELEMENTARY_CHARGE


def saturation_current_exponent(diode: Diode, junction: Junction, temperature: float, reference: float) -> float:
    """ln(J0(T) / J0(Tref)): SPICE's law, with a band gap that is linear in temperature (De Soto et al. 2006)."""
    band_gap = junction.band_gap * (1 + junction.band_gap_temperature_coefficient * (temperature - reference))
    activation = junction.band_gap / thermal_voltage(reference) - band_gap / thermal_voltage(temperature)
    return (diode.temperature_exponent * math.log(temperature / reference) + activation) / diode.n


def materials_of(design: Design) -> Materials:
    temperature, reference = design.cell.temperature, design.cell.reference_temperature
    junction, metal = design.junction, design.metal

    def linear(value: float, section: str, key: str = "temperature_coefficient") -> float:
        factor = 1 + getattr(getattr(design, section), key) * (temperature - reference)
        if factor <= 0:
            raise DesignError(f"takes the value to zero or below at {temperature:g} K", (section, key))
        return float(value * factor)

    def diode_law(diode: Diode, saturation_current: float, key: KeyPath) -> DiodeLaw:
        logarithm = math.log(saturation_current) + saturation_current_exponent(diode, junction, temperature, reference)
        least, most = _SATURATION_CURRENT_RANGE
        if not math.log(least) < logarithm < math.log(most):
            raise DesignError(
                f"becomes 1e{logarithm / math.log(10) - 4:.0f} A/cm2 at {temperature:g} K, which cannot be solved",
                key,
            )
        return DiodeLaw(math.exp(logarithm), diode.n * thermal_voltage(temperature))

    def junction_law(saturation_currents: list[float]) -> JunctionLaw:
        diodes = tuple(
            diode_law(diode, j0, ("junction", "diodes", index, "j0"))
            for index, (diode, j0) in enumerate(zip(junction.diodes, saturation_currents, strict=True))
            if j0 > 0
        )
        shunt = linear(junction.shunt or math.inf, "junction", "shunt_temperature_coefficient")
        base = linear(design.base.resistivity * design.base.thickness, "base")
        return JunctionLaw(diodes, 1 / shunt, {"base": base})

    return Materials(
        temperature=temperature,
        photocurrent=linear(junction.photocurrent, "junction", "photocurrent_temperature_coefficient"),
        open_junction=junction_law([diode.j0 for diode in junction.diodes]),
        covered_junction=junction_law([d.j0 if d.j0_metal is None else d.j0_metal for d in junction.diodes]),
        emitter_sheet_resistance=linear(design.emitter.sheet_resistance, "emitter"),
        metal_resistivity=linear(metal.resistivity, "metal"),
        contact_resistivity=linear(metal.contact_resistivity, "metal", "contact_temperature_coefficient"),
        external_resistance=float(design.external.series_resistance),
    )
