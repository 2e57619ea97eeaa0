"""The keys of a cell that has both polarities on its rear."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import (
    EDGE_CURRENT,
    RESISTANCE,
    RESISTANCE_TIMES_LENGTH,
    SATURATION_CURRENT,
    SHEET_RESISTANCE,
    VOLTAGE,
    Scalar,
)
from gridsim.design.defects import OF_METAL
from gridsim.design.materials import Emitter
from gridsim.design.pads import BusbarPads, PadRows, ShapePads, WirePads
from gridsim.design.patterns import H
from gridsim.design.rear import Rear
from gridsim.design.values import (
    AreaResistance,
    Extent,
    Section,
    Width,
    WidthOrZero,
    default,
    to_data,
)
from gridsim.errors import DesignError

POLARITIES = ("p", "n")
"""In the order of the network's faces. The p stripes lead to the positive terminal."""
LayerResistance = Annotated[float, Scalar(SHEET_RESISTANCE, 0.1, 1e12)]
SurfaceCurrent = Annotated[float, Scalar(SATURATION_CURRENT, 1e-30, 1e-3, or_zero=True)]
_NO_CURRENT = default("0 fA/cm2")


class Stripe(Section):
    width: Width
    """The width of each doped stripe."""
    contact_width: Width
    """The width of the contact along the middle of each stripe."""
    finger_width: Width | None = None
    """The width of the finger over each contact. Without fingers, the metal is ideal."""
    j0: SurfaceCurrent
    """The saturation current density of the stripe's passivated surface."""
    j0_metal: SurfaceCurrent | None = None
    """The saturation current density of the surface under the contact, if it differs from `j0`."""
    sheet_resistance: LayerResistance
    """The sheet resistance of the stripe's layer alone."""
    contact_resistivity: AreaResistance
    """The specific contact resistivity between that layer and the metal."""
    wafer_contact_resistivity: AreaResistance | None = None
    """The specific resistivity between the wafer and that layer, as under a transparent oxide."""

    @model_validator(mode="after")
    def _contact_fits(self) -> Self:
        for key in ("width", "finger_width"):
            if self.contact_width > (1 + 1e-9) * (getattr(self, key) or self.contact_width):
                raise DesignError(f"is more than `{key}`", ("contact_width",))
        return self

    @property
    def metal_width(self) -> float:
        """Internal."""
        return self.finger_width or self.contact_width


class FrontSurface(Section):
    j0: SurfaceCurrent = _NO_CURRENT
    """The saturation current density of the front surface."""
    sheet_resistance: LayerResistance | None = None
    """The sheet resistance of the front's doped layer. Without this key, the front does not conduct."""
    doping_type: Literal["n", "p"] | None = None
    """The type of that layer. The default is the wafer's own, and the opposite makes it an emitter."""


class BorderBreakdown(Section):
    voltage: Annotated[float, Scalar(VOLTAGE, 0.1, 1000)]
    """The reverse voltage at which `current` flows."""
    current: Annotated[float, Scalar(EDGE_CURRENT, 1e-9, 1e4)] = default("2 mA/cm")
    """The current at that voltage, per length of border between a p and an n stripe."""
    softness: Annotated[float, Scalar(VOLTAGE, 0.01, 100)] = default("0.5 V")
    """The change of voltage over which the current grows e-fold."""


class Gap(Section):
    j0: SurfaceCurrent = _NO_CURRENT
    """The saturation current density of the rear's undoped surface, between the stripes and in the rim."""
    leakage: Annotated[float, Scalar(RESISTANCE_TIMES_LENGTH, 1e-6, 1e15)] | None = None
    """The resistance between a p and an n stripe, times the length of their border."""
    breakdown: BorderBreakdown | None = None
    """The soft breakdown between the stripes in reverse bias."""


class Busbars(Section):
    count: Annotated[int, Scalar(None, 1, 1e18, whole=True)]
    """The number of busbars of each polarity. They run along x and alternate, with a p busbar at the bottom."""
    width: Width
    """The width of each busbar."""
    insulated: bool = True
    """Whether the busbars and their pads cross the other polarity's fingers on insulation. If false, each lies on its
    own doping, the other stripes end before it, and the outermost two lie along the edges, with their pads inwards.
    """
    clearance: WidthOrZero = default("100 um")
    """How far the insulation reaches beyond a busbar, a pad or a ribbon, or how far before it the other fingers end."""


class Vias(Section):
    pitch: Width
    """The distance between vias. There is one for each square of this side over the whole cell."""
    resistance: Annotated[float, Scalar(RESISTANCE, 1e-9, 1e12)]
    """The resistance of each via, from the front's emitter to the rear's emitter stripes."""


