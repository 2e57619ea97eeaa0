"""The keys of a junction's recombining edges."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import EDGE_CURRENT, VELOCITY, Scalar
from gridsim.design.shapes import Drawing
from gridsim.design.values import Section, one_or_more
from gridsim.errors import DesignError

Side = Literal["left", "right", "top", "bottom", "cut", "uncut"]
IDEALITY = Scalar(None, 0.1, 100)


class Edge(Section):
    alternatives = ("j0", "velocity")

    j0: Annotated[float, Scalar(EDGE_CURRENT, 1e-100, 1e4, or_zero=True)] | None = None
    """The saturation current per length of edge, at the reference temperature."""
    velocity: Annotated[float, Scalar(VELOCITY, 1e-6, 1e6, or_zero=True)] | None = None
    """The recombination velocity of a silicon wafer's edge."""
    n: Annotated[float, IDEALITY] = 2.0
    """The ideality factor."""
    sides: Annotated[tuple[Side, ...], Field(min_length=1, max_length=6), one_or_more(Side)] | None = None
    """The sides of the outline that recombine. `cut` stands for the edges that `cell.cut` makes, and `uncut` for all
    others. The default is the whole outline.
    """
    within: Drawing | None = None
    """Shapes that limit the edge to the stretches of the outline within them."""
    temperature_exponent: Annotated[float, Scalar(None, -20, 20)] = 3.0
    """The exponent p of the factor (T / Tref)^(p/n) in the temperature dependence of J0."""

    @model_validator(mode="after")
    def _sides_are_distinct(self) -> Self:
        if self.sides and len(set(self.sides)) < len(self.sides):
            raise DesignError("names a side twice", ("sides",))
        of_diode = sorted({"n", "temperature_exponent"} & self.model_fields_set)
        if self.velocity is not None and of_diode:
            raise DesignError("is only for an edge with a `j0`", (of_diode[0],))
        return self
