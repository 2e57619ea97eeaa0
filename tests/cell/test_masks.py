import json
import math
import re
from pathlib import Path

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
from PIL import Image

import gridsim
from gridsim.base.polygons import polygons_of
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from validation import mask_images
from validation.mask_files import PAD, box, closed, dxf, layout_of, square_mm
from validation.studies.polygons import read_back

SPOKES = {"type": "radial", "fingers": 12, "finger_width": "60 um", "rings": 2, "frame": "0.2 mm"}


@pytest.mark.parametrize("suffix", [".dxf", ".gds", ".svg"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "pattern": {"type": "fractal", "widths": ["40 um", "15 um"], "frame": "0.1 mm"},
            "pads.type": "edge-midpoints",
            "pads.length": "0.2 mm",
        },
        {"cell.diameter": "4 mm", "pattern": SPOKES, "pads": {"type": "edge-midpoints", "length": "0.3 mm"}},
    ],
)
def test_a_mask_reads_back_to_the_same_power(small, tmp_path, suffix, changes):
    design = small(changes)
    expected, back = gridsim.simulate(design), read_back(design, tmp_path / f"mask{suffix}")
    whole = back.replace({"pads": None, "cell.outline": {"file": back.pattern.file}})
    for result in map(gridsim.simulate, (back, whole)):
        assert result.p_mp == pytest.approx(expected.p_mp, rel=2e-4)
        assert result.coverage == pytest.approx(expected.coverage, rel=1e-4)


def test_export_puts_each_thing_on_its_own_layer_and_spares_its_inputs(cli, design_file, tmp_path):
    mask = tmp_path / "mask.dxf"
    assert json.loads(cli("export", design_file(), "--out", mask, "--json").stdout)["layers"][:3] == [
        "METAL",
        "PADS",
        "OUTLINE",
    ]
    outline = ezdxf.readfile(mask).modelspace().query("LWPOLYLINE[layer=='OUTLINE']").first
    assert shapely.Polygon(outline.get_points("xy")).bounds == pytest.approx((-2, -2.1, 2, 2.1))
    again = cli("export", design_file(), "--set", "pattern={type: file, file: mask.dxf}", "--out", mask)
    assert (again.exit_code, "is an input" in again.stderr) == (2, True)
    assert cli("export", design_file(), "--out", tmp_path / "mask.png").exit_code == 2


def frame_and_finger(space):
    for ring in (box(-4, -4, 4, 4), box(-3, -3, 3, 3), box(-0.5, -3.5, 0.5, 3.5)):
        closed(space, ring)


def hatched(space):
    frame_and_finger(space)
    hatch = space.add_hatch()
    for ring in (box(-4, -4, 4, 4), box(-3, -3, 3, 3)):
        hatch.paths.add_polyline_path(ring)


def on_substrate(space):
    frame_and_finger(space)
    closed(space, box(-5, -5, 5, 5))
    space.add_line((0, 0), (1, 7))
    space.add_text("rev B")


def in_blocks(space):
    closed(space.doc.blocks.new("finger"), box(0, 0, 0.5, 3))
    pair = space.doc.blocks.new("pair")
    pair.add_blockref("finger", (0, 0)).grid((1, 2), (0, 1))
    space.add_blockref("pair", (500, 500), {"rotation": 30, "yscale": 2, "layer": "front metal"})
    closed(space, box(0, 0, 1, 1), "logo")


def stretched(space):
    space.doc.blocks.new("line").add_lwpolyline([(0, 0), (0, 3)], dxfattribs={"const_width": 0.5})
    space.add_blockref("line", (0, -3), {"yscale": 2})
    space.add_circle((2, 2), 1, {"invisible": 1})


def of_lines_and_arcs(space):
    space.add_arc((0, 0), 3, 0, 180)
    space.add_line((3, 0), (0, 0))
    space.add_line((-3, 0), (-0.001, 0))


