"""A design's values at each place, with the temperature and the defects that hold there."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from gridsim.base.arrays import Value
from gridsim.cell.fields.patches import TEMPERATURE, Patches, Sampler
from gridsim.cell.fields.profile import Profile
from gridsim.cell.junctions import silicon
from gridsim.cell.junctions.calibration import Calibration
from gridsim.cell.models import Models
from gridsim.design.design import Design, Subcell
from gridsim.errors import DesignError, KeyPath

_DERIVED = {
    ("emitter", "sheet_resistance"): "emitter_sheet_resistance",
    ("metal", "contact_resistivity"): "contact_resistivity",
}


class Carriers(Protocol):
    """The motion of the carriers in the base, as far as the materials need it."""

    def at(self, values: "LocalValues") -> Calibration: ...


@dataclass(frozen=True)
class LocalValues:
    """Without `sample`, each value is the design's own number. With it, one that varies over the cell is an array."""

    design: Design
    models: Models
    patches: Patches = field(default_factory=Patches)
    temperature_field: Profile | None = None
    """The temperature [K] that the mount gives the cell."""
    sample: Sampler | None = None
    carriers: Carriers | None = None
    injection: float = 0.0
    """The density [1/m3] of the minority carriers with which a silicon wafer conducts along the sheets."""
    contact_shares: tuple[float, float] = (1.0, 1.0)
    """The part of a finger's width that makes contact, on each face."""
    finger_coverages: tuple[float, float] | None = None
    """The part of each face of a silicon wafer on which fingers make contact."""

    def over(self, sample: Sampler) -> Self:
        return replace(self, sample=sample)

    @property
    def has_defects(self) -> bool:
        return any(patch.is_defect for patch in self.patches.items)

    def without_defects(self) -> Self:
        """Return the values of the ideal cell, which collects all its carriers too."""
        patches = Patches(tuple(patch for patch in self.patches.items if not patch.is_defect))
        return replace(self, patches=patches, carriers=None)

    @property
    def temperature_profiles(self) -> list[Profile]:
        return [self.temperature_field] if self.temperature_field else self.without_defects().patches.profiles

    @cached_property
    def temperature(self) -> Value:
        if self.temperature_field and self.sample:
            return self.sample(self.temperature_field)
        mount = self.design.mount
        return self._local(TEMPERATURE, mount.sink_temperature if mount else self.design.cell.temperature)

    def _local(self, key: KeyPath, value: Value) -> Value:
        value = value if isinstance(value, np.ndarray) else float(value)
        return self.patches.apply(key, value, self.sample) if self.sample else value

    def _temperature_factor(self, key: KeyPath, coefficient: float) -> Value:
        """Return the linear temperature factor of a resistance or a photocurrent (docs/model.md, "Temperature").

            1 + alpha (T - Tref)

        T is the local temperature and Tref is the reference temperature, both in K.

        Args:
            key: The coefficient's key, which is named in the error if the factor is not positive.
            coefficient: The temperature coefficient alpha [1/K].
        """
        if not coefficient:
            return 1.0
        factor = 1 + coefficient * (self.temperature - self.design.cell.reference_temperature)
        if np.min(factor) <= 0:
            worst = np.ravel(self.temperature)[np.argmin(factor)]
            raise DesignError(f"takes the value to zero or below at {worst:g} K", key)
        return factor

    def _value(self, section: str, name: str, coefficient: str | None = "temperature_coefficient") -> Value:
        keys = getattr(self.design, section)
        if (given := getattr(keys, name)) is not None:
            value = self._local((section, name), given)
        elif (section, name) == ("base", "resistivity"):
            value = silicon.resistivity_of(
                keys.doping_type, self._value("base", "doping", None), self._majority_mobility
            )
        else:
            value = self._local((section, name), self.models.derived_values[_DERIVED[section, name]])
        return (
            value * self._temperature_factor((section, coefficient), getattr(keys, coefficient))
            if coefficient
            else value
        )

    def _optional(self, section: str, name: str) -> Value | None:
        given = getattr(getattr(self.design, section), name, None)
        return None if given is None else self._local((section, name), given)

    @property
    def _majority_mobility(self) -> Value | None:
        return self._optional("base", silicon.MOBILITY_KEYS[str(self.design.base.doping_type)])

    @cached_property
    def _stack(self) -> tuple[Subcell, ...]:
        return self.design.subcells

    @property
    def subcell_count(self) -> int:
        return len(self._stack)
