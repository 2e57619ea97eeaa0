"""SVG. A drawing is read as a browser draws it, and whatever cannot be read so is named."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import shapely

from gridsim.base.polygons import Polygons, to_multipolygon
from gridsim.errors import DesignError
from gridsim.io.cad.drawing import CHORD_ERROR, MAX_NESTING, CadDrawing, CadOptions, count_shapes, decode_drawing
from gridsim.io.cad.svg import values
from gridsim.io.cad.svg.layering import layers_of
from gridsim.io.cad.svg.outlines import SHAPES
from gridsim.io.cad.svg.rendering import Context, Mark, Renderer, elements_by_link, link_of
from gridsim.io.cad.svg.styles import Cascade, Style, tag_of

_INKSCAPE = "http://www.inkscape.org/namespaces/inkscape"
_LABEL = f"{{{_INKSCAPE}}}label"
_ACTIVE_ELEMENTS = {"script", "set", "animate", "animateTransform", "animateMotion"}
# A browser's default width for a picture stands in for that of a page without a size, to set the chords' error.
_DEFAULT_WIDTH = 300.0
_STYLES = {
    "METAL": 'fill="#202020"',
    "PADS": 'fill="#ff3b30"',
    "BUSBARS": 'fill="#404850"',
    "OUTLINE": 'fill="none" stroke="#1f6fb4" stroke-width="0.002"',
}


def read(content: bytes, options: CadOptions) -> CadDrawing:
    root = _parse(content)
    targets = elements_by_link(root)
    _count(root, targets, options.max_shapes)
    cascade = Cascade(root)
    style = cascade.in_place(root)
    # Browsers apply these in the page's coordinates, and editors in those of the viewBox.
    for name in ("transform", "clip-path", "mask"):
        if style[name] != "none":
            raise DesignError(f"has a {name} on its outermost <svg>; move that to a group")
    box = values.view_box(root.get("viewBox"))
    width, height = _page_size(style, box)
    has_size = math.isfinite(width + height)
    if box and not has_size:
        width, height = box[2:]
    fit = values.fit_view_box(box, width, height, root.get("preserveAspectRatio")) if box else values.affine()
    # The drawing keeps the file's own x, so that `origin` and the places in messages are those of the file.
    scale, y_scale = float(fit[0, 0]), -float(fit[1, 1] / fit[0, 0])
    viewport = (box[2], box[3]) if box else (width, height)
    chord_error = CHORD_ERROR * (_DEFAULT_WIDTH if math.isnan(viewport[0]) else viewport[0])
    pixel = 1 / scale if has_size or not box else None
    renderer = Renderer(cascade, targets, _layer_names(root), chord_error, pixel, options.max_shapes)
    context = Context(style, values.affine(1, y_scale), viewport)
    marks = [] if style["display"] == "none" else renderer.with_effects(renderer.marks_within(root, context), context)

    is_physical = any(style[side].endswith(tuple(values.PHYSICAL_UNITS)) for side in ("width", "height"))
    drawing = CadDrawing("an SVG drawing", values.PIXEL * scale if is_physical else None, y_scale=y_scale)
    if math.isfinite(width + height):
        left, top = -fit[0, 2] / scale, fit[1, 2] / scale
        drawing.page = (left, top - height / scale, left + width / scale, top)
        if cascade.declared(root).get("overflow") != "visible":
            marks = _on_page(marks, shapely.box(*drawing.page), drawing.warnings)
    drawing.layers = layers_of(marks)
    return drawing


def _parse(content: bytes) -> ElementTree.Element:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""", content)
    text = decode_drawing(content, declared[1].decode() if declared else None)
    # An old editor's entities are internal, and the parser opens no external ones.
    events = ElementTree.iterparse(io.StringIO(re.sub(r"^\s*<\?xml\s[^>]*>", "", text)), ("start", "pi"))
    try:
        nodes: list[ElementTree.Element] = [node for _, node in events]
    except ElementTree.ParseError as error:
        raise DesignError(f"is not well-formed XML: {error}") from None
    elements = [node for node in nodes if isinstance(node.tag, str)]
    instructions = (node.text or "" for node in nodes if not isinstance(node.tag, str))
    if any(text.startswith("xml-stylesheet") for text in instructions) or any(
        element.get("rel") == "stylesheet" for element in elements
    ):
        raise DesignError("takes its styles from another file, which is not opened; embed them in a <style>")
    if active := next((tag for tag in map(tag_of, elements) if tag in _ACTIVE_ELEMENTS), None):
        raise DesignError(f"holds a <{active}>, which may change the picture; remove it")
    if tag_of(elements[0]) != "svg":
        raise DesignError("is XML whose outermost element is not SVG's <svg>; save the drawing as a file of its own")
    return elements[0]