@pytest.mark.parametrize(
    ("draw", "area", "note"),
    [
        (frame_and_finger, 34, "in mm"),
        (hatched, 34, "in mm"),
        (stretched, 3, "in mm"),
        (in_blocks, 6, 'not used: "logo"'),
        (lambda space: closed(space, [(-2, 0, 1), (2, 0, 1)]), 4 * math.pi, "in mm"),
        (lambda space: [space.add_circle((0, 0), radius) for radius in (3, 4)], 7 * math.pi, "in mm"),
        (lambda space: space.add_lwpolyline([(-3, 0), (3, 0), (3, 2)], dxfattribs={"const_width": 0.5}), 4, "in mm"),
        (of_lines_and_arcs, 4.5 * math.pi, r"open between \(-?0(.001)?, 0\) .* closed there"),
        (lambda space: closed(space, [(-2, -2), (2, 2), (2, -2), (-2, 2)]), 8, r"crosses itself at \(0, 0\)"),
    ],
)
def test_a_dxf_has_the_metal_that_it_shows(tmp_path, draw, area, note):
    layout = layout_of(dxf(tmp_path / "mask.txt", draw))
    assert square_mm(layout) == pytest.approx(area, rel=1e-3)
    assert re.search(note, layout.notes[0])


def test_text_and_stray_lines_are_left_out_if_the_design_says_so(tmp_path):
    layout = layout_of(dxf(tmp_path / "mask.dxf", on_substrate), ignore_annotations=True)
    assert square_mm(layout) == pytest.approx(34)
    assert re.search("left out: 1 TEXT; left out: a line of no width .* taken for the substrate's", layout.notes[0])


def looped(space):
    space.doc.blocks.new("a").add_blockref("b", (0, 0))
    space.doc.blocks.new("b").add_blockref("a", (0, 0))
    space.add_blockref("a", (0, 0))


def huge(space):
    closed(space.doc.blocks.new("a"), box(0, 0, 1, 1))
    space.add_blockref("a", (0, 0)).grid((30_000, 30_000), (2, 2))


@pytest.mark.parametrize(
    ("draw", "units", "message"),
    [
        (frame_and_finger, 1, "pattern.unit: in inch, .* is 203.2 mm x 203.2 mm, .* it would fit with `unit: mm`"),
        (frame_and_finger, 0, "does not say its unit; it would fit with `unit: mm`"),
        (lambda s: [closed(s, box(0, 0, 4, 4), name) for name in "AB"], 4, 'pattern.layer: .* give `layer`: "A", "B"'),
        (lambda s: s.add_lwpolyline(box(0, 0, 4, 3)), 4, r"open between \(0, 0\) and \(0, 3\)"),
        (lambda s: s.add_line((0, 0), (4, 0)), 4, r"a line of no width at \(0, 0\), .* give `line_width`"),
        (on_substrate, 4, "`ignore_annotations: true`"),
        (lambda s: None, 4, "holds no shapes"),
        (looped, 4, 'loop of references: the block "a" -> "b" -> "a"'),
        (huge, 4, "holds 900,000,000 shapes"),
    ],
)
def test_a_dxf_that_is_unclear_is_refused(tmp_path, draw, units, message):
    with pytest.raises(gridsim.DesignError, match=message):
        layout_of(dxf(tmp_path / "mask.dxf", draw, units))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
@pytest.mark.parametrize("suffix", [".dxf", ".svg"])
def test_a_drawing_as_windows_saves_it_is_the_same(small, tmp_path, suffix, encoding):
    back = read_back(small(), tmp_path / f"mask{suffix}")
    path = Path(back.pattern.file)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert build_device(back).coverage == pytest.approx(build_device(small()).coverage, rel=1e-9)


@pytest.mark.parametrize("suffix", [".dxf", ".gds", ".svg"])
def test_a_drawing_that_is_cut_short_is_refused(small, tmp_path, suffix):
    back = read_back(small(), tmp_path / f"mask{suffix}")
    path = Path(back.pattern.file)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(gridsim.DesignError, match=r"cut short|truncated|not well-formed"):
        build_device(back)


def gds(path, columns=4, second_top=False, loop=False):
    library = gdstk.Library()
    finger, top = library.new_cell("FINGER"), library.new_cell("TOP")
    finger.add(gdstk.FlexPath([(0, -4000), (0, 4000)], 100, layer=7, simple_path=True))
    top.add(gdstk.Reference(finger, (-3000, 0), columns=columns, rows=columns // 4, spacing=(2000, 0)))
    top.add(
        gdstk.rectangle((-4000, 4000), (4000, 4500), layer=7), gdstk.rectangle((-5000, -5000), (5000, 5000), layer=9)
    )
    if second_top:
        library.new_cell("TEST").add(gdstk.rectangle((0, 0), (1, 1)))
    if loop:
        finger.add(gdstk.Reference("TOP"))
    library.write_gds(path)
    return path


def test_a_gds_library_has_its_paths_and_arrays(tmp_path):
    layout = layout_of(gds(tmp_path / "m.gds", second_top=True), layer=7, outline_layer="9/0", top_cell="TOP")
    assert square_mm(layout) == pytest.approx(4 * 0.8 + 4)
    assert layout.metal.bounds == pytest.approx((-4e-3, -4e-3, 4e-3, 4.5e-3))


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ({"second_top": True}, {}, 'has 2 top cells; give `top_cell`: "TEST", "TOP"'),
        ({}, {}, 'give `layer`: "7/0", "9/0"'),
        ({}, {"layer": 8}, 'has no layer "8"; it has "7/0", "9/0"'),
        ({"loop": True}, {}, "loop of references"),
        ({"columns": 32_000}, {}, "over the limit of 20,000"),
    ],
)
def test_a_gds_library_that_is_unclear_is_refused(tmp_path, options, keys, message):
    with pytest.raises(gridsim.DesignError, match=message):
        layout_of(gds(tmp_path / "m.gds", **options), **keys)


