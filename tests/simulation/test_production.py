"""Joints, cracks, offsets and real screens."""

import json
import re

import numpy as np
import pytest
import shapely
import yaml

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.cell.metallisation.patterns.drawn import median_width
from validation.field import small_cell
from validation.wafers import NO_RESISTANCE

ROWS = {"type": "rows", "count": 3, "length": "0.5 mm"}
METHODS = ("mesh", "two-scales")
SELECTIVE = {"emitter.selective": {"sheet_resistance": "50 ohm/sq", "width": "80 um"}}
SILICON = {"base": {"doping_type": "p", "resistivity": "1 ohm cm", "thickness": "160 um", "lifetime": "1 ms"}}
SILICON["junction.diodes"] = [{"j0": "40 fA/cm2", "j0_metal": "200 fA/cm2"}]


def crack(*line, **keys):
    return {"defects": [{"type": "crack", "unit": "mm", "line": list(line), **keys}]}


def power(changes, **options):
    return gridsim.simulate(small_cell(changes), **options).p_mp


@pytest.mark.parametrize("method", METHODS)
def test_joints_on_ideal_metal_are_one_resistance_in_series(method):
    ideal = {"pads": ROWS, "metal.resistivity": "0 ohm cm"}
    joined = gridsim.simulate(small_cell(ideal | {"pads.joint_resistance": "0.6 ohm"}), method=method)
    assert joined.p_mp == pytest.approx(
        power(ideal | {"external.series_resistance": "0.1 ohm"}, method=method), rel=2e-4
    )
    assert joined.losses["joints"] == pytest.approx(0.1 * joined.i_mp**2, rel=1e-3)


def test_an_open_joint_is_a_pad_that_is_left_out():
    pads = [{"rectangle": [x - 0.25, y - 0.1, x + 0.25, y + 0.1]} for y in (-5, 5) for x in (-14 / 3, 0, 14 / 3)]
    opened = power({"pads": ROWS, "defects": [{"type": "open-joint", "position": ["4 mm", "4 mm"]}]}, tolerance=1e-4)
    assert opened == pytest.approx(
        power({"pads": {"type": "shapes", "unit": "mm", "shapes": pads[:-1]}}, tolerance=1e-4), rel=1e-4
    )
    assert opened < 0.9995 * power({"pads": ROWS})


@pytest.mark.filterwarnings("ignore:.*floating")
def test_an_isolated_fragment_loses_what_its_area_says():
    cut, rest = small_cell(crack([-8, 7], [8, 9])), 1 - 2.01 / 20
    open_area = (rest * 20 - 0.4) / (20 - 0.4)
    assert gridsim.simulate(cut).i_sc == pytest.approx(open_area * gridsim.simulate(small_cell()).i_sc, rel=1e-3)


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
@pytest.mark.parametrize("keys", [crack([-4.5, 0.8], [6.9, -1]), crack([-3.8, -1.1], [4.3, 3.6], j0="5 nA/cm")])
def test_a_crack_on_two_scales_gives_what_the_mesh_gives(keys):
    meshed, tiled = (gridsim.simulate(small_cell(keys), method=each) for each in METHODS)
    assert abs(tiled.p_mp / meshed.p_mp - 1) < tiled.p_mp_error < 5e-3
    assert tiled.i_sc == pytest.approx(meshed.i_sc, rel=5e-4)


def test_the_faces_of_a_crack_recombine_by_their_length():
    lumped = NO_RESISTANCE | {"junction.shunt": None, "junction.diodes": [{"j0": "1e-20 A/cm2"}]}
    result = gridsim.simulate(small_cell(lumped | crack([-2, 1], [2, -2], j0="1 nA/cm", n=1)), method="mesh")
    assert result.v_oc == pytest.approx(0.0256926 * np.log(result.i_sc / 1e-9), abs=3e-4)


def test_a_crack_outside_the_cell_is_refused():
    with pytest.raises(gridsim.DesignError, match=r"defects\.0\.line: the crack lies outside the cell"):
        power(crack([20, 0], [30, 0]))


def test_metal_that_misses_its_stripe_recombines_by_its_share_of_the_finger():
    off_stripe = [{"type": "off-stripe", "of": "junction.diodes.0.j0_metal", "value": "2000 fA/cm2"}]
    insulated = SILICON | SELECTIVE | {"pattern.busbar_contact": False, "emitter.selective.offset.0": "35 um"}
    blended, misaligned, plain = (
        gridsim.simulate(small_cell(insulated | each)).v_oc
        for each in ({"junction.diodes.0.j0_metal": "800 fA/cm2"}, {"defects": off_stripe}, {})
    )
    assert plain - misaligned == pytest.approx(plain - blended, rel=0.03)


