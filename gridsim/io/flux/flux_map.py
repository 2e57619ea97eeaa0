"""What every reader of an irradiance map gives, and the steps that they share."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.scalars import EXTENT, IRRADIANCE
from gridsim.base.units import Dimension, convert
from gridsim.errors import DesignError
from gridsim.io.dialect import Decimal
from gridsim.io.image import MAX_PIXELS, too_many_pixels
from gridsim.io.table import Table
from gridsim.io.table_file import Sheet
from gridsim.io.unit_names import respelt

# A header's total is rounded, and smoothing moves a little power off the map.
_TOTAL_WARNS, _TOTAL_FAILS = 0.01, 0.2
_LARGEST_VALUE = 1e30
HEADER_NUMBER = r"[-+]?\d{1,20}(?:[.,]\d*)?(?:[eE][-+]?0?\d{1,2})?"


@dataclass(frozen=True)
class MapOptions:
    """The design's keys for a map. Each one overrides what the file states."""

    one_sun: float = 1.0
    size: tuple[float, float] | None = None
    unit: str | None = None
    length_unit: str | None = None
    column: int | str | None = None
    decimal: Decimal = None
    is_light: bool = True
    """Whether the map is an irradiance. Other maps keep their values as written, and may be negative."""
    usual_size: tuple[float, float] | None = None
    """The size [m] to assume if neither the file nor `size` gives one."""
    sheet: Sheet = None
    bins: tuple[int, int] | None = None


@dataclass(frozen=True)
class FluxMap:
    file: str
    values: Floats
    """The pixel values, indexed [x, y] with both rising. They are in W/m2 if `unit` is known."""
    x: Floats
    """The edges of the pixels, in metres."""
    y: Floats
    kind: str
    orientation: str
    unit: str | None
    warnings: tuple[str, ...] = ()
    is_placed: bool = True
    """Whether the file has coordinates of its own."""
    is_binned: bool = False
    """Whether the file is a list of rays."""

    @property
    def total(self) -> float:
        return float(np.diff(self.x) @ self.values @ np.diff(self.y))

    def describe(self) -> str:
        level = f"values in {self.unit}, {self.total:.5g} W in all" if self.unit else "values with no unit"
        return f"{self.describe_pixels()}, {level}"

    def describe_pixels(self) -> str:
        width, height = np.ptp(self.x) * 1e3, np.ptp(self.y) * 1e3
        pixels = f"{self.x.size - 1} x {self.y.size - 1} pixels"
        return f"{self.kind} of {pixels}, {width:.5g} x {height:.5g} mm, {self.orientation}"

    def checked_against(self, watts: float, options: MapOptions) -> "FluxMap":
        """Compare the integral with the total power that the file states, unless the design overrides either."""
        if options.size or options.unit or options.length_unit or abs(self.total - watts) <= _TOTAL_WARNS * watts:
            return self
        message = f"its values add up to {self.total:.4g} W, but its header says {watts:.4g} W"
        if abs(self.total - watts) > _TOTAL_FAILS * watts:
            raise DesignError(f"{message}; check the file, or give the values' `unit`", file=self.file)
        return self.with_warnings(message)

    def with_warnings(self, *messages: str) -> "FluxMap":
        return replace(self, warnings=(*self.warnings, *(f"{self.file}: {message}" for message in messages)))


def header_number(text: str) -> float:
    return float(text.replace(",", "."))


def scale_of(unit: str, dimension: Dimension, key: str, file: str) -> float:
    """Return the SI value of a unit as a file spells it."""
    try:
        return convert(1, respelt(unit), dimension)
    except ValueError as error:
        raise DesignError(f"{error}; if the file is wrong, give `{key}`", file=file) from None


def metres_per_unit(stated: str | None, options: MapOptions, file: str) -> float:
    unit = options.length_unit or stated
    if unit is None and options.size is None:
        raise DesignError("does not say the unit of its x and y; give `length_unit`, or the map's `size`", file=file)
    return 1.0 if options.size and not options.length_unit else scale_of(unit or "m", EXTENT, "length_unit", file)


def edges_around(centres: Floats) -> Floats:
    middles = (centres[:-1] + centres[1:]) / 2
    return np.asarray(np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]])


def require_not_negative(values: Floats, table: Table, first_column: int = 0) -> None:
    if (values < 0).any():
        row, column = (int(index) for index in np.argwhere(values < 0)[0])
        raise table.error(f"{table.label(first_column + column)} is negative: {values[row, column]:g}", row)


def make_map(
    values: Floats,
    edges: tuple[Floats, Floats] | None,
    *,
    kind: str,
    orientation: str,
    unit: str | None,
    file: str,
    options: MapOptions,
) -> FluxMap:
    """Return a map with rising axes from `values`, indexed [x, y], and pixel `edges` [m] that may fall or be None."""
    if values.size > MAX_PIXELS:
        raise too_many_pixels(values.size, file)
    if values.max() > _LARGEST_VALUE and options.is_light:
        raise DesignError(f"holds {values.max():g}, which is no irradiance", file=file)
    size = options.size or (None if edges else options.usual_size)
    if edges is None and size is None:
        raise DesignError(f"{kind} does not say how large it is; give `size: [width, height]`", file=file)
    x, y = edges or (np.linspace(-1, 1, count + 1) for count in values.shape)
    if size:
        x, y = (
            (lines - (lines[0] + lines[-1]) / 2) * (side / np.ptp(lines))
            for lines, side in zip((x, y), size, strict=True)
        )
    if not all(
        np.isfinite(lines).all() and (np.abs(np.sign(np.diff(lines)).sum()) == lines.size - 1) for lines in (x, y)
    ):
        raise DesignError("its x or y do not run one way over a finite size", file=file)
    step_x, step_y = (1 if lines[-1] > lines[0] else -1 for lines in (x, y))
    unit = options.unit or unit
    factor = 1.0
    if unit is not None and options.is_light:
        factor = options.one_sun if unit.lower() in ("sun", "suns") else scale_of(unit, IRRADIANCE, "unit", file)
    values = np.ascontiguousarray(values[::step_x, ::step_y]) * factor
    return FluxMap(file, values, x[::step_x], y[::step_y], kind, orientation, unit, is_placed=edges is not None)
