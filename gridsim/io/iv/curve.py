"""An I-V curve, measured or simulated, and its key points."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.errors import DesignError
from gridsim.io.iv import key_points
from gridsim.io.iv.cleaning import at_set_voltages, scatter

Kind = Literal["light", "dark", "suns-voc"]

LEAST_POINTS = 6
ROOM_TEMPERATURE = 298.15


@dataclass(frozen=True, eq=False)
class Curve:
    """An I-V curve in SI units, sorted by voltage. Forward voltage and generated current are positive.

    A Suns-Voc curve holds the open-circuit voltage against minus the short-circuit current, so it looks like a dark
    curve. The key points come from local polynomial fits. Each is None unless this is a light curve that reaches it.

    Args:
        voltage: The terminal voltages [V], of which at least six must differ.
        current: The current [A] at each voltage.
        kind: "light", "dark" or "suns-voc".
        area: The cell's area [m2], if it is known.
        temperature: The cell's temperature [K], if it is known.
        suns: The intensity [suns], if it is known.
        irradiance: The light [W/m2], if it is known in absolute terms. A design then counts it in its own suns.
        name: The name by which messages refer to the curve.

    Attributes:
        i_sc: The short-circuit current [A].
        v_oc: The open-circuit voltage [V].
        i_mp: The current at the maximum power point [A].
        v_mp: The voltage at the maximum power point [V].
        p_mp: The maximum power [W].
        ff: The fill factor, p_mp / (i_sc v_oc).
        notes: Statements of how the curve's file was interpreted.
        warnings: The notes that report omitted rows or a guess.

    Raises:
        DesignError: The arrays differ in length, are not finite or are too short, or `kind` is unknown.

    Example:
        >>> import numpy as np
        >>> voltage = np.linspace(0, 0.65, 131)
        >>> curve = gridsim.Curve(voltage, 0.035 - 1e-12 * np.expm1(voltage / 0.0257))
        >>> print(f"{curve.i_sc:.3f} A, {curve.v_oc:.3f} V, FF {curve.ff:.2f}")
        0.035 A, 0.624 V, FF 0.83
    """

    voltage: Floats = field(repr=False)
    current: Floats = field(repr=False)
    kind: Kind = field(default="light", kw_only=True)
    area: float | None = field(default=None, kw_only=True)
    temperature: float | None = field(default=None, kw_only=True)
    suns: float | None = field(default=None, kw_only=True)
    irradiance: float | None = field(default=None, kw_only=True)
    name: str = field(default="the curve", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    warnings: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    _file: Path | None = field(default=None, kw_only=True, repr=False)
    """The absolute path of the file that it was read from, which no output may replace."""
    _warning_by_option: dict[str, str] = field(default_factory=dict, kw_only=True, repr=False)
    """The warning about what the file says of a condition, by the option that gives that condition."""

    def __post_init__(self) -> None:
        voltage, current = np.asarray(self.voltage, dtype=float), np.asarray(self.current, dtype=float)
        if voltage.ndim != 1 or voltage.shape != current.shape or not np.isfinite([voltage, current]).all():
            raise self.error("a curve needs one finite current for each finite voltage")
        if self.kind not in get_args(Kind):
            raise self.error(f"its kind must be one of {', '.join(get_args(Kind))}")
        if (count := np.unique(voltage).size) < LEAST_POINTS:
            raise self.error(f"it has {count} different voltages, but a curve needs at least {LEAST_POINTS}")
        order = np.lexsort((-current, voltage))
        object.__setattr__(self, "voltage", voltage[order])
        object.__setattr__(self, "current", current[order])

    def error(self, reason: str) -> DesignError:
        """Return an error that names this curve. This method is internal."""
        return DesignError(reason, file=self.name)

    def _suns_of(self, one_sun: float) -> float | None:
        """Return the light in suns of `one_sun` [W/m2]. A bare number of suns is taken to count in those."""
        return self.irradiance / one_sun if self.irradiance else self.suns

    @cached_property
    def _steps(self) -> Floats:
        return at_set_voltages(self.voltage)

    @cached_property
    def i_sc(self) -> float | None:
        return key_points.short_circuit_current(self._steps, self.current) if self.kind == "light" else None

    @cached_property
    def v_oc(self) -> float | None:
        if self.kind != "light" or self.current.max() <= 0:
            return None
        return key_points.open_circuit_voltage(self._steps, self.current, self.i_sc or self.current.max())

    @cached_property
    def _maximum(self) -> key_points.MaximumPower | None:
        return key_points.maximum_power(self._steps, self.current) if self.kind == "light" else None

    @property
    def v_mp(self) -> float | None:
        return self._maximum.voltage if self._maximum else None

    @property
    def p_mp(self) -> float | None:
        return self._maximum.power if self._maximum else None

    @property
    def i_mp(self) -> float | None:
        return self._maximum.power / self._maximum.voltage if self._maximum else None

    @property
    def ff(self) -> float | None:
        return self.p_mp / (self.i_sc * self.v_oc) if self.p_mp and self.i_sc and self.v_oc else None

    def voltage_at(self, junction_current: float) -> float | None:
        """Return the voltage [V] at a junction current [A], or None outside the curve. This method is internal."""
        recombination = (self.i_sc or self.current.max() if self.kind == "light" else 0) - self.current
        if (
            not recombination[(recombination > 0) & (self.voltage > 0)].min(initial=np.inf)
            <= junction_current
            <= 1.02 * recombination.max()
        ):
            return None
        return key_points.diode_voltage(self.voltage, recombination, junction_current, window=0.1)

    def ideality(self) -> Floats:
        """Return the local ideality factor, n = (q / kT) dV / d(ln I), at each point.

        I is the junction's current: Isc less the terminal current. The result is NaN where I is lost in the noise.
        """
        recombination = ((self.i_sc or np.nan) if self.kind == "light" else 0) - self.current
        floor = max(30 * scatter(self.voltage, self.current), 1e-3 * (self.i_sc or 0)) if self.kind == "light" else 0
        usable, result = (
            np.flatnonzero((recombination > floor) & (self.voltage > 0)),
            np.full(recombination.size, np.nan),
        )
        logarithm, voltage = np.log(recombination[usable]), self.voltage[usable]
        for index in np.unique(np.linspace(0, usable.size - 1, 1000).astype(int)) if usable.size >= 4 else ():
            at = float(logarithm[index])
            result[usable[index]] = key_points.local_fit(logarithm, voltage, at, 0.2, 2).deriv()(at)
        return np.asarray(result / thermal_voltage(self.temperature or ROOM_TEMPERATURE))

    def to_dict(self) -> dict[str, Any]:
        """Return the known conditions and key points, the number of points, and the messages."""
        keys = ("name", "kind", "area", "temperature", "suns", "i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")
        known = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return {**known, "points": self.voltage.size, "notes": list(self.notes), "warnings": list(self.warnings)}


def reading_warnings(curves: Iterable[Curve]) -> list[str]:
    """Return the warnings from reading these curves, each with the name of its file."""
    return [f"{curve.name}: {warning}" for curve in curves for warning in curve.warnings]
