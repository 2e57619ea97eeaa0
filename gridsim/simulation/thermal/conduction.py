"""Steady heat conduction from the top of the cell to the sink, by cell-centred finite volumes on one mesh."""

import math

import numpy as np
import scipy
from scipy.sparse import dia_array

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.cell.fields.polygons import areas_within
from gridsim.cell.fields.profile import Profile
from gridsim.simulation.device.heat_sink import HeatSink
from gridsim.simulation.device.spacing import enclosing
from gridsim.simulation.thermal.separable import SeparableSolver
from gridsim.simulation.thermal.system import ThermalSystem

# A control volume is omitted if its layer fills less than this fraction of it.
_LEAST_FILL = 0.02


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
        uses_multigrid: Whether to start with multigrid, because a coarser mesh of this mount has needed it.
    """

    def __init__(self, heat_sink: HeatSink, level: int, uses_multigrid: bool = False) -> None:
        x, y, z = (spacing.lines(level) for spacing in heat_sink.spacings)
        areas = np.outer(np.diff(x), np.diff(y))
        layer_of = enclosing(heat_sink.spacings[2].edges, z)
        conductivity = np.array([_conductivity(heat_sink, i, x, y) for i in range(len(heat_sink.mount.layers))])[
            layer_of
        ]
        steps = np.diff(z), np.diff(x), np.diff(y)
        film = 1 / (heat_sink.mount.heat_transfer_coefficient or np.inf)
        halves = _half_resistances(steps, conductivity)
        bottom = _fill(heat_sink, -1, x, y)
        self._to_sink = 1 / (halves[0][-1] + film / (areas * bottom.clip(_LEAST_FILL)))
        means = (conductivity * areas).sum(axis=(1, 2)) / ((conductivity > 0) * areas).sum(axis=(1, 2))
        uniform = _half_resistances(steps, np.broadcast_to(means[:, None, None], conductivity.shape))
        self._system = ThermalSystem(
            _matrix(halves, self._to_sink),
            float(self._to_sink.sum()),
            _matrix(uniform, 1 / (uniform[0][-1] + film / areas)).diagonal().reshape(conductivity.shape),
            SeparableSolver(steps, means, film),
        )
        self._system.uses_multigrid = uses_multigrid
        self._size = conductivity.size
        self.unknowns = int(np.count_nonzero(conductivity))

        cell_areas = areas_within(heat_sink.cell, x, y)
        cell_areas[cell_areas < _LEAST_FILL * areas] = 0
        spans = [np.flatnonzero(cell_areas.any(axis=1 - axis))[[0, -1]] for axis in range(2)]
        window = tuple(slice(first, last + 1) for first, last in spans)
        self.lines = x[spans[0][0] : spans[0][1] + 2], y[spans[1][0] : spans[1][1] + 2]
        self.centres = (self.lines[0][:-1] + self.lines[0][1:]) / 2, (self.lines[1][:-1] + self.lines[1][1:]) / 2
        self.areas: Floats = cell_areas[window]
        """The area [m2] of the solar cell within each column."""
        nearest = np.asarray(
            scipy.ndimage.distance_transform_edt(self.areas == 0, return_distances=False, return_indices=True)
        )
        self._nearest = np.ravel_multi_index(tuple(nearest), self.areas.shape)
        index = np.arange(areas.size).reshape(areas.shape)
        self._top, self._top_resistance = (values[window].ravel()[self._nearest] for values in (index, halves[0][0]))

    @property
    def uses_multigrid(self) -> bool:
        return self._system.uses_multigrid

    def on_cell(self, density: Profile) -> Floats:
        """Return the heat [W] in each column, for a flux [W/m2] that may extend beyond the cell."""
        return np.asarray(density.integrate(*self.lines) * self.areas / Profile().integrate(*self.lines))

    def solve(self, watts: Floats, tolerance: float = 0.0) -> tuple[Floats, float]:
        """Return the top's temperature rise above the sink [K], and the heat that reaches the sink [W].

        The iteration may stop at an error of about `tolerance` [K].
        """
        # Heat that a coarser mesh spreads beyond the outline is assigned to the nearest part of the cell.
        watts = np.bincount(self._nearest.ravel(), watts.ravel(), watts.size)[self._nearest]
        is_own = self.areas > 0
        rise = self._system.solve(sum_by_index(self._top[is_own], watts[is_own], self._size), tolerance)
        to_sink = float(self._to_sink.ravel() @ rise[-self._to_sink.size :])
        return rise[self._top] + watts * self._top_resistance, to_sink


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


def _half_resistances(steps: tuple[Floats, Floats, Floats], conductivity: Floats) -> list[Floats]:
    """Return the thermal resistances [K/W] from the centre of each control volume to its faces, along each axis."""
    dz, dx, dy = np.ix_(*steps)
    with np.errstate(divide="ignore"):
        per_square = 1 / (2 * conductivity * dz * (dx * dy))
    return [step**2 * per_square for step in (dz, dx, dy)]


def _matrix(half_resistances: list[Floats], to_sink: Floats) -> dia_array:
    """Return the conductance matrix [W/K] of all the control volumes of the box, in the order [depth, x, y]."""
    shape, size = half_resistances[0].shape, half_resistances[0].size
    diagonal = np.zeros(shape)
    diagonal[-1] = to_sink
    bands = {0: diagonal}
    for axis, halves in enumerate(half_resistances):
        if shape[axis] > 1:
            before, after = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
            stride, (lower, upper) = math.prod(shape[axis + 1 :]), np.zeros((2, *shape))
            lower[before] = upper[after] = -1 / (halves[before] + halves[after])
            diagonal -= lower + upper
            bands |= {-stride: lower, stride: upper}
    return dia_array((np.reshape(list(bands.values()), (-1, size)), list(bands)), shape=(size, size))
