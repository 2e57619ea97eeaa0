"""Silicon cells in which both carriers move, and their answers from elsewhere."""

import csv
from pathlib import Path

import gridsim
from gridsim.design.templates import templates
from validation.laws import lumped

CARRIER_CASES = Path(__file__).parent / "carrier_cases"


def carrier_case(name, changes=None):
    return gridsim.load(CARRIER_CASES / f"{name}.yaml", changes)


def expected_results():
    """Return those of an independent two-dimensional solver, by case."""
    with (CARRIER_CASES / "expected.csv").open(encoding="utf-8") as file:
        return {row.pop("case"): {key: float(value) for key, value in row.items()} for row in csv.DictReader(file)}


def small_back_contact(changes=None):
    """Return a piece of the `back-contact` template, with one busbar of each polarity and no rim."""
    piece = {"cell": {"size": ["3.55 mm", "8 mm"]}, "back_contact.edge_gap": "0 mm", "back_contact.busbars.count": 1}
    return gridsim.load(templates()["back-contact"], piece | {"pads.count": 1}).replace(changes or {})


def record_heterojunction():
    """Return the cell of Lin and others (2024), with its series resistance lumped. Its wafer adds 0.01 ohm cm2."""
    return lumped(
        {
            "junction": {
                "photocurrent": "40.5 mA/cm2",
                "diodes": [{"j0": "1.15 fA/cm2", "j0_rear": "0.575 fA/cm2"}],
                "series_resistance": "0.19 ohm cm2",
            },
            "base": {"doping_type": "n", "resistivity": "1.5 ohm cm", "thickness": "130 um", "lifetime": "12.8 ms"},
        }
    )


def emitter_wrap_through(hole_pitch, photocurrent, j0):
    """Return a unit cell of Paternoster's chapter 7, whose holes lie this many um apart.

    Every other hole is n-type, and is a tube of the front's sheet resistance that is 280 um long and 12 um wide. The
    rear's stripes, their contacts and the lifetime are assumed.
    """
    stripe = {"contact_width": "10 um", "j0": f"{j0} fA/cm2", "contact_resistivity": "0.05 mohm cm2"}
    stripe |= {"width": f"{0.8 * hole_pitch} um", "sheet_resistance": "80 ohm/sq"}
    return gridsim.Design.from_dict(
        {
            "cell": {"size": [f"{2 * hole_pitch} um", "100 um"]},
            "base": {"doping_type": "p", "resistivity": "0.5 ohm cm", "thickness": "280 um", "lifetime": "60 us"},
            "junction": {"photocurrent": f"{photocurrent} mA/cm2"},
            "back_contact": {
                "pitch": f"{2 * hole_pitch} um",
                "front": {"doping_type": "n", "sheet_resistance": "80 ohm/sq", "j0": "50 fA/cm2"},
                "p": stripe,
                "n": stripe,
                "vias": {"pitch": f"{2**0.5 * hole_pitch} um", "resistance": f"{80 * 280 / (3.14159 * 12)} ohm"},
            },
        }
    )
