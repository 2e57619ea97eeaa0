"""A junction's measured curves, and the local law that is interpolated between them."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.circuit.laws.curve import CurveLaw, CurveShape
from gridsim.design.design import Design, source_of
from gridsim.design.measured_curves import CurveFile
from gridsim.errors import DesignError, KeyPath, within
from gridsim.io.iv.curve import Curve
from gridsim.io.iv.reading import ASSUMED_AREA, MAX_BYTES, CurveOptions, parse_curve
from gridsim.io.text import read_bytes

SAME_TEMPERATURE = 2.0  # K
_SAME_LIGHT = 1.01
# A curve is refused if a monotone law misses a point by this fraction of its current, beyond the noise.
_LARGEST_DEVIATION = 0.02
_NOISE_MULTIPLE = 5.0


@dataclass(frozen=True)
class LocalCurve:
    """One file's smoothed dark current. A dark or a Suns-Voc curve has no photocurrent and no light."""

    shape: CurveShape
    photocurrent: float
    suns: float
    temperature: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def resistive_share(self) -> float:
        """The voltage across the series resistance that the curve seems to hold, at Jsc, as a fraction of Voc.

        For a diode behind a resistance, J dV/dJ = n k T / q + R J. That is compared at two dark currents.
        """
        law, currents = CurveLaw(self.shape), self.photocurrent * np.array([1 / 3, 1])
        voltages = law.voltage_at(currents)
        scales = currents / law.respond(voltages).conductance
        return float(max(1.5 * (scales[1] - scales[0]), 0) / voltages[1])


@dataclass(frozen=True)
class CurveSet:
    series: tuple[tuple[LocalCurve, ...], ...]
    """The curves of each temperature, both in rising order, of temperature and of light."""

    @property
    def curves(self) -> list[LocalCurve]:
        return [curve for series in self.series for curve in series]

    @cached_property
    def temperatures(self) -> Floats:
        return np.array([np.mean([curve.temperature for curve in series]) for series in self.series])

    @property
    def follows_light(self) -> bool:
        return any(len(series) > 1 for series in self.series)

    @property
    def has_photocurrent(self) -> bool:
        return all(series[-1].suns for series in self.series)

    @cached_property
    def _knees(self) -> list[float]:
        """The voltage of each curve at the highest dark current that all of them reach."""
        laws = [CurveLaw(curve.shape) for curve in self.curves]
        reached = min(law.respond(np.array(law.shape.measured_range)).current[1] for law in laws)
        return [float(law.voltage_at(np.array([reached]))[0]) for law in laws]

    def laws(self, suns: Value, temperature: Value) -> list[CurveLaw]:
        """Return the curves' shares of the local law. Each is moved so that its knee lies at the interpolated one."""
        weights = [
            of_temperature * of_light
            for series, of_temperature in zip(self.series, _hats(temperature, self.temperatures), strict=True)
            for of_light in _hats(suns, np.array([curve.suns for curve in series]))
        ]
        knee = sum(weight * own for weight, own in zip(weights, self._knees, strict=True))
        parts = zip(self.curves, weights, self._knees, strict=True)
        return [CurveLaw(curve.shape, weight, own - knee) for curve, weight, own in parts if np.any(weight)]

    def photocurrent_per_sun(self, suns: Value, temperature: Value) -> Value:
        """Return the photocurrent [A/m2] over the concentration. It is constant beyond the measured lights."""
        total: Value = 0.0
        for series, weight in zip(self.series, _hats(temperature, self.temperatures), strict=True):
            lights, currents = np.transpose([(curve.suns, curve.photocurrent) for curve in series if curve.suns])
            clipped = np.clip(suns, lights[0], lights[-1]) if lights.size > 1 else lights[0]
            total = total + weight * np.interp(clipped, lights, currents) / clipped
        return total


def _hats(place: Value, nodes: Floats) -> list[Value]:
    """Return the weight of each node in linear interpolation. Beyond the ends, the nearest node has all of it."""
    return [np.interp(place, nodes, unit) for unit in np.eye(nodes.size)] if nodes.size > 1 else [1.0]


