"""An I-V curve, measured or simulated, and what is read off it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.polynomial import Polynomial

from gridsim.constants import Floats
from gridsim.errors import DesignError
from gridsim.formats.iv.cleaning import scatter
from gridsim.network.materials import thermal_voltage

Kind = Literal["light", "dark", "suns-voc"]

LEAST_POINTS = 6
ROOM_TEMPERATURE = 298.15
# A curve that stops this near to an axis, as a part of its own size, is extended to it.
_NEAR_AXIS = 0.2


@dataclass(frozen=True, eq=False)
class Curve:
    """In SI units, with forward voltage and generated current positive. It is sorted by voltage.

    A Suns-Voc curve has the open-circuit voltage against minus the short-circuit current, as a dark one would.
    """

    voltage: Floats = field(repr=False)
    current: Floats = field(repr=False)
    kind: Kind = field(default="light", kw_only=True)
    area: float | None = field(default=None, kw_only=True)
    temperature: float | None = field(default=None, kw_only=True)
    suns: float | None = field(default=None, kw_only=True)
    name: str = field(default="the curve", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        voltage, current = np.asarray(self.voltage, dtype=float), np.asarray(self.current, dtype=float)
        if voltage.ndim != 1 or voltage.shape != current.shape or not np.isfinite([voltage, current]).all():
            raise self.error("needs as many finite currents as voltages")
        if self.kind not in get_args(Kind):
            raise self.error(f"its kind must be one of {', '.join(get_args(Kind))}")
        if (count := np.unique(voltage).size) < LEAST_POINTS:
            raise self.error(f"has {count} different voltages, and a curve needs at least {LEAST_POINTS}")
        order = np.lexsort((-current, voltage))
        object.__setattr__(self, "voltage", voltage[order])
        object.__setattr__(self, "current", current[order])

    def error(self, reason: str) -> DesignError:
        """Internal."""
        return DesignError(reason, file=self.name)

    @cached_property
    def i_sc(self) -> float | None:
        if self.kind != "light" or self.voltage[0] > _NEAR_AXIS * self.voltage[-1]:
            return None
        window = 0.08 * self.voltage[self.current > 0].max(initial=0) + 2 * max(self.voltage[0], 0)
        value = float(_local(self.voltage, self.current, 0.0, window, degree=1)(0))
        return value if value > 0 else None

    @cached_property
    def v_oc(self) -> float | None:
        if self.kind != "light" or self.current.min() > _NEAR_AXIS * self.current.max():
            return None
        return self._voltage_at(self.i_sc or self.current.max(), may_extend=True)

    @cached_property
    def _maximum(self) -> tuple[float, float] | None:
        power = np.where(self.voltage > 0, self.voltage * self.current, -np.inf)
        best = int(np.argmax(power))
        if self.kind != "light" or power[best] <= 0 or best in (0, power.size - 1):
            return None
        near = self.voltage[power > 0.97 * power[best]]
        fitted = _local(self.voltage, self.voltage * self.current, self.voltage[best], np.ptp(near) / 2, degree=4)
        voltages = np.linspace(min(near[0], self.voltage[best - 1]), max(near[-1], self.voltage[best + 1]), 4001)
        voltages = np.clip(voltages, *fitted.domain)
        peak = int(np.argmax(fitted(voltages)))
        return float(voltages[peak]), float(fitted(voltages[peak]))

    @property
    def v_mp(self) -> float | None:
        return self._maximum and self._maximum[0]

    @property
    def p_mp(self) -> float | None:
        return self._maximum and self._maximum[1]

    @property
    def i_mp(self) -> float | None:
        return self._maximum and self._maximum[1] / self._maximum[0]

    @property
    def ff(self) -> float | None:
        return self.p_mp / (self.i_sc * self.v_oc) if self.p_mp and self.i_sc and self.v_oc else None

    def voltage_at(self, drawn: float) -> float | None:
        """Where the junction draws this much current. Internal."""
        return self._voltage_at(drawn, may_extend=False)

    def _voltage_at(self, drawn: float, may_extend: bool) -> float | None:
        own = (self.i_sc or self.current.max() if self.kind == "light" else 0) - self.current
        usable = (own > 0) & (self.voltage > 0)
        if usable.sum() < 3 or not (may_extend or own[usable].min() <= drawn <= 1.02 * own.max()):
            return None
        # The voltage is nearly linear in the logarithm.
        return float(_local(np.log(own[usable]), self.voltage[usable], np.log(drawn), 0.1, degree=2)(np.log(drawn)))

    def ideality(self) -> Floats:
        """The local ideality factor at each point; NaN where the junction's current is lost in the noise."""
        own = ((self.i_sc or np.nan) if self.kind == "light" else 0) - self.current
        floor = max(30 * scatter(self.voltage, self.current), 1e-3 * (self.i_sc or 0)) if self.kind == "light" else 0
        usable, result = np.flatnonzero((own > floor) & (self.voltage > 0)), np.full(own.size, np.nan)
        logarithm, voltage = np.log(own[usable]), self.voltage[usable]
        for index in np.unique(np.linspace(0, usable.size - 1, 1000).astype(int)) if usable.size >= 4 else ():
            at = float(logarithm[index])
            result[usable[index]] = _local(logarithm, voltage, at, 0.2, 2).deriv()(at)
        return np.asarray(result / thermal_voltage(self.temperature or ROOM_TEMPERATURE))

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "kind", "area", "temperature", "suns", "i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")
        known = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return {**known, "points": self.voltage.size, "notes": list(self.notes)}


def _local(x: Floats, y: Floats, at: float, window: float, degree: int) -> Polynomial:
    """Through the points within `window`, or as few more as the degree needs: exact if smooth, a mean if noisy."""
    distinct = np.sort(np.abs(np.unique(x) - at))
    degree = min(degree, distinct.size - 1)
    near = np.abs(x - at) <= max(window, distinct[min(degree + (degree < 4), distinct.size - 1)])
    domain = (x[near].min(), x[near].max()) if degree else (at - 1, at + 1)
    return Polynomial.fit(x[near], y[near], degree, domain, full=True)[0]
