import re

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.base import scalars
from gridsim.base.units import Measure, convert_between, parse_measure
from gridsim.studies.optimise.variables import variables_of
from gridsim.studies.sweeps.plan import read_plan
from gridsim.ui.live.controls import controls_of

SPELLINGS = {
    (scalars.LENGTH, 5e-6): ["5 um", "5um", "5 µm", "5 μm", "0.005 mm", "5 microns", "5e3 nm", "5\u00a0micrometre"],
    (scalars.LENGTH, 2.54e-5): ["1 mil", "0.001 in", "1e-3 inches"],
    (scalars.AREA_RESISTANCE, 2e-7): [
        *("2 mohm cm^2", "2 mΩ·cm²", "2 m\u2126 cm2", "2e-3 Ohm-cm2", "2 mOhm*cm**2", "0.002 ohm.cm2"),
        *("2 mΩcm²", "2 x 10^-3 ohm cm2", "2×10⁻³ Ω cm²", "2 milliohms cm2", "2e-7 V m2/A"),
    ],
    (scalars.RESISTIVITY, 1.6e-8): ["1.6 µΩ cm", "1.6e-6 ohm-cm", "16 nohm m", "1.6 uOhm.cm", "1.6 micro-ohm cm"],
    (scalars.SHEET_RESISTANCE, 30): ["30 ohm/sq", "30 Ω/□", "30 Ohms per square", "30 ohm", "0.03 kΩ/sq."],
    (scalars.SATURATION_CURRENT, 1e-9): ["100 fA/cm2", "1e-13 A cm-2", "0.1 pA·cm⁻²", "1 nA/m^2", "100 fA/(cm^2)"],
    (scalars.TEMPERATURE, 298.15): ["298.15 K", "25 °C", "25 degC", "25C", "25 ℃", "25 deg C", "77 °F", "25 ºC"],
    (scalars.TEMPERATURE, 233.15): ["-40 degC", "\u221240 °C"],
    (scalars.PER_KELVIN, 4e-3): ["4e-3 /K", "0.4 %/K", "0.4 %K⁻¹", "4000 ppm/°C", "4e-3 1/K", "4e-3 K-1", "0.004/degC"],
    (scalars.AREA_RESISTANCE, 1): [
        *("10⁴ Ω·cm²", "10^4 ohm cm2", "10**4 ohm cm2", "1 x 10⁴ ohm cm2", "1⋅10^(4) ohm cm2", "10^{+4} ohm cm2"),
        *("10⁻² MΩ cm²", "10¹⁰ µΩ cm²", "１００００ Ω cm²", "1e\u20132 Mohm cm2", "1 X 10-2 Mohm cm2"),
    ],
    (scalars.PER_KELVIN, 9e-4): ["9e-4 /Δ°C", "9e-4 /delta_degC", "5e-4 /delta_degF"],
    (scalars.TEMPERATURE, 283.15): ["10⁰C", "10 ⁰C", "10¹ °C"],
    (scalars.VOLTAGE, -0.1): ["-10² mV", "\u20130.1 V"],
    (scalars.IRRADIANCE, 1000): ["100 mW/cm2", "1 kW/m²", "0.1 W/cm/cm"],
}


@pytest.mark.parametrize(
    ("dimension", "expected", "text"), [(*key, text) for key, texts in SPELLINGS.items() for text in texts]
)
def test_usual_spellings_give_the_si_value(dimension, expected, text):
    assert parse_measure(text, dimension) == pytest.approx(expected, rel=1e-12, abs=0)


def test_milli_and_mega_differ_by_case():
    assert parse_measure("1 Mohm", scalars.RESISTANCE) == 1e6
    assert parse_measure("1 mohm", scalars.RESISTANCE) == 1e-3


def test_a_pint_quantity_is_read():
    quantity = pint.UnitRegistry().Quantity(3, "milliohm * cm**2")
    assert parse_measure(quantity, scalars.AREA_RESISTANCE) == pytest.approx(3e-7, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5", 'write it as "5 um"'),
        ("5 V", "wrong kind of unit"),
        ("5 um2", "wrong kind of unit"),
        ("5 mmm", "not a known unit"),
        ("5 furlongs", "not a known unit"),
        ("1,5 um", "decimal point"),
        ("1 000 um", "not one plain number"),
        ("1'000 um", "not one plain number"),
        ("2 x 100 um", "is a product"),
        ("2 × 105 um", "is a product"),
        ("2*10 um", "is a product"),
        ("2 x 10e-3 um", "is a product"),
        ("2.10⁻³ mm", "not one plain number"),
        ("2 10^3 um", "not one plain number"),
        ("5² um", "not one plain number"),
        ("1e1² um", "not one plain number"),
        ("10₂ um", "not one plain number"),
        ("1① um", "not one plain number"),
        ("1½ mm", "not one plain number"),
        ("10-20 um", "not one plain number"),
        ("5 ± 1 um", "not one plain number"),
        ("10^1.5 um", "not one plain number"),
        ("1e-400 um", "too small"),
        ("5 um +1%", "not a known unit"),
        ("5 um %", "not a known unit"),
        ("1m1", "not a known unit"),
        ("5 mz", "not a known unit"),
        ("5 min", "not a known unit"),
        ("nan um", "not a finite number"),
        ("1e999 um", "not a finite number"),
        ("5 um**9**9**9", "not a known unit"),
        ("5 um + 3 um", "not a known unit"),
        ("5 ?m", "save it as UTF-8"),
        ("5 Âµm", "save it as UTF-8"),
    ],
)
def test_a_bad_value_names_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_measure(text, scalars.LENGTH)


