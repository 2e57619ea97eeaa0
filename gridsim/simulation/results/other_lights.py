"""The figures of a cell that need its network under other light: the pseudo-FF, its steps and the bifaciality."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple

from gridsim.base.limits import MAX_SHAPES
from gridsim.cell.fields.illumination import illuminate
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import Curve, KeyPoints, maximum_power_near
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.design.light import sun_of
from gridsim.simulation.adapt.comparison import Comparison, MeshPair
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.results.fill_factor import (
    JUNCTION_STEPS,
    PseudoMaximum,
    dimmed,
    junction_steps,
    pseudo_maximum,
    without_causes,
)

# The coarse network misses some of a defect's spreading resistance. That matters to the pseudo-FF if the defects move
# the open-circuit voltage from that of the lumped cell by this fraction.
_REMAINDER_THAT_MATTERS = 0.003
# One Newton step finds the maximum power to about 1e-5 from within this many voltage scales.
_NEAR_MAXIMUM = 0.12
# The mesh's error is carried over to one sun from a light with at most this ratio of its peak to its mean, if one sun
# gives between these fractions of the power.
_NEARLY_UNIFORM = 1.05
_LEAST_RATIO = 0.4
_MOST_RATIO = 1.3


class Figures(NamedTuple):
    """Figures of merit under the names that a `Result` gives them."""

    pseudo_ff: float
    bifaciality: float | None
    ff_ideal: float
    junction_steps: dict[str, float]
    """Those of the `ff_losses` that lead down to the pseudo-FF."""
    standard_p_mp: float | None = None
    """It is None also where the design's own light says too little about the mesh's error under one sun."""


@dataclass(frozen=True)
class OtherLights:
    meshes: MeshPair
    solver: NetworkSolver
    """The coarse network's solver, which only lends its matrices."""
    curve: Curve
    temperature_field: Profile | None
    pseudo: PseudoMaximum | None = None
    one_sun_powers: tuple[float, float] | None = None
    """The maximum power [W] under one uniform sun on the front alone, and on the rear alone."""

    @classmethod
    def of(
        cls, meshes: MeshPair, solver: NetworkSolver, curve: Curve, temperature_field: Profile | None
    ) -> "OtherLights":
        """The `solver` and the `curve` are the coarse network's."""
        lights = cls(meshes, solver, curve, temperature_field)
        design = meshes.coarse.device.design
        if design.is_bifacial and not design.has_opaque_rear:
            front, rear = (lights._one_sun_power(on_rear, temperature_field) for on_rear in (False, True))
            lights = replace(lights, one_sun_powers=(front, rear))
        if not curve.p_mp:
            return lights
        return replace(lights, pseudo=lights._pseudo_maximum(solver, curve.v_oc, ()))

    def figures(self, comparison: Comparison, points: KeyPoints) -> Figures:
        """Return the figures of the cell whose corrected curve has these key points."""
        if not points.p_mp:
            return Figures(0.0, self._bifaciality, 0.0, dict.fromkeys(JUNCTION_STEPS, 0.0))
        pseudo_ff = self._pseudo_ff(comparison, points.v_oc)
        ff_ideal, steps = junction_steps(comparison.trace.network, pseudo_ff, self._pseudo_ff_without)
        return Figures(pseudo_ff, self._bifaciality, ff_ideal, steps, self._standard_power(points.p_mp))

    @property
    def _bifaciality(self) -> float | None:
        if self.one_sun_powers is None:
            return 0.0 if self.meshes.coarse.device.design.is_bifacial else None
        front, rear = self.one_sun_powers
        return rear / front if front else None

    def _standard_power(self, p_mp: float) -> float | None:
        device = self.meshes.coarse.device
        cell = device.design.cell
        if not (device.design.light.rear and self.one_sun_powers and device.peak_to_mean <= _NEARLY_UNIFORM):
            return None
        if device.materials.depends_on_light or any(device.materials.models.curves):
            return None  # Only a solve of its own checks that such data reach the standard conditions.
        power = self.one_sun_powers[0]
        ratio = power / self.curve.p_mp
        if not _LEAST_RATIO <= ratio <= _MOST_RATIO:
            return None
        if cell.temperature_map or cell.temperature != cell.reference_temperature:
            power = self._one_sun_power(False, Mixture([cell.reference_temperature], [Profile()]))
        # What the coarse network has wrong is Joule heat, which goes with the square of the current.
        return power + (p_mp - self.curve.p_mp) * ratio**2

    def _one_sun_power(self, on_rear: bool, temperature_field: Profile | None) -> float:
        coarse = self.meshes.coarse
        with self.meshes.querying:
            light = illuminate(under_one_sun(coarse.device.design, on_rear), coarse.device.layout.cell, MAX_SHAPES)
            network = coarse.under(light).network(temperature_field)
        if temperature_field is not self.temperature_field:  # The resistors have changed too.
            return maximum_power_near(NetworkSolver(network, self.solver.accuracy.relative).maximum_power())[1]
        return _maximum_power(self.solver, self.curve, network)

    def _pseudo_maximum(self, solver: NetworkSolver, v_oc: float, absent: Sequence[str]) -> PseudoMaximum:
        """The `solver` and `v_oc` are those of the coarse network without the `absent` causes."""
        coarse = self.meshes.coarse
        materials = coarse.device.materials

        def under_fraction(fraction: float) -> Network:
            with self.meshes.querying if materials.depends_on_light else nullcontext():
                network = _under_fraction(coarse, solver.equations.network, self.temperature_field, fraction)
            return without_causes(network, absent)

        has_defects = materials.has_defects and "defects" not in absent
        return pseudo_maximum(solver, v_oc, under_fraction, is_plain=not (materials.depends_on_light or has_defects))

    def _pseudo_ff_without(self, causes: Sequence[str]) -> float:
        solver = self.solver.relit(without_causes(self.solver.equations.network, causes))
        v_oc = solver.at_current(0.0, thorough=False).voltage
        pseudo = self._pseudo_maximum(solver, v_oc, causes)
        return (1 - pseudo.fraction) * pseudo.voltage / v_oc

    def _pseudo_ff(self, comparison: Comparison, v_oc: float) -> float:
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


def under_one_sun(design: Design, on_rear: bool) -> Design:
    """Return the design under one uniform sun of its front's spectrum, on one face alone."""
    shared = sun_of(design.to_dict().get("light", {}))
    faces = {"suns": 0, "rear": {"suns": 1}} if on_rear else {"suns": 1}
    return design.replace({"light": shared | faces})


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
    point = solver.solve(guess, thorough=True, hints=[ratio * curve.unknowns_near_mp])
    voltage, power = maximum_power_near(point)
    is_near = abs(voltage - guess) <= _NEAR_MAXIMUM * solver.accuracy.voltage_scale
    return power if is_near else maximum_power_near(solver.maximum_power(guess))[1]
