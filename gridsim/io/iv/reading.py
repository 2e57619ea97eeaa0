"""The reader of measured I-V curves."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import TERRESTRIAL_SUN
from gridsim.base.scalars import read_option
from gridsim.errors import DesignError, issue_warnings
from gridsim.io.curve_table import curve_in
from gridsim.io.dialect import Decimal
from gridsim.io.iv.cleaning import (
    QUADRANTS,
    at_compliance_limit,
    find_outliers,
    find_quadrant,
    refuse_collapse,
    restored_sign,
    scatter,
)
from gridsim.io.iv.columns import (
    current_scale,
    curve_table,
    find_columns,
    is_light,
    is_open_circuit,
    voltage_scale,
)
from gridsim.io.iv.curve import LEAST_POINTS, Curve, Kind, reading_warnings
from gridsim.io.iv.header import CELL_AREA, CELL_TEMPERATURE, LIGHT, Condition, Finding, Header, logging_column
from gridsim.io.iv.scans import sweeps_agree, sweeps_in, temperature_steps
from gridsim.io.iv.simulated import simulated_conditions
from gridsim.io.scans import unmixed
from gridsim.io.table import Table
from gridsim.io.table_file import Sheet, TableFile, open_table_file
from gridsim.io.text import read_bytes

MAX_BYTES = 20_000_000
MAX_POINTS = 100_000
# Source meters write 9.9e37 for a reading out of range.
_OVERFLOW = 1e30
_ONE_CM2 = 1e-4
ASSUMED_AREA = "no area was found in the file, so the currents are those of 1 cm2; give --area"
# Steps at the knee that exceed this fraction of Voc make Pmp, Voc and FF uncertain by over a few parts in a thousand.
_MAX_KNEE_STEP = 0.06
# Extrapolating a curve by less than this fraction of Voc needs no warning.
_NEGLIGIBLE_EXTRAPOLATION = 0.01


class CurveOptions(NamedTuple):
    """The options of `load_curve`, with the conditions in SI units."""

    area: float | None
    temperature: float | None
    suns: float | None
    kind: Kind | None
    column: int | str | None
    voltage_column: int | str | None
    unit: str | None
    voltage_unit: str | None
    quadrant: int | None
    block: int | None
    decimal: Decimal
    sheet: Sheet
    irradiance: float | None = None
    """The light of one of our own results. It is no option of the user's."""


USER_OPTIONS = CurveOptions._fields[:-1]


