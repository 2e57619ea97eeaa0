"""The two scales beside the mesh, which shares none of their discretisation."""

import json
import pickle

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import gridsim
from gridsim.base.limits import Options
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.templates import templates
from gridsim.mesh.tiles.screen import screens_of
from gridsim.simulation.adapt.family import family_of
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.ui.view.map_plots import PANELS
from gridsim.ui.view.panels import map_image
from validation.invariants.trial import differences
from validation.random_wafers import random_wafer
from validation.reference import REAL_CELLS, expected_results
from validation.wafers import wafer_case

SHUNT = {"type": "shunt", "position": ["1.3 mm", "2 mm"], "resistance": "500 ohm", "size": "50 um"}
BREAK = {"type": "break", "position": ["2.7 mm", "-3 mm"]}
PATCH = {"unit": "mm", "shapes": [{"circle": [2, 3, 3]}]}
FEATURES = {
    "plain": {},
    "defects": {"defects": [SHUNT, BREAK, BREAK | {"face": "rear"}]},
    "shadow": {"light.shadow": PATCH | {"transmission": 0.5}},
    "region": {"defects": [{"type": "region", "of": "junction.diodes.0.j0", "factor": 2, **PATCH}]},
    "selective": {"emitter.selective": {"sheet_resistance": "100 ohm/sq", "margin": "50 um"}},
    "external": {"external.series_resistance": "0.1 ohm"},
    "probed": {"pads.connection": "probed", "cell.chamfer": "0.4 mm"},
}


def by_both(design, **options):
    return tuple(gridsim.simulate(design, method=method, **options) for method in ("two-scales", "mesh"))


@pytest.fixture(scope="module")
def pair(small_wafer):
    return by_both(small_wafer(FEATURES["defects"]))


@pytest.mark.parametrize("feature", FEATURES)
def test_every_figure_is_that_of_the_mesh(small_wafer, feature):
    tiled, meshed = by_both(small_wafer(FEATURES[feature]))
    assert (tiled.method, meshed.method, tiled.converged) == ("two-scales", "mesh", True)
    assert tiled.unknowns < meshed.unknowns / 5
    assert tiled.p_mp == pytest.approx(meshed.p_mp, rel=4e-4)
    assert list(differences(meshed.to_dict(), tiled.to_dict())) == []


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
@pytest.mark.parametrize("seed", [10, 48])
def test_a_random_wafer_meets_the_mesh(seed, tmp_path):
    tiled, meshed = by_both(random_wafer(seed, tmp_path))
    assert tiled.p_mp == pytest.approx(meshed.p_mp, rel=5e-4)


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
def test_the_estimate_covers_a_round_wafer_however_short_its_tiles_are():
    data = {
        "cell": {"diameter": "25 mm"},
        "junction": {"photocurrent": "41 mA/cm2", "diodes": [{"j0": "50 fA/cm2"}]},
        "emitter": {"sheet_resistance": "120 ohm/sq"},
        "metal": {"resistivity": "4 uohm cm", "thickness": "10 um", "contact_resistivity": "1 mohm cm2"},
        "pattern": {"type": "h", "fingers": 12, "finger_width": "40 um", "busbars": 3, "busbar_width": "0.5 mm"},
        "pads": {"type": "rows", "count": 2, "length": "1 mm", "ribbon": {"diameter": "0.1 mm"}},
    }
    design = gridsim.Design.from_dict(data)
    tiled, meshed = gridsim.simulate(design, method="two-scales"), gridsim.simulate(design, tolerance=2e-4)
    assert tiled.p_mp == pytest.approx(meshed.p_mp, rel=tiled.p_mp_error)


def test_the_picture_of_the_open_area_leaves_out_each_wires_shadow():
    changes = {"cell.wafer": "G12", "pattern.busbars": 18, "rear.pattern.busbars": 18}
    maps = gridsim.simulate(wafer_case("topcon", changes)).maps()
    panel = next(each for each in PANELS if each.name == "current_density")
    rows = np.median(map_image(maps, panel, 400), axis=1)[10:-10]
    assert rows.min() > 0.99 * np.median(rows)


def test_a_sweep_checks_each_layout_and_each_rule(small_wafer):
    values = {"rules.min_width": ["15 um", "25 um"], "pattern.finger_width": ["20 um", "30 um"], "light.suns": [1, 2]}
    table = gridsim.sweep(small_wafer({"rules.rear": {"min_width": "5 um"}}), values, tolerance=0.01, workers=1)
    assert list(table["warnings"].fillna("").str.contains("rules.min_width")) == [False] * 4 + [True] * 2 + [False] * 2


