"""Designs whose answers are known from elsewhere, for the studies and the tests alike."""

import csv
import math
from pathlib import Path

import gridsim

CASES = Path(__file__).parent / "cases"
# Their references are from gridsim's linear elements at a447b59. Pads shorted their ribbons there, so each wafer's
# power is lowered by what it loses when the ribbons' resistivity is raised by 4.36 % to make up for the pads' length.
REAL_CELLS = Path(__file__).parent / "real_cells"
# These have edges or a rear, which the solver in validation/independent does not model. They are good to 0.01 %.
WAFER_CASES = Path(__file__).parent / "wafer_cases"
# Nor does it model luminescent coupling. These too are good to 0.01 %.
LAW_CASES = Path(__file__).parent / "law_cases"

# Series resistance over sheet resistance, for a square with uniform generation and ideal contacts on some
# of its edges. From the Fourier series of Poisson's equation.
SQUARE_SHEETS = {
    ("left",): 1 / 3,
    ("left", "right"): 1 / 12,
    ("left", "bottom"): 0.140577,
    ("left", "right", "bottom"): 0.057170,
    ("left", "right", "bottom", "top"): 0.035144,
}
DISC = 1 / (8 * math.pi)


def case(name, changes=None):
    return gridsim.load(CASES / f"{name}.yaml", changes)


def expected_results(folder=CASES):
    """Return the reference results of a folder's designs by name, in SI units."""
    with (folder / "expected.csv").open(encoding="utf-8") as stream:
        return {row.pop("case"): {key: float(value) for key, value in row.items()} for row in csv.DictReader(stream)}


def _sheet(cell, metal):
    """An emitter of 1 ohm/sq under ideal metal, lit so weakly that its voltage drop leaves generation uniform."""
    drawing = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": rectangle} for rectangle in metal]}
    return gridsim.Design.from_dict(
        {
            "cell": cell,
            "junction": {"photocurrent": "30 mA/cm2", "diodes": [{"j0": "1e-15 A/cm2", "j0_metal": "0 A/cm2"}]},
            "emitter": {"sheet_resistance": "1 ohm/sq"},
            "base": {"resistivity": "0 ohm cm", "thickness": "200 um"},
            "metal": {"resistivity": "0 ohm cm", "thickness": "5 um", "contact_resistivity": "0 ohm cm2"},
            "pattern": drawing,
            "pads": drawing,
            "light": {"suns": 0.01},
        }
    )


def square_sheet(edges):
    """An open square of 1 mm, with a strip of metal outside each of the given edges."""
    left, bottom, right, top = (0.5 + 0.05 * (edge in edges) for edge in ("left", "bottom", "right", "top"))
    strips = {
        "left": [-left, -bottom, -0.5, top],
        "right": [0.5, -bottom, right, top],
        "bottom": [-left, -bottom, right, -0.5],
        "top": [-left, 0.5, right, top],
    }
    outline = {"unit": "mm", "shapes": [{"rectangle": [-left, -bottom, right, top]}]}
    return _sheet({"outline": outline}, [strips[edge] for edge in edges])


def round_sheet():
    """An open disc of 1 mm radius, in a rim of metal."""
    design = _sheet({"diameter": "2.2 mm"}, [[0, 0, 1, 1]])
    rim = {"type": "comb", "fingers": 0, "finger_width": "1 um", "frame": "0.1 mm"}
    return design.replace({"pattern": rim, "pads": {"type": "busbars"}})


def textbook_comb(contact_resistivity):
    """A comb of long, narrow fingers, and the exact parts of its series resistance in ohms."""
    side, busbar, fingers, width, height = 20e-3, 1e-4, 200, 2e-6, 10e-6
    sheet, metal, base = 100.0, 2e-9, 2e-7
    design = case(
        "comb-4mm",
        {
            "cell.size": [f"{side} m", f"{side + 2 * busbar} m"],
            "junction.diodes": [{"j0": "1e-15 A/cm2", "j0_metal": "0 A/cm2"}],
            "emitter.sheet_resistance": f"{sheet} ohm/sq",
            "base": {"resistivity": f"{base / 1e-4} ohm m", "thickness": "100 um"},
            "metal": {
                "resistivity": f"{metal} ohm m",
                "thickness": f"{height} m",
                "contact_resistivity": f"{contact_resistivity} ohm m2",
            },
            "pattern": {
                "type": "comb",
                "fingers": fingers,
                "finger_width": f"{width} m",
                "busbar_width": f"{busbar} m",
            },
            "light.suns": 0.01,
        },
    )
    pitch = side / fingers
    gap, half_transfer = pitch - width, width / (2 * math.sqrt(contact_resistivity / sheet))
    per_area = {
        # The textbook terms are for fingers of no width; all of the current comes from the gaps.
        "base": base * pitch / gap,
        "contact": contact_resistivity * pitch / width * half_transfer / math.tanh(half_transfer),
        "emitter": sheet * pitch * gap / 12,
        "fingers": metal * side**2 * pitch / (12 * width * height),
    }
    return design, {cause: resistance / side**2 for cause, resistance in per_area.items()}


def single_diode(changes=None):
    """A cell with no lateral resistance, and its five values for `pvlib.pvsystem.singlediode`."""
    area, suns, base, shunt, external = 1e-4, 20, 2e-6, 0.05, 0.01
    design = case(
        "comb-10mm",
        {
            "junction.shunt": f"{shunt} ohm m2",
            "emitter.sheet_resistance": "0 ohm/sq",
            "base": {"resistivity": f"{base / 1e-4} ohm m", "thickness": "100 um"},
            "metal.resistivity": "0 ohm cm",
            "metal.contact_resistivity": "0 ohm cm2",
            # No shadow, so that every part of the junction is alike.
            "pattern": {"type": "mesh", "fingers": 1, "finger_width": "1 mm", "optical_finger_width": "0 mm"},
            "pads": {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-0.5, -0.5, 0.5, 0.5]}]},
            "external.series_resistance": f"{external} ohm",
            "light.suns": suns,
            **(changes or {}),
        },
    )
    return design, {
        "photocurrent": 280 * suns * area,
        "saturation_current": 1.585e-6 * area,
        "resistance_series": base / area + external,
        "resistance_shunt": shunt / area,
        "nNsVth": 1.163 * 300 * 1.380649e-23 / 1.602176634e-19,
    }
