"""A list of rays, binned into an irradiance map."""

from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.io.flux.flux_map import FluxMap, MapOptions, make_map, metres_per_unit
from gridsim.io.table import Table

# With this many rays, the irradiance of a pixel has a statistical error of 10 %.
_RAYS_PER_PIXEL = 100
_MOST_DEFAULT_BINS = 1024


def direction_columns(table: Table) -> list[int]:
    """Return the three adjacent columns after x and y that are unit vectors in nearly every row, or none."""
    numeric = table.numeric_columns()
    sample = np.clip(table.values[:1000], -2, 2)
    for first in range(2, min(len(numeric) - 2, 8)):
        columns = numeric[first : first + 3]
        is_unit_vector = np.abs((sample[:, columns] ** 2).sum(axis=1) - 1) < 0.01
        # A z of zero and the first two cosines of level rays would pass too, but the next three are then the true ones.
        is_last = first + 3 >= len(numeric) or first > 2 or np.ptp(sample[:, columns[0]]) > 0
        if is_unit_vector.mean() > 0.8 and is_last and np.unique(table.values[:1000, numeric[:3]]).size > 4:
            return columns
    return []


def bin_rays(
    table: Table,
    positions: tuple[Floats, Floats],
    length_units: tuple[str | None, str | None],
    powers: Floats,
    watts: float | None,
    orientation: str,
    options: MapOptions,
) -> FluxMap:
    """Return the irradiance of rays that land at these x and y: their power in each pixel, over its area.

    `watts` is the power that 1 stands for in `powers`, or None if they are relative. The map covers all the rays,
    or else the window of `options.size` around the origin.
    """
    if not options.is_light:
        raise table.error("is a list of rays or of scattered points, and this map needs a value at each node of a grid")
    if not (options.length_unit or all(length_units)):
        raise table.error("is a list of rays, and does not say the unit of its x and y; give `length_unit`")
    unscaled = replace(options, size=None, unit=None)
    x, y = (
        own * metres_per_unit(unit, unscaled, table.file) for own, unit in zip(positions, length_units, strict=True)
    )
    if not options.size and not (np.ptp(x) > 0 and np.ptp(y) > 0):
        raise table.error("its rays land on one line or point, which has no area; give the detector's `size`")
    ranges = [(-side / 2, side / 2) for side in options.size] if options.size else [(o.min(), o.max()) for o in (x, y)]
    bins = options.bins or [_default_bins(own, high - low) for own, (low, high) in zip((x, y), ranges, strict=True)]
    binned, x_edges, y_edges = np.histogram2d(x, y, bins, ranges, weights=powers)
    flux_map = make_map(
        binned * (watts or 1) / np.outer(np.diff(x_edges), np.diff(y_edges)),
        (x_edges, y_edges),
        kind=f"a list of {x.size:,} rays, binned into a map",
        orientation=orientation,
        unit="W/m2" if watts else None,
        file=table.file,
        options=unscaled,
    )
    warnings = list(table.warnings)
    if options.bins is None:
        pitch = " x ".join(f"{1e3 * (edges[1] - edges[0]):.3g}" for edges in (x_edges, y_edges))
        warnings.append(
            f"its {x.size:,} rays are binned into {bins[0]} x {bins[1]} pixels of {pitch} mm. Finer pixels are "
            "noisier, and coarser ones blur the light; `bins` sets their number"
        )
    if (lost := powers.sum() - binned.sum()) > 1e-9 * powers.sum():
        warnings.append(f"{100 * lost / powers.sum():.3g} % of the rays' power lands outside `size`, and is left out")
    return replace(flux_map, is_binned=True).with_warnings(*warnings)


def _default_bins(positions: Floats, span: float) -> int:
    """The pixels follow the interquartile range, so that a few stray rays do not blur the spot."""
    spot = 2 * float(np.ptp(np.percentile(positions, [25, 75]))) or span
    return int(np.clip(round(span / spot * np.sqrt(positions.size / _RAYS_PER_PIXEL)), 1, _MOST_DEFAULT_BINS))
