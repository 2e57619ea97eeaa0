"""What the page needs in order to shade the stripes of a module."""

from itertools import pairwise
from typing import Any

import numpy as np

from gridsim.design.design import Design
from gridsim.design.interconnect import Monolithic
from gridsim.design.light import Shadow
from gridsim.design.values import to_data

# A wholly dark stripe may block the module, which would show nothing.
_FIRST_SHADOW = {"unit": "mm", "transmission": "50 %"}


def shadeable_stripes(design: Design, base: Design) -> dict[str, Any] | None:
    """Return the `shadow` to which a click adds one of the `stripes`, or None unless the design is a module."""
    if not isinstance(design.interconnect, Monolithic):
        return None
    return {
        "stripes": _stripes(design, design.light.shadow),
        "shadow": to_data(design.light.shadow) or _FIRST_SHADOW | {"shapes": []},
        "in_file": to_data(base.light.shadow),
    }


def shadow_on_a_stripe(design: Design) -> dict[str, Any]:
    stripes = _stripes(design, None)
    return _FIRST_SHADOW | {"shapes": [stripes[len(stripes) // 2]["shape"]]}


def _stripes(design: Design, shadow: Shadow | None) -> list[dict[str, Any]]:
    """Return each stripe's `right` border [mm], and the `shape` that covers it in the shadow's coordinates."""
    assert isinstance(design.interconnect, Monolithic)
    assert design.cell.size is not None
    width, height = design.cell.size
    pitches = np.array(design.interconnect.widths or np.ones(design.interconnect.count))
    borders = width * (np.r_[0, pitches.cumsum()] / pitches.sum() - 0.5)
    offset = np.tile(shadow.offset if shadow else (0, 0), 2)
    scale = shadow.scale if shadow else 1e-3
    stripes = []
    for left, right in pairwise(borders.tolist()):
        corners = (np.array([left, -height / 2, right, height / 2]) - offset) / scale
        stripes.append({"right": 1e3 * right, "shape": {"rectangle": [float(f"{each:.12g}") for each in corners]}})
    return stripes