def test_the_drop_between_two_fingers_costs_what_the_parabola_gives(small_wafer):
    ideal = {"metal.resistivity": "0 ohm cm", "metal.busbars": None, "metal.contact_resistivity": "0 ohm cm2"}
    plain = {"rear": None, "rules": None, "light.rear": None, "junction.diodes.0.j0_rear_metal": None}
    plain |= {"junction.rear_photocurrent": None, "junction.edges": [], "pattern.edge_gap": None}
    wires = {"pattern.busbar_width": None, "pattern.busbar_contact": None, "pattern.optical_finger_width": None}
    wires["pads"] = {"type": "wires", "count": 2, "diameter": "1 um", "resistivity": "0 ohm cm"}
    result = gridsim.simulate(small_wafer(ideal | plain | wires), method="two-scales")
    gap = 13e-3 / 12 - 20e-6
    open_area = 12 * gap * 23e-3
    assert result.losses["emitter"] == pytest.approx(result.i_mp**2 * 250 * gap**2 / (12 * open_area), rel=0.01)


def test_the_sensitivities_are_those_of_the_mesh(pair):
    tiled, meshed = (each.sensitivities().relative for each in pair)
    assert tiled == pytest.approx(meshed, rel=0.05, abs=2e-4)


def at_points(image, x, y):
    """Return the image's values at fixed points of the small wafer, of which the last lies beside the shunt."""
    points = np.vstack([np.random.default_rng(0).uniform([-11, -6], [11, 6], (2000, 2)), [2, 1.45]]) * 1e-3
    return RegularGridInterpolator((y, x), image)(points)


@pytest.mark.parametrize("name", ["emitter_voltage", "junction_voltage"])
def test_the_maps_show_the_drop_between_the_fingers_and_at_a_shunt_as_the_mesh_does(pair, name):
    maps = [each.maps(pair[1].v_mp) for each in pair]
    tiled, meshed = (at_points(getattr(each, name), each.x, each.y) for each in maps)
    assert np.nanstd(tiled - meshed) < 0.3 * np.nanstd(meshed)
    assert tiled[-1] - np.nanmean(tiled) == pytest.approx(meshed[-1] - np.nanmean(meshed), rel=0.2)


def test_a_result_keeps_its_method_when_it_is_stored(pair, tmp_path):
    tiled = pair[0]
    tiled.save(tmp_path / "result")
    for again in (gridsim.load_result(tmp_path / "result"), pickle.loads(pickle.dumps(tiled))):
        assert (again.method, again.p_mp) == ("two-scales", tiled.p_mp)
        assert again.maps().current == pytest.approx(tiled.i_mp, rel=1e-3)


def test_a_mask_that_is_turned_by_a_right_angle_gives_the_same_power(small_wafer):
    def drawn(turn):
        fingers = [[x - 0.02, -11, x + 0.02, 11] for x in np.linspace(-6, 6, 11).tolist()]
        bars = [[-6.02, y - 0.3, 6.02, y + 0.3] for y in (-5.5, 5.5)]
        metal, pads = ([{"rectangle": turn(box)} for box in boxes] for boxes in (fingers + bars, bars))
        changes = {"pattern": {"type": "shapes", "unit": "mm", "shapes": metal}, "metal.busbars": None}
        changes |= {"pads": {"type": "shapes", "unit": "mm", "shapes": pads}, "junction.edges": []}
        changes |= {"rear": None, "rules": None, "light.rear": None, "junction.diodes.0.j0_rear_metal": None}
        changes |= {"junction.rear_photocurrent": None, "cell.size": [f"{s} mm" for s in turn([13, 23, 0, 0])[:2]]}
        return small_wafer(changes)

    upright, meshed = by_both(drawn(list), tolerance=2e-3)
    turned = gridsim.simulate(drawn(lambda box: [box[1], box[0], box[3], box[2]]), method="two-scales", tolerance=2e-3)
    assert turned.p_mp == pytest.approx(upright.p_mp, rel=1e-6)
    assert upright.p_mp == pytest.approx(meshed.p_mp, rel=4e-4)


def strip(of, factor, rectangle):
    return {"type": "region", "of": of, "factor": factor, "unit": "mm", "shapes": [{"rectangle": rectangle}]}


