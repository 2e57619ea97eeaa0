"""Translate pydantic's validation errors into one message in the terms of the design file."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridsim.design.geometries import is_geometry
from gridsim.errors import DesignError, KeyPath, excerpt, suggest

_EXPECTED = {
    "tuple_type": "a list, such as [a, b]",
    "float_type": "a number",
    "finite_number": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "callable_type": "a Python function, which a file cannot hold",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "model_attributes_type": "a mapping of keys to values",
}


def first_error(failure: ValidationError, data: Any) -> DesignError:
    details = failure.errors(include_url=False)[0]
    key = _key_in_data(details["loc"], data)
    context = details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, DesignError):
        return cause if cause.file else DesignError(cause.reason, (*key, *cause.key))
    if is_geometry(details["input"]):
        reason = "a geometry can stand only for `shapes`, beside their `unit` and any `type` that the section has"
        return DesignError(reason, key)
    if details["type"] == "union_tag_invalid":
        choices = str(context["expected_tags"]).replace("'", "").split(", ")
        found = details["input"]["type"]
        return DesignError(f"unknown type {excerpt(found)}; {suggest(str(found), choices)}", (*key, "type"))
    if details["type"] == "union_tag_not_found" and isinstance(details["input"], dict):
        near = [name for name in details["input"] if suggest(str(name), ["type"]).startswith("did")]
        if near:
            return DesignError('unknown key; did you mean "type"?', (*key, near[0]))
        return DesignError("missing; this key is required", (*key, "type"))
    if details["type"] == "missing" and isinstance(key[-1], int):
        return DesignError(f"has too few values; found only {key[-1]}", key[:-1])
    return DesignError(str(cause) if cause else _reason(details), key)


def _reason(details: ErrorDetails) -> str:
    kind, context = details["type"], details.get("ctx", {})
    if kind == "missing":
        return "missing; this key is required"
    if kind == "too_short":
        return f"has {context['actual_length']} values; expected at least {context['min_length']}"
    if kind == "too_long":
        return f"has {len(details['input'])} values; expected at most {context['max_length']}"
    expected = _EXPECTED.get(kind) or context.get("expected")
    found = f"found {excerpt(details['input'])}"
    return f"{found}; expected {expected}" if expected else f"{found}; {details['msg']}"


def _key_in_data(location: tuple[int | str, ...], data: Any) -> KeyPath:
    """Return pydantic's path to a value without the tags that it adds for a union: a `type`, or `<a form>`."""
    key: list[str | int] = []
    tag_passed = False
    for step in location:
        if str(step).startswith("<"):
            continue
        if isinstance(data, dict) and not tag_passed and step == data.get("type"):
            tag_passed = True
            continue
        key.append(step)
        tag_passed = False
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
    return tuple(key)
