"""`gridsim sweep` on the 4 mm comb."""

import json
import tempfile
from functools import partial
from pathlib import Path

from gridsim.base.limits import Options
from gridsim.simulation.adapt.reuse import Reuse
from gridsim.simulation.api import solve_design
from validation.benchmark.measure import best_times, python
from validation.reference import CASES, case
from validation.report import table


def _sweep(widths, workers, repeats):
    values = {"pattern.fingers": {"from": 10, "to": 48, "steps": 20}}
    values["pattern.finger_width"] = {"from": "4 um", "to": "13 um", "steps": widths}
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name) / "sweep.yaml").write_text(
            json.dumps({"design": str(CASES / "comb-4mm.yaml"), "sweep": values})
        )
        command = "-m", "gridsim", "sweep", path, "--workers", workers, "--out"
        return min((python(*command, Path(name) / str(turn)) for turn in range(repeats)), key=lambda run: run.seconds)


def _reuse(name):
    designs = [case(name, {"emitter.sheet_resistance": f"{ohms} ohm/sq"}) for ohms in (30, 35, 40, 45)]
    reuse = Reuse.of(designs[0], Options())

    def solve(designs, reuse):
        for design in designs:
            solve_design(design, Options(), reuse=reuse)

    fresh, reused = best_times([partial(solve, designs[1:], each) for each in (None, reuse)], repeats=3)
    return f"{100 * (1 - reused / fresh):.0f} %"


def run():
    runs = {
        (20 * widths, workers): _sweep(widths, workers, repeats)
        for widths, workers, repeats in ((10, 1, 3), (10, 2, 3), (100, 2, 1))
    }
    rows = [
        (f"{points:,}", workers, f"{run.seconds:.1f}", f"{run.peak_bytes / 1e6:.0f}")
        for (points, workers), run in runs.items()
    ]
    return (
        f"{table(('Points', 'Workers', 'Whole command, s', 'Largest process, MB'), rows)}\n\n"
        f"Two workers are {runs[200, 1].seconds / runs[200, 2].seconds:.2f} times as fast as one. Reusing the mesh and "
        f"the basis saves {_reuse('fractal-10mm')} of a point's time on the 10 mm fractal, and "
        f"{_reuse('comb-4mm')} on the 4 mm comb."
    )