def test_a_region_on_one_finger_of_a_wafer_acts_as_one_around_it():
    def v_oc(reach):
        shapes = [{"rectangle": [0.875 - reach, -10, 0.875 + reach, 10]}]
        region = {"type": "region", "of": "junction.diodes.0.j0_metal", "factor": 20, "unit": "mm", "shapes": shapes}
        keys = SILICON | {"pattern.busbar_contact": False, "defects": [region] * bool(reach)}
        return gridsim.simulate(small_cell(keys)).v_oc

    assert v_oc(0) - v_oc(0.02) == pytest.approx(v_oc(0) - v_oc(0.875), rel=0.05)


def test_a_misaligned_contact_on_two_scales_gives_what_the_mesh_gives():
    keys = SELECTIVE | {"metal.contact_resistivity": "2 mohm cm2", "emitter.selective.offset.0": "45 um"}
    keys["defects"] = [{"type": "off-stripe", "of": "metal.contact_resistivity", "factor": 20}]
    meshed, tiled = (gridsim.simulate(small_cell(keys), method=each, tolerance=3e-3) for each in METHODS)
    assert abs(tiled.p_mp / meshed.p_mp - 1) < tiled.p_mp_error
    assert tiled.p_mp < 0.995 * power(keys | {"emitter.selective.offset.0": "0 um"})


def test_an_offset_moves_all_of_the_rear_across_its_ribbons(small_wafer):
    usual, moved = (build_layout(small_wafer({"rear.offset": ["0.1 mm", each]})).rear for each in ("0 mm", "0.1 mm"))
    assert moved.pad_metal.centroid.y - usual.pad_metal.centroid.y == pytest.approx(1e-4)
    assert moved.wires[0].start - usual.wires[0].start == pytest.approx([0, 1e-4])


@pytest.mark.parametrize("suffix", ["dxf", "gds", "svg"])
def test_an_exported_wafer_that_is_read_back_as_advised_gives_its_own_power(suffix, small_wafer, cli, tmp_path):
    (path := tmp_path / "cell.yaml").write_text(small_wafer().to_yaml())
    (advice,) = json.loads(cli("export", path, "--out", tmp_path / f"m.{suffix}", "--json").stdout)["warnings"]
    changes = yaml.safe_load("\n".join(re.findall("`(.*?)`", advice)))
    marked = {"pads": {"type": "file", "ribbon": small_wafer().to_dict()["pads"]["ribbon"]}}
    designs = (gridsim.load(path, each) for each in ({}, changes, changes | marked))
    own, *read_back = (gridsim.simulate(each, method="two-scales", tolerance=3e-3).p_mp for each in designs)
    assert read_back == pytest.approx([own, own], rel=3e-5)


def test_wires_along_y_on_a_turned_pattern_give_the_same_power():
    def turned(along):
        lines = [[x - 0.015, -7, x + 0.015, 7] for x in (np.arange(8) - 3.5) * 1.75]
        shapes = [{"rectangle": own if along == "x" else [own[1], own[0], own[3], own[2]]} for own in lines]
        pattern = {"type": "shapes", "unit": "mm", "shapes": shapes, "optical_finger_width": "10 um"}
        pads = {"type": "wires", "count": 2, "diameter": "0.1 mm", "along": along}
        return gridsim.simulate(small_cell({"cell.size": ["14 mm", "14 mm"], "pattern": pattern, "pads": pads}))

    assert turned("y").p_mp == pytest.approx(turned("x").p_mp, rel=1e-4)
    assert turned("y").i_sc == pytest.approx(0.04 * 1.96 * (1 - 0.08 / 14) * (1 - 0.2 / 14), rel=3e-4)


def test_the_width_of_drawn_lines_is_that_of_most_of_their_length():
    lines = shapely.buffer(shapely.linestrings([[[n, 0], [n + 3, 10]] for n in range(9)]), 0.02, cap_style="flat")
    assert median_width(shapely.get_parts(shapely.union_all([*lines, shapely.box(0, 4, 12, 5)]))) == pytest.approx(0.04)


def test_a_crack_through_a_pad_adds_no_joint():
    keys = {"pads": ROWS | {"joint_resistance": "3 ohm"}}
    cracked = gridsim.simulate(small_cell(keys | crack([0, 4.5], [0, 5.5])), method="mesh")
    assert cracked.losses["joints"] == pytest.approx(0.5 * cracked.i_mp**2, rel=0.01)


def test_a_selective_emitter_is_exported_without_its_offset(cli, tmp_path):
    for number, offset in enumerate(({}, {"emitter.selective.offset.0": "30 um"})):
        (path := tmp_path / "cell.yaml").write_text(small_cell(SELECTIVE | offset).to_yaml())
        assert "emitter.selective.margin: 25 um" in cli("export", path, "--out", tmp_path / f"{number}.svg").stderr
    assert (tmp_path / "0.svg").read_text() == (tmp_path / "1.svg").read_text()
