"""Defaults and limits that the command line shows. This module imports no library, to keep `--help` quick."""

from typing import NamedTuple

from gridsim.errors import DesignError

DEFAULT_TOLERANCE = 1e-3
SMALLEST_TOLERANCE = 1e-8
LARGEST_TOLERANCE = 0.5
MAX_UNKNOWNS = 3_000_000
MAX_SHAPES = 20_000
MAX_POINTS = 100_000
RUNAWAY_TEMPERATURE = 700.0  # K; no solder holds a cell this hot

SPICE_UNKNOWNS = 2000
SPICE_CURRENT_LIMIT = 1e-5  # relative to the short-circuit current
SPICE_VOLTAGE_LIMIT = 1e-5  # V


class Options(NamedTuple):
    tolerance: float = DEFAULT_TOLERANCE
    max_unknowns: int = MAX_UNKNOWNS
    max_shapes: int = MAX_SHAPES


def require_tolerance(tolerance: float) -> None:
    if not SMALLEST_TOLERANCE <= tolerance <= LARGEST_TOLERANCE:
        reason = f"{tolerance:g} is outside the range of {SMALLEST_TOLERANCE:g} to {LARGEST_TOLERANCE:g}"
        raise DesignError(reason, ("tolerance",))
