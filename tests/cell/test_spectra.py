"""Responses, spectra and cubes."""

import numpy as np
import pytest
from pvlib import spectrum

import gridsim
from gridsim.io import spectral
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from validation import flux_files

AREA = 16.8e-6
NANOMETRES = np.arange(350, 1151, 10.0)
EQE = 0.9 * np.sin(np.pi * (NANOMETRES - 350) / 800) ** 0.3
RESPONSE = spectrum.qe_to_sr(EQE, NANOMETRES)


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(f"{value:.7g}" for value in row) for row in zip(*columns, strict=True))])


def photocurrent_by_pvlib(name):
    reference = spectrum.get_reference_spectra()[name]
    return np.trapezoid(reference * np.interp(reference.index, NANOMETRES, RESPONSE, 0, 0), reference.index)


@pytest.fixture
def with_response(small, tmp_path):
    def make(content, light=None, **keys):
        (tmp_path / "eqe.txt").write_text(content, encoding="utf-8")
        return build_device(small({"junction.response": {"file": tmp_path / "eqe.txt", **keys}, "light": light or {}}))

    return make


WITH_NOTES = "\n".join(
    row + ("\tBias\t0.00" if index < 4 else "\t\t")
    for index, row in enumerate(
        table("Lambda(nm)\tSR (A/W)\tEQE (%)", NANOMETRES, RESPONSE, 100 * EQE, separator="\t").split("\n")
    )
)
RESPONSE_FILES = {
    "fraction": (table("nm,EQE", NANOMETRES, EQE), {}),
    "percent by size": (table("WL\tSignal\tQE", NANOMETRES, EQE / 7, 100 * EQE, separator="\t") + "\nend\nJsc: 3", {}),
    "notes beside": ("2\t\t\nAM1.5G\t25.5\n" + WITH_NOTES, {}),
    "response": (
        table("Wavelength [µm];SR [mA/W]", NANOMETRES / 1e3, 1e3 * RESPONSE, separator=";").replace(".", ","),
        {},
    ),
    "units row": (table("Wavelength EQE\nnm %", NANOMETRES, 100 * EQE, separator=" "), {}),
    "energy": (table("Energy (eV),IQE,EQE", 1239.841984 / NANOMETRES, EQE / 0.9, EQE), {}),
    "falling and repeated": (table("nm,EQE", np.r_[NANOMETRES[::-1], 350], np.r_[EQE[::-1], EQE[0]]), {}),
    "no header": (table("", NANOMETRES, EQE / 2, EQE), {"column": 3}),
    "named column": (table("nm,top EQE,low EQE", NANOMETRES, EQE / 2, EQE), {"column": "LOW eqe"}),
    "first block": (table("nm,EQE", NANOMETRES, EQE) + "\n2\n" + table("nm,EQE", NANOMETRES, EQE / 2), {"block": 1}),
    "second block": (table("nm,EQE", NANOMETRES, EQE / 2) + "\n\n" + table("nm,EQE", NANOMETRES, EQE), {"block": 2}),
    "thousands": (
        "WL (NM);EQE\n"
        + "\n".join(f"{n:,.0f};{q:.6f}".replace(",", "\u00a0") for n, q in zip(NANOMETRES, EQE, strict=True)),
        {},
    ),
    "given unit": (table("", NANOMETRES, RESPONSE), {"unit": "A/W"}),
    "percent signs": ("nm,EQE\n" + "\n".join(f"{n},{100 * q:.5f}%" for n, q in zip(NANOMETRES, EQE, strict=True)), {}),
}


@pytest.mark.parametrize("name", RESPONSE_FILES)
def test_each_form_of_response_gives_pvlibs_photocurrent(with_response, name):
    content, keys = RESPONSE_FILES[name]
    device = with_response(content, **keys)
    assert device.ideal_cell.photocurrents[0] / AREA == pytest.approx(photocurrent_by_pvlib("global"), rel=1e-3)
    assert "eqe.txt: column" in device.light.notes[0]


