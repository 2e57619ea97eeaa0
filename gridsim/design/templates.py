"""The design files that ship with gridsim. Internal."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
KINDS = {
    "Silicon wafers": ("topcon", "heterojunction", "perc", "shingle", "tandem", "wafer", "h"),
    "Contacts on the back": ("back-contact", "wrap-through"),
    "Thin films": ("perovskite", "module"),
    "Concentrator cells": ("comb", "concentrator-silicon", "multijunction", "voids"),
    "Other grids for concentrators": ("concentric", "fractal", "hexagonal", "mesh", "radial", "shapes", "square"),
    "Laser power converters": ("laser",),
    "Cells wired together": ("half-cut", "receiver"),
}
"""The templates by their kind of cell, in the order in which they are listed."""


def templates() -> dict[str, Path]:
    """Return the template files by name. A wheel holds them inside the package, and a checkout beside it."""
    folder = _PACKAGE / "layouts" if (_PACKAGE / "layouts").is_dir() else _PACKAGE.parent / "layouts"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}
