"""Designs that would give an impossible or a guessed result, each beside the nearest one that is solved."""

import numpy as np
import pytest
from pvlib.pvsystem import calcparams_desoto, singlediode
from pvlib.spectrum import get_reference_spectra
from scipy.constants import c, e, h, k

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import notes_on, warnings_on

GAAS = [{"j0": "4e-20 A/cm2"}]
SILICON = [{"j0": "1e-13 A/cm2"}]
SPECK = {"unit": "mm", "shapes": [{"rectangle": [0.51, 0.51, 0.52, 0.52]}]}
MOUNT = {"sink_temperature": "25 degC", "layers": [{"thickness": "1 mm", "conductivity": "1 W/m/K"}]}


def refused(design, message):
    with pytest.raises(gridsim.DesignError, match=message):
        build_device(design)


def stack(*junctions):
    top, *lower = ({"diodes": GAAS, **junction} for junction in junctions)
    return {"junctions": [top, *({"sheet_resistance": "100 ohm/sq", **junction} for junction in lower)]}


def flat(eqe, start=400, stop=870):
    return {"eqe": eqe, "from": f"{start} nm", "to": f"{stop} nm"}


def region(of, factor):
    return {"defects": [{"type": "region", "of": of, "factor": factor, **SPECK}]}


@pytest.fixture
def lamp(tmp_path):
    """A lamp of 3 W/m2, evenly from 450 to 650 nm."""
    (tmp_path / "lamp.csv").write_text("wavelength (nm),irradiance (W/m2/nm)\n450,0.015\n550,0.015\n650,0.015\n")
    return {"file": tmp_path / "lamp.csv"}


def curve_file(path, photocurrent, header, series=0.0):
    """Write the curve of an ideal diode whose Voc is 1 V, behind a resistance [ohm cm2]. Currents are in A/cm2."""
    inner = np.linspace(-0.2, 1.03, 400)
    current = photocurrent * (1 - np.expm1(inner / 0.04) / np.expm1(1 / 0.04))
    rows = np.c_[inner - series * current, 1e3 * current]
    np.savetxt(path, rows, delimiter=",", header=f"{header}\nVoltage (V),J (mA/cm2)", comments="")
    return {"file": path}


@pytest.mark.parametrize(
    ("light", "irradiance"),
    [
        ({"spectrum": "am0"}, 1366.1),
        ({"spectrum": "AM0", "suns": 2}, 2732.2),
        ({"spectrum": "am0", "one_sun": "135.3 mW/cm2"}, 1353),
        ({"spectrum": "am0", "rear": {"suns": 0.5}}, 1.5 * 1366.1),
        ({"spectrum": "am0", "rear": {"spectrum": "am1.5g"}}, 2366.1),
        ({"rear": {"spectrum": "am0"}}, 2366.1),
    ],
)
def test_one_sun_of_am0_is_the_light_in_space(small, light, irradiance):
    device = build_device(small({"junction.rear_photocurrent": "20 mA/cm2", "light": light}))
    assert device.power_on_cell / device.area == pytest.approx(irradiance)
    assert not warnings_on(device)


def test_a_response_under_am0_gives_the_photocurrent_of_the_published_table(small):
    table = get_reference_spectra()["extraterrestrial"].loc[400:870]
    expected = 0.9 * np.trapezoid(table * table.index * 1e-9 * e / (h * c), table.index)
    design = small({"junction.response": flat(0.9), "light": {"spectrum": "am0"}})
    device = build_device(design)
    assert device.ideal_cell.photocurrents[0] / device.area == pytest.approx(expected, rel=1e-4)
    assert design.replace({"light.spectrum": "am1.5d"}).light.one_sun == 1000


