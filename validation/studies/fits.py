"""The published fit of the RTC France cell, and whether the distributed fit's uncertainty is honest."""

from functools import cache

import numpy as np

import gridsim
from validation import reference
from validation.report import in_parallel, table

TRUE = {"junction.diodes.0.j0": 5e-9, "metal.contact_resistivity": 4e-9}
START = {"junction.diodes.0.j0": "5e-12 A/cm2", "metal.contact_resistivity": "2e-4 ohm cm2"}
_SEEDS = 40


@cache
def _exact(suns):
    return gridsim.simulate(reference.case("comb-4mm", {"light.suns": suns, "curve.points": 101}), tolerance=1e-4)


def noisy_curves(seed):
    random, results = np.random.default_rng(seed), map(_exact, (1, 30, 100))
    return [gridsim.Curve(r.voltage, r.current + 1e-3 * r.i_sc * random.standard_normal(101)) for r in results]


def _errors(seed):
    fit = gridsim.fit(noisy_curves(seed), design=reference.case("comb-4mm", START))
    return [(fit.values[path] / true - 1, fit.uncertainty[path] / true) for path, true in TRUE.items()]


def run():
    rtc = gridsim.fit(gridsim.load_curve(reference.CASES / "rtc-france.csv"))
    rows = []
    for path, (errors, stated) in zip(TRUE, np.transpose(in_parallel(_errors, range(_SEEDS)), (1, 2, 0)), strict=True):
        scores = errors / stated
        spread = f"{100 * np.sqrt(np.mean(errors**2)):.2g}", f"{100 * stated.mean():.2g}"
        rows.append(
            (f"`{path}`", *spread, f"{np.sqrt(np.mean(scores**2)):.2f}", f"{(abs(scores) < 2).sum()} of {_SEEDS}")
        )
    header = ("Value", "RMS error, %", "Stated uncertainty, %", "RMS of their ratio", "Within twice the uncertainty")
    return f"RTC France: an RMSE of {rtc.rmse:.4e} A; the best known is 7.7301e-4 A.\n\n{table(header, rows)}"
