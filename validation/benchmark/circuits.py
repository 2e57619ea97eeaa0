"""Thirty frequencies and a compact model, each beside one run of the same template."""

from itertools import count

import gridsim
from gridsim.design.templates import templates
from validation.benchmark.measure import best_times
from validation.report import table

_TEMPLATES = ("comb", "topcon", "module", "multijunction")


def _row(name):
    plain, nudges = gridsim.load(templates()[name]), count(1)
    charged = plain.replace({".".join(map(str, (*key, "capacitance"))): "50 nF/cm2" for key, _ in plain.subcells})

    def fresh(step, design):
        """A new temperature each time keeps an earlier run's cross-sections from being used again."""
        return lambda: step(design.replace({"cell.temperature": f"{design.cell.temperature + next(nudges) / 1e3} K"}))

    steps = (
        fresh(gridsim.simulate, plain),
        fresh(lambda design: gridsim.measure(design, "impedance"), charged),
        fresh(gridsim.compact_model, plain),
    )
    one, *others = best_times(steps, repeats=3)
    return f"`{name}`", f"{one:.2f}", *(f"{seconds / one:.1f}" for seconds in others)


def run():
    return table(("Template", "One run, s", "30 frequencies, runs", "A compact model, runs"), map(_row, _TEMPLATES))
