"""Temperatures under solder voids, and Pasquini (2012), chapter 7."""

import numpy as np

import gridsim
from gridsim.simulation.device.device import build_device
from validation import heat
from validation.report import in_parallel, table

_OTHERS = {
    "200 random discs, 20 %": {"type": "random", "count": 200, "fraction": 0.2},
    "9 random discs, 30 %": {"type": "random", "count": 9, "fraction": 0.3, "seed": 2},
    "One disc, 40 %": {"type": "array", "count": [1, 1], "fraction": 0.4},
    "An unsoldered corner": {
        "type": "shapes",
        "unit": "mm",
        "shapes": [{"polygon": [[-9.5, -7], [-2, -7], [-9.5, 1]]}],
    },
    "A crack, 0.3 mm wide": {"type": "shapes", "unit": "mm", "shapes": [{"line": [[-9, -5], [8, 6]], "width": 0.3}]},
}


def _rises(item):
    name, (voids, expected) = item
    design, source = heat.loaded(voids), "3-D solver"
    if expected is None:
        expected, source = heat.rises_over_voids(build_device(design).voids.solder.union), "Cosine series"
    ours = heat.rises(gridsim.simulate(design))
    figures = (", ".join(f"{value:.3f}" for value in values) for values in (expected, ours))
    return name, source, *figures, f"{100 * np.abs(ours / expected - 1).max():.2f}"


def _coupled(voids):
    result = gridsim.simulate(heat.soldered(voids))
    maps = result.maps()
    balance = abs(result.heat / (result.power_on_cell - result.p_mp) - 1)
    return heat.rises(result), result.p_mp, maps.solder_current_density.max() / 1e4, balance


def run():
    cases = [*heat.RISES.items(), *((name, (voids, None)) for name, voids in _OTHERS.items())]
    header = ("Voids", "Reference", "Least, mean and highest rise, K", "Ours", "Largest difference, %")
    solved = in_parallel(_coupled, [voids for voids, _ in heat.RISES.values()])
    rows = [
        (
            name,
            f"{rise[0]:.2f}",
            f"{rise[2] - rise[0]:.2f}",
            f"{100 * (power / solved[0][1] - 1):+.2f}",
            f"{peak:.0f}",
            f"{balance:.0e}",
        )
        for name, (rise, power, peak, balance) in zip(heat.RISES, solved, strict=True)
    ]
    coupled = (
        "Voids, coupled",
        "Least rise, K",
        "Spread, K",
        "Power, %",
        "Peak in the solder, A/cm2",
        "Heat imbalance",
    )
    return f"{table(header, in_parallel(_rises, cases))}\n\n{table(coupled, rows)}"
