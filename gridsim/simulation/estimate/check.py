"""What is known about the error of the terminal current at one voltage."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

from gridsim.circuit.adjoint import Adjoint
from gridsim.simulation.estimate.mesh_error import MeshError
from gridsim.simulation.estimate.tile_error import TileError
from gridsim.simulation.estimate.unresolved import UnresolvedCurrent

BETWEEN_POINTS = 0.3
"""Between the checked points, this fraction of the correction of the coarse curve counts as an error."""


class Station(Enum):
    """The points of the I-V curve that are checked."""

    MAXIMUM_POWER = auto()
    OPEN_CIRCUIT = auto()
    SHORT_CIRCUIT = auto()
    FLANK = auto()
    """Beyond maximum power, at half its current, where the curve is least certain."""
    START = auto()
    """It is checked only if it lies beyond short circuit or open circuit, as is the `STOP`."""
    STOP = auto()

    @property
    def result(self) -> str:
        """The result to whose tolerance the point is held."""
        own = {Station.MAXIMUM_POWER: "p_mp", Station.OPEN_CIRCUIT: "v_oc", Station.SHORT_CIRCUIT: "i_sc"}
        return own.get(self, "curve")

    @property
    def needs_potentials(self) -> bool:
        """Whether the potentials must be accurate here, and not the current alone."""
        return self in (Station.MAXIMUM_POWER, *ENDS)


ENDS = Station.START, Station.STOP


@dataclass(frozen=True)
class Residuals:
    """The errors [A] of the fine network's current, located in the elements."""

    of_mesh: MeshError
    of_maps: UnresolvedCurrent | None
    """The errors within the fine elements, if the cell has maps."""

    @property
    def expected(self) -> dict[str, float]:
        """The current that finer meshes would add, by the name of the loss that causes it."""
        return self.of_mesh.expected

    @property
    def uncertainty(self) -> float:
        return self.of_mesh.uncertainty + (self.of_maps.total if self.of_maps else 0.0)


@dataclass(frozen=True)
class Check:
    station: Station
    coarse: Adjoint
    scale: float
    """The current [A] to which the error is relative."""
    uncertainty: float
    fine: Adjoint | None = None
    """It is None where a bound showed the coarse network to be accurate enough."""
    residuals: Residuals | TileError | None = None
    """They are None where a bound or the plain difference of the two currents showed that."""

    @property
    def correction(self) -> float:
        """The current [A] that the fine network lacks."""
        return sum(self.residuals.expected.values()) if self.residuals else 0.0

    @property
    def added(self) -> float:
        """The current [A] that the coarse network lacks."""
        return self.fine.point.current + self.correction - self.coarse.point.current if self.fine else 0.0

    @property
    def error(self) -> float:
        """Between the checked points the curve has the coarse network's shape, so part of its correction counts."""
        between = BETWEEN_POINTS * abs(self.added) if self.station.result == "curve" else 0.0
        return (self.uncertainty + between) / self.scale


Checks = Mapping[Station, Check]
