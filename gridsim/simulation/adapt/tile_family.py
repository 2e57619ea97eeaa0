"""The tiles of a device, as they are first cut and as they are refined."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.base.limits import Method, Options
from gridsim.base.polygons import polygons_of
from gridsim.cell.fields.region import Inside
from gridsim.mesh.tiles.mirror import upper_half
from gridsim.mesh.tiles.scan import Runs, transposed
from gridsim.mesh.tiles.screen import Screen, Screens
from gridsim.mesh.tiles.spots import varying_parts
from gridsim.mesh.tiles.tiles import RIM_DEPTH, Cuts, Tiles
from gridsim.mesh.tiles.tiling import Tiling
from gridsim.simulation.assembly.tiles.shunts import Shunts
from gridsim.simulation.assembly.tiles.tiled import Tiled, plain_section
from gridsim.simulation.device.device import Device
from gridsim.simulation.device.scales import typical_state
from gridsim.simulation.device.stack import Grid

# The drop along a finger between two joints is at most this many voltage scales for each of its tiles.
_DROP_IN_TILE = 0.25
_MOST_PARTS = 12
# A margin beyond the fingers' tips is cut into tiles of this fraction of the pitch.
_MARGIN_STEP, _MOST_IN_MARGIN = 0.3, 5
# Under maps or uneven light, a column has at least this many tiles.
_LEAST_UNDER_MAPS = 12
# The layer in which a bar drains the sheet gets samples of its own, up to this many decay lengths from it.
_LAYER_DEPTH = 2.0


@dataclass(frozen=True)
class TileFamily:
    device: Device
    max_unknowns: int
    max_shapes: int
    tiling: Tiling
    shunts: Shunts
    method: Method
    """The method that was asked for. With `auto`, the mesh takes over if the tiles miss the tolerance."""
    tolerance: float

    @classmethod
    def of(cls, device: Device, options: Options) -> "TileFamily":
        screens = _part_to_solve(device)
        shunts = Shunts.of(device.design, screens)
        plain = Tiling.of(screens)
        pairs = list(zip(device.stack.grids, plain.faces, strict=True))
        tiling = plain.cut([tiles.divided(_first_parts(device, grid, tiles)) for grid, tiles in pairs])
        for cuts in (
            shunts.cuts,
            lambda screen: _at_shapes(device, screens, screen),
            lambda screen: _at_rims(screens, screen),
        ):
            tiling = tiling.cut([cuts(screen) for screen in screens.faces])
        marks = np.concatenate([_beyond_layers(device, grid, tiles) for grid, tiles in pairs])
        limits = options.max_unknowns, options.max_shapes
        return cls(device, *limits, replace(tiling, marks=marks), shunts, options.method, options.tolerance)

    @cached_property
    def tiled(self) -> Tiled:
        return Tiled.of(self.device, self.tiling, self.shunts)

    def whole(self) -> Tiled:
        """Return the device on the tiles of the whole cell, as maps need."""
        assert isinstance(self.device.survey, Screens)
        tiling = self.tiling.unfolded(self.device.survey)
        return self.tiled if tiling is self.tiling else Tiled.of(self.device, tiling, self.shunts)

    def __getstate__(self) -> dict[str, object]:
        """The samples are large and hold functions, so another process makes them again."""
        return {name: value for name, value in vars(self).items() if name != "tiled"}

    def meshed(self, level: int) -> Tiled:
        """The tiles serve as both the coarse and the fine network."""
        return self.tiled

    @property
    def unknowns(self) -> int:
        """About how many unknowns the network has. Each tile has two on each sheet."""
        stack = self.device.stack
        return sum(2 * self.tiling.faces[stack.face_of(each.name)].count for each in stack.sheets if each.loss) + sum(
            2 * tiles.count for tiles in self.tiling.faces
        )

    def aiming_at(self, tolerance: float) -> "TileFamily":
        return self if tolerance == self.tolerance else replace(self, tolerance=tolerance)

    def refined(self, parts: list[Indices]) -> "TileFamily":
        """Return the family in which each tile of each face is divided into so many `parts`."""
        cuts = [tiles.divided(own) for tiles, own in zip(self.tiling.faces, parts, strict=True)]
        return replace(self, tiling=self.tiling.cut(cuts))


def _part_to_solve(device: Device) -> Screens:
    """Return the device's screens or, if its two halves are alike, the upper one."""
    screens = device.survey
    assert isinstance(screens, Screens)
    layout = device.layout
    if layout.shunts or layout.cracks or varying_parts([*device.light.parts, *device.materials.patches.profiles]):
        return screens
    half = upper_half(screens)
    # The fields hold the recombining edges and the ribbons' exits.
    axis = 0 if screens.frame.is_transposed else 1
    return half if half and device.fields.is_mirrored(axis, half.lines[0]) else screens


