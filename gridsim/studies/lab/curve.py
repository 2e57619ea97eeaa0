"""An I-V curve, measured or simulated, and what is read off it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.materials import thermal_voltage
from gridsim.errors import DesignError
from gridsim.io.iv.cleaning import scatter
from gridsim.studies.lab import key_points

Kind = Literal["light", "dark", "suns-voc"]

LEAST_POINTS = 6
ROOM_TEMPERATURE = 298.15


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
    warnings: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    """Those of the notes that tell of rows that were left out, or of a guess."""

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
        return key_points.short_circuit_current(self.voltage, self.current) if self.kind == "light" else None

    @cached_property
    def v_oc(self) -> float | None:
        if self.kind != "light" or self.current.max() <= 0:
            return None
        return key_points.open_circuit_voltage(self.voltage, self.current, self.i_sc or self.current.max())

    @cached_property
    def _maximum(self) -> tuple[float, float] | None:
        return key_points.maximum_power(self.voltage, self.current) if self.kind == "light" else None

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
        own = (self.i_sc or self.current.max() if self.kind == "light" else 0) - self.current
        if not own[(own > 0) & (self.voltage > 0)].min(initial=np.inf) <= drawn <= 1.02 * own.max():
            return None
        return key_points.diode_voltage(self.voltage, own, drawn, window=0.1)

    def ideality(self) -> Floats:
        """The local ideality factor at each point; NaN where the junction's current is lost in the noise."""
        own = ((self.i_sc or np.nan) if self.kind == "light" else 0) - self.current
        floor = max(30 * scatter(self.voltage, self.current), 1e-3 * (self.i_sc or 0)) if self.kind == "light" else 0
        usable, result = np.flatnonzero((own > floor) & (self.voltage > 0)), np.full(own.size, np.nan)
        logarithm, voltage = np.log(own[usable]), self.voltage[usable]
        for index in np.unique(np.linspace(0, usable.size - 1, 1000).astype(int)) if usable.size >= 4 else ():
            at = float(logarithm[index])
            result[usable[index]] = key_points.local_fit(logarithm, voltage, at, 0.2, 2).deriv()(at)
        return np.asarray(result / thermal_voltage(self.temperature or ROOM_TEMPERATURE))

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "kind", "area", "temperature", "suns", "i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")
        known = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return {**known, "points": self.voltage.size, "notes": list(self.notes), "warnings": list(self.warnings)}


def reading_warnings(curves: Iterable[Curve]) -> list[str]:
    """Return the warnings from reading these curves, each with the name of its file."""
    return [f"{curve.name}: {warning}" for curve in curves for warning in curve.warnings]
