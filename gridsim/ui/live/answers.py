"""The jobs behind the page: a coarse solution, the converged solution, and the files to download."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.base.limits import SPICE_UNKNOWNS, Options
from gridsim.cell.metallisation.export import mask_layers
from gridsim.circuit.losses import loss_budget
from gridsim.circuit.solver.trace import Trace
from gridsim.design.design import Design, source_of
from gridsim.design.files import relocated
from gridsim.io.cad import write_drawing
from gridsim.io.yaml import dump_yaml
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.analysis.maps import Maps, make_maps
from gridsim.simulation.api import solve_design
from gridsim.simulation.assembly.names import RESISTIVE_LOSSES, with_all_losses
from gridsim.simulation.attempt import require_ascending
from gridsim.simulation.convergence import curve_ends, curve_span
from gridsim.simulation.diagnostics import notes_on, warnings_on
from gridsim.simulation.mesh_family import MeshFamily, mesh_family
from gridsim.simulation.refinement import mount_temperature
from gridsim.simulation.reuse import Reuse
from gridsim.simulation.spice_export import discretise_to_size, export
from gridsim.ui.live.pictures import outlines, picture
from gridsim.ui.view.figures import key_figures, loss_shares
from gridsim.ui.view.numbers import LOSS_LABELS
from gridsim.ui.view.panels import operating_point

Message = dict[str, Any]
Send = Callable[[Message], None]

DOWNLOADS = ("yaml", "dxf", "gds", "svg", "cir")

_COARSE_ACCURACY = 1e-3
_COARSE_PIXELS = 220
_CURVE_POINTS = 150


@dataclass(frozen=True)
class Solve:
    design: Design
    options: Options
    quantity: str
    """The name of the map that the page shows."""

    def __call__(self, send: Send) -> None:
        family = mesh_family(self.design, self.options.max_unknowns, self.options.max_shapes)
        with source_of(self.design).locating():
            send({**self._coarse(family), "outlines": outlines(family.device)})
        result = solve_design(
            self.design, *self.options, lambda text: send({"stage": "progress", "text": text}), Reuse(True, family)
        )
        send(
            self._answer("converged" if result.converged else "unconverged", result.to_dict(), result.maps(), None)
            | {"curve": _thinned(result.voltage, result.current)}
        )

    def _coarse(self, family: MeshFamily) -> Message:
        """Solve on the first coarse mesh, without the thermal model of the mount."""
        family.require_first_meshes()
        meshed, (start, stop) = family.meshed(COARSE), curve_ends(family.device)
        trace = Trace(meshed.network(), _COARSE_ACCURACY, curve_span(family.device))
        curve = trace.curve
        require_ascending(start, stop := curve.v_oc if stop is None else stop)
        potentials = trace.potentials(None if curve.p_mp else stop if stop > 0 else start)
        values = {
            **{key: getattr(curve, key) for key in ("i_sc", "v_oc", "v_mp", "p_mp")},
            "ff": curve.p_mp and curve.p_mp / (curve.i_sc * curve.v_oc),
            "efficiency": curve.p_mp and curve.p_mp / family.device.power_on_cell,
            "j_sc": curve.i_sc / family.device.area,
            **family.device.metal_figures(curve.p_mp),
            "p_ideal": family.device.ideal_cell.p_mp,
            "losses": with_all_losses(loss_budget(trace.network, potentials, family.device.ideal_cell)),
            "warnings": list(warnings_on(family.device)),
            "notes": list(notes_on(family.device)),
        }
        voltage = np.linspace(start, stop, _CURVE_POINTS)
        answer = self._answer("coarse", values, make_maps(meshed, trace.network, potentials, None), _COARSE_PIXELS)
        return {**answer, "curve": _thinned(voltage, curve.interpolant.current(voltage))}

    def _answer(self, stage: str, values: Mapping[str, Any], maps: Maps, pixels: int | None) -> Message:
        resistive = {LOSS_LABELS.get(cause, cause) for cause in RESISTIVE_LOSSES}
        shares = loss_shares(values["losses"], values["p_ideal"])
        return {
            "stage": stage,
            "values": dict(values),
            "figures": key_figures(values),
            "losses": [
                {"cause": cause, "share": share, "is_heat": cause in resistive} for cause, share in shares.items()
            ],
            "at": operating_point(maps),
            "picture": picture(maps, self.quantity, None, pixels),
            "maps": replace(maps, junction_voltages=np.empty(0), photocurrent_densities=np.empty(0)),
        }


def _thinned(voltage: np.ndarray, current: np.ndarray) -> dict[str, list[float]]:
    kept = np.unique(np.linspace(0, voltage.size - 1, 4 * _CURVE_POINTS).astype(int))
    return {"voltage": voltage[kept].tolist(), "current": current[kept].tolist()}


@dataclass(frozen=True)
class Download:
    design: Design
    options: Options
    suffix: str

    def __call__(self, send: Send) -> None:
        _, max_unknowns, max_shapes = self.options
        family = mesh_family(self.design, max_unknowns, max_shapes)
        warnings: list[str] = []
        if self.suffix == "yaml":
            content = dump_yaml(relocated(self.design, None)).encode()
        elif self.suffix == "cir":
            temperature_field = mount_temperature(family)
            sized = discretise_to_size(family, min(SPICE_UNKNOWNS, max_unknowns), max_unknowns, temperature_field)
            content = "".join(line + "\n" for line in export(family, *sized, temperature_field).netlist()).encode(
                "ascii"
            )
        else:
            layers, warnings = mask_layers(self.design, max_shapes)
            with tempfile.TemporaryDirectory(prefix="gridsim-") as folder:
                write_drawing(layers, path := Path(folder) / f"mask.{self.suffix}")
                content = path.read_bytes()
        send({"stage": "file", "content": content, "warnings": warnings})
