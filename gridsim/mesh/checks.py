"""What is wrong, or worth a warning, in how a layout's parts are joined."""

import numpy as np

from gridsim.constants import Mask
from gridsim.errors import DesignError, KeyPath, within
from gridsim.geometry.canvas import format_point
from gridsim.mesh.blocks import OUTSIDE, Blocks, reaches_pad


def check_connections(blocks: Blocks) -> tuple[str, ...]:
    """Raise on a layout that has no answer; return the warnings about one that has."""
    inside = blocks.conductor != OUTSIDE
    _refuse_point_contacts(blocks, inside, "two parts of the cell", ("cell", "outline"))
    if not inside.all() and (stranded := inside & ~reaches_pad(blocks, inside)).any():
        raise DesignError(f"the part of the cell at {_place(blocks, stranded)} has no pad", ("cell", "outline"))
    if blocks.rear is None or blocks.rear.is_backed:
        return _check_metal(blocks, "metal")
    with within("rear"):
        at_rear = _check_metal(blocks.rear, "rear metal")
    return _check_metal(blocks, "metal") + at_rear


def _check_metal(blocks: Blocks, name: str) -> tuple[str, ...]:
    _refuse_point_contacts(blocks, blocks.covered, "two pieces of metal", ("pattern",))
    floating = blocks.covered & ~reaches_pad(blocks, blocks.covered)
    if not floating.any():
        return ()
    share = blocks.areas[floating].sum() / blocks.areas[blocks.covered].sum()
    return (
        f"{100 * share:.3g} % of the {name} reaches no pad and is solved as floating, "
        f"for instance at {_place(blocks, floating)}",
    )


def _refuse_point_contacts(blocks: Blocks, mask: Mask, what: str, key: KeyPath) -> None:
    """A point conducts nothing, but a mesh node there would conduct, less with each refinement."""
    corner = mask[:-1, :-1]
    chequered = (corner == mask[1:, 1:]) & (corner != mask[1:, :-1]) & (corner != mask[:-1, 1:])
    if chequered.any():
        i, j = np.argwhere(chequered)[0] + 1
        place = format_point(blocks.lines[0][i], blocks.lines[1][j])
        raise DesignError(f"{what} touch only at the point {place}; overlap them or leave a gap", key)


def _place(blocks: Blocks, mask: Mask) -> str:
    i, j = np.argwhere(mask)[0]
    return format_point(blocks.lines[0][i : i + 2].mean(), blocks.lines[1][j : j + 2].mean())
