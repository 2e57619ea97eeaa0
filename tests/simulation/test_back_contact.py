"""Interdigitated back contacts, and vias through the wafer."""

from unittest import mock

import numpy as np
import pytest
import shapely

import gridsim
from gridsim.cell.metallisation.export import mask_layers
from gridsim.design.templates import templates
from gridsim.simulation.api import geometry_of
from gridsim.simulation.device.device import build_device
from gridsim.simulation.preview import rule_violations
from validation.carriers import carrier_case, emitter_wrap_through, small_back_contact
from validation.wafers import plain_wafer

IDEAL_METAL = {"metal.resistivity": "0 ohm cm", "pads": {"type": "busbars"}}
OWN_DOPING = {"back_contact.busbars.insulated": False, "pads": {"type": "busbars"}}


@pytest.fixture(scope="module")
def result():
    return gridsim.simulate(small_back_contact())


def test_each_polarity_has_its_resistance_and_its_metal(result):
    fingers, length, section = {"p": 4, "n": 3}, 8e-3, 35e-6 * 7e-6
    for polarity, count in fingers.items():
        bar_and_pad = (3.55e-3 * 100e-6 + 0.8e-3 * 0.5e-3) * 7e-6
        assert result.polarity_metal_masses[polarity] == pytest.approx(
            8500 * (count * length * section + bar_and_pad), rel=0.02
        )
    assert result.metal_mass == pytest.approx(sum(result.polarity_metal_masses.values()))
    assert (result.coverage, result.losses["shading"]) == pytest.approx((0, 0), abs=1e-12)
    in_wafer = (result.losses["base"] - result.rear_losses["sheet"]) / result.i_mp**2
    assert sum(result.polarity_resistances.values()) + in_wafer == pytest.approx(result.resistance_series)


def test_the_two_scales_give_what_the_mesh_gives(result):
    tiled = gridsim.simulate(small_back_contact(), method="two-scales")
    assert tiled.p_mp == pytest.approx(result.p_mp, rel=5e-4)


def test_a_result_keeps_its_polarities_in_a_folder(result, tmp_path):
    result.save(tmp_path)
    assert gridsim.load_result(tmp_path).to_dict() == result.to_dict()
    assert "n fingers" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_lbic_map_shows_the_stripes_and_has_the_fingers_electrical_shading():
    design = carrier_case("back-contact-diffused")
    arrays = gridsim.measure(design, "lbic").arrays
    line = arrays["image"][0, 0]
    shading = gridsim.simulate(design).electrical_shading
    assert line.max() - np.average(line, weights=arrays["area"][0]) == pytest.approx(shading["finger"], rel=0.03)
    assert 1 > line[0] == pytest.approx(line.max())  # The left edge is the middle of an emitter stripe.
    assert shading["finger"] > 0.02 > shading["busbar"] == shading["pad"] == 0


def test_the_leak_and_the_breakdown_grow_with_the_length_of_the_borders():
    gap = {"leakage": "1e5 ohm cm", "breakdown": {"voltage": "4 V", "current": "2 mA/cm"}}
    design = carrier_case("back-contact", {"back_contact.gap": gap, "light.suns": 0})
    ideal = {"base.doping": "1e17 cm-3", "curve": {"from": "-4 V", "to": "0 V"}}
    ideal |= {f"back_contact.{name}.contact_resistivity": "0 ohm cm2" for name in "pn"}
    ideal |= dict.fromkeys(("base.electron_mobility", "base.hole_mobility"), "1e5 cm2/V/s")
    borders = 2 * 0.05  # cm
    current = gridsim.simulate(design.replace(ideal)).current[0]
    assert current == pytest.approx(borders * (4 / 1e5 + 2e-3), rel=0.003)


