"""Modules and receivers, against other solvers and against tighter solves."""

import warnings

import numpy as np

import gridsim
from validation import modules, receivers
from validation.report import in_parallel, table

_MODULES, _RECEIVERS = range(100, 140), range(100, 120)


def _simulate(design, **options):
    with warnings.catch_warnings(action="ignore", category=gridsim.GridsimWarning):
        return gridsim.simulate(design, **options)


def _cases():
    designs = {name: modules.module_case(name) for name in modules.EXPECTED} | {"shunted": modules.shunted_module()}
    results = {name: _simulate(design) for name, design in designs.items()}
    others = [(name, "Independent solver", own) for name, own in modules.EXPECTED.items()]
    others += [("module-asi", "PVMOS", modules.PVMOS["plain"]), ("shunted", "PVMOS", modules.PVMOS["shunted"])]
    rows = []
    for name, source, (_, v_oc, p_mp) in others:
        own = results[name]
        percents = f"{100 * (own.p_mp / p_mp - 1):+.3f}", f"{100 * own.p_mp_error:.3f}"
        rows.append((name, source, v_oc, f"{own.v_oc:.6f}", p_mp, f"{own.p_mp:.7f}", *percents))
    header = "Module", "Compared with", "Its Voc, V", "Ours", "Its Pmp, W", "Ours", "Difference, %", "`p_mp_error`, %"
    return table(header, rows)


def _module_trial(seed):
    result = _simulate(design := modules.random_module(seed))
    coarse, fine = (modules.Ladder(design, steps).maximum_power(result.v_mp) for steps in (240, 480))
    return abs(result.p_mp / (fine + (fine - coarse) / 3) - 1), result.p_mp_error, result.converged


def _receiver_trial(seed):
    result, tight = (_simulate(receivers.random_receiver(seed), tolerance=each) for each in (1e-3, 1e-4))
    return abs(result.p_mp / tight.p_mp - 1), result.p_mp_error, result.converged


def _row(name, trials):
    errors, estimates, converged = np.transpose(trials)
    return name, len(trials), int(converged.sum()), f"{100 * errors.max():.4f}", f"{(errors / estimates).max():.2f}"


def run():
    rows = [
        _row("Modules, against the ladder", in_parallel(_module_trial, _MODULES)),
        _row("Receivers, against a tolerance of 1e-4", in_parallel(_receiver_trial, _RECEIVERS)),
    ]
    header = "Random designs", "Count", "Converged", "Largest difference of `p_mp`, %", "Largest over `p_mp_error`"
    return f"{_cases()}\n\n{table(header, rows)}"
