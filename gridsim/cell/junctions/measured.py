"""A junction's measured curves, and the local law that is interpolated between them."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.scalars import in_suns
from gridsim.circuit.laws.curve import CurveLaw, CurveShape
from gridsim.design.design import Design, source_of
from gridsim.design.measured_curves import CurveFile
from gridsim.errors import DesignError, KeyPath, within
from gridsim.io.text import read_bytes

if TYPE_CHECKING:
    from gridsim.io.iv.curve import Curve
    from gridsim.io.iv.reading import CurveOptions

SAME_TEMPERATURE = 2.0  # K
_SAME_LIGHT = 1.01
# A curve is refused if a monotone law misses a point by this fraction of its current, beyond the noise.
_LARGEST_DEVIATION = 0.02
_NOISE_MULTIPLE = 5.0
# No cell is this efficient under one sun.
_HIGHEST_EFFICIENCY = 0.5
_POINTS_OF_SHAPE = 200
_POINTS_OF_KNEE = 2000
# Voc is straight or concave in the logarithm of the light. It may lie off the straight line between two curves by
# these parts of their difference, and by the noise.
_VOC_OFF_LINE = (-0.05, 0.25)
_VOC_NOISE = 3e-3  # V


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
    def leakage(self) -> float:
        """The slope [S/m2] at short circuit. It may grow with the light, and says nothing of where the knee lies."""
        return float(self.shape.respond(np.zeros(1)).conductance[0])

    @cached_property
    def knee(self) -> tuple[Floats, Floats]:
        """Voltages up to the last measured one, and the dark current density at each beyond the `leakage`."""
        voltage = np.linspace(0, self.shape.measured_range[1], _POINTS_OF_KNEE)
        beyond = CurveLaw(self.shape).respond(voltage).current - self.leakage * voltage
        return voltage, np.maximum.accumulate(beyond)

    def voltage_of_knee(self, density: float) -> float:
        voltage, beyond = self.knee
        return float(np.interp(density, beyond, voltage))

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
        """The voltage of each curve at the highest current beyond the leakage that all of them reach."""
        reached = min(curve.knee[1][-1] for curve in self.curves)
        return [curve.voltage_of_knee(reached) for curve in self.curves]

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

    def open_circuit_voltage(self, suns: float, temperature: float) -> float:
        voltage = np.linspace(0, 1.2 * max(curve.shape.measured_range[1] for curve in self.curves), _POINTS_OF_KNEE)
        dark = sum((law.respond(voltage).current for law in self.laws(suns, temperature)), np.zeros_like(voltage))
        return float(np.interp(suns * self.photocurrent_per_sun(suns, temperature), dark, voltage))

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


class _Setting(NamedTuple):
    """What a design says that bears on how a curve is read."""

    reference_temperature: float
    one_sun: float
    """The irradiance [W/m2] that the design calls one sun."""
    curves: int
    """How many curves the junction has."""


def curves_of(design: Design, key: KeyPath) -> CurveSet | None:
    """Read the curves of the junction at `key`, if it has any."""
    junction = dict(design.subcells)[key]
    if junction.curve is None:
        return None
    from gridsim.io.iv.reading import MAX_BYTES, USER_OPTIONS, CurveOptions, completed_options

    files = junction.curve if isinstance(junction.curve, tuple) else (junction.curve,)
    series: list[list[LocalCurve]] = []
    with within(*key, "curve"):
        setting = _Setting(design.cell.reference_temperature, design.light.one_sun, len(files))
        curves = []
        for keys in files:
            path = source_of(design).folder / keys.file
            content = read_bytes(path, MAX_BYTES)
            options = CurveOptions(*(getattr(keys, name) for name in USER_OPTIONS))
            curves.append(_local_curve(content, str(path), keys, completed_options(content, path, options), setting))
        for curve in sorted(curves, key=lambda curve: curve.temperature):
            if not series or curve.temperature > series[-1][0].temperature + SAME_TEMPERATURE:
                series.append([])
            if any(other.suns / _SAME_LIGHT <= curve.suns <= other.suns * _SAME_LIGHT for other in series[-1]):
                conditions = f"{in_suns(curve.suns)} and {curve.temperature:.4g} K"
                raise DesignError(f"two curves are both at {conditions}; give each its `suns` or its `temperature`")
            series[-1].append(curve)
        curve_set = CurveSet(tuple(_in_order_of_light(tuple(own)) for own in series))
        is_given = design.absorber or junction.photocurrent is not None or junction.response is not None
        if not (curve_set.has_photocurrent or is_given):
            raise DesignError("a dark or a Suns-Voc curve has no photocurrent; give `photocurrent` or `response` too")
    return curve_set


@lru_cache(maxsize=32)
def _in_order_of_light(curves: tuple[LocalCurve, ...]) -> tuple[LocalCurve, ...]:
    """Return the curves of one temperature from the dimmest on. Each reaches the dark currents of the brighter ones."""
    *dimmer, brightest = sorted(curves, key=lambda curve: curve.suns)
    ordered = [brightest]
    for curve in reversed(dimmer):
        ordered.insert(0, _continued(curve, ordered[0]))
    for dim, bright in pairwise(curve for curve in ordered if curve.suns):
        # Where a shunt sets Voc, it is proportional to the light.
        if dim.leakage * dim.voltage_of_knee(dim.photocurrent) < dim.photocurrent:
            _require_voc_between(CurveSet((tuple(ordered),)), dim.suns, bright.suns)
    return tuple(ordered)


def _require_voc_between(curves: CurveSet, dim: float, bright: float) -> None:
    """Refuse two curves between which the interpolation misses Voc, which no resistance affects."""
    lights = np.geomspace(dim, bright, 5)
    v_oc = np.array([curves.open_circuit_voltage(suns, curves.temperatures[0]) for suns in lights])
    off_line = v_oc - np.linspace(v_oc[0], v_oc[-1], lights.size)
    lowest, highest = abs(v_oc[-1] - v_oc[0]) * np.array(_VOC_OFF_LINE)
    if off_line.min() < lowest - _VOC_NOISE or off_line.max() > highest + _VOC_NOISE:
        raise DesignError(
            f"the curves at {dim:.4g} and {bright:.4g} suns are too unlike to interpolate between, which would miss "
            f"Voc by about {1e3 * np.abs(off_line).max():.0f} mV; add a curve between them, or use the diodes that "
            "`gridsim fit` finds"
        )


def _continued(curve: LocalCurve, brighter: LocalCurve) -> LocalCurve:
    """Return a curve that goes on beyond its last point in the shape of a brighter one.

    Between the two lights it must carry the brighter one's currents, where an exponential would miss any resistance.
    """
    from gridsim.cell.junctions.smoothing import smooth

    own = np.linspace(*curve.shape.measured_range, _POINTS_OF_SHAPE)
    densities = curve.shape.respond(own).current
    joint = brighter.voltage_of_knee(curve.knee[1][-1])
    reach = brighter.shape.measured_range[1] - joint
    if reach < own[1] - own[0]:
        return curve
    further = np.linspace(0, reach, _POINTS_OF_SHAPE)
    knee = np.interp(joint + further, *brighter.knee)
    voltage = np.r_[own, own[-1] + further[1:]]
    density = np.r_[densities, densities[-1] + (knee - knee[0] + curve.leakage * further)[1:]]
    typical = curve.photocurrent or min(float(densities.max()), TYPICAL_CURRENT_DENSITY)
    return replace(curve, shape=smooth(voltage, density, typical).shape)


def _in_design_terms(message: str) -> str:
    return re.sub(r"--([a-z]+(?:-[a-z]+)*)", lambda option: f"`{option[1].replace('-', '_')}`", message)


@lru_cache(maxsize=128)
def _local_curve(content: bytes, path: str, keys: CurveFile, options: "CurveOptions", setting: _Setting) -> LocalCurve:
    # SciPy's splines take a tenth of a second to import.
    from gridsim.cell.junctions.smoothing import smooth
    from gridsim.io.iv.reading import ASSUMED_AREA, parse_curve

    try:
        curve = parse_curve(content, path, options)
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
    suns = _suns_of(curve, setting.one_sun) if photocurrent else 0.0
    if curve.temperature is None and setting.curves > 1:
        _refuse_unused_value(curve, "--temperature")
    temperature = curve.temperature or setting.reference_temperature
    light = f"Jsc {photocurrent / 10:.5g} mA/cm2 at {in_suns(suns)}" if suns else "no light"
    note = (
        f"{keys.file}: {curve.notes[0]}; {light} and {temperature:g} K; smoothing moved it by "
        f"{100 * np.sqrt(np.mean(moved**2)):.2g} % of {unit} (RMS), and by at most {100 * moved.max():.2g} %"
    )
    warnings = (f"{keys.file}: {_in_design_terms(text)}" for text in curve.warnings if text != ASSUMED_AREA)
    return LocalCurve(smoothed.shape, photocurrent, suns, temperature, (note,), tuple(warnings))


def _suns_of(curve: "Curve", one_sun: float) -> float:
    """Return a curve's light in the design's suns of `one_sun` [W/m2], or else one sun."""
    if suns := curve._suns_of(one_sun):
        return suns
    _refuse_unused_value(curve, "--suns")
    efficiency = (curve.p_mp or 0) / (curve.area or 1) / one_sun
    if efficiency > _HIGHEST_EFFICIENCY:
        reason = f"the file states no light, and at one sun its efficiency would be {100 * efficiency:.0f} %"
        raise curve.error(f"{reason}; give the `suns` at which it was measured, or its right `unit` or `area`")
    return 1.0


def _refuse_unused_value(curve: "Curve", option: str) -> None:
    """A default is no safe guess for a condition that the file states in a way that was not understood."""
    if warning := curve._warning_by_option.get(option):
        raise curve.error(_in_design_terms(warning))


def _photocurrent(curve: "Curve") -> float:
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
