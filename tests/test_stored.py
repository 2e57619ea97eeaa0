"""Files of each released format version still open. Those under stored/ are never changed."""

from pathlib import Path

import pytest

import gridsim

FIRST = Path(__file__).parent / "stored" / "1"


def test_a_design_of_version_1_opens():
    assert gridsim.load(FIRST / "mounted.yaml").mount.layers[1].voids.count == 12


def test_a_sweep_of_version_1_opens_and_gives_its_stored_table():
    stored, fresh = gridsim.load_sweep(FIRST / "swept"), gridsim.sweep(FIRST / "sweep.yaml", workers=1)
    assert set(stored.columns) <= set(fresh.columns)
    assert stored["p_mp"].tolist() == pytest.approx(fresh["p_mp"].tolist(), rel=1e-3)
