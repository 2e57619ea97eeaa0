import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsim.design import values
from gridsim.design.units import Measure, parse_measure

SPELLINGS = {
    (values.LENGTH, 5e-6): ["5 um", "5um", "5 µm", "5 μm", "0.005 mm", "5 microns", "5e3 nm", "5\u00a0micrometre"],
    (values.LENGTH, 2.54e-5): ["1 mil", "0.001 in", "1e-3 inches"],
    (values.AREA_RESISTANCE, 2e-7): [
        *("2 mohm cm^2", "2 mΩ·cm²", "2 m\u2126 cm2", "2e-3 Ohm-cm2", "2 mOhm*cm**2", "0.002 ohm.cm2"),
        *("2 mΩcm²", "2 x 10^-3 ohm cm2", "2×10⁻³ Ω cm²", "2 milliohms cm2", "2e-7 V m2/A"),
    ],
    (values.RESISTIVITY, 1.6e-8): ["1.6 µΩ cm", "1.6e-6 ohm-cm", "16 nohm m", "1.6 uOhm.cm", "1.6 micro-ohm cm"],
    (values.SHEET_RESISTANCE, 30): ["30 ohm/sq", "30 Ω/□", "30 Ohms per square", "30 ohm", "0.03 kΩ/sq."],
    (values.SATURATION_CURRENT, 1e-9): ["100 fA/cm2", "1e-13 A cm-2", "0.1 pA·cm⁻²", "1 nA/m^2", "100 fA/(cm^2)"],
    (values.TEMPERATURE, 298.15): ["298.15 K", "25 °C", "25 degC", "25C", "25 ℃", "25 deg C", "77 °F", "25 ºC"],
    (values.TEMPERATURE, 233.15): ["-40 degC", "\u221240 °C"],
    (values.PER_KELVIN, 4e-3): ["4e-3 /K", "0.4 %/K", "4000 ppm/°C", "4e-3 1/K", "4e-3 K-1", "0.004/degC"],
    (values.IRRADIANCE, 1000): ["100 mW/cm2", "1 kW/m²", "0.1 W/cm/cm"],
}


@pytest.mark.parametrize(
    ("dimension", "expected", "text"), [(*key, text) for key, texts in SPELLINGS.items() for text in texts]
)
def test_usual_spellings_give_the_si_value(dimension, expected, text):
    assert parse_measure(text, dimension) == pytest.approx(expected, rel=1e-12, abs=0)


def test_milli_and_mega_differ_by_case():
    assert parse_measure("1 Mohm", values.RESISTANCE) == 1e6
    assert parse_measure("1 mohm", values.RESISTANCE) == 1e-3


def test_a_pint_quantity_is_read():
    quantity = pint.UnitRegistry().Quantity(3, "milliohm * cm**2")
    assert parse_measure(quantity, values.AREA_RESISTANCE) == pytest.approx(3e-7, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5", 'write it as "5 um"'),
        ("5 V", "wrong kind of unit"),
        ("5 um2", "wrong kind of unit"),
        ("5 mmm", "not a known unit"),
        ("5 furlongs", "not a known unit"),
        ("1,5 um", "decimal point"),
        ("1 000 um", "not a known unit"),
        ("nan um", "not a finite number"),
        ("1e999 um", "not a finite number"),
        ("5 um**9**9**9", "not a known unit"),
        ("5 um + 3 um", "not a known unit"),
        ("5 ?m", "save it as UTF-8"),
    ],
)
def test_a_bad_value_names_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_measure(text, values.LENGTH)


@given(st.text("0123456789.e-+ */^()µumcKΩ°C²%", max_size=14))
def test_any_text_gives_a_measure_or_a_plain_message(text):
    try:
        outcome = parse_measure("1" + text, values.TEMPERATURE)
    except ValueError as error:
        outcome = str(error)
    assert isinstance(outcome, Measure) or any(word in outcome for word in ("unit", "finite", "comma"))