def svg(path, body, size='width="10mm" height="10mm"'):
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 100 100">{body}</svg>')
    return path


@pytest.mark.parametrize(
    ("body", "area"),
    [
        ('<rect width="100" height="100" fill="white"/><circle cx="50" cy="50" r="20"/>', 4 * math.pi),
        ('<path d="M10 10H90V90H10zM20 20V80H80V20z"/>', 28),
        ('<path d="M10 10H90V50H10zM20 20H80V40H20z"/>', 32),
        ('<rect x="10" y="10" width="80" height="80"/><rect x="20" y="20" width="60" height="60" fill="#fff"/>', 28),
        (
            '<g transform="rotate(9) scale(2 1)"><path d="M20 50h30" stroke="red" stroke-width="4"/></g>',
            2.4,
        ),
        ('<defs><rect id="f" width="2" height="80"/></defs><use href="#f" x="10"/><use href="#f" x="60"/>', 3.2),
        (
            '<symbol id="s" viewBox="0 0 2 2"><path d="M0 0h2v2"/></symbol><use href="#s" width="30" height="30"/>',
            4.5,
        ),
        ('<rect width="50" height="10"/><g style="opacity:0"><rect y="50" width="9" height="9" opacity="1"/></g>', 5),
        (
            '<g id="fingers"><rect width="50" height="10"/></g><g id="notes"><rect y="50" width="50" height="10"/></g>',
            5,
        ),
    ],
)
def test_an_svg_has_the_metal_that_it_paints(tmp_path, body, area):
    assert square_mm(layout_of(svg(tmp_path / "m.svg", body))) == pytest.approx(area, rel=1e-3)


def test_an_svg_is_placed_by_its_page_with_y_up(tmp_path):
    layout = layout_of(svg(tmp_path / "m.svg", '<rect width="50" height="10"/>', size=""), size=["10 mm", "10 mm"])
    assert layout.metal.bounds == pytest.approx((-5e-3, 4e-3, 0, 5e-3))


def test_an_svgs_origin_is_in_its_own_coordinates(tmp_path):
    path = svg(tmp_path / "m.svg", '<rect x="10" y="20" width="50" height="10"/>')
    path.write_text(path.read_text().replace('"0 0 100 100"', '"-20 -10 100 100"'))
    assert layout_of(path, origin=[10, 20]).metal.bounds == pytest.approx((0, -1e-3, 5e-3, 0))


def test_a_dashed_line_is_refused(tmp_path):
    with pytest.raises(gridsim.DesignError, match="has a dashed line"):
        layout_of(svg(tmp_path / "m.svg", '<path d="M9 9h80" stroke="red" stroke-dasharray="3 1"/>'))


def test_a_slot_is_a_gap(cli, small, tmp_path):
    bars = [{"rectangle": corners} for corners in ([-0.05, -2, 0, 2], [0.01, -1, 0.3, 2], [-2, 1.9, 2, 2.1])]
    design = small({"pattern": {"type": "shapes", "unit": "mm", "shapes": bars}, "pads": PAD})
    (path := tmp_path / "cell.yaml").write_text(design.to_yaml())
    assert json.loads(cli("preview", path, "--json").stdout)["least_gap"] == pytest.approx(1e-5)


def test_svg_references_that_loop_or_multiply_are_refused(tmp_path):
    with pytest.raises(gridsim.DesignError, match="loop of references"):
        layout_of(svg(tmp_path / "m.svg", '<g id="a"><use href="#a"/></g>'))
    levels = "".join(f'<g id="l{n + 1}">' + f'<use href="#l{n}"/>' * 10 + "</g>" for n in range(9))
    with pytest.raises(gridsim.DesignError, match="over the limit"):
        layout_of(svg(tmp_path / "m.svg", f'<rect id="l0" width="9" height="9"/>{levels}'))


