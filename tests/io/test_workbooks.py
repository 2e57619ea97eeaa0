"""Curves, responses, spectra and maps on the sheets of workbooks."""

import datetime
import io
import json
import zipfile

import openpyxl
import pytest

import gridsim
from gridsim.design.spectra import ResponseFile
from gridsim.io.spectral import read_response
from gridsim.simulation.device.device import build_device
from tests.io.sample_curves import (
    DATA,
    PHOTON_VOLT_NANOMETRES,
    PLAIN,
    POINTS,
    assert_is_the_cell,
)


@pytest.fixture
def workbook(tmp_path):
    def write(sheets, hidden=(), name="book.xlsx"):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, content in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in content:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return write


NAMES = ("V (V)", "I (mA)")
SHEETS = {
    "away from the corner": [[], [None, "Cell 7; first run"], [], *((None, None, *row) for row in [NAMES, *POINTS])],
    "numbers as text": [NAMES, *((f"{v}".replace(".", ","), i) for v, i in POINTS)],
    "all in one column": [[line] for line in PLAIN.splitlines()],
    "names of two lines": [("Voltage\n(V)", 'Current of 6" cell\n(mA)'), *POINTS],
    "times": [("Time", *NAMES), *((datetime.datetime(2024, 1, 2, 3, 4), *point) for point in POINTS)],
    "errors beside": [("V (V)", "ratio", "I (mA)"), *((v, "#DIV/0!", i) for v, i in POINTS)],
    "notes beside": [NAMES, *((*point, "ok; checked") for point in POINTS)],
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_reads_like_the_clean_text(workbook, name):
    path = workbook({"Empty": [], "Data": SHEETS[name], "Old": [(1, 2)] * 9}, hidden=["Old"], name="book.xlsm")
    assert_is_the_cell(gridsim.load_curve(path))


@pytest.mark.parametrize("name", ["sheets.xls", "sheets.ods"])
@pytest.mark.parametrize(("sheet", "i_sc"), [("Full", 0.03), ("half", 0.015), (3, 0.015)])
def test_a_sheet_is_chosen_by_name_or_number(name, sheet, i_sc):
    assert_is_the_cell(gridsim.load_curve(DATA / name, sheet=sheet, area="4 cm2"), i_sc)


@pytest.mark.parametrize("sheet", [None, "A"])
def test_a_sheet_of_settings_describes_the_only_curve(workbook, sheet):
    path = workbook({"Info": [("Area (cm2)", 4)], "A": [NAMES, *POINTS]})
    assert gridsim.load_curve(path, sheet=sheet).area == pytest.approx(4e-4)


def test_a_sheet_of_settings_is_not_applied_to_one_of_several_curves(workbook):
    own = [("Temperature (C)", 60), NAMES, *POINTS]
    path = workbook({"A info": [("Area (cm2)", 1), ("Temperature (C)", 25)], "A": [NAMES, *POINTS], "B": own})
    with pytest.warns(gridsim.GridsimWarning, match='on the sheet "A info" is not used.*give --area'):
        curve = gridsim.load_curve(path, sheet="B")
    assert (curve.area, curve.temperature) == (None, pytest.approx(333.15))


def test_one_sheet_option_holds_for_the_workbooks_among_the_files(cli):
    outcome = cli("curves", DATA / "iv_300K.csv", DATA / "sheets.xls", "--sheet", "Half", "--json")
    assert [curve["i_sc"] for curve in json.loads(outcome.stdout)["curves"]] == pytest.approx([0.03, 0.015], rel=1e-4)


def test_a_design_reads_its_response_spectrum_and_map_from_sheets(small, workbook):
    sheets = {
        "EQE": [("nm", "EQE"), (500, 0.8), (700, 0.8)],
        "Lamp": [("nm", "W/m2/nm"), (500, 5), (700, 5)],
        2024: [(1000, 1000.125, 1000), (1000, 1000, 999.875)],
    }
    path = workbook({str(name): content for name, content in sheets.items()})
    profile = {"type": "map", "file": path, "sheet": 2024, "size": ["4 mm", "4.2 mm"], "unit": "W/m2"}
    light = {"spectrum": {"file": path, "sheet": 2}, "profile": profile}
    device = build_device(small({"junction.response": {"file": path, "sheet": "EQE"}, "light": light}))
    assert device.ideal_cell.photocurrents[0] == pytest.approx(1000 * 16.8e-6 * 0.8 * 600 / PHOTON_VOLT_NANOMETRES)


def test_cells_formatted_as_percentages_are_not_divided_twice(workbook):
    path = workbook({"EQE": [("nm", "EQE (%)"), (500, 0.8), (700, 0.8)]})
    with pytest.raises(gridsim.DesignError, match="give `unit`: fraction or %"):
        read_response(path, ResponseFile(file=path))


def rewritten(path, part, old, new):
    content = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new, 1) if name.endswith(part) else source.read(name))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "sheet", "message"),
    [
        (lambda: (DATA / "sheets.xls").read_bytes(), "Dark", 'has no sheet "Dark"; its sheets are "Notes", "Full"'),
        (lambda: (DATA / "sheets.xls").read_bytes()[:3000], None, "is damaged or cut short"),
        (lambda: (DATA / "iv_excel.xlsx").read_bytes()[:3000], None, "is damaged or cut short"),
        (PLAIN.encode, 1, "is not a spreadsheet, so it has no sheets; leave out --sheet"),
        (lambda: b"<html><table><tr><td>1</td></tr></table></html>", None, "is an HTML or XML document"),
        (
            lambda: rewritten(DATA / "iv_excel.xlsx", "sheet1.xml", b'r="B70"', b'r="XFD1048576"'),
            None,
            "over the limit",
        ),
        (
            lambda: rewritten(
                DATA / "sheets.ods",
                "content.xml",
                b"<table:table-row",
                b'<table:table-row table:number-rows-repeated="9999999"',
            ),
            None,
            "over the limit of 5,000,000 cells",
        ),
    ],
)
def test_a_bad_workbook_is_refused_with_its_cause(tmp_path, content, sheet, message):
    (tmp_path / "book.xls").write_bytes(content())
    with pytest.raises(gridsim.DesignError) as caught:
        gridsim.load_curve(tmp_path / "book.xls", sheet=sheet)
    assert message in str(caught.value)
