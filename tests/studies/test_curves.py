"""Measured curves, as instruments save them. The true values are pvlib's."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem

import gridsim

CELL = (0.15, 2e-11, 0.08, 3000.0, 0.031)
EXACT = pvsystem.singlediode(*CELL)
VOLTAGE = np.linspace(-0.1, 0.74, 85)
LIGHT = pvsystem.i_from_v(VOLTAGE, *CELL)
DARK = pvsystem.i_from_v(VOLTAGE, 0, *CELL[1:])


def rows(*columns, separator=",", prefix=""):
    return "".join(prefix + separator.join(f"{v:.7g}" for v in row) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "curve.txt").write_bytes(text.encode(encoding))
        return gridsim.load_curve(tmp_path / "curve.txt", **options)

    return load


def assert_is_the_cell(curve):
    assert curve.kind == "light"
    for key in ("i_sc", "v_oc", "p_mp"):
        assert getattr(curve, key) == pytest.approx(EXACT[key], rel=3e-4)


TABS = rows(VOLTAGE, LIGHT, separator="\t").splitlines(keepends=True)
MARGIN = ["Sample,A7,,", "Area (cm2),4,,", "Operator,,,", *[",,,"] * 82]
FILES = {
    "plain": "V (V),I (A)\n" + rows(VOLTAGE, LIGHT),
    "descending in mV and mA": "U [mV];I [mA]\n" + rows(1e3 * VOLTAGE[::-1], -1e3 * LIGHT[::-1], separator=";"),
    "decimal commas": "Spannung/V;Strom/A\n" + rows(VOLTAGE, LIGHT, separator=";").replace(".", ","),
    "current first": "Time (s),Current (A),Voltage (V)\n" + rows(range(85), LIGHT, VOLTAGE),
    "reversed polarity": "V (V),I (A)\n" + rows(-VOLTAGE, LIGHT),
    "both reversed": "V (V),I (A)\n" + rows(-VOLTAGE, -LIGHT),
    "magnitudes": "V (V),I (A)\n" + rows(VOLTAGE, abs(LIGHT)),
    "a density": "active area [cm2]:\t4\nVoltage\tcell a\n[V]\t[mA/cm2]\n"
    + rows(VOLTAGE, -250 * LIGHT, separator="\t"),
    "beside its density": "voltage_V,current_mA,j_mA_cm2,power (W)\n" + rows(VOLTAGE, 1e3 * LIGHT, LIGHT, VOLTAGE),
    "a current limit": "V (V),I (A)\n" + rows(np.r_[VOLTAGE, 0.75, 0.76, 0.77], np.r_[LIGHT, [LIGHT[-1] * 1.1] * 3]),
    "there and back": "V (V),I (A)\n" + rows(np.r_[VOLTAGE, VOLTAGE[::-1]], np.r_[LIGHT, LIGHT[::-1]]),
    "an overflow": "V (V),I (A)\n" + rows(np.r_[VOLTAGE, 0.75], np.r_[LIGHT, 9.91e37]),
    "stray tabs": "V (volts)\tI (amps)\n" + "".join(TABS[:-8]) + "".join(TABS[-8:]).replace("\t", "\t\t"),
    "stray commas": "V (V),I (A)\n" + rows(VOLTAGE[:50], LIGHT[:50]) + rows(VOLTAGE[50:], LIGHT[50:], separator=",,"),
    "a row of units": "Voltage\tCurrent\nV\tmA\n" + rows(VOLTAGE, 1e3 * LIGHT, separator="\t"),
    "capitals": "VOLTAGE (MV),CURRENT (MA)\n" + rows(1e3 * VOLTAGE, 1e3 * LIGHT),
    "names with spaces": "Cell Current (A) Cell Voltage (V)\n" + rows(LIGHT, VOLTAGE, separator=" "),
    "set and measured": "Set Voltage (V),Current (A),Measured Voltage (V)\n" + rows(1.1 * VOLTAGE, LIGHT, VOLTAGE),
    "a row of zeros": "Volts,Amps\n" + rows(VOLTAGE, LIGHT) + "0,0\n",
    "a spike and a failed reading": "V (V),<I>/mA\n" + rows(VOLTAGE, 1e3 * LIGHT) + "0.555,190\n0.556,NaN\n",
    "labels": "[Setup]\nLabel1:\tVoltage\t[V]\nLabel2:\tCurrent\t[A]\nLabel3:\tMonitor\t[V]\n**Data**\n"
    + rows(VOLTAGE, -LIGHT, 2 + 0 * LIGHT, separator="\t")
    + "\t\t2.5\n" * 900,
    "settings on the left": "Setting,Value,,V (V),I (A)\n"
    + "".join(left + row for left, row in zip(MARGIN, rows(VOLTAGE, LIGHT).splitlines(keepends=True), strict=True)),
}


WARNINGS = {
    "magnitudes": "sign is restored",
    "a current limit": "3 points at the instrument's current limit",
    "an overflow": "line 87 is left out",
    "a row of zeros": "stray points",
    "a spike and a failed reading": "stray points|line 88 is left out",
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_form_gives_the_same_curve(read, name, encoding):
    with pytest.warns(gridsim.GridsimWarning, match=WARNINGS[name]) if name in WARNINGS else nullcontext():
        curve = read(FILES[name].replace("\n", "\r\n"), encoding)
    assert_is_the_cell(curve)
    assert np.interp(VOLTAGE, curve.voltage, curve.current) == pytest.approx(LIGHT, abs=1e-6)
    assert curve.voltage[-1] == pytest.approx(VOLTAGE[-1])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Cell area:\t3.96\t[cm²]\nTemperature start:\t25.5\t[°C]\nIntensity:\t2\t[Suns]", (3.96e-4, 298.65, 2)),
        ("Cell Area (sqr cm) :\t6.90\nTemperature ('C) :\t25.0\nConcentration :\t1.5", (6.9e-4, 298.15, 1.5)),
        ("Cell Area in sqr cm:\t6.90\nTemperature:\t30.0", (6.9e-4, 303.15, None)),
        ("# area = 16 mm2\n# T = 300 K\n# Irradiance (W/m2): 500", (1.6e-5, 300, 0.5)),
        ("Aperture area (cm2),Tcell (C)\n.16,50", (1.6e-5, 323.15, None)),
        ("Area (cm2),2\nTemperature,21\nArea (cm2),4\nTemperature,50", (None, None, None)),
        ("Area,4\nTemperature coefficient (%/K),0.05\nIlluminated area (cm2),9", (None, None, None)),
    ],
)
@pytest.mark.filterwarnings("ignore::gridsim.GridsimWarning")
def test_the_conditions_come_from_the_header(read, header, expected):
    curve = read(f"{header}\n{FILES['plain']}", "cp1252")
    assert (curve.area, curve.temperature, curve.suns) == pytest.approx(expected)


@given(st.sampled_from([1, -1]), st.sampled_from([1, -1]), st.booleans(), st.floats(-3, 0.02), st.integers(0, 99))
def test_any_signs_and_reverse_range_are_undone(tmp_path_factory, of_voltage, of_current, is_lit, start, seed):
    voltage = np.linspace(start, 0.74, 150)
    current = pvsystem.i_from_v(voltage, CELL[0] * is_lit, *CELL[1:]) + np.random.default_rng(seed).normal(0, 1e-5, 150)
    path = tmp_path_factory.mktemp("curve") / "curve.csv"
    path.write_text("V (V),I (A)\n" + rows(of_voltage * voltage, of_current * current))
    curve = gridsim.load_curve(path)
    assert curve.kind == ("light" if is_lit else "dark")
    assert curve.current == pytest.approx(current, abs=1e-4)


TWO_BLOCKS = f"first\nV (V),I (A)\n{rows(VOLTAGE, DARK)}\nsecond\n{FILES['plain']}"
UNCLEAR = {
    "--column": ("darkV,darkI (A),lightV,lightI (A)\n" + rows(VOLTAGE / 2, DARK, VOLTAGE, LIGHT), {"column": "lightI"}),
    "--unit": (rows(VOLTAGE, 1e3 * LIGHT), {"unit": "mA"}),
    "--voltage-unit": ("V,I (A)\n" + rows(1e3 * VOLTAGE, LIGHT), {"voltage_unit": "mV"}),
    "--voltage-column": (rows(range(85), VOLTAGE, LIGHT), {"voltage_column": 2, "column": 3, "unit": "A"}),
    "2 blocks.*--block": (TWO_BLOCKS, {"block": 2}),
    "2 sweeps.*--block": ("V (V),I (A)\n" + rows(VOLTAGE, 0.9 * LIGHT) + rows(VOLTAGE, LIGHT), {"block": 2}),
}


@pytest.mark.parametrize("message", UNCLEAR)
def test_an_unclear_file_names_the_option_that_settles_it(read, message):
    text, options = UNCLEAR[message]
    with pytest.raises(gridsim.DesignError, match=f"curve.txt: .*{message}"):
        read(text)
    assert_is_the_cell(read(text, **options))


def test_each_block_has_its_own_conditions(read):
    blocks = (f"Area (cm2),{area}\nV (V),J (A/cm2)\n{rows(VOLTAGE, LIGHT / area)}" for area in (4, 2))
    assert_is_the_cell(read("".join(blocks), block=2))


def test_a_thousands_separator_is_no_decimal_mark(read):
    with pytest.warns(gridsim.GridsimWarning, match="give --suns"):
        assert read("Irradiance\t1,000 W/m2\n" + FILES["plain"].replace(",", "\t")).suns is None


def test_a_current_that_stops_at_zero_gives_the_true_voc(read):
    with pytest.warns(gridsim.GridsimWarning, match="current limit|extrapolated"):
        curve = read("V (V),I (A)\n" + rows(VOLTAGE, np.maximum(LIGHT, 0)))
    assert curve.v_oc == pytest.approx(EXACT["v_oc"], rel=1e-3)


def test_a_symmetric_curve_needs_its_quadrant(read):
    voltage = np.linspace(-0.7, 0.7, 41)
    text = "V (V),I (A)\n" + rows(voltage, np.sinh(voltage / 0.1))
    with pytest.raises(gridsim.DesignError, match="--quadrant"):
        read(text)
    assert read(text, quadrant=4).current[-1] == pytest.approx(-np.sinh(7))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("V (V),I (A)\n" + rows(VOLTAGE[:4], LIGHT[:4]), "too few points"),
        ("V (V),I (A)\n" + rows(VOLTAGE[:45], LIGHT[:45]), "never reaches the knee"),
        (FILES["plain"].replace("\n0.2,", "\n0.2,oops"), "curve.txt:32: column 2"),
        ("V (V),I (A)\n" + "0.1,0.2\n" * 100_001, "over the limit"),
    ],
    ids=["few", "knee", "cell", "long"],
)
def test_a_bad_curve_is_refused(cli, tmp_path, text, message):
    (tmp_path / "curve.txt").write_text(text)
    outcome = cli("fit", tmp_path / "curve.txt")
    assert outcome.exit_code == 2
    assert message in outcome.stderr


def test_every_method_finds_a_lumped_resistance(cli, tmp_path):
    suns = np.geomspace(0.005, 1.3, 40)
    v_oc = pvsystem.v_from_i(0, CELL[0] * suns, *CELL[1:])
    texts = [
        FILES["plain"],
        "V (V),I (A)\n" + rows(VOLTAGE, pvsystem.i_from_v(VOLTAGE, CELL[0] / 2, *CELL[1:])),
        "V (V),I (A)\n" + rows(VOLTAGE, -DARK),
        "Suns,Voc (V)\n" + rows(suns, v_oc),
    ]
    for index, text in enumerate(texts):
        (tmp_path / f"{index}.csv").write_text(text)
    units = [part for unit in ("A", "A", "A", "150 mA") for part in ("--unit", unit)]
    found = json.loads(
        cli("curves", *sorted(tmp_path.glob("*.csv")), *units, "--json", "--out", tmp_path / "out").stdout
    )
    for method in ("two_intensity", "dark", "dark_light", "suns_voc"):
        assert found[f"resistance_{method}"] == pytest.approx(CELL[2], rel=0.01)
    ideal = pvsystem.singlediode(*CELL[:2], 0, *CELL[3:])
    assert found["pseudo_ff"] == pytest.approx(ideal["p_mp"] / ideal["i_sc"] / ideal["v_oc"], rel=3e-4)
    assert gridsim.load_curve(tmp_path / "out" / "curve-4.csv").kind == "suns-voc"
