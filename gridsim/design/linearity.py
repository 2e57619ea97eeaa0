"""The keys of a photocurrent that is not proportional to the light."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridsim.base.scalars import SUNS_VALUE, Scalar
from gridsim.design.values import SaturationCurrent, Section, Width
from gridsim.errors import DesignError


class LinearityRow(Section):
    suns: Annotated[float, SUNS_VALUE]
    """The local concentration, in suns, at which this row applies."""
    factor: Annotated[float, Scalar(None, 1e-3, 1e3)]
    """The photocurrent at this concentration, divided by the one that is proportional to the light."""


class LinearityTable(Section):
    type: Literal["table"]
    rows: Annotated[tuple[LinearityRow, ...], Field(min_length=2, max_length=1000)]
    """The factors, in order of increasing concentration."""

    @model_validator(mode="after")
    def _photocurrent_rises(self) -> Self:
        for index, (earlier, later) in enumerate(pairwise(self.rows), 1):
            if later.suns <= earlier.suns:
                raise DesignError("must be higher than in the row before", ("rows", index, "suns"))
            if later.suns * later.factor < earlier.suns * earlier.factor:
                raise DesignError("makes the photocurrent fall as the light rises", ("rows", index, "factor"))
        return self


class BaseField(Section):
    type: Literal["base-field"]
    diffusion_length: Width | None = None
    """The diffusion length of the minority carriers without a field. The default follows from `base.lifetime`."""


class HighInjection(Section):
    type: Literal["high-injection"]
    j0: SaturationCurrent | None = None
    """The saturation current density of the emitter. It is required unless the emitter has a `profile`."""


AnyLinearity = Annotated[LinearityTable | BaseField | HighInjection, Field(discriminator="type")]
