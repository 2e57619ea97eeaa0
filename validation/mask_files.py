"""Helpers for the tests of drawings and images: they write small files, and lay them on a cell."""

from pathlib import Path

import ezdxf

from gridsim.cell.metallisation.build import build_layout
from validation.reference import case

SAMPLES = Path(__file__).parents[1] / "tests" / "data" / "masks"
# This pad covers any cell, so that it touches the metal wherever that lies.
PAD = {"type": "shapes", "unit": "m", "shapes": [{"rectangle": [-1, -1, 1, 1]}]}


def design_with(changes):
    """Return a design with a cell of 10 x 10 mm, on which 1 mm2 of metal is 1 % of coverage."""
    return case("comb-4mm", {"cell.size": ["10 mm"] * 2, "pads": PAD}).replace(changes)


def layout_of(path, cell=None, **keys):
    """Return the layout with a file as its pattern. `cell` holds changes to the cell of 10 x 10 mm."""
    return build_layout(design_with({**(cell or {}), "pattern": {"type": "file", "file": path, **keys}}))


def square_mm(layout):
    return layout.metal.area * 1e6


def box(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def dxf(path, draw, units=4):
    document = ezdxf.new(units=units)
    draw(document.modelspace())
    document.saveas(path)
    return path


def closed(space, points, layer="0"):
    space.add_lwpolyline(points, format="xyb", close=True, dxfattribs={"layer": layer})