@dataclass
class _ReadingReport:
    """The notes on how a file was read. The warnings are those notes that need the user's attention."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    warning_by_option: dict[str, str] = field(default_factory=dict)

    def warn(self, *messages: str) -> None:
        self.notes += messages
        self.warnings += messages

    def take(self, condition: Condition, found: Finding) -> float | None:
        """Return the value that was found, and keep any warning about it."""
        if found.warning:
            self.warn(found.warning)
            self.warning_by_option[condition.option] = found.warning
        return found.value


def load_curve(
    path: str | os.PathLike[str],
    *,
    area: str | None = None,
    temperature: str | None = None,
    suns: float | None = None,
    kind: Kind | None = None,
    column: int | str | None = None,
    voltage_column: int | str | None = None,
    unit: str | None = None,
    voltage_unit: str | None = None,
    quadrant: int | None = None,
    block: int | None = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> Curve:
    """Read a measured I-V curve. The options settle what the file leaves open, and override what it says.

    Args:
        path: A text table or a workbook.
        area: The cell's area with its unit, such as "4 cm2".
        temperature: The cell's temperature with its unit, such as "25 degC".
        suns: The irradiance of a light curve [suns].
        kind: "light", "dark" or "suns-voc".
        column: The name of the current's column, or its number from 1.
        voltage_column: The name of the voltage's column, or its number from 1.
        unit: The unit of the current, such as "mA" or "mA/cm2". If the column is a light intensity, this is the
            short-circuit current at one sun, such as "158 mA".
        voltage_unit: The unit of the voltage, such as "mV".
        quadrant: The quadrant, 1 to 4, in which the cell delivers power under the file's sign convention.
        block: Which of several blocks or sweeps to read, counted from 1.
        decimal: The decimal mark, "point" or "comma".
        sheet: The name of the worksheet, or its number from 1.

    Returns:
        The curve in volts and amperes, with forward voltage and generated current positive.

    Raises:
        DesignError: If the file is unreadable or ambiguous. The message names any option that would settle it.

    Example:
        >>> import numpy as np
        >>> voltage = np.linspace(0, 0.65, 131)
        >>> current = 35 - 1e-9 * np.expm1(voltage / 0.0257)
        >>> np.savetxt("scan.txt", np.c_[voltage, current], header="V(V) I(mA)")
        >>> curve = gridsim.load_curve("scan.txt", area="1 cm2")
        >>> print(f"{curve.i_sc:.3f} A, {curve.v_oc:.3f} V")
        0.035 A, 0.624 V
    """
    options = CurveOptions(
        read_option(area, CELL_AREA.scalar, CELL_AREA.option),
        read_option(temperature, CELL_TEMPERATURE.scalar, CELL_TEMPERATURE.option),
        read_option(suns, LIGHT.scalar, LIGHT.option),
        kind, column, voltage_column, unit, voltage_unit, quadrant, block, decimal, sheet
    )  # fmt: skip
    content = read_bytes(Path(path), MAX_BYTES)
    curve = parse_curve(content, str(path), completed_options(content, Path(path), options))
    issue_warnings(reading_warnings([curve]))
    return replace(curve, _file=Path(path).absolute())


def completed_options(content: bytes, path: Path, options: CurveOptions) -> CurveOptions:
    """Return the options with the units and conditions filled in, if the file is the curve of one of our results."""
    conditions = simulated_conditions(content, path)
    if conditions is None:
        return options
    known = {"unit": "A", "voltage_unit": "V", "quadrant": 1, **asdict(conditions)}
    return options._replace(**{name: value for name, value in known.items() if getattr(options, name) is None})


class Points(NamedTuple):
    """The points of one sweep in SI units, with the file's own signs."""

    voltage: Floats
    current: Floats
    is_density: bool
    header: Callable[[], Header]
    source: tuple[Table, tuple[int, int]]
    """The table, and its columns of the voltage and of the current."""
    name: str
    report: _ReadingReport


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except DesignError as error:
        reason = re.sub(r"`(decimal|sheet):?( \w+)?`", r"--\1\2", error.reason)
        raise DesignError(reason, error.key, error.file or path, error.line) from None


def read_points(content: bytes, path: str, options: CurveOptions) -> Points:
    report, block = _ReadingReport(), options.block
    with _naming(path):
        file = open_table_file(content, path, options.sheet, options.decimal)
        table, first_line = _one_block(file, block)
        columns = find_columns(table, options.column, options.voltage_column)
        sweep = _one_sweep(table, columns, block if table.blocks == 1 else None, report)
        voltage, current = sweep.complete(columns).T
        volts, volt_unit = voltage_scale(table, columns[0], options.voltage_unit, float(np.abs(voltage).max()))
        amperes, is_density, current_unit = current_scale(table, columns[1], options.unit)
    understood = f"{table.label(columns[1])} in {current_unit}, against {table.label(columns[0])} in {volt_unit}"
    report.notes.insert(0, understood)
    header = partial(Header, file, table, sweep, columns, first_line)
    return Points(voltage * volts, current * amperes, is_density, header, (table, columns), file.name, report)


