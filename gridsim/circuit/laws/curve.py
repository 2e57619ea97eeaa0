"""A measured or simulated J-V curve as a law."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gridsim.base.arrays import Floats, Value
from gridsim.base.roots import rising_root
from gridsim.circuit.laws.law import Groups, InParallel, Law, Response, SpiceForm, spice_cubics

_SHIFTS_IN_SUM = 16


@dataclass(frozen=True, eq=False)
class CurveShape:
    """The current density a sinh(y(V)), where y is a rising piecewise cubic. Beyond its ends, it is a straight line.

    Attributes:
        scale: The current density a [A/m2] above which y is about the logarithm of the current.
        knots: The ends of the pieces [V]. Each lies a whole number of `step` from the first.
        pieces: The coefficients of each piece in the distance from its start, by rising power, as (4, pieces).
        step: The spacing [V] of a table that finds the piece of a voltage without a search.
        measured_range: The lowest and the highest voltage of the measurement.
    """

    scale: float
    knots: Floats
    pieces: Floats
    step: float
    measured_range: tuple[float, float]

    @cached_property
    def grid(self) -> Floats:
        return np.linspace(self.knots[0], self.knots[-1], round(np.ptp(self.knots) / self.step) + 1)

    @cached_property
    def _table(self) -> Floats:
        """The start and the coefficients of the piece in each step."""
        piece = np.searchsorted(self.knots[1:-1], self.grid + self.step / 2)
        return np.vstack([self.knots[:-1], self.pieces])[:, piece].copy()

    @cached_property
    def on_grid(self) -> Response:
        return self.respond(self.grid)

    @cached_property
    def voltage_scale(self) -> float:
        return float(np.min(np.hypot(self.on_grid.current, self.scale) / self.on_grid.conductance))

    def respond(self, voltage: Floats) -> Response:
        inside = np.clip(voltage, self.knots[0], self.knots[-1])
        with np.errstate(invalid="ignore"):
            index = ((inside - self.knots[0]) * (1 / self.step)).astype(np.intp)
        start, constant, linear, square, cube = (row.take(index, mode="clip") for row in self._table)
        x = inside - start
        cube *= x
        rate, bend = linear + x * (2 * square + 3 * cube), 2 * square + 6 * cube
        growth = np.exp(constant + x * (linear + x * (square + cube)))
        rising, falling = (self.scale / 2) * growth, (self.scale / 2) / growth
        current, amplitude = rising - falling, rising + falling
        conductance, curvature = amplitude * rate, amplitude * bend + current * rate * rate
        if (beyond := voltage - inside).any():
            current, curvature = current + conductance * beyond, curvature * (beyond == 0)
        return Response(current, conductance, curvature)

    def rough_voltage_at(self, current: Floats) -> Floats:
        """Return the voltage at each current density, to well within a `step`."""
        currents, conductances, _ = self.on_grid
        beyond = current - np.clip(current, currents[0], currents[-1])
        return np.asarray(np.interp(current, currents, self.grid) + beyond / conductances[np.where(beyond > 0, -1, 0)])

    @cached_property
    def spice_function(self) -> str:
        """The current density as a function of `x`."""
        slopes = self.on_grid.conductance
        within = f"{self.scale:.15g}*sinh(({self.pieces[0, 0]:.15g})+{spice_cubics(self.knots, self.pieces)})"
        before = f"{slopes[0]:.15g}*min(x-({self.knots[0]:.15g}),0)"
        return f"{before}+{within}+{slopes[-1]:.15g}*max(x-({self.knots[-1]:.15g}),0)"


@dataclass(frozen=True)
class CurveLaw(Law):
    """One curve's share of the dark current: J = w (F(V + s) - F(s)), where F is its shape.

    Attributes:
        shape: The curve F.
        weight: Its weight w among the curves between which the local law is interpolated.
        shift: The voltage s by which its knee lies above the interpolated knee.
    """

    shape: CurveShape
    weight: Value = 1.0
    shift: Value = 0.0

    is_recombination = True
    is_convex = False

    @property
    def parameters(self) -> dict[str, Value]:
        return {"weight": self.weight, "shift": self.shift}

    @cached_property
    def _at_rest(self) -> Value:
        current = self.shape.respond(np.atleast_1d(self.shift).astype(float)).current
        return current if np.ndim(self.shift) else float(current[0])

    def respond(self, voltage: Floats) -> Response:
        current, conductance, curvature = self.shape.respond(voltage + self.shift)
        return Response(self.weight * (current - self._at_rest), self.weight * conductance, self.weight * curvature)

    @property
    def voltage_scale(self) -> float:
        return self.shape.voltage_scale

    @property
    def measured_range(self) -> tuple[Value, Value]:
        low, high = self.shape.measured_range
        is_used = np.greater(self.weight, 0)
        return np.where(is_used, low, -np.inf), np.where(is_used, high - self.shift, np.inf)

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        expression = f"{self.weight:.15g}*({{F}}({{V}}+({self.shift:.15g}))-({self._at_rest:.15g}))"
        return SpiceForm("B", expression=expression, function=self.shape.spice_function)

    def _rough_voltage_at(self, current: Floats) -> Floats:
        return self.shape.rough_voltage_at(current / np.maximum(self.weight, 1e-100) + self._at_rest) - self.shift

    def voltage_at(self, current: Floats) -> Floats:
        rough, step = self._rough_voltage_at(current), self.shape.step
        return rising_root(lambda voltage: self.respond(voltage)[:2], current, rough - step, rough + step)[0]

    def estimate_inner_voltage(self, drive: Floats, resistance: Value, so_far: Floats | None) -> Floats:
        # The current is less than if all of the drive fell across the resistance.
        most = self._rough_voltage_at(np.array(np.max(drive / resistance, initial=0), ndmin=1))
        return np.minimum(drive if so_far is None else so_far, most)

    def averaged(self, groups: Groups, voltage: float) -> Self:
        weight = groups.mean(self.weight)
        if not np.ndim(self.shift):
            return type(self)(self.shape, weight, self.shift)
        return type(self)(self.shape, weight, groups.mean(self.weight * self.shift) / np.maximum(weight, 1e-300))

    @classmethod
    def summed(cls, parts: Sequence[tuple[Self, Floats]], photocurrent: float) -> list[Law]:
        laws: list[Law] = []
        for shape in dict.fromkeys(law.shape for law, _ in parts):
            own = [np.broadcast_arrays(law.weight * areas, law.shift) for law, areas in parts if law.shape is shape]
            amounts, shifts = np.hstack(own)
            bins = ((shifts - shifts.min()) / (np.ptp(shifts) or 1) * (_SHIFTS_IN_SUM - 0.5)).astype(np.intp)
            totals, moments = np.bincount(bins, amounts).astype(float), np.bincount(bins, amounts * shifts)
            totals, shifts = totals[totals > 0], moments[totals > 0] / totals[totals > 0]
            if totals.size == 1:
                laws.append(cls(shape, float(totals[0]), float(shifts[0])))
            elif totals.size:
                laws.append(InParallel(cls(shape, 1.0, shifts), totals))
        return laws
