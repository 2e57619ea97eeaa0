"""The blocks of a wafer that has both polarities on its rear."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.back_contact_materials import SURFACES, BackContactMaterials
from gridsim.cell.junction_materials import PASSIVATED, Surface
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.back_contact import POLARITIES
from gridsim.simulation.carriers.block import Carrier, Face, Skin
from gridsim.simulation.carriers.edges import with_fast_edge
from gridsim.simulation.carriers.features import Feature, Problem
from gridsim.simulation.carriers.fit import Fit
from gridsim.simulation.carriers.place import Part, Place
from gridsim.simulation.carriers.surroundings import Painting, Patch, Surroundings


@dataclass(frozen=True)
class BackContactPlace(Place[Surroundings]):
    @property
    def _values(self) -> BackContactMaterials:
        assert isinstance(self.materials, BackContactMaterials)
        return self.materials

    @cached_property
    def _of_junction(self) -> dict[Law, float]:
        """The junction's own diodes and the leaks, each with its factor over the whole area."""
        values, paths = self._values, dict[Law, float]()
        for key, diode in values.surface_diodes(0, self.lighting.suns, PASSIVATED).items():
            unit = DiodeLaw(1.0, float(diode.modified_ideality))
            if key != SURFACES:
                paths[unit] = paths.get(unit, 0.0) + float(diode.saturation_current)
        if conductance := float(values.shunt_conductance(0) + values.leakage):
            paths[ShuntLaw(1.0)] = conductance
        return paths

    @cached_property
    def paths(self) -> tuple[Law, ...]:
        diode = self._values.surface_diode(1.0)
        return DiodeLaw(float(diode.saturation_current), float(diode.modified_ideality)), *self._of_junction

    @cached_property
    def mean_factors(self) -> Floats:
        keys = self.geometry.keys
        surface = Surface(False, *(stripe.contact_width / keys.pitch for stripe in keys.stripes))
        diode = self._values.surface_diodes(0, self.lighting.suns, surface).get(SURFACES)
        j0 = float(diode.saturation_current / self._values.surface_diode(1.0).saturation_current) if diode else 0.0
        return np.array([j0, *self._of_junction.values()])

    def _factors(self, j0: float, of_junction: float) -> tuple[float, ...]:
        return float(j0), *(of_junction * each for each in self._of_junction.values())

    def rough_resistance(self, injection: float) -> float:
        values, keys = replace(self._values, injection=injection), self.geometry.keys
        sheets = values.sheet_resistance(0) + values.base_sheet_resistance
        contacts = (
            values.stripe_contact(name) / own.contact_width for name, own in zip(POLARITIES, keys.stripes, strict=True)
        )
        return float(sheets * keys.pitch**2 / 12 + keys.pitch * sum(contacts))

    @cached_property
    def _front(self) -> Skin:
        values, front = self._values, self.geometry.keys.front
        carrier = Carrier.of_majority(front.doping_type or str(values.design.base.doping_type))
        return Skin(
            self._factors(float(values.of("front", "j0")), 0.0),
            carrier,
            float(values.of("front", "sheet_resistance", inf)),
        )

    def _rear(self, patch: Patch) -> Skin:
        values, keys, lit = self._values, self.geometry.keys, float(patch.metal is None)
        if patch.doping is None:
            return Skin(self._factors(float(values.of("gap", "j0")), 0.0), Carrier.HOLES, lit=lit)
        name, has_contact = POLARITIES[patch.doping], patch.contact is not None
        # The junction's own paths and the vias lie on the emitter's stripes.
        on_emitter = (name != values.design.base.doping_type) * keys.pitch / keys.stripes[patch.doping].width
        return Skin(
            self._factors(float(values.j0_under_contact(name) if has_contact else values.of(name, "j0")), on_emitter),
            Carrier(patch.doping),
            float(values.of(name, "sheet_resistance")),
            float(values.stripe_contact(name)) if has_contact else inf,
            float(values.of(name, "wafer_contact_resistivity")),
            float(on_emitter / (values.of("vias", "resistance") * keys.vias.pitch**2)) if keys.vias else 0.0,
            lit,
        )

    def _sheet(self, polarity: int, patch: Patch) -> Skin:
        """The p sheet has all the recombination, evenly spread, and only the n sheet's light is shaded."""
        values = self._values
        resistance = values.base_sheet_resistance if polarity else values.sheet_resistance(0)
        contact = values.stripe_contact(POLARITIES[polarity]) / self.geometry.contact_shares[polarity]
        factors = tuple(((1 - polarity) * self.mean_factors).tolist())
        through = float(contact) if patch.finger == polarity else inf
        return Skin(
            factors, Carrier(polarity), float(resistance), through, lit=float(not polarity or patch.metal is None)
        )

    def problem_of(self, painting: Painting) -> Problem:
        kinds = {patch for row in painting.patches for patch in row}

        def face(skins: dict[Patch, Skin]) -> Face:
            return tuple(tuple(skins[patch] for patch in row) for row in painting.patches)

        skins = face(dict.fromkeys(kinds, self._front)), face({patch: self._rear(patch) for patch in kinds})
        p, n = (face({patch: self._sheet(polarity, patch) for patch in kinds}) for polarity in range(2))
        return self.problem(painting.plan, skins, (p, n))

    def parts(self) -> list[Part]:
        return [Part(self.problem_of(self.geometry.stripes))]

    def features(self, first: Fit) -> Iterator[Feature]:
        for each in self.geometry.interruptions:
            yield Feature(each.cause, each.weight, self.problem_of(each.changed), self.problem_of(each.plain))
        for edge in self.geometry.edges:
            side = self.problem_of(self.geometry.beside_edge)
            yield Feature(
                "edge", edge.density * side.block.plan.x[-1], with_fast_edge(side, self.materials, edge), side
            )
