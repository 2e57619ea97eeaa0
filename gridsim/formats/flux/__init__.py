"""Irradiance maps, each format recognised by its content. Internal."""

from pathlib import Path

from gridsim.formats.flux import arrays, plain, soltrace, tracepro, zemax
from gridsim.formats.flux.flux_map import FluxMap, MapOptions
from gridsim.formats.table import MAX_TEXT_BYTES
from gridsim.formats.text import decode_text, read_bytes

_TEXT_FORMATS = (zemax, tracepro, soltrace)
_HEADER_CHARACTERS = 6000


def read_flux_map(path: Path, options: MapOptions) -> FluxMap:
    content = read_bytes(path, MAX_TEXT_BYTES)
    if arrays.recognises(content):
        return arrays.read(content, str(path), options)
    text = decode_text(content, str(path))
    header = text[:_HEADER_CHARACTERS]
    reader = next((format for format in _TEXT_FORMATS if format.recognises(header)), plain)
    flux_map: FluxMap = reader.read(text.split("\n"), str(path), options)
    return flux_map
