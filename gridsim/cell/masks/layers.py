"""The roles of a drawing's layers: metal, pads, busbars and outline."""

import re

from gridsim.errors import DesignError, excerpt
from gridsim.io.cad.drawing import CadDrawing, CadLayer

# A layer has the first role whose pattern matches its name.
_ROLES = {
    "other": r"rear|back|selective|defpoints|dimension|text|label|annot|align|fiducial",
    "pads": r"pad|bond|probe",
    "busbars": r"bus",
    "metal": r"metal|finger|grid|front|contact|electrode",
    "outline": r"outline|extent|substrate|wafer|cell|mesa|border|boundary|edge|glass|\bdie\b",
}

Wanted = tuple[str, ...] | None


def role_of(name: str) -> str | None:
    return next((role for role, words in _ROLES.items() if re.search(words, name, re.IGNORECASE)), None)


def choices(drawing: CadDrawing) -> str:
    return ", ".join(excerpt(name) for name in sorted(drawing.layers)[:40])


def named(drawing: CadDrawing, wanted: tuple[str, ...], key: str) -> list[str]:
    """Return the layers that a design names. A GDSII layer's number stands for all its data types."""
    found = []
    for name in wanted:
        matches = [own for own, layer in drawing.layers.items() if name.lower() in (own.lower(), *layer.aliases)]
        if not matches:
            raise DesignError(f"the file has no layer {excerpt(name)}; it has {choices(drawing)}", (key,))
        found += matches
    return list(dict.fromkeys(found))


def visible(drawing: CadDrawing) -> list[str]:
    """Return the layers that hold shapes and are neither off nor frozen."""
    return [name for name, layer in drawing.layers.items() if layer.has_shapes and not layer.is_hidden]


def ambiguity_error(drawing: CadDrawing, role: str) -> DesignError:
    """Return the error that asks which layer is the metal or the outline."""
    hidden = [excerpt(name) for name, layer in drawing.layers.items() if layer.is_hidden]
    remark = f" (off or frozen, and so read only if named: {', '.join(hidden[:12])})" if hidden else ""
    return DesignError(f"it is unclear which layer is the {role}; give `layer`: {choices(drawing)}{remark}", ("layer",))


def by_role(drawing: CadDrawing, wanted: dict[str, Wanted]) -> dict[str, list[str]]:
    """Return the layers of each role. `wanted` holds the names that the design gives, or None if they are guessed."""
    keys = {"metal": "layer", "pads": "pad_layer", "busbars": "busbar_layer", "outline": "outline_layer"}
    roles = {role: named(drawing, names, keys[role]) for role, names in wanted.items() if names is not None}
    free = [name for name in drawing.layers if not any(name in names for names in roles.values())]
    free = [name for name in free if not drawing.layers[name].is_hidden]
    # The front's pads and busbars are not those of a layer that the design chose from the rear.
    is_front = not any(role_of(name) == "other" for name in roles.get("metal", ()))
    for role in wanted.keys() - roles.keys():
        roles[role] = [name for name in free if role_of(name) == role and (is_front or role == "outline")]
    if wanted["metal"] is None:
        free = [name for name in free if drawing.layers[name].has_shapes]
        metal = [name for name in roles["metal"] if name in free]
        roles["metal"] = metal or [name for name in free if role_of(name) is None]
        if not roles["metal"] and len(free) == sum(layer.has_shapes for layer in drawing.layers.values()) == 1:
            return {**{role: [] for role in wanted}, "metal": free}
        if len(roles["metal"]) > 1 or not (roles["metal"] or roles["busbars"]):
            raise ambiguity_error(drawing, "metal")
    return roles


def merged(drawing: CadDrawing, names: list[str], as_outlines: bool = False) -> CadLayer:
    """Return several layers as one. With `as_outlines`, painted lines count by their paths."""
    whole = CadLayer(is_one_colour=True)
    for layer in (drawing.layers[name] for name in names):
        layer = layer.unstroked if as_outlines and layer.unstroked else layer
        whole.is_one_colour &= layer.is_one_colour
        whole.filled += layer.filled
        whole.paths += layer.paths
        (whole.paths if as_outlines else whole.centre_lines).extend(layer.centre_lines)
        for window, paths in layer.clipped_paths.items():
            whole.add_paths(paths, window)
        whole.annotations += layer.annotations
        whole.fault, whole.line_fault = whole.fault or layer.fault, whole.line_fault or layer.line_fault
    return whole
