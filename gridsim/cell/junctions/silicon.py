"""The properties of crystalline silicon, in SI units. docs/reference/silicon.md lists the sources of the formulas."""

from functools import cache
from typing import Literal

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import ELEMENTARY_CHARGE, PHOTON_VOLT_METRES, thermal_voltage
from gridsim.circuit.laws.silicon import NieweltLaw, RichterLaw, SiliconLaw
from gridsim.io.spectral import SpectralCurve, standard_spectrum

DopingType = Literal["n", "p"]
PER_CM3 = 1e6
MOBILITY_KEYS = {"p": "hole_mobility", "n": "electron_mobility"}
_ROOM_TEMPERATURE = 298.15
INTRINSIC_DENSITY = 8.27e15
"""ni [1/m3] at 25 C without any narrowing, from the 9.65e9 cm-3 at 300 K of Altermatt and others (2003)."""
_DOPINGS = np.geomspace(1e16, 1e27, 4001)


def intrinsic_density(at_room_temperature: float, temperature: Value) -> Value:
    """Return ni [1/m3], which follows T^2.54 exp(-6726 K / T) (Misiakos and Tsamakis 1993) from its value at 25 C."""
    ratio = temperature / _ROOM_TEMPERATURE
    return at_room_temperature * ratio**2.54 * np.exp(6726 / _ROOM_TEMPERATURE * (1 - 1 / ratio))


def majority_mobility(doping_type: DopingType, doping: Value) -> Value:
    """Return the mobility [m2/V/s] with phosphorus or boron [1/m3] at room temperature (Masetti and others 1983)."""
    n = doping / PER_CM3
    if doping_type == "n":
        return 1e-4 * (68.5 + (1414 - 68.5) / (1 + (n / 9.2e16) ** 0.711) - 56.1 / (1 + (3.41e20 / n) ** 1.98))
    return 1e-4 * (44.9 * np.exp(-9.23e16 / n) + 470.5 / (1 + (n / 2.23e17) ** 0.719) - 29 / (1 + (6.1e20 / n) ** 2))


def minority_mobility(doping_type: DopingType, doping: Value) -> Value:
    """Return the mobility [m2/V/s] of holes in n-type or of electrons in p-type silicon (del Alamo; Swirhun)."""
    n = doping / PER_CM3
    return 1e-4 * (130 + 370 / (1 + (n / 8e17) ** 1.25) if doping_type == "n" else 232 + 1180 / (1 + (n / 8e16) ** 0.9))


def emitter_lifetime(doping_type: DopingType, doping: Floats) -> Floats:
    """Return the lifetime [s] of the minority carriers in heavily doped silicon.

    With phosphorus it is that of del Alamo and others (1985). With boron it is the Auger lifetime of Dziewior and
    Schmid (1977), because today's boron emitters are too clean for the older fits' term in N.
    """
    n = doping / PER_CM3
    return 1 / (7.8e-13 * n + 1.8e-31 * n**2 if doping_type == "n" else 9.9e-32 * n**2)


def emitter_narrowing(doping_type: DopingType, doping: Floats) -> Floats:
    """Return the apparent narrowing [V] of the band gap, for Boltzmann's statistics."""
    if doping_type == "n":
        return np.asarray(0.014 * np.log(np.maximum(doping / (1.4e17 * PER_CM3), 1)))
    return np.asarray(0.01543 * np.log(np.maximum(doping / (1e17 * PER_CM3), 1)))


def base_narrowing(doping: Value) -> Value:
    """Return the narrowing [V] of a wafer's band gap by its dopants. It is a fit to Schenk (1998)."""
    return 0.0418 * np.log1p(np.sqrt(doping / (8.7e17 * PER_CM3)))


def effective_density(given: float | None, doping: Value, temperature: Value) -> Value:
    """Return a wafer's ni [1/m3] in equilibrium. One that is `given` for 25 C takes no narrowing."""
    if given:
        return intrinsic_density(given, temperature)
    narrowed = np.exp(base_narrowing(doping) / (2 * thermal_voltage(temperature)))
    return intrinsic_density(INTRINSIC_DENSITY, temperature) * narrowed


