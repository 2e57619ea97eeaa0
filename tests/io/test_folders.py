"""Only one command at a time writes to a folder."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridsim
from gridsim.io import output
from gridsim.io.output import reserved, staged, staged_file
from gridsim.ui import presentation

HOLDER = """
import pathlib, sys
from gridsim.io.output import reserved
with reserved(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def test_every_command_is_refused_until_the_folders_holder_is_killed(cli, design_file, tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_SECONDS_FOR_A_MOVE", 0)
    design, sweep, folder = design_file(), tmp_path / "sweep.yaml", tmp_path / "out"
    sweep.write_text("design: cell.yaml\nsweep: {light.suns: [1]}\n")
    commands = [("sweep", sweep), ("run", design), ("optimize", design), ("compare", design, design)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, folder], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"held"
        for command in commands:
            outcome = cli(*command, "--out", folder)
            assert (outcome.exit_code, "is in use" in outcome.stderr) == (2, True)
        with pytest.raises(gridsim.DesignError, match="is in use"), staged(folder) as scratch:
            (scratch / "fit.json").touch()
        assert names_in(folder) == {".gridsim.lock"}
        with staged_file(folder / "cell.cir") as file:
            file.touch()
        holder.kill()
    with reserved(folder):
        pass
    assert names_in(folder) == {"cell.cir"}


def test_a_worker_that_outlives_its_killed_parent_does_not_keep_the_folder(tmp_path):
    script = HOLDER.replace('print("held"', "import os; os.fork() or print(os.getpid()")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as holder:
        worker = int(holder.stdout.readline())
        holder.kill()
        holder.wait()
        with reserved(tmp_path):
            os.kill(worker, signal.SIGKILL)


def test_a_sweep_keeps_its_folder_until_its_pictures_are_written(small, tmp_path, monkeypatch):
    def second_sweep(*arguments):
        monkeypatch.undo()
        with pytest.raises(gridsim.DesignError, match="in use by another sweep"):
            gridsim.sweep(small(), {"light.suns": [7]}, out=tmp_path, workers=1)
        (tmp_path / "heatmap.png").touch()

    monkeypatch.setattr(presentation, "write_sweep_pictures", second_sweep)
    assert gridsim.sweep(small(), {"light.suns": [1, 2]}, out=tmp_path, workers=1)["light.suns"].tolist() == [1, 2]
    assert "heatmap.png" in names_in(tmp_path)
    # A later sweep that finds all its points stored must not show this one's pictures either.
    gridsim.sweep(small(), {"light.suns": [1]}, out=tmp_path, workers=1)
    assert "heatmap.png" not in names_in(tmp_path)


def test_another_thread_is_refused_under_another_name_of_the_folder(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "out")
    with reserved(tmp_path / "out"), ThreadPoolExecutor(1) as pool:
        assert "is in use" in str(pool.submit(reserved(tmp_path / "link").__enter__).exception())


def test_a_reserved_folder_that_stays_empty_is_removed_only_if_it_is_new(tmp_path):
    (tmp_path / "old").mkdir()
    with reserved(tmp_path / "old"), reserved(tmp_path / "new" / "deeper"):
        assert names_in(tmp_path) == {"old", "new"}
    assert names_in(tmp_path) == {"old"}


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EINVAL])
def test_a_file_system_without_locks_can_still_be_written(tmp_path, monkeypatch, code):
    def no_locks(*arguments):
        raise OSError(code, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with staged(tmp_path) as scratch:
        (scratch / "result.json").touch()
    assert names_in(tmp_path) == {"result.json"}
