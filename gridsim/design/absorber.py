"""The keys of the `absorber` section, which gives the photocurrents under a laser from the subcells' thicknesses."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gridsim.base.constants import PHOTON_VOLT_METRES
from gridsim.base.scalars import ABSORPTION, Scalar
from gridsim.design.junction import MAX_JUNCTIONS, PHOTOCURRENTS
from gridsim.design.values import Fraction, Section, Width
from gridsim.errors import DesignError, format_key

# The band's tail, and warmth, absorb up to this far below the gap.
_TAIL = 0.1  # V


class Absorber(Section):
    alternatives = ("thickness", "thicknesses")

    absorption: Annotated[float, Scalar(ABSORPTION, 1, 1e10)]
    """The absorption coefficient at the light's wavelength."""
    thickness: Width | None = None
    """The thickness of all subcells together. It is divided so that their photocurrents are equal."""
    subcells: Annotated[int, Scalar(None, 1, MAX_JUNCTIONS, whole=True)] | None = None
    """The number of subcells into which `thickness` is divided. The default is one for each junction that is given."""
    thicknesses: Annotated[tuple[Width, ...], Field(min_length=1, max_length=MAX_JUNCTIONS)] | None = None
    """The thickness of each subcell, from the top."""
    collection: Fraction = 1.0
    """The electrons that are collected for each photon that the thicknesses would absorb. It holds any reflection."""

    @model_validator(mode="after")
    def _counts_agree(self) -> Self:
        if self.thicknesses and self.subcells not in (None, len(self.thicknesses)):
            raise DesignError(f"differs from the {len(self.thicknesses)} `thicknesses`; leave it out", ("subcells",))
        return self

    @property
    def count(self) -> int | None:
        """The number of subcells, if this section says it. Internal."""
        return len(self.thicknesses) if self.thicknesses else self.subcells

    def thicknesses_of(self, count: int) -> list[float]:
        """Return the thickness [m] of each of so many subcells. Internal."""
        if self.thickness is None:
            return list(self.thicknesses or ())
        absorbed = -math.expm1(-self.absorption * self.thickness)
        depths = [-math.log1p(-absorbed * above / count) / self.absorption for above in range(count)]
        return [bottom - top for top, bottom in pairwise([*depths, self.thickness])]

    def quantum_yields(self, count: int) -> list[float]:
        """Return the electrons that each subcell gains from each photon, by the law of Beer and Lambert. Internal."""
        yields, arriving = [], self.collection
        for thickness in self.thicknesses_of(count):
            yields.append(-arriving * math.expm1(-self.absorption * thickness))
            arriving -= yields[-1]
        return yields


def check_photocurrents(design: Any) -> None:
    """Require one source for each junction's photocurrent."""
    absorber = design.absorber
    for key, junction in design.subcells:
        given = [name for name in PHOTOCURRENTS if getattr(junction, name) is not None]
        if not (absorber or given or junction.curve):
            raise DesignError("needs one of photocurrent, response, curve", key)
        if absorber and given:
            raise DesignError("cannot stand beside `absorber`, which gives the photocurrent", (*key, given[0]))
    if absorber is None:
        return
    if absorber.count not in (None, len(design.subcells)):
        reason = f"has {absorber.count} subcells, but there are {len(design.subcells)} `junctions`"
        raise DesignError(f"{reason}; for subcells that are all alike, give one `junction`", ("absorber",))
    if design.base.doping_type:
        raise DesignError("is not for a silicon wafer; give the junction's `response`", ("absorber",))
    if design.light.line is None:
        raise DesignError("missing; the `absorber`'s coefficient holds at one wavelength", ("light", "wavelength"))
    for key, junction in design.subcells:
        photon = PHOTON_VOLT_METRES / design.light.line
        if "band_gap" in junction.model_fields_set and photon < junction.band_gap - _TAIL:
            reason = f"its photons of {photon:.3g} eV are below {format_key((*key, 'band_gap'))}, and are not absorbed"
            raise DesignError(reason, ("light", "wavelength"))
