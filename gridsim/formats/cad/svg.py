"""SVG, through svgelements. What is painted is metal, and white paint takes it away."""

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
import svgelements

from gridsim.constants import Floats
from gridsim.errors import DesignError
from gridsim.formats.cad.drawing import CHORD_ERROR, MAX_NESTING, CadDrawing, CadLayer, CadOptions, count_shapes
from gridsim.formats.cad.filling import even_odd, nonzero
from gridsim.formats.text import decode_text
from gridsim.geometry.layout import Polygons

_INKSCAPE = "http://www.inkscape.org/namespaces/inkscape"
_LABEL = f"{{{_INKSCAPE}}}label"
_LAYER = "data-gridsim-layer"
_PIXEL = 0.0254 / 96
_SHAPES = {"path", "rect", "circle", "ellipse", "line", "polyline", "polygon"}
_UNREAD = {"text", "image", "clipPath", "mask", "pattern", "marker"}
_CAPS = {"butt": "flat", "round": "round", "square": "square"}
_JOINS = {"round": "round", "bevel": "bevel"}
_STYLES = {
    "METAL": 'fill="#202020"',
    "PADS": 'fill="#ff3b30"',
    "BUSBARS": 'fill="#404850"',
    "OUTLINE": 'fill="none" stroke="#1f6fb4" stroke-width="0.002"',
}


def read(content: bytes, options: CadOptions) -> CadDrawing:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", decode_text(content, "")))
    except ElementTree.ParseError as error:
        raise DesignError(f"is not well-formed XML: {error}") from None
    _count(root, options.max_shapes)
    _mark_layers(root)
    _simplify(root)
    document = svgelements.SVG.parse(io.BytesIO(ElementTree.tostring(root)), reify=False, on_error="raise")
    # From the library's pixels back to the file's own coordinates.
    to_pixels = svgelements.Matrix(document.viewbox_transform or "")
    scale, shift = abs(to_pixels.determinant) ** 0.5, np.array([to_pixels.e, -to_pixels.f])
    has_size = any(re.search(r"(mm|cm|in|pt|pc)\s*$", root.get(side, "")) for side in ("width", "height"))
    drawing = CadDrawing("an SVG drawing", _PIXEL * scale * _correction(root) if has_size else None)
    left, top = -shift / scale
    drawing.page, drawing.y_runs_down = (left, top - document.height / scale, left + document.width / scale, top), True
    patterns = [f"#{element.get('id')}" for element in root.iter() if _tag(element) == "pattern"]
    shapes = [shape for shape in document.elements() if isinstance(shape, svgelements.Shape) and _is_shown(shape)]
    erases = not all(_is_white(paint) for shape in shapes for paint in (shape.fill, shape.stroke) if _is_paint(paint))
    for shape in shapes:
        is_dashed = _is_paint(shape.stroke) and shape.values.get("stroke-dasharray", "none") not in ("none", "0")
        name = shape.values.get(_LAYER, "drawing")
        if is_dashed or re.sub(r"url\(|[)'\" ]", "", str(shape.values.get("fill"))) in patterns:
            drawing.layers[name].fault = "has a dashed line or a pattern fill; turn those into plain paths"
        shape.transform.post_translate(-to_pixels.e, -to_pixels.f)
        _paint(shape, drawing.layers[name], scale, document.width / scale, erases)
    if unread := sorted(_UNREAD & {_tag(element) for element in root.iter()}):
        drawing.notes.append(f"left out: {', '.join(unread)}")
    return drawing


def _correction(root: ElementTree.Element) -> float:
    """The library converts millimetres and centimetres with six digits only."""
    unit = next((unit for unit in ("mm", "cm") if root.get("width", "").strip().endswith(unit)), None)
    if unit is None or root.get("viewBox") is None:
        return 1.0
    return float({"mm": 1e-3, "cm": 1e-2}[unit] / (svgelements.Length(f"1{unit}").value(ppi=96) * _PIXEL))


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _count(root: ElementTree.Element, limit: int) -> None:
    elements = {f"element {index}": element for index, element in enumerate(root.iter())}
    elements |= {f"#{element.get('id')}": element for element in root.iter() if element.get("id")}
    names = {id(element): name for name, element in elements.items()}

    def contents(name: str) -> Iterator[tuple[str | None, int]]:
        element = elements[name]
        targets = [value for key, value in element.attrib.items() if key.endswith("href") and value in elements]
        yield from ((target, 1) for target in targets if _tag(element) == "use")
        yield from ((names[id(child)], 1) for child in element)
        yield None, int(_tag(element) in _SHAPES)

    count_shapes(names[id(root)], contents, limit, "element")


