"""Images give the levels that a viewer shows, and a traced image keeps its lines and its metal area or is refused."""

import io

import numpy as np
import pytest
import shapely
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import gridsim
from gridsim.base.polygons import polygons_of
from gridsim.cell.metallisation.build import build_layout
from gridsim.io.image import decode_image
from validation import mask_images
from validation.mask_files import SAMPLES, design_with, layout_of, square_mm

RAMP = np.arange(12).reshape(3, 4) * 10
GRID = np.zeros((100, 100), dtype=np.uint8)
GRID[:5], GRID[:, 4::10] = 1, 1
SILICON = {"cell.size": ["30.75 mm"] * 2}


def tiff(samples, **options):
    tifffile.imwrite(stream := io.BytesIO(), samples, **options)
    return stream.getvalue()


def saved(image, form, **options):
    image.save(stream := io.BytesIO(), form, **options)
    return stream.getvalue()


@given(
    dtype=st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"]),
    byteorder=st.sampled_from("<>"),
    compression=st.sampled_from([None, "zlib"]),
    tile=st.sampled_from([None, (16, 16)]),
    bigtiff=st.booleans(),
)
def test_a_tiff_keeps_its_samples_however_they_are_stored(dtype, **options):
    samples = (RAMP - 50 * (dtype[0] != "u")).astype(dtype)
    assert np.array_equal(decode_image(tiff(samples, **options), "a").pixels, samples)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "packbits"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_white_is_zero_at_any_depth_and_compression(dtype, compression):
    content = saved(Image.fromarray(RAMP.astype(dtype)), "TIFF", compression=compression)
    black_is_zero = b"\x06\x01\x03\x00\x01\x00\x00\x00\x01"
    content = content.replace(black_is_zero, black_is_zero[:-1] + b"\x00")
    assert np.array_equal(decode_image(content, "a").pixels, np.iinfo(dtype).max - RAMP)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("form", "options"), [("TIFF", {}), ("TIFF", {"compression": "tiff_lzw"}), ("PNG", {})])
def test_an_image_is_turned_as_its_orientation_tag_says(orientation, form, options):
    # By TIFF 6.0, these are the ways in which each orientation stores the picture.
    stored = [
        RAMP,
        RAMP[:, ::-1],
        RAMP[::-1, ::-1],
        RAMP[::-1],
        RAMP.T,
        RAMP.T[::-1],
        RAMP.T[::-1, ::-1],
        RAMP.T[:, ::-1],
    ]
    (exif := Image.Exif())[274] = orientation
    content = saved(Image.fromarray(stored[orientation - 1].astype(np.uint8)), form, exif=exif, **options)
    assert np.array_equal(decode_image(content, "a").pixels, RAMP)


@pytest.mark.parametrize(("name", "power"), [("spot_float64.tif", None), ("spot_whiteiszero_uint16.tif", 65535)])
def test_a_sample_light_map_is_a_bright_spot(name, power):
    stored, pixels = tifffile.imread(SAMPLES / name), decode_image((SAMPLES / name).read_bytes(), name).pixels
    assert np.array_equal(pixels, stored if power is None else power - stored)
    assert pixels[25, 25] > 100 * float(pixels[0, 0])


def with_palette(form):
    image = Image.fromarray(1 - GRID)
    image.putpalette([255, 255, 255, 0, 0, 90])
    return saved(image, form)


def with_thumbnail():
    with tifffile.TiffWriter(stream := io.BytesIO()) as writer:
        writer.write(GRID * 255)
        writer.write(GRID[::4, ::4], subfiletype=1)
    return stream.getvalue()


