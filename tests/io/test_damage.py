"""Whatever is done to a file, it is read or refused with a message, and never with a traceback."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsim
from gridsim.design.templates import templates
from gridsim.simulation.device.device import build_device
from validation import flux_files

PIECES = [
    b"",
    b"\n",
    b"\t",
    b",",
    b";",
    b" ",
    b".",
    b"-",
    b"0",
    b"9e99",
    b"nan",
    b'"',
    b"#",
    b"%",
    b":",
    b"[",
    b"x",
    b"\xff",
]
damage = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 40, 10**6]), st.sampled_from(PIECES)), max_size=3
)
SPOT = flux_files.gaussian((5, 4), (5, 5), sigma=1.3, centre=(0.9, -0.6), peak=3e4)


def outcome(path, edits, load):
    content = path.read_bytes()
    for place, removed, inserted in edits:
        start = int(place * len(content))
        content = content[:start] + inserted + content[start + removed :]
    path.write_bytes(content)
    try:
        return np.isfinite(build_device(load()).ideal_cell.photocurrents).all()
    except gridsim.DesignError as error:
        return error.file and "\n" not in str(error)


@pytest.mark.parametrize("name", ["zemax", "tracepro", "soltrace", "columns", "matrix", "npy", "image"])
@settings(max_examples=40)
@given(edits=damage)
def test_a_damaged_map(small, tmp_path_factory, name, edits):
    path = tmp_path_factory.mktemp("map") / "flux"
    getattr(flux_files, name)(path, SPOT, (5, 5), **({"encoding": "ascii"} if name == "zemax" else {}))
    keys = {} if name in ("zemax", "tracepro", "columns") else {"size": ["5 mm", "5 mm"]}
    assert outcome(path, edits, lambda: small({"light.profile": {"type": "map", "file": path, **keys}}))


@settings(max_examples=80)
@given(edits=damage)
def test_a_damaged_response(small, tmp_path_factory, edits):
    path = tmp_path_factory.mktemp("response") / "eqe.csv"
    path.write_text("Cell 7\nnm,EQE (%),Signal\n400,51.5,1\n600,88.25,2\n800,90.1,2\n1000,70.75,1\nend\n")
    assert outcome(path, edits, lambda: small({"junction.response": {"file": path}}))


@pytest.mark.parametrize("name", ["shapes", "multijunction"])
@settings(max_examples=60)
@given(edits=damage)
def test_a_damaged_design(tmp_path_factory, name, edits):
    path = tmp_path_factory.mktemp("design") / "cell.yaml"
    path.write_bytes(templates()[name].read_bytes())
    assert outcome(path, edits, lambda: gridsim.load(path))
