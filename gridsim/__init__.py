"""A finite-volume circuit solver for the metal contacts of solar cells.

The names in `__all__` are the public interface. All submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gridsim._version import __version__
from gridsim.errors import DesignError, GridsimWarning, SolveError

if TYPE_CHECKING:
    from gridsim.analysis.maps import Maps
    from gridsim.analysis.sensitivities import Sensitivities
    from gridsim.design.design import Design, load
    from gridsim.optimise.api import Optimum, optimize
    from gridsim.result import Result
    from gridsim.simulation import simulate
    from gridsim.spice.pyspice import to_pyspice
    from gridsim.study.api import load_sweep, sweep

__all__ = [
    "Design",
    "DesignError",
    "GridsimWarning",
    "Maps",
    "Optimum",
    "Result",
    "Sensitivities",
    "SolveError",
    "__version__",
    "load",
    "load_sweep",
    "optimize",
    "simulate",
    "sweep",
    "to_pyspice",
]

# Imported on first use, so that the command line starts without numpy and scipy.
_MODULES = {
    "Design": "design.design",
    "load": "design.design",
    "Maps": "analysis.maps",
    "Result": "result",
    "Sensitivities": "analysis.sensitivities",
    "simulate": "simulation",
    "sweep": "study.api",
    "load_sweep": "study.api",
    "optimize": "optimise.api",
    "Optimum": "optimise.api",
    "to_pyspice": "spice.pyspice",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'gridsim' has no attribute {name!r}")
        return getattr(import_module(f"gridsim.{_MODULES[name]}"), name)
