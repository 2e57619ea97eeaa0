"""Expand a sweep file into its points."""

import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from gridsim.base.limits import MAX_POINTS
from gridsim.base.scalars import Scalar
from gridsim.base.units import Dimension, Measure, convert
from gridsim.design.chance import draw_seeds, random_defects, with_seed, without_chance
from gridsim.design.changes import alternatives_of, parse_path, value_at
from gridsim.design.design import Design, read_design, require_version
from gridsim.design.files import weather_setting
from gridsim.design.messages import first_error
from gridsim.design.optimize import WeightedLight
from gridsim.design.source import Source
from gridsim.errors import DesignError, KeyPath, excerpt, format_key, within
from gridsim.io.yaml import read_yaml
from gridsim.studies.merit import MERIT_KEYS, OF_POWER, RANKINGS, require_objective
from gridsim.studies.sweeps.schema import SWEEP_VERSION, Range, SweepFile, Values, in_one_unit

CASE, SAMPLE, SEED = "case", "sample", "seed"
_COUNTS = {"fingers", "busbars", "rings", "count", "seed", "points", "exits", "pieces", "piece", "cells"}


@dataclass(frozen=True)
class Axis:
    """One dimension of a sweep, whose steps vary independently of every other axis."""

    key: KeyPath
    """This is the axis's key in the sweep file."""
    values: dict[str, list[Any]]
    """Each dotted path has one value for each step."""
    cases: dict[str, dict[str, Any]] | None = None
    seeds: tuple[int, ...] = ()
    """Those that a random axis gives to the random defects of each sample."""

    def __len__(self) -> int:
        return len(self.cases or self.seeds or next(iter(self.values.values())))

    @property
    def is_random(self) -> bool:
        return bool(self.seeds)

    @property
    def columns(self) -> list[str]:
        return [CASE] if self.cases else [SAMPLE] * self.is_random + list(self.values)

    def changes(self, step: int) -> dict[str, Any]:
        return list(self.cases.values())[step] if self.cases else {path: v[step] for path, v in self.values.items()}


@dataclass(frozen=True)
class Point:
    labels: dict[str, Any]
    """Each swept column has a number in SI units, or text."""
    design: Design | None
    error: str | None = None
    """This is the reason why a random sample is not a valid design."""


