"""The branches between the tiles of the sheets: a junction for each kind of area, and the recombining edges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import NamedTuple

import numpy as np
import shapely

from gridsim.base.arrays import Floats, Indices, Value, ranges, renumber
from gridsim.base.polygons import segments_of
from gridsim.cell.fields.illumination import Illumination
from gridsim.cell.geometry.layout import Role
from gridsim.cell.junction_materials import Surface
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Interface, Region
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Groups
from gridsim.design.design import Design
from gridsim.mesh.tiles.pieces import BAR, CORE, OPEN, RIM
from gridsim.mesh.tiles.tiling import Tiling
from gridsim.simulation.assembly.baselines import with_baselines
from gridsim.simulation.assembly.tiles.sampling import TileSampling, sampler
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.stack import Contact, Junction, Side, Stack
from gridsim.simulation.names import NODES

_TOPS = "in the open", "under the edge of a finger", "deep under a finger", "under a bar"
_BOTTOMS = "", ", over the edge of a rear finger", ", over a rear finger", ", over a rear bar"
_ROLES: dict[int, Role] = {RIM: "fingers", CORE: "fingers", BAR: "busbars"}
# An edge is shared out among the sites in steps of this fraction of the pitch.
_EDGE_STEP = 1 / 18
# The face of a crack counts as so many slanted edges in the estimate.
_DOUBT_OF_CRACKS = 1.6


class End(NamedTuple):
    """The place to which one end of a group of branches is connected."""

    sheet: str
    kind: int = OPEN
    through: Contact | None = None
    is_busbar: bool = False


@dataclass(frozen=True)
class Bundle:
    """A group of branches, and the samples that they stand for."""

    subcell: int
    sides: tuple[str, str]
    """The sheets above and below the junction."""
    top: End
    bottom: End
    is_selective: bool
    samples: Indices
    groups: Groups
    """The branch of each sample."""
    region: Region

    def surface(self, materials: Materials) -> Surface:
        return materials.surface(
            self.subcell, self.is_selective, [_ROLES.get(end.kind) for end in (self.top, self.bottom)]
        )

    @property
    def title(self) -> str:
        top = f"number {self.subcell + 1} of the stack" if self.subcell else _TOPS[self.top.kind]
        return top + ", selective" * self.is_selective + _BOTTOMS[self.bottom.kind]


def bundles_of(sampling: TileSampling, device: Device) -> tuple[Bundle, ...]:
    """Sort the samples by the sites that they join. Different surfaces cannot share a branch."""
    stack, bundles = device.stack, []
    is_coupled = any(junction.coupling_j0 for junction in device.design.stack)
    for subcell, junction in enumerate(stack.junctions):
        (tops, top, upper), (bottoms, bottom, lower) = (
            _ends(sampling, stack, side, is_coupled) for side in (junction.upper, junction.lower)
        )
        codes = 2 * (len(bottoms) * top + bottom) + (sampling.sides[0].is_selective & (subcell == 0))
        count = int(lower.max()) + 1
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            samples = np.flatnonzero(codes == code)
            pairs, branch = renumber(upper[samples] * count + lower[samples])
            groups = Groups(branch, sampling.spots.areas[samples], pairs.size)
            region = Region(pairs // count, groups.areas, pairs % count)
            ends = tops[code // 2 // len(bottoms)], bottoms[code // 2 % len(bottoms)]
            bundles.append(
                Bundle(
                    subcell,
                    (junction.upper.sheet, junction.lower.sheet),
                    *ends,
                    bool(code % 2),
                    samples,
                    groups,
                    region,
                )
            )
    return tuple(bundles)


def _ends(sampling: TileSampling, stack: Stack, side: Side, is_coupled: bool) -> tuple[list[End], Indices, Indices]:
    """Return the kinds of end that a side has, and the kind and the site of each sample."""
    grid = stack.grid_on(side.sheet)
    if grid is None:
        sites = sampling.sides[0].sites
        return [End(side.sheet, through=side.through)], 0 * sites, sites * (side.sheet not in NODES)
    face, tiles = sampling.sides[grid.face], sampling.faces[grid.face]
    kinds, layout = face.kinds, sampling.tiling.screens.layout.faces[grid.face]
    # Luminescence passes between the junctions of one site, and only the tiles' own sites lie on every sheet.
    on_metal = face.tiles if is_coupled else sampling.metal_sites[grid.face]
    ends = [End(grid.sheet), End(grid.sheet, RIM)]
    for kind, conductors in ((CORE, tiles.finger_conductors), (BAR, tiles.bar_conductors)):
        is_busbar = np.array([each.role == "busbars" for each in layout.conductors])[conductors]
        kinds = kinds + 2 * ((face.kinds == kind) & is_busbar[face.tiles] & grid.has_two_pastes)
    ends += [End(grid.metal, kind, grid.contact, is_busbar) for is_busbar in (False, True) for kind in (CORE, BAR)]
    return ends, kinds, np.where(face.kinds >= CORE, on_metal, face.sites)


@dataclass(frozen=True)
class SampledJunction:
    """A bundle's law and its light on each of its samples."""

    bundle: Bundle
    sampling: TileSampling
    given: Materials
    light: Illumination
    channels: Floats
    """The light's channels on all samples, or one column for all. Irradiances are in suns."""

    @cached_property
    def materials(self) -> Materials:
        return self.given.over(sampler(lambda: self.sampling.spots, self.bundle.samples))

    def _channel(self, row: int) -> Value:
        return self.channels[row, self.bundle.samples] if self.channels.shape[1] > 1 else float(self.channels[row, 0])

    @cached_property
    def _suns(self) -> Value:
        return self._channel(0) if self.given.follows_light(self.bundle.subcell) else 0.0

    def law(self, materials: Materials, surface: Surface) -> JunctionLaw:
        law = materials.law(self.bundle.subcell, self._suns, surface)
        ends = (self.bundle.top, self.bundle.bottom)
        through = {end.through.loss: end.through.resistivity(materials, end.is_busbar) for end in ends if end.through}
        return replace(law, series=law.series | through)

    def photocurrent(self, materials: Materials, is_shaded: bool = True) -> Value:
        subcell, sides = self.bundle.subcell, self.sampling.sides
        total: Value = 0.0
        for face, row in enumerate(self.light.channels_of(subcell)):
            lit = sides[face].lit[self.bundle.samples] if is_shaded and face < len(sides) else 1.0
            total = total + self._channel(row) * materials.photocurrent_factor(subcell, bool(face), self._suns) * lit
        return total

    @property
    def response_to_beam(self) -> Value:
        """The factor by which the local conditions change the photocurrent of a weak beam on the front."""
        return self.materials.photocurrent_factor(self.bundle.subcell, suns=self._suns)

    @cached_property
    def sampled_law(self) -> JunctionLaw:
        return self.law(self.materials, self.bundle.surface(self.given))

    @cached_property
    def sampled_photocurrent(self) -> Value:
        return self.photocurrent(self.materials)

    def interface(self, typical_photocurrent: float) -> Interface:
        bundle, groups = self.bundle, self.bundle.groups
        averaged = partial(_averaged, groups, typical_photocurrent)
        law, photocurrent, baselines = with_baselines(
            self.materials,
            bundle.surface(self.given),
            lambda materials, surface: averaged(self.law(materials, surface)),
            lambda materials: groups.mean(self.photocurrent(materials)),
            is_in_rear_shadow=self.light.has_rear and bundle.top.kind == OPEN and bundle.bottom.kind != OPEN,
        )
        unshaded = groups.mean(self.photocurrent(self.materials.without_defects(), is_shaded=False))
        in_front_shadow = 1 - groups.mean(self.sampling.sides[0].lit[bundle.samples])
        shaded = np.where(unshaded, 1 - baselines[-1].photocurrent / np.maximum(unshaded, 1e-300), in_front_shadow)
        emission = self.materials.emission_law(bundle.subcell)
        return Interface(
            bundle.top.sheet,
            bundle.bottom.sheet,
            bundle.region,
            law,
            photocurrent,
            baselines=baselines,
            shaded_share=shaded.clip(0),
            title=bundle.title,
            emission=emission and averaged(emission),
        )


