"""What differs between the places of a cell, as far as it changes the motion of the carriers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import shapely

from gridsim.base.arrays import Floats
from gridsim.cell.fields.illumination import Illumination, sample_cell
from gridsim.cell.fields.patches import TEMPERATURE
from gridsim.cell.fields.profile import Mixture, Profile
from gridsim.cell.local_values import LocalValues
from gridsim.design.quantities import quantities
from gridsim.errors import KeyPath
from gridsim.mesh.tiles.spots import varying_parts

Values = TypeVar("Values", bound=LocalValues)

# A change of a value by the factor e counts as much as this change of the temperature [K].
_KELVINS = 40.0
# Beyond these fractions of the usual value, a light or a material value changes little more.
_LEAST_LIGHT, _LEAST_VALUE = 0.1, 1e-3
# At most this many pieces are kept, spread evenly by their weight.
_MOST_PIECES = 1500
# These values set the current more than the others do.
_STRENGTHS = {"n": 10.0, "thickness": 2.0}


@dataclass(frozen=True)
class Conditions:
    """Some pieces of the cell, each with features in which a distance of one is a fair change of the wafer."""

    materials: LocalValues
    light: Illumination
    keys: dict[KeyPath, float]
    """The values that a region or a map changes, each with its usual size."""
    samples: dict[Profile, Floats]
    """The mean of each profile on each piece."""
    areas: Floats

    @classmethod
    def of(cls, materials: LocalValues, light: Illumination, cell: shapely.Polygon) -> "Conditions":
        known = quantities(materials.design)
        patches = [each for each in materials.patches.items if _acts_on_carriers(each.key, materials)]
        keys = {each.key: (each.key in known and known[each.key].value) or 1.0 for each in patches}
        profiles = [*light.parts, *materials.patches.profiles]
        if not varying_parts([*light.parts, *(each for patch in patches for each in patch.profiles)]):
            centre = shapely.get_coordinates(cell.point_on_surface())
            return cls(materials, light, keys, {each: each.at(centre) for each in profiles}, np.ones(1))
        areas, sample = sample_cell(cell, profiles)
        whole = cls(materials, light, keys, {each: sample(each) for each in profiles}, areas)
        if areas.size <= _MOST_PIECES:
            return whole
        # Sorted by their features, the kept pieces still span each condition's range.
        order = np.argsort(np.abs(whole.of_pieces - whole.of_pieces[:, [whole.usual]]).sum(axis=0), kind="stable")
        ranks = np.searchsorted(np.cumsum(whole.weights[order]), (np.arange(_MOST_PIECES) + 0.5) / _MOST_PIECES)
        kept, counts = np.unique(order[ranks.clip(max=areas.size - 1)], return_counts=True)
        samples = {profile: values[kept] for profile, values in whole.samples.items()}
        return cls(materials, light, keys, samples, counts * areas[kept] / whole.weights[kept])

    def _sample(self, profile: Profile, pieces: int | slice = slice(None)) -> Floats:
        if profile in self.samples:
            return self.samples[profile][pieces]
        assert isinstance(profile, Mixture), "only a uniform temperature is not known beforehand"
        return np.asarray(np.sum(profile.weights))

    def materials_at(self, piece: int, materials: Values) -> Values:
        return materials.over(_OnPiece(self, piece))

    @cached_property
    def _weights_of_light(self) -> Floats:
        """The weight of each part of the light in the suns, and in the base's photocurrent from each face."""
        light = self.light
        weights = light.weights[[0, *light.channels_of(light.subcell_count - 1)]]
        weights[0] /= self.materials.design.light.one_sun
        return np.pad(weights, ((0, 3 - len(weights)), (0, 0)))

    @cached_property
    def _channels(self) -> Floats:
        return np.asarray(self._weights_of_light @ [self.samples[part] for part in self.light.parts])

    def light_at(self, piece: int) -> list[float]:
        return list(self._channels[:, piece].clip(0).tolist())

    @cached_property
    def _usual_photocurrent(self) -> float:
        return float(np.average(self._channels[1:].sum(axis=0), weights=self.areas))

    @cached_property
    def weights(self) -> Floats:
        """How much each piece counts. A dark one counts too, because it recombines."""
        weights = self.areas * (0.3 + self._channels[1:].sum(axis=0).clip(0) / (self._usual_photocurrent or np.inf))
        return np.asarray(weights / weights.sum())

    @cached_property
    def area_shares(self) -> Floats:
        return np.asarray(self.areas / self.areas.sum())

    @cached_property
    def areas_per_weight(self) -> Floats:
        return np.asarray(self.area_shares / self.weights)

    def features(self, values: LocalValues) -> Floats:
        assert values.sample
        sample, rows = values.sample, []
        values = replace(values, patches=self.materials.patches, temperature_field=None)
        for key, usual in self.keys.items():
            if key == TEMPERATURE:
                rows.append(values.temperature / _KELVINS)
            else:
                own = values.patches.apply(key, usual, sample)
                rows.append(_STRENGTHS.get(str(key[-1]), 1.0) * np.log(own / usual + _LEAST_VALUE))
        if self.materials.models.wafer and self._usual_photocurrent and varying_parts(self.light.parts):
            parts = np.broadcast_arrays(*map(sample, self.light.parts))
            photocurrents = np.tensordot(self._weights_of_light[1:], parts, 1).clip(0) / self._usual_photocurrent
            rows += list(np.log(photocurrents[: 1 + self.light.has_rear] + _LEAST_LIGHT))
        return np.array(np.broadcast_arrays(0.0, *rows))

    @cached_property
    def of_pieces(self) -> Floats:
        features = self.features(self.materials.over(self._sample))
        return np.asarray(features.reshape(len(features), -1) + np.zeros(self.areas.size))

    @cached_property
    def usual(self) -> int:
        """The piece that is nearest to the median of each feature."""
        medians = np.quantile(self.of_pieces, 0.5, axis=1, weights=self.weights, method="inverted_cdf")
        return int(np.round(np.abs(self.of_pieces - medians[:, None]).sum(axis=0), 9).argmin())

    def distances(self, features: Floats, pieces: list[int]) -> Floats:
        """Return the distance from each of some pieces to each column of `features`."""
        return np.array([np.linalg.norm(features - self.of_pieces[:, [piece]], axis=0) for piece in pieces])

    def beyond(self, pieces: list[int]) -> Floats:
        """Return how far each piece lies outside the ranges that the features of some pieces span."""
        spanned = self.of_pieces[:, pieces]
        nearest = self.of_pieces.clip(spanned.min(axis=1)[:, None], spanned.max(axis=1)[:, None])
        return np.asarray(np.linalg.norm(self.of_pieces - nearest, axis=0))

    def most_in_need(self, needs: Floats) -> int:
        """Return a piece of the kind that has the largest need in all. Pieces are of a kind if they are near."""
        kinds = np.unique(
            np.rint(2 * self.of_pieces - 2 * self.of_pieces[:, [self.usual]]), axis=1, return_inverse=True
        )[1]
        members = np.flatnonzero(kinds.ravel() == np.bincount(kinds.ravel(), needs).argmax())
        furthest = np.round(needs[members] / self.weights[members], 9)
        return int(members[furthest.argmax()])


@dataclass(frozen=True)
class _OnPiece:
    conditions: Conditions
    piece: int

    def __call__(self, profile: Profile) -> Floats:
        return self.conditions._sample(profile, self.piece)


def _acts_on_carriers(key: KeyPath, materials: LocalValues) -> bool:
    design, name = materials.design, str(key[-1])
    if (
        key == TEMPERATURE
        or key[0] in ("base", "back_contact")
        or name in ("skin_sheet_resistance", "wafer_contact_resistivity")
    ):
        return True
    if key == ("rear", "contact_resistivity"):
        return True
    junction = design.subcells[-1].key
    is_of_junction = key[: len(junction)] == junction and (
        name in ("shunt", "photocurrent", "rear_photocurrent") or "diodes" in key
    )
    is_of_front = len(design.subcells) == 1 and (key[0] == "emitter" or key == ("metal", "contact_resistivity"))
    return bool(materials.models.wafer) and (is_of_junction or is_of_front)
