"""Timing and memory."""

import json
import subprocess
import sys
import time
from typing import NamedTuple

from gridsim.base.threads import one_blas_thread
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.export.spice import discretise_to_size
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
    output, _, figures = printed.rstrip().rpartition("\n")
    seconds, peak = figures.split()
    return Process(output, float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024))


RUN_COLUMNS = ("Unknowns", "`p_mp_error`, %", "`seconds`", "Whole command, s", "Peak memory, MB")


def median_run(*arguments):
    """The middle one of three runs of a gridsim command."""
    return sorted((python("-m", "gridsim", *arguments) for _ in range(3)), key=lambda run: run.seconds)[1]


def whole_run(*arguments):
    """The `RUN_COLUMNS` of `gridsim run`."""
    run = median_run("run", "--json", *arguments)
    result = json.loads(run.output)
    times = f"{result['seconds']:.2f}", f"{run.seconds:.2f}"
    return f"{result['unknowns']:,}", f"{100 * result['p_mp_error']:.3f}", *times, f"{run.peak_bytes / 1e6:.0f}"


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
    return discretise_to_size(mesh_family(case(name)), unknowns)[1]
