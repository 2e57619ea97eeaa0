"""What every current-voltage law provides. The solver, the loss budget and the netlist use nothing else."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, sum_by_index
from gridsim.base.roots import rising_root

_LARGEST_VOLTAGE = 1e4
_BISECTIONS = 64
_GROUPS_IN_SUM = 32


class Response(NamedTuple):
    """The forward current of a branch, which is negative where it generates, and its derivatives by the voltage."""

    current: Floats
    conductance: Floats
    curvature: Floats


class Derivatives(NamedTuple):
    value: Floats
    first: Floats
    second: Floats


class SpiceForm(NamedTuple):
    """The SPICE element that stands for a law on one square metre."""

    kind: Literal["R", "D", "B"]
    resistance: float = 0.0
    """The resistance of a resistor times its area, in ohm m2."""
    model: tuple[tuple[str, float], ...] = ()
    """The parameters of a diode under SPICE's names, with currents in A/cm2."""
    expression: str = ""
    """The current density of a behavioural source in A/m2, in which `{V}` stands for its voltage."""
    is_reversed: bool = False
    function: str = ""
    """A function of `x` that many branches share, for which `{F}` stands in the expression."""


def spice_exp(exponent: str) -> str:
    """Return e to a power. In its PSpice and LTspice modes, ngspice would limit `exp`."""
    return f"pow({math.e:.17g},{exponent})"


def cubics_through(knots: Floats, values: Floats, slopes: Floats) -> Floats:
    """Return the coefficients of each Hermite cubic in the distance from its start, by rising power."""
    widths = np.diff(knots)
    chords = np.diff(values) / widths
    first, last = slopes[:-1], slopes[1:]
    square = (3 * chords - 2 * first - last) / widths
    return np.array([values[:-1], first, square, (first + last - 2 * chords) / widths**2])


def spice_cubics(knots: Floats, pieces: Floats) -> str:
    """Return the rise of a piecewise cubic of `x` from its first knot, which is constant beyond its ends.

    The simulators have no conditional in common, so each piece adds its part.
    """
    terms = []
    for start, width, (_, linear, square, cube) in zip(knots, np.diff(knots), pieces.T, strict=False):
        along = f"min(max(x-({start:.15g}),0),{width:.15g})"
        terms.append(f"{along}*(({linear:.15g})+{along}*(({square:.15g})+{along}*({cube:.15g})))")
    return "+".join(terms)


@dataclass(frozen=True)
class Groups:
    """Samples that are sorted into groups, each of which becomes one branch or one element."""

    group: Indices
    """The group of each sample."""
    weight: Floats
    """The area of each sample."""
    count: int

    @cached_property
    def areas(self) -> Floats:
        return sum_by_index(self.group, self.weight, self.count)

    def mean(self, values: Value) -> Value:
        """Return the area-weighted mean over each group."""
        if not np.ndim(values):
            return values
        return sum_by_index(self.group, self.weight * values, self.count) / self.areas

    def largest(self, values: Floats) -> Floats:
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.group, values)
        return largest


