"""The keys of the `mount` section."""

from typing import Annotated, Literal

from pydantic import Field

from gridsim.design.units import Dimension
from gridsim.design.values import Extent, Label, Part, Scalar, Section, Temperature, Width, default
from gridsim.design.voids import AnyVoids

MAX_LAYERS = 30

Conductivity = Annotated[float, Scalar(Dimension("a thermal conductivity", ("W/m/K",), "W/m/K"), 1e-4, 1e6)]
HeatTransfer = Annotated[float, Scalar(Dimension("a heat-transfer coefficient", ("W/m**2/K",), "W/m2/K"), 1e-2, 1e12)]
HeatFlux = Annotated[float, Scalar(Dimension("a power per area", ("W/m**2",), "W/cm2"), 0, 1e10)]


class Layer(Section):
    name: Label | None = None
    thickness: Width
    conductivity: Conductivity
    size: tuple[Extent, Extent] | None = None
    voids: AnyVoids | None = None
    void_conductivity: Conductivity = default("0.026 W/m/K")  # still air
    carries_current: bool = True


class Mount(Section):
    sink_temperature: Temperature
    heat_transfer_coefficient: HeatTransfer | None = None
    heat: HeatFlux | None = None
    absorptance: Part = 1.0
    metal_absorptance: Part | None = None
    sweep: Literal["steady", "fast"] = "steady"
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)]

    @property
    def solder(self) -> int | None:
        """The index of the layer whose voids block the current too. Internal."""
        return next((i for i, layer in enumerate(self.layers) if layer.voids and layer.carries_current), None)
