"""The result of a simulation."""

import os
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import Any

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.scalars import VOLTAGE_VALUE
from gridsim.design.design import Design
from gridsim.errors import DesignError
from gridsim.simulation.analysis.maps import Maps
from gridsim.simulation.analysis.sensitivities import Sensitivities
from gridsim.simulation.solved import Solved


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A solved design, in SI units. docs/results.md defines each value."""

    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    p_mp: float
    ff: float
    efficiency: float
    coverage: float
    p_mp_error: float
    converged: bool
    p_ideal: float
    losses: dict[str, float]
    resistance_series: float
    metal_volume: float
    area: float
    suns: float
    power_on_cell: float
    spill: float
    peak_to_mean: float
    photocurrents: tuple[float, ...]
    curve_error: float
    unknowns: int
    seconds: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    void_fraction: float | None = None
    largest_void: float | None = None
    t_min: float | None = None
    t_mean: float | None = None
    t_max: float | None = None
    t_error: float | None = None
    heat: float | None = None
    t_peak: float | None = None
    v_peak: float | None = None
    hot_spot: tuple[float, float] | None = None
    voltage: Floats = field(repr=False)
    current: Floats = field(repr=False)
    uniform: "Result | None" = field(default=None, repr=False)
    _solved: Solved = field(repr=False)

    @property
    def power(self) -> Floats:
        return self.voltage * self.current

    @property
    def design(self) -> Design:
        return self._solved.design

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridsim run --json` prints."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        values = {key: value for key, value in values.items() if value is not None}
        plain: dict[str, object] = {key: list(value) for key, value in values.items() if isinstance(value, tuple)}
        plain |= {"uniform": self.uniform.to_dict()} if self.uniform else {}
        return {
            **versions(),
            **values,
            **plain,
            "losses": dict(self.losses),
        }

    def maps(self, voltage: float | str | None = None) -> Maps:
        """Solve the cell at a terminal voltage, given in volts or with a unit.

        The default is the maximum power point or, in the dark, the end of the curve: its forward one, if any.
        """
        if voltage is None:
            forward = float(self.voltage[-1])
            return self._solved.maps(
                self.v_mp if self.p_mp else forward if forward > 0 else float(self.voltage[0]), True
            )
        return self._solved.maps(read_voltage(voltage))

    def sensitivities(self) -> Sensitivities:
        """How `p_mp` answers to each material value, and where more metal would pay; from one adjoint solve."""
        if not self.p_mp:
            raise DesignError("a cell that gives no power has no sensitivities", ("light",))
        return self._solved.sensitivities(self.v_mp)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        voltage: float | str | None = None,
        sensitivities: Sensitivities | None = None,
    ) -> None:
        """Write the files of `gridsim run --out`, with the maps at `voltage`."""
        from gridsim.ui.presentation import write_result

        volts = None if voltage is None else read_voltage(voltage)
        uniform_maps = self.uniform.maps(voltage) if self.uniform else None
        write_result(self, self.maps(voltage), uniform_maps, sensitivities, Path(folder), volts)

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import result_html

        return result_html(self)


def read_voltage(voltage: float | str) -> float:
    try:
        if isinstance(voltage, Real) and not isinstance(voltage, bool) and VOLTAGE_VALUE.admits(float(voltage)):
            return float(voltage)
        return float(VOLTAGE_VALUE.read(voltage if isinstance(voltage, str) else f"{voltage} V"))
    except ValueError as error:
        raise DesignError(str(error), ("voltage",)) from None
