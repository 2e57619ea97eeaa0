"""Receivers for the studies and the tests, and the curves of lumped ones from pvlib."""

import numpy as np
from pvlib import pvsystem
from scipy.optimize import minimize_scalar

import gridsim
from gridsim.design.templates import templates
from validation.laws import THERMAL_VOLTAGE, lumped

BYPASS = {"saturation_current": "1 uA", "n": 1.1, "series_resistance": "0.2 ohm"}
LINK = 0.05  # ohm
_JUNCTION = {"diodes": [{"j0": "1e-12 A/cm2"}], "shunt": "300 ohm cm2", "series_resistance": "0.4 ohm cm2"}


def lumped_receiver(photocurrents, **receiver):
    """Return a row of lumped cells of 1 cm2 with these photocurrents [mA/cm2]."""
    changes = [{"cells": [n], "set": {"junction.photocurrent": f"{own} mA/cm2"}} for n, own in enumerate(photocurrents)]
    keys = {"grid": {"columns": len(photocurrents)}, "changes": changes, "link_resistance": f"{LINK} ohm", **receiver}
    return lumped({"junction": {"photocurrent": "30 mA/cm2", **_JUNCTION}, "receiver": keys})


def _values(photocurrent):
    return 1e-3 * photocurrent, 1e-12, 0.4 + LINK, 300.0, THERMAL_VOLTAGE


def _inverse(falling, target, reach):
    """Return where a falling function of arrays takes the `target` values, by bisection."""
    low, high = np.full_like(target, -reach), np.full_like(target, reach)
    for _ in range(48):
        is_below = falling(middle := (low + high) / 2) > target
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return (low + high) / 2


def block_voltage(photocurrents, current, has_bypass):
    """Return the voltage of lumped cells in parallel, with their links and any bypass diode."""
    if len(photocurrents) == 1 and not has_bypass:
        return pvsystem.v_from_i(current, *_values(photocurrents[0]))

    def total(voltage):
        of_diode = -pvsystem.i_from_v(-voltage, 0.0, 1e-6, 0.2, np.inf, 1.1 * THERMAL_VOLTAGE) if has_bypass else 0
        return of_diode + sum(pvsystem.i_from_v(voltage, *_values(own)) for own in photocurrents)

    return _inverse(total, current, 15.0)


def string_current(photocurrents, voltage):
    """Return the current of lumped cells in series, without bypass diodes."""
    return _inverse(lambda current: sum(block_voltage([own], current, False) for own in photocurrents), voltage, 1.0)


def highest_power(power, end):
    """Return the global maximum of a function of arrays between zero and `end`, and the number of its peaks."""
    grid = np.linspace(0, end, 400)
    values = power(grid)
    best = int(values.argmax())
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = minimize_scalar(lambda x: -power(np.array([x]))[0], bounds=bounds, options={"xatol": 1e-6 * end})
    return -found.fun, int(((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:])).sum())


def small_receiver(changes=None):
    """Return a string of three cells of the `receiver` template, with few fingers, under a spot off centre."""
    small = {"receiver.grid": {"columns": 3, "gap": "0.3 mm"}, "receiver.blocks": None, "pattern.fingers": 3}
    light = {"power": "2 W", "profile": {"type": "gaussian", "sigma": "8 mm"}, "offset": ["2 mm", "0 mm"]}
    return gridsim.load(templates()["receiver"], {**small, "light": light}).replace(changes or {})


def shadow_over(left, right, transmission=0):
    """Return a shadow between two x coordinates [mm]."""
    return {"unit": "mm", "shapes": [{"rectangle": [left, -50, right, 50]}], "transmission": transmission}


def random_receiver(seed):
    """Return up to six cells in any wiring, under a spot and any shadow."""
    rng = np.random.default_rng(seed)
    wiring = {str(rng.choice(["strings", "blocks"])): str(rng.choice(["rows", "columns"]))}
    grid = {"columns": int(rng.integers(2, 4)), "rows": int(rng.integers(1, 3)), "gap": "0.5 mm"}
    bypass = {"bypass": {"saturation_current": "1 uA", "every": int(rng.integers(1, 3))}} if rng.random() < 0.6 else {}
    light = {
        "power": f"{10 ** rng.uniform(0, 1.7):.3g} W",
        "profile": {"type": "gaussian", "sigma": f"{rng.uniform(3, 12):.3g} mm"},
        "offset": [f"{at:.2f} mm" for at in rng.uniform(-4, 4, 2)],
    }
    if rng.random() < 0.5:
        light["shadow"] = shadow_over(*sorted(rng.uniform(-5, 5, 2).round(2).tolist()), round(rng.uniform(0, 0.7), 2))
    changes = {"receiver": {"grid": grid, **wiring, **bypass, "link_resistance": "5 mohm"}, "light": light}
    changes |= {"junction.shunt": f"{10 ** rng.uniform(0.5, 4):.3g} ohm cm2"} if rng.random() < 0.5 else {}
    return small_receiver({**changes, "pattern.fingers": int(rng.integers(4, 16))})


def large_receiver(offset):
    """Return the `receiver` template with 6 x 6 cells, whose spot is off centre by `offset` [mm]."""
    light = {
        "power": "470 W",
        "profile": {"type": "gaussian", "sigma": "12 mm"},
        "offset": [f"{at} mm" for at in offset],
    }
    return gridsim.load(templates()["receiver"], {"receiver.grid.columns": 6, "receiver.grid.rows": 6, "light": light})
