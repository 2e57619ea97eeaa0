"""How deep in a wafer the light generates its carriers."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.junctions import silicon
from gridsim.io.spectral import SpectralCurve

# Yablonovitch (1982): weakly absorbed light travels 4 n^2 times the thickness of a textured wafer.
_TRAPPING = 4 * 3.55**2


@dataclass(frozen=True)
class Generation:
    """A sum of exponentials that fall from the lit face, and a rest that is uniform."""

    coefficients: tuple[float, ...] = ()
    """In 1/m."""
    weights: tuple[float, ...] = ()
    """The fraction of the carriers that each generates."""

    @classmethod
    def at_surface(cls) -> "Generation":
        return cls((1e15,), (1.0,))

    @classmethod
    def of_spectrum(cls, spectrum: SpectralCurve, thickness: float) -> "Generation":
        """The first pass is absorbed exponentially, and the light that the wafer then traps is absorbed evenly."""
        coefficients, photons = silicon.absorbed_bands(spectrum)
        first_pass = -np.expm1(-coefficients * thickness)
        absorbed = np.maximum(first_pass, 1 / (1 + 1 / (_TRAPPING * coefficients * thickness)))
        if not (total := photons @ absorbed):
            return cls()
        return cls(tuple(coefficients.tolist()), tuple((photons * first_pass / total).tolist()))

    def shares(self, depths: Floats) -> Floats:
        """Return the fraction of the carriers at each node, from the lit face on. Each keeps its mean depth."""
        coefficients, steps = np.array(self.coefficients)[:, None], np.diff(depths)
        arriving = np.exp(-coefficients * depths[:-1]) / -np.expm1(-coefficients * depths[-1])
        optical = coefficients * steps
        absorbed = -np.expm1(-optical)
        deeper = np.where(optical < 1e-4, absorbed / 2, absorbed / optical - np.exp(-optical))

        weights, uniform = np.array(self.weights), (1 - sum(self.weights)) * steps / (2 * depths[-1])
        shares = np.append(weights @ (arriving * (absorbed - deeper)) + uniform, 0)
        shares[1:] += weights @ (arriving * deeper) + uniform
        return shares
