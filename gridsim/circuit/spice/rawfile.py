"""Reading the raw file in which ngspice stores a sweep's results."""

import re

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.errors import SolveError

_START_OF_DATA = re.compile(rb"^(Binary|Values):\r?\n", re.MULTILINE)


def read_raw(content: bytes) -> dict[str, Floats]:
    """Return each vector of a binary or an ASCII raw file, by its lower-case name."""
    cut_short = SolveError("ngspice's results are empty or cut short")
    if (start := _START_OF_DATA.search(content)) is None:
        raise cut_short
    names = re.findall(r"(?m)^\t\d+\t(\S+)", content[: start.start()].decode("ascii", errors="replace"))
    data = content[start.end() :]
    try:
        if start[1] == b"Binary":
            table = np.frombuffer(data, dtype=np.float64).reshape(-1, len(names))
        elif data.endswith(b"\n"):
            # Each point starts with its index.
            table = np.array(data.split(), dtype=np.float64).reshape(-1, len(names) + 1)[:, 1:]
        else:
            raise cut_short
    except ValueError:
        raise cut_short from None
    if not table.size:
        raise cut_short
    return {name.lower(): column for name, column in zip(names, table.T, strict=True)}