def parse_curve(content: bytes, path: str, options: CurveOptions) -> Curve:
    """Read a curve from a file's content, and leave the warnings in it without issuing them."""
    area, temperature, _, kind = options[:4]
    quadrant, block = options.quadrant, options.block
    if quadrant not in (None, *QUADRANTS) or options.decimal not in (None, "point", "comma") or (block or 1) < 1:
        raise DesignError("quadrant must be 1 to 4, decimal must be point or comma, and block must be 1 or more")
    voltage, current, is_density, read_header, (table, columns), name, report = read_points(content, path, options)
    with _naming(path):
        voltage, current = _in_generator_convention(voltage, current, quadrant, report)

    header = read_header()
    if kind is None:
        is_suns_voc = header.is_suns_voc or is_light(table, columns[1]) or is_open_circuit(table, columns[0])
        kind = "light" if _generates(voltage, current) else "suns-voc" if is_suns_voc else "dark"

    square_metres = report.take(CELL_AREA, header.find(CELL_AREA)) if area is None else area
    if is_density and square_metres is None:
        square_metres = _ONE_CM2
        report.warn(ASSUMED_AREA)
    if is_density and square_metres:
        current = current * square_metres
    output = float((voltage * current).max()) / square_metres if square_metres else np.inf
    light = _light_of(header, options, output) if kind == "light" else Finding()
    if temperature is None:
        temperature = report.take(CELL_TEMPERATURE, header.find(CELL_TEMPERATURE))
    curve = Curve(
        voltage,
        current,
        kind=kind,
        area=square_metres,
        temperature=temperature,
        suns=report.take(LIGHT, light),
        irradiance=light.value * TERRESTRIAL_SUN if light.value and light.is_irradiance else None,
        name=name,
        _warning_by_option=report.warning_by_option,
    )
    _check_key_points(curve, report)
    return replace(curve, notes=tuple(report.notes), warnings=tuple(report.warnings))


def _light_of(header: Header, options: CurveOptions, output: float) -> Finding:
    if options.suns is not None:
        return Finding(options.suns)
    if options.irradiance is not None:
        return Finding(options.irradiance / TERRESTRIAL_SUN, is_irradiance=True)
    return header.find_light(output)


def _one_block(file: TableFile, block: int | None) -> tuple[Table, int]:
    """Return the chosen block of numbers, and the line on which the file's first block starts."""
    first = curve_table(file.lines, file.name, file.decimal, None)
    if first.blocks > 1 and block is None:
        raise first.error(f"holds {first.blocks} blocks of numbers; choose one with --block")
    table = curve_table(file.lines, file.name, file.decimal, block) if first.blocks > 1 else first
    if len(table.values) > MAX_POINTS:
        raise table.error(f"has {len(table.values):,} rows, over the limit of {MAX_POINTS:,}; thin it out")
    return table, first.lines[0]


def _one_sweep(table: Table, columns: tuple[int, int], block: int | None, report: _ReadingReport) -> Table:
    """Return the rows of the chosen sweep, or of all sweeps if they are one curve."""
    table = curve_in(table, *columns)
    has_failed = table.is_missing(columns[1]) | (np.abs(table.values[:, list(columns)]) > _OVERFLOW).any(axis=1)
    for row in np.flatnonzero(table.is_missing(columns[0])).tolist():
        has_failed[row] |= bool(table.cell(row, columns[0]))
    table = table.without(has_failed, "readings failed or are out of the instrument's range")
    report.warn(*table.warnings)
    voltage, current = table.complete(columns).T
    _require_points(table, columns[0])

    logged = logging_column(table, CELL_TEMPERATURE)
    steps = temperature_steps(table.values[:, logged] if logged is not None else np.zeros_like(voltage))
    sweeps = [rows[sweep] for rows in steps for sweep in sweeps_in(voltage[rows], current[rows])]
    sweeps = unmixed(table, columns, sweeps)
    if block is not None:
        if block > len(sweeps):
            raise table.error(f"has no block {block}; it holds {len(sweeps)}")
        return _require_points(table.only(sweeps[block - 1]), columns[0])
    advice = "choose one with --block" if table.blocks == 1 else "give this block a file of its own, and use --block"
    if logged is not None and len(steps) > 1:
        first, last = (np.nanmedian(table.values[rows, logged]) for rows in (steps[0], steps[-1]))
        raise table.error(f"holds {len(sweeps)} sweeps, at {first:g} to {last:g} in {table.label(logged)}; {advice}")
    if len(sweeps) > 1:
        if not sweeps_agree(voltage, current, sweeps):
            raise table.error(f"holds {len(sweeps)} sweeps that differ; {advice}")
        report.notes.append(f"its {len(sweeps)} sweeps agree, and are taken together")
    return table