DEEP = GRID.astype(np.uint16)
STORED = {
    "12 bits in 16": lambda: tiff(100 + 3000 * DEEP),
    "10 bits in a 16-bit png": lambda: saved(Image.fromarray(1023 * DEEP), "PNG"),
    "zeros and ones": lambda: saved(Image.fromarray(GRID), "PNG"),
    "small floats": lambda: tiff(1e-3 * GRID),
    "one bit": lambda: tiff(GRID == 0, photometric="miniswhite"),
    "fax": lambda: saved(Image.fromarray(GRID > 0), "TIFF", compression="group4"),
    "png palette": lambda: with_palette("PNG"),
    "tiff palette": lambda: with_palette("TIFF"),
    "bmp palette": lambda: with_palette("BMP"),
    "planes of 12-bit colour": lambda: tiff(np.stack([4095 * DEEP] * 3), photometric="rgb", planarconfig="separate"),
    "cmyk": lambda: saved(Image.fromarray(255 * GRID).convert("CMYK"), "TIFF"),
    "a thumbnail": with_thumbnail,
}


@pytest.mark.parametrize("name", STORED)
def test_a_mask_is_the_same_however_its_image_is_stored(tmp_path, name):
    (path := tmp_path / "mask").write_bytes(STORED[name]())
    layout = layout_of(path, shade="bright")
    assert square_mm(layout) == pytest.approx(14.5)
    assert layout.metal.covers(shapely.box(-4.9e-3, 4.6e-3, 4.9e-3, 4.9e-3))


def test_what_is_opaque_in_a_16_bit_tiff_is_metal(tmp_path):
    content = tiff(np.dstack([0 * DEEP, 65535 * DEEP]), photometric="minisblack", extrasamples=["unassalpha"])
    (path := tmp_path / "m.tif").write_bytes(content)
    assert square_mm(layout_of(path)) == pytest.approx(14.5)


def test_the_sample_of_12_bits_in_16_is_read_and_can_be_inverted():
    area = 100 * (tifffile.imread(SAMPLES / "12in16.tif") > 2047).mean()
    assert square_mm(layout_of(SAMPLES / "12in16.tif")) == pytest.approx(area)
    assert square_mm(layout_of(SAMPLES / "12in16.tif", invert=True)) == pytest.approx(100 - area)


def test_anti_aliased_fingers_are_not_taken_for_solcores():
    layout = layout_of(SAMPLES / "grey680.png", SILICON)
    assert layout.metal.area / layout.cell.area == pytest.approx(
        np.mean(Image.open(SAMPLES / "grey680.png")) / 255, 1e-3
    )
    assert "taken for anti-aliased" in layout.warnings[0]


def test_the_sample_with_fingers_under_a_pixel_is_refused():
    with pytest.raises(gridsim.DesignError, match="lines that are too thin or too faint to be traced"):
        layout_of(SAMPLES / "grey120.png", SILICON)


def with_busbar(rest):
    levels = np.array(rest, dtype=float)
    levels[:5] = 1
    return tiff(np.rint(255 * levels).astype(np.uint8))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: with_busbar(0.03 * GRID), "lines that are too thin or too faint"),
        (lambda: with_busbar(np.vstack([np.zeros((70, 100)), 1 - 0.08 * GRID[70:]])), "gaps that are too thin"),
        (
            lambda: tiff(
                255 - 128 * np.kron(np.eye(2), np.ones((50, 50))).astype("u1") - 127 * np.eye(100, dtype="u1")
            ),
            "grey area",
        ),
        (lambda: tiff(100 * GRID[10:, 10:]), "only thin grey lines"),
        (lambda: tiff(np.stack([GRID] * 2), photometric="minisblack"), "several images"),
        (lambda: tiff(np.stack([GRID] * 2), imagej=True, truncate=True), "several images"),
        (lambda: tiff(np.dstack([GRID] * 2), photometric="minisblack", planarconfig="contig"), "2 channels"),
        (lambda: tiff(GRID + 0j), "complex samples"),
        (lambda: tiff(np.where(GRID, 1, np.nan)), "not finite"),
        (lambda: tiff(255 * GRID)[:5000], "truncated"),
    ],
)
def test_an_image_that_cannot_be_read_as_it_is_drawn_is_refused_by_name(tmp_path, content, cause):
    (path := tmp_path / "m.tif").write_bytes(content())
    with pytest.raises(gridsim.DesignError, match=cause):
        layout_of(path)


