"""What each input does to the result."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gridsim
from gridsim.mesh.mesher import COARSE
from gridsim.simulation.adapt import schedule
from gridsim.simulation.adapt.loop import refine
from gridsim.simulation.adapt.mesh_family import mesh_family
from validation.fine_reference import fine_reference, network_power
from validation.independent.references import REFERENCES
from validation.random_designs import extreme_design, practical_design
from validation.reference import CASES

IDEAL = {
    "emitter.sheet_resistance": "0 ohm/sq",
    "base.resistivity": "0 ohm cm",
    "metal.resistivity": "0 ohm cm",
    "metal.contact_resistivity": "0 ohm cm2",
}
THERMAL_VOLTAGE = 0.025692579


def drawing(rectangles):
    return {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": list(r)} for r in rectangles]}


@pytest.mark.parametrize("key", IDEAL)
def test_zero_resistance_is_the_limit_of_a_small_one(solve, key):
    zero, tiny = solve({key: IDEAL[key]}), solve({key: IDEAL[key].replace("0", "1e-11", 1)})
    assert zero.p_mp == pytest.approx(tiny.p_mp, rel=2e-5)


def test_with_all_resistances_zero_nothing_is_left_to_solve(solve):
    result = solve(IDEAL)
    assert (result.unknowns, result.resistance_series, result.p_mp_error) == pytest.approx((0, 0, 0), abs=1e-12)
    assert result.i_sc == pytest.approx(3430 * result.area * (1 - result.coverage), rel=1e-12)
    assert result.losses["shading"] == pytest.approx(result.coverage * result.p_ideal, rel=1e-9)


def test_j0_under_metal_sets_the_voltage_by_its_area(solve):
    result = solve({**IDEAL, "junction.diodes.0.j0_metal": "1e-10 A/cm2"})
    j0 = 5e-13 * (1 - result.coverage) + 1e-10 * result.coverage
    assert result.v_oc == pytest.approx(THERMAL_VOLTAGE * np.log1p(0.343 * (1 - result.coverage) / j0), rel=1e-7)


def test_current_under_a_wide_contact_passes_its_resistance(solve):
    """All metal, in the dark: a shunt, the base and the contact in series."""
    everything = drawing([(-3, -3, 3, 3)])
    changes = {"pattern": everything, "pads": everything, "junction.diodes": [], "junction.shunt": "1e-4 ohm cm2"}
    result = solve({**changes, "base.resistivity": "1e-3 ohm cm", "curve.to": "0.1 V", "light.suns": 0})
    assert result.current[-1] == pytest.approx(-0.1 * 0.168 / (1e-4 + 2.8e-5 + 4e-5), rel=1e-9)


@pytest.mark.parametrize("optical_um", [0, 12, 45])
def test_the_optical_width_sets_the_current_and_not_the_coverage(solve, optical_um):
    result = solve({"pattern.optical_finger_width": f"{optical_um} um"})
    assert result.i_sc == pytest.approx(3430 * 4e-3 * (4e-3 - 6e-6 * optical_um), rel=1e-6)
    assert result.coverage == pytest.approx(solve().coverage, rel=1e-12)


def test_an_external_resistance_shears_the_curve(solve):
    plain, sheared = (solve(each, tolerance=1e-4) for each in ({}, {"external.series_resistance": "2 ohm"}))
    inner = sheared.voltage + 2 * sheared.current
    assert np.interp(inner, plain.voltage, plain.current) == pytest.approx(sheared.current, abs=2e-3 * plain.i_sc)
    assert sheared.losses["external"] == pytest.approx(2 * sheared.i_mp**2, rel=1e-3)


@pytest.mark.parametrize(
    ("coefficient", "key", "scaled"),
    [
        ("emitter.temperature_coefficient", "emitter.sheet_resistance", "108 ohm/sq"),
        ("base.temperature_coefficient", "base.resistivity", "0.75 ohm cm"),
        ("metal.temperature_coefficient", "metal.resistivity", "5.4e-6 ohm cm"),
        ("metal.contact_temperature_coefficient", "metal.contact_resistivity", "6e-5 ohm cm2"),
        ("junction.shunt_temperature_coefficient", "junction.shunt", "150 ohm cm2"),
    ],
)
def test_each_resistance_is_linear_in_temperature(solve, coefficient, key, scaled):
    warm = {"cell.temperature": "75 degC", "junction.shunt": "100 ohm cm2"}
    assert solve({**warm, coefficient: "1 %/K"}).p_mp == pytest.approx(solve({**warm, key: scaled}).p_mp, rel=1e-9)


def test_a_coefficient_that_makes_a_resistance_negative_is_refused(solve):
    with pytest.raises(gridsim.DesignError, match=r"base\.temperature_coefficient: takes the value to zero"):
        solve({"cell.temperature": "-50 degC", "base.temperature_coefficient": "2 %/K"})


def test_finger_and_busbar_thickness_each_set_their_own_loss(solve):
    pads = {"pads": {"type": "edge-midpoints", "length": "0.2 mm"}, "light.suns": 1}
    plain, thick = solve(pads), solve({**pads, "pattern.busbar_thickness": "8 um"})
    assert thick.losses["busbars"] == pytest.approx(plain.losses["busbars"] / 2, rel=0.02)
    assert thick.losses["fingers"] == pytest.approx(plain.losses["fingers"], rel=0.02)


def test_metal_worse_than_the_emitter_is_warned_of_and_still_converges(solve):
    with pytest.warns(gridsim.GridsimWarning, match="conducts worse than the emitter"):
        result = solve({"metal.resistivity": "3.6 ohm cm", "light.suns": 1}, max_unknowns=50_000)
    no_fingers = solve({"pattern.fingers": 0, "light.suns": 1})
    assert result.converged
    assert result.p_mp == pytest.approx(no_fingers.p_mp * (1 - 6 * 0.03 / 4), rel=0.01)


def test_floating_metal_is_warned_of_and_sits_at_the_emitters_voltage(solve):
    bar, island = (-2, 2, 2, 2.1), (-0.5, -1.2, 0.5, -1)
    with pytest.warns(gridsim.GridsimWarning, match="33.3 % of the metal reaches no pad"):
        result = solve({"pattern": drawing([bar, island]), "pads": drawing([bar]), "light.suns": 1})
    maps = result.maps()
    row, column = np.abs(maps.y + 1.1e-3).argmin(), np.abs(maps.x).argmin()
    assert maps.metal_voltage[row, column] == pytest.approx(maps.emitter_voltage[row, column], abs=1e-4)
    assert maps.metal_voltage[row, column] > result.v_mp + 0.05


def test_turning_or_mirroring_the_whole_design_changes_nothing(solve):
    metal = np.array([(-2, -1, 1.5, -0.9), (0.3, -1.8, 0.33, 2), (-1.2, -1, -1.17, 1)])
    pad, spot = np.array([(-2, -1, -1.8, -0.9)]), np.array([(0.5, 0.2, 0, 0)])

    def solved(transform):
        centre = [f"{value} mm" for value in transform(spot)[0, :2]]
        return solve(
            {
                "cell.size": ["4 mm", "4 mm"],
                "pattern": drawing(transform(metal)),
                "pads": drawing(transform(pad)),
                "light": {"suns": 2, "profile": {"type": "gaussian", "sigma": "1 mm", "center": centre}},
            },
            tolerance=2e-4,
        )

    plain = solved(lambda r: r)
    others = [solved(lambda r: r * [-1, 1, -1, 1]).p_mp, solved(lambda r: r[:, [1, 0, 3, 2]] * [-1, 1, -1, 1]).p_mp]
    # A rectangle may get the other diagonal, which changes the power by a small part of the mesh's error.
    assert others == pytest.approx([plain.p_mp] * 2, rel=5e-5)


@pytest.mark.parametrize(
    ("changes", "copies"),
    [
        ({}, 4),
        ({"pattern.fingers": 5}, 4),
        ({"pattern.busbars": 1}, 2),
        ({"light.profile": {"type": "gaussian", "sigma": "1 mm", "center": ["1 mm", "0 mm"]}}, 2),
        ({"light.profile": {"type": "gaussian", "sigma": "1 mm", "center": ["1 mm", "1 mm"]}}, 1),
        ({"cell.size": ["4 mm", "4 mm"], "pattern": {"type": "fractal", "widths": ["50 um"], "frame": "9 um"}}, 8),
        (
            {
                "cell.size": ["4 mm", "4 mm"],
                "pattern": {"type": "mesh", "fingers": 2, "finger_width": "50 um", "frame": "0.1 mm"},
                "pads": drawing([(-2, -2, -1.9, -1.9)]),
            },
            2,
        ),
    ],
)
def test_symmetry_is_found_and_changes_nothing(small, changes, copies):
    part, whole = (mesh_family(small(changes), use_symmetry=use) for use in (True, False))
    assert part.device.partition.symmetry.copies == copies
    # The two triangulations differ along the mirror lines, so the powers agree only to their discretisation errors.
    one, other = (refine(family, 1e-4) for family in (part, whole))
    assert one.key_points.p_mp == pytest.approx(other.key_points.p_mp, rel=1e-4)


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
@settings(max_examples=6)
@given(st.integers(0, 10_000))
@example(6)  # Some of this design's metal floats, which gives a warning.
@example(15)  # This design's beam is off centre, which gives a warning.
def test_the_losses_add_up(seed):
    design = practical_design(seed, most_lines=5)
    result = gridsim.simulate(design, tolerance=0.01)
    assert result.converged
    assert result.p_mp + sum(result.losses.values()) == pytest.approx(result.p_ideal, rel=1e-6)
    signed = {"mismatch", "metal_recombination"} if design.light.profile else set()
    assert min(power for cause, power in result.losses.items() if cause not in signed) > -1e-5 * result.p_ideal


@pytest.mark.filterwarnings("ignore:.*floating")
@pytest.mark.parametrize("seed", [2000, 2002, 2003, 2004, 2005, 2007])
def test_the_error_estimate_covers_the_error_of_a_random_design(seed):
    design = practical_design(seed, most_lines=4)
    result = gridsim.simulate(design)
    fine, doubt = fine_reference(design, most_unknowns=15_000, tolerance=2e-5, most_halved=0)
    assert doubt < 1e-4, "the reference is too coarse to test the estimate"
    assert abs(result.p_mp / fine - 1) <= result.p_mp_error <= 1e-3


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("a-narrow-band-collects", 0.03),
        ("a-narrow-band-collects", 1e-3),
        ("the-emitter-competes-with-the-metal", 0.03),
        ("the-emitter-competes-with-the-metal", 1e-3),
        ("the-emitter-feeds-a-small-pad", 0.03),
        ("the-emitter-feeds-a-small-pad", 1e-3),
        ("a-comb-recombines-under-a-poor-contact", 4e-3),
        ("a-fractal-recombines-under-a-poor-contact", 4e-3),
    ],
)
@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
def test_the_estimate_covers_the_error_of_a_hard_design(name, tolerance):
    """`python -m validation.independent.references` computes the expected power again."""
    expected = REFERENCES[name]
    result = gridsim.simulate(gridsim.Design.from_dict(expected["design"]), tolerance=tolerance)
    error = abs(result.p_mp / expected["p_mp"] - 1)
    assert error <= tolerance
    assert error - expected["error"] <= result.p_mp_error <= tolerance


@pytest.mark.parametrize(
    "changes",
    [
        {"curve": {"from": "-1 V", "to": "0.8 V"}},
        {"light.suns": 0},
        {"junction.rear_photocurrent": "30 mA/cm2", "light.rear": {"suns": 0.3}},
        {"defects": [{"type": "map", "of": "junction.diodes.0.j0", "unit": "factor"}]},
    ],
    ids=["wide curve", "dark", "bifacial", "map"],
)
def test_the_second_core_and_the_saving_of_memory_change_no_number(solve, changes, monkeypatch, tmp_path):
    np.save(tmp_path / "j0.npy", np.linspace(1, 3, 64).reshape(8, 8))
    if "defects" in changes:
        changes = {"defects": [changes["defects"][0] | {"file": str(tmp_path / "j0.npy")}]}

    def numbers(second_core, memory):
        monkeypatch.setattr(schedule, "_WORTH_A_SECOND_CORE", second_core)
        monkeypatch.setattr(schedule, "_MEMORY_MATTERS", memory)
        result = solve(changes)
        return result.to_dict() | {"seconds": 0, "current": result.current.tolist()}

    assert numbers(np.inf, np.inf) == numbers(0, np.inf) == numbers(0, 0)


def test_a_tighter_tolerance_is_met(solve):
    pads = {"pads": {"type": "edge-midpoints", "length": "0.1 mm"}}
    loose, tight = solve(pads), solve(pads, tolerance=5e-6)
    assert tight.p_mp_error <= 5e-6 < loose.p_mp_error
    assert loose.p_mp == pytest.approx(tight.p_mp, rel=5e-4)


def test_a_solve_that_runs_out_of_unknowns_says_so(solve):
    with pytest.warns(gridsim.GridsimWarning, match="not converged within 2,000 unknowns: p_mp"):
        result = solve(tolerance=1e-7, max_unknowns=2000)
    assert not result.converged
    assert result.p_mp_error > 1e-7


@pytest.mark.parametrize("changes", [{}, {"light.suns": 40, "metal.contact_resistivity": "0 ohm cm2"}])
def test_the_curves_estimate_covers_its_steep_flank(solve, changes):
    changes = {**changes, "curve": {"to": "0.69 V", "points": 100}}
    loose, tight = solve(changes), solve(changes, tolerance=3e-5)
    error = np.abs(loose.current - tight.current).max() / np.abs(tight.current).max()
    assert error <= loose.curve_error <= 1e-2


def test_the_end_of_a_curve_does_not_depend_on_its_start(solve):
    whole, last_part = (solve({"curve": {"from": start, "to": "0.8 V"}}) for start in ("0 V", "0.79 V"))
    assert last_part.current[-1] == pytest.approx(whole.current[-1], rel=3e-4)


@pytest.mark.filterwarnings("ignore:junction.band_gap")
def test_the_contact_across_a_wide_line_on_an_ideal_emitter_is_resolved():
    """The reference is a uniform mesh whose steps are below the contact's transfer length of 160 um."""
    design = extreme_design(31065, most_lines=6)
    result, family = gridsim.simulate(design), mesh_family(design)
    reference = network_power(family.with_steps_below(130e-6), COARSE, result.v_mp)
    assert result.converged
    assert result.p_mp == pytest.approx(reference, rel=2e-4)


def test_a_resistive_emitter_is_refined_across_its_gaps_and_not_along_them():
    result = gridsim.simulate(gridsim.load(CASES / "comb-7mm-uniform.yaml", {"emitter.sheet_resistance": "600 ohm/sq"}))
    # Isotropic refinement needs 220,000 unknowns for this power.
    assert result.p_mp == pytest.approx(3.39927, rel=2e-4)
    assert result.unknowns < 20_000


# The powers [W] are those of solves with up to 140,000 unknowns, whose own estimates are below 5e-5.
@pytest.mark.filterwarnings("ignore:junction.band_gap")
@pytest.mark.parametrize(
    ("seed", "power"),
    [
        pytest.param(40227, 0.04721344, id="a frame with slanted strips"),
        pytest.param(40869, 0.4389776, id="a pad like a point"),
        pytest.param(40931, 1.801446e-6, id="slivers in a collection layer"),
        pytest.param(43247, 29.0000, id="bars on a sheet that conducts better"),
    ],
)
def test_an_error_that_halving_the_elements_hardly_shows_is_counted(seed, power):
    result = gridsim.simulate(extreme_design(seed, most_lines=6))
    assert abs(result.p_mp / power - 1) < result.p_mp_error < 1e-3
