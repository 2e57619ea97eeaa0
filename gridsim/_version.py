from typing import Any

__version__ = "0.1.0"
RESULT_VERSION = 1


def versions() -> dict[str, Any]:
    """What every stored or printed result starts with."""
    return {"version": RESULT_VERSION, "gridsim_version": __version__}
