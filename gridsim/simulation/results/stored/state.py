"""What a loaded result has in place of a solved network."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design, design_from_data
from gridsim.errors import DesignError
from gridsim.simulation.adapt.family import Family
from gridsim.simulation.results.artwork import Artwork
from gridsim.simulation.results.carrier_figures import WaferSection
from gridsim.simulation.results.maps import Maps
from gridsim.simulation.results.sensitivities import Sensitivities
from gridsim.simulation.results.source import Source
from gridsim.simulation.results.stored.arrays import StoredMaps
from gridsim.simulation.results.stored.files import SUMMARY
from gridsim.simulation.results.stored.layouts import redrawn_artwork


@dataclass(frozen=True)
class Stored(Source):
    folder: Path
    summary: dict[str, Any]
    """The result's keys as result.json has them, with its design."""
    stored_maps: StoredMaps
    stored_artwork: list[Artwork] | None
    stored_sensitivities: Sensitivities | None = None

    @cached_property
    def design(self) -> Design:
        try:
            return design_from_data(self.summary["design"], Path())
        except DesignError as error:
            raise DesignError(error.reason, ("design", *error.key), str(self.folder / SUMMARY)) from None

    def number_shown(self, cell: int | None) -> int | None:
        return self.stored_maps.cell

    def artwork(self) -> list[Artwork] | None:
        return self.stored_artwork or self._redrawn

    @cached_property
    def _redrawn(self) -> list[Artwork] | None:
        summary = self.summary
        return redrawn_artwork(self.folder, summary["design"], summary["area"], summary["coverage"])

    @property
    def layout(self) -> Layout:
        raise self._without_network()

    @property
    def families(self) -> list[Family]:
        raise self._without_network()

    def _without_network(self) -> DesignError:
        return self._needs_solving("holds no network to write files from; copy the folder")

    def maps(self, voltage: float, cell: int | None, is_usual: bool) -> Maps:
        maps, held_cell, held_voltage = self.stored_maps
        if cell is not None and cell != held_cell:
            held = "no single cell of a receiver" if held_cell is None else f"cell {held_cell} alone"
            raise self._needs_solving(f"holds the maps of {held}; leave out the cell")
        if not is_usual and not math.isclose(voltage, held_voltage, rel_tol=1e-6, abs_tol=1e-9):
            raise self._needs_solving(f"holds maps only at {held_voltage:.7g} V; leave out the voltage")
        return maps

    def wafer_section(self, voltage: float) -> WaferSection:
        raise self._needs_solving("holds the cross-section only as a picture; open cross-section.png")

    def sensitivities(self, v_mp: float) -> Sensitivities:
        if self.stored_sensitivities is None:
            raise self._needs_solving("holds no sensitivities; write it with --sensitivities")
        return self.stored_sensitivities

    def _needs_solving(self, reason: str) -> DesignError:
        return DesignError(f"{reason}, or solve again with gridsim.simulate(result.design)", file=str(self.folder))
