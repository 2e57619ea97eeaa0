"""The factor by which a photocurrent departs from being proportional to the light."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import ELEMENTARY_CHARGE, thermal_voltage
from gridsim.cell.junctions import silicon
from gridsim.cell.junctions.emitter import Wafer
from gridsim.design.linearity import LinearityTable

_SUNS = np.geomspace(1e-3, 1e7, 1001)


@dataclass(frozen=True)
class Linearity:
    """The factor is interpolated in the logarithm of the concentration, and is constant beyond the ends."""

    suns: Floats
    factors: Floats

    @classmethod
    def of_table(cls, keys: LinearityTable) -> "Linearity":
        return cls(*np.transpose([(row.suns, row.factor) for row in keys.rows]))

    @classmethod
    def of_base_field(cls, wafer: Wafer, photocurrent: float, diffusion_length: float) -> "Linearity":
        """Return the gain from the ohmic field E = rho J in the base, which drives minority carriers to the junction.

            1 / Leff = (sqrt((E / Ec)^2 + 4) - E / Ec) / (2 L),  with Ec = k T / (q L)

        This is equation 4.28 of Paternoster (2013). A carrier from the depth x is collected with the probability
        exp(-x / Leff). `photocurrent` [A/m2] is that at one sun.
        """
        field = wafer.resistivity * photocurrent * _SUNS
        relative = field * diffusion_length / thermal_voltage(wafer.temperature)
        coefficients, shares = silicon.sunlight()
        decay = coefficients + 2 / (diffusion_length * (np.hypot(relative, 2) + relative))[:, None]
        return cls._from_one_sun((-np.expm1(-decay * wafer.thickness) / decay) @ (coefficients * shares))

    @classmethod
    def of_high_injection(cls, wafer: Wafer, photocurrent: float, emitter_j0: float) -> "Linearity":
        """Return the loss to the emitter of the carriers that pile up in a thick, lightly doped base.

            Jsc = C Jph - J0e (Jsc W / (q D ni))^2

        This is equation 4.32 of Paternoster (2013). D is the diffusivity of the base's majority carriers.
        """
        diffusivity = thermal_voltage(wafer.temperature) * silicon.majority_mobility(wafer.doping_type, wafer.doping)
        loss = emitter_j0 * (wafer.thickness / (ELEMENTARY_CHARGE * diffusivity * wafer.intrinsic_density)) ** 2
        return cls._from_one_sun(2 / (1 + np.sqrt(1 + 4 * loss * photocurrent * _SUNS)))

    @classmethod
    def _from_one_sun(cls, collected: Floats) -> "Linearity":
        return cls(_SUNS, collected / cls(_SUNS, collected).at(1.0))

    def at(self, suns: Value) -> Value:
        return np.interp(np.log(np.maximum(suns, 1e-300)), np.log(self.suns), self.factors)
