"""Both carriers in a silicon wafer, beside an independent solver and exact limits."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.constants import elementary_charge as q

import gridsim
from gridsim.cell.junctions import silicon
from gridsim.design.templates import templates
from gridsim.simulation.carriers.transport import Transport
from gridsim.simulation.device.device import build_device
from validation.carriers import carrier_case, expected_results, record_heterojunction
from validation.laws import THERMAL_VOLTAGE, lumped
from validation.studies.unit_cells import unit_cell

EXPECTED = expected_results()


@pytest.mark.parametrize("name", EXPECTED)
def test_a_unit_cell_meets_the_independent_solver(name):
    result, expected = gridsim.simulate(carrier_case(name)), EXPECTED[name]
    assert result.converged
    assert result.p_mp == pytest.approx(expected["p_mp"], rel=min(result.p_mp_error, 1e-3))
    assert result.i_sc == pytest.approx(expected["i_sc"], rel=3e-4)
    assert result.v_oc == pytest.approx(expected["v_oc"], abs=1e-4)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-5)


# The powers [W/m2] are those of validation/independent/cross_section.py, extrapolated from two meshes.
@pytest.mark.parametrize(("seed", "power"), [(110, 1156.444), (112, 1167.030), (133, 1146.481)])
def test_a_cell_at_five_suns_whose_calibration_takes_long_steps_keeps_within_its_estimate(seed, power):
    result = gridsim.simulate(unit_cell(seed)[0])
    assert abs(result.p_mp / result.area / power - 1) < min(result.p_mp_error, 1e-3)


@pytest.mark.parametrize("suns", [0, 150])
def test_a_concentrator_cell_converges_in_the_dark_and_at_many_suns(suns):
    assert gridsim.simulate(gridsim.load(templates()["concentrator-silicon"], {"light.suns": suns})).converged


@pytest.mark.parametrize(("doping_type", "factor"), [("n", lambda ratio: 1 / np.cosh(ratio)), ("p", lambda ratio: 1)])
def test_carriers_from_the_front_diffuse_to_the_junction_on_either_face(doping_type, factor):
    base = {"doping_type": "n", "doping": "5e16 cm-3", "thickness": "200 um", "lifetime": "10 us"}
    sections = {
        "junction": {"photocurrent": "1 mA/cm2", "generation": "front"},
        "base": base | {"hole_mobility": "400 cm2/V/s"},
        "emitter": {"sheet_resistance": "0 ohm/sq", "doping_type": doping_type},
    }
    result = gridsim.simulate(lumped(sections))
    length = np.sqrt(THERMAL_VOLTAGE * 400 / (1e5 + 3.6e3))  # The second rate is Auger and radiative.
    assert result.i_sc == pytest.approx(1e-3 * factor(0.02 / length), rel=2e-3)


def test_without_generation_the_photocurrent_is_what_one_sun_collects():
    result = gridsim.simulate(carrier_case("perc", {"junction.generation": None}))
    assert result.j_sc == pytest.approx(420 * (1 - 50 / 1600), rel=3e-4)


def test_the_current_of_a_plain_base_spreads_at_local_contacts():
    # A Fourier series and finite differences both give 0.114 ohm cm2.
    assert gridsim.simulate(carrier_case("spreading")).specific_resistance_series == pytest.approx(1.14e-5, rel=0.015)


def test_an_oxide_over_a_wafer_without_a_pattern_adds_its_contact_resistivity_in_series():
    design = record_heterojunction()
    coupled = design.replace(
        {"junction.series_resistance": "0 ohm cm2", "emitter.wafer_contact_resistivity": "0.19 ohm cm2"}
    )
    assert gridsim.simulate(coupled).p_mp == pytest.approx(gridsim.simulate(design).p_mp, rel=2e-4)


@pytest.mark.parametrize("kind", ["h", "mesh"])
def test_a_contact_narrower_than_its_finger_is_a_narrow_finger_with_a_wide_shadow(kind):
    def comb(width, more):
        pattern = {"type": kind, "fingers": 1, "finger_width": width, "optical_finger_width": "60 um"}
        pads = {"type": "shapes", "unit": "um", "shapes": [{"rectangle": [-5, -250, 5, 250]}]}
        return gridsim.simulate(carrier_case("topcon", {"pattern": pattern, "pads": pads, **more}))

    narrow, wide = comb("20 um", {}), comb("60 um", {"metal.contact_width": "20 um"})
    assert wide.p_mp == pytest.approx(narrow.p_mp, rel=wide.p_mp_error + narrow.p_mp_error)
    assert comb("60 um", {}).v_oc < wide.v_oc - 0.003


def test_a_slow_edge_is_a_shorter_lifetime():
    """At low injection and with even carriers, four edges add the rate 4 S / side."""
    base = {"doping_type": "p", "doping": "3e16 cm-3", "thickness": "100 um", "lifetime": "1 ms"}
    base |= {"electron_mobility": "1e5 cm2/V/s"}
    sections = {"base": base, "junction": {"photocurrent": "0.1 mA/cm2"}}
    edged = lumped(sections).replace({"junction.edges": [{"velocity": "100 cm/s"}]})
    shorter = lumped(sections).replace({"base.lifetime": f"{1 / (1e3 + 4 * 100 / 1.0)} s"})
    assert gridsim.simulate(edged).v_oc == pytest.approx(gridsim.simulate(shorter).v_oc, abs=1e-4)
    assert gridsim.simulate(lumped(sections)).v_oc > gridsim.simulate(shorter).v_oc + 0.004


def test_the_adjoint_collection_is_the_response_to_more_light():
    block = build_device(carrier_case("back-contact-diffused")).carriers.usual.parts[0].problem.block
    transport = Transport(block, 1, 500.0)
    for voltage in (0.0, 0.6):
        state = transport.under_own_light(voltage)
        dim, bright = (transport.at_voltage(voltage, state, (block.photocurrents[0] + step, 0.0)) for step in (-2, 2))
        mean = np.average(transport.collection(state, 0).ravel(), weights=transport.lattice.areas)
        assert mean == pytest.approx((bright.current - dim.current) / 4, rel=1e-3)


def test_niewelts_law_gives_the_published_lifetime():
    """1 ohm cm of n-type silicon has 14.9 ms at 1e15 cm-3, and 7.4 ms by Richter's law."""
    base = {"doping_type": "n", "doping": "4.95e15 cm-3", "thickness": "100 um", "intrinsic_density": "9e9 cm-3"}
    voltage = np.array([THERMAL_VOLTAGE * np.log(1e15 * 5.95e15 / 9e9**2)])
    for name, lifetime in (("niewelt-2022", 14.9e-3), ("richter-2012", 7.4e-3)):
        design = lumped({"junction": {"photocurrent": "40 mA/cm2"}, "base": base | {"auger": name}})
        current = build_device(design).materials.bulk_law.respond(voltage).current[0]
        assert q * 1e21 * 1e-4 / current == pytest.approx(lifetime, rel=0.02)


