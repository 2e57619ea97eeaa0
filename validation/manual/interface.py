"""The references of the Python interface and of the results, from the docstrings."""

import inspect
import re
from types import FunctionType

import docstring_parser

import gridsim
from validation.manual.commands import cell_text
from validation.report import DOCS, table

_INTRODUCTION = """# The Python interface

This page is generated from the docstrings. Its names are the whole public interface, with `__version__`.
Every submodule is internal, and may change. [Working in Python](python.md) shows how the names are used together.
"""
_MEMBERS = (
    *("from_dict", "replace", "design", "power", "maps", "sensitivities", "plot"),
    *("to_dict", "to_yaml", "to_dataframe", "to_pvlib", "ideality", "save"),
)
_ON_RESULTS_PAGE = {"Result": "results.md", "Maps": "results.md#maps"}


def _parsed(thing):
    return docstring_parser.parse(inspect.getdoc(thing), docstring_parser.DocstringStyle.GOOGLE)


def _rows(items):
    return [(f"`{each.arg_name}`", cell_text(each.description)) for each in items]


def attributes(kind):
    return table(("Name", "Meaning"), _rows(_parsed(kind).params))


def _signature(name, function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"`{name}{inspect.Signature(parameters)}`"


def _section(level, name, thing):
    doc = _parsed(thing)
    parts = [f"{'#' * level} {name}" + (" class" if inspect.isclass(thing) else "")]
    if inspect.isroutine(thing):
        parts.append(_signature(name, thing))
    parts += [doc.short_description, doc.long_description]
    if name in _ON_RESULTS_PAGE:
        parts.append(f"[Results]({_ON_RESULTS_PAGE[name]}) lists its attributes.")
    elif doc.params:
        parts.append(table(("Attribute" if inspect.isclass(thing) else "Argument", "Meaning"), _rows(doc.params)))
    if doc.returns:
        parts.append(f"**Returns.** {doc.returns.description}")
    parts += [f"**Raises `{each.type_name}`.** {each.description}" for each in doc.raises]
    parts += [f"```pycon\n{each.description}\n```" for each in doc.examples]
    return "\n\n".join(filter(None, parts)) + "\n"


def _link(found):
    title = (DOCS.parent / found[0]).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return f"[{title}]({'' if 'reference/' in found[0] else '../'}{found[1]})"


def _is_method(thing, name):
    return isinstance(vars(thing).get(name), FunctionType | classmethod | property)


def _anchor(name, thing):
    """A class may differ from a function only by its capital."""
    return f"{name.lower()}-class" if inspect.isclass(thing) else name


def page():
    names = sorted((name for name in gridsim.__all__ if name != "__version__"), key=lambda name: name[0].isupper())
    things = {name: getattr(gridsim, name) for name in names}
    overview = [(f"[`{name}`](#{_anchor(name, own)})", _parsed(own).short_description) for name, own in things.items()]
    parts = [_INTRODUCTION, table(("Name", "Meaning"), overview) + "\n"]
    for name, thing in things.items():
        parts.append(_section(2, name, thing))
        members = [each for each in _MEMBERS if _is_method(thing, each)]
        parts += [_section(3, f"{name}.{each}", getattr(thing, each)) for each in members]
    return re.sub(r"docs/(?:reference/)?([\w-]+\.md)", _link, "\n".join(parts))
