"""The material values of a design, by their dotted paths."""

from dataclasses import dataclass
from typing import Any, get_args

from gridsim.base.scalars import Scalar
from gridsim.design.changes import parse_path, value_at
from gridsim.design.junction import LOCAL_J0S
from gridsim.design.laws import LAWS
from gridsim.design.patterns import FINGER_SECTIONS, parts_of
from gridsim.design.values import Section
from gridsim.errors import DesignError, KeyPath, excerpt, format_key, suggest

_RESISTIVE_KEYS = {
    "emitter": ("sheet_resistance",),
    "base": ("resistivity", "thickness"),
    "metal": ("resistivity", "thickness", "contact_resistivity"),
    "rear": (
        "sheet_resistance",
        "contact_resistivity",
        "solder_resistance",
        "base_sheet_resistance",
        "resistivity",
        "thickness",
    ),
}
_DERIVED_IF_MISSING = ("photocurrent", "rear_photocurrent", "j0", "base_sheet_resistance")
_OF_STRIPE = ("j0", "j0_metal", "sheet_resistance", "contact_resistivity", "wafer_contact_resistivity")
_OF_BACK_CONTACT = {
    "p": _OF_STRIPE,
    "n": _OF_STRIPE,
    "front": ("j0", "sheet_resistance"),
    "gap": ("j0", "leakage"),
    "vias": ("resistance",),
}
_MOBILITIES = ("electron_mobility", "hole_mobility")
_OF_PROFILE = ("surface_doping", "depth", "surface_recombination")


@dataclass(frozen=True)
class Quantity:
    """A material value, which a defect or a fit may change."""

    key: KeyPath
    value: float | None
    """The value in SI units, or None if the design does not give it."""
    scalar: Scalar
    is_derived: bool = False
    """Whether the value is not given, but computed, as from a spectral response, a diode table or a doping profile."""

    @property
    def is_local(self) -> bool:
        """Whether the value may differ from place to place."""
        return self.key[:2] != ("emitter", "profile")

    @property
    def sets_resistance(self) -> bool:
        is_of_conductor = self.key[0] in (*_RESISTIVE_KEYS, "pattern")
        return is_of_conductor or str(self.key[-1]).endswith(("shunt", "resistance", "resistivity", "leakage"))

    @property
    def path(self) -> str:
        return format_key(self.key)


