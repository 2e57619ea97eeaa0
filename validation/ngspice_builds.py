"""The ngspice programs on this machine."""

import shutil
from pathlib import Path

from gridsim.circuit.spice.ngspice import identify_ngspice

UNPACKED = Path(__file__).parent.parent / ".ngspice" / "usr" / "bin"


def ngspice_builds():
    """Return the ngspice on the PATH and the one that `.ci/unpack-ngspice` has unpacked, as far as they exist."""
    programs = shutil.which("ngspice"), shutil.which("ngspice", path=UNPACKED)
    return [identify_ngspice(program) for program in dict.fromkeys(programs) if program]
