"""Random defects, their distribution in a sweep, and the optimiser on their samples."""

import json

import numpy as np
import pytest
import shapely
from scipy import stats

import gridsim
from gridsim.cell.geometry.layout import shapes_of
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.chance import samples_of
from gridsim.design.templates import templates
from gridsim.simulation.carriers.sections import sections_of
from gridsim.studies.sweeps.distribution import cause_shares, distribution_of
from validation.field import small_cell

BREAKS = {"type": "random-breaks", "density": "2 /cm2"}
SHUNTS = {"type": "random-shunts", "density": "0.5 /cm2", "resistance": "500 ohm"}


def layouts(defect, count, changes=None):
    return [build_layout(each) for each in samples_of(small_cell({"defects": [defect], **(changes or {})}), "", count)]


def test_the_number_of_random_shunts_is_poissons_and_their_places_are_even():
    drawn = layouts(SHUNTS | {"density": "2 /cm2"}, 600)
    counts = [len(each.shunts) for each in drawn]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((5.6, 5.6), rel=0.15)
    x, y = shapely.get_coordinates(shapely.centroid([area for each in drawn for _, area in each.shunts])).T
    assert min(stats.kstest(own, "uniform", (-side / 2, side)).pvalue for own, side in ((x, 0.014), (y, 0.02))) > 0.01


def test_the_widths_scatter_around_their_mean():
    drawn = layouts({"type": "random-widths", "sigma": "10 %"}, 60)
    widths = [np.ptp(shapely.bounds(each.conductors[-1].shapes)[:, ::2], axis=1) for each in drawn]
    assert np.mean(widths) == pytest.approx(30e-6, rel=0.015)
    assert np.std(widths) == pytest.approx(3e-6, rel=0.1)


def test_the_given_fraction_of_the_joints_is_open():
    rows = {"pads": {"type": "rows", "count": 10, "length": "0.5 mm"}}
    drawn = layouts({"type": "random-open-joints", "fraction": "20 %"}, 40, rows)
    assert np.mean([each.pads.size for each in drawn]) == pytest.approx(16, abs=0.7)


@pytest.mark.filterwarnings("ignore:.*floating")
def test_random_breaks_lose_the_sum_of_the_same_breaks_alone():
    for design in samples_of(small_cell({"defects": [BREAKS | {"density": "1 /cm2"}]}), "", 50):
        places = shapely.get_coordinates(shapely.centroid(build_layout(design).details))
        if len(places) > 1 and np.diff(np.sort(places[:, 0])).min() > 3e-3:
            break  # Breaks in neighbouring fingers would not be rare ones.
    singles = [[{"type": "break", "position": [f"{x} m", f"{y} m"]}] for x, y in places]
    whole, together, *alone = (
        gridsim.simulate(design.replace({"defects": each}), tolerance=1e-4).p_mp
        for each in ([], design.defects, *singles)
    )
    assert len(alone) >= 2
    assert whole - together == pytest.approx(sum(whole - each for each in alone), rel=0.1)


def test_the_uncertainties_are_the_scatter_of_repeated_distributions():
    dice = np.random.default_rng(0)
    found = [
        distribution_of([{"p_mp": each, "efficiency": each / 100} for each in dice.normal(20, 0.1, 400)], "p_mp")
        for _ in range(150)
    ]
    tenths = [next(own for own in each["percentiles"] if own["percent"] == 10) for each in found]
    assert np.mean([each["value"] for each in tenths]) == pytest.approx(20 - 0.12816, abs=0.003)
    assert np.mean([each["uncertainty"] for each in tenths]) == pytest.approx(
        np.std([each["value"] for each in tenths]), rel=0.2
    )
    assert found[0]["mean_uncertainty"] == pytest.approx(np.std([each["mean"] for each in found]), rel=0.2)
    assert sum(each["share"] for each in found[0]["efficiency_bins"]) == pytest.approx(1)


def test_each_cause_has_its_share_of_the_variance():
    first, second = cause_shares(10, {"a": [9, 7], "b": [10, 4]})
    assert (first["mean_change"], second["mean_change"], second["variance_share"]) == pytest.approx((-2, -3, 0.9))


@pytest.mark.usefixtures("blank_pictures")
def test_a_random_sweep_ranks_by_the_mean_and_each_sample_can_be_repeated(cli, tmp_path):
    (tmp_path / "cell.yaml").write_text(small_cell({"defects": [BREAKS]}).to_yaml())
    keys = {"design": "cell.yaml", "sweep": {"pattern.fingers": [4, 10]}, "random": {"count": 4}}
    (tmp_path / "sweep.yaml").write_text(json.dumps(keys))
    printed = json.loads(
        cli("sweep", tmp_path / "sweep.yaml", "--out", tmp_path / "out", "--workers", 1, "--json").stdout
    )
    table = gridsim.load_sweep(tmp_path / "out")
    best, other = printed["distributions"]
    assert best["point"] == {"pattern.fingers": 10}
    assert (best["mean"], other["mean"]) == pytest.approx((table.p_mp[4:].mean(), table.p_mp[:4].mean()))
    assert other["behind_best"] == pytest.approx(other["mean"] - best["mean"])
    assert other["behind_best_uncertainty"] == pytest.approx(
        np.std(table.p_mp[:4].to_numpy() - table.p_mp[4:], ddof=1) / 2
    )
    assert list(table.seed[:4]) == list(table.seed[4:])
    assert best["nominal"] == pytest.approx(gridsim.simulate(small_cell({"pattern.fingers": 10})).p_mp, rel=1e-3)
    again = small_cell({"pattern.fingers": 4, "defects": [BREAKS | {"seed": int(table.seed[2])}]})
    assert gridsim.simulate(again).p_mp == pytest.approx(table.p_mp[2], rel=1e-9)


