"""SVG's rendering model, with polygons in place of pixels.

The document becomes a list of marks, in the order in which a browser paints them. Whatever would change the picture
and is not modelled here becomes a mark that says so, so that nothing is passed over.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsim.base.arrays import Floats
from gridsim.base.polygons import to_multipolygon
from gridsim.errors import DesignError, excerpt
from gridsim.io.cad.drawing import MAX_CORNERS, MAX_NESTING, too_many_corners
from gridsim.io.cad.filling import even_odd, nonzero
from gridsim.io.cad.svg import values
from gridsim.io.cad.svg.outlines import SHAPES, Subpath, stroke_area, subpaths_of
from gridsim.io.cad.svg.styles import UNREAD_PROPERTIES, Cascade, Style, tag_of
from gridsim.io.cad.svg.values import Colour, UnreadableError, affine, length, transformed, unreadable_value

_ANNOTATIONS = {"text", "flowRoot", "image", "foreignObject"}
_GRADIENTS = {"linearGradient", "radialGradient"}
_BLACK = Colour(0, 0, 0, 1)
# A mask's paint must be within this of wholly hiding or wholly showing what it covers.
_MASK_SLACK = 0.06


@dataclass(frozen=True)
class Mark:
    """One fill or stroke, or something that stands in for what was not read. Lengths are in the drawing's units."""

    kind: Literal["fill", "stroke", "unpainted", "annotation", "fault"]
    source: Element
    area: BaseGeometry = field(default_factory=shapely.Polygon)
    colour: Colour = _BLACK
    lines: tuple[Floats, ...] = ()
    """The shape's outline, before any clipping."""
    window: BaseGeometry | None = None
    """The region to which the mark was clipped."""
    fault: str | None = None
    """Why `area` is not what a browser paints."""
    layer: str | None = None

    def clipped(self, window: BaseGeometry) -> "Mark":
        area = self.area if window.covers(self.area) else to_multipolygon(self.area.intersection(window))
        return replace(self, area=area, window=window if self.window is None else to_multipolygon(self.window & window))

    @property
    def is_seen(self) -> bool:
        return (
            self.kind != "unpainted" and self.colour.opacity > 0 and (self.window is None or not self.window.is_empty)
        )


@dataclass(frozen=True)
class Context:
    """What an element takes from those around it."""

    style: Style
    matrix: Floats
    """The transform from the element's user units to the drawing's."""
    viewport: tuple[float, float]
    """The width and the height of which lengths are percentages."""
    depth: int = 0
    is_clip_path: bool = False


def describe(element: Element) -> str:
    """Return an element's name for a message, such as `<rect id="finger">`."""
    return f"<{tag_of(element)} id={excerpt(element.get('id'), 30)}>" if element.get("id") else f"<{tag_of(element)}>"


def link_of(element: Element) -> str:
    return (element.get("href") or element.get("{http://www.w3.org/1999/xlink}href") or "").strip()


def elements_by_link(root: Element) -> dict[str, Element]:
    """Return the elements that links can name. Of two with the same id, the first counts."""
    return {f"#{element.get('id')}": element for element in reversed(list(root.iter())) if element.get("id")}


