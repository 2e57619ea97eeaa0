"""Maps in the form that the page draws. Lengths are in millimetres."""

import base64
from dataclasses import dataclass, replace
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
from gridsim.ui.view.panels import Panel, colour_scale, map_image, unit_for
from gridsim.ui.view.raster import Window

_PIXELS = 440


@dataclass(frozen=True)
class Scene:
    """What the server keeps of an answer, so that the page can zoom and change the quantity."""

    maps: Maps
    bounds: Window
    subcells: list[str]
    pitches: list[float]
    """The distance [m] between the lines of each face."""
    strips: int = 1
    """How often the maps repeat along y, if they are those of a unit cell."""

    @classmethod
    def of(cls, design: Design, layout: Layout, maps: Maps, strips: int = 1) -> "Scene":
        left, bottom, right, top = layout.bounds
        pitches = list(map(line_pitch, drawn_faces(design, layout)))
        return cls(maps, (left, right, bottom, top), junction_names(design), pitches, strips)

    def whole(self, panel: Panel) -> Maps:
        """Return maps in which the arrays that a panel needs cover the whole cell."""
        maps, (left, right, bottom, top) = self.maps, self.bounds
        if self.strips == 1:
            return maps
        strip, row = np.divmod(np.arange(self.strips * (maps.y.size - 1) + 1), maps.y.size - 1)
        y = (bottom + top) / 2 + (strip - self.strips / 2) * np.ptp(maps.y) + (maps.y - maps.y[0])[row]
        x = (left + right) / 2 + maps.x
        x[[0, -1]], y[[0, -1]] = (left, right), (bottom, top)  # The margin takes the values beside it.
        return replace(
            maps, x=x, y=y, **{name: getattr(maps, name)[..., row, :] for name in (panel.name, "metal_voltage")}
        )


def picture(scene: Scene, quantity: str, window: Window | None, pixels: int | None = None) -> dict[str, Any]:
    """Return the map of one quantity, averaged over each pixel of the window.

    If the maps lack that quantity, the emitter voltage is returned.
    """
    panels = named_panels(scene.maps, scene.subcells)
    quantity = quantity if quantity in panels else "emitter_voltage"
    panel = panels[quantity]
    maps = scene.whole(panel)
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
