"""The keys of a junction."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from gridsim.base.scalars import ENERGY, PHOTOCURRENT, SATURATION_CURRENT, VOLTAGE, Scalar
from gridsim.base.units import Dimension
from gridsim.design.capacitance import Capacitance, DepletionCapacitance, DiffusionCapacitance
from gridsim.design.edges import IDEALITY, Edge
from gridsim.design.laws import LAWS
from gridsim.design.laws.keys import LawKeys
from gridsim.design.linearity import AnyLinearity
from gridsim.design.measured_curves import CurveFiles
from gridsim.design.spectra import Response
from gridsim.design.tunnel import TUNNEL_KEYS, MeasuredTunnel, check_tunnel
from gridsim.design.values import (
    AreaResistance,
    Label,
    PerKelvin,
    SaturationCurrent,
    Section,
    SheetResistance,
    default,
    require_at_most_one,
)
from gridsim.errors import DesignError

MAX_JUNCTIONS = 40
Ideality = Annotated[float, IDEALITY]
TunnelCurrent = Annotated[float, Scalar(SATURATION_CURRENT, 1e-3, 1e10)]
TunnelVoltage = Annotated[float, Scalar(VOLTAGE, 1e-4, 10)]
PHOTOCURRENTS = ("photocurrent", "response")
LOCAL_J0S = ("j0_metal", "j0_selective", "j0_rear_metal", "j0_rear")
Photocurrent = Annotated[float, Scalar(PHOTOCURRENT, 1e-20, 1e8, or_zero=True)]
_RICHARDSON = Dimension("a Richardson constant", ("A/m**2/K**2",), "A/cm2/K2")


class DiodeRow(Section):
    suns: Annotated[float, Scalar(None, 1e-12, 1e6)]
    """The local concentration, in suns, at which this row applies."""
    j0: Annotated[float, Scalar(SATURATION_CURRENT, 1e-100, 1e8)]
    """The saturation current density at this concentration."""
    n: Ideality = 1.0
    """The ideality factor at this concentration."""


class Diode(Section):
    alternatives = ("j0", "table", "barrier_height")

    j0: SaturationCurrent | None = None
    """The saturation current density at the reference temperature."""
    n: Ideality = 1.0
    """The ideality factor."""
    j0_metal: SaturationCurrent | None = None
    """The saturation current density under the metal, if it differs from `j0`."""
    j0_selective: SaturationCurrent | None = None
    """The saturation current density of a selective emitter's stripes, if it differs from `j0`."""
    j0_rear_metal: SaturationCurrent | None = None
    """The saturation current density over the rear's pattern, if it differs from `j0`. Between the metal of both faces,
    J0 is `j0_metal` + `j0_rear_metal` - `j0`.
    """
    j0_rear: SaturationCurrent | None = None
    """The part of `j0` that lies on the rear surface of a silicon wafer. The default is none or, with an
    `emitter.profile`, all of it.
    """
    table: Annotated[tuple[DiodeRow, ...], Field(min_length=1)] | None = None
    """A table of J0 and n against the local concentration, in order of increasing concentration."""
    temperature_exponent: Annotated[float, Scalar(None, -20, 20)] = 3.0
    """The exponent p of the factor (T / Tref)^(p/n) in the temperature dependence of J0."""
    barrier_height: Annotated[float, Scalar(ENERGY, 0.01, 5)] | None = None
    """The barrier height of a Schottky diode, whose J0 then follows from thermionic emission."""
    richardson_constant: Annotated[float, Scalar(_RICHARDSON, 1e-6, 1e10)] | None = None
    """The Richardson constant of a Schottky diode. It is required with `barrier_height`."""

    @model_validator(mode="after")
    def _barrier_has_its_constant(self) -> Self:
        if self.barrier_height is None and self.richardson_constant is not None:
            raise DesignError("is only for a diode with a `barrier_height`", ("richardson_constant",))
        if self.barrier_height is not None and self.richardson_constant is None:
            reason = 'missing; a Schottky diode needs it, such as "112 A/cm2/K2" on n-type silicon'
            raise DesignError(reason, ("richardson_constant",))
        for key in sorted({*LOCAL_J0S, "temperature_exponent"} & self.model_fields_set) if self.barrier_height else ():
            raise DesignError("cannot stand beside `barrier_height`, which gives J0 at every temperature", (key,))
        return self

    @model_validator(mode="after")
    def _table_stands_alone(self) -> Self:
        for key in sorted({"n", *LOCAL_J0S} & self.model_fields_set) if self.table else ():
            raise DesignError("cannot stand beside `table`, whose rows give j0 and n", (key,))
        for index, (earlier, later) in enumerate(pairwise(self.table or ()), 1):
            if later.suns <= earlier.suns:
                raise DesignError("must be higher than in the row before", ("table", index, "suns"))
        return self

    @model_validator(mode="after")
    def _j0_between_metals_is_not_negative(self) -> Self:
        for key in ("j0_metal", "j0_selective") if self.j0_rear_metal is not None else ():
            if (own := getattr(self, key)) is not None and own + self.j0_rear_metal < (self.j0 or 0):
                raise DesignError(f"makes `{key}` + `j0_rear_metal` - `j0` negative", ("j0_rear_metal",))
        return self

    @model_validator(mode="after")
    def _rear_is_a_part(self) -> Self:
        for key in ("j0", "j0_metal", "j0_selective") if self.j0_rear else ():
            if (whole := getattr(self, key)) is not None and whole < (1 - 1e-9) * (self.j0_rear or 0):
                raise DesignError(f"is more than `{key}`, of which it is a part", ("j0_rear",))
        return self

    def rows(self) -> list[tuple[float, float, float]]:
        """Return the rows (suns, J0 [A/m2], n) of the diode's table, or a single row if J0 and n are constant."""
        if self.table:
            return [(row.suns, row.j0, row.n) for row in self.table]
        return [(1.0, self.j0 or 0.0, self.n)]