def _page_size(style: Style, box: list[float] | None) -> tuple[float, float]:
    """Return the page's width and height in CSS pixels, with NaN for what is left to the viewer."""
    width, height = (
        math.nan if style[side] == "auto" or style[side].endswith("%") else values.length(side, style[side], math.nan)
        for side in ("width", "height")
    )
    if width <= 0 or height <= 0:
        raise DesignError("has a page of no area; give its <svg> a width and a height above zero")
    if box and math.isnan(width):
        return height * box[2] / box[3], height
    return width, width * box[3] / box[2] if box and math.isnan(height) else height


def _on_page(marks: list[Mark], page: shapely.Polygon, warnings: list[str]) -> list[Mark]:
    """Return the marks cut off at the page's edge, and warn if a filled shape or most of a line lies beyond it."""
    margin = page.buffer(1e-9 * page.length, join_style="mitre")
    inside = [
        mark.area if mark.area.is_empty or margin.covers(mark.area) else to_multipolygon(mark.area & page)
        for mark in marks
    ]
    # Half of an outline that is drawn along the page's edge lies beyond it.
    if lost := sum(
        area.area < (0.45 if mark.kind == "stroke" else 0.99) * mark.area.area and not mark.colour.is_white
        for mark, area in zip(marks, inside, strict=True)
    ):
        warnings.append(f"the page's edge cuts off {lost} of its shapes, as it does in a browser")
    return [replace(mark, area=area) for mark, area in zip(marks, inside, strict=True)]


def _count(root: ElementTree.Element, targets: dict[str, ElementTree.Element], limit: int) -> None:
    elements = {f"element {index}": element for index, element in enumerate(root.iter())} | targets
    names = {element: name for name, element in elements.items()}

    def contents(name: str) -> Iterator[tuple[str | None, int]]:
        element = elements[name]
        if tag_of(element) == "use" and link_of(element) in targets:
            yield link_of(element), 1
        yield from ((names[child], 1) for child in element)
        yield None, int(tag_of(element) in SHAPES)

    count_shapes(names[root], contents, limit, "element")


def _layer_names(root: ElementTree.Element) -> dict[ElementTree.Element, str]:
    """Return the layers, which are the outermost groups that have a name."""
    groups = [child for child in root if tag_of(child) == "g"]
    for _ in range(MAX_NESTING):
        if len(groups) != 1 or groups[0].get(_LABEL) or not all(tag_of(child) == "g" for child in groups[0]):
            break
        groups = list(groups[0])
    names = {group: group.get(_LABEL) or group.get("data-name") or group.get("id") or "" for group in groups}
    return {group: name for group, name in names.items() if name and not re.fullmatch(r"g\d+", name)}


def write(layers: dict[str, Polygons], path: Path) -> None:
    left, bottom, right, top = (f"{1e3 * side:.12g}" for side in shapely.total_bounds(layers["OUTLINE"]))
    width, height = f"{float(right) - float(left):.12g}", f"{float(top) - float(bottom):.12g}"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="{_INKSCAPE}" width="{width}mm" height="{height}mm" '
        f'viewBox="{left} {-float(top):.12g} {width} {height}">',
    ]
    for name in sorted(layers, key=lambda name: (name != "METAL", name == "PADS")):
        style = _STYLES.get(name, 'fill="#8a93a0" fill-opacity="0.4"')
        lines.append(f'<g id="{name}" inkscape:groupmode="layer" inkscape:label="{name}" fill-rule="evenodd" {style}>')
        for polygon in layers[name]:
            rings = (shapely.get_coordinates(ring)[:-1] * (1e3, -1e3) for ring in shapely.get_rings(polygon))
            steps = (
                "M" + "L".join(f"{round(x, 9):z.12g} {round(y, 9):z.12g}" for x, y in ring.tolist()) + "Z"
                for ring in rings
            )
            lines.append(f'<path d="{"".join(steps)}"/>')
        lines.append("</g>")
    path.write_text("\n".join([*lines, "</svg>\n"]), encoding="utf-8")
