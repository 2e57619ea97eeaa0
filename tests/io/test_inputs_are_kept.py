"""No command replaces a file that it reads, and a folder that cannot be written stays whole."""

import errno
import os
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import gridsim
from gridsim.io.output import staged
from gridsim.ui.cli.optimize import _labels
from gridsim.ui.report.lab_files import fit_files, measurement_files
from gridsim.ui.report.optimum_files import optimum_files
from gridsim.ui.report.run_files import result_files

pytestmark = [
    pytest.mark.usefixtures("blank_pictures"),
    pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning"),
]

MAP = "1 2\n3 5\n"
LONG_WORK = (
    "gridsim.simulation.api.simulate",
    "gridsim.simulation.api.solve_design",
    "gridsim.simulation.preview.preview_design",
    "gridsim.studies.lab.fitting.fit",
    "gridsim.studies.lab.measuring.measure",
    "gridsim.studies.optimise.api.optimize",
    "gridsim.studies.sweeps.running.solve_task",
    "gridsim.simulation.files.export_design",
)


def lit_by(name):
    return {"light.profile": {"type": "map", "file": name, "size": ["5 mm"] * 2}}


def write_curve(name):
    voltage = np.linspace(0, 0.65, 66)
    np.savetxt(name, np.c_[voltage, 35 - 1e-9 * np.expm1(voltage / 0.0257)], header="V(V) I(mA)")


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def is_refused(cli, monkeypatch):
    """Runs a command, and says whether it was refused for this file, before any work and without a change."""

    def check(name, command, reason="is an input"):
        # A module that was first imported while another is patched would keep the stand-in.
        modules = [import_module(target.rpartition(".")[0]) for target in LONG_WORK]
        for module, target in zip(modules, LONG_WORK, strict=True):
            function = target.rpartition(".")[2]
            monkeypatch.setattr(module, function, lambda *a, **k: pytest.fail("the work has started"))
        before = contents()
        outcome = cli(*command.split())
        return outcome.exit_code == 2 and f"{name}: {reason}" in outcome.stderr and contents() == before

    return check


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("curve.csv", "run cell.yaml --out ."),
        ("maps.png", "run cell.yaml --out new/.."),
        ("uniform.png", "run cell.yaml --out . --compare-uniform"),
        ("results.csv", "sweep sweep.yaml --out . --workers 1"),
        ("results.previous.csv", "sweep sweep.yaml --out . --workers 1"),
        ("heatmap.png", "sweep sweep.yaml --out . --workers 1"),
        ("candidates.csv", "optimize cell.yaml --out ."),
        ("pareto.csv", "optimize cell.yaml --out . --pareto"),
        ("el.png", "measure el cell.yaml --out ."),
        ("fit.png", "fit scan.txt --design cell.yaml --out ."),
        ("voltages.png", "compare cell.yaml cell.yaml --out ."),
        ("light.png", "preview cell.yaml --out new/../light.png"),
        ("light.svg", "export cell.yaml --out light.svg"),
        ("cell.check.png", "spice cell.yaml --check --out cell.cir"),
    ],
)
def test_a_file_that_the_design_names_is_kept(small, is_refused, name, command):
    Path(name).write_text(MAP)
    Path("cell.yaml").write_text(small(lit_by(name)).to_yaml())
    Path("sweep.yaml").write_text("design: cell.yaml\nsweep: {light.suns: [1]}\n")
    write_curve("scan.txt")
    assert is_refused(name, command)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("result.json", "run result.json --out ."),
        ("best.yaml", "optimize best.yaml --out ."),
        ("mesh.yaml", "optimize mesh.yaml --out . --compare"),
        ("comb.yaml", "optimize comb.yaml --out . --free-form"),
        ("pareto-3.yaml", "optimize pareto-3.yaml --out . --pareto"),
        ("fitted.yaml", "fit scan.txt --design fitted.yaml --out ."),
        ("cell[1].yaml", "spice cell[1].yaml --out cell[1].yaml"),
    ],
)
def test_the_design_file_is_kept(small, is_refused, name, command):
    Path(name).write_text(small().to_yaml())
    write_curve("scan.txt")
    assert is_refused(name, command)


