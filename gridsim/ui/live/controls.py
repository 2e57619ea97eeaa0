"""The page's controls, built from the design's schema and its current values."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gridsim.base.numerals import split_number
from gridsim.base.units import convert_between
from gridsim.design.changes import parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.junction import LOCAL_J0S
from gridsim.design.receiver import CellChange
from gridsim.design.schema import Schema, design_schema, forms_of
from gridsim.design.values import Section, to_data
from gridsim.errors import DesignError, excerpt
from gridsim.ui.live.cell_changes import changed_cell
from gridsim.ui.live.design_file import as_text
from gridsim.ui.live.extent import extent_for
from gridsim.ui.live.starters import starters

Control = dict[str, Any]

_SECTIONS = (
    "receiver",
    "interconnect",
    "back_contact",
    "pattern",
    "pads",
    "light",
    "metal",
    "emitter",
    "base",
    "junction",
    "junctions",
    "absorber",
    "cell",
    "rear",
    "mount",
    "external",
    "modulation",
    "defects",
)
_NOT_IN_A_MODULE = (
    "pads",
    *(f"cell.{key}" for key in ("wafer", "diameter", "outline", "chamfer", "corner_diameter", "cut")),
    *(f"rear.{key}" for key in ("pattern", "pads", "voids", "solder_resistance", "local_contacts")),
    *(f"rear.{key}" for key in ("busbars", "base_sheet_resistance")),
)
_NOT_WITH_BACK_CONTACTS = (
    *("emitter", "pattern", "rear", "interconnect", "junctions", "metal.contact_resistivity", "metal.contact_width"),
    *("pads.taper_width", "pads.via_resistance"),
)
_ONLY_ON_SILICON = (
    *(f"base.{key}" for key in ("intrinsic_density", "auger", "electron_mobility", "hole_mobility")),
    *("emitter.doping_type", "emitter.wafer_contact_resistivity", "rear.wafer_contact_resistivity"),
    *("metal.contact_width", "rear.contact_width", "junction.generation"),
)
_LONGEST_LIST = 12
# The sliders of values with these usual units span a fixed step either way, because a factor would not suit them.
_HALF_RANGES = {"K": 50.0, "deg": 90.0}
_KEYS_WITH_WIDE_RANGE = ("j0", *LOCAL_J0S, "contact_resistivity", "shunt", "suns")
_LONG_NUMBER = re.compile(r"(?<![\w.])(?=[\d.]{10})\d+\.\d+(?= [^\d\s])")
_POINT = re.compile(r".*\.(center|offset|position|positions\.\d+)")


def controls_of(design: Design, base: Design) -> list[Control]:
    """Return the tree of controls for `design`. `base` is the design as the file has it.

    A group has the key `controls`, and any other control has a `path`. Each value is YAML text.
    """
    properties = design_schema()["properties"]
    candidates = (_control(design, key, key, _section(design, key), properties[key], True) for key in _SECTIONS)
    controls = [control for control in candidates if control]
    _offer_own_types(controls, base)
    return controls


def slider_at(design: Design, path: str) -> Control:
    """Return the slider of one control, and refuse a path that has none."""

    def leaves(controls: list[Control]) -> Iterator[Control]:
        for control in controls:
            yield from leaves(control["controls"]) if "group" in control else [control]

    for control in leaves(controls_of(design, design)):
        if control["path"] == path and control.get("slider"):
            return dict(control["slider"])
    raise DesignError(f"{excerpt(path)} is not a number with a slider on this page", ("path",))


def _section(design: Design, path: str) -> Any:
    """Return the value at a path. Some sections stand for nothing unless they are given, as a module's `pattern`."""
    is_absent = path in ("pattern", "metal", "base") and path not in design.model_fields_set
    return None if is_absent else value_at(design, parse_path(path))


def _offer_own_types(controls: list[Control], base: Design) -> None:
    """Set the starter of the file's own type to None, which means that choosing it restores the file's section."""
    for control in controls:
        _offer_own_types(control.get("controls", []), base)
        if "starters" in control and (own := _section(base, control["path"])):
            control["starters"][getattr(own, "type", list(control["starters"])[-1])] = None
        elif "starters" in control:
            control["starters"] = {name: text or None for name, text in control["starters"].items()}


def _control(design: Design, path: str, label: str, value: Any, schema: Schema, is_given: bool) -> Control | None:
    if design.interconnect and path in _NOT_IN_A_MODULE and (value is None or not is_given):
        return None
    if path in ("receiver", "absorber") and value is None:
        return None
    if path == "receiver.bypass.every" and design.receiver and design.receiver.wiring:
        return None
    if path == "modulation" and (design.receiver or not design.has_capacitance):
        return None
    if path in _ONLY_ON_SILICON and not design.base.doping_type:
        return None
    if path in _NOT_WITH_BACK_CONTACTS and design.back_contact:
        return None
    forms, choices = forms_of(schema), starters(design, path)
    about = {"label": label.replace("_", " "), "help": schema.get("description", ""), "is_given": is_given}
    if isinstance(value, Section) or choices:
        inner = list(_members(design, path, value)) if value else []
        if choices:
            now = getattr(value, "type", list(choices)[value is not None])
            options = {name: json.dumps(keys) if keys else "" for name, keys in choices.items()}
            inner.insert(
                0, {**about, "label": "type", "is_given": True, "path": path, "value": now, "starters": options}
            )
        return {**about, "is_given": is_given or bool(choices), "group": path, "controls": inner}
    if (
        isinstance(value, tuple)
        and 0 < len(value) <= _LONGEST_LIST
        and label not in ("shapes", "busbar_shapes", "contacts")
    ):
        form = next(form for form in forms if form.get("type") == "array")
        item_schema = form.get("items") or form["prefixItems"][0]
        if not _POINT.fullmatch(path) and (not is_given or len(forms) > 1):
            return _field(design, about, path, value if len(value) > 1 else value[0], forms, schema)
        names = ["x", "y"] if len(form.get("prefixItems", ())) == 2 else list(map(str, range(len(value))))
        items = (
            _control(design, f"{path}.{index}", getattr(item, "name", None) or names[index], item, item_schema, True)
            for index, item in enumerate(value)
        )
        return {**about, "group": path, "controls": [item for item in items if item]}
    is_plain = any("properties" not in form and form.get("items", {}).get("type", "array") != "array" for form in forms)
    is_plain |= any(form.get("type") not in ("object", "array") or "prefixItems" in form for form in forms)
    if not is_plain or (isinstance(value, tuple) and value):
        return None
    return _field(design, about, path, value, forms, schema)