class _EquivalentCircuit(Section):
    name: Label | None = None
    """The subcell's name in the summary and the plots."""
    photocurrent: Photocurrent | None = None
    """The photocurrent density in the unshaded area at one sun."""
    response: Response | None = None
    """The spectral response, from which the photocurrent is computed with the light's spectrum."""
    rear_photocurrent: Photocurrent | None = None
    """The photocurrent density in the unshaded area of the rear, at one sun on the rear."""
    rear_response: Response | None = None
    """The spectral response to light on the rear. It is an alternative to `rear_photocurrent`."""
    generation: Literal["spectrum", "front", "uniform"] | None = None
    """Where a silicon wafer's carriers are generated: as the spectrum is absorbed, at the lit surface, or evenly. With
    this key the photocurrents are those generated. Without it, they are those collected at one sun.
    """
    linearity: AnyLinearity | None = None
    """How the photocurrent departs from being proportional to the light."""
    curve: CurveFiles | None = None
    """A measured or simulated J-V curve that is the junction's local law, or a list of them at several intensities and
    temperatures. It also gives the photocurrent, unless `photocurrent` or `response` does.
    """
    diodes: Annotated[tuple[Diode, ...], Field(max_length=100)] = ()
    """The diodes, which are in parallel. They are required unless there is a curve, a shunt or a silicon wafer."""
    series_resistance: AreaResistance | None = None
    """The junction's own specific series resistance, which lies outside its shunt."""
    shunt: AreaResistance | None = None
    """The specific shunt resistance (resistance times area). Without this key, there is no shunt."""
    capacitance: Capacitance | None = None
    """A capacitance per area that is the same at every voltage."""
    depletion_capacitance: DepletionCapacitance | None = None
    """The capacitance of the depletion layer, which grows with the voltage."""
    diffusion_capacitance: DiffusionCapacitance | None = None
    """The capacitance of the carriers that the diodes' current stores. A silicon wafer has its own."""
    edges: Annotated[tuple[Edge, ...], Field(max_length=100)] = ()
    """The recombination along the cell's outline. Where two items cover the same stretch, their currents add."""


def _key_of(keys: type[LawKeys]) -> Any:
    return keys | None, Field(default=None, description=(keys.__doc__ or "").partition("\n")[0])


if TYPE_CHECKING:
    _WithLaws = _EquivalentCircuit
else:
    _WithLaws = create_model(
        "_WithLaws", __base__=_EquivalentCircuit, **{name: _key_of(keys) for name, keys in LAWS.items()}
    )


