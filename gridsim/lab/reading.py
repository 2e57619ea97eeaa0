"""A measured curve from its file."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridsim.constants import Floats
from gridsim.design.values import AREA_VALUE, SUNS_VALUE, TEMPERATURE_VALUE, read_option
from gridsim.errors import DesignError
from gridsim.formats.dialect import Decimal
from gridsim.formats.iv.cleaning import (
    QUADRANTS,
    at_current_limit,
    find_quadrant,
    restored_sign,
    scatter,
    strays,
    sweeps_agree,
    sweeps_in,
)
from gridsim.formats.iv.columns import (
    current_scale,
    curve_table,
    find_columns,
    is_light,
    is_open_circuit,
    voltage_scale,
)
from gridsim.formats.iv.header import read_header
from gridsim.formats.table import Table
from gridsim.formats.text import read_text
from gridsim.lab.curve import LEAST_POINTS, Curve, Kind

MAX_BYTES = 20_000_000
MAX_POINTS = 100_000
# Source meters write 9.9e37 for a reading out of range.
_OVERFLOW = 1e30
_ONE_CM2 = 1e-4
ASSUMED_AREA = "no area was found in the file, so the currents are those of 1 cm2; give --area"
# Of Voc: wider steps near the knee make its key values uncertain by more than a few parts in a thousand.
_SPARSE = 0.06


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
) -> Curve:
    """Read a measured I-V curve. The options settle what the file leaves open, and override what it says."""
    if quadrant not in (None, *QUADRANTS) or decimal not in (None, "point", "comma") or (block or 1) < 1:
        raise DesignError("quadrant is 1 to 4, decimal is point or comma, and blocks count from 1")
    given = (
        read_option(area, AREA_VALUE, "--area"),
        read_option(temperature, TEMPERATURE_VALUE, "--temperature"),
        read_option(suns, SUNS_VALUE, "--suns"),
    )
    lines = read_text(Path(path), MAX_BYTES).split("\n")
    try:
        table = curve_table(lines, str(path), decimal, None)
        first_row = table.lines[0] - 1
        if table.blocks > 1:
            if block is None:
                raise table.error(f"holds {table.blocks} blocks of numbers; choose one with --block")
            table, block = curve_table(lines, str(path), decimal, block), None
        columns = find_columns(table, column, voltage_column)
        notes: list[str] = []
        voltage, current = _one_sweep(table, columns, block, notes)
        volts, of_voltage = voltage_scale(table, columns[0], voltage_unit, float(np.abs(voltage).max()))
        amperes, is_density, of_current = current_scale(table, columns[1], unit)
        notes.insert(0, f"{table.label(columns[1])} in {of_current}, against {table.label(columns[0])} in {of_voltage}")
        voltage, current = _oriented(voltage * volts, current * amperes, quadrant, notes)
    except DesignError as error:
        reason = error.reason.replace("`decimal: ", "--decimal ").replace("comma`", "comma").replace("point`", "point")
        raise DesignError(reason, error.key, error.file or str(path), error.line) from None

    header = read_header(lines, table, first_row)
    is_given = dict(zip(("area", "temperature", "light"), given, strict=True))
    notes += [doubt for what, doubt in header.doubts.items() if is_given[what] is None]
    stated = zip(
        (header.area, header.temperature, header.suns), (AREA_VALUE, TEMPERATURE_VALUE, SUNS_VALUE), strict=True
    )
    square_metres, kelvin, level = (
        own or (value if value and scalar.admits(value) else None)
        for own, (value, scalar) in zip(given, stated, strict=True)
    )
    if is_density and square_metres is None:
        square_metres = _ONE_CM2
        notes.append(ASSUMED_AREA)
    if kind is None:
        is_suns_voc = header.is_suns_voc or is_light(table, columns[1]) or is_open_circuit(table, columns[0])
        kind = "light" if _generates(voltage, current) else "suns-voc" if is_suns_voc else "dark"
    curve = Curve(
        voltage,
        current * (square_metres if is_density and square_metres else 1),
        kind=kind,
        area=square_metres,
        temperature=kelvin,
        suns=level if kind == "light" else None,
        name=str(path),
    )
    if curve.v_mp and curve.v_oc:
        knee = (curve.voltage[1:] > curve.v_mp) & (curve.voltage[:-1] < curve.v_oc)
        if (step := np.diff(curve.voltage)[knee].max(initial=0)) > _SPARSE * curve.v_oc:
            notes.append(f"its points are up to {1e3 * step:.0f} mV apart at the knee, so Pmp, Voc and FF are rough")
    return replace(curve, notes=tuple(notes))


def _one_sweep(table: Table, columns: tuple[int, int], block: int | None, notes: list[str]) -> tuple[Floats, Floats]:
    if len(table.values) > MAX_POINTS:
        raise table.error(f"has {len(table.values):,} rows, over the limit of {MAX_POINTS:,}; thin it out")
    voltages = int(np.isfinite(table.values[:, columns[0]]).sum())
    table = table.trimmed_to(columns[1])
    if (unpaired := voltages - len(table.values)) > 0:
        notes.append(f"rows with a voltage but nothing in {table.label(columns[1])} are left out: {unpaired}")
    is_failed = np.array([bool(re.search(r"(?i)\bnan\b|\binf\b", table.text[line - 1])) for line in table.lines])
    values = np.where(is_failed[:, None] & ~np.isfinite(table.values), 2 * _OVERFLOW, table.values)
    points = replace(table, values=values).complete(columns)
    if (is_overflow := (np.abs(points) > _OVERFLOW).any(axis=1)).any():
        notes.append(f"readings that failed or are out of the instrument's range are left out: {is_overflow.sum()}")
    voltage, current = points[~is_overflow].T
    if (count := np.unique(voltage).size) < LEAST_POINTS:
        raise table.error(
            f"has too few points: {count} different voltages in {table.label(columns[0])}, and a curve needs "
            f"{LEAST_POINTS}; if that is not the voltage, give --voltage-column"
        )
    sweeps = sweeps_in(voltage)
    if block is not None:
        if block > len(sweeps):
            raise table.error(f"has no block {block}; it holds {len(sweeps)}")
        return voltage[sweeps[block - 1]], current[sweeps[block - 1]]
    if len(sweeps) > 1:
        if not sweeps_agree(voltage, current, sweeps):
            raise table.error(f"holds {len(sweeps)} sweeps that differ; choose one with --block")
        notes.append(f"its {len(sweeps)} sweeps agree, and are taken together")
    return voltage, current


def _oriented(voltage: Floats, current: Floats, quadrant: int | None, notes: list[str]) -> tuple[Floats, Floats]:
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]
    if not np.ptp(current):
        raise DesignError("has one current at every voltage; if that is not the current, give --column")
    if (is_stray := strays(voltage, current)).any():
        notes.append(f"stray points are left out: {is_stray.sum()}, the first at {voltage[is_stray][0]:.4g} V")
        voltage, current = voltage[~is_stray], current[~is_stray]
    if quadrant is None and (signed := restored_sign(voltage, current)) is not None:
        current = signed
        notes.append("the currents are magnitudes, and their sign is restored")
    voltage_sign, current_sign = QUADRANTS[quadrant or find_quadrant(voltage, current)]
    voltage, current = (voltage * voltage_sign)[::voltage_sign], (current * current_sign)[::voltage_sign]
    if current[-1] > current[0]:
        raise DesignError("generates more with forward voltage if it is read so; check --quadrant")
    signs = ["positive" if sign > 0 else "negative" for sign in (voltage_sign, -current_sign)]
    notes.append(f"forward voltage is {signs[0]} in the file, and forward current {signs[1]}")
    if (is_limited := at_current_limit(current)).any():
        notes.append(f"{is_limited.sum()} points at the instrument's current limit are left out")
    return voltage[~is_limited], current[~is_limited]


def _generates(voltage: Floats, current: Floats) -> bool:
    forward = current[voltage > 0.05 * voltage[-1]]
    floor = max(3e-5 * np.abs(current).max(), 5 * scatter(voltage, current))
    return bool(np.count_nonzero(forward > floor) >= max(2, forward.size / 5))
