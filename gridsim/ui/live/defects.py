"""What the page needs in order to place a defect with a click."""

from contextlib import suppress
from typing import Any

from gridsim.design.design import Design
from gridsim.design.quantities import quantities
from gridsim.design.values import to_data
from gridsim.errors import DesignError
from gridsim.ui.live.cell_changes import changed_cell, gives_only_defects
from gridsim.ui.live.outlines import place_of


def placeable_defects(design: Design, base: Design, cell: int | None) -> dict[str, Any]:
    """Return the `present` defects, the `starters` of those that a click can add, and the list that is `in_file`.

    In a receiver, they are the defects of one cell. Unless they are those that the cell has `inherited`, the page
    writes them as the last item of `receiver.changes`, after the `other_changes`.
    """
    with suppress(DesignError):  # The solve reports a change or a shape that is invalid.
        if design.receiver is None:
            return _offer(design) | {"in_file": to_data(base.defects)}
        if cell is not None:
            others = [change for change in design.receiver.changes if not gives_only_defects(change, cell)]
            return _offer(changed_cell(design, cell, design.receiver.changes)) | {
                "cell": cell,
                "inherited": to_data(changed_cell(design, cell, others).defects),
                "other_changes": to_data(others),
                "in_file": to_data(base.receiver.changes if base.receiver else ()),
            }
    return {"present": [], "places": [], "starters": {}}


def _offer(design: Design) -> dict[str, Any]:
    places = [place_of(defect) for defect in design.defects]
    return {"present": to_data(design.defects), "places": places, "starters": _starters(design)}


def _starters(design: Design) -> dict[str, dict[str, Any]]:
    """Return each defect by its label. The page adds the place, and a shunt's resistance."""
    defects: dict[str, dict[str, Any]] = {"a shunt": {"type": "shunt"}}
    if "pattern" in design.model_fields_set:
        defects["a broken finger"] = {"type": "break"}
    if getattr(design.pads, "type", None) in ("rows", "wires"):
        defects["an open joint"] = {"type": "open-joint"}
    diodes = (each for each in quantities(design).values() if each.key[-1] == "j0" and "edges" not in each.key)
    if diode := next((each for each in diodes if each.value != 0), None):
        defects["a spot of high J0"] = {"type": "region", "of": diode.path, "factor": 30, "unit": "mm"}
    return defects
