"""Building and changing designs in Python."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.studies.sweeps.plan import read_plan
from validation.random_designs import extreme_design


def test_attributes_are_in_si_units(small):
    design = small()
    assert design.cell.size == (4e-3, 4.2e-3)
    assert design.metal.contact_resistivity == 4e-9
    assert design.junction.photocurrent == 343


def test_the_reference_temperature_does_not_follow_the_temperature(small):
    design = small({"cell.reference_temperature": None, "cell.temperature": "85 degC"})
    assert (design.cell.temperature, design.cell.reference_temperature) == (358.15, 298.15)


def test_replace_leaves_the_original_alone(small):
    design = small()
    changed = design.replace({"junction.diodes[0].n": 1.5, "junction.diodes.1": {"j0": "1 nA/cm2"}})
    assert [diode.n for diode in changed.junction.diodes] == [1.5, 1]
    assert [diode.n for diode in design.junction.diodes] == [1]


def test_a_value_or_a_section_of_one_design_can_be_put_in_another(small):
    design = small()
    changed = design.replace({"pattern.busbar_width": design.pattern.finger_width, "light": design.light})
    assert changed.pattern.busbar_width == 30e-6


@pytest.mark.parametrize(
    ("section", "keys", "pair"),
    [
        ("light", None, "offset"),
        ("light", {"offset": None}, "offset"),
        ("light.profile", {"type": "gaussian", "sigma": "1 mm"}, "center"),
        ("light.profile", {"type": "map", "file": "flux.txt"}, "offset"),
        ("cell.temperature_map", {"file": "infrared.csv"}, "offset"),
    ],
)
def test_one_item_of_a_pair_can_be_set_while_the_other_keeps_its_default(small, section, keys, pair):
    path = f"{section}.{pair}"
    for index, expected in enumerate((["1 mm", "0 mm"], ["0 mm", "1 mm"])):
        assert small({section: keys, f"{path}.{index}": "1 mm"}) == small({section: keys, path: expected})


def test_one_item_of_a_default_pair_can_be_swept(design_file, tmp_path):
    design_file()
    (tmp_path / "points.yaml").write_text("design: cell.yaml\nsweep: {light.offset.0: [0 mm, 1 mm]}")
    offsets = [point.design.light.offset for point in read_plan(tmp_path / "points.yaml").points()]
    assert offsets == [(0, 0), (1e-3, 0)]


def test_setting_the_pitch_drops_the_finger_count(small):
    assert small({"pattern.pitch": "1 mm"}).pattern.fingers is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pattern.finger_width": 5e-6}, r'\(changed value\): pattern.finger_width: 5e-06 has no unit; .* "5e-06 m"'),
        ({"pattern.fingres": 3}, 'did you mean "fingers"'),
        ({"pattern.fingres": None}, 'did you mean "fingers"'),
        ({"junction.diodes.5.n": 1}, "is a list of 1"),
        ({"light.suns.x": 1}, "has no part called"),
        ({"light..suns": 1}, "is not a path"),
    ],
)
def test_a_bad_change_is_a_design_error(small, changes, message):
    with pytest.raises(gridsim.DesignError, match=message):
        small(changes)


@pytest.mark.parametrize(
    "call",
    [
        lambda design: design.replace("light.suns=2"),
        lambda design: design.replace({1: 2}),
        lambda design: gridsim.Design.from_dict(None),
        lambda design: gridsim.simulate("cell.yaml"),
        lambda design: gridsim.simulate(design, tolerance="1e-3"),
        lambda design: gridsim.simulate(design, max_unknowns=float("nan")),
        lambda design: gridsim.simulate(design, progress=True),
    ],
)
def test_an_argument_of_the_wrong_kind_says_what_would_do(small, call):
    with pytest.raises(TypeError, match=r"mapping of|takes a Design|must be a"):
        call(small())


@given(seed=st.integers(0, 10_000))
def test_a_design_survives_yaml_dict_and_pickle(tmp_path_factory, seed):
    design = extreme_design(seed).replace({"name": "1e5", "curve": {"from": "-1 V"}})
    path = tmp_path_factory.mktemp("design") / "saved.yaml"
    path.write_text(design.to_yaml(), encoding="utf-8")
    assert gridsim.load(path) == design
    assert gridsim.Design.from_dict(design.to_dict()) == design
    assert pickle.loads(pickle.dumps(design)).to_yaml() == design.to_yaml()


def test_a_pasted_code_fence_is_named(design_file):
    with pytest.raises(gridsim.DesignError, match=r"cell\.yaml:1: this line is a Markdown code fence"):
        gridsim.load(design_file("", "```yaml\n"))
