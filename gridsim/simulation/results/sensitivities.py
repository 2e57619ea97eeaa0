"""The derivatives of the maximum power.

At the maximum dP/dV = 0, so the derivative with respect to a parameter p is V dI/dp at a fixed voltage.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.cell.materials import transfer_length
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.network import connect
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.quantities import Quantity, quantities
from gridsim.mesh.mesher import FINE
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.adapt.tile_family import TileFamily
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.site_flows import share_by_site
from gridsim.simulation.names import METAL
from gridsim.simulation.results.pixels import Pixels
from gridsim.simulation.results.tile_maps import tile_gain_maps
from gridsim.simulation.thermal.feedback import cooling_gain

_ACCURACY = 1e-7
_STEP = 1e-4
# The two halves of a difference hold a jump if they differ by this part of it, and by the second part of the current.
_UNLIKE_HALVES, _ROUND_OFF = 0.02, 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensitivities:
    """The derivatives of the maximum power P, as `Result.sensitivities` returns them.

    With a mount, they include that a cell which delivers more power runs cooler. The maps are indexed [y, x], as
    in `Maps`.

    Attributes:
        gradient: The derivative dP/dv for each material value v, by its dotted path, in watts per SI unit of v.
        relative: The relative sensitivity (v / P) dP/dv of each material value, by its dotted path.
        x: The positions of the maps' columns [m].
        y: The positions of the maps' rows [m].
        metal_gain: The power gained per area of metal that is added by widening a line, less the loss from its
            shadow [W/m2]. It is NaN where there is no metal.
        emitter_cost: The power that the emitter's resistance costs [W/m2]. It is highest where the current crowds.

    Example:
        >>> result = gridsim.simulate(gridsim.load("cell.yaml"))
        >>> round(result.sensitivities().relative["junction.photocurrent"], 1)
        1.0
    """

    gradient: dict[str, float]
    relative: dict[str, float]
    x: Floats
    y: Floats
    metal_gain: Floats
    emitter_cost: Floats

    def to_dict(self) -> dict[str, dict[str, float]]:
        """Return `gradient` and `relative`, as `gridsim run --json` prints them."""
        return {"gradient": dict(self.gradient), "relative": dict(self.relative)}


def sensitivities(family: Family, temperature_field: Profile | None, v_mp: float) -> Sensitivities:
    acting = [q for q in quantities(family.device.design).values() if q.value or q.is_derived]
    meshed = family.whole() if isinstance(family, TileFamily) else family.meshed(FINE)
    network = meshed.network(temperature_field)
    solver = NetworkSolver(network, _ACCURACY)
    point = solver.maximum_power(v_mp)
    adjoint = Adjoint.exactly_at(solver, point.voltage)
    feedback = cooling_gain(meshed, temperature_field, adjoint)
    differences = _Differences(meshed, temperature_field, adjoint, adjoint.current(network))
    slopes = {quantity: feedback * differences.slope(quantity) for quantity in acting}
    if isinstance(meshed, Meshed):
        x, y, _ = meshed.mesh.projection.lines
        metal_gain, emitter_cost = _maps(meshed.linear, temperature_field, adjoint)
    else:
        pixels = Pixels.of(meshed)
        x, y = pixels.axes.values()
        metal_gain, emitter_cost = tile_gain_maps(pixels, adjoint)
    return Sensitivities(
        gradient={q.path: point.voltage * slope / q.value for q, slope in slopes.items() if q.value},
        relative={q.path: slope / point.current for q, slope in slopes.items()},
        x=x,
        y=y,
        metal_gain=feedback * metal_gain,
        emitter_cost=feedback * emitter_cost,
    )


@dataclass(frozen=True)
class _Differences:
    """Only the assembly is differenced, so the laws are the solver's own and no further solve is needed."""

    meshed: Discretised
    temperature_field: Profile | None
    adjoint: Adjoint
    unchanged: float
    """The current [A] of the network as it is."""

    def _current(self, quantity: Quantity, factor: float) -> float:
        changed = replace(self.meshed, device=self.meshed.device.scaled(quantity, factor))
        return self.adjoint.current(changed.network(self.temperature_field))

    def slope(self, quantity: Quantity) -> float:
        """Return dI / d ln p [A]."""
        factors = [1 - _STEP, 1 + _STEP]
        if quantity.value:  # At an end of its range, the difference is one-sided.
            factors = [factor if quantity.scalar.admits(factor * quantity.value) else 1.0 for factor in factors]
        lower, higher = (self._current(quantity, factor) for factor in factors)
        bend = abs(lower - 2 * self.unchanged + higher)
        if 1.0 in factors or bend <= _UNLIKE_HALVES * abs(higher - lower) + _ROUND_OFF * abs(self.unchanged):
            return (higher - lower) / (factors[1] - factors[0])
        # A wafer's calibration jumps slightly wherever it takes one more step, and that spoils only one of the halves.
        middle = self._current(quantity, 1.0)
        return min(middle - lower, higher - middle, key=abs) / _STEP


def _maps(meshed: Meshed, temperature_field: Profile | None, adjoint: Adjoint) -> tuple[Floats, Floats]:
    """Return the maps of `Sensitivities`. `meshed` is linear, so that every node has an area."""
    circuit, shares = meshed.assembly(temperature_field)
    mesh, network = meshed.mesh, connect(circuit)
    nodes = network.nodes

    def by_site(*losses: str) -> Floats:
        """Return the power [W] that some resistances cost. An element's sum is smoother than its single resistors."""
        watts = np.zeros(mesh.node_count)
        for part in (part for part in shares.parts if part.loss in losses):
            pair = np.nan_to_num([each[nodes.of(part.sheet)] for each in (adjoint.potentials, adjoint.response)])
            costs = -adjoint.voltage * part.products(mesh, mesh.link_products(pair))
            watts += mesh.sum_to_nodes((mesh.areas / mesh.element_areas)[:, part.elements] * costs, part.elements)
        for group in (group for group in network.resistors if group.loss in losses and len(set(group.sheets)) > 1):
            watts += share_by_site(network, group, adjoint.voltage * group.conductance * adjoint.by_conductance(group))
        return watts

    free = mesh.front.covered[~mesh.front.pad[mesh.front.covered]]
    metal_area = mesh.sum_to_nodes(mesh.areas[:, free], free)
    design = meshed.device.design
    light = meshed.limiting_photocurrent() * (design.back_contact is None)
    shading = adjoint.voltage * light * (1 + adjoint.response[nodes.of(METAL)])
    layout, materials = meshed.device.layout, meshed.device.materials
    # Widening a line that is already much wider than the transfer length does not improve its contact.
    length = float(transfer_length(materials.contact_resistivity(), np.array(materials.sheet_resistance(0))))
    widths = np.clip(2 * layout.metal.area / (layout.metal.length or 1) / (length or 1e-30), 1e-9, 100)
    gain = (
        np.divide(
            by_site("fingers", "busbars")
            + by_site("contact") * design.contact_follows_finger * widths / np.sinh(widths),
            metal_area,
            out=np.full_like(light, np.nan),
            where=metal_area > 0,
        )
        - shading
    )
    return mesh.map_within(free, gain), mesh.projection.whole_map(by_site("emitter") / mesh.node_areas, mesh.node_areas)