def test_the_optimiser_judges_fixed_samples_and_confirms_its_gain_on_fresh_ones():
    keys = {"vary": {"pattern.fingers": [4, 6]}, "samples": 2}
    design = small_cell({"defects": [BREAKS | {"density": "0.7 /cm2"}], "pattern.fingers": 4, "optimize": keys})
    optimum = gridsim.optimize(design, tolerance=3e-3)
    assert optimum.design.pattern.fingers == 6
    assert optimum.confirmation["gain"] == pytest.approx(optimum.gain, rel=0.3)
    assert optimum.confirmation["gain"] > 2 * optimum.confirmation["uncertainty"] > 0


def test_a_sample_without_a_joint_counts_with_no_power_and_the_screen_is_held_to_the_rules(tmp_path):
    keys = {"defects": [{"type": "random-open-joints", "fraction": "60 %"}], "rules": {"min_width": "35 um"}}
    (tmp_path / "cell.yaml").write_text(small_cell(keys).to_yaml())
    (tmp_path / "sweep.yaml").write_text(json.dumps({"design": "cell.yaml", "random": {"count": 6}}))
    table = gridsim.sweep(tmp_path / "sweep.yaml", tolerance=0.01, workers=1)
    assert 0 < (table.p_mp == 0).sum() < 6
    assert table.attrs["distributions"][0]["mean"] == pytest.approx(table.p_mp.sum() / 6)
    assert table.warnings.str.contains("rules.min_width").all()


@pytest.mark.filterwarnings("ignore:fresh samples")
def test_the_optimisers_energy_is_the_mean_of_its_samples_and_scatter_breaks_no_rule(tmp_path):
    (day := tmp_path / "day.csv").write_text("irradiance (W/m2),temperature (degC)\n20,10\n")
    keys = {"defects": [SHUNTS, {"type": "random-widths", "sigma": 0.1}], "site.weather": str(day)}
    keys |= {"rules": {"min_width": "30 um"}, "optimize": {"vary": {"pattern.fingers": [3, 4]}, "samples": 2}}
    optimum = gridsim.optimize(small_cell(keys | {"pattern.fingers": 4}), tolerance=0.01)
    samples = samples_of(optimum.design, "search", 2)
    mean = np.mean([gridsim.energy(each, tolerance=0.01).energy for each in samples])
    assert optimum.figures["energy"] == pytest.approx(mean, rel=1e-3)


def test_a_few_breaks_leave_the_wafers_cross_section_as_it_is():
    """A row of the scan that met a break would take it for a gap as long as the rows are apart."""

    def sections(defects):
        design = gridsim.load(templates()["topcon"], {"defects": defects})
        return sections_of(design, build_layout(design)).parts

    breaks = {"type": "random-breaks", "density": "1 /cm2"}
    assert sections([breaks]) == sections([])
    assert sections([breaks | {"length": "3 mm"}]) != sections([])


def test_breaks_on_an_unlit_rear_leave_the_cross_section_as_it_is_too():
    unlit = gridsim.load(templates()["topcon"], {"light.rear": None, "junction.rear_photocurrent": None})
    broken = unlit.replace({"defects": [{"type": "random-breaks", "density": "1 /cm2", "face": "rear"}]})
    assert sections_of(broken, build_layout(broken)).parts == sections_of(unlit, build_layout(unlit)).parts


def test_a_sample_keeps_nothing_of_the_one_before_it():
    def finger_area(seed, width):
        changes = {"defects": [{"type": "random-breaks", "density": "50 /cm2", "seed": seed}]}
        design = gridsim.load(templates()["comb"], changes | {"pattern.finger_width": width})
        return shapely.area(shapes_of(build_layout(design).conductors, "fingers")).sum()

    first = finger_area(1, "10 um")
    assert finger_area(2, "10 um") != first
    assert finger_area(1, "10 um") == first
    assert finger_area(1, "20 um") == pytest.approx(2 * first, rel=1e-3)


def test_each_sample_of_a_receiving_cell_has_its_bandwidth(tmp_path):
    keys = {"defects": [SHUNTS], "junction.capacitance": "20 nF/cm2", "modulation": {"voltage": "0.2 V"}}
    (tmp_path / "cell.yaml").write_text(small_cell(keys).to_yaml())
    (tmp_path / "sweep.yaml").write_text(json.dumps({"design": "cell.yaml", "random": {"count": 2}}))
    table = gridsim.sweep(tmp_path / "sweep.yaml", tolerance=0.01, workers=1)
    again = small_cell(keys | {"defects": [SHUNTS | {"seed": int(table.seed[1])}]})
    assert table.bandwidth[1] == pytest.approx(gridsim.simulate(again, tolerance=0.01).bandwidth, rel=0.01)