def schenks_narrowing(donors):
    """Schenk (1998), equations 33 and 37, for n-type silicon in equilibrium at 25 C, in volts."""
    density, warmth, total = donors * 37.19e-8**3, THERMAL_VOLTAGE / 0.01655, 0.0
    weighted, onset, plasma = 0.5187 * density, density**2 / warmth**3, (4 * np.pi) ** 3 * density**2
    bands = (
        (density, 0.5187, 12, 8, 1.3346, 0.893, 3.91, 2.8585, 0.012, 0.75),
        (0.0, 0.4813, 4, 1, 1.2365, 1.153, 4.2, 2.9307, 0.19, 0.25),
    )
    for own, alpha, g, b, c, d, h, j, k, power in bands:
        exchange = plasma * ((48 * own / np.pi / g) ** (1 / 3) + c * np.log(1 + d * weighted ** (7 / 30)))
        exchange += 8 * np.pi * alpha / g * own * warmth**2 + np.sqrt(8 * np.pi * density) * warmth**2.5
        total += exchange / (plasma + warmth**3 + b * density**0.5 * warmth**2 + 40 * density**1.5 * warmth)
        screening = np.sqrt(warmth * density / 2 / np.pi) * (1 + h * np.log(1 + density**0.5 / warmth))
        total += density * (1 + onset) / (screening + j * onset * weighted**0.75 * (1 + k * weighted**power))
    return 0.01655 * total


@pytest.mark.parametrize("donors", [1e14, 5e15, 3e16, 1e17])
def test_the_wafers_narrowing_follows_schenk(donors):
    assert silicon.base_narrowing(1e6 * donors) == pytest.approx(schenks_narrowing(donors), abs=4e-4)


