"""How the time grows when a design or a tolerance asks for more."""

import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import gridsim
from gridsim.base.limits import DEFAULT_TOLERANCE
from validation.benchmark.light import stack_times
from validation.benchmark.real_cells import ROOT, median_timings
from validation.reference import CASES, REAL_CELLS, expected_results
from validation.report import table

_COMB = CASES / "comb-10mm.yaml"
_SHUNT_COUNTS = (100, 1000)
_TIGHT_TOLERANCE = 1e-4
_OFF_CENTRE = {f"light.profile.bands.{band}.profile.center": ["0.4 mm", "0.25 mm"] for band in range(3)}
_SMALL_SPOT = {"power": "1 mW", "profile": {"type": "top-hat", "diameter": "50 um", "center": ["1.2 mm", "0.7 mm"]}}


def _timings(path, *changes):
    """Return the `Timing` of a design with each set of changes."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{index}.yaml" for index in range(len(changes))]
        for own, change in zip(paths, changes, strict=True):
            own.write_text(gridsim.load(path, change).to_yaml(), encoding="utf-8")
        return median_timings(*((own, ROOT, DEFAULT_TOLERANCE) for own in paths))


def _solve_row(name, less, more):
    return name, less.seconds_text, more.seconds_text, f"{more.seconds / less.seconds:.2f}"


def _row(name, less, more):
    return name, f"{less:.2f}", f"{more:.2f}", f"{more / less:.2f}"


def _shunts(name, path, resistance):
    """The shunts lie at random, and the smaller set is a part of the larger one."""
    few, many = _SHUNT_COUNTS
    points = np.random.default_rng(0).uniform(-0.45, 0.45, (many, 2)) * gridsim.load(path).cell.size
    shunts = [
        {"type": "shunt", "resistance": resistance, "position": [f"{1e3 * value:.3f} mm" for value in point]}
        for point in points
    ]
    timings = _timings(path, {"defects": shunts[:few]}, {"defects": shunts})
    return _solve_row(f"{name}: from {few:,} to {many:,} point shunts of {resistance}", *timings)


def _stack():
    three, one = stack_times(_OFF_CENTRE, repeats=3)
    return _row("Spot off centre: from the top junction to all three", one, three)


def _tolerances():
    rows, ratios = [], []
    for name in (name for name in expected_results(REAL_CELLS) if not name.startswith("wafer")):
        path = REAL_CELLS / f"{name}.yaml"
        default, tight = median_timings((path, ROOT, DEFAULT_TOLERANCE), (path, ROOT, _TIGHT_TOLERANCE))
        rows.append((*_solve_row(name, default, tight), f"{tight.unknowns:,}"))
        ratios.append(tight.seconds / default.seconds)
    rows.append(("Geometric mean", "", "", f"{geometric_mean(ratios):.2f}", ""))
    tight = f"{_TIGHT_TOLERANCE:.0e}"
    return table(("Design", "Default tolerance, s", f"Tolerance {tight}, s", "Ratio", f"Unknowns at {tight}"), rows)


def _small_spot():
    (timing,) = _timings(_COMB, {"light": _SMALL_SPOT})
    outcome = "converges" if timing.converged else "does not converge"
    return (
        f"Under a top-hat spot of {_SMALL_SPOT['profile']['diameter']} and {_SMALL_SPOT['power']}, the 10 mm comb "
        f"{outcome}. It takes {timing.seconds:.2f} s and {timing.unknowns:,} unknowns."
    )


def run():
    rows = [_shunts("10 mm comb", _COMB, "2 kohm"), _stack()]
    changes = table(("Change", "Before, s", "After, s", "Ratio"), rows)
    return "\n\n".join([changes, _tolerances(), _small_spot()])
