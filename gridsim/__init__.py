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
    from gridsim.lab.curve import Curve
    from gridsim.lab.fitting import Fit, fit
    from gridsim.lab.measuring import Measurement, measure
    from gridsim.lab.reading import load_curve
    from gridsim.lab.resistance import series_resistance
    from gridsim.optimise.api import Optimum, optimize
    from gridsim.result import Result
    from gridsim.simulation import simulate
    from gridsim.spice.pyspice import to_pyspice
    from gridsim.study.api import load_sweep, sweep

__all__ = [
    "Curve",
    "Design",
    "DesignError",
    "Fit",
    "GridsimWarning",
    "Maps",
    "Measurement",
    "Optimum",
    "Result",
    "Sensitivities",
    "SolveError",
    "__version__",
    "fit",
    "load",
    "load_curve",
    "load_sweep",
    "measure",
    "optimize",
    "series_resistance",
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
    "Curve": "lab.curve",
    "load_curve": "lab.reading",
    "fit": "lab.fitting",
    "Fit": "lab.fitting",
    "measure": "lab.measuring",
    "Measurement": "lab.measuring",
    "series_resistance": "lab.resistance",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'gridsim' has no attribute {name!r}")
        return getattr(import_module(f"gridsim.{_MODULES[name]}"), name)
