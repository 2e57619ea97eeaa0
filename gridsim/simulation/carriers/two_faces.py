"""The blocks of a wafer that has one polarity on each face."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.junction_materials import PASSIVATED, Surface
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.simulation.carriers.block import Carrier, Face, Skin
from gridsim.simulation.carriers.edges import edge_features
from gridsim.simulation.carriers.features import Change, Feature, Problem
from gridsim.simulation.carriers.fit import Errors, Fit
from gridsim.simulation.carriers.lines import WHOLE_CONTACT, Cover
from gridsim.simulation.carriers.place import Part, Place
from gridsim.simulation.carriers.sections import Covers, Section, Sections

# The shadow of some bars changes the voltage by up to this part of the correction's, for each part of the cell that it
# takes. It is solved if that is over the second part of the tolerance.
_OF_SHADOW, _NEGLIGIBLE = 0.5, 0.04


@dataclass(frozen=True)
class TwoFacePlace(Place[Sections]):
    @cached_property
    def _recombination(self) -> tuple[tuple[Law, ...], Floats]:
        """The skins' paths, and the factors on them, indexed [face, (passivated, selective, contact), path]."""
        materials = self.materials
        surfaces = PASSIVATED, Surface(is_selective=True), Surface(under_metal=True), Surface(over_rear_metal=True)
        diodes = [materials.surface_diodes(self.subcell, self.lighting.suns, each) for each in surfaces]
        known = {key: diode for own in diodes for key, diode in own.items()}
        paths: list[Law] = [DiodeLaw(1.0, float(diode.modified_ideality)) for diode in known.values()]
        totals = np.array([[own[key].saturation_current if key in own else 0.0 for key in known] for own in diodes])
        on_rear = totals[0] * [materials.rear_share(key) for key in known]
        factors = np.array([totals[:3] - on_rear, [on_rear, on_rear, on_rear + totals[3] - totals[0]]]).clip(0)

        if shunt := float(materials.shunt_conductance(self.subcell)):
            on_junction = np.zeros((2, 3, 1))
            on_junction[int(materials.design.has_rear_junction)] = shunt
            return (*paths, ShuntLaw(1.0)), np.concatenate([factors, on_junction], axis=-1)
        return tuple(paths), factors

    @property
    def paths(self) -> tuple[Law, ...]:
        return self._recombination[0]

    def _factors(self, face: int, cover: Cover) -> Floats:
        shares = np.array([1 - cover.metal - cover.selective, cover.selective, cover.metal])
        return np.asarray(shares @ self._recombination[1][face])

    @property
    def _spread_out(self) -> list[Cover]:
        return [face[0][0] for face in self.geometry.column.covers]

    @property
    def mean_factors(self) -> Floats:
        return np.asarray(np.sum([self._factors(*each) for each in enumerate(self._spread_out)], axis=0))

    def rough_resistance(self, injection: float) -> float:
        injected = replace(self, materials=replace(self.materials, injection=injection))
        return sum(injected._resistances(*each)[2] for each in enumerate(self._spread_out))

    def _resistances(self, face: int, cover: Cover) -> tuple[float, float, float]:
        """Return a layer's sheet resistance, that with the wafer in parallel, and the resistivity to the metal."""
        materials, rear = self.materials, self.materials.design.rear
        if face:
            layer, contact = materials.rear_skin_resistance, materials.rear_contact_resistivity()
        elif self.subcell:
            layer, contact = 0.0, 0.0
        else:
            layer = materials.selective_layer_resistance if cover.is_in_stripe else materials.layer_resistance(0)
            contact = materials.contact_resistivity()
        sheet = materials.with_wafer(layer, bool(face))
        if face and rear and rear.base_sheet_resistance is not None:
            sheet = materials.base_sheet_resistance
        return float(layer), float(sheet), cover.resistivity(float(contact), float(sheet))

    def _skin(self, face: int, cover: Cover, is_sheet: bool) -> Skin:
        materials = self.materials
        layer, sheet, through = self._resistances(face, cover)
        carrier = Carrier.of_majority(materials.carrier_of(bool(face)))
        skin = Skin(tuple(self._factors(face, cover).tolist()), carrier, layer, through, lit=cover.lit)
        if not is_sheet:
            return replace(skin, coupling_resistivity=float(materials.wafer_contact_resistivity(bool(face))))
        # The network has no sheet on a face that is all contact.
        return skin if cover is WHOLE_CONTACT else replace(skin, sheet_resistance=sheet)

    def _problem(self, section: Section) -> Problem:
        def faces(covers: tuple[Covers, Covers], is_sheet: bool) -> tuple[Face, Face]:
            front, rear = (
                tuple(tuple(self._skin(face, each, is_sheet) for each in row) for row in own)
                for face, own in enumerate(covers)
            )
            return front, rear

        return self.problem(section.plan, faces(section.covers, False), faces(section.in_network, True))

    def parts(self) -> list[Part]:
        return [Part(self._problem(section), section.irregular_share) for section in self.geometry.parts]

    def column(self) -> Problem:
        return self._problem(self.geometry.column)

    def features(self, first: Fit) -> Iterator[Feature | Errors]:
        crossings = list(self.geometry.crossings)
        if shadows := self.geometry.shadows:
            wide = shadows.width / (shadows.width + 2 * float(self.materials.base_thickness))
            bound = _OF_SHADOW * shadows.share * wide * first.strength
            if bound > _NEGLIGIBLE * first.span.tolerance and shadows.crossing:
                crossings.append(shadows.crossing)
            else:
                yield Errors(p_mp=bound, v_oc=bound, curve=15 * bound)
        for crossing in crossings:
            with_bars, without, flat = map(self._problem, crossing)
            likeness = Change(1.0, flat, self.column()).with_blocks(corners=with_bars.block.depth_sizes)
            yield Feature.of_solid("busbar", Change(1.0, with_bars, without), likeness, likeness)
        yield from edge_features(self.materials, self.column(), self.geometry.edges)
