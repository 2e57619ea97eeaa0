"""What a diffused emitter's doping profile gives, after section 4.2 of Paternoster (2013).

The minority carriers are at low injection. With their density u p0, where p0 = ni^2 exp(dEg / k T) / N is that of
equilibrium, they follow (D p0 u')' = p0 u / tau. At the junction u is one, and at the surface D u' = S u. The flux at
the junction is J0 / q. By reciprocity, u is also the probability that a photogenerated carrier is collected.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy
from scipy.linalg import solve_banded

from gridsim.base.arrays import Floats
from gridsim.base.constants import ELEMENTARY_CHARGE, thermal_voltage
from gridsim.cell.junctions import silicon
from gridsim.circuit.laws.storage import Depletion
from gridsim.design.doping import DopingFile, DopingFormula
from gridsim.errors import DesignError
from gridsim.io.doping import DopingOptions, DopingProfile, read_doping

_CELLS = 400
_VELOCITY_PER_DOPING = 1e-16 * 1e-8  # m4/s, by equation 4.22
# The intrinsic densities [1/m3] at 25 C with which each dopant's apparent narrowing was measured.
_INTRINSIC_DENSITIES = {"n": 8.6e15, "p": silicon.INTRINSIC_DENSITY}
_HEAVY_DOPING = 1e25  # 1/m3
_PERMITTIVITY = 11.7 * 8.8541878e-12  # F/m
CONTACT_DOPINGS = (1e24, 1e26)
"""The surface dopings [1/m3] between which the contact resistivity is known."""


@dataclass(frozen=True)
class EmitterValues:
    """The values at the reference temperature, in SI units."""

    surface_doping: float
    depth: float
    sheet_resistance: float
    j0: float
    j0_metal: float
    lost_fraction: float
    """The fraction of the carriers that sunlight generates in the wafer which the passivated emitter loses."""
    warnings: tuple[str, ...]

    @property
    def contact_resistivity(self) -> float:
        """That of titanium on phosphorus-doped silicon, by equation 4.13."""
        logarithm = np.log(self.surface_doping / 1e24)
        return float(1e-4 * np.exp(-1.96197 - 3.41859 * logarithm + 0.187692 * logarithm**2))


@dataclass(frozen=True)
class Wafer:
    doping_type: silicon.DopingType
    doping: float
    thickness: float
    resistivity: float
    given_density: float | None
    """The effective intrinsic density [1/m3] at 25 C, if the design gives one."""
    temperature: float

    @property
    def intrinsic_density(self) -> float:
        return float(silicon.effective_density(self.given_density, self.doping, self.temperature))

    @property
    def depletion(self) -> Depletion:
        """The depletion layer of an abrupt junction to a far more heavily doped layer."""
        folds = math.log(self.doping * _HEAVY_DOPING / self.intrinsic_density**2)
        built_in = float(thermal_voltage(self.temperature)) * max(folds, 1)
        zero_bias = math.sqrt(ELEMENTARY_CHARGE * _PERMITTIVITY * self.doping / (2 * built_in))
        return Depletion(zero_bias, built_in, 0.5, 0.9)


def solve_emitter(keys: DopingFormula | DopingFile, wafer: Wafer, folder: Path) -> EmitterValues:
    depths, dopings, warnings = _profile(keys, wafer.doping, folder)
    if depths[-1] >= wafer.thickness:
        raise DesignError("the emitter is deeper than the base is thick")
    kind: silicon.DopingType = "p" if wafer.doping_type == "n" else "n"
    doping, widths, thermal = np.sqrt(dopings[:-1] * dopings[1:]), np.diff(depths), thermal_voltage(wafer.temperature)
    intrinsic = silicon.intrinsic_density(wafer.given_density or _INTRINSIC_DENSITIES[kind], wafer.temperature)

    def equilibrium(doping: Floats) -> Floats:
        return np.asarray(intrinsic**2 * np.exp(silicon.emitter_narrowing(kind, doping) / thermal) / doping)

    links = thermal * silicon.minority_mobility(kind, doping) * equilibrium(doping) / widths
    halves = equilibrium(doping) / silicon.emitter_lifetime(kind, doping) * widths / 2

    def transport(velocity: float) -> tuple[float, Floats]:
        """Return J0, and u at each depth."""
        sinks = np.r_[halves, 0] + np.r_[velocity * equilibrium(dopings[:1]), halves]
        bands = np.array([np.r_[0, -links[:-1]], sinks[:-1] + links + np.r_[0, links[:-1]], np.r_[-links[:-1], 0]])
        collected = np.append(solve_banded((1, 1), bands, np.r_[np.zeros(_CELLS - 1), links[-1]]), 1.0)
        return ELEMENTARY_CHARGE * float(sinks @ collected), collected

    given = keys.surface_recombination
    j0, collected = transport(_VELOCITY_PER_DOPING * dopings[0] if given is None else given)
    lost = np.diff(silicon.absorbed_above(depths)) @ (1 - (collected[:-1] + collected[1:]) / 2)
    conductance = ELEMENTARY_CHARGE * (silicon.majority_mobility(kind, doping) * (doping - wafer.doping)) @ widths
    return EmitterValues(
        surface_doping=float(dopings[0]),
        depth=float(depths[-1]),
        sheet_resistance=float(1 / conductance),
        j0=j0,
        j0_metal=transport(keys.metal_recombination)[0],
        lost_fraction=float(lost / silicon.absorbed_above(np.array([wafer.thickness]))[0]),
        warnings=warnings,
    )


def _profile(keys: DopingFormula | DopingFile, of_base: float, folder: Path) -> DopingProfile:
    """Return depths [m] from the surface to the junction, and the dopant's density [1/m3] at each."""
    fractions = np.linspace(0, 1, _CELLS + 1) ** 1.5  # Blue light is absorbed within nanometres.
    if isinstance(keys, DopingFile):
        options = DopingOptions(*(getattr(keys, name) for name in DopingOptions._fields))
        read = read_doping(folder / keys.file, options, of_base)
        depths = read.depths[-1] * fractions
        return DopingProfile(depths, np.exp(np.interp(depths, read.depths, np.log(read.densities))), read.warnings)
    if (ratio := of_base / keys.surface_doping) > 0.5:
        raise DesignError(f"must be well above the base's {of_base / silicon.PER_CM3:.3g} cm-3", ("surface_doping",))
    shapes = {
        "erfc": scipy.special.erfc(scipy.special.erfcinv(ratio) * fractions),
        "gaussian": ratio ** (fractions**2),
        "uniform": fractions**0,
    }
    return DopingProfile(keys.depth * fractions, keys.surface_doping * shapes[keys.type])
