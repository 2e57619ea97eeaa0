"""The joints and the vias, each of which is a resistor from one pad to its ribbon or to the terminal."""

from operator import methodcaller

import numpy as np
import shapely

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.base.linework import components
from gridsim.base.polygons import polygons_of
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Link
from gridsim.design.defects import Crack
from gridsim.simulation.assembly.sheets import conductance_of, contact
from gridsim.simulation.device.stack import Joints


def joint_link(joints: Joints, face: Layout, materials: Materials, points: Floats, areas: Floats) -> Link:
    """A joint's conductance is shared by the `areas` of its pad at the sites, so that a mirror line may cut the pad."""
    pads, sites = polygons_of(face.pad_metal), np.flatnonzero(areas)
    centres = shapely.get_coordinates(shapely.centroid(pads))
    # The pieces of a pad that a crack has parted share one joint.
    widest = max((each.width for each in materials.design.defects if isinstance(each, Crack)), default=0.0)
    joint = components(shapely.STRtree(pads).query(pads, "dwithin", 1.5 * widest), pads.size)
    joined_areas = sum_by_index(joint, shapely.area(pads), 0)[joint]
    resistivities = joints.resistance(materials.over(methodcaller("at", centres))) * joined_areas
    own = shapely.STRtree(pads).nearest(shapely.points(points[sites]))
    conductances = np.zeros(areas.size)
    conductances[sites] = conductance_of(areas[sites], resistivities[own])
    return contact(joints.sheet, joints.node, conductances, joints.loss)
