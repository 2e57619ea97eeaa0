"""A small block of a wafer, whose sides are mirrors. It is plain data, so equal blocks are solved only once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from math import inf, sqrt

from gridsim.cell.junctions.generation import Generation
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.silicon import SiliconLaw


class Carrier(IntEnum):
    """The holes leave by the positive terminal, and the electrons by the negative one."""

    HOLES = 0
    ELECTRONS = 1

    @classmethod
    def of_majority(cls, doping_type: str) -> "Carrier":
        return cls.HOLES if doping_type == "p" else cls.ELECTRONS

    @property
    def other(self) -> "Carrier":
        return Carrier(1 - self)


@dataclass(frozen=True)
class Skin:
    """A surface that recombines, and that may conduct one kind of carrier along itself and into ideal metal."""

    recombination: tuple[float, ...]
    """The factor on each of the block's `paths`."""
    carrier: Carrier
    sheet_resistance: float = inf
    contact_resistivity: float = inf
    coupling_resistivity: float = 0.0
    """Between the wafer and the conducting layer, as under a transparent oxide [ohm m2]."""
    via_conductance: float = 0.0
    """On the rear, that [S/m2] of the vias which join the skin to the front's."""
    lit: float = 1.0
    """The fraction of its face's light that passes."""

    @property
    def conducts(self) -> bool:
        return min(self.sheet_resistance, self.contact_resistivity) < inf


Face = tuple[tuple[Skin, ...], ...]
"""The skin of each patch, indexed [x][y]."""


@dataclass(frozen=True)
class Plan:
    """The borders [m] of a block's patches. A block that has one patch along an axis does not vary along it."""

    x: tuple[float, ...] = (0.0, 1e-3)
    y: tuple[float, ...] = (0.0, 1e-3)
    is_round: bool = False
    """Whether x is the radius around a point contact."""
    finest: float = 0.0
    """The mesh is graded towards a border as if the current crowded within no less than this length."""


@dataclass(frozen=True)
class Bulk:
    law: SiliconLaw
    """That of the whole thickness."""
    majority: Carrier
    mobilities: tuple[float, float]
    """By `Carrier`, in m2/V/s."""

    @property
    def diffusion_length(self) -> float:
        """That of the minority carriers at low injection, in metres."""
        law = self.law
        rate = law.capture_rate + law.low_injection * law.doping
        return sqrt(law.thermal_voltage * self.mobilities[self.majority.other] / rate)


@dataclass(frozen=True)
class Block:
    plan: Plan
    faces: tuple[Face, Face]
    """The front and the rear."""
    bulk: Bulk
    paths: tuple[Law, ...]
    """The laws by which the skins recombine."""
    photocurrents: tuple[float, float]
    """What the light on each face generates [A/m2]."""
    generation: tuple[Generation, Generation]
    edge_velocity: float = 0.0
    """The recombination velocity [m/s] of the side at the lowest x."""
    corners: tuple[float, float] | None = None
    """The `depth_sizes`, if they are to be those of another block."""
    depth_steps: int | None = None
    """A number of even steps in depth, which makes a wide block cheap. Without it, they follow the level."""

    @property
    def edge_size(self) -> float:
        """The thickness [m] of the layer in which the density falls towards the recombining side."""
        if not self.edge_velocity:
            return inf
        law = self.bulk.law
        return float(min(law.thermal_voltage * min(self.bulk.mobilities) / self.edge_velocity, law.thickness))

    @property
    def depth_sizes(self) -> tuple[float, float]:
        """The distance [m] from each face within which the density or the current changes fastest."""
        thickness = float(self.bulk.law.thickness)
        plain = min(self.bulk.diffusion_length / 4, thickness, self.edge_size)
        at_corners = min(corner_size(self.plan.x, thickness), plain)
        front, rear = (at_corners if len({row[-1] for row in face}) > 1 else plain for face in self.faces)
        return self.corners or (front, rear)

    def under(self, photocurrents: tuple[float, float]) -> "Block":
        return replace(self, photocurrents=photocurrents)

    @property
    def without_lateral_resistance(self) -> "Block":
        """The block whose junction is held at the terminal voltage all over."""

        def held(skin: Skin) -> Skin:
            if skin.carrier == self.bulk.majority or not skin.conducts:
                return skin
            return replace(skin, contact_resistivity=0.0, coupling_resistivity=0.0)

        front, rear = (tuple(tuple(map(held, row)) for row in face) for face in self.faces)
        return replace(self, faces=(front, rear))


def corner_size(borders: Sequence[float], thickness: float) -> float:
    """Return the length [m] within which the current crowds at the borders of some patches."""
    narrowest = min(high - low for low, high in pairwise(borders)) if len(borders) > 2 else thickness
    return min(max(narrowest, 1e-3 * thickness), thickness / 2)
