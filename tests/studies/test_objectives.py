"""What the optimiser, a sweep and a comparison rank by, and what they say about it."""

import csv
import json
import signal
import threading

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import gridsim
from gridsim.base.limits import MAX_SHAPES, MAX_UNKNOWNS
from gridsim.design.templates import templates
from gridsim.io.yaml import dump_yaml, parse_yaml
from gridsim.simulation.device.device import build_device
from gridsim.studies.optimise import monitor
from gridsim.studies.optimise.freeform import grow
from gridsim.studies.optimise.objective import Objective
from gridsim.studies.optimise.variables import changes_for, variables_of, with_followers
from gridsim.ui.report import optimum_files
from validation.economy import PRICES, best_stripe_count, small_topcon

PRICED = {"metal.density": "10 g/cm3", "prices": {"metal": "1 /g", "area": "20 /m2"}}
# A stripe of thin film, whose busbar stands for the dead zone of 300 um.
STRIPE = {
    "cell.size": ["0.5 mm", "3 mm"],
    "junction": {"photocurrent": "23.5 mA/cm2", "diodes": [{"j0": "2.2e-15 A/cm2", "n": 1.5}]},
    "emitter.sheet_resistance": "15 ohm/sq",
    "metal.resistivity": "0 ohm cm",
    "pattern": {"type": "comb", "fingers": 0, "finger_width": "1 um", "busbar_width": "300 um", "busbars": 1},
    "light.suns": 1,
}
POOR = {"cell.size.0": "1 mm", "pattern.fingers": 1, "metal.thickness": "0.1 um"}
MODULE = {"cell.size": ["28 mm", "2 mm"], "interconnect.cells": 3, "interconnect.contact_resistivity": "0 ohm cm2"}


def module(changes=None):
    return gridsim.load(templates()["module"], MODULE | (changes or {}))


def test_the_cost_adds_up_the_metal_of_each_face_the_ribbons_and_the_rest():
    design = small_topcon({"prices": {"metal": "900 /kg", "rear_metal": "0.4 /g", "ribbon": "0.02 /m", "cell": 0.003}})
    device = build_device(design.replace({"prices.area": "5 /m2"}))
    metal = 900 * device.front_metal.mass + 400 * device.rear_metal.mass
    assert device.cost == pytest.approx(metal + 0.02 * 2 * 8e-3 + 0.003 + 5 * 8e-3 * 6e-3)


def test_the_cheapest_finger_count_is_that_of_a_full_sweep():
    plain_rear = {"rear": None, "rules.rear": None, "light.rear": None, "junction.diodes.0.j0_rear_metal": None}
    plain_rear |= {"junction.rear_photocurrent": None, "cell.size": ["5 mm", "3 mm"], "pattern.fingers": 5}
    design = small_topcon(plain_rear | {"prices": PRICES, "optimize.vary": {"pattern.fingers": None}})
    table = gridsim.sweep(design, {"pattern.fingers": range(2, 7)}, workers=1).set_index("pattern.fingers")
    by_hand = (900 * table.metal_mass + 6 * table.area) / table.p_mp
    assert table.cost_per_watt.tolist() == pytest.approx(by_hand.tolist())
    optimum = gridsim.optimize(design, objective="cost")
    assert 2 < optimum.values["pattern.fingers"] == by_hand.idxmin() < table.p_mp.idxmax()
    assert optimum.gain == pytest.approx(1 - by_hand.min() / optimum.figures_start["cost_per_watt"])


def test_a_stripe_of_any_width_is_tuned_for_its_efficiency(small):
    optimum = gridsim.optimize(small(STRIPE | {"optimize.vary": {"cell.size.1": ["2 mm", "10 mm"]}}))
    ideal = gridsim.simulate(small(STRIPE | {"emitter.sheet_resistance": "0 ohm/sq"}))
    active = np.linspace(1e-3, 1e-2, 901)
    loss = (3e-4 + 15 * ideal.j_mp / 0.9 * active**3 / (3 * ideal.v_mp)) / (active + 3e-4)
    assert (optimum.objective, optimum.limits) == ("efficiency", {})
    assert optimum.values["cell.size.1"] == pytest.approx(active[loss.argmin()] + 3e-4, rel=0.04)


def test_the_best_number_of_stripes_meets_the_formula():
    optimum = gridsim.optimize(module())
    assert optimum.values == {"interconnect.cells": best_stripe_count(module())}
    assert (optimum.label, optimum.ceiling) == ("module", None)


def test_the_values_that_are_tuned_by_default_include_the_stripes_and_the_emitter():
    grid = {"pattern": {"type": "h", "pitch": "2 mm", "finger_width": "20 um"}, "metal.resistivity": "3 uohm cm"}
    grid |= {"metal.thickness": "1 um", "metal.contact_resistivity": "0 ohm cm2", "pattern.fingers": 2}
    paths = [variable.path for variable in variables_of(module(grid), 20e-6)]
    assert paths == ["pattern.fingers", "pattern.finger_width", "interconnect.cells"]
    silicon = {v.path: v for v in variables_of(gridsim.load(templates()["concentrator-silicon"]), 1e-6)}
    assert silicon["emitter.profile.depth"].low < silicon["emitter.profile.depth"].start
    assert silicon["emitter.profile.surface_doping"].high <= 1e21