WIDE_BAR = {"pattern.busbar_contact": True, "pattern.busbar_width": "0.5 mm"}
WHERE_SCALES_MIX = {
    "a poor contact under a bar": WIDE_BAR | {"metal.busbars.contact_resistivity": "1 ohm cm2"},
    "a step in the contact": {"defects": [strip("metal.contact_resistivity", 30, [-9, -4, 9, 4])]},
    "an ideal sheet": {"rear.base_sheet_resistance": "0 ohm/sq", "rear.contact_resistivity": "0 ohm cm2"},
    "a row of shunts": {"defects": [SHUNT | {"position": ["1.1 mm", f"{0.06 * step} mm"]} for step in range(6)]},
    "a pad that ends within two fingers": {"pads.count": 1, "pads.length": "0.99 mm"},
    "solder on part of a pad": {"defects": [strip("rear.solder_resistance", 1e8, [-9, -5.75, 9, -5.6])]},
}


@pytest.mark.parametrize("case", WHERE_SCALES_MIX)
def test_the_default_is_right_where_the_scales_do_not_separate(small_wafer, monkeypatch, case):
    monkeypatch.setattr("gridsim.simulation.device.method._LEAST_JOINTS", 1)
    design = small_wafer(WHERE_SCALES_MIX[case])
    found = refine(family_of(design, Options()), 1e-3)
    assert found.key_points.p_mp == pytest.approx(refine(mesh_family(design), 1e-3).key_points.p_mp, rel=1e-3)


@pytest.mark.parametrize(("bars", "is_contact"), [(2, False), (3, False), (3, True)])
def test_half_of_a_symmetric_wafer_gives_what_the_whole_does(small_wafer, monkeypatch, bars, is_contact):
    changes = {"pattern.busbars": bars, "rear.pattern.busbars": bars, "pattern.busbar_contact": is_contact}
    changes |= {"external.series_resistance": "0.1 ohm", "junction.edges.0.sides": ["top", "bottom"]}
    design = small_wafer(changes | {"rear.solder_resistance": "0.3 mohm cm2"})
    half = gridsim.simulate(design, method="two-scales", tolerance=0.01)
    monkeypatch.setattr("gridsim.simulation.adapt.tile_family.upper_half", lambda screens: None)
    whole = gridsim.simulate(design, method="two-scales", tolerance=0.01)
    assert half.unknowns < 0.65 * whole.unknowns
    assert (half.p_mp, half.i_sc, half.v_oc) == pytest.approx((whole.p_mp, whole.i_sc, whole.v_oc), rel=3e-5)
    assert half.p_mp_error == pytest.approx(whole.p_mp_error, rel=0.1)
    assert half.losses == pytest.approx(whole.losses, abs=5e-5 * whole.p_mp)
    assert half.maps().emitter_voltage == pytest.approx(whole.maps().emitter_voltage, abs=3e-4, nan_ok=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"defects": [BREAK]},
        {"junction.edges.0.sides": ["top"]},
        {"light.shadow": PATCH | {"transmission": 0.5}},
    ],
)
def test_a_wafer_whose_halves_differ_is_solved_whole(small_wafer, changes):
    assert family_of(small_wafer(changes), Options(method="two-scales")).tiled.copies == 1


@pytest.mark.parametrize("tip", [None, "14 um"])
def test_finger_ends_that_are_joined_along_a_chamfer_meet_the_mesh(small_wafer, tip):
    changes = {"pattern.join_finger_ends": True, "cell.chamfer": "1.8 mm", "pattern.finger_tip_width": tip}
    tiled, meshed = by_both(small_wafer(changes), tolerance=3e-3)
    assert tiled.p_mp == pytest.approx(meshed.p_mp, rel=1e-3)


def test_a_bar_stays_whole_where_a_pad_ends_on_a_tapered_finger(tmp_path):
    assert screens_of(build_layout(random_wafer(1027, tmp_path).replace({"defects": []}))).warnings == ()


def test_a_receiver_of_wafers_on_two_scales_has_the_power_of_its_cells(small_wafer):
    row = {"receiver": {"grid": {"columns": 2}, "strings": "rows"}}
    cell = small_wafer(WIDE_BAR | {"light.rear": None})
    one, both = (gridsim.simulate(each, method="two-scales", tolerance=0.01) for each in (cell, cell.replace(row)))
    assert both.p_mp == pytest.approx(2 * one.p_mp, rel=1e-4)
    assert pickle.loads(pickle.dumps(one)).maps().current == pytest.approx(one.i_mp, rel=2e-3)


def test_a_sweep_says_by_which_method_each_point_was_solved(small_wafer):
    table = gridsim.sweep(small_wafer(), {"light.suns": [0.8, 1]}, method="two-scales", workers=1)
    assert table.method.tolist() == ["two-scales"] * 2
    assert table.i_sc[1] / table.i_sc[0] == pytest.approx((42.6 + 3.55) / (0.8 * 42.6 + 3.55), rel=2e-3)


