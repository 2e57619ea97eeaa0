"""A silicon wafer's recombination and conductance, a photocurrent that is not linear, and the emitter's profile."""

import numpy as np
import pytest
from scipy.constants import elementary_charge as q
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erfc, erfcinv

import gridsim
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import run_ngspice
from gridsim.design.templates import templates
from gridsim.mesh.mesher import FINE
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.device.device import build_device
from validation.laws import PV_CIRCUIT_MODEL, SPOT, THERMAL_VOLTAGE, intrinsic_recombination, lumped
from validation.studies.spice import export_design

# The formulas in this file are in cm and s.
NI = 8.6e9
WAFER = {"doping_type": "p", "doping": "1.5e15 cm-3", "thickness": "200 um", "lifetime": "2 ms"}
WAFER |= {"auger": "richter-2012", "intrinsic_density": "8.6e9 cm-3"}
# With these mobilities, the carriers are spread evenly.
EVEN_WAFER = WAFER | dict.fromkeys(("electron_mobility", "hole_mobility"), "1e5 cm2/V/s")
PLAIN = {"photocurrent": "40 mA/cm2"}


def hole_mobility(boron):
    """Masetti and others (1983)."""
    return 44.9 * np.exp(-9.23e16 / boron) + 470.5 / (1 + (boron / 2.23e17) ** 0.719) - 29 / (1 + (6.1e20 / boron) ** 2)


def electron_mobility(phosphorus):
    """Masetti and others (1983)."""
    return 68.5 + 1345.5 / (1 + (phosphorus / 9.2e16) ** 0.711) - 56.1 / (1 + (3.41e20 / phosphorus) ** 1.98)


def wafer_curve(photocurrent, doping=1.5e15, thickness=0.02, lifetime=2e-3):
    """Return the voltages and the currents of `EVEN_WAFER`, along its excess carrier density."""
    excess = np.geomspace(1e5, 1e19, 100_001)
    product = excess * (doping + excess)
    auger = 8.5e-32 * doping * (1 + 7.5 * (1 - np.tanh((doping / 7e17) ** 0.63))) + 3e-29 * excess**0.92
    rate = product * (auger + 4.73e-15 + 1 / (lifetime * (doping + 2 * excess + 2 * NI)))
    current = photocurrent - q * thickness * rate
    return THERMAL_VOLTAGE * np.log1p(product / NI**2), current


def concentrator(changes=None):
    return gridsim.load(
        templates()["concentrator-silicon"], {"pattern.fingers": 6, "light.suns": 10, **(changes or {})}
    )


def derived(design):
    return build_device(design).materials.models.derived_values


@pytest.mark.parametrize(("voltage", "expected"), PV_CIRCUIT_MODEL.items())
def test_the_intrinsic_recombination_is_pv_circuit_models(voltage, expected):
    assert intrinsic_recombination(voltage) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("suns", [0.01, 1, 100])
def test_a_wafer_with_even_carriers_follows_its_excess_carrier_density(suns):
    result = gridsim.simulate(lumped({"junction": PLAIN, "base": EVEN_WAFER, "light": {"suns": suns}}))
    voltage, current = wafer_curve(0.04 * suns)
    best = np.argmax(np.where(current > 0, voltage * current, 0))
    assert result.p_mp == pytest.approx(voltage[best] * current[best], rel=1e-5 + 3e-6 * suns)
    assert result.v_oc == pytest.approx(np.interp(0, -current, voltage), rel=1e-5)
    assert result.i_sc == pytest.approx(np.interp(0, voltage, current), rel=1e-5)


def test_a_region_over_the_whole_wafer_changes_its_lateral_conductance_as_the_value_itself_does():
    rear = {
        "sheet_resistance": "1 mohm/sq",
        "pattern": {"type": "comb", "fingers": 2, "finger_width": "50 um", "frame": "50 um"},
    }
    changes = {"base": WAFER, "junction.linearity": None, "rear": rear, "light.suns": 10}
    region = {"type": "region", "of": "base.lifetime", "factor": 0.01, "unit": "mm", "shapes": [{"circle": [0, 0, 9]}]}
    plain, direct, covered = (
        build_device(concentrator(changes | more)).materials.injection
        for more in ({}, {"base.lifetime": "20 us"}, {"defects": [region]})
    )
    assert covered == pytest.approx(direct, rel=1e-9)
    assert direct < plain / 2