def test_a_rear_is_tuned_only_if_its_metal_has_a_cost():
    design = small_topcon({"prices": PRICES, "light.rear": None, "junction.diodes.0.j0_rear_metal": None})
    tuned = {name: {v.path for v in variables_of(design, 15e-6, name)} for name in ("power", "cost")}
    assert tuned["cost"] - tuned["power"] == {f"rear.pattern.{k}" for k in ("fingers", "finger_width", "busbar_width")}


@given(st.lists(st.floats(0, 1), min_size=15, max_size=15))
def test_tapers_and_pads_are_valid_and_printable_anywhere_within_their_limits(fractions):
    design = small_topcon({"optimize.min_pad": ["0.5 mm", "0.4 mm"]})
    variables = variables_of(design, 15e-6, tapers=True)
    values = [v.rounded(v.low + part * (v.high - v.low)) for v, part in zip(variables, fractions, strict=True)]
    tuned = with_followers(design, changes_for(variables, values))
    for face, least in ((tuned, 15e-6), (tuned.rear, 20e-6)):
        assert face.pattern.finger_width >= (face.pattern.finger_tip_width or face.pattern.finger_width) >= least
        assert (face.pads.taper_width or 1) >= face.pattern.busbar_width >= least
        assert (5e-4 <= face.pads.length <= 8e-4, 4e-4 <= face.pads.width <= 6e-4) == (True, True)


def test_a_busbar_that_tapers_between_its_pads_has_the_area_of_its_trapezia():
    bare = {"pattern.fingers": 0, "pattern.busbar_contact": True, "pads.width": None, "pads.count": 2}
    assert build_device(small_topcon(bare | {"pads.taper_width": "150 um"})).coverage == pytest.approx(7 * 0.1 / 48)
    with pytest.raises(gridsim.DesignError, match=r"pads\.taper_width: must not be below"):
        build_device(small_topcon({"pads.taper_width": "40 um"}))


def test_a_taper_gives_the_same_power_with_less_metal(small):
    thin = {"metal.thickness": "0.3 um", "cell.size.0": "0.2 mm", "pattern.fingers": 1, "light.suns": 30}
    optimum = gridsim.optimize(small(PRICED | thin | {"rules.min_width": "3 um"}), objective="metal", tapers=True)
    result = gridsim.simulate(optimum.design)
    assert optimum.p_mp_start <= result.p_mp < 1.002 * optimum.p_mp_start
    assert optimum.design.pattern.finger_tip_width < optimum.design.pattern.finger_width
    assert optimum.gain == pytest.approx(1 - result.metal_mass / optimum.figures_start["metal_mass"])
    assert optimum.gain > 0.1


def test_a_free_form_grid_for_the_least_cost_takes_less_metal_than_one_for_the_most_power(small):
    design = small(POOR | PRICED | {"prices.area": "1 /m2"})
    strong, cheap = (
        grow("pattern", design, 5e-6, Objective(0.01, MAX_UNKNOWNS, MAX_SHAPES, name), monitor.Monitor()).figures
        for name in ("power", "cost")
    )
    assert cheap.cost_per_watt < strong.cost_per_watt
    assert (cheap.p_mp < strong.p_mp, cheap.metal_mass < strong.metal_mass) == (True, True)


