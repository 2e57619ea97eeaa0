"""Netlists and result folders."""

from gridsim.simulation.export.against import Against, Harness, run_against
from gridsim.simulation.export.netlist import AnyExport, export_design
from gridsim.simulation.results.stored.files import read_summary
from gridsim.simulation.results.stored.writing import DATA_FILES, write_data

__all__ = [
    "DATA_FILES",
    "Against",
    "AnyExport",
    "Harness",
    "export_design",
    "read_summary",
    "run_against",
    "write_data",
]
