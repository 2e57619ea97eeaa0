"""Defaults and limits that the command line shows. This module imports nothing, to keep `--help` quick."""

from typing import NamedTuple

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
    tolerance: float
    max_unknowns: int
    max_shapes: int
