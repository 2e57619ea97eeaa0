"""The description of a circuit: sheets, the interfaces and links between them, and two terminals.

It is all that the solver, the loss budget and the netlist know of a device. Nothing depends on a name or on the
order of the parts. Which side of the junctions a sheet lies on, and which junctions are in series, follows from how
the parts are joined.

A part whose law is a `Conductor` is wiring: it carries the cell's current, and the ideal cell has it without
resistance. A part whose law is a `JunctionLaw` is a junction of the ideal cell, unless it has a `loss`. It is then a
parasitic path, such as a shunt, an edge or a bypass diode, which the ideal cell lacks.

Example:
    One square centimetre of a cell behind half an ohm gives 23 mA at 0.6 V.

    >>> from gridsim.circuit.laws.diode import DiodeLaw
    >>> from gridsim.circuit.network import connect
    >>> from gridsim.circuit.solver.solve import NetworkSolver
    >>> junction = Interface("top", "minus", Region.single(1e-4), JunctionLaw((DiodeLaw(1e-8, 0.027),)), 300.0)
    >>> lead = Link(Place("top"), Place("plus"), Conductor(2.0), loss="lead")
    >>> circuit = Circuit((Sheet("top"), Sheet("plus"), Sheet("minus")), (junction,), (lead,), "plus", "minus")
    >>> round(NetworkSolver(connect(circuit), 1e-6).solve(0.6).current, 3)
    0.023
"""

from dataclasses import dataclass, field

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value
from gridsim.circuit.laws.junction import JunctionLaw


def _first_site() -> Indices:
    return np.zeros(1, dtype=np.intp)


@dataclass(frozen=True)
class Conduction:
    """Resistors between the sites of one sheet, whose heat has one name in the loss budget."""

    loss: str
    edges: Indices
    """(2, edges): the sites at the ends of each resistor."""
    conductance: Floats
    """In siemens. It is infinite for an ideal conductor."""


@dataclass(frozen=True)
class Sheet:
    """A conducting layer with one potential at each site. By default it has one site, and is then a plain node."""

    name: str
    site_count: int = 1
    conduction: tuple[Conduction, ...] = ()
    netlist_name: str | None = None
    """The start of its nodes' names in a netlist. Without one, the sheet is known there by its number."""
    depths: Indices | None = None
    """If the sheet is cut into cells in series: how many junctions lie between each site and the positive terminal."""


@dataclass(frozen=True)
class Place:
    """Some sites of one sheet."""

    sheet: str
    sites: Indices = field(default_factory=_first_site)


@dataclass(frozen=True)
class Region:
    """The control volumes of an area, or the stretches of a boundary, over which two sheets meet."""

    sites: Indices
    """The sites of the upper sheet. A sheet of one site meets all of them there."""
    size: Floats
    """The area at each site in m2, or along a boundary the length in m. Laws and photocurrents are per this size."""
    lower_sites: Indices | None = None
    """The sites of the lower sheet, if they are not the same."""

    @classmethod
    def single(cls, size: float) -> "Region":
        return cls(_first_site(), np.array([size]))


@dataclass(frozen=True)
class Conductor:
    """The law of wiring: a conductance in siemens for a link, or per unit size for an interface. It may be infinite."""

    conductance: Value


@dataclass(frozen=True)
class Baseline:
    """What a junction would be without one cause of loss, such as its defects or the metal above it."""

    loss: str
    law: JunctionLaw
    photocurrent: Value


@dataclass(frozen=True)
class Interface:
    """Where one sheet meets another: a junction, a contact, a via, an edge or a shunt.

    A junction's forward voltage is that of the upper sheet against the lower one.
    """

    upper: str
    lower: str
    region: Region
    law: JunctionLaw | Conductor
    photocurrent: Value = 0.0
    loss: str | None = None
    baselines: tuple[Baseline, ...] = ()
    """Each removes one more cause of loss than the one before. The last is the junction of the ideal cell."""
    shaded_share: Value | None = None
    """The fraction of its light that the shadow takes from each branch, if light from elsewhere still reaches it."""
    title: str = ""
    """A few words that say where the interface lies, for the netlist."""
    emission: JunctionLaw | None = None
    """The photocurrent that the next junction gains at the same site, as a law of this one's inner voltage."""


@dataclass(frozen=True)
class Link:
    """Lumped parts between pairs of sites, such as ribbons or a bypass diode, whose anode is at `start`."""

    start: Place
    end: Place
    law: JunctionLaw | Conductor
    """The law of each part as a whole, in siemens or amperes."""
    loss: str
    leads_to_next_cell: bool = False
    """Whether it joins the bottom of each cell, at `start`, to the top of the next one on the same sheets."""


@dataclass(frozen=True)
class Circuit:
    sheets: tuple[Sheet, ...]
    interfaces: tuple[Interface, ...]
    links: tuple[Link, ...]
    positive: str
    """The sheet of one site that is the positive terminal."""
    negative: str
    """The sheet of one site that is the negative terminal, and ground."""
    cell_count: int = 1
    """The number of cells in series into which the sheets are cut."""
