"""The charge that a junction stores."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats


@dataclass(frozen=True)
class Depletion:
    """The capacitance of a depletion layer, C = C0 / (1 - V / Vbi)^m. It goes on along its tangent, as in SPICE.

    Attributes:
        zero_bias: C0 [F/m2].
        built_in_voltage: Vbi [V].
        grading: m, which is below one.
        linear_from: The fraction of Vbi at which the tangent starts.
    """

    zero_bias: float
    built_in_voltage: float
    grading: float
    linear_from: float

    def capacitance(self, voltage: Floats) -> Floats:
        bias = voltage / self.built_in_voltage
        beyond = np.maximum(bias - self.linear_from, 0)
        remaining = 1 - (bias - beyond)
        return np.asarray(self.zero_bias * remaining**-self.grading * (1 + self.grading * beyond / remaining))

    @property
    def spice_charge(self) -> str:
        """The charge [C/m2], in which `{V}` stands for the voltage."""
        bias = f"{{V}}/{self.built_in_voltage:.15g}"
        remaining, power = 1 - self.linear_from, 1 - self.grading
        below = f"(1-pow(max(1-{bias},{remaining:.15g}),{power:.15g}))/{power:.15g}"
        beyond = f"max({bias}-{self.linear_from:.15g},0)"
        on_tangent = f"{remaining**-self.grading:.15g}*{beyond}*(1+{self.grading / (2 * remaining):.15g}*{beyond})"
        return f"{self.zero_bias * self.built_in_voltage:.15g}*({below}+{on_tangent})"


@dataclass(frozen=True)
class Storage:
    """The capacitances across a junction's paths, beside any that a path has of its own.

    Attributes:
        constant: A capacitance [F/m2] that is the same at every voltage.
        depletion: That of the depletion layer.
        transit_time: The diffusion charge over the recombination current [s], which is TT in SPICE.
    """

    constant: float = 0.0
    depletion: Depletion | None = None
    transit_time: float = 0.0

    def capacitance(self, voltage: Floats, recombination: Floats) -> Floats:
        """Return dQ/dV [F/m2], given the conductance [S/m2] of the paths that recombine."""
        total = self.constant + self.transit_time * recombination
        return total + self.depletion.capacitance(voltage) if self.depletion else total
