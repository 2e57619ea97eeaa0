"""The properties of crystalline silicon, in SI units. docs/silicon.md lists the sources of the formulas."""

from functools import cache
from typing import Literal

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import ELEMENTARY_CHARGE, PHOTON_VOLT_METRES, thermal_voltage
from gridsim.io.spectral import standard_spectrum

DopingType = Literal["n", "p"]
PER_CM3 = 1e6
_ROOM_TEMPERATURE = 298.15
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
    """Return the lifetime [s] of the minority carriers in heavily doped silicon (del Alamo; Swirhun)."""
    n = doping / PER_CM3
    return 1 / (7.8e-13 * n + 1.8e-31 * n**2 if doping_type == "n" else 3.45e-12 * n + 9.5e-32 * n**2)


def band_gap_narrowing(doping: Floats) -> Floats:
    """Return the apparent narrowing [V], by equation 4.24 of Paternoster (2013)."""
    return np.asarray(0.014 * np.log(np.maximum(doping / (1.4e17 * PER_CM3), 1)))


def resistivity_of(doping_type: DopingType, doping: Value) -> Value:
    return 1 / (ELEMENTARY_CHARGE * doping * majority_mobility(doping_type, doping))


def doping_of(doping_type: DopingType, resistivity: Value) -> Value:
    falling = -np.log(resistivity_of(doping_type, _DOPINGS))
    doping: Value = np.exp(np.interp(-np.log(np.maximum(resistivity, 1e-30)), falling, np.log(_DOPINGS)))
    return doping


def low_injection_coefficient(doping_type: DopingType, doping: Value) -> Value:
    """Return the intrinsic recombination over n p [m3/s] at low injection (Richter and others 2012)."""
    n = doping / PER_CM3
    if doping_type == "n":
        auger = 2.5e-31 * n * (1 + 13 * (1 - np.tanh((n / 3.3e17) ** 0.66)))
    else:
        auger = 8.5e-32 * n * (1 + 7.5 * (1 - np.tanh((n / 7e17) ** 0.63)))
    coefficient: Value = (auger + 4.73e-15) / PER_CM3
    return coefficient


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


@cache
def sunlight() -> tuple[Floats, Floats]:
    """Return the absorption coefficient [1/m] and the share of the photons in each absorbed band of AM1.5G."""
    spectrum = standard_spectrum("am1.5g")
    photons = spectrum.values * spectrum.wavelengths * np.gradient(spectrum.wavelengths)
    bands = ((spectrum.wavelengths - spectrum.wavelengths[0]) / 1e-8).astype(np.intp)
    amounts = np.bincount(bands, photons)
    coefficients = absorption_coefficient(spectrum.wavelengths[0] + 1e-8 * (np.arange(amounts.size) + 0.5))
    return coefficients[coefficients > 0], amounts[coefficients > 0] / amounts.sum()


def absorbed_above(depth: Floats) -> Floats:
    """Return the fraction of sunlight's photons that one pass absorbs between the surface and each depth [m]."""
    coefficients, shares = sunlight()
    return np.asarray(-np.expm1(-np.multiply.outer(depth, coefficients)) @ shares)
