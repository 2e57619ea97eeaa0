"""The evaluation of the materials and the light on a mesh, either at its nodes or on the samples of its maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask, Value, pick, renumber, sum_by_index
from gridsim.cell.fields.patches import Sampler
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.samples import Samples
from gridsim.simulation.assembly.averaging import Averager, by_element
from gridsim.simulation.assembly.parcels import ChosenParcels, Parcels


class _Unaveraged:
    """Replaces an `Averager` where each element has only one sample."""

    def sheet(self, resistance: Value) -> Value:
        return resistance

    parallel = sheet


@dataclass(frozen=True)
class Gathered:
    """A group of branches, and the samples whose laws they average."""

    sites: Indices
    area: Floats
    sample: Sampler
    suns: Callable[[], Floats]
    """Returns the concentration on the samples."""
    photocurrent: Callable[[int, Value], Floats]
    """Returns the photocurrent [A/m2] of one of the light's channels on the branches, given a factor on the samples."""
    law: Callable[[JunctionLaw, int], JunctionLaw]
    """Returns a subcell's law on the branches, given its law on the samples."""


@dataclass(frozen=True)
class SmoothSampling:
    """The sampling for fields without pixels, with a branch for each zone that meets at a node."""

    mesh: Mesh
    node_light: Floats
    """The integrals of the suns and of each junction's photocurrent, with the shape (channels, 6, elements)."""

    element_of_sample = slice(None)
    by_element = _Unaveraged()

    @cached_property
    def _values(self) -> Callable[[Profile], Floats]:
        return cache(self.mesh.values)

    def sample(self, profile: Profile) -> Floats:
        values = self._values(profile)
        return np.asarray(values[0] + ((values - values[0]) * self.mesh.areas).sum(axis=0) / self.mesh.element_areas)

    def gather(self, is_chosen: Mask, shares: Sequence[Floats]) -> Gathered:
        """Return the branches of the chosen elements. Each of `shares` is the fraction at each node that counts."""
        mesh, part = self.mesh, np.flatnonzero(is_chosen)
        weight = np.ones((1, part.size))
        for share in shares:
            weight = weight * share[:, part]
        slot, member = np.nonzero(areas := mesh.areas[:, part] * weight)
        place, zones = slot * mesh.count + part[member], int(mesh.zones.max()) + 1
        keys, branch = renumber(mesh.nodes.ravel()[place] * zones + mesh.zones[part[member]])
        area, typical = sum_by_index(branch, areas[slot, member], keys.size), np.empty_like(keys)
        typical[branch] = place

        def light(channel: int) -> Floats:
            return sum_by_index(branch, (self.node_light[channel][:, part] * weight)[slot, member], area.size) / area

        return Gathered(
            keys // zones,
            area,
            lambda profile: self._values(profile)[np.divmod(typical, mesh.count)],
            lambda: light(0),
            lambda channel, factor: light(channel) * factor,
            lambda law, subcell: law,
        )

    def under_probe(self, subcell_count: int) -> "SmoothSampling":
        """Return the same sampling with a photocurrent of 1 A/m2 from the front everywhere, and none from the rear."""
        light = self.node_light.copy()
        light[1:] = 0
        light[1 : 1 + subcell_count] = self.mesh.areas
        return replace(self, node_light=light)


@dataclass(frozen=True)
class SharpSampling:
    """The sampling for maps, whose pixels divide the elements, with a branch for each class that meets at a node."""

    mesh: Mesh
    samples: Samples
    light: Floats
    """The suns and each junction's photocurrent [A/m2], with the shape (channels, samples)."""
    smooth_light: Floats | None
    """The same channels at each node of each element, if the light has no pixels."""
    classes: Indices
    class_width: float
    """The e-folds of the dark current that one class spans."""
    mean_photocurrents: Floats
    """Each subcell's photocurrent [A/m2] from both faces, averaged over the cell."""

    @cached_property
    def parcels(self) -> Parcels:
        return Parcels.of(self.mesh, self.samples, self.classes, self.light, self.smooth_light)

    @cached_property
    def node_light(self) -> Floats:
        parcels, size = self.parcels, self.mesh.nodes.size
        index = np.arange(6)[:, None] * self.mesh.count + parcels.element
        means = [parcels.average.mean(channel) for channel in self.light]
        amounts = (mean * tilt * parcels.node_areas for mean, tilt in zip(means, parcels.light_tilts, strict=True))
        return np.array([sum_by_index(index, each, size).reshape(6, -1) for each in amounts])

    @property
    def element_of_sample(self) -> Indices:
        return self.samples.element

    @cached_property
    def by_element(self) -> Averager:
        return by_element(self.samples)

    def sample(self, profile: Profile) -> Floats:
        return self.samples.means(profile)

    def gather(self, is_chosen: Mask, shares: Sequence[Floats]) -> Gathered:
        """Average the samples over each parcel, and then the parcels over each branch."""
        parcels, chosen = self.parcels, ChosenParcels.of(self.parcels, is_chosen)
        taken, samples, first = chosen.numbers, chosen.samples, chosen.average
        areas = parcels.node_areas[:, taken]
        for share in shares:
            areas = areas * share[:, parcels.element[taken]]
        slot, member = np.nonzero(areas)
        parcel, count = taken[member], int(self.classes.max()) + 1
        keys, branch = renumber(self.mesh.nodes[slot, parcels.element[parcel]] * count + parcels.classes[parcel])
        second = Averager(branch, areas[slot, member], keys.size)

        def photocurrent(channel: int, factor: Value) -> Floats:
            means = pick(first.mean(self.light[channel, samples] * factor), member)
            return np.asarray(second.mean(means * parcels.light_tilts[channel, slot, parcel]))

        def law(local: JunctionLaw, subcell: int) -> JunctionLaw:
            voltage = local.matching_voltage(float(self.mean_photocurrents[subcell]))
            at_nodes = local.averaged(first, voltage).part(member)
            pairs = zip(at_nodes.paths, chosen.tilts(local, voltage), strict=True)
            paths = tuple(path.scaled(tilt.factors[slot, member]) if tilt else path for path, tilt in pairs)
            return replace(at_nodes, paths=paths).averaged(second, voltage)

        return Gathered(
            keys // count,
            second.areas,
            lambda profile: self.samples.means(profile, samples),
            lambda: self.light[0, samples],
            photocurrent,
            law,
        )

    def under_probe(self, subcell_count: int) -> "SharpSampling":
        light = self.light.copy()
        light[1:] = (np.arange(len(light) - 1) < subcell_count)[:, None]
        return replace(self, light=light, smooth_light=None)


Sampling = SmoothSampling | SharpSampling