@pytest.mark.parametrize("light", [{}, {"spectrum": "am1.5g"}, {"suns": 0}])
def test_a_photocurrent_may_use_each_photon_once(small, light):
    table = get_reference_spectra()["global"]
    limit = (
        1000 * np.trapezoid(table * table.index * 1e-9 * e / (h * c), table.index) / np.trapezoid(table, table.index)
    )
    build_device(small({"junction.photocurrent": f"{0.9999 * limit} A/m2", "light": light}))
    refused(small({"junction.photocurrent": f"{1.002 * limit} A/m2", "light": light}), "photocurrent: .* needs 1 elec")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"light.one_sun": "3 W/m2"}, r"junction\.photocurrent: .* here 0\.3 mW/cm2"),
        (stack(*[{"photocurrent": "25 mA/cm2"}] * 3), r"the summed photocurrent needs 1\.09 electrons"),
        (stack({"response": flat(0.9)}, {"photocurrent": "45 mA/cm2"}), "the summed photocurrent needs"),
        ({"junction.rear_photocurrent": "90 mA/cm2", "light.rear": {}}, r"junction\.rear_photocurrent: the rear"),
        (region("junction.photocurrent", 3), "defects: where a region or a map raises it"),
        (stack(*[{"response": flat(0.9)}] * 2), r"junctions\.1\.response: the quantum efficiency, .* is 180 %"),
        (stack({"response": flat(0.9, 400, 700)}, {"response": flat(0.9, 650, 900)}), "is 180 % at 6"),
        (
            stack(*[{"photocurrent": "9 mA/cm2", "rear_response": flat(0.6)}] * 2) | {"light.rear": {}},
            r"junctions\.1\.rear_response: .* is 120 %",
        ),
        ({"junction.diodes": [{"j0": "1e-30 A/cm2", "n": 3}]}, "junction: the cell would give .* W from"),
    ],
)
def test_more_electrons_than_photons_or_more_power_than_light_is_refused(small, changes, message):
    refused(small(changes), message)


@pytest.mark.parametrize(
    "changes",
    [
        stack(*[{"response": flat(0.2)}] * 5),
        stack({"response": flat(1, 400, 700)}, {"response": flat(1, 700, 900)}),
        {"junction.response": flat(0.9), "junction.rear_response": flat(0.9), "light.rear": {}},
        region("junction.photocurrent", 1.5),
    ],
)
def test_photons_may_be_shared_and_each_face_has_its_own(small, changes):
    assert build_device(small(changes)).ideal_cell.delivers_power


def test_one_pixel_of_a_map_cannot_need_more_photons_than_arrive(small, tmp_path):
    factors = np.ones((200, 200))
    factors[31, 77] = 3
    np.save(tmp_path / "map.npy", factors)
    defect = {"type": "map", "of": "junction.photocurrent", "unit": "factor", "file": tmp_path / "map.npy"}
    refused(small({"defects": [defect]}), "where a region or a map raises it")


def test_the_wavelengths_of_a_cube_set_its_photons(small, tmp_path):
    for name in ("a_600nm.npy", "a_800nm.npy", "b_1500nm.npy", "b_1600nm.npy"):
        np.save(tmp_path / name, np.ones((4, 4)))
    cube = {"type": "cube", "size": ["5 mm", "5 mm"], "unit": "W/cm2"}
    visible, infrared = ({"light": {"profile": {**cube, "files": str(tmp_path / f"{n}_*nm.npy")}}} for n in "ab")
    refused(small({**visible, **stack(*[{"response": flat(0.9)}] * 2)}), "is 180 % at 800 nm")
    refused(small({**visible, "junction.photocurrent": "60 mA/cm2"}), r"needs 1\.06 electrons")
    build_device(small({**infrared, "junction.photocurrent": "100 mA/cm2"}))


def test_a_region_cannot_lift_the_efficiency_above_one(small):
    whole = {"unit": "mm", "shapes": [{"rectangle": [-9, -9, 9, 9]}]}
    defect = {"type": "region", "of": "junction.diodes.0.n", "factor": 4, **whole}
    with pytest.raises(gridsim.DesignError, match="the cell would give"):
        gridsim.simulate(small({"junction.diodes": GAAS, "light.suns": 1, "defects": [defect]}), tolerance=0.1)


