"""Moving a whole beam, which never changes its power."""

import math

import numpy as np
import pytest

import gridsim
from gridsim.base.limits import MAX_SHAPES
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from gridsim.simulation.receiver.placement import place_cells
from gridsim.studies.merit import under_each_light

OFFSET = ["1.2 mm", "-0.4 mm"]
SPOT = {"type": "gaussian", "sigma": "0.9 mm"}


def share_on_cell(x, y, width=4e-3, height=4.2e-3, sigma=0.9e-3):
    def along(centre, side):
        return (math.erf((side / 2 - centre) / sigma / 2**0.5) + math.erf((side / 2 + centre) / sigma / 2**0.5)) / 2

    return along(x, width) * along(y, height)


def gaussian_as(kind, folder):
    x = np.linspace(-6e-3, 6e-3, 601)
    middles = (x[:-1] + x[1:]) / 2
    for name in ("spot_500nm.npy", "spot_900nm.npy"):
        np.save(folder / name, np.exp(-(middles[:, None] ** 2 + middles**2) / (2 * 0.9e-3**2)))
    placed = {"size": ["12 mm", "12 mm"]}
    on_map = {"type": "map", "file": str(folder / "spot_500nm.npy"), **placed}
    return {
        "gaussian": SPOT,
        "map": on_map,
        "turned map": {**on_map, "rotation": "20 deg", "flip": "x"},
        "cube": {"type": "cube", "files": str(folder / "spot_*nm.npy"), **placed},
        "bands": {
            "type": "bands",
            "bands": [{"wavelength": "500 nm", "profile": SPOT}, {"wavelength": "900 nm", "profile": on_map}],
        },
        "function": lambda x, y: np.exp(-(x**2 + y**2) / (2 * 0.9e-3**2)),
    }[kind]


@pytest.mark.parametrize("kind", ["gaussian", "map", "turned map", "cube", "bands", "function"])
@pytest.mark.parametrize("level", [{"power": "1 W"}, {"suns": 10}])
def test_an_offset_moves_a_beam_of_any_kind_and_never_brightens_it(small, tmp_path, kind, level):
    design = small({"cell.size": ["4 mm", "4.2 mm"], "light": {**level, "profile": gaussian_as(kind, tmp_path)}})
    centred, moved = build_device(design), build_device(design.replace({"light.offset": OFFSET}))
    kept = share_on_cell(1.2e-3, -0.4e-3) / share_on_cell(0, 0)
    assert moved.power_on_cell / centred.power_on_cell == pytest.approx(kept, rel=3e-4)
    assert not warnings_on(moved)


def test_suns_is_the_mean_of_a_beam_in_its_own_place(small):
    light = {"suns": 10, "profile": {**SPOT, "center": ["1 mm", "0 mm"]}}
    design = small({"cell.size": ["4 mm", "4.2 mm"], "light": light})
    assert build_device(design).suns == pytest.approx(10)
    assert not warnings_on(build_device(design))
    moved = build_device(design.replace({"light.offset": OFFSET}))
    assert moved.suns == pytest.approx(10 * share_on_cell(2.2e-3, -0.4e-3) / share_on_cell(1e-3, 0))
    assert moved.light.spill == pytest.approx(1 - share_on_cell(2.2e-3, -0.4e-3))


def test_the_rears_light_and_the_optimisers_lights_lose_what_spills(small):
    kept = share_on_cell(1.2e-3, -0.4e-3) / share_on_cell(0, 0)
    design = small({"cell.size": ["4 mm", "4.2 mm"], "junction.rear_photocurrent": "20 mA/cm2"})
    on_rear = design.replace({"light": {"suns": 0, "rear": {"suns": 2, "profile": SPOT, "offset": OFFSET}}})
    assert build_device(on_rear).suns == pytest.approx(2 * kept)
    lights = [{}, {"set": {"light.offset": OFFSET}}]
    tuned = design.replace({"light": {"suns": 2, "profile": SPOT}, "optimize.lights": lights})
    assert [build_device(lit).suns for _, lit in under_each_light(tuned)] == pytest.approx([2, 2 * kept])


@pytest.mark.parametrize("kind", ["gaussian", "map", "cube", "bands", "function"])
def test_each_cell_of_a_receiver_gets_its_part_of_the_moved_beam(small, tmp_path, kind):
    light = {"suns": 10, "profile": gaussian_as(kind, tmp_path), "offset": OFFSET}
    receiver = {"positions": [["-2.5 mm", "0 mm"], ["2.5 mm", "0 mm"]]}
    cells = place_cells(
        small({"cell.size": ["4 mm", "4.2 mm"], "light": light, "receiver": receiver}), MAX_SHAPES
    ).cells
    expected = [10 * share_on_cell(1.2e-3 - x, -0.4e-3) / share_on_cell(2.5e-3, 0) for x in (-2.5e-3, 2.5e-3)]
    assert [cell.mean_suns() for cell in cells] == pytest.approx(expected, rel=1e-3)


def test_a_beam_that_is_moved_off_the_cell_leaves_it_dark(small):
    light = {"suns": 10, "profile": {"type": "top-hat", "diameter": "1 mm"}, "offset": ["5 mm", "0 mm"]}
    device = build_device(small({"light": light}))
    assert device.power_on_cell == 0
    assert warnings_on(device) == ("the beam misses the cell, so the cell is dark",)


@pytest.mark.parametrize("x", [3, 30])
def test_an_offset_cannot_place_a_beam_that_is_given_in_suns(small, x):
    light = {"suns": 10, "profile": {**SPOT, "center": [f"{x} mm", "0 mm"]}, "offset": [f"-{x} mm", "0 mm"]}
    with pytest.raises(gridsim.DesignError, match=r"light\.offset: brings most of the light onto the cell"):
        build_device(small({"light": light}))


@pytest.mark.parametrize(
    "profile", [{"type": "top-hat", "diameter": "3 mm"}, {"type": "line", "width": "1 mm", "rotation": "30 deg"}]
)
def test_the_offset_adds_to_a_beams_own_centre_and_leaves_the_shadow(solve, profile):
    light = {"power": "0.1 W", "shadow": {"unit": "mm", "shapes": [{"rectangle": [0.5, -1, 1, 1]}]}}
    by_offset = solve({"light": {**light, "offset": OFFSET, "profile": {**profile, "center": ["-0.2 mm", "0.4 mm"]}}})
    by_centre = solve({"light": {**light, "profile": {**profile, "center": ["1 mm", "0 mm"]}}})
    assert by_offset.p_mp == pytest.approx(by_centre.p_mp, rel=2e-5)


def test_the_multijunction_template_shows_its_tracking_loss():
    design = gridsim.load(templates()["multijunction"], {"pattern.fingers": 16})
    centred, moved = (
        gridsim.simulate(design.replace({"light.offset": [x, "0 mm"]}), tolerance=0.01) for x in ("0 mm", "1.5 mm")
    )
    assert 1 - moved.p_mp / centred.p_mp == pytest.approx(0.14, abs=0.02)
