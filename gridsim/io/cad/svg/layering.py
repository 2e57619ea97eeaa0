"""From the marks of an SVG drawing to its layers: what is painted is metal, and white paint takes it away."""

from collections import defaultdict
from dataclasses import replace

import shapely

from gridsim.base.polygons import to_multipolygon
from gridsim.io.cad.drawing import CadLayer
from gridsim.io.cad.svg.rendering import Mark, describe
from gridsim.io.cad.svg.styles import tag_of

_UNNAMED = "drawing"
_OPAQUE = 0.95
_FAINT = 0.5
# Paint of more than the first luminance, over paint of less than the second, looks like an opening in it.
_PALE, _DARK = 0.8, 0.5


def layers_of(marks: list[Mark]) -> dict[str, CadLayer]:
    """Return the layers that some marks paint, given in the order in which they are painted."""
    marks = [replace(mark, layer=mark.layer or _UNNAMED) for mark in marks if mark.is_seen]
    # A drawing with nothing but white paint is meant for a dark background.
    white_erases = any(not mark.colour.is_white for mark in marks if mark.area.area)
    layers: dict[str, CadLayer] = defaultdict(CadLayer)
    painted: dict[str, list[Mark]] = defaultdict(list)
    tree = shapely.STRtree([mark.area for mark in marks])
    for index, mark in enumerate(marks):
        if white_erases and mark.colour.is_white:
            _flag_erased_layers(mark, marks[:index] if mark.area.is_empty else [], layers)
            continue
        layer = layers[str(mark.layer)]
        if mark.kind == "annotation":
            layer.annotations[f"<{tag_of(mark.source)}>"] += 1
        covers = [marks[later] for later in sorted(tree.query(mark.area)) if later > index]
        painted[str(mark.layer)].append(_as_seen(mark, covers, white_erases))
    for name, own in painted.items():
        _fill_in(layers[name], own)
    return layers


def _flag_erased_layers(eraser: Mark, earlier: list[Mark], layers: dict[str, CadLayer]) -> None:
    """White paint whose area is not known may lie on any of the earlier marks, and so may cut any of their layers."""
    for name in {str(mark.layer) for mark in earlier if mark.area.area and not mark.colour.is_white}:
        if eraser.kind == "annotation":
            layers[name].annotations[f"white <{tag_of(eraser.source)}>"] += 1
        elif eraser.fault:
            layers[name].fault = eraser.fault


def _as_seen(mark: Mark, covers: list[Mark], white_erases: bool) -> Mark:
    """Return a mark without the parts that later white paint hides."""
    erasers, fault = [], mark.fault
    for cover in covers:
        is_eraser = white_erases and cover.colour.is_white
        is_pale = cover.layer == mark.layer and cover.colour.luminance > _PALE and mark.colour.luminance < _DARK
        if not (is_eraser or is_pale) or not cover.area.relate_pattern(mark.area, "T********"):
            continue
        if is_eraser and cover.colour.opacity >= _OPAQUE:
            erasers.append(cover.area)
            fault = fault or cover.fault
        elif cover.source is not mark.source:
            fault = (
                f"{describe(cover.source)} is pale or translucent and lies on {describe(mark.source)}, so it may be "
                "metal or an opening; paint it black or opaque white"
            )
    area = to_multipolygon(mark.area.difference(shapely.union_all(erasers))) if erasers else mark.area
    return replace(mark, area=area, fault=fault)


def _fill_in(layer: CadLayer, marks: list[Mark]) -> None:
    visible = [mark for mark in marks if mark.area.area]
    layer.filled = [mark.area for mark in visible]
    layer.is_one_colour = len({mark.colour for mark in visible}) == 1
    faults = [layer.fault]
    # A layer that is evenly translucent only lets the layers below it show.
    if len({round(mark.colour.opacity, 2) for mark in visible}) > 1:
        faults += [
            f"{describe(mark.source)} is fainter than the rest, with an opacity of {mark.colour.opacity:.2g}; "
            "make it opaque if it is metal, or else remove it"
            for mark in visible
            if mark.colour.opacity <= _FAINT
        ]
    layer.fault = next(filter(None, [*faults, *(mark.fault for mark in marks)]), None)
    if strokes := [mark for mark in marks if mark.kind == "stroke"]:
        layer.unstroked = CadLayer(
            filled=[mark.area for mark in visible if mark.kind == "fill"],
            annotations=layer.annotations,
            fault=next(filter(None, [*faults, *(mark.fault for mark in marks if mark.kind != "stroke")]), None),
        )
        for mark in strokes:
            layer.unstroked.add_paths(mark.lines, mark.window)
