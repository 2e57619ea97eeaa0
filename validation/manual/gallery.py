"""The README's gallery, which shows the emitter voltage of each template: `python -m validation.manual.gallery`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from PIL import Image

import gridsim
from gridsim.design.templates import templates
from gridsim.ui.view.drawing import MM, layout_paths
from gridsim.ui.view.map_plots import PANELS
from gridsim.ui.view.panels import map_image
from validation.report import DOCS

_COLUMNS, _PIXELS = 7, 300


def _draw(axes, name, result):
    maps, drawing = result.maps(), layout_paths(result._solved.layout)
    extent = MM * np.array([maps.x[0], maps.x[-1], maps.y[0], maps.y[-1]])
    image = axes.imshow(map_image(maps, PANELS[0], _PIXELS), origin="lower", extent=extent, interpolation="bilinear")
    image.set_clip_path(axes.add_patch(PathPatch(drawing.outline, fill=False, linewidth=0.3)))
    drawing.draw_connections(axes)
    scale, unit = (1e-3, "m") if np.ptp(extent) > 1000 else (1, "mm")
    size = f"{scale * np.ptp(extent[:2]):.3g} x {scale * np.ptp(extent[2:]):.3g} {unit}"
    axes.set_title(f"{name}\n{size}, {100 * result.efficiency:.1f} %", fontsize=8)
    axes.set_anchor("N")


def main():
    first = [
        "topcon",
        "heterojunction",
        "perc",
        "back-contact",
        "wrap-through",
        "shingle",
        "tandem",
        "module",
        "receiver",
        "multijunction",
    ]
    names = [*first, *(name for name in templates() if name not in first)]
    rows = -(-len(names) // _COLUMNS)
    figure = Figure(figsize=(1.55 * _COLUMNS, 1.85 * rows), layout="constrained")
    panels = figure.subplots(rows, _COLUMNS).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, name in zip(panels, names, strict=False):
        _draw(axes, name, gridsim.simulate(gridsim.load(templates()[name])))
    figure.savefig(path := DOCS / "images" / "gallery.png", dpi=110)
    Image.open(path).convert("RGB").quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    main()
