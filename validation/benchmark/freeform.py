"""The free-form grid against tuned patterns and against a release, and the silver that tapers save on a wafer."""

import json
import tempfile
import time
import warnings
from pathlib import Path

import gridsim
from validation.benchmark.measure import python
from validation.benchmark.real_cells import ROOT, extracted
from validation.economy import topcon
from validation.reference import case
from validation.report import table

RELEASE = "a447b59"

_SCRIPT = Path(__file__).with_name("timed_search.py")
_RULES = {"rules": {"min_width": "10 um", "min_gap": "30 um", "max_coverage": "8 %"}}
_RIVALS = ("comb", "square", "mesh", "fractal")
_LIGHTS = {
    "Even light": {},
    "A spot off centre": {"light.profile": {"type": "gaussian", "sigma": "5 mm", "center": ["3 mm", "2 mm"]}},
}


def _against_patterns():
    rows, remarks = [], []
    for name, changes in _LIGHTS.items():
        design = case("fractal-20mm", {"rules.min_width": "10 um", **changes})
        with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
            tuned, free = gridsim.optimize(design, patterns=_RIVALS), gridsim.optimize(design, free_form=True)
        remarks += [f"{name}: {text.partition('; raise')[0]}." for text in (*tuned.warnings, *free.warnings)]
        powers = (f"{tuned.candidates[rival]:.3f}" for rival in _RIVALS)
        starts = (f"{free.candidates[f'free-form, from a {start}']:.3f}" for start in ("pattern", "lattice", "fan"))
        rows.append(
            (
                name,
                *powers,
                *starts,
                f"{free.ceiling:.3f}",
                f"{100 * (free.p_mp / tuned.p_mp - 1):.1f}",
                f"{free.seconds:.0f}",
            )
        )
    header = (
        "Watts",
        *_RIVALS,
        "From the pattern",
        "From a lattice",
        "From a fan",
        "Ceiling",
        "Gain of the best, %",
        "Its seconds",
    )
    return "\n\n".join([table(header, rows), *remarks])


def _against_revision(revision):
    with tempfile.TemporaryDirectory() as folder, extracted(revision) as other:
        (path := Path(folder) / "cell.yaml").write_text(case("fractal-20mm", _RULES).to_yaml(), encoding="utf-8")
        runs = {
            name: json.loads(python(_SCRIPT, tree, path).output) for name, tree in (("Now", ROOT), (revision, other))
        }
    rows = []
    for name, own in runs.items():
        # Both layouts are judged by one solver, ten times more accurately than by their searches.
        result = gridsim.simulate(gridsim.Design.from_dict(own["design"]), tolerance=1e-4)
        figures = f"{own['p_mp']:.4f}", f"{result.p_mp:.4f}", f"{100 * result.coverage:.2f}"
        times = f"{own['seconds']:.0f}", f"{own['seconds'] / runs[revision]['seconds']:.3f}", f"{own['silence']:.1f}"
        rows.append((name, *figures, *times))
    header = "Within the rules", "Watts", "Watts to 0.01 %", "Metal, %", "CPU seconds", "Ratio", "Longest silence, s"
    return table(header, rows)


def _silver():
    def timed(design, **options):
        started = time.process_time()
        return gridsim.optimize(design, **options), f"{time.process_time() - started:.0f}"

    plain, plain_seconds = timed(topcon())
    lean, lean_seconds = timed(plain.design, objective="metal", tapers=True)
    # The pads cannot shrink if the smallest one is as large as they are.
    pads = plain.design.to_dict()["pads"]
    fixed_pads = plain.design.replace({"optimize.min_pad": [pads["length"], pads["width"]]})
    tapered, tapered_seconds = timed(fixed_pads, objective="metal", tapers=True)
    results = {
        "The template": (gridsim.simulate(topcon()), ""),
        "The plain grid with the most power": (plain.result, plain_seconds),
        "Its power with tapers": (tapered.result, tapered_seconds),
        "Its power with tapers and smaller pads": (lean.result, lean_seconds),
    }
    rows = [
        (
            name,
            f"{result.p_mp:.4f}",
            *(f"{1e6 * mass:.1f}" for mass in (result.front_metal_mass, result.rear_metal_mass, result.metal_mass)),
            f"{100 * (1 - result.metal_mass / plain.result.metal_mass):z.1f}",
            seconds,
        )
        for name, (result, seconds) in results.items()
    ]
    return table(("`topcon`", "Watts", "Front, mg", "Rear, mg", "Silver, mg", "Saved, %", "CPU seconds"), rows)


def run(beside=None):
    return "\n\n".join([_against_patterns(), _against_revision(beside or RELEASE), _silver()])
