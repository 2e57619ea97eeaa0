"""Helping PySpice to load ngspice's shared library. Importing this module needs PySpice."""

import ctypes
import ctypes.util
import os
from typing import Any

from PySpice.Spice.Netlist import Circuit
from PySpice.Spice.NgSpice.Shared import NgSpiceShared

from gridsim.errors import SolveError

_INSTALL = (
    "install it with `sudo apt install libngspice0` (Debian, Ubuntu), `brew install libngspice` (macOS) or "
    "`pyspice-post-installation --install-ngspice-dll` (Windows), or give its path in NGSPICE_LIBRARY_PATH"
)


class CellCircuit(Circuit):  # type: ignore[misc]
    """A PySpice circuit that says what to install when it cannot be simulated. Building it needs no library."""

    def simulator(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().simulator(*args, **kwargs)
        except OSError as error:
            library = NgSpiceShared.LIBRARY_PATH.format("")
            raise SolveError(f"PySpice cannot load ngspice's library {library}; {_INSTALL}") from error


def locate_library() -> None:
    """Point PySpice to the installed library, unless the user has named one or PySpice's own guess loads.

    On Linux it guesses libngspice.so, a name that only the development package provides.
    """
    if os.environ.get("NGSPICE_LIBRARY_PATH") or _loads(NgSpiceShared.LIBRARY_PATH.format("")):
        return
    NgSpiceShared.LIBRARY_PATH = ctypes.util.find_library("ngspice") or NgSpiceShared.LIBRARY_PATH


def _loads(library: str) -> bool:
    try:
        return bool(library and ctypes.CDLL(library))
    except OSError:
        return False
