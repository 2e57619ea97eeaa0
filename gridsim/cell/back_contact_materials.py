"""The material values of a back-contact cell, whose p grid is the network's front and whose n grid is its rear."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Mask, Value
from gridsim.cell.junction_materials import Surface
from gridsim.cell.materials import Materials
from gridsim.cell.models import Models
from gridsim.cell.wafer_materials import in_parallel
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.back_contact import POLARITIES, BackContact
from gridsim.design.design import Design
from gridsim.design.laws.breakdown import BreakdownLaw
from gridsim.errors import KeyPath

SURFACES: KeyPath = ("back_contact",)
# The sheet of a polarity whose contact fills its stripe still has this part of the stripe's resistance.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class BackContactMaterials(Materials):
    @property
    def keys(self) -> BackContact:
        assert self.design.back_contact
        return self.design.back_contact

    def of(self, part: str, name: str, otherwise: Value = 0.0) -> Value:
        """Return the local value of a key of one part of `back_contact`."""
        given = getattr(getattr(self.keys, part), name, None)
        return otherwise if given is None else self._local((*SURFACES, part, name), given)

    def _local(self, key: KeyPath, value: Value) -> Value:
        """Both grids are of the one `metal`."""
        return super()._local(("metal", *key[1:]) if key[0] == "rear" else key, value)

    @property
    def rim_width(self) -> float:
        return self.keys.edge_gap

    def carrier_of(self, is_rear: bool) -> str:
        return POLARITIES[is_rear]

    def _sheet(self, is_rear: bool) -> Value:
        """Return the resistance [ohm/sq] of an even sheet with about the Joule heat of one polarity's stripes."""
        polarity, keys, stripe = POLARITIES[is_rear], self.keys, self.keys.stripes[is_rear]
        layer = self.of(polarity, "sheet_resistance")
        share = (stripe.width - stripe.contact_width) * keys.pitch**2 / (keys.pitch - stripe.metal_width) ** 3
        if self.keys.vias and polarity != self.design.base.doping_type:
            layer = in_parallel(layer, self.of("front", "sheet_resistance"))
        return self.with_wafer(layer, is_rear) * min(max(share, _LEAST_SHARE), 1.0)

    def sheet_resistance(self, subcell: int) -> Value:
        return self._sheet(is_rear=False)

    @property
    def base_sheet_resistance(self) -> Value:
        return self._sheet(is_rear=True)

    def stripe_contact(self, polarity: str) -> Value:
        coefficient = self.design.metal.contact_temperature_coefficient
        factor = self._temperature_factor(("metal", "contact_temperature_coefficient"), coefficient)
        return self.of(polarity, "contact_resistivity") * factor

    def contact_resistivity(self, is_busbar: Mask | bool = False) -> Value:
        return self.stripe_contact("p") / self.contact_shares[0]

    def rear_contact_resistivity(self, is_busbar: Mask | bool = False) -> Value:
        return self.stripe_contact("n") / self.contact_shares[1]

    def j0_under_contact(self, polarity: str) -> Value:
        return self.of(polarity, "j0_metal", self.of(polarity, "j0"))

    def surface_diodes(self, subcell: int, suns: Value, surface: Surface) -> dict[KeyPath, DiodeLaw]:
        keys, j0 = self.keys, self.of("front", "j0") + self.of("gap", "j0")
        for name, stripe, under_metal in zip(POLARITIES, keys.stripes, surface[1:], strict=True):
            j0 = j0 + (self.of(name, "j0") - self.of("gap", "j0")) * stripe.width / keys.pitch
            j0 = j0 + (self.j0_under_contact(name) - self.of(name, "j0")) * under_metal
        diodes = super().surface_diodes(subcell, suns, surface)
        return diodes | ({SURFACES: self.silicon_diode(SURFACES, np.maximum(j0, 0))} if np.any(j0) else {})

    @property
    def leakage(self) -> Value:
        """The conductance [S/m2] between the stripes. Each pitch has two borders."""
        return 2 / (self.keys.pitch * self.of("gap", "leakage", np.inf))

    def _further_paths(self) -> list[tuple[KeyPath, Law]]:
        gap, paths = self.keys.gap, list[tuple[KeyPath, Law]]()
        if gap.leakage:
            paths.append(((*SURFACES, "gap", "leakage"), ShuntLaw(self.leakage)))
        if keys := gap.breakdown:
            law = BreakdownLaw.through(float(keys.voltage), 2 * keys.current / self.keys.pitch, keys.softness)
            paths.append(((*SURFACES, "gap", "breakdown"), law))
        return paths


def materials_of(design: Design) -> Materials:
    return (BackContactMaterials if design.back_contact else Materials)(design, Models.of(design))
