"""The photocurrent that each junction generates per watt in each waveband."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import PHOTON_VOLT_METRES, TERRESTRIAL_SUN
from gridsim.cell.junctions.measured import curves_of
from gridsim.design.absorber import Absorber
from gridsim.design.design import Design, source_of
from gridsim.design.light import FaceLight
from gridsim.design.spectra import FlatResponse, ResponseFile, SpectrumFile
from gridsim.errors import DesignError, KeyPath, format_key
from gridsim.io.lamps import LAMPS, lamp_spectrum, luminous_efficacy
from gridsim.io.spectral import SpectralCurve, SpectralOptions, read_response, read_spectrum, standard_spectrum

_DEFAULT_SPECTRUM = "am1.5g"
# A response with more than this part of its area beyond the spectrum's ends gets a warning.
_UNCOVERED = 0.1
# The current [A/W] if each photon of the default spectrum gave one electron. With it, a plain design reads no table.
_DEFAULT_PHOTONS = 0.68957
# Two irradiances count as the same light within this fraction.
_SAME_LIGHT = 0.02
# Measured quantum efficiencies may add up to more than one for this part of their photocurrent.
_EXCESS_OF_NOISE = 0.01
# A laser's line is a triangle of this relative half width.
_LINE = 1e-7 * np.array([-1, 0, 1])
# A spectrum whose ends are below this fraction of its peak is complete.
_FADED = 1e-3


@dataclass
class Spectra:
    """Reads a design's spectral responses and spectrum, and collects the notes and warnings about them."""

    design: Design
    light: FaceLight
    is_rear: bool
    folder: Path
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def of_bands_in_watts(self, wavelengths: Floats) -> Floats:
        """Return the irradiance and each photocurrent for 1 W/m2 at each wavelength, as (1 + junctions, bands)."""
        rows = [np.ones_like(wavelengths)]
        for key, response in self._responses:
            rows.append(response.at(wavelengths) if isinstance(response, SpectralCurve) else response * rows[0])
            if isinstance(response, SpectralCurve) and not rows[-1].any():
                self._warn_of_no_overlap(format_key(key), response, wavelengths)
        return np.array(rows)

    def of_bands_in_spectrum(self, wavelengths: Floats) -> Floats:
        """Return the irradiance and each photocurrent for 1 W/m2 of the whole spectrum, as (1 + junctions, bands).

        Each part of the spectrum is assigned to the nearest wavelength.
        """
        if wavelengths.size == 1 and not self._curves:
            return np.array([[1.0], *([response] for response in self._values)])
        spectrum = self._spectrum
        borders = np.r_[0, (wavelengths[:-1] + wavelengths[1:]) / 2, np.inf]
        shares = _band_integrals(spectrum, SpectralCurve(spectrum.wavelengths[[0, -1]], np.ones(2)), borders)
        rows = [shares / (shares.sum() or 1)]
        is_cut_off = spectrum.values[[0, -1]].max() > _FADED * spectrum.values.max()
        for key, response in self._responses:
            name = format_key(key)
            if not isinstance(response, SpectralCurve):
                rows.append(response * rows[0])
                continue
            rows.append(_band_integrals(spectrum, response, borders))
            lit = spectrum.wavelengths[[0, -1]]
            covered = _band_integrals(SpectralCurve(lit, np.ones(2)), response, borders).sum()
            if not rows[-1].any():
                self._warn_of_no_overlap(name, response, spectrum.wavelengths)
            elif is_cut_off and covered < (1 - _UNCOVERED) * np.trapezoid(response.values, response.wavelengths):
                self.warnings.append(
                    f"{name}, {_span(response.wavelengths)}, overlaps the spectrum, {_span(lit)}, only in part"
                )
        return np.array(rows)

    def yields_of_lines(self, wavelengths: Floats, watts: Floats) -> Floats:
        """Return the electrons that each junction gains from each photon of some spectral lines."""
        self._require_own_photons(wavelengths, watts)
        currents = [
            response.at(wavelengths) @ watts if isinstance(response, SpectralCurve) else response * watts.sum()
            for response in self._values
        ]
        photons = wavelengths @ watts / PHOTON_VOLT_METRES
        return np.array(currents) / (float(photons) or 1.0)

    def yields_of_spectrum(self) -> Floats:
        """Return the electrons that each junction gains from each photon of the spectrum."""
        if self.light.spectrum is None and self.light.line is None and not self._curves:
            return np.array(list(self._values), dtype=np.float64) / _DEFAULT_PHOTONS
        spectrum = self._spectrum
        knots = np.unique(np.concatenate([curve.wavelengths for curve in (spectrum, *self._curves)]))
        middles = (knots[:-1] + knots[1:]) / 2
        return self.yields_of_lines(middles, spectrum.at(middles) * np.diff(knots))

    def check_photocurrents(self) -> None:
        """Refuse a photocurrent without a response, if it was probably found under another spectrum."""
        for key, junction in self.design.subcells:
            response = junction.rear_response if self.is_rear else junction.response
            if response is not None or self._absorber or not self._photocurrent(key):
                continue
            if self.light.spectrum in LAMPS and "one_sun" not in self.light.model_fields_set:
                raise DesignError(
                    f"has no `{'rear_' * self.is_rear}response`, so its photocurrent cannot follow the lamp; "
                    "give one or, if the photocurrent was measured under that lamp, its irradiance as `light.one_sun`",
                    key,
                )
            if self.light.wavelength and "one_sun" not in self.light.model_fields_set:
                raise DesignError(
                    f"has no `{'rear_' * self.is_rear}response`, so its photocurrent cannot follow the laser; give one "
                    "or an `absorber` or, if the photocurrent was measured at that wavelength, the irradiance of that "
                    "measurement as `light.one_sun`",
                    key,
                )
            if self._differs_from_one_sun and "one_sun" not in self.light.model_fields_set:
                raise DesignError(
                    f"has no `{'rear_' * self.is_rear}response`, so its photocurrent cannot follow the spectrum file, "
                    f"which holds {self._file_total / 10:.4g} mW/cm2; give one or, if the photocurrent was measured "
                    "under that spectrum, give the irradiance of that measurement as `light.one_sun`",
                    key,
                )
            if not self.is_rear and junction.photocurrent is None:
                self._require_same_spectrum(key)

    @property
    def irradiance(self) -> float:
        """The mean irradiance [W/m2] that the light's `suns` or `lux` ask for."""
        light = self.light
        if light.lux is None:
            if light.spectrum in LAMPS and light.suns is None:
                raise DesignError("missing; a lamp needs its level, as `lux`, `suns` or `power`", ("lux",))
            self._check_level()
            return (1.0 if light.suns is None else light.suns) * light.one_sun
        if light.spectrum is None and light.line is None:
            raise DesignError(
                f"missing; `lux` needs that of the light, such as {', '.join(LAMPS)} or am1.5g", ("spectrum",)
            )
        efficacy = float(_band_integrals(self._spectrum, luminous_efficacy(), np.array([0, np.inf]))[0])
        if not efficacy:
            raise DesignError("the spectrum has no visible light; give `suns` or `power`", ("lux",))
        self.notes.append(f"the light has {efficacy:.4g} lm/W, so {light.lux:g} lx are {light.lux / efficacy:.4g} W/m2")
        return light.lux / efficacy

    def _check_level(self) -> None:
        """Ask what one sun is, if a spectrum file that is scaled to one sun holds some other irradiance."""
        if not self._differs_from_one_sun:
            return
        held = f"{self._file_total / 10:.4g} mW/cm2"
        one_sun = f"{self.light.one_sun / 10:g} mW/cm2"
        if self.light.suns is None and "one_sun" not in self.light.model_fields_set:
            raise DesignError(
                f"missing; the spectrum file holds {held}, so give that to use the file as it is, or {one_sun} to "
                "scale it to the usual sun",
                ("one_sun",),
            )
        self.warnings.append(
            f"the spectrum holds {held}, and is scaled to one sun of {one_sun}; "
            f"to use it as it is, set light.one_sun to {held}"
        )

    def _require_own_photons(self, wavelengths: Floats, watts: Floats) -> None:
        """Refuse responses that together collect more electrons than there are photons at a wavelength."""
        collected = sum((curve.at(wavelengths) for curve in self._curves), np.zeros_like(wavelengths))
        available = wavelengths / PHOTON_VOLT_METRES
        excess = np.maximum(collected - available, 0) * watts
        if excess.sum() > _EXCESS_OF_NOISE * (collected @ watts):
            worst = int(excess.argmax())
            keys = [
                key
                for key, response in self._responses
                if isinstance(response, SpectralCurve) and response.at(wavelengths[[worst]]).any()
            ]
            raise DesignError(
                f"the quantum efficiency, summed over {', '.join(format_key(key[:-1]) for key in keys)}, is "
                f"{100 * collected[worst] / available[worst]:.0f} % at {1e9 * wavelengths[worst]:.4g} nm; a response "
                "is the external one of a subcell within the stack, which counts only the photons that reach it",
                keys[-1],
            )

    def _warn_of_no_overlap(self, name: str, response: SpectralCurve, wavelengths: Floats) -> None:
        self.warnings.append(
            f"{name}, {_span(response.wavelengths)}, and the light, {_span(wavelengths)}, do not overlap, "
            "so that junction has no photocurrent"
        )

    @property
    def _curves(self) -> list[SpectralCurve]:
        return [response for response in self._values if isinstance(response, SpectralCurve)]

    @property
    def _values(self) -> list[SpectralCurve | float]:
        return [response for _, response in self._responses]

    @property
    def _absorber(self) -> Absorber | None:
        return None if self.is_rear else self.design.absorber

    @cached_property
    def _responses(self) -> list[tuple[KeyPath, SpectralCurve | float]]:
        """Each subcell's spectral response, or its constant responsivity [A/W], with the key of a response."""
        responses: list[tuple[KeyPath, SpectralCurve | float]] = []
        for subcell, (key, junction) in enumerate(self.design.subcells):
            given = junction.rear_response if self.is_rear else junction.response
            curve: SpectralCurve | float
            if self._absorber:
                collected = self._absorber.quantum_yields(len(self.design.subcells))[subcell]
                curve = collected * (self.light.line or 0.0) / PHOTON_VOLT_METRES
            elif given is None:
                curve = self._photocurrent(key) / self.light.one_sun
            elif isinstance(given, FlatResponse):
                ends = np.array([given.start, given.stop])
                curve = SpectralCurve(ends, given.eqe * ends / PHOTON_VOLT_METRES)
            else:
                curve = read_response(self.folder / given.file, _options(given))
                self.notes.append(curve.description)
                self.warnings += [warning for warning in curve.warnings if warning not in self.warnings]
            responses.append(((*key, "rear_response" if self.is_rear else "response"), curve))
        return responses

    def _photocurrent(self, key: KeyPath) -> float:
        """Return the photocurrent [A/m2] at one sun of a junction that has no response."""
        junction = dict(self.design.subcells)[key]
        density = junction.rear_photocurrent if self.is_rear else junction.photocurrent
        if density is None and not self.is_rear and (measured := curves_of(self.design, key)):
            density = float(measured.photocurrent_per_sun(1.0, self.design.cell.reference_temperature))
        return density or 0.0

    def _require_same_spectrum(self, key: KeyPath) -> None:
        """Refuse to take the photocurrent under a lamp or in space from a curve of the standard terrestrial test."""
        light = self.light
        if light.spectrum in (None, "am1.5g", "am1.5d") or _is_same(light.one_sun, TERRESTRIAL_SUN):
            return
        files = dict(self.design.subcells)[key].curve
        if any(each and each.suns for each in (files if isinstance(files, tuple) else (files,))):
            return
        measured = curves_of(self.design, key)
        if measured and any(_is_same(curve.suns * light.one_sun, TERRESTRIAL_SUN) for curve in measured.curves):
            raise DesignError(
                "was measured at 100 mW/cm2, as in sunlight, so it does not give the photocurrent under "
                "`light.spectrum`; give the junction a `response` or a `photocurrent` or, if the curve was measured "
                f"under that spectrum, give it `suns: {TERRESTRIAL_SUN / light.one_sun:.4g}`",
                (*key, "curve"),
            )

    @cached_property
    def _file(self) -> SpectralCurve | None:
        """The spectrum of the light's file, as it is written there."""
        keys = self.light.spectrum
        if not isinstance(keys, SpectrumFile):
            return None
        curve = read_spectrum(self.folder / keys.file, _options(keys))
        if not _total(curve) > 0:
            raise DesignError("the spectrum holds no light", file=str(self.folder / keys.file))
        self.notes.append(f"{curve.description}; {_total(curve) / 10:.4g} mW/cm2 in all")
        self.warnings += curve.warnings
        return curve

    @property
    def _file_total(self) -> float:
        assert self._file is not None
        return _total(self._file)

    @property
    def _differs_from_one_sun(self) -> bool:
        return self._file is not None and not _is_same(self._file_total, self.light.one_sun)

    @cached_property
    def _spectrum(self) -> SpectralCurve:
        """The spectrum, scaled so that one sun is 1 W/m2."""
        if self._file is not None:
            return SpectralCurve(self._file.wavelengths, self._file.values / self._file_total)
        if line := self.light.line:
            wavelengths = line * (1 + _LINE)
            return SpectralCurve(wavelengths, np.array([0, 2 / np.ptp(wavelengths), 0]))
        name = str(self.light.spectrum or _DEFAULT_SPECTRUM)
        if name in LAMPS:
            return lamp_spectrum(name)
        self.notes.append(f"the spectrum is {name.upper()}, with one sun at {self.light.one_sun / 10:g} mW/cm2")
        return standard_spectrum(name)


