"""The Joule heat with which a non-uniform current density spreads within each element of a sheet.

This heat is the square of the density's H^-1 norm. It is summed over the scales of a Haar decomposition: the samples
are merged in pairs along x and y, and each merger carries the difference of their currents over the distance between
them. The sum is exact for a density that is +j on one half of an element and -j on the other. For a point source it is
about four times too large.
"""

import numpy as np

from gridsim.base.arrays import Floats, Indices, sum_by_index
from gridsim.mesh.samples import Samples


def spreading_energies(samples: Samples, densities: Floats, reach: float) -> tuple[Floats, Floats]:
    """Return the spreading heat [W] in each element of a 1 ohm/sq sheet, for each row of `densities` [A/m2].

    In the first array, no current travels farther than `reach` [m]. In the second, the distance is unlimited.
    """
    count = samples.mesh.count
    energies = np.zeros((2, len(densities), count))
    order, keys = samples.in_z_order
    is_uneven = np.zeros(count, dtype=bool)
    is_uneven[samples.element[densities.any(axis=0)]] = True
    order, keys = (each[is_uneven[samples.element[order]]] for each in (order, keys))
    element, area, centres = samples.element[order], samples.area[order], samples.centres[order].T
    values = densities[:, order]
    while element.size:
        is_first = np.r_[True, (np.diff(keys) != 0) | (np.diff(element) != 0)]
        if not is_first.all():
            parent = np.cumsum(is_first) - 1
            merged_area = sum_by_index(parent, area, int(parent[-1]) + 1)
            merged_centres, merged = (_means(parent, area, rows, merged_area) for rows in (centres, values))
            squares = area * (values - merged[:, parent]) ** 2
            lengths = 4 / 3 * ((centres - merged_centres[:, parent]) ** 2).sum(axis=0)
            for total, length in zip(energies, (np.minimum(lengths, reach**2), lengths), strict=True):
                total += [sum_by_index(element, row * length, count) for row in squares]
            element, keys = element[is_first], keys[is_first]
            area, centres, values = merged_area, merged_centres, merged
        is_shared = np.diff(element) == 0
        if not (is_left := np.r_[False, is_shared] | np.r_[is_shared, False]).all():
            element, keys = element[is_left], keys[is_left]
            area, centres, values = area[is_left], centres[:, is_left], values[:, is_left]
        keys = keys >> 2
    return energies[0], energies[1]


def _means(parent: Indices, area: Floats, rows: Floats, merged_area: Floats) -> Floats:
    return np.asarray(np.array([np.bincount(parent, area * row) for row in rows]) / merged_area)
