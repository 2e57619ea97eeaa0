"""The only module through which the lower packages reach the user interface.

A public object can save itself and show itself in Jupyter. Its method imports this module when it is called, because
matplotlib is slow to import. No other module of `ui` may be imported from below.
"""

from gridsim.ui.report.lab_files import fit_html, measurement_html, write_fit, write_measurement
from gridsim.ui.report.optimum_files import optimum_html, write_optimum
from gridsim.ui.report.results import design_html, result_html
from gridsim.ui.report.run_files import write_result
from gridsim.ui.report.sweep_files import write_sweep_pictures

__all__ = [
    "design_html",
    "fit_html",
    "measurement_html",
    "optimum_html",
    "result_html",
    "write_fit",
    "write_measurement",
    "write_optimum",
    "write_result",
    "write_sweep_pictures",
]
