"""The only module through which the lower packages reach the user interface.

A public object can save itself, plot itself and show itself in Jupyter. Its method imports this module when it is
called, because matplotlib is slow to import. No other module of `ui` may be imported from below.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridsim.ui.report.energy_files import energy_html, write_energy
    from gridsim.ui.report.lab_files import fit_html, measurement_html, write_fit, write_measurement
    from gridsim.ui.report.optimum_files import optimum_html, write_optimum
    from gridsim.ui.report.results import design_html, result_html
    from gridsim.ui.report.run_files import write_result
    from gridsim.ui.report.sweep_files import write_sweep_pictures
    from gridsim.ui.view.result_plots import plot_result
else:
    _MODULES = {
        "report.energy_files": ("energy_html", "write_energy"),
        "report.lab_files": ("fit_html", "measurement_html", "write_fit", "write_measurement"),
        "report.optimum_files": ("optimum_html", "write_optimum"),
        "report.results": ("design_html", "result_html"),
        "report.run_files": ("write_result",),
        "report.sweep_files": ("write_sweep_pictures",),
        "view.result_plots": ("plot_result",),
    }

    def __getattr__(name: str) -> Any:
        """Import only the module that is needed, so that saving a result does not wait for pandas."""
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"gridsim.ui.{module}"), name)
        raise AttributeError(name)


__all__ = [
    "design_html",
    "energy_html",
    "fit_html",
    "measurement_html",
    "optimum_html",
    "plot_result",
    "result_html",
    "write_energy",
    "write_fit",
    "write_measurement",
    "write_optimum",
    "write_result",
    "write_sweep_pictures",
]
