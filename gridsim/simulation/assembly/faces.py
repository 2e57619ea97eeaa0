"""The resistances of the front and of the rear, on the samples of a mesh."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsim.base.arrays import Floats, Indices, Mask, Value, pick
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.junction_materials import Surface
from gridsim.cell.materials import Materials
from gridsim.mesh.mesh import Mesh
from gridsim.simulation.assembly.sampling import Sampling
from gridsim.simulation.assembly.sheets import FaceSheets
from gridsim.simulation.device.names import BASE, EMITTER, METAL, REAR


class FaceResistances(NamedTuple):
    """Each is one number, or an array with one for each sample."""

    sheet: Value
    metal: Value
    contact: Value


def front_resistances(layout: Layout, materials: Materials, sampling: Sampling) -> FaceResistances:
    """A pad that is held at the terminal has one potential, whatever its metal."""
    mesh, element = sampling.mesh, sampling.element_of_sample
    sheet, is_busbar = materials.sheet_resistance(0), mesh.front.is_busbar[element]
    if layout.selective.size:
        sheet = np.where(mesh.is_selective[element], materials.selective_resistance, sheet)
    metal = _line_resistances(layout, mesh.front.conductor[element], materials, False)
    if not layout.wires:
        metal[mesh.front.pad[element]] = 0
    return FaceResistances(sheet, metal, materials.contact_resistivity(is_busbar))


def rear_resistances(layout: Layout, materials: Materials, sampling: Sampling) -> FaceResistances:
    """The sheet is that which carries the current to a rear pattern. Without a pattern, its resistance is zero."""
    rear, face, element = materials.design.rear, sampling.mesh.rear, sampling.element_of_sample
    assert rear is not None
    sheet = materials.base_sheet_resistance if rear.pattern and face else 0.0
    if rear.covers_cell or not (face and layout.rear and layout.rear.thicknesses):
        return FaceResistances(sheet, materials.rear_sheet_resistance(), materials.rear_contact_resistivity())
    metal = _line_resistances(layout.rear, face.conductor[element], materials, True)
    return FaceResistances(sheet, metal, materials.rear_contact_resistivity(face.is_busbar[element]))


def _line_resistances(face: Layout, conductor: NDArray[np.int8], materials: Materials, is_rear: bool) -> Floats:
    """Return the metal's sheet resistance on each sample. Those without metal take that of the first conductor."""
    resistances = np.zeros(conductor.size)
    for index, line in enumerate(face.conductors):
        samples = np.flatnonzero(np.maximum(conductor, 0) == index)
        resistances[samples] = pick(materials.line_sheet_resistance(line, is_rear), samples)
    return resistances


def face_sheets(sampling: Sampling, resistances: FaceResistances, is_rear: bool) -> FaceSheets:
    mesh, average = sampling.mesh, sampling.by_element
    face, prefix = mesh.rear if is_rear else mesh.front, "rear_" * is_rear
    assert face is not None
    is_busbar = face.is_busbar[face.covered]
    metal_losses: dict[str, Indices] = {
        f"{prefix}fingers": np.flatnonzero(~is_busbar),
        f"{prefix}busbars": np.flatnonzero(is_busbar),
    }
    if is_rear and mesh.partition.regions.is_backed:
        metal_losses = {"rear_metal": np.arange(face.covered.size)}
    return FaceSheets(
        face,
        *((BASE, REAR) if is_rear else (EMITTER, METAL)),
        sheet_resistance=average.sheet(resistances.sheet),
        metal_resistance=np.broadcast_to(pick(average.sheet(resistances.metal), face.covered), face.covered.shape),
        contact_resistivity=average.parallel(resistances.contact),
        sheet_loss="rear_sheet" if is_rear else "emitter",
        contact_loss=f"{prefix}contact",
        metal_losses=metal_losses,
    )


def surfaces_of(mesh: Mesh, materials: Materials, subcell: int) -> list[tuple[Surface, Mask]]:
    """Return each surface that a subcell's junction has somewhere, with its elements."""
    nowhere, is_last = np.zeros(mesh.count, dtype=bool), subcell == materials.subcell_count - 1
    flags = (
        mesh.is_selective if subcell == 0 else nowhere,
        mesh.front.is_contact if subcell == 0 else nowhere,
        mesh.rear.is_contact if mesh.rear and is_last else nowhere,
    )
    codes = np.array([1, 2, 4]) @ flags
    return [
        (Surface(*(bool(code & bit) for bit in (1, 2, 4))), (codes == code) & mesh.has_junction)
        for code in np.unique(codes[mesh.has_junction]).tolist()
    ]
