"""One busbar's strip of a wafer, which stands in for the whole wafer during a search."""

import re
from collections.abc import Iterable
from typing import Any

from gridsim.design.design import Design
from gridsim.design.pads import BusbarPads, PadRows
from gridsim.design.patterns import H
from gridsim.simulation.networks import Device

# These values act on every strip alike. Any other, such as the gap to the edge, needs the whole cell.
_PERIODIC = re.compile(
    r"(rear\.)?(pattern\.(fingers|pitch|finger_\w+|busbar_\w+)|pads\..+)|pattern\.busbars|(metal|emitter)\..+"
    r"|rear\.thickness"
)


def is_periodic(device: Device, paths: Iterable[str]) -> bool:
    """Return whether the cell repeats from busbar to busbar, and the values at `paths` act on each strip alike."""
    design = device.design
    is_even = all(
        getattr(light.profile, "type", "uniform") == "uniform" and not light.shadow and light.power is None
        for light in filter(None, (design.light, design.light.rear))
    )
    sets_only_suns = all(path.endswith(".suns") for light in design.optimize.lights for path in light.set)
    has_fields = design.defects or design.mount or design.cell.temperature_map or (design.rear and design.rear.voids)
    is_rectangular = device.area > 0.97 * float(device.layout.size.prod())
    return (
        has_strips(design)
        and is_even
        and sets_only_suns
        and is_rectangular
        and not (has_fields or design.interconnect)
        and all(map(_PERIODIC.fullmatch, paths))
    )


def has_strips(design: Design) -> bool:
    """Return whether each face that has a pattern is an `h`, with the same busbars and with its pads on them."""
    rear = design.rear
    faces: list[tuple[Any, Any]] = [(design.pattern, design.pads)]
    faces += [(rear.pattern, rear.pads)] if rear and (rear.pattern or rear.pads) else []
    return all(
        isinstance(pattern, H)
        and pattern.busbar_width
        and pattern.busbars == getattr(design.pattern, "busbars", 0)
        and not (pattern.frame or pattern.join_finger_ends)
        and isinstance(pads, PadRows | BusbarPads | None)
        for pattern, pads in faces
    )


def strip_of(design: Design, whole: Device) -> tuple[Design, int]:
    """Return the strip around one busbar, without the cell's rim, and the number of such strips.

    `whole` is the device of any design with the same outline. The strip bears its share of the cell's prices.
    """
    assert isinstance(design.pattern, H)
    count = design.pattern.busbars
    width, height = (whole.layout.size - 2 * (design.pattern.edge_gap or 0)).tolist()
    cell = {key: value for key, value in design.to_dict()["cell"].items() if key.endswith("temperature")}
    changes: dict[str, Any] = {"cell": {**cell, "size": [f"{width!r} m", f"{height / count!r} m"]}}
    for face in ("pattern", "rear.pattern") if design.rear and design.rear.pattern else ("pattern",):
        changes |= {f"{face}.busbars": 1, f"{face}.edge_gap": None}
    changes |= {".".join(map(str, (*key, "edges"))): [] for key in design.subcells}
    changes["external.series_resistance"] = f"{count * design.external.series_resistance!r} ohm"
    if prices := design.prices:
        changes |= {"prices.area": "0 /m2", "prices.cell": (prices.cell + prices.area * whole.area) / count}
    return design.replace(changes), count
