"""The averaging of material laws from the samples of a mesh to its elements and branches.

A law is evaluated where its parameters are constant, and the currents are then averaged. Averaging the parameters would
be wrong, because a hot pixel draws thousands of times the current of its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal, renumber
from gridsim.base.constants import thermal_voltage
from gridsim.cell.fields.raster import Raster
from gridsim.cell.materials import Materials
from gridsim.circuit.laws.law import Groups
from gridsim.mesh.samples import Samples

_LARGEST_SPREAD = 1e6


@dataclass(frozen=True)
class Averager(Groups):
    """Takes the means of resistances over groups of samples."""

    def sheet(self, resistance: Value) -> Value:
        """Return the geometric mean, which is exact for a statistically isotropic sheet (Dykhne 1971)."""
        if not np.ndim(resistance):
            return resistance
        is_finite, share = resistance > 0, self.mean(np.sign(resistance))
        logarithm = self.mean(np.log(np.where(is_finite, resistance, 1))) / np.maximum(share, 0.5)
        return np.where(share > 0.5, np.exp(logarithm), 0)

    def parallel(self, resistance: Value) -> Value:
        """Return the harmonic mean, for parallel paths. A group is ideal only if most of its area is ideal."""
        if not np.ndim(resistance):
            return resistance
        conductance = self.mean(np.where(resistance > 0, reciprocal(resistance), 0))
        return np.where(self.mean(np.sign(resistance)) > 0.5, reciprocal(conductance), 0)

    def spread(self, resistance: Value, used: Value) -> Value:
        """Return the fraction by which each group's heat may differ from that with the `used` resistance.

        These are the Wiener bounds: any arrangement of the samples conducts better than all of them in series, and
        worse than all of them in parallel.
        """
        if not np.ndim(resistance):
            return 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.nan_to_num(resistance / pick(used, self.group), nan=1)
        ratio = np.clip(ratio, 1 / _LARGEST_SPREAD, _LARGEST_SPREAD)
        return np.asarray(np.maximum(np.maximum(self.mean(ratio), self.mean(1 / ratio)) - 1, 0))


def by_element(samples: Samples) -> Averager:
    return Averager(samples.element, samples.area, samples.mesh.count)


def junction_classes(samples: Samples, materials: Materials, light: Floats | None, width: float) -> Indices:
    """Return a class number for each sample. Samples of one class are similar enough to share a branch.

    Behind a series resistance, diodes that differ or are lit differently see different voltages. `light` holds the suns
    and each junction's photocurrent on the samples, if it has pixels. A class spans `width` e-folds of the dark
    current.
    """
    patches = materials.patches.items
    folds = [
        patch.strength(samples.means(patch.value))
        for patch in patches
        if isinstance(patch.value, Raster) and patch.acts_on_junction
    ]
    for channel, photocurrent in enumerate(() if light is None else light[1 : 1 + 2 * materials.subcell_count]):
        subcell = channel % materials.subcell_count
        series = sum(materials.series(subcell).values()) + materials.rear_contact_resistivity()
        # The light raises the junction voltage by Rs Jph. Once that is large, the response is linear.
        folds.append(4 * np.log1p(series * photocurrent / (2 * thermal_voltage(materials.temperature))))
        if light is not None and materials.follows_light(subcell):
            folds.append(np.log(light[0] + 1e-6 * light[0].max() + 1e-300))
    classes = samples.mesh.zones[samples.element]
    for values in folds:
        bins = np.rint((values - np.median(values[:: values.size // 4096 + 1])) / width).astype(np.intp)
        if bins.any():
            classes = renumber(classes * (np.ptp(bins) + 1) + bins)[1]
    return classes
