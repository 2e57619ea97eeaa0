"""A junction: a photocurrent and any dark-current paths in parallel, behind a series resistance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.base.roots import rising_root
from gridsim.circuit.laws.correction import Correction
from gridsim.circuit.laws.dark_table import DarkTable, knots_for
from gridsim.circuit.laws.law import Derivatives, Groups, Law, Response
from gridsim.circuit.laws.storage import Storage
from gridsim.circuit.laws.tunnel import TunnelCurve
from gridsim.errors import SolveError

# Halley's method triples the digits, so a last step of this many voltage scales leaves an error of 2e-10.
_LAST_STEP = 1e-3
_MAX_ITERATIONS = 60
_FAR_IN_REVERSE = -1e4  # V
_BEYOND_ANY_VOC = 6.0  # V
# Averaged paths are matched where they draw this part of the photocurrent: between maximum power and open circuit.
_MATCHED_AT = 0.2
# With fewer branches than this, a table would take longer to make than it saves.
_MANY_BRANCHES = 1000
MODULATED = "base"
TUNNEL = "tunnel"


@dataclass(frozen=True)
class JunctionLaw:
    """The equivalent circuit of a solar cell, per unit area.

    With the inner voltage Vj across the paths, the forward current density is J = sum(J_path(Vj)) - Jph, and the
    voltage across the whole branch is V = Vj + Rs J.

    Attributes:
        paths: The laws of the dark current, such as diodes and a shunt.
        series: The parts of Rs in ohm m2, each under its name in the loss budget.
        keys: The name of each path in the maps, if the paths have names.
        correction: In a silicon wafer, what the paths see beyond Vj, and how the base's part of Rs falls with Vj.
        tunnel: A tunnel junction in series, of which only the `rising` curve counts here.
        storage: The capacitances across the paths.
    """

    paths: tuple[Law, ...]
    series: dict[str, Value] = field(default_factory=dict)
    keys: tuple[str, ...] = field(default=(), compare=False)
    correction: Correction | None = None
    tunnel: TunnelCurve | None = None
    storage: Storage | None = None

    @cached_property
    def series_resistance(self) -> Value:
        return sum(self.series.values(), 0.0)

    @cached_property
    def linear_conductance(self) -> Value:
        """The conductance of those paths that are plain resistors."""
        return sum((path.linear_conductance for path in self.paths), 0.0)

    @cached_property
    def voltage_scale(self) -> float:
        return min((path.voltage_scale for path in self.paths), default=math.inf)

    @cached_property
    def _has_series(self) -> bool:
        return bool(np.any(self.series_resistance))

    @cached_property
    def _has_linear_path(self) -> bool:
        return bool(np.any(self.linear_conductance))

    @property
    def modulated_resistance(self) -> Value:
        """The part of the series resistance, in the dark, that falls with the injection."""
        return self.series.get(MODULATED, 0.0) if self.correction else 0.0

    @cached_property
    def is_uniform(self) -> bool:
        has_one_correction = self.correction is None or self.correction.is_uniform
        return (
            has_one_correction and all(path.is_uniform for path in self.paths) and not np.ndim(self.series_resistance)
        )

    @property
    def signature(self) -> object:
        """A value that is equal for two laws that act alike on any branch."""
        return (
            (self.paths, self.series_resistance, self.correction, self.modulated_resistance, self.tunnel)
            if self.is_uniform
            else id(self)
        )

    @property
    def ideal(self) -> "JunctionLaw":
        """The law without its series resistance, and without the paths that count as losses."""
        return JunctionLaw(tuple(path for path in self.paths if path.loss is None))

    def part(self, branches: Indices | slice) -> "JunctionLaw":
        """Return the law of some of the branches."""
        if self.is_uniform:
            return self
        series = {loss: pick(resistance, branches) for loss, resistance in self.series.items()}
        paths = tuple(path.part(branches) for path in self.paths)
        return replace(self, paths=paths, series=series, correction=self.correction and self.correction.part(branches))

    def respond(self, voltage: Floats, photocurrent: Value) -> Response:
        """Return the forward current density at `voltage` across the junction and its series resistance together."""
        if self.tunnel:
            return self._respond_behind_tunnel(voltage, photocurrent)
        resistance = self.series_resistance
        if not self._has_series:
            dark, slope, curvature = self.dark_response(voltage)
            return Response(dark - photocurrent, slope, curvature)
        if tabulated := self._from_table(voltage, photocurrent):
            return tabulated[0]
        if self.correction or not all(path.is_convex for path in self.paths):
            return self._respond_in_bracket(voltage, photocurrent)[0]
        # This is the solver's inner loop, so it works in place where that is still readable.
        drive = voltage + resistance * photocurrent
        inner = self._estimate_inner_voltage(drive, resistance)
        last_step = _LAST_STEP * self.voltage_scale
        for _ in range(_MAX_ITERATIONS):
            current, slope, curvature = self.dark_response(inner)
            stiffness = 1 + resistance * slope
            step = drive - inner
            step -= resistance * current
            step /= stiffness
            step /= np.maximum(1 + (resistance / 2) * curvature * step / stiffness, 0.5)
            if not max(step.max(initial=0), -step.min(initial=0)) > last_step:
                change = curvature * step
                current += step * (slope + 0.5 * change)
                current -= photocurrent
                slope += change
                gain = 1 / (1 + resistance * slope)
                slope *= gain
                curvature *= gain * gain * gain
                return Response(current, slope, curvature)
            inner += step
        raise SolveError("a junction's inner voltage did not converge")

    @cached_property
    def _without_tunnel(self) -> "JunctionLaw":
        return replace(self, tunnel=None)

    def _tunnel_drop(self, voltage: Floats, photocurrent: Value) -> Floats:
        assert self.tunnel
        rest, curve = self._without_tunnel, self.tunnel.rising

        def surplus(drop: Floats) -> tuple[Floats, Floats]:
            own, passed = rest.respond(voltage + drop, photocurrent), curve.respond(drop)
            return own.current + passed.current, own.conductance + passed.conductance

        # A drop only lowers the size of the current, so that without one bounds it.
        free = -rest.respond(voltage, photocurrent).current
        low = np.maximum(np.minimum(free, 0) / curve.slopes[0], np.minimum(-voltage, 0))
        beyond = np.maximum(free - curve.currents[-1], 0) / curve.slopes[-1]
        high = np.where(free > 0, curve.voltages[-1] + np.minimum(beyond, np.abs(voltage) + _BEYOND_ANY_VOC), 0)
        return rising_root(surplus, np.zeros_like(free), low, high)[0]

    def _respond_behind_tunnel(self, voltage: Floats, photocurrent: Value) -> Response:
        assert self.tunnel
        drop = self._tunnel_drop(voltage, photocurrent)
        own, passed = self._without_tunnel.respond(voltage + drop, photocurrent), self.tunnel.rising.respond(drop)
        share = passed.conductance / (own.conductance + passed.conductance)
        current = share * own.current - (1 - share) * passed.current
        return Response(
            current, share * own.conductance, own.curvature * share**3 - passed.curvature * (1 - share) ** 3
        )

    def tunnel_stiffening(self, voltage: Floats, photocurrent: Value) -> Value:
        """Return the tunnel junction's resistance [ohm m2] to a small signal, less that to the whole current."""
        if self.tunnel is None:
            return 0.0
        drop, curve = self._tunnel_drop(voltage, photocurrent), self.tunnel.rising
        return 1 / curve.respond(drop).conductance - curve.chord_resistance(drop)

    def capacitance(self, inner: Floats) -> Value:
        """Return dQ/dVj [F/m2]."""
        if self.storage is None:
            return 0.0
        voltage, rate = self.correction.shifted(inner)[:2] if self.correction else (inner, 1.0)
        recombination = sum(
            (path.respond(voltage).conductance for path in self.paths if path.is_recombination), np.zeros_like(inner)
        )
        of_paths = sum(path.capacitance(voltage) for path in self.paths)
        return rate * (self.storage.capacitance(voltage, recombination) + of_paths)

    def series_at(self, voltage: Floats, photocurrent: Value) -> dict[str, Value]:
        """Return the parts of the series resistance at an operating point."""
        if self.tunnel:
            drop = self._tunnel_drop(voltage, photocurrent)
            series = self._without_tunnel.series_at(voltage + drop, photocurrent)
            return {**series, TUNNEL: series[TUNNEL] + self.tunnel.rising.chord_resistance(drop)}
        if not (self.correction and np.any(self.modulated_resistance)):
            return self.series
        if tabulated := self._from_table(voltage, photocurrent):
            return {**self.series, MODULATED: tabulated[1] - (self.series_resistance - self.modulated_resistance)}
        ratio = self.correction.resistance_at(self._respond_in_bracket(voltage, photocurrent)[1]).value
        return {**self.series, MODULATED: self.modulated_resistance * ratio}

    def _from_table(self, voltage: Floats, photocurrent: Value) -> tuple[Response, Floats] | None:
        """A wafer's formulas are slow, and most of its branches share them."""
        if self.correction and self.is_uniform and voltage.size >= _MANY_BRANCHES:
            return self._dark_table.respond(voltage, photocurrent)
        return None

    @cached_property
    def _dark_table(self) -> DarkTable:
        assert self.correction
        paths = tuple(path.with_plain_numbers() for path in self.paths)
        correction = Correction.of_numbers([float(each) for each in self.correction.numbers])
        return _dark_table_of(paths, correction, float(self.series_resistance), float(self.modulated_resistance))

    def _respond_in_bracket(self, voltage: Floats, photocurrent: Value) -> tuple[Response, Floats]:
        """Solve Vj + Rs(Vj) J(Vj) = V for paths of any shape, and return the response and Vj."""
        resistance, scale = self.series_resistance, self.voltage_scale
        inner = self._estimate_inner_voltage(voltage + resistance * photocurrent, resistance)
        low, high = np.full((2, *inner.shape), np.reshape([-np.inf, np.inf], (2, *[1] * inner.ndim)))
        for iteration in range(2 * _MAX_ITERATIONS):
            shifted = self.correction.shifted(inner) if self.correction else None
            current, slope, curvature = self._at_shifted(shifted) if shifted else self._of_paths(inner)
            current -= photocurrent
            stiffness: Value = 1.0
            stiffening: Value = 0.0
            if self.correction and shifted:
                relative = self.correction.relative_resistance(shifted)
                ratio, rate, bend = (self.modulated_resistance * each for each in relative)
                resistance = self.series_resistance - self.modulated_resistance + ratio
                stiffness, stiffening = 1 + rate * current, 2 * rate * slope + bend * current
            stiffness = stiffness + resistance * slope
            stiffening = stiffening + resistance * curvature
            step = (voltage - inner - resistance * current) / stiffness
            step /= np.maximum(1 + 0.5 * stiffening * step / stiffness, 0.5)
            if not np.abs(step).max(initial=0) > _LAST_STEP * scale:
                current += step * (slope + 0.5 * curvature * step)
                gain = 1 / (stiffness + stiffening * step)
                slope = (slope + curvature * step) * gain
                return Response(current, slope, (curvature - slope * stiffening) * gain * gain), inner + step
            low, high = np.where(step > 0, inner, low), np.where(step < 0, inner, high)
            target = inner + np.minimum(step, scale * 2.0 ** (1 + iteration))
            if iteration:
                # A step across most of the bracket may come straight back.
                is_wild = np.abs(step) > np.maximum(0.7 * (high - low), _LAST_STEP * scale)
                target[is_wild] = (low[is_wild] + high[is_wild]) / 2
            inner = target
        raise SolveError("a junction's inner voltage did not converge")

    def dark_response(self, inner: Floats) -> Response:
        """Return the response of the paths alone, at the inner voltage."""
        return self._at_shifted(self.correction.shifted(inner)) if self.correction else self._of_paths(inner)

    def _at_shifted(self, shifted: Derivatives) -> Response:
        voltage, slope, bend = shifted
        current, conductance, curvature = self._of_paths(voltage)
        return Response(current, conductance * slope, curvature * slope * slope + conductance * bend)

    def path_currents(self, inner: Floats) -> list[Floats]:
        """Return the current density of each path at the inner voltage."""
        voltage = self.correction.shifted(inner).value if self.correction else inner
        return [path.respond(voltage).current for path in self.paths]

    def _of_paths(self, voltage: Floats) -> Response:
        total = self.paths[0].respond(voltage) if self.paths else Response(*np.zeros((3, *voltage.shape)))
        for path in self.paths[1:]:
            path.add_response(voltage, total)
        return total

    def _estimate_inner_voltage(self, drive: Floats, resistance: Value) -> Floats:
        if self._has_linear_path:
            divider = 1 + resistance * self.linear_conductance
            drive, resistance = drive / divider, resistance / divider
        resistance, inner = np.maximum(resistance, 1e-60), None
        for path in self.paths:
            inner = path.estimate_inner_voltage(drive, resistance, inner)
        return drive.copy() if inner is None else inner

    @np.errstate(all="ignore")
    def voltage_at(self, dark_current: Floats) -> tuple[Floats, Floats]:
        """Return the inner voltage at which the paths draw each current, and their conductance there.

        A reverse current that they cannot carry gives minus infinity.
        """
        # Together the paths need less voltage than any one of them alone.
        alone = np.array([path.voltage_at(dark_current) for path in self.paths])
        low = np.where(dark_current < 0, np.minimum(alone.max(axis=0), 0), 0)
        high = np.where(dark_current > 0, np.maximum(alone.min(axis=0), 0), 0)
        most_in_reverse = self._of_paths(np.array([_FAR_IN_REVERSE])).current[0]
        is_blocked = np.isinf(low) & (dark_current <= most_in_reverse)
        voltage, conductance = rising_root(
            lambda voltage: self._of_paths(voltage)[:2],
            np.where(is_blocked, 0, dark_current),
            np.where(np.isinf(low), _FAR_IN_REVERSE, low),
            high,
        )
        if self.correction:
            voltage = self.correction.unshifted(voltage)
            conductance = conductance * self.correction.shifted(voltage).first
        return np.where(is_blocked, -np.inf, voltage), conductance

    def matching_voltage(self, photocurrent: float) -> float:
        """Return the inner voltage at which averages are matched, given a typical photocurrent [A/m2] of the cell."""
        drawn = np.array([_MATCHED_AT * (photocurrent or TYPICAL_CURRENT_DENSITY)])
        bending = (path for path in self.paths if math.isfinite(path.voltage_scale))
        return min((float(np.median(path.voltage_at(drawn))) for path in bending), default=0.0)

    def averaged(self, groups: Groups, voltage: float) -> "JunctionLaw":
        """Return one law for each group of samples, which draws their mean current near the inner `voltage`."""
        series, total = self.series, self.series_resistance
        if np.ndim(total):
            # The samples lie in parallel, so their conductances add. An ideal one counts only if it is the larger part.
            conductance = groups.mean(np.where(total > 0, reciprocal(total), 0))
            scale = np.where(groups.mean(np.sign(total)) > 0.5, reciprocal(conductance * groups.mean(total)), 0)
            series = {loss: groups.mean(part) * scale for loss, part in series.items()}
        paths = tuple(path.averaged(groups, voltage) for path in self.paths)
        return replace(
            self, paths=paths, series=series, correction=self.correction and self.correction.averaged(groups)
        )

    @classmethod
    def summed(cls, parts: Sequence[tuple["JunctionLaw", Floats]], photocurrent: float) -> "JunctionLaw":
        """Return the law, in amperes and without series resistance, of all these branches at one voltage."""
        by_kind: dict[type[Law], list[tuple[Law, Floats]]] = {}
        for law, areas in parts:
            for path in law.paths:
                by_kind.setdefault(type(path), []).append((path, areas))
        typical = photocurrent or TYPICAL_CURRENT_DENSITY
        summed = tuple(path for kind, paths in by_kind.items() for path in kind.summed(paths, typical))
        return cls(
            summed, correction=Correction.mean([(law.correction, areas) for law, areas in parts if law.correction])
        )


@lru_cache(16)
def _dark_table_of(paths: tuple[Law, ...], correction: Correction, total: float, modulated: float) -> DarkTable:
    law = JunctionLaw(paths, {MODULATED: modulated, "fixed": total - modulated}, correction=correction)
    knots = knots_for(law.voltage_scale)
    inner = law._respond_in_bracket(knots, 0.0)[1]
    current, conductance, _ = law.dark_response(inner)
    ratio, rate, _ = correction.resistance_at(inner)
    resistance = total - modulated * (1 - ratio)
    gain = 1 / (1 + resistance * conductance + modulated * rate * current)
    return DarkTable.of(knots, (current, conductance * gain), (resistance, modulated * rate * gain))
