"""The optimiser against full sweeps: the cheapest finger count of a wafer, and the best stripe of a module."""

import gridsim
from gridsim.design.templates import templates
from validation.economy import PRICES, best_stripe_count, topcon
from validation.report import table

_FINGERS, _STRIPES = range(30, 66), range(8, 31)


def _fingers():
    design = topcon({"prices": PRICES, "optimize.vary": {"pattern.fingers": None}})
    optimum = gridsim.optimize(design, objective="cost")
    costs = gridsim.sweep(design, {"pattern.fingers": _FINGERS}).set_index("pattern.fingers").cost_per_watt
    second = f"{costs.nsmallest(2).index[1]}, by {100 * (costs.nsmallest(2).iloc[1] / costs.min() - 1):.4f} %"
    name = f"`topcon`, front fingers for the least cost, from {_FINGERS[0]} to {_FINGERS[-1]}"
    return name, optimum.values["pattern.fingers"], costs.idxmin(), second, ""


def _stripes():
    design = gridsim.load(templates()["module"])
    powers = gridsim.sweep(design, {"interconnect.cells": _STRIPES}).set_index("interconnect.cells").p_mp
    second = f"{powers.nlargest(2).index[1]}, by {100 * (1 - powers.nlargest(2).iloc[1] / powers.max()):.4f} %"
    name = f"`module`, stripes for the most power, from {_STRIPES[0]} to {_STRIPES[-1]}"
    found = gridsim.optimize(design).values["interconnect.cells"]
    return name, found, powers.idxmax(), second, best_stripe_count(design)


def run():
    header = ("Template and sweep", "The optimiser", "The sweep", "The runner-up, and its loss", "The formula")
    return table(header, [_stripes(), _fingers()])
