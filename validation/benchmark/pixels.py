"""Solcore's quasi-3D solver, on a cell coarse enough for its pixels."""

import os
import tempfile
import time
from contextlib import contextmanager
from importlib.metadata import version
from unittest import mock

import numpy as np

import gridsim
from gridsim.circuit.spice.ngspice import find_ngspice
from validation.reference import case
from validation.report import table

SIDE = 2e-3
CHANGES = {
    "cell": {"size": ["2 mm", "2 mm"], "temperature": "20 degC", "reference_temperature": "20 degC"},
    "pattern": {"type": "comb", "fingers": 2, "finger_width": "200 um", "busbar_width": "100 um"},
    "metal.contact_resistivity": "1e-3 ohm cm2",
    "light.suns": 20,
    # Solcore scales its currents by J0. With that of silicon, its pad resistors of 1e-16 ohm drown them in round-off.
    "junction.diodes": [{"j0": "1e-19 A/cm2"}],
}


def _solcore(design, pixels):
    from solcore.spice.quasi_3D_solver import solve_circuit_quasi3D

    centres = (np.arange(pixels) + 0.5) * SIDE / pixels - SIDE / 2
    grey = np.zeros((pixels, pixels))
    grey[np.abs(np.abs(centres) - 0.5e-3) < 1e-4, :] = 128
    grey[:, np.abs(centres) > 0.9e-3] = 255
    diode, one = design.junction.diodes[0], np.ones(1)
    started = time.perf_counter()
    voltage, current, *_ = solve_circuit_quasi3D(
        vini=0,
        vfin=1.125,
        step=0.015,
        Isc=one * design.junction.photocurrent * design.light.suns,
        I01=one * diode.j0,
        I02=one * 1e-30,
        n1=one * diode.n,
        n2=one * 2,
        Eg=one * 1.12,
        Rshunt=one * 1e16,
        Rseries=one * design.base.resistivity * design.base.thickness,
        injection=np.full_like(grey, 255),
        contacts=grey,
        RsTop=one * design.emitter.sheet_resistance,
        RsBot=one * 1e12,
        Rline=design.metal.resistivity / design.metal.thickness,
        Rcontact=design.metal.contact_resistivity,
        Lx=SIDE / pixels,
        Ly=SIDE / pixels,
    )
    seconds = time.perf_counter() - started
    power = -voltage * current
    near_peak = slice(power.argmax() - 1, power.argmax() + 2)
    a, b, c = np.polyfit(voltage[near_peak], power[near_peak], 2)
    return seconds, c - b * b / (4 * a)


def netlist_of_solcore(design, pixels):
    """Return the text that Solcore hands to ngspice."""
    with _solcore_settings():
        from solcore.spice import quasi_3D_solver

        with mock.patch.object(quasi_3D_solver, "solve_circuit", wraps=quasi_3D_solver.solve_circuit) as solve:
            _solcore(design, pixels)
    return solve.call_args.args[0]


@contextmanager
def _solcore_settings():
    with tempfile.TemporaryDirectory() as settings:
        os.environ.update(SOLCORE_SPICE=find_ngspice(), SOLCORE_USER_DATA=settings)
        yield


def run():
    design = case("comb-4mm", CHANGES)
    converged, ours = gridsim.simulate(design, tolerance=1e-5).p_mp, gridsim.simulate(design)
    rows = [("gridsim, default tolerance", ours.seconds, ours.p_mp)]
    with _solcore_settings():
        rows += [(f"Solcore {version('solcore')}, {n} x {n} pixels", *_solcore(design, n)) for n in (20, 40)]
    return table(
        ("Solver", "Seconds", "Maximum power, mW", "From the converged power, %"),
        [
            (name, f"{seconds:.2f}", f"{1e3 * power:.3f}", f"{100 * (power / converged - 1):+.3f}")
            for name, seconds, power in rows
        ],
    )
