"""The vertical branches: a junction for each kind of area in each node's box, and the point shunts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, Mask, Value
from gridsim.cell.fields.region import Inside
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.network import BASE, EMITTER, METAL, REAR, Junctions, sheet_above
from gridsim.design.defects import PointShunt
from gridsim.mesh.mesh import Face
from gridsim.simulation.assembly.sampling import Gathered, Sampling
from gridsim.simulation.assembly.sheets import Wiring


@dataclass(frozen=True)
class _End:
    """Where one end of some branches is joined."""

    place: str
    sheet: str | None
    """None is ground."""
    elements: Mask
    share: Floats | None = None
    """Of each corner of all elements; None is the whole."""
    is_under_metal: bool = False
    passes_contact: bool = False


@dataclass(frozen=True)
class Branches:
    wiring: Wiring
    materials: Materials
    sampling: Sampling
    front_share: Floats
    rear_share: Floats | None

    def junctions(self) -> Iterator[Junctions]:
        """Unlike areas cannot share a branch: behind a series resistance, their diodes see different voltages."""
        mesh = self.wiring.mesh
        for level in range(self.materials.levels):
            for top, bottom, is_lit in product(self._tops(level), self._bottoms(level), (True, False)):
                is_chosen = top.elements & bottom.elements & (mesh.shaded != is_lit)
                if is_chosen.any():
                    gathered = self.sampling.gather(is_chosen, [e.share for e in (top, bottom) if e.share is not None])
                    if gathered.sites.size:
                        yield self._group(level, top, bottom, is_lit, gathered)

    def shunts(self, layout: Layout) -> Iterator[Junctions]:
        """Each runs from the top sheet or the metal on it straight to the sheet below, past any series resistance."""
        mesh, nodes = self.wiring.mesh, self.wiring.nodes
        for index, shunt in enumerate(self.materials.design.defects):
            if not isinstance(shunt, PointShunt):
                continue
            areas = mesh.integrate(Inside(shapely.union_all(layout.defects[index])))
            law = JunctionLaw((), 1 / (shunt.resistance * float(areas.sum())))
            faces = ((EMITTER, mesh.front.open), (METAL, mesh.front.covered))
            for sheet, elements in ((sheet_above(shunt.junction), mesh.elements),) if shunt.junction else faces:
                area = mesh.sum_to_nodes(areas[:, elements], elements)
                if (sites := np.flatnonzero(area > 0)).size:
                    ends = nodes.on(sheet, sites), self._nodes_of(self._bottoms(shunt.junction)[0], sites)
                    yield Junctions(
                        f"defects.{index}", shunt.junction, law, law, *ends, area[sites], np.zeros(sites.size)
                    )

    def _tops(self, level: int) -> list[_End]:
        mesh = self.wiring.mesh
        if level:
            return [_End(f"number {level + 1} of the stack", sheet_above(level), np.ones(mesh.copies.size, dtype=bool))]
        places = "in the open", "under the edge of metal", "deep under metal, through the contact"
        return _ends(mesh.front, self.front_share, (EMITTER, METAL), places)

    def _bottoms(self, level: int) -> list[_End]:
        mesh, rear = self.wiring.mesh, self.materials.design.rear
        everywhere = np.ones(mesh.copies.size, dtype=bool)
        if level < self.materials.levels - 1:
            return [_End("", sheet_above(level + 1), everywhere)]
        if mesh.rear is None or self.rear_share is None:
            return [_End("", REAR if rear else None, everywhere, passes_contact=rear is not None)]
        return _ends(
            mesh.rear, self.rear_share, (BASE, REAR), ("", ", over the edge of rear metal", ", over rear metal")
        )

    def _nodes_of(self, end: _End, sites: Indices) -> Indices:
        nodes = self.wiring.nodes
        return np.full(sites.size, nodes.ground) if end.sheet is None else nodes.on(end.sheet, sites)

    def _group(self, level: int, top: _End, bottom: _End, is_lit: bool, gathered: Gathered) -> Junctions:
        sites, average = gathered.sites, gathered.average
        suns: Value = gathered.light(0) if np.isfinite(self.materials.most_suns(level)) else 0.0
        ends = self._nodes_of(top, sites), self._nodes_of(bottom, sites)
        light = gathered.light(level + 1) if is_lit else None
        typical = self.sampling.mean_photocurrent(level)

        def of(materials: Materials) -> Junctions:
            law = bare_law = materials.law(level, suns)
            law = materials.law(level, suns, under_metal=True) if top.is_under_metal else law
            series = dict(law.series)
            if top.passes_contact:
                series["contact"] = materials.contact_resistivity
            if bottom.passes_contact:
                series["rear"] = materials.rear_contact_resistivity
            law = average.law(replace(law, series=series), typical)
            bare_law = average.law(bare_law, typical) if top.is_under_metal else law
            photocurrent = np.zeros(sites.size)
            if light is not None:
                photocurrent += average.mean(light * materials.photocurrent_factor(level))
            return Junctions(top.place + bottom.place, level, law, bare_law, *ends, gathered.area, photocurrent)

        materials = self.materials.over(gathered.sample)
        group = of(materials)
        return replace(group, without_defects=of(materials.without_defects())) if materials.has_defects else group


def _ends(face: Face, active_share: Floats, sheets: tuple[str, str], places: tuple[str, str, str]) -> list[_End]:
    """Under metal, the area beyond the transfer length draws its current straight through the contact."""
    is_covered, share = face.conductor >= 0, np.ones((len(active_share), face.conductor.size))
    share[:, face.covered] = active_share
    return [
        _End(places[0], sheets[0], ~is_covered),
        _End(places[1], sheets[0], is_covered, share, is_under_metal=True),
        _End(places[2], sheets[1], is_covered, 1 - share, is_under_metal=True, passes_contact=True),
    ]
