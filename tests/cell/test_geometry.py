"""Patterns and pads, against areas worked out by hand."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from validation.random_designs import practical_design

EVERYWHERE = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-9, -9, 9, 9]}]}
FINGERS = {"fingers": 4, "finger_width": "0.1 mm"}


@pytest.fixture
def on_10_by_8(small):
    return lambda pattern, pads=EVERYWHERE: small({"cell.size": ["10 mm", "8 mm"], "pattern": pattern, "pads": pads})


def shapes(*items):
    return {"type": "shapes", "unit": "mm", "shapes": list(items)}


def metal_of(design):
    layout = build_layout(design)
    drawn = shapely.union_all(np.concatenate([conductor.shapes for conductor in layout.conductors]))
    return drawn.intersection(shapely.union_all(layout.outline))


@pytest.mark.parametrize(
    ("pattern", "square_mm"),
    [
        ({"type": "comb", **FINGERS}, 3.2),
        ({"type": "comb", **FINGERS, "busbar_width": "0.5 mm"}, 10 + 0.4 * 7),
        ({"type": "comb", **FINGERS, "busbar_width": "0.5 mm", "busbars": 1}, 5 + 0.4 * 7.5),
        ({"type": "comb", "pitch": "2.4 mm", "finger_width": "0.1 mm"}, 3.2),
        ({"type": "comb", "coverage": "4 %", "finger_width": "0.1 mm"}, 3.2),
        ({"type": "comb", **FINGERS, "fingers": 0, "frame": "1 mm"}, 80 - 8 * 6),
        ({"type": "h", **FINGERS, "busbar_width": "0.5 mm", "busbars": 3}, 15 + 0.4 * 6.5),
        ({"type": "mesh", **FINGERS}, 80 - 9.6 * 7.6),
        ({"type": "mesh", "coverage": 0.088, "finger_width": "0.1 mm"}, 80 - 9.6 * 7.6),
        ({"type": "square", **FINGERS}, 4 * 0.1 * (10 + 8)),
        ({"type": "square", "coverage": 0.09, "finger_width": "0.1 mm"}, 7.2),
        ({"type": "concentric", **FINGERS, "busbar_width": "0.2 mm"}, 7.2 + (3.6 - 0.04) - 16 * 0.02),
        ({"type": "fractal", "widths": ["0.4 mm", "0.1 mm"], "frame": "0.5 mm"}, 80 - 8.4 * 6.4),
        (shapes({"line": [[0, 0], [2, 0], [2, 3]], "width": 0.2}), 1.0),
        (shapes({"line": [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]], "width": 0.2}), 1.6),
        (shapes({"polygon": [[0, 0], [0, 2], [1, 2], [1, 1], [3, 1], [3, 0]]}, {"rectangle": [4, 1, 2, 0]}), 5),
    ],
)
def test_coverage_is_the_drawn_area(on_10_by_8, pattern, square_mm):
    assert build_device(on_10_by_8(pattern)).coverage == pytest.approx(square_mm / 80, rel=1e-9)


@pytest.mark.parametrize(
    ("pattern", "on_metal", "open_points"),
    [
        ({"type": "comb", **FINGERS, "busbar_width": "0.5 mm", "busbars": 1}, [(-3.75, -3.9), (0, 3.9)], [(0, -3.9)]),
        ({"type": "h", **FINGERS, "busbar_width": "0.5 mm"}, [(0, 2), (0, -2)], [(0, 0), (0, 3.9)]),
        ({"type": "square", "fingers": 1, "finger_width": "0.1 mm"}, [(2.5, 3.9), (4.9, -2)], [(2.5, 1), (1, 2)]),
        ({"type": "fractal", "widths": ["1 mm", "0.1 mm"], "frame": "1 mm"}, [(2.25, 1), (1, 1.75)], [(2.5, 1)]),
    ],
)
def test_lines_lie_where_the_manual_says(on_10_by_8, pattern, on_metal, open_points):
    metal = metal_of(on_10_by_8(pattern))
    assert shapely.contains_xy(metal, np.array(on_metal) * 1e-3).all()
    assert not shapely.contains_xy(metal, np.array(open_points) * 1e-3).any()


@pytest.mark.parametrize(
    ("bars", "square_mm"),
    [
        ({"frame": "0.2 mm"}, 4 * 0.2),
        ({"busbar_width": "0.5 mm"}, 2 * 0.5),
        ({"busbar_width": "0.5 mm", "busbars": 1, "frame": "0.2 mm"}, 0.5 + 3 * 0.2),
    ],
)
def test_midpoint_pads_span_each_bar(on_10_by_8, bars, square_mm):
    design = on_10_by_8({"type": "comb", **FINGERS, **bars}, {"type": "edge-midpoints", "length": "1 mm"})
    assert shapely.area(build_layout(design).pads).sum() == pytest.approx(square_mm * 1e-6)


@pytest.mark.parametrize(
    ("pattern", "cubic_mm"),
    [
        ({"type": "comb", **FINGERS, "busbar_width": "0.5 mm", "busbar_thickness": "10 um"}, 0.1 + 2.8 * 0.004),
        ({"type": "comb", **FINGERS, "busbar_width": "0.5 mm", "finger_thickness": "10 um"}, 0.04 + 2.8 * 0.01),
        ({"type": "fractal", "widths": ["1 mm", "0.1 mm"], "thicknesses": ["2 um", "1 um"]}, 0.034 + 3.16e-3),
    ],
)
def test_metal_volume_counts_each_thickness(on_10_by_8, pattern, cubic_mm):
    assert build_device(on_10_by_8(pattern)).metal_volume == pytest.approx(cubic_mm * 1e-9, rel=1e-9, abs=0)


@given(st.integers(0, 10_000), st.integers(0, 2))
def test_a_mesh_keeps_the_areas_that_shapely_finds(seed, level):
    design = practical_design(seed, most_lines=8)
    mesh = mesh_family(design).mesher.mesh(level)
    areas = mesh.areas.sum(axis=0)
    assert areas.sum() == pytest.approx(np.prod(design.cell.size), rel=1e-9, abs=0)
    assert areas[mesh.front.covered].sum() == pytest.approx(metal_of(design).area, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({"type": "fractal", "widths": ["1 nm"] * 20}, "pattern.widths: needs 2,097,150 shapes"),
        ({"type": "fractal", "widths": ["1 nm"] * 13}, "over the limit of 3,000,000"),
        ({"type": "fractal", "widths": ["2 mm", "3 mm"]}, "pattern.widths.1: the lines overlap"),
        ({"type": "fractal", "widths": ["2 mm"], "thicknesses": []}, "has 0 values for the 1"),
        (shapes({"rectangle": [0, 0, 0, 1]}), "shapes.0.rectangle: the rectangle has no area"),
        (shapes({"line": [[0, 0], [1, 0]]}), "a line needs a width"),
        (
            shapes({"polygon": [[0, 0], [2, 0], [2, 1], [1, 1], [1, -1], [0, -1]]}),
            r"not a simple polygon: Self-intersection\[1 0\]",
        ),
    ],
)
def test_a_layout_that_cannot_be_solved_is_refused(on_10_by_8, pattern, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.simulate(on_10_by_8(pattern))


def test_the_limits_can_be_set(solve):
    with pytest.raises(gridsim.DesignError, match="over the limit of 5;"):
        solve(max_shapes=5)
    with pytest.raises(gridsim.DesignError, match="over the limit of 100;"):
        solve(max_unknowns=100)


def test_a_pad_that_only_touches_the_metal_is_no_pad(on_10_by_8):
    with pytest.raises(gridsim.DesignError, match="no pad on any metal"):
        build_device(on_10_by_8(shapes({"rectangle": [0, 0, 1, 1]}), shapes({"rectangle": [1, 0, 2, 1]})))


def test_shapes_that_miss_are_warned_of(on_10_by_8):
    drawing = shapes({"rectangle": [0, 0, 1, 1]}, {"rectangle": [7, 7, 8, 8]})
    pads = shapes({"rectangle": [0, 0, 1, 1]}, {"rectangle": [2, 2, 3, 3]})
    outside, unused = warnings_on(build_device(on_10_by_8(drawing, pads)))
    assert "outside the cell" in outside
    assert "pads.shapes.1" in unused
