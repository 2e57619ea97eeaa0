"""The checks that the sections of a design agree with each other."""

from typing import Any

from gridsim.design.changes import value_at
from gridsim.design.patterns import FingerPattern, parts_of
from gridsim.errors import DesignError, KeyPath


def _check_vias(design: Any) -> None:
    if getattr(design.rear and design.rear.pads, "via_resistance", None) is not None:
        raise DesignError("is only for the front's pads", ("rear", "pads", "via_resistance"))
    if design.interconnect and getattr(design.pads, "via_resistance", None) is not None:
        raise DesignError("is not for a module", ("pads", "via_resistance"))


def _check_joints(design: Any) -> None:
    if getattr(design.pads, "joint_resistance", None):
        if design.interconnect:
            raise DesignError("is not for a module", ("pads", "joint_resistance"))
        if getattr(design.pads, "via_resistance", None):
            raise DesignError("is in series with each via, so add it to `via_resistance`", ("pads", "joint_resistance"))
    rear = design.rear
    if getattr(rear and rear.pads, "joint_resistance", None) and not design.back_contact:
        has_voids = rear.voids or (design.mount and design.mount.solder is not None)
        if has_voids or "solder_resistance" in rear.model_fields_set:
            reason = "takes the place of the solder layer, so leave out its `solder_resistance` and its voids"
            raise DesignError(reason, ("rear", "pads", "joint_resistance"))


def check_faces(design: Any) -> None:
    """Refuse the keys of one section that need something of the front or the rear that another section lacks."""
    _check_vias(design)
    _check_joints(design)
    _check_rear_light(design)
    _check_local_j0s(design)
    has_grid = bool(design.rear and design.rear.pattern)
    if design.rules.rear and not has_grid:
        raise DesignError("needs a `rear.pattern` to apply to", ("rules", "rear"))
    for key in ("max_aspect_ratio", "max_metal_volume"):
        if getattr(design.rules.rear, key, None) and design.rear.thickness is None:
            raise DesignError("needs `rear.thickness`", ("rules", "rear", key))
    for index, defect in enumerate(design.defects):
        if defect.type == "off-stripe" and not design.emitter.selective:
            raise DesignError("needs `emitter.selective`", ("defects", index, "type"))
        if getattr(defect, "face", None) != "rear":
            continue
        if "joint" in defect.type:
            if not (design.rear and design.rear.pads):
                raise DesignError("the rear has no `pads`, and so no joints", ("defects", index, "face"))
        elif not (has_grid and not design.rear.covers_cell):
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
    if design.has_opaque_rear:
        raise DesignError("without a `rear.pattern` metal covers the rear, so no light reaches it", ("light", "rear"))
    if not design.is_bifacial:
        reason = "no junction responds to this light; give one a `rear_photocurrent` or a `rear_response`"
        raise DesignError(reason, ("light", "rear"))


def _check_local_j0s(design: Any) -> None:
    last = design.subcells[-1].key
    for key, junction in design.subcells:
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


def check_junctions(design: Any) -> None:
    """Refuse the keys of a junction or an emitter that need something of a silicon wafer that the base lacks."""
    base, profile, last = design.base, design.emitter.profile, design.subcells[-1].key
    if profile and len(design.subcells) > 1:
        raise DesignError("is only for a single junction; give a stack's `sheet_resistance`", ("emitter", "profile"))
    if profile and not base.doping_type:
        raise DesignError("missing; `emitter.profile` needs a silicon wafer, so give n or p", ("base", "doping_type"))
    if profile and base.doping_type == "n" and profile.surface_recombination is None:
        key = ("emitter", "profile", "surface_recombination")
        raise DesignError("missing; the default holds only for a phosphorus emitter on a p-type base", key)
    if (
        design.metal.contact_resistivity is None
        and not design.back_contact
        and not (profile and base.doping_type == "p")
    ):
        why = "the default holds only for a phosphorus emitter on a p-type base" if profile else "this key is required"
        raise DesignError(f"missing; {why}", ("metal", "contact_resistivity"))
    _check_carriers(design)
    for key, junction in design.subcells:
        is_wafer = key == last and base.doping_type
        if not (junction.has_dark_current or is_wafer):
            raise DesignError("needs a diode with j0 above zero, a shunt or a curve", (*key, "diodes"))
        if junction.diffusion_capacitance and is_wafer:
            reason = "would count twice, because a silicon wafer's own carriers give it; remove it"
            raise DesignError(reason, (*key, "diffusion_capacitance"))
        if junction.curve and is_wafer:
            reason = "holds all of the recombination already, so the base cannot have a `doping_type`"
            raise DesignError(reason, (*key, "curve"))
        kind, place = junction.linearity and junction.linearity.type, (*key, "linearity")
        if kind not in (None, "table") and not is_wafer:
            raise DesignError("is only for the junction of a silicon wafer; give `base.doping_type`", (*place, "type"))
        if kind == "base-field" and not (junction.linearity.diffusion_length or base.lifetime):
            raise DesignError("missing; give it, or `base.lifetime`", (*place, "diffusion_length"))
        if kind == "high-injection" and junction.linearity.j0 is None and not profile:
            raise DesignError("missing; give it, or `emitter.profile`", (*place, "j0"))


