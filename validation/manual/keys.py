"""The reference of the design's keys, from their schema."""

import json
import re

from gridsim.design.schema import design_schema, forms_of
from validation.report import table

_INTRODUCTION = """# Every key

This page is generated from the schema. [Design files](design-file.md) explains the units and the geometry.
A unit in the Value column is an example, and any unit of the same dimension is accepted.
"""
_PLAIN = {"integer": "whole number", "string": "text", "boolean": "true or false", "object": "mapping", "array": "list"}


def _heading(form):
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", form["title"]).capitalize()


def _value(schema, sections):
    words = []
    for form in forms_of(schema):
        if "properties" in form:
            sections.setdefault(form["title"], form)
            label = form["properties"].get("type", {}).get("const")
            words.append(f"[{f'`{label}`' if label else _heading(form)}](#{_heading(form).lower().replace(' ', '-')})")
        elif "enum" in form or "const" in form:
            words += [f"`{word}`" for word in form.get("enum") or [form["const"]]]
        elif form.get("prefixItems"):
            words.append(f"list of {len(form['prefixItems'])}: {_value(form['prefixItems'][0], sections)}")
        elif form.get("items"):
            words.append(f"list: {_value(form['items'], sections)}")
        elif "x-unit" in form and form["type"] == "string":
            words.append(f"`{form['x-unit']}`")
        else:
            kind = form.get("type", "any")
            words.append("text" if isinstance(kind, list) else _PLAIN.get(kind, kind))
    return ", ".join(dict.fromkeys(words))


def _default(key, schema, section):
    if key in section.get("required", ()):
        return "required"
    value = schema.get("default")
    return "" if value in (None, []) else "`" + json.dumps(value).replace('"', "") + "`"


def _description(key, schema):
    return schema.get("description", "The name that selects this type." if key == "type" else "")


def page():
    sections, parts = {"Design": {**design_schema(), "title": "Design"}}, [_INTRODUCTION]
    while len(parts) <= len(sections):
        section = list(sections.values())[len(parts) - 1]
        rows = [
            (f"`{key}`", _value(schema, sections), _default(key, schema, section), _description(key, schema))
            for key, schema in section["properties"].items()
        ]
        choices = ", ".join(f"`{choice['required'][0]}`" for choice in section.get("oneOf", ()))
        remark = f"Give exactly one of {choices}.\n\n" if choices else ""
        parts.append(f"## {_heading(section)}\n\n{remark}{table(('Key', 'Value', 'Default', 'Meaning'), rows)}\n")
    return "\n".join(parts)
