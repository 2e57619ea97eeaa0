"""The jobs behind the live page, without a browser."""

from base64 import b64decode

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsim
from gridsim.base.limits import Options
from gridsim.ui.live.answers import Solve, View
from gridsim.ui.live.pictures import picture
from gridsim.ui.live.slider_limits import furthest
from gridsim.ui.live.sweeping import swept_numbers


def test_a_wafer_on_two_scales_is_answered_once_with_its_outlines(small_wafer):
    design = small_wafer()
    Solve(design, Options(method="two-scales"), View("junction_voltage"))((messages := []).append)
    (answer,) = (message for message in messages if "values" in message)
    assert (answer["stage"], answer["values"]["method"]) == ("converged", "two-scales")
    assert answer["outlines"]
    drawn = np.frombuffer(b64decode(picture(answer["scene"], "metal_voltage", None, 120)["values"]), "<f4")
    assert answer["values"]["v_mp"] < np.nanmean(drawn) / 1e3 < answer["values"]["v_oc"]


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
