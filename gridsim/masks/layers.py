"""Which of a drawing's layers is what."""

import re

from gridsim.errors import DesignError, excerpt
from gridsim.formats.cad.drawing import LAYERS, CadDrawing, CadLayer

# By a layer's name; the first that matches counts.
_ROLES = {
    "other": r"rear|back|defpoints|dimension|text|label|annot|align|fiducial",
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
    """A GDSII layer's number stands for all its data types."""
    found = []
    for name in wanted:
        spellings = {name.lower(), LAYERS[int(name) - 1].lower() if name in map(str, range(1, len(LAYERS) + 1)) else ""}
        matches = [layer for layer in drawing.layers if layer.lower() in spellings or layer.partition("/")[0] == name]
        if not matches:
            raise DesignError(f"the file has no layer {excerpt(name)}; it has {choices(drawing)}", (key,))
        found += matches
    return found


def by_role(drawing: CadDrawing, wanted: dict[str, Wanted]) -> dict[str, list[str]]:
    """`wanted` has each role's names as the design gives them, or None."""
    keys = {"metal": "layer", "pads": "pad_layer", "busbars": "busbar_layer", "outline": "outline_layer"}
    roles = {role: named(drawing, names, keys[role]) for role, names in wanted.items() if names is not None}
    free = [name for name in drawing.layers if not any(name in names for names in roles.values())]
    free = [name for name in free if not drawing.layers[name].is_hidden] or free
    # The front's pads and busbars are not those of a layer that the design chose from the rear.
    is_front = not any(role_of(name) == "other" for name in roles.get("metal", ()))
    for role in wanted.keys() - roles.keys():
        roles[role] = [name for name in free if role_of(name) == role and (is_front or role == "outline")]
    if wanted["metal"] is None:
        roles["metal"] = roles["metal"] or [name for name in free if role_of(name) is None]
        if not roles["metal"] and len(free) == len(drawing.layers) == 1:
            return {**{role: [] for role in wanted}, "metal": free}
        if len(roles["metal"]) > 1 or not (roles["metal"] or roles["busbars"]):
            raise DesignError(f"it is unclear which layer is the metal; give `layer`: {choices(drawing)}", ("layer",))
    return roles


def merged(drawing: CadDrawing, names: list[str], as_outlines: bool = False) -> CadLayer:
    """With `as_outlines`, painted lines count by their paths."""
    layers = [drawing.layers[name] for name in names]
    if as_outlines and (strokes := [stroke for layer in layers for stroke in layer.strokes]):
        return CadLayer(paths=strokes)
    if fault := next((layer.fault for layer in layers if layer.fault), None):
        raise DesignError(fault)
    return CadLayer(
        [part for layer in layers for part in layer.filled], [path for layer in layers for path in layer.paths]
    )
