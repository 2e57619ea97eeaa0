"""The public function `load_result`."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from gridsim.circuit.laws.tunnel import EXACT_LOAD
from gridsim.design.design import CurveRange
from gridsim.design.messages import first_error
from gridsim.errors import KeyPath
from gridsim.simulation.results.result import Result
from gridsim.simulation.results.stored.arrays import StoredMaps, read_maps, read_sensitivities
from gridsim.simulation.results.stored.files import SUMMARY, damaged, read_curve, read_summary
from gridsim.simulation.results.stored.layouts import read_artwork
from gridsim.simulation.results.stored.state import Stored

# Every folder of format version 1 has these keys. Later releases have added the others.
_FIRST_KEYS = (
    *("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff", "efficiency", "coverage", "p_mp_error", "converged", "p_ideal"),
    *("losses", "resistance_series", "metal_volume", "area", "suns", "power_on_cell", "spill", "peak_to_mean"),
    *("photocurrents", "curve_error", "unknowns", "seconds", "warnings", "notes"),
)
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
# Files of one result agree to this fraction, beyond the result's own error estimate.
_AGREEMENT = 1e-3


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that `gridsim run --out` or `Result.save` wrote, in this or an earlier release, without solving.

    Args:
        folder: The folder.

    Returns:
        The result. Its `maps` are those of the one voltage that was stored, and it has `sensitivities` only if those
        were stored. A key that the folder's release did not write is None, unless it follows from the others.

    Raises:
        DesignError: The folder holds no result, a file in it is damaged, or its format is newer than this gridsim.

    Example:
        >>> solved = gridsim.simulate(gridsim.load("cell.yaml"))
        >>> solved.save("results")
        >>> gridsim.load_result("results").p_mp == solved.p_mp
        True
    """
    place = Path(folder)
    summary = read_summary(place)
    design = summary.get("design")
    if not isinstance(design, dict):
        raise damaged(place / SUMMARY, "is missing, or is not a mapping", ("design",))
    uniform = None
    if (data := summary.get("uniform")) is not None:
        if not isinstance(data, dict) or not isinstance(light := design.get("light", {}), dict):
            raise damaged(place / SUMMARY, "is not a result of this design", ("uniform",))
        even = {**data, "design": {**design, "light": {**light, "homogenize": True}}}
        uniform = _result(place, even, ("uniform",), design, None)
    return _result(place, summary, (), design, uniform)


def _result(
    folder: Path, summary: dict[str, Any], key: KeyPath, design: dict[str, Any], uniform: Result | None
) -> Result:
    path, prefix = folder / SUMMARY, "uniform-" * bool(key)
    values = _values(summary, path, key)
    points = design["curve"].get("points") if isinstance(design.get("curve"), dict) else None
    points = _as(int, CurveRange().points if points is None else points, path, ("design", "curve", "points"))
    voltage, current = read_curve(folder / f"{prefix}curve.csv", points)
    if values["return_p_mp"] is not None:
        values["return_current"] = read_curve(folder / f"{prefix}return-curve.csv", points)[1]
    maps, sensitivities = read_maps(folder / f"{prefix}maps.npz"), None
    if (stored := summary.get("sensitivities")) is not None:
        parts = _as(dict[str, dict[str, float]], stored, path, ("sensitivities",))
        sensitivities = read_sensitivities(
            folder / "sensitivities.npz", parts.get("gradient", {}), parts.get("relative", {})
        )
    state = Stored(folder.absolute(), summary, maps, read_artwork(folder, design), sensitivities)
    result = Result(**values, voltage=voltage, current=current, uniform=uniform, _solved=state)
    _require_agreement(result, maps, folder, prefix)
    return result


def _values(summary: dict[str, Any], path: Path, key: KeyPath) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for item in (item for item in fields(Result) if item.repr):
        if item.name in summary:
            values[item.name] = _as(item.type, summary[item.name], path, (*key, item.name))
        elif item.name in _FIRST_KEYS:
            raise damaged(path, "is missing", (*key, item.name))
        else:
            values[item.name] = None
    if not (area := values["area"]) > 0:
        raise damaged(path, "is not above zero", (*key, "area"))
    derived = {"method": "mesh", "j_sc": values["i_sc"] / area, "j_mp": values["i_mp"] / area}
    derived["specific_resistance_series"] = values["resistance_series"] * area
    return values | {name: value for name, value in derived.items() if values[name] is None}


def _as(kind: Any, value: Any, path: Path, key: KeyPath) -> Any:
    """Return a stored value as the type that its attribute declares."""
    try:
        # As JSON, a list may stand for a tuple even under strict rules.
        return TypeAdapter(kind, config=_STRICT).validate_json(json.dumps(value))
    except ValidationError as failure:
        error = first_error(failure, value)
        raise damaged(path, error.reason, (*key, *error.key)) from None


def _require_agreement(result: Result, stored: StoredMaps, folder: Path, prefix: str) -> None:
    """Refuse a folder whose files belong to different runs, or whose figures were edited."""
    maps, voltage, current = stored.maps, result.voltage, result.current

    def is_on_curve(volts: float, amperes: float, error: float) -> bool:
        """The current falls with the voltage, so it lies between those of the neighbouring points."""
        after = int(np.searchsorted(voltage, volts))
        near, slack = current[max(after - 1, 0) : after + 2], (_AGREEMENT + error) * np.abs(current).max()
        return not voltage[0] <= volts <= voltage[-1] or bool(near.min() - slack <= amperes <= near.max() + slack)

    if abs(result.p_mp - result.v_mp * result.i_mp) > _AGREEMENT * abs(result.p_mp):
        raise damaged(folder / SUMMARY, "is not `v_mp` times `i_mp`", ("p_mp",))
    if (result.tunnel_load or 0) > EXACT_LOAD:  # The curve then jumps, also upwards.
        return
    if result.p_mp and not (is_on_curve(result.v_mp, result.i_mp, 0) and is_on_curve(0, result.i_sc, 0)):
        raise damaged(folder / f"{prefix}curve.csv", f"does not pass through the key points of {SUMMARY}")
    is_whole = result.p_mp and result.converged and stored.cell is None
    if is_whole and not is_on_curve(maps.voltage, maps.current, 0.05 + 5 * result.curve_error):
        raise damaged(folder / f"{prefix}maps.npz", "has a current that does not lie on the result's curve")