def test_a_lamp_needs_its_level_and_a_response_or_a_photocurrent_of_its_own(small, lamp):
    design = small({"light": {"spectrum": lamp}})
    refused(design, r"junction: has no `response`, .* holds 0\.3 mW/cm2")
    refused(design.replace({"light.suns": 0.003}), "junction: has no `response`")
    refused(design.replace({"light.one_sun": "3 W/m2"}), r"junction\.photocurrent: .* electrons from each photon")
    refused(design.replace({"junction.response": flat(0.9)}), r"light\.one_sun: missing; .* holds 0\.3 mW/cm2")
    expected = 0.9 * 3 * 550e-9 * e / (h * c)
    for junction in ({"junction.response": flat(0.9)}, {"junction.photocurrent": f"{expected} A/m2"}):
        device = build_device(design.replace({"light.one_sun": "3 W/m2", **junction}))
        assert device.ideal_cell.photocurrents[0] / device.area == pytest.approx(expected)


def test_a_curve_holds_at_the_irradiance_that_it_states(small, lamp, tmp_path):
    indoors = curve_file(tmp_path / "a.csv", 1.2e-4, "Irradiance: 3 W/m2")
    sunlit = curve_file(tmp_path / "b.csv", 0.02, "Irradiance: 1000 W/m2")
    under_lamp = {"spectrum": lamp, "one_sun": "3 W/m2"}
    for curve, light, density in (
        (indoors, under_lamp, 1.2),
        (indoors, {"suns": 0.003}, 1.2),
        (sunlit, {"one_sun": "500 W/m2"}, 100),
    ):
        device = build_device(small({"junction": {"curve": curve}, "light": light}))
        assert device.ideal_cell.photocurrents[0] / device.area == pytest.approx(density, rel=1e-4)
    for light in (under_lamp, {"spectrum": "am0"}):
        refused(small({"junction": {"curve": sunlit}, "light": light}), r"junction\.curve: was measured at 100 mW/cm2")


def test_a_curve_with_series_resistance_is_not_shifted_far(small, tmp_path):
    plain, resistive = (curve_file(tmp_path / f"{rs}.csv", 0.02, "Temperature: 300 K", rs) for rs in (0, 2))
    design = small({"cell.temperature": "300 K", "light.suns": 0.2})
    build_device(design.replace({"junction": {"curve": plain}}))
    refused(design.replace({"junction": {"curve": resistive}}), r"holds series resistance, .* by about 3\.2 %")


@pytest.mark.parametrize("changes", [{"cell.temperature": "60 degC"}, {"cell.temperature": "280 K"}, {"mount": MOUNT}])
def test_a_curve_is_not_used_at_another_temperature(small, tmp_path, changes):
    curve = curve_file(tmp_path / "a.csv", 0.02, "Temperature: 298.15 K")
    with pytest.raises(gridsim.DesignError, match=r"junction\.curve: the cell reaches .* measured at 298\.15 K"):
        gridsim.simulate(small({"junction": {"curve": curve}, **changes}), tolerance=0.1)


def coupled(j0, diodes=None):
    top = {"photocurrent": "14 mA/cm2", "diodes": diodes or [{"j0": "5e-27 A/cm2"}]}
    return stack(top, {"photocurrent": "12 mA/cm2", "coupling_j0": f"{j0} A/cm2"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (coupled(5e-25), r"junctions\.1\.coupling_j0: couples 100 times the light"),
        (coupled(1e-26, [{"j0": "5e-27 A/cm2"}, {"j0": "1e-17 A/cm2", "n": 2}]), "couples 2 times"),
        (coupled(4e-27, [{"j0": "5e-27 A/cm2", "j0_metal": "1e-27 A/cm2"}]), "couples 4 times"),
        (coupled(1e-20, [{"j0": "1e-17 A/cm2", "n": 1.5}]), "couples"),
        (coupled(4e-27) | region("junctions.1.coupling_j0", 10), "couples 8 times .* within a region or a map"),
        (coupled(4e-27) | region("junctions.0.diodes.0.j0", 0.1), "couples 8 times .* within a region or a map"),
    ],
)
def test_a_subcell_cannot_couple_more_light_than_it_emits(small, changes, message):
    refused(small(changes), message)