@given(st.text("0123456789.e-+ */^()µumcKΩ°C²%", max_size=14))
def test_any_text_gives_a_measure_or_a_plain_message(text):
    try:
        outcome = parse_measure("1" + text, scalars.TEMPERATURE)
    except ValueError as error:
        outcome = str(error)
    assert isinstance(outcome, Measure) or any(word in outcome for word in ("unit", "number", "comma"))


@pytest.mark.parametrize(
    ("text", "dimension"),
    [("20 MOHM", scalars.RESISTANCE), ("2 m Ω", scalars.RESISTIVITY), ("2 m ohm cm", scalars.AREA_RESISTANCE)],
)
def test_a_unit_with_two_readings_is_refused(text, dimension):
    with pytest.raises(ValueError, match="could"):
        parse_measure(text, dimension)


@given(
    mantissa=st.integers(-999, 999),
    exponent=st.integers(-20, 20),
    times=st.sampled_from(["x", " x ", "×", " · ", "*"]),
    form=st.sampled_from(["^{}", "**{}", "^({})", "superscript"]),
)
def test_every_way_to_write_a_power_of_ten_gives_the_same_number(mantissa, exponent, times, form):
    superscript = str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    power = "10" + (superscript if form == "superscript" else form.format(exponent))
    read = [parse_measure(f"{text} Ω", scalars.RESISTANCE) for text in (power, f"{mantissa}{times}{power}")]
    assert read == pytest.approx([10.0**exponent, mantissa * 10.0**exponent], rel=1e-12, abs=0)


@given(st.integers(1, 99), st.integers(1, 1099), st.sampled_from(["x", " x ", "×", "*", " "]))
def test_two_numbers_are_never_read_as_one(first, second, between):
    with pytest.raises(ValueError, match=r"product|not one plain number"):
        parse_measure(f"{first}{between}{second} um", scalars.LENGTH)


def test_numbers_without_a_unit_take_the_same_spellings(small):
    assert small({"light.suns": "10³"}).light.suns == 1000
    assert small({"pattern.fingers": "2 x 10^1"}).pattern.fingers == 20
    with pytest.raises(gridsim.DesignError, match="is a product"):
        small({"light.suns": "2 x 100"})


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("pattern.finger_width=2 x 100 um", "pattern.finger_width: .* is a product"),
        ("light.suns=1e-400", "too small"),
        ("junction.shunt=#5", "is not PATH=VALUE"),
    ],
)
def test_the_command_line_refuses_a_value_that_it_cannot_read(cli, design_file, setting, cause):
    outcome = cli("run", design_file(), "--set", setting)
    assert outcome.exit_code == 2
    assert re.search(cause, outcome.stderr)


@pytest.fixture
def swept(design_file):
    """Return a function that gives the values, in SI units, that one line of a sweep file stands for."""

    def read(line):
        path = design_file().with_name("sweep.yaml")
        path.write_text(f"design: cell.yaml\nsweep:\n  {line}\n", encoding="utf-8")
        return [value for point in read_plan(path).points() for value in point.labels.values()]

    return read


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("junction.shunt: {from: 10² Ω·cm², to: 10⁴ Ω·cm², steps: 3, scale: log}", [0.01, 0.1, 1]),
        ("junction.shunt: {from: 1 x 10^4 ohm cm2, to: 3 x 10^4 ohm cm2, step: 10⁴ ohm cm2}", [1, 2, 3]),
        ("light.suns: [1,2,5]", [1, 2, 5]),
        ("light.suns: [0.5,1.5, 2]", [0.5, 1.5, 2]),
    ],
)
def test_a_sweep_reads_numbers_as_a_design_does(swept, line, expected):
    assert swept(line) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("metal.thickness: {from: 2 x 100 nm, to: 4 x 100 nm, steps: 3}", "is a product"),
        ("light.suns: [0,5, 1,5]", '"0,5" could be one number or two'),
        ("light.suns: [1,000]", '"1,000" could be one number or two'),
        ("pattern.coverage: [1,5 %]", '"1,5 %" could be one number or two'),
    ],
)
def test_a_sweep_refuses_numbers_with_two_readings(swept, line, cause):
    with pytest.raises(gridsim.DesignError, match=f"sweep.yaml:3: .*{cause}"):
        swept(line)


def test_the_optimisers_limits_and_the_pages_slider_read_a_power_of_ten(small):
    design = small({"junction.shunt": "10⁴ Ω·cm²", "optimize.vary": {"junction.shunt": ["10³ Ω·cm²", "10² kΩ cm²"]}})
    (variable,) = variables_of(design, 1e-6)
    assert (variable.low, variable.start, variable.high) == pytest.approx((1e3, 1e4, 1e5))
    junction = next(group for group in controls_of(design, design) if group.get("group") == "junction")
    slider = next(control for control in junction["controls"] if control.get("path") == "junction.shunt")["slider"]
    assert (slider["value"], slider["unit"]) == (1e4, "Ω·cm²")


@pytest.mark.parametrize(
    "unit", ["mohm*cm**2", "fA/cm**2", "kW/m**2/nm", "g/cm**3", "microinch", "thou", "degF", "mrad", "deg", "cm/us"]
)
def test_a_conversion_is_that_of_pint(unit):
    registry = pint.UnitRegistry()
    in_si = {"mohm*cm**2": "ohm*m**2", "kW/m**2/nm": "W/m**3"}.get(unit)
    quantity = registry.Quantity(3.7, unit)
    in_si = in_si or f"{quantity.to_base_units().units:~C}"
    assert convert_between(3.7, unit, in_si) == pytest.approx(quantity.m_as(in_si), rel=1e-13)
