"""The blocks of a wafer that has both polarities on its rear."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.back_contact_materials import SURFACES, BackContactMaterials
from gridsim.cell.junction_materials import PASSIVATED, Surface
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.back_contact import POLARITIES
from gridsim.simulation.carriers.block import Carrier, Skin
from gridsim.simulation.carriers.edges import with_fast_edge
from gridsim.simulation.carriers.features import Change, Contribution, Feature, Problem
from gridsim.simulation.carriers.fit import Errors, Fit
from gridsim.simulation.carriers.painter import Painting, Patch
from gridsim.simulation.carriers.place import Part, Place
from gridsim.simulation.carriers.surroundings import Comparison, Interruption, Surroundings

# This part of a feature's effect is in doubt if its block has one step in depth.
_DOUBT_IF_THIN = 0.3
# A corner adds at most this part of the largest effect that a feature has on so much area.
_OF_CORNER = 0.2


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
        diode = self._values.silicon_diode(SURFACES, 1.0)
        return DiodeLaw(float(diode.saturation_current), float(diode.modified_ideality)), *self._of_junction

    @cached_property
    def mean_factors(self) -> Floats:
        keys = self.geometry.keys
        surface = Surface(False, *(stripe.contact_width / keys.pitch for stripe in keys.stripes))
        diode = self._values.surface_diodes(0, self.lighting.suns, surface).get(SURFACES)
        j0 = (
            float(diode.saturation_current / self._values.silicon_diode(SURFACES, 1.0).saturation_current)
            if diode
            else 0.0
        )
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

    def _rear(self, patches: Sequence[Patch], widths: Floats) -> Skin:
        """Return one skin for some neighbouring patches of one doping, with their contacts spread over all of them."""
        values, keys, doping = self._values, self.geometry.keys, patches[0].doping
        lit = float(np.average([each.metal is None for each in patches], weights=widths))
        if doping is None:
            return Skin(self._factors(float(values.of("gap", "j0")), 0.0), Carrier.HOLES, lit=lit)
        name, stripe = POLARITIES[doping], keys.stripes[doping]
        share = float(np.average([each.contact is not None for each in patches], weights=widths))
        layer = float(values.of(name, "sheet_resistance"))
        # The contact lies at one end of half a stripe, and in the middle of a whole one.
        is_at_end = patches[0].contact is not None or patches[-1].contact is not None
        detour = layer * widths.sum() ** 2 * (1 - share) ** 3 / (3 if is_at_end else 12)
        # The junction's own paths and the vias lie on the emitter's stripes.
        on_emitter = (name != values.design.base.doping_type) * keys.pitch / stripe.width
        return Skin(
            self._factors(
                float(share * values.j0_under_contact(name) + (1 - share) * values.of(name, "j0")), on_emitter
            ),
            Carrier(doping),
            layer,
            float(values.stripe_contact(name) / share + detour) if share else inf,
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

    def problem_of(self, painting: Painting, merges_stripes: bool = False) -> Problem:
        """With `merges_stripes`, the block has no borders within a stripe. The sheets always have them."""
        plan, patches = painting.plan, painting.patches
        dopings = [[each.doping for each in row] for row in patches]
        starts = [i for i, own in enumerate(dopings) if not (merges_stripes and i and own == dopings[i - 1])]
        rear = tuple(
            tuple(self._rear(each, np.diff(plan.x)[start:stop]) for each in zip(*patches[start:stop], strict=True))
            for start, stop in pairwise([*starts, len(patches)])
        )
        front = tuple((self._front,) * len(row) for row in rear)
        p, n = (tuple(tuple(self._sheet(polarity, each) for each in row) for row in patches) for polarity in range(2))
        block, sheets = self.problem(plan, (front, rear), (p, n))
        return Problem(replace(block, plan=replace(plan, x=(*(plan.x[i] for i in starts), plan.x[-1]))), sheets)

    def change_of(self, comparison: Comparison, merges_stripes: bool = False) -> Change:
        changed, plain = (self.problem_of(each, merges_stripes) for each in (comparison.changed, comparison.plain))
        return Change(comparison.weight, changed, plain)

    def _thin_change(self, comparison: Comparison) -> Change:
        """One step in depth, and no finer corners than that, make a block in three dimensions cheap."""
        finest = float(self.materials.base_thickness)
        changed, plain = (replace(each, plan=replace(each.plan, finest=finest)) for each in comparison[1:])
        return self.change_of(Comparison(comparison.weight, changed, plain)).with_blocks(depth_steps=1)

    def parts(self) -> list[Part]:
        return [Part(self.problem_of(self.geometry.stripes))]

    def _feature(self, interruption: Interruption, first: Fit) -> Feature:
        cause, comparison = interruption[:2]
        if len(comparison.changed.plan.y) == 2:
            return Feature.of_section(cause, self.change_of(comparison))
        thin = self._thin_change(comparison)
        rough = Feature(cause, (Contribution((thin,), _DOUBT_IF_THIN + interruption.doubt),))
        # A pad's block is too wide for more steps in depth.
        if cause == "pad" or first.neglects(rough.unseen(first.points, first.calibration).doubts):
            return rough
        merged = self.change_of(comparison, merges_stripes=True)
        return Feature.of_solid(cause, merged, merged.with_blocks(depth_steps=1), thin)

    def features(self, first: Fit) -> Iterator[Feature | Errors]:
        features = [self._feature(each, first) for each in self.geometry.interruptions]
        yield from features
        effects = [np.abs(each.unseen(first.points, first.calibration).currents) / each.weight for each in features]
        for beside_side, inside in self.geometry.corners:
            bound = _OF_CORNER * beside_side.weight * np.max(effects, axis=0)
            if first.neglects(bound):
                yield first.errors_of(bound)
            else:
                changes = self._thin_change(beside_side), self._thin_change(inside).undone
                yield Feature("edge", (Contribution(changes, _DOUBT_IF_THIN),))
        side = self.geometry.beside_edge
        for edge in self.geometry.edges:
            plain = self.problem_of(side)
            changed = with_fast_edge(plain, self.materials, edge)
            yield Feature.of_section("edge", Change(edge.density * side.plan.x[-1], changed, plain))