@dataclass(frozen=True)
class Plan:
    design_with: Callable[[Mapping[str, Any]], Design]
    """This gives the design under a point's changes."""
    base: Design
    axes: list[Axis]
    tolerance: float | None
    source: Source
    keys: Mapping[str, Any]
    """These are the sweep file's keys, as they were written."""
    objective: str | None = None
    """The points are ranked by this. The default depends on whether their areas differ."""

    def __len__(self) -> int:
        return math.prod(map(len, self.axes))

    @property
    def columns(self) -> list[str]:
        return [column for axis in self.axes for column in axis.columns] + [SEED] * self._draws_seeds

    @property
    def random_axis(self) -> Axis | None:
        return self.axes[-1] if self.axes[-1].is_random else None

    @cached_property
    def _draws_seeds(self) -> bool:
        return bool(self.random_axis) and any(random_defects(each) for each in self._first_samples())

    def _first_samples(self) -> Iterator[Design]:
        firsts = (self.point_at((*steps, 0)) for steps in self.groups())
        return (point.design for point in firsts if point.design)

    def groups(self) -> Iterator[tuple[int, ...]]:
        """Yield the steps along all axes but the random one, which is the last."""
        return product(*(range(len(axis)) for axis in self.axes[:-1]))

    def ranked_by(self, objective: str | None) -> "Plan":
        """Return the plan with this objective in place of its own, unless that is None."""
        require_objective(objective, RANKINGS)
        return replace(self, objective=objective or self.objective)

    @cached_property
    def lights(self) -> tuple[WeightedLight, ...]:
        """The design's `optimize.lights`. They do not apply to a sweep that varies the light or what they change."""
        lights = self.base.optimize.lights
        fixed = [("light",), ("optimize",), *(parse_path(path) for light in lights for path in light.set)]
        cases = (case for axis in self.axes for case in (axis.values, *(axis.cases or {}).values()))
        swept = (parse_path(path) for case in cases for path in case)
        return () if any(own[: len(key)] == key[: len(own)] for own in swept for key in fixed) else lights

    @cached_property
    def has_weather(self) -> bool:
        return any(point.design.site.weather for point in self.points() if point.design)

    def merit_column(self, objective: str) -> str:
        """Return the column of the table by which an objective ranks the points."""
        return "mean." * bool(self.lights and objective in OF_POWER) + MERIT_KEYS[objective]

    def as_written(self, column: str, value: Any) -> str:
        """Return a value of the table as text, with the unit in which the sweep gives it."""
        if not isinstance(value, float):
            return str(value)
        scale, offset, unit = self._units.get(column, (1.0, 0.0, ""))
        return f"{round((value - offset) / scale, 9) if offset else value / scale:.5g} {unit}".strip()

    @cached_property
    def _units(self) -> dict[str, tuple[float, float, str]]:
        """The scale, the offset and the name of the unit in which each swept path is first written."""
        design, units = next((point.design for point in self.points() if point.design), None), {}
        for path in (path for axis in self.axes for path in axis.values):
            value = value_at(design, key := parse_path(path))
            if isinstance(value, Measure) and (dimension := _dimension_at(design, key)):
                unit = in_one_unit(value.text)[1]
                offset, one = (convert(number, unit, dimension) for number in (0, 1))
                units[path] = one - offset, offset, unit
        return units

    def points(self) -> Iterator[Point]:
        """Yield the points, with the last axis varying fastest. An invalid listed value raises `DesignError`."""
        return map(self.point_at, product(*(range(len(axis)) for axis in self.axes)))

    def point_at(self, steps: tuple[int, ...], overrides: Mapping[str, Any] | None = None) -> Point:
        changes: dict[str, Any] = {}
        for axis, step in zip(self.axes, steps, strict=True):
            changes |= axis.changes(step)
        changes |= overrides or {}
        # A whole section is set before any value within it.
        changes = dict(sorted(changes.items(), key=lambda change: len(parse_path(change[0]))))
        try:
            design = self.design_with(changes)
        except DesignError as error:
            return Point(self._labels(steps, None), None, self._tolerated(error, changes, steps))
        if not (self.random_axis and random_defects(design)):
            return Point(self._labels(steps, design), design)
        seed = self.random_axis.seeds[steps[-1]]
        return Point(self._labels(steps, design) | {SEED: seed}, with_seed(design, seed, changes))

    def with_one_cause(self, group: tuple[int, ...], count: int) -> tuple[Design | None, dict[str, list[Design]]]:
        """Return a group's design without chance, and the first samples of each random value or defect alone.

        A value that does not vary is at the median of its samples.
        """
        axis = self.random_axis
        assert axis
        medians = {path: own[np.argsort(in_one_unit(*own)[0])[len(own) // 2]] for path, own in axis.values.items()}
        steps = [(*group, sample) for sample in range(min(count, len(axis)))]

        def designs(varied: str | None) -> list[Design]:
            fixed = {path: value for path, value in medians.items() if path != varied}
            return [design for each in steps if (design := self.point_at(each, fixed).design)]

        if not (plain := designs(None)):
            return None, {}
        # A value of a random defect counts with that defect.
        of_defects = tuple(f"defects.{index}." for index in random_defects(plain[0]))
        alone = {path: list(map(without_chance, designs(path))) for path in medians if not path.startswith(of_defects)}
        for index in random_defects(plain[0]):
            alone[f"defects.{index} ({plain[0].defects[index].type})"] = [without_chance(each, index) for each in plain]
        return without_chance(plain[0]), alone

    def _labels(self, steps: tuple[int, ...], design: Design | None) -> dict[str, Any]:
        labels: dict[str, Any] = {}
        for axis, step in zip(self.axes, steps, strict=True):
            labels |= {CASE: list(axis.cases)[step]} if axis.cases else {SAMPLE: step} if axis.is_random else {}
            for path, values in axis.values.items():
                read = value_at(design, parse_path(path))
                is_number = isinstance(read, int | float) and not isinstance(read, bool)
                text = values[step] if isinstance(values[step], str) else json.dumps(values[step], default=str)
                labels[path] = (
                    (read if isinstance(read, int) else float(read)) if is_number else text if design else None
                )
        return labels

    def _tolerated(self, error: DesignError, changes: dict[str, Any], steps: tuple[int, ...]) -> str:
        """Return the reason if a random sample left a value's range. Raise any other error as the sweep file's."""
        reason = f"{format_key(error.key)}: {error.reason}"
        for axis, step in reversed(list(zip(self.axes, steps, strict=True))):
            for path in axis.changes(step):
                shared = min(len(error.key), len(parse_path(path)))
                if error.key[:shared] != parse_path(path)[:shared]:
                    continue
                if axis.is_random and any(
                    words in error.reason for words in ("must ", "outside the range", "more than")
                ):
                    return reason
                key = (*axis.key, *([list(axis.cases)[step]] if axis.cases else []), path)
                raise self.source.locate(DesignError(error.reason if format_key(error.key) == path else reason, key))
        point = ", ".join(f"{path} = {excerpt(value)}" for path, value in changes.items())
        raise self.source.locate(DesignError(f"at {point}: {reason}"))


def _dimension_at(design: Design | None, key: KeyPath) -> Dimension | None:
    """Return the dimension of the number at `key`, which may be an item of a list."""
    last = max(index for index, step in enumerate(key) if isinstance(step, str))
    section = value_at(design, key[:last])
    field = type(section).model_fields[section.keys()[key[last]]]
    parts = [*field.metadata, field.annotation]
    for part in parts:
        if isinstance(part, Scalar):
            return part.dimension
        parts += get_args(part)
    return None


def read_plan(path: Path, changes: Mapping[str, Any] | None = None, weather: Path | None = None) -> Plan:
    document = read_yaml(path)
    if not isinstance(document.data, dict) or "cell" in document.data:
        raise DesignError("this is not a sweep file, which has the keys `design` and `sweep`", file=str(path))
    source = Source(str(path), document.lines)
    for key, number in document.split_numbers.items():
        # Only the list of a swept path may have any length, so only there would one more item go unnoticed.
        if (key[:1], len(key)) in ((("sweep",), 2), (("together",), 3)):
            advice = "write a decimal point and no thousands separator, or a space after every comma"
            raise source.locate(DesignError(f"{excerpt(number)} could be one number or two; {advice}", key))
    keys = _validate(document.data, source)
    if keys.design is None:
        raise source.locate(DesignError("missing; this key is required", ("design",)))
    file = path.parent / keys.design
    design_with = partial(
        _after_settings, read_design(file), {**(changes or {}), **weather_setting(file.parent, weather)}
    )
    return _plan(keys, design_with, source, document.data)


def _after_settings(
    design_with: Callable[[Mapping[str, Any]], Design], settings: Mapping[str, Any], changes: Mapping[str, Any]
) -> Design:
    """Apply `--set` and a point's changes as one set, as `run` would, so that no value that is set follows another."""
    kept = {path: value for path, value in settings.items() if path not in changes}
    return design_with({**kept, **changes})


def plan_of(design: Design, data: Mapping[str, Any]) -> Plan:
    return _plan(_validate(dict(data), Source()), design.replace, Source(), data)


def _validate(data: dict[str, Any], source: Source) -> SweepFile:
    with source.locating():
        require_version(data, SWEEP_VERSION)
        try:
            return SweepFile.model_validate(data)
        except ValidationError as failure:
            raise first_error(failure, data) from None


def _plan(
    keys: SweepFile, design_with: Callable[[Mapping[str, Any]], Design], source: Source, data: Mapping[str, Any]
) -> Plan:
    base = design_with({})
    with source.locating():
        axes = [Axis(("cases",), {}, {name: case or {} for name, case in keys.cases.items()})] if keys.cases else []
        axes += [_axis(("sweep",), {path: values}) for path, values in keys.sweep.items()]
        axes += [_axis(("together", index), group) for index, group in enumerate(keys.together)]
        if samples := keys.random:
            values = {}
            for path, distribution in samples.values.items():
                # Each path has its own random stream, so adding a path or a sample leaves the others unchanged.
                random = np.random.RandomState([samples.seed, zlib.crc32(path.encode())])
                with within("random", "values", path):
                    values[path] = distribution.values(samples.count, random, _is_count(path))
            axes.append(Axis(("random", "values"), values, seeds=tuple(draw_seeds(samples.seed, SEED, samples.count))))
        plan = Plan(design_with, base, axes, keys.tolerance, source, data, keys.objective)
        _refuse_overlaps(axes)
        if (count := math.prod(map(len, axes))) > MAX_POINTS:
            raise DesignError(f"the sweep has {count:,} points, which is over the limit of {MAX_POINTS:,}")
        if keys.random and not keys.random.values and SEED not in plan.columns:
            raise DesignError("missing; the design has no random defect, so nothing would vary", ("random", "values"))
    return plan


def _refuse_overlaps(axes: list[Axis]) -> None:
    """Refuse two axes that set one value, because the table would then name a value that was not solved."""
    seen: dict[KeyPath, str] = {}
    for axis in axes:
        cases = (axis.cases or {}).values()
        paths = [*axis.values, *{parse_path(path): path for case in cases for path in case}.values()]
        own: dict[KeyPath, str] = {}
        for path in paths:
            key = parse_path(path)
            for equivalent in (key, *((*key[:-1], name) for name in alternatives_of(key))):
                if other := seen.get(equivalent) or (None if cases else own.get(equivalent)):
                    reason = (
                        "is swept twice" if equivalent == key else f"stands in for {excerpt(other)}, which is swept too"
                    )
                    raise DesignError(f"{excerpt(path)} {reason}", axis.key)
            own[key] = path
        seen |= own


def _is_count(path: str) -> bool:
    return next(step for step in reversed((None, *parse_path(path))) if not isinstance(step, int)) in _COUNTS


def _axis(key: KeyPath, group: dict[str, Values]) -> Axis:
    values = {}
    for path, given in group.items():
        with within(*key, path):
            is_count = _is_count(path)
            values[path] = given.values(is_count) if isinstance(given, Range) else list(given)
            if isinstance(given, Range) and len(group) == 1:
                values[path] = list(dict.fromkeys(values[path]))  # Rounding a count can repeat a value.
            if len(values[path]) != (first := len(next(iter(values.values())))):
                raise DesignError(f"this path has {len(values[path])} values, but varies together with one of {first}")
    return Axis(key, values)
