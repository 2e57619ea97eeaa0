"""The cases' design files, read into SI units with their metallisation drawn as rectangles."""

import csv
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

CASES = Path(__file__).parent.parent / "cases"

UNITS = {
    "um": 1e-6,
    "mm": 1e-3,
    "K": 1,
    "eV": 1,
    "mA/cm2": 10,
    "A/cm2": 1e4,
    "ohm": 1,
    "ohm/sq": 1,
    "ohm cm": 1e-2,
    "ohm cm2": 1e-4,
}
# The relative change of silicon's band gap per kelvin, from De Soto, Klein and Beckman (2006).
BAND_GAP_COEFFICIENT = -2.677e-4
VALUES_OF_REGIONS = ("junction.diodes.0.j0", "junction.diodes.0.n", "metal.resistivity")


class Diode(NamedTuple):
    """J0 beside and under the metal [A/m2], and n k T / q [V], at the cell's temperature."""

    j0: float
    j0_metal: float
    modified_ideality_factor: float


class Spot(NamedTuple):
    """A `gaussian` whose `radius` is its sigma, or a round `top-hat`."""

    kind: str
    radius: float
    centre: tuple[float, float]


class Region(NamedTuple):
    of: str
    factor: float
    rectangle: np.ndarray


class PointShunt(NamedTuple):
    resistance: float
    rectangle: np.ndarray


@dataclass(frozen=True)
class Case:
    """A cell with one junction and an ideal rear. All values are in SI units.

    `metal`, `shadow` and `pads` have a row (x0, y0, x1, y1) for each rectangle, with the origin at the cell's centre.
    `photocurrent_density` is the mean before shading, and `spot` is None under uniform light.
    """

    width: float
    height: float
    metal: np.ndarray
    shadow: np.ndarray
    pads: np.ndarray
    photocurrent_density: float
    spot: Spot | None
    diodes: list[Diode]
    shunt_resistance: float
    emitter_sheet_resistance: float
    metal_sheet_resistance: float
    contact_resistivity: float
    base_resistance: float
    external_resistance: float
    regions: list[Region]
    point_shunts: list[PointShunt]

    @property
    def is_symmetric(self):
        """Return whether both axes are mirror lines."""
        if self.regions or self.point_shunts or (self.spot and any(self.spot.centre)):
            return False
        return _is_symmetric(self.metal) and _is_symmetric(self.pads)


def _is_symmetric(rectangles):
    x0, y0, x1, y1 = rectangles.T
    images = np.vstack([np.transpose([-x1, y0, -x0, y1]), np.transpose([x0, -y1, x1, -y0])])
    distances = np.abs(images[:, None] - rectangles).max(axis=2)
    return bool(distances.min(axis=1).max() < 1e-12)


def expected_results():
    """Return the rows of expected.csv by the name of the case."""
    with (CASES / "expected.csv").open(encoding="utf-8") as stream:
        return {row.pop("case"): {key: float(value) for key, value in row.items()} for row in csv.DictReader(stream)}


def read_case(path):
    return case_of(yaml.safe_load(Path(path).read_text(encoding="utf-8")))


