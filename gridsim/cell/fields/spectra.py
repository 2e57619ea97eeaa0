"""The photocurrent that each junction generates per watt in each waveband."""

from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import PHOTON_VOLT_METRES
from gridsim.cell.junctions.measured import curves_of
from gridsim.design.design import Design, source_of
from gridsim.design.light import FaceLight
from gridsim.design.spectra import FlatResponse, ResponseFile, SpectrumFile
from gridsim.errors import DesignError, format_key
from gridsim.io.spectral import SpectralCurve, SpectralOptions, read_response, read_spectrum, standard_spectrum

_DEFAULT_SPECTRUM = "am1.5g"
# A response with more than this part of its area beyond the spectrum's ends gets a warning.
_UNCOVERED = 0.1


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
        for name, response in self._responses():
            rows.append(response.at(wavelengths) if isinstance(response, SpectralCurve) else response * rows[0])
            if isinstance(response, SpectralCurve) and not rows[-1].any():
                self._warn_of_no_overlap(name, response, wavelengths)
        return np.array(rows)

    def of_bands_in_spectrum(self, wavelengths: Floats) -> Floats:
        """Return the irradiance and each photocurrent for 1 W/m2 of the whole spectrum, as (1 + junctions, bands).

        Each part of the spectrum is assigned to the nearest wavelength.
        """
        responses = self._responses()
        if wavelengths.size == 1 and not any(isinstance(response, SpectralCurve) for _, response in responses):
            return np.array([[1.0], *([response] for _, response in responses)])
        spectrum = self._spectrum()
        borders = np.r_[0, (wavelengths[:-1] + wavelengths[1:]) / 2, np.inf]
        shares = _band_integrals(spectrum, SpectralCurve(spectrum.wavelengths[[0, -1]], np.ones(2)), borders)
        rows = [shares / (shares.sum() or 1)]
        for name, response in responses:
            if not isinstance(response, SpectralCurve):
                rows.append(response * rows[0])
                continue
            rows.append(_band_integrals(spectrum, response, borders))
            lit = spectrum.wavelengths[[0, -1]]
            covered = _band_integrals(SpectralCurve(lit, np.ones(2)), response, borders).sum()
            if not rows[-1].any():
                self._warn_of_no_overlap(name, response, spectrum.wavelengths)
            elif covered < (1 - _UNCOVERED) * np.trapezoid(response.values, response.wavelengths):
                self.warnings.append(
                    f"{name}, {_span(response.wavelengths)}, overlaps the spectrum, {_span(lit)}, only in part"
                )
        return np.array(rows)

    def _warn_of_no_overlap(self, name: str, response: SpectralCurve, wavelengths: Floats) -> None:
        self.warnings.append(
            f"{name}, {_span(response.wavelengths)}, and the light, {_span(wavelengths)}, do not overlap, "
            "so that junction has no photocurrent"
        )

    def _responses(self) -> list[tuple[str, SpectralCurve | float]]:
        """Return each junction's key with its spectral response, or with a constant responsivity [A/W]."""
        responses: list[tuple[str, SpectralCurve | float]] = []
        for key, junction in self.design.subcells.items():
            given = junction.rear_response if self.is_rear else junction.response
            curve: SpectralCurve | float
            if given is None:
                density = junction.rear_photocurrent if self.is_rear else junction.photocurrent
                if density is None and not self.is_rear and (measured := curves_of(self.design, key)):
                    density = float(measured.photocurrent_per_sun(1.0, self.design.cell.reference_temperature))
                curve = (density or 0) / self.light.one_sun
            elif isinstance(given, FlatResponse):
                ends = np.array([given.start, given.stop])
                curve = SpectralCurve(ends, given.eqe * ends / PHOTON_VOLT_METRES)
            else:
                curve = read_response(self.folder / given.file, _options(given))
                self.notes.append(curve.description)
                self.warnings += [warning for warning in curve.warnings if warning not in self.warnings]
            responses.append((format_key((*key, "rear_response" if self.is_rear else "response")), curve))
        return responses

    def _spectrum(self) -> SpectralCurve:
        """Return the spectrum, scaled so that one sun is 1 W/m2."""
        light = self.light
        if not isinstance(light.spectrum, SpectrumFile):
            name = light.spectrum or _DEFAULT_SPECTRUM
            self.notes.append(f"the spectrum is {name.upper()}, with one sun at {light.one_sun / 10:g} mW/cm2")
            return standard_spectrum(name)
        curve = read_spectrum(self.folder / light.spectrum.file, _options(light.spectrum))
        total = float(np.trapezoid(curve.values, curve.wavelengths))
        if not total > 0:
            raise DesignError("the spectrum holds no light", file=str(self.folder / light.spectrum.file))
        held = f"{total / 10:.4g} mW/cm2"
        self.notes.append(f"{curve.description}; {held} in all")
        self.warnings += curve.warnings
        if light.power is None and abs(total / light.one_sun - 1) > 0.02:
            self.warnings.append(
                f"the spectrum holds {held}, and is scaled to one sun of {light.one_sun / 10:g} mW/cm2; "
                f"to use it as it is, set light.one_sun to {held}"
            )
        return SpectralCurve(curve.wavelengths, curve.values / total)


def one_sun_photocurrents(design: Design) -> Floats:
    """Return each junction's photocurrent [A/m2] under one sun on the front."""
    spectra = Spectra(design, design.light, False, source_of(design).folder)
    return np.asarray(spectra.of_bands_in_spectrum(np.ones(1))[1:, 0] * design.light.one_sun)


def _options(keys: ResponseFile | SpectrumFile) -> SpectralOptions:
    return SpectralOptions(**{option.name: getattr(keys, option.name) for option in fields(SpectralOptions)})


def _span(wavelengths: Floats) -> str:
    return f"{1e9 * wavelengths[0]:.4g} to {1e9 * wavelengths[-1]:.4g} nm"


def _band_integrals(first: SpectralCurve, second: SpectralCurve, borders: Floats) -> Floats:
    """Integrate the product of two curves between adjacent borders by Simpson's rule, which is exact for it."""
    low, high = max(first.wavelengths[0], second.wavelengths[0]), min(first.wavelengths[-1], second.wavelengths[-1])
    knots = np.unique(np.r_[first.wavelengths, second.wavelengths, borders])
    knots = knots[(knots >= low) & (knots <= high)]
    middles = (knots[:-1] + knots[1:]) / 2
    ends, centres = first.at(knots) * second.at(knots), first.at(middles) * second.at(middles)
    pieces = np.diff(knots) * (ends[:-1] + 4 * centres + ends[1:]) / 6
    return np.bincount(np.searchsorted(borders, middles) - 1, pieces, borders.size - 1).astype(float)
