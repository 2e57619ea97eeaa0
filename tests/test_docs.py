"""The manual's examples run, and it names every key."""

import re
import shlex
from dataclasses import fields
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from matplotlib import pyplot

import gridsim
from gridsim.design.templates import templates
from validation.browser import serving
from validation.report import DOCS

PAGES = {page.name: page.read_text(encoding="utf-8") for page in [*DOCS.glob("*.md"), *DOCS.parent.glob("*.md")]}


def examples(language):
    return [
        pytest.param(block, id=name, marks=[pytest.mark.ngspice] * (name == "spice.md"))
        for name, text in sorted(PAGES.items())
        for block in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
        if "gridsim" in block or language == "yaml"
    ]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.yaml").write_text(templates()["comb"].read_text())
    (tmp_path / "laser.yaml").write_text(templates()["laser"].read_text())
    (tmp_path / "sweep.yaml").write_text(re.findall(r"```yaml\n(.*?)```", PAGES["sweeps.md"], re.DOTALL)[0])
    for name, text in re.findall(r"as `(\w+\.yaml)`:\n\n```yaml\n(.*?)```", PAGES["wafers.md"], re.DOTALL):
        (tmp_path / name).write_text(text)
    inner = np.linspace(-0.1, 1.22, 133)  # The junction at the top of junctions.md, in V and mA/cm2.
    density = 23.5 - 2e-12 * np.expm1(inner / (1.5 * 0.025693)) - inner / 3
    np.savetxt("pixel.csv", np.c_[inner - 2e-3 * density, density], delimiter=",", header="V (V),J (mA/cm2)")
    return tmp_path


@pytest.mark.parametrize("block", examples("sh"))
@pytest.mark.usefixtures("blank_pictures")
def test_the_commands_run(cli, folder, block):
    for line in re.findall(r"(?m)^gridsim (.*)", block):
        command, _, target = line.partition(" > ")
        if command.startswith("serve "):
            with serving(*shlex.split(command)[1:]) as address, build_opener(ProxyHandler({})).open(address) as page:
                assert b"<title>gridsim" in page.read()
            continue
        outcome = cli(*shlex.split(command, comments=True))
        assert outcome.exit_code == 0, line
        if target:
            (folder / target).write_text(outcome.stdout)


@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
@pytest.mark.parametrize("block", examples("python"))
@pytest.mark.usefixtures("blank_pictures")
def test_the_python_examples_run(folder, block, capsys):
    exec(block, {"__name__": "__main__"})
    pyplot.close("all")
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "block", [example for example in examples("yaml") if re.match(r"version: 1\ncell", example.values[0])]
)
def test_the_whole_designs_load(folder, block):
    (folder / "example.yaml").write_text(block, encoding="utf-8")
    assert gridsim.load("example.yaml").version == 1


def test_every_result_key_is_documented(solve):
    result = solve().to_dict()
    keys = [*result, *(part for value in result.values() if isinstance(value, dict) for part in value)]
    keys += [item.name for kind in (gridsim.Result, gridsim.Maps) for item in fields(kind) if item.repr]
    assert [key for key in keys if f"`{key}`" not in PAGES["results.md"]] == []


def test_every_link_leads_somewhere():
    for name, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)", text):
            path = (DOCS if (DOCS / name).exists() else DOCS.parent) / (target or name)
            assert path.exists(), (name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], (name, anchor)


def test_the_changelog_starts_with_this_version():
    assert re.search(r"(?m)^## (.*)", PAGES["CHANGELOG.md"])[1] == gridsim.__version__
