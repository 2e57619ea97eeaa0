"""Where the two polarities lie on the rear of a back-contact cell, in metres."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats


@dataclass(frozen=True)
class Comb:
    """The stripes and the busbars of one polarity."""

    edges: Floats
    """The left and the right edge of each stripe, with the shape (stripes, 2)."""
    axes: Floats
    """The x of each stripe's contact."""
    bar_heights: Floats
    """The y of each busbar."""
    pad_centres: Floats
    """Those of the pads that are wider than their busbar, with the shape (pads, 2)."""


@dataclass(frozen=True)
class Interdigitation:
    combs: tuple[Comb, Comb]
    """That of the p type, and that of the n type."""
    printed: tuple[float, float, float, float]
    """The bounds of the area within the rim."""

    @property
    def mirror_lines(self) -> Floats:
        return np.sort(np.concatenate([comb.axes for comb in self.combs]))