@pytest.mark.parametrize(("kind", "mobility"), [("p", hole_mobility), ("n", electron_mobility)])
def test_the_resistivity_gives_the_doping(kind, mobility):
    base = {"doping_type": kind, "resistivity": "1 ohm cm", "thickness": "200 um"}
    doping = brentq(lambda n: q * n * mobility(n) - 1, 1e14, 1e18)
    assert derived(lumped({"junction": PLAIN, "base": base}))["base_doping"] == pytest.approx(1e6 * doping, rel=1e-4)


@pytest.mark.parametrize("photocurrent", [0.0, 400.0, 4e4])
def test_the_slope_and_the_curvature_of_a_modulated_junction_are_its_differences(photocurrent):
    junction = {**PLAIN, "series_resistance": "0.01 ohm cm2", "diodes": [{"j0": "10 fA/cm2"}]}
    law = build_device(lumped({"junction": junction, "base": WAFER})).materials.law(0, 1.0)
    voltage, step = np.linspace(0.45, 0.95, 26), 2e-4
    below, middle, above = (law.respond(voltage + shift, photocurrent) for shift in (-step, 0, step))
    assert middle.conductance == pytest.approx((above.current - below.current) / (2 * step), rel=2e-4)
    curvature = (above.conductance - below.conductance) / (2 * step)
    assert (np.abs(middle.curvature - curvature) < 5e-3 * middle.conductance / THERMAL_VOLTAGE).all()


def test_a_map_of_the_lifetime_puts_two_wafers_in_parallel(tmp_path):
    np.savetxt(tmp_path / "lifetime.csv", np.tile(np.repeat([2000, 100], 200), (2, 1)), delimiter=",")
    half = {
        "type": "region",
        "of": "base.lifetime",
        "factor": 0.05,
        "unit": "mm",
        "shapes": [{"rectangle": [0, -9, 9, 9]}],
    }
    mapped = {"type": "map", "of": "base.lifetime", "file": str(tmp_path / "lifetime.csv"), "unit": "us"}
    voltage = np.linspace(0.4, 0.7, 3001)
    current = sum(np.interp(voltage, *wafer_curve(0.04, lifetime=lifetime)) for lifetime in (2e-3, 1e-4)) / 2
    for defect in (half, mapped):
        result = gridsim.simulate(lumped({"junction": PLAIN, "base": EVEN_WAFER, "defects": [defect]}))
        assert result.p_mp == pytest.approx((voltage * current).max(), rel=5e-4)


@pytest.mark.ngspice
@pytest.mark.parametrize(
    "changes",
    [
        {
            "base.resistivity": "10 ohm cm",
            "light": {"suns": 200, "profile": SPOT},
            "junction.linearity.type": "high-injection",
        },
        {"light.suns": 0, "curve.from": "-1 V", "curve.to": "0.8 V", "cell.temperature": "90 degC"},
    ],
    ids=["high injection", "dark and hot"],
)
def test_a_wafer_agrees_with_ngspice(changes):
    exported = export_design(concentrator({"pattern.fingers": 2, "curve.points": 5, **changes}), 100)
    check = compare(exported, run_ngspice(exported.netlist(), 60))
    assert max(check.max_deviation, check.max_voltage_deviation) < 1e-5


def gain(linearity, suns, base):
    """Return Jsc per sun over that at one sun, in a cell whose resistance takes none of it."""
    design = lumped({"junction": {**PLAIN, "linearity": linearity}, "base": base, "light": {"suns": suns}})
    return gridsim.simulate(design, tolerance=0.003).i_sc / (0.04 * suns)


@pytest.mark.parametrize(("suns", "factor"), [(0.1, 1), (10, 1.05), (100, 1.1)])
def test_a_table_of_linearity_is_interpolated_in_the_logarithm_of_the_light(suns, factor):
    table = {"type": "table", "rows": [{"suns": 1, "factor": 1}, {"suns": 100, "factor": 1.1}]}
    assert gain(table, suns, {**WAFER, "doping": "3e16 cm-3"}) == pytest.approx(factor, rel=1e-5)


