"""The figures of a cell that need its coarse network under other light: the pseudo-FF and the bifaciality."""

from dataclasses import dataclass, replace

from gridsim.base.limits import MAX_SHAPES
from gridsim.cell.fields.illumination import illuminate
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.network import Network
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.circuit.solver.trace import Trace
from gridsim.simulation.analysis.fill_factor import dimmed, pseudo_fill_factor
from gridsim.simulation.meshed import Meshed


@dataclass(frozen=True)
class OtherLights:
    pseudo_ff: float = 0.0
    bifaciality: float | None = None

    @classmethod
    def of(cls, meshed: Meshed, trace: Trace, temperature_field: Profile | None) -> "OtherLights":
        """`trace` holds the network of `meshed`, under the design's own light."""
        device, materials = meshed.device, meshed.device.materials
        bifaciality = _bifaciality(meshed, trace, temperature_field) if device.design.is_bifacial else None
        if not trace.curve.p_mp:
            return cls(0.0, bifaciality)

        def under_fraction(fraction: float) -> Network:
            if not materials.depends_on_light:
                return dimmed(trace.network, fraction)
            return meshed.under(replace(device.light, weights=fraction * device.light.weights)).network(
                temperature_field
            )

        is_plain = not (materials.depends_on_light or materials.has_defects)
        return cls(pseudo_fill_factor(trace.solver, trace.curve.v_oc, under_fraction, is_plain), bifaciality)


def _bifaciality(meshed: Meshed, trace: Trace, temperature_field: Profile | None) -> float | None:
    """Return the power under one uniform sun on the rear alone, over that under the same light on the front alone."""
    device, powers = meshed.device, []
    design = device.design
    if design.mount or (design.rear and design.rear.covers_cell):
        return 0.0
    shared = {key: value for key, value in design.to_dict().get("light", {}).items() if key in ("one_sun", "spectrum")}
    for on_rear in (0, 1):
        lit = design.replace({"light": {**shared, "suns": 1 - on_rear, "rear": {"suns": on_rear}}})
        solver = trace.solver.relit(meshed.under(illuminate(lit, device.layout, MAX_SHAPES)).network(temperature_field))
        powers.append(maximum_power_near(solver.maximum_power())[1] if solver.equations.lumped.delivers_power else 0.0)
    return powers[1] / powers[0] if powers[0] else None