class Junction(_WithLaws):
    sheet_resistance: SheetResistance | None = None
    """The sheet resistance of the layers between this subcell and the one above. Every subcell but the top one requires
    it.
    """
    tunnel_resistance: AreaResistance | None = None
    """The specific resistance of the tunnel junction between this subcell and the one above. The top subcell has none.
    """
    tunnel_peak_current: TunnelCurrent | None = None
    """The peak current density of that tunnel junction. Without a valley, the current is held there."""
    tunnel_peak_voltage: TunnelVoltage | None = None
    """The voltage across the tunnel junction at its peak. Any `tunnel_resistance` adds to it."""
    tunnel_valley_current: TunnelCurrent | None = None
    """The least current density beyond the peak."""
    tunnel_valley_voltage: TunnelVoltage | None = None
    """The voltage of that valley."""
    tunnel_recovery_voltage: TunnelVoltage | None = None
    """The voltage beyond the valley at which the current regains its peak. The default is twice that of the valley."""
    tunnel_curve: MeasuredTunnel | None = None
    """The measured curve of the tunnel junction, in place of its peak and its valley."""
    coupling_j0: SaturationCurrent | None = None
    """The luminescent coupling from the subcell above. This photocurrent gains `coupling_j0` (exp(q Vj / k T) - 1),
    where Vj is the local voltage of that subcell.
    """
    # The defaults are those of silicon, as in De Soto, Klein and Beckman (2006) and in pvlib.
    band_gap: Annotated[float, Scalar(ENERGY, 0, 10)] = default("1.121 eV")
    """The band gap, which sets the temperature dependence of J0. The default is that of silicon. A junction that
    cannot be silicon requires it away from the reference temperature.
    """
    band_gap_temperature_coefficient: PerKelvin = default("-2.677e-4 /K")
    """The relative change of the band gap per kelvin."""
    photocurrent_temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the photocurrent per kelvin."""
    shunt_temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of the shunt resistance per kelvin."""
    sheet_temperature_coefficient: PerKelvin = default("0 /K")
    """The relative change of `sheet_resistance` per kelvin."""

    @model_validator(mode="after")
    def _voltage_is_finite_and_not_zero(self) -> Self:
        if self.shunt == 0:
            raise DesignError("zero would short the whole cell; for no shunt, leave the key out", ("shunt",))
        check_tunnel(self)
        require_at_most_one(self, PHOTOCURRENTS)
        require_at_most_one(self, ("rear_photocurrent", "rear_response"))
        return self

    @property
    def has_dark_current(self) -> bool:
        """Whether the junction's own keys give it any. Internal."""
        return bool(self.shunt or self.curve or any(d.j0 or d.table or d.barrier_height for d in self.diodes))

    @property
    def has_capacitance(self) -> bool:
        """Whether the junction's own keys give it any. Internal."""
        depletion, diffusion = self.depletion_capacitance, self.diffusion_capacitance
        return bool(self.capacitance or (depletion and depletion.zero_bias) or (diffusion and diffusion.transit_time))

    @property
    def is_bifacial(self) -> bool:
        """Whether the junction responds to light on the rear. Internal."""
        return self.rear_photocurrent is not None or self.rear_response is not None

    @property
    def laws(self) -> dict[str, LawKeys]:
        """The optional laws that are given, by their keys. Internal."""
        return {name: keys for name in LAWS if (keys := getattr(self, name)) is not None}

    def check_position_in_stack(self, is_top: bool, is_repeated: bool) -> None:
        """Refuse the keys that apply only to the top subcell, or only to those below it. A repeated one has both."""
        if is_top:
            of_lower = {"sheet_resistance", *TUNNEL_KEYS, "coupling_j0", "sheet_temperature_coefficient"}
            for key in () if is_repeated else sorted(of_lower & self.model_fields_set):
                raise DesignError("is only for the junctions below the top one; the top sheet is the `emitter`", (key,))
            return
        if self.sheet_resistance is None:
            raise DesignError(
                "missing; each lower subcell needs the resistance of the sheet above it", ("sheet_resistance",)
            )
        for index, diode in enumerate(() if is_repeated else self.diodes):
            for key in ("j0_metal", "j0_selective"):
                if getattr(diode, key) is not None:
                    raise DesignError("is only for the top junction, which the metal touches", ("diodes", index, key))
