"""A device on a mesh or on tiles. Both give its network, under any light and without any resistance."""

from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.tiles.tiled import Tiled

Discretised = Meshed | Tiled
