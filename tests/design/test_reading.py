"""Design files as people save them, and the messages for bad ones."""

import pytest

import gridsim


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_newlines_read_like_the_clean_file(tmp_path, comb_text, design_file, encoding, newline):
    text = "# Größe\n" + comb_text.replace(" um", " µm").replace("cm2", "cm²").replace("298.15 K", "25 °C")
    path = tmp_path / "saved.yaml"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert gridsim.load(path) == gridsim.load(design_file())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("version: 1\n", "---\nversion: 1\n\t\n"),
        ("version: 1\n", ""),
        ("light: {suns: 100}\n", "light: {suns: 1e2}\n---\n\x1a"),
        ("fingers: 22", "fingers: 022"),
        ("fingers: 22", 'fingers: "22"'),
        ("  size: [4 mm", "\u00a0\u00a0size:\u00a0[4\u00a0mm"),
        ("298.15 K\n  reference_temperature: 298.15 K", "&t 298.15 K\n  reference_temperature: *t"),
        ("{suns: 100}", "{<<: {suns: 3, one_sun: 1 kW/m2}, suns: 100}"),
    ],
)
def test_harmless_differences_give_the_same_design(design_file, old, new):
    clean = gridsim.load(design_file())
    assert gridsim.load(design_file(old, new)) == clean


BAD_FILES = [
    ("finger_width", "finger_widht", ':14: pattern.finger_widht: unknown key; did you mean "finger_width"?'),
    ("emitter:", "emiter:", ':11: emiter: unknown key; did you mean "emitter"?'),
    ("light:", "emitter:", ":16: emitter: duplicate key; it is already on line 11"),
    ("fingers: 22,", "fingers: 22, fingers: 3,", ":14: pattern.fingers: duplicate key"),
    ("7 um", "7", ':14: pattern.finger_width: 7 has no unit; write it as "7 um"'),
    ("7 um", "7 V", ':14: pattern.finger_width: "V" is the wrong kind of unit'),
    ("7 um", "-7 um", ':14: pattern.finger_width: "-7 um" must be greater than zero'),
    ("7 um", "7,5 um", ":14: pattern.5 um: unknown key; if a decimal comma"),
    ("72 ohm/sq", "-72 ohm/sq", ':11: emitter.sheet_resistance: "-72 ohm/sq" must not be negative'),
    ("5e-13 A/cm2", "inf A/cm2", ':10: junction.diodes.0.j0: "inf A/cm2" is not a finite number'),
    ("suns: 100", "suns: .nan", ":16: light.suns: nan is not a finite number"),
    ("suns: 100", "suns: true", ":16: light.suns: found true; expected a number"),
    ("suns: 100", "suns:100", ":16: light.suns:100: unknown key; put a space after the colon"),
    ("fingers: 22", "fingers: 2.5", ":14: pattern.fingers: 2.5 is not a whole number"),
    ("fingers: 22, ", "", ":14: pattern: needs one of fingers, pitch, coverage"),
    ("fingers: 22", "fingers: 22, pitch: 1 mm", ':14: pattern.pitch: "fingers" is given too'),
    ("fingers: 22", "fingers: 600", ":14: pattern.finger_width: the fingers overlap"),
    ("fingers: 22", "fingers: 1e9", ":14: pattern.fingers: needs 1,000,000,000 shapes, over the limit of 20,000"),
    ("fingers: 22", "pitch: 1 m", ":14: pattern.pitch: gives 0.004 fingers"),
    ("type: comb", "type: cmob", ':14: pattern.type: unknown type "cmob"; did you mean "comb"?'),
    ("type: comb", "typ: comb", ':14: pattern.typ: unknown key; did you mean "type"?'),
    (", busbar_width: 100 um", "", ":15: pads.type: no pad on any metal"),
    ("busbar_width: 100 um", "busbar_width: 3 mm", ":14: pattern.busbar_width: the busbars overlap"),
    ("busbar_width: 100 um", "frame: 2 mm", ":14: pattern.frame: a frame of 2 mm covers the whole cell"),
    ("{type: busbars}", "{type: shapes, unit: mm, shapes: [{rectangle: [5, 5, 6, 6]}]}", ":15: pads.shapes: no pad on"),
    ("{type: busbars}", "{type: edge-midpoints, length: 1 m}", ":15: pads.length: is longer than"),
    ("{type: busbars}", "busbars", ':15: pads: found "busbars"; expected a mapping'),
    (", thickness: 280 um", "", ":12: base.thickness: missing"),
    ("[4 mm, 4.2 mm]", "[4 mm]", ":4: cell.size: has too few values"),
    ("[4 mm, 4.2 mm]", "4 mm", ':4: cell.size: found "4 mm"; expected a list'),
    ("298.15 K", "25 K", ':5: cell.temperature: "25 K" is outside the range'),
    ("version: 1", "version: 2\nnovelty: 1", ":2: version: found 2, but this gridsim reads version 1"),
    ("  size", "\tsize", ":4: a tab indents this line"),
    ("{suns: 100}", "{suns: 100", "not valid YAML"),
    ("{suns: 100}", "!!python/object:os.system {}", ":16: light: YAML tags"),
    ("{suns: 100}", "{suns: 100}\n---\ncell: 1", ":17: a second YAML document"),
    ("{suns: 100}", "&loop [*loop]", ':16: light.0: the alias "loop" has no anchor'),
    ("{suns: 100}", "[" * 50 + "]" * 50, ":16: light: is nested deeper than the limit"),
    ("{suns: 100}", "[" * 100_000, "nest"),
    ("  diodes:", "  shunt: 0 ohm cm2\n  diodes:", ":9: junction.shunt: zero would short"),
    ("5e-13 A/cm2", "0 A/cm2", ":9: junction.diodes: needs a diode"),
    ("100}", "1, profile: {type: gaussian, sigma: 1 um, center: [1 m, 0 m]}}", ":16: light.profile: the beam misses"),
    ("100}", "100}\ncurve: {from: 2 V}", ":17: curve.from: is not below the curve's end"),
]


@pytest.mark.parametrize(("old", "new", "message"), BAD_FILES, ids=range(len(BAD_FILES)))
def test_bad_input_gets_one_line_with_its_place_and_status_2(cli, design_file, tmp_path, old, new, message):
    path = design_file(old, new)
    outcome = cli("run", path, "--json", "--out", tmp_path / "out")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert outcome.stderr.startswith(f"{path}:")
    assert message in outcome.stderr
    assert outcome.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def _aliases_of_aliases():
    lines = ["a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(lines).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds nothing, not a design"),
        (b"- 1\n- 2", "holds a list, not a design"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
        (b"cell: \x07", "control character"),
        (b"#" * 2_000_001, "larger than the limit of 2 MB"),
        (_aliases_of_aliases(), "more than the limit of 200,000 values"),
    ],
    ids=["empty", "list", "binary", "control", "huge", "aliases"],
)
def test_a_file_that_is_no_design_is_refused(tmp_path, content, message):
    path = tmp_path / "cell.yaml"
    path.write_bytes(content)
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.load(path)


@pytest.mark.parametrize("name", ["absent.yaml", "."])
def test_an_unreadable_path_is_named(tmp_path, name):
    with pytest.raises(gridsim.DesignError, match="cannot be read") as caught:
        gridsim.load(tmp_path / name)
    assert caught.value.file == str(tmp_path / name)