def test_the_masks_keep_the_polarities_apart():
    for changes in ({}, OWN_DOPING | {"pads": {"type": "rows", "count": 1, "length": "0.83 mm", "width": "0.6 mm"}}):
        design = small_back_contact(changes)
        layers = {name: shapely.union_all(each) for name, each in mask_layers(design, 10**5)[0].items()}
        crossings = layers["P_METAL"] & layers["N_METAL"]
        assert (crossings.area > 0) == ("INSULATION" in layers) == (not changes)
        assert (crossings - layers.get("INSULATION", shapely.Polygon())).area == 0
        assert (layers["P_DOPING"] & layers["N_DOPING"]).area == 0
        for name in "PN":
            contacts = layers[f"{name}_CONTACTS"]
            assert (contacts - (layers[f"{name}_DOPING"] & layers[f"{name}_METAL"])).area < 1e-9 * contacts.area
        assert not rule_violations(build_device(design))


def test_an_outer_busbar_on_its_own_doping_follows_a_chamfer_and_collects_each_finger():
    changes = OWN_DOPING | {"back_contact.busbars.count": 1}
    layers = mask_layers(gridsim.load(templates()["back-contact"], changes), 10**5)[0]
    p, n = (shapely.union_all(layers[f"{name}_METAL"]) for name in "PN")
    assert (p.geom_type, n.geom_type) == ("Polygon", "Polygon")
    assert p.distance(n) == pytest.approx(100e-6, rel=0.01)
    with pytest.raises(gridsim.DesignError, match=r"count: .*follows the outline.*shorts the cell"):
        build_device(gridsim.load(templates()["back-contact"], changes | {"back_contact.busbars.count": 20}))


def test_close_pads_on_their_own_doping_shade_as_one_long_pad_does():
    def shading(count, length):
        pads = {"type": "rows", "count": count, "length": length, "width": "0.8 mm"}
        design = small_back_contact(OWN_DOPING | {"cell": {"size": ["6 mm", "4 mm"]}, "pads": pads})
        carriers = build_device(design).carriers
        first = carriers.usual.fits[0]
        place = carriers.usual.place
        of_n = (each for each in place.geometry.interruptions if each.cause == "pad" and each.places[0, 1] > 0)
        own = (place._feature(each, first) for each in of_n)
        return -sum(each.unseen(first.points, first.calibration).currents[0] for each in own) / first.points.scale

    assert shading(10, "0.5 mm") == pytest.approx(shading(1, "5.3 mm"), rel=0.6)  # the doubt of a pad


def test_the_optimiser_narrows_the_stripes_and_keeps_their_gaps():
    limits = {f"back_contact.{name}.width": ["60 um", "900 um"] for name in "pn"}
    wide = {"cell.size": ["40 mm", "8 mm"], "optimize.vary": limits}
    best = gridsim.optimize(small_back_contact(IDEAL_METAL | wide), workers=1, method="two-scales")
    keys = best.design.back_contact
    assert keys.pitch - keys.p.width - keys.n.width == pytest.approx(150e-6)
    assert best.gain > 0.002
    assert keys.pitch < 0.9e-3
    pitches = (40e-3 - 2 * keys.edge_gap - keys.p.width) / keys.pitch
    assert pitches % 1 < 0.02


def test_a_note_gives_the_pitch_that_leaves_nothing_over_at_the_rim():
    def notes(pitch, width):
        stripes = {"back_contact.pitch": f"{pitch} um", "back_contact.p.width": f"{width} um"}
        return build_device(small_back_contact({"cell.size": ["11.05 mm", "8 mm"], **stripes})).layout.notes

    # Ten pitches and one stripe leave 0.5 mm, and eleven p stripes share that.
    (note,) = notes(1000, 550)
    assert note.startswith("10 pitches leave the stripes at the rim 800 um wide")
    assert "45.4 um wider" in note
    assert notes(1045.4, 595.4) == ()


@pytest.mark.parametrize("method", ["mesh", "two-scales"])
def test_more_metal_on_a_dark_rear_only_gains(method):
    with mock.patch("gridsim.simulation.results.sensitivities.quantities", return_value={}):
        gain = gridsim.simulate(small_back_contact(), method=method).sensitivities().metal_gain
    assert np.nanmean(gain) > 0
    assert np.nanmin(gain) > -0.05 * np.nanmax(gain)


