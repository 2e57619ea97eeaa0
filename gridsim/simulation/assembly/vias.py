"""The vias of a metal wrap-through cell, each of which joins one pad of the front to the terminal."""

from operator import methodcaller

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import polygons_of
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.materials import Materials
from gridsim.circuit.description import Link
from gridsim.simulation.assembly.sheets import conductance_of, contact
from gridsim.simulation.device.stack import Vias


def via_link(vias: Vias, layout: Layout, materials: Materials, points: Floats, areas: Floats) -> Link:
    """A via's conductance is shared by the `areas` of its pad at the sites, so that a mirror line may cut the pad."""
    pads, sites = polygons_of(layout.pad_metal), np.flatnonzero(areas)
    centres = shapely.get_coordinates(shapely.centroid(pads))
    resistivities = vias.resistance(materials.over(methodcaller("at", centres))) * shapely.area(pads)
    own = shapely.STRtree(pads).nearest(shapely.points(points[sites]))
    conductances = np.zeros(areas.size)
    conductances[sites] = conductance_of(areas[sites], resistivities[own])
    return contact(vias.sheet, vias.node, conductances, vias.loss)
