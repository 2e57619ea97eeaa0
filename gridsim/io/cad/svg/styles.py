"""The CSS cascade: which value each property of each element has. tinycss2 parses, and cssselect2 matches."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from gridsim.errors import DesignError, excerpt

Style = dict[str, str]

# The properties that decide what is painted, with their initial values.
_INHERITED = {
    "color": "black",
    "visibility": "visible",
    "fill": "black",
    "fill-opacity": "1",
    "fill-rule": "nonzero",
    "clip-rule": "nonzero",
    "stroke": "none",
    "stroke-opacity": "1",
    "stroke-width": "1",
    "stroke-linecap": "butt",
    "stroke-linejoin": "miter",
    "stroke-miterlimit": "4",
    "stroke-dasharray": "none",
    "paint-order": "normal",
    "marker-start": "none",
    "marker-mid": "none",
    "marker-end": "none",
}
_NOT_INHERITED = {
    "display": "inline",
    "opacity": "1",
    "overflow": "hidden",
    "clip-path": "none",
    "mask": "none",
    "mask-type": "luminance",
    "vector-effect": "none",
    "stop-color": "black",
    "stop-opacity": "1",
    "transform": "none",
    "transform-origin": "0 0",
    "d": "none",
    **dict.fromkeys(("x", "y", "cx", "cy", "r"), "0"),
    **dict.fromkeys(("width", "height", "rx", "ry"), "auto"),
}
# These would change the picture in ways that are not read, unless they keep the value given here.
UNREAD_PROPERTIES = {
    "mix-blend-mode": "normal",
    "transform-box": "view-box",
    "clip": "auto",
    "zoom": "1",
    "all": "none",
    "mask-mode": "match-source",
    "content-visibility": "visible",
    **dict.fromkeys(("filter", "translate", "rotate", "scale", "offset", "offset-path", "mask-image"), "none"),
    **dict.fromkeys(("animation", "animation-name", "backdrop-filter"), "none"),
}
_INITIAL = _INHERITED | _NOT_INHERITED | UNREAD_PROPERTIES
# A browser heeds these only in CSS. On text, for instance, `rotate` is an attribute with another meaning.
_NO_ATTRIBUTES = UNREAD_PROPERTIES.keys() - {"filter", "clip"}
_HARMLESS_RULES = {"charset", "font-face", "keyframes", "page", "namespace"}


def tag_of(element: Element) -> str:
    """Return the name of an SVG element. Those of other namespaces, such as an editor's, keep their prefix."""
    return element.tag.removeprefix("{http://www.w3.org/2000/svg}")


class Cascade:
    """The styles of one document."""

    def __init__(self, root: Element) -> None:
        matcher = cssselect2.Matcher()
        for sheet in root.iter():
            is_sheet = sheet.tag.rpartition("}")[2] == "style" and sheet.get("type", "") in ("", "text/css")
            if is_sheet and _is_for_screen(sheet.get("media", "")):
                _add_rules(matcher, tinycss2.parse_stylesheet("".join(sheet.itertext()), True, True))
        self._declared = {
            wrapper.etree_element: _declared_style(wrapper.etree_element, matcher.match(wrapper))
            for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree()
        }
        self._parents = {child: parent for parent in root.iter() for child in parent}

    def declared(self, element: Element) -> Style:
        """Return the properties that are set on the element itself."""
        return self._declared[element]

    def computed(self, element: Element, parent: Style) -> Style:
        """Return all properties of an element that is drawn within one of the style `parent`."""
        style = _INITIAL | {name: parent[name] for name in _INHERITED}
        for name, value in self._declared[element].items():
            keyword = value.lower()
            if keyword == "inherit":
                style[name] = parent[name]
            elif keyword == "initial":
                style[name] = _INITIAL[name]
            elif keyword != "unset" and (name, keyword) != ("color", "currentcolor"):
                style[name] = value if "(" in value or name == "d" else keyword
        return style

    def in_place(self, element: Element) -> Style:
        """Return all properties of an element that inherits from where it stands, as clip paths and masks do."""
        parent = self._parents.get(element)
        return self.computed(element, _INITIAL if parent is None else self.in_place(parent))


def _is_for_screen(query: str) -> bool:
    media = {medium.strip() for medium in query.lower().split(",")}
    if not media <= {"", "all", "screen", "print"}:
        raise DesignError(f"has styles that depend on the media query {excerpt(query.strip())}; remove them")
    return media != {"print"}


def _add_rules(matcher: Any, rules: list[Any]) -> None:
    for rule in rules:
        if rule.type == "error":
            raise DesignError(f"has a style sheet that cannot be read: {rule.message}")
        selectors = tinycss2.serialize(rule.prelude).strip()
        if rule.type == "qualified-rule":
            declarations = list(_declarations(rule.content))
            try:
                for selector in cssselect2.compile_selector_list(rule.prelude) if declarations else ():
                    matcher.add_selector(selector, declarations)
            except cssselect2.SelectorError:
                raise DesignError(f"has the CSS selector {excerpt(selectors)}, which cannot be read") from None
        elif rule.lower_at_keyword == "media":
            if _is_for_screen(selectors):
                _add_rules(matcher, tinycss2.parse_rule_list(rule.content or [], True, True))
        elif rule.lower_at_keyword not in _HARMLESS_RULES:
            raise DesignError(
                f"has the CSS rule {excerpt('@' + rule.at_keyword)}, which is not read; put its styles on the shapes"
            )


def _declarations(css: Any) -> Iterator[tuple[str, str, bool]]:
    """Yield the name, the value and the importance of each declaration that bears on what is painted."""
    for item in tinycss2.parse_blocks_contents(css, True, True):
        if item.type in ("qualified-rule", "at-rule"):
            raise DesignError("has nested CSS rules, which are not read; put their styles on the shapes")
        if item.type == "declaration":
            name = item.lower_name.removeprefix("-webkit-")
            value = tinycss2.serialize(token for token in item.value if token.type != "comment").strip()
            for longhand in ("marker-start", "marker-mid", "marker-end") if name == "marker" else (name,):
                if longhand in _INITIAL and value:
                    yield longhand, value, item.important


def _declared_style(element: Element, matches: list[Any]) -> Style:
    """Attributes yield to style sheets, those to the `style` attribute, and all of them to `!important`."""
    attributes = {
        name: value.strip()
        for name, value in element.attrib.items()
        if name in _INITIAL and name not in _NO_ATTRIBUTES and value.strip()
    }
    declarations = [item for _, _, pseudo_element, items in matches if pseudo_element is None for item in items]
    declarations += _declarations(element.get("style")) if element.get("style") else ()
    return attributes | {name: value for name, value, _ in sorted(declarations, key=lambda item: item[2])}
