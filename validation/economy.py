"""Cells with prices, and the formula for a module's best stripe."""

import numpy as np

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from validation.wafers import wafer_case

PRICES = {"metal": "900 /kg", "area": "6 /m2"}


def topcon(changes=None):
    return wafer_case("topcon", changes)


def small_topcon(changes=None):
    """Return 8 x 6 mm of the `topcon` template, with one busbar and one pad on each face."""
    small = {"cell": {"size": ["8 mm", "6 mm"]}, "junction.edges": [], "pattern.fingers": 7, "rear.pattern.fingers": 2}
    for face in ("", "rear."):
        small |= {f"{face}pattern.busbars": 1, f"{face}pads.count": 1}
    return topcon(small).replace(changes or {})


def priced_comb():
    """Return the `comb` template with prices at which its cheapest grid has visibly less silver than its best."""
    changes = {"metal.density": "10.5 g/cm3", "prices": {"metal": "900 /kg", "area": "40 /m2"}}
    return gridsim.load(templates()["comb"], changes)


def best_stripe_count(module):
    """Return the number of stripes with the least loss (d + R Jmp a^3 / 3 Vmp) / (a + d).

    Here a is a stripe's active width, d its dead width, and R the sum of the resistances of both sheets.
    """
    keys, device = module.interconnect, build_device(module)
    voltage, current = device.ideal_cell.maximum_power_point
    dead, counts = keys.p1 + keys.p2 + keys.p3 + 2 * keys.gap, np.arange(1, 100)
    active = module.cell.size[0] / counts - dead
    sheets = module.emitter.sheet_resistance + module.rear.sheet_resistance
    losses = (dead + sheets * current / device.area * active**3 / (3 * voltage)) / (active + dead)
    return int(counts[np.argmin(losses)])
