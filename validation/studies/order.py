"""The order of convergence."""

import numpy as np

from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.mesh_family import mesh_family
from validation import reference
from validation.report import save_figure, table

LEVELS = (1, 2, 4, 8, 16)


def problems():
    small_pad = {"pattern": {"type": "mesh", "fingers": 4, "finger_width": "40 um", "frame": "100 um"}, "light.suns": 5}
    return {
        "4 mm comb": mesh_family(reference.case("comb-4mm")),
        "7 mm comb under a spot": mesh_family(reference.case("comb-7mm-spot")),
        "Mesh with 100 um pads, corners resolved": mesh_family(
            reference.case("comb-10mm", small_pad)
        ).with_resolved_corners(),
    }


def relative_steps(family, levels):
    """How much the power changes with each halving of the mesh."""
    powers = np.array([NetworkSolver(family.discretise(level)[1], 1e-6).curve().p_mp for level in levels])
    return np.abs(np.diff(powers)) / powers[-1]


def run():
    steps = {name: relative_steps(family, LEVELS) for name, family in problems().items()}

    def draw(figure):
        axes = figure.subplots()
        for name, values in steps.items():
            axes.loglog(LEVELS[1:], values, "o-", label=name)
        axes.loglog(LEVELS[1:], 2e-3 / np.square(LEVELS[1:]), "k--", linewidth=0.8, label="second order")
        axes.set(xlabel="Mesh level", ylabel="Relative change of p_mp from half the level")
        axes.set_xticks(LEVELS[1:], LEVELS[1:])
        axes.minorticks_off()
        axes.legend(frameon=False)
        axes.grid()

    rows = [(name, *(f"{order:.2f}" for order in np.log2(s[:-1] / s[1:]))) for name, s in steps.items()]
    header = ("Design", *(f"Order at level {level}" for level in LEVELS[2:]))
    return f"{table(header, rows)}\n\n![Convergence]({save_figure('order.png', draw)})"
