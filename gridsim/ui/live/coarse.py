"""The coarse solution, which the page shows while it waits for the converged one."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.losses import loss_budget
from gridsim.circuit.solver.trace import Trace
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.adapt.attempt import require_ascending
from gridsim.simulation.adapt.mesh_family import MeshFamily
from gridsim.simulation.adapt.refinement import curve_ends, curve_span
from gridsim.simulation.device.diagnostics import notes_on, warnings_on
from gridsim.simulation.device.feasibility import efficiency_of
from gridsim.simulation.device.names import with_all_losses
from gridsim.simulation.results.maps import Maps, make_maps
from gridsim.simulation.results.stripe_figures import stripe_figures, with_dead_area

_ACCURACY = 1e-3
_CURVE_POINTS = 150
_EXTENSIVE = ("i_sc", "p_mp", "p_ideal", "area", "metal_volume", "metal_mass")


class Solution(NamedTuple):
    values: dict[str, Any]
    """Some or all of a result's keys."""
    voltage: Floats
    current: Floats
    maps: Maps

    def scaled(self, factor: float) -> "Solution":
        """Return the solution of a cell that is `factor` such cells in parallel. The maps keep their extent."""
        values = {key: value * factor if key.endswith(_EXTENSIVE) else value for key, value in self.values.items()}
        values["losses"] = {cause: watts * factor for cause, watts in values["losses"].items()}
        return Solution(
            values, self.voltage, self.current * factor, replace(self.maps, current=self.maps.current * factor)
        )


def solve_coarsely(family: MeshFamily, map_voltage: float | None) -> Solution:
    """Solve on the first coarse mesh, without the thermal model of the mount."""
    family.require_first_meshes()
    device, (start, stop) = family.device, curve_ends(family.device)
    meshed = family.on(replace(family.mesher.mesh(COARSE), has_rough_maps=True))
    trace = Trace(meshed.network(), _ACCURACY, curve_span(device))
    curve = trace.curve
    require_ascending(start, stop := curve.v_oc if stop is None else stop)
    potentials = trace.potentials(None if curve.p_mp else stop if stop > 0 else start)
    losses = with_all_losses(loss_budget(trace.network, potentials, device.ideal_cell))
    losses = with_dead_area(losses, meshed, device.ideal_cell.p_mp)
    values = {
        **{key: getattr(curve, key) for key in ("i_sc", "v_oc", "v_mp", "p_mp")},
        "ff": curve.p_mp and curve.p_mp / (curve.i_sc * curve.v_oc),
        "efficiency": efficiency_of(device.design, curve.p_mp, device.power_on_cell),
        "j_sc": curve.i_sc * device.design.cell_count / device.area,
        "area": device.area,
        **device.metal_figures(curve.p_mp),
        **stripe_figures(meshed, trace.network, potentials, curve.p_mp),
        "p_ideal": device.ideal_cell.p_mp,
        "losses": losses,
        "warnings": list(warnings_on(device)),
        "notes": list(notes_on(device)),
    }
    voltage = np.linspace(start, stop, _CURVE_POINTS)
    current = curve.interpolant.current(voltage)
    shown = potentials if map_voltage is None else trace.potentials(map_voltage)
    return Solution(values, voltage, current, make_maps(meshed, trace.network, shown, None))
