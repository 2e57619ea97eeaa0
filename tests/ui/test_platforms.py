"""Each test imitates one trait of another platform or version."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gridsim.base import processes
from validation.lowest import lowest_versions


def test_windows_gets_no_more_workers_than_its_pools_allow(monkeypatch):
    sizes, real_pool = [], processes.ProcessPoolExecutor

    def pool(workers, *arguments):
        sizes.append(workers)
        return real_pool(1)

    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(processes, "ProcessPoolExecutor", pool)
    assert dict(processes.each_finished(abs, [-1, -2], 128)) == {-1: 1, -2: 2}
    assert sizes == [61]


def test_a_name_outside_the_code_page_is_printed_as_an_escape(design_file, tmp_path):
    command = [sys.executable, "-m", "gridsim", "spice", design_file(), "--unknowns", "100", "--out", tmp_path / "30Ω"]
    run = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout.strip().endswith(rb"30\u03a9")
    assert (tmp_path / "30Ω").exists()


def test_the_lowest_versions_are_those_of_the_dependencies_and_the_users_extras():
    extras = {"dask": ["dask[distributed]>=2024.7"], "dev": ["pytest"]}
    project = {"dependencies": ["pyamg<6,>=5.3", "a>=1; python_version >= '3.12'"], "optional-dependencies": extras}
    assert lowest_versions(project) == ["pyamg==5.3", "a==1; python_version >= '3.12'", "dask==2024.7"]
    with pytest.raises(ValueError, match="numpy declares no lowest version"):
        lowest_versions({**project, "dependencies": ["numpy"]})
