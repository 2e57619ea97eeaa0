"""The vertical branches of a design: a junction for each kind of area in each control volume, and the point shunts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from operator import methodcaller

import numpy as np

from gridsim.base.arrays import Floats, Mask, Value, sum_by_index
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.geometry.layout import Layout, Role
from gridsim.cell.junction_materials import Surface
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Interface, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.design.defects import Crack, shunts_of
from gridsim.errors import DesignError
from gridsim.mesh.boundary import nodes_along
from gridsim.mesh.regions import ACTIVE, GAP
from gridsim.simulation.assembly.baselines import with_baselines
from gridsim.simulation.assembly.grids import MeshedGrid
from gridsim.simulation.assembly.local_stack import LocalStack
from gridsim.simulation.assembly.sampling import Gathered, Sampling
from gridsim.simulation.device.stack import Contact, Side, covered_by, everywhere

_ROLES: tuple[Role | None, ...] = (None, "fingers", "busbars")


@dataclass(frozen=True)
class _End:
    """The place to which one end of a group of branches is connected."""

    title: str
    sheet: str
    elements: Mask
    share: Floats | None = None
    """The fraction at each node of each element that is connected here. None means all of it."""
    is_under_metal: bool = False
    through: Contact | None = None
    is_selective: bool = False
    is_busbar: bool = False

    @property
    def role(self) -> Role | None:
        return ("busbars" if self.is_busbar else "fingers") if self.is_under_metal else None


@dataclass(frozen=True)
class JunctionCompiler:
    local: LocalStack
    light: Illumination
    grids: tuple[MeshedGrid, ...]

    @property
    def materials(self) -> Materials:
        return self.local.materials

    @property
    def sampling(self) -> Sampling:
        return self.local.sampling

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
        if not layout.shunts:
            return
        indices = [index for index, _ in layout.shunts]
        shunt, element = mesh.within(np.array([area for _, area in layout.shunts]))
        is_cut = ~np.isin(shunt, shunt[mesh.has_junction[element]])
        for index in (indices[each] for each in shunt[is_cut] if defects[indices[each]].type == "shunt"):
            key = ("defects", index, "position")
            raise DesignError("the shunt lies in a scribe, which has no junction; for a leak, use a `region`", key)
        if (lost := np.setdiff1d(np.arange(len(indices)), shunt)).size:
            raise DesignError("the shunt is too small to mesh", ("defects", indices[lost[0]], "size"))
        shunt, element = shunt[mesh.has_junction[element]], element[mesh.has_junction[element]]
        areas = sum_by_index(shunt, mesh.element_areas[element], len(indices))
        resistances, subcells = np.array([(each.resistance, each.junction) for each in shunts_of(defects, indices)]).T
        conductances = mesh.areas[:, element] / (resistances * areas)[shunt]
        for subcell in np.unique(subcells).astype(int).tolist():
            junction = self.local.stack.junctions[subcell]
            tops = {junction.upper.sheet: everywhere(mesh)}
            if grid := self.local.stack.grid_on(junction.upper.sheet):
                tops = {grid.sheet: ~grid.contact.extent(mesh), grid.metal: grid.contact.extent(mesh)}
            for sheet, is_there in tops.items():
                chosen = is_there[element] & (subcells[shunt] == subcell)
                area = mesh.sum_to_nodes(mesh.areas[:, element[chosen]], element[chosen])
                sites, conductance = np.flatnonzero(area), mesh.sum_to_nodes(conductances[:, chosen], element[chosen])
                region, law = Region(sites, area[sites]), JunctionLaw((ShuntLaw(conductance[sites] / area[sites]),))
                yield Interface(sheet, junction.lower.sheet, region, law, loss="defects", title="point shunts")

    def edges(self, layout: Layout) -> Iterator[Interface]:
        """Yield the recombining edges. Each joins the two sheets of its junction, without any series resistance."""
        mesh = self.sampling.mesh

        for stretch in layout.edges:
            boundary, subcell = nodes_along(mesh, stretch), stretch.subcell
            law = self.materials.over(partial(boundary.values, mesh)).edge_law(subcell, stretch.index)
            junction = self.local.stack.junctions[subcell]
            sheets = junction.upper.sheet, junction.lower.sheet
            region = Region(boundary.nodes, boundary.lengths)
            yield Interface(*sheets, region, law, loss="edge", title="an edge, whose diodes' areas stand for lengths")

    def cracks(self, layout: Layout) -> Iterator[Interface]:
        """Yield the recombining faces of the cracks, which join the last junction's sheets as an edge does."""
        mesh, junction = self.sampling.mesh, self.local.stack.junctions[-1]
        for index in layout.cracks:
            crack = self.materials.design.defects[index]
            if isinstance(crack, Crack) and crack.j0:
                lengths = mesh.rim_lengths(covered_by(layout.defects[index], mesh))[0]
                sites = np.flatnonzero(lengths)
                law = self.materials.over(methodcaller("at", mesh.points[sites])).crack_law(index)
                sheets = junction.upper.sheet, junction.lower.sheet
                title = "a crack, whose diodes' areas stand for lengths"
                yield Interface(*sheets, Region(sites, lengths[sites]), law, loss="edge", title=title)

    def _tops(self, subcell: int) -> list[_End]:
        titles = "in the open", "under the edge of metal", "deep under metal, through the contact"
        if subcell:
            titles = (f"number {subcell + 1} of the stack", *titles[1:])
        ends = self._ends(self.local.stack.junctions[subcell].upper, titles)
        is_selective = self.sampling.mesh.is_selective & (subcell == 0)
        return [replace(end, elements=end.elements & ~is_selective) for end in ends] + [
            replace(end, title=f"{end.title}, selective", elements=end.elements & is_selective, is_selective=True)
            for end in ends
            if is_selective.any()
        ]

    def _bottoms(self, subcell: int) -> list[_End]:
        titles = "", ", over the edge of rear metal", ", over rear metal"
        return self._ends(self.local.stack.junctions[subcell].lower, titles)

    def _ends(self, side: Side, titles: tuple[str, str, str]) -> list[_End]:
        """Return the ends for a side's open area and, under a grid, for the edge and the interior of its contacts.

        Beyond the transfer length, the current passes vertically through the contact.
        """
        in_open, at_edge, deep = titles
        meshed = next((each for each in self.grids if each.grid.sheet == side.sheet), None)
        if meshed is None:
            return [_End(in_open, side.sheet, everywhere(self.sampling.mesh), through=side.through)]
        grid, face = meshed.grid, meshed.face
        share = np.ones((len(meshed.active_share), face.conductor.size))
        share[:, face.covered] = meshed.active_share
        within = _End(deep, grid.metal, face.is_contact, 1 - share, is_under_metal=True, through=grid.contact)
        contacts = [_End(at_edge, grid.sheet, face.is_contact, share, is_under_metal=True), within]
        has_carriers = bool(self.materials.models.wafer)
        ends = [_End(in_open, grid.sheet, ~face.is_contact)]
        for end, is_split in zip(contacts, (has_carriers, has_carriers or grid.has_two_pastes), strict=True):
            on_busbars = replace(end, elements=end.elements & face.is_busbar, is_busbar=True)
            ends += [replace(end, elements=end.elements & ~face.is_busbar), on_busbars] if is_split else [end]
        return ends

    def _junction(
        self, subcell: int, top: _End, bottom: _End, is_lit: tuple[bool, ...], gathered: Gathered
    ) -> Interface:
        """Return the junction between two ends. `is_lit` has a value for each face that receives light."""
        suns: Value = gathered.suns() if self.materials.follows_light(subcell) else 0.0
        surface = self.materials.surface(subcell, top.is_selective, [top.role, bottom.role])

        def law_of(materials: Materials, surface: Surface) -> JunctionLaw:
            law = materials.law(subcell, suns, surface, is_shaded=not is_lit[0])
            series = dict(law.series)
            for end in (top, bottom):
                if end.through:
                    series[end.through.loss] = end.through.resistivity(materials, end.is_busbar)
            return gathered.law(replace(law, series=series), subcell)

        def photocurrent_of(materials: Materials, faces: tuple[bool, ...] = is_lit) -> Value:
            channels = enumerate(self.light.channels_of(subcell))
            factor = partial(materials.photocurrent_factor, subcell, suns=suns)
            return sum((gathered.photocurrent(row, factor(bool(face))) for face, row in channels if faces[face]), 0.0)

        local = self.materials.over(gathered.sample)
        law, photocurrent, baselines = with_baselines(local, surface, law_of, photocurrent_of, is_lit == (True, False))
        shaded_share = None
        if any(is_lit) and not all(is_lit):
            unshaded = photocurrent_of(local.without_defects(), (True, True))
            shaded_share = 1 - baselines[-1].photocurrent / np.maximum(unshaded, 1e-300)
        emission = self.materials.over(gathered.sample).emission_law(subcell)
        region, title = Region(gathered.sites, gathered.area), top.title + bottom.title
        return Interface(
            top.sheet,
            bottom.sheet,
            region,
            law,
            photocurrent,
            baselines=baselines,
            shaded_share=shaded_share,
            title=title,
            emission=emission and gathered.law(emission, subcell),
        )


def surfaces_of(local: LocalStack, subcell: int) -> list[tuple[Surface, Mask]]:
    """Return each surface that a subcell's junction has somewhere, with its elements."""
    mesh, junction = local.mesh, local.stack.junctions[subcell]
    codes = 9 * (mesh.is_selective & (subcell == 0))
    for weight, side in zip((1, 3), (junction.upper, junction.lower), strict=True):
        if grid := local.stack.grid_on(side.sheet):
            is_busbar = mesh.faces[grid.face].is_busbar & bool(local.materials.models.wafer)
            codes = codes + weight * grid.contact.extent(mesh) * (1 + is_busbar)
    surfaces = []
    for code in np.unique(codes[mesh.has_junction]).tolist():
        surface = local.materials.surface(subcell, code >= 9, [_ROLES[code % 3], _ROLES[code // 3 % 3]])
        surfaces.append((surface, (codes == code) & mesh.has_junction))
    return surfaces