class BackContact(Section):
    pitch: Extent
    """The width of one p and one n stripe with their gaps. The stripes run along y."""
    p: Stripe
    """The p-type stripes."""
    n: Stripe
    """The n-type stripes."""
    front: FrontSurface = Field(default_factory=FrontSurface)
    """The front surface."""
    gap: Gap = Field(default_factory=Gap)
    """What lies between the stripes."""
    edge_gap: WidthOrZero = default("0 um")
    """The width of the rim, in which there are no stripes and no metal."""
    busbars: Busbars | None = None
    """The busbars. Fingers need either these or `pads` of `type: wires`."""
    vias: Vias | None = None
    """Holes that wrap an emitter on the front through to the stripes of its type."""

    @model_validator(mode="after")
    def _stripes_fit(self) -> Self:
        if self.p.width + self.n.width > (1 + 1e-9) * self.pitch:
            total = f"{1e6 * (self.p.width + self.n.width):.4g} um"
            raise DesignError(f"is less than the {total} that the p and the n stripe take together", ("pitch",))
        if self.p.metal_width + self.n.metal_width > (1 - 1e-6) * self.pitch:
            wider = "p" if self.p.metal_width > self.n.metal_width else "n"
            key = "finger_width" if self.has_fingers else "contact_width"
            total = f"{1e6 * (self.p.metal_width + self.n.metal_width):.4g} um"
            reason = f"the p and the n metal take {total} together, so they touch, which shorts the cell"
            raise DesignError(reason, (wider, key))
        return self

    @model_validator(mode="after")
    def _metal_is_whole(self) -> Self:
        for name, stripe in zip(POLARITIES, self.stripes, strict=True):
            if stripe.finger_width is None and (self.has_fingers or self.busbars or self.edge_gap):
                why = "the other polarity has fingers" if self.has_fingers else "busbars and a rim need fingers"
                raise DesignError(f"missing; {why}", (name, "finger_width"))
        if self.busbars and not (self.busbars.insulated or self.busbars.clearance):
            reason = "zero lets the fingers touch the other polarity's busbars, which shorts the cell"
            raise DesignError(reason, ("busbars", "clearance"))
        return self

    @property
    def stripes(self) -> tuple[Stripe, Stripe]:
        """Internal."""
        return self.p, self.n

    @property
    def has_fingers(self) -> bool:
        """Internal."""
        return any(stripe.finger_width for stripe in self.stripes)


def check_back_contact(design: Any) -> None:
    """Refuse what a back-contact cell cannot have, and what it lacks."""
    keys, given = design.back_contact, design.model_fields_set
    for key in ("emitter", "pattern", "rear", "interconnect", "junctions"):
        if key in given and getattr(design, key) is not None:
            raise DesignError("cannot stand beside `back_contact`, which describes both polarities", (key,))
    if not design.base.doping_type:
        raise DesignError("missing; `back_contact` needs a silicon wafer, so give n or p", ("base", "doping_type"))
    for key in ("metal", "pads"):
        if keys.has_fingers and (key not in given or getattr(design, key) is None):
            raise DesignError("missing; the fingers of both polarities need it", (key,))
        if not keys.has_fingers and key in given and getattr(design, key) is not None:
            raise DesignError("needs fingers; give each polarity a `finger_width`", (key,))
    if keys.has_fingers:
        _check_metal(design)
    if keys.vias and not (
        keys.front.sheet_resistance and keys.front.doping_type not in (None, design.base.doping_type)
    ):
        reason = (
            "need an emitter on the front; give `front` a `sheet_resistance` and the wafer's opposite `doping_type`"
        )
        raise DesignError(reason, ("back_contact", "vias"))
    _check_the_rest(design)


def _check_metal(design: Any) -> None:
    for key in ("contact_resistivity", "contact_width"):
        if getattr(design.metal, key) is not None:
            raise DesignError("belongs to each polarity of `back_contact`", ("metal", key))
    if design.metal.busbars and design.metal.busbars.contact_resistivity is not None:
        raise DesignError(
            "has no use, because these busbars make no contact", ("metal", "busbars", "contact_resistivity")
        )
    has_busbars = design.back_contact.busbars is not None
    if isinstance(design.pads, WirePads) == has_busbars:
        reason = "neither polarity has a pad; give `back_contact.busbars`, or use `type: wires`"
        raise DesignError("is for a cell without busbars; use `rows`" if has_busbars else reason, ("pads", "type"))
    if not isinstance(design.pads, BusbarPads | PadRows | ShapePads | WirePads):
        raise DesignError("a back-contact cell takes `busbars`, `rows`, `shapes` or `wires`", ("pads", "type"))
    if isinstance(design.pads, ShapePads) and design.pads.ribbon:
        raise DesignError("needs pads of `type: rows` in a back-contact cell", ("pads", "ribbon"))
    for key in ("taper_width", "via_resistance", "along"):
        if getattr(design.pads, key, None) is not None:
            raise DesignError("is not for a back-contact cell", ("pads", key))


def _check_the_rest(design: Any) -> None:
    for key in set(design.rules.model_fields_set) - {"min_width"}:
        if getattr(design.rules, key) is not None:
            raise DesignError("is not for a back-contact cell, whose one rule is `min_width`", ("rules", key))
    for index, defect in enumerate(design.defects):
        if defect.type in OF_METAL:
            reason = (
                "is not for a back-contact cell, whose network cannot follow the carriers past a change of its lines"
            )
            raise DesignError(reason, ("defects", index, "type"))
    for index, diode in enumerate(design.junction.diodes):
        for key in ("j0_metal", "j0_selective", "j0_rear_metal", "j0_rear"):
            if getattr(diode, key) is not None:
                raise DesignError(
                    "is not for a back-contact cell; each stripe has its own", ("junction", "diodes", index, key)
                )


def as_two_grids(design: Any) -> dict[str, Section]:
    """Return the sections by which the p grid counts as a front, and the n grid as a rear.

    They give what is the same for any grid, such as its paste and its pads. `back_contact` gives all the rest.
    """
    keys = design.back_contact
    p, n = ({"type": "h", "fingers": 1, "finger_width": f"{each.metal_width!r} m"} for each in keys.stripes)
    metal = {key: value for key, value in to_data(design.metal).items() if not key.startswith("contact")}
    rear = Rear.model_validate({**metal, "solder_resistance": "0 ohm cm2", "pattern": n, "pads": to_data(design.pads)})
    emitter = Emitter.model_validate({"sheet_resistance": to_data(keys.p.sheet_resistance)})
    return {"emitter": emitter, "pattern": H.model_validate(p), "rear": rear}
