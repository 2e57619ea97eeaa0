"""What a measured curve and luminescent coupling cost."""

import tempfile
from functools import partial
from pathlib import Path

import gridsim
from gridsim.cell.junctions.measured import _local_curve
from validation.benchmark.measure import best_times
from validation.laws import coupled_tandem, diode_and_curve
from validation.report import table


def _simulate(design):
    # A first run reads and smooths the file, so every repeat must do so too.
    _local_curve.cache_clear()
    gridsim.simulate(design)


def _row(name, plain, other, repeats):
    without, with_law = best_times([partial(_simulate, design) for design in (plain, other)], repeats)
    return name, f"{with_law:.3f}", f"{without:.3f}", f"{with_law / without:.1f}"


def run(repeats=7):
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            _row(f"A curve against its diodes, {count} fingers", *pair, repeats)
            for count in (3, 22)
            for pair in [diode_and_curve(Path(folder), changes={"pattern.fingers": count})]
        ]
    uncoupled = coupled_tandem({"junctions.1.coupling_j0": None})
    rows.append(_row("`tandem-coupled` against the same without coupling", uncoupled, coupled_tandem(), repeats))
    return table(("Comparison", "With the law, s", "Without it, s", "Ratio"), rows)
