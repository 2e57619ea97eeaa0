"""Irradiance maps in each format."""

from functools import partial

import numpy as np
import pytest
from PIL import Image

import gridsim
from gridsim.io.flux import read_flux_map
from gridsim.io.flux.flux_map import MapOptions
from gridsim.simulation.device.device import build_device
from gridsim.simulation.device.diagnostics import warnings_on
from validation import flux_files

SIZE = (4.4, 4.8)
SIZED = {"size": ["4.4 mm", "4.8 mm"]}
SPOT = flux_files.gaussian((60, 50), SIZE, sigma=0.8, centre=(0.9, -0.6), peak=3e4)
CORNER_PAD = {
    "pattern.frame": "60 um",
    "metal.thickness": "0.3 um",
    "pads": {"type": "shapes", "unit": "mm", "shapes": [{"rectangle": [1.8, -2.1, 2, -2]}]},
}
FORMATS = {
    "zemax": (flux_files.zemax, {}),
    "zemax in ascii": (partial(flux_files.zemax, decimal=".", encoding="ascii"), {}),
    "tracepro": (flux_files.tracepro, {}),
    "soltrace": (flux_files.soltrace, {"length_unit": "m"}),
    "soltrace commented": (partial(flux_files.soltrace, mark="# "), {"length_unit": "m"}),
    "columns": (flux_files.columns, {}),
    "matrix": (flux_files.matrix, {**SIZED, "unit": "W/m2"}),
    "npy": (flux_files.npy, {**SIZED, "unit": "W/m2"}),
    "png": (flux_files.image, SIZED),
    "8-bit tiff": (partial(flux_files.image, form="TIFF", dtype=np.uint8), SIZED),
}
TINY = np.arange(1.0, 21).reshape(4, 5) ** 2 * 1001.5


@pytest.fixture
def with_map(small, tmp_path):
    """Every format gets the same name, since they are told apart by their content."""

    def make(write, keys=None, values=SPOT, **light):
        write(tmp_path / "flux.txt", values, SIZE)
        profile = {"type": "map", "file": tmp_path / "flux.txt", **(keys or {})}
        return small({**CORNER_PAD, "light": {"profile": profile, **light}})

    return make


@pytest.fixture(scope="module")
def formula(solve):
    def at(x, y):
        spot = {"type": "gaussian", "sigma": "0.8 mm", "center": [f"{x} mm", f"{y} mm"]}
        return solve({**CORNER_PAD, "light": {"suns": 10, "profile": spot}}).p_mp

    return {centre: at(*centre) for centre in ((0.9, -0.6), (-0.9, -0.6), (0.9, 0.6))}


def test_the_corner_pad_tells_a_flipped_spot_from_the_right_one(formula):
    right, *flipped = formula.values()
    assert all(abs(power / right - 1) > 0.01 for power in flipped)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_power_of_the_formula(with_map, formula, name):
    result = gridsim.simulate(with_map(*FORMATS[name], suns=10))
    assert result.p_mp == pytest.approx(formula[0.9, -0.6], rel=2e-3)
    assert "50 x 60 pixels, 4.4 x 4.8 mm" in result.notes[0]


