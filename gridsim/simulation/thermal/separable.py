"""A direct solver, by fast diagonalisation, for heat conduction through uniform layers that fill a box."""

import numpy as np

from gridsim.base.arrays import Floats


class SeparableSolver:
    """The inverse of the finite-volume matrix of a stack whose conductivity depends only on the depth.

    In the eigenvectors of the one-dimensional Laplacians along x and y, each lateral mode obeys a tridiagonal system in
    the depth. A solve therefore takes four dense matrix products and one sweep down and up. It serves as a
    preconditioner, so it works in single precision, which is twice as fast.

    Args:
        steps: The intervals [m] along the depth, x and y.
        conductivity: The conductivity [W/m/K] of each interval of the depth.
        sink_resistance: The thermal resistance [K m2/W] from the bottom face to the sink.
    """

    def __init__(self, steps: tuple[Floats, Floats, Floats], conductivity: Floats, sink_resistance: float) -> None:
        dz, dx, dy = steps
        (x_values, x_modes), (y_values, y_modes) = _modes(dx), _modes(dy)
        halves = dz / (2 * conductivity)
        # These are the conductances [W/m2/K] from each interval to the next, and from the last to the sink.
        to_next = 1 / (halves + np.append(halves[1:], sink_resistance))
        lateral = np.multiply.outer(conductivity * dz, np.add.outer(x_values, y_values))
        # The elimination adds conductances in series and in parallel, so no pivot loses digits by cancellation.
        inverse_pivots = np.empty_like(lateral)
        from_above: Floats | float = 0.0
        for depth, downward in enumerate(to_next):
            leakage = lateral[depth] + from_above
            inverse_pivots[depth] = 1 / (leakage + downward)
            from_above = leakage * downward * inverse_pivots[depth]
        self._x_modes, self._y_modes, self._inverse_pivots, self._multipliers = (
            each.astype(np.float32)
            for each in (x_modes, y_modes, inverse_pivots, to_next[:, None, None] * inverse_pivots)
        )

    def solve(self, watts: Floats) -> Floats:
        """Return the temperature rise [K] for the heat [W] in each control volume. Both are indexed [depth, x, y]."""
        scale = float(np.linalg.norm(watts)) or 1.0
        modes = self._x_modes.T @ np.divide(watts, scale, out=np.empty(watts.shape, np.float32)) @ self._y_modes
        for depth in range(1, len(modes)):
            modes[depth] += self._multipliers[depth - 1] * modes[depth - 1]
        modes *= self._inverse_pivots
        for depth in reversed(range(len(modes) - 1)):
            modes[depth] += self._multipliers[depth] * modes[depth + 1]
        return np.asarray(np.multiply(self._x_modes @ modes @ self._y_modes.T, scale, dtype=float))


def _modes(steps: Floats) -> tuple[Floats, Floats]:
    """Solve K v = lambda diag(steps) v, where K is the Laplacian with adiabatic ends, for v . diag(steps) v = 1."""
    scale = steps**-0.5
    gradient = np.diff(np.diag(scale), axis=0) / np.sqrt((steps[:-1] + steps[1:]) / 2)[:, None]
    values, vectors = np.linalg.eigh(gradient.T @ gradient)
    values[0] = 0  # The uniform mode carries no heat sideways, whatever the round-off.
    return np.maximum(values, 0), scale[:, None] * vectors
