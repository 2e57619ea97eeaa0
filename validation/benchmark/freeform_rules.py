"""The free-form grid under process rules, against a release."""

import json
import tempfile
from pathlib import Path

import gridsim
from validation.benchmark.measure import python
from validation.benchmark.real_cells import ROOT, extracted
from validation.reference import case
from validation.report import table

RELEASE = "a447b59"

_SCRIPT = Path(__file__).with_name("timed_search.py")
_RULES = {"rules": {"min_width": "10 um", "min_gap": "30 um", "max_coverage": "8 %"}}


def run(beside=None):
    revision = beside or RELEASE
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
