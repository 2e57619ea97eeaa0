"""The cases' design files, read into SI units with their metallisation drawn as rectangles."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml
from scipy.constants import Boltzmann, elementary_charge

CASES = Path(__file__).parent.parent / "cases"

UNITS = {"um": 1e-6, "mm": 1e-3, "K": 1, "mA/cm2": 10, "A/cm2": 1e4, "ohm/sq": 1, "ohm cm": 1e-2, "ohm cm2": 1e-4}


@dataclass(frozen=True)
class Case:
    """A cell with one diode that is symmetric about both axes. All values are in SI units.

    `metal` and `pads` have a row (x0, y0, x1, y1) for each rectangle, with the origin at the cell's centre.
    `photocurrent_density` is the mean before shading, and `sigma` is None under uniform light.
    """

    width: float
    height: float
    metal: np.ndarray
    pads: np.ndarray
    photocurrent_density: float
    sigma: float | None
    saturation_current_density: float
    modified_ideality_factor: float
    emitter_sheet_resistance: float
    metal_sheet_resistance: float
    contact_resistivity: float
    base_resistance: float


def expected_results():
    """Return the rows of expected.csv by the name of the case."""
    with (CASES / "expected.csv").open(encoding="utf-8") as stream:
        return {row.pop("case"): {key: float(value) for key, value in row.items()} for row in csv.DictReader(stream)}


def read_case(path):
    """Read a design file. A key that this solver does not model raises ValueError, so none is ignored in silence."""
    design = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    cell, junction, base, metal, light = (design[key] for key in ("cell", "junction", "base", "metal", "light"))
    (diode,) = junction.pop("diodes")
    width, height = map(_quantity, cell.pop("size"))
    temperature = _quantity(cell.pop("temperature"))
    if _quantity(cell.pop("reference_temperature")) != temperature:
        raise ValueError(f"{path}: the independent solver models a cell only at its reference temperature")
    profile = light.pop("profile", {})
    if profile and profile.pop("type") != "gaussian":
        raise ValueError(f"{path}: the independent solver models only uniform light and a Gaussian spot")
    fingers, busbars = _draw_pattern(design["pattern"], width, height)
    case = Case(
        width=width,
        height=height,
        metal=np.array(fingers + busbars),
        pads=np.array(_draw_pads(design["pads"], busbars)),
        photocurrent_density=_quantity(junction.pop("photocurrent")) * light.pop("suns"),
        sigma=_quantity(profile.pop("sigma")) if profile else None,
        saturation_current_density=_quantity(diode.pop("j0")),
        modified_ideality_factor=diode.pop("n") * Boltzmann * temperature / elementary_charge,
        emitter_sheet_resistance=_quantity(design["emitter"].pop("sheet_resistance")),
        metal_sheet_resistance=_quantity(metal.pop("resistivity")) / _quantity(metal.pop("thickness")),
        contact_resistivity=_quantity(metal.pop("contact_resistivity")),
        base_resistance=_quantity(base.pop("resistivity")) * _quantity(base.pop("thickness")),
    )
    sections = {**design, "junction.diodes.0": diode, "light.profile": profile}
    if unread := {name: rest for name, rest in sections.items() if rest and name != "version"}:
        raise ValueError(f"{path}: the independent solver does not model {unread}")
    return case


def _quantity(text):
    number, unit = text.split(maxsplit=1)
    return float(number) * UNITS[unit]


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
    if kind not in ("comb", "h"):
        raise ValueError(f"the independent solver does not draw the pattern {kind}")
    if "busbar_width" in pattern:
        bar = _quantity(pattern.pop("busbar_width"))
        rows = _centres(pattern.pop("busbars"), height) if kind == "h" else (bar / 2 - top, top - bar / 2)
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


def _draw_pads(pads, busbars):
    kind = pads.pop("type")
    if kind == "busbars":
        return busbars
    if kind != "edge-midpoints":
        raise ValueError(f"the independent solver does not draw pads of the type {kind}")
    half = _quantity(pads.pop("length")) / 2
    return [(-half, y0, half, y1) if x1 - x0 > y1 - y0 else (x0, -half, x1, half) for x0, y0, x1, y1 in busbars]
