"""The jobs behind the live page, without a browser."""

from base64 import b64decode

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.base.limits import MAX_SHAPES, Options
from gridsim.cell.metallisation.build import build_layout
from gridsim.design.templates import templates
from gridsim.ui.live.answers import Solve, View
from gridsim.ui.live.pictures import picture
from gridsim.ui.live.slider_limits import furthest
from gridsim.ui.live.sweeping import swept_numbers
from gridsim.ui.live.unit_cell import unit_cell

SMALL_WAFER = {
    "cell": {"size": ["12 mm", "24 mm"], "cut": "half", "temperature": "40 degC"},
    "external.series_resistance": "0.3 ohm",
    **{
        f"{face}pattern.{key}": value
        for face in ("", "rear.")
        for key, value in (("fingers", 5), ("edge_gap", "40 um"))
    },
}
ROWS = {f"{face}{key}": value for face in ("", "rear.") for key, value in (("pattern.busbars", 4), ("pads.count", 1))}


@pytest.mark.parametrize(
    ("template", "changes"), [("topcon", ROWS), ("heterojunction", {"pads.count": 4, "rear.pads.count": 8})]
)
def test_one_strip_gives_the_figures_and_the_map_of_the_whole_wafer(template, changes):
    design = gridsim.load(templates()[template], SMALL_WAFER | changes)
    Solve(design, Options(0.01, 20_000, MAX_SHAPES), View("junction_voltage"))((messages := []).append)
    coarse, whole = (message for message in messages if "values" in message)
    assert "one of 4 equal strips" in coarse["values"]["notes"][-1]
    assert not any("strips" in note for note in whole["values"]["notes"])
    for key in ("i_sc", "v_oc", "p_mp", "efficiency", "j_sc", "area"):
        assert coarse["values"][key] == pytest.approx(whole["values"][key], rel=5e-3), key
    assert coarse["values"]["metal_mass"] == pytest.approx(whole["values"]["metal_mass"], rel=0.03)
    assert coarse["values"]["losses"] == pytest.approx(whole["values"]["losses"], abs=2e-3 * whole["values"]["p_mp"])
    assert coarse["picture"]["window"] == pytest.approx(whole["picture"]["window"])
    # The map must vary along y as the whole cell's does, which it would not with its strips out of place.
    pictures = (picture(message["scene"], "metal_voltage", None, 120) for message in (coarse, whole))
    own, exact = (np.frombuffer(b64decode(p["values"]), "<f4").reshape(-1, p["columns"]).mean(axis=1) for p in pictures)
    assert own.mean() == pytest.approx(exact.mean(), rel=5e-3)
    assert np.corrcoef(own, exact)[0, 1] > 0.9


@pytest.mark.parametrize(
    "changes",
    [
        {"light.rear.profile": {"type": "gaussian", "sigma": "5 mm"}},
        {"defects": [{"type": "shunt", "position": ["0 mm", "0 mm"], "resistance": "1 ohm"}]},
        {"rear.pattern.busbars": 5},
        {"pattern.frame": "0.1 mm"},
        {"cell": {"diameter": "24 mm"}, "junction.edges": []},
    ],
)
def test_a_cell_that_does_not_repeat_has_no_unit_cell(changes):
    design = gridsim.load(templates()["topcon"], SMALL_WAFER | ROWS | changes)
    assert unit_cell(design, build_layout(design)) is None


@given(st.integers(1, 10**6), st.integers(-(10**6), 10**6), st.floats(0, 1.2))
def test_a_sliders_end_is_the_last_accepted_count(start, reach, share):
    allowed = int(share * abs(reach))
    found = furthest(lambda count: abs(count - start) <= allowed, start, start + reach, is_whole=True)
    assert found == start + np.sign(reach) * min(allowed, abs(reach))


def test_a_sweep_converts_its_ends_and_refuses_what_is_no_range():
    slider = {"unit": "um", "is_whole": False}
    assert swept_numbers(slider, "0.03 mm", "10 um", "3") == ([10, 20, 30], False)
    assert swept_numbers(slider, "1 um", "1 mm", "4") == ([1, 10, 100, 1000], True)
    for ends, message in (
        (("5", "9 um"), "from: .* has no unit"),
        (("5 um", "9 V"), "to: "),
        (("5 um", "nan um"), "to: "),
        (("5 um", "5 um"), "to: must differ"),
    ):
        with pytest.raises(gridsim.DesignError, match=message):
            swept_numbers(slider, *ends, "3")
