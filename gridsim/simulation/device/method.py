"""The choice between the two scales and the mesh."""

from gridsim.base.limits import Method
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.cell.voids.cell_voids import CellVoids
from gridsim.design.defects import Shunt
from gridsim.errors import DesignError
from gridsim.mesh.tiles.scan import NoTwoScales
from gridsim.mesh.tiles.screen import Screens, crossings_in, screens_of
from gridsim.simulation.device.metal_amount import Survey

# With fewer crossings of fingers and bars than this, the mesh is as quick, and more accurate.
_LEAST_JOINTS = 300
_LARGEST_SHUNT = 0.3  # of the pitch


def screens_for(materials: Materials, voids: CellVoids, known: Layout | Survey, method: Method) -> Screens | None:
    """Return the fingers of a cell that is to be solved on two scales, and None for one that is to be meshed."""
    if method == "mesh" or (method == "auto" and not isinstance(known, Layout | Screens)):
        return None
    if method == "auto" and isinstance(known, Layout) and crossings_in(known) < _LEAST_JOINTS:
        return None
    try:
        _require_plain_physics(materials, voids)
        layout = known if isinstance(known, Layout) else known.layout
        screens = known if isinstance(known, Screens) else screens_of(layout)
        _require_small_shunts(materials, screens)
    except NoTwoScales as reason:
        if method == "auto":
            return None
        raise refusal(reason) from None
    return screens


def refusal(reason: NoTwoScales) -> DesignError:
    return DesignError(f"the two scales do not apply, because {reason}; use `auto` or `mesh`", ("method",))


def _require_plain_physics(materials: Materials, voids: CellVoids) -> None:
    if materials.design.mount:
        raise NoTwoScales("the cell has a mount")
    of_contacts = {each.type for each in materials.design.defects if "contact_resistivity" in getattr(each, "of", "")}
    if "off-stripe" in of_contacts and len(of_contacts) > 1:
        raise NoTwoScales("the contact resistivity varies both across the fingers and along them")
    if any(materials.models.tunnels):
        raise NoTwoScales("a tunnel junction is not a resistor")
    if voids.solder:
        raise NoTwoScales("the solder has voids")
    if any(patch.key == ("rear", "solder_resistance") for patch in materials.patches.items):
        raise NoTwoScales("a region or a map changes the solder")
    if any(curves and curves.follows_light for curves in materials.models.curves):
        raise NoTwoScales("a junction has curves at several intensities")


def _require_small_shunts(materials: Materials, screens: Screens) -> None:
    design = materials.design
    pitch = min(face.pitch for face in screens.faces)
    inner_sheets = [0.0, *(junction.sheet_resistance for junction in design.stack[1:]), 0.0]
    for shunt in (each for each in design.defects if isinstance(each, Shunt)):
        if shunt.size > _LARGEST_SHUNT * pitch:
            raise NoTwoScales("a shunt is not small beside the pitch")
        if any(inner_sheets[shunt.junction : shunt.junction + 2]):
            raise NoTwoScales("a shunt's current spreads in a sheet between two subcells")
