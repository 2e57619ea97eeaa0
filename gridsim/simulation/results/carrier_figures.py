"""What a result shows of the carriers in a silicon wafer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.design.back_contact import POLARITIES
from gridsim.errors import DesignError
from gridsim.simulation.carriers.beam import electrical_shading
from gridsim.simulation.carriers.block import Block
from gridsim.simulation.carriers.field import SiliconField
from gridsim.simulation.carriers.transport import Transport
from gridsim.simulation.device.device import Device
from gridsim.simulation.names import POLARITY_LOSSES

_LEVEL = 4


class Stretch(NamedTuple):
    """A part of a face on which a layer conducts or metal makes contact."""

    is_rear: bool
    start: float
    stop: float
    polarity: str | None
    """That of the layer, if the stretch has one."""
    contact: Literal["whole", "spread"] | None
    """Lines that have no place in this cross-section are spread over their face."""


@dataclass(frozen=True)
class WaferSection:
    """The wafer between two mirror lines, in SI units. Each array is indexed [depth, x]."""

    voltage: float
    current_density: float
    x: Floats
    depth: Floats
    minority_density: Floats
    hole_potential: Floats
    electron_potential: Floats
    stretches: tuple[Stretch, ...]


def has_wafer_section(device: Device) -> bool:
    return isinstance(device.carriers, SiliconField) and len(device.design.subcells) == 1


def wafer_section(device: Device, voltage: float) -> WaferSection:
    """Solve the usual cross-section with the terminal `voltage` [V] between its own contacts."""
    if not has_wafer_section(device):
        raise DesignError("only a single junction on a silicon wafer has a cross-section", ("kind",))
    assert isinstance(device.carriers, SiliconField)
    calibrated = device.carriers.usual
    block = calibrated.parts[0].problem.block
    transport = Transport(block, _LEVEL, calibrated.span.highest + sum(block.photocurrents))
    state = transport.under_own_light(voltage / device.design.cell_count)
    x = transport.lattice.x.lines if len(block.plan.x) > 2 else np.array(block.plan.x)
    holes, electrons = (np.broadcast_to(each[:, 0], (x.size, each.shape[-1])).T for each in transport.in_bulk(state))
    density = block.bulk.law.minority_density(holes - electrons)[0]
    return WaferSection(
        state.voltage, state.current, x, transport.depth.lines, density, holes, electrons, (*_stretches(block),)
    )


def _stretches(block: Block) -> Iterator[Stretch]:
    for side, face in enumerate(block.faces):
        skins = [row[0] for row in face]
        is_spread = all(skin.contact_resistivity < np.inf for skin in skins)
        for start, stop, skin in zip(block.plan.x, block.plan.x[1:], skins, strict=False):
            polarity = POLARITIES[skin.carrier] if skin.sheet_resistance < np.inf else None
            if skin.contact_resistivity < np.inf:
                yield Stretch(bool(side), start, stop, polarity, "spread" if is_spread else "whole")
            elif polarity:
                yield Stretch(bool(side), start, stop, polarity, None)


def back_contact_figures(device: Device, watts: Mapping[str, float], i_mp: float) -> dict[str, Any]:
    """`watts` are the losses at maximum power, under the names that the circuit gives them."""
    if not (device.design.back_contact and i_mp):
        return {}
    assert isinstance(device.carriers, SiliconField)
    heat = {polarity: sum(watts.get(name, 0.0) for name in names) for polarity, names in POLARITY_LOSSES.items()}
    return {
        "electrical_shading": electrical_shading(device.carriers.usual),
        "polarity_resistances": {polarity: own / i_mp**2 for polarity, own in heat.items()},
    }
