"""The sweeps that follow each other in one table, and whether they are the same curve."""

from itertools import pairwise

import numpy as np

from gridsim.base.arrays import Floats, Indices
from gridsim.io.iv.cleaning import scatter

_MOST_SWEEPS = 50
_LEAST_ROWS = 3
# Sweeps that differ by less than this fraction of the current are one curve.
_AGREEMENT = 0.005
# A thermometer drifts by less than this from one reading to the next, in kelvin.
_TEMPERATURE_STEP = 1.5


def temperature_steps(temperature: Floats) -> list[Indices]:
    """Return the rows at each temperature of a series, in the order of the file. A drift is one temperature."""
    known = np.flatnonzero(np.isfinite(temperature))
    if not known.size:
        return [np.arange(temperature.size)]
    # A temperature may be written only in the first row of its sweep.
    filled = temperature[known[np.maximum(np.searchsorted(known, np.arange(temperature.size), "right") - 1, 0)]]
    order = np.argsort(filled, kind="stable")
    steps = np.split(order, np.flatnonzero(np.diff(filled[order]) > _TEMPERATURE_STEP) + 1)
    if min(map(len, steps)) < _LEAST_ROWS:
        return [np.arange(temperature.size)]
    return sorted(map(np.sort, steps), key=lambda rows: int(rows[0]))


def sweeps_in(voltage: Floats, current: Floats) -> list[Indices]:
    """Return the rows of each run in one direction. Points of one curve in no order are one sweep."""
    sweeps = _runs(voltage, 0.3 * np.ptp(voltage))
    if 1 < len(sweeps) <= _MOST_SWEEPS and min(map(len, sweeps)) >= 5:
        return sweeps
    # Sweeps may be short, many, or over ranges that shift. Sorted into one, different curves zigzag.
    order = np.argsort(voltage, kind="stable")
    runs = _runs(voltage, 0.5 * float(np.median(np.abs(np.diff(voltage)))))
    is_ordered = len(runs) > 1 and np.percentile([len(run) for run in runs], 25, method="lower") >= 4
    zigzags = np.abs(np.diff(current[order])).sum() > 1.5 * np.ptp(current)
    return runs if is_ordered and zigzags and not sweeps_agree(voltage, current, runs) else [np.arange(voltage.size)]


def _runs(voltage: Floats, turn: float) -> list[Indices]:
    """Return the rows between the places where the voltage goes back by more than `turn`."""
    cuts, direction, extreme = [0], 0.0, 0
    steps = np.diff(voltage, append=voltage[-1])
    for index, value in enumerate(voltage.tolist()):
        if not direction:
            direction, extreme = np.sign(value - voltage[0]) * (abs(value - voltage[0]) > turn), index
        elif direction * (value - voltage[extreme]) > 0:
            extreme = index
        elif direction * (voltage[extreme] - value) > turn:
            # After a jump back, the next sweep runs as this one did.
            has_jumped = abs(steps[index - 1]) > turn and direction * steps[index : index + 3].sum() > 0
            cuts.append(index if has_jumped else extreme + 1)
            direction, extreme = direction if has_jumped else -direction, index
    return [np.arange(*ends) for ends in pairwise([*cuts, voltage.size]) if ends[0] < ends[1]]


def sweeps_agree(voltage: Floats, current: Floats, sweeps: list[Indices]) -> bool:
    """Return whether each sweep lies on the first and on the one before it, where they overlap."""
    ordered = [sweep[np.argsort(voltage[sweep])] for sweep in sweeps]
    noise = scatter(voltage[ordered[0]], current[ordered[0]])
    allowed = _AGREEMENT * np.median(np.abs(current)) + 3 * noise
    for first, other in [*pairwise(ordered), *((ordered[0], later) for later in ordered[2:])]:
        shared = other[(voltage[other] >= voltage[first[0]]) & (voltage[other] <= voltage[first[-1]])]
        gaps = np.abs(np.interp(voltage[shared], voltage[first], current[first]) - current[shared])
        if shared.size and np.percentile(gaps, 80) > allowed:
            return False
    return True
