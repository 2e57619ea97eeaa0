"""The keys of the `optimize` section."""

from typing import Annotated, Any

from pydantic import Field

from gridsim.base.scalars import Scalar
from gridsim.design.values import Section


class WeightedLight(Section):
    weight: Annotated[float, Scalar(None, 1e-12, 1e12)] = 1.0
    """In the mean power."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Changes to the design, by dotted path."""


class Optimize(Section):
    vary: dict[str, tuple[Any, Any] | None] = Field(default_factory=dict)
    """By dotted path: the least and the most, if there are limits."""
    lights: Annotated[tuple[WeightedLight, ...], Field(max_length=100)] = ()
    """The mean power over these is maximised."""
