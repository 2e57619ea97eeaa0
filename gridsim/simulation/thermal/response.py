"""The cell's temperature for any heat source, on a thermal mesh whose error has been estimated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.interpolated import Interpolated
from gridsim.cell.fields.profile import Profile
from gridsim.errors import DesignError
from gridsim.simulation.device.heat_sink import HeatSink
from gridsim.simulation.thermal.conduction import Conduction
from gridsim.simulation.thermal.extrapolation import FIRST_LEVELS, extrapolate, extrapolation_error, next_level

# A parabola is evaluated at this many places across a control volume.
_PEAK_SAMPLES = 41


class Rise(IntEnum):
    """The measures of the temperature rise, as indices into arrays that hold one value for each."""

    LOWEST = 0
    MEAN = 1
    HIGHEST = 2
    HEAT_WEIGHTED = 3


@dataclass(frozen=True)
class Heat:
    """The optical and the electric heat flux, each with its total [W], which the mesh conserves exactly."""

    light: Profile
    light_watts: float
    electric: Profile | None = None
    """The electric heat flux, which is zero outside the cell."""
    electric_watts: float = 0.0

    def on(self, grid: Conduction) -> Floats:
        watts = grid.on_cell(self.light)
        watts *= self.light_watts / (watts.sum() or 1)
        if self.electric is None:
            return watts
        electric = self.electric.integrate(*grid.lines)
        return np.asarray(watts + electric + (self.electric_watts - electric.sum()) * grid.areas / grid.areas.sum())


@dataclass(frozen=True)
class Surface:
    """The temperature of the cell's top, in kelvin."""

    profile: Interpolated
    t_min: float
    t_mean: float
    t_max: float
    heat: float
    """The heat [W] that reaches the sink."""

    @property
    def hottest(self) -> tuple[float, float]:
        column, row = np.unravel_index(np.argmax(self.profile.values), self.profile.values.shape)
        return float(self.profile.x[column]), float(self.profile.y[row])


@dataclass(frozen=True)
class Response:
    """The solutions on one thermal mesh, scaled by the Richardson extrapolation for a typical heat source."""

    grid: Conduction
    sink_temperature: float
    gains: Floats
    """The extrapolated rise divided by the rise on this mesh, for each `Rise`."""
    errors: Floats
    """The estimated error of each `Rise`, relative to the highest rise."""
    is_converged: bool = True

    def surface(self, heat: Heat, tolerance: float = 0.0) -> Surface:
        """Return the temperature that a heat source gives. The solver may leave an error of `tolerance` [K]."""
        watts = heat.on(self.grid)
        rise, to_sink = self.grid.solve(watts, tolerance)
        t_min, t_mean, t_max, _ = (self.sink_temperature + self.gains * _measures(self.grid, watts, rise)).tolist()
        return Surface(
            self.profile(self.sink_temperature + self.gains[Rise.HEAT_WEIGHTED] * rise), t_min, t_mean, t_max, to_sink
        )

    def profile(self, values: Floats | float) -> Interpolated:
        return Interpolated(*self.grid.centres, np.broadcast_to(values, self.grid.areas.shape))


def calibrate(
    heat_sink: HeatSink,
    heats: Sequence[Heat],
    is_enough: Callable[[int, Floats, float], bool],
    max_cells: int,
    progress: Callable[[str], None],
) -> list[Response]:
    """Return a response for each heat source, all on one mesh.

    `is_enough` takes the source's index, the errors [K] and the highest rise [K].
    """
    if (needed := heat_sink.cells(FIRST_LEVELS[-1])) > max_cells:
        reason = f"the mount needs about {needed:,} unknowns, over the limit of {max_cells:,}; raise --max-unknowns"
        raise DesignError(reason, ("mount",))
    levels: list[int] = []
    measures: list[Floats] = []
    uses_multigrid = False
    while True:
        levels.append(FIRST_LEVELS[len(levels)] if len(levels) < len(FIRST_LEVELS) else next_level(levels[-1]))
        progress(f"solving the mount on grid {levels[-1]}, {heat_sink.cells(levels[-1]):,} unknowns")
        grid = Conduction(heat_sink, levels[-1], uses_multigrid)
        measures.append(np.array([_measures(grid, heat.on(grid)) for heat in heats]))
        uses_multigrid = grid.uses_multigrid
        if len(levels) < len(FIRST_LEVELS):
            continue
        best, finest = extrapolate(levels, measures), measures[-1]
        errors = np.apply_along_axis(lambda values: extrapolation_error(levels, values.tolist()), 0, np.array(measures))
        rises = np.abs(best).max(axis=1, keepdims=True)
        is_converged = all(is_enough(index, errors[index], float(rises[index, 0])) for index in range(len(heats)))
        if is_converged or heat_sink.cells(next_level(levels[-1])) > max_cells:
            gains = np.divide(best, finest, out=np.ones_like(best), where=np.abs(finest) > 0.01 * rises)
            rows = zip(gains, errors / np.maximum(rises, 1e-300), strict=True)
            return [Response(grid, heat_sink.mount.sink_temperature, *row, is_converged) for row in rows]
        del grid


def _measures(grid: Conduction, watts: Floats, rise: Floats | None = None) -> Floats:
    """Return each `Rise` [K]."""
    rise = grid.solve(watts)[0] if rise is None else rise
    weights = np.abs(watts) if watts.any() else grid.areas
    lowest, highest = -_peak(grid, -rise), _peak(grid, rise)
    return np.array([lowest, np.average(rise, weights=grid.areas), highest, np.average(rise, weights=weights)])


def _peak(grid: Conduction, values: Floats) -> float:
    """Return the largest value within the control volume of the largest sample, from a parabola along each axis.

    The sample alone depends on where the peak falls within its control volume, which spoils the extrapolation.
    """
    place = np.unravel_index(np.argmax(np.where(grid.areas > 0, values, -np.inf)), values.shape)
    peak = float(values[place])
    for axis, index in enumerate(place):
        line, areas = (np.take(each, place[1 - axis], axis=1 - axis) for each in (values, grid.areas))
        first = max(min(index - 1, line.size - 3), 0)
        if np.count_nonzero(areas[first : first + 3]) == 3:
            offsets = grid.centres[axis][first : first + 3] - grid.centres[axis][index]
            parabola = np.polynomial.Polynomial.fit(offsets, line[first : first + 3] - line[index], 2)
            low, high = grid.lines[axis][index : index + 2] - grid.centres[axis][index]
            peak += float(parabola(np.linspace(low, high, _PEAK_SAMPLES)).max())
    return peak
