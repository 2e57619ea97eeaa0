"""A mask from a file of any kind."""

from dataclasses import dataclass, field

from gridsim.base.polygons import Polygons, joined

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class MetalMask:
    """The polygons [m] of a mask in the coordinates of the cell, with the notes and warnings from reading it."""

    metal: Polygons
    busbars: Polygons = field(default_factory=joined)
    pads: Polygons = field(default_factory=joined)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
