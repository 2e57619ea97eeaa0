"""A large module and a large receiver."""

import tempfile
from pathlib import Path

from validation.benchmark.measure import RUN_COLUMNS, whole_run
from validation.modules import large_module
from validation.receivers import large_receiver
from validation.report import table


def run():
    designs = {
        "100 stripes, a shadow and ten shunts": large_module(),
        "6 x 6 cells, the spot in the centre": large_receiver((0, 0)),
        "6 x 6 cells, the spot off centre": large_receiver((2, 1)),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, design in designs.items():
            (path := Path(folder) / "design.yaml").write_text(design.to_yaml(), encoding="utf-8")
            rows.append((name, *whole_run(path)))
    return table(("Design", *RUN_COLUMNS), rows)
