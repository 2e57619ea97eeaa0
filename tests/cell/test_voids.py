import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import gridsim
from gridsim.simulation.device.device import build_device
from validation import heat, reference
from validation.xrays import xray

CELL_AREA = 19e-3 * 14e-3
SOME = {"type": "random", "count": 25, "fraction": 0.15, "seed": 3}


def voids_of(keys):
    return build_device(heat.loaded(keys)).voids.solder


def test_an_array_has_its_fraction_in_discs_at_the_middle_of_equal_tiles():
    voids = voids_of({"type": "array", "count": [2, 1], "fraction": "20 %"})
    assert voids.fraction == pytest.approx(0.2, rel=1e-12)
    assert voids.largest == pytest.approx(0.1 * CELL_AREA, rel=1e-12)
    assert sorted(shapely.get_x(shapely.centroid(voids.shapes))) == pytest.approx([-4.75e-3, 4.75e-3])


@given(st.integers(5, 80), st.floats(0.01, 0.3), st.floats(0, 0.4), st.integers(0, 1000))
def test_random_voids_lie_apart_and_fill_their_fraction(count, fraction, spread, seed):
    voids = voids_of({"type": "random", "count": count, "fraction": fraction, "spread": spread, "seed": seed})
    assert voids.fraction == pytest.approx(fraction, rel=1e-3)
    assert count - 1 <= voids.shapes.size <= count


def test_a_seed_gives_the_same_voids_and_another_seed_others():
    first, again, other = (voids_of({**SOME, "seed": seed}).union for seed in (3, 3, 4))
    assert first.equals_exact(again, 0)
    assert first.intersection(other).area < first.area / 2


def test_random_diameters_have_their_median_and_spread():
    voids = voids_of({"type": "random", "count": 1500, "diameter": "0.1 mm", "spread": 0.4})
    logarithms = np.log(2 * np.sqrt(voids.areas / math.pi) / 1e-4)
    assert (np.median(logarithms), logarithms.std()) == pytest.approx((0, 0.4), abs=0.04)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"type": "array", "count": [2, 2], "fraction": 0.7}, r"voids.fraction: .* at most 57.9 %"),
        ({"type": "random", "count": 100, "fraction": 0.7}, r"cannot fill 70 % .* found no room"),
        ({"type": "random", "count": 100, "fraction": 1}, "they jam near"),
        ({"type": "random", "count": 100}, "needs exactly two of"),
        ({"type": "random", "fraction": 0.2, "diameter": "1 um"}, "over the limit of 20,000"),
        ({"type": "array", "count": [10**6, 10**6], "fraction": 0.1}, "over the limit of 20,000"),
        ({"type": "shapes", "unit": "mm", "shapes": [{"circle": [0, 0, 20]}]}, "cover the whole joint"),
        ({"type": "file", "file": "missing.png"}, "missing.png: cannot be read"),
    ],
)
def test_voids_that_cannot_be_are_refused(keys, message):
    with pytest.raises(gridsim.DesignError, match=message):
        voids_of(keys)


@pytest.mark.parametrize(
    ("name", "truth", "options"),
    [
        ("clean.png", SOME, {}),
        ("noisy.png", SOME, {"noise": 0.05}),
        ("uneven.png", SOME, {"noise": 0.02, "uneven": 0.5}),
        ("dark voids.jpg", SOME, {"noise": 0.02, "uneven": 0.3, "contrast": -0.3}),
        ("deep.tif", SOME, {"noise": 0.005, "uneven": 0.4, "contrast": 0.06, "bits": 16}),
        ("large.png", {"type": "array", "count": [2, 2], "fraction": 0.35}, {"noise": 0.03, "uneven": 0.4}),
        ("one.png", {"type": "array", "count": [1, 1], "fraction": 0.3}, {"noise": 0.03, "uneven": 0.4}),
        ("few.png", {"type": "random", "count": 3, "fraction": 0.006}, {"noise": 0.03, "uneven": 0.4}),
    ],
)
def test_an_x_ray_gives_the_voids_that_it_shows(tmp_path, name, truth, options):
    truth = voids_of(truth)
    read = voids_of({"type": "file", "file": xray(tmp_path / name, truth.union, **options)})
    assert read.fraction == pytest.approx(truth.fraction, rel=0.03)
    assert read.largest == pytest.approx(truth.largest, rel=0.05)
    assert read.union.symmetric_difference(truth.union).area < 0.08 * truth.union.area


def test_the_threshold_and_the_shade_can_be_overridden(tmp_path):
    keys = {"type": "file", "file": xray(tmp_path / "x.png", voids_of(SOME).union)}
    assert "brighter than an automatic threshold of 0.67" in voids_of(keys).note
    assert voids_of({**keys, "shade": "dark"}).fraction == pytest.approx(0.85, abs=0.005)
    assert voids_of({**keys, "threshold": 0.74}).fraction < 0.14 < 0.16 < voids_of({**keys, "threshold": 0.61}).fraction


@pytest.mark.parametrize("options", [{}, {"noise": 0.05}, {"uneven": 0.5}, {"noise": 0.01, "uneven": 0.5}])
def test_an_image_without_voids_has_no_contrast(tmp_path, options):
    with pytest.raises(gridsim.DesignError, match=r"voids\.file: .*x\.png has no contrast"):
        voids_of({"type": "file", "file": xray(tmp_path / "x.png", shapely.Polygon(), **options)})


