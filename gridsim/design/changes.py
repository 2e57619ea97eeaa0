"""Changes to a design's data by dotted path."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from gridsim.design.absorber import Absorber
from gridsim.design.interconnect import Monolithic
from gridsim.design.junction import PHOTOCURRENTS, Diode
from gridsim.design.light import GaussianProfile
from gridsim.design.materials import Base, Cell, Emitter, SelectiveEmitter
from gridsim.design.pads import Ribbon
from gridsim.design.patterns import FINGER_SECTIONS, FingerPattern
from gridsim.design.rear import Rear
from gridsim.design.receiver import Receiver
from gridsim.design.values import ORIGIN, Section, to_data
from gridsim.errors import DesignError, KeyPath, excerpt, format_key

# The mutually exclusive keys of each section. Setting one of them removes the others.
_OF_JUNCTION = (PHOTOCURRENTS, ("rear_photocurrent", "rear_response"))
_OF_LIGHT = (("suns", "power", "lux"), ("spectrum", "wavelength"))
_ALTERNATIVES: dict[str, tuple[tuple[str, ...], ...]] = {
    "": (("junction", "junctions"),),
    "cell": (Cell.alternatives,),
    "pattern": (FingerPattern.alternatives, FINGER_SECTIONS),
    "junction": _OF_JUNCTION,
    "junctions": _OF_JUNCTION,
    "junction.diodes": (Diode.alternatives,),
    "junctions.diodes": (Diode.alternatives,),
    "interconnect": (Monolithic.alternatives,),
    "receiver": (Receiver.alternatives, ("strings", "blocks")),
    "base": (Base.alternatives,),
    "emitter": (Emitter.alternatives,),
    "emitter.selective": (SelectiveEmitter.alternatives,),
    "absorber": (Absorber.alternatives,),
    "light": _OF_LIGHT,
    "light.rear": _OF_LIGHT,
    "light.profile": (GaussianProfile.alternatives,),
    "light.rear.profile": (GaussianProfile.alternatives,),
    "rear": (Rear.alternatives,),
    "pads": (Ribbon.alternatives,),
    "pads.ribbon": (Ribbon.alternatives,),
}

# The keys whose default is a pair. Setting one item of such a key starts from this default.
_DEFAULT_PAIRS = {"offset": ORIGIN, "center": ORIGIN}


def parse_path(path: str) -> KeyPath:
    """Split `junction.diodes.0.j0`, or `junction.diodes[0].j0`, into a tuple of keys and indices."""
    steps = re.sub(r"\[(\d+)\]", r".\1", path.strip()).split(".")
    if len(path) > 200 or not all(re.fullmatch(r"\w+", step, re.ASCII) for step in steps):
        raise DesignError(f"{excerpt(path)} is not a path such as pattern.fingers")
    return tuple(int(step) if step.isdigit() else step for step in steps)


def alternatives_of(key: KeyPath) -> tuple[str, ...]:
    """Return the group of mutually exclusive keys that `key` belongs to, or an empty tuple."""
    section = ".".join(name for name in key[:-1] if isinstance(name, str))
    groups = _ALTERNATIVES.get(re.sub(r"^rear\.(?=pattern|pads)|\.patterns$", "", section), ())
    return next((names for names in groups if key[-1] in names), ())


def value_at(section: Any, key: KeyPath) -> Any:
    """Return the validated value at `key` in SI units, or None if there is none."""
    for step in key:
        if isinstance(section, Section):
            section = getattr(section, section.keys().get(str(step), ""), None)
        else:
            section = (
                section[step] if isinstance(section, tuple) and isinstance(step, int) and step < len(section) else None
            )
    return section


def differences(old: Any, new: Any, path: str = "") -> dict[str, Any]:
    """Return the changes, by dotted path, that turn the design data `old` into `new`."""
    if not (isinstance(old, dict) and isinstance(new, dict) and old.get("type") == new.get("type")):
        return {} if old == new else {path: new}
    parts = (differences(old.get(key), new.get(key), f"{path}.{key}".lstrip(".")) for key in {**new, **old})
    return {changed: value for part in parts for changed, value in part.items()}


def apply_changes(data: Any, changes: Mapping[str, Any]) -> Any:
    """Return a copy of `data` with the changes applied. None removes a key or an item of a list."""
    for path, value in changes.items():
        key = parse_path(path)
        if key[:2] == ("receiver", "changes") and key[3:4] == ("set",) and key[4:]:
            key = (*key[:4], format_key(key[4:]))  # The keys there are dotted paths themselves.
        data = _changed(data, key, 0, to_data(value))
    return data


def _changed(container: Any, key: KeyPath, depth: int, value: Any) -> Any:
    step, is_last = key[depth], depth == len(key) - 1
    removes = is_last and value is None
    container = {} if container is None else copy.copy(container)
    parent = format_key(key[:depth]) or "the design"
    if isinstance(container, list):
        if not isinstance(step, int) or step > len(container):
            raise DesignError(f"{parent} is a list of {len(container)}, whose items count from 0", key)
        if step == len(container):
            container.append(None)
    elif isinstance(container, dict) and isinstance(step, str):
        # Removing a key that is not there leaves it empty, so that the schema still reports a misspelt one.
        removes = removes and step in container
        container.setdefault(step, None)
        if not is_last and container[step] is None and step in _DEFAULT_PAIRS:
            container[step] = list(_DEFAULT_PAIRS[step])
        if is_last and value is not None:
            alternatives = alternatives_of(key)
            container = {name: item for name, item in container.items() if name == step or name not in alternatives}
    else:
        raise DesignError(f"{parent} has no part called {excerpt(step)}", key)
    if removes:
        del container[step]
    else:
        container[step] = value if is_last else _changed(container[step], key, depth + 1, value)
    return container
