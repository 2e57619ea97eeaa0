"""Running the ngspice program, and reading its raw file."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import SolveError, excerpt

_INSTALL = (
    "the ngspice program is not on the PATH; install it with `sudo apt install ngspice` (Debian, Ubuntu), "
    "`brew install ngspice` (macOS) or from ngspice.sourceforge.io (Windows)"
)
# ngspice often exits with status 0 after one of these.
_FAILURE = re.compile(r"(?im)^.*(\berror\b|\bfatal\b|aborted|too many iterations|timestep too small).*$")
_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class SpiceRun:
    vectors: dict[str, Floats]
    """By lower-case name, such as `v(front)`."""
    seconds: float


def find_ngspice() -> str:
    # On Windows, the program called ngspice opens a window.
    program = shutil.which("ngspice_con") or shutil.which("ngspice")
    if program is None:
        raise SolveError(_INSTALL)
    return str(Path(program).absolute())


def ngspice_version() -> str:
    try:
        run = subprocess.run([find_ngspice(), "-v"], capture_output=True, timeout=10, stdin=subprocess.DEVNULL)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    match = re.search(rb"ngspice-([\w.+]+)", run.stdout)
    return match[1].decode() if match else "unknown"


def run_ngspice(netlist: Iterable[str], timeout: float, on_wait: Callable[[], None] = lambda: None) -> SpiceRun:
    """Raises `SolveError` unless ngspice ran to its end without an error."""
    # -n: a user's start-up file could change the options, or the raw file's format.
    command = [find_ngspice(), "-b", "-n", "-r", "cell.raw", "cell.cir"]
    with tempfile.TemporaryDirectory(prefix="gridsim-") as name:
        folder = Path(name)
        with (folder / "cell.cir").open("w", encoding="ascii") as stream:
            stream.writelines(line + "\n" for line in netlist)
        started = time.perf_counter()
        status = _run(command, folder, timeout, on_wait)
        seconds = time.perf_counter() - started
        log = (folder / "cell.log").read_text(errors="replace")
        if failure := _FAILURE.search(log):
            raise SolveError(f"ngspice reported: {excerpt(failure[0].strip(), 200)}")
        if status != 0:
            raise SolveError(f"ngspice ended with status {status}")
        if not (folder / "cell.raw").exists():
            raise SolveError("ngspice wrote no results")
        return SpiceRun(read_raw((folder / "cell.raw").read_bytes()), seconds)


def _run(command: list[str], folder: Path, timeout: float, on_wait: Callable[[], None]) -> int:
    environment = {**os.environ, "SPICE_ASCIIRAWFILE": "0"}
    deadline = time.monotonic() + timeout
    with (folder / "cell.log").open("wb") as log:
        try:
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        except OSError as error:
            raise SolveError(f"ngspice could not be started: {error.strerror}") from None
        try:
            while (remaining := deadline - time.monotonic()) > 0:
                try:
                    return process.wait(min(remaining, _POLL_SECONDS))
                except subprocess.TimeoutExpired:
                    on_wait()
        finally:
            process.kill()
            process.wait()
    raise SolveError(f"ngspice did not finish within {timeout:g} s; use fewer --unknowns or a longer --timeout")


def read_raw(content: bytes) -> dict[str, Floats]:
    header, marker, data = content.partition(b"Binary:\n")
    names = re.findall(r"(?m)^\t\d+\t(\S+)", header.decode("ascii", errors="replace"))
    if not (marker and names and data) or len(data) % (8 * len(names)):
        raise SolveError("ngspice's results are empty or cut short")
    table = np.frombuffer(data, dtype=np.float64).reshape(-1, len(names))
    return {name.lower(): column for name, column in zip(names, table.T, strict=True)}