def resistivity_of(doping_type: DopingType, doping: Value, mobility: Value | None = None) -> Value:
    """`mobility` is that of the majority carriers, if it is given."""
    return 1 / (ELEMENTARY_CHARGE * doping * (majority_mobility(doping_type, doping) if mobility is None else mobility))


def doping_of(doping_type: DopingType, resistivity: Value, mobility: Value | None = None) -> Value:
    resistivity = np.maximum(resistivity, 1e-30)
    if mobility is not None:
        return 1 / (ELEMENTARY_CHARGE * resistivity * mobility)
    falling = -np.log(resistivity_of(doping_type, _DOPINGS))
    doping: Value = np.exp(np.interp(-np.log(resistivity), falling, np.log(_DOPINGS)))
    return doping


def richter_law(doping_type: DopingType, doping: Value, **values: Value) -> SiliconLaw:
    """Return the law with the radiative and Auger recombination of Richter and others (2012)."""
    n = doping / PER_CM3
    if doping_type == "n":
        auger = 2.5e-31 * n * (1 + 13 * (1 - np.tanh((n / 3.3e17) ** 0.66)))
    else:
        auger = 8.5e-32 * n * (1 + 7.5 * (1 - np.tanh((n / 7e17) ** 0.63)))
    return RichterLaw(doping=doping, low_injection=(auger + 4.73e-15) / PER_CM3, **values)


def niewelt_law(doping_type: DopingType, doping: Value, **values: Value) -> SiliconLaw:
    """Return that of Niewelt and others (2022). The wafer absorbs 60 % of its own luminescence again."""
    screened = {"n": 3.41e-31 / PER_CM3**2, "p": 1.17e-31 / PER_CM3**2}
    enhanced = {"n": 3.38 * screened["n"], "p": 3.88 * screened["p"]}
    return NieweltLaw(
        doping=doping,
        low_injection=screened[doping_type] * doping + 4.76e-15 * (1 - 0.6) / PER_CM3,
        screened=sum(screened.values()),
        enhanced=sum(enhanced.values()),
        of_dopants=enhanced[doping_type] * doping,
        **values,
    )


INTRINSIC_LAWS = {"niewelt-2022": niewelt_law, "richter-2012": richter_law}


def absorption_coefficient(wavelength: Floats) -> Floats:
    """Return the absorption coefficient [1/m] at 25 C, by the formula of Rajkanan, Singh and Shewchun (1979)."""
    energy = PHOTON_VOLT_METRES / wavelength + 7.021e-4 * _ROOM_TEMPERATURE**2 / (_ROOM_TEMPERATURE + 1108)
    per_cm = 1.052e6 * np.sqrt(np.maximum(energy - 3.2, 0))
    for gap, strength in ((1.1557, 323.1), (2.5, 7237.0)):
        for phonon, coupling in ((1.827e-2, 5.5), (5.773e-2, 4.0)):
            occupation = 1 / np.expm1(phonon / thermal_voltage(_ROOM_TEMPERATURE))
            absorbing, emitting = (np.maximum(energy - gap + sign * phonon, 0) ** 2 for sign in (1, -1))
            per_cm += coupling * strength * (absorbing * occupation + emitting * (1 + occupation))
    return np.asarray(100 * per_cm)


def absorbed_bands(spectrum: SpectralCurve) -> tuple[Floats, Floats]:
    """Return the absorption coefficient [1/m] and the share of the photons in each absorbed band of a spectrum."""
    photons = spectrum.values * spectrum.wavelengths * np.gradient(spectrum.wavelengths)
    bands = ((spectrum.wavelengths - spectrum.wavelengths[0]) / 1e-8).astype(np.intp)
    amounts = np.bincount(bands, photons)
    is_lit = amounts > 0
    coefficients = absorption_coefficient(np.bincount(bands, photons * spectrum.wavelengths)[is_lit] / amounts[is_lit])
    return coefficients[coefficients > 0], amounts[is_lit][coefficients > 0] / amounts.sum()


@cache
def sunlight() -> tuple[Floats, Floats]:
    return absorbed_bands(standard_spectrum("am1.5g"))


def absorbed_above(depth: Floats) -> Floats:
    """Return the fraction of sunlight's photons that one pass absorbs between the surface and each depth [m]."""
    coefficients, shares = sunlight()
    return np.asarray(-np.expm1(-np.multiply.outer(depth, coefficients)) @ shares)
