"""The keys of the `optimize` section."""

from typing import Annotated, Any

from pydantic import Field

from gridsim.base.scalars import Scalar
from gridsim.design.values import Section, Width


class WeightedLight(Section):
    weight: Annotated[float, Scalar(None, 1e-12, 1e12)] = 1.0
    """The weight of this illumination in the mean power."""
    set: dict[str, Any] = Field(default_factory=dict)
    """The changes to the design that produce this illumination, by dotted path."""


class Optimize(Section):
    vary: dict[str, tuple[Any, Any] | None] = Field(default_factory=dict)
    """The values to tune, by dotted path. Each has its limits as `[low, high]`, or `null` for the default limits."""
    lights: Annotated[tuple[WeightedLight, ...], Field(max_length=100)] = ()
    """The illuminations over whose weighted mean the objective is taken."""
    samples: Annotated[int, Scalar(None, 2, 1000, whole=True)] = 8
    """The number of fixed samples on which a design with random defects is judged."""
    percentile: Annotated[float, Scalar(None, 1, 99)] | None = None
    """The percentile of those samples' powers that counts, such as 10. The default is their mean."""
    min_pad: tuple[Width, Width] | None = None
    """The length and the width of the smallest pad that can be soldered, to which `--tapers` may shrink pads in rows.
    The default is half of each pad's own length and width, but no narrower than its ribbon.
    """