def case_of(design):
    """Read a design's keys. One that this solver does not model raises ValueError, so none is ignored in silence."""
    design = {name: deepcopy(section) for name, section in design.items() if name != "version"}
    cell, junction, base, metal, light = (design[key] for key in ("cell", "junction", "base", "metal", "light"))
    width, height = map(_quantity, cell.pop("size"))
    diodes = junction.pop("diodes")
    profile = light.pop("profile", {})
    defects = design.pop("defects", [])

    pattern = design["pattern"]
    optical_pattern = dict(pattern)
    if "optical_finger_width" in pattern:
        optical_pattern["finger_width"] = pattern.pop("optical_finger_width")
    shadows, _ = _draw_pattern(optical_pattern, width, height)
    fingers, busbars = _draw_pattern(pattern, width, height)

    case = Case(
        width=width,
        height=height,
        metal=np.array(fingers + busbars),
        shadow=np.array(shadows + busbars),
        pads=np.array(_draw_pads(design["pads"], busbars)),
        photocurrent_density=_quantity(junction.pop("photocurrent")) * light.pop("suns"),
        spot=_read_spot(profile) if profile else None,
        diodes=_read_diodes(diodes, cell, _quantity(junction.pop("band_gap", "1.121 eV"))),
        shunt_resistance=_quantity(junction.pop("shunt", "inf ohm cm2")),
        emitter_sheet_resistance=_quantity(design["emitter"].pop("sheet_resistance")),
        metal_sheet_resistance=_quantity(metal.pop("resistivity")) / _quantity(metal.pop("thickness")),
        contact_resistivity=_quantity(metal.pop("contact_resistivity")),
        base_resistance=_quantity(base.pop("resistivity")) * _quantity(base.pop("thickness")),
        external_resistance=_quantity(design.get("external", {}).pop("series_resistance", "0 ohm")),
        regions=[_read_region(defect) for defect in defects if defect.get("type") == "region"],
        point_shunts=[_read_point_shunt(defect) for defect in defects if defect.get("type") == "shunt"],
    )
    # Only the irradiance in W/m2 depends on the definition of one sun.
    light.pop("one_sun", None)
    sections = {**design, "light.profile": profile}
    sections |= {f"junction.diodes.{index}": diode for index, diode in enumerate(diodes)}
    sections |= {f"defects.{index}": defect for index, defect in enumerate(defects)}
    if unread := {name: rest for name, rest in sections.items() if rest}:
        raise ValueError(f"the independent solver does not model {unread}")
    return case


def _quantity(text):
    number, unit = text.split(maxsplit=1)
    if unit == "degC":
        return float(number) + zero_Celsius
    return float(number) * UNITS[unit]


def _read_diodes(diodes, cell, band_gap):
    temperature = _quantity(cell.pop("temperature", "25 degC"))
    reference = _quantity(cell.pop("reference_temperature", "25 degC"))
    volts_per_kelvin = Boltzmann / elementary_charge
    warm_gap = band_gap * (1 + BAND_GAP_COEFFICIENT * (temperature - reference))
    exponent = (band_gap / reference - warm_gap / temperature) / volts_per_kelvin
    warming = (temperature / reference) ** 3 * np.exp(exponent)

    def read(diode):
        n = diode.pop("n", 1)
        j0 = diode.pop("j0")
        j0_metal = diode.pop("j0_metal", j0)
        factor = warming ** (1 / n)
        return Diode(factor * _quantity(j0), factor * _quantity(j0_metal), n * volts_per_kelvin * temperature)

    return [read(diode) for diode in diodes]


def _read_spot(profile):
    kind = profile.pop("type")
    centre = tuple(map(_quantity, profile.pop("center", ["0 mm", "0 mm"])))
    if kind == "gaussian":
        return Spot(kind, _quantity(profile.pop("sigma")), centre)
    if kind == "top-hat":
        return Spot(kind, _quantity(profile.pop("diameter")) / 2, centre)
    raise ValueError(f"the independent solver does not model light of the type {kind}")


def _read_rectangles(drawing):
    unit = UNITS[drawing.pop("unit")]
    return [unit * np.array(shape["rectangle"]) for shape in drawing.pop("shapes")]


def _read_region(defect):
    del defect["type"]
    if defect["of"] not in VALUES_OF_REGIONS:
        raise ValueError(f"the independent solver does not model a region of {defect['of']}")
    (rectangle,) = _read_rectangles(defect)
    return Region(defect.pop("of"), defect.pop("factor"), rectangle)


def _read_point_shunt(defect):
    del defect["type"]
    centre = np.array([_quantity(text) for text in defect.pop("position")])
    half = _quantity(defect.pop("size")) / 2
    return PointShunt(_quantity(defect.pop("resistance")), np.r_[centre - half, centre + half])


