"""The vertical branches of a design: a junction for each kind of area in each control volume, and the point shunts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from gridsim.base.arrays import Floats, Mask, Value, sum_by_index
from gridsim.base.polygons import joined
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.junction_materials import PASSIVATED, Surface
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Baseline, Interface, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.defects import PointShunt
from gridsim.design.materials import BusbarPaste
from gridsim.errors import DesignError
from gridsim.mesh.boundary import nodes_along
from gridsim.mesh.regions import ACTIVE, GAP
from gridsim.simulation.assembly.sampling import Gathered, Sampling
from gridsim.simulation.assembly.sheets import CompiledFace
from gridsim.simulation.device.names import GROUND, METAL, REAR, sheet_above


@dataclass(frozen=True)
class _End:
    """The place to which one end of a group of branches is connected."""

    title: str
    sheet: str
    elements: Mask
    share: Floats | None = None
    """The fraction at each node of each element that is connected here. None means all of it."""
    is_under_metal: bool = False
    passes_contact: bool = False
    is_selective: bool = False
    is_busbar: bool = False


@dataclass(frozen=True)
class JunctionCompiler:
    materials: Materials
    sampling: Sampling
    light: Illumination
    front: CompiledFace
    rear: CompiledFace | None
    """The rear face, or None if the rear has no pattern."""

    def junctions(self) -> Iterator[tuple[Interface, Mask]]:
        """Yield a junction for each kind of area, with its elements. Those in a module's gaps come last.

        Different kinds cannot share a branch, because their diodes see different voltages behind a series resistance.
        """
        mesh, faces = self.sampling.mesh, range(1 + self.light.has_rear)
        shaded = [mesh.shaded(bool(face)) for face in faces]
        lightings = [
            (is_lit, np.all([shadow != lit for shadow, lit in zip(shaded, is_lit, strict=True)], axis=0))
            for is_lit in product((True, False), repeat=len(faces))
        ]
        # The junctions in a module's gaps are lit, but P2 shorts them.
        parts = {None: mesh.scribes == ACTIVE, "dead_area": mesh.scribes == GAP}
        for (loss, part), subcell in product(parts.items(), range(self.materials.subcell_count)):
            for top, bottom, (is_lit, elements) in product(self._tops(subcell), self._bottoms(subcell), lightings):
                is_chosen = top.elements & bottom.elements & elements & part
                if is_chosen.any():
                    gathered = self.sampling.gather(is_chosen, [e.share for e in (top, bottom) if e.share is not None])
                    if gathered.sites.size:
                        junction = self._junction(subcell, top, bottom, is_lit, gathered)
                        if loss:
                            junction = replace(junction, loss=loss, emission=None, title="the gaps")
                        yield junction, is_chosen

    def point_shunts(self, layout: Layout) -> Iterator[Interface]:
        """Yield the point shunts.

        Each connects the sheet above its junction, or the metal on it, directly to the sheet below, and bypasses any
        series resistance.
        """
        mesh, defects = self.sampling.mesh, self.materials.design.defects
        shunts = {index: defect for index, defect in enumerate(defects) if isinstance(defect, PointShunt)}
        if not shunts:
            return
        shape, element = mesh.within(joined(*(layout.defects[index] for index in shunts)))
        shunt = np.repeat(np.arange(len(shunts)), [layout.defects[index].size for index in shunts])[shape]
        if (is_cut := ~np.isin(shunt, shunt[mesh.has_junction[element]])).any():
            key = ("defects", list(shunts)[shunt[is_cut][0]], "position")
            raise DesignError("the shunt lies in a scribe, which has no junction; for a leak, use a `region`", key)
        shunt, element = shunt[mesh.has_junction[element]], element[mesh.has_junction[element]]
        areas = sum_by_index(shunt, mesh.element_areas[element], len(shunts))
        if not areas.all():
            raise DesignError("the shunt is too small to mesh", ("defects", list(shunts)[np.argmin(areas)], "size"))
        resistances, subcells = np.array([(each.resistance, each.junction) for each in shunts.values()]).T
        conductances = mesh.areas[:, element] / (resistances * areas)[shunt]
        for subcell in np.unique(subcells).astype(int).tolist():
            is_covered = mesh.front.is_contact[element] & (subcell == 0)
            for sheet, is_there in ((sheet_above(subcell), ~is_covered), (METAL, is_covered)):
                chosen = is_there & (subcells[shunt] == subcell)
                area = mesh.sum_to_nodes(mesh.areas[:, element[chosen]], element[chosen])
                sites, conductance = np.flatnonzero(area), mesh.sum_to_nodes(conductances[:, chosen], element[chosen])
                region, law = Region(sites, area[sites]), JunctionLaw((ShuntLaw(conductance[sites] / area[sites]),))
                yield Interface(
                    sheet, self._bottoms(subcell)[0].sheet, region, law, loss="defects", title="point shunts"
                )

    def edges(self, layout: Layout) -> Iterator[Interface]:
        """Yield the recombining edges. Each joins the two sheets of its junction, without any series resistance."""
        mesh = self.sampling.mesh

        for stretch in layout.edges:
            boundary, subcell = nodes_along(mesh, stretch), stretch.subcell
            law = self.materials.over(partial(boundary.values, mesh)).edge_law(subcell, stretch.index)
            sheets, region = (
                (sheet_above(subcell), self._bottoms(subcell)[0].sheet),
                Region(boundary.nodes, boundary.lengths),
            )
            yield Interface(*sheets, region, law, loss="edge", title="an edge, whose diodes' areas stand for lengths")

    @property
    def _everywhere(self) -> Mask:
        return np.ones(self.sampling.mesh.count, dtype=bool)

    def _tops(self, subcell: int) -> list[_End]:
        if subcell:
            return [_End(f"number {subcell + 1} of the stack", sheet_above(subcell), self._everywhere)]
        titles = "in the open", "under the edge of metal", "deep under metal, through the contact"
        ends = _ends(self.front, titles, self.materials.design.metal.busbars)
        if not self.materials.design.emitter.selective:
            return ends
        is_selective = self.sampling.mesh.is_selective
        return [replace(end, elements=end.elements & ~is_selective) for end in ends] + [
            replace(end, title=f"{end.title}, selective", elements=end.elements & is_selective, is_selective=True)
            for end in ends
        ]

    def _bottoms(self, subcell: int) -> list[_End]:
        if subcell < self.materials.subcell_count - 1:
            return [_End("", sheet_above(subcell + 1), self._everywhere)]
        if self.rear and (keys := self.materials.design.rear):
            return _ends(self.rear, ("", ", over the edge of rear metal", ", over rear metal"), keys.busbars)
        has_metal = self.materials.design.rear is not None
        return [_End("", REAR if has_metal else GROUND, self._everywhere, passes_contact=has_metal)]

    def _junction(
        self, subcell: int, top: _End, bottom: _End, is_lit: tuple[bool, ...], gathered: Gathered
    ) -> Interface:
        """Return the junction between two ends. `is_lit` has a value for each face that receives light."""
        suns: Value = gathered.suns() if self.materials.follows_light(subcell) else 0.0
        surface = Surface(top.is_selective, top.is_under_metal, bottom.is_under_metal)

        def law_of(materials: Materials, surface: Surface) -> JunctionLaw:
            law = materials.law(subcell, suns, surface, is_shaded=not is_lit[0])
            series = dict(law.series)
            if top.passes_contact:
                series["contact"] = materials.contact_resistivity(top.is_busbar)
            if bottom.passes_contact:
                series["rear_contact"] = materials.rear_contact_resistivity(bottom.is_busbar)
            return gathered.law(replace(law, series=series), subcell)

        def photocurrent_of(materials: Materials, faces: tuple[bool, ...] = is_lit) -> Value:
            channels = enumerate(self.light.channels_of(subcell))
            factor = partial(materials.photocurrent_factor, subcell, suns=suns)
            return sum((gathered.photocurrent(row, factor(bool(face))) for face, row in channels if faces[face]), 0.0)

        local = self.materials.over(gathered.sample)
        law, photocurrent = law_of(local, surface), photocurrent_of(local)
        baselines, last = [], Baseline("defects", law, photocurrent)
        if local.has_defects:
            local = local.without_defects()
            baselines.append(last := Baseline("defects", law_of(local, surface), photocurrent_of(local)))
        # The metal whose shadow falls here comes last, because it is charged with the current in that shadow too.
        steps = [("rear_recombination", surface._replace(over_rear_metal=False)), ("metal_recombination", PASSIVATED)]
        if is_lit == (True, False):
            steps = [
                ("metal_recombination", Surface(over_rear_metal=surface.over_rear_metal)),
                ("rear_recombination", PASSIVATED),
            ]
        for loss, simpler in steps:
            if simpler != surface or simpler is PASSIVATED:
                last = Baseline(loss, last.law if simpler == surface else law_of(local, simpler), last.photocurrent)
                baselines.append(last)
            surface = simpler
        shaded_share = None
        if any(is_lit) and not all(is_lit):
            shaded_share = 1 - last.photocurrent / np.maximum(photocurrent_of(local, (True, True)), 1e-300)
        emission = self.materials.over(gathered.sample).emission_law(subcell)
        region, title = Region(gathered.sites, gathered.area), top.title + bottom.title
        return Interface(
            top.sheet,
            bottom.sheet,
            region,
            law,
            photocurrent,
            baselines=tuple(baselines),
            shaded_share=shaded_share,
            title=title,
            emission=emission and gathered.law(emission, subcell),
        )


def _ends(compiled: CompiledFace, titles: tuple[str, str, str], paste: BusbarPaste | None) -> list[_End]:
    """Return the ends for a face's open area, the edge of its contacts and the interior of its contacts.

    Beyond the transfer length, the current passes vertically through the contact.
    """
    sheets, face, (in_open, at_edge, deep) = compiled.sheets, compiled.sheets.face, titles
    share = np.ones((len(compiled.active_share), face.conductor.size))
    share[:, face.covered] = compiled.active_share
    within = _End(deep, sheets.metal, face.is_contact, 1 - share, is_under_metal=True, passes_contact=True)
    pastes = [within]
    if paste and paste.contact_resistivity is not None:
        pastes = [
            replace(within, elements=face.is_contact & (face.is_busbar == own), is_busbar=own) for own in (False, True)
        ]
    return [
        _End(in_open, sheets.sheet, ~face.is_contact),
        _End(at_edge, sheets.sheet, face.is_contact, share, is_under_metal=True),
        *pastes,
    ]
