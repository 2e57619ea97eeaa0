"""Shapely geometries stand wherever a design takes shapes."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.cell.geometry.shapes import draw_shapes
from gridsim.cell.metallisation.build import build_layout

SQUARE = shapely.box(-1, -1, 1, 1)
AS_DATA = [{"polygon": [[1, -1], [1, 1], [-1, 1], [-1, -1]]}]
PLACES = {
    "pattern": lambda shapes: {"type": "shapes", "unit": "mm", "shapes": shapes, "busbar_shapes": shapes},
    "pads": lambda shapes: {"type": "shapes", "unit": "mm", "shapes": shapes},
    "cell.outline": lambda shapes: {"unit": "mm", "shapes": shapes},
    "light.shadow": lambda shapes: {"unit": "mm", "shapes": shapes},
    "rear": lambda shapes: {"sheet_resistance": "1 ohm/sq", "voids": PLACES["pads"](shapes)},
    "defects": lambda shapes: [{"type": "missing-metal", "unit": "mm", "shapes": shapes}],
    "junction.edges": lambda shapes: [{"j0": "1 nA/cm", "within": {"unit": "mm", "shapes": shapes}}],
}


@pytest.mark.parametrize("path", PLACES)
def test_a_geometry_gives_the_design_of_its_coordinates_and_can_be_written(small, tmp_path, path):
    expected = small({path: PLACES[path](AS_DATA)})
    for shapes in (SQUARE, [SQUARE], np.array([SQUARE]), shapely.MultiPolygon([SQUARE]), [{"polygon": SQUARE}]):
        assert small({path: PLACES[path](shapes)}) == expected
    (tmp_path / "cell.yaml").write_text(small({path: PLACES[path](shapely.force_3d(SQUARE))}).to_yaml())
    assert gridsim.load(tmp_path / "cell.yaml") == expected


discs = st.builds(lambda x, y, r: shapely.Point(x, y).buffer(r / 7, 3), *[st.integers(-3, 3)] * 2, st.integers(2, 12))


@given(st.lists(discs, min_size=1, max_size=5), st.lists(discs, max_size=3))
def test_the_drawn_shapes_cover_just_the_geometry(small, added, removed):
    geometry = shapely.union_all(added).difference(shapely.union_all(removed)).union(shapely.box(9, 9, 10, 10))
    shadow = small({"light.shadow": {"unit": "mm", "shapes": geometry}}).light.shadow
    assert shapely.union_all(draw_shapes(shadow.shapes, 1.0, ())).symmetric_difference(geometry).area < 1e-12


def test_lines_take_a_width_and_mix_with_other_shapes(small):
    lines = shapely.MultiLineString([[(x, -1), (x, 1)] for x in (-1, 0, 1)])
    shapes = [{"line": lines, "width": 0.1}, {"rectangle": [-2, 1, 2, 1.5]}]
    design = small({"pattern": {"type": "shapes", "unit": "mm", "shapes": shapes}, "pads": PLACES["pads"](SQUARE)})
    assert build_layout(design).metal.area == pytest.approx((3 * 2 * 0.1 + 4 * 0.5) * 1e-6)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (SQUARE, "light.shadow: a geometry has no unit"),
        ({"shapes": SQUARE}, "light.shadow.unit: missing"),
        ([SQUARE, shapely.Point(0, 0)], "shapes.1: a Point has no area"),
        ([shapely.LineString([(0, 0), (1, 1)])], "shapes.0: a LineString has no area"),
        ([{"line": SQUARE.exterior}], "shapes.0.width: missing"),
        ([{"line": SQUARE, "width": 1}], "shapes.0.line: found a Polygon"),
        ([{"circle": SQUARE}], "shapes.0.circle: takes numbers"),
        ([shapely.Polygon()], "shapes.0: the Polygon is empty"),
        ([shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])], "shapes.0: the Polygon is not valid: Self-inter"),
        ([SQUARE | shapely.box(3, 3, 4, 4), {"circle": [0, 0]}], "shapes.1.circle: has too few values"),
    ],
)
def test_a_geometry_that_is_no_shape_is_refused_at_its_place(small, value, message):
    with pytest.raises(gridsim.DesignError, match=message):
        small({"light.shadow": {"unit": "mm", "shapes": value} if isinstance(value, list) else value})


def test_a_geometry_in_place_of_a_whole_pattern_is_refused(small):
    with pytest.raises(gridsim.DesignError, match="pattern: a geometry can stand only for `shapes`"):
        small({"pattern": SQUARE})
