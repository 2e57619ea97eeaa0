"""The rear as the front's equal: its light, its metal, its rules and its mask."""

import json
import math

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsim
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from validation.studies.spice import export_design
from validation.wafers import NO_RESISTANCE, THERMAL_VOLTAGE, plain_wafer, wafer_case, wired_wafer

WIRE = {"diameter": "0.2 mm", "optical_width": "0.15 mm", "exits": 2}
ON_BUSBARS = {"type": "rows", "count": 2, "length": "0.5 mm", "width": "0.4 mm", "ribbon": WIRE}
SPOT = {"type": "gaussian", "sigma": "4 mm", "center": ["1 mm", "0 mm"]}
ONE_FACE = {
    "pattern": {"type": "h", "fingers": 3, "finger_width": "30 um", "optical_finger_width": "20 um"}
    | {"busbars": 1, "busbar_width": "0.1 mm", "busbar_contact": False, "edge_gap": "0.3 mm"},
    "pads": ON_BUSBARS,
    "metal": {"resistivity": "3 uohm cm", "thickness": "4 um", "contact_resistivity": "3 mohm cm2"},
    "sheet": "200 ohm/sq",
    "j0": "500 fA/cm2",
    "photocurrent": "40 mA/cm2",
    "light": {"suns": 1},
}
OTHER_FACE = {
    "pattern": {"type": "h", "fingers": 2, "finger_width": "60 um", "finger_line_resistance": "3 ohm/cm"},
    "pads": {"type": "wires", "count": 2, **WIRE},
    "metal": {"resistivity": "5 uohm cm", "thickness": "8 um", "contact_resistivity": "1 mohm cm2"},
    "sheet": "70 ohm/sq",
    "j0": "150 fA/cm2",
    "photocurrent": "33 mA/cm2",
    "light": {"power": "50 mW", "profile": SPOT},
}


def two_faced(front, rear):
    return plain_wafer(
        {
            "junction": {
                "photocurrent": front["photocurrent"],
                "rear_photocurrent": rear["photocurrent"],
                "diodes": [{"j0": "20 fA/cm2", "j0_metal": front["j0"], "j0_rear_metal": rear["j0"]}],
                "edges": [{"sides": ["left"], "j0": "10 nA/cm"}],
            },
            "emitter.sheet_resistance": front["sheet"],
            **{key: front[key] for key in ("metal", "pattern", "pads")},
            "rear": {"base_sheet_resistance": rear["sheet"], "solder_resistance": "0 ohm cm2", **rear["metal"]}
            | {key: rear[key] for key in ("pattern", "pads")},
            "light": {**front["light"], "rear": rear["light"]},
        }
    )


def lossless(front_fingers, rear_fingers, changes=None):
    """Return a bifacial cell without resistance. Its rear fingers are 50 um wide, and its rear busbar 400 um."""
    pattern = {"type": "h", "fingers": rear_fingers, "finger_width": "50 um", "busbars": 1, "busbar_width": "400 um"}
    rear = {"sheet_resistance": "0 ohm/sq", "base_sheet_resistance": "0 ohm/sq", "solder_resistance": "0 ohm cm2"}
    return plain_wafer(
        {
            **NO_RESISTANCE,
            "pattern.fingers": front_fingers,
            "junction.rear_photocurrent": "30 mA/cm2",
            "junction.diodes": [{"j0": "20 fA/cm2", "j0_metal": "500 fA/cm2", "j0_rear_metal": "200 fA/cm2"}],
            "rear": {**rear, "pattern": pattern},
            "light": {"suns": 1, "rear": {"suns": 0.5}},
        }
    ).replace(changes or {})


