"""The points that the subspace method has solved, and the starts that they give for new ones."""

from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.solver.basis import Basis
from gridsim.circuit.solver.equations import Equations

_POINTS_KEPT_AT_RESTART = 5


@dataclass
class SolvedPoint:
    voltage: float
    coordinates: Floats
    tangent: Floats
    adjoint: Floats | None = None
    """It differs from the tangent if the junctions are coupled, and is valid only until the next restart."""


class History:
    """The solved points, in the coordinates of a basis. They are transformed whenever that basis is restarted."""

    def __init__(self, equations: Equations, basis: Basis, voltage_scale: float) -> None:
        self._equations = equations
        self._basis = basis
        self._voltage_scale = voltage_scale
        self.solved: list[SolvedPoint] = []

    def predict(self, voltage: float) -> Floats:
        """Return a start at `voltage`: interpolated between the solved points, or extrapolated from the nearest."""
        padded, scale = self._basis.padded, self._voltage_scale
        below = max((s for s in self.solved if s.voltage <= voltage), key=lambda s: s.voltage, default=None)
        above = min((s for s in self.solved if s.voltage > voltage), key=lambda s: s.voltage, default=None)
        if below is not None and above is not None and self._equations.network.topology.cell_count > 1:
            # Which cells of a module take up a change of voltage may change anywhere between the two.
            t = (voltage - below.voltage) / (above.voltage - below.voltage)
            first, second = (padded(s.coordinates) - self._ideal(s.voltage) for s in (below, above))
            return first + t * (second - first) + self._ideal(voltage)
        if below is not None and above is not None:
            span = above.voltage - below.voltage
            t = (voltage - below.voltage) / span
            rise = padded(above.coordinates) - padded(below.coordinates)
            bulge = (1 - t) * (span * padded(below.tangent) - rise) - t * (span * padded(above.tangent) - rise)
            # Hermite's cubic, but near the straight line where the span is too long for tangents to hold.
            return padded(below.coordinates) + t * rise + min(8 * scale / span, 1) * t * (1 - t) * bulge
        nearest = below or above
        if nearest is None:
            return self._ideal(voltage)
        change = voltage - nearest.voltage
        if self._equations.is_stack and abs(change) > 2 * scale:
            return padded(nearest.coordinates) + self._ideal(voltage) - self._ideal(nearest.voltage)
        # Below the knee the potentials level off within a few thermal voltages.
        return padded(nearest.coordinates + max(change, -2 * scale) * nearest.tangent)

    def _ideal(self, voltage: float) -> Floats:
        return self._basis.padded(self._equations.lumped.sheet_potentials(voltage))

    def admit(self, potentials: Floats) -> Floats:
        """Add potentials to the basis, and give their coordinates."""
        # The mean of each inner sheet is taken off, because it is in the basis already and would swamp the rest.
        sheets = self._equations.inner_sheets
        means = sheets @ potentials / np.maximum(sheets.sum(axis=1), 1)
        coordinates = self._basis.padded(means)
        rest = potentials - means @ sheets
        if not rest.any():
            return coordinates
        self._basis.append(rest)
        return np.append(coordinates, 1.0)

    def restart(self, position: Floats, tangent: Floats, scale: Floats) -> Floats:
        """Shrink the basis to the span of these two and the latest solutions; return the position's coordinates.

        `scale` is the size of each vector of the basis.
        """

        count = self._basis.sheet_count

        def scaled(coordinates: Floats) -> Floats:
            return (np.pad(coordinates, (0, scale.size - coordinates.size)) * scale)[count:]

        def rotated(coordinates: Floats) -> Floats:
            return np.concatenate([coordinates[:count], rotation @ scaled(coordinates)])

        recent = [v for s in self.solved[-_POINTS_KEPT_AT_RESTART:] for v in (s.coordinates, s.tangent)]
        rotation = np.linalg.qr(np.transpose([scaled(vector) for vector in (position, tangent, *recent)]))[0].T
        for solved in self.solved:
            solved.coordinates, solved.tangent = rotated(solved.coordinates), rotated(solved.tangent)
        self._basis.recombine(rotation / scale[count:])
        return rotated(position)
