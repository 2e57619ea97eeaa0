"""The stack of a design: which sheets, junctions, grids and wiring it has. A new kind of sheet is added here."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import methodcaller

import numpy as np

from gridsim.base.arrays import Mask, Value
from gridsim.base.polygons import joined
from gridsim.cell.geometry.layout import Layout, Segments
from gridsim.cell.materials import Materials
from gridsim.design.design import Design
from gridsim.design.materials import Metal
from gridsim.design.pads import AnyPads
from gridsim.design.rear import Rear
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.regions import P1, P2, P3, TRENCH
from gridsim.simulation.device.stack import (
    Bridges,
    Contact,
    Grid,
    Joints,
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
    Wiring,
    covered_by,
    ideal,
)
from gridsim.simulation.names import BASE, EMITTER, FRONT_SOLDER, GROUND, METAL, PADS, REAR, SOLDER, sheet_above

_FRONT, _REAR = 0, 1
_WHOLE_REAR = Sheet(
    REAR, "r", "rear_metal", Materials.rear_sheet_resistance, lambda mesh: ~np.isin(mesh.scribes, (P3, TRENCH))
)


def stack_of(design: Design, layout: Layout) -> Stack:
    emitter = _emitter(layout)
    lines = _line_resistances(_FRONT, layout)
    metal = _lines(METAL, "m", _FRONT, lines)
    wiring: list[Wiring] = [Lead()]
    sheets = []
    joints = _joints(_FRONT, METAL, PADS, design.pads)
    if layout.wires and joints:
        sheets.append(Sheet(FRONT_SOLDER, "u", None, ideal, partial(_on_pads, _FRONT)))
        wiring += [Ribbons(_FRONT, FRONT_SOLDER, PADS, "ribbons", layout.wires), replace(joints, node=FRONT_SOLDER)]
    elif layout.wires:
        wiring.append(Ribbons(_FRONT, METAL, PADS, "ribbons", layout.wires))
    else:
        metal = _with_ideal_pads(metal, _FRONT)
        wiring += [] if layout.scribes else [joints or Pads(_FRONT, METAL, PADS)]
    contact = Contact("contact", EMITTER, _of_front_contact, lambda mesh: mesh.front.is_contact)
    grid = Grid(_FRONT, contact, METAL, lines, "fingers", "busbars", _has_two_pastes(design.metal))

    subcells = range(len(design.subcells))
    between = [_between_subcells(subcell) for subcell in subcells[1:]]
    rear, bottom = _rear(design, layout)
    sides = [*(Side(sheet_above(subcell)) for subcell in subcells), bottom]
    return Stack(
        sheets=tuple(_cracked(each, layout) for each in (emitter, metal, *sheets, *between, *rear.sheets)),
        junctions=tuple(Junction(upper, lower) for upper, lower in pairwise(sides)),
        grids=(grid, *rear.grids),
        wiring=(*rear.wiring, *wiring),
    )


def _joints(face: int, sheet: str, node: str, pads: AnyPads | None) -> Joints | None:
    if getattr(pads, "via_resistance", None):
        return Joints(face, sheet, node, "vias", lambda materials: materials.via_resistance)
    if pads and pads.joint_resistance:
        loss = "rear_joints" if face == _REAR else "joints"
        return Joints(face, sheet, node, loss, methodcaller("joint_resistance", face == _REAR))
    return None


def _on_pads(face: int, mesh: Mesh) -> Mask:
    return mesh.faces[face].pad


def _with_ideal_pads(metal: Sheet, face: int) -> Sheet:
    """A pad that is held at the terminal has one potential, whatever its metal."""
    return replace(metal, exceptions=(*metal.exceptions, (partial(_on_pads, face), ideal)))


def _cracked(sheet: Sheet, layout: Layout) -> Sheet:
    """A crack has already taken the metal of a grid, and it leaves the ribbons whole."""
    if not (layout.cracks and sheet.loss):
        return sheet
    cracks = joined(*(layout.defects[index] for index in layout.cracks))
    return replace(sheet, cracks=partial(covered_by, cracks))


def _of_front_contact(materials: Materials, is_busbar: Mask | bool) -> Value:
    return materials.contact_resistivity(is_busbar)


def _of_rear_contact(materials: Materials, is_busbar: Mask | bool) -> Value:
    return materials.rear_contact_resistivity(is_busbar)


def _emitter(layout: Layout) -> Sheet:
    resistance = methodcaller("sheet_resistance", 0)
    cuts = (P2, TRENCH) if isinstance(layout.scribes, Segments) else (P1,)
    emitter = Sheet(EMITTER, "e", "emitter", resistance, lambda mesh: ~np.isin(mesh.scribes, cuts))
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
        if isinstance(layout.scribes, Segments):
            return Stack((_WHOLE_REAR,), (), (), (Bridges(replace(p2, sheet=REAR), layout.scribes),)), on_metal
        return Stack((_WHOLE_REAR,), (), (), (Scribing(p2, layout.scribes),)), on_metal

    solder = Solder(Contact("rear_solder", REAR, lambda materials, _: materials.solder_resistance), GROUND)
    joints = _joints(_REAR, REAR, GROUND, keys.pads)
    if keys.pattern is None:
        return Stack(
            (_with_ideal_pads(_WHOLE_REAR, _REAR) if joints else _WHOLE_REAR,), (), (), (joints or solder,)
        ), on_metal

    face, lines = layout.faces[_REAR], _line_resistances(_REAR, layout)
    if keys.covers_cell:
        metal, line_losses = _WHOLE_REAR, ("rear_metal", "rear_metal")
    else:
        metal, line_losses = _lines(REAR, "r", _REAR, lines), ("rear_fingers", "rear_busbars")
    if joints and not face.wires:
        metal = _with_ideal_pads(metal, _REAR)
    sheets = [Sheet(BASE, "b", "rear_sheet", lambda materials: materials.base_sheet_resistance), metal]
    contact = Contact("rear_contact", BASE, _of_rear_contact, lambda mesh: mesh.faces[_REAR].is_contact)
    grid = Grid(_REAR, contact, REAR, lines, *line_losses, _has_two_pastes(keys))
    wiring: list[Wiring] = [joints or solder]
    if face.wires:
        sheets.append(Sheet(SOLDER, "t", None, ideal, partial(_on_pads, _REAR)))
        onto_ribbons = replace(joints, node=SOLDER) if joints else replace(solder, onto=SOLDER)
        wiring = [Ribbons(_REAR, SOLDER, GROUND, "rear_ribbons", face.wires), onto_ribbons]
    return Stack(tuple(sheets), (), (grid,), tuple(wiring)), Side(BASE)
