"""The triangles of a partition as an adjacency graph, and the checks on their connectivity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.base.linework import components
from gridsim.cell.geometry.canvas import format_point
from gridsim.errors import DesignError, within

NO_PAD = "no pad on any metal inside the cell"


def joining_distance(size: float, line_width: float) -> float:
    """Return the distance [m] within which two edges are merged, as differing only by round-off or a mask's grid."""
    return max(min(2e-6 * size, line_width / 300), 1e-10 * size)


def too_many_unknowns(estimate: float, limit: int) -> DesignError:
    return DesignError(
        f"needs a mesh of about {estimate:,.0f} unknowns or more, over the limit of {limit:,}; "
        "use fewer lines, or raise the limit with --max-unknowns",
        ("pattern",),
    )


@dataclass(frozen=True)
class PartitionGraph:
    areas: Floats
    """The areas [m2], including mirror images."""
    centres: Floats
    pairs: Indices
    """The pairs of triangles that share a side, with the shape (2, pairs)."""
    conductor: NDArray[np.int8]
    """The index of the conductor in the layout, or -1 where there is none."""
    pad: Mask
    is_contact: Mask
    rear: "PartitionGraph | None" = None
    """The graph of the rear, if the rear metal is a grid."""

    @property
    def covered(self) -> Mask:
        return self.conductor >= 0

    @property
    def area(self) -> float:
        return float(self.areas.sum())

    def _labels(self, through: Mask) -> Indices:
        return components(self.pairs[:, through[self.pairs].all(axis=0)], through.size)

    def _disconnected(self, through: Mask) -> Mask:
        """Return the parts in `through` that have no path to a pad within `through`."""
        labels = self._labels(through)
        return ~np.isin(labels, labels[self.pad]) & through

    @property
    def floating(self) -> Mask:
        return self._disconnected(self.covered)

    def _place(self, mask: Mask) -> str:
        return format_point(*self.centres[np.argmax(mask)])

    def check(self) -> tuple[str, ...]:
        """Raise `DesignError` if part of the cell has no pad, and otherwise return warnings about floating metal."""
        if (stranded := self._disconnected(np.ones_like(self.pad))).any():
            raise DesignError(f"the part of the cell at {self._place(stranded)} has no pad", ("cell", "outline"))
        self._require_contacts()
        if self.rear:
            with within("rear"):
                self.rear._require_contacts()
        return self._floating("metal") + (self.rear._floating("rear metal") if self.rear else ())

    def _require_contacts(self) -> None:
        """Refuse busbars without contact that leave the cell, or themselves, connected to nothing."""
        if (self.is_contact == self.covered).all():
            return
        key, pieces = ("pattern", "busbar_contact"), self._labels(self.covered)
        has_contact, has_pad = (
            np.isin(pieces, pieces[marked]) & self.covered for marked in (self.is_contact, self.pad)
        )
        parts = self._labels(np.ones_like(self.pad))
        if (stranded := ~np.isin(parts, parts[has_contact & has_pad])).any():
            raise DesignError(f"no metal that contacts the cell at {self._place(stranded)} leads to a pad", key)
        if (loose := self.covered & ~has_contact & ~has_pad).any():
            raise DesignError(f"the busbar at {self._place(loose)} touches neither the cell, a finger nor a pad", key)

    def _floating(self, name: str) -> tuple[str, ...]:
        if not (floating := self.floating).any():
            return ()
        share = self.areas[floating].sum() / self.areas[self.covered].sum()
        return (floating_warning(name, share, self.centres[np.argmax(floating)]),)


IS_FLOATING = "reaches no pad and is solved as floating"


def floating_warning(name: str, share: float, place: Floats) -> str:
    at = format_point(*place)
    return f"{100 * share:.3g} % of the {name} {IS_FLOATING}, for instance at {at}"