def test_the_wafers_type_is_part_of_the_geometry():
    assert geometry_of(small_back_contact()) != geometry_of(small_back_contact({"base.doping_type": "p"}))


def test_two_cells_in_a_string_have_twice_the_power(result):
    receiver = {"grid": {"columns": 2, "rows": 1, "gap": "0.3 mm"}, "strings": [[0, 1]]}
    assert gridsim.simulate(small_back_contact({"receiver": receiver})).p_mp == pytest.approx(2 * result.p_mp, rel=1e-3)


def test_vias_let_a_front_emitter_collect_what_cannot_reach_the_rear():
    wrapped = emitter_wrap_through(50, 40, 100).replace({"base.lifetime": "5 us", "junction.generation": "front"})
    assert gridsim.simulate(wrapped).j_sc == pytest.approx(400, rel=2e-3)
    assert gridsim.simulate(wrapped.replace({"back_contact.vias": None})).j_sc < 100


@pytest.mark.parametrize("method", ["mesh", "two-scales"])
@pytest.mark.parametrize("count", [1, 2])
def test_equal_vias_are_a_resistance_in_series(method, count):
    pads = {"type": "rows", "count": count, "length": "0.5 mm", "width": "0.4 mm"}
    wrapped = gridsim.simulate(plain_wafer({"pads": pads | {"via_resistance": f"{count} ohm"}}), method=method)
    in_series = gridsim.simulate(plain_wafer({"pads": pads, "external.series_resistance": "1 ohm"}), method=method)
    assert wrapped.p_mp == pytest.approx(in_series.p_mp, rel=2e-5)
    assert wrapped.losses["vias"] == pytest.approx(wrapped.i_mp**2, rel=2e-3)
    assert wrapped.resistance_costs["vias"] == pytest.approx(in_series.resistance_costs["external"], rel=0.01)
    gradient = wrapped.sensitivities().gradient["pads.via_resistance"]
    assert gradient == pytest.approx(-(wrapped.i_mp**2) / count, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"back_contact.p.width": "800 um"}, r"pitch: is less than the 1100 um"),
        ({"back_contact.p.finger_width": "970 um"}, r"p\.finger_width: .*shorts the cell"),
        ({"back_contact.busbars.count": 6}, r"busbars\.count: .*short the cell"),
        (OWN_DOPING | {"back_contact.busbars.clearance": "0 um"}, r"clearance: .*shorts the cell"),
        ({"pads": {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [0, -3, 1, 3]}]}}, "shorts the cell"),
        ({"pads": {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [0, -3, 1, 0]}]}}, "n busbar .* no pad"),
        ({"back_contact.busbars": None}, "neither polarity has a pad"),
        ({"back_contact.pitch": "9 mm"}, "no room for both polarities"),
        ({"prices": {"rear_metal": "900 /kg", "cell": 1}}, "prices both combs"),
        ({"pattern.fingers": 3}, "pattern"),
        ({"base.doping_type": None, "base.lifetime": None}, "needs a silicon wafer"),
        ({"back_contact.vias": {"pitch": "1 mm", "resistance": "1 ohm"}}, "need an emitter on the front"),
        ({"defects": [{"type": "break", "position": ["0 mm", "0 mm"]}]}, "not for a back-contact cell"),
    ],
)
def test_a_bad_back_contact_cell_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        build_device(small_back_contact(changes))


@pytest.mark.parametrize("options", [{"patterns": True}, {"free_form": True}, {"tapers": True}])
def test_a_search_for_other_patterns_is_refused(options):
    with pytest.raises(gridsim.DesignError, match="not for a back-contact cell"):
        gridsim.optimize(small_back_contact(), **options)


@pytest.mark.parametrize(
    ("path", "message"),
    [("pads.via_resistance", "place of the `ribbon`"), ("rear.pads.via_resistance", "front's pads")],
)
def test_a_via_in_the_wrong_place_is_refused(path, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.load(templates()["topcon"], {"rear.pads.ribbon": None, path: "1 mohm"})