def test_the_field_in_the_base_raises_the_photocurrent_by_a_few_percent():
    # Paternoster's simulation of this wafer is 5 % above linear at 200 suns.
    base = {"doping_type": "p", "resistivity": "0.5 ohm cm", "thickness": "280 um", "lifetime": "60 us"}
    gains = [gain({"type": "base-field", "diffusion_length": "340 um"}, suns, base) for suns in (1, 20, 200)]
    assert gains[0] == pytest.approx(1, rel=1e-5)
    assert gains[0] < gains[1] < gains[2]
    assert gains[2] == pytest.approx(1.05, abs=0.02)


def test_high_injection_loses_the_current_of_paternosters_equation():
    def collected(suns):
        loss = 1e-13 * (0.02 / (q * THERMAL_VOLTAGE * hole_mobility(1.5e15) * NI)) ** 2
        return brentq(lambda j: j + loss * j**2 - 0.04 * suns, 0, 1e3) / suns

    found = gain({"type": "high-injection", "j0": "100 fA/cm2"}, 50, WAFER)
    assert found == pytest.approx(collected(50) / collected(1), rel=1e-4)


@pytest.mark.parametrize(("doping", "depth"), [(1e18, 0.3e-4), (2e19, 1e-4), (1e20, 0.5e-4), (1e20, 5e-4)])
@pytest.mark.parametrize("velocity", [0, 1e4])
def test_a_uniform_emitter_has_the_j0_of_the_closed_form(doping, depth, velocity):
    diffusivity = THERMAL_VOLTAGE * (130 + 370 / (1 + (doping / 8e17) ** 1.25))
    length = np.sqrt(diffusivity / (7.8e-13 * doping + 1.8e-31 * doping**2))
    holes = NI**2 / doping * (doping / 1.4e17) ** (0.014 / THERMAL_VOLTAGE)

    def j0(surface):
        ratio, tanh = surface * length / diffusivity, np.tanh(depth / length)
        return 1e4 * q * holes * diffusivity / length * (ratio + tanh) / (1 + ratio * tanh)

    profile = {"type": "uniform", "surface_doping": f"{doping} cm-3", "depth": f"{depth} cm"}
    values = derived(concentrator({"emitter.profile": {**profile, "surface_recombination": f"{velocity} cm/s"}}))
    assert (values["emitter_j0"], values["emitter_j0_metal"]) == pytest.approx((j0(velocity), j0(3e6)), rel=1e-3, abs=0)


def erfc_profile(micrometres):
    return 1.6e19 * erfc(erfcinv(3e16 / 1.6e19) * micrometres / 0.7)


def test_the_sheet_resistance_is_the_integral_of_the_conductivity():
    def conductivity(micrometres):
        return q * electron_mobility(erfc_profile(micrometres)) * (erfc_profile(micrometres) - 3e16)

    values = derived(concentrator({"base.doping": "3e16 cm-3"}))
    assert values["emitter_sheet_resistance"] == pytest.approx(1e4 / quad(conductivity, 0, 0.7)[0], rel=1e-4)
    # Paternoster's table 4.3 has 0.8 mohm cm2 for this emitter, under fingers of 10 um at a pitch of 170 um.
    assert values["contact_resistivity"] == pytest.approx(8e-8 * 10 / 170, rel=0.07)


@pytest.mark.parametrize(
    ("header", "per_um", "per_cm3", "order"),
    [("Depth (um),N (cm-3)", 1, 1, 1), ("x [nm],Concentration [m^-3]", 1e3, 1e6, 1), ("Depth (um),N (cm-3)", 1, 1, -1)],
)
def test_a_file_of_a_profile_equals_its_formula(tmp_path, header, per_um, per_cm3, order):
    depths = np.linspace(0, 1, 201)[::order]
    table = np.c_[depths * per_um, erfc_profile(depths) * per_cm3]
    np.savetxt(tmp_path / "ecv.csv", table, delimiter=",", header=header, comments="")
    formula = concentrator({"base.doping": "3e16 cm-3"})
    from_file = formula.replace({"emitter.profile": {"type": "file", "file": str(tmp_path / "ecv.csv")}})
    assert derived(from_file) == pytest.approx(derived(formula), rel=2e-3, abs=0)


