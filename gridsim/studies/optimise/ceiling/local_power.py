"""The most power per area that a junction gives when its current has a price."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import map_coordinates

from gridsim.base.arrays import Floats, Value
from gridsim.cell.junction_materials import Surface
from gridsim.cell.materials import Materials
from gridsim.circuit.laws.junction import JunctionLaw

_LIGHTS, _VOLTAGES, _PRICES = 25, 900, 160
_LEAST_SPAN = 1e-3  # V


@dataclass(frozen=True)
class LocalPower:
    """A table of g(J, f) = max over v of (v - offset - f) j(v, J) [W/m2], for one subcell.

    Here j is the current density that the junction delivers through its series resistance at the voltage v and the
    photocurrent J. The table holds the largest value for any surface and for any photocurrent up to J, so it also
    bounds a junction that is partly shaded or lies under metal. Both its axes are spaced quadratically.
    """

    table: Floats
    peak_photocurrent: float
    highest_price: float

    @classmethod
    def of(cls, materials: Materials, subcell: int, suns: float, peak: float, offset: float) -> "LocalPower":
        """`peak` is the largest photocurrent [A/m2], and `offset` [V] a price that applies everywhere."""
        laws: list[JunctionLaw] = []
        for *surface, is_shaded in product((False, True), repeat=4):
            law = materials.law(subcell, suns, Surface(*surface), is_shaded)
            laws += [law] if all(law.signature != other.signature for other in laws) else []
        v_oc = max(float(law.voltage_at(np.array([peak]))[0][0]) for law in laws)
        highest = max(v_oc - offset, _LEAST_SPAN)
        voltages = np.linspace(min(offset, 0), offset + highest, _VOLTAGES)
        lights = peak * np.linspace(0, 1, _LIGHTS) ** 2
        grids = np.tile(voltages, _LIGHTS), np.repeat(lights, _VOLTAGES)
        currents = -np.array([law.respond(*grids).current.reshape(_LIGHTS, -1) for law in laws])
        margins = voltages - offset - highest * np.linspace(0, 1, _PRICES)[:, None] ** 2
        # Below the price, a junction gains by absorbing current, which it does best in the dark.
        absorbing = (np.minimum(margins, 0) * currents[:, 0].min(axis=0)).max(axis=1)
        delivering = np.array([(np.maximum(margins, 0) * each).max(axis=1) for each in currents.max(axis=0)])
        return cls(np.maximum(delivering, absorbing), peak, highest)

    @property
    def prices(self) -> Floats:
        return self.highest_price * np.linspace(0, 1, _PRICES) ** 2

    def at(self, photocurrent: Value, price: Value) -> Floats:
        """Return g, interpolated linearly in the photocurrent [A/m2] and the price [V]."""
        places = np.broadcast_arrays(
            _place(np.divide(photocurrent, self.peak_photocurrent or 1), _LIGHTS),
            _place(np.divide(price, self.highest_price), _PRICES),
        )
        return np.asarray(map_coordinates(self.table, np.array(places), order=1, mode="nearest"))


def _place(fraction: Value, count: int) -> Floats:
    """Return the fractional index of a value on a quadratically spaced axis, such that it is linear between nodes."""
    scaled = np.atleast_1d(np.clip(fraction, 0, 1)) * (count - 1) ** 2
    below = np.floor(np.sqrt(scaled))
    return np.asarray(below + (scaled - below**2) / (2 * below + 1))
