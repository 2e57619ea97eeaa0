"""Format numbers and names for consoles and plots."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from gridsim.cell.geometry.canvas import format_length
from gridsim.design.design import Design
from gridsim.simulation.names import POLARITY_LOSSES, REAR_PARTS

_PREFIXES = {-5: "f", -4: "p", -3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
_SPELT_OUT = str.maketrans({"μ": "u", "Ω": "ohm", "□": "sq", "°": "deg", "·": " ", "\u2212": "-"})

KILOWATT_HOUR = 3.6e6  # J
LOSS_LABELS = {
    "metal_recombination": "recombination under metal",
    "lateral": "sheets between junctions",
    "tunnel": "tunnel junctions",
    "series": "junction series resistance",
    "rear": "rear and solder",
    "external": "external resistance",
    "dead_area": "dead area",
    "scribe_leaks": "leaking scribes",
    "links": "links between cells",
    "bypass": "bypass diodes",
    "cell_mismatch": "mismatch between cells",
    "p2": "P2 contact",
    "edge": "edge recombination",
    "second_diode": "second diode",
    "interaction": "interaction of resistances",
    "non_uniformity": "unevenness and the rest",
    **{name: name.replace("_", " ") for name in REAR_PARTS},
}
_OF_POLARITIES = {
    **{
        name: f"{polarity} {part}"
        for polarity, names in POLARITY_LOSSES.items()
        for name, part in zip(names, ("sheet", "contact", "fingers", "busbars", "ribbons", "joints"), strict=True)
        if name not in ("ribbons", "joints")  # Those losses include the n polarity's.
    },
    "rear": "n contact and metal",
    "rear_recombination": "under the n contact",
}
_OF_SEGMENTS = {"rear": "rear", "rear_metal": "lateral layer", "p2": "contacts on the ledges"}


def loss_labels(values: Mapping[str, Any], design: Design) -> dict[str, str]:
    """Return the label of each loss, given a result's keys."""
    if design.interconnect and design.interconnect.part == "segment":
        return LOSS_LABELS | _OF_SEGMENTS
    return LOSS_LABELS | _OF_POLARITIES if values.get("polarity_coverages") else LOSS_LABELS


def junction_names(design: Design) -> list[str]:
    """Return the subcells' names in plain ASCII without markup, so that consoles and plots can show them."""
    names = (junction.name or f"junction {number}" for number, junction in enumerate(design.stack, 1))
    return [plot_text(name) for name in names]


def plot_text(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9 ().,/:+%^_-]", "?", plain_ascii(text))[:24]


def describe_voids(fraction: float, largest: float) -> str:
    diameter = format_length(2 * math.sqrt(largest / math.pi))
    return f"{100 * fraction:.1f} % of the area" + (f", the largest {diameter} across" if largest else "")


def describe_metal(values: Mapping[str, Any], face: str) -> str:
    """Describe the metal of one face from a result's keys. `face` is "" for the front and "rear_" for the rear."""
    volume, mass = values.get(f"{face}metal_volume"), f"{face or 'front_'}metal_mass"
    parts = [f"{100 * values[f'{face}coverage']:.3f} % coverage"]
    parts += [] if volume is None else [f"{volume * 1e9:.4g} mm3"]
    masses = ((mass, "mg"), (f"{mass}_per_watt", "mg/W"))
    return ", ".join(parts + [milligrams(values[key], unit) for key, unit in masses if key in values])


def milligrams(kilograms: float, unit: str = "mg") -> str:
    return f"{1e6 * kilograms:.4g} {unit}"


def specific_resistance(value: float) -> str:
    """The trade gives that of a cell for one sun in ohm cm2, without a prefix."""
    return f"{1e4 * value:.4g} ohm cm2" if 0.1 <= 1e4 * value < 1000 else with_prefix(1e4 * value, "ohm cm2")


def current_density(value: float) -> str:
    return with_prefix(1e-4 * value, "A/cm2")


def plain_ascii(text: str) -> str:
    """Spell out the signs of units and replace the other characters outside ASCII, so that any console shows it."""
    return unicodedata.normalize("NFKC", text).translate(_SPELT_OUT).encode("ascii", "replace").decode()


def celsius(kelvin: float) -> str:
    return f"{kelvin - 273.15:.2f} C"


def prefix_for(value: float) -> tuple[float, str]:
    """Return the factor and the SI prefix that bring `value` to between 1 and 1000."""
    power = math.floor(math.log10(abs(value)) / 3) if value else 0
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return 1000.0**-power, _PREFIXES[power]


def error_in_percent(error: float) -> str:
    return f"{100 * error:.2g} %" if error > 1e-10 else "0 %"


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    factor, prefix = prefix_for(float(f"{value:.{digits}g}"))
    return f"{value * factor:#.{digits}g}".rstrip(".") + f" {prefix}{unit}"


def watt_hours(joules: float) -> str:
    return with_prefix(1000 * joules / KILOWATT_HOUR, "Wh", 5)


def price(amount: float, per: str = "") -> str:
    """Format an amount in the currency of a design's `prices`, which has no name."""
    return f"{amount:#.5g}".rstrip(".") + f" {per}".rstrip()