def _first_parts(device: Device, grid: Grid, tiles: Tiles) -> Indices:
    density = typical_state(device)[0]
    resistances = np.array([resistance(device.materials) for resistance in grid.lines])
    is_joint = np.isin(tiles.end_sites, tiles.bar_sites)
    drop = density * tiles.areas * (resistances @ tiles.finger_moments[0]) / np.where(is_joint.all(axis=0), 8, 2)
    scale = min(junction.law.voltage_scale for junction in device.ideal_cell.junctions)
    parts = np.minimum(drop / (_DROP_IN_TILE * scale), _MOST_PARTS)
    fields = varying_parts([*device.light.parts, *device.materials.patches.profiles])
    if not all(isinstance(each, Inside) for each in fields):
        parts = np.maximum(parts, tiles.lengths * _LEAST_UNDER_MAPS / np.ptp(tiles.lines))

    in_margin = np.minimum(tiles.lengths / (_MARGIN_STEP * tiles.screen.pitch), _MOST_IN_MARGIN)
    is_finger = tiles.screen.of_fingers(tiles.screen.fingers.reaches)[tiles.columns] > 0
    return np.ceil(np.where(tiles.has_finger, parts, in_margin * is_finger)).clip(1).astype(np.intp)


def _at_shapes(device: Device, screens: Screens, screen: Screen) -> Cuts:
    """Return a cut wherever the edge of a shadow or a region crosses a finger."""
    parts = varying_parts([*device.light.parts, *device.materials.patches.profiles])
    axes, frame = screen.fingers.axes, screens.frame
    lines = np.column_stack([axes - frame.tolerance, axes + frame.tolerance]).ravel()
    columns, places = [np.empty(0, dtype=np.intp)], [np.empty(0)]
    for shape in (each.shape for each in parts if isinstance(each, Inside)):
        runs = Runs.of(transposed(frame.edges(polygons_of(shape))), lines, frame.tolerance)
        is_finger = runs.row % 2 == 0
        columns += [runs.row[is_finger] // 2 + screen.first_finger] * 2
        places += list(runs.ends[:, is_finger])
    return np.concatenate(columns), np.concatenate(places)


def _at_rims(screens: Screens, screen: Screen) -> Cuts:
    """Return the cuts that give a thin tile to each end of each column where a straight edge recombines."""
    edges = [screens.segments_of(stretch)[:, :, 1] for stretch in screens.layout.edges]
    places = [
        end + inwards * RIM_DEPTH * screen.pitch
        for end, inwards in zip(screens.lines[[0, -1]].tolist(), (1, -1), strict=True)
        if any((np.abs(each - end) <= screens.frame.tolerance).all(axis=1).any() for each in edges)
    ]
    return np.tile(np.arange(screen.axes.size), len(places)), np.repeat(places, screen.axes.size)


def _beyond_layers(device: Device, grid: Grid, tiles: Tiles) -> Floats:
    is_closed = (tiles.bar_ends > 0.75) & (tiles.open_lengths > tiles.screen.pitch)
    if not is_closed.any():
        return np.empty(0)
    decay = np.median(plain_section(device, grid, tiles).decay_lengths[1, is_closed.any(axis=0)])
    covered = np.median(((tiles.lengths - tiles.open_lengths) / is_closed.sum(axis=0).clip(1))[is_closed.any(axis=0)])
    depth = covered + min(_LAYER_DEPTH * decay, 2 * tiles.screen.pitch)
    return np.asarray((tiles.spans + np.array([[depth], [-depth]]))[is_closed])
