"""The vertical branches of a design: a junction for each kind of area in each control volume, and the point shunts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from gridsim.base.arrays import Floats, Mask, Value, sum_by_index
from gridsim.base.polygons import joined
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Baseline, Interface, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.defects import PointShunt
from gridsim.errors import DesignError
from gridsim.simulation.assembly.names import GROUND, METAL, REAR, sheet_above
from gridsim.simulation.assembly.sampling import Gathered, Sampling
from gridsim.simulation.assembly.sheets import CompiledFace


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


@dataclass(frozen=True)
class JunctionCompiler:
    materials: Materials
    sampling: Sampling
    front: CompiledFace
    rear: CompiledFace | None
    """The rear face, or None if the rear has no pattern."""

    def junctions(self) -> Iterator[Interface]:
        """Yield a junction for each kind of area.

        Different kinds cannot share a branch, because their diodes see different voltages behind a series resistance.
        """
        shaded = self.front.sheets.face.shaded
        for subcell in range(self.materials.subcell_count):
            for top, bottom, is_lit in product(self._tops(subcell), self._bottoms(subcell), (True, False)):
                is_chosen = top.elements & bottom.elements & (shaded != is_lit)
                if is_chosen.any():
                    gathered = self.sampling.gather(is_chosen, [e.share for e in (top, bottom) if e.share is not None])
                    if gathered.sites.size:
                        yield self._junction(subcell, top, bottom, is_lit, gathered)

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
        areas = sum_by_index(shunt, mesh.element_areas[element], len(shunts))
        if not areas.all():
            raise DesignError("the shunt is too small to mesh", ("defects", list(shunts)[np.argmin(areas)], "size"))
        resistances, subcells = np.array([(each.resistance, each.junction) for each in shunts.values()]).T
        conductances = mesh.areas[:, element] / (resistances * areas)[shunt]
        for subcell in np.unique(subcells).astype(int).tolist():
            is_covered = (mesh.front.conductor[element] >= 0) & (subcell == 0)
            for sheet, is_there in ((sheet_above(subcell), ~is_covered), (METAL, is_covered)):
                chosen = is_there & (subcells[shunt] == subcell)
                area = mesh.sum_to_nodes(mesh.areas[:, element[chosen]], element[chosen])
                sites, conductance = np.flatnonzero(area), mesh.sum_to_nodes(conductances[:, chosen], element[chosen])
                region, law = Region(sites, area[sites]), JunctionLaw((ShuntLaw(conductance[sites] / area[sites]),))
                yield Interface(
                    sheet, self._bottoms(subcell)[0].sheet, region, law, loss="defects", title="point shunts"
                )

    @property
    def _everywhere(self) -> Mask:
        return np.ones(self.sampling.mesh.count, dtype=bool)

    def _tops(self, subcell: int) -> list[_End]:
        if subcell:
            return [_End(f"number {subcell + 1} of the stack", sheet_above(subcell), self._everywhere)]
        return _ends(self.front, "in the open", "under the edge of metal", "deep under metal, through the contact")

    def _bottoms(self, subcell: int) -> list[_End]:
        if subcell < self.materials.subcell_count - 1:
            return [_End("", sheet_above(subcell + 1), self._everywhere)]
        if self.rear:
            return _ends(self.rear, "", ", over the edge of rear metal", ", over rear metal")
        has_metal = self.materials.design.rear is not None
        return [_End("", REAR if has_metal else GROUND, self._everywhere, passes_contact=has_metal)]

    def _junction(self, subcell: int, top: _End, bottom: _End, is_lit: bool, gathered: Gathered) -> Interface:
        suns: Value = gathered.suns() if np.isfinite(self.materials.table_end(subcell)) else 0.0

        def law_of(materials: Materials, under_metal: bool) -> JunctionLaw:
            law = materials.law(subcell, suns, under_metal)
            series = dict(law.series)
            if top.passes_contact:
                series["contact"] = materials.contact_resistivity
            if bottom.passes_contact:
                series["rear"] = materials.rear_contact_resistivity
            return gathered.law(replace(law, series=series), subcell)

        def photocurrent_of(materials: Materials) -> Value:
            return gathered.photocurrent(subcell, materials.photocurrent_factor(subcell)) if is_lit else 0.0

        local = self.materials.over(gathered.sample)
        law, photocurrent = law_of(local, top.is_under_metal), photocurrent_of(local)
        baselines, defect_free = [], Baseline("defects", law, photocurrent)
        if local.has_defects:
            local = local.without_defects()
            baselines.append(
                defect_free := Baseline("defects", law_of(local, top.is_under_metal), photocurrent_of(local))
            )
        passivated = law_of(local, under_metal=False) if top.is_under_metal else defect_free.law
        baselines.append(Baseline("metal_recombination", passivated, defect_free.photocurrent))
        region, title = Region(gathered.sites, gathered.area), top.title + bottom.title
        return Interface(top.sheet, bottom.sheet, region, law, photocurrent, baselines=tuple(baselines), title=title)


def _ends(compiled: CompiledFace, in_open: str, at_edge: str, deep: str) -> list[_End]:
    """Return the ends for a face's open area, the edge of its metal and the interior of its metal.

    Beyond the transfer length, the current passes vertically through the contact.
    """
    sheets, face = compiled.sheets, compiled.sheets.face
    is_covered, share = face.conductor >= 0, np.ones((len(compiled.active_share), face.conductor.size))
    share[:, face.covered] = compiled.active_share
    return [
        _End(in_open, sheets.sheet, ~is_covered),
        _End(at_edge, sheets.sheet, is_covered, share, is_under_metal=True),
        _End(deep, sheets.metal, is_covered, 1 - share, is_under_metal=True, passes_contact=True),
    ]
