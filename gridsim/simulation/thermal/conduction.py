"""Steady heat conduction from the top of the cell to the sink, by cell-centred finite volumes on one mesh."""

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.cell.fields.polygons import areas_within
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.solver.equations import laplacian
from gridsim.circuit.solver.multigrid import Multigrid, conjugate_gradients
from gridsim.simulation.thermal.heat_sink import HeatSink
from gridsim.simulation.thermal.spacing import enclosing

# A control volume is omitted if its layer fills less than this fraction of it.
_LEAST_FILL = 0.02
_ACCURACY = 1e-5
_MAX_KEPT = 16


class Conduction:
    """Fourier's law of heat conduction in the mount, discretised on one thermal mesh (docs/model.md, "The mount").

        div(k grad T) = 0           in the layers
        -k dT/dz = q                on the top of the cell
        -k dT/dz = h (T - Tsink)    on the bottom of the last layer

    Here z is the depth [m], k is a layer's conductivity [W/m/K], q is the heat flux [W/m2] and h is the heat transfer
    coefficient [W/m2/K]. Without h, the bottom is held at Tsink [K]. All other surfaces are adiabatic. Neighbouring
    control volumes are joined by their two half resistances, d / (2 k A), in series, where d is a volume's length and A
    is the area of the shared face.

    Arrays over the top surface are indexed [x, y], and span the cell's bounding box.

    Args:
        heat_sink: The mount's layers, with their footprints and voids.
        level: The refinement level of the thermal mesh.
    """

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
            # These are the thermal resistances [K/W] from the centre of each control volume to its faces.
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
        # Earlier solutions are kept, orthonormal in the energy norm. The first is a uniform rise, which makes the heat
        # balance exact.
        self._kept = [np.full(size, self._to_sink.sum() ** -0.5)]

        cell_areas = areas_within(heat_sink.cell, x, y)
        cell_areas[cell_areas < _LEAST_FILL * areas] = 0
        spans = [np.flatnonzero(cell_areas.any(axis=1 - axis))[[0, -1]] for axis in range(2)]
        window = tuple(slice(first, last + 1) for first, last in spans)
        self.lines = x[spans[0][0] : spans[0][1] + 2], y[spans[1][0] : spans[1][1] + 2]
        self.areas: Floats = cell_areas[window]
        """The area [m2] of the solar cell within each column."""
        nearest = np.asarray(
            ndimage.distance_transform_edt(self.areas == 0, return_distances=False, return_indices=True)
        )
        self._nearest = np.ravel_multi_index(tuple(nearest), self.areas.shape)
        self._top, self._top_resistance = (values[0][window].ravel()[self._nearest] for values in (index, halves[0]))

    def on_cell(self, density: Profile) -> Floats:
        """Return the heat [W] in each column, for a flux [W/m2] that may extend beyond the cell."""
        return np.asarray(density.integrate(*self.lines) * self.areas / Profile().integrate(*self.lines))

    def solve(self, watts: Floats) -> tuple[Floats, float]:
        """Return the top's temperature rise above the sink [K], and the heat that reaches the sink [W]."""
        # Heat that a coarser mesh spreads beyond the outline is assigned to the nearest part of the cell.
        watts = np.bincount(self._nearest.ravel(), watts.ravel(), watts.size)[self._nearest]
        is_own = self.areas > 0
        rise = self._solve(sum_by_index(self._top[is_own], watts[is_own], self.unknowns))
        return rise[self._top] + watts * self._top_resistance, float(self._to_sink @ rise)

    def _solve(self, heat: Floats) -> Floats:
        """Solve by conjugate gradients, starting from the Galerkin projection onto the earlier solutions."""
        start = sum((vector * (vector @ heat) for vector in self._kept), np.zeros_like(heat))
        step = conjugate_gradients(
            self._matrix, self._multigrid, heat - self._matrix @ start, _ACCURACY, abs(float(start @ heat))
        )
        return start + self._keep(step)

    def _keep(self, step: Floats) -> Floats:
        """Orthogonalise the step against the earlier solutions, add it to them if there is room, and return it."""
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
    """Return each column's mean conductivity [W/m/K]. Heat crosses a thin layer's solder and voids in parallel."""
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
