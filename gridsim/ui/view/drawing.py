"""Convert a layout to matplotlib paths, in millimetres."""

from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons
from gridsim.cell.geometry.layout import Layout
from gridsim.simulation.api import Artwork

MM = 1e3
_MAX_MARKERS, _MAX_DOTS = 16, 600
_TICK_INTERVALS = 4  # Ticks take a third of the time of drawing a map.
PAD_COLOUR, RIBBON_COLOUR = "#ff3b30", "#b87333"


@dataclass(frozen=True)
class LayoutPaths:
    outline: Path
    metal: Path
    pitch: float
    """The typical distance between lines of metal, in metres."""
    pads: Path
    pad_markers: Floats
    """The centres of the pads that are too small to be seen."""
    ribbons: Path
    scribes: Path
    """The dead zones of a module."""

    def frame(self, axes: Axes) -> None:
        """Fit the axes to the cell, and label them."""
        low, high = self.outline.get_extents().get_points()
        x, y = np.transpose([low - 0.01 * (high - low), high + 0.01 * (high - low)])
        axes.set(xlabel="x (mm)", ylabel="y (mm)", xlim=x, ylim=y)
        axes.locator_params(nbins=_TICK_INTERVALS)
        axes.spines[:].set_visible(False)
        if axes.figure.dpi > 0.8 * axes.bbox.width:
            axes.set_xticks([low[0], high[0]], [f"{side:.3g}" for side in (low[0], high[0])])

    def draw_connections(self, axes: Axes, colour: str = RIBBON_COLOUR) -> None:
        if len(self.scribes):
            axes.add_artist(PathPatch(self.scribes, facecolor="black", linewidth=0, snap=False))
        if len(self.ribbons):
            axes.add_artist(PathPatch(self.ribbons, facecolor=colour, linewidth=0, snap=False))

    def draw_pads(self, axes: Axes) -> None:
        axes.add_artist(PathPatch(self.pads, facecolor=PAD_COLOUR, linewidth=0, snap=False))
        if len(self.pad_markers) > _MAX_DOTS:
            return
        if len(self.pad_markers) > _MAX_MARKERS:
            axes.plot(*self.pad_markers.T, ".", color=PAD_COLOUR, markersize=2)
            return
        axes.plot(*self.pad_markers.T, "o", color=PAD_COLOUR, markerfacecolor="none", markersize=9, clip_on=False)


def layout_paths(layout: Layout) -> LayoutPaths:
    return artwork_paths(Artwork.of(layout))


def artwork_paths(face: Artwork) -> LayoutPaths:
    outline, metal, pads, ribbons, scribes = map(
        path_of, (face.outline, face.metal, face.pads, face.ribbons, face.scribes)
    )
    return LayoutPaths(outline, metal, line_pitch(face), pads, small_pads(face), ribbons, scribes)


def line_pitch(face: Artwork) -> float:
    """Return the typical distance [m] between the lines of metal."""
    rim = shapely.length(face.metal).sum() or shapely.length(face.outline).sum()
    return float(2 * shapely.area(face.outline).sum() / rim)


def small_pads(face: Artwork) -> Floats:
    """Return the centres [mm] of the pads that are too small to be seen."""
    is_small = shapely.length(face.pads) < 0.1 * np.sqrt(shapely.area(face.outline).sum())
    return np.asarray(shapely.get_coordinates(shapely.centroid(face.pads[is_small])) * MM)


def path_of(polygons: Polygons) -> Path:
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return Path(points * MM, np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO))
