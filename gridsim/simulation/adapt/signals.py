"""The loop that refines a solved cell's mesh or tiles for its response to a small signal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import CURVE_SHARE
from gridsim.base.progress import Progress
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import Network
from gridsim.circuit.small_signal import Phasors, SmallSignal
from gridsim.circuit.solver.point import Point
from gridsim.design.design import source_of
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.adapt.family import meshes_for, options_of
from gridsim.simulation.adapt.finer import with_smaller_elements
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.networks import Fine, assemble_fine
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.adapt.reuse import Reuse
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.estimate.check import Check, Residuals, Station
from gridsim.simulation.estimate.mesh_error import mesh_error
from gridsim.simulation.estimate.signal_error import across_gaps, in_depth
from gridsim.simulation.estimate.solution import Solution

# This part of the change from the coarse network to the fine one is expected to remain, and this part is uncertain.
_REMAINING, _SAFETY = 0.1, 0.6
# The result is held to the curve's tolerance. A mesh of up to this many unknowns is refined further, to the power's.
_CHEAP_UNKNOWNS = 2500
_MOST_ROUNDS = 12
_PARTS_OF_TILE = 2


class Sensed(NamedTuple):
    """What is read from one network."""

    signal: SmallSignal
    frequencies: Floats
    values: Phasors
    """One for each frequency. Their relative change between two networks is their error."""


Sensor = Callable[[Network], Sensed]


@dataclass(frozen=True)
class SignalRefinement:
    fine: Sensed
    values: Phasors
    errors: Floats
    """The relative error of each value."""
    of_wafer: Floats
    """The part of that which arises because a silicon wafer's charge follows the voltage at once."""
    allowed: float

    def failure(self, what: str) -> str | None:
        is_missed = self.errors > self.allowed
        if not is_missed.any():
            return None
        first, worst = self.fine.frequencies[is_missed].min(), self.errors.argmax()
        found = f"{what} has an estimated error of {self.errors[worst]:.2g}, where {self.allowed:.2g} is allowed"
        if self.of_wafer[worst] > self.errors[worst] / 2:
            return f"not converged from {first:.3g} Hz, where the carriers' transit across the wafer matters: {found}"
        return f"not converged from {first:.3g} Hz: {found}; raise --max-unknowns or --tolerance"


def refine_signal(refinement: Refinement, sense: Sensor, progress: Progress) -> SignalRefinement:
    with source_of(refinement.device.design).locating():
        family = refinement.family
        if isinstance(family, MeshFamily):
            return _on_meshes(refinement, sense, progress)
        on_tiles = _on_tiles(refinement, family, sense)
        of_tiles = on_tiles.errors - on_tiles.of_wafer
        if family.method != "auto" or (of_tiles <= np.maximum(on_tiles.allowed, on_tiles.of_wafer)).all():
            return on_tiles
        meshed = refine(meshes_for(family.device, options_of(family)), family.tolerance, progress)
        return _on_meshes(meshed, sense, progress)


def _compared(refinement: Refinement, coarse: Sensed, fine: Sensed, further: Floats | float) -> SignalRefinement:
    change = fine.values - coarse.values
    of_wafer = in_depth(refinement.device, fine.signal, fine.frequencies)
    errors = _SAFETY * np.abs(change / fine.values) + further + of_wafer
    return SignalRefinement(
        fine, fine.values + _REMAINING * change, errors, of_wafer, CURVE_SHARE * refinement.tolerance
    )


def _on_tiles(refinement: Refinement, family: TileFamily, sense: Sensor) -> SignalRefinement:
    finer = family.refined([np.full(tiles.count, _PARTS_OF_TILE) for tiles in family.tiling.faces])
    coarse, fine = sense(refinement.coarse.network), sense(finer.tiled.network())
    return _compared(refinement, coarse, fine, across_gaps(family.device, fine.signal, fine.frequencies))


def _on_meshes(refinement: Refinement, sense: Sensor, progress: Progress) -> SignalRefinement:
    family, meshed, fine = refinement.family, refinement.coarse.meshed, refinement.fine
    assert isinstance(family, MeshFamily)
    assert isinstance(meshed, Meshed)
    assert isinstance(fine, Fine)
    network, temperature = refinement.coarse.network, refinement.coarse.temperature_field
    for _ in range(_MOST_ROUNDS):
        progress(f"solving for the small signal, {fine.network.unknowns:,} unknowns")
        on_coarse, on_fine = sense(network), sense(fine.network)
        result = _compared(refinement, on_coarse, on_fine, 0.0)
        of_mesh = result.errors - result.of_wafer

        frequency = float(on_fine.frequencies[of_mesh.argmax()])
        check, equivalent = _located(meshed, fine, on_coarse.signal, on_fine.signal, 2 * math.pi * frequency)
        # The contacts and the joints have errors that two meshes share.
        assert isinstance(check.residuals, Residuals)
        shared = check.residuals.of_mesh.of_model / check.scale
        result = replace(result, errors=result.errors + shared)
        aim = result.allowed / (CURVE_SHARE if fine.network.unknowns < _CHEAP_UNKNOWNS else 1)
        too_large = (of_mesh.max() + shared) / max(aim - result.of_wafer.max(), aim / 4)
        if too_large <= 1 or not check.error:
            break

        allowed = {check.station.result: check.error / too_large}
        finer = with_smaller_elements(family, meshed.mesh, equivalent, {check.station: check}, allowed, too_large)
        if finer is None or finer is family:
            break
        family = finer
        meshed, network, fine = _networks(family, temperature)
    return result


def _networks(family: MeshFamily, temperature: Profile | None) -> tuple[Meshed, Network, Fine]:
    meshed = family.meshed(COARSE)
    return meshed, meshed.network(temperature), assemble_fine(family, meshed, temperature, 1.0, Reuse())[0]


def _located(
    meshed: Meshed, fine: Fine, on_coarse: SmallSignal, on_fine: SmallSignal, shift: float
) -> tuple[Check, Fine]:
    """Return where the errors lie if each capacitor is the resistor that draws as much current, and that network."""

    def solved(signal: SmallSignal) -> tuple[Network, Adjoint]:
        unknowns, _, current = signal.at_real(shift).solve(1.0, np.zeros_like(signal.linear.area))
        potentials = signal.network.potentials(unknowns, 1.0)
        return signal.as_resistors(shift), Adjoint(Point(1.0, current, current, 0.0), potentials, potentials)

    before, after = Solution(meshed.mesh, *solved(on_coarse)), Solution(fine.meshed.mesh, *solved(on_fine))
    residuals = Residuals(mesh_error(before, after, fine.shares, fine.nesting, meshed.device), None)
    scale = abs(after.current)
    check = Check(Station.SHORT_CIRCUIT, before.adjoint, scale, residuals.uncertainty, after.adjoint, residuals)
    return check, replace(fine, network=after.network)
