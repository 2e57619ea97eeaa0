"""The files of a result folder that `load_result` reads back, and the table of losses."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.io.output import write_csv, write_json
from gridsim.simulation.results.artwork import FACE_PREFIXES
from gridsim.simulation.results.maps import Maps
from gridsim.simulation.results.result import CURVE_COLUMNS, Result, usual_voltage
from gridsim.simulation.results.sensitivities import Sensitivities
from gridsim.simulation.results.stored.arrays import StoredMaps
from gridsim.simulation.results.stored.files import LAYOUT, SUMMARY, design_digest

DATA_FILES = (SUMMARY, LAYOUT, "curve.csv", "losses.csv", "maps.npz")
"""Every result folder has these."""


def write_data(
    folder: Path,
    result: Result,
    maps: tuple[Maps, Maps | None],
    sensitivities: Sensitivities | None,
    voltage: float | None,
    cell: int | None,
) -> None:
    """`maps` are those of the result and of its `uniform` one, as `Result.maps` gave them for `voltage` and `cell`."""
    summary = result.to_dict()
    version = summary["version"]
    if sensitivities:
        summary["sensitivities"] = sensitivities.to_dict()
        arrays = {name: getattr(sensitivities, name) for name in ("x", "y", "metal_gain", "emitter_cost")}
        np.savez(folder / "sensitivities.npz", version=version, **arrays)
    write_json(folder / SUMMARY, summary | {"design": result.design.to_dict()})
    write_csv(folder / "losses.csv", ("cause", "power"), result.losses.items())

    for prefix, solved, own_maps in zip(("", "uniform-"), (result, result.uniform), maps, strict=True):
        if solved and own_maps:
            curve = np.column_stack([solved.voltage, solved.current, solved.power]).tolist()
            write_csv(folder / f"{prefix}curve.csv", CURVE_COLUMNS, curve)
            if (back := solved.return_current) is not None:
                rows = np.column_stack([solved.voltage, back, solved.voltage * back]).tolist()
                write_csv(folder / f"{prefix}return-curve.csv", CURVE_COLUMNS, rows)
            held = StoredMaps(own_maps, cell, usual_voltage(solved) if voltage is None else voltage)
            np.savez(folder / f"{prefix}maps.npz", version=version, **held.to_arrays())

    # With the shapes that are drawn over the maps, the folder plots without the design's own files.
    shapes: dict[str, Any] = {"design_digest": design_digest(json.loads((folder / SUMMARY).read_bytes())["design"])}
    for prefix, face in zip(FACE_PREFIXES, result._solved.shown(cell).artwork() or (), strict=False):
        shapes |= face.to_arrays(prefix)
    np.savez(folder / LAYOUT, version=version, **shapes)
