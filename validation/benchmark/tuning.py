"""`optimize` on a production wafer, and the free-form grid under process rules."""

import json
import tempfile
from pathlib import Path

import gridsim
from validation.benchmark.measure import python
from validation.benchmark.real_cells import ROOT, extracted
from validation.economy import topcon
from validation.reference import case
from validation.report import table

_SCRIPT = Path(__file__).with_name("timed_search.py")
_RULES = {"rules": {"min_width": "10 um", "min_gap": "30 um", "max_coverage": "8 %"}}
_HEADER = "Search", "Watts", "Metal, %", "CPU seconds", "Longest silence, s"


def _row(source, name, design, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "cell.yaml").write_text(design.to_yaml(), encoding="utf-8")
        run = json.loads(python(_SCRIPT, source, path, json.dumps(options)).output)
    # The layout of any revision is judged by today's solver.
    result = gridsim.simulate(gridsim.Design.from_dict(run["design"]))
    return name, f"{result.p_mp:.4f}", f"{100 * result.coverage:.2f}", f"{run['seconds']:.1f}", f"{run['silence']:.1f}"


def _table(source):
    wafer = _row(source, "`topcon`", topcon())
    free_form = _row(source, "The free-form grid within the rules", case("fractal-20mm", _RULES), free_form=True)
    return table(_HEADER, [wafer, free_form])


def run(beside=None):
    if beside:
        with extracted(beside) as other:
            print(f"\n{beside}\n{_table(other)}", flush=True)
    return _table(ROOT)
