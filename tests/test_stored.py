"""Files of each released format version still open. Those under stored/ are never changed."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.interpolate import RegularGridInterpolator

import gridsim
from gridsim.ui.cli import main

FIRST = Path(__file__).parent / "stored" / "1"
RUN = FIRST / "run"

# These keys describe the program and its effort, and not the cell.
KEYS_OF_THE_SOLVE = {"gridsim_version", "seconds", "unknowns", "p_mp_error", "curve_error"}

# The meshes of two releases differ. The stored run states errors of 3.6e-5 in the power and 2.6e-4 in the curve, and
# today's run is asked for less, which it may exceed tenfold in the curve.
TOLERANCE = 1e-5
POWER_ERROR = 3.6e-5 + TOLERANCE
CURVE_ERROR = 2.6e-4 + 10 * TOLERANCE


def test_a_design_of_version_1_opens():
    assert gridsim.load(FIRST / "mounted.yaml").mount.layers[1].voids.count == 12


def test_a_sweep_of_version_1_opens_and_gives_its_stored_table():
    stored, fresh = gridsim.load_sweep(FIRST / "swept"), gridsim.sweep(FIRST / "sweep.yaml", workers=1)
    assert set(stored.columns) <= set(fresh.columns)
    assert stored["p_mp"].tolist() == pytest.approx(fresh["p_mp"].tolist(), rel=1e-3)


@pytest.mark.parametrize("mesh", ["auto", "tensor", "triangles"])
def test_a_design_and_a_result_that_chose_a_mesher_open_without_that_key(tmp_path, mesh):
    expected = gridsim.load(FIRST / "narrow.yaml").to_dict()
    design = tmp_path / "narrow.yaml"
    design.write_text(f"{(FIRST / 'narrow.yaml').read_text()}\nmesh: {mesh}\n")
    assert gridsim.load(design).to_dict() == expected

    folder = shutil.copytree(RUN, tmp_path / "run")
    summary = read_result(folder)
    summary["design"]["mesh"] = mesh
    (folder / "result.json").write_text(json.dumps(summary))
    assert gridsim.load_result(folder).design.to_dict() == expected


@pytest.mark.usefixtures("blank_pictures")
def test_a_sweep_over_the_meshers_runs_and_its_folder_opens(tmp_path):
    (tmp_path / "cell.yaml").write_text(f"{(FIRST / 'cell.yaml').read_text()}\nmesh: auto\n")
    (tmp_path / "sweep.yaml").write_text("design: cell.yaml\nsweep: {mesh: [tensor, triangles]}\n")
    gridsim.sweep(tmp_path / "sweep.yaml", out=tmp_path / "swept", workers=1)
    table = gridsim.load_sweep(tmp_path / "swept")
    assert table["mesh"].tolist() == ["tensor", "triangles"]
    assert table["p_mp"][0] == pytest.approx(table["p_mp"][1], rel=1e-6)


# One worker runs all these tests, so that the run below is made once.
pytestmark = pytest.mark.xdist_group("stored")


@pytest.fixture(scope="module")
def fresh_run(tmp_path_factory):
    """Return the folder that today's `gridsim run --out` writes for the stored run's design."""
    folder = tmp_path_factory.mktemp("run")
    command = ["run", str(FIRST / "narrow.yaml"), "--out", str(folder), "--tolerance", str(TOLERANCE)]
    with pytest.MonkeyPatch.context() as patch:
        # The pictures are no part of the format.
        patch.setattr("gridsim.ui.report.run_files.save_pictures", lambda *pictures: None)
        assert CliRunner().invoke(main, command, catch_exceptions=False).exit_code == 0
    return folder


def read_result(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def read_maps(folder):
    with np.load(folder / "maps.npz") as arrays:
        return dict(arrays)


def test_a_runs_files_of_version_1_open_and_agree_with_each_other():
    result, maps = read_result(RUN), read_maps(RUN)
    curve, losses = pd.read_csv(RUN / "curve.csv"), pd.read_csv(RUN / "losses.csv", index_col="cause")
    assert (result["version"], maps["version"]) == (1, 1)
    assert gridsim.Design.from_dict(result["design"]).to_dict() == gridsim.load(FIRST / "narrow.yaml").to_dict()
    assert (curve["current"].iloc[0], curve["voltage"].iloc[-1]) == pytest.approx((result["i_sc"], result["v_oc"]))
    assert losses["power"].to_dict() == pytest.approx(result["losses"])
    assert np.nansum(maps["current_density"] * maps["area"]) == pytest.approx(result["i_mp"], rel=1e-3)


def test_todays_run_writes_the_stored_keys_and_values(fresh_run):
    stored, fresh = read_result(RUN), read_result(fresh_run)
    error = POWER_ERROR
    assert {key: type(fresh.get(key)) for key in stored} == {key: type(value) for key, value in stored.items()}
    assert fresh["design"] == stored["design"]
    losses = {cause: fresh["losses"].get(cause) for cause in stored["losses"]}
    assert losses == pytest.approx(stored["losses"], abs=error * stored["p_mp"])
    heats = [each["resistance_series"] * each["i_mp"] ** 2 for each in (fresh, stored)]
    assert heats[0] == pytest.approx(heats[1], abs=error * stored["p_mp"])
    for key in stored.keys() - KEYS_OF_THE_SOLVE - {"design", "losses", "resistance_series"}:
        assert fresh[key] == pytest.approx(stored[key], rel=error, abs=0), key


def test_todays_run_writes_the_stored_curve(fresh_run):
    stored, fresh = (pd.read_csv(folder / "curve.csv") for folder in (RUN, fresh_run))
    error = CURVE_ERROR
    assert list(fresh.columns) == list(stored.columns)
    scales = stored.abs().max()
    scales["power"] = scales["voltage"] * scales["current"]
    for column, values in stored.items():
        assert fresh[column].tolist() == pytest.approx(values.tolist(), abs=error * scales[column]), column


def test_todays_run_writes_the_stored_table_of_losses(fresh_run):
    stored, fresh = (pd.read_csv(folder / "losses.csv") for folder in (RUN, fresh_run))
    error = POWER_ERROR * read_result(RUN)["p_mp"]
    assert list(fresh.columns) == list(stored.columns)
    powers = fresh.set_index("cause").loc[stored["cause"], "power"]
    assert powers.tolist() == pytest.approx(stored["power"].tolist(), abs=error)


def test_todays_run_writes_the_stored_maps(fresh_run):
    """The mesh is no part of the format, so the maps are compared in ways that do not depend on its lines."""
    stored, fresh = read_maps(RUN), read_maps(fresh_run)
    # Maps lack the correction for the mesh's error that the results have. The stored files show its size.
    error = POWER_ERROR + abs(stored["current"] / read_result(RUN)["i_mp"] - 1)

    def summary(maps, name):
        values = maps[name]
        if name in ("x", "y"):
            return values[[0, -1]]
        if name == "area":
            return np.nansum(values)
        if values.ndim == 0:
            return values
        assert values.shape[-2:] == (maps["y"].size, maps["x"].size), name
        return np.nansum(values * maps["area"], axis=(-2, -1)) / np.nansum(maps["area"] * ~np.isnan(values), (-2, -1))

    for name, values in stored.items():
        assert (fresh[name].ndim, fresh[name].dtype.kind) == (values.ndim, values.dtype.kind), name
        # The error is relative to the power, of which the heat is only a part.
        of_heat = error * read_result(RUN)["p_mp"] / summary(stored, "area") * (name == "dissipation")
        assert summary(fresh, name) == pytest.approx(summary(stored, name), rel=error, abs=of_heat), name
    emitter_voltage = RegularGridInterpolator(
        (fresh["y"], fresh["x"]), fresh["emitter_voltage"], bounds_error=False, fill_value=None
    )
    points = tuple(np.meshgrid(stored["y"], stored["x"], indexing="ij"))
    # Under a finger, the mesh has nodes only along the edges. Elsewhere, it is least accurate at the metal's corners.
    drop, is_open = np.ptp(stored["emitter_voltage"]), np.isnan(stored["metal_voltage"])
    assert np.abs(emitter_voltage(points) - stored["emitter_voltage"])[is_open].max() < 0.01 * drop


def ngspice_curve(netlist):
    """Return the voltages and the currents that ngspice prints for a netlist, without reading a start-up file."""
    printed = subprocess.run(["ngspice", "-b", "-n", netlist], capture_output=True, text=True, check=True).stdout
    return np.array(re.findall(r"(?m)^\d+\t(\S+)\t(\S+)", printed), float).T


@pytest.mark.ngspice
def test_a_netlist_of_version_1_runs_and_gives_the_curve_of_todays_export(cli, tmp_path):
    exported = tmp_path / "cell.cir"
    assert cli("spice", FIRST / "cell.yaml", "--unknowns", 100, "--out", exported).exit_code == 0
    (stored_voltage, stored_current), (voltage, current) = map(ngspice_curve, (FIRST / "cell.cir", exported))
    # The photocurrent is 3.43 A/cm2 on the 4 mm square between the busbars, less 22 fingers of 7 um.
    assert stored_current[0] == pytest.approx(3.43 * 0.4 * (0.4 - 22 * 7e-4), rel=1e-5)
    # The stored network has about 100 unknowns of second order, so it is the less accurate of the two.
    assert voltage == pytest.approx(stored_voltage, abs=1e-4)
    assert (voltage * current).max() == pytest.approx((stored_voltage * stored_current).max(), rel=3e-3)
    assert current == pytest.approx(stored_current, abs=0.01 * stored_current[0])
