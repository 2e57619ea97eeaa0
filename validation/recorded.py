"""Every result of each template and case, recorded so that a change of the code can be shown to change no number.

`python -m validation.recorded` compares today's results with validation/recorded.json, and `--write` records them
anew. The solvers are iterative, so only one machine with one set of libraries repeats them to round-off.
"""

import json
import math
import tempfile
import warnings
from dataclasses import fields
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import gridsim
from gridsim.design.templates import templates
from gridsim.ui.cli import main as command_line
from validation.random_maps import map_twins
from validation.reference import CASES, case
from validation.report import in_parallel

RECORD = Path(__file__).with_name("recorded.json")
_CURVE_POINTS = 9
_SMALL = {"pattern.fingers": 6, "pattern.finger_width": "30 um", "light.suns": 10}
_LOWER = {"photocurrent": "31 mA/cm2", "diodes": [{"j0": "1e-9 A/cm2"}], "sheet_resistance": "500 ohm/sq"}
_REAR_GRID = {
    "sheet_resistance": "0.05 ohm/sq",
    "contact_resistivity": "1 mohm cm2",
    "solder_resistance": "0.1 mohm cm2",
    "pattern": {"type": "comb", "fingers": 3, "finger_width": "0.2 mm", "frame": "0.1 mm"},
    "pads": {"type": "busbars"},
}
_DEFECTS = [
    {"type": "shunt", "position": ["1 mm", "0.4 mm"], "resistance": "30 ohm"},
    {"type": "region", "of": "junction.diodes.0.j0", "factor": 30, "unit": "mm", "shapes": [{"circle": [0, 1, 0.5]}]},
    {"type": "break", "position": ["-1 mm", "0.3 mm"]},
]
# What no template has, each as a change of a small comb.
FEATURES = {
    "rear grid": {"rear": _REAR_GRID, "junction.diodes.0.j0_metal": "2e-11 A/cm2", "junction.shunt": "200 ohm cm2"},
    "rear grid and external resistance": {"rear": _REAR_GRID, "external.series_resistance": "0.1 ohm"},
    "defects": {"defects": _DEFECTS},
    "breakdown": {"junction.breakdown": {"voltage": "5 V"}, "curve.from": "-5 V"},
    "dark": {"light.suns": 0},
    "shadow": {"light.shadow": {"unit": "mm", "shapes": [{"circle": [1, 0, 0.7]}], "transmission": 0.2}},
    "stack": {"junctions": [{"photocurrent": "30 mA/cm2", "diodes": [{"j0": "1e-19 A/cm2"}]}, _LOWER]},
}
MAP_SEEDS = (14, 17, 26)


def names():
    cases = [f"case {path.stem}" for path in sorted(CASES.glob("*.yaml"))]
    others = [*(f"feature {name}" for name in FEATURES), *(f"map {seed}" for seed in MAP_SEEDS)]
    return [*(f"template {name}" for name in templates()), *cases, *others]


def _design(name, folder):
    kind, which = name.split(" ", 1)
    if kind == "map":
        return map_twins(int(which), folder).mapped
    if kind == "feature":
        return case("comb-4mm", _SMALL).replace(FEATURES[which])
    return gridsim.load(templates()[which]) if kind == "template" else case(which)


def _netlist_sums(design, folder):
    """For each kind of element, how many the netlist has and the sum of the logarithms of their values."""
    (folder / "cell.yaml").write_text(design.to_yaml(), encoding="utf-8")
    text = CliRunner().invoke(command_line, ["spice", str(folder / "cell.yaml"), "--unknowns", "300"]).stdout
    sums = {}
    for words in (line.split() for line in text.splitlines() if line[:1] in ("R", "I", "D")):
        value = abs(float(next((word[2:] for word in words if word.startswith("m=")), words[-1])))
        sums[f"netlist.{words[0][0]}.count"] = sums.get(f"netlist.{words[0][0]}.count", 0) + 1
        sums[f"netlist.{words[0][0]}.log"] = sums.get(f"netlist.{words[0][0]}.log", 0.0) + math.log(value)
    return sums


def measure(name):
    """Return each number of the named design by a dotted name. The small designs add their maps and netlists."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gridsim.GridsimWarning)
        design = _design(name, Path(folder))
        result = gridsim.simulate(design)
        numbers = {f"losses.{cause}": watts for cause, watts in result.losses.items()}
        for key, value in result.to_dict().items():
            if key in ("photocurrents", "hot_spot"):
                numbers |= {f"{key}.{index}": item for index, item in enumerate(value)}
            elif isinstance(value, int | float) and key != "seconds":
                numbers[key] = value
        points = np.linspace(0, result.current.size - 1, _CURVE_POINTS).astype(int)
        numbers |= {f"current.{point}": float(result.current[point]) for point in points}
        if name.startswith(("feature", "map")):
            maps = result.maps()
            arrays = {item.name: getattr(maps, item.name) for item in fields(maps) if item.name != "dark_current_keys"}
            numbers |= {f"maps.{key}": float(np.nanmean(np.abs(v))) for key, v in arrays.items() if v is not None}
            numbers |= _netlist_sums(design, Path(folder))
    return numbers


def differences(recorded, measured):
    """Return the relative change of each number. A loss is judged against the power, and a current against Isc."""
    currents = max(abs(value) for key, value in recorded.items() if key.startswith("current."))
    scales = {"losses": recorded["p_ideal"], "current": currents, "p_mp_error": 1, "curve_error": 1, "spill": 1}
    return {
        key: abs(measured.get(key, math.inf) - value) / (scales.get(key.split(".")[0], abs(value)) or 1)
        for key, value in recorded.items()
    }


@click.command()
@click.option("--write", is_flag=True, help="Record today's results.")
@click.option("--tolerance", default=1e-9, help="The relative change that is allowed.")
@click.argument("words", nargs=-1)
def main(write, tolerance, words):
    """Compare with the recorded results; with WORDS, only the designs whose names hold one of them."""
    chosen = [name for name in names() if not words or any(word in name for word in words)]
    measured = dict(zip(chosen, in_parallel(measure, chosen), strict=True))
    recorded = json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else {}
    if write:
        RECORD.write_text(json.dumps(recorded | measured if words else measured, indent=0) + "\n", encoding="utf-8")
        return
    largest = 0.0
    for name, numbers in measured.items():
        key, change = max(differences(recorded[name], numbers).items(), key=lambda item: item[1])
        click.echo(f"{name:32} {change:.1e} {key if change else ''}")
        largest = max(largest, change)
    raise SystemExit(largest > tolerance)


if __name__ == "__main__":
    main()
