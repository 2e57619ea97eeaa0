"""ngspice and Newton's method with a direct solver, on the very same network and voltages."""

from dataclasses import replace
from statistics import median

import click
import numpy as np

from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import KLU, run_ngspice
from validation.benchmark.floor import floor_solve
from validation.benchmark.measure import best_times
from validation.ngspice_builds import ngspice_builds
from validation.reference import case
from validation.report import table
from validation.studies.spice import export_design

# Each size of network, with the number of runs whose median counts.
SIZES = {2_000: 5, 10_000: 5, 15_000: 5, 100_000: 1}
# On the largest network the direct solver alone would take longer than all the rest.
_LARGEST_DIRECT_SOLVE = 15_000
_NEEDS_KLU = "ngspice's older Sparse solver is many times slower, so its time would flatter gridsim"


def build_with_klu():
    for build in ngspice_builds():
        if build.has_klu:
            return build
    raise click.ClickException(f"no ngspice with KLU was found; run .ci/unpack-ngspice. {_NEEDS_KLU}")


def _median_check(exported, build, repeats):
    """Return a comparison with ngspice that holds the median time of each program."""
    checks = []
    for _ in range(repeats):
        spice = run_ngspice(exported.netlist(), timeout=3600, build=build)
        if spice.solver != KLU:
            raise click.ClickException(f"{build.program} did not use KLU. {_NEEDS_KLU}")
        checks.append(compare(exported, spice))
    if not all(check.passed for check in checks):
        raise click.ClickException("gridsim and ngspice disagree, so their times cannot be compared")
    return replace(
        checks[0],
        seconds=median(check.seconds for check in checks),
        spice_seconds=median(check.spice_seconds for check in checks),
    )


def _direct_solve(exported):
    """Return the time [s] and the currents [A] of Newton's method with SuperLU."""
    currents = []

    def newton():
        solver = NetworkSolver(exported.circuit.network, 1e-6, "direct")
        currents.extend(solver.solve(voltage).current for voltage in exported.voltages)

    return best_times([newton], 1)[0], currents


def _row(build, unknowns, repeats):
    exported = export_design(case("fractal-10mm"), unknowns)
    network = exported.circuit.network
    check = _median_check(exported, build, repeats)
    (floor,) = best_times([floor_solve(network)], 5)
    direct, deviation = "not run", check.max_deviation
    if unknowns <= _LARGEST_DIRECT_SOLVE:
        seconds, currents = _direct_solve(exported)
        direct = f"{seconds:.2f}"
        deviation = max(deviation, np.abs(check.current - currents).max() / exported.current_scale)
    return (
        f"{network.unknowns:,}",
        f"{check.seconds:.3f}",
        f"{check.spice_seconds:.2f}",
        f"{check.spice_seconds / check.seconds:,.0f}",
        direct,
        f"{floor:.3f}",
        f"{deviation:.0e}",
    )


def run():
    build = build_with_klu()
    header = (
        "Unknowns",
        "gridsim, s",
        f"ngspice {build.version} with KLU, s",
        "ngspice / gridsim",
        "Newton with SuperLU, s",
        "Floor, s",
        "Largest difference / Isc",
    )
    return table(header, [_row(build, unknowns, repeats) for unknowns, repeats in SIZES.items()])
