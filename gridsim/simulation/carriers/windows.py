"""The stretch between two mirror lines that stands for some families of parallel lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.cell.geometry.layout import Layout
from gridsim.simulation.carriers.contacts import Contacts

# A cell with at most this many lines along one axis is its own cross-section.
_FEW_LINES = 6
# Two lines count as mirror images within this fraction of the pitch.
_IN_REGISTER = 0.01
# A window holds at most this many half pitches of any family.
_MOST_HALVES = 3.5


class Window(NamedTuple):
    start: float
    stop: float
    regular_share: float
    """The fraction of the cell that repeats what lies within it."""


ANYWHERE = Window(0.0, 1e-3, 1.0)


def own_window(contacts: Contacts) -> Window:
    """Return the window from the middle of a line or a point at zero to that of the gap."""
    return Window(0.0, contacts.pitch / 2, contacts.regular_share)


def common_window(families: Sequence[Contacts], layout: Layout) -> Window | None:
    axis = families[0].axis
    if axis is None or any(each.axis != axis for each in families):
        return None
    low, high = layout.bounds[axis], layout.bounds[axis + 2]
    regular = min(each.regular_share for each in families)
    repeated = min(each.repeated_share for each in families)
    is_periodic = regular > repeated - 1e-6 and _mirrors(families, low)
    if sum(len(each.row) for each in families) <= _FEW_LINES and not is_periodic:
        middle = (low + high) / 2
        edges = [np.ravel(each.row) for each in families]
        is_mirrored = all(np.allclose(2 * middle - own[::-1], own, rtol=0, atol=1e-9) for own in edges)
        return Window(middle if is_mirrored else low, high, repeated)

    widest = max(families, key=lambda each: each.pitch)
    first, start, last = (float(np.mean(widest.row[index])) for index in (0, len(widest.row) // 2, -1))
    is_short = all(widest.pitch < _MOST_HALVES * each.pitch for each in families)
    if is_short and all(_mirrors(families, place) for place in (start, start + widest.pitch / 2, first, last)):
        return Window(start, start + widest.pitch / 2, regular)
    return None


def _mirrors(families: Sequence[Contacts], place: float) -> bool:
    """Return whether a place is the middle of a line or of a gap, in each family."""
    steps = (2 * (place - np.mean(each.row[len(each.row) // 2])) / each.pitch for each in families)
    return all(abs(step - round(step)) < 2 * _IN_REGISTER for step in steps)
