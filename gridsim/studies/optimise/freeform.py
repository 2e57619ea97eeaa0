"""A free-form grid: from a start, through the search, to an ordinary design."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.base.polygons import Polygons, joined, polygons_of
from gridsim.base.threads import one_blas_thread
from gridsim.cell.geometry.layout import shapes_of
from gridsim.cell.geometry.shapes import tapered_lines
from gridsim.cell.masks.rules import narrows
from gridsim.design.design import Design
from gridsim.errors import DesignError, SolveError
from gridsim.mesh.choice import symmetry_of
from gridsim.mesh.symmetry import Symmetry
from gridsim.simulation.device import Device
from gridsim.simulation.preview import budget_loads, finger_thickness
from gridsim.simulation.refinement import mount_temperature
from gridsim.studies.optimise.drawn import as_shapes, bars_of, pads_of
from gridsim.studies.optimise.objective import Objective, Solution
from gridsim.studies.optimise.rivals import best_pitch
from gridsim.studies.optimise.sizing import Sizing
from gridsim.studies.optimise.skeleton import Skeleton, make_skeleton
from gridsim.studies.optimise.starts import Lines, axes_of, start_lines
from gridsim.studies.optimise.wires import Wires

# Of the pitch that suits parallel fingers. A start is denser, since the search can only take lines away.
_DENSITY = {"pattern": 1.0, "lattice": 1.0, "fan": 0.9}
_STEP_IN_PITCHES = 2.0
_MOST_PITCHES = 110  # across the cell
_LINES_PER_PITCH = 1.7
# Filling one gap can leave another beside it, so wider ones are filled until none is left.
_CLOSINGS = (1.0, 1.2, 1.6)
_BUDGET_ROUNDS = 4
_GRID = 1e-9  # of the coordinates that are written


def grow(
    start: str, design: Design, floor: float, objective: Objective, progress: Callable[[str], None]
) -> Solution | None:
    """None if the design has no such start."""
    family, rules = (
        objective.family(
            design.replace({"defects": [d for d in design.defects if d.type not in ("break", "missing-metal")]})
        ),
        design.rules,
    )
    layout, size, thickness = family.device.layout, np.sqrt(family.device.area), finger_thickness(family.device.layout)
    floor = max(floor, thickness / (rules.max_aspect_ratio or np.inf))
    most_area = min((rules.max_coverage or np.inf) * family.device.area, (rules.max_metal_volume or np.inf) / thickness)
    fixed = shapely.union_all(shapes_of(layout.conductors, "busbars"))
    if (spare := most_area - fixed.intersection(layout.cell).area) <= 0:
        raise SolveError("the frame and the busbars alone take all of the metal budget")
    pitch = max(_DENSITY[start] * best_pitch(family.device, floor), size / _MOST_PITCHES)
    # The search takes away single segments, and cannot thin out a start that is far too dense for the budget.
    pitch = max(pitch, min(_LINES_PER_PITCH * floor * family.device.area / spare, size / 3))
    free, kept = start_lines(start, layout, pitch, floor), axes_of(bars_of(layout))
    if free is None or not free.widths.size:
        return None
    if kept is None:
        raise DesignError("a free-form grid keeps the busbars, so each must be a straight bar", ("pattern",))
    weights, families = zip(*((weight, objective.family(lit)) for weight, lit in objective.lit(design)), strict=True)
    symmetries = [symmetry_of(each.device.partition, each.device.fields) for each in families]
    symmetry = Symmetry(
        (all(s.mirrored[0] for s in symmetries), all(s.mirrored[1] for s in symmetries)),
        all(s.diagonal for s in symmetries),
    )
    skeleton = make_skeleton(
        layout,
        Lines(free.ends, np.maximum(free.widths, floor)),
        kept,
        design.pattern.frame or 0,
        _STEP_IN_PITCHES * pitch,
        symmetry,
    )
    temperature_field = [mount_temperature(each, objective.max_unknowns) for each in families]
    lights = [
        (w, Wires(skeleton, each.device, t, thickness))
        for w, each, t in zip(weights, families, temperature_field, strict=True)
    ]

    def report(power: float) -> None:
        progress(f"sizing {skeleton.widths.size:,} segments of a {start}: about {power:.5g} W")

    for _ in range(_BUDGET_ROUNDS):
        with one_blas_thread():
            widths = Sizing(skeleton, lights, floor, rules.min_gap or 0, most_area, report).run()
        lines = _drawn(skeleton, widths, floor + 4 * _GRID)
        for widening in _CLOSINGS:
            grown = _as_design(family.device, lines, thickness, widening * (rules.min_gap or floor / 2))
            grown = grown.replace({"defects": list(design.defects)} if design.defects else {})
            drawn = objective.family(grown)
            if not rules.min_gap or not narrows(drawn.device.layout, True, rules.min_gap).violations.size:
                break
        # Lines overlap where they meet, and gaps are filled, so the search's area is not quite the drawing's.
        load = max(budget_loads(drawn.device, rules, floor).values(), default=0)
        if load <= 1:
            progress(f"solving the grid that grew from a {start}")
            return objective.solve(f"free-form, from a {start}", grown)
        most_area = min(most_area, float(widths @ skeleton.lengths)) / load * 0.995
    raise SolveError(f"no grid within the metal budget grew from a {start}")


def _drawn(skeleton: Skeleton, widths: Floats, floor: float) -> Polygons:
    """A trapezium for each segment, as wide at each end as the mean of it and the one that runs on from there."""
    shown = np.flatnonzero(widths > 1.02 * skeleton.kept_widths)
    # A line on the outline is half of one twice as wide.
    width = np.maximum(widths, floor)[shown] * (1 + skeleton.is_on_outline[shown])
    ends, sites = skeleton.ends[shown], skeleton.sites[::2, shown].T
    steps = np.diff(ends, axis=1)[:, 0] / skeleton.lengths[shown, None]
    at_ends, overhang = np.tile(width[:, None], 2), np.zeros((shown.size, 2))
    meeting: dict[int, list[tuple[int, int]]] = {}
    for place in np.ndindex(sites.shape):
        meeting.setdefault(int(sites[place]), []).append((place[0], place[1]))
    for members in meeting.values():
        for segment, end in members:
            others = [other for other, _ in members if other != segment]
            onward = [other for other in others if abs(steps[other] @ steps[segment]) > 1 - 1e-7]
            if onward and max(width[onward[0]], width[segment]) < 3 * min(width[onward[0]], width[segment]):
                at_ends[segment, end] = (width[segment] + width[onward[0]]) / 2
            elif others and not onward:
                overhang[segment, end] = floor / 2
    ends = ends + (overhang * (-1, 1))[..., None] * steps[:, None]
    return tapered_lines(ends, at_ends)


def _as_design(device: Device, lines: Polygons, thickness: float, gap: float) -> Design:
    design, layout, bars = device.design, device.layout, bars_of(device.layout)
    # Closing fills the gaps that are too narrow to print, as where lines converge.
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
    pattern |= {"frame": design.pattern.frame} if design.pattern.frame else {}
    pattern |= {"busbar_shapes": as_shapes(bars)} if bars.size else {}
    pattern |= {"finger_thickness": f"{1e6 * thickness:.12g} um"} if thickness != design.metal.thickness else {}
    pattern |= {"busbar_thickness": design.pattern.busbar_thickness} if design.pattern.busbar_thickness else {}
    is_same = design.pads and (
        design.pads.type in ("shapes", "rows")
        or (design.pads.type == "busbars" and design.pattern.type != "file")
        or (design.pads.type == "edge-midpoints" and not bars.size and design.pattern.frame)
    )
    return design.replace({"pattern": pattern, "pads": design.pads if is_same else pads_of(layout)})