def test_an_image_of_another_aspect_needs_its_size(tmp_path):
    truth = voids_of(SOME)
    keys = {"type": "file", "file": xray(tmp_path / "x.png", truth.union, pixels=(300, 300))}
    with pytest.raises(gridsim.DesignError, match="300 x 300 pixels, another aspect ratio than the cell's 19 x 14 mm"):
        voids_of(keys)
    assert voids_of({**keys, "size": ["19 mm", "14 mm"]}).fraction == pytest.approx(0.15, rel=0.02)


def test_a_black_and_white_drawing_of_voids_keeps_its_place(tmp_path):
    pixels = np.zeros((140, 190), dtype=bool)
    pixels[:35, :95] = True
    Image.fromarray(pixels).save(tmp_path / "x.png")
    read = voids_of({"type": "file", "file": tmp_path / "x.png"})
    assert read.union.bounds == pytest.approx((-9.5e-3, 3.5e-3, 0, 7e-3), abs=1e-5)


def even_current(rear):
    """Solve a 10 x 10 mm cell that feeds 30 A/m2 into the rear everywhere."""
    design, _ = reference.single_diode({"light.suns": 0.1, "junction.shunt": None, "rear": rear})
    return gridsim.simulate(design, tolerance=2e-5)


@pytest.mark.parametrize("solder", [0, 1e-8])
def test_the_rear_metal_over_a_round_void_loses_what_poisson_gives(solder):
    """The loss is pi R J^2 r^4 / 8 over the disc, plus that of entering the solder over the transfer length."""
    from scipy.special import k0, k1

    radius, sheet, voids = 2e-3, 1.0, {"type": "shapes", "unit": "mm", "shapes": [{"circle": [0.7, -0.4, 2]}]}
    result = even_current({"sheet_resistance": "1 ohm/sq", "solder_resistance": f"{solder} ohm m2", "voids": voids})
    density, length = result.i_mp / 1e-4, math.sqrt(solder / sheet)
    current, expected = density * math.pi * radius**2, math.pi * sheet * density**2 * radius**4 / 8
    if solder:
        expected += current**2 * sheet * length / (2 * math.pi * radius) * k0(radius / length) / k1(radius / length)
        expected += solder * density * (result.i_mp + current)
    assert result.losses["rear"] == pytest.approx(expected, rel=0.02)


def test_the_current_crowds_at_the_rim_and_all_of_it_passes_the_solder():
    voids = {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [-2, -5, 2, 5]}]}
    maps = even_current({"sheet_resistance": "1 ohm/sq", "solder_resistance": "1e-7 ohm m2", "voids": voids}).maps()
    density = maps.solder_current_density
    assert (density * maps.area).sum() == pytest.approx(maps.current, rel=1e-5)
    assert not density[maps.voids > 1 - 1e-9].any()
    # Half the strip's current enters over one transfer length, on top of the even current.
    column, length = np.searchsorted(maps.x, 2.2e-3), math.sqrt(1e-7)
    crowding = 2e-3 / length * math.exp(-(maps.x[column] - 2e-3) / length)
    assert density[:, column] == pytest.approx(maps.current / 1e-4 * (1 + crowding), rel=0.02)


@pytest.mark.parametrize("is_backed", [False, True])
def test_a_rear_pattern_has_the_textbook_resistances(is_backed):
    pitch, width, sheet, contact = 1e-3, 1e-4, 50.0, 2e-8
    pattern = {"type": "comb", "fingers": 10, "finger_width": f"{width} m"}
    rear = {"sheet_resistance": "0 ohm/sq", "solder_resistance": "0 ohm m2", "contact_resistivity": f"{contact} ohm m2"}
    rear |= {"pattern": pattern, "local_contacts": is_backed, "base_sheet_resistance": f"{sheet} ohm/sq"}
    result = even_current(rear)
    density, gap, half = result.i_mp / 1e-4, pitch - width, width / (2 * math.sqrt(contact / sheet))
    in_base = 2e-6 + sheet * gap**3 / (12 * pitch)
    in_contact = contact / pitch * (gap**2 / width * half / math.tanh(half) + 2 * gap + width)
    total = result.losses["base"] + result.losses["rear"]
    assert total == pytest.approx(density**2 * 1e-4 * (in_base + in_contact), rel=5e-3)


def test_a_rear_grid_carries_its_current_to_its_pads():
    pattern = {"type": "comb", "fingers": 20, "finger_width": "20 um", "busbar_width": "10 um", "busbars": 1}
    rear = {"sheet_resistance": "0.01 ohm/sq", "pattern": pattern, "pads": {"type": "busbars"}}
    result = even_current({**rear, "base_sheet_resistance": "100 ohm/sq"})
    per_finger = 0.01 * 10e-3 / 20e-6 / 3
    assert result.losses["rear"] == pytest.approx(result.i_mp**2 * per_finger / 20, rel=0.04)


def test_an_ideal_rear_changes_nothing(solve):
    voids = {"type": "array", "count": [2, 2], "fraction": 0.2}
    rear = {"sheet_resistance": "0 ohm/sq", "solder_resistance": "0 ohm cm2", "voids": voids}
    assert solve({"rear": rear}).p_mp == pytest.approx(solve().p_mp, rel=2e-4)


@pytest.mark.parametrize("border", [0, 255])
def test_a_border_around_an_x_ray_gets_a_warning(tmp_path, border):
    pixels = np.array(Image.open(xray(tmp_path / "x.png", voids_of(SOME).union, noise=0.02)))
    Image.fromarray(np.pad(pixels, 6, constant_values=border)).save(tmp_path / "x.png")
    assert "surrounds the whole image" in voids_of({"type": "file", "file": tmp_path / "x.png"}).warnings[0]
