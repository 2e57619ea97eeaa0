"""A year and a thousand samples of the `topcon` template, beside one run of it."""

import json
import tempfile
from pathlib import Path

import gridsim
from gridsim.design.templates import templates
from validation.benchmark.measure import best_times, python
from validation.field import GREENSBORO
from validation.report import table

_BREAKS = [{"type": "random-breaks", "density": "0.2 /cm2"}]


def _samples(count):
    with tempfile.TemporaryDirectory() as name:
        keys = {"design": str(templates()["topcon"]), "random": {"count": count}}
        (path := Path(name) / "sweep.yaml").write_text(json.dumps(keys))
        breaks = f"defects={json.dumps(_BREAKS)}"
        return python("-m", "gridsim", "sweep", path, "--set", breaks, "--out", Path(name) / "out").seconds


def run():
    def fresh(step):
        """A new lifetime each time keeps an earlier run's cross-sections from being used again."""
        return lambda: step(gridsim.load(templates()["topcon"], {"base.lifetime": f"{next(lifetimes)} us"}))

    lifetimes = iter(range(5000, 6000))
    steps = gridsim.simulate, lambda design: gridsim.energy(design, GREENSBORO)
    one, year = best_times([fresh(step) for step in steps], repeats=3)
    rows = {"One run": one, "A year of TMY3 weather": year}
    rows["`sweep` of 1,000 samples with 0.2 breaks per cm2, on two cores"] = _samples(1000)
    return table(("Task", "Seconds", "Runs"), [(name, f"{own:.3g}", f"{own / one:.3g}") for name, own in rows.items()])