def quantities(design: Any) -> dict[KeyPath, Quantity]:
    """Return the material values that apply to this design, by key."""
    by_key: dict[KeyPath, Quantity] = {}

    def add(section: Section | None, place: KeyPath, names: tuple[str, ...]) -> None:
        for name in names if section is not None else ():
            assert section is not None
            value = getattr(section, name)
            is_derived = value is None and (name in _DERIVED_IF_MISSING or place in (("emitter",), ("metal",)))
            by_key[*place, name] = Quantity((*place, name), value, scalar_of(section, name), is_derived)

    for subcell, (place, junction) in enumerate(design.subcells):
        add(junction, place, ("photocurrent", "shunt", "series_resistance"))
        add(junction if subcell else None, place, ("sheet_resistance", "tunnel_resistance"))
        add(junction, place, _given(junction, ("coupling_j0",)))
        for index, edge in enumerate(junction.edges):
            add(edge, (*place, "edges", index), ("j0", "n") if edge.velocity is None else ("velocity",))
        add(junction if junction.is_bifacial else None, place, ("rear_photocurrent",))
        for name, keys in junction.laws.items():
            add(keys, (*place, name), keys.material_values)
        for index, diode in enumerate(junction.diodes):
            names = ("j0",) if diode.table else ("j0", "n", *_given(diode, LOCAL_J0S))
            names = ("barrier_height", "richardson_constant", "n") if diode.barrier_height else names
            add(diode, (*place, "diodes", index), names)
    for name, resistive_keys in _RESISTIVE_KEYS.items():
        add(getattr(design, name), (name,), resistive_keys)
    add(design.base, ("base",), _given(design.base, ("doping", "lifetime", "majority_lifetime", *_MOBILITIES)))
    add(design.emitter, ("emitter",), _given(design.emitter, ("wafer_contact_resistivity",)))
    add(design.rear, ("rear",), _given(design.rear, ("skin_sheet_resistance", "wafer_contact_resistivity")))
    add(design.pads, ("pads",), _given(design.pads, ("via_resistance", "joint_resistance")))
    if design.rear and not design.back_contact:
        add(design.rear.pads, ("rear", "pads"), _given(design.rear.pads, ("joint_resistance",)))
    if design.base.doping:
        del by_key["base", "resistivity"]
    add(design.emitter.profile, ("emitter", "profile"), _given(design.emitter.profile, _OF_PROFILE))
    add(design.emitter.selective, ("emitter", "selective"), ("sheet_resistance",))
    for name in ("metal", "rear"):
        paste = getattr(getattr(design, name), "busbars", None)
        add(paste, (name, "busbars"), _given(paste, ("resistivity", "contact_resistivity")))
    for place in (("pattern",), ("rear", "pattern")):
        pattern = value_at(design, place)
        for steps, part in dict([((), pattern), *parts_of(pattern)]).items():
            add(part, (*place, *steps), _given(part, (*FINGER_SECTIONS, "busbar_thickness")))
            for level, thickness in enumerate(getattr(part, "thicknesses", None) or ()):
                key = (*place, *steps, "thicknesses", level)
                by_key[key] = Quantity(key, thickness, scalar_of(part, "finger_thickness"))
    if design.interconnect:
        leaks = ("p1_resistance", "p3_resistance") if design.interconnect.type == "monolithic" else ()
        add(design.interconnect, ("interconnect",), ("contact_resistivity", *leaks))
        del by_key["rear", "solder_resistance"]
    if "metal" not in design.model_fields_set:
        by_key = {key: quantity for key, quantity in by_key.items() if key[0] != "metal"}
    if keys := design.back_contact:
        by_key = {key: quantity for key, quantity in by_key.items() if key[0] not in ("emitter", "pattern", "rear")}
        by_key.pop(("metal", "contact_resistivity"), None)
        for name, values in _OF_BACK_CONTACT.items():
            add(getattr(keys, name), ("back_contact", name), _given(getattr(keys, name), values))
    elif rear := design.rear:
        unused = ["resistivity", "thickness"] if rear.resistivity is None else ["sheet_resistance"]
        for name in unused + ["base_sheet_resistance"] * (rear.pattern is None):
            del by_key["rear", name]
    return by_key


def _given(section: Section | None, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in names if getattr(section, name, None) is not None)


def why_uniform(design: Any, quantity: Quantity) -> str | None:
    """Return why no region or map may change a value, or None if one may.

    An emitter's profile, and a linearity that follows from the wafer, are computed once for the whole cell.
    """
    if not quantity.is_local:
        return "the profile is the same everywhere; scale `emitter.sheet_resistance` instead"
    place, junction = design.subcells[-1]
    of_wafer = [("base", "resistivity"), ("base", "doping"), ("base", "thickness")]
    if design.emitter.profile and quantity.key in of_wafer:
        return "`emitter.profile` follows from this value for the whole cell; give the emitter's own values instead"
    if junction.linearity is None or junction.linearity.type == "table":
        return None
    if junction.linearity.type == "base-field" and not junction.linearity.diffusion_length:
        of_wafer.append(("base", "lifetime"))
    if quantity.key in (*of_wafer, (*place, "photocurrent")):
        return "the junction's `linearity` follows from this value for the whole cell; give it as a `table` instead"
    return None


def find_quantity(design: Any, path: str) -> Quantity:
    known = quantities(design)
    if (key := parse_path(path)) not in known:
        hint = suggest(path, [quantity.path for quantity in known.values()])
        is_of_law = len(key) > 1 and key[-2] in LAWS and key[-1] in LAWS[str(key[-2])].material_values
        if key[-1] in LOCAL_J0S or (key[0] == "rear" and not design.rear) or is_of_law:
            hint = "give it a value for the whole cell first"
        raise DesignError(f"{excerpt(path)} is not a material value of this design; {hint}")
    return known[key]


def scalar_at(design: Any, path: str) -> Scalar:
    *section, name = parse_path(path)
    return scalar_of(value_at(design, tuple(section)), str(name))


def scalar_of(section: Section, name: str) -> Scalar:
    """Return the `Scalar` that reads and checks one numeric key of a section."""
    field = type(section).model_fields[name]
    optional = (item for part in get_args(field.annotation) for item in get_args(part))
    return next(item for item in (*field.metadata, *optional) if isinstance(item, Scalar))
