"""The keys of the `prices` section, from which the cost per watt follows."""

from typing import Annotated, Any

from gridsim.base.scalars import Scalar
from gridsim.base.units import Dimension
from gridsim.design.values import Section, default
from gridsim.errors import DesignError

PerMass = Annotated[float, Scalar(Dimension("a price per mass, without a currency,", ("1/kg",), "/kg"), 0, 1e15)]
PerArea = Annotated[float, Scalar(Dimension("a price per area, without a currency,", ("1/m**2",), "/m2"), 0, 1e15)]
PerLength = Annotated[float, Scalar(Dimension("a price per length, without a currency,", ("1/m",), "/m"), 0, 1e15)]


class Prices(Section):
    metal: PerMass = default("0 /kg")
    """The price per mass of the front metal. All prices are in one currency, which is not written."""
    rear_metal: PerMass | None = None
    """The price per mass of the rear metal. The default is `metal` for a grid, and zero for a whole sheet."""
    ribbon: PerLength = default("0 /m")
    """The price per length of the soldered ribbons or wires on the cell, whatever their size."""
    ribbon_metal: PerMass = default("0 /kg")
    """The price per mass of those ribbons or wires, which follows their cross-section. It adds to `ribbon`."""
    area: PerArea = default("0 /m2")
    """The price of everything else that grows with the cell's area, such as the wafer and its share of a module."""
    cell: Annotated[float, Scalar(None, 0, 1e15)] = 0.0
    """The price of everything else that is paid once for each cell."""

    def of_rear_metal(self, design: Any) -> float:
        """Return the price [1/kg] of the design's rear metal. Internal."""
        if self.rear_metal is not None:
            return self.rear_metal
        return self.metal if design.rear and not design.rear.covers_cell else 0.0


def check_prices(design: Any) -> None:
    """Refuse prices that would leave a part of the cost out in silence."""
    if (prices := design.prices) is None:
        return
    if design.receiver:
        raise DesignError("are for one cell or one module, and not for a `receiver`", ("prices",))
    if not (prices.area or prices.cell):
        raise DesignError("needs the price of the rest of the cell; give `area`, `cell` or both", ("prices",))
    if prices.metal and "metal" in design.model_fields_set and design.metal.density is None:
        raise DesignError("missing; `prices.metal` is per mass, so it needs this key", ("metal", "density"))
    if design.back_contact and prices.rear_metal is not None:
        raise DesignError("is not for a back-contact cell; `prices.metal` prices both combs", ("prices", "rear_metal"))
    if design.back_contact and prices.metal and not design.back_contact.has_fingers:
        raise DesignError("missing; `prices.metal` needs fingers", ("back_contact", "p", "finger_width"))
    if prices.rear_metal and design.rear is None:
        raise DesignError("needs a `rear` section, with the metal's thickness and density", ("prices", "rear_metal"))
    if prices.of_rear_metal(design) and design.rear.density is None:
        reason = "missing; the rear metal has a price per mass, so give this key or set `prices.rear_metal` to 0 /kg"
        raise DesignError(reason, ("rear", "density"))