def test_a_production_wafer_takes_the_two_scales_and_a_small_cell_the_mesh(small_wafer):
    assert gridsim.simulate(gridsim.load(templates()["heterojunction"])).method == "two-scales"
    assert gridsim.simulate(small_wafer()).method == "mesh"


@pytest.mark.parametrize("name", ["wafer", "wafer-10shunts", "wafer-j0map", "wafer-rear-grid"])
def test_each_real_wafer_converges_on_two_scales(name):
    result = gridsim.simulate(gridsim.load(REAL_CELLS / f"{name}.yaml"), method="two-scales")
    expected = expected_results(REAL_CELLS)[name]
    assert result.converged
    assert result.p_mp == pytest.approx(expected["p_mp"], rel=result.p_mp_error + expected["p_mp_error"])


def test_the_mesh_takes_over_where_the_two_scales_miss_the_tolerance(small_wafer, monkeypatch):
    monkeypatch.setattr("gridsim.simulation.device.method._LEAST_JOINTS", 1)
    assert gridsim.simulate(small_wafer()).method == "two-scales"
    tight = gridsim.simulate(small_wafer(), tolerance=1e-4)
    assert (tight.method, tight.converged) == ("mesh", True)


@pytest.mark.parametrize(("template", "reason"), [("fractal", "fingers"), ("voids", "mount"), ("module", "module")])
def test_a_design_without_two_scales_is_refused_with_the_reason(template, reason):
    with pytest.raises(gridsim.DesignError, match=f"the two scales do not apply, because .*{reason}"):
        gridsim.simulate(gridsim.load(templates()[template]), method="two-scales")


def test_a_curve_in_the_dark_and_in_reverse_is_that_of_the_mesh(small_wafer):
    dark = {"light": {"suns": 0}, "curve": {"from": "-1 V", "to": "0.7 V", "points": 12}}

    tiled, meshed = by_both(small_wafer(dark), tolerance=0.01)
    assert tiled.current == pytest.approx(meshed.current, rel=5e-3)


@pytest.mark.parametrize("kind", ["el", "pl"])
def test_a_virtual_image_is_that_of_the_mesh(small_wafer, kind):
    design = small_wafer(FEATURES["defects"])
    images = [gridsim.measure(design, kind, method=method).arrays for method in ("two-scales", "mesh")]
    tiled, meshed = (at_points(each["image"][0], each["x"], each["y"]) for each in images)
    tiled, meshed = tiled / np.nanmean(tiled), meshed / np.nanmean(meshed)
    assert np.nanmean(np.abs(tiled - meshed)) < 0.03
    assert tiled[-1] == pytest.approx(meshed[-1], abs=0.15)


@pytest.mark.ngspice
def test_ngspice_solves_the_network_of_the_two_scales(small_wafer, cli, tmp_path):
    (tmp_path / "cell.yaml").write_text(small_wafer(FEATURES["defects"]).to_yaml(), encoding="utf-8")
    done = cli(
        "spice", tmp_path / "cell.yaml", "--method", "two-scales", "--check", "--json", "--out", tmp_path / "c.cir"
    )
    assert done.exit_code == 0, done.output
    assert json.loads(done.stdout)["max_deviation"] < 1e-5


@pytest.mark.filterwarnings("ignore:.*reaches no pad", "ignore:not converged on two scales")
@pytest.mark.parametrize("length", ["10 um", "50 um"])
def test_a_good_contact_bridges_a_break_only_from_tip_to_tip(length):
    design = gridsim.Design.from_dict(
        {
            "version": 1,
            "cell": {"size": ["11 mm", "11 mm"]},
            "junction": {"photocurrent": "35 mA/cm2", "diodes": [{"j0": "1e-13 A/cm2"}]},
            "emitter": {"sheet_resistance": "1.3 ohm/sq"},
            "metal": {"resistivity": "0.4 uohm cm", "thickness": "10 um", "contact_resistivity": "0 ohm cm2"},
            "pattern": {"type": "comb", "fingers": 3, "finger_width": "0.1 mm", "busbar_width": "0.3 mm", "busbars": 1},
            "pads": {"type": "busbars"},
            "light": {"suns": 8},
            "defects": [{"type": "break", "position": ["0 mm", "1 mm"], "length": length}],
        }
    )
    tiled = gridsim.simulate(design, method="two-scales")
    meshed = gridsim.simulate(design, method="mesh", tolerance=2e-4)
    assert abs(tiled.p_mp / meshed.p_mp - 1) < min(tiled.p_mp_error, 1e-3)
