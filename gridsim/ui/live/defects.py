"""What the page needs in order to place a defect with a click."""

from contextlib import suppress
from typing import Any

from gridsim.design.design import Design
from gridsim.design.quantities import quantities
from gridsim.design.values import to_data
from gridsim.errors import DesignError


def placeable_defects(design: Design, cell: int | None) -> dict[str, Any]:
    """Return the `present` defects, and the `starters` of those that a click can add.

    In a receiver, they are the defects of one cell. The page writes them as the last item of `receiver.changes`, after
    the `other_changes`.
    """
    if design.receiver is None:
        return {"present": to_data(design.defects), "starters": _starters(design)}
    if cell is not None:
        with suppress(DesignError):  # The solve reports a change that is invalid.
            own, changes = design.replace({"receiver": None}), design.receiver.changes
            for change in (change for change in changes if cell in change.cells):
                own = own.replace(change.set)
            others = [change for change in changes if (change.cells, list(change.set)) != ((cell,), ["defects"])]
            return {"present": to_data(own.defects), "starters": _starters(own), "other_changes": to_data(others)}
    return {"present": [], "starters": {}}


def _starters(design: Design) -> dict[str, dict[str, Any]]:
    """Return each defect by its label. The page adds the place, and a shunt's resistance."""
    defects: dict[str, dict[str, Any]] = {"a shunt": {"type": "shunt"}}
    if "pattern" in design.model_fields_set:
        defects["a broken finger"] = {"type": "break"}
    diodes = (each for each in quantities(design).values() if each.key[-1] == "j0" and "diodes" in each.key)
    if diode := next((each for each in diodes if each.value != 0), None):
        defects["a spot of high J0"] = {"type": "region", "of": diode.path, "factor": 30, "unit": "mm"}
    return defects
