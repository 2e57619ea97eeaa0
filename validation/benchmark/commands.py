"""`gridsim run` on the reference cases, as a user runs it."""

import json
import statistics

from validation.benchmark.measure import median_run
from validation.reference import CASES, expected_results
from validation.report import table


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
        f"`gridsim --help` takes {median_run('--help').seconds:.2f} s."
    )
