"""All that a design's physical models give its junctions, computed once for all places."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from gridsim.base.constants import thermal_voltage
from gridsim.cell.fields.spectra import one_sun_photocurrents
from gridsim.cell.junctions import silicon
from gridsim.cell.junctions.band_gap import default_band_gaps, require_band_gaps
from gridsim.cell.junctions.emitter import CONTACT_DOPINGS, EmitterValues, Wafer, solve_emitter
from gridsim.cell.junctions.linearity import Linearity
from gridsim.cell.junctions.measured import CurveSet, curves_of
from gridsim.cell.junctions.tunnel import tunnel_of
from gridsim.circuit.laws.tunnel import EXACT_LOAD, HELD_LOAD, TunnelCurve
from gridsim.design.design import Design, source_of
from gridsim.design.linearity import BaseField, LinearityTable
from gridsim.errors import format_key, within

DERIVED_VALUES = (
    "base_doping",
    "base_resistivity",
    "emitter_sheet_resistance",
    "emitter_j0",
    "emitter_j0_metal",
    "emitter_lost_fraction",
    "contact_resistivity",
)


@dataclass(frozen=True)
class Models:
    design: Design
    curves: tuple[CurveSet | None, ...]
    """The measured curves of each subcell."""
    linearities: tuple[Linearity | None, ...]
    wafer: Wafer | None
    emitter: EmitterValues | None
    tunnels: tuple[TunnelCurve | None, ...]
    """The curve of the tunnel junction below each subcell."""

    @classmethod
    def of(cls, design: Design) -> "Models":
        require_band_gaps(design)
        base, reference, wafer, emitter = design.base, design.cell.reference_temperature, None, None
        if base.doping_type:
            mobility = getattr(base, silicon.MOBILITY_KEYS[base.doping_type])
            doping = base.doping or float(silicon.doping_of(base.doping_type, base.resistivity or 0.0, mobility))
            resistivity = float(silicon.resistivity_of(base.doping_type, doping, mobility))
            wafer = Wafer(base.doping_type, doping, base.thickness, resistivity, base.intrinsic_density, reference)
        if design.emitter.profile and wafer:
            with within("emitter", "profile"):
                emitter = solve_emitter(design.emitter.profile, wafer, source_of(design).folder)
        linearities = (_linearity(design, subcell, wafer, emitter) for subcell in range(len(design.subcells)))
        curves = tuple(curves_of(design, key) for key, _ in design.subcells)
        tunnels = (*(tunnel_of(design, subcell) for subcell in design.subcells[1:]), None)
        return cls(design, curves, tuple(linearities), wafer, emitter, tunnels)

    @property
    def tunnel_peaks(self) -> dict[int, float]:
        """Each peak current density [A/m2] that is known, by the subcell above its tunnel junction."""
        pairs = zip(self.tunnels, self.design.stack[1:], strict=False)
        peaks = (below.tunnel_peak_current or (curve and curve.peak_current) for curve, below in pairs)
        return {above: peak for above, peak in enumerate(peaks) if peak}

    def exact_load(self, above: int) -> float:
        """Return the part of its peak current up to which a network's law of a tunnel junction holds."""
        curve = self.tunnels[above]
        return HELD_LOAD if curve is None else EXACT_LOAD if curve.has_valley else math.inf

    @property
    def derived_values(self) -> dict[str, float]:
        """The values that the wafer and the emitter's profile give, in SI units."""
        wafer, emitter, values = self.wafer, self.emitter, []
        if wafer:
            values += [wafer.doping, wafer.resistivity]
        if emitter:
            values += [emitter.sheet_resistance, emitter.j0, emitter.j0_metal, self.lost_fraction]
            values += [emitter.contact_resistivity] * (self.design.metal.contact_resistivity is None)
        return dict(zip(DERIVED_VALUES, values, strict=False))

    @property
    def lost_fraction(self) -> float:
        """The fraction of the photocurrent that the emitter loses. A spectral response holds that loss already."""
        junction, *_ = self.design.stack
        return self.emitter.lost_fraction if self.emitter and junction.response is None else 0.0

    @property
    def notes(self) -> Iterator[str]:
        yield from (note for curves in self.curves if curves for curve in curves.curves for note in curve.notes)
        for key in default_band_gaps(self.design) if self.design.junctions else ():
            yield f"{format_key(key)} has no `band_gap`, and follows the temperature as silicon does"
        if (absorber := self.design.absorber) and absorber.thickness and len(self.design.subcells) > 1:
            thicknesses = (f"{1e9 * each:.4g}" for each in absorber.thicknesses_of(len(self.design.subcells)))
            yield f"for equal photocurrents, the subcells are {', '.join(thicknesses)} nm thick"
        if wafer := self.wafer:
            resistivity, doping = 100 * self.derived_values["base_resistivity"], wafer.doping / silicon.PER_CM3
            yield f"the wafer is {wafer.doping_type}-type silicon of {doping:.3g} cm-3 and {resistivity:.3g} ohm cm"
        if emitter := self.emitter:
            yield (
                f"the emitter, {1e6 * emitter.depth:.3g} um deep, has {emitter.sheet_resistance:.4g} ohm/sq and a "
                f"J0 of {1e11 * emitter.j0:.4g} fA/cm2, or {1e11 * emitter.j0_metal:.4g} under metal"
                + f", and loses {100 * self.lost_fraction:.2g} % of the photocurrent"
                * bool(self.lost_fraction)
            )
        if contact := self.derived_values.get("contact_resistivity"):
            yield f"the contact resistivity is that of titanium on this emitter, {1e7 * contact:.3g} mohm cm2"

    @property
    def warnings(self) -> Iterator[str]:
        yield from (text for curves in self.curves if curves for curve in curves.curves for text in curve.warnings)
        for key, junction in self.design.subcells:
            if junction.curve and any(diode.j0 or diode.table or diode.barrier_height for diode in junction.diodes):
                yield (
                    f"{format_key((*key, 'curve'))} holds the junction's recombination, and the `diodes` are added to "
                    "it; remove them, and any `shunt` and `series_resistance`, if the curve is to replace them"
                )
        yield from source_of(self.design).as_named(self.emitter.warnings if self.emitter else ())
        low, high = CONTACT_DOPINGS
        if (
            self.emitter
            and "contact_resistivity" in self.derived_values
            and not low <= self.emitter.surface_doping <= high
        ):
            yield "the contact resistivity is extrapolated beyond surface dopings of 1e18 to 1e20 cm-3; give your own"


def _linearity(design: Design, subcell: int, wafer: Wafer | None, emitter: EmitterValues | None) -> Linearity | None:
    keys = design.stack[subcell].linearity
    if keys is None or isinstance(keys, LinearityTable):
        return Linearity.of_table(keys) if keys else None
    assert wafer is not None
    photocurrent = float(one_sun_photocurrents(design)[subcell])
    if isinstance(keys, BaseField):
        diffusivity = thermal_voltage(wafer.temperature) * silicon.minority_mobility(wafer.doping_type, wafer.doping)
        length = keys.diffusion_length or math.sqrt(diffusivity * (design.base.lifetime or 0))
        return Linearity.of_base_field(wafer, photocurrent, length)
    return Linearity.of_high_injection(wafer, photocurrent, emitter.j0 if emitter and keys.j0 is None else keys.j0 or 0)