@dataclass(frozen=True)
class Law(ABC):
    """One path for the dark current across a junction, such as a diode or a shunt.

    A law gives a current density in A/m2 (along an edge, in A/m) that is zero at zero volts, rises with the voltage
    and has a continuous slope. Each of its fields is one number for all branches, or an array with one for each.

    A new law needs only the three abstract members. The others have general forms, which a law may override with
    exact or faster ones.
    """

    loss: ClassVar[str | None] = None
    """The name under which the loss budget lists this path. A path without one is part of the ideal cell."""

    is_recombination: ClassVar[bool] = False
    """Whether the fill factor's waterfall counts this path among the diodes, and not with the shunt."""

    is_convex: ClassVar[bool] = True
    """Whether the law bends one way on each side of zero, so that its inner voltage is found without a bracket."""

    prefactor: ClassVar[str | None] = None
    """The field to which the current is proportional, if there is one. A map of it is then integrated more exactly."""

    @abstractmethod
    def respond(self, voltage: Floats) -> Response:
        """Return the current density and its first two derivatives, as new arrays of the voltage's shape."""

    @property
    @abstractmethod
    def voltage_scale(self) -> float:
        """The smallest change of voltage over which the law bends, such as n k T / q. It is infinite for a resistor."""

    @abstractmethod
    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        """Return the SPICE element of a law whose fields are single numbers. SPICE's own k T / q is given, in volts."""

    @property
    def linear_conductance(self) -> Value:
        """The conductance of a law that is a plain resistor, and otherwise zero."""
        return 0.0

    def capacitance(self, voltage: Floats) -> Value:
        """Return dQ/dV [F/m2] of any charge that the path stores itself."""
        return 0.0

    @property
    def spice_charge(self) -> str:
        """That charge [C/m2] of a law whose fields are single numbers, in which `{V}` stands for the voltage."""
        return ""

    @property
    def measured_range(self) -> tuple[Value, Value] | None:
        """The voltages between which a law from a measurement is known, or None for a formula."""
        return None

    @property
    def parameters(self) -> dict[str, Value]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def is_uniform(self) -> bool:
        return not any(np.ndim(value) for value in self.parameters.values())

    def part(self, branches: Indices | slice) -> Self:
        """Return the law of some of the branches."""
        if self.is_uniform:
            return self
        return replace(self, **{name: pick(value, branches) for name, value in self.parameters.items()})

    def with_plain_numbers(self) -> Self:
        """Return a uniform law in a form that can be hashed."""
        return replace(self, **{name: float(value) for name, value in self.parameters.items()})

    def scaled(self, factor: Value) -> Self:
        """Return the law whose current is `factor` times this one's. It must have a `prefactor`."""
        assert self.prefactor
        return replace(self, **{self.prefactor: self.parameters[self.prefactor] * factor})

    def add_response(self, voltage: Floats, total: Response) -> None:
        """Add this path's response to that of the paths beside it."""
        for own, summed in zip(self.respond(voltage), total, strict=True):
            summed += own

    def voltage_at(self, current: Floats) -> Floats:
        """Return the voltage at which this path alone draws each current. It is infinite where the path cannot."""
        limit = np.full(np.broadcast_shapes(current.shape, *map(np.shape, self.parameters.values())), _LARGEST_VOLTAGE)
        voltage = _bisect(lambda voltage: self.respond(voltage).current - current, -limit, limit)
        return np.where(np.abs(voltage) > 0.999 * limit, np.copysign(np.inf, voltage), voltage)

    def estimate_inner_voltage(self, drive: Floats, resistance: Value, so_far: Floats | None) -> Floats | None:
        """Improve an estimate of the voltage across parallel paths that `drive` feeds through a series resistance.

        The path that conducts best holds the voltage nearest to zero, so each path offers what it would have alone.
        """
        low, high = np.minimum(drive, 0), np.maximum(drive, 0)
        own = _bisect(lambda voltage: voltage + resistance * self.respond(voltage).current - drive, low, high, 24)
        return own if so_far is None else np.where(np.abs(own) < np.abs(so_far), own, so_far)

    def averaged(self, groups: Groups, voltage: float) -> Self:
        """Return one law for each group of samples, which draws their mean current near `voltage`.

        The general form averages the parameters. The error estimate counts what that misses.
        """
        return replace(self, **{name: groups.mean(value) for name, value in self.parameters.items()})

    @classmethod
    def summed(cls, parts: Sequence[tuple[Self, Floats]], photocurrent: float) -> list["Law"]:
        """Return laws in amperes for all these branches at one voltage.

        Each part is a law with the area of each of its branches. `photocurrent` is a typical density, in A/m2.
        """
        laws: list[Law] = []
        for law, areas in parts:
            varying = next((value for value in law.parameters.values() if np.ndim(value)), np.zeros(1))
            count = min(_GROUPS_IN_SUM, np.size(varying))
            rank = np.argsort(np.argsort(np.broadcast_to(varying, areas.shape)))
            groups = Groups(rank * count // areas.size, areas, count)
            laws.append(InParallel(Law.averaged(law, groups, 0.0), groups.areas))
        return laws


@dataclass(frozen=True)
class InParallel(Law):
    """Branches of one law that all see the same voltage, or with `polarity` -1 the opposite one. It gives amperes."""

    law: Law
    areas: Floats
    polarity: int = 1

    def respond(self, voltage: Floats) -> Response:
        at_branches = np.repeat(self.polarity * voltage[..., None], self.areas.size, axis=-1)
        current, conductance, curvature = (values @ self.areas for values in self.law.respond(at_branches))
        return Response(self.polarity * current, conductance, self.polarity * curvature)

    @property
    def parameters(self) -> dict[str, Value]:
        return {}

    @property
    def voltage_scale(self) -> float:
        return self.law.voltage_scale

    def voltage_at(self, current: Floats) -> Floats:
        """The voltage lies between those at which each branch draws the mean current density."""
        each = self.polarity * self.law.voltage_at(self.polarity * current[..., None] / self.areas.sum())
        low, high = (np.clip(end, -_LARGEST_VOLTAGE, _LARGEST_VOLTAGE) for end in (each.min(-1), each.max(-1)))
        voltage = rising_root(lambda voltage: self.respond(voltage)[:2], current, low, high)[0]
        return np.where(np.abs(voltage) > 0.999 * _LARGEST_VOLTAGE, np.copysign(np.inf, voltage), voltage)

    def spice_form(self, spice_thermal_voltage: float) -> SpiceForm:
        raise TypeError("a sum of branches is part of the lumped cell, which has no netlist")


@np.errstate(over="ignore", invalid="ignore")
def _bisect(rising: Callable[[Floats], Floats], low: Floats, high: Floats, steps: int = _BISECTIONS) -> Floats:
    for _ in range(steps):
        middle = (low + high) / 2
        is_above = rising(middle) > 0
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return (low + high) / 2
