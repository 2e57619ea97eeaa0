"""Defaults and limits that the command line shows. This module imports no library, to keep `--help` quick."""

from typing import Literal, NamedTuple, get_args

from gridsim.errors import DesignError, excerpt, suggest

DEFAULT_TOLERANCE = 1e-3
SMALLEST_TOLERANCE = 1e-8
LARGEST_TOLERANCE = 0.5
# The other results are held to these multiples of the tolerance on the power.
V_OC_SHARE = 0.25
CURVE_SHARE = 10.0
MAX_UNKNOWNS = 3_000_000
MAX_SHAPES = 20_000
MAX_POINTS = 100_000
RUNAWAY_TEMPERATURE = 700.0  # K; no solder holds a cell this hot

SPICE_UNKNOWNS = 2000
SPICE_CURRENT_LIMIT = 1e-5  # relative to the short-circuit current
SPICE_VOLTAGE_LIMIT = 1e-5  # V


Method = Literal["auto", "mesh", "two-scales"]
METHODS = get_args(Method)


class Options(NamedTuple):
    tolerance: float = DEFAULT_TOLERANCE
    max_unknowns: int = MAX_UNKNOWNS
    max_shapes: int = MAX_SHAPES
    method: Method = "auto"


def require_tolerance(tolerance: float) -> None:
    if not SMALLEST_TOLERANCE <= tolerance <= LARGEST_TOLERANCE:
        reason = f"{tolerance:g} is outside the range of {SMALLEST_TOLERANCE:g} to {LARGEST_TOLERANCE:g}"
        raise DesignError(reason, ("tolerance",))


def require_method(method: object) -> None:
    if method not in METHODS:
        raise DesignError(f"{excerpt(method)} is not known; {suggest(str(method), METHODS)}", ("method",))