def test_a_cell_turned_over_with_its_lights_swapped_gives_the_same_power():
    upright, turned = (
        gridsim.simulate(two_faced(*faces), tolerance=2e-4)
        for faces in ((ONE_FACE, OTHER_FACE), (OTHER_FACE, ONE_FACE))
    )
    assert turned.p_mp == pytest.approx(upright.p_mp, rel=2e-4)
    assert (turned.i_sc, turned.v_oc) == pytest.approx((upright.i_sc, upright.v_oc), rel=1e-4)
    assert turned.bifaciality * upright.bifaciality == pytest.approx(1, rel=1e-3)
    assert (turned.coverage, turned.metal_volume) == pytest.approx((upright.rear_coverage, upright.rear_metal_volume))


@settings(max_examples=4)
@given(st.integers(1, 6), st.integers(1, 6))
def test_each_grid_shades_its_own_light_and_adds_its_own_j0(front_fingers, rear_fingers):
    result = gridsim.simulate(lossless(front_fingers, rear_fingers))
    front, rear = (1 - front_fingers * 0.03 / 6) * 0.98, (1 - rear_fingers * 0.05 / 6) * 0.96
    j_sc, j0 = 400 * front + 0.5 * 300 * rear, 1e-11 * (20 + 480 * (1 - front) + 180 * (1 - rear))
    assert (result.j_sc, result.rear_coverage) == pytest.approx((j_sc, 1 - rear), rel=1e-6)
    assert result.v_oc == pytest.approx(THERMAL_VOLTAGE * math.log1p(j_sc / j0), abs=1e-5)
    assert result.efficiency == pytest.approx(result.p_mp / (1500 * 60e-6))


def test_the_bifaciality_is_the_ratio_of_the_powers_under_one_sun_on_each_face():
    front, rear = (
        gridsim.simulate(wafer_case("bifacial", {"light": {"suns": suns, "rear": {"suns": 1 - suns}}}))
        for suns in (1, 0)
    )
    both = gridsim.simulate(wafer_case("bifacial"))
    assert [each.bifaciality for each in (front, rear, both)] == pytest.approx([rear.p_mp / front.p_mp] * 3, rel=1e-3)


def test_a_shadow_on_the_rear_takes_only_rear_light():
    shadow = {"unit": "mm", "shapes": [{"rectangle": [0, -5, 3, 5]}], "transmission": 0.2}
    result = gridsim.simulate(lossless(4, 2, {"light.rear.shadow": shadow}))
    assert result.j_sc == pytest.approx(400 * 0.98 * 0.98 + 0.6 * 150 * (1 - 0.1 / 6) * 0.96, rel=1e-5)


def test_missing_rear_metal_leaves_the_front_whole():
    missing = {"type": "missing-metal", "face": "rear", "unit": "mm", "shapes": [{"rectangle": [0, 3, 3, 5]}]}
    whole, damaged = (gridsim.simulate(lossless(4, 2, {"defects": defects})) for defects in ([], [missing]))
    assert damaged.coverage == pytest.approx(whole.coverage)
    assert damaged.i_sc - whole.i_sc == pytest.approx(150 * 2e-3 * 50e-6, rel=1e-3)


@pytest.mark.ngspice
@pytest.mark.parametrize("design", [wired_wafer(), two_faced(ONE_FACE, OTHER_FACE)], ids=["wires", "pads and wires"])
def test_both_faces_wires_and_edges_agree_with_ngspice(design):
    exported = export_design(design, 600)
    check = compare(exported, run_ngspice(exported.netlist(), 60))
    assert max(check.max_deviation, check.max_voltage_deviation) < 1e-5


def test_the_maps_show_the_rear_metal_where_it_is():
    maps = gridsim.simulate(wired_wafer()).maps()
    columns = maps.x[np.isfinite(maps.rear_voltage).any(axis=0)]
    # The control volumes at a finger's sides reach beyond it.
    assert np.abs(columns) == pytest.approx(1.5e-3, abs=0.1e-3)
    assert np.nansum(maps.current_density * maps.area) == pytest.approx(maps.current)