def test_a_boron_emitter_with_a_perfect_surface_lies_below_the_measured_j0():
    profile = {"type": "gaussian", "surface_doping": "1e19 cm-3", "depth": "1 um", "surface_recombination": "0 cm/s"}
    design = record_heterojunction().replace({"emitter": {"profile": profile}})
    values = build_device(design).materials.models.derived_values
    assert values["emitter_sheet_resistance"] == pytest.approx(220, rel=0.05)
    assert 3e-11 < values["emitter_j0"] < 6e-11


def test_the_record_heterojunction_cell_has_its_papers_voltage_and_fill_factors():
    result = gridsim.simulate(record_heterojunction())
    assert result.v_oc == pytest.approx(0.750, abs=0.003)
    assert (result.pseudo_ff, result.ff) == pytest.approx((0.8741, 0.8659), abs=0.004)


def test_a_region_over_the_whole_wafer_is_the_value_itself():
    region = {"type": "region", "of": "base.lifetime", "factor": 0.02, "unit": "mm", "shapes": [{"circle": [0, 0, 9]}]}
    changes = {}, {"base.lifetime": "160 us"}, {"defects": [region]}
    plain, direct, covered = (gridsim.simulate(carrier_case("rear-junction", each)).p_mp for each in changes)
    assert covered == pytest.approx(direct, rel=2e-5)
    assert direct < 0.9 * plain


def test_the_sensitivity_to_the_thickness_includes_the_carriers():
    relative = gridsim.simulate(carrier_case("perc")).sensitivities().relative["base.thickness"]
    thin, thick = (gridsim.simulate(carrier_case("perc", {"base.thickness": f"{um} um"})).p_mp for um in (162, 200))
    assert relative == pytest.approx(np.log(thick / thin) / np.log(200 / 162), rel=0.05)


def test_the_cross_section_is_drawn_at_a_voltage_and_saved(tmp_path):
    result = gridsim.simulate(carrier_case("back-contact"))
    axes = result.plot("cross_section", Figure().add_subplot(), voltage=0)
    assert axes.get_title() == f"The wafer at 0.000 V and {result.j_sc / 10:.2f} mA/cm2"
    assert axes.get_xlim() == pytest.approx((0, 500))
    result.save(tmp_path)
    assert (tmp_path / "cross-section.png").exists()
    with pytest.raises(gridsim.DesignError, match=r"cross-section\.png"):
        gridsim.load_result(tmp_path).plot("cross_section")
    with pytest.raises(gridsim.DesignError, match="silicon wafer"):
        gridsim.simulate(carrier_case("spreading")).plot("cross_section")


@pytest.mark.usefixtures("blank_pictures")
def test_a_rerun_removes_a_cross_section_only_if_the_earlier_result_wrote_it(tmp_path):
    plain, wafer = gridsim.simulate(carrier_case("spreading")), record_heterojunction()
    top = {"photocurrent": "20 mA/cm2", "diodes": [{"j0": "1e-22 A/cm2"}], "band_gap": "1.7 eV"}
    bottom = {"photocurrent": "19 mA/cm2", "sheet_resistance": "0 ohm/sq"}
    tandem = lumped({"junctions": [top, bottom], "base": wafer.to_dict()["base"]})
    picture = tmp_path / "cross-section.png"
    gridsim.simulate(wafer).save(tmp_path)
    gridsim.simulate(tandem).save(tmp_path)
    assert not picture.exists()
    picture.write_text("the user's own")
    plain.save(tmp_path)
    assert picture.read_text() == "the user's own"


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("wafer", {"junction.generation": "front"}, "junction.generation"),
        ("wafer", {"metal.contact_width": "5 um"}, "metal.contact_width"),
        ("wafer", {"junction.edges": [{"velocity": "1 cm/s"}]}, "velocity"),
        ("topcon", {"metal.contact_width": "50 um"}, "more than the fingers' own width"),
        ("topcon", {"junction.diodes.0.j0_rear": "9 fA/cm2"}, "of which it is a part"),
        ("topcon", {"junction.edges": [{"velocity": "1 cm/s", "n": 2}]}, "only for an edge with a `j0`"),
    ],
)
def test_a_key_of_the_carriers_in_the_wrong_place_is_refused(name, changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        build_device(gridsim.load(templates()[name], changes), method="auto")
