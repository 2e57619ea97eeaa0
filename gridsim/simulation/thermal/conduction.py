"""Steady heat flow from the cell's top to the sink, by cell-centred finite volumes on one grid."""

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.cell.fields.polygons import areas_within
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.solver.equations import laplacian
from gridsim.circuit.solver.multigrid import Multigrid, conjugate_gradients
from gridsim.mesh.block_partition import enclosing
from gridsim.simulation.thermal.heat_sink import HeatSink

# Cells of which a layer fills less than this are left out.
_LEAST_FILL = 0.02
_ACCURACY = 1e-5
_MAX_KEPT = 16


class Conduction:
    """Arrays over the top surface are indexed [x, y], and span the cell's bounding box."""

    def __init__(self, heat_sink: HeatSink, level: int) -> None:
        x, y, z = (spacing.lines(level) for spacing in heat_sink.spacings)
        areas = np.outer(np.diff(x), np.diff(y))
        layer_of = enclosing(heat_sink.spacings[2].edges, z)
        conductivity = np.array([_conductivity(heat_sink, i, x, y) for i in range(len(heat_sink.mount.layers))])[
            layer_of
        ]
        is_used = conductivity > 0
        size = int(np.count_nonzero(is_used))
        index = np.where(is_used, np.cumsum(is_used).reshape(is_used.shape) - 1, size)
        steps = np.ix_(np.diff(z), np.diff(x), np.diff(y))
        with np.errstate(divide="ignore"):
            # From each cell's centre to its faces.
            halves = [step**2 / (2 * conductivity * steps[0] * areas) for step in steps]
        links = [_between(index, half, axis) for axis, half in enumerate(halves)]
        to_sink = 1 / (
            halves[0][-1]
            + 1
            / (
                (heat_sink.mount.heat_transfer_coefficient or np.inf)
                * areas
                * _fill(heat_sink, -1, x, y).clip(_LEAST_FILL)
            )
        )
        links.append((index[-1].ravel(), np.full(areas.size, size), to_sink.ravel()))
        start, end, conductance = (np.concatenate(part) for part in zip(*links, strict=True))
        self._matrix: csr_array = laplacian(start, end, conductance, size)
        self._to_sink = np.bincount(index[-1].ravel(), to_sink.ravel(), size + 1)[:size]
        self._multigrid = Multigrid(self._matrix)
        self.unknowns = size
        # Earlier solutions, orthonormal in the energy. The first, an even rise, makes the heat balance exact.
        self._kept = [np.full(size, self._to_sink.sum() ** -0.5)]

        cell_areas = areas_within(heat_sink.cell, x, y)
        cell_areas[cell_areas < _LEAST_FILL * areas] = 0
        spans = [np.flatnonzero(cell_areas.any(axis=1 - axis))[[0, -1]] for axis in range(2)]
        box = tuple(slice(first, last + 1) for first, last in spans)
        self.lines = x[spans[0][0] : spans[0][1] + 2], y[spans[1][0] : spans[1][1] + 2]
        self.areas: Floats = cell_areas[box]
        """Of the cell within each column."""
        nearest = np.asarray(
            ndimage.distance_transform_edt(self.areas == 0, return_distances=False, return_indices=True)
        )
        self._nearest = np.ravel_multi_index(tuple(nearest), self.areas.shape)
        self._top, self._top_resistance = (values[0][box].ravel()[self._nearest] for values in (index, halves[0]))

    def on_cell(self, density: Profile) -> Floats:
        """The watts in each column, of a density that reaches past the cell."""
        return np.asarray(density.integrate(*self.lines) * self.areas / Profile().integrate(*self.lines))

    def solve(self, watts: Floats) -> tuple[Floats, float]:
        """The rise of the top over the sink, and the heat that reaches the sink."""
        # What a coarser mesh spreads past the outline belongs to the nearest part of the cell.
        watts = np.bincount(self._nearest.ravel(), watts.ravel(), watts.size)[self._nearest]
        is_own = self.areas > 0
        rise = self._solve(sum_by_index(self._top[is_own], watts[is_own], self.unknowns))
        return rise[self._top] + watts * self._top_resistance, float(self._to_sink @ rise)

    def _solve(self, heat: Floats) -> Floats:
        """Conjugate gradients, from the best sum of the earlier solutions."""
        start = sum((vector * (vector @ heat) for vector in self._kept), np.zeros_like(heat))
        step = conjugate_gradients(
            self._matrix, self._multigrid, heat - self._matrix @ start, _ACCURACY, abs(float(start @ heat))
        )
        return start + self._keep(step)

    def _keep(self, step: Floats) -> Floats:
        """The step, less its parts along the earlier solutions, which the start has right already."""
        response = self._matrix @ step
        step = step - sum((vector * (vector @ response) for vector in self._kept), np.zeros_like(step))
        energy = float(step @ (self._matrix @ step))
        if energy > 0 and len(self._kept) < _MAX_KEPT:
            self._kept.append(step / np.sqrt(energy))
        return np.asarray(step)


def _fill(heat_sink: HeatSink, index: int, x: Floats, y: Floats) -> Floats:
    fill = areas_within(heat_sink.footprints[index], x, y) / np.outer(np.diff(x), np.diff(y))
    return np.where(fill < _LEAST_FILL, 0, fill)


def _conductivity(heat_sink: HeatSink, index: int, x: Floats, y: Floats) -> Floats:
    """The mean over each column, since heat crosses a thin layer's solder and voids side by side."""
    layer, fill = heat_sink.mount.layers[index], _fill(heat_sink, index, x, y)
    if index not in heat_sink.voids:
        return fill * layer.conductivity
    voids = np.minimum(areas_within(heat_sink.voids[index].union, x, y) / np.outer(np.diff(x), np.diff(y)), fill)
    return np.asarray((fill - voids) * layer.conductivity + voids * layer.void_conductivity)


def _between(index: np.ndarray, half_resistances: Floats, axis: int) -> tuple[np.ndarray, np.ndarray, Floats]:
    index, half_resistances = np.moveaxis(index, axis, 0), np.moveaxis(half_resistances, axis, 0)
    conductance = 1 / (half_resistances[:-1] + half_resistances[1:])
    is_link = conductance > 0
    return index[:-1][is_link], index[1:][is_link], conductance[is_link]
