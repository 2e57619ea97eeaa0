"""The places and the sizes that a random defect draws from its seed."""

import zlib
from dataclasses import replace

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.cell.geometry.layout import Conductor
from gridsim.design.defects import MAX_DEFECTS, RandomDefect, RandomWidths
from gridsim.design.design import Design
from gridsim.errors import DesignError


def dice_for(design: Design, index: int) -> np.random.RandomState:
    """Each defect has its own stream, whatever its seed. `RandomState` gives the same numbers in every numpy."""
    kinds = [(each.type, getattr(each, "face", "")) for each in design.defects[: index + 1]]
    defect = design.defects[index]
    assert isinstance(defect, RandomDefect)
    return np.random.RandomState([defect.seed, zlib.crc32(repr(kinds[-1]).encode()), kinds.count(kinds[-1])])


def scattered(dice: np.random.RandomState, density: float, cell: shapely.Polygon) -> Floats:
    """Return the points of a Poisson process on the cell. They do not depend on its metal."""
    if density * cell.area > MAX_DEFECTS:
        raise DesignError(
            f"gives {density * cell.area:,.0f} on this cell, over the limit of {MAX_DEFECTS:,}", ("density",)
        )
    points = dice.uniform(cell.bounds[:2], cell.bounds[2:], (dice.poisson(density * cell.envelope.area), 2))
    return np.asarray(points[shapely.contains_xy(cell, *points.T)])


def with_scattered_widths(fingers: Conductor, keys: RandomWidths, dice: np.random.RandomState) -> Conductor:
    """The factors on the widths are log-normal with a mean of one. Each finger keeps its height."""
    if not fingers.width or fingers.count is None:
        raise DesignError("needs a pattern whose fingers have one `finger_width`", ("type",))
    spread = np.sqrt(np.log1p(keys.sigma**2))
    growth = np.expm1(spread * dice.standard_normal(fingers.shapes.size) - spread**2 / 2) * fingers.width / 2
    shapes = shapely.buffer(fingers.shapes, growth, join_style="mitre")
    if fingers.shadow is fingers.shapes or not fingers.shadow.size:
        return replace(fingers, shapes=shapes, shadow=shapes if fingers.shadow.size else fingers.shadow)
    own = shapely.STRtree(fingers.shapes).nearest(shapely.point_on_surface(fingers.shadow))
    optical = shapely.area(fingers.shadow).sum() / shapely.area(fingers.shapes).sum()
    return replace(
        fingers, shapes=shapes, shadow=shapely.buffer(fingers.shadow, optical * growth[own], join_style="mitre")
    )
