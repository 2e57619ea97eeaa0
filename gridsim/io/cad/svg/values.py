"""Lengths, colours, transforms and viewports as SVG and CSS spell them."""

import math
import re
from dataclasses import dataclass

import numpy as np
import svgelements
import tinycss2.color4

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError, excerpt

PIXEL = 0.0254 / 96
"""The length of a CSS pixel, in metres."""
PHYSICAL_UNITS = {"in": 96.0, "cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6, "pt": 96 / 72, "pc": 16.0}
"""The CSS pixels in each unit."""

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})([a-zA-Z%]*)")
_FUNCTION = re.compile(r"([a-zA-Z]+)\s*\(([^()]*)\)")
_LENGTH_UNITS = {"": 1.0, "px": 1.0, **PHYSICAL_UNITS}
_ANGLE_UNITS = {"": 1.0, "deg": 1.0, "rad": 180 / math.pi, "grad": 0.9, "turn": 360.0}
_ARGUMENT_COUNTS = {
    "matrix": (6,),
    "translate": (1, 2),
    "scale": (1, 2),
    "rotate": (1, 3),
    **dict.fromkeys(("translatex", "translatey", "skewx", "skewy"), (1,)),
}
_ALIGNMENTS = {"Min": 0.0, "Mid": 0.5, "Max": 1.0}


class UnreadableError(DesignError):
    """Part of an SVG drawing cannot be read as a browser draws it. The reason completes "This element ..."."""


def unreadable_value(name: str, text: str) -> UnreadableError:
    return UnreadableError(f"has the {name} {excerpt(text, 40)}, which cannot be read")


def _quantities(name: str, text: str, units: dict[str, float]) -> list[float]:
    found = _QUANTITY.findall(text)
    if _QUANTITY.sub("", text).strip(", \t\n") or any(unit.lower() not in units for _, unit in found):
        raise unreadable_value(name, text)
    values = [float(number) * units[unit.lower()] for number, unit in found]
    if not all(map(math.isfinite, values)):
        raise unreadable_value(name, text)
    return values


def numbers(name: str, text: str) -> list[float]:
    """Return the plain numbers in a list. `name` is that of the attribute, for a message."""
    return _quantities(name, text, {"": 1.0})


def length(name: str, text: str, whole: float) -> float:
    """Return a length in user units. A percentage is taken of `whole`, which is NaN where the file leaves it open."""
    values = _quantities(name, text, {**_LENGTH_UNITS, "%": whole / 100})
    if len(values) != 1:
        raise unreadable_value(name, text)
    return values[0]


def fraction(name: str, text: str) -> float:
    """Return an opacity, from 0 to 1."""
    return min(max(length(name, text, 1.0), 0.0), 1.0)


@dataclass(frozen=True)
class Colour:
    red: float
    green: float
    blue: float
    opacity: float

    @property
    def is_white(self) -> bool:
        return min(self.red, self.green, self.blue) > 240 / 255

    @property
    def luminance(self) -> float:
        """The weights are those with which SVG turns a mask's colours into opacity."""
        return 0.2125 * self.red + 0.7154 * self.green + 0.0721 * self.blue


def colour(name: str, text: str, current: str = "black") -> Colour:
    """Return a CSS colour in sRGB. `current` is the element's `color`, for which `currentColor` stands."""
    written = current if text.lower() == "currentcolor" else text
    # In SVG 1.1, a colour of an ICC profile follows its sRGB equivalent.
    parsed = tinycss2.color4.parse_color(re.sub(r"(?i)icc-color\([^()]*\)\s*$", "", written))
    if not isinstance(parsed, tinycss2.color4.Color) or parsed.space not in ("srgb", "hsl", "hwb"):
        raise unreadable_value(name, text)
    red, green, blue = (min(max(channel or 0.0, 0.0), 1.0) for channel in parsed.to("srgb").coordinates)
    return Colour(red, green, blue, parsed.alpha)


def affine(scale_x: float = 1, scale_y: float = 1, x: float = 0, y: float = 0) -> Floats:
    """Return the 3 x 3 matrix that scales a point and then moves it."""
    return np.array([[scale_x, 0, x], [0, scale_y, y], [0, 0, 1]], dtype=float)


def transformed(points: Floats, matrix: Floats) -> Floats:
    return np.asarray(points @ matrix[:2, :2].T + matrix[:2, 2])


def transform(text: str) -> Floats:
    """Return the matrix of a list of transforms, written either as an attribute or as CSS."""
    if _FUNCTION.sub("", text).strip(", \t\n") not in ("", "none"):
        raise unreadable_value("transform", text)
    matrix = affine()
    for name, arguments in _FUNCTION.findall(text):
        matrix = matrix @ _transform_step(name.lower(), arguments)
    return matrix


def _transform_step(name: str, arguments: str) -> Floats:
    """svgelements passes over what it does not know, and rounds the sizes of units, so it is given plain numbers."""
    units = _ANGLE_UNITS if name.startswith(("rotate", "skew")) else _LENGTH_UNITS
    values = _quantities("transform", arguments, units)
    if len(values) not in _ARGUMENT_COUNTS.get(name, ()):
        raise unreadable_value("transform", f"{name}({arguments})")
    step = svgelements.Matrix(f"{name}({' '.join(map(str, values))})")
    matrix = np.array([[step.a, step.c, step.e], [step.b, step.d, step.f], [0, 0, 1]])
    # Rounding keeps the edges of a shape that is turned by a quarter exactly upright.
    return matrix.round(15) if name == "rotate" else matrix


def view_box(text: str | None) -> list[float] | None:
    """Return the x, y, width and height of a `viewBox`, if there is one."""
    if not text:
        return None
    box = numbers("viewBox", text)
    if len(box) != 4 or min(box[2:]) <= 0:
        raise unreadable_value("viewBox", text)
    return box


def fit_view_box(box: list[float], width: float, height: float, aspect: str | None) -> Floats:
    """Return the matrix that fits a `viewBox` into a viewport, as its `preserveAspectRatio` asks."""
    rule = re.fullmatch(r"\s*(?:none|x(Min|Mid|Max)Y(Min|Mid|Max))(?:\s+(meet|slice))?\s*", aspect or "xMidYMid")
    if rule is None:
        raise unreadable_value("preserveAspectRatio", aspect or "")
    scale_x, scale_y, x, y = width / box[2], height / box[3], 0.0, 0.0
    if rule[1]:
        scale_x = scale_y = (max if rule[3] == "slice" else min)(scale_x, scale_y)
        x, y = _ALIGNMENTS[rule[1]] * (width - box[2] * scale_x), _ALIGNMENTS[rule[2]] * (height - box[3] * scale_y)
    return affine(scale_x, scale_y, x - box[0] * scale_x, y - box[1] * scale_y)