def _mark_layers(root: ElementTree.Element) -> None:
    """A layer is an outermost group with a name. Its elements inherit the mark."""
    groups = [child for child in root if _tag(child) == "g"]
    for _ in range(MAX_NESTING):
        if len(groups) != 1 or groups[0].get(_LABEL) or not all(_tag(child) == "g" for child in groups[0]):
            break
        groups = list(groups[0])
    for group in groups:
        name = group.get(_LABEL) or group.get("data-name") or group.get("id") or ""
        if name and not re.fullmatch(r"g\d+", name):
            group.set(_LAYER, name)


def _simplify(root: ElementTree.Element) -> None:
    """The library draws a symbol where it is defined, and lets a child show in a group that is wholly clear."""
    symbols = {f"#{element.get('id')}": element for element in root.iter() if _tag(element) == "symbol"}
    for element in list(root.iter()):
        if re.search(
            r"(^|;)\s*opacity\s*:\s*0(\.0*)?\s*(;|$)", f"{element.get('style', '')};opacity:{element.get('opacity')}"
        ):
            element.set("style", "display:none")
        symbol = next(
            (symbols[value] for key, value in element.attrib.items() if key.endswith("href") and value in symbols), None
        )
        if symbol is not None and symbol.get("viewBox"):
            keys = {name: element.attrib.pop(name, symbol.get(name, "0")) for name in ("x", "y", "width", "height")}
            box = svgelements.Viewbox(symbol.get("viewBox"), symbol.get("preserveAspectRatio"))
            x, y, width, height = (svgelements.Length(value).value(ppi=96) for value in keys.values())
            place = SimpleNamespace(x=x, y=y, width=width or box.width, height=height or box.height)
            element.set("transform", f"{element.get('transform', '')} {box.transform(place)}")
    for symbol in symbols.values():
        group = ElementTree.Element(symbol.tag.replace("symbol", "g"), {"id": symbol.get("id", "")})
        group.extend(symbol)
        symbol.clear()
        symbol.tag = symbol.tag.replace("symbol", "defs")
        symbol.append(group)


def _is_shown(shape: Any) -> bool:
    return shape.values.get("visibility") != "hidden" and str(shape.values.get("opacity", 1)).strip() not in (
        "0",
        "0.0",
    )


def _is_paint(colour: Any) -> bool:
    return colour is not None and colour.value is not None and colour.alpha > 0


def _is_white(colour: Any) -> bool:
    return bool(min(colour.red, colour.green, colour.blue) > 240)


def _paint(shape: Any, layer: CadLayer, scale: float, size: float, erases: bool) -> None:
    matrix, values = shape.transform, shape.values
    linear = np.array([[matrix.a, -matrix.b], [matrix.c, -matrix.d]]) / scale
    allowed = CHORD_ERROR * size / max(abs(np.linalg.det(linear)) ** 0.5, 1e-300)
    lines = [line for line in _flatten(svgelements.Path(shape.segments(transformed=False)), allowed) if len(line) > 1]

    def placed(points: Floats) -> Floats:
        return np.asarray(points @ linear + np.array([matrix.e, -matrix.f]) / scale)

    paints = []
    if _is_paint(shape.fill):
        paints.append((shape.fill, (even_odd if values.get("fill-rule") == "evenodd" else nonzero)(lines)))
    if _is_paint(shape.stroke) and shape.stroke_width:
        cap: Any = _CAPS.get(values.get("stroke-linecap"), "flat")
        join: Any = _JOINS.get(values.get("stroke-linejoin"), "mitre")
        strokes = [
            shapely.LineString(line).buffer(shape.stroke_width / 2, 8, cap_style=cap, join_style=join) for line in lines
        ]
        paints.append((shape.stroke, shapely.union_all(strokes)))
        layer.strokes += [placed(line) for line in lines]
    for colour, area in paints:
        area = shapely.transform(area, placed)
        if erases and _is_white(colour):
            layer.filled[:] = [part.difference(area) if part.intersects(area) else part for part in layer.filled]
        elif area.area:
            layer.filled.append(area)


def _flatten(path: Any, allowed: float) -> Iterator[Floats]:
    points: list[Any] = []
    for segment in path:
        if isinstance(segment, svgelements.Move):
            yield np.array(points)
            points = [tuple(segment.end)]
        elif isinstance(segment, svgelements.Linear):
            points.append(tuple(segment.end))
        else:
            rough = np.array(segment.npoint(np.linspace(0, 1, 9)))
            bulge = np.abs(np.diff(rough, 2, axis=0)).max() / 8
            steps = min(max(math.ceil(8 * math.sqrt(bulge / allowed)), 6), 512)
            points += [*map(tuple, segment.npoint(np.linspace(0, 1, steps + 1))[1:-1]), tuple(segment.end)]
    yield np.array(points)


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