@pytest.mark.parametrize("name", [name for name in FORMATS if "png" not in name and "tiff" not in name])
def test_without_suns_a_map_has_its_own_level(with_map, name):
    device = build_device(with_map(*FORMATS[name], values=np.full((6, 5), 2500.0)))
    assert device.power_on_cell == pytest.approx(2500 * 16.8e-6, rel=1e-5)
    assert device.light.spill == pytest.approx(1 - 16.8 / (4.4 * 4.8), rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*does not cover")
@pytest.mark.parametrize(
    ("keys", "centre"),
    [
        ({"flip": "x"}, (-0.9, -0.6)),
        ({"flip": "both"}, (-0.9, 0.6)),
        ({"rotation": "90 deg"}, (0.6, 0.9)),
        ({"flip": "y", "rotation": "-90 deg", "offset": ["-0.1 mm", "0.2 mm"]}, (0.5, -0.7)),
        ({"rotation": "30 deg"}, (0.9 * 0.75**0.5 + 0.3, 0.45 - 0.6 * 0.75**0.5)),
        ({"size": ["2.2 mm", "2.4 mm"]}, (0.45, -0.3)),
    ],
)
def test_a_map_is_flipped_then_turned_then_moved(with_map, keys, centre):
    narrow = flux_files.gaussian((120, 110), SIZE, sigma=0.15, centre=(0.9, -0.6), peak=1e4)
    light = build_device(with_map(flux_files.zemax, keys, narrow)).light.shape
    lines = np.linspace(-2e-3, 2e-3, 801)
    power, middles = light.integrate(lines, lines), 1e3 * (lines[:-1] + lines[1:]) / 2
    assert [middles @ power.sum(axis=axis) / power.sum() for axis in (1, 0)] == pytest.approx(centre, abs=1e-3)


def test_a_map_that_does_not_cover_the_cell_is_reported(with_map):
    with pytest.warns(gridsim.GridsimWarning, match="does not cover the cell.* 20 % of the cell"):
        gridsim.simulate(with_map(flux_files.tracepro, {"offset": ["1 mm", "0 mm"]}), tolerance=0.1)


def test_a_path_is_relative_to_the_design_file(design_file, tmp_path):
    (tmp_path / "maps").mkdir()
    flux_files.zemax(tmp_path / "maps" / "flux.txt", SPOT, SIZE)
    design = gridsim.load(design_file("{suns: 100}", r"{profile: {type: map, file: maps\flux.txt}}"))
    assert build_device(design.replace({"pattern.fingers": 3})).power_on_cell > 0.1


def read(path, **options):
    return read_flux_map(path, MapOptions(1000.0, **options))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").replace(".", ",").replace("\n", "\t\r\n").encode("utf-16"),
        lambda text: text.replace(",", "  ").replace(".", ",").encode(),
        lambda text: text.replace(",", ", ").encode("utf-8-sig"),
        lambda text: ("Flux map, run 3\n\n" + text.replace("\n", ",,\n,,,,\n") + "End of data\n").encode(),
        lambda text: "\n".join('"' + row.replace(",", '","').replace(".", ",") + '"' for row in text.split()).encode(),
        lambda text: ("# W/m2\n" + text.replace("\n", "\n# next row\n")).encode(),
    ],
    ids=["semicolons", "tabs", "spaces", "padded", "titled", "quoted", "commented"],
)
def test_a_matrix_as_a_spreadsheet_saves_it_reads_like_the_clean_one(tmp_path, resave):
    clean, saved = tmp_path / "clean.csv", tmp_path / "saved.csv"
    flux_files.matrix(clean, TINY, SIZE)
    saved.write_bytes(resave(clean.read_text()))
    assert np.array_equal(read(saved, size=(1, 1)).values, read(clean, size=(1, 1)).values)


@pytest.mark.parametrize(
    "header",
    ["Local Y (mm)\tLocal X (mm)\tFlux", "y\tx\tE\nmm\tmm\tsuns", "% y (mm)\tx (mm)\tI (W/m^2)", "y_mm\tx_mm\tvalue"],
)
def test_columns_follow_their_names_and_not_their_order(tmp_path, header):
    rows = [f"{y}\t{x}\t{int((x, y) == (3, 1))}" for x in (1, 2, 3) for y in (1, 2)]
    (tmp_path / "map.txt").write_text("\n".join([header, *rows]))
    flux_map = read(tmp_path / "map.txt")
    assert (flux_map.values.shape, np.flatnonzero(flux_map.values).tolist()) == ((3, 2), [4])
    assert flux_map.x == pytest.approx([0.5e-3, 1.5e-3, 2.5e-3, 3.5e-3])


def test_an_even_gradient_is_not_taken_for_labels(tmp_path):
    (tmp_path / "map.csv").write_text(",0,1,2,3,4\n" * 5)
    assert read(tmp_path / "map.csv", size=(1, 1)).values[:, 0].tolist() == [0, 1, 2, 3, 4]


def edited(write, old, new, count=1):
    def save(path, values, size):
        write(path, TINY, size)
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, count))

    return save


def without_last(write, characters):
    def save(path, values, size):
        write(path, TINY, size)
        path.write_bytes(path.read_bytes()[:-characters])

    return save


def text(content):
    return lambda path, values, size: path.write_text(content)