@dataclass
class Renderer:
    cascade: Cascade
    targets: dict[str, Element]
    layers: dict[Element, str]
    chord_error: float
    pixel: float | None
    """The size of one of the page's CSS pixels in the drawing's units, if the page has a size."""
    max_shapes: int
    _shapes: int = 0
    _corners: int = 0
    _windows: dict[tuple[Element, bytes], BaseGeometry] = field(default_factory=dict)

    def marks_within(self, element: Element, context: Context) -> list[Mark]:
        return [mark for child in element for mark in self._marks(child, context)]

    def with_effects(self, marks: list[Mark], context: Context) -> list[Mark]:
        """Return an element's marks after its clip path, its mask and its opacity have acted on them."""
        style = context.style
        for name, neutral in UNREAD_PROPERTIES.items() if marks else ():
            if style[name] != neutral:
                raise UnreadableError(f"has the {name} {excerpt(style[name], 40)}, which is not read; remove it")
        for name in ("clip-path",) if context.is_clip_path else ("clip-path", "mask"):
            if marks and style[name] != "none":
                window = self._window(name, marks, context)
                marks = [mark.clipped(window) for mark in marks]
        opacity = 1.0 if context.is_clip_path else values.fraction("opacity", style["opacity"])
        if opacity < 1:
            marks = [replace(m, colour=replace(m.colour, opacity=m.colour.opacity * opacity)) for m in marks]
        return marks

    def _marks(self, element: Element, parent: Context, use: Style | None = None) -> list[Mark]:
        """Return what an element paints. `use` is the style of the `use` element that refers to it, if one does."""
        tag = tag_of(element)
        is_container = tag in ("g", "a", "switch", "svg") or (tag == "symbol" and use is not None)
        if not (
            tag in SHAPES
            or tag in ("use", "text")
            or (not parent.is_clip_path and (is_container or tag in _ANNOTATIONS))
        ):
            return []
        if parent.depth > MAX_NESTING:
            raise DesignError(f"nests its elements, clip paths and masks more than {MAX_NESTING} deep, or in a loop")
        style = self.cascade.computed(element, parent.style)
        if style["display"] == "none" or element.get("requiredExtensions") is not None:
            return []
        marks: list[Mark] = []
        try:
            if "(" in style["display"] + style["visibility"] or element.get("systemLanguage") is not None:
                raise UnreadableError("is shown or hidden by a CSS variable or by the viewer's language; remove that")
            matrix = parent.matrix @ own_transform(style, parent.viewport)
            if tag == "use":
                matrix = matrix @ affine(1, 1, *_position(style, parent.viewport))
            context = replace(parent, style=style, matrix=matrix, depth=parent.depth + 1)
            if np.linalg.det(matrix) != 0:
                marks = self._content(element, context, use)
                marks = self.with_effects(marks, context)
        except UnreadableError as error:
            # White paint erases other layers too, so the fault must keep that colour to reach them.
            paints = {mark.colour for mark in marks if mark.is_seen} or self._plain_colours(style)
            fault = Mark("fault", element, fault=f"{describe(element)} {error.reason}")
            marks = [replace(fault, colour=paint) for paint in paints or [_BLACK]]
        return [replace(mark, layer=self.layers[element]) for mark in marks] if element in self.layers else marks

    def _plain_colours(self, style: Style) -> set[Colour]:
        """Return those of a style's fill and stroke that can be read."""
        paints = set()
        for name in ("fill", "stroke"):
            with suppress(UnreadableError):
                paints.add(self._paint(name, style))
        return {paint for paint in paints if paint}

    def _content(self, element: Element, context: Context, use: Style | None) -> list[Mark]:
        tag, style = tag_of(element), context.style
        if tag in SHAPES:
            return list(self._shape(element, context))
        if tag in _ANNOTATIONS:
            is_blank = tag in ("text", "flowRoot") and not "".join(element.itertext()).strip()
            is_hidden = style["visibility"] != "visible" and not len(element)
            paint = self._paint("fill", style) if tag == "text" else None
            return [] if is_blank or is_hidden else [Mark("annotation", element, colour=paint or _BLACK)]
        if tag == "use":
            if (target := self.targets.get(link_of(element))) is None:
                raise UnreadableError(f"refers to {excerpt(link_of(element))}, which is not in this file; embed it")
            return self._marks(target, context, use=style)
        if tag == "switch":
            children = (child for child in element if tag_of(child) not in ("title", "desc", "metadata"))
            chosen = next((child for child in children if child.get("requiredExtensions") is None), None)
            return [] if chosen is None else self._marks(chosen, context)
        if tag in ("svg", "symbol"):
            return self._viewport(element, context, use or style)
        return self.marks_within(element, context)

    def _viewport(self, element: Element, context: Context, use: Style) -> list[Mark]:
        """Return the marks of an inner `svg` or a `symbol`, fitted into its rectangle and clipped to that."""
        style = context.style
        sizes = ((name, style[name] if use[name] == "auto" else use[name]) for name in ("width", "height"))
        width, height = (
            whole if text == "auto" else length(name, text, whole)
            for (name, text), whole in zip(sizes, context.viewport, strict=True)
        )
        if width <= 0 or height <= 0:
            return []
        placed = context.matrix @ affine(1, 1, *_position(style, context.viewport))
        inner = replace(context, matrix=placed, viewport=(width, height))
        if box := values.view_box(element.get("viewBox")):
            fit = values.fit_view_box(box, width, height, element.get("preserveAspectRatio"))
            inner = replace(context, matrix=placed @ fit, viewport=(box[2], box[3]))
        if not (np.isfinite(inner.matrix).all() and math.isfinite(width + height)):
            raise UnreadableError("takes its size from the page, which has none; give it a width and a height")
        marks = self.marks_within(element, inner)
        if style["overflow"] in ("visible", "auto"):
            return marks
        window = _placed(shapely.box(0, 0, width, height), placed)
        return [mark.clipped(window) for mark in marks]

    def _shape(self, element: Element, context: Context) -> Iterator[Mark]:
        style, matrix = context.style, context.matrix
        subpaths = subpaths_of(element, style, context.viewport, self.chord_error / np.linalg.norm(matrix[:2, :2], 2))
        self._count(subpaths)
        lines = tuple(transformed(subpath.points, matrix) for subpath in subpaths)
        yield Mark("unpainted", element, lines=lines)
        if style["visibility"] in ("hidden", "collapse") or not subpaths:
            return
        rule = "clip-rule" if context.is_clip_path else "fill-rule"
        if style[rule] not in ("evenodd", "nonzero"):
            raise unreadable_value(rule, style[rule])
        marks = []
        if fill := _BLACK if context.is_clip_path else self._paint("fill", style):
            marks.append(Mark("fill", element, (even_odd if style[rule] == "evenodd" else nonzero)(lines), fill))
        if context.is_clip_path:
            yield from marks
            return
        if stroke := self._paint("stroke", style):
            marks += self._stroke(Mark("stroke", element, colour=stroke, lines=lines), subpaths, context)
        order = [*style["paint-order"].split(), "fill", "stroke"]
        yield from sorted(marks, key=lambda mark: order.index(mark.kind))
        has_markers = any(style[f"marker-{place}"] != "none" for place in ("start", "mid", "end"))
        if has_markers and tag_of(element) in ("path", "line", "polyline", "polygon"):
            yield Mark("fault", element, fault=f"{describe(element)} has markers; turn them into plain paths")

    def _count(self, subpaths: list[Subpath]) -> None:
        """Clip paths and masks are drawn again wherever they are used, which the count of the file's shapes misses."""
        self._shapes += 1
        self._corners += sum(len(subpath.points) for subpath in subpaths)
        if self._corners > MAX_CORNERS:
            raise too_many_corners()
        if self._shapes > 2 * self.max_shapes:
            raise DesignError(
                f"draws more than {2 * self.max_shapes:,} shapes with its clip paths and masks; "
                "export less of it, or raise the limit with --max-shapes"
            )

    def _stroke(self, mark: Mark, subpaths: list[Subpath], context: Context) -> list[Mark]:
        style, name = context.style, describe(mark.source)
        diagonal = math.hypot(*context.viewport) / math.sqrt(2)
        if (width := length("stroke-width", style["stroke-width"], diagonal)) < 0:
            raise unreadable_value("stroke-width", style["stroke-width"])
        if width == 0:
            return []
        if style["stroke-dasharray"] != "none" and re.search(r"[1-9(]", style["stroke-dasharray"]):
            mark = replace(mark, fault=f"{name} has a dashed line; turn it into plain paths")
        if style["vector-effect"] == "none":
            return [replace(mark, area=_placed(stroke_area(subpaths, width, style), context.matrix))]
        if style["vector-effect"] != "non-scaling-stroke":
            raise unreadable_value("vector-effect", style["vector-effect"])
        if self.pixel is None:
            return [replace(mark, fault=f"{name} has a non-scaling-stroke, but the page has no size; give it one")]
        on_page = [Subpath(line, subpath.is_closed) for line, subpath in zip(mark.lines, subpaths, strict=True)]
        return [replace(mark, area=stroke_area(on_page, width * self.pixel, style))]

    def _paint(self, name: str, style: Style) -> Colour | None:
        """Return the colour of a fill or a stroke, or None if it paints nothing."""
        if style[name] == "none":
            return None
        if style[name].lower().startswith("url("):
            paint = self._gradient_colour(self._target(name, style[name], _GRADIENTS | {"pattern"}))
        else:
            paint = values.colour(name, style[name], style["color"])
        opacity = paint.opacity * values.fraction(f"{name}-opacity", style[f"{name}-opacity"])
        return replace(paint, opacity=opacity) if opacity else None

    def _gradient_colour(self, gradient: Element) -> Colour:
        """Return the lightest colour of a gradient, provided that all its colours mean the same."""
        if tag_of(gradient) == "pattern":
            raise UnreadableError("has a pattern fill; turn it into plain paths")
        for _ in range(MAX_NESTING):
            gradient = gradient if len(gradient) else self.targets.get(link_of(gradient), gradient)
        stops = []
        for style in (self.cascade.in_place(stop) for stop in gradient if tag_of(stop) == "stop"):
            paint = values.colour("stop-color", style["stop-color"], style["color"])
            stops.append(replace(paint, opacity=paint.opacity * values.fraction("stop-opacity", style["stop-opacity"])))
        if len({(stop.is_white, stop.opacity) for stop in stops}) != 1:
            raise UnreadableError("has a gradient that fades out, so its edge is unclear; give it a plain colour")
        return max(stops, key=lambda stop: stop.luminance)

    def _target(self, name: str, text: str, tags: set[str]) -> Element:
        link = re.match(r"""url\(\s*["']?(.*?)["']?\s*\)""", text, re.IGNORECASE)
        if link is None:
            raise unreadable_value(name, text)
        target = self.targets.get(link[1])
        if target is None or tag_of(target) not in tags:
            raise UnreadableError(f"takes its {name} from {excerpt(link[1])}, which this file does not define")
        return target

    def _window(self, name: str, marks: list[Mark], context: Context) -> BaseGeometry:
        """Return the region that the clip path or the mask of an element with these marks lets through."""
        is_mask = name == "mask"
        source = self._target(name, context.style[name], {"mask" if is_mask else "clipPath"})
        style = self.cascade.in_place(source)
        own = replace(context, style=style, depth=context.depth + 1, is_clip_path=not is_mask)
        if own.depth > MAX_NESTING:
            raise DesignError(f"nests its clip paths and masks more than {MAX_NESTING} deep, or in a loop")
        matrix = context.matrix if is_mask else context.matrix @ own_transform(style, context.viewport)
        if source.get("maskContentUnits" if is_mask else "clipPathUnits") == "objectBoundingBox":
            matrix = matrix @ _bounding_box(marks, context.matrix)
        if (key := (source, matrix.tobytes())) not in self._windows:
            content = [mark for mark in self.marks_within(source, replace(own, matrix=matrix)) if mark.is_seen]
            self._windows[key] = _opening(content, source, style["mask-type"] == "luminance" and is_mask)
        window = self._windows[key]
        if is_mask:
            window = to_multipolygon(window & self._mask_region(source, marks, context))
        if style["clip-path"] != "none" and not is_mask:
            window = to_multipolygon(window & self._window(name, marks, own))
        shapely.prepare(window)
        return window

    def _mask_region(self, mask: Element, marks: list[Mark], context: Context) -> BaseGeometry:
        is_relative = mask.get("maskUnits") != "userSpaceOnUse"
        defaults = {"x": "-10%", "y": "-10%", "width": "120%", "height": "120%"}
        wholes = (1.0, 1.0) if is_relative else context.viewport
        x, y, width, height = (
            length(name, mask.get(name, default), whole)
            for (name, default), whole in zip(defaults.items(), wholes * 2, strict=True)
        )
        matrix = context.matrix @ _bounding_box(marks, context.matrix) if is_relative else context.matrix
        return to_multipolygon(_placed(shapely.box(x, y, x + max(width, 0), y + max(height, 0)), matrix))


