"""The evaluation of the materials and the light on a mesh, either by whole control volumes or by their samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, Value, renumber
from gridsim.cell.fields.patches import Sampler
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import Samples
from gridsim.simulation.assembly.averaging import Averager, by_element


class _Unaveraged:
    """Replaces an `Averager` where each group has only one sample."""

    def mean(self, values: Value) -> Value:
        return values

    sheet = parallel = mean

    def law(self, law: JunctionLaw, photocurrent: float) -> JunctionLaw:
        return law


@dataclass(frozen=True)
class Gathered:
    """A group of branches, and the samples whose laws they average."""

    sites: Indices
    area: Floats
    sample: Sampler
    light: Callable[[int], Floats]
    """Returns one channel on the samples: the suns for 0, and otherwise a junction's photocurrent [A/m2]."""
    average: Averager | _Unaveraged


@dataclass(frozen=True)
class SmoothSampling:
    """The sampling for smooth fields, in which each branch takes the fields' means over its area."""

    mesh: Mesh
    corner_light: Floats
    """The integrals of the suns and of each junction's photocurrent, with the shape (channels, corners, elements)."""

    element_of_sample = slice(None)
    by_element = _Unaveraged()

    @cached_property
    def _integral(self) -> Callable[[Profile], Floats]:
        return cache(self.mesh.integrate)

    def sample(self, profile: Profile) -> Floats:
        return np.asarray(self._integral(profile).sum(axis=0) / self.mesh.corner_areas.sum(axis=0))

    def mean_photocurrent(self, subcell: int) -> float:
        return 0.0  # No diodes are averaged, so the value is not used.

    def gather(self, is_chosen: Mask, shares: Sequence[Floats]) -> Gathered:
        """Return the branches of the chosen elements. Each of `shares` is the fraction of each corner that counts."""
        mesh, part = self.mesh, np.flatnonzero(is_chosen)
        weight = np.ones((1, part.size))
        for share in shares:
            weight = weight * share[:, part]
        area = mesh.sum_to_nodes(mesh.corner_areas[:, part] * weight, part)
        sites = np.flatnonzero(area > 0)

        def mean(integrals: Floats) -> Floats:
            return mesh.sum_to_nodes(integrals[:, part] * weight, part)[sites] / area[sites]

        return Gathered(
            sites,
            area[sites],
            lambda profile: mean(self._integral(profile)),
            lambda channel: mean(self.corner_light[channel]),
            _Unaveraged(),
        )

    def under_probe(self) -> "SmoothSampling":
        """Return the same sampling with a photocurrent of 1 A/m2 everywhere."""
        light = self.corner_light.copy()
        light[1:] = self.mesh.corner_areas
        return replace(self, corner_light=light)


@dataclass(frozen=True)
class SharpSampling:
    """The sampling for maps and shapes that divide elements, with a branch for each class in a control volume."""

    samples: Samples
    light: Floats
    """The suns and each junction's photocurrent [A/m2], with the shape (channels, samples)."""
    classes: Indices
    class_width: float
    """The e-folds of the dark current that one class spans."""

    @property
    def mesh(self) -> Mesh:
        return self.samples.mesh

    @cached_property
    def corner_light(self) -> Floats:
        return np.array([self.samples.corner_integrals(channel) for channel in self.light])

    @property
    def element_of_sample(self) -> Indices:
        return self.samples.element

    @cached_property
    def by_element(self) -> Averager:
        return by_element(self.samples)

    def sample(self, profile: Profile) -> Floats:
        return self.samples.means(profile)

    def mean_photocurrent(self, subcell: int) -> float:
        return float(self.light[subcell + 1] @ self.samples.area / self.samples.area.sum())

    @cached_property
    def _branches(self) -> tuple[Indices, Indices, Indices]:
        """The site of each possible branch, and the branch and element of each overlap of a sample with a corner."""
        (sample, corner, _), count = self.samples.in_corners, int(self.classes.max()) + 1
        element = self.samples.element[sample]
        keys, branch = renumber(self.mesh.corners[corner, element] * count + self.classes[sample])
        return keys // count, branch, element

    def gather(self, is_chosen: Mask, shares: Sequence[Floats]) -> Gathered:
        (sample, corner, area), (sites, branch, element) = self.samples.in_corners, self._branches
        chosen = np.flatnonzero(is_chosen[element])
        weight = area[chosen]
        for share in shares:
            weight = weight * share[corner[chosen], element[chosen]]
        chosen, weight = chosen[weight > 0], weight[weight > 0]
        used, group = renumber(branch[chosen])
        average, sample = Averager(group, weight, used.size), sample[chosen]
        return Gathered(
            sites[used],
            average.areas,
            lambda profile: self.samples.means(profile, sample),
            lambda channel: self.light[channel, sample],
            average,
        )

    def under_probe(self) -> "SharpSampling":
        return replace(self, light=np.vstack([self.light[:1], np.ones_like(self.light[1:])]))


Sampling = SmoothSampling | SharpSampling
