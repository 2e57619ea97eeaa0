"""`gridsim run` on the reference cases, as a user runs it."""

import json
import statistics

from gridsim.design.templates import templates
from validation.benchmark.measure import median_run, python
from validation.reference import CASES, expected_results
from validation.report import table

_LIBRARIES = "numpy, scipy.sparse.linalg, shapely, pydantic, yaml, click"


def _beside_the_imports():
    """The two take turns, so that a busy spell slows both alike."""
    commands = ("-m", "gridsim", "run", templates()["comb"]), ("-c", f"import {_LIBRARIES}")
    turns = [[python(*command).seconds for command in commands] for _ in range(7)]
    whole, imports = map(statistics.median, zip(*turns, strict=True))
    return f"The `comb` template takes {whole:.2f} s, or {whole / imports:.1f} times as long as `import {_LIBRARIES}`."


def run():
    rows, seconds = [], []
    for name in expected_results():
        process = median_run("run", CASES / f"{name}.yaml", "--json")
        result = json.loads(process.output)
        seconds.append(result["seconds"])
        megabytes = round(process.peak_bytes / 1e6)
        rows.append((name, f"{result['unknowns']:,}", f"{result['seconds']:.2f}", f"{process.seconds:.2f}", megabytes))
    return (
        f"{table(('Case', 'Unknowns', '`seconds`', 'Whole command, s', 'Peak memory, MB'), rows)}\n\n"
        f"`seconds` has a median of {statistics.median(seconds):.2f} and a maximum of {max(seconds):.2f}. "
        f"`gridsim --help` takes {median_run('--help').seconds:.2f} s.\n{_beside_the_imports()}"
    )
