"""Measured curves, the silicon law and luminescent coupling, against diodes and two other programs."""

import tempfile
from pathlib import Path

import numpy as np

import gridsim
from validation import laws
from validation.report import table

_SEEDS = 30


def _curves(folder):
    exact, rows = gridsim.simulate(laws.diode_and_curve(folder)[0]).p_mp, []
    for noise, count in ((0, 1), (0.002, _SEEDS)):
        powers = [gridsim.simulate(laws.diode_and_curve(folder, noise, seed)[1]).p_mp for seed in range(count)]
        errors = 100 * np.abs(np.array(powers) / exact - 1)
        rows.append((f"{100 * noise:g}", count, f"{np.sqrt(np.mean(errors**2)):.4f}", f"{errors.max():.4f}"))
    return table(("Noise, % of Jsc", "Curves", "RMS difference of `p_mp`, %", "Largest, %"), rows)


def _coupling():
    rows, largest = [], 0
    for given, expected in laws.PVCIRCUIT.items():
        ours = laws.pvcircuit_tandem(*given)
        pairs = zip(expected, ours, (4, 5, 3), strict=True)
        largest = np.abs(np.divide(ours, expected) - 1).max()
        rows.append((*given, *(f"{each:.{digits}f}" for *pair, digits in pairs for each in pair), f"{largest:.0e}"))
    columns = (text for name in ("Jsc, mA/cm2", "Voc, V", "Pmp, mW/cm2") for text in (f"PVcircuit's {name}", "Ours"))
    return table(("Bottom photocurrent, mA/cm2", "`coupling_j0`, A/cm2", *columns, "Largest relative difference"), rows)


def _silicon():
    rows = []
    for voltage, expected in laws.PV_CIRCUIT_MODEL.items():
        ours = laws.intrinsic_recombination(voltage)
        rows.append((f"{voltage:.2f}", expected, f"{ours:.6g}", f"{100 * (ours / expected - 1):+.4f}"))
    return table(("Junction voltage, V", "pv-circuit-model, mA/cm2", "Ours", "Difference, %"), rows)


def run():
    with tempfile.TemporaryDirectory() as folder:
        return "\n\n".join([_curves(Path(folder)), _coupling(), _silicon()])
