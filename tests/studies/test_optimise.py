import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

import gridsim
from gridsim.cell.metallisation.build import build_layout
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.quantities import quantities
from gridsim.design.templates import templates
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from gridsim.simulation.preview import preview
from validation import reference

ALL_LAWS = {"junction.shunt": "20 ohm cm2", "junction.diodes.0.j0_metal": "2e-11 A/cm2", "cell.temperature": "50 degC"}
ALL_LAWS |= {"rear": {"sheet_resistance": "1 ohm/sq", "voids": {"type": "array", "count": [1, 1], "fraction": 0.3}}}
SMALL_PADS = {"cell.size": ["4 mm", "4 mm"], "pads": {"type": "edge-midpoints", "length": "50 um"}, "light.suns": 60}
SMALL_PADS |= {
    "pattern": {"type": "mesh", "fingers": 9, "finger_width": "15 um", "frame": "30 um"},
    "metal.thickness": "1 um",
}


@pytest.mark.parametrize("kind", ["one junction", "two fingers", "a stack"])
def test_gradients_match_finite_differences(small, kind):
    design = small(ALL_LAWS if kind == "one junction" else {"pattern.fingers": 2})
    if kind == "a stack":
        design = gridsim.load(templates()["multijunction"], {"pattern.fingers": 4, "light": {"suns": 5}})
    result = gridsim.simulate(design)
    found, mesh = result.sensitivities(), result._solved.family.mesher.mesh(2)

    def power(quantity, factor):
        device = build_device(design.replace({quantity.path: quantity.scalar.written(factor * quantity.value, 15)}))
        device = replace(device, follows_voids=result._solved.family.device.follows_voids)
        point = NetworkSolver(Meshed.of(device, mesh).network(), 1e-7).maximum_power(result.v_mp)
        return point.voltage * point.current

    given = [quantity for quantity in quantities(design).values() if quantity.value]
    assert {quantity.path for quantity in given} == set(found.gradient)
    for quantity in given:
        expected = (power(quantity, 1.0002) - power(quantity, 0.9998)) / 0.0004
        assert found.gradient[quantity.path] * quantity.value == pytest.approx(
            expected, rel=1e-4, abs=1e-9 * result.p_mp
        ), quantity.path


def test_the_map_of_gains_adds_up_to_the_gain_from_wider_fingers(solve):
    changes = {
        "light.suns": 100,
        "metal.contact_resistivity": "0 ohm cm2",
        "emitter.sheet_resistance": "5 ohm/sq",
        "pattern.fingers": 10,
    }
    found = solve({**changes, "pattern.finger_width": "4 um"}).sensitivities()
    along = found.metal_gain[:, np.argmin(np.abs(found.x - 0.2e-3))]
    narrow, wide = (solve({**changes, "pattern.finger_width": f"{width} um"}).p_mp for width in (3.9, 4.1))
    per_width = 10 * np.trapezoid(along[np.isfinite(along)], found.y[np.isfinite(along)])
    assert per_width == pytest.approx((wide - narrow) / 0.2e-6, rel=0.1)


def test_run_prints_and_draws_the_sensitivities(cli, design_file, tmp_path, draw_only):
    draw_only("sensitivities.png")
    outcome = cli("run", design_file(), "--sensitivities", "--json", "--out", tmp_path / "out")
    relative = json.loads(outcome.stdout)["sensitivities"]["relative"]
    assert relative["metal.thickness"] == pytest.approx(-relative["metal.resistivity"], rel=1e-5)
    assert (tmp_path / "out" / "sensitivities.png").exists()


@pytest.mark.usefixtures("blank_pictures")
def test_the_tuned_comb_is_the_best_of_a_dense_sweep(cli, tmp_path):
    design = reference.case(
        "comb-4mm", {"metal.thickness": "0.5 um", "pattern.fingers": 8, "pattern.finger_width": "5 um"}
    )
    (path := tmp_path / "cell.yaml").write_text(design.to_yaml())
    report = json.loads(cli("optimize", path, "--out", tmp_path / "out", "--json").stdout)
    best = gridsim.load(tmp_path / "out" / "best.yaml")
    dense = gridsim.sweep(
        design,
        {"pattern.fingers": range(52, 72, 4), "pattern.finger_width": ["5 um", "6 um"]},
        workers=1,
    )
    assert 52 < dense["pattern.fingers"][dense.p_mp.idxmax()] < 68
    assert gridsim.simulate(best).p_mp == report["p_mp"] >= dense.p_mp.max() * (1 - 1e-4)
    assert (best.pattern.finger_width >= 5e-6, best.pattern.busbar_width) == (True, design.pattern.busbar_width)


@pytest.mark.parametrize(
    ("rules", "vary", "fingers"),
    [
        ({"min_gap": "0.3 mm"}, {}, 13),
        ({"max_coverage": 0.2 / 4.2 + 10.5 * 7e-3 / 4.2}, {}, 10),
        ({}, {"pattern.fingers": [3, 9]}, 9),
    ],
)
def test_the_tuned_comb_stops_at_its_rules(rules, vary, fingers):
    optimum = gridsim.optimize(
        reference.case(
            "comb-4mm",
            {"pattern.pitch": "0.5 mm", "rules": rules, "optimize.vary": vary}
            if not vary
            else {"pattern.fingers": 5, "optimize.vary": vary},
        )
    )
    assert optimum.design.pattern.fingers == fingers
    assert preview(mesh_family(optimum.design)).violations == []


