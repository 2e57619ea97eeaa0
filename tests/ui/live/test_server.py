"""The routes of the live server, and the controls that it offers."""

import json
import socket

import pytest

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from gridsim.ui.live.controls import controls_of
from gridsim.ui.live.design_file import DesignFile
from tests.ui.live.client import ask, stages
from tests.ui.live.served_design import TEXT

# The worker that tests the page runs these too, so that there is one server.
pytestmark = pytest.mark.xdist_group("live")


def test_a_coarse_answer_comes_before_the_converged_one(address):
    design, coarse, converged = stages(ask(address, "/solve", {"changes": {"light.suns": "50"}}))
    assert (design["stage"], coarse["stage"], converged["stage"]) == ("design", "coarse", "converged")
    assert "p_mp_error" not in coarse["values"]
    assert coarse["values"]["p_mp"] == pytest.approx(converged["values"]["p_mp"], rel=0.02)


def test_a_newer_change_cancels_older_work(address):
    slow = {"receiver": "{grid: {columns: 12, rows: 12}}", "light.profile": "{type: gaussian, sigma: 30 mm}"}
    older = ask(address, "/solve", {"page": "one", "changes": slow})
    assert json.loads(older.readline())["stage"] == "design"
    assert stages(ask(address, "/solve", {"page": "one"}))[-1]["stage"] == "converged"
    assert {message["stage"] for message in stages(older)} <= {"coarse"}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "cells.example"}, 403),
        ({"Host": "127.0.0.1.cells.example"}, 403),
        ({"Origin": "http://cells.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_foreign_requests_are_refused(address, headers, status):
    for route in ("/download/yaml", "/study/curve"):
        with ask(address, route, {"changes": {}}, **headers) as response:
            assert response.status == status


@pytest.mark.parametrize(
    "name", ["../outside.csv", "{outside}", "link.csv", "up/outside.csv", "*.csv", "*/outside.csv"]
)
def test_a_request_may_name_no_file_outside_the_folder(tmp_path, name):
    (folder := tmp_path / "designs").mkdir()
    for path in (tmp_path / "outside.csv", folder / "inside.txt"):
        path.write_text("1,2\n3,4\n")
    (folder / "link.csv").symlink_to(tmp_path / "outside.csv")
    (folder / "up").symlink_to(tmp_path)
    (folder / "cell.yaml").write_text(TEXT)
    design_file, name = DesignFile(folder / "cell.yaml", {}), name.format(outside=tmp_path / "outside.csv")
    under_light = {"optimize.lights": [{"set": {"junction.response": name}}]}
    for changes in ({"light.profile": {"type": "cube", "files": name}}, {"junction.response": name}, under_light):
        with pytest.raises(gridsim.DesignError, match="outside the design's folder"):
            design_file.design({path: json.dumps(value) for path, value in changes.items()})
    assert design_file.design({"junction.response": "inside.txt"}).junction.response.file == "inside.txt"
    assert DesignFile(folder / "cell.yaml", {"junction.response": name}).design({}).junction.response.file == name


def test_a_port_in_use_is_reported(cli, file):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", file, "--port", taken.getsockname()[1])
    assert (outcome.exit_code, "cannot be used" in outcome.stderr) == (2, True)


def leaves(controls):
    return [leaf for control in controls for leaf in (leaves(control["controls"]) if "group" in control else [control])]


@pytest.mark.parametrize("template", templates())
def test_each_control_holds_its_value_and_each_starter_is_valid(template):
    design_file = DesignFile(templates()[template], {})
    design = design_file.design({})
    for control in leaves(controls_of(design, design)):
        for text in filter(None, control.get("starters", {}).values()):
            changed = design_file.design({control["path"]: text})
            assert leaves(controls_of(changed, design))
            if template in ("comb", "module"):
                assert (build_device(changed).coverage > 0) == ("pattern" in changed.to_dict())
        if control["value"] and "starters" not in control and (control["is_given"] or control.get("slider")):
            assert design_file.design({control["path"]: control["value"]}).model_dump(
                warnings=False
            ) == design.model_dump(warnings=False)


def test_scripts_keep_their_type_where_the_system_calls_them_plain_text(address):
    kinds = {"/static/page.js": "javascript", "/plotly.js": "javascript", "/static/page.css": "css"}
    for route, kind in kinds.items():
        with ask(address, route) as response:
            assert response.read()
            assert response.headers.get_content_type() == f"text/{kind}"
