"""The stack of a design: which sheets, junctions, grids and wiring it has. A new kind of sheet is added here."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import methodcaller

import numpy as np

from gridsim.base.arrays import Mask, Value
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.design.design import Design
from gridsim.design.materials import Metal
from gridsim.design.rear import Rear
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.regions import P1, P2, P3
from gridsim.simulation.device.stack import (
    Contact,
    Grid,
    Junction,
    Lead,
    Pads,
    Resistance,
    Ribbons,
    Scribing,
    Sheet,
    Side,
    Solder,
    Stack,
    Vias,
    Wiring,
    ideal,
)
from gridsim.simulation.names import BASE, EMITTER, GROUND, METAL, PADS, REAR, SOLDER, sheet_above

_FRONT, _REAR = 0, 1
_WHOLE_REAR = Sheet(REAR, "r", "rear_metal", Materials.rear_sheet_resistance, lambda mesh: mesh.scribes != P3)


def stack_of(design: Design, layout: Layout) -> Stack:
    emitter = _emitter(layout)
    lines = _line_resistances(_FRONT, layout)
    metal = _lines(METAL, "m", _FRONT, lines)
    wiring: list[Wiring] = [Lead()]
    if layout.wires:
        wiring.append(Ribbons(_FRONT, METAL, PADS, "ribbons", layout.wires))
    else:
        # A pad that is held at the terminal has one potential, whatever its metal.
        metal = replace(metal, exceptions=(*metal.exceptions, (lambda mesh: mesh.front.pad, ideal)))
        if getattr(design.pads, "via_resistance", None):
            wiring.append(Vias(_FRONT, METAL, PADS, "vias", lambda materials: materials.via_resistance))
        elif not layout.scribes:
            wiring.append(Pads(_FRONT, METAL, PADS))
    contact = Contact("contact", EMITTER, _of_front_contact, lambda mesh: mesh.front.is_contact)
    grid = Grid(_FRONT, contact, METAL, lines, "fingers", "busbars", _has_two_pastes(design.metal))

    subcells = range(len(design.subcells))
    between = [_between_subcells(subcell) for subcell in subcells[1:]]
    rear, bottom = _rear(design, layout)
    sides = [*(Side(sheet_above(subcell)) for subcell in subcells), bottom]
    return Stack(
        sheets=(emitter, metal, *between, *rear.sheets),
        junctions=tuple(Junction(upper, lower) for upper, lower in pairwise(sides)),
        grids=(grid, *rear.grids),
        wiring=(*rear.wiring, *wiring),
    )


def _of_front_contact(materials: Materials, is_busbar: Mask | bool) -> Value:
    return materials.contact_resistivity(is_busbar)


def _of_rear_contact(materials: Materials, is_busbar: Mask | bool) -> Value:
    return materials.rear_contact_resistivity(is_busbar)


def _emitter(layout: Layout) -> Sheet:
    resistance = methodcaller("sheet_resistance", 0)
    emitter = Sheet(EMITTER, "e", "emitter", resistance, lambda mesh: mesh.scribes != P1)
    if not layout.selective.size:
        return emitter
    return replace(emitter, in_stripes=lambda materials: materials.selective_resistance)


def _between_subcells(subcell: int) -> Sheet:
    resistance = partial(Materials.sheet_resistance, subcell=subcell)
    return Sheet(sheet_above(subcell), f"s{subcell + 1}_", "lateral", resistance, lambda mesh: mesh.has_junction)


def _line_resistances(face: int, layout: Layout) -> tuple[Resistance, ...]:
    own = layout.faces[face]
    if face == _REAR and not own.thicknesses:
        return (Materials.rear_sheet_resistance,) * len(own.conductors)
    return tuple(partial(Materials.line_sheet_resistance, line=line, is_rear=face == _REAR) for line in own.conductors)


def _lines(name: str, netlist_name: str, face: int, resistances: tuple[Resistance, ...]) -> Sheet:
    """Return the metal of a grid, in which each kind of line has its own resistance."""
    others = [(partial(_under_conductor, face, index), each) for index, each in enumerate(resistances) if index]
    return Sheet(name, netlist_name, None, next(iter(resistances), ideal), partial(_under_metal, face), tuple(others))


def _under_conductor(face: int, index: int, mesh: Mesh) -> Mask:
    return np.asarray(mesh.faces[face].conductor == index)


def _under_metal(face: int, mesh: Mesh) -> Mask:
    return mesh.faces[face].conductor >= 0


def _has_two_pastes(keys: Metal | Rear) -> bool:
    return bool(keys.busbars and keys.busbars.contact_resistivity is not None)


def _rear(design: Design, layout: Layout) -> tuple[Stack, Side]:
    """Return the parts below the last junction, and what that junction meets."""
    keys = design.rear
    if keys is None:
        return Stack((), (), (), ()), Side(GROUND)
    on_metal = Side(REAR, Contact("rear_contact", REAR, Materials.rear_contact_resistivity))
    if layout.scribes:
        p2 = Contact(
            "p2",
            EMITTER,
            lambda materials, _: materials.of_scribe("contact_resistivity"),
            lambda mesh: mesh.scribes == P2,
        )
        return Stack((_WHOLE_REAR,), (), (), (Scribing(p2, layout.scribes),)), on_metal

    solder = Solder(Contact("rear_solder", REAR, lambda materials, _: materials.solder_resistance), GROUND)
    if keys.pattern is None:
        return Stack((_WHOLE_REAR,), (), (), (solder,)), on_metal

    face, lines = layout.faces[_REAR], _line_resistances(_REAR, layout)
    if keys.covers_cell:
        metal, line_losses = _WHOLE_REAR, ("rear_metal", "rear_metal")
    else:
        metal, line_losses = _lines(REAR, "r", _REAR, lines), ("rear_fingers", "rear_busbars")
    sheets = [Sheet(BASE, "b", "rear_sheet", lambda materials: materials.base_sheet_resistance), metal]
    contact = Contact("rear_contact", BASE, _of_rear_contact, lambda mesh: mesh.faces[_REAR].is_contact)
    grid = Grid(_REAR, contact, REAR, lines, *line_losses, _has_two_pastes(keys))
    wiring: list[Wiring] = [solder]
    if face.wires:
        sheets.append(Sheet(SOLDER, "t", None, ideal, lambda mesh: mesh.faces[_REAR].pad))
        wiring = [Ribbons(_REAR, SOLDER, GROUND, "rear_ribbons", face.wires), replace(solder, onto=SOLDER)]
    return Stack(tuple(sheets), (), (grid,), tuple(wiring)), Side(BASE)
