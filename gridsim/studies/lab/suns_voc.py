"""The open-circuit voltage over a range of intensities, from a few solves.

The lumped cell gives most of each voltage for next to nothing. The resistances add a small and smooth remainder, which
is interpolated between the solved intensities from its values and its adjoint slopes.
"""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

from gridsim.base.arrays import Floats
from gridsim.base.limits import V_OC_SHARE
from gridsim.base.progress import Progress
from gridsim.base.scalars import in_suns
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.networks import (
    DIMMED,
    Discretised,
    Refinement,
    open_circuit_remainder,
    solver_accuracy,
    under_fraction,
)
from gridsim.studies.lab.bench import Bench

# A cubic's error is taken to be this fraction of its difference from a parabola.
_CUBIC_ERROR = 0.1
# For a fit, a solve covers this range of the logarithm of the light, and the lumped cell this much beyond both ends.
_SPAN_OF_A_SOLVE, _MARGIN = 1.5, 10.0


class _Cell:
    def __init__(self, meshed: Discretised, accuracy: float, progress: Progress = lambda message: None) -> None:
        self._meshed, self._network, self._accuracy, self._progress = meshed, meshed.network(), accuracy, progress
        self.lumped = LumpedCell.of_branches(self._network.junctions, self._network.parasitics)
        self.has_tables = meshed.device.materials.depends_on_light

    def solve(self, fraction: float) -> tuple[float, float]:
        device = self._meshed.device
        self._progress(f"Voc at {in_suns(fraction * device.suns)}")
        network = under_fraction(self._meshed, self._network, None, fraction)
        remainder = open_circuit_remainder(NetworkSolver(network, self._accuracy), self.lumped, fraction)
        return remainder.voltage, remainder.slope


def photocurrents_for(meshed: Discretised, voltages: Floats, expected: Floats, accuracy: float) -> Floats:
    """Return the photocurrent [A] under whose light the cell has each open-circuit voltage [V].

    The device's own light is that of the largest `expected` current [A]. The intensities that are solved depend on
    those currents alone, so the result is smooth in the design's values, as a fit needs.
    """
    cell, lowest = _Cell(meshed, accuracy), np.log(max(expected.min() / expected.max(), 1e-8))
    solved = np.linspace(lowest - 0.5, 0, 2 + int(-lowest / _SPAN_OF_A_SOLVE) * (1 + cell.has_tables))
    remainders, slopes = np.transpose([cell.solve(fraction) for fraction in np.exp(solved).tolist()])
    places = np.linspace(lowest - _MARGIN, _MARGIN, 400)
    inside = places.clip(solved[0], 0)
    spline = CubicSpline(solved, remainders) if cell.has_tables else CubicHermiteSpline(solved, remainders, slopes)
    v_oc = cell.lumped.open_circuit_voltages(np.exp(places))[0] + spline(inside)
    v_oc += spline(0, 1) * (places > 0) * places
    is_rising = np.diff(np.maximum.accumulate(v_oc), prepend=-np.inf) > 0
    logarithms = PchipInterpolator(v_oc[is_rising], places[is_rising])(voltages.clip(v_oc[0], v_oc.max()))
    return np.asarray(cell.lumped.limiting_current * np.exp(logarithms))


def open_circuit_voltages(refinement: Refinement, bench: Bench, fractions: Floats) -> tuple[Floats, float]:
    """Return Voc [V] at rising `fractions` of the design's light, one of which is 1, and its largest error [V]."""
    family, v_oc = refinement.family, refinement.key_points.v_oc
    cell = _Cell(family.meshed(COARSE), solver_accuracy(family), bench.progress)
    places, allowed = np.log(fractions), V_OC_SHARE * refinement.tolerance * v_oc / 2
    # A table bends at each of its rows, so every intensity is solved.
    first = range(fractions.size) if cell.has_tables else (0, fractions.size // 2, fractions.size - 1)
    solved = {index: cell.solve(float(fractions[index])) for index in first}
    while True:
        known = np.array(sorted(solved))
        remainders, slopes = np.array([solved[index] for index in known]).T
        mismatch = np.diff(remainders) - np.diff(places[known]) * (slopes[:-1] + slopes[1:]) / 2
        errors = _CUBIC_ERROR * np.abs(mismatch) * (np.diff(known) > 1)
        if errors.max() <= allowed:
            break
        middle = int(known[errors.argmax() : errors.argmax() + 2].sum()) // 2
        solved[middle] = cell.solve(float(fractions[middle]))
    rising = np.diff(places[known], prepend=-np.inf) > 0
    spline = CubicHermiteSpline(places[known][rising], remainders[rising], slopes[rising])
    of_lumped, lumped_slopes = cell.lumped.open_circuit_voltages(fractions)
    voltages, full_light = of_lumped + spline(places), np.argmin(np.abs(places))

    # The coarse mesh's error falls with the light, except that of the resistance in series with a defect or an edge.
    of_defects = np.zeros_like(voltages)
    if refinement.device.design.defects or refinement.device.layout.edges:
        fine = _Cell(family.meshed(FINE), solver_accuracy(family), bench.progress)
        # An error g in a shunt's conductance moves Voc by g V dV/dI, which peaks where the diodes take over.
        leverage = np.abs(voltages * (lumped_slopes + spline(places, 1))) / fractions
        of_defects = (fine.solve(float(fractions[0]))[0] - solved[0][0]) * leverage / (leverage[0] or np.inf)
    voltages += of_defects
    at_full_light = v_oc - float(voltages[full_light])
    error = errors.max() + (refinement.errors["v_oc"] * v_oc + abs(at_full_light) / 2) * fractions.max()
    # A wafer is calibrated under the full light, and its cross-section says what that misses under a dimmed one.
    dimmed = refinement.device.carriers.dimmed_voltage if refinement.device.carriers else 0.0
    voltages += at_full_light * fractions + dimmed * np.clip((1 - fractions) / (1 - DIMMED), 0, 1)
    return voltages, float(error + np.abs(of_defects).max() + abs(dimmed))
