"""The base of the keys with which a design asks for a law."""

from abc import abstractmethod
from typing import ClassVar, Protocol

from gridsim.base.arrays import Value
from gridsim.circuit.laws.law import Law
from gridsim.design.values import Section


class LocalValues(Protocol):
    """The conditions at the places where a law is wanted. Each is one number, or an array with one for each place."""

    @property
    def temperature(self) -> Value:
        """In kelvin."""

    def value(self, key: str) -> Value:
        """Return the value of one of the law's keys in SI units, with any regions and maps applied."""

    def temperature_factor(self, key: str) -> Value:
        """Return 1 + a (T - Tref), where the coefficient a is the value of one of the law's keys."""


class LawKeys(Section):
    """The first line of a subclass's docstring describes its key in the reference, the schema and the live page."""

    law_type: ClassVar[type[Law]]
    material_values: ClassVar[tuple[str, ...]] = ()
    """The keys that a region or a map may change, that a fit may vary, and that have sensitivities."""

    @abstractmethod
    def law(self, local: LocalValues) -> Law:
        """Return the law, of the type `law_type`, under the local conditions."""
