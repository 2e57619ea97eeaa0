"""The silver that tapers and smaller pads save on a wafer."""

import time

import gridsim
from validation.economy import topcon
from validation.report import table


def run():
    def timed(design, **options):
        started = time.process_time()
        return gridsim.optimize(design, **options), f"{time.process_time() - started:.0f}"

    plain, plain_seconds = timed(topcon())
    lean, lean_seconds = timed(plain.design, objective="metal", tapers=True)
    # The pads cannot shrink if the smallest one is as large as they are.
    pads = plain.design.to_dict()["pads"]
    fixed_pads = plain.design.replace({"optimize.min_pad": [pads["length"], pads["width"]]})
    tapered, tapered_seconds = timed(fixed_pads, objective="metal", tapers=True)
    results = {
        "The template": (gridsim.simulate(topcon()), ""),
        "The plain grid with the most power": (plain.result, plain_seconds),
        "Its power with tapers": (tapered.result, tapered_seconds),
        "Its power with tapers and smaller pads": (lean.result, lean_seconds),
    }
    rows = [
        (
            name,
            f"{result.p_mp:.4f}",
            *(f"{1e6 * mass:.1f}" for mass in (result.front_metal_mass, result.rear_metal_mass, result.metal_mass)),
            f"{100 * (1 - result.metal_mass / plain.result.metal_mass):z.1f}",
            seconds,
        )
        for name, (result, seconds) in results.items()
    ]
    return table(("`topcon`", "Watts", "Front, mg", "Rear, mg", "Silver, mg", "Saved, %", "CPU seconds"), rows)