@pytest.mark.parametrize(
    ("name", "column", "one_sun"), [("AM1.5D", "direct", 900.1), ("am0", "extraterrestrial", 1366.1)]
)
def test_a_standard_spectrum_is_scaled_to_one_sun(with_response, name, column, one_sun):
    device = with_response(RESPONSE_FILES["fraction"][0], {"spectrum": name, "one_sun": f"{one_sun} W/m2"})
    assert device.ideal_cell.photocurrents[0] / AREA == pytest.approx(photocurrent_by_pvlib(column), rel=1e-3)


def test_pvlibs_table_is_what_its_function_gives(monkeypatch):
    direct = spectral.standard_spectrum.__wrapped__("am1.5g")
    monkeypatch.setattr(spectral, "find_spec", lambda name: None)
    assert spectral.standard_spectrum.__wrapped__("am1.5g").values == pytest.approx(direct.values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("nm,top EQE,low EQE", NANOMETRES, EQE, EQE), "give `column`: column 2 (top EQE), column 3 (low EQE)"),
        (table("", NANOMETRES, RESPONSE), "could be a quantum efficiency or a response"),
        (table("", NANOMETRES / 1e3, EQE), "give `wavelength_unit`"),
        (table("nm,SR", NANOMETRES, RESPONSE), "give `unit`: A/W or mA/W"),
        (table("nm,SR (A/W)", NANOMETRES, 100 * EQE), "is a quantum efficiency of up to"),
        (table("um,EQE", NANOMETRES, EQE), "which is not light"),
        ("nm,EQE\n400,0.5\n500,-0.4\n600,0.5", ":3: column 2 (EQE) is negative"),
        ("nm,EQE\n400,0.5\n500,nan\n600,0.5", ':3: column 2 (EQE) holds "nan"'),
        ("nm,EQE\n400,about 0.5\n500,0.5\n600,0.5", ':2: column 2 (EQE) holds "about 0.5"'),
        ("nm,EQE\n400,0.5\n500,0.5\nlamp changed\n600,0.5", "interrupts the numbers"),
        ("nm,EQE\n400,0.9\n880,0.9\n\n400,0\n880,0", ":5: the wavelengths start again"),
        ("nm,Reflectance (%)\n400,9\n880,9", "is not an EQE or a response"),
        ("400\n500\n", "needs two columns"),
    ],
)
def test_an_unclear_response_says_what_would_settle_it(with_response, content, message):
    with pytest.raises(gridsim.DesignError) as caught:
        with_response(content)
    assert message in str(caught.value)
    assert caught.value.file.endswith("eqe.txt")


@pytest.mark.parametrize(
    ("start", "density", "warning"),
    [(500, 0.8 * 2 * (700**2 - 500**2) / 2 / 1239.842, "only in part"), (1500, 0, "do not overlap")],
)
def test_a_spectrum_file_of_one_sun_is_used_as_it_is(small, tmp_path, start, density, warning):
    (tmp_path / "lamp.csv").write_text(f"nm,Irradiance (mW/cm2/nm)\n{start},0.2\n{start + 200},0.2\n")
    response = {"eqe": 0.8, "from": "400 nm", "to": "1000 nm"}
    device = build_device(
        small(
            {
                "junction.response": response,
                "light": {"spectrum": {"file": tmp_path / "lamp.csv"}, "one_sun": "40 mW/cm2"},
            }
        )
    )
    assert device.ideal_cell.photocurrents[0] / AREA == pytest.approx(density, rel=1e-6)
    assert warning in warnings_on(device)[0]


