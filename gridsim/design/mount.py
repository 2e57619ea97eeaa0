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
    """The layer's name."""
    thickness: Width
    """The thickness of the layer."""
    conductivity: Conductivity
    """The thermal conductivity of the layer."""
    size: tuple[Extent, Extent] | None = None
    """The width and height of the layer, which is centred on the cell. By default, it has the cell's outline."""
    voids: AnyVoids | None = None
    """The voids in the layer."""
    void_conductivity: Conductivity = default("0.026 W/m/K")  # still air
    """The thermal conductivity within the voids. The default is that of still air."""
    carries_current: bool = True
    """Whether the layer may be the solder layer. The first such layer that has voids is the solder layer, whose voids
    block current as well as heat.
    """


class Mount(Section):
    sink_temperature: Temperature
    """The temperature of the last layer's underside or, with `heat_transfer_coefficient`, of the coolant."""
    heat_transfer_coefficient: HeatTransfer | None = None
    """The heat transfer coefficient from the last layer's underside to the coolant. By default, it is infinite."""
    heat: HeatFlux | None = None
    """A fixed, uniform heat load. It replaces the computed load, the absorbed light less the electric power."""
    absorptance: Part = 1.0
    """The fraction of the light that the cell absorbs."""
    metal_absorptance: Part | None = None
    """The fraction of the light that is absorbed where the metal shades the cell. The default is `absorptance`."""
    sweep: Literal["steady", "fast"] = "steady"
    """The speed of the I-V scan. With `steady`, each point is at its own thermal steady state. With `fast`, the whole
    curve has the temperature of the maximum power point.
    """
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)]
    """The thermal layers, from the top down."""

    @property
    def solder(self) -> int | None:
        """The index of the layer whose voids block the current too. Internal."""
        return next((i for i, layer in enumerate(self.layers) if layer.voids and layer.carries_current), None)
