"""A value from which another is computed for the whole cell takes no region."""

import pytest

import gridsim
from gridsim.simulation.device.device import build_device
from validation.wafers import plain_wafer

WAFER = {"base.doping_type": "p", "base.lifetime": "100 us"}
PROFILE = {"emitter.profile": {"type": "gaussian", "surface_doping": "3e19 cm-3", "depth": "0.5 um"}}
FIELD = {"junction.linearity": {"type": "base-field"}}
PILE_UP = {"junction.linearity": {"type": "high-injection", "j0": "100 fA/cm2"}}


def device(changes, path):
    region = {"type": "region", "of": path, "factor": 0.5, "unit": "mm", "shapes": [{"circle": [0, 0, 2]}]}
    return build_device(plain_wafer(WAFER | changes | {"defects": [region]}))


@pytest.mark.parametrize(
    ("changes", "path", "follower"),
    [
        (PROFILE, "base.resistivity", "emitter.profile"),
        (FIELD, "base.lifetime", "linearity"),
        (PILE_UP, "base.thickness", "linearity"),
        (PILE_UP, "junction.photocurrent", "linearity"),
    ],
)
def test_the_refusal_names_what_would_not_follow(changes, path, follower):
    with pytest.raises(gridsim.DesignError, match=rf"defects\.0\.of: .*`{follower}` follows"):
        device(changes, path)


@pytest.mark.parametrize("changes", [PROFILE, PILE_UP])
def test_a_lifetime_from_which_nothing_follows_may_vary(changes):
    assert [patch.key for patch in device(changes, "base.lifetime").materials.patches.items] == [("base", "lifetime")]
