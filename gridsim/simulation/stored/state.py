"""What a loaded result has in place of a solved network. Internal."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gridsim.design.design import Design, design_from_data
from gridsim.errors import DesignError
from gridsim.simulation.analysis.maps import Maps
from gridsim.simulation.analysis.sensitivities import Sensitivities
from gridsim.simulation.artwork import Artwork
from gridsim.simulation.mesh_family import MeshFamily
from gridsim.simulation.stored.files import SUMMARY
from gridsim.simulation.stored.layouts import redrawn_artwork


@dataclass(frozen=True)
class Stored:
    folder: Path
    summary: dict[str, Any]
    """The result's keys as result.json has them, with its design."""
    stored_maps: Maps
    stored_artwork: list[Artwork] | None
    stored_sensitivities: Sensitivities | None = None

    @cached_property
    def design(self) -> Design:
        try:
            return design_from_data(self.summary["design"], Path())
        except DesignError as error:
            raise DesignError(error.reason, ("design", *error.key), str(self.folder / SUMMARY)) from None

    @cached_property
    def artwork(self) -> list[Artwork] | None:
        """The front and any rear, or None if their shapes are lost."""
        summary = self.summary
        return self.stored_artwork or redrawn_artwork(
            self.folder, summary["design"], summary["area"], summary["coverage"]
        )

    @property
    def family(self) -> MeshFamily:
        raise self._needs_solving("holds no network to write its files from; copy the folder")

    def maps(self, voltage: float, is_operating_point: bool = False) -> Maps:
        held = self.stored_maps.voltage
        if is_operating_point or math.isclose(voltage, held, rel_tol=1e-6, abs_tol=1e-9):
            return self.stored_maps
        raise self._needs_solving(f"holds maps only at {held:.7g} V; leave out the voltage")

    def sensitivities(self, v_mp: float) -> Sensitivities:
        if self.stored_sensitivities is None:
            raise self._needs_solving("holds no sensitivities; write it with --sensitivities")
        return self.stored_sensitivities

    def _needs_solving(self, reason: str) -> DesignError:
        return DesignError(f"{reason}, or solve again with gridsim.simulate(result.design)", file=str(self.folder))