def test_a_subcell_may_couple_all_that_it_emits(small):
    build_device(small(coupled(5e-27)))
    build_device(small(coupled(1e-26, [{"j0": "1e-17 A/cm2", "n": 1.5}])))


@pytest.mark.parametrize("diodes", [GAAS, [{"j0": "2e-6 A/cm2"}], [{"table": [{"suns": 1, "j0": "4e-20 A/cm2"}]}]])
@pytest.mark.parametrize("warmth", ["temperature", "mount", "map"])
def test_a_warm_cell_that_is_not_silicon_needs_its_band_gap(small, tmp_path, diodes, warmth):
    np.save(tmp_path / "t.npy", np.full((4, 4), 330.0))
    changes = {
        "temperature": {"cell.temperature": "80 degC"},
        "mount": {"mount": MOUNT},
        "map": {"cell.temperature_map": {"file": tmp_path / "t.npy", "unit": "K"}},
    }[warmth]
    design = small({"junction.diodes": diodes})
    build_device(design)
    refused(design.replace(changes), r"junction\.band_gap: missing")
    build_device(design.replace({**changes, "junction.diodes": SILICON}))


def test_only_the_last_subcell_is_taken_for_silicon(small):
    silicon = {"photocurrent": "20 mA/cm2", "diodes": SILICON}
    design = small({**stack(silicon, silicon), "cell.temperature": "60 degC"})
    refused(design, r"junctions\.0\.band_gap: missing")
    (note,) = notes_on(build_device(design.replace({"junctions.0.band_gap": "1.121 eV"})))
    assert note.startswith("junctions.1 has no `band_gap`")


def test_with_its_band_gap_a_warm_gaas_cell_has_pvlibs_voltage(small):
    junction = {"photocurrent": "29 mA/cm2", "diodes": GAAS, "band_gap": "1.42 eV"}
    conditions = {"cell.temperature": "80 degC", "cell.reference_temperature": "25 degC", "light.suns": 1}
    device = build_device(small({"junction": junction, **conditions}))
    values = calcparams_desoto(1000, 80, 0, k * 298.15 / e, 0.029, 4e-20, np.inf, 0, EgRef=1.42)
    assert device.ideal_cell.v_oc == pytest.approx(singlediode(*values)["v_oc"], rel=1e-6)


def test_a_table_must_reach_the_brightest_light(small):
    rows = [{"suns": 1, "factor": 1}, {"suns": 20, "factor": 1.01}]
    design = small({"junction.linearity": {"type": "table", "rows": rows}, "light.suns": 20})
    build_device(design)
    refused(design.replace({"light.suns": 30}), r"junction\.linearity: ends at 20 suns, but the light reaches 30")


PIECE = {"cell": {"size": ["13 mm", "11 mm"]}, "junction.edges": [], "pads.count": 1, "rear.pads.count": 1}
ONE_BUSBAR = {"pattern.busbars": 1, "rear.pattern.busbars": 1}


# Silicon: Kiwa PVEL's scorecard of 2024. Perovskite: EPJ Photovoltaics (2025), pv20240072, table 5.
@pytest.mark.parametrize(
    ("name", "changes", "measured"),
    [
        ("topcon", PIECE | ONE_BUSBAR | {"pattern.fingers": 12, "rear.pattern.fingers": 12}, -0.30),
        ("heterojunction", PIECE | {"pattern.fingers": 6, "rear.pattern.fingers": 9}, -0.26),
        ("perovskite", {}, -0.174),
    ],
)
def test_the_templates_lose_power_with_warmth_as_measured_cells_do(name, changes, measured):
    """A piece stands for a wafer, whose long copper wires lose another 0.01 %/K."""
    design = gridsim.load(templates()[name], changes)
    cool = gridsim.simulate(design, tolerance=0.01)
    warm = gridsim.simulate(design.replace({"cell.temperature": "65 degC"}), tolerance=0.01)
    assert 100 * (warm.p_mp / cool.p_mp - 1) / 40 == pytest.approx(measured, abs=0.02)
