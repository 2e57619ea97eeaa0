"""Time and memory against the size of the network."""

import json
import sys
import time

from gridsim.base.threads import one_blas_thread
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.export.spice import with_unknowns
from validation.benchmark.floor import ACCURACY, floor_solve
from validation.benchmark.measure import best_times, network_of, python
from validation.reference import case
from validation.report import table

_SIZES = (200_000, 600_000, 2_000_000)
_CASE = "fractal-10mm"


def _solve(unknowns):
    family, level = with_unknowns(mesh_family(case(_CASE)), unknowns)
    with one_blas_thread():
        started = time.perf_counter()
        network = family.discretise(level)[1]
        assembled = time.perf_counter()
        NetworkSolver(network, ACCURACY).curve()
    return {"unknowns": network.unknowns, "assembly": assembled - started, "curve": time.perf_counter() - assembled}


def run():
    at_rest = python("-m", __name__, 100).peak_bytes
    processes = [[python("-m", __name__, size) for size in _SIZES] for _ in range(3)]
    rows, first = [], None
    for size, runs in zip(_SIZES, zip(*processes, strict=True), strict=True):
        best = min((json.loads(run.output) for run in runs), key=lambda run: run["assembly"] + run["curve"])
        total, peak = best["assembly"] + best["curve"], max(run.peak_bytes for run in runs)
        first = first or total
        (floor,) = best_times([floor_solve(network_of(_CASE, size))], 2)
        rows.append(
            (
                f"{best['unknowns']:,}",
                f"{best['assembly']:.2f}",
                f"{best['curve']:.2f}",
                f"{best['curve'] / floor:.2f}",
                f"{total / first:.1f}",
                round(peak / 1e6),
                round((peak - at_rest) / best["unknowns"]),
            )
        )
    header = (
        "Unknowns",
        "Mesh and assembly, s",
        "Whole curve, s",
        "Curve / floor",
        "Growth of both",
        "Peak memory, MB",
    )
    return (
        f"{table((*header, 'Bytes an unknown'), rows)}\n\n"
        f"The bytes leave out the {at_rest / 1e6:.0f} MB that Python and the libraries take for the smallest network."
    )


if __name__ == "__main__":
    print(json.dumps(_solve(int(sys.argv[1]))))
