"""Irradiance maps, each format recognised by its content. Internal."""

from dataclasses import replace
from pathlib import Path

from gridsim.errors import DesignError
from gridsim.io.flux import arrays, lighttools, plain, soltrace, tecplot, tracepro, zemax
from gridsim.io.flux.flux_map import FluxMap, MapOptions
from gridsim.io.spreadsheet import is_workbook
from gridsim.io.table import MAX_TEXT_BYTES
from gridsim.io.table_file import open_table_file, refuse_sheet
from gridsim.io.text import read_bytes

_TEXT_FORMATS = (zemax, tracepro, soltrace, lighttools, tecplot)
_HEADER_LINES, _HEADER_CHARACTERS = 200, 6000


def read_flux_map(path: Path, options: MapOptions) -> FluxMap:
    content = read_bytes(path, MAX_TEXT_BYTES)
    flux_map: FluxMap
    if arrays.recognises(content) and not is_workbook(content):
        refuse_sheet(options.sheet, str(path))
        flux_map = arrays.read(content, str(path), options)
    else:
        file = open_table_file(content, str(path), options.sheet, options.decimal)
        header = "\n".join(line[:_HEADER_CHARACTERS].rstrip() for line in file.lines[:_HEADER_LINES])
        reader = next((format for format in _TEXT_FORMATS if format.recognises(header[:_HEADER_CHARACTERS])), plain)
        flux_map = reader.read(file.lines, file.name, replace(options, decimal=file.decimal))
    if options.bins and not flux_map.is_binned:
        raise DesignError(f"is {flux_map.kind}, not a list of rays; leave out `bins`", file=flux_map.file)
    return flux_map
