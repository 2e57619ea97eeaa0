"""Timing and memory."""

import subprocess
import sys
import time
from typing import NamedTuple

from gridsim.limits import MAX_UNKNOWNS
from gridsim.model import build_model
from gridsim.solver.threads import one_blas_thread
from gridsim.spice.export import discretise_to_size
from validation.reference import case


class Process(NamedTuple):
    output: str
    seconds: float
    peak_bytes: int


# A child's peak memory starts from its parent's, so a small process stands between this one and the child.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print("\\n", time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def python(*arguments):
    """Run Python in a process of its own, for its time from start to end and its peak memory."""
    command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    output, seconds, peak = printed.rsplit(maxsplit=2)
    return Process(output, float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024))


def best_times(functions, repeats):
    """The least time of each function. They take turns, so that a busy spell slows them all alike."""
    times = [[] for _ in functions]
    with one_blas_thread():
        for _ in range(repeats):
            for function, taken in zip(functions, times, strict=True):
                started = time.perf_counter()
                function()
                taken.append(time.perf_counter() - started)
    return [min(taken) for taken in times]


def network_of(name, unknowns):
    return discretise_to_size(build_model(case(name)), unknowns, MAX_UNKNOWNS)[1]
