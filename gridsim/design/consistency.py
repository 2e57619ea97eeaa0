"""The checks that the sections of a design agree with each other."""

from typing import Any

from gridsim.design.patterns import FingerPattern, parts_of
from gridsim.errors import DesignError


def check_faces(design: Any) -> None:
    """Refuse the keys of one section that need something of the front or the rear that another section lacks."""
    _check_rear_light(design)
    _check_local_j0s(design)
    has_grid = bool(design.rear and design.rear.pattern)
    if design.rules.rear and not has_grid:
        raise DesignError("needs a `rear.pattern` to apply to", ("rules", "rear"))
    for key in ("max_aspect_ratio", "max_metal_volume"):
        if getattr(design.rules.rear, key, None) and design.rear.thickness is None:
            raise DesignError("needs `rear.thickness`", ("rules", "rear", key))
    for index, defect in enumerate(design.defects):
        if getattr(defect, "face", None) == "rear" and not (has_grid and not design.rear.covers_cell):
            raise DesignError(
                "the rear has no grid; give it a `pattern` without `local_contacts`", ("defects", index, "face")
            )
    if (selective := design.emitter.selective) and selective.width:
        for _, part in parts_of(design.pattern):
            if not isinstance(part, FingerPattern):
                reason = f"a {part.type} pattern has no one finger width; give the `margin` instead"
                raise DesignError(reason, ("emitter", "selective", "width"))
            if selective.width < part.finger_width:
                raise DesignError("is less than the pattern's `finger_width`", ("emitter", "selective", "width"))


def _check_rear_light(design: Any) -> None:
    if design.light.rear is None:
        return
    if design.mount:
        raise DesignError("the `mount` covers the rear, so no light reaches it", ("light", "rear"))
    if design.rear and design.rear.local_contacts:
        raise DesignError("with `rear.local_contacts` metal covers the rear, so no light reaches it", ("light", "rear"))
    if design.rear and design.rear.covers_cell:
        raise DesignError("without a `rear.pattern` metal covers the rear, so no light reaches it", ("light", "rear"))
    if not design.is_bifacial:
        reason = "no junction responds to this light; give one a `rear_photocurrent` or a `rear_response`"
        raise DesignError(reason, ("light", "rear"))


def _check_local_j0s(design: Any) -> None:
    last = list(design.subcells)[-1]
    for key, junction in design.subcells.items():
        for index, diode in enumerate(junction.diodes):
            place = (*key, "diodes", index)
            if diode.j0_selective is not None and not design.emitter.selective:
                raise DesignError("needs `emitter.selective`, within whose stripes it holds", (*place, "j0_selective"))
            if diode.j0_rear_metal is not None and key != last:
                raise DesignError(
                    "is only for the last junction, which the rear metal touches", (*place, "j0_rear_metal")
                )
            if diode.j0_rear_metal is not None and not (design.rear and design.rear.pattern):
                raise DesignError("needs a `rear.pattern`, over which it holds", (*place, "j0_rear_metal"))
