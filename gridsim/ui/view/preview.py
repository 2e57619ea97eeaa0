"""Plots of a layout and its mesh."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle

from gridsim.base.arrays import Floats
from gridsim.cell.geometry.layout import Layout, Scribes
from gridsim.design.design import Design
from gridsim.mesh.mesher import COARSE
from gridsim.mesh.regions import P2
from gridsim.simulation.networks import TileFamily
from gridsim.simulation.preview import FacePreview, Preview
from gridsim.ui.view.drawing import MM, PAD_COLOUR, RIBBON_COLOUR, layout_paths, path_of
from gridsim.ui.view.mount_plots import draw_voids
from gridsim.ui.view.panels import panel_figure
from gridsim.ui.view.series import draw_light_on_cells

_CELL, _METAL, _FLOATING, _NARROW, _CLOSE = "#1d3557", "#d0d4da", "#ff2bd6", "#ffd60a", "#30d158"
_EDGE, _SELECTIVE = "#00c2d1", "#5b7fb0"
_MAX_MARKS = 400
_PITCHES_SHOWN = 7


def preview_figure(preview: Preview) -> Figure:
    family, layout = preview.family, preview.family.device.layout
    voids, (width, height) = family.device.voids.shown, layout.size
    count = 2 + bool(layout.rear) + bool(voids) + bool(preview.placement)
    figure, panels = panel_figure(
        width,
        height,
        *((2, 2) if count == 4 else (1, count)),
        inches=5,
        has_title=True,
        has_colour_bars=bool(preview.placement),
    )
    face = "The p grid" if layout.interdigitation else "Front"
    draw_face(panels[0], layout, f"{face}: {100 * family.device.coverage:.2f} % metal")
    marks = _mark_faults(panels[0], preview.front)
    if layout.rear:
        draw_rear(panels[2], family.device.design, layout.rear)
        marks |= _mark_faults(panels[2], preview.rear) if preview.rear else {}
    parts = {
        "pad": (PAD_COLOUR, layout.pads.size),
        "dead zone": ("black", layout.scribes),
        "ribbon or wire": (RIBBON_COLOUR, any(face.ribbons.size for face in layout.faces)),
        "selective emitter": (_SELECTIVE, layout.selective.size),
        "recombining edge": (_EDGE, layout.edges),
    }
    marks |= {label: colour for label, (colour, is_there) in parts.items() if is_there}
    handles = [Line2D([], [], color=colour, marker="s", linestyle="", label=label) for label, colour in marks.items()]
    figure.legend(handles=handles, loc="upper center", ncols=len(marks), frameon=False)
    _draw_mesh(panels[1], preview, whole=panels[0])
    if voids:
        draw_voids(panels[2 + bool(layout.rear)], voids, layout_paths(layout))
    if preview.placement:
        draw_light_on_cells(panels[-1], preview.placement)
    return figure


def _mark_faults(axes: Axes, face: FacePreview) -> dict[str, str]:
    """Mark the floating metal and the places that break a rule, and return the colour of each kind of mark."""
    marks = {}
    if face.floating.size:
        axes.add_artist(PathPatch(path_of(face.floating), color=_FLOATING, linewidth=0.8))
        marks["floating metal"] = _FLOATING
    for narrow, label, colour in ((face.widths, "line too narrow", _NARROW), (face.gaps, "gap too narrow", _CLOSE)):
        if count := len(narrow.violations):
            axes.plot(*(narrow.violations[:: count // _MAX_MARKS + 1] * MM).T, "x", color=colour, markersize=4)
            marks[label] = colour
    return marks


def draw_rear(axes: Axes, design: Design, rear: Layout) -> None:
    title = f"{'The n grid' if design.back_contact else 'Rear'}, seen through the cell"
    draw_face(axes, rear, title, has_pads=bool(design.rear and design.rear.pads))


def draw_face(axes: Axes, layout: Layout, title: str, has_pads: bool = True, cell_colour: str = _CELL) -> None:
    drawing = layout_paths(layout)
    cell = axes.add_patch(PathPatch(drawing.outline, facecolor=cell_colour, linewidth=0))
    stripes = axes.add_artist(PathPatch(path_of(layout.selective), facecolor=_SELECTIVE, linewidth=0, snap=False))
    stripes.set_clip_path(cell)
    axes.add_artist(PathPatch(drawing.metal, color=_METAL, linewidth=0.15, snap=False))
    drawing.draw_connections(axes)
    for stretch in layout.edges:
        axes.add_collection(LineCollection(list(stretch.segments * MM), colors=_EDGE, linewidths=2))
    if has_pads:
        drawing.draw_pads(axes)
    drawing.frame(axes)
    axes.set_title(title)


def _draw_mesh(axes: Axes, preview: Preview, whole: Axes) -> None:
    """Draw the mesh near the edge of a pad, or near a P2 scribe. The whole mesh would be too fine to see."""
    family = preview.family
    if isinstance(family, TileFamily):
        _draw_tiles(axes, family, whole)
        return
    mesher = family.mesher
    mesh, size, scribes = mesher.mesh(COARSE), family.device.layout.size, family.device.layout.scribes
    draw_face(axes, family.device.layout, "", cell_colour="#a8c5e6")
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    pad = mesh.points[mesh.nodes[:, mesh.scribes == P2 if scribes else mesh.front.pad].ravel()]
    reach = _PITCHES_SHOWN * layout_paths(family.device.layout).pitch
    reach = min(reach, float(np.diff(scribes.borders).min())) if isinstance(scribes, Scribes) else reach
    window = size * min(reach / size.max(), float(((high - low) / size).max()))
    corner = np.clip(
        pad[np.argmin(np.hypot(*(pad - (low + high) / 2).T))] - window / 2,
        np.minimum(low, high - window),
        high - window,
    )
    ends = mesh.points[mesh.elements.edge_nodes[:2].T]
    is_shown = (ends.max(axis=1) >= corner).all(axis=1) & (ends.min(axis=1) <= corner + window).all(axis=1)
    axes.add_collection(LineCollection(list(ends[is_shown] * MM), colors="black", linewidths=0.3))
    _show_window(axes, whole, corner, window, "The first mesh")


def _draw_tiles(axes: Axes, family: TileFamily, whole: Axes) -> None:
    """Draw the front's tiles in a corner of the cell, up to its first bar."""
    layout, (tiles, *_) = family.device.layout, family.tiling.faces
    draw_face(axes, layout, "", cell_colour="#a8c5e6")
    (left, right), (bottom, top) = tiles.axes + tiles.halves * [[-1], [1]], tiles.spans
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]).transpose(2, 0, 1)
    outlines = family.tiling.screens.frame.points(corners) * MM
    axes.add_collection(LineCollection(list(outlines), colors="black", linewidths=0.3))
    reach = max(_PITCHES_SHOWN * tiles.screen.pitch, 1.3 * float(np.median(tiles.lengths)))
    window = layout.size * min(reach / layout.size.min(), 1)
    _show_window(axes, whole, np.array(layout.bounds[2:]) - window, window, "The first tiles")


def _show_window(axes: Axes, whole: Axes, corner: Floats, window: Floats, title: str) -> None:
    x, y = np.transpose([corner, corner + window]) * MM
    axes.set(xlim=x, ylim=y, title=f"{title}, within the green box")
    for line in axes.lines:
        line.set_clip_on(True)
    whole.add_artist(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], fill=False, edgecolor="#7fff00", linewidth=1))
