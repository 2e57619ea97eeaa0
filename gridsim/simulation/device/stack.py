"""The kinds of part of which a cell is made. `layers.py` says which of them a design has.

A part holds no numbers. Its resistance is a function of the materials, so that regions, maps, the temperature and the
sensitivities reach it, and its extent is a function of the mesh.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridsim.base.arrays import Indices, Mask, Value
from gridsim.base.polygons import Polygons
from gridsim.cell.geometry.layout import Scribes, Segments, Wire
from gridsim.cell.materials import Materials
from gridsim.mesh.mesh import Mesh

Resistance = Callable[[Materials], Value]
Extent = Callable[[Mesh], Mask]
"""It returns the elements that a part covers."""
# A fragment that nothing joined to the rest would have no potential.
_ACROSS_CRACK = 1e11  # ohm/sq


def everywhere(mesh: Mesh) -> Mask:
    return np.ones(mesh.count, dtype=bool)


def covered_by(zones: Polygons, mesh: Mesh) -> Mask:
    return np.isin(np.arange(mesh.count), mesh.within(zones)[1])


def ideal(materials: Materials) -> Value:
    return 0.0


@dataclass(frozen=True)
class Sheet:
    """A layer that conducts laterally."""

    name: str
    netlist_name: str
    loss: str | None
    """The name of its Joule heat. Metal that has only lines has none, since its `Grid` names their heat."""
    resistance: Resistance
    """In ohm/sq."""
    extent: Extent = everywhere
    exceptions: tuple[tuple[Extent, Resistance], ...] = ()
    """The places with another resistance, such as the busbars in the metal. The last takes precedence."""
    in_stripes: Resistance | None = None
    """The resistance in the stripes of a selective emitter."""
    cracks: Extent | None = None
    """The places where it is cut. They stay cut if the sheet is made ideal."""

    def resistances(self, materials: Materials, mesh: Mesh, elements: Indices | slice) -> Value:
        """Return the resistance [ohm/sq] at the samples of the `materials`, which lie in these `elements`."""
        values = self.resistance(materials)
        if self.in_stripes:
            values = np.where(mesh.is_selective[elements], self.in_stripes(materials), values)
        for extent, resistance in self.exceptions:
            values = np.where(extent(mesh)[elements], resistance(materials), values)
        return np.where(self.cracks(mesh)[elements], _ACROSS_CRACK, values) if self.cracks else values


@dataclass(frozen=True)
class Contact:
    """A resistance per area, into which the current crowds from a sheet."""

    loss: str
    sheet: str
    resistivity: Callable[[Materials, Mask | bool], Value]
    """In ohm m2. The second argument says where the metal is a busbar."""
    extent: Extent = everywhere


@dataclass(frozen=True)
class Grid:
    """Metal that collects the current of one sheet. A face has one grid for each polarity."""

    face: int
    """0 for the front and 1 for the rear, as in the `faces` of a layout or a mesh."""
    contact: Contact
    metal: str
    lines: tuple[Resistance, ...]
    """The sheet resistance of each of the face's conductors."""
    finger_loss: str
    busbar_loss: str
    has_two_pastes: bool
    """Whether the busbars have a contact resistivity of their own."""

    @property
    def sheet(self) -> str:
        return self.contact.sheet


@dataclass(frozen=True)
class Side:
    """What a junction meets above or below."""

    sheet: str
    through: Contact | None = None
    """A contact that lies between the junction and that sheet everywhere."""


@dataclass(frozen=True)
class Junction:
    upper: Side
    lower: Side


@dataclass(frozen=True)
class Pads:
    """Ideal wires from all pads of a face to one node."""

    face: int
    sheet: str
    node: str


@dataclass(frozen=True)
class Joints(Pads):
    """A resistor from each pad, in place of its ideal wire. The `node` may be the sheet on which ribbons run."""

    loss: str
    resistance: Resistance


@dataclass(frozen=True)
class Ribbons:
    """Ribbons or wires, which run over the pads of a face to one node."""

    face: int
    sheet: str
    node: str
    loss: str
    wires: tuple[Wire, ...]


@dataclass(frozen=True)
class Solder:
    """The solder under the rear metal."""

    contact: Contact
    onto: str


@dataclass(frozen=True)
class Scribing:
    """The scribes that cut all sheets into stripes, and the P2 contact that joins those in series."""

    contact: Contact
    scribes: Scribes


@dataclass(frozen=True)
class Bridges:
    """The contact to each segment's rear, from which ideal metal leads to the pads of the next one."""

    contact: Contact
    segments: Segments


@dataclass(frozen=True)
class Lead:
    """The external resistance."""


Wiring = Joints | Pads | Ribbons | Solder | Scribing | Bridges | Lead


@dataclass(frozen=True)
class Stack:
    sheets: tuple[Sheet, ...]
    """From the front to the rear."""
    junctions: tuple[Junction, ...]
    """That of each subcell, from the top."""
    grids: tuple[Grid, ...]
    wiring: tuple[Wiring, ...]

    @property
    def contacts(self) -> list[Contact]:
        """The contacts that are resistors between two sheets."""
        return [part.contact for part in (*self.grids, *self.wiring) if hasattr(part, "contact")]

    @property
    def by_name(self) -> dict[str, Sheet]:
        return {sheet.name: sheet for sheet in self.sheets}

    def grid_on(self, sheet: str) -> Grid | None:
        return next((grid for grid in self.grids if grid.sheet == sheet), None)

    def face_of(self, sheet: str) -> int:
        """Return the face whose grid a sheet belongs to. Any other sheet counts with the front."""
        of_ribbons = [each.face for each in self.wiring if isinstance(each, Ribbons) and each.sheet == sheet]
        return max([0, *of_ribbons, *(grid.face for grid in self.grids if sheet in (grid.sheet, grid.metal))])

    def bare(self, sheet: Sheet, mesh: Mesh) -> Mask:
        """Return the elements in which a sheet conducts by itself, and not as one rail of a grid's contact."""
        is_bare = sheet.extent(mesh)
        for grid in self.grids:
            if grid.sheet == sheet.name:
                is_bare = is_bare & ~grid.contact.extent(mesh)
            if grid.metal == sheet.name:
                is_bare = is_bare & (mesh.faces[grid.face].conductor < 0)
        return is_bare

    def without(self, loss: str) -> "Stack":
        """Return the stack in which the sheets and the grids' contacts whose heat has this name are ideal."""
        perfect = partial(replace, resistance=ideal, exceptions=(), in_stripes=None)
        sheets = (perfect(each) if each.loss == loss else each for each in self.sheets)
        grids = (
            replace(each, contact=replace(each.contact, resistivity=lambda *_: 0.0))
            if each.contact.loss == loss
            else each
            for each in self.grids
        )
        return replace(self, sheets=tuple(sheets), grids=tuple(grids))
