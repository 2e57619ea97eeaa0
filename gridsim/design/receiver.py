"""The keys of the `receiver` section, which places copies of the cell under one light and wires them."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from gridsim.base.scalars import CURRENT, RESISTANCE, Scalar
from gridsim.design.values import Position, Section, WidthOrZero, default, require_at_most_one
from gridsim.design.wiring import CELL_NUMBER, MAX_CELLS, Group, GroupKeys, read_group
from gridsim.errors import DesignError, KeyPath, excerpt

_OF_THE_WHOLE = ("light", "curve", "receiver", "interconnect", "modulation", "optimize", "version")

Groups = tuple[tuple[int, ...], ...]
CellCount = Annotated[int, Scalar(None, 1, MAX_CELLS, whole=True)]
Resistance = Annotated[float, Scalar(RESISTANCE, 1e-12, 1e9, or_zero=True)]


def _groups(value: object) -> Groups | str:
    if value in ("rows", "columns"):
        return str(value)
    if not (isinstance(value, list | tuple) and value and all(isinstance(own, list | tuple) for own in value)):
        raise ValueError(f"found {excerpt(value)}; expected rows, columns, or lists of cells such as [[0, 1], [2, 3]]")
    return tuple(tuple(int(CELL_NUMBER.read(number)) for number in own) for own in value)


Wiring = Annotated[
    Groups | str, PlainValidator(_groups, json_schema_input_type=list[list[int]] | Literal["rows", "columns"])
]


class CellGrid(Section):
    columns: CellCount
    """The number of cells along x."""
    rows: CellCount = 1
    """The number of cells along y."""
    gap: WidthOrZero = default("0 mm")
    """The distance between the edges of neighbouring cells."""


class CellChange(Section):
    cells: Annotated[tuple[Annotated[int, CELL_NUMBER], ...], Field(min_length=1, max_length=MAX_CELLS)]
    """The numbers of the cells that differ from the design."""
    set: dict[str, Any]
    """The changes to those cells, by dotted path, such as `{junction.shunt: 10 ohm cm2}`."""

    @model_validator(mode="after")
    def _changes_only_the_cell(self) -> Self:
        for path in self.set:
            if (section := path.strip().partition(".")[0]) in _OF_THE_WHOLE:
                hint = "; to dim a cell, use light.shadow" * (section == "light")
                raise DesignError(f"`{section}` belongs to the whole receiver, and not to one cell{hint}", ("set",))
        return self


class BypassDiode(Section):
    saturation_current: Annotated[float, Scalar(CURRENT, 1e-40, 1.0)]
    """The diode's saturation current at `cell.temperature`."""
    n: Annotated[float, Scalar(None, 0.1, 20)] = 1.0
    """The diode's ideality factor."""
    series_resistance: Resistance = default("0 ohm")
    """The resistance in series with the diode."""
    every: CellCount = 1
    """The number of cells, or of blocks, in series that each diode bridges. The last diode bridges those left over."""


