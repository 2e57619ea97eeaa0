"""What a simulation gives."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from gridsim._version import __version__
from gridsim.analysis.maps import Maps, make_maps
from gridsim.constants import Floats
from gridsim.design.design import Design
from gridsim.design.values import VOLTAGE_VALUE
from gridsim.errors import DesignError
from gridsim.model import Model
from gridsim.solver.solve import NetworkSolver
from gridsim.solver.threads import one_blas_thread

RESULT_VERSION = 1

_MAP_ACCURACY = 1e-5
_LEAST_MAP_UNKNOWNS = 20_000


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
    voltage: Floats = field(repr=False)
    current: Floats = field(repr=False)
    uniform: "Result | None" = field(default=None, repr=False)
    _model: Model = field(repr=False)
    _level: int = field(repr=False)

    @property
    def power(self) -> Floats:
        return self.voltage * self.current

    @property
    def design(self) -> Design:
        return self._model.design

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridsim run --json` prints."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        plain: dict[str, object] = {key: list(value) for key, value in values.items() if isinstance(value, tuple)}
        plain |= {"uniform": self.uniform.to_dict()} if self.uniform else {}
        return {
            "version": RESULT_VERSION,
            "gridsim_version": __version__,
            **values,
            **plain,
            "losses": dict(self.losses),
        }

    def maps(self, voltage: float | str | None = None) -> Maps:
        """Solve the cell at a terminal voltage, given in volts or with a unit.

        The default is the maximum power point or, in the dark, the end of the curve.
        """
        if voltage is None:
            voltage = self.v_mp if self.p_mp else float(self.voltage[-1])
        volts = read_voltage(voltage if isinstance(voltage, str) else f"{voltage} V")
        volts = volts if isinstance(voltage, str) else float(voltage)  # reading rounds the last digits
        with one_blas_thread():
            mesh, network = self._model.discretise(self._map_level())
            solver = NetworkSolver(network, _MAP_ACCURACY)
            solver.solve(volts, thorough=True)
            potentials = network.potentials(solver.unknowns(), volts)
            return make_maps(mesh, network, potentials, *self._model.light_on(mesh))

    def _map_level(self) -> int:
        """A mesh that is enough for the power may be too coarse to look at, and a finer one costs little."""
        level = self._level
        while level < 100 and self._model.mesher.unknowns(level + 1) <= _LEAST_MAP_UNKNOWNS:
            level += 1
        return level

    def save(self, folder: str | os.PathLike[str], *, voltage: float | str | None = None) -> None:
        """Write the files of `gridsim run --out`, with the maps at `voltage`."""
        from gridsim.view.files import write_result  # matplotlib is slow to import

        uniform_maps = self.uniform.maps(voltage) if self.uniform else None
        write_result(self, self.maps(voltage), uniform_maps, self._model.layout, Path(folder))


def read_voltage(text: str) -> float:
    try:
        return float(VOLTAGE_VALUE.read(text))
    except ValueError as error:
        raise DesignError(str(error), ("voltage",)) from None
