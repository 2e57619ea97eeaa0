"""The open-circuit voltage over a range of intensities, from a few solves.

The lumped cell gives most of each voltage for next to nothing. The resistances add a small and smooth remainder, which
is interpolated between the solved intensities from its values and its adjoint slopes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from gridsim.base.arrays import Floats
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.analysis.fill_factor import Remainder, dimmed, open_circuit_remainder
from gridsim.simulation.convergence import V_OC_SHARE, Refinement, solver_accuracy
from gridsim.studies.lab.bench import Bench

# A cubic's error is taken to be this fraction of its difference from a parabola.
_CUBIC_ERROR = 0.1


@dataclass
class _Cell:
    refinement: Refinement
    bench: Bench
    level: int

    def __post_init__(self) -> None:
        self._meshed = self.refinement.family.meshed(self.level)
        self._network = self._meshed.network()
        self.lumped = LumpedCell.of_branches(self._network.junctions, self._network.parasitics)
        self.has_tables = self.refinement.device.materials.depends_on_light

    def solve(self, fraction: float) -> Remainder:
        device = self.refinement.device
        self.bench.progress(f"Voc at {fraction * device.suns:.3g} suns")
        if self.has_tables:
            network = self._meshed.under(replace(device.light, weights=fraction * device.light.weights)).network()
        else:
            network = dimmed(self._network, fraction)
        solver = NetworkSolver(network, solver_accuracy(self.refinement.family))
        return open_circuit_remainder(solver, self.lumped, fraction)


def open_circuit_voltages(refinement: Refinement, bench: Bench, fractions: Floats) -> tuple[Floats, float]:
    """Return Voc [V] at rising `fractions` of the design's light, one of which is 1, and its largest error [V]."""
    cell, v_oc = _Cell(refinement, bench, COARSE), refinement.key_points.v_oc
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
    voltages = cell.lumped.open_circuit_voltages(fractions)[0] + CubicHermiteSpline(
        places[known][rising], remainders[rising], slopes[rising]
    )(places)

    # The coarse mesh's error falls with the light, except that of the resistance in series with a defect or an edge.
    at_full_light = v_oc - float(voltages[np.argmin(np.abs(places))])
    in_dim_light = 0.0
    if refinement.device.design.defects or refinement.device.layout.edges:
        in_dim_light = _Cell(refinement, bench, FINE).solve(float(fractions[0])).voltage - solved[0].voltage
    corrections = in_dim_light + (at_full_light - in_dim_light) * fractions
    error = errors.max() + (refinement.errors["v_oc"] * v_oc + abs(at_full_light) / 2) * fractions.max()
    return voltages + corrections, float(error + abs(in_dim_light))
