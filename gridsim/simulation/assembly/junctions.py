"""The vertical branches of a design: a junction for each kind of area in each control volume, and the point shunts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Mask, Value
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Baseline, Interface, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.defects import PointShunt
from gridsim.simulation.assembly.names import EMITTER, GROUND, METAL, REAR, sheet_above
from gridsim.simulation.assembly.sampling import Gathered, Sampling
from gridsim.simulation.assembly.sheets import CompiledFace


@dataclass(frozen=True)
class _End:
    """The place to which one end of a group of branches is connected."""

    title: str
    sheet: str
    elements: Mask
    share: Floats | None = None
    """The fraction of each corner of each element that is connected here. None means all of it."""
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
        mesh = self.sampling.mesh
        for index, shunt in enumerate(self.materials.design.defects):
            if not isinstance(shunt, PointShunt):
                continue
            areas = mesh.integrate(Inside(shapely.union_all(layout.defects[index])))
            law = JunctionLaw((ShuntLaw(1 / (shunt.resistance * float(areas.sum()))),))
            at_front = ((EMITTER, mesh.front.open), (METAL, mesh.front.covered))
            for sheet, elements in ((sheet_above(shunt.junction), mesh.elements),) if shunt.junction else at_front:
                sites = np.flatnonzero(area := mesh.sum_to_nodes(areas[:, elements], elements))
                below, title = self._bottoms(shunt.junction)[0].sheet, f"the point shunt defects.{index}"
                yield Interface(sheet, below, Region(sites, area[sites]), law, loss="defects", title=title)

    @property
    def _everywhere(self) -> Mask:
        return np.ones(self.sampling.mesh.copies.size, dtype=bool)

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
        suns: Value = gathered.light(0) if np.isfinite(self.materials.table_end(subcell)) else 0.0
        light = gathered.light(subcell + 1) if is_lit else None
        average, typical = gathered.average, self.sampling.mean_photocurrent(subcell)

        def law_of(materials: Materials, under_metal: bool) -> JunctionLaw:
            law = materials.law(subcell, suns, under_metal)
            series = dict(law.series)
            if top.passes_contact:
                series["contact"] = materials.contact_resistivity
            if bottom.passes_contact:
                series["rear"] = materials.rear_contact_resistivity
            return average.law(replace(law, series=series), typical)

        def photocurrent_of(materials: Materials) -> Value:
            return 0.0 if light is None else average.mean(light * materials.photocurrent_factor(subcell))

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
