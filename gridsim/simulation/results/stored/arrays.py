"""The maps and the sensitivities of a result folder."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridsim.simulation.results.maps import LEADING_AXES, Maps
from gridsim.simulation.results.sensitivities import Sensitivities
from gridsim.simulation.results.stored.files import damaged, read_arrays


class StoredMaps(NamedTuple):
    maps: Maps
    cell: int | None
    """The cell of a receiver that the maps show, if they show only one."""
    voltage: float
    """The terminal voltage [V]. For one cell, it is that of the receiver."""

    def to_arrays(self) -> dict[str, Any]:
        """Return the content of maps.npz, without its version."""
        arrays = {item.name: values for item in fields(Maps) if (values := getattr(self.maps, item.name)) is not None}
        return arrays if self.cell is None else arrays | {"cell": self.cell, "receiver_voltage": self.voltage}


def read_maps(path: Path) -> StoredMaps:
    stored = read_arrays(path)
    names = [item.name for item in fields(Maps) if item.name in stored or item.default is MISSING]
    arrays = _checked(path, stored, [name for name in names if name != "dark_current_keys"])
    if "dark_current_densities" in arrays:
        keys = stored.get("dark_current_keys", np.empty(0))
        if keys.dtype.kind != "U" or keys.shape != arrays["dark_current_densities"].shape[:1]:
            raise damaged(path, "lacks a name for each of `dark_current_densities`", ("dark_current_keys",))
        arrays["dark_current_keys"] = tuple(keys.tolist())
    if "cell" not in stored:
        return StoredMaps(Maps(**arrays), None, arrays["voltage"])
    if stored["cell"].dtype.kind != "i" or stored["cell"].ndim:
        raise damaged(path, "is not the number of a cell", ("cell",))
    return StoredMaps(Maps(**arrays), int(stored["cell"]), *_checked(path, stored, ["receiver_voltage"]).values())


def read_sensitivities(path: Path, gradient: dict[str, float], relative: dict[str, float]) -> Sensitivities:
    arrays = _checked(path, read_arrays(path), ["x", "y", "metal_gain", "emitter_cost"])
    return Sensitivities(gradient=gradient, relative=relative, **arrays)


def _checked(path: Path, stored: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """Return the named arrays, each of which must hold numbers in the shape that the lines `x` and `y` give it."""
    for name in names:
        if name not in stored or stored[name].dtype.kind != "f":
            raise damaged(path, "is missing, or holds no numbers", (name,))
    arrays = {name: stored[name] for name in names}
    for name, values in sorted(arrays.items(), key=lambda item: item[0] not in ("x", "y")):
        if name in ("x", "y"):
            fits = values.ndim == 1 and values.size > 1 and np.isfinite(values).all() and (np.diff(values) > 0).all()
        elif name in ("voltage", "current", "receiver_voltage"):
            fits = values.ndim == 0 and np.isfinite(values)
        else:
            leading = LEADING_AXES.get(name, ())
            wanted = (*(own or have for own, have in zip(leading, values.shape, strict=False)),)
            fits = values.size and values.shape == (*wanted, stored["y"].size, stored["x"].size)
            fits = fits and len(wanted) == len(leading)
        if not fits:
            raise damaged(path, f"has the shape {values.shape}, or values, that do not fit the maps", (name,))
    return {name: values if values.ndim else float(values) for name, values in arrays.items()}
