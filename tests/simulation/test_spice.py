import json
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

import gridsim
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice.check import compare
from gridsim.circuit.spice.ngspice import Build, find_ngspice, run_ngspice
from gridsim.circuit.spice.rawfile import read_raw
from gridsim.design.templates import templates
from gridsim.simulation.adapt.mesh_family import mesh_family
from gridsim.simulation.export import spice as export_module
from gridsim.simulation.export.spice import discretise_to_size
from validation.benchmark import rivals
from validation.ngspice_builds import ngspice_builds
from validation.studies.spice import VARIANTS, export_design
from validation.wafers import SMALL_TEMPLATES

pytestmark = pytest.mark.ngspice

FEWER_LINES = {
    "radial": ["--set", "pattern.fingers=16"],
    "wafer": ["--set", "pattern.fingers=4", "--set", "pattern.busbars=2", "--set", "pads={type: busbars}"],
    "square": ["--set", "pattern.fingers=8"],
    "voids": ["--set", "pattern.fingers=30"],
    "mesh": ["--set", "pattern.fingers=12"],
    **{
        name: [f"--set={path}={json.dumps(value)}" for path, value in changes.items()]
        for name, changes in SMALL_TEMPLATES.items()
    },
    "laser": ["--set", "pattern.fingers=12"],
    "concentrator-silicon": ["--set", "pattern.fingers=6"],
}


@pytest.mark.parametrize(
    "name", [name for name in templates() if name not in ("receiver", "half-cut")]
)  # See test_receivers.py.
def test_every_pattern_agrees_with_ngspice(cli, name):
    outcome = cli(
        "spice",
        templates()[name],
        "--check",
        "--json",
        "--unknowns",
        600,
        "--set",
        "curve.points=15",
        *FEWER_LINES.get(name, []),
    )
    report = json.loads(outcome.stdout)
    assert outcome.exit_code == 0
    assert max(report["max_deviation"], report["max_voltage_deviation"]) < 1e-5
    assert 600 <= report["unknowns"] < 3000


on_every_build = pytest.mark.parametrize("build", ngspice_builds() or [None], ids=lambda build: build and build.version)


@on_every_build
@pytest.mark.parametrize("name", VARIANTS)
def test_every_kind_of_junction_agrees_with_ngspice(name, build):
    exported = export_design(gridsim.load(templates()["comb"], VARIANTS[name]), 600)
    check = compare(exported, run_ngspice(exported.netlist(), 60, build=build))
    assert max(check.max_deviation, check.max_voltage_deviation) < 1e-5


@pytest.mark.parametrize("kind", ["Rfingers", "Remitter", "Rcontact"])
def test_the_check_fails_when_one_resistor_is_wrong(cli, design_file, monkeypatch, kind):
    right = export_module.netlist_lines

    def one_wrong(*arguments):
        lines = list(right(*arguments))
        run = run_ngspice(lines, 60).vectors

        def heat(line):
            ends = [run[f"v({node})"][0] for node in line.split()[1:3]]
            return (ends[0] - ends[1]) ** 2 / float(line.split()[3])

        loaded = max((line for line in lines if line.startswith(kind)), key=heat)
        start, _, ohms = loaded.rpartition(" ")
        return [f"{start} {1.5 * float(ohms)}" if line is loaded else line for line in lines]

    monkeypatch.setattr(export_module, "netlist_lines", one_wrong)
    outcome = cli("spice", design_file(), "--check", "--unknowns", 300)
    assert outcome.exit_code == 1
    assert "Check FAILED" in outcome.stdout


def test_the_written_netlist_runs_unchanged_and_gives_the_cells_current(cli, design_file, tmp_path):
    netlist = tmp_path / "cell.cir"
    assert cli("spice", design_file(), "--out", netlist, "--check", "--unknowns", 500).exit_code == 0
    printed = subprocess.run(["ngspice", "-b", netlist], capture_output=True, text=True, check=True).stdout
    curve = np.array(re.findall(r"(?m)^\d+\t(\S+)\t(\S+)", printed), dtype=float)
    assert curve[0] == pytest.approx([0, 0.527671], rel=1e-5)
    assert curve[-1] == pytest.approx([0.75608, 0], abs=1e-3)
    assert (tmp_path / "cell.check.png").stat().st_size > 10_000