def one_sun_photocurrents(design: Design) -> Floats:
    """Return each junction's photocurrent [A/m2] under one sun on the front."""
    spectra = Spectra(design, design.light, False, source_of(design).folder)
    return np.asarray(spectra.of_bands_in_spectrum(np.ones(1))[1:, 0] * design.light.one_sun)


def spectrum_on(design: Design, is_rear: bool) -> SpectralCurve:
    light = design.light.on_rear if is_rear and design.light.on_rear else design.light
    return Spectra(design, light, is_rear, source_of(design).folder)._spectrum


def _options(keys: ResponseFile | SpectrumFile) -> SpectralOptions:
    return SpectralOptions(**{option.name: getattr(keys, option.name) for option in fields(SpectralOptions)})


def _total(spectrum: SpectralCurve) -> float:
    return float(np.trapezoid(spectrum.values, spectrum.wavelengths))


def _is_same(irradiance: float, other: float) -> bool:
    return abs(irradiance / other - 1) <= _SAME_LIGHT


def _span(wavelengths: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{1e9 * end:.4g}" for end in wavelengths[[0, -1]])) + " nm"


def _band_integrals(first: SpectralCurve, second: SpectralCurve, borders: Floats) -> Floats:
    """Integrate the product of two curves between adjacent borders by Simpson's rule, which is exact for it."""
    low, high = max(first.wavelengths[0], second.wavelengths[0]), min(first.wavelengths[-1], second.wavelengths[-1])
    knots = np.unique(np.r_[first.wavelengths, second.wavelengths, borders])
    knots = knots[(knots >= low) & (knots <= high)]
    middles = (knots[:-1] + knots[1:]) / 2
    ends, centres = first.at(knots) * second.at(knots), first.at(middles) * second.at(middles)
    pieces = np.diff(knots) * (ends[:-1] + 4 * centres + ends[1:]) / 6
    return np.bincount(np.searchsorted(borders, middles) - 1, pieces, borders.size - 1).astype(float)
