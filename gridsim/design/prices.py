"""The keys of the `prices` section, from which the cost per watt follows."""

from typing import Annotated, Any, NamedTuple

from gridsim.base.scalars import Scalar
from gridsim.base.units import Dimension
from gridsim.design.values import Section, default
from gridsim.errors import DesignError

PerMass = Annotated[float, Scalar(Dimension("a price per mass, without a currency,", ("1/kg",), "/kg"), 0, 1e15)]
PerArea = Annotated[float, Scalar(Dimension("a price per area, without a currency,", ("1/m**2",), "/m2"), 0, 1e15)]
PerLength = Annotated[float, Scalar(Dimension("a price per length, without a currency,", ("1/m",), "/m"), 0, 1e15)]
PerPiece = Annotated[float, Scalar(None, 0, 1e15)]


class Prices(Section):
    metal: PerMass = default("0 /kg")
    """The price per mass of the front metal. All prices are in one currency, which is not written."""
    busbar_metal: PerMass | None = None
    """The price per mass of the front's busbars and pads, if it differs from `metal`."""
    rear_metal: PerMass | None = None
    """The price per mass of the rear metal. The default is `metal` for a grid, and zero for a whole sheet."""
    rear_busbar_metal: PerMass | None = None
    """The price per mass of the rear's busbars and pads, if it differs from that of its fingers."""
    silver: PerMass = default("0 /kg")
    """The price per mass of silver. It adds to that of each paste by its `silver_content`."""
    ribbon: PerLength = default("0 /m")
    """The price per length of the soldered ribbons or wires on the cell, whatever their size."""
    ribbon_metal: PerMass = default("0 /kg")
    """The price per mass of those ribbons or wires, which follows their cross-section. It adds to `ribbon`."""
    area: PerArea = default("0 /m2")
    """The price of everything else that grows with the cell's area, such as the wafer and its share of a module."""
    cell: PerPiece = 0.0
    """The price of everything else that is paid once for each cell."""
    bypass_diode: PerPiece = 0.0
    """The price of each bypass diode of a receiver."""
    receiver: PerPiece = 0.0
    """The price of everything that is paid once for a receiver, such as its glass, its frame and its cables."""
    years: Annotated[float, Scalar(None, 1e-6, 1000)] = 25.0
    """The number of years over whose energy the cost is spread, without interest or ageing."""


class Paste(NamedTuple):
    price: float
    """Per kg, with its silver."""
    silver_content: float | None


def pastes_of(design: Any, is_rear: bool) -> tuple[Paste, Paste]:
    """Return the paste of one face's fingers or whole sheet, and that of its busbars."""
    prices = design.prices or Prices()
    keys, of_fingers, of_busbars = design.metal, prices.metal, prices.busbar_metal
    if is_rear and not design.back_contact:
        keys, of_fingers, of_busbars = design.rear, prices.rear_metal, prices.rear_busbar_metal
        if keys is None:
            return Paste(0.0, None), Paste(0.0, None)
        if of_fingers is None:
            of_fingers = 0.0 if keys.covers_cell else prices.metal

    def paste(price: float | None, silver_content: float | None) -> Paste:
        content = keys.silver_content if silver_content is None else silver_content
        return Paste((of_fingers if price is None else price) + prices.silver * (content or 0), content)

    return paste(None, None), paste(of_busbars, keys.busbars and keys.busbars.silver_content)


def check_prices(design: Any) -> None:
    """Refuse prices and silver contents that would leave a part of the cost or of the silver out in silence."""
    _check_silver(design)
    if (prices := design.prices) is None:
        return
    if not (prices.area or prices.cell):
        raise DesignError("needs the price of the rest of the cell; give `area`, `cell` or both", ("prices",))
    front, rear = (any(paste.price for paste in pastes_of(design, is_rear)) for is_rear in (False, True))
    if front and "metal" in design.model_fields_set and design.metal.density is None:
        raise DesignError("missing; `prices.metal` is per mass, so it needs this key", ("metal", "density"))
    if design.back_contact and front and not design.back_contact.has_fingers:
        raise DesignError("missing; `prices.metal` needs fingers", ("back_contact", "p", "finger_width"))
    for key in (key for key in ("rear_metal", "rear_busbar_metal") if getattr(prices, key) is not None):
        if design.back_contact:
            raise DesignError("is not for a back-contact cell; `prices.metal` prices both combs", ("prices", key))
        if getattr(prices, key) and design.rear is None:
            raise DesignError("needs a `rear` section, with the metal's thickness and density", ("prices", key))
    if rear and design.rear.density is None:
        reason = "missing; the rear metal has a price per mass, so give this key or set `prices.rear_metal` to 0 /kg"
        raise DesignError(reason, ("rear", "density"))


def _check_silver(design: Any) -> None:
    faces = {"metal": design.metal} if "metal" in design.model_fields_set else {}
    if design.rear and not design.back_contact and (design.rear.silver_content or not design.rear.covers_cell):
        faces["rear"] = design.rear
    pastes = [each for keys in faces.values() for each in (keys, keys.busbars) if each]
    if all(each.silver_content is None for each in pastes) and not (design.prices and design.prices.silver):
        return
    for name, keys in faces.items():
        if keys.silver_content is None:
            raise DesignError(
                "missing; the silver is counted, so give it for each grid, if need be as 0 %", (name, "silver_content")
            )
        if keys.density is None:
            raise DesignError("missing; the mass of silver needs it", (name, "density"))
