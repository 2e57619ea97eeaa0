"""Importing this solves a small cell, which makes the imports and fills the caches that any solve needs."""

from gridsim.design.design import load
from gridsim.limits import DEFAULT_TOLERANCE, MAX_SHAPES, MAX_UNKNOWNS, Options
from gridsim.live.answers import Solve
from gridsim.templates import templates
from gridsim.threads import one_blas_thread

with one_blas_thread():
    _small = load(templates()["comb"], {"pattern.fingers": 10, "light.suns": 10})
    Solve(_small, Options(DEFAULT_TOLERANCE, MAX_UNKNOWNS, MAX_SHAPES), "")(lambda message: None)