def curves_of(design: Design, key: KeyPath) -> CurveSet | None:
    """Read the curves of the junction at `key`, if it has any."""
    junction, reference = design.subcells[key], design.cell.reference_temperature
    if junction.curve is None:
        return None
    files = junction.curve if isinstance(junction.curve, tuple) else (junction.curve,)
    series: list[list[LocalCurve]] = []
    with within(*key, "curve"):
        curves = []
        for keys in files:
            path = source_of(design).folder / keys.file
            curves.append(_local_curve(read_bytes(path, MAX_BYTES), str(path), keys, reference))
        for curve in sorted(curves, key=lambda curve: curve.temperature):
            if not series or curve.temperature > series[-1][0].temperature + SAME_TEMPERATURE:
                series.append([])
            if any(other.suns / _SAME_LIGHT <= curve.suns <= other.suns * _SAME_LIGHT for other in series[-1]):
                conditions = f"{curve.suns:.4g} suns and {curve.temperature:.4g} K"
                raise DesignError(f"two curves are both at {conditions}; give each its `suns` or its `temperature`")
            series[-1].append(curve)
        curve_set = CurveSet(tuple(tuple(sorted(own, key=lambda curve: curve.suns)) for own in series))
        if not curve_set.has_photocurrent and junction.photocurrent is None and junction.response is None:
            raise DesignError("a dark or a Suns-Voc curve has no photocurrent; give `photocurrent` or `response` too")
    return curve_set


def _in_design_terms(message: str) -> str:
    return re.sub(r"--([a-z]+(?:-[a-z]+)*)", lambda option: f"`{option[1].replace('-', '_')}`", message)


@lru_cache(maxsize=128)
def _local_curve(content: bytes, path: str, keys: CurveFile, reference_temperature: float) -> LocalCurve:
    # SciPy's splines take a tenth of a second to import.
    from gridsim.cell.junctions.smoothing import smooth

    try:
        curve = parse_curve(content, path, CurveOptions(*(getattr(keys, name) for name in CurveOptions._fields)))
    except DesignError as error:
        raise DesignError(_in_design_terms(error.reason), error.key, error.file, error.line) from None
    photocurrent = _photocurrent(curve)
    density = photocurrent - curve.current / (curve.area or 1)
    typical = photocurrent or min(float(density.max()), TYPICAL_CURRENT_DENSITY)
    smoothed = smooth(curve.voltage, density, typical)
    scales = np.maximum(np.abs(density), typical)
    moved = np.abs(smoothed.deviations) / scales
    excess = moved - _NOISE_MULTIPLE * smoothed.noise / scales
    unit, worst = "Jsc" if photocurrent else "the current", int(excess.argmax())
    if excess[worst] > _LARGEST_DEVIATION:
        raise curve.error(
            f"the curve cannot be made monotone: near {curve.voltage[worst]:.3g} V that would move it by "
            f"{100 * moved[worst]:.2g} % of {unit}; if the scan has hysteresis, measure it more slowly"
        )
    photocurrent -= float(smoothed.shape.respond(np.zeros(1)).current[0]) if photocurrent else 0
    suns, temperature = (curve.suns or 1.0) if photocurrent else 0.0, curve.temperature or reference_temperature
    light = f"Jsc {photocurrent / 10:.5g} mA/cm2 at {suns:.4g} sun{'s' * (suns != 1)}" if suns else "no light"
    note = (
        f"{keys.file}: {curve.notes[0]}; {light} and {temperature:g} K; smoothing moved it by "
        f"{100 * np.sqrt(np.mean(moved**2)):.2g} % of {unit} (RMS), and by at most {100 * moved.max():.2g} %"
    )
    warnings = (f"{keys.file}: {_in_design_terms(text)}" for text in curve.warnings if text != ASSUMED_AREA)
    return LocalCurve(smoothed.shape, photocurrent, suns, temperature, (note,), tuple(warnings))


def _photocurrent(curve: Curve) -> float:
    """Return the short-circuit current density [A/m2] of a curve that can serve as a law."""
    if curve.area is None:
        raise curve.error("the file holds currents but no area, and the law is per area; give `area`")
    if curve.kind != "light":
        if curve.voltage[-1] <= 0 or curve.current[-1] >= 0:
            raise curve.error("the curve has no forward current")
        return 0.0
    if not (curve.i_sc and curve.p_mp):
        raise curve.error("a light curve must run from near short circuit to beyond maximum power")
    return curve.i_sc / curve.area