@pytest.mark.parametrize(
    ("name", "pixels", "style"),
    [
        ("smooth.png", 300, lambda levels: levels),
        ("black on white.png", 300, lambda levels: 1 - levels.round()),
        ("lines of one pixel.png", 70, lambda levels: levels),
        ("lossy.jpg", 300, lambda levels: 0.9 - 0.8 * levels),
        ("clear.png", 300, lambda levels: np.stack([0 * levels, levels], axis=-1)),
    ],
)
def test_an_image_keeps_its_metal_area_and_its_connections(small, tmp_path, name, pixels, style):
    design = small({"cell.size": ["4 mm", "4 mm"], "pattern": SPOKES})
    truth, expected = build_layout(design), gridsim.simulate(design)
    path = mask_images.save(tmp_path / name, style(mask_images.coverage(truth.metal, truth.bounds, pixels)))
    traced = design.replace(
        {"pattern": {"type": "file", "file": path}, "pads": {"type": "edge-midpoints", "length": "4 mm"}}
    )
    result = gridsim.simulate(traced, tolerance=3e-3)
    assert polygons_of(build_layout(traced).metal).size == 1
    assert result.coverage == pytest.approx(expected.coverage, rel=0.01)
    assert result.p_mp == pytest.approx(expected.p_mp, rel=5e-3)


def test_pixels_that_touch_at_their_corners_are_one_line(tmp_path):
    layout = layout_of(mask_images.save(tmp_path / "m.png", np.eye(100)))
    assert polygons_of(layout.metal).size == 1
    assert square_mm(layout) == pytest.approx(1, rel=0.02)
    assert layout.metal.intersection(shapely.box(-4e-3, -5e-3, -3e-3, 5e-3)).area == pytest.approx(1e-7, rel=0.05)


def test_solcores_grey_levels_give_fingers_and_pads_to_the_pixel(small, tmp_path):
    pixels = np.zeros((120, 120), dtype=np.uint8)
    pixels[:, 9::20], pixels[:10] = 128, 255
    Image.fromarray(pixels).save(tmp_path / "m.png")
    device = build_device(
        small({"cell.size": ["1.2 mm"] * 2, "pattern": {"type": "file", "file": tmp_path / "m.png"}, "pads": None})
    )
    assert device.coverage == pytest.approx((pixels > 55).mean(), rel=1e-9)
    assert device.layout.pad_metal.bounds == pytest.approx((-6e-4, 5e-4, 6e-4, 6e-4))


def test_preview_measures_lines_and_gaps_and_marks_floating_metal(cli, small, tmp_path):
    lines = [{"line": [[-1.9, y], [1, y + 0.5]], "width": width} for y, width in ((0, 0.05), (0.2, 0.03))]
    pattern = {"type": "shapes", "unit": "mm", "frame": "0.2 mm", "shapes": [*lines, {"circle": [0, -1, 0.3]}]}
    (path := tmp_path / "cell.yaml").write_text(small({"pattern": pattern}).to_yaml())
    outcome = cli("preview", path, "--json", "--out", tmp_path / "p.png")
    report = json.loads(outcome.stdout)
    assert outcome.exit_code == 0
    assert (report["least_width"], report["least_gap"]) == pytest.approx(
        (3e-5, 2e-4 * math.cos(math.atan(0.5 / 2.9)) - 4e-5)
    )
    assert report["floating_area"] == pytest.approx(math.pi * 0.09e-6)
    assert (np.asarray(Image.open(tmp_path / "p.png").convert("RGB")) == (255, 43, 214)).all(axis=2).sum() > 1000
    outcome = cli("preview", path, "--set", "rules={min_width: 40 um, min_gap: 0.1 mm, max_coverage: 5 %}")
    assert outcome.exit_code == 1
    assert [line.split()[3] for line in outcome.stderr.splitlines() if line.startswith("failed")] == ["line", "exceeds"]


@pytest.mark.parametrize("name", ["fractal", "square", "hexagonal"])
def test_the_narrowest_line_of_a_template_is_its_own(cli, name):
    pattern = gridsim.load(templates()[name]).pattern
    width = min(pattern.widths) if name == "fractal" else pattern.finger_width
    assert json.loads(cli("preview", templates()[name], "--json").stdout)["least_width"] == pytest.approx(
        width, rel=1e-3
    )
