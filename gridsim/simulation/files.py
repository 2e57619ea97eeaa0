"""Netlists and result folders."""

from gridsim.simulation.export.netlist import AnyExport, export_design
from gridsim.simulation.results.stored.files import read_summary
from gridsim.simulation.results.stored.writing import DATA_FILES, write_data

__all__ = ["DATA_FILES", "AnyExport", "export_design", "read_summary", "write_data"]
