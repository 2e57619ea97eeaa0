"""The whole design: reading it, changing it and writing it."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from gridsim.base.scalars import Scalar
from gridsim.design.changes import apply_changes, parse_path
from gridsim.design.defects import MAX_DEFECTS, AnyDefect, PointShunt
from gridsim.design.junction import Junction
from gridsim.design.light import Light
from gridsim.design.masks import Rules
from gridsim.design.materials import Base, Cell, Emitter, External, Metal
from gridsim.design.messages import first_error
from gridsim.design.mount import Mount
from gridsim.design.optimize import Optimize
from gridsim.design.patterns import AnyPads, AnyPattern
from gridsim.design.rear import Rear
from gridsim.design.source import Source
from gridsim.design.values import Count, Label, Section, Voltage, default, require_rising, to_data
from gridsim.errors import DesignError, KeyPath, excerpt, within
from gridsim.io.yaml import dump_yaml, read_yaml

FORMAT_VERSION = 1
MAX_JUNCTIONS = 8


class CurveRange(Section):
    start: Voltage = Field(default=default("0 V"), alias="from")
    """The first voltage; negative for reverse bias."""
    stop: Voltage | None = Field(default=None, alias="to")
    """The last voltage. Without it: open circuit or, in the dark, where the junction draws one sun's current."""
    points: Annotated[int, Scalar(None, 2, 100_000, whole=True)] = 201
    """How many, evenly spaced."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        require_rising(self.start, self.stop)
        return self


class Design(Section):
    """A cell, its metal and its light. Frozen; attributes mirror the file's keys, in SI units.

    Get one from `gridsim.load`, `Design.from_dict` or `design.replace`.
    """

    alternatives = ("junction", "junctions")

    version: Count = FORMAT_VERSION
    """Of the file's format."""
    name: Label | None = None
    """A label."""
    cell: Cell
    """The outline and the temperature."""
    junction: Junction | None = None
    """The photocurrent, the diodes and the shunt."""
    junctions: Annotated[tuple[Junction, ...], Field(min_length=1, max_length=MAX_JUNCTIONS)] | None = None
    """A stack of junctions, the top one first."""
    emitter: Emitter
    """The conducting sheet under the front metal."""
    base: Base
    """Its resistivity times its thickness lies in series with the junction."""
    metal: Metal
    """The front metal's material."""
    pattern: AnyPattern
    """Where the front metal lies."""
    pads: AnyPads | None = None
    """The metal that is held at the terminal voltage. Only a pattern from a file may leave it out."""
    rules: Rules = Field(default_factory=Rules)
    """What the process allows."""
    light: Light = Field(default_factory=Light)
    """Its level, shape and spectrum."""
    rear: Rear | None = None
    """The rear metal and its solder. Without it the rear is ideal."""
    mount: Mount | None = None
    """The layers that carry the heat away. Without it the cell is at one temperature."""
    defects: Annotated[tuple[AnyDefect, ...], Field(max_length=MAX_DEFECTS)] = ()
    """Local faults, and maps of material values."""
    external: External = Field(default_factory=External)
    """What lies outside the cell."""
    mesh: Literal["auto", "tensor", "triangles"] = "auto"
    """Which mesher is used."""
    optimize: Optimize = Field(default_factory=Optimize)
    """What `gridsim optimize` tunes, and for which lights."""
    curve: CurveRange = Field(default_factory=CurveRange)
    """The voltages of the I-V curve."""

    _source: Source = PrivateAttr(default_factory=Source)

    @model_validator(mode="after")
    def _junctions_fit_their_places(self) -> Self:
        for index, (key, junction) in enumerate(self.stack.items()):
            with within(*key):
                junction.check_place(is_top=index == 0)
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.pads is None and self.pattern.type != "file":
            raise DesignError("missing; this key is required", ("pads",))
        if self.mount and self.cell.temperature_map:
            raise DesignError("stands in for the `mount`; keep one of the two", ("cell", "temperature_map"))
        if self.mount and self.rear and self.rear.voids:
            raise DesignError("with a `mount`, voids belong to its solder layer; remove these", ("rear", "voids"))
        if self.rear and self.rear.pattern and self.rear.base_sheet_resistance is None and not self.base.thickness:
            raise DesignError("missing; a base of no thickness gives none", ("rear", "base_sheet_resistance"))
        for index, defect in enumerate(self.defects):
            if isinstance(defect, PointShunt) and defect.junction >= len(self.stack):
                reason = f"the cell has {len(self.stack)}, and they count from 0"
                raise DesignError(reason, ("defects", index, "junction"))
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

    def _repr_html_(self) -> str:
        from gridsim.ui.presentation import design_html

        return design_html(self)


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


def design_in(data: dict[str, Any], folder: Path) -> Design:
    """With its paths relative to `folder`."""
    return _validate(data, {}, Source(folder=folder))


def require_version(data: dict[str, Any], known: int) -> None:
    """Before all else: a later format's keys would otherwise be reported as typing errors."""
    version = data.get("version", known)
    if str(version) not in (f"{known}", f"{known}.0"):
        raise DesignError(f"found {excerpt(version)}, but this gridsim reads version {known}", ("version",))


def _validate(data: dict[str, Any], changes: Mapping[str, Any], source: Source) -> Design:
    if not (isinstance(changes, Mapping) and all(isinstance(path, str) for path in changes)):
        raise TypeError('changes are a mapping of dotted paths to values, such as {"pattern.fingers": 80}')
    source = dataclasses.replace(source, changed=(*source.changed, *map(parse_path, changes)))
    with source.locating():
        data = apply_changes(data, changes)
        require_version(data, FORMAT_VERSION)
        try:
            design = Design.model_validate(data)
        except ValidationError as failure:
            raise first_error(failure, data) from None
    design._source = source
    return design