def test_a_profile_is_the_cell_with_its_derived_values_written_out():
    result = gridsim.simulate(concentrator({"junction.linearity": None}))
    values = result.derived_values
    diode = {"j0": f"{values['emitter_j0']} A/m2", "j0_metal": f"{values['emitter_j0_metal']} A/m2"}
    written = {
        "junction": {"photocurrent": f"{380 * (1 - values['emitter_lost_fraction'])} A/m2", "diodes": [diode]},
        "emitter": {"sheet_resistance": f"{values['emitter_sheet_resistance']} ohm/sq"},
        "metal.contact_resistivity": f"{values['contact_resistivity']} ohm m2",
    }
    assert gridsim.simulate(concentrator(written)).p_mp == pytest.approx(result.p_mp, rel=1e-6)
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-4)


def test_the_sensitivities_to_the_profile_and_the_wafer_are_differences_of_the_power():
    result = gridsim.simulate(concentrator(), tolerance=0.01)
    relative = result.sensitivities().relative
    for path, value, unit in [("emitter.profile.depth", 0.7, "um"), ("base.lifetime", 60, "us")]:
        designs = (concentrator({path: f"{value * np.exp(x)} {unit}"}) for x in (-0.01, 0.01))
        low, high = (NetworkSolver(mesh_family(d).discretise(FINE)[1], 1e-6).solve(result.v_mp) for d in designs)
        assert relative[path] == pytest.approx(np.log(high.current / low.current) / 0.02, rel=0.02), path


def test_a_value_at_the_end_of_its_range_has_the_sensitivity_of_one_just_inside():
    results = (gridsim.simulate(concentrator({"base.lifetime": each}), tolerance=0.01) for each in ("10 s", "9.99 s"))
    at_end, inside = (result.sensitivities().relative["base.lifetime"] for result in results)
    assert at_end == pytest.approx(inside, rel=0.01)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["Depth,N", "0,1e19", "0.1,5e18", "0.2,1e18", "0.3,1e16"], "give `depth_unit`"),
        (["Depth (um),N", "0,1e19", "0.1,9e18", "0.2,7e18", "0.3,5e18"], "well before the junction"),
        (["Depth (um),N", "0,19", "0.1,18.5", "0.2,18", "0.3,16"], "which is no emitter"),
        (["Depth (um),N", "0,1e19", "0.2,5e18", "0.1,1e18", "0.3,1e16"], r"ecv\.csv:4: .*rise from row to row"),
        (["Depth (um),N,P", "0,1e19,1", "0.1,5e18,1", "0.2,1e18,1", "0.3,1e16,1"], "give `column`"),
        (["Depth (um)", "0", "0.1", "0.2", "0.3"], "needs two columns"),
        (["Depth (mm),N", "0,1e19", "0.1,5e18", "0.2,1e18", "0.3,1e16"], "deeper than the base is thick"),
    ],
)
def test_a_bad_profile_file_is_refused(tmp_path, rows, message):
    (tmp_path / "ecv.csv").write_text("\n".join(rows), encoding="utf-8")
    with pytest.raises(gridsim.DesignError, match=message):
        derived(concentrator({"emitter.profile": {"type": "file", "file": str(tmp_path / "ecv.csv")}}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base.doping_type": None}, r"base\.doping_type: missing"),
        ({"base.doping_type": "n"}, "surface_recombination: missing"),
        ({"base.thickness": "0 um"}, "must be above zero for a silicon wafer"),
        ({"base.resistivity": "0 ohm cm"}, "between 0.01 and 4000 ohm cm"),
        ({"base.lifetime": None}, "diffusion_length: missing"),
        ({"emitter.profile.surface_doping": "4e16 cm-3"}, "surface_doping: must be well above the base's"),
        ({"emitter.profile.surface_doping": 1e19}, "has no unit"),
        ({"junction.curve": "pixel.csv"}, "holds all of the recombination already"),
        (
            {"junction.linearity": {"type": "table", "rows": [{"suns": 1, "factor": 1}, {"suns": 2, "factor": 0.1}]}},
            "makes the photocurrent fall",
        ),
    ],
)
def test_a_bad_silicon_cell_is_refused(changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        derived(concentrator(changes))
