"""The JSON Schema of a design file, which editors, the key reference and the live page's controls all read."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from gridsim.design.design import FORMAT_VERSION, Design
from gridsim.design.values import Section

Schema = dict[str, Any]


@cache
def design_schema() -> Schema:
    """Return the schema. It checks keys, types and the presence of units, but not dimensions or geometry."""
    schema = Design.model_json_schema(schema_generator=_Generator)
    del schema["$defs"]["FunctionProfile"]
    schema["properties"]["version"] = {
        "const": FORMAT_VERSION,
        "default": FORMAT_VERSION,
        "description": _descriptions(Design)["version"],
    }
    of_grid = {"if": {"required": ["interconnect"]}, "else": {"required": ["metal", "pattern"]}}
    schema |= {"if": {"required": ["back_contact"]}, "else": {"required": ["emitter"], **of_grid}}
    return {"$schema": _Generator.schema_dialect, **_for_editors(schema), "title": "A gridsim design"}


def forms_of(schema: Schema) -> list[Schema]:
    """Return the schema of each form that a value may take, with references resolved."""
    if "$ref" in schema:
        return [design_schema()["$defs"][schema["$ref"].rpartition("/")[2]]]
    if "properties" not in schema and (choices := schema.get("anyOf") or schema.get("oneOf")):
        unit = {"x-unit": schema["x-unit"]} if "x-unit" in schema else {}
        return [{**form, **unit} for choice in choices for form in forms_of(choice)]
    return [] if schema.get("type") == "null" else [schema]


class _Generator(GenerateJsonSchema):
    def callable_schema(self, schema: core_schema.CallableSchema) -> Schema:
        return {}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        json_schema, section = super().model_schema(schema), schema["cls"]
        json_schema.pop("description", None)
        for key, description in _descriptions(section).items():
            json_schema["properties"][key]["description"] = description
        if section.alternatives:
            given = (
                {"required": [key], "properties": {key: {"not": {"type": "null"}}}} for key in section.alternatives
            )
            json_schema["oneOf"] = list(given)
        return json_schema


def _descriptions(section: type[Section]) -> dict[str, str]:
    """Return the docstring of each key. Pydantic could read them too, but would do so at every import."""
    by_name: dict[str, str] = {}
    for owner in reversed(section.__mro__):
        if issubclass(owner, Section):
            by_name |= _docstrings(owner.__module__).get(owner.__name__, {})
    return {key: by_name[name] for key, name in section.keys().items() if name in by_name}


@cache
def _docstrings(module: str) -> dict[str, dict[str, str]]:
    classes = (
        node for node in ast.parse(inspect.getsource(sys.modules[module])).body if isinstance(node, ast.ClassDef)
    )
    return {
        node.name: {
            ast.unparse(field.target): " ".join(ast.literal_eval(text.value).split())
            for field, text in pairwise(node.body)
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
        }
        for node in classes
    }


def _for_editors(value: Any) -> Any:
    """Remove the function profile, which no file can hold, and OpenAPI's `discriminator`, which editors do not know."""
    if isinstance(value, dict):
        return {key: _for_editors(item) for key, item in value.items() if key != "discriminator"}
    if isinstance(value, list):
        return [_for_editors(item) for item in value if item != {"$ref": "#/$defs/FunctionProfile"}]
    return value
