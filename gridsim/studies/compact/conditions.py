"""The curves of the distributed cell over a range of light and temperature."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import Options
from gridsim.base.progress import Progress
from gridsim.design.design import Design
from gridsim.simulation.api import Reuse
from gridsim.simulation.networks import Refinement, family_for, refine
from gridsim.studies.compact.chains import Points
from gridsim.studies.lab.bench import Bench, at_temperature

# Each condition lies these fractions of the way through the range of the light's logarithm and of the temperature.
_FITTED = ((1, 0), (1, 1), (0, 0), (0, 1), (0.85, 0.5), (0.6, 0), (0.6, 1), (0.3, 0.5))
_UNSEEN = ((0.93, 0.2), (0.45, 0.8), (0.12, 0.35))
_AT_ONE_TEMPERATURE = ((1, 0), (0.87, 0), (0.65, 0), (0.33, 0), (0, 0)), ((0.94, 0), (0.5, 0), (0.15, 0))
# The points of each curve lie at these fractions of the way to maximum power, and from there to open circuit.
_RISING, _FALLING = np.array([0, 0.5, 0.75, 0.87, 0.94, 1]), np.array([0.25, 0.5, 0.75, 1])
AT_MAXIMUM = _RISING.size - 1


@dataclass(frozen=True)
class Condition:
    light: float
    temperature: float
    refinement: Refinement
    is_fitted: bool

    @property
    def points(self) -> Points:
        curve = self.refinement.key_points
        voltage = np.r_[curve.v_mp * _RISING, curve.v_mp + (curve.v_oc - curve.v_mp) * _FALLING]
        light, temperature = (np.full(voltage.size, each) for each in (self.light, self.temperature))
        return Points(light, temperature, voltage)

    @property
    def current(self) -> Floats:
        return self.refinement.key_points.interpolant.current(self.points.voltage)


def joined_points(conditions: list[Condition]) -> Points:
    return Points(*map(np.concatenate, zip(*(each.points for each in conditions), strict=True)))


def solve_conditions(
    design: Design, lights: tuple[float, float], temperatures: tuple[float, float], options: Options, progress: Progress
) -> Iterator[Condition]:
    """Yield the conditions. All of them start from the design's own mesh."""
    bench, reuse = Bench(options, progress), Reuse.of(design.replace({"curve": {}}), options)
    fitted, unseen = _AT_ONE_TEMPERATURE if temperatures[0] == temperatures[1] else (_FITTED, _UNSEEN)
    level = _has_own_level(design)
    for number, (brightness, warmth) in enumerate((*fitted, *unseen)):
        light = lights[0] * (lights[1] / lights[0]) ** brightness
        kelvin = temperatures[0] + warmth * (temperatures[1] - temperatures[0])
        progress(f"solving under {light:.3g} times the light, at {kelvin:.4g} K")
        changes = {} if design.cell.temperature_map else at_temperature(design, kelvin)
        changed = design.replace(changes | {"curve": {}} | ({} if level else _brighter(design, light)))
        source = reuse.family
        device = bench.device(changed, source.device if source else None)
        if level:
            device = replace(device, light=replace(device.light, weights=light * device.light.weights))
        refinement = refine(family_for(device, options, source), options.tolerance, reuse=reuse)
        refinement.require_below_peak(f"a compact model up to {lights[1]:g} times the light")
        yield Condition(light, kelvin, refinement, number < len(fitted))


def _has_own_level(design: Design) -> bool:
    """Return whether a map's own unit sets how bright the light is on some face."""
    faces = (face for face in (design.light, design.light.rear) if face and face.profile)
    return any(
        face.profile and face.profile.type in ("map", "cube") and (face.suns, face.power, face.lux) == (None,) * 3
        for face in faces
    )


def _brighter(design: Design, factor: float) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for path, face in (("light", design.light), ("light.rear", design.light.rear)):
        if face is None:
            continue
        if face.power is not None:
            changes[f"{path}.power"] = f"{factor * face.power!r} W"
        elif face.lux is not None:
            changes[f"{path}.lux"] = factor * face.lux
        else:
            changes[f"{path}.suns"] = factor * (1.0 if face.suns is None else face.suns)
    return changes
