"""The keys of a sweep file, and the values that they stand for."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from gridsim.base.limits import LARGEST_TOLERANCE, MAX_POINTS, SMALLEST_TOLERANCE
from gridsim.base.numerals import split_number
from gridsim.base.scalars import Scalar
from gridsim.base.units import convert_between
from gridsim.design.values import Count, FileName, Label, Section
from gridsim.errors import DesignError, excerpt

SWEEP_VERSION = 1

_Many = Annotated[int, Scalar(None, 1, MAX_POINTS, whole=True)]
_PERCENT = ("%", "percent")


def in_one_unit(*values: Any) -> tuple[list[float], str]:
    """Return the numbers of some values, such as `4 um`, in the unit of the first; and that unit."""
    try:
        parts = [split_number(excerpt(v) if isinstance(v, dict | list | None) else str(v)) for v in values]
    except ValueError as error:
        raise DesignError(str(error)) from None
    numbers, unit = [], parts[0][1] if parts else ""
    for value, (number, own_unit) in zip(values, parts, strict=True):
        try:
            numbers.append(number if own_unit == unit else convert_between(number, own_unit, unit))
        except ValueError:
            raise DesignError(f"{excerpt(values[0])} and {excerpt(value)} need units of one kind") from None
    return numbers, unit


def written(number: float, unit: str, is_whole: bool = False) -> float | str:
    """Return a number as a design file would hold it: as text with its unit, or bare if it has none."""
    number = round(number) if is_whole else float(f"{number:.12g}")
    return f"{number:.12g} {unit}" if unit else int(number) if number == int(number) and abs(number) < 1e15 else number


class Range(Section):
    alternatives = ("steps", "step")

    start: Any = Field(alias="from")
    stop: Any = Field(alias="to")
    steps: _Many | None = None
    step: Any = None
    scale: Literal["linear", "log"] = "linear"

    def values(self, is_whole: bool) -> list[Any]:
        (start, stop), unit = in_one_unit(self.start, self.stop)
        count = self.steps
        if count is None:
            step = abs(_difference(self.step, self.start))
            if self.scale == "log" or not step or abs(stop - start) / step > MAX_POINTS:
                raise DesignError(f"the step must give at most {MAX_POINTS:,} values on a linear scale", ("step",))
            count = int(abs(stop - start) / step + 1e-9) + 1
            stop = start + math.copysign(step, stop - start) * (count - 1)
        if self.scale == "log" and not start * stop > 0:
            raise DesignError("a log scale cannot reach or pass zero", ("scale",))
        numbers = np.geomspace(start, stop, count) if self.scale == "log" else np.linspace(start, stop, count)
        return [written(number, unit, is_whole) for number in numbers.tolist()]


def _difference(value: Any, like: Any) -> float:
    """Return the difference `value` in the unit of `like`, so that a step of 5 K is one of 5 degrees Celsius."""
    (number,), unit = in_one_unit(value)
    zero, whole = in_one_unit(like, written(0, unit), written(number, unit))[0][1:]
    return whole - zero


class Distribution(Section):
    alternatives = ("normal", "lognormal", "uniform")

    normal: Any = None
    lognormal: Any = None
    uniform: tuple[Any, Any] | None = None
    sigma: Any = None

    @model_validator(mode="after")
    def _has_its_width(self) -> Self:
        if (self.sigma is None) != (self.uniform is not None):
            raise DesignError("`normal` and `lognormal` need this key, and `uniform` does not take it", ("sigma",))
        return self

    def values(self, count: int, random: np.random.RandomState, is_whole: bool) -> list[Any]:
        if self.uniform is not None:
            (low, high), unit = in_one_unit(*self.uniform)
            numbers = random.uniform(low, high, count)
        else:
            centre = self.lognormal if self.normal is None else self.normal
            ((middle,), unit), ((sigma,), sigma_unit) = in_one_unit(centre), in_one_unit(self.sigma)
            is_relative = (sigma_unit in _PERCENT and unit not in _PERCENT) or (self.normal is None and not sigma_unit)
            if self.normal is None and not is_relative:
                raise DesignError('give the standard deviation of the logarithm, such as 0.1 or "10 %"', ("sigma",))
            spread = sigma / (100 if sigma_unit else 1) if is_relative else _difference(self.sigma, centre)
            draws = spread * random.standard_normal(count)
            numbers = (
                middle * np.exp(draws.clip(-200, 200))
                if self.normal is None
                else middle + draws * (middle if is_relative else 1)
            )
        return [written(number, unit, is_whole) for number in numbers.tolist()]


class Samples(Section):
    count: _Many
    seed: Annotated[int, Scalar(None, 0, 2**32 - 1, whole=True)] = 0
    values: dict[str, Distribution] = Field(default_factory=dict)


Values = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1), Tag("<list>")] | Annotated[Range, Tag("<range>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict) else "<list>"),
]


class SweepFile(Section):
    version: Count = SWEEP_VERSION
    design: FileName | None = None
    tolerance: Annotated[float, Scalar(None, SMALLEST_TOLERANCE, LARGEST_TOLERANCE)] | None = None
    objective: Literal["power", "efficiency", "cost", "energy", "energy-cost"] | None = None
    cases: dict[Label, dict[str, Any] | None] = Field(default_factory=dict)
    sweep: dict[str, Values] = Field(default_factory=dict)
    together: tuple[Annotated[dict[str, Values], Field(min_length=1)], ...] = ()
    random: Samples | None = None

    @model_validator(mode="after")
    def _sweeps_something(self) -> Self:
        if not (self.cases or self.sweep or self.together or self.random):
            raise DesignError("a sweep file needs one of sweep, together, cases, random")
        return self