def _check_carriers(design: Any) -> None:
    last, junction = design.subcells[-1]
    of_wafer: list[KeyPath] = [("emitter", "doping_type"), ("emitter", "wafer_contact_resistivity")]
    of_wafer += [("metal", "contact_width"), ("rear", "contact_width"), ("rear", "wafer_contact_resistivity")]
    for key, each in design.subcells:
        of_wafer += [(*key, "generation"), *((*key, "diodes", index, "j0_rear") for index in range(len(each.diodes)))]
        of_wafer += [(*key, "edges", index, "velocity") for index in range(len(each.edges))]
    for key in of_wafer:
        if (key[0] == "rear" and design.rear is None) or value_at(design, key) is None:
            continue
        if not design.base.doping_type:
            raise DesignError("is only for a silicon wafer; give `base.doping_type`", key)
        if key[0] == "junctions" and key[:2] != last:
            raise DesignError("is only for the last junction, which is the silicon wafer's", key)
        if key[0] in ("metal", "emitter") and key[1] != "doping_type" and len(design.subcells) > 1:
            raise DesignError("is only for a single junction; in a stack the front does not touch the wafer", key)
    if design.gives_generated_current and junction.linearity and junction.linearity.type != "table":
        reason = "would count twice, because with `generation` or `back_contact` the carriers give this; remove it"
        raise DesignError(reason, (*last, "linearity"))
    if design.has_rear_junction and design.emitter.profile:
        raise DesignError(
            "needs the junction at the front; give the layer's `sheet_resistance`", ("emitter", "profile")
        )
    rear = design.rear
    needs_skin = rear and rear.pattern and (design.has_rear_junction or rear.wafer_contact_resistivity is not None)
    if needs_skin and rear.base_sheet_resistance is None and rear.skin_sheet_resistance is None:
        why = "the junction is at the rear" if design.has_rear_junction else "a layer is joined to the wafer"
        raise DesignError(f"missing; {why}, so give that layer's sheet resistance", ("rear", "skin_sheet_resistance"))


def check_module(design: Any) -> None:
    """Refuse what a monolithic module cannot have."""
    if design.interconnect is None:
        return
    cell, rear = design.cell, design.rear
    if design.receiver:
        raise DesignError("is made of cells, and not of modules; give only one of it and `interconnect`", ("receiver",))
    has_stripes = design.interconnect.type == "monolithic"
    for key in ("wafer", "diameter", "outline", "chamfer", "corner_diameter", "cut"):
        if has_stripes and getattr(cell, key):
            raise DesignError("a module is a rectangle, with its terminals along two sides; give `size`", ("cell", key))
    if rear is None:
        raise DesignError("missing; a module needs the rear's `sheet_resistance`, which may be zero", ("rear",))
    for key in ("pattern", "pads", "voids", "solder_resistance"):
        if key in rear.model_fields_set and getattr(rear, key) is not None:
            raise DesignError("the rear of a module is a plain sheet, which is not soldered", ("rear", key))
    if not has_stripes and design.pads and design.pads.type in ("rows", "wires"):
        raise DesignError("would short the segments; use `busbars` or `shapes`", ("pads", "type"))
    if has_stripes and design.pads and design.pads.type not in ("shapes", "file"):
        raise DesignError("a module's terminals are its edges, or pads of `type: shapes`", ("pads", "type"))
    if getattr(design.pads, "ribbon", None):
        raise DesignError("is not for a module", ("pads", "ribbon"))
    if design.pads and "pattern" not in design.model_fields_set:
        raise DesignError("missing; pads lie on metal", ("pattern",))


def check_modulation(design: Any) -> None:
    if design.signal is None:
        return
    key = ("modulation",) if design.modulation else ("rules", "min_bandwidth")
    if design.receiver:
        raise DesignError("is not for a receiver; the bandwidth is that of a single cell", key)
    if not design.has_capacitance:
        raise DesignError("needs a junction with a `capacitance`, of any kind", key)