def test_a_spectrum_file_carries_all_of_a_given_power(small, tmp_path):
    (tmp_path / "lamp.csv").write_text("nm,Irradiance (W/m2/nm)\n500,0.001\n700,0.001\n")
    changes = {
        "junction.response": {"eqe": 1, "from": "500 nm", "to": "700 nm"},
        "light.spectrum.file": tmp_path / "lamp.csv",
    }
    assert build_device(small({**changes, "light.power": "2 W"})).ideal_cell.photocurrents[0] == pytest.approx(
        2 * 600 / 1239.842
    )
    assert "set light.one_sun to 0.02 mW/cm2" in warnings_on(build_device(small(changes)))[0]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("nm,EQE\n400,0\n400,0.9\n880,0.9\n880,0", {}),
        ("nm,EQE\n880,0\n880,0.9\n400,0.9\n400,0", {}),
        ("nm,EQE a,nm,EQE b\n900,0.5,400,0.9\n1000,0.5,880,0.9\n1100,0.5\n1200,0.5\n1300,0.5", {"column": "EQE b"}),
        ("nm,EQE a,EQE b\n300,0.5,\n400,0.5,0.9\n880,,0.9\n900,,", {"column": 3}),
        ("nm,EQE\n400,90%\n880,90%", {"unit": "%"}),
        ("Wavelength nm EQE IQE\n400 0.9 1\n880 0.9 1", {}),
        ("No,Wellenlänge [nm],Internal QE (%),External (%)\n1,400,100,90\n2,880,100,90", {}),
    ],
)
def test_a_flat_response_in_an_awkward_file_is_that_flat_response(with_response, small, content, keys):
    flat = build_device(small({"junction.response": {"eqe": 0.9, "from": "400 nm", "to": "880 nm"}, "light": {}}))
    assert with_response(content, **keys).ideal_cell.photocurrents == pytest.approx(flat.ideal_cell.photocurrents)


@pytest.fixture
def cube(small, tmp_path):
    """Write uniform maps of 100, 200 and 300 W/m2 at 450, 900 and 1000 nm, and return a builder of their device."""
    for nanometres, irradiance in ((450, 100), (900, 200), (1000, 300)):
        flux_files.zemax(tmp_path / f"spot_{nanometres}nm.txt", np.full((4, 4), irradiance), (5, 5))

    def make(stop="950 nm", light=None, **keys):
        profile = {"type": "cube", "files": str(tmp_path / "spot_*.txt"), **keys}
        response = {"eqe": 0.5, "from": "300 nm", "to": stop}
        return build_device(small({"junction.response": response, "light": {"profile": profile, **(light or {})}}))

    return make


def test_a_cube_is_its_maps_times_the_response(cube):
    device = cube()
    assert device.power_on_cell == pytest.approx(600 * AREA)
    assert device.ideal_cell.photocurrents[0] / AREA == pytest.approx(0.5 * (100 * 450 + 200 * 900) / 1239.842)


def test_given_wavelengths_follow_the_files_in_the_order_of_their_numbers(cube):
    device = cube(wavelengths=["2 um", "500 nm", "3 um"])
    assert device.ideal_cell.photocurrents[0] / AREA == pytest.approx(0.5 * 200 * 500 / 1239.842)


def test_with_a_spectrum_the_maps_give_only_the_shapes(cube, small):
    light = {"spectrum": "am1.5d", "suns": 3}
    plain = build_device(small({"junction.response": {"eqe": 0.5, "from": "300 nm", "to": "950 nm"}, "light": light}))
    assert cube(light=light).ideal_cell.photocurrents == pytest.approx(plain.ideal_cell.photocurrents)


def test_a_cube_beyond_the_response_is_warned_of(cube):
    assert "450 to 1000 nm, do not overlap" in warnings_on(cube(stop="400 nm"))[0]


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("spot_blue.txt", (5, 5), "give `wavelengths`"),
        ("spot_0.45um.txt", (5, 5), "have the same wavelength"),
        ("spot_0,45um.txt", (5, 5), "have the same wavelength"),
        ("spot_400-500nm.txt", (5, 5), "have the same wavelength"),
        ("spot_700nm.txt", (6, 5), "does not match"),
    ],
)
def test_a_map_that_does_not_belong_to_the_cube_is_refused(cube, tmp_path, name, size, message):
    flux_files.zemax(tmp_path / name, np.ones((4, 4)), size)
    with pytest.raises(gridsim.DesignError, match=message):
        cube()
