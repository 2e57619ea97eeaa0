"""Short files, from which an encoding is hardest to tell."""

import pytest

from gridsim.io.text import decode_text

ROWS = "".join(f"0.{step},0.{9 - step}5\n" for step in range(8))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("heading", ["Wavelength(μm),EQE(%)", "x[µm] y[µm]", "R (Ω/□),T (°C)", "V,I"])
def test_unicode_keeps_the_signs_of_units(heading, encoding):
    text = f"{heading}\n{ROWS}"
    assert decode_text(text.encode(encoding), "table.csv") == text


@pytest.mark.parametrize("text", ["width: 5 µm\n", "temperature: 25 °C", "V;J (mA/cm²)\n0;1\n0,5;2\n\n"])
def test_a_windows_code_page_keeps_the_signs_of_units(text):
    assert decode_text(text.encode("cp1252"), "table.csv") == text


@pytest.mark.parametrize(
    ("name", "encoding"), [("試料：太陽電池", "cp932"), ("Prüfling", "cp850"), ("šťastný", "cp1250")]
)
def test_a_name_in_another_code_page_leaves_the_numbers(name, encoding):
    assert decode_text(f"{name}\n{ROWS}".encode(encoding), "table.csv").endswith(f"\n{ROWS}")


@pytest.mark.parametrize("encoding", ["gbk", "cp932"])
@pytest.mark.parametrize("name", ["電池", "太陽電池", "測定日時", "試料名", "電流密度"])
@pytest.mark.parametrize("rows", ["0,1\n0.5,0.9\n0.6,0\n", "0,1\n0.5,0.95\n0.6,0\n"])
def test_a_short_table_in_another_code_page_is_not_taken_for_utf_16(name, encoding, rows):
    assert decode_text(f"# {name}\n{rows}".encode(encoding), "table.csv").endswith(f"\n{rows}")
