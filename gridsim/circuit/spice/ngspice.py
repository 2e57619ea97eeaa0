"""Running the ngspice program."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from gridsim.base.arrays import Floats
from gridsim.circuit.spice.rawfile import read_raw
from gridsim.errors import SolveError, excerpt

_INSTALL = (
    "the ngspice program is not on the PATH; install it with `sudo apt install ngspice` (Debian, Ubuntu), "
    "`brew install ngspice` (macOS) or from ngspice.sourceforge.io (Windows)"
)
# ngspice often exits with status 0 after one of these.
_FAILURE = re.compile(r"(?im)^.*(\berror\b|\bfatal\b|aborted|too many iterations|timestep too small).*$")
_POLL_SECONDS = 0.5
_BANNER_SECONDS = 10

KLU, SPARSE = "KLU", "Sparse"


@dataclass(frozen=True)
class Build:
    """One ngspice program."""

    program: str
    version: str
    has_klu: bool


@dataclass(frozen=True)
class SpiceRun:
    vectors: dict[str, Floats]
    """By lower-case name, such as `v(front)`."""
    seconds: float
    version: str
    solver: str
    """`KLU` if ngspice said that it used that linear solver, and otherwise `SPARSE`, which is its default."""


def find_ngspice() -> str:
    # On Windows, the program called ngspice opens a window.
    program = shutil.which("ngspice_con") or shutil.which("ngspice")
    if program is None:
        raise SolveError(_INSTALL)
    return str(Path(program).absolute())


def identify_ngspice(program: str | None = None, timeout: float = _BANNER_SECONDS) -> Build:
    """Ask `program`, or else the ngspice on the PATH, for its version and its solvers."""
    program = program or find_ngspice()
    try:
        with tempfile.TemporaryDirectory(prefix="gridsim-") as folder:
            banner = subprocess.run(
                [program, "-v"], cwd=folder, capture_output=True, timeout=timeout, stdin=subprocess.DEVNULL
            ).stdout
    except (OSError, subprocess.TimeoutExpired):
        banner = b""
    version = re.search(rb"ngspice-([\w.+]+)", banner)
    return Build(program, version[1].decode() if version else "unknown", b"KLU" in banner)


def run_ngspice(
    netlist: Iterable[str],
    timeout: float,
    on_wait: Callable[[], None] = lambda: None,
    build: Build | None = None,
    suits_klu: bool = True,
) -> SpiceRun:
    """Run a netlist on `build`, or else on the ngspice on the PATH, with the KLU solver if it has that and it suits.

    Raises `SolveError` unless ngspice ran to its end without an error.
    """
    build = build or identify_ngspice(timeout=min(timeout, _BANNER_SECONDS))
    # ngspice echoes the title, which holds the design's name, among its own messages. So it is given another.
    lines = chain(["* gridsim"], [".options klu"] if build.has_klu and suits_klu else [], islice(netlist, 1, None))
    # Start-up files could change the options: -n skips the user's, and an empty spinit stands in for the system's.
    command = [build.program, "-b", "-n", "-r", "cell.raw", "cell.cir"]
    with tempfile.TemporaryDirectory(prefix="gridsim-") as name:
        folder = Path(name)
        (folder / "spinit").write_text("* Nothing is set.\n", encoding="ascii")
        with (folder / "cell.cir").open("w", encoding="ascii") as stream:
            stream.writelines(line + "\n" for line in lines)
        started = time.perf_counter()
        status = _run(command, folder, timeout, on_wait)
        seconds = time.perf_counter() - started
        log = (folder / "cell.log").read_text(encoding="utf-8", errors="replace")
        if failure := _FAILURE.search(log):
            raise SolveError(f"ngspice reported: {excerpt(_with_cause(log, failure), 300)}")
        if status != 0:
            raise SolveError(f"ngspice ended with status {status}")
        if not (folder / "cell.raw").exists():
            raise SolveError("ngspice wrote no results")
        solver = KLU if re.search(r"(?m)^Using KLU\b", log) else SPARSE
        return SpiceRun(read_raw((folder / "cell.raw").read_bytes()), seconds, build.version, solver)


def _with_cause(log: str, failure: re.Match[str]) -> str:
    """ngspice names an unknown parameter before its error, and quotes a bad line with the cause after it."""
    undefined = re.findall(r"(?m)^Undefined parameter.*", log)[:1]
    quoted = log[failure.end() :].strip().splitlines()[:2] if failure[0].strip().endswith(":") else []
    # Its line numbers are those of the deck that it was given, which no user has.
    heading = re.sub(r" on line \d+ or its substitute", " on line", failure[0])
    return " ".join(" ".join([*(f"{each};" for each in undefined), heading, "; ".join(quoted)]).split())


def _run(command: list[str], folder: Path, timeout: float, on_wait: Callable[[], None]) -> int:
    environment = {**os.environ, "SPICE_ASCIIRAWFILE": "0", "SPICE_SCRIPTS": "."}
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
