"""The live page, in a real browser against a real server."""

import http.client
import json
import os
import socket
from urllib.parse import urlsplit

import ezdxf
import pytest
from playwright.sync_api import expect

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device import build_device
from gridsim.ui.live.controls import controls_of
from gridsim.ui.live.design_file import DesignFile
from validation.browser import chromium, enter, serving, wait_for
from validation.reference import CASES
from validation.wafers import wired_wafer

# One worker runs all these tests, so that there is one server and one browser.
pytestmark = pytest.mark.xdist_group("live")

MARKUP = "<img src=x onerror=\"document.body.id='run'\"><b>cell</b>"
TEXT = (CASES / "comb-4mm.yaml").read_text() + f"name: {json.dumps(MARKUP)}\n"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("design_file") / "designs" / "cell.yaml"
    path.parent.mkdir()
    path.write_text(TEXT)
    return path


@pytest.fixture(scope="module")
def address(file):
    with serving(file) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, address, file):
    """Open the page, and check that it requests nothing from another host and logs no error."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith((address, "data:", "blob:")) or faults.append(request.url)
    )
    page.goto(address)
    wait_for(page)
    yield page
    page.close()
    file.write_text(TEXT)
    assert faults == []


def ask(address, route, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    content = None if body is None else json.dumps(body)
    connection.request("POST" if content else "GET", route, content, {"Content-Type": "application/json", **headers})
    connection.sock.settimeout(60)
    response = connection.getresponse()
    response.will_close = True
    connection.sock.close()
    return response


def stages(response):
    with response:
        return [message for message in map(json.loads, response) if message["stage"] != "progress"]


def figure(page, label):
    return page.locator(f'[id="figure:{label}"]')


def ff_of(cli, *arguments):
    return f"{100 * json.loads(cli('run', *arguments, '--json').stdout)['ff']:.2f} %"


@pytest.mark.chromium
def test_a_finger_count_changes_the_ff_to_that_of_run_and_downloads_as_a_design(page, cli, file, tmp_path):
    before = figure(page, "FF").inner_text()
    page.click("#pin")
    enter(page, "pattern.fingers", "9")
    assert before != figure(page, "FF").inner_text() == ff_of(cli, file, "--set", "pattern.fingers=9")
    expect(page.locator("#pins")).to_contain_text(before)

    for suffix in ("yaml", "dxf", "cir"):
        with page.expect_download() as download:
            page.click(f"[data-download={suffix}]")
        download.value.save_as(tmp_path / f"saved.{suffix}")
    assert ff_of(cli, tmp_path / "saved.yaml") == figure(page, "FF").inner_text()
    assert "METAL" in ezdxf.readfile(tmp_path / "saved.dxf").layers
    assert (tmp_path / "saved.cir").read_text() == cli("spice", tmp_path / "saved.yaml").stdout
    assert [(path.name, path.read_text()) for path in file.parent.iterdir()] == [("cell.yaml", TEXT)]

    page.get_by_text("Restore").click()
    expect(figure(page, "FF")).to_have_text(before)


@pytest.mark.chromium
def test_a_bad_value_shows_at_its_control_and_keeps_the_picture(page):
    picture, before = page.locator("#map image").get_attribute("href"), figure(page, "FF").inner_text()
    for path, text, message in (
        ("pattern.finger_width", "5", "5 has no unit"),
        ("pattern.fingers", "900", "finger_width"),
    ):
        enter(page, path, text, "error")
        expect(page.locator(f'.control:has([id="value:{path}"]) .message')).to_contain_text(message)
        assert (page.locator("#map image").get_attribute("href"), figure(page, "FF").inner_text()) == (picture, before)
        page.click("#reset")
        wait_for(page)
        expect(page.locator(".message")).to_have_count(0)


@pytest.mark.chromium
def test_each_bad_value_keeps_its_own_message(page):
    def marked():
        return sorted(field.get_attribute("id")[6:] for field in page.locator("[aria-invalid]").all())

    enter(page, "pattern.fingers", "900", "error")
    enter(page, "light.suns", "50", "error")
    assert marked() == ["pattern.fingers"]
    enter(page, "pattern.fingers", "many", "error")
    enter(page, "metal.thickness", "5", "error")
    assert marked() == ["metal.thickness", "pattern.fingers"]
    expect(page.locator('[id="value:pattern.fingers"]')).to_have_value("many")


@pytest.mark.chromium
def test_the_files_own_type_and_its_edits_undo_a_switch_whole(page, cli, file):
    before, kind = figure(page, "FF").inner_text(), page.locator('[id="value:pattern"]')
    for name in ("mesh", "comb"):
        kind.select_option(name)
        wait_for(page)
    assert figure(page, "FF").inner_text() == before
    kind.select_option("mesh")
    wait_for(page)
    enter(page, "pattern.frame", "300 um")
    page.click("#pin")
    file.write_text(TEXT.replace("fingers: 22", "fingers: 7"))
    expect(figure(page, "FF")).to_have_text(ff_of(cli, file))
    expect(page.get_by_text("Restore")).to_be_disabled()


@pytest.mark.chromium
def test_the_map_zooms_and_gives_the_value_under_the_pointer(page, file):
    page.select_option("#quantity", "suns")
    expect(page.locator("#map .cbtitle")).to_have_text("suns")
    box = page.locator("#map .nsewdrag").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    expect(page.locator("#map .hovertext")).to_contain_text("100 suns")
    page.mouse.down()
    page.mouse.move(x + 60, y + 60, steps=3)
    with page.expect_response("**/picture") as zoomed:
        page.mouse.up()
    left, right, *_ = zoomed.value.json()["window"]
    assert (left, right) == pytest.approx((0, 60 * 4.126 / box["width"]), abs=0.03)


@pytest.mark.chromium
def test_sliders_and_choices_change_the_design(page, cli, file):
    page.locator('[id="slider:pattern.fingers"]').fill("12")
    page.locator('[id="value:light.profile"]').select_option("gaussian")
    expect(page.locator('[id="value:light.profile.sigma"]')).to_have_value("1 mm")
    wait_for(page)
    options = "--set", "pattern.fingers=12", "--set", "light.profile={type: gaussian, sigma: 1 mm}"
    assert figure(page, "FF").inner_text() == ff_of(cli, file, *options)


@pytest.mark.chromium
def test_the_page_follows_the_file_and_survives_a_broken_one(page, cli, file):
    enter(page, "light.suns", "20")
    enter(page, "pattern.fingers", "30")
    file.write_text(TEXT.replace("7 um", "7"))
    expect(page.locator("#problem")).to_contain_text("cell.yaml:14: pattern.finger_width")
    file.write_text(TEXT.replace("fingers: 22", "fingers: 7"))
    expect(figure(page, "FF")).to_have_text(ff_of(cli, file, "--set", "light.suns=20"))


@pytest.mark.chromium
def test_markup_in_a_name_stays_text_in_the_page_and_the_reports(page, cli, file, tmp_path):
    (tmp_path / "sweep.yaml").write_text(json.dumps({"design": str(file), "cases": {MARKUP: {"light.suns": 1}}}))
    commands = (
        ("run", file),
        ("compare", file, CASES / "comb-4mm.yaml"),
        ("sweep", tmp_path / "sweep.yaml"),
        ("optimize", file, "--vary", "pattern.fingers=20:22"),
    )
    for command in (None, *commands):
        if command:
            assert cli(*command, "--out", tmp_path / command[0]).exit_code == 0
            page.goto("about:blank")
            page.set_content((tmp_path / command[0] / "report.html").read_text(encoding="utf-8"))
        assert MARKUP in page.inner_text("body")
        assert page.locator("b, img[src=x], #run").count() == 0


def test_a_coarse_answer_comes_before_the_converged_one(address):
    design, coarse, converged = stages(ask(address, "/solve", {"changes": {"light.suns": "50"}}))
    assert (design["stage"], coarse["stage"], converged["stage"]) == ("design", "coarse", "converged")
    assert "p_mp_error" not in coarse["values"]
    assert coarse["values"]["p_mp"] == pytest.approx(converged["values"]["p_mp"], rel=0.02)


def test_a_newer_change_cancels_older_work(address):
    slow = {"pattern": "{type: hexagonal, fingers: 40, finger_width: 5 um, frame: 50 um}"}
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
    with ask(address, "/download/yaml", {"changes": {}}, **headers) as response:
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
    for changes in ({"light.profile": {"type": "cube", "files": name}}, {"junction.response": name}):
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
            if template == "comb":
                assert build_device(changed).coverage > 0
        if control["value"] and "starters" not in control and control["is_given"]:
            assert design_file.design({control["path"]: control["value"]}).model_dump(
                warnings=False
            ) == design.model_dump(warnings=False)


def test_scripts_keep_their_type_where_the_system_calls_them_plain_text(file, tmp_path, monkeypatch):
    imitation = "import mimetypes\nfor suffix in ('.js', '.css', '.html'): mimetypes.add_type('text/plain', suffix)\n"
    (tmp_path / "sitecustomize.py").write_text(imitation)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    kinds = {"/": "html", "/static/page.js": "javascript", "/plotly.js": "javascript", "/static/page.css": "css"}
    with serving(file) as address:
        for route, kind in kinds.items():
            with ask(address, route) as response:
                assert response.read()
                assert response.headers.get_content_type() == f"text/{kind}"


@pytest.mark.chromium
def test_a_bifacial_cell_shows_its_figures_and_follows_its_rear_light(page, file):
    file.write_text(wired_wafer().to_yaml())
    page.reload()
    wait_for(page)
    expect(figure(page, "Jsc")).to_have_text("44.78 mA/cm2")
    expect(figure(page, "Rear metal")).to_contain_text("0.064 mg")
    enter(page, "light.rear.suns", "1")
    # The front's 40 mA/cm2 and the rear's 32 mA/cm2, each less the shadows of its fingers and its wire.
    expect(figure(page, "Jsc")).to_have_text("69.45 mA/cm2")