@pytest.mark.parametrize(
    ("rules", "violated"),
    [
        ({"min_width": "25 um", "rear": {"min_width": "45 um"}}, []),
        ({"rear": {"min_width": "60 um"}}, ["rules.rear.min_width"]),
        ({"rear": {"max_coverage": 0.016}}, ["rules.rear.max_coverage"]),
        ({"min_width": "40 um", "rear": {"max_coverage": 0.017}}, ["rules.min_width"]),
    ],
)
def test_the_preview_checks_each_face_against_its_own_rules(cli, tmp_path, rules, violated):
    (path := tmp_path / "cell.yaml").write_text(wired_wafer({"rules": rules}).to_yaml())
    outcome = cli("preview", path, "--json")
    report = json.loads(outcome.stdout)
    assert outcome.exit_code == len(report["violations"]) == len(violated)
    assert all(key in text for key, text in zip(violated, report["violations"], strict=True))
    assert (report["least_width"], report["rear_least_width"]) == pytest.approx((30e-6, 50e-6), rel=0.01)


def test_the_mask_holds_both_faces(cli, tmp_path):
    (path := tmp_path / "cell.yaml").write_text(wired_wafer().to_yaml())
    assert cli("export", path, "--out", tmp_path / "mask.dxf").exit_code == 0
    lines = ezdxf.readfile(tmp_path / "mask.dxf").modelspace().query("LWPOLYLINE")
    expected = {"OUTLINE": 60, "METAL": 3 * 0.3, "PADS": 3 * 0.03 * 0.2, "SELECTIVE": 3 * 1.2}
    expected |= {"REAR_METAL": 2 * 0.5, "REAR_PADS": 2 * 0.05 * 0.2}
    areas = dict.fromkeys(expected, 0.0)
    for line in lines:
        areas[line.dxf.layer] += shapely.Polygon(line.get_points("xy")).area
    assert {name: 60 * area / areas["OUTLINE"] for name, area in areas.items()} == pytest.approx(expected)


@pytest.mark.parametrize("suffix", ["gds", "svg"])
def test_every_format_takes_the_rears_busbars_and_a_selective_emitter(cli, tmp_path, suffix):
    design = wafer_case("bifacial", {"emitter.selective": {"sheet_resistance": "70 ohm/sq", "margin": "50 um"}})
    (path := tmp_path / "cell.yaml").write_text(design.to_yaml())
    assert cli("export", path, "--out", tmp_path / f"mask.{suffix}").exit_code == 0


def test_a_mask_read_back_on_both_faces_gives_the_same_power(cli, tmp_path):
    design = wafer_case("bifacial")
    (path := tmp_path / "cell.yaml").write_text(design.to_yaml())
    cli("export", path, "--out", mask := tmp_path / "mask.dxf")
    rear = {"type": "file", "file": mask, "layer": "REAR_METAL", "busbar_layer": "REAR_BUSBARS"}
    read = gridsim.simulate(design.replace({"pattern": {"type": "file", "file": mask}, "rear.pattern": rear}))
    drawn = gridsim.simulate(design)
    assert read.p_mp == pytest.approx(drawn.p_mp, rel=3e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rear.local_contacts": True}, r"light\.rear: with `rear.local_contacts` metal covers the rear"),
        ({"rear.pattern": None, "rear.pads": None, "rear.base_sheet_resistance": None}, "metal covers the rear"),
        ({"junction.rear_photocurrent": None}, r"light\.rear: no junction responds"),
        ({"rear": None, "light.rear": None}, r"j0_rear_metal: needs a `rear.pattern`"),
        ({"junction.diodes.0.j0": "800 fA/cm2"}, "j0_rear_metal: makes .* negative"),
        ({"rear.pattern.finger_line_resistance": "1 ohm/cm", "rear.thickness": None}, r"rear\.thickness"),
        ({"rear.pattern.edge_gap": "4 mm"}, r"rear\.pattern\.edge_gap: .* no room"),
        ({"rear.pads.count": 60}, r"rear\.pads\.count"),
        ({"light.rear.rear": {"suns": 1}}, r"light\.rear\.rear"),
    ],
)
def test_an_impossible_rear_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.simulate(wired_wafer(changes))
