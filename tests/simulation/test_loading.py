"""`load_result` opens what any release wrote, and refuses what is no result."""

import json
import shutil
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import gridsim

RELEASED = Path(__file__).parent.parent / "stored" / "1" / "run"


@pytest.fixture(scope="module", autouse=True)
def _without_pictures():
    """Drawing them takes most of the time of saving a result, and they are not read back."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridsim.ui.report.run_files.save_pictures", lambda *pictures: None)
        yield


@pytest.fixture(scope="module")
def saved(solve, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    result = solve({"light.profile": lambda x, y: 1 + 100 * x}, tolerance=0.02, max_unknowns=6000, compare_uniform=True)
    result.save(folder, voltage="0.3 V", sensitivities=result.sensitivities())
    return result, folder


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "run")


def edit(folder, **changes):
    data = json.loads((folder / "result.json").read_text()) | changes
    (folder / "result.json").write_text(json.dumps({key: value for key, value in data.items() if value is not ...}))


def metal_area(axes):
    """Return the area [mm2] of the white patch over a map, by the shoelace formula."""
    (path,) = (patch.get_path() for patch in axes.patches if patch.get_facecolor()[:3] == (1, 1, 1))
    rings = np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:]) if len(path) else []
    return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (ring.T for ring in rings)) / 2


def test_a_saved_result_comes_back_whole(saved):
    result, folder = saved
    loaded = gridsim.load_result(folder)
    assert loaded.to_dict() == result.to_dict()
    assert loaded.photocurrents == result.photocurrents
    pd.testing.assert_frame_equal(loaded.to_dataframe(), pd.read_csv(folder / "curve.csv"))
    for own, solved in ((loaded, result), (loaded.uniform, result.uniform)):
        assert own.to_dataframe().equals(solved.to_dataframe())
        maps = solved.maps(0.3)
        for item in fields(gridsim.Maps):
            np.testing.assert_array_equal(getattr(own.maps("300 mV"), item.name), getattr(maps, item.name))
    assert loaded.sensitivities().gradient == result.sensitivities().gradient
    assert metal_area(loaded.plot("suns", Figure().add_subplot())) == pytest.approx(1e6 * result.coverage * result.area)


def test_a_loaded_result_refuses_what_needs_a_solve(saved, tmp_path):
    loaded, released = gridsim.load_result(saved[1]), gridsim.load_result(RELEASED)
    for call, message in (
        (lambda: loaded.maps(0.5), "holds maps only at 0.3 V"),
        (lambda: loaded.save(tmp_path / "again"), "copy the folder"),
        (lambda: loaded.design, "result.json: design.light.profile"),
        (released.sensitivities, "holds no sensitivities"),
    ):
        with pytest.raises(gridsim.DesignError, match=message):
            call()
    assert not (tmp_path / "again").exists()


def test_a_folder_of_the_first_release_opens_and_plots():
    result, stored = gridsim.load_result(RELEASED), json.loads((RELEASED / "result.json").read_text())
    assert (result.p_mp, result.losses, result.pseudo_ff) == (stored["p_mp"], stored["losses"], None)
    assert result.j_sc == pytest.approx(stored["i_sc"] / 8e-7)
    assert result.design == gridsim.load(RELEASED.parent / "narrow.yaml")
    curve, losses, voltage = Figure().subplots(3)
    assert result.plot("curve", curve).lines[0].get_ydata()[0] == pytest.approx(stored["i_sc"])
    assert sum(bar.get_width() for bar in result.plot("losses", losses).patches) == pytest.approx(
        1e3 * (stored["p_ideal"] - stored["p_mp"])
    )
    # The busbar is 4 mm by 30 um, and each of two fingers adds 170 um by 30 um.
    assert metal_area(result.plot("emitter_voltage", voltage)) == pytest.approx(4 * 0.03 + 2 * 0.17 * 0.03)
    assert f"{1e3 * stored['p_mp']:.3f} mW" in result._repr_html_()


def test_a_lost_mask_or_the_layout_of_another_run_is_not_drawn(copy, saved):
    shutil.copy(saved[1] / "layout.npz", copy)
    design = json.loads((copy / "result.json").read_text())["design"]
    edit(copy, design=design | {"pattern": {"type": "file", "file": "lost.dxf"}})
    with pytest.warns(gridsim.GridsimWarning, match="without the metal"):
        assert metal_area(gridsim.load_result(copy).plot("emitter_voltage", Figure().add_subplot())) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2, "p_mp": ...}, "has format version 2, from gridsim .* reads version 1; upgrade"),
        ({"gridsim_version": ...}, "was not written by gridsim"),
        ({"v_oc": ...}, "result.json: v_oc: is missing"),
        ({"ff": "0,76"}, 'ff: found "0,76"; expected a number'),
        ({"ff": float("nan")}, "ff: found nan"),
        ({"losses": {"shading": None}}, "losses.shading: found nothing"),
        ({"p_mp": 0.02}, "p_mp: is not `v_mp` times `i_mp`"),
        ({"i_sc": 0.03}, "curve.csv: does not pass through the key points"),
        ({"design": []}, "design: is missing"),
    ],
)
def test_a_newer_or_damaged_summary_is_refused(copy, changes, message):
    edit(copy, **changes)
    with pytest.raises(gridsim.DesignError, match=message):
        gridsim.load_result(copy)


def test_what_is_no_result_is_refused(tmp_path, copy, saved):
    shutil.copy(saved[1] / "maps.npz", copy)
    for folder, message in (
        (tmp_path, "holds no result"),
        (tmp_path / "nowhere", "does not exist"),
        (RELEASED / "result.json", "is a file"),
        (RELEASED.parent / "swept", "load_sweep"),
        (copy, "maps.npz: has a current that does not lie on the result's curve"),
    ):
        with pytest.raises(gridsim.DesignError, match=message):
            gridsim.load_result(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "has format version 2"), ({"suns": np.ones(3)}, "suns: has the shape"), ({"x": None}, "intact")],
)
def test_maps_that_are_newer_misshapen_or_pickled_are_refused(copy, change, message):
    with np.load(RELEASED / "maps.npz") as arrays:
        np.savez(copy / "maps.npz", **{**arrays, **change})
    with pytest.raises(gridsim.DesignError, match=f"maps.npz: .*{message}"):
        gridsim.load_result(copy)


@given(st.sampled_from(["result.json", "curve.csv", "maps.npz"]), st.floats(0, 0.99))
def test_a_file_that_is_cut_short_is_refused_by_name(tmp_path_factory, name, share):
    folder = shutil.copytree(RELEASED, tmp_path_factory.mktemp("cut") / "run")
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(gridsim.DesignError, match=name):
        gridsim.load_result(folder)


def test_a_curve_that_a_spreadsheet_saved_again_is_read(copy):
    table = pd.read_csv(copy / "curve.csv")
    table.to_csv(copy / "curve.csv", sep=";", decimal=",", index=False, float_format="%.9g", encoding="utf-8-sig")
    pd.testing.assert_frame_equal(gridsim.load_result(copy).to_dataframe(), table, rtol=1e-7)


def test_a_receiver_opens_and_plots_as_a_whole_or_as_one_cell(small, tmp_path):
    shunted = {"cells": [2], "set": {"junction.shunt": "100 ohm cm2"}}
    receiver = {"grid": {"columns": 3, "gap": "1 mm"}, "strings": "columns", "changes": [shunted]}
    light = {"suns": 10, "profile": {"type": "gaussian", "sigma": "3 mm"}}
    result = gridsim.simulate(
        small({"pattern.fingers": 2, "receiver": receiver, "light": light}), tolerance=0.05, max_unknowns=6000
    )
    result.save(tmp_path, cell=1)
    loaded, of_cell = gridsim.load_result(tmp_path), 1e6 * result.coverage * result.area / 3
    assert loaded.to_dict() == result.to_dict()
    assert loaded.cell_positions == result.cell_positions
    assert loaded.maps(result.v_mp, cell=1).current == pytest.approx(result.cell_currents[1], rel=0.05)
    with pytest.raises(gridsim.DesignError, match="holds the maps of cell 1 alone"):
        loaded.maps(cell=0)
    one, whole = Figure().subplots(2)
    assert metal_area(loaded.plot("emitter_current", one)) == pytest.approx(of_cell)
    assert "cell 1 at" in one.get_title()
    assert metal_area(result.plot("junction.shunt", whole)) == pytest.approx(3 * of_cell)