def _require_points(table: Table, voltage_column: int) -> Table:
    if (count := np.unique(table.values[:, voltage_column]).size) < LEAST_POINTS:
        raise table.error(
            f"has too few points: {count} different voltages in {table.label(voltage_column)}, and a curve needs "
            f"{LEAST_POINTS}; if that is not the voltage, give --voltage-column"
        )
    return table


def _check_key_points(curve: Curve, report: _ReadingReport) -> None:
    if not curve.v_oc:
        return
    if curve.v_mp:
        knee = (curve.voltage[1:] > curve.v_mp) & (curve.voltage[:-1] < curve.v_oc)
        if (step := np.diff(curve.voltage)[knee].max(initial=0)) > _MAX_KNEE_STEP * curve.v_oc:
            rough = f"its points are up to {1e3 * step:.0f} mV apart at the knee, so Pmp, Voc and FF are rough"
            report.notes.append(rough)
    if curve.voltage[-1] < (1 - _NEGLIGIBLE_EXTRAPOLATION) * curve.v_oc:
        report.warn(f"the curve stops at {curve.voltage[-1]:.4g} V, so Voc is extrapolated")
    if curve.i_sc and curve.voltage[0] > _NEGLIGIBLE_EXTRAPOLATION * curve.v_oc:
        report.warn(f"the curve starts at {curve.voltage[0]:.4g} V, so Isc is extrapolated")


def _in_generator_convention(
    voltage: Floats, current: Floats, quadrant: int | None, report: _ReadingReport
) -> tuple[Floats, Floats]:
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]
    if not np.ptp(current):
        raise DesignError("has the same current at every voltage; if the wrong column was read, give --column")
    refuse_collapse(voltage, current)
    if (is_outlier := find_outliers(voltage, current)).any():
        report.warn(f"stray points are left out: {is_outlier.sum()}, the first at {voltage[is_outlier][0]:.4g} V")
        voltage, current = voltage[~is_outlier], current[~is_outlier]
    if quadrant is None and (signed := restored_sign(voltage, current)) is not None:
        current = signed
        report.warn("the currents are magnitudes, and their sign is restored")
    voltage_sign, current_sign = QUADRANTS[quadrant or find_quadrant(voltage, current)]
    voltage, current = (voltage * voltage_sign)[::voltage_sign], (current * current_sign)[::voltage_sign]
    if current[-1] > current[0]:
        raise DesignError(
            "has a generated current that rises with forward voltage if it is read in this quadrant; check --quadrant"
        )
    signs = ["positive" if sign > 0 else "negative" for sign in (voltage_sign, -current_sign)]
    report.notes.append(f"forward voltage is {signs[0]} in the file, and forward current {signs[1]}")
    if (is_limited := at_compliance_limit(voltage, current)).any():
        report.warn(f"{is_limited.sum()} points at the instrument's current limit are left out")
    return voltage[~is_limited], current[~is_limited]


def _generates(voltage: Floats, current: Floats) -> bool:
    forward = current[voltage > 0.05 * voltage[-1]]
    floor = max(3e-5 * np.abs(current).max(), 5 * scatter(voltage, current))
    starts_lit = forward.size > 2 and forward[:3].min() > max(floor, 0.01 * np.abs(current).max())
    return bool(starts_lit or np.count_nonzero(forward > floor) >= max(2, forward.size / 5))
