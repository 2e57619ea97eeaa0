"""The profiles that a design reads from files: one map, or a cube with a map for each waveband."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

from gridsim.base.arrays import Floats
from gridsim.cell.fields.raster import Raster
from gridsim.design.files import matching
from gridsim.design.light import MAX_BANDS, CubeProfile
from gridsim.design.maps import MapKeys
from gridsim.errors import DesignError, excerpt
from gridsim.io.flux import read_flux_map
from gridsim.io.flux.flux_map import FluxMap, MapOptions

_MOST_CUBE_PIXELS = 100_000_000


def map_options(keys: MapKeys, one_sun: float = 1.0) -> MapOptions:
    return MapOptions(
        one_sun, keys.size, keys.unit, keys.length_unit, keys.column, keys.decimal, sheet=keys.sheet, bins=keys.bins
    )


def read_map(path: Path, keys: MapKeys, one_sun: float) -> FluxMap:
    return read_flux_map(path, map_options(keys, one_sun))


def read_cube(keys: CubeProfile, folder: Path, one_sun: float) -> tuple[Floats, list[FluxMap]]:
    """Return the wavelengths [m] in ascending order, and their maps."""
    paths = [path for name in keys.files for path in _matching(name, folder)]
    if len(paths) > MAX_BANDS:
        raise DesignError(f"the names match {len(paths):,} files, over the limit of {MAX_BANDS}", ("files",))
    if keys.wavelengths is not None and len(keys.wavelengths) != len(paths):
        raise DesignError(f"the list has {len(keys.wavelengths)} values for {len(paths)} files", ("wavelengths",))
    wavelengths = np.array(keys.wavelengths or [_wavelength_in(path) for path in paths])
    order = np.argsort(wavelengths)
    for first, second in pairwise(order):
        if wavelengths[second] - wavelengths[first] < 1e-15:
            raise DesignError(f"{paths[first].name} and {paths[second].name} have the same wavelength", ("files",))
    maps: list[FluxMap] = []
    for index in order:
        maps.append(flux_map := read_map(paths[index], keys, one_sun))
        if flux_map.values.size * len(paths) > _MOST_CUBE_PIXELS:
            raise DesignError(f"the maps have more than the limit of {_MOST_CUBE_PIXELS:,} pixels in all", ("files",))
        if not _same_grid(flux_map, maps[0]):
            advice = "; give `size` and `bins`, so that all maps have the same pixels" * flux_map.is_binned
            raise DesignError(
                f"this map is {flux_map.describe()}, which does not match {maps[0].file}: {maps[0].describe()}{advice}",
                file=flux_map.file,
            )
    return wavelengths[order], maps


def place(flux_map: FluxMap, values: Floats, keys: MapKeys) -> Raster:
    """Return `values` on the map's pixels, after the map has been flipped, rotated and moved, in that order."""
    raster = Raster(flux_map.x, flux_map.y, values)
    for axis, name in enumerate("xy"):
        if keys.flip in (name, "both"):
            raster = raster.flipped(axis)
    return raster.turned(keys.rotation).moved(*keys.offset)


def describe_placement(keys: MapKeys) -> str:
    steps = (
        f"flipped in {'x and y' if keys.flip == 'both' else keys.flip}" if keys.flip else "",
        f"turned by {np.degrees(keys.rotation):g} degrees" if keys.rotation else "",
        f"moved by ({1e3 * keys.offset[0]:g}, {1e3 * keys.offset[1]:g}) mm" if any(keys.offset) else "",
    )
    return "; then " + ", ".join(filter(None, steps)) if any(steps) else ""


def uncovered(flux_map: FluxMap, keys: MapKeys, cell: shapely.Polygon, consequence: str) -> list[str]:
    """Return a warning if the map does not cover the whole cell."""
    extent = shapely.box(flux_map.x[0], flux_map.y[0], flux_map.x[-1], flux_map.y[-1])
    signs = [-1 if keys.flip in (name, "both") else 1 for name in "xy"]
    extent = affinity.scale(extent, signs[0], signs[1], origin=(0, 0))
    extent = affinity.translate(affinity.rotate(extent, keys.rotation, (0, 0), use_radians=True), *keys.offset)
    beyond = cell.difference(extent).area / cell.area
    # Sizes in a file's header are rounded.
    if beyond < 2e-4:
        return []
    left, bottom, right, top = (f"{1e3 * side:z.4g}" for side in extent.bounds)
    return [
        f"{flux_map.file} does not cover the cell: it spans x = {left} to {right} mm and y = {bottom} to {top} mm, "
        f"and the {100 * beyond:.3g} % of the cell beyond it {consequence}; use `offset` to move the map"
    ]


def _matching(name: str, folder: Path) -> list[Path]:
    if not (matches := matching(name, folder)):
        raise DesignError(f"no file matches {excerpt(name)} in {folder}", ("files",))
    return matches


def _wavelength_in(path: Path) -> float:
    """Return the wavelength [m] in a file's name. If the name gives a band, return its middle."""
    number = r"\d+(?:[.,p]\d+)?"
    found = re.findall(rf"(?i)(?:({number})(?:-|to))?({number})[ _-]?(nm|[uµμ]m)(?![a-z])", path.name)
    if len(found) == 1:
        *numbers, unit = found[0]
        start, stop = (float(re.sub("[,pP]", ".", text or "0")) for text in numbers)
        metres = ((start + stop) / 2 if stop / 3 < start < stop else stop) / (1e9 if unit.lower() == "nm" else 1e6)
        if 1e-7 <= metres <= 1e-4:
            return metres
    reason = f"the name {excerpt(path.name)} does not hold one wavelength, as spot_0450nm.txt does"
    raise DesignError(f"{reason}; give `wavelengths`", ("files",))


def _same_grid(first: FluxMap, second: FluxMap) -> bool:
    if first.values.shape != second.values.shape or (first.unit is None) != (second.unit is None):
        return False
    return all(np.abs(a - b).max() <= 1e-4 * np.ptp(a) for a, b in ((first.x, second.x), (first.y, second.y)))
