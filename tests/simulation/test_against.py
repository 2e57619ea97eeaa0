"""Someone else's netlist beside a design."""

import json

import pytest

import gridsim
from gridsim.design.templates import templates
from validation import circuits
from validation.laws import lumped
from validation.studies.spice import export_design

pytestmark = pytest.mark.ngspice

MODEL = ".model junction D(IS=1e-12 TNOM=25)\n"
CELL = "a cell\nIsun 0 a 35m\nD1 a 0 junction\nRs a out 0.5 ; the grid\n+\nVload out 0 0\n"


@pytest.fixture
def against(cli, tmp_path):
    junction = {"photocurrent": "35 mA/cm2", "diodes": [{"j0": "1e-12 A/cm2"}], "series_resistance": "0.5 ohm cm2"}
    (design := tmp_path / "cell.yaml").write_text(lumped({"junction": junction}).to_yaml())

    def run(text, *options):
        (tmp_path / "theirs.cir").write_text(text, encoding="utf-8")
        return cli("spice", design, "--against", tmp_path / "theirs.cir", *options)

    return run


@pytest.mark.parametrize(
    "text",
    [
        CELL + MODEL,
        CELL + '.model junction D(mfg="On Semi",type=silicon,IS=1e-12,TNOM=25)\n',
        CELL + MODEL.replace("25", "25 mfg=X type=silicon") + ".lib C:\\LTspice\\cmp\\standard.dio\n.backanno\n",
        CELL.replace("Vload out 0", "Vload 0 out") + MODEL,
        CELL + ".include 'models.lib'\nVother b 0 1\nRother b 0 1\n.dc Vload 0 1 0.1\n.end\nrubbish",
        ".subckt pv p n\nIsun n a 35000µ\nD1 a n junction\nRs a p 0.5\n.ends\n" + MODEL,
    ],
)
def test_the_same_cell_has_the_same_curve(against, tmp_path, text):
    (tmp_path / "models.lib").write_text(MODEL)
    report = json.loads(against(text, "--json").stdout)
    assert max(report["max_deviation"], *map(abs, report["differences"].values())) < 5e-4


def test_another_cell_shows_its_differences(against, tmp_path):
    outcome = against(CELL.replace("35m", "38.5m") + MODEL, "--plot", tmp_path / "both.png")
    assert "+10.000 %" in outcome.stdout
    assert (tmp_path / "both.png").stat().st_size > 10_000


def test_a_scaled_netlist_is_noticed_and_scaled_back(against):
    scaled = CELL.replace("35m", "35").replace("0.5", "0.5m") + MODEL.replace("1e-12", "1e-9")
    assert "--current-scale" in against(scaled).stdout
    assert json.loads(against(scaled, "--current-scale", 1000, "--json").stdout)["max_deviation"] < 5e-4


@pytest.mark.parametrize(
    "commands",
    [".control\nshell touch {0}\n.endc", "*# shell touch {0}", ".include more.inc", ".CONTROL\necho 1 > {0}"],
)
def test_control_sections_are_never_run(against, tmp_path, commands):
    (tmp_path / "more.inc").write_text(f".control\npre_shell touch {tmp_path / 'ran'}\n.endc\n")
    assert against(f"{CELL}{MODEL}{commands.format(tmp_path / 'ran')}\n").exit_code == 0
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CELL, "could not find a valid modelname"),
        (CELL.replace("0.5", "{grid}") + MODEL, "Undefined parameter [grid]"),
        (CELL + MODEL + "E1 x 0 POLY(1) a 0 0 1 0.1\n", "POLY"),
        (CELL + ".model junction(numd level=1)\n", "numerical device"),
        (".subckt pv p n\nR1 p n 1\n", "has no .ends"),
        (CELL + f".inc {'x' * 300}\n", "is not there"),
        ("title\nR1 a 0 1\n", "no voltage source"),
        (CELL + MODEL + "V2 b 0 1\nR2 b 0 1\n", "--source"),
        (CELL + ".include lost.lib\n", "lost.lib"),
        (CELL + ".include theirs.cir\n", "includes itself"),
        ("", "holds no circuit"),
    ],
)
def test_a_netlist_that_cannot_be_run_gets_a_clear_error(against, text, message):
    outcome = against(text)
    assert outcome.exit_code in (1, 2)
    assert message in outcome.stderr


def test_a_silicon_wafers_netlist_gives_the_same_in_the_pspice_and_ltspice_mode():
    exported = export_design(gridsim.load(templates()["concentrator-silicon"], {"pattern.fingers": 6}), 100)
    lines = [line for line in exported.netlist() if not line.lstrip().startswith((".dc", ".print")) and line != ".end"]
    own, other = (circuits.ngspice(lines, ["dc Vload 0 0.8 0.1"], "i(Vload)", mode)[1] for mode in (None, "ltpsa"))
    assert other == pytest.approx(own, abs=1e-5 * own[0])
