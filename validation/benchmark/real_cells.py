"""Cells of full size and with little symmetry, and optionally another revision of gridsim on the same cells."""

import json
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click

from gridsim.base.limits import DEFAULT_TOLERANCE
from validation.benchmark.measure import python
from validation.reference import CASES, REAL_CELLS, expected_results
from validation.report import table

ROOT = Path(__file__).resolve().parents[2]
_SCRIPT = Path(__file__).with_name("timed_solve.py")
_REPEATS = 3
# A solve that takes longer than this [s] is not repeated.
_LONG_SOLVE = 5.0


class Timing(NamedTuple):
    seconds: float
    unknowns: int
    p_mp: float
    p_mp_error: float
    converged: bool
    peak_bytes: int

    @property
    def seconds_text(self):
        return f"{self.seconds:.2f}{'' if self.converged else ' (not converged)'}"


def _time_once(path, source, tolerance):
    process = python(_SCRIPT, source, path, tolerance)
    return Timing(**json.loads(process.output), peak_bytes=process.peak_bytes)


def median_timings(*solves):
    """Return the median `Timing` of each solve, which is a design's path, a folder with gridsim and a tolerance.

    Each run has a fresh process. The solves take turns, so that a busy spell slows them all alike.
    """
    timings = [[] for _ in solves]
    for _ in range(_REPEATS):
        for solve, own in zip(solves, timings, strict=True):
            if not own or own[0].seconds <= _LONG_SOLVE:
                own.append(_time_once(*solve))
    return [sorted(own)[len(own) // 2] for own in timings]


@contextmanager
def extracted(revision):
    """Yield a temporary folder with the files of a git revision."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", "--end-of-options", revision], capture_output=True)
    if archive.returncode:
        raise click.ClickException(f"git cannot extract {revision}: {archive.stderr.decode().strip()}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def _time_folder(folder, *sources):
    """Return, for each design of a folder, its `Timing` with each source of gridsim."""
    return {
        name: median_timings(*((folder / f"{name}.yaml", source, DEFAULT_TOLERANCE) for source in sources))
        for name in expected_results(folder)
    }


def comparison(timings, revision):
    rows, speeds, memories = [], [], []
    for name, (ours, other) in timings.items():
        speeds.append(other.seconds / ours.seconds)
        memories.append(other.peak_bytes / ours.peak_bytes)
        times = ours.seconds_text, other.seconds_text, f"{speeds[-1]:.2f}"
        megabytes = f"{ours.peak_bytes / 1e6:.0f}", f"{other.peak_bytes / 1e6:.0f}", f"{memories[-1]:.2f}"
        rows.append((name, *times, *megabytes, f"{ours.unknowns:,}", f"{other.unknowns:,}"))
    means = (f"{geometric_mean(ratios):.2f}" for ratios in (speeds, memories))
    rows.append(("Geometric mean", "", "", next(means), "", "", next(means), "", ""))
    ratio = f"{revision} / now"
    return table(("Design", "Seconds now", revision, ratio, "MB now", revision, ratio, "Unknowns now", revision), rows)


def _row(name, timing, expected):
    return (
        name,
        f"{timing.unknowns:,}",
        timing.seconds_text,
        f"{timing.peak_bytes / 1e6:.0f}",
        f"{100 * (timing.p_mp / expected['p_mp'] - 1):+.3f}",
        f"{100 * timing.p_mp_error:.3f}",
        f"{100 * expected['p_mp_error']:.3f}",
    )


def run(beside=None):
    if beside is None:
        timings = _time_folder(REAL_CELLS, ROOT)
    else:
        with extracted(beside) as other:
            timings = _time_folder(REAL_CELLS, ROOT, other)
            print(f"\nThe real cells\n{comparison(timings, beside)}", flush=True)
            print(f"\nThe reference cases\n{comparison(_time_folder(CASES, ROOT, other), beside)}", flush=True)
    header = (
        "Design",
        "Unknowns",
        "`seconds`",
        "Peak memory, MB",
        "`p_mp` from the reference, %",
        "`p_mp_error`, %",
        "The reference's own error, %",
    )
    expected = expected_results(REAL_CELLS)
    return table(header, [_row(name, own[0], expected[name]) for name, own in timings.items()])