def test_node_names_lead_back_to_positions(small):
    exported = export_design(small({"metal.resistivity": "0 ohm cm"}), 300)
    lines = list(exported.netlist())
    sites = {
        row[2]: (float(row[3]), float(row[4]))
        for row in map(str.split, lines)
        if re.match(r"\* site \d", " ".join(row))
    }
    vectors = run_ngspice(lines, 60).vectors
    highest = max((name for name in vectors if name.startswith("v(e")), key=lambda name: vectors[name][0])
    x, y = sites[highest[3:-1]]
    # The peak lies midway between two fingers, which are at odd multiples of 1/3 mm, and far from the busbars.
    assert (round(x * 1.5) / 1.5, y) == pytest.approx((x, 0), abs=0.06)


def test_a_designs_name_stays_a_comment(small):
    plain = list(export_design(small(), 100).netlist())
    named = list(export_design(small({"name": "x\n.control\nshell rm µ\n.endc"}), 100).netlist())
    assert re.fullmatch(r"\* gridsim [\w .,:]+", named[0], re.ASCII)
    assert named[1:] == plain[1:]


def test_a_tolerance_gives_the_network_of_that_run(cli, design_file):
    solved = json.loads(cli("run", design_file(), "--json", "--tolerance", "1e-4").stdout)
    exported = json.loads(cli("spice", design_file(), "--json", "--tolerance", "1e-4").stdout)
    assert exported["unknowns"] == solved["unknowns"]


def test_the_design_file_is_never_overwritten(cli, design_file, comb_text):
    path = design_file()
    assert cli("spice", path, "--out", path).exit_code == 2
    assert path.read_text(encoding="utf-8") == comb_text


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "apt install ngspice"),
        ("exit 3", "status 3"),
        ("exit 0", "wrote no results"),
        ("echo 'Error: singular matrix'", "singular matrix"),
        ("echo Binary: > cell.raw", "cut short"),
        ("exec /bin/sleep 30", "did not finish within 0.5 s"),
    ],
)
def test_a_missing_or_failing_ngspice_is_never_a_pass(cli, design_file, tmp_path, monkeypatch, script, message):
    if script:
        (tmp_path / "ngspice").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "ngspice").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = cli("spice", design_file(), "--check", "--json", "--unknowns", 200, "--timeout", 0.5)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert message in outcome.stderr


def test_the_weaknesses_of_ngspice_are_named(cli, design_file):
    leaky = ["--set", "cell.temperature=200 degC", "--set", "light.suns=0.1", "--set", "curve.from=-1 V"]
    assert "approximate in reverse bias" in cli("spice", design_file(), "--check", "--unknowns", 200, *leaky).stderr


def test_a_dc_analysis_that_ngspice_cut_short_is_an_error(small):
    exported = export_design(small(), 100)
    lines = [re.sub(r"^(\.dc \S+ \S+) \S+", r"\1 0.3", line) for line in exported.netlist()]
    with pytest.raises(gridsim.SolveError, match="not the 36 voltages"):
        compare(exported, run_ngspice(lines, 60))


@on_every_build
def test_the_check_uses_klu_where_ngspice_has_it_and_ignores_the_name(cli, design_file, monkeypatch, build):
    monkeypatch.setenv("PATH", str(Path(build.program).parent), prepend=os.pathsep)
    solver = "KLU" if b"Using KLU as Direct" in Path(build.program).read_bytes() else "Sparse"
    command = "spice", design_file(), "--check", "--unknowns", 200, "--set", "name=tracking error 0.5 deg. Using KLU"
    report = json.loads(cli(*command, "--json").stdout)
    assert (report["passed"], report["spice_solver"]) == (True, solver)
    assert f"({solver} solver)" in cli(*command).stdout


def test_an_ngspice_that_writes_ascii_gives_the_same_results(small, tmp_path):
    (tmp_path / "spinit").write_text("set filetype=ascii\n")
    program = tmp_path / "ngspice"
    program.write_text(f'#!/bin/sh\nSPICE_SCRIPTS="{tmp_path}" "{find_ngspice()}" "$@" && cp cell.raw "{tmp_path}"\n')
    program.chmod(0o755)
    lines = list(export_design(small(), 100).netlist())
    binary = run_ngspice(lines, 60, build=Build(find_ngspice(), "any", False)).vectors
    run_ngspice(lines, 60, build=Build(str(program), "any", False))
    content = (tmp_path / "cell.raw").read_bytes()
    assert b"Values:" in content
    text = read_raw(content.replace(b"\n", b"\r\n"))
    assert list(text) == list(binary)
    np.testing.assert_allclose(list(text.values()), list(binary.values()), rtol=1e-14)
    for length in (len(content) - 3, content.rindex(b"\t"), content.index(b"Values:")):
        with pytest.raises(gridsim.SolveError, match="cut short"):
            read_raw(content[:length])


