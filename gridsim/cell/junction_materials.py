"""The laws and the photocurrents of a design's junctions at each place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Value
from gridsim.base.constants import thermal_voltage
from gridsim.cell.geometry.layout import Role
from gridsim.cell.junctions import silicon
from gridsim.cell.junctions.emitter import Wafer
from gridsim.cell.local_values import LocalValues
from gridsim.cell.wafer_materials import WaferMaterials
from gridsim.circuit.laws.diode import DiodeLaw
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Law
from gridsim.circuit.laws.shunt import ShuntLaw
from gridsim.circuit.laws.storage import Depletion, Storage
from gridsim.design.changes import value_at
from gridsim.design.defects import Crack
from gridsim.design.edges import Edge
from gridsim.design.junction import Diode, Junction
from gridsim.design.laws.keys import LawKeys
from gridsim.errors import DesignError, KeyPath, format_key

_SATURATION_CURRENT_RANGE = (1e-200, 1e12)  # A/m2
_PROFILE: KeyPath = ("emitter", "profile")


class Surface(NamedTuple):
    """What lies on the faces of a junction, as far as that changes its J0."""

    is_selective: bool = False
    under_metal: float = 0.0
    """The fraction that recombines as under the front's contacts."""
    over_rear_metal: float = 0.0


PASSIVATED = Surface()


