"""The figures of a cell that need its network under other light: the pseudo-FF and the bifaciality."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

from gridsim.base.limits import MAX_SHAPES
from gridsim.cell.fields.illumination import illuminate
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import Curve, maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.analysis.fill_factor import PseudoMaximum, dimmed, pseudo_maximum
from gridsim.simulation.comparison import Comparison, MeshPair
from gridsim.simulation.meshed import Meshed

# The coarse network misses some of a defect's spreading resistance. That matters to the pseudo-FF if the defects move
# the open-circuit voltage from that of the lumped cell by this fraction.
_REMAINDER_THAT_MATTERS = 0.003
# One Newton step finds the maximum power to about 1e-5 from within this many voltage scales.
_NEAR_MAXIMUM = 0.12


@dataclass(frozen=True)
class OtherLights:
    pseudo: PseudoMaximum | None = None
    bifaciality: float | None = None

    @classmethod
    def of(
        cls, meshes: MeshPair, solver: NetworkSolver, curve: Curve, temperature_field: Profile | None
    ) -> "OtherLights":
        """The `solver` and the `curve` are the coarse network's. That solver only lends its matrices."""
        device, materials = meshes.coarse.device, meshes.coarse.device.materials
        bifaciality = _bifaciality(meshes, solver, curve, temperature_field) if device.design.is_bifacial else None
        if not curve.p_mp:
            return cls(None, bifaciality)

        def under_fraction(fraction: float) -> Network:
            with meshes.querying if materials.depends_on_light else nullcontext():
                return _under_fraction(meshes.coarse, solver.equations.network, temperature_field, fraction)

        is_plain = not (materials.depends_on_light or materials.has_defects)
        return cls(pseudo_maximum(solver, curve.v_oc, under_fraction, is_plain), bifaciality)

    def pseudo_ff(self, comparison: Comparison, v_oc: float) -> float:
        """Return the pseudo-FF. It is that of the coarse network, unless defects need the fine one, with its `v_oc`."""
        if self.pseudo is None:
            return 0.0
        fraction, voltage, remainder, solved = self.pseudo
        has_defects = any(group.loss == "defects" for group in comparison.network.parasitics)
        if not (has_defects and solved) or abs(remainder) < _REMAINDER_THAT_MATTERS * voltage:
            return (1 - fraction) * voltage / comparison.trace.curve.v_oc
        dimmed_to, coarse = solved
        network = _under_fraction(comparison.meshes.fine, comparison.network, comparison.temperature_field, dimmed_to)
        point = comparison.fine.relit(network).solve(coarse.voltage, hints=comparison.hints(coarse))
        return float((1 - fraction) * (voltage + point.current / max(-point.slope, 1e-300)) / v_oc)


def _under_fraction(meshed: Meshed, network: Network, temperature_field: Profile | None, fraction: float) -> Network:
    light = meshed.device.light
    if not meshed.device.materials.depends_on_light:
        return dimmed(network, fraction)
    return meshed.under(replace(light, weights=fraction * light.weights)).network(temperature_field)


def _bifaciality(
    meshes: MeshPair, solver: NetworkSolver, curve: Curve, temperature_field: Profile | None
) -> float | None:
    """Return the power under one uniform sun on the rear alone, over that under the same light on the front alone."""
    device, powers = meshes.coarse.device, []
    design = device.design
    if design.has_opaque_rear:
        return 0.0
    shared = {key: value for key, value in design.to_dict().get("light", {}).items() if key in ("one_sun", "spectrum")}
    for on_rear in (0, 1):
        lit = design.replace({"light": {**shared, "suns": 1 - on_rear, "rear": {"suns": on_rear}}})
        with meshes.querying:
            network = meshes.coarse.under(illuminate(lit, device.layout.cell, MAX_SHAPES)).network(temperature_field)
        powers.append(_maximum_power(solver, curve, network))
    return powers[1] / powers[0] if powers[0] else None


def _maximum_power(traced: NetworkSolver, curve: Curve, network: Network) -> float:
    """Return the maximum power of the traced network under another light, starting from its own solution."""
    solver = traced.relit(network)
    own, other = traced.equations.lumped, solver.equations.lumped
    if not other.delivers_power:
        return 0.0
    # The voltage drops follow the current, which is a fair guess unless the design's own light is much the weaker.
    if not curve.p_mp or (ratio := other.maximum_power_point[1] / own.maximum_power_point[1]) > 2:
        return maximum_power_near(solver.maximum_power())[1]
    guess = other.maximum_power_point[0] - ratio * (own.maximum_power_point[0] - curve.v_mp)
    point = solver.solve(guess, hints=[ratio * curve.unknowns_near_mp])
    voltage, power = maximum_power_near(point)
    is_near = abs(voltage - guess) <= _NEAR_MAXIMUM * solver.accuracy.voltage_scale
    return power if is_near else maximum_power_near(solver.maximum_power(guess))[1]
