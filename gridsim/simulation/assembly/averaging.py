"""From the laws on the samples of a mesh to those of its elements and branches.

A law is evaluated where its parameters are constant, and the currents are then averaged. The mean of the
parameters would be wrong: a hot pixel draws thousands of times the current of its neighbours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Value, pick, reciprocal, renumber, sum_by_index
from gridsim.base.constants import TYPICAL_CURRENT_DENSITY
from gridsim.cell.fields.raster import Raster
from gridsim.cell.materials import Materials, thermal_voltage
from gridsim.circuit.laws.junction import BreakdownLaw, DiodeLaw, JunctionLaw
from gridsim.mesh.samples import Samples

# Averaged diodes are matched where they draw this part of the photocurrent: between maximum power and open circuit.
_MATCHED_AT = 0.2
_LARGEST_SPREAD = 1e6


@dataclass(frozen=True)
class Averager:
    """Takes area-weighted means over groups of samples."""

    group: Indices
    weight: Floats
    count: int

    @cached_property
    def areas(self) -> Floats:
        return sum_by_index(self.group, self.weight, self.count)

    def mean(self, values: Value) -> Value:
        if not np.ndim(values):
            return values
        return sum_by_index(self.group, self.weight * values, self.count) / self.areas

    def sheet(self, resistance: Value) -> Value:
        """The geometric mean, which is exact for a sheet whose patches have no direction (Dykhne 1971)."""
        if not np.ndim(resistance):
            return resistance
        is_finite, share = resistance > 0, self.mean(np.sign(resistance))
        logarithm = self.mean(np.log(np.where(is_finite, resistance, 1))) / np.maximum(share, 0.5)
        return np.where(share > 0.5, np.exp(logarithm), 0)

    def parallel(self, resistance: Value) -> Value:
        """Of vertical paths, whose conductances add. An ideal conductor counts only where it is the larger part."""
        if not np.ndim(resistance):
            return resistance
        conductance = self.mean(np.where(resistance > 0, reciprocal(resistance), 0))
        return np.where(self.mean(np.sign(resistance)) > 0.5, reciprocal(conductance), 0)

    def spread(self, resistance: Value, used: Value) -> Value:
        """The part by which the heat in each group may differ from that with the `used` resistance.

        Any arrangement of the samples conducts better than all in series and worse than all in parallel (Wiener).
        """
        if not np.ndim(resistance):
            return 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.clip(np.nan_to_num(resistance / pick(used, self.group), nan=1), 1 / _LARGEST_SPREAD, None)
        ratio = np.minimum(ratio, _LARGEST_SPREAD)
        return np.asarray(np.maximum(np.maximum(self.mean(ratio), self.mean(1 / ratio)) - 1, 0))

    def law(self, law: JunctionLaw, photocurrent: float) -> JunctionLaw:
        """`photocurrent` is a typical one of the cell, in A/m2. It sets the voltage at which diodes are matched."""
        drawn = _MATCHED_AT * (photocurrent or TYPICAL_CURRENT_DENSITY)
        alone = [diode.thermal_voltage * np.log1p(drawn / diode.saturation_current) for diode in law.diodes]
        voltage = min((float(np.median(each)) for each in alone), default=0.0)
        total = law.series_resistance
        series = law.series
        if np.ndim(total):
            scale = self.parallel(total) * np.where(self.mean(total) > 0, reciprocal(self.mean(total)), 0)
            series = {cause: self.mean(part) * scale for cause, part in series.items()}
        return JunctionLaw(
            tuple(self._diode(diode, voltage) for diode in law.diodes),
            self.mean(law.shunt_conductance),
            series,
            law.breakdown and self._breakdown(law.breakdown),
        )

    def _diode(self, diode: DiodeLaw, voltage: float) -> DiodeLaw:
        """One diode with the current and the slope of all of them at `voltage`."""
        if not np.ndim(diode.thermal_voltage):
            return DiodeLaw(self.mean(diode.saturation_current), diode.thermal_voltage)
        logarithm = np.log(diode.saturation_current) + voltage / diode.thermal_voltage
        largest = self._largest(logarithm)
        current = np.exp(logarithm - largest[self.group])
        per_volt = self.mean(current / diode.thermal_voltage) / self.mean(current)
        return DiodeLaw(self.mean(current) * np.exp(largest - voltage * per_volt), 1 / per_volt)

    def _breakdown(self, law: BreakdownLaw) -> BreakdownLaw:
        if not np.ndim(law.onset):
            return law
        onset, softness = -self._largest(-np.asarray(law.onset)), law.diode.thermal_voltage
        current = law.diode.saturation_current * np.exp((onset[self.group] - law.onset) / softness)
        return BreakdownLaw(DiodeLaw(self.mean(current), softness), onset)

    def _largest(self, values: Floats) -> Floats:
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.group, values)
        return largest


def by_element(samples: Samples) -> Averager:
    return Averager(samples.element, samples.area, samples.mesh.copies.size)


def junction_classes(samples: Samples, materials: Materials, light: Floats, width: float) -> Indices:
    """A number that is equal for samples so alike that they can share a branch.

    Behind a series resistance, unlike diodes and unequally lit ones see different voltages. `light` holds the
    suns and each junction's photocurrent on the samples, and a class spans `width` e-folds of the dark current.
    """
    patches = materials.patches.items
    folds = [
        patch.strength(samples.means(patch.value))
        for patch in patches
        if isinstance(patch.value, Raster) and patch.acts_on_junction
    ]
    for level, photocurrent in enumerate(light[1:]):
        series = sum(materials.series(level).values()) + materials.rear_contact_resistivity
        # The light raises the inner voltage by Rs Jph. Once that is large the diodes are on, and all is linear.
        folds.append(4 * np.log1p(series * photocurrent / (2 * thermal_voltage(materials.temperature))))
        if np.isfinite(materials.most_suns(level)):
            folds.append(np.log(light[0] + 1e-6 * light[0].max() + 1e-300))
    classes = samples.zone
    for values in folds:
        bins = np.rint((values - np.median(values[:: values.size // 4096 + 1])) / width).astype(np.intp)
        if bins.any():
            classes = renumber(classes * (np.ptp(bins) + 1) + bins)[1]
    return classes
