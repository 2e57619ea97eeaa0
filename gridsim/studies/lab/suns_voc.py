"""The open-circuit voltage over a range of intensities, from a few solves.

The lumped cell gives most of each voltage for next to nothing. The resistances add a small and smooth remainder, which
is interpolated between the solved intensities from its values and its adjoint slopes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from gridsim.base.arrays import Floats
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import COARSE, FINE
from gridsim.simulation.convergence import V_OC_SHARE, Refinement, solver_accuracy
from gridsim.studies.lab.bench import Bench, point_at

# A cubic's error is taken to be this fraction of its difference from a parabola.
_CUBIC_ERROR = 0.1


class _Solved(NamedTuple):
    remainder: float
    """The network's open-circuit voltage less the lumped cell's [V]."""
    slope: float
    """The derivative of that by the logarithm of the intensity."""


@dataclass
class _Cell:
    refinement: Refinement
    bench: Bench
    level: int

    def __post_init__(self) -> None:
        self._network = self.refinement.family.meshed(self.level).network()
        self._lumped = LumpedCell.of_branches(self._network.junctions, self._network.parasitics)
        materials = self.refinement.device.materials
        self.has_tables = any(np.isfinite(materials.table_end(each)) for each in range(materials.subcell_count))

    def network(self, fraction: float) -> Network:
        if self.has_tables:
            family = self.refinement.family
            design = family.device.design.replace({"light.suns": fraction * family.device.suns})
            dimmed = replace(family, device=self.bench.device(design, family.device), adapted=family.mesher)
            return dimmed.meshed(self.level).network()
        groups = (replace(group, photocurrent=group.photocurrent * fraction) for group in self._network.junctions)
        return replace(self._network, junctions=tuple(groups))

    def lumped(self, fractions: Floats) -> tuple[Floats, Floats]:
        """Return the lumped cell's open-circuit voltages, and their derivatives by the logarithm of the intensity."""
        parts = [
            (*each.voltage_at(each.photocurrent * fractions), each.photocurrent) for each in self._lumped.junctions
        ]
        slopes = [light * fractions / conductance for _, conductance, light in parts]
        return np.sum([voltage for voltage, *_ in parts], axis=0), np.sum(slopes, axis=0)

    def solve(self, fraction: float) -> _Solved:
        self.bench.progress(f"Voc at {fraction * self.refinement.device.suns:.3g} suns")
        network = self.network(fraction)
        solver = NetworkSolver(network, solver_accuracy(self.refinement.family))
        point = point_at(solver, 0.0)
        adjoint, gained = Adjoint.at(solver, point.voltage, is_rough=True), 0.0
        for group in network.junctions:
            voltage = adjoint.potentials[group.upper] - adjoint.potentials[group.lower]
            passed = 1 - group.law.series_resistance * group.law.respond(voltage, group.photocurrent).conductance
            gained += float((group.area * group.photocurrent * passed) @ adjoint.collection(group))
        voltage, slope = self.lumped(np.array([fraction]))
        return _Solved(point.voltage - float(voltage[0]), gained / max(-point.slope, 1e-300) - float(slope[0]))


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
    voltages = cell.lumped(fractions)[0] + CubicHermiteSpline(
        places[known][rising], remainders[rising], slopes[rising]
    )(places)

    # The coarse mesh's error falls with the light, except that of the resistance in series with a defect.
    at_full_light = v_oc - float(voltages[np.argmin(np.abs(places))])
    in_dim_light = 0.0
    if refinement.device.design.defects:
        in_dim_light = _Cell(refinement, bench, FINE).solve(float(fractions[0])).remainder - solved[0].remainder
    corrections = in_dim_light + (at_full_light - in_dim_light) * fractions
    error = errors.max() + (refinement.errors["v_oc"] * v_oc + abs(at_full_light) / 2) * fractions.max()
    return voltages + corrections, float(error + abs(in_dim_light))
