"""A mirror line is used only where nothing at all breaks it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device


def comb(changes):
    return gridsim.load(templates()["comb"], changes)


def copies(design):
    return build_device(design).partition.symmetry.copies


def broken_at(*positions, **keys):
    return {"defects": [{"type": "break", "position": [f"{x} mm", f"{y} mm"], **keys} for x, y in positions]}


def test_one_broken_finger_loses_a_quarter_of_what_its_four_images_do():
    images = [(1, 2.8), (-1, 2.8), (1, -2.8), (-1, -2.8)]
    whole, two, *single = (
        gridsim.simulate(comb(broken_at(*positions)), tolerance=1e-4).p_mp
        for positions in ([], images[:2], images[:1], images[1:2])
    )
    # Breaks in distant fingers do not interact.
    assert [whole - each for each in single] == pytest.approx([(whole - two) / 2] * 2, rel=0.05)
    assert single[0] == pytest.approx(single[1], rel=2e-5)
    assert whole - single[0] > 5e-4 * whole


@given(st.floats(-3.3, 3.3), st.floats(0.1, 3), st.floats(-9, -4))
def test_a_break_of_any_length_ends_the_mirror_line_across_the_fingers(x, y, exponent):
    assert copies(comb(broken_at((x, y), length=f"{10**exponent} m"))) == 1


def test_mirrored_breaks_keep_their_mirror_line():
    assert copies(comb(broken_at((1, 2.8), (-1, 2.8)))) == 2


@pytest.mark.filterwarnings("ignore:.*reaches no pad")
@pytest.mark.parametrize("width", [1e-6, 1e-3])
def test_a_hairline_crack_cuts_a_finger_as_a_break_does(small, width):
    crack = {"type": "missing-metal", "unit": "mm", "shapes": [{"rectangle": [0.9, 1, 1.1, 1 + width]}]}
    whole, cracked, broken = (
        gridsim.simulate(small({"pattern.busbars": 1, **changes}), tolerance=2e-4).p_mp
        for changes in ({}, {"defects": [crack]}, broken_at((1, 1), length="1 um"))
    )
    assert whole - cracked == pytest.approx(whole - broken, rel=0.05)
    assert cracked < 0.99 * whole


def test_a_speck_beside_a_symmetric_region_ends_the_symmetry():
    shapes = [{"rectangle": [-3, -3, 3, 3]}, {"rectangle": [3.2, 1, 3.2001, 1.0001]}]
    region = {"type": "region", "of": "junction.diodes.0.j0", "factor": 1e9, "unit": "mm", "shapes": shapes}
    assert copies(comb({"defects": [region]})) == 1


def test_the_smallest_pixel_of_a_map_counts_as_much_as_the_largest(tmp_path):
    shunts = np.full((4, 4), 1e12)
    shunts[1:3, 1:3] = [[1, 100], [100, 100]]
    np.save(tmp_path / "shunts.npy", shunts)
    pixels = {"type": "map", "of": "junction.shunt", "file": tmp_path / "shunts.npy", "unit": "ohm cm2"}
    assert copies(comb({"defects": [pixels]})) == 1


def test_a_shunt_that_no_mesh_can_hold_is_refused():
    shunt = {"type": "shunt", "position": ["1 mm", "1 mm"], "resistance": "1 ohm", "size": "5 nm"}
    with pytest.raises(gridsim.DesignError, match=r"defects\.0: is narrower than"):
        gridsim.simulate(comb({"defects": [shunt]}))


TAILED = {"unit": "mm", "shapes": [{"rectangle": [0.5, 0.9, 0.8, 1.1]}, {"rectangle": [0.7, 1, 1.1, 1.000001]}]}


@pytest.mark.filterwarnings("ignore:.*reaches no pad")
def test_the_hairline_tail_of_a_scratch_cuts_a_finger(small):
    whole, cracked, broken = (
        gridsim.simulate(small({"pattern.busbars": 1, **changes}), tolerance=2e-4).p_mp
        for changes in ({}, {"defects": [{"type": "missing-metal", **TAILED}]}, broken_at((1, 1), length="1 um"))
    )
    assert whole - cracked == pytest.approx(whole - broken, rel=0.05)


def test_a_regions_hairline_tail_is_refused_and_a_sharp_corner_is_not():
    region = {"type": "region", "of": "metal.resistivity", "factor": 1e9}
    with pytest.raises(gridsim.DesignError, match="is narrower than"):
        copies(comb({"defects": [region | TAILED]}))
    spike = {"unit": "mm", "shapes": [{"polygon": [[0, 1], [2, 1], [0, 1.1]]}]}
    assert copies(comb({"defects": [region | spike]})) == 1
