"""The page's map, and what clicks on it do, in Chromium."""

import pytest
from playwright.sync_api import expect

import gridsim
from gridsim.simulation.device.device import build_device
from tests.ui.live.pages import IN_CHROMIUM, area_of, click_at, drawn, ff_of, figure, point_at, trace
from validation.browser import enter, wait_for
from validation.wafers import wired_wafer

pytestmark = IN_CHROMIUM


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
    page.evaluate("void document.getElementById('map').emit('plotly_doubleclick')")
    page.wait_for_function("() => document.getElementById('map').layout.xaxis.range[0] < -2")
    page.select_option("#quantity", "emitter_voltage")


def test_a_bifacial_cell_shows_its_figures_its_rear_light_and_either_face(page_with, file):
    page = page_with(wired_wafer().to_yaml())
    expect(figure(page, "Jsc")).to_have_text("44.78 mA/cm2")
    expect(figure(page, "Rear metal")).to_contain_text("0.064 mg")
    page.set_viewport_size({"width": 1000, "height": 900})
    expect(page.locator("#more-figures")).to_contain_text("Rear metal")
    page.set_viewport_size({"width": 1400, "height": 900})
    enter(page, "light.rear.suns", "1")
    # The front's 40 mA/cm2 and the rear's 32 mA/cm2, each less the shadows of its fingers and its wire.
    expect(figure(page, "Jsc")).to_have_text("69.45 mA/cm2")

    front, page_map = drawn(page), page.locator("#quantity")
    page.select_option("#face", "rear")
    expect(page_map).to_have_value("base_voltage")
    rear, layout = drawn(page), build_device(gridsim.load(file)).layout
    for shapes, face in ((front, layout), (rear, layout.rear)):
        assert [area_of(shapes[name]) for name in ("metal", "ribbons")] == pytest.approx(
            [1e6 * face.metal.area, 1e6 * face.ribbons[0].area], rel=1e-3
        )
    assert front["metal"] != rear["metal"]
    page.select_option("#face", "front")
    expect(page_map).to_have_value("emitter_voltage")


def test_a_click_places_a_defect_where_it_points_and_a_refused_one_is_taken_back(page, cli, file):
    before = figure(page, "FF").inner_text()
    page.select_option("#tool", "a shunt")
    click_at(page, "map", 1, -0.5)
    fields = [page.locator(f'[id="value:defects.0.{key}"]') for key in ("position.0", "position.1", "resistance")]
    x, y, resistance = (field.input_value() for field in fields)
    assert [float(text.removesuffix(" mm")) for text in (x, y)] == pytest.approx([1, -0.5], abs=0.02)
    wait_for(page)
    shunt = f"defects=[{{type: shunt, position: [{x}, {y}], resistance: {resistance}}}]"
    assert before != figure(page, "FF").inner_text() == ff_of(cli, file, "--set", shunt)
    assert trace(page, "map", "defects") == [pytest.approx([1], abs=0.02), pytest.approx([-0.5], abs=0.02)]
    page.select_option("#tool", "remove")
    click_at(page, "map", 0, 0)
    expect(figure(page, "FF")).to_have_text(before)

    enter(page, "pattern.busbar_width", "1 mm")
    page.select_option("#tool", "a broken finger")
    click_at(page, "map", 0, 1.6)
    expect(page.locator("#notices")).to_contain_text("lies wholly in a busbar")
    wait_for(page)


def test_a_double_click_only_zooms_out(page, new_tab, server):
    tab = new_tab(server, has_own_clock=True)
    tab.select_option("#tool", "a shunt")
    trace(tab, "curves", "now")
    requests = []
    tab.on("request", lambda request: requests.append(request.url.rpartition("/")[2]))
    # While the clock stands, no load on the machine can part the two clicks.
    tab.clock.pause_at(tab.evaluate("Date.now()") / 1000 + 3600)
    for plot, zoomed, place in (("map", [0, 1], (0.5, 0)), ("curves", [0.2, 0.4], (0.3, 0.2))):
        tab.evaluate("([plot, range]) => void Plotly.relayout(plot, {'xaxis.range': range})", [plot, zoomed])
        tab.clock.run_for(1000)
        tab.mouse.dblclick(*point_at(tab, plot, *place))
        tab.clock.run_for(1000)
    tab.clock.resume()
    tab.wait_for_function("() => document.getElementById('curves').layout.xaxis.range[1] > 0.6")
    tab.wait_for_function("() => document.getElementById('map').layout.xaxis.range[0] < -2")
    assert "solve" not in requests
    assert (tab.input_value("#voltage"), tab.is_disabled("#reset")) == ("", True)


_WATCH_THE_MAP = """() => {
    window.places = new Map();
    const status = document.getElementById("status");
    window.watcher = new MutationObserver(() => {
        const { x, y, width, height } = document.querySelector("#map .nsewdrag").getBoundingClientRect();
        places.set(`${status.dataset.stage} ${status.textContent}`, [x, y, width, height].join());
    });
    watcher.observe(status, { attributes: true });
}"""


def test_the_map_stays_still_through_a_solve_and_an_error(page):
    page.evaluate(_WATCH_THE_MAP)
    enter(page, "light.suns", "0.01")
    page.fill("#voltage", "0.3")
    page.press("#voltage", "Enter")
    wait_for(page, "error")
    places = dict(page.evaluate("() => { watcher.disconnect(); return [...places]; }"))
    assert {stage.split()[0] for stage in places} == {"waiting", "coarse", "converged", "error"}
    assert len(set(places.values())) == 1, places