def own_transform(style: Style, viewport: tuple[float, float]) -> Floats:
    """Return the matrix of an element's `transform`, about its `transform-origin`."""
    if style["transform"] == "none":
        return affine()
    origin = style["transform-origin"].replace("center", "50%").split()
    if len(origin) not in (1, 2):
        raise unreadable_value("transform-origin", style["transform-origin"])
    x, y = (length("transform-origin", text, whole) for text, whole in zip([*origin, "50%"], viewport, strict=False))
    return affine(x=x, y=y) @ values.transform(style["transform"]) @ affine(x=-x, y=-y)


def _position(style: Style, viewport: tuple[float, float]) -> tuple[float, float]:
    return length("x", style["x"], viewport[0]), length("y", style["y"], viewport[1])


def _placed(area: BaseGeometry, matrix: Floats) -> BaseGeometry:
    moved = shapely.transform(area, lambda points: transformed(points, matrix))
    return moved if moved.is_valid else shapely.make_valid(moved, method="structure", keep_collapsed=False)


def _bounding_box(marks: list[Mark], matrix: Floats) -> Floats:
    """Return the matrix from the unit square to the box around some shapes, in the user units of `matrix`."""
    lines = [line for mark in marks for line in mark.lines]
    if not lines or any(mark.kind == "annotation" for mark in marks):
        raise UnreadableError("is clipped or masked by the size of text or of an image, which is not known")
    points = transformed(np.vstack(lines), np.linalg.inv(matrix).astype(float))
    return affine(*np.ptp(points, axis=0), *points.min(axis=0))


def _opening(content: list[Mark], source: Element, by_luminance: bool) -> BaseGeometry:
    """Return the region that the content of a clip path or a mask leaves open."""
    parts: list[BaseGeometry] = []
    for mark in content:
        if mark.fault or mark.kind == "annotation":
            cause = mark.fault or f"{describe(mark.source)} is not read; turn it into plain paths"
            raise UnreadableError(f"is cut by {describe(source)}, in which {cause}")
        level = mark.colour.luminance if by_luminance else 1.0
        if mark.colour.opacity < 1 - _MASK_SLACK or _MASK_SLACK < level < 1 - _MASK_SLACK:
            raise UnreadableError(f"is partly transparent under {describe(source)}; make that mask black and white")
        parts = [*parts, mark.area] if level > 0.5 else [shapely.union_all(parts).difference(mark.area)]
    return to_multipolygon(shapely.union_all(parts))
