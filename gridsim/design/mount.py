"""The keys of the `mount` section."""

from typing import Annotated, Literal

from pydantic import Field

from gridsim.base.scalars import Scalar
from gridsim.base.units import Dimension
from gridsim.design.values import Extent, Label, Part, Section, Temperature, Width, default
from gridsim.design.voids import AnyVoids

MAX_LAYERS = 30

Conductivity = Annotated[float, Scalar(Dimension("a thermal conductivity", ("W/m/K",), "W/m/K"), 1e-4, 1e6)]
HeatTransfer = Annotated[float, Scalar(Dimension("a heat-transfer coefficient", ("W/m**2/K",), "W/m2/K"), 1e-2, 1e12)]
HeatFlux = Annotated[float, Scalar(Dimension("a power per area", ("W/m**2",), "W/cm2"), 0, 1e10)]


class Layer(Section):
    name: Label | None = None
    """A label."""
    thickness: Width
    """Of the layer."""
    conductivity: Conductivity
    """Thermal."""
    size: tuple[Extent, Extent] | None = None
    """Centred on the cell. Without it the layer has the cell's outline."""
    voids: AnyVoids | None = None
    """In the layer."""
    void_conductivity: Conductivity = default("0.026 W/m/K")  # still air
    """Thermal, within the voids."""
    carries_current: bool = True
    """The first layer with voids that has this is the solder, whose voids block current too."""


class Mount(Section):
    sink_temperature: Temperature
    """Of the last layer's underside, or of the coolant."""
    heat_transfer_coefficient: HeatTransfer | None = None
    """From that underside to the coolant. Without it the two are at one temperature."""
    heat: HeatFlux | None = None
    """A fixed, even load, in place of the light less the electric power."""
    absorptance: Part = 1.0
    """The part of the light that the cell absorbs."""
    metal_absorptance: Part | None = None
    """The same in the metal's shadow, where it differs."""
    sweep: Literal["steady", "fast"] = "steady"
    """`fast` keeps the temperature of maximum power along the whole curve."""
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)]
    """From the top."""

    @property
    def solder(self) -> int | None:
        """The index of the layer whose voids block the current too. Internal."""
        return next((i for i, layer in enumerate(self.layers) if layer.voids and layer.carries_current), None)
