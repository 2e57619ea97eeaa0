"""Each test imitates one trait of another platform or version."""

import errno
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import gridsim
from gridsim.base import processes
from gridsim.io.output import require_writable_folder, staged
from validation.lowest import PYPROJECT, lowest_versions


def test_windows_gets_no_more_workers_than_its_pools_allow(monkeypatch):
    sizes, real_pool = [], processes.ProcessPoolExecutor

    def pool(workers, *arguments):
        sizes.append(workers)
        return real_pool(1, None, *arguments[1:])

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


def test_a_folder_that_windows_calls_writable_but_is_not_is_tried_once(tmp_path, monkeypatch):
    attempts = []

    def denied(path, *arguments, **options):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**{**vars(os), "name": "nt", "mkdir": denied, "open": denied}))
    monkeypatch.setattr(tempfile, "TMP_MAX", 100)
    monkeypatch.setattr(os, "mkdir", denied)
    with pytest.raises(gridsim.DesignError, match="cannot be written: Access is denied"):
        require_writable_folder(tmp_path / "out")
    assert len(attempts) == 1


def test_files_are_written_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file inherits the permissions of the folder that it is made in, and keeps them when it is moved."""
    (tmp_path / "usual").mkdir()
    with staged(tmp_path / "out") as scratch:
        assert scratch.stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize(
    ("platform", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.14", True),
        ("win32", "AMD64", "3.11", True),
        ("darwin", "arm64", "3.12", True),
        ("linux", "aarch64", "3.12", False),
        ("linux", "x86_64", "3.15", False),
    ],
)
def test_pyamg_is_required_only_where_it_has_a_wheel(platform, machine, python, has_wheel):
    environment = {"sys_platform": platform, "platform_machine": machine, "python_version": python}
    listed = map(Requirement, tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]["dependencies"])
    required = {each.name for each in listed if not each.marker or each.marker.evaluate(environment)}
    assert required & {"pyamg", "gdstk"} == ({"pyamg"} if has_wheel else set())


WITHOUT_LIBRARIES = """
import sys
sys.modules["pyamg"] = sys.modules["gdstk"] = None
from gridsim.ui.cli import main
main(["export", sys.argv[1], "--out", "Maske für Zelle.gds"], standalone_mode=False)
main(["run", sys.argv[1], "--tolerance", "1e-5", "--json"])
"""


def test_a_plain_run_imports_no_library_that_it_does_not_use(design_file):
    script = "import sys, gridsim.ui.cli as cli; cli.main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    environment = {**os.environ, "PYTHONPATH": str(PYPROJECT.parent)}
    printed = subprocess.check_output([sys.executable, "-c", script, "run", design_file()], env=environment, text=True)
    imported = set(printed.splitlines()[-1].split())
    assert "scipy.sparse.linalg" in imported
    of_scipy = {f"scipy.{name}" for name in ("io", "interpolate", "ndimage", "optimize", "spatial", "special")}
    assert not imported & {*of_scipy, "dask", "jinja2", "matplotlib", "pandas", "pint", "pvlib", "pyamg"}


def test_a_run_and_a_mask_need_neither_pyamg_nor_gdstk(design_file, tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(PYPROJECT.parent)}
    command = [sys.executable, "-c", WITHOUT_LIBRARIES, design_file()]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
    without = json.loads(printed[printed.index(b"{") :])
    usual = gridsim.simulate(gridsim.load(design_file()), tolerance=1e-5)
    assert without["unknowns"] > 3000  # or no multigrid would be used anyway
    assert without["p_mp"] == pytest.approx(usual.p_mp, rel=1e-6)
