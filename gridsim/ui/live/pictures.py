"""Maps and outlines in the form that the page draws. Lengths are in millimetres."""

import base64
from typing import Any

import numpy as np
import shapely

from gridsim.base.polygons import Polygons, polygons_of
from gridsim.cell.geometry.layout import Layout
from gridsim.simulation.analysis.maps import Maps
from gridsim.simulation.device import Device
from gridsim.ui.view import map_plots, mount_plots
from gridsim.ui.view.drawing import MM, layout_paths
from gridsim.ui.view.panels import colour_scale, map_image, unit_for
from gridsim.ui.view.raster import Window

_PANELS = {
    panel.name: panel
    for panel in (*map_plots.PANELS, *mount_plots.PANELS, *map_plots.REAR_PANELS, map_plots.TUNNEL_PANEL)
}
_PIXELS = 440


def picture(maps: Maps, quantity: str, window: Window | None, pixels: int | None = None) -> dict[str, Any]:
    """Return the map of one quantity, averaged over each pixel of the window.

    If the maps lack that quantity, the emitter voltage is returned.
    """
    offered = {name: panel.title for name, panel in _PANELS.items() if getattr(maps, name) is not None}
    panel = _PANELS[quantity if quantity in offered else "emitter_voltage"]
    whole = (maps.x[0], maps.x[-1], maps.y[0], maps.y[-1])
    edges = np.clip(
        np.divide(window or whole, MM if window else 1), np.repeat(whole[::2], 2), np.repeat(whole[1::2], 2)
    )
    left, right, bottom, top = edges.tolist()
    if not min(right - left, top - bottom) > 1e-7 * np.ptp(maps.x):
        left, right, bottom, top = whole
    image = map_image(maps, panel, pixels or _PIXELS, (left, right, bottom, top))
    shown = np.nan_to_num(image)
    factor, unit = unit_for(panel, float(np.abs(shown).max()))
    scale = colour_scale(shown * factor, panel)
    return {
        "quantity": panel.name,
        "offered": offered,
        "unit": unit,
        "colours": panel.colours,
        "range": [scale.vmin, scale.vmax],
        "window": [MM * float(edge) for edge in (left, right, bottom, top)],
        "columns": image.shape[1],
        "values": base64.b64encode((image * factor).astype("<f4").tobytes()).decode(),
        "metal_opacity": panel.metal_opacity,
        "is_rear": panel.is_rear,
    }


def outlines(device: Device) -> dict[str, Any]:
    layout, voids = device.layout, device.voids.shown
    return {
        "bounds": [MM * edge for edge in layout.bounds],
        "cell": _svg_path(polygons_of(layout.cell)),
        "voids": _svg_path(polygons_of(voids.shapes)) if voids else "",
        "faces": list(map(_face_outlines, layout.faces)),
    }


def _face_outlines(face: Layout) -> dict[str, Any]:
    drawing = layout_paths(face)
    return {
        "pitch": MM * drawing.pitch,
        "metal": _svg_path(polygons_of(face.metal)),
        "pads": _svg_path(polygons_of(face.pad_metal)) if face.pads is not face.outline else "",
        "ribbons": _svg_path(face.ribbons),
        "pad_markers": drawing.pad_markers.T.tolist(),
    }


def _svg_path(polygons: Polygons) -> str:
    rings = (shapely.get_coordinates(ring)[:-1] * MM for ring in shapely.get_rings(polygons))
    return "".join("M" + "L".join(f"{x:.5f},{y:.5f}" for x, y in ring.tolist()) + "Z" for ring in rings)