class Receiver(Section):
    alternatives = ("grid", "positions")

    grid: CellGrid | None = None
    """Cells in rows and columns around the origin. They are numbered from 0, row by row from the top left."""
    positions: Annotated[tuple[tuple[Position, Position], ...], Field(min_length=1, max_length=MAX_CELLS)] | None = None
    """The x and y coordinates of each cell's origin, which is its centre unless its outline is drawn off centre. The
    cells are numbered from 0 in this order.
    """
    strings: Wiring | None = None
    """Lists of cells in series, which are then joined in parallel; or `rows` or `columns` of the grid. By default, all
    cells form one string.
    """
    blocks: Wiring | None = None
    """Lists of cells in parallel, which are then joined in series; or `rows` or `columns` of the grid."""
    wiring: GroupKeys | None = None
    """Any other circuit, as one group. A group has `series` or `parallel`, with a list of cells, ranges such as `3-8`
    and further groups. With `bypass: true`, a diode bridges it.
    """
    link_resistance: Resistance = default("0 ohm")
    """The resistance of the link that is in series with each cell."""
    bypass: BypassDiode | None = None
    """The bypass diodes. Without this key, there are none."""
    changes: Annotated[tuple[CellChange, ...], Field(max_length=MAX_CELLS)] = ()
    """Changes to single cells, which are applied in order."""

    @property
    def count(self) -> int:
        """The number of cells. Internal."""
        return self.grid.columns * self.grid.rows if self.grid else len(self.positions or ())

    @property
    def _lists(self) -> Groups:
        """The cells of each string or block."""
        wiring, numbers = self.strings or self.blocks, range(self.count)
        if not isinstance(wiring, str):
            return wiring or (tuple(numbers),)
        width = self.grid.columns if self.grid else 1
        if wiring == "rows":
            return tuple(tuple(numbers[first : first + width]) for first in numbers[::width])
        return tuple(tuple(numbers[first::width]) for first in range(width))

    @property
    def circuit(self) -> Group:
        """The group of all cells. Internal."""
        if self.wiring:
            return read_group(self.wiring)
        every = self.bypass.every if self.bypass else self.count

        def string(parts: tuple[int | Group, ...]) -> Group:
            bridged = (parts[first : first + every] for first in range(0, len(parts), every))
            return Group(tuple(Group(each, is_bypassed=self.bypass is not None) for each in bridged))

        if self.blocks:
            return string(tuple(Group(cells, is_parallel=True) for cells in self._lists))
        return Group(tuple(map(string, self._lists)), is_parallel=True)

    @property
    def series_count(self) -> float:
        """The number of cells in series, which is a mean if the strings differ. Internal."""
        return self.circuit.series_count

    @model_validator(mode="after")
    def _each_cell_is_wired_once(self) -> Self:
        require_at_most_one(self, ("strings", "blocks", "wiring"))
        key = "wiring" if self.wiring else "blocks" if self.blocks else "strings"
        if self.count > MAX_CELLS:
            raise DesignError(f"has {self.count:,} cells, over the limit of {MAX_CELLS:,}", ("grid",))
        if isinstance(lines := getattr(self, key), str) and self.grid is None:
            raise DesignError(f"`positions` has no {lines}; list the cells, as in [[0, 1], [2, 3]]", (key,))
        for index, group in enumerate(self._lists):
            if not group:
                raise DesignError("has no cells, which leaves the circuit open", (key, index))
            self._require_cells(group, (key, index))
        uses = Counter(self.circuit.cells)
        self._require_cells(tuple(uses), (key,))
        for number in range(self.count):
            if uses[number] != 1:
                fault = f"is wired {uses[number]} times" if uses[number] else "is left open"
                raise DesignError(f"cell {number} {fault}; list each cell once, counting from 0", (key,))
        for index, change in enumerate(self.changes):
            self._require_cells(change.cells, ("changes", index, "cells"))
        return self

    @model_validator(mode="after")
    def _diodes_have_their_groups(self) -> Self:
        if not self.wiring:
            return self
        has_diodes = any(group.is_bypassed for group in self.circuit.groups())
        if has_diodes and not self.bypass:
            raise DesignError("missing; a group of `wiring` has a diode, so give its values", ("bypass",))
        if self.bypass and not has_diodes:
            raise DesignError("bridges nothing; add `bypass: true` to each group of `wiring` that has one", ("bypass",))
        if self.bypass and "every" in self.bypass.model_fields_set:
            raise DesignError("is not for `wiring`, whose groups say `bypass: true`", ("bypass", "every"))
        return self

    def _require_cells(self, numbers: tuple[int, ...], key: KeyPath) -> None:
        if max(numbers) >= self.count:
            reason = f"there is no cell {max(numbers)}; the receiver has {self.count}, and they count from 0"
            raise DesignError(reason, key)
