import json
import subprocess
import sys

import pytest

import gridsim
from gridsim.design.templates import templates
from gridsim.ui.cli import common


def test_json_is_the_python_result_and_nothing_else(cli, design_file):
    path = design_file()
    outcome = cli("run", path, "--json", "--set", "pattern.fingers=10", "--set", "cell.size=[3 mm, 3 mm]")
    expected = gridsim.simulate(gridsim.load(path, {"pattern.fingers": 10, "cell.size": ["3 mm", "3 mm"]}))
    assert outcome.exit_code == 0
    assert {**json.loads(outcome.stdout), "seconds": 0} == {**expected.to_dict(), "seconds": 0}


def test_the_summary_shows_the_key_figures(cli, design_file):
    text = cli("run", design_file()).stdout
    assert all(part in text for part in ("Isc         527.67 mA", "Voc         756.0", "FF          77.58 %", "+/-"))
    assert text.isascii()


@pytest.mark.parametrize("name", templates())
def test_each_template_runs_without_a_warning(cli, tmp_path, name):
    path = tmp_path / "cell.yaml"
    path.write_text(cli("new", name).stdout, encoding="ascii")
    outcome = cli("run", path, "--json")
    result = json.loads(outcome.stdout)
    assert (outcome.exit_code, result["warnings"]) == (0, [])
    assert 0.6 < result["ff"] < 0.9


def test_there_is_a_template_for_each_pattern(cli):
    from gridsim.cell.metallisation.patterns import PATTERNS

    listed = [line.split()[0] for line in cli("new").stdout.splitlines() if line.startswith(" ")]
    assert sorted(listed) == sorted(templates())
    assert set(listed) >= set(PATTERNS) - {"file", "union"}
    outcome = cli("new", "fractl")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert 'did you mean "fractal"' in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "pattern.fingers"], "is not PATH=VALUE"),
        (["--set", "pattern.fingers=[1"], "--set pattern.fingers"),
        (["--set", "metal.thickness=4"], "(changed value): metal.thickness: 4 has no unit"),
        (["--tolerance", "0"], "tolerance: 0 is outside the range"),
        (["--tolerance", "nan"], "tolerance: nan is outside the range"),
        (["--voltage", "0.5 V"], "need --out"),
        (["--voltage", "0.5", "--out", "out"], 'write it as "0.5 V"'),
        (["--out", ""], "the name is empty"),
        (["--set", "pattern.coverage=5"], 'write it as "5 %"'),
        (["--out", "cell.yaml"], "is a file, not a folder"),
    ],
)
def test_a_bad_option_gives_status_2(cli, design_file, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("run", design_file(), *arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_a_run_that_has_not_converged_gives_status_1(cli, design_file):
    outcome = cli("run", design_file(), "--tolerance", "1e-7", "--max-unknowns", "3000")
    assert outcome.exit_code == 1
    assert "NOT CONVERGED" in outcome.stdout
    assert "warning: not converged" in outcome.stderr


def test_progress_goes_to_standard_error_on_long_work(cli, design_file, monkeypatch):
    monkeypatch.setattr(common, "_QUIET_SECONDS", -1)
    outcome = cli("run", design_file(), "--json")
    assert "mesh 1" in outcome.stderr
    assert json.loads(outcome.stdout)["converged"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "pydantic"}), (["run", str(templates()["comb"])], {"matplotlib", "pandas"})],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "gridsim", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & unwanted
