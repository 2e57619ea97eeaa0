"""ngspice and Newton's method with a direct solver, on the very same network and voltages."""

import numpy as np

from gridsim.solver.solve import NetworkSolver
from gridsim.spice.check import compare
from gridsim.spice.ngspice import ngspice_version, run_ngspice
from validation.benchmark.floor import floor_solve
from validation.benchmark.measure import best_times
from validation.reference import case
from validation.report import table
from validation.studies.spice import export_design


def _row(unknowns):
    exported = export_design(case("fractal-10mm"), unknowns)
    network = exported.circuit.network
    spice = run_ngspice(exported.netlist(), timeout=3600)
    check = sorted((compare(exported, spice) for _ in range(5)), key=lambda check: check.seconds)[2]
    currents = []

    def newton():
        solver = NetworkSolver(network, 1e-6, "direct")
        currents.extend(solver.solve(voltage).current for voltage in exported.voltages)

    (direct,), (floor,) = best_times([newton], 1), best_times([floor_solve(network)], 5)
    from_direct = np.abs(check.current - currents).max() / exported.current_scale
    return (
        f"{network.unknowns:,}",
        f"{check.seconds:.3f}",
        f"{spice.seconds:.1f}",
        f"{spice.seconds / check.seconds:,.0f}",
        f"{direct:.2f}",
        f"{floor:.3f}",
        f"{max(check.max_deviation, from_direct):.0e}",
    )


def run():
    header = (
        "Unknowns",
        "gridsim, s",
        f"ngspice {ngspice_version()}, s",
        "ngspice / gridsim",
        "Newton with SuperLU, s",
        "Floor, s",
        "Largest difference / Isc",
    )
    return table(header, [_row(unknowns) for unknowns in (2_000, 10_000, 15_000)])