def _averaged(groups: Groups, typical_photocurrent: float, law: JunctionLaw) -> JunctionLaw:
    return law if law.is_uniform else law.averaged(groups, law.matching_voltage(typical_photocurrent))


@dataclass(frozen=True)
class TiledEdge:
    """A recombining edge in short steps, each of which joins the sites of the sheets where it lies."""

    law_of: Callable[[Materials], JunctionLaw]
    points: Floats
    """The middle of each step."""
    is_slanted: Floats
    groups: Groups
    sheets: tuple[str, str]
    region: Region

    def interface(self, materials: Materials, tiling: Tiling) -> Interface:
        local = materials.over(lambda profile: profile.at(tiling.screens.frame.points(self.points)))
        law = _averaged(self.groups, 0.0, self.law_of(local))
        return Interface(*self.sheets, self.region, law, loss="edge", title="an edge, whose diodes' areas are lengths")


def edges_of(tiling: Tiling, stack: Stack, design: Design) -> Iterator[TiledEdge]:
    """Yield the recombining stretches of the outline, and the two faces of each crack that recombines."""
    screens = tiling.screens
    for stretch in screens.layout.edges:
        points, lengths, extents = _in_steps(screens.segments_of(stretch), screens.faces[0].pitch)
        is_slanted = np.abs(extents).min(axis=1) > screens.frame.tolerance
        law_of = methodcaller("edge_law", stretch.subcell, stretch.index)
        yield _edge(
            tiling, stack.junctions[stretch.subcell], stack, law_of, points, lengths * stretch.share, is_slanted
        )
    pitch = max(face.pitch for face in screens.faces)
    for index, line in screens.layout.cracks.items():
        if getattr(design.defects[index], "j0", 0):
            segments = screens.frame.points(segments_of(shapely.get_parts(line.intersection(screens.layout.cell))))
            points, lengths, extents = _in_steps(segments, pitch)
            # This step leads beyond the staircase, to a tile on the face's own side.
            aside = extents[:, ::-1] * (pitch, -pitch) / np.hypot(*extents.T)[:, None] / 2
            faces = np.vstack([points + aside, points - aside])
            law_of = methodcaller("crack_law", index)
            doubts = np.full(len(faces), _DOUBT_OF_CRACKS)
            yield _edge(tiling, stack.junctions[-1], stack, law_of, faces, np.tile(lengths, 2), doubts)


