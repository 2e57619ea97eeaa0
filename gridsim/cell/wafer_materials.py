"""The resistances and the recombination of a design's base at each place."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Value, reciprocal
from gridsim.base.constants import ELEMENTARY_CHARGE, thermal_voltage
from gridsim.cell.junctions import silicon
from gridsim.cell.junctions.calibration import Calibration
from gridsim.cell.local_values import LocalValues
from gridsim.circuit.laws.silicon import NARROWING_VOLTAGE, SiliconLaw

_OTHER = {"n": "p", "p": "n"}
# A surface recombines as this fraction of the wafer's thickness does, whose own Auger recombination is negligible.
_SURFACE_LAYER = 1e-12


@dataclass(frozen=True)
class WaferMaterials(LocalValues):
    @cached_property
    def calibration(self) -> Calibration | None:
        return self.carriers.at(self) if self.carriers else None

    @property
    def base_thickness(self) -> Value:
        return self._value("base", "thickness", None)

    @property
    def base_resistivity(self) -> Value:
        return self._value("base", "resistivity")

    @property
    def base_resistance(self) -> Value:
        """The specific resistance [ohm m2] that the base puts in series with the junction."""
        return self.calibration.resistance if self.calibration else self.base_resistivity * self.base_thickness

    @property
    def _of_base_temperature(self) -> Value:
        return self._temperature_factor(("base", "temperature_coefficient"), self.design.base.temperature_coefficient)

    @cached_property
    def doping(self) -> Value:
        base = self.design.base
        assert base.doping_type
        if base.doping:
            return self._value("base", "doping", None)
        return silicon.doping_of(base.doping_type, self._value("base", "resistivity", None), self._majority_mobility)

    def mobility(self, carrier: str) -> Value:
        """Return the mobility [m2/V/s] of the holes ("p") or the electrons ("n") in a silicon wafer."""
        doping_type = self.design.base.doping_type
        assert doping_type
        mobility = self._optional("base", silicon.MOBILITY_KEYS[carrier])
        if mobility is None:
            of_doping = silicon.majority_mobility if carrier == doping_type else silicon.minority_mobility
            mobility = of_doping(doping_type, self.doping)
        return mobility / self._of_base_temperature

    def carrier_of(self, is_rear: bool) -> str:
        """Return which carriers one face of a silicon wafer collects."""
        majority = str(self.design.base.doping_type)
        return majority if is_rear != self.design.has_rear_junction else _OTHER[majority]

    def lateral_resistance(self, is_rear: bool) -> Value:
        """Return the sheet resistance [ohm/sq] of the base itself, for the carriers that one face collects."""
        if not self.models.wafer:
            return self.base_resistivity / np.maximum(self.base_thickness, 1e-9) if is_rear else np.inf
        carrier = self.carrier_of(is_rear)
        density = self.injection + self.doping * (carrier == self.design.base.doping_type)
        return reciprocal(ELEMENTARY_CHARGE * self.mobility(carrier) * density * self.base_thickness)[()]

    def with_wafer(self, resistance: Value, is_rear: bool) -> Value:
        """Return a layer's sheet resistance with that of a silicon wafer in parallel."""
        return in_parallel(resistance, self.lateral_resistance(is_rear)) if self.models.wafer else resistance

    @cached_property
    def bulk_law(self) -> SiliconLaw:
        """The law of a silicon wafer that its carriers fill evenly."""
        base = self.design.base
        assert base.doping_type
        lifetime, of_majority = self._optional("base", "lifetime"), self._optional("base", "majority_lifetime")
        return silicon.INTRINSIC_LAWS[base.auger](
            base.doping_type,
            self.doping,
            thickness=self.base_thickness,
            intrinsic_density=silicon.effective_density(base.intrinsic_density, self.doping, self.temperature),
            thermal_voltage=thermal_voltage(self.temperature),
            narrowing=0.0 if base.intrinsic_density else NARROWING_VOLTAGE,
            capture_rate=0.0 if lifetime is None else 1 / lifetime,
            lifetime_ratio=1.0 if lifetime is None or of_majority is None else of_majority / lifetime,
        )

    @cached_property
    def wafer_law(self) -> SiliconLaw:
        """The wafer as the junction sees it. Where the diffusion length L is short, only L tanh(W / L) recombines."""
        law = self.bulk_law
        if not self.design.base.lifetime:
            return law
        minority = self.mobility(_OTHER[str(self.design.base.doping_type)])
        length = np.sqrt(law.thermal_voltage * minority / law.capture_rate)
        return replace(law, thickness=length * np.tanh(law.thickness / length))

    @property
    def rim_width(self) -> float:
        """How far [m] the junction ends before the edge."""
        return 0.0

    def fast_edge_law(self, velocity: Value) -> SiliconLaw:
        """Return the law per metre of an edge, to which the carriers diffuse from the junction beside it."""
        law = self.bulk_law
        diffusivity = law.thermal_voltage * self.mobility(_OTHER[str(self.design.base.doping_type)])
        # The flux through the corner between the junction and the edge grows as the logarithm of the velocity.
        reach = diffusivity / 1.2 * np.log1p(1.2 * velocity * law.thickness / diffusivity)
        reach = reach / (1 + reach * self.rim_width / (diffusivity * law.thickness))
        return replace(
            law,
            thickness=_SURFACE_LAYER * law.thickness,
            capture_rate=reach / (_SURFACE_LAYER * law.thickness),
            lifetime_ratio=1.0,
        )


def in_parallel(first: Value, second: Value) -> Value:
    return reciprocal(reciprocal(first) + reciprocal(second))[()]
