"""A cell and its mount, solved together."""

from gridsim.design.templates import templates
from validation.benchmark.measure import RUN_COLUMNS, whole_run
from validation.report import table

_VOIDS = "mount.layers.1.voids"
_CASES = {
    "No voids": f"{_VOIDS}=null",
    "2 x 2 voids": f"{_VOIDS}={{type: array, count: [2, 2], fraction: 0.2}}",
    "200 random voids": f"{_VOIDS}={{type: random, count: 200, fraction: 0.2}}",
}


def run():
    rows = [(name, *whole_run(templates()["voids"], "--set", change)) for name, change in _CASES.items()]
    return table(("Case", *RUN_COLUMNS), rows)
