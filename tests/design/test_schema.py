import json
import re

import pytest
from jsonschema import Draft202012Validator

import gridsim
from gridsim.design.changes import apply_changes
from gridsim.design.schema import design_schema
from gridsim.design.templates import templates
from gridsim.io.yaml import parse_yaml, read_yaml
from validation.random_designs import practical_design
from validation.reference import CASES
from validation.report import DOCS

VALIDATOR = Draft202012Validator(design_schema())
COMB = read_yaml(CASES / "comb-4mm.yaml").data


def test_the_command_prints_a_valid_schema_in_which_every_key_has_a_meaning(cli):
    schema = json.loads(cli("schema").stdout)
    Draft202012Validator.check_schema(schema)
    keys = (item for section in (schema, *schema["$defs"].values()) for item in section["properties"].items())
    assert [key for key, value in keys if key != "type" and not value.get("description")] == []


def test_one_item_of_every_pair_with_a_default_can_be_set():
    keys = (item for section in design_schema()["$defs"].values() for item in section["properties"].items())
    pairs = [(key, value["default"]) for key, value in keys if "prefixItems" in value and "default" in value]
    assert pairs
    for key, default in pairs:
        assert apply_changes({}, {f"{key}.0": "1 mm"}) == {key: ["1 mm", default[1]]}


def test_templates_cases_random_designs_and_the_manuals_examples_pass():
    designs = [read_yaml(path).data for path in (*templates().values(), *CASES.glob("*.yaml"))]
    designs += [practical_design(seed).to_dict() for seed in range(20)]
    blocks = (
        b for page in DOCS.rglob("*.md") for b in re.findall(r"```yaml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    )
    for data in (parse_yaml(block, "a page").data for block in blocks):
        if isinstance(data, dict) and not data.keys() & {"design", "junction", "cell", "random"}:
            designs.append(apply_changes(COMB, data))
    assert [error.message for data in designs for error in VALIDATOR.iter_errors(data)] == []


@pytest.mark.parametrize(
    ("changes", "is_valid"),
    [
        ({"metal.thickness": "4e-6"}, False),
        ({"metal.thickness": 4}, False),
        ({"metal.thicknes": "4 um"}, False),
        ({"pattern.fingers": 2.5}, False),
        ({"pattern.type": "combs"}, False),
        ({"pattern": {"type": "comb", "fingers": 3, "pitch": "1 mm", "finger_width": "5 um"}}, False),
        ({"light.suns": -1}, False),
        ({"light.profile": {"type": "function"}}, False),
        ({"version": 2}, False),
        ({"metal.thickness": "4µm", "name": 17}, True),
        ({"pattern.coverage": "5 %", "light.suns": 0}, True),
        ({"junction.response": "eqe.csv", "light.spectrum": "am0"}, True),
        ({"light.profile": {"type": "gaussian", "sigma": ["1 mm", "2 mm"]}}, True),
        ({"pattern": {"type": "file", "file": "a.gds", "layer": 7, "pad_layer": ["a", "b"]}}, True),
    ],
)
def test_the_schema_and_the_reader_agree(changes, is_valid):
    data = apply_changes(COMB, changes)
    assert VALIDATOR.is_valid(data) == is_valid
    if is_valid:
        gridsim.Design.from_dict(data)
    else:
        with pytest.raises(gridsim.DesignError):
            gridsim.Design.from_dict(data)
