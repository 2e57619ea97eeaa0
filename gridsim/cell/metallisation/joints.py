"""The joints that a design's defects leave open. The metal of such a pad stays, but nothing is soldered to it."""

from dataclasses import replace

import numpy as np
import shapely

from gridsim.base.polygons import polygons_of
from gridsim.cell.geometry.canvas import format_point
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.metallisation.chance import dice_for
from gridsim.cell.metallisation.damage import inside
from gridsim.design.defects import OpenJoint, RandomOpenJoints
from gridsim.design.design import Design
from gridsim.errors import DesignError, OpenCircuitError, within


def with_open_joints(face: Layout, design: Design, name: str) -> Layout:
    """`name` is "front" or "rear"."""
    defects = {
        index: each
        for index, each in enumerate(design.defects)
        if isinstance(each, OpenJoint | RandomOpenJoints) and each.face == name
    }
    if not defects:
        return face
    joints = polygons_of(face.pad_metal)
    centres = shapely.get_coordinates(shapely.centroid(joints))
    order = np.lexsort(centres.round(9).T)
    joints, centres = joints[order], centres[order]
    is_open, notes = np.zeros(joints.size, dtype=bool), []
    for index, defect in defects.items():
        with within("defects", index):
            if not joints.size:
                raise DesignError(f"the {name} has no pads, and so no joints", ("type",))
            if isinstance(defect, OpenJoint):
                nearest = int(shapely.distance(joints, shapely.Point(inside(defect.position, face.cell))).argmin())
                is_open[nearest] = True
                notes.append(f"defects.{index}: the joint at {format_point(*centres[nearest].round(9))} is open")
            else:
                drawn = dice_for(design, index).uniform(size=joints.size) < defect.fraction
                is_open |= drawn
                notes.append(f"defects.{index}: {drawn.sum()} of the {name}'s {joints.size} joints are open")
            if is_open.all():
                raise OpenCircuitError(f"leaves no joint on the {name}, so no current can leave the cell")
    # The margin leaves no sliver of a pad, which would still hold its metal.
    opened = shapely.union_all(shapely.buffer(joints[is_open], 1e-6 * face.size.max(), join_style="mitre"))
    pads = polygons_of(shapely.difference(face.pads, opened)) if is_open.any() else face.pads
    return replace(face, pads=pads, notes=(*face.notes, *notes))