@pytest.mark.parametrize(("name", "command"), [("curve-1.csv", "curves"), ("fit.csv", "fit")])
def test_a_measured_curve_is_kept(is_refused, name, command):
    write_curve(name)
    assert is_refused(name, f"{command} {name} --out .")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("curve.csv", "run cell.yaml"),
        ("result.json", "run cell.yaml"),
        ("results.csv", "sweep sweep.yaml --workers 1"),
        ("best.yaml", "optimize cell.yaml"),
        ("dark.csv", "measure dark cell.yaml"),
        ("fit.csv", "fit scan.txt"),
        ("curve-1.csv", "curves scan.txt"),
        ("report.html", "compare cell.yaml cell.yaml"),
    ],
)
def test_a_file_that_gridsim_has_not_written_is_kept(small, is_refused, name, command):
    Path(name).write_text(MAP)
    Path("cell.yaml").write_text(small().to_yaml())
    Path("sweep.yaml").write_text("design: cell.yaml\nsweep: {light.suns: [1]}\n")
    write_curve("scan.txt")
    assert is_refused(name, f"{command} --out .", "would be overwritten")


def test_commands_share_a_folder_and_replace_their_own_files(small, cli):
    Path("cell.yaml").write_text(small({"pattern.fingers": 2}).to_yaml())
    write_curve("scan.txt")
    solving = ["run cell.yaml", "compare cell.yaml cell.yaml", "measure dark cell.yaml"]
    for command in 2 * ["curves scan.txt", "fit scan.txt", *(f"{own} --tolerance 0.05" for own in solving)]:
        assert cli(*command.split(), "--out", ".").exit_code == 0, command


def test_the_sweep_file_and_the_files_of_single_points_and_lights_are_kept(small, is_refused):
    Path("cell.yaml").write_text(small().to_yaml())
    Path("sweep.json").write_text('{"design": "cell.yaml", "sweep": {"light.suns": [1]}}')
    assert is_refused("sweep.json", "sweep sweep.json --out . --workers 1")
    Path("results.csv").write_text(MAP)
    Path("cases.yaml").write_text(f"design: cell.yaml\ncases: {{even: null, mapped: {lit_by('results.csv')}}}\n")
    assert is_refused("results.csv", "sweep cases.yaml --out . --workers 1")
    Path("candidates.csv").write_text(MAP)
    Path("cell.yaml").write_text(small({"optimize.lights": [{"set": lit_by("candidates.csv")}]}).to_yaml())
    assert is_refused("candidates.csv", "optimize cell.yaml --out .")


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_kept_through_links(small, is_refused, link):
    Path("out").mkdir()
    Path("out/curve.csv").write_text(MAP)
    link("out/curve.csv", "light.txt")
    Path("alias").symlink_to("out")
    Path("cell.yaml").write_text(small(lit_by("light.txt")).to_yaml())
    assert is_refused("curve.csv", "run cell.yaml --out alias")


def test_save_keeps_the_inputs_after_a_change_of_directory(small, monkeypatch, tmp_path):
    Path("losses.csv").write_text(MAP)
    Path("cell.yaml").write_text(small(lit_by("losses.csv")).to_yaml())
    write_curve("fit.csv")
    outcomes = [gridsim.simulate(gridsim.load("cell.yaml"), tolerance=0.05), gridsim.fit(gridsim.load_curve("fit.csv"))]
    before = contents(tmp_path)
    monkeypatch.chdir(tmp_path.parent)
    for outcome in outcomes:
        with pytest.raises(gridsim.DesignError, match="is an input"):
            outcome.save(tmp_path)
    assert contents(tmp_path) == before


