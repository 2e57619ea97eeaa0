"""A finite-volume circuit solver for the metal contacts of solar cells.

The names in `__all__` are the public interface. All submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gridsim._version import __version__
from gridsim.errors import DesignError, GridsimWarning, SolveError

if TYPE_CHECKING:
    from gridsim.design.design import Design, load
    from gridsim.io.iv.curve import Curve
    from gridsim.io.iv.reading import load_curve
    from gridsim.simulation.api import simulate
    from gridsim.simulation.export.pyspice import to_pyspice
    from gridsim.simulation.results.maps import Maps
    from gridsim.simulation.results.result import Result
    from gridsim.simulation.results.sensitivities import Sensitivities
    from gridsim.simulation.results.stored.loading import load_result
    from gridsim.studies.compact.api import CompactModel, compact_model
    from gridsim.studies.energy.api import Energy, energy
    from gridsim.studies.lab.data_sheet import Match, match
    from gridsim.studies.lab.fitting import Fit, fit
    from gridsim.studies.lab.measuring import Measurement, measure
    from gridsim.studies.lab.resistance import series_resistance
    from gridsim.studies.optimise.api import optimize
    from gridsim.studies.optimise.optimum import Optimum
    from gridsim.studies.sweeps.api import load_sweep, sweep
    from gridsim.studies.sweeps.labelled import to_xarray

__all__ = [
    "CompactModel",
    "Curve",
    "Design",
    "DesignError",
    "Energy",
    "Fit",
    "GridsimWarning",
    "Maps",
    "Match",
    "Measurement",
    "Optimum",
    "Result",
    "Sensitivities",
    "SolveError",
    "__version__",
    "compact_model",
    "energy",
    "fit",
    "load",
    "load_curve",
    "load_result",
    "load_sweep",
    "match",
    "measure",
    "optimize",
    "series_resistance",
    "simulate",
    "sweep",
    "to_pyspice",
    "to_xarray",
]

# These modules are imported on first use, so that the command line starts without numpy and scipy.
_MODULES = {
    "design.design": ("Design", "load"),
    "simulation.results.maps": ("Maps",),
    "simulation.results.sensitivities": ("Sensitivities",),
    "simulation.api": ("simulate",),
    "simulation.results.stored.loading": ("load_result",),
    "simulation.export.pyspice": ("to_pyspice",),
    "simulation.results.result": ("Result",),
    "io.iv.curve": ("Curve",),
    "studies.compact.api": ("CompactModel", "compact_model"),
    "studies.sweeps.labelled": ("to_xarray",),
    "studies.energy.api": ("Energy", "energy"),
    "studies.lab.data_sheet": ("Match", "match"),
    "studies.lab.fitting": ("Fit", "fit"),
    "studies.lab.measuring": ("Measurement", "measure"),
    "io.iv.reading": ("load_curve",),
    "studies.lab.resistance": ("series_resistance",),
    "studies.optimise.api": ("optimize",),
    "studies.optimise.optimum": ("Optimum",),
    "studies.sweeps.api": ("load_sweep", "sweep"),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"gridsim.{module}"), name)
        raise AttributeError(f"module 'gridsim' has no attribute {name!r}")
