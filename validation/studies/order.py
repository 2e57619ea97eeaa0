"""The order of convergence."""

import numpy as np

from gridsim.simulation.adapt.mesh_family import mesh_family
from validation import reference
from validation.fine_reference import network_power
from validation.report import save_figure, table

LEVELS = (1, 2, 3, 4, 5)


def problems():
    """Return two designs whose solutions are smooth, and two with singular corners."""
    sheet = reference.square_sheet(("left", "right")).replace(
        {"emitter.sheet_resistance": "100 ohm/sq", "light.suns": 20}
    )
    spot = {"type": "gaussian", "sigma": "0.3 mm", "center": ["0.1 mm", "0.15 mm"]}
    block = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-0.55, -0.5, -0.1, 0]}]}
    return {
        "Sheet between two contacts": mesh_family(sheet),
        "The same under a spot": mesh_family(sheet.replace({"light.profile": spot})),
        "Sheet around a contact's corner": mesh_family(sheet.replace({"pattern": block, "pads": block})),
        "4 mm comb": mesh_family(reference.case("comb-4mm")),
    }


def relative_steps(family, levels):
    """Return how much the power changes with each halving of the elements."""
    powers = np.array([network_power(family, level, accuracy=1e-8) for level in levels])
    return np.abs(np.diff(powers)) / powers[-1]


def run():
    steps = {name: relative_steps(family, LEVELS) for name, family in problems().items()}

    def draw(figure):
        axes = figure.subplots()
        for name, values in steps.items():
            axes.semilogy(LEVELS[1:], values, "o-", label=name)
        halvings = np.arange(len(LEVELS) - 1)
        axes.semilogy(LEVELS[1:], 1e-5 / 16.0**halvings, "k--", linewidth=0.8, label="fourth order")
        axes.set(xlabel="Mesh level", ylabel="Relative change of p_mp from the level before")
        axes.set_xticks(LEVELS[1:], LEVELS[1:])
        axes.minorticks_off()
        axes.legend(frameon=False)
        axes.grid()

    rows = [(name, *(f"{order:.2f}" for order in np.log2(s[:-1] / s[1:]))) for name, s in steps.items()]
    header = ("Design", *(f"Order at level {level}" for level in LEVELS[2:]))
    return f"{table(header, rows)}\n\n![Convergence]({save_figure('order.png', draw)})"