def test_thickness_is_tuned_up_to_the_aspect_ratio():
    changes = {"rules.max_aspect_ratio": 1, "optimize.vary": {"metal.thickness": ["1 um", "20 um"]}}
    assert gridsim.optimize(reference.case("comb-4mm", changes)).design.metal.thickness == pytest.approx(7e-6, rel=0.01)


def test_several_lights_give_their_weighted_optimum(small):
    lights = [{"weight": 3, "set": {"light.suns": 10}}, {"set": {"light.suns": 200}}]
    design = small({"optimize": {"lights": lights, "vary": {"pattern.fingers": None}}})
    table = gridsim.sweep(design, {"pattern.fingers": range(12, 17), "light.suns": [10, 200]}, workers=1)
    means = table.p_mp.to_numpy().reshape(-1, 2) @ (0.75, 0.25)
    assert 0 < means.argmax() < means.size - 1
    assert gridsim.optimize(design).p_mp == pytest.approx(means.max(), rel=1e-4)


def test_patterns_are_compared_on_the_same_frame_and_pads(cli, small, tmp_path):
    (path := tmp_path / "cell.yaml").write_text(small({**SMALL_PADS, "light.suns": 10}).to_yaml())
    options = "--pattern", "square", "--pattern", "fractal", "--workers", 1
    report = json.loads(cli("optimize", path, "--out", tmp_path / "out", "--json", *options).stdout)
    square = gridsim.load(tmp_path / "out" / "square.yaml")
    assert (square.pattern.frame, square.pads) == (30e-6, gridsim.load(path).pads)
    assert gridsim.simulate(square).p_mp == report["candidates"]["square"] <= report["p_mp"]


@pytest.mark.parametrize(
    ("start", "rules"),
    [("fan", {}), ("pattern", {"max_coverage": 0.08}), ("lattice", {"min_gap": "40 um"})],
)
@pytest.mark.usefixtures("blank_pictures")
def test_a_free_form_grid_beats_its_start_within_the_rules(small, tmp_path, start, rules):
    design = small({**SMALL_PADS, "rules": {"min_width": "15 um", **rules}})
    optimum = gridsim.optimize(design, free_form=[start])
    optimum.save(tmp_path)
    family = mesh_family(gridsim.load(tmp_path / "best.yaml"))
    device, given = family.device, build_layout(design)
    assert gridsim.simulate(device.design).p_mp == optimum.p_mp
    assert optimum.gain > 0.005
    assert (preview(family).violations, warnings_on(device)) == ([], ())
    assert device.layout.pad_metal.symmetric_difference(given.pad_metal).area < 1e-6 * given.pad_metal.area
    assert device.layout.metal.buffer(1e-9).covers(shapely.union_all(given.conductors[0].shapes))


@pytest.mark.usefixtures("blank_pictures")
def test_a_free_form_comb_keeps_its_busbars_and_finds_its_map(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.txt").write_text("1 2\n3 5\n")
    changes = {
        "light": {"suns": 100, "profile": {"type": "map", "file": "m.txt", "size": ["5 mm"] * 2}},
        "metal.thickness": "1 um",
    }
    optimum = gridsim.optimize(small(changes).from_dict(small(changes).to_dict()), free_form=["pattern"])
    optimum.save("out")
    assert optimum.gain > 0.005
    assert gridsim.simulate(gridsim.load("out/best.yaml")).p_mp == optimum.p_mp


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"light.suns": 0}, {}, "nothing to optimise"),
        ({"optimize.vary": {"pattern.type": None}}, {}, "optimize.vary.pattern.type: this is not a number"),
        ({"optimize.vary": {"metal.thickness": ["2 um", "1 um"]}}, {}, "the first limit is above the second"),
        ({"optimize.lights": [{"set": {"light.sun": 2}}]}, {}, "optimize.lights.0.set: light.sun: unknown key"),
        ({}, {"patterns": ["fractl"]}, 'did you mean "fractal"'),
        ({}, {"free_form": ["fan"]}, "needs a few small pads"),
    ],
)
def test_what_cannot_be_optimised_is_refused(small, changes, options, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.optimize(small(changes), **options)


def test_limits_hold_even_if_the_given_design_is_better(small):
    assert gridsim.optimize(small({"optimize.vary": {"pattern.fingers": [60, 62]}})).design.pattern.fingers == 60


def test_a_rule_that_no_tuned_value_can_mend_is_a_failure(small):
    with pytest.raises(gridsim.SolveError, match=r"rules\.min_width"):
        gridsim.optimize(small({"rules.min_width": "40 um", "optimize.vary": {"metal.thickness": None}}))


def test_compared_patterns_keep_the_pads_of_the_design(small):
    found = gridsim.optimize(small({"light.suns": 1}), patterns=["concentric"], tolerance=0.01, workers=1)
    assert build_layout(found.designs["concentric"]).pad_metal.area == pytest.approx(2 * 4e-3 * 100e-6)


def test_widening_a_poor_contact_is_shown_to_pay(solve):
    changes = {"metal.contact_resistivity": "3 mohm cm2", "pattern.finger_width": "10 um", "light.suns": 30}
    narrow, wide = solve(changes), solve({**changes, "pattern.finger_width": "10.2 um"})
    found = narrow.sensitivities()
    along_fingers = np.nanmean(found.metal_gain[np.abs(found.y) < 1.9e-3])
    assert along_fingers == pytest.approx((wide.p_mp - narrow.p_mp) / (6 * 4e-3 * 0.2e-6), rel=0.1)