def test_an_obsolete_file_that_is_an_input_stays(tmp_path):
    Path("input.yaml").touch()
    Path("stale.yaml").touch()
    with staged(tmp_path, [Path("input.yaml")], obsolete=["input.yaml", "stale.yaml"]):
        pass
    assert list(contents()) == [Path("input.yaml")]


def test_the_names_that_are_checked_before_the_work_are_all_that_it_writes(small):
    def unforeseen(folder, names):
        return [path.name for path in Path(folder).iterdir() if not any(fnmatch(path.name, name) for name in names)]

    design = small({"pattern.fingers": 2})
    result = gridsim.simulate(design, tolerance=0.05, compare_uniform=True)
    result.save("run", sensitivities=result.sensitivities())
    assert unforeseen("run", result_files(design, True, True)) == []
    dark = gridsim.measure(design, "dark", tolerance=0.05)
    dark.save("dark")
    assert unforeseen("dark", measurement_files("dark")) == []
    gridsim.fit(dark.curves[0]).save("fit")
    assert unforeseen("fit", fit_files(None)) == []
    gridsim.optimize(design, free_form=["pattern"], tolerance=0.05, workers=1).save("best")
    assert unforeseen("best", optimum_files(_labels(design, (), False, ("pattern",), False), False)) == []


@pytest.fixture
def open_in_excel(monkeypatch):
    """Windows lets nobody replace, rename or remove a file that Excel has open."""

    def hold(file):
        def guarded(function):
            def call(*paths, **options):
                if any(Path(path).absolute() == Path(file).absolute() for path in paths):
                    raise PermissionError(errno.EACCES, "Access is denied")
                return function(*paths, **options)

            return call

        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, name, guarded(getattr(os, name)))

    return hold


@pytest.mark.parametrize(
    ("command", "file", "change"),
    [
        ("run cell.yaml", "losses.csv", "--set light.suns=3 --compare-uniform"),
        ("sweep sweep.yaml --workers 1", "results.csv", "--set pattern.fingers=3"),
        ("sweep sweep.yaml --workers 1", "results.csv", "--objective efficiency"),
    ],
)
def test_a_folder_with_a_file_that_is_open_elsewhere_stays_whole(cli, small, open_in_excel, command, file, change):
    Path("cell.yaml").write_text(small().to_yaml())
    Path("sweep.yaml").write_text("design: cell.yaml\nsweep: {light.suns: [1, 2]}\n")
    words = [*command.split(), "--tolerance", "0.05", "--out", "out"]
    assert cli(*words).exit_code == 0
    before = contents() | {Path("out/points.sqlite"): None}
    open_in_excel(f"out/{file}")
    outcome = cli(*words, *change.split())
    assert outcome.exit_code == 2
    assert f"{file}: cannot be written: Access is denied; if it is open in another program" in outcome.stderr
    assert contents() | {Path("out/points.sqlite"): None} == before


def write_new(folder, names, obsolete=()):
    with staged(folder, obsolete=obsolete) as scratch:
        for name in names:
            (scratch / name).write_text("new")


@pytest.mark.parametrize("moves", range(1, 7))
def test_old_and_new_files_never_mix_and_ctrl_c_restores_the_old(tmp_path, monkeypatch, moves):
    for name in "abc":
        Path(name).write_text("old")
    before = contents()
    seen = []

    def replace(source, target, replace=os.replace):
        replace(source, target)
        seen.append({path.read_text() for path in tmp_path.glob("[a-d]")})
        if len(seen) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(KeyboardInterrupt):
        write_new(tmp_path, "abd", obsolete=["c"])
    assert {"old", "new"} not in seen
    assert contents() == before


def test_a_folder_with_the_name_of_an_output_is_kept(tmp_path):
    Path("b").mkdir()
    for name in ("a", "b/own"):
        Path(name).write_text("old")
    before = contents()
    with pytest.raises(gridsim.DesignError, match="b: cannot be written"):
        write_new(tmp_path, "ab")
    assert contents() == before
