"""The shapes to draw over the maps of a result folder."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError

from gridsim.cell.metallisation.build import build_layout
from gridsim.design.design import design_from_data
from gridsim.errors import DesignError
from gridsim.simulation.results.artwork import FACE_PREFIXES, Artwork
from gridsim.simulation.results.stored.files import LAYOUT, damaged, design_digest, read_arrays

# A layout that is drawn again is the solved one if its areas agree with the result's to this relative difference.
_SAME_AREA = 2e-3


def read_artwork(folder: Path, design: dict[str, Any]) -> list[Artwork] | None:
    """Return the stored faces, or None if the folder has no layout of this design, as those of release 0.1.0 lack."""
    if not (path := folder / LAYOUT).exists():
        return None
    arrays = read_arrays(path)
    try:
        if str(arrays["design_digest"]) != design_digest(design):
            return None
        faces = [
            Artwork.from_arrays(arrays, prefix) for prefix in FACE_PREFIXES if not prefix or "rear_metal" in arrays
        ]
    except (KeyError, ShapelyError):
        raise damaged(path, "lacks some of the cell's shapes") from None
    if not all(face.outline.size for face in faces):
        raise damaged(path, "lacks the cell's outline")
    return faces


def redrawn_artwork(folder: Path, design: dict[str, Any], area: float, coverage: float) -> list[Artwork] | None:
    """Return the faces that the design draws, or None if it names a mask that is lost or has changed since.

    The design's own folder is not stored, so its files are sought in and beside the result's, and in the current one.
    """
    light = design.get("light")
    if isinstance(light, dict):  # A profile that was a Python function is not stored, and draws no metal.
        light = _without_profile(light) | ({"rear": _without_profile(light["rear"])} if light.get("rear") else {})
        design = {**design, "light": light}
    for place in (folder, folder.parent, Path()):
        with suppress(DesignError):
            layout = build_layout(design_from_data(design, place))
            drawn = shapely.area([layout.cell, layout.metal])
            if (abs(drawn - (area, area * coverage)) <= _SAME_AREA * drawn).all():
                return [Artwork.of(face) for face in layout.faces]
    return None


def _without_profile(light: Any) -> Any:
    return {key: value for key, value in light.items() if key != "profile"} if isinstance(light, dict) else light
