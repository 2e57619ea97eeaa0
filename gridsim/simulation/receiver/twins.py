"""The cells of a receiver that are equal, or mirror images of each other, and so need only one solve."""

from typing import NamedTuple

import numpy as np

from gridsim.design.design import Design
from gridsim.design.light import Beam
from gridsim.mesh.partition import layout_symmetry
from gridsim.simulation.device.device import build_device
from gridsim.simulation.receiver.messages import naming_cell
from gridsim.simulation.receiver.placement import PlacedCell, Placement

_PICOMETRE = 1e-12


class Twin(NamedTuple):
    number: int
    """The first cell that has the same solution as this one."""
    flips: tuple[bool, bool] = (False, False)
    """Whether that solution is reflected in x, and in y."""


def twins_of(placement: Placement, max_unknowns: int, max_shapes: int) -> list[Twin]:
    firsts: dict[str, tuple[int, tuple[bool, ...]]] = {}
    mirrors: dict[str, tuple[bool, bool]] = {}
    twins = []
    for number, cell in enumerate(placement.cells):
        data = cell.design.to_dict()
        light, sides = data.pop("light"), (False, False)
        if (beam := _beam_centre(cell)) is not None:
            if (unlit := repr(data)) not in mirrors:
                with naming_cell(number):
                    mirrors[unlit] = _mirror_lines(cell.design, max_unknowns, max_shapes)
            sides = mirrors[unlit][0] and beam[0] < 0, mirrors[unlit][1] and beam[1] < 0
            # The intensity follows from the place, and its last digits may differ between mirror images.
            light["suns"] = f"{light['suns']:.6g}"
            light["profile"]["center"] = np.where(sides, np.negative(beam), beam).tolist()
        first, its_sides = firsts.setdefault(repr((data, light)), (number, sides))
        twins.append(Twin(first, (sides[0] != its_sides[0], sides[1] != its_sides[1])))
    return twins


def _beam_centre(cell: PlacedCell) -> list[int] | None:
    """Return the beam's centre [pm] from the cell's, if the light is symmetric in x and in y about that point."""
    light, profile = cell.design.light, cell.design.light.profile
    if not isinstance(profile, Beam) or getattr(profile, "rotation", None) or light.shadow:
        return None
    if light.rear and (light.rear.profile or light.rear.shadow):
        return None
    return [round(at / _PICOMETRE) for at in (np.subtract(profile.center, cell.centre)).tolist()]


def _mirror_lines(cell: Design, max_unknowns: int, max_shapes: int) -> tuple[bool, bool]:
    device = build_device(cell.replace({"light.profile": None}), max_unknowns, max_shapes, method="auto")
    return layout_symmetry(device.layout, device.fields).mirrored