def test_the_pareto_front_and_each_light_reach_the_files_and_leave_them_again(cli, small, tmp_path, monkeypatch):
    # Other tests draw the layouts, which takes longer than this search.
    monkeypatch.setattr(optimum_files, "layouts_figure", lambda optimum: Figure(figsize=(1, 1)))
    lights = [{"weight": 3}, {"set": {"light.suns": 20}}]
    design = small(
        PRICED | {"cell.size.0": "2 mm", "optimize": {"vary": {"pattern.fingers": [2, 3]}, "lights": lights}}
    )
    (path := tmp_path / "cell.yaml").write_text(design.to_yaml())
    printed = cli("optimize", path, "--out", tmp_path, "--pareto").stdout
    table = gridsim.sweep(design, {"pattern.fingers": [2, 3]}, workers=1)
    mean = 0.75 * table["lights.0.p_mp"] + 0.25 * table["lights.1.p_mp"]
    assert table["mean.efficiency"].tolist() == pytest.approx((mean / (12.5e3 * table.area)).tolist())
    with (tmp_path / "pareto.csv").open() as stream:
        front = {int(row["pattern.fingers"]): float(row["efficiency"]) for row in csv.DictReader(stream)}
    assert front == pytest.approx(dict(zip((2, 3), table["mean.efficiency"], strict=True)))
    summary = json.loads((tmp_path / "optimum.json").read_text())
    assert [light["p_mp"] for light in summary["lights"]] == table.loc[1, ["p_mp", "lights.1.p_mp"]].tolist()
    for text in (printed, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert all(words in text for words in ("at its upper limit", "light.suns = 20", "ceiling", "pareto-2"))

    (tmp_path / "square.yaml").write_text("the user's own")
    again = gridsim.load(tmp_path / "pareto-2.yaml", {"optimize": {"vary": {"pattern.fingers": [2, 2]}}})
    gridsim.optimize(again).save(tmp_path)
    kept = {file.name for file in tmp_path.glob("*.yaml")} | {file.name for file in tmp_path.glob("pareto*")}
    assert kept == {"cell.yaml", "best.yaml", "square.yaml", "pareto-2.yaml"}


def test_a_sweep_of_the_area_ranks_by_efficiency_and_names_the_unit(cli, small, tmp_path):
    (tmp_path / "cell.yaml").write_text(small(STRIPE).to_yaml())
    (tmp_path / "sweep.yaml").write_text("design: cell.yaml\nsweep: {cell.size.1: [2 mm, 0.5 cm, 10 mm]}")
    printed = cli("sweep", tmp_path / "sweep.yaml", "--out", tmp_path / "out").stdout
    assert "The highest efficiency" in printed
    assert "cell.size.1 = 5 mm" in printed
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert report.index("<td>5 mm") < min(report.index("<td>2 mm"), report.index("<td>10 mm"))


def test_a_comparison_ranks_by_its_objective(cli, small, tmp_path):
    for name, price in (("dear", "9 /g"), ("cheap", "1 /g")):
        (tmp_path / f"{name}.yaml").write_text(small(PRICED | {"prices.metal": price}).to_yaml())
    files = tmp_path / "dear.yaml", tmp_path / "cheap.yaml"
    summary = json.loads(cli("compare", *files, "--objective", "cost", "--json").stdout)
    cheap = summary["results"]["cheap"]
    assert summary["ranking"] == ["cheap", "dear"]
    assert cheap["cost_per_watt"] == pytest.approx((1e3 * cheap["metal_mass"] + 20 * cheap["area"]) / cheap["p_mp"])


@pytest.mark.parametrize(("free_form", "step"), [(False, "trial 5"), (["pattern"], "sizing")])
def test_an_interrupt_keeps_the_best_layout_so_far(small, free_form, step):
    messages = []

    def progress(message):
        if step in message and not any(step in earlier for earlier in messages):
            signal.raise_signal(signal.SIGINT)
        messages.append(message)

    with pytest.warns(gridsim.GridsimWarning, match="interrupted"):
        optimum = gridsim.optimize(small(POOR), free_form=free_form, workers=1, progress=progress)
    assert optimum.interrupted
    assert len(set(messages)) < 12
    assert gridsim.simulate(optimum.design).p_mp == optimum.p_mp > optimum.p_mp_start
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_progress_goes_on_during_a_long_step_and_brings_the_news_of_workers(monkeypatch):
    monkeypatch.setattr(monitor, "_BEAT_SECONDS", 0.01)
    heard = threading.Event()
    with monitor.monitored(lambda message: message == "from a worker" and heard.set()) as own:
        own.for_workers("from a worker")
        assert heard.wait(60)


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=40))
def test_a_written_design_folds_no_value(numbers):
    data = {"pattern": {"widths": [f"{number} mm" for number in numbers]}, "name": "a name: " * len(numbers)}
    text = dump_yaml(data)
    assert parse_yaml(text, "").data == yaml.safe_load(text) == data
    assert all(value in text for value in (*data["pattern"]["widths"], data["name"]))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"objective": "costs"}, 'did you mean "cost"'),
        ({}, {"objective": "cost"}, "prices: missing"),
        ({}, {"pareto": True}, "metal.density: missing; --pareto"),
        (PRICED, {"objective": "metal", "free_form": True}, "--free-form is not for it"),
        ({"optimize.vary": {"pattern.fingers": None}}, {"tapers": True}, "optimize.vary: --tapers"),
        ({"prices": {"metal": "1 /g", "cell": 1}}, {}, "metal.density: missing"),
        (PRICED | {"prices.area": "0 /m2"}, {}, "prices: needs the price of the rest"),
        (PRICED | {"prices.metal": "900 USD/kg"}, {}, "without a currency"),
    ],
)
def test_an_objective_that_lacks_something_is_refused(small, changes, options, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.optimize(small(changes), **options)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"patterns": True}, "interconnect: --compare and --pattern are not for a module"),
        ({}, {"free_form": True}, "interconnect: --free-form is not for a module"),
        ({"interconnect.widths": ["13 mm", "15 mm"]}, {}, "interconnect.widths: stripes with their own widths"),
    ],
)
def test_what_a_module_cannot_have_tuned_is_refused(changes, options, message):
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.optimize(module(changes), **options)
