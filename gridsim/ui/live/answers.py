"""The job that answers a change on the page, first with a coarse solution and then with the converged one."""

import pickle
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.base.limits import DEFAULT_TOLERANCE, Options
from gridsim.cell.geometry.layout import Layout
from gridsim.design.design import Design, source_of
from gridsim.simulation.api import Look, Result, Reuse, first_look, solve_design, usual_voltage
from gridsim.simulation.names import LINKS, RESISTIVE_LOSSES
from gridsim.simulation.networks import Family, TileFamily, family_of
from gridsim.ui.live.messages import Message, Send, progress_to
from gridsim.ui.live.outlines import outlines
from gridsim.ui.live.pictures import Scene, picture
from gridsim.ui.view.figures import key_figures, loss_shares
from gridsim.ui.view.numbers import loss_labels
from gridsim.ui.view.panels import operating_point

_COARSE_PIXELS = 220
_CURVE_POINTS = 600
_LEAST_LOSS = 1e-9
_MOST_KEPT_BYTES = 300_000_000


class View(NamedTuple):
    """What the page's map shows."""

    quantity: str = ""
    voltage: float | None = None
    """The terminal voltage [V], or None for that of maximum power."""
    cell: int | None = None
    """The cell of a receiver, or None for all of them."""


@dataclass(frozen=True)
class Solve:
    design: Design
    options: Options
    view: View
    kept: bytes | None = None
    """The pickled result of this very design, from an earlier job. With it, only the maps are solved."""

    def __call__(self, send: Send) -> None:
        family, has_outlines = None, False
        if self.kept:
            result: Result = pickle.loads(self.kept)
        else:
            with source_of(self.design).locating():
                family, has_outlines = self._send_coarse(send)
            result = solve_design(self.design, self.options, progress_to(send), Reuse(family))
        try:
            send(self._from_result(result, needs_outlines=not has_outlines))
        finally:  # The result is worth keeping even if its maps were refused.
            if not self.kept and len(kept := pickle.dumps(result)) <= _MOST_KEPT_BYTES:
                send({"stage": "kept", "result": kept})

    def _from_result(self, result: Result, needs_outlines: bool) -> Message:
        state, (_, voltage, cell) = result._solved, self.view
        solution = Look(result.to_dict(), result.voltage, result.current, result.maps(voltage, cell=cell))
        state = state.shown(cell)
        stage = "converged" if result.converged else "unconverged"
        answer = self._answer(stage, solution, state.design, state.layout)
        answer["map_voltage"] = usual_voltage(result) if voltage is None else voltage
        if needs_outlines:
            answer["outlines"] = outlines(state.design, state.layout, state.voids)
        return answer

    def _send_coarse(self, send: Send) -> tuple[Family | None, bool]:
        """Return the meshes or the tiles, and whether a coarse answer was worth sending before the converged one."""
        design = self.design
        if design.receiver:
            return None, False
        family = family_of(design, self.options)
        is_quick = isinstance(family, TileFamily) and self.options.tolerance >= DEFAULT_TOLERANCE
        # The coarse answer knows no tunnel junction's peak.
        if not (is_quick or family.device.materials.models.tunnel_peaks):
            layout, solution = family.device.layout, first_look(family, self.view.voltage)
            answer = self._answer("coarse", solution, design, layout)
            send(answer | {"outlines": outlines(design, layout, family.device.voids.shown)})
            return family, True
        return family, False

    def _answer(self, stage: str, solution: Look, design: Design, layout: Layout) -> Message:
        values, scene = solution.values, Scene.of(design, layout, solution.maps)
        labels = loss_labels(values, design)
        resistive = {labels.get(cause, cause) for cause in (*RESISTIVE_LOSSES, LINKS)}
        shares = loss_shares(values, design)
        kept = np.unique(np.linspace(0, solution.voltage.size - 1, _CURVE_POINTS).astype(int))
        return {
            "stage": stage,
            "values": values,
            "figures": key_figures(values),
            "losses": [
                {"cause": cause, "share": share, "is_heat": cause in resistive}
                for cause, share in shares.items()
                if abs(share) > _LEAST_LOSS
            ],
            "curve": {"voltage": solution.voltage[kept].tolist(), "current": solution.current[kept].tolist()},
            "series_count": receiver.series_count if (receiver := self.design.receiver) else self.design.cell_count,
            "map_voltage": solution.maps.voltage,
            "at": operating_point(solution.maps),
            "picture": picture(scene, self.view.quantity, None, _COARSE_PIXELS if stage == "coarse" else None),
            "scene": scene,
        }
