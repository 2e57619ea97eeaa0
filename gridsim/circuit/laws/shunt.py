"""Ohm's law across a junction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.circuit.laws.law import Law, Response, SpiceForm


@dataclass(frozen=True)
class ShuntLaw(Law):
    """An ohmic shunt: J = G V.

    Attributes:
        conductance: G, in S/m2. It is the reciprocal of the shunt's resistance times its area.
    """

    conductance: Value
    prefactor = "conductance"

    def respond(self, voltage: Floats) -> Response:
        return Response(self.conductance * voltage, self.conductance + np.zeros_like(voltage), np.zeros_like(voltage))

    def add_response(self, voltage: Floats, total: Response) -> None:
        current, conductance, _ = total
        current += self.conductance * voltage
        conductance += self.conductance

    @property
    def voltage_scale(self) -> float:
        return math.inf

    @property
    def linear_conductance(self) -> Value:
        return self.conductance

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        return SpiceForm("R", resistance=1 / float(self.conductance) if self.conductance else math.inf)

    def voltage_at(self, current: Floats) -> Floats:
        return np.asarray(current / self.conductance)

    def estimate_inner_voltage(self, drive: Floats, resistance: Value, so_far: Floats | None) -> Floats | None:
        return so_far  # the junction has already folded its linear paths into the drive

    @classmethod
    def summed(cls, parts: Sequence[tuple[Self, Floats]], photocurrent: float) -> list[Law]:
        total = sum(float(np.sum(shunt.conductance * areas)) for shunt, areas in parts)
        return [cls(total)] if total else []