def _in_steps(segments: Floats, pitch: float) -> tuple[Floats, Floats, Floats]:
    """Return the middle and the length [m] of each step, and the extent of its segment."""
    start, end = segments.transpose(1, 0, 2)
    extents = np.abs(end - start)
    steps = np.ceil(extents @ [1, 0.25] / (_EDGE_STEP * pitch)).astype(np.intp).clip(1)
    segment, number = ranges(steps)
    points = start[segment] + (end - start)[segment] * ((number + 0.5) / steps[segment])[:, None]
    return points, (np.hypot(*extents.T) / steps)[segment], (end - start)[segment]


def _edge(
    tiling: Tiling,
    junction: Junction,
    stack: Stack,
    law_of: Callable[[Materials], JunctionLaw],
    points: Floats,
    lengths: Floats,
    is_slanted: np.ndarray,
) -> TiledEdge:
    sheets = junction.upper.sheet, junction.lower.sheet
    faces = (tiling.faces[stack.face_of(sheet)] for sheet in sheets)
    upper, lower = (tiles.sheet_sites(tiles.at(points), points[:, 0]) for tiles in faces)
    lower = lower * (sheets[1] not in NODES)
    count = int(lower.max()) + 1
    pairs, branch = renumber(upper * count + lower)
    groups = Groups(branch, lengths, pairs.size)
    region = Region(pairs // count, groups.areas, pairs % count)
    return TiledEdge(law_of, points, np.asarray(groups.mean(is_slanted * 1.0)), groups, sheets, region)
