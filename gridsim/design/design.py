"""The whole design: reading it, changing it and writing it."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from gridsim.design.changes import apply_changes, parse_path
from gridsim.design.junction import Junction
from gridsim.design.light import Light
from gridsim.design.materials import Base, Cell, Emitter, External, Metal
from gridsim.design.messages import first_error
from gridsim.design.patterns import AnyPads, AnyPattern
from gridsim.design.source import Source
from gridsim.design.values import Count, Label, Scalar, Section, Voltage, default, to_data
from gridsim.errors import DesignError, KeyPath, excerpt, within
from gridsim.formats.yaml import dump_yaml, read_yaml

FORMAT_VERSION = 1
MAX_JUNCTIONS = 8


class CurveRange(Section):
    start: Voltage = Field(default=default("0 V"), alias="from")
    stop: Voltage | None = Field(default=None, alias="to")
    points: Annotated[int, Scalar(None, 2, 100_000, whole=True)] = 201

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.stop is not None and self.stop <= self.start:
            raise DesignError("must be above `from`", ("to",))
        return self


class Design(Section):
    """A cell, its metal and its light. Frozen; attributes mirror the file's keys, in SI units.

    Get one from `gridsim.load`, `Design.from_dict` or `design.replace`.
    """

    alternatives = ("junction", "junctions")

    version: Count = FORMAT_VERSION
    name: Label | None = None
    cell: Cell
    junction: Junction | None = None
    junctions: Annotated[tuple[Junction, ...], Field(min_length=1, max_length=MAX_JUNCTIONS)] | None = None
    emitter: Emitter
    base: Base
    metal: Metal
    pattern: AnyPattern
    pads: AnyPads
    light: Light = Field(default_factory=Light)
    external: External = Field(default_factory=External)
    curve: CurveRange = Field(default_factory=CurveRange)

    _source: Source = PrivateAttr(default_factory=Source)

    @model_validator(mode="after")
    def _junctions_fit_their_places(self) -> Self:
        for index, (key, junction) in enumerate(self.stack.items()):
            with within(*key):
                junction.check_place(is_top=index == 0)
        return self

    @property
    def stack(self) -> dict[KeyPath, Junction]:
        """The junctions by their keys, the top one first. Internal."""
        if self.junction is not None:
            return {("junction",): self.junction}
        return {("junctions", index): junction for index, junction in enumerate(self.junctions or ())}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Design":
        """Build a design from the keys of a design file, with values such as `"5 um"`."""
        if not isinstance(data, Mapping):
            raise TypeError(f"from_dict takes a mapping of a design's keys, not {type(data).__name__}")
        return _validate(dict(data), {}, Source())

    def replace(self, changes: Mapping[str, Any]) -> "Design":
        """A copy with values changed by dotted path, as `{"pattern.fingers": 80}`. None removes a key."""
        return _validate(self.to_dict(), changes, self._source)

    def to_dict(self) -> dict[str, Any]:
        """The data that `from_dict` takes, with each unit as it was written."""
        return dict(to_data(self))

    def to_yaml(self) -> str:
        """The text of a design file."""
        return dump_yaml(self.to_dict())


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Design:
    """Read a design file, with `changes` as in `Design.replace`. Raises `DesignError` on bad input."""
    document = read_yaml(Path(path))
    if not isinstance(document.data, dict):
        raise DesignError(
            f"holds {excerpt(document.data)}, not a design; `gridsim new comb` prints one to start from",
            file=str(path),
        )
    return _validate(
        document.data, changes or {}, Source(str(path), document.lines, folder=Path(path).absolute().parent)
    )


def source_of(design: Design) -> Source:
    return design._source


def _validate(data: dict[str, Any], changes: Mapping[str, Any], source: Source) -> Design:
    if not (isinstance(changes, Mapping) and all(isinstance(path, str) for path in changes)):
        raise TypeError('changes are a mapping of dotted paths to values, such as {"pattern.fingers": 80}')
    source = dataclasses.replace(source, changed=(*source.changed, *map(parse_path, changes)))
    with source.locating():
        data = apply_changes(data, changes)
        # Before all else: a later format's keys would otherwise be reported as typing errors.
        version = data.get("version", FORMAT_VERSION)
        if str(version) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
            raise DesignError(
                f"found {excerpt(version)}, but this gridsim reads version {FORMAT_VERSION}", ("version",)
            )
        try:
            design = Design.model_validate(data)
        except ValidationError as failure:
            raise first_error(failure, data) from None
    design._source = source
    return design
