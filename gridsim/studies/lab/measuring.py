"""The public function `measure`, and its result."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gridsim._version import versions
from gridsim.base.arrays import Floats
from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Method, Options, require_tolerance
from gridsim.base.scalars import (
    CURRENT_VALUE,
    FREQUENCY_VALUE,
    LOAD_VALUE,
    SUNS_VALUE,
    TEMPERATURE_VALUE,
    VOLTAGE_VALUE,
    read_option,
)
from gridsim.base.threads import one_blas_thread
from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design, require_design
from gridsim.errors import DesignError, excerpt, issue_warnings, suggest
from gridsim.io.iv.curve import Curve
from gridsim.studies.lab import signals, virtual
from gridsim.studies.lab.bench import Bench

# Each kind has a function, and the names of the options that it takes.
_KINDS: dict[str, tuple[Callable[..., virtual.Reading], set[str]]] = {
    "dark": (virtual.dark, {"current"}),
    "suns-voc": (virtual.suns_voc, set()),
    "resistance": (virtual.resistance, {"suns"}),
    "concentration": (virtual.concentration, {"suns"}),
    "temperature": (virtual.temperature, {"temperatures"}),
    "el": (virtual.electroluminescence, {"current"}),
    "pl": (virtual.photoluminescence, {"voltage", "current"}),
    "resistance-image": (virtual.resistance_image, {"voltage", "current"}),
    "lbic": (virtual.lbic, {"voltage"}),
    "impedance": (signals.impedance, {"voltage", "frequencies"}),
    "bandwidth": (signals.bandwidth, {"voltage", "load", "frequencies"}),
}
_OPTION_NAMES = {"temperatures": "temperature", "frequencies": "frequency"}
_MOST_FREQUENCIES = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """The result of `measure`, in SI units. docs/reference/lab.md lists the values and the arrays of each kind.

    Attributes:
        kind: The kind of measurement.
        values: The scalar results, by name.
        area: The cell's area [m2].
        converged: Whether every solve succeeded and met its tolerance.
        warnings: The messages that were issued as a `GridsimWarning`.
        arrays: The columns or the images, by name.
        curves: The simulated curves, which `fit` and `series_resistance` accept.
        design: The design that was measured.

    Example:
        >>> dark = gridsim.measure(gridsim.load("cell.yaml"), "dark", tolerance=0.01)
        >>> dark.converged, list(dark.arrays)
        (True, ['voltage', 'current', 'ideality'])
    """

    kind: str
    values: dict[str, float]
    area: float
    converged: bool
    warnings: tuple[str, ...]
    arrays: dict[str, Floats] = field(repr=False)
    curves: tuple[Curve, ...] = field(repr=False)
    design: Design = field(repr=False)
    _layout: Layout = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `gridsim measure --json` prints. It omits images, and has None for NaN."""
        columns = {} if "image" in self.arrays else self.arrays
        return {
            **versions(),
            "kind": self.kind,
            **self.values,
            "area": self.area,
            "converged": self.converged,
            "warnings": list(self.warnings),
            "arrays": {name: [v if np.isfinite(v) else None for v in a.tolist()] for name, a in columns.items()},
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `gridsim measure --out`."""
        from gridsim.ui.presentation import write_measurement

        write_measurement(self, self._layout, Path(folder))

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import measurement_html

        return measurement_html(self, self._layout)


def measure(
    design: Design,
    kind: str,
    *,
    suns: Sequence[float] | None = None,
    temperatures: Sequence[str] | None = None,
    current: str | None = None,
    voltage: str | None = None,
    frequencies: Sequence[str] | None = None,
    load: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    max_unknowns: int = MAX_UNKNOWNS,
    max_shapes: int = MAX_SHAPES,
    progress: Callable[[str], None] | None = None,
) -> Measurement:
    """Simulate what a laboratory instrument would measure on a design.

    The kinds "concentration" and "temperature" include the self-heating of a cell on a mount. The others correspond
    to a flash measurement, in which the cell stays at the temperature of the heat sink.

    Args:
        design: The design to measure.
        kind: "dark", "suns-voc", "resistance", "concentration", "temperature", "el", "pl", "resistance-image",
            "lbic", "impedance" or "bandwidth".
        suns: The intensities [suns] for "concentration", or the lower intensities for "resistance".
        temperatures: The temperatures for "temperature", with their units, such as "25 degC".
        current: The highest current for "dark" or the injected current for "el", with its unit, such as "0.1 A".
            The default is the photocurrent. For "pl" and "resistance-image", it is the current that the load draws.
        voltage: The terminal voltage for "lbic", "pl" or "resistance-image", with its unit. Their defaults are short
            circuit, open circuit and maximum power. It is the bias for "impedance", by default that of maximum power,
            and for "bandwidth", by default the one that the load sets.
        frequencies: The frequencies for "impedance" or "bandwidth", with their units, such as "1 MHz". The default is
            30 around the cell's own corners.
        load: The load for "bandwidth", such as "50 ohm". The default is that of the design's `modulation`, or else the
            one that draws the maximum power.
        tolerance: The relative tolerance of each solve, as in `simulate`.
        method: The method of each solve, as in `simulate`.
        max_unknowns: The largest number of unknowns in a solve.
        max_shapes: The largest number of shapes in the layout.
        progress: A function that is called with each progress message.

    Returns:
        The values, arrays and curves. Each of the warnings is also issued as a `GridsimWarning`.

    Raises:
        DesignError: The design, the kind or an option is invalid, or an option does not apply to this kind.
        SolveError: The equations could not be solved.
        TypeError: `design` is not a `Design`.

    Example:
        >>> series = gridsim.measure(gridsim.load("cell.yaml"), "concentration", suns=[1, 10])
        >>> series.arrays["v_oc"].round(2).tolist()
        [0.64, 0.7]
    """
    require_design(design, "measure")
    if kind not in _KINDS:
        raise DesignError(f"{excerpt(kind)} is not a measurement; {suggest(str(kind), _KINDS)}")
    require_tolerance(tolerance)
    if len(_listed(frequencies)) > _MOST_FREQUENCIES:
        raise DesignError(f"has more than the limit of {_MOST_FREQUENCIES:,}", ("--frequency",))
    options = {
        "suns": [read_option(value, SUNS_VALUE, "--suns") for value in _listed(suns)] or None,
        "temperatures": [read_option(t, TEMPERATURE_VALUE, "--temperature") for t in _listed(temperatures)] or None,
        "current": read_option(current, CURRENT_VALUE, "--current"),
        "voltage": read_option(voltage, VOLTAGE_VALUE, "--voltage"),
        "frequencies": [read_option(f, FREQUENCY_VALUE, "--frequency") for f in _listed(frequencies)] or None,
        "load": read_option(load, LOAD_VALUE, "--load"),
    }
    (instrument, accepted), given = _KINDS[kind], {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - accepted:
        raise DesignError(
            f"this option does not apply to the measurement {kind}", (f"--{_OPTION_NAMES.get(name, name)}",)
        )
    bench = Bench(Options(tolerance, max_unknowns, max_shapes, method), progress or (lambda message: None))
    device = bench.device(design)
    with one_blas_thread():
        reading = instrument(device, bench, **given)
    warnings = tuple(dict.fromkeys(reading.warnings))
    issue_warnings(warnings)
    return Measurement(
        kind=kind,
        values={name: float(value) for name, value in reading.values.items() if np.isfinite(value)},
        area=device.area,
        converged=reading.converged,
        warnings=warnings,
        arrays=reading.arrays,
        curves=tuple(reading.curves),
        design=design,
        _layout=device.layout,
    )


def _listed(values: Any) -> list[Any]:
    return [] if values is None else [values] if np.ndim(values) == 0 else list(values)