@dataclass(frozen=True)
class JunctionMaterials(WaferMaterials):
    def series(self, subcell: int) -> dict[str, Value]:
        """Return the specific resistances [ohm m2] between a junction and the next sheet down, or the rear, by loss."""
        if subcell == self.subcell_count - 1:
            series = {"base": self.base_resistance}
        else:
            key, below = self._stack[subcell + 1]
            series = {"tunnel": self._local((*key, "tunnel_resistance"), below.tunnel_resistance or 0)}
        key, junction = self._stack[subcell]
        own = self._local((*key, "series_resistance"), junction.series_resistance or 0)
        return series | ({"series": own} if np.any(own) else {})

    def photocurrent_factor(self, subcell: int, is_rear: bool = False, suns: Value = 1.0) -> Value:
        """Return the factor by which the local conditions change the photocurrent from one face.

        The local concentration `suns` matters only if the subcell `follows_light`.
        """
        (key, junction), of_face = self._stack[subcell], "rear_photocurrent" if is_rear else "photocurrent"
        given, name = getattr(junction, of_face) or 1.0, "photocurrent_temperature_coefficient"
        factor = self._local((*key, of_face), given) / given
        factor = factor * self._temperature_factor((*key, name), getattr(junction, name))
        if self.calibration and subcell == self.subcell_count - 1:
            factor = factor * self.calibration.collection[is_rear]
        if linearity := self.models.linearities[subcell]:
            factor = factor * linearity.at(suns)
        if is_rear:
            return factor
        is_given = self.design.absorber or junction.photocurrent is not None or junction.response is not None
        if (curves := self.models.curves[subcell]) and not is_given:
            at_one_sun = curves.photocurrent_per_sun(1.0, self.design.cell.reference_temperature)
            factor = factor * (curves.photocurrent_per_sun(suns, self.temperature) / at_one_sun)
        return factor * (1 - self.models.lost_fraction)

    def follows_light(self, subcell: int) -> bool:
        """Return whether a subcell's law, or its photocurrent per sun, changes with the concentration."""
        curves, linearity = self.models.curves[subcell], self.models.linearities[subcell]
        has_table = any(len(diode.rows()) > 1 for diode in self._stack[subcell][1].diodes)
        return has_table or bool(linearity or (curves and curves.follows_light))

    @property
    def depends_on_light(self) -> bool:
        return any(map(self.follows_light, range(self.subcell_count)))

    def law(self, subcell: int, suns: Value, surface: Surface = PASSIVATED, is_shaded: bool = False) -> JunctionLaw:
        key, junction = self._stack[subcell]
        paths: list[tuple[KeyPath, Law]] = list(self.surface_diodes(subcell, suns, surface).items())
        is_in_base = subcell == self.subcell_count - 1
        if self.models.wafer and is_in_base:
            paths.append((("base",), self.wafer_law))
        if curves := self.models.curves[subcell]:
            paths += [((*key, "curve"), law) for law in curves.laws(0.0 if is_shaded else suns, self.temperature)]
        paths += [
            ((*key, name), keys.law(_LawValues(self, (*key, name), keys))) for name, keys in junction.laws.items()
        ]
        paths += self._further_paths()
        paths += [((*key, "shunt"), ShuntLaw(shunt))] if np.any(shunt := self.shunt_conductance(subcell)) else []
        correction = self.calibration.correction if self.calibration and is_in_base else None
        keys = tuple(format_key(place) for place, _ in paths)
        laws, tunnel = tuple(law for _, law in paths), self.models.tunnels[subcell]
        storage = _storage(junction, self.models.wafer if is_in_base else None)
        return JunctionLaw(laws, self.series(subcell), keys, correction, tunnel, storage)

    def _further_paths(self) -> list[tuple[KeyPath, Law]]:
        return []

    def shunt_conductance(self, subcell: int) -> Value:
        (key, junction), name = self._stack[subcell], "shunt_temperature_coefficient"
        factor = self._temperature_factor((*key, name), getattr(junction, name))
        return 1 / (self._local((*key, "shunt"), junction.shunt or math.inf) * factor)

    def surface(self, subcell: int, is_selective: bool, roles: Sequence[Role | None]) -> Surface:
        """Return the surface of a junction on whose two faces lines of these roles make contact.

        In a silicon wafer the carriers diffuse to a finger from all around, so its recombination counts everywhere.
        """
        if self.finger_coverages is None or subcell < self.subcell_count - 1:
            return Surface(is_selective, *(role is not None for role in roles))
        faces = zip(roles, self.contact_shares, self.finger_coverages, strict=True)
        return Surface(is_selective, *(share * (role == "busbars" or spread) for role, share, spread in faces))

    def surface_diodes(self, subcell: int, suns: Value, surface: Surface) -> dict[KeyPath, DiodeLaw]:
        key, junction = self._stack[subcell]
        diodes = dict(self._diodes(key, junction, suns, surface))
        if emitter := self.models.emitter:
            j0 = emitter.j0 + (emitter.j0_metal - emitter.j0) * surface.under_metal
            diodes[_PROFILE] = self.silicon_diode(_PROFILE, j0)
        return diodes

    def silicon_diode(self, place: KeyPath, j0: Value) -> DiodeLaw:
        """Return the diode of a wafer's surface, whose J0 follows the temperature as the square of ni."""
        reference = self.design.cell.reference_temperature
        growth = silicon.intrinsic_density(1.0, self.temperature) / silicon.intrinsic_density(1.0, reference)
        return self._diode(place, j0, 2 * np.log(growth), 1.0)

    def rear_share(self, place: KeyPath) -> Value:
        """Return the part of one of the passivated `surface_diodes` that lies on the wafer's rear."""
        if place == _PROFILE:
            return 0.0
        diode = value_at(self.design, place)
        if diode.j0_rear is None:
            return float(self.models.emitter is not None)
        whole = self._local((*place, "j0"), diode.j0)
        return np.minimum(self._local((*place, "j0_rear"), diode.j0_rear) / np.maximum(whole, 1e-300), 1)

    def emission_law(self, subcell: int) -> JunctionLaw | None:
        """Return the photocurrent that the subcell below gains from this one's luminescence, if it gains any.

        It is an ideal diode's current at this subcell's voltage, and follows the temperature as this subcell's J0.
        """
        if subcell + 1 == self.subcell_count or not (below := self._stack[subcell + 1])[1].coupling_j0:
            return None
        place = (*below[0], "coupling_j0")
        log_factor = self._saturation_exponent(3.0, self._stack[subcell][1])
        return JunctionLaw((self._diode(place, self._local(place, below[1].coupling_j0 or 0.0), log_factor, 1.0),))

    def edge_velocity(self, index: int) -> Value:
        key, junction = self._stack[-1]
        return self._local((*key, "edges", index, "velocity"), junction.edges[index].velocity or 0.0)

    def edge_law(self, subcell: int, index: int) -> JunctionLaw:
        """Return the diode of one of a junction's edges, whose currents are per metre."""
        key, junction = self._stack[subcell]
        place, edge = (*key, "edges", index), junction.edges[index]
        if edge.j0 is None:
            return JunctionLaw((self.fast_edge_law(self.edge_velocity(index)),))
        j0, ideality = self._local((*place, "j0"), edge.j0), self._local((*place, "n"), edge.n)
        log_factor = self._saturation_exponent(edge.temperature_exponent, junction) / ideality
        return JunctionLaw((self._diode(place, j0, log_factor, ideality),))

    def crack_law(self, index: int) -> JunctionLaw:
        """Return the diode of one face of a crack among the defects, whose currents are per metre."""
        crack = self.design.defects[index]
        assert isinstance(crack, Crack)
        exponent = Edge.model_fields["temperature_exponent"].default
        log_factor = self._saturation_exponent(exponent, self._stack[-1][1]) / crack.n
        return JunctionLaw((self._diode(("defects", index), crack.j0, log_factor, crack.n),))

    def _diodes(
        self, key: KeyPath, junction: Junction, suns: Value, surface: Surface
    ) -> Iterator[tuple[KeyPath, DiodeLaw]]:
        """Yield each diode's key and its law at the local temperature. Each draws J0 (exp(q Vj / n k T) - 1).

        A diode with a barrier height is a Schottky diode, and follows the law of thermionic emission (Swami 1979):

            J0 = A* T^2 exp(-phi / k T)

        Here A* is the Richardson constant [A/m2/K2], phi is the barrier height [eV] and T is the temperature [K].
        The J0 [A/m2] of any other diode follows `_saturation_exponent`. In a table, ln J0 and n are interpolated
        linearly in the logarithm of the concentration.

        Args:
            key: The junction's key in the design.
            junction: The junction's values.
            suns: The local concentration, which only a table uses.
            surface: What lies on the faces, which selects among `j0` and its local values.
        """
        for index, diode in enumerate(junction.diodes):
            place = (*key, "diodes", index)
            row_suns, j0s, idealities = np.array(diode.rows()).T
            ideality: Value
            j0: Value
            if diode.barrier_height and diode.richardson_constant:
                ideality = self._local((*place, "n"), idealities[0])
                j0 = self._local((*place, "richardson_constant"), diode.richardson_constant) * self.temperature**2
                log_factor = -self._local((*place, "barrier_height"), diode.barrier_height) / thermal_voltage(
                    self.temperature
                )
            elif diode.table:
                log_suns = np.log(np.maximum(suns, 1e-300)) if row_suns.size > 1 else 0.0
                ideality = np.interp(log_suns, np.log(row_suns), idealities)
                j0 = np.exp(np.interp(log_suns, np.log(row_suns), np.log(j0s))) * self._local((*place, "j0"), 1.0)
            else:
                ideality = self._local((*place, "n"), idealities[0])
                j0 = self._saturation_current(place, diode, surface)
            if not np.any(j0):
                continue
            if not diode.barrier_height:
                log_factor = self._saturation_exponent(diode.temperature_exponent, junction) / ideality
            yield place, self._diode(place, j0, log_factor, ideality)

    def _saturation_current(self, place: KeyPath, diode: Diode, surface: Surface) -> Value:
        """Return J0 [A/m2] at the reference temperature. The changes that the two faces make to it add up."""

        def value(name: str) -> Value:
            return self._local((*place, name), getattr(diode, name))

        j0 = value("j0_selective" if surface.is_selective and diode.j0_selective is not None else "j0")
        front, rear = surface.under_metal, surface.over_rear_metal
        if front and diode.j0_metal is not None:
            j0 = front * value("j0_metal") + (1 - front) * j0
        if rear and diode.j0_rear_metal is not None:
            return np.maximum(j0 + rear * (value("j0_rear_metal") - value("j0")), 0)
        return j0

    def _diode(self, place: KeyPath, j0: Value, log_factor: Value, ideality: Value) -> DiodeLaw:
        """Return the diode whose J0 is `j0` exp(`log_factor`), if that lies within the range of floating point."""
        least, most = _SATURATION_CURRENT_RANGE
        with np.errstate(divide="ignore"):
            logarithm = np.where(j0 > 0, np.log(j0) + log_factor, math.log(least) + 1)
        if (is_outside := (logarithm < math.log(least)) | (logarithm > math.log(most))).any():
            worst, temperature = (
                np.broadcast_to(v, is_outside.shape)[is_outside][0] for v in (logarithm, self.temperature)
            )
            becomes = f"1e{worst / math.log(10) - 4:.0f} A/cm2 at {temperature:g} K"
            raise DesignError(f"J0 becomes {becomes}, which is outside the range that can be solved", place)
        return DiodeLaw(np.exp(logarithm), ideality * thermal_voltage(self.temperature))

    def _saturation_exponent(self, exponent: float, junction: Junction) -> Value:
        """Return n ln(J0(T) / J0(Tref)), which gives the temperature dependence of a saturation current density.

            J0(T) = J0(Tref) [(T / Tref)^p exp(Eg(Tref) / k Tref - Eg(T) / k T)]^(1/n)
            Eg(T) = Eg(Tref) (1 + beta (T - Tref))

        T is the local temperature [K], Tref is the reference temperature [K] and n is the ideality factor. This is the
        law that SPICE uses. For n = 1 it is the law of De Soto, Klein and Beckman (2006).

        Args:
            exponent: The diode's dimensionless temperature exponent p.
            junction: The junction, which gives the band gap Eg(Tref) [eV] and its temperature coefficient beta [1/K].
        """
        temperature, reference = self.temperature, self.design.cell.reference_temperature
        band_gap = junction.band_gap * (1 + junction.band_gap_temperature_coefficient * (temperature - reference))
        activation = junction.band_gap / thermal_voltage(reference) - band_gap / thermal_voltage(temperature)
        return exponent * np.log(temperature / reference) + activation


def _storage(junction: Junction, wafer: Wafer | None) -> Storage | None:
    if not (junction.has_capacitance or wafer):
        return None
    depletion, diffusion = junction.depletion_capacitance, junction.diffusion_capacitance
    if wafer and depletion is None and junction.capacitance is None:
        return Storage(depletion=wafer.depletion)
    return Storage(
        junction.capacitance or 0.0,
        Depletion(**vars(depletion)) if depletion and depletion.zero_bias else None,
        diffusion.transit_time if diffusion else 0.0,
    )


@dataclass(frozen=True)
class _LawValues:
    """The local values and conditions, in the form in which a junction's optional laws read them."""

    materials: LocalValues
    place: KeyPath
    keys: LawKeys

    @property
    def temperature(self) -> Value:
        return self.materials.temperature

    def value(self, key: str) -> Value:
        return self.materials._local((*self.place, key), getattr(self.keys, key))

    def temperature_factor(self, key: str) -> Value:
        return self.materials._temperature_factor((*self.place, key), getattr(self.keys, key))
