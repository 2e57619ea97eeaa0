"""What a cell costs by its design's `prices`, and how much silver it holds."""

from collections.abc import Sequence

import shapely

from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.design.pads import soldered_ribbon
from gridsim.design.prices import Paste, pastes_of
from gridsim.simulation.device.metal_amount import MetalAmount

Amounts = Sequence[MetalAmount | None]
"""The metal of the front and of the rear."""


def _masses(design: Design, amounts: Amounts) -> list[tuple[Paste, float]]:
    found = []
    for is_rear, amount in enumerate(amounts):
        if amount and amount.mass:
            fingers, busbars = pastes_of(design, bool(is_rear))
            found += [(fingers, amount.mass - amount.busbar_mass), (busbars, amount.busbar_mass)]
    return found


def silver_mass(design: Design, amounts: Amounts) -> float | None:
    """Return it in kg, or None if no paste states its silver."""
    masses = _masses(design, amounts)
    parts = [paste.silver_content * mass for paste, mass in masses if paste.silver_content is not None]
    return sum(parts) if parts else None


def metal_cost(design: Design, amounts: Amounts) -> float:
    return sum(paste.price * mass for paste, mass in _masses(design, amounts))


def cell_cost(design: Design, layout: Layout, area: float, amounts: Amounts) -> float | None:
    if (prices := design.prices) is None:
        return None
    ribbons = 0.0
    for face, pads in zip(layout.faces, (design.pads, design.rear.pads if design.rear else None), strict=False):
        if ribbon := soldered_ribbon(pads):
            length = float(shapely.area(face.ribbons).sum()) / ribbon.real_width
            ribbons += length * (prices.ribbon + prices.ribbon_metal * ribbon.density * ribbon.cross_section)
    return prices.cell + prices.area * area + ribbons + metal_cost(design, amounts)