def painted(fingers, busbar, scale=1):
    pixels = np.where(GRID[..., None], fingers, 255).astype(np.uint8)
    pixels[:5] = busbar
    return saved(Image.fromarray(pixels.repeat(scale, axis=0).repeat(scale, axis=1)), "PNG")


@pytest.mark.parametrize(
    ("fingers", "busbar", "scale", "cause"),
    [
        ((255, 0, 0), (0, 0, 255), 2, "third colour"),
        ((255, 0, 0), (0, 0, 0), 10, "third colour"),
        ((255, 215, 0), (0, 0, 0), 1, "third colour"),
        ((0, 0, 0), (255, 0, 0), 1, "third colour"),
        ((50, 50, 50), (0, 0, 0), 4, "grey area"),
    ],
)
def test_metal_in_two_colours_is_refused_and_not_thinned(tmp_path, fingers, busbar, scale, cause):
    (path := tmp_path / "m.png").write_bytes(painted(fingers, busbar, scale))
    with pytest.raises(gridsim.DesignError, match=f"{cause} at column .* paint all the metal in one colour"):
        layout_of(path)


@pytest.mark.parametrize("form", ["PNG", "JPEG"])
def test_the_anti_aliased_edges_of_one_colour_are_no_third_colour(tmp_path, form):
    image = Image.open(io.BytesIO(painted((255, 0, 0), (255, 0, 0), 7))).reduce(2)
    (path := tmp_path / "mask").write_bytes(saved(image, form, quality=95))
    assert square_mm(layout_of(path)) == pytest.approx(14.5, rel=0.02)


@pytest.mark.parametrize("pixels", [30, 50, 70, 100])
def test_spokes_and_rings_of_about_a_pixel_stay_in_one_piece_or_are_refused(tmp_path, pixels):
    pattern = {"type": "radial", "fingers": 12, "finger_width": "100 um", "rings": 2, "frame": "0.4 mm"}
    truth = build_layout(design_with({"pattern": pattern}))
    path = mask_images.save(tmp_path / "m.png", mask_images.coverage(truth.metal, truth.bounds, pixels))
    try:
        outcome = f"{polygons_of(layout_of(path).metal).size} piece"
    except gridsim.DesignError as error:
        outcome = error.reason
    assert outcome == "1 piece" or " thin " in outcome


@given(width=st.floats(0.02, 3), slope=st.sampled_from([0, 0.03, 0.2]), pitch=st.floats(7, 12))
def test_a_traced_comb_keeps_its_area_and_its_fingers_or_is_refused(tmp_path_factory, width, slope, pitch):
    """The lengths are in pixels. Fingers of over 1.2 pixels must be read."""
    lines = [shapely.LineString([(x, 5), (x + 70 * slope, 75)]) for x in 5.3 + pitch * np.arange(5)]
    comb = shapely.union_all([shapely.box(0, 72.4, 80, 80), *shapely.buffer(lines, width / 2, cap_style="flat")])
    path = mask_images.save(tmp_path_factory.mktemp("png") / "m.png", mask_images.coverage(comb, (0, 0, 80, 80), 80))
    try:
        metal = layout_of(path, {"cell.size": ["80 mm"] * 2}, levels="two").metal
    except gridsim.DesignError:
        assert width < 1.2
    else:
        assert metal.area * 1e6 == pytest.approx(comb.area, rel=0.03)
        assert polygons_of(metal).size == 1
        fingers = shapely.bounds(polygons_of(metal & shapely.box(-0.04, -0.032, 0.04, 0.028)))
        assert np.count_nonzero(fingers[:, 3] - fingers[:, 1] > 0.0599) == 5
