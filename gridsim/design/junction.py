"""The keys of a junction."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, create_model, model_validator

from gridsim.base.scalars import ENERGY, PHOTOCURRENT, SATURATION_CURRENT, Scalar
from gridsim.base.units import Dimension
from gridsim.design.laws import LAWS
from gridsim.design.laws.keys import LawKeys
from gridsim.design.spectra import Response
from gridsim.design.values import AreaResistance, Label, PerKelvin, SaturationCurrent, Section, SheetResistance, default
from gridsim.errors import DesignError

IDEALITY = Scalar(None, 0.1, 100)
Ideality = Annotated[float, IDEALITY]
_RICHARDSON = Dimension("a Richardson constant", ("A/m**2/K**2",), "A/cm2/K2")


class DiodeRow(Section):
    suns: Annotated[float, Scalar(None, 1e-12, 1e6)]
    """The local light at which this row holds."""
    j0: Annotated[float, Scalar(SATURATION_CURRENT, 1e-100, 1e8)]
    """The saturation current density."""
    n: Ideality = 1.0
    """The ideality factor."""


class Diode(Section):
    alternatives = ("j0", "table", "barrier_height")

    j0: SaturationCurrent | None = None
    """The saturation current density."""
    n: Ideality = 1.0
    """The ideality factor."""
    j0_metal: SaturationCurrent | None = None
    """Under the metal, where it differs from `j0`."""
    table: Annotated[tuple[DiodeRow, ...], Field(min_length=1)] | None = None
    """J0 and n over the local concentration."""
    temperature_exponent: Annotated[float, Scalar(None, -20, 20)] = 3.0
    """The power of T in J0."""
    barrier_height: Annotated[float, Scalar(ENERGY, 0.01, 5)] | None = None
    """Of a Schottky junction."""
    richardson_constant: Annotated[float, Scalar(_RICHARDSON, 1e-6, 1e10)] | None = None
    """Of a Schottky junction."""

    @model_validator(mode="after")
    def _barrier_has_its_constant(self) -> Self:
        if self.barrier_height is None and self.richardson_constant is not None:
            raise DesignError("is only for a diode with a `barrier_height`", ("richardson_constant",))
        if self.barrier_height is not None and self.richardson_constant is None:
            reason = 'missing; a barrier needs it, such as "112 A/cm2/K2" on n-type silicon'
            raise DesignError(reason, ("richardson_constant",))
        for key in {"j0_metal", "temperature_exponent"} & self.model_fields_set if self.barrier_height else ():
            raise DesignError("cannot stand beside `barrier_height`, which gives J0 at every temperature", (key,))
        return self

    @model_validator(mode="after")
    def _table_stands_alone(self) -> Self:
        for key in {"n", "j0_metal"} & self.model_fields_set if self.table else ():
            raise DesignError("cannot stand beside `table`, whose rows give j0 and n", (key,))
        for index, (earlier, later) in enumerate(pairwise(self.table or ()), 1):
            if later.suns <= earlier.suns:
                raise DesignError("must be higher than in the row before", ("table", index, "suns"))
        return self

    def rows(self, under_metal: bool) -> list[tuple[float, float, float]]:
        """Suns, J0 and n; one row if they are constant."""
        if self.table:
            return [(row.suns, row.j0, row.n) for row in self.table]
        return [(1.0, self.j0_metal if under_metal and self.j0_metal is not None else self.j0 or 0.0, self.n)]


class _EquivalentCircuit(Section):
    name: Label | None = None
    """A label."""
    photocurrent: Annotated[float, Scalar(PHOTOCURRENT, 1e-20, 1e8, or_zero=True)] | None = None
    """Per unshaded area, at one sun."""
    response: Response | None = None
    """A spectral response, from which the photocurrent follows."""
    diodes: Annotated[tuple[Diode, ...], Field(max_length=100)]
    """In parallel. The list may be empty if there is a shunt."""
    shunt: AreaResistance | None = None
    """Resistance times area. Leave it out for none."""


def _key_of(keys: type[LawKeys]) -> Any:
    return keys | None, Field(default=None, description=(keys.__doc__ or "").partition("\n")[0])


if TYPE_CHECKING:
    _WithLaws = _EquivalentCircuit
else:
    _WithLaws = create_model(
        "_WithLaws", __base__=_EquivalentCircuit, **{name: _key_of(keys) for name, keys in LAWS.items()}
    )


class Junction(_WithLaws):
    alternatives = ("photocurrent", "response")

    sheet_resistance: SheetResistance | None = None
    """Below the top of a stack: of the layers above this junction."""
    tunnel_resistance: AreaResistance | None = None
    """Below the top of a stack: between this junction and the one above."""
    # Silicon, as in De Soto, Klein and Beckman (2006) and in pvlib.
    band_gap: Annotated[float, Scalar(ENERGY, 0, 10)] = default("1.121 eV")
    """Sets how J0 follows the temperature. The default is silicon's."""
    band_gap_temperature_coefficient: PerKelvin = default("-2.677e-4 /K")
    """Of the band gap."""
    photocurrent_temperature_coefficient: PerKelvin = default("0 /K")
    """Of the photocurrent."""
    shunt_temperature_coefficient: PerKelvin = default("0 /K")
    """Of the shunt resistance."""
    sheet_temperature_coefficient: PerKelvin = default("0 /K")
    """Of `sheet_resistance`."""

    @model_validator(mode="after")
    def _voltage_is_finite_and_not_zero(self) -> Self:
        if self.shunt == 0:
            raise DesignError("zero would short the whole cell; for no shunt, leave the key out", ("shunt",))
        if self.shunt is None and not any(diode.j0 or diode.table or diode.barrier_height for diode in self.diodes):
            raise DesignError("needs a diode with j0 above zero, or a shunt", ("diodes",))
        return self

    @property
    def laws(self) -> dict[str, LawKeys]:
        """The optional laws that are given, by their keys. Internal."""
        return {name: keys for name in LAWS if (keys := getattr(self, name)) is not None}

    def check_place(self, is_top: bool) -> None:
        """Some keys are only for the top junction, and some only for those below it."""
        if is_top:
            for key in {
                "sheet_resistance",
                "tunnel_resistance",
                "sheet_temperature_coefficient",
            } & self.model_fields_set:
                raise DesignError("is only for the junctions below the top one, whose sheet is the `emitter`", (key,))
            return
        if self.sheet_resistance is None:
            raise DesignError("missing; each lower junction needs that of the sheet above it", ("sheet_resistance",))
        for index, diode in enumerate(self.diodes):
            if diode.j0_metal is not None:
                raise DesignError(
                    "is only for the top junction, which the metal touches", ("diodes", index, "j0_metal")
                )
