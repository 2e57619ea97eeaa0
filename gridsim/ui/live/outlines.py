"""The layout as the SVG paths that the page draws over a map. Lengths are in millimetres."""

from typing import Any

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.base.scalars import EXTENT
from gridsim.base.units import convert
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.cell.voids.voids import Voids
from gridsim.design.defects import AnyDefect, Crack, DefectMap, OffStripe, RandomDefect
from gridsim.design.design import Design
from gridsim.design.pads import AnyPads, PadRows, WirePads
from gridsim.design.shapes import Drawing
from gridsim.simulation.api import Artwork
from gridsim.ui.view.drawing import MM, line_pitch, small_pads


def outlines(design: Design, layout: Layout, voids: Voids | None) -> dict[str, Any]:
    """Return the cell's shapes, with the front and, unless its contact is ideal, the rear."""
    return {
        "bounds": [MM * edge for edge in layout.bounds],
        "cell": _svg_path(polygons_of(layout.cell)),
        "voids": _svg_path(polygons_of(voids.shapes)) if voids else "",
        "scribes": _svg_path(joined(*layout.scribes.all)) if layout.scribes else "",
        "defects": [place_of(defect) for defect in design.defects if not design.receiver],
        "faces": [
            {
                "pitch": MM * line_pitch(face),
                **{name: _svg_path(getattr(face, name)) for name in ("metal", "pads", "ribbons")},
                "pad_markers": small_pads(face).T.tolist(),
            }
            for face in drawn_faces(design, layout)
        ],
    }


def place_of(defect: AnyDefect) -> list[float] | None:
    """Return the x and y at which a defect is marked, or None for one that has no single place."""
    if isinstance(defect, Drawing):
        middle = shapely.centroid(draw_shapes(defect.shapes[:1], defect.scale, ())[0])
        return [MM * middle.x, MM * middle.y]
    if isinstance(defect, Crack):
        return [MM * convert(each, defect.unit, EXTENT) for each in defect.line[0]]
    return None if isinstance(defect, DefectMap | OffStripe | RandomDefect) else [MM * each for each in defect.position]


def drawn_faces(design: Design, layout: Layout) -> list[Artwork]:
    faces = [_unmerged(layout, design.pads)]
    if design.rear:
        plain = Artwork(faces[0].outline, joined(), joined(), joined(), joined())
        faces.append(_unmerged(layout.rear, design.rear.pads) if layout.rear else plain)
    return faces


def _unmerged(face: Layout, keys: AnyPads | None) -> Artwork:
    """Return the shapes as they were drawn, which may overlap. Merging a wafer's would delay its first picture."""
    if isinstance(keys, PadRows | WirePads):
        pads = joined() if isinstance(keys, WirePads) and face.ribbons.size else face.pads
    else:
        is_all_pad = (
            keys is None and face.pads.size == face.outline.size and shapely.equals(face.pads, face.outline).all()
        )
        pads = joined() if is_all_pad or not face.pads.size else polygons_of(face.pad_metal)
    metal = joined(*(conductor.shapes for conductor in face.conductors))
    return Artwork(polygons_of(face.cell), metal, pads, face.ribbons, joined())


def _svg_path(polygons: Polygons) -> str:
    """Outlines run anticlockwise and holes clockwise, so the rule `nonzero` fills the polygons' union."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.orient_polygons(polygons)), return_index=True)
    is_first, is_last = np.diff(ring, prepend=-1) != 0, np.diff(ring, append=-1) != 0
    steps = zip((points * MM).round(5).tolist(), is_first.tolist(), is_last.tolist(), strict=True)
    return "".join("Z" if last else f"{'M' if first else 'L'}{x:.5f},{y:.5f}" for (x, y), first, last in steps)
