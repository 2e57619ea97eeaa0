"""The figures under one sun, by which a bifacial cell compares with any other."""

from dataclasses import replace
from typing import Any

from gridsim.cell.fields.illumination import illuminate
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.circuit.solver.curve import maximum_power_near
from gridsim.design.design import Design
from gridsim.design.light import sun_of
from gridsim.simulation.adapt.refinement import Refinement
from gridsim.simulation.assembly.tiles.tiled import Tiled
from gridsim.simulation.estimate.check import Station
from gridsim.simulation.results.figures import MASSES, per_watt
from gridsim.simulation.results.result import Result

# One Newton step finds the maximum power to about 1e-5 from within this many voltage scales.
_NEAR_MAXIMUM = 0.12
# The mesh's error is carried over to one sun from a light with at most this ratio of its peak to its mean, if one sun
# gives between these fractions of the power.
_NEARLY_UNIFORM = 1.05
_LEAST_RATIO = 0.4
_MOST_RATIO = 1.3


def one_sun_figures(refinement: Refinement) -> dict[str, Any]:
    """Return `bifaciality` and, if the coarse network can give it, `standard_p_mp`."""
    design = refinement.device.design
    if not design.is_bifacial:
        return {}
    if design.has_opaque_rear:
        return {"bifaciality": 0.0}
    temperature_field = refinement.coarse.temperature_field
    front, rear = (_power(refinement, on_rear, temperature_field) for on_rear in (False, True))
    return {"bifaciality": rear / front if front else None, "standard_p_mp": _standard_power(refinement, front)}


def _standard_power(refinement: Refinement, on_front: float) -> float | None:
    """Return None where the design's own light says too little about the mesh's error under one sun."""
    device, own = refinement.device, refinement.coarse.curve.p_mp
    cell = device.design.cell
    if not (refinement.peak and device.design.light.rear and device.peak_to_mean <= _NEARLY_UNIFORM):
        return None
    if device.materials.depends_on_light or any(device.materials.models.curves):
        return None  # Only a solve of its own checks that such data reach the standard conditions.
    ratio = on_front / own
    if not _LEAST_RATIO <= ratio <= _MOST_RATIO:
        return None
    if cell.temperature_map or cell.temperature != cell.reference_temperature:
        on_front = _power(refinement, False, Mixture([cell.reference_temperature], [Profile()]))
    # What the coarse network has wrong is Joule heat, which goes with the square of the current.
    return on_front + (refinement.key_points.p_mp - own) * ratio**2


def _power(refinement: Refinement, on_rear: bool, temperature_field: Profile | None) -> float:
    """Return the coarse network's maximum power under one sun on one face, starting from its own solution."""
    coarse, device = refinement.coarse, refinement.device
    light = illuminate(_under_one_sun(device.design, on_rear), device.layout.cell, refinement.family.max_shapes)
    if isinstance(coarse.meshed, Tiled) and temperature_field is None:
        solver = coarse.solver.relit(coarse.meshed.relit(coarse.network, light))
    else:
        solver = coarse.solver.relit(coarse.meshed.under(light).network(temperature_field))
    own, other = coarse.solver.equations.lumped, solver.equations.lumped
    if not other.delivers_power:
        return 0.0
    # The voltage drops follow the current, which is a fair guess unless the design's own light is much the weaker.
    best = coarse.solutions.get(Station.MAXIMUM_POWER)
    if not best or (ratio := other.maximum_power_point[1] / own.maximum_power_point[1]) > 2:
        return maximum_power_near(solver.maximum_power())[1]
    guess = other.maximum_power_point[0] - ratio * (own.maximum_power_point[0] - coarse.curve.v_mp)
    hint = ratio * coarse.network.unknowns_of(best.potentials, best.voltage)
    voltage, power = maximum_power_near(solver.solve(guess, thorough=True, hints=[hint]))
    is_near = abs(voltage - guess) <= _NEAR_MAXIMUM * solver.accuracy.voltage_scale
    return power if is_near else maximum_power_near(solver.maximum_power(guess))[1]


def with_standard_figures(result: Result, p_mp: float) -> Result:
    """Return the result with the figures that follow from its maximum power [W] at standard conditions."""
    efficiency = p_mp / (result.design.light.one_sun * result.area)
    masses = per_watt(vars(result), p_mp, MASSES, "standard_")
    return replace(result, standard_p_mp=p_mp, standard_efficiency=efficiency, **masses)


def at_standard_conditions(design: Design) -> Design:
    """Return the design under one uniform sun on its front alone, at its reference temperature."""
    temperature = f"{float(design.cell.reference_temperature)!r} K"
    changes: dict[str, Any] = {
        "cell.temperature": temperature,
        "cell.temperature_map": None,
        "mount": None,
        "curve": {},
    }
    return _under_one_sun(design, on_rear=False).replace(changes)


def _under_one_sun(design: Design, on_rear: bool) -> Design:
    """Return the design under one uniform sun of its front's spectrum, on one face alone."""
    shared = sun_of(design.to_dict().get("light", {}))
    faces = {"suns": 0, "rear": {"suns": 1}} if on_rear else {"suns": 1}
    return design.replace({"light": shared | faces})