def _centres(count, span):
    return (np.arange(count) + 0.5) * span / count - span / 2


def _draw_pattern(pattern, width, height):
    """Return the rectangles of the fingers, and those of the busbars and the frame."""
    right, top = width / 2, height / 2

    def vertical(x, line_width):
        return (x - line_width / 2, -top, x + line_width / 2, top)

    def horizontal(y, line_width):
        return (-right, y - line_width / 2, right, y + line_width / 2)

    kind, busbars = pattern.pop("type"), []
    frame = _quantity(pattern.pop("frame", "0 um"))
    if frame:
        busbars += [vertical(side * (right - frame / 2), frame) for side in (-1, 1)]
        busbars += [horizontal(side * (top - frame / 2), frame) for side in (-1, 1)]

    if kind == "fractal":
        # The openings of a level form a tensor grid, so their crosses join into lines that span the cell.
        widths = [_quantity(text) for text in pattern.pop("widths")]
        fingers = [vertical(*line) for line in _bisections(right - frame, widths)]
        return fingers + [horizontal(*line) for line in _bisections(top - frame, widths)], busbars

    count, finger_width = pattern.pop("fingers"), _quantity(pattern.pop("finger_width"))
    if kind == "square":
        return _inverted_square(count, finger_width, right, top), busbars
    if kind == "concentric":
        bar = _quantity(pattern.pop("busbar_width"))
        return _nested_rectangles(count, finger_width, right, top), [*busbars, vertical(0, bar), horizontal(0, bar)]
    if kind not in ("comb", "h"):
        raise ValueError(f"the independent solver does not draw the pattern {kind}")
    if "busbar_width" in pattern:
        bar = _quantity(pattern.pop("busbar_width"))
        bars = pattern.pop("busbars", 2)
        rows = _centres(bars, height) if kind == "h" else (top - bar / 2, bar / 2 - top)[:bars]
        busbars += [horizontal(y, bar) for y in rows]
    return [vertical(x, finger_width) for x in _centres(count, width)], busbars


def _bisections(half_span, widths):
    """Return the centre and the width of each line of a fractal along one axis."""
    lines, openings = [], [(-half_span, half_span)]
    for width in widths:
        remaining = []
        for low, high in openings:
            centre = (low + high) / 2
            lines.append((centre, width))
            remaining += [(low, centre - width / 2), (centre + width / 2, high)]
        openings = remaining
    return lines


def _inverted_square(count, finger_width, right, top):
    """Return the two arms of each L shape around each of the cell's corners."""
    arms, half = [], finger_width / 2
    for part in (np.arange(count) + 0.5) / count:
        x, y = right * (1 - part), top * (1 - part)
        arms += [(x - half, y - half, x + half, top), (x - half, y - half, right, y + half)]
    arms += [(-x1, y0, -x0, y1) for x0, y0, x1, y1 in arms]
    return arms + [(x0, -y1, x1, -y0) for x0, y0, x1, y1 in arms]


def _nested_rectangles(count, finger_width, right, top):
    """Return the four sides of each rectangle around the cell's centre."""
    sides, half = [], finger_width / 2
    for part in (np.arange(count) + 0.5) / count:
        x, y = right * part, top * part
        sides += [(at - half, -y - half, at + half, y + half) for at in (-x, x)]
        sides += [(-x - half, at - half, x + half, at + half) for at in (-y, y)]
    return sides


def _draw_pads(pads, busbars):
    kind = pads.pop("type")
    if kind == "busbars":
        return busbars
    if kind == "shapes":
        return _read_rectangles(pads)
    if kind != "edge-midpoints":
        raise ValueError(f"the independent solver does not draw pads of the type {kind}")
    half = _quantity(pads.pop("length")) / 2
    return [(-half, y0, half, y1) if x1 - x0 > y1 - y0 else (x0, -half, x1, half) for x0, y0, x1, y1 in busbars]