ZEMAX = FORMATS["zemax in ascii"][0]
BAD_MAPS = [
    (edited(ZEMAX, "Incoherent Irradiance", "Coherent Phase"), {}, 'a Zemax listing of "Coherent Phase"'),
    (text("Listing of Huygens PSF Data\n\n1 2 3\n4 5 6\n"), {}, 'listing of "Huygens PSF" data'),
    (text(" X Coordinate \tValue\n-0.5\t0\n0.5\t1\n"), {}, "cross-section"),
    (edited(ZEMAX, "Watts/cm^2", "Lumens/cm^2", 2), {}, "is not a known unit"),
    (edited(ZEMAX, "Watts/cm^2", "Watts/mm^2", 2), {}, "but its header says"),
    (without_last(ZEMAX, 68), {}, "cut short or damaged: it has 3 rows"),
    (without_last(ZEMAX, 14), {}, ":23: is ragged or cut short"),
    (without_last(flux_files.tracepro, 9), {}, "ragged or cut short"),
    (edited(flux_files.tracepro, " W,", " lm,"), {}, "radiometric"),
    (flux_files.soltrace, {}, "give `length_unit`"),
    (edited(flux_files.columns, "x(m)\ty(m)", "x\ty"), {}, "give `length_unit`"),
    (edited(flux_files.columns, "W/m2", "lux"), {}, '"lux" is not a known unit'),
    (text("x (mm),y (mm),a\n0,0,1\n0,1,1\n1,0,1\n"), {}, "not a whole grid"),
    (text("x (mm),y (mm),a,b\n0,0,1,1\n0,1,1,1\n1,0,1,1\n1,1,1,1"), {}, "give `column`: column 3 (a), column 4 (b)"),
    (flux_files.matrix, {}, "give `size"),
    (flux_files.matrix, SIZED, "has no unit, so the light has no level"),
    (text("1,2,3,4\n1,NaN,3,4\n1,2,3,4"), SIZED, ':2: column 2 holds "NaN"'),
    (text("#DIV/0!,2,9,4\n1,2,3,4\n1,2,3,4"), SIZED, ':1: column 1 holds "#DIV/0!"'),
    (text("5,2,3,4\n1,2,3,4\n1,2,-3,4"), SIZED, ":3: column 3 is negative"),
    (text("5,2,3,4\n1,2,3\n1,2,3,4"), SIZED, ":2: is ragged"),
    (text("5,2,3,4\n1,,3,4\n1,2,3,4"), SIZED, ":2: column 2 is empty"),
    (text("oops,2,3,4\n1,2,3,4\n1,2,3,4"), SIZED, ':1: "oops" starts a row of numbers'),
    (text("5,2,3,4\n1,2,3,4\nsecond map\n1,2,3,4"), SIZED, ':3: "second map" interrupts the numbers'),
    (text("0,1,2,3\n5,9,3,4\n1,2,3,4"), SIZED, "remove row and column labels"),
    (text("1,234;2,345\n3,456;4,567"), SIZED, "give `decimal: comma`"),
    (text("1.500\t12.000\n900\t2.250"), SIZED, "give `decimal: point`"),
    (text(",50,150,250\n0,9,3,4\n1,2,3,9\n2,2,3,4"), SIZED, "first row holds coordinates"),
    (text("0,0,1,7\n1,0,9,4\n2,0,3,4\n3,0,4,1"), SIZED, "first column counts in even steps"),
    (text("5,2,9,4\n1,7,3,4\n4,2,3,1\n10,11,15,9"), SIZED, "last row is the sum"),
    (text("5,2,9,4\n1,7,3,4\n4,2,3,1\n\n" * 2), SIZED, ":5: a second matrix"),
    (text("1e308 1e308\n1e308 1e308"), {**SIZED, "unit": "W/cm2"}, "is no irradiance"),
    (without_last(ZEMAX, 7), {}, "is cut short: it ends in"),
    (flux_files.tracepro, {"offset": ["9 mm", "0 mm"]}, "it spans x = 6.8 to 11.2 mm"),
    (text("no numbers here"), SIZED, "holds no table"),
    (text("0,0,0,0\n0,0,0,0"), {**SIZED, "unit": "suns"}, "holds no light"),
    (lambda path, values, size: flux_files.npy(path, -values, size), SIZED, "row 1, column 1 is negative"),
    (lambda path, values, size: flux_files.npy(path, values[0], size), SIZED, "not a matrix"),
    (without_last(flux_files.npy, 8), SIZED, "truncated NumPy file"),
    (without_last(flux_files.image, 40), SIZED, "truncated image"),
    (lambda path, *_: Image.new("RGB", (4, 4), "red").save(path, "PNG"), SIZED, "has colours"),
    (lambda path, *_: Image.new("1", (5000, 5000)).save(path, "PNG"), SIZED, "25,000,000 pixels, over the limit"),
    (lambda path, *_: Image.new("L", (4, 4)).save(path, "JPEG"), SIZED, "is a JPEG image"),
    (lambda path, *_: None, {}, "cannot be read"),
]


@pytest.mark.parametrize(("write", "keys", "message"), BAD_MAPS, ids=range(len(BAD_MAPS)))
def test_a_bad_map_names_its_file_and_the_cause(with_map, write, keys, message):
    with pytest.raises(gridsim.DesignError) as caught:
        build_device(with_map(write, keys))
    assert message in str(caught.value)
    assert "flux.txt" in str(caught.value) or "light.profile" in str(caught.value)


def test_a_total_that_is_a_little_off_is_warned_of(with_map):
    (warning,) = warnings_on(build_device(with_map(edited(ZEMAX, "Size 4.400", "Size 4.600"))))
    assert "but its header says" in warning