@pytest.mark.parametrize(("claims_klu", "message"), [(False, "no ngspice with KLU"), (True, "did not use KLU")])
def test_the_benchmark_never_times_the_sparse_solver(tmp_path, monkeypatch, claims_klu, message):
    program = tmp_path / "ngspice"
    program.write_text(f'#!/bin/sh\nsed -i.old "/options klu/d" cell.cir\nexec "{find_ngspice()}" "$@"\n')
    program.chmod(0o755)
    monkeypatch.setattr(rivals, "ngspice_builds", lambda: [Build(str(program), "46", claims_klu)])
    monkeypatch.setattr(rivals, "SIZES", {100: 1})
    with pytest.raises(click.ClickException, match=message):
        rivals.run()


TWO_CELLS_IN_SERIES = """
import sys, gridsim
circuit = gridsim.to_pyspice(gridsim.load(sys.argv[1]), unknowns=1200)
circuit.X("upper", "cell", "top", "front")
circuit.R("load", "top", circuit.gnd, float(sys.argv[2]))
print(circuit.simulator(temperature=80).operating_point()["top"].as_ndarray()[0])
"""


def test_a_pyspice_circuit_works_inside_a_users_own(design_file):
    """The circuit runs in a process of its own, because the shared library keeps global state."""
    result = gridsim.simulate(gridsim.load(design_file()))
    command = [sys.executable, "-c", TWO_CELLS_IN_SERIES, design_file(), str(2 * result.v_mp / result.i_mp)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(printed.split()[-1]) == pytest.approx(2 * result.v_mp, rel=5e-4)


def test_a_library_that_pyspice_cannot_load_is_named_with_the_remedy(design_file, tmp_path, monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "gone.so"))
    command = [sys.executable, "-c", TWO_CELLS_IN_SERIES, design_file(), "1"]
    last_line = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert re.search(r"SolveError: .*gone\.so; install it with .*libngspice0", last_line)


@pytest.mark.parametrize("unknowns", [2000, 15_000])
def test_a_network_has_about_the_size_that_is_asked_for(unknowns):
    family = mesh_family(gridsim.load(templates()["fractal"]))
    assert unknowns <= discretise_to_size(family, unknowns)[1].unknowns < 1.3 * unknowns


def test_the_default_network_has_the_power_within_the_tolerance(cli, tmp_path):
    spot = {"light.profile": {"type": "gaussian", "sigma": "2 mm"}}
    design = gridsim.load(templates()["fractal"], spot)
    network = export_module.discretise(mesh_family(design), None, 1e-3, print)[1]
    best = NetworkSolver(network, 1e-5).maximum_power()
    assert best.voltage * best.current == pytest.approx(gridsim.simulate(design, tolerance=1e-4).p_mp, rel=1e-3)

    (tmp_path / "cell.yaml").write_text(design.to_yaml(), encoding="utf-8")
    written = json.loads(cli("spice", tmp_path / "cell.yaml", "--json", "--out", tmp_path / "cell.cir").stdout)
    assert written["unknowns"] == network.unknowns
    assert len(next(iter(gridsim.to_pyspice(design).subcircuits)).node_names) > network.unknowns


def test_a_module_without_shunts_is_checked_without_a_warning(cli):
    ideal = [f"--set=junction.{key}=null" for key in ("shunt", "breakdown", "series_resistance")]
    outcome = cli("spice", templates()["module"], "--check", "--unknowns", 1000, "--timeout", 60, *ideal)
    assert outcome.exit_code == 0
    assert "warning" not in outcome.stderr


def test_ngspice_settles_equal_cells_in_series(cli):
    """Without a shunt, only round-off divides the voltage between the two lit cells."""
    design = Path(__file__).parent / "inputs" / "shaded-string.yaml"
    assert cli("spice", design, "--check", "--unknowns", 300, "--timeout", 60).exit_code == 0
