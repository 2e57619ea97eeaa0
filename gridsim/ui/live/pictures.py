"""Maps in the form that the page draws. Lengths are in millimetres."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design
from gridsim.simulation.api import Maps
from gridsim.ui.live.outlines import drawn_faces
from gridsim.ui.view.arrows import arrows_of
from gridsim.ui.view.drawing import MM, line_pitch
from gridsim.ui.view.named_maps import named_panels
from gridsim.ui.view.numbers import junction_names
from gridsim.ui.view.panels import colour_scale, map_image, unit_for
from gridsim.ui.view.raster import Window

_PIXELS = 440


@dataclass(frozen=True)
class Scene:
    """What the server keeps of an answer, so that the page can zoom and change the quantity."""

    maps: Maps
    subcells: list[str]
    pitches: list[float]
    """The distance [m] between the lines of each face."""

    @classmethod
    def of(cls, design: Design, layout: Layout, maps: Maps) -> "Scene":
        return cls(maps, junction_names(design), list(map(line_pitch, drawn_faces(design, layout))))


def picture(scene: Scene, quantity: str, window: Window | None, pixels: int | None = None) -> dict[str, Any]:
    """Return the map of one quantity, averaged over each pixel of the window.

    If the maps lack that quantity, the emitter voltage is returned.
    """
    panels = named_panels(scene.maps, scene.subcells)
    quantity = quantity if quantity in panels else "emitter_voltage"
    panel = panels[quantity]
    maps = scene.maps
    whole = (maps.x[0], maps.x[-1], maps.y[0], maps.y[-1])
    edges = np.clip(
        np.divide(window or whole, MM if window else 1), np.repeat(whole[::2], 2), np.repeat(whole[1::2], 2)
    )
    left, right, bottom, top = edges.tolist()
    if not min(right - left, top - bottom) > 1e-7 * np.ptp(maps.x):
        left, right, bottom, top = whole
    image = map_image(maps, panel, pixels or _PIXELS, view := (left, right, bottom, top))
    shown = np.nan_to_num(image)
    factor, unit = unit_for(panel, float(np.abs(shown).max()))
    scale = colour_scale(shown * factor, panel)
    pitch = scene.pitches[-1 if panel.is_rear else 0]
    arrows = arrows_of(maps.x, maps.y, panel.values_in(maps), view, pitch) if panel.is_vector else None
    return {
        "quantity": quantity,
        "offered": {name: {"title": own.title, "is_rear": own.is_rear} for name, own in panels.items()},
        "unit": unit,
        "colours": panel.colours,
        "range": [scale.vmin, scale.vmax],
        "window": [MM * float(edge) for edge in view],
        "columns": image.shape[1],
        "values": base64.b64encode((image * factor).astype("<f4").tobytes()).decode(),
        "metal_opacity": panel.metal_opacity,
        "arrows": None if arrows is None else (MM * np.transpose(arrows)).tolist(),
    }
