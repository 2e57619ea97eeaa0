"""The coarse solution, which the page shows while it waits for the converged one."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from gridsim.base.arrays import Floats
from gridsim.circuit.losses import loss_budget
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.device.curve_range import curve_span, curve_voltages, far_end
from gridsim.simulation.device.diagnostics import notes_on, warnings_on
from gridsim.simulation.names import with_all_losses
from gridsim.simulation.results.cell_result import cell_figures
from gridsim.simulation.results.maps import Maps, make_maps
from gridsim.simulation.results.pixels import Pixels
from gridsim.simulation.results.stripe_figures import with_dead_area
from gridsim.simulation.results.tile_maps import tile_maps

_ACCURACY = 1e-3
_CURVE_POINTS = 150


class Look(NamedTuple):
    """What the page shows of a solution."""

    values: dict[str, Any]
    """Some or all of a result's keys."""
    voltage: Floats
    current: Floats
    maps: Maps


def first_look(family: Family, map_voltage: float | None) -> Look:
    """Solve on the first coarse mesh or the first tiles, without the thermal model of the mount."""
    device = family.device
    meshed: Discretised
    if isinstance(family, TileFamily):
        pixels = Pixels.of(meshed := family.whole(), is_rough=True)
        network, maps = pixels.network, partial(tile_maps, pixels)
    else:
        family.require_first_meshes()
        meshed = family.on(replace(family.mesher.mesh(COARSE), has_rough_maps=True))
        network = meshed.network()
        maps = partial(make_maps, meshed, network, temperature_field=None)
    solver = NetworkSolver(network, _ACCURACY)
    span = curve_span(device)
    curve = solver.curve(span)
    voltage = curve_voltages(device, curve.v_oc, _CURVE_POINTS)

    potentials = solver.potentials(curve.near_mp if curve.p_mp else far_end(span))
    losses = with_all_losses(loss_budget(network, potentials, device.ideal_cell))
    values = {
        **cell_figures(meshed, network, potentials, curve),
        "p_ideal": device.ideal_cell.p_mp,
        "losses": with_dead_area(losses, meshed, device.ideal_cell.p_mp),
        "warnings": list(warnings_on(device)),
        "notes": list(notes_on(device)),
    }
    shown = potentials if map_voltage is None else solver.potentials(map_voltage)
    return Look(values, voltage, curve.interpolant.current(voltage), maps(shown))
