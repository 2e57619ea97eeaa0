"""Where a result gets what it does not hold: its design, its maps and its sensitivities."""

from abc import ABC, abstractmethod

from gridsim.base.limits import Options
from gridsim.cell.geometry.layout import Layout
from gridsim.cell.voids.voids import Voids
from gridsim.design.design import Design
from gridsim.errors import DesignError
from gridsim.simulation.adapt.family import Family, options_of
from gridsim.simulation.results.artwork import Artwork
from gridsim.simulation.results.carrier_figures import WaferSection
from gridsim.simulation.results.maps import Maps
from gridsim.simulation.results.sensitivities import Sensitivities


class Source(ABC):
    """A solved cell, a solved receiver or a result folder. Each raises a `DesignError` for what it cannot give."""

    @property
    @abstractmethod
    def design(self) -> Design: ...

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @property
    @abstractmethod
    def families(self) -> list[Family]:
        """The meshes of one cell of each design, whatever its light."""

    @abstractmethod
    def maps(self, voltage: float, cell: int | None, is_usual: bool) -> Maps:
        """`is_usual` says that the voltage [V] is the operating point's, and was not asked for."""

    @abstractmethod
    def sensitivities(self, v_mp: float) -> Sensitivities: ...

    def wafer_section(self, voltage: float) -> WaferSection:
        raise DesignError("a receiver has no cross-section; to take one cell, use --set receiver=null", ("kind",))

    @property
    def has_wafer_section(self) -> bool:
        return False

    @property
    def options(self) -> Options:
        return options_of(self.families[0])

    @property
    def voids(self) -> Voids | None:
        return None

    def shown(self, cell: int | None) -> "Source":
        """Return the part that the maps of this `cell` show."""
        return self

    def number_shown(self, cell: int | None) -> int | None:
        return cell

    def artwork(self) -> list[Artwork] | None:
        """Return the front and any rear, or None if their shapes are lost."""
        return [Artwork.of(face) for face in self.layout.faces]
