"""Text tables of I-V curves, responses and spectra in awkward layouts."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.design.spectra import ResponseFile, SpectrumFile
from gridsim.io.spectral import read_response, read_spectrum
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from tests.io.sample_curves import DATA, PHOTON_VOLT_NANOMETRES, PLAIN, POINTS, assert_is_the_cell, rows


@pytest.fixture
def read(tmp_path):
    def load(text, **options):
        (tmp_path / "curve.txt").write_text(text, encoding="utf-8")
        return gridsim.load_curve(tmp_path / "curve.txt", **options)

    return load


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("iv_excel.xlsx", [], {"i_sc": 0.03, "v_oc": 0.65}),
        ("iv_s_shape.csv", [], {"i_sc": 0.0416, "v_oc": 0.62}),
        ("iv_numeric_header.txt", ["--voltage-column", 1, "--column", 2, "--unit", "mA/cm2"], {"i_sc": 0.03}),
        ("iv_numeric_header.txt", ["--column", 48, "--unit", "mA/cm2"], {"i_sc": 0.026, "v_oc": 0.65}),
        ("iv_area_line.txt", [], {"i_sc": 0.12, "suns": 0.5}),
        ("iv_unit_first.txt", [], {"i_sc": 0.12, "area": 4e-4, "temperature": 313.15}),
        ("iv_unit_inside.txt", [], {"i_sc": 0.03, "v_oc": 0.65}),
        ("iv-units-in-cells.csv", [], {"i_sc": 0.035, "points": 40}),
        ("jscvoc_many_T.txt", ["--block", 19], {"temperature": 300, "points": 11}),
    ],
)
def test_files_from_the_field_give_their_values(cli, name, options, expected):
    (curve,) = json.loads(cli("curves", DATA / name, *options, "--json").stdout)["curves"]
    assert {key: curve[key] for key in expected} == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("iv_140K.txt", 'kelvin or Celsius; give --temperature "140 K"'),
        ("jscvoc_many_T.txt", "21 sweeps, at 120 to 320 in column 3 (Temp [K]); choose one with --block"),
        ("iv-first-cell.csv", ':2: column 1 (Voltage (V)) holds "about -0.0500"'),
        ("sheets.ods", 'choose one with --sheet: "Full", "Half"'),
    ],
)
def test_unclear_files_from_the_field_get_a_question(cli, name, message):
    outcome = cli("curves", DATA / name)
    assert outcome.exit_code == 2
    assert message in outcome.stderr


@pytest.mark.filterwarnings("ignore:the curve shows no")
def test_the_right_temperature_gives_the_right_ideality():
    fit = gridsim.fit(gridsim.load_curve(DATA / "iv_140K.txt", temperature="140 K"))
    assert fit.values["n"] == pytest.approx(2, rel=1e-3)


UNITS = {
    "before the name": "[mV]U\t[A]I\n" + rows("{mv}\t{a:.9f}"),
    "before the name, in round brackets": "(V) Bias,(mA) Current\n" + rows(),
    "before a label": "Voltage (mV) (a),Current (mA) (cell 2)\n" + rows("{mv},{i}"),
    "within the name": "U_mV_rev,I_mA_rev\n" + rows("{mv},{i}"),
    "within the name, between spaces": "Voltage(mV)_a Current(mA)_a\n" + rows("{mv} {i}"),
    "in braces": "V {mV},I {mA}\n" + rows("{mv},{i}"),
    "after a comma": '"U, mV","I, mA"\n' + rows("{mv},{i}"),
    "after in": "Voltage in mV;Current in mA\n" + rows("{mv};{i}"),
    "quoted, between spaces": '"Bias voltage (mV)" "Cell current (mA)"\n' + rows("{mv} {i}"),
    "alone": "mV,mA\n" + rows("{mv},{i}"),
    "after a slash, under a title": "Sample,A7\nU/V,I/mA\n" + rows(),
    "above the names": "[mV],[mA]\nVoltage,Current\n" + rows("{mv},{i}"),
    "in a row that starts with a dash": "No,Voltage,Current\n-,mV,mA\n" + rows("1,{mv},{i}"),
    "above comments": "Voltage\tCurrent\nmV\tmA\n\tcell a\n" + rows("{mv}\t{i}"),
    "in names above comments": "Voltage (mV),Current (mA)\nforward,forward\n" + rows("{mv},{i}"),
    "in names above a setting": "Voltage (mV),Current (mA)\nPixel,3\n" + rows("{mv},{i}"),
    "in titles": "Voltage unit: mV\nCurrent unit: mA\nCurrent limit (A): 1\nV,I\n" + rows("{mv},{i}"),
    "in a comment": "# voltage in mV, current in mA\n" + rows("{mv} {i}"),
    "in a list": "Units: mV, mA\nV,I\n" + rows("{mv},{i}"),
    "in all cells": rows("{i} mA,{mv} mV"),
    "in cells, without a space": "U;I\n" + rows("{v}V;{i:.6f}mA").replace(".", ","),
    "in cells, between spaces": "U I\n" + rows("{v} V {i:.6f} mA"),
    "in cells, with changing prefixes": "V,I (A)\n"
    + rows("{mv} mV,{i} mA", POINTS[:30])
    + rows("{v} V,{a}", POINTS[30:]),
    "after the symbol V": "V (mV),I (A)\n" + rows("{mv},{a:.9f}"),
    "after the symbol V, in square brackets": "V [mV],I [mA]\n" + rows("{mv},{i}"),
    "after the symbol V and a slash": "V/mV,I/mA\n" + rows("{mv},{i}"),
    "after the symbol V and an underscore": "V_mV,I_mA\n" + rows("{mv},{i}"),
    "with a power of ten": "V (×10⁻³ V),I (×10⁻³ A)\n" + rows("{mv},{i}"),
    "with an exponent": "V (V),I [x1e-3 A]\n" + rows(),
    "of a density": "Area: 1 cm2\nV (V),J (mAcm⁻²)\n" + rows(),
}


@pytest.mark.parametrize("name", UNITS)
def test_a_unit_is_found_wherever_it_is_stated(read, name):
    assert_is_the_cell(read(UNITS[name]))


@pytest.mark.parametrize("name", ["V (V)", "V [V]", "V/V", "V / V", "V_V", "Voltage V/V"])
def test_a_module_is_read_in_the_volts_of_its_header(read, name):
    curve = read(f"{name},I (A)\n" + rows(points=[(60 * v, i) for v, i in POINTS]))
    assert (curve.v_oc, curve.i_sc) == pytest.approx((39, 30), rel=1e-4)


@pytest.mark.parametrize("name", ["J (mA/cm2)", "J_mA_per_cm2", "current_density_mA_per_cm2", "I_mA_per_sq_cm"])
def test_a_density_is_multiplied_by_the_area(read, name):
    assert_is_the_cell(read(f"Area: 4 cm2\nV (V),{name}\n" + rows()), i_sc=0.12)


@pytest.mark.parametrize(
    "header",
    ["V,Current Density (mA)", "V,J_mA", "Current unit: mA\nV,J", "V,I_mA_je_qcm", "V,I (mA) per unit area"],
)
def test_what_may_be_a_density_never_passes_for_a_current(read, header):
    text = f"Area: 4 cm2\n{header}\n" + rows()
    with pytest.raises(gridsim.DesignError, match=r"column 2 .* is in mA, but .*give --unit"):
        read(text)
    assert_is_the_cell(read(text, unit="mA/cm2"), i_sc=0.12)


@pytest.mark.parametrize(
    "names", ["V,I (x10^3 A)", "V,I (mA) x 1000", "V,I (mA)/10", "V,log I (A)", "V,Current_A,Current_B"]
)
def test_what_only_resembles_a_unit_is_not_taken_for_one(read, names):
    with pytest.raises(gridsim.DesignError, match="give --unit"):
        read(f"{names}\n" + rows("{v},{i},{half}" if "B" in names else "{v},{i}"), column=2)


CONDITIONS = {
    "long names": "Area of the solar cell [mm²]: 400\nDUT temperature [°C]: 40\nLight intensity (W/m2): 500\n" + PLAIN,
    "one line": "# Area=4cm2 T=313.15K Irradiance=50mW/cm2\n" + PLAIN,
    "a sentence": "Cell 7 of 4 cm2, measured at 40 °C under 0.5 sun\n" + PLAIN,
    "symbols": "A = 4 cm^2; T = 40 degC; G = 500 W/m2; t = 200 um\n" + PLAIN,
    "units first": "[cm2] Area: 4\n[K] Temp: 313.15\n[suns] Intensity: 0.5\n" + PLAIN,
    "units between": "Area,cm2,4\nTemperature,°C,40\nIrradiance,W/m2,500\n" + PLAIN,
    "units after": "Area,4,cm2\nTemperature,40,C\nIrradiance,500,W/m2\n" + PLAIN,
    "identifiers": '# {"cell_area_cm2": 4, "temp_C": 40, "suns": 0.5}\nCellArea(m2)=4e-4\n' + PLAIN,
    "three rows": "Area,Temperature,Irradiance\ncm2,K,W/m2\n4,313.15,500\n\n" + PLAIN,
    "three rows with tabs": "Area\tTemp\tIrradiance\ncm2\tC\tW/m2\n4\t40\t500\n\n" + PLAIN,
    "three rows with spaces": "Area  Temp  Irradiance\ncm2  F  W/m2\n4  104  500\n" + PLAIN,
    "symbols with units": "A (cm2): 4\nT (K): 313.15\nG (W/m2): 500\n" + PLAIN,
    "dashes as separators": "Area - 4 cm2\nTemperature - 313.15 K\nIrradiance \u2013 500 W/m2\n" + PLAIN,
    "two rows": "Sample,Area,Temperature,Light intensity\nA7,4 cm2,40 °C,0.5 suns\n\n" + PLAIN,
    "a footer": PLAIN + "\nArea (cm2),4\nTemperature (C),40\nSuns,0.5\n",
    "columns": "V (V),I (mA),Area (cm2),T (°C),Irradiance (W/m2),t (s)\n" + rows("{v},{i},4,40,500,{mv}"),
    "after a time": "Time,Temp_K,V (V),I (mA),Area (cm2),Suns\n" + rows("12:00:01,313.15,{v},{i},4,0.5"),
    "beside the data": "V (V),I (mA)\n"
    + rows("{v},{i},,Area (cm2),4", POINTS[:1])
    + rows("{v},{i},,Temperature (C),40,Suns,0.5", POINTS[1:2])
    + rows(points=POINTS[2:]),
    "among others": "Reference cell area: 1 cm2\nArea: 4.0 ± 0.1 cm2\nAnnealing temperature: 150 C\n"
    "Set temperature: 45 C\nTemperature: 40 C\nPmax: 15 mW/cm2\nIllumination: AM1.5G, 50 mW/cm2\n" + PLAIN,
    "decimal commas": "Fläche [cm²];4,00\nTemperatur [°C];40,0\nIntensität [W/m²];500,0\n"
    + PLAIN.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("name", CONDITIONS)
def test_the_conditions_are_found_in_any_layout(read, name):
    curve = read(CONDITIONS[name])
    assert_is_the_cell(curve)
    assert (curve.area, curve.temperature, curve.suns) == pytest.approx((4e-4, 313.15, 0.5))


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("Area: 4", "area"),
        ("Area (cm2): 2 x 2", "area"),
        ("Area (cm2): 3,96", "area"),
        ("Busbar area: 4 mm2", "area"),
        ("Temperature (C): 20-30", "temperature"),
        ("Temperature: 10 K", "temperature"),
        ("Intensity: 50 %", "suns"),
    ],
)
def test_a_condition_that_is_not_used_gets_a_warning(read, line, option):
    with pytest.warns(gridsim.GridsimWarning, match=f"give --{option}"):
        assert getattr(read(f"{line}\n{PLAIN}"), option) is None


@given(st.integers(-60, 400), st.sampled_from(["Temperature: {}\n", "T = {}\n", "Sample,Temp.\nA,{}\n\n", ""]))
def test_a_bare_temperature_is_never_guessed_in_silence(tmp_path_factory, number, form):
    path = tmp_path_factory.mktemp("curve") / "curve.csv"
    path.write_text(form.format(number) + PLAIN if form else "V (V),I (mA),Temp\n" + rows(f"{{v}},{{i}},{number}"))
    if 50 <= number < 250:
        with pytest.raises(gridsim.DesignError, match="kelvin or Celsius"):
            gridsim.load_curve(path)
    else:
        with pytest.warns(gridsim.GridsimWarning, match="has no unit"):
            assert gridsim.load_curve(path).temperature == pytest.approx(number + 273.15 * (number < 50))
    assert gridsim.load_curve(path, temperature="77 K").temperature == 77


@pytest.mark.parametrize(
    ("text", "celsius"),
    [
        ("Temperature: \u201340 °C\n" + PLAIN, -40),
        ("Temperature (°C),\u201340\n" + PLAIN, -40),
        ("Temperature: - 40 °C\n" + PLAIN, -40),
        ("T = \u201140 °C\n" + PLAIN, -40),
        ("Sample,Temperature (C)\nA7,\u2013 40\n\n" + PLAIN, -40),
        ("V (V),I (mA),T (C)\n" + rows("{v},{i},\u201340"), -40),
        ("Temperature (F): 77\n" + PLAIN, 25),
        ("Temperature: 77 F\n" + PLAIN, 25),
        ("Temperature: 41F\n" + PLAIN, 5),
        ("Temperature,77,F\n" + PLAIN, 25),
        ("temp_F=77\n" + PLAIN, 25),
        ("Temperature: 302 degrees Fahrenheit\n" + PLAIN, 150),
        ("Pixel 2F\n" + PLAIN, None),
    ],
    ids=lambda value: str(value).splitlines()[0],
)
def test_a_temperature_keeps_its_sign_and_its_scale(read, text, celsius):
    assert read(text).temperature == (celsius and pytest.approx(273.15 + celsius))


@pytest.mark.parametrize("line", ["Temperature - 40 C", "Temperature \u2013 40 C", "Temp-40C", "Temperature:- 40 C"])
def test_a_dash_that_may_be_a_sign_or_a_separator_gets_a_question(read, line):
    with pytest.raises(gridsim.DesignError, match='minus sign or a separator; give --temperature "-40 C" or'):
        read(f"{line}\n{PLAIN}")
    assert read(f"{line}\n{PLAIN}", temperature="-40 C").temperature == pytest.approx(233.15)


def test_a_value_with_no_name_is_taken_with_a_warning(read):
    with pytest.warns(gridsim.GridsimWarning, match='"4 cm2" has no name'):
        assert read("Cell 7, 4 cm2\n" + PLAIN).area == pytest.approx(4e-4)


def test_each_column_has_its_own_area(read):
    text = "Area (cm2),1,2\nV (V),a (mA/cm2),b (mA/cm2)\n" + rows("{v},{i},{half}")
    assert_is_the_cell(read(text, column=2))
    assert_is_the_cell(read(text, column=3))


def suns_voc(kelvin, form="{v},{i}"):
    return rows(form, [(1.2 - 2e-3 * kelvin + 8.6e-5 * kelvin * np.log(j), j) for j in np.geomspace(0.5, 47, 8)])


SERIES = {
    "comments": "Voc (V),Isc (mA)\n" + "".join(f"# T = {t} K\n{suns_voc(t)}" for t in range(120, 330, 10)),
    "a column": "Voc (V),Isc (mA),T (K)\n" + "".join(suns_voc(t, f"{{v}},{{i}},{t}") for t in (120, 130, 140)),
    "interleaved": "V (V),I (mA),T (K)\n" + rows("{v},{i},120\n{v},{i},130"),
    "many": "V (V),I (mA)\n"
    + "".join(f"# at {120 + 10 * n} K\n" + rows(f"{{v}},{{i}}e{n % 2}", POINTS[::4]) for n in range(60)),
}


@pytest.mark.parametrize("name", SERIES)
def test_a_series_of_sweeps_is_never_merged(read, name):
    with pytest.raises(gridsim.DesignError, match=r"sweeps.*--block"):
        read(SERIES[name])
    assert read(SERIES[name], block=2).temperature == 130


@given(
    st.sampled_from(["--", "-", "", "NaN", "#N/A", "n.a.", "NA", "null", "—", "OVER", "x"]),
    st.sampled_from([",", ";", "\t", " "]),
    st.integers(3, 12),
    st.booleans(),
    st.sampled_from([2, 4]),
)
def test_a_placeholder_in_one_column_never_ends_another(tmp_path_factory, mark, separator, short, at_top, column):
    long = [(700 + 50 * n, 40 + 3 * n) for n in range(14)]
    brief = [(400 + 20 * n, 70 + n) for n in range(short)]
    padding = [(mark, mark)] * (14 - short)
    curves = [padding + brief if at_top else brief + padding, long][:: 1 if column == 4 else -1]
    cells = [("WL(nm)", "EQE(%)") * 2, *((*left, *right) for left, right in zip(*curves, strict=True))]
    path = tmp_path_factory.mktemp("eqe") / "eqe.txt"
    text = "\n".join(separator.join(f"{cell:>8}" for cell in row) for row in cells)
    path.write_text(text + "\n", encoding="utf-8")
    for own, points in ((column, long), (6 - column, brief))[: 1 if mark in ("OVER", "x") else 2]:
        response = read_response(path, ResponseFile(file=path, column=own))
        assert response.values == pytest.approx([nm * eqe / 100 / PHOTON_VOLT_NANOMETRES for nm, eqe in points])
        assert not response.warnings


def test_the_longer_of_two_responses_gives_its_whole_current():
    def photocurrent(response):
        return build_device(gridsim.load(DATA / "base.yaml", {"junction.response": response})).ideal_cell.photocurrents

    flat = photocurrent({"eqe": 0.8, "from": "700 nm", "to": "1800 nm"})
    assert photocurrent({"file": "eqe_dashes.csv", "column": 4}) == pytest.approx(flat)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("V (V),I (mA)\n" + rows(points=POINTS[:-1]) + "oops,-40.7\n", {}, ':70: column 1 (V (V)) holds "oops"'),
        (PLAIN.replace("\n0.3,", "\n~0.3,"), {}, ':32: column 1 (V (V)) holds "~0.3"'),
        (rows("{v} V,{i} mA").replace("0.3 V", "0.3"), {}, ':31: column 1 holds "0.3", while its other cells are in V'),
        (rows("{v},{i},{mv},{half}"), {"column": 4, "unit": "mA"}, "give --voltage-column"),
    ],
    ids=["last", "middle", "unit", "pairs"],
)
def test_a_damaged_or_unclear_curve_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(gridsim.DesignError) as caught:
        read(text, **options)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN + "range changed\n" + "0.69,-60,2\n0.7,-90,2\n0.71,-140,2\n", "lines 72 to 74 are not read"),
        (PLAIN + "range changed\n0.69,-60\n", "line 72 is not read"),
        (PLAIN + "0.69,--\n0.7,\n", "lines 71 to 72 are left out"),
    ],
    ids=["wider", "lone", "unpaired"],
)
def test_rows_that_are_left_unread_get_a_warning(cli, read, tmp_path, text, warning):
    with pytest.warns(gridsim.GridsimWarning, match=warning):
        assert_is_the_cell(read(text))
    for command in ("curves", "fit"):
        assert warning in cli(command, tmp_path / "curve.txt").stderr


def test_the_numbers_of_unnamed_columns_are_no_point(read):
    assert_is_the_cell(read("0,1\n" + rows(), unit="mA"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("nm,EQE\n300,n/a\n400,0.5\n500,0.5\n", "line 2 is left out"),
        ("400,50\n500,50\n", "is taken for an EQE in percent"),
    ],
)
def test_a_run_warns_of_unread_rows_and_guesses_in_a_response(small, tmp_path, text, warning):
    (tmp_path / "eqe.csv").write_text(text)
    (found,) = warnings_on(build_device(small({"junction.response": {"file": tmp_path / "eqe.csv"}})))
    assert warning in found


def test_a_spectrum_finds_its_units_in_the_titles(tmp_path):
    (path := tmp_path / "lamp.txt").write_text("Wavelength unit: um\nIrradiance in W/m2/um\n0.5 2\n0.7 2\n")
    spectrum = read_spectrum(path, SpectrumFile(file=path))
    assert np.trapezoid(spectrum.values, spectrum.wavelengths) == pytest.approx(0.4)