def _members(design: Design, path: str, section: Section) -> Iterator[Control]:
    properties = design_schema()["$defs"][type(section).__name__]["properties"]
    for key, name in section.keys().items():
        value = getattr(section, name)
        if (path, key) == ("receiver", "changes"):
            yield from _defects_of_cells(design, value)
        # A mount's own layers hold its voids.
        elif key != "type" and not (path == "rear" and key == "voids" and design.mount):
            is_given = (name in section.model_fields_set and value is not None) or key == "suns"
            if control := _control(design, f"{path}.{key}", key, value, properties[key], is_given):
                yield control


def _defects_of_cells(design: Design, changes: tuple[CellChange, ...]) -> Iterator[Control]:
    """Yield a group for each of a receiver's latest changes that give cells their own defects."""
    indices = [index for index, change in enumerate(changes) if "defects" in change.set]
    schema = design_schema()["properties"]["defects"]
    for index in indices[-_LONGEST_LIST:]:
        cells = changes[index].cells
        path = f"receiver.changes.{index}.set.defects"
        with suppress(DesignError):  # The solve reports a change that is invalid.
            own = changed_cell(design, cells[0], changes[: index + 1])
            label = f"defects of cell{'s' * (len(cells) > 1)} {', '.join(map(str, cells))}"
            only_count = {"label": f"{label}: {len(own.defects)}", "group": path, "controls": []}
            yield _control(own, path, label, own.defects, schema, True) or {"help": "", "is_given": True, **only_count}


def _field(design: Design, about: Control, path: str, value: Any, forms: list[Schema], schema: Schema) -> Control:
    data = to_data(value)
    text = "" if data in (None, []) else as_text(data)
    unit = next((form["x-unit"] for form in forms if "x-unit" in form), "")
    control = {**about, "path": path, "value": _shortened(text), "unit": unit}
    if len(forms) == 1 and (words := ["true", "false"] if forms[0].get("type") == "boolean" else forms[0].get("enum")):
        return {**control, "choices": [""] * (schema.get("default") is None) + words}
    parent, _, key = path.rpartition(".")
    if _POINT.fullmatch(parent):
        control["slider"] = _slider_across(extent_for(design, path)[:, int(key)].tolist(), *split_number(text))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        control["slider"] = _slider(key, *split_number(text), forms[0])
    return control


def _shortened(text: str) -> str:
    """Return a text with its computed numbers to five digits, so that they fit into a field."""
    return _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.5g}", text)


def _slider_across(edges: list[float], number: float, unit: str) -> dict[str, Any]:
    """Return the slider of a coordinate, which runs from one of the `edges` [m] to the other."""
    ends = [number, *(float(f"{convert_between(edge, 'm', unit):.3g}") for edge in edges)]
    return {"value": number, "low": min(ends), "high": max(ends), "unit": unit, "is_whole": False, "is_log": False}


def _slider(key: str, number: float, unit: str, form: Schema) -> dict[str, Any] | None:
    """Return a slider whose range surrounds the current number, in the unit that the number is written in.

    `SliderLimits` narrows it to what the rest of the design allows, when the slider is about to be used.
    """
    least, most = (form.get("minimum", -1e300), form.get("maximum", 1e300)) if not unit else (-1e300, 1e300)
    is_whole, step = form.get("type") == "integer", _HALF_RANGES.get(form.get("x-unit", ""))
    if is_whole:
        low, high = min(number, 1), max(3 * number, 10)
    elif step:
        low, high = number - step, number + step
    elif form.get("x-unit") == "%":
        low, high = 0, min(max(2.5 * number, 0 if number else 1), 100 if unit else 1)
    elif number > 0:
        factor = 100 if key in _KEYS_WITH_WIDE_RANGE else 2 if key in ("n", "photocurrent", "band_gap") else 5
        low, high = number / factor, number * factor
    elif number < 0:
        low, high = 5 * number, number / 5
    elif unit == "mm":
        low, high = 0, 5
    else:
        return None
    is_logarithmic = not is_whole and not step and low > 0
    if not is_whole:  # The page rounds a slider's values in the same way.
        low, high = min(float(f"{low:.3g}"), number), max(float(f"{high:.3g}"), number)
    return {
        "value": number,
        "low": max(low, least),
        "high": min(high, most),
        "unit": unit,
        "is_whole": is_whole,
        "is_log": is_logarithmic,
    }
