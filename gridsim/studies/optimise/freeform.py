"""Grow a free-form grid from a starting layout, and convert it to an ordinary design."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.base.threads import one_blas_thread
from gridsim.cell.geometry.layout import shapes_of
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.design.defects import OF_METAL, RandomDefect
from gridsim.design.design import Design
from gridsim.design.prices import pastes_of
from gridsim.errors import DesignError, SolveError
from gridsim.mesh.symmetry import Symmetry
from gridsim.simulation.networks import Device, mount_temperature
from gridsim.simulation.preview import rule_utilisation, thickest_finger
from gridsim.studies.optimise.design_shapes import as_shapes, bars_of, pads_of
from gridsim.studies.optimise.monitor import Monitor
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.pattern_starts import best_pitch, process_keys, with_stripes_by_margin
from gridsim.studies.optimise.rules import has_narrower, reached_rules
from gridsim.studies.optimise.sizing import Sizing
from gridsim.studies.optimise.skeleton import Skeleton, make_skeleton
from gridsim.studies.optimise.starts import Lines, axes_of, start_lines
from gridsim.studies.optimise.wires import WireModel

# A start's pitch is this multiple of the best pitch of parallel fingers. It is dense, as the search only removes lines.
_RELATIVE_PITCH = {"pattern": 1.0, "lattice": 1.0, "fan": 0.9}
_STEP_IN_PITCHES = 2.0
_MAX_PITCHES = 110  # At most this many pitches fit across the cell.
_LINES_PER_PITCH = 1.7
# Filling one gap can leave another beside it, so wider ones are filled until none is left.
_CLOSINGS = (1.0, 1.2, 1.6)
_BUDGET_ROUNDS, _BUDGET_MARGIN = 6, 0.001
# Narrower lines leave more gaps to fill, so a round takes away a little more than the excess.
_OVERSHOOT = 1.04
_GRID = 1e-9  # The written coordinates have this resolution [m].


def grow(start: str, design: Design, min_width: float, objective: Objective, progress: Monitor) -> Solution | None:
    """Grow a grid from the starting layout `start`, with lines of at least `min_width` [m].

    The result is None if the design cannot provide that starting layout.
    """
    if getattr(design.pads, "taper_width", None):
        raise DesignError("a free-form grid sizes the busbars itself, so leave this key out", ("pads", "taper_width"))
    for index in (index for index, each in enumerate(design.defects) if isinstance(each, RandomDefect)):
        raise DesignError("a free-form grid is grown for one cell, and not for random ones", ("defects", index, "type"))
    kept_defects = [defect for defect in design.defects if defect.type not in OF_METAL]
    device, rules = objective.meshes(design.replace({"defects": kept_defects})).device, design.rules
    layout, size, (thickness, height) = device.layout, np.sqrt(device.area), thickest_finger(device.layout)
    min_width = max(min_width, height / (rules.max_aspect_ratio or np.inf))
    max_area = min((rules.max_coverage or np.inf) * device.area, (rules.max_metal_volume or np.inf) / thickness)
    fixed = shapely.union_all(shapes_of(layout.conductors, "busbars"))
    if (spare := max_area - fixed.intersection(layout.cell).area) <= 0:
        raise SolveError("the frame and the busbars alone take all of the metal budget")
    pitch = max(_RELATIVE_PITCH[start] * best_pitch(device, min_width), size / _MAX_PITCHES)
    # The search takes away single segments, and cannot thin out a start that is far too dense for the budget.
    pitch = max(pitch, min(_LINES_PER_PITCH * min_width * device.area / spare, size / 3))
    free, kept = start_lines(start, layout, pitch, min_width), axes_of(bars_of(layout))
    if free is None or not free.widths.size:
        return None
    if kept is None:
        raise DesignError("a free-form grid keeps the busbars, so each must be a straight bar", ("pattern",))
    weights, families = zip(*((weight, objective.meshes(lit)) for weight, lit in objective.lights(design)), strict=True)
    weights = tuple(weight / sum(weights) for weight in weights)
    symmetries = [each.device.partition.symmetry for each in families]
    symmetry = Symmetry(
        (all(s.mirrored[0] for s in symmetries), all(s.mirrored[1] for s in symmetries)),
        all(s.diagonal for s in symmetries),
    )
    skeleton = make_skeleton(
        layout,
        Lines(free.ends, np.maximum(free.widths, min_width)),
        kept,
        design.pattern.frame or 0,
        _STEP_IN_PITCHES * pitch,
        symmetry,
    )
    temperature_fields = [mount_temperature(each) for each in families]
    lights = [
        (weight, WireModel(skeleton, family.device, temperature_field))
        for weight, family, temperature_field in zip(weights, families, temperature_fields, strict=True)
    ]

    def report(power: float) -> bool:
        progress(f"sizing {skeleton.widths.size:,} segments of the {start} start, at about {power:.5g} W")
        return progress.is_stopped

    price = 0.0
    if objective.name in ("cost", "energy-cost") and (cost := device.cost):
        of_fingers = pastes_of(design, is_rear=False)[0].price
        per_mass = of_fingers / (cost - device.front_metal_cost)
        price = per_mass * (design.metal.density or 0) * thickness

    widths = None
    for attempt in range(_BUDGET_ROUNDS):
        sizing = Sizing(skeleton, lights, min_width, rules.min_gap or 0, max_area, report, price)
        with one_blas_thread():
            widths = sizing.run() if widths is None else sizing.refit(widths)
        lines = _as_polygons(skeleton, widths, min_width + 4 * _GRID)
        for widening in _CLOSINGS:
            grown = _as_design(device, lines, widening * (rules.min_gap or min_width / 2))
            grown = grown.replace({"defects": list(design.defects)} if design.defects else {})
            drawn = objective.meshes(grown).device
            if not has_narrower(drawn.layout, True, rules.min_gap):
                break
        # Lines overlap where they meet, and gaps are filled, so the search's area is not quite the drawing's.
        loads = {f"rules.{key}": load for key, load in rule_utilisation(drawn, min_width).items()}
        if (load := max(loads.values(), default=0)) <= 1:
            progress(f"solving the grid that grew from a {start}")
            return replace(objective.solve(f"free-form, from a {start}", grown), tuned=reached_rules(grown, loads))
        excess = drawn.coverage * drawn.area * (1 - 1 / load)
        max_area = (min(max_area, float(widths @ skeleton.lengths)) - _OVERSHOOT * excess) * (
            1 - _BUDGET_MARGIN * 2**attempt
        )
    raise SolveError(f"no grid within the metal budget grew from a {start}")


def _as_polygons(skeleton: Skeleton, widths: Floats, min_width: float) -> Polygons:
    """Return a trapezium for each segment. Where it continues into another, both ends take their mean width."""
    shown = np.flatnonzero(widths > 1.02 * skeleton.kept_widths)
    # A line on the outline is drawn twice as wide, because half of it lies outside the cell.
    width = np.maximum(widths, min_width)[shown] * (1 + skeleton.is_on_outline[shown])
    ends, sites = skeleton.ends[shown], skeleton.sites[::2, shown].T
    steps = np.diff(ends, axis=1)[:, 0] / skeleton.lengths[shown, None]
    at_ends, overhang = np.tile(width[:, None], 2), np.zeros((shown.size, 2))
    meeting: dict[int, list[tuple[int, int]]] = {}
    for place in np.ndindex(sites.shape):
        meeting.setdefault(int(sites[place]), []).append((place[0], place[1]))
    for members in meeting.values():
        for segment, end in members:
            others = [other for other, _ in members if other != segment]
            collinear = [other for other in others if abs(steps[other] @ steps[segment]) > 1 - 1e-7]
            if collinear and max(width[collinear[0]], width[segment]) < 3 * min(width[collinear[0]], width[segment]):
                at_ends[segment, end] = (width[segment] + width[collinear[0]]) / 2
            elif others and not collinear:
                overhang[segment, end] = min_width / 2
    ends = ends + (overhang * (-1, 1))[..., None] * steps[:, None]
    return tapered_lines(ends, at_ends)


def _as_design(device: Device, lines: Polygons, gap: float) -> Design:
    design, layout, bars = device.design, device.layout, bars_of(device.layout)
    # Morphological closing fills the gaps that are too narrow to print, as where lines converge.
    reach = 0.502 * gap
    kept = shapes_of(layout.conductors, "busbars")
    metal = shapely.union_all(shapely.buffer(joined(lines, kept), reach, join_style="mitre")).buffer(
        -reach, join_style="mitre"
    )
    pattern: dict[str, Any] = {
        "type": "shapes",
        "unit": "um",
        "shapes": as_shapes(polygons_of(metal.intersection(layout.cell).simplify(_GRID))),
    }
    pattern |= process_keys(device) | ({"busbar_shapes": as_shapes(bars)} if bars.size else {})
    keeps_pads = design.pads and (
        design.pads.type in ("shapes", "rows", "wires")
        or (design.pads.type == "busbars" and design.pattern.type != "file")
        or (design.pads.type == "edge-midpoints" and not bars.size and design.pattern.frame)
    )
    changes = {"pattern": pattern, "pads": design.pads if keeps_pads else pads_of(layout)}
    return with_stripes_by_margin(design).replace(changes)
