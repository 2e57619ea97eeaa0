"""The whole curve against the least that any multigrid solver could spend."""

import pyamg

from gridsim.circuit.solver.solve import NetworkSolver
from validation.benchmark.measure import best_times, network_of
from validation.report import table

ACCURACY = 1e-4  # that of a run at the default tolerance
_NETWORKS = (
    ("fractal-10mm", 100_000),
    ("fractal-10mm", 500_000),
    ("fractal-20mm", 100_000),
    ("comb-10mm", 100_000),
    ("comb-15mm", 100_000),
    ("comb-7mm-spot", 100_000),
    ("square-10mm", 100_000),
    ("square-20mm", 200_000),
    ("wafer-156mm", 100_000),
)


def floor_solve(network):
    """A function that sets up pyamg, and solves once with the Jacobian at maximum power."""
    solver = NetworkSolver(network, ACCURACY)
    curve, equations = solver.curve(), solver.equations
    solver.solve(curve.near_mp, thorough=True)
    response = equations.respond(equations.branch_voltages(solver.unknowns(), curve.near_mp))
    jacobian, sources = equations.jacobian(response.conductance), -(equations.to_nodes @ response.current)

    def solve():
        hierarchy = pyamg.ruge_stuben_solver(
            jacobian,
            # Quadratic elements have positive couplings, and with those counted as strong the solve fails.
            strength=("classical", {"theta": 0.25, "norm": "min"}),
            CF=("RS", {"second_pass": True}),
            presmoother=("gauss_seidel", {"sweep": "forward"}),
            postsmoother=("gauss_seidel", {"sweep": "backward"}),
        )
        if hierarchy.solve(sources, tol=1e-6, accel="cg", return_info=True)[1]:
            raise RuntimeError("conjugate gradients did not converge")

    return solve


def _row(name, unknowns):
    network = network_of(name, unknowns)
    ours, floor = best_times([lambda: NetworkSolver(network, ACCURACY).curve(), floor_solve(network)], repeats=5)
    solver = NetworkSolver(network, ACCURACY)
    points = len(solver.curve().interpolant.points)
    return (
        name,
        f"{network.unknowns:,}",
        points,
        solver.solver.cycles,
        f"{ours:.2f}",
        f"{floor:.2f}",
        f"{ours / floor:.2f}",
    )


def run():
    header = ("Case", "Unknowns", "Points", "Cycles", "Whole curve, s", "Floor, s", "Ratio")
    return table(header, [_row(*network) for network in _NETWORKS])
