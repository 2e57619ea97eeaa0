"""Importing this module solves a small cell, which loads the libraries and fills the caches that any solve needs."""

from gridsim.base.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Options
from gridsim.base.threads import one_blas_thread
from gridsim.design.design import load
from gridsim.design.templates import templates
from gridsim.ui.live import downloads, measured, slider_limits, sweeping, tuning  # noqa: F401 (the other jobs)
from gridsim.ui.live.answers import Solve, View

with one_blas_thread():
    _small = load(templates()["comb"], {"pattern.fingers": 10, "light.suns": 10})
    Solve(_small, Options(DEFAULT_TOLERANCE, MAX_UNKNOWNS, MAX_SHAPES), View())(lambda message: None)
