"""A few points of a block's J-V curve, extrapolated to a fine mesh."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats, Mask
from gridsim.base.limits import V_OC_SHARE
from gridsim.simulation.carriers.block import Block
from gridsim.simulation.carriers.transport import State, Transport

# The points draw these parts of the range's current beyond what they draw at short circuit.
_UPWARDS, _DOWNWARDS = (1.0, 1.25), (0.6, 0.3, 0.15, 0.09, 0.055, 0.028, 0.007)
# A further point is at open circuit under this fraction of the light, as the Suns-Voc curve is at its maximum power.
DIMMED = 0.05
# A block whose own light gives less than this part of the range is set beside a brighter light instead.
_LEAST_LIT = 0.3
_LEVELS = (1, 2, 3, 4, 6)
# The first extrapolation is in doubt by this part of its two levels' difference, and a later one by this part of what
# it changed.
_DOUBT_OF_FIRST, _DOUBT_OF_LATER = 0.2, 0.7
# The mesh is refined until it takes no more than this part of the tolerance.
_SHARE = 0.25


class Range(NamedTuple):
    """The recombination currents [A/m2] over which a block will work, and the relative tolerance."""

    usual: float
    """That of the cell's open circuit. A block with about so much light or more takes its own."""
    highest: float
    tolerance: float


@dataclass(frozen=True, eq=False)
class Points:
    """The first is at short circuit, and the last is under another light."""

    voltages: Floats
    currents: Floats
    slopes: Floats
    photocurrents: Floats
    """What each face generates, with the shape (points, 2)."""
    doubts: Floats
    """The uncertainty of each current."""
    scale: float
    """The recombination current to which the points refer."""

    @property
    def sizes(self) -> Floats:
        """The current to which each point's error is relative: its own, or near open circuit that of its slope."""
        return np.asarray(np.maximum(np.abs(self.currents), V_OC_SHARE * np.abs(self.slopes * self.voltages)))

    def at(self, voltages: Floats, values: Floats) -> Floats:
        """Interpolate some values of the points along the curve under the block's own light."""
        return np.asarray(np.interp(voltages, self.voltages[:-1], values[:-1]))

    def are_on_curve(self, highest: float) -> Mask:
        """Return whether each point under the block's own light draws no more than the `highest` current."""
        return np.asarray(self.currents[0] - self.currents[:-1] < 1.01 * max(highest, self.scale))

    def are_within(self, tolerance: float) -> bool:
        """A lit block is judged where it delivers power, and a dark one by its largest current."""
        if self.currents[0] < _LEAST_LIT * self.scale:
            return bool(self.doubts[:-1].max() <= tolerance * -self.currents.min())
        return bool((self.doubts <= tolerance * self.sizes)[self.currents > -0.1 * self.scale].all())


@lru_cache(256)
def points_of(block: Block, span: Range) -> Points:
    coarsest = Transport(block, _LEVELS[0], span.highest + sum(block.photocurrents))
    states, lights, scale = _traced(coarsest, span)
    voltages = np.array([state.voltage for state in states])
    coarser, currents = coarsest, np.array([state.current for state in states])
    extrapolated = None
    for level in _LEVELS[1:]:
        finer = Transport(block, level, coarsest.current_scale)
        states = [finer.refined(coarser, state, light) for state, light in zip(states, lights, strict=True)]
        change = np.array([state.current for state in states]) - currents
        currents = currents + change
        better = currents + change / ((level / coarser.level) ** 2 - 1)
        doubts = _DOUBT_OF_FIRST * change if extrapolated is None else _DOUBT_OF_LATER * (better - extrapolated)
        slopes = np.array([state.slope for state in states])
        points = Points(voltages, better, slopes, np.array(lights), np.abs(doubts), scale)
        if points.are_within(_SHARE * span.tolerance):
            break
        coarser, extrapolated = finer, better
    return points


def _traced(transport: Transport, span: Range) -> tuple[list[State], list[tuple[float, float]], float]:
    light = transport.block.photocurrents
    at_open_circuit = transport.open_circuit(light)
    shorted = transport.at_voltage(0.0, at_open_circuit)
    scale = shorted.current if sum(light) > 0.7 * span.usual else max(shorted.current, span.usual)

    is_lit = shorted.current > _LEAST_LIT * scale
    factor = DIMMED if is_lit else scale / sum(light)
    other_light = factor * light[0], factor * light[1]
    relit = transport.open_circuit(other_light)

    highest = max(span.highest / scale, _UPWARDS[-1])
    beyond = np.geomspace(_UPWARDS[-1], highest, 1 + 2 * (highest > _UPWARDS[-1]))[1:]
    rising = [at_open_circuit if is_lit else transport.at_voltage(relit.voltage, relit)]
    for part in (*_UPWARDS, *beyond):
        rising.append(transport.at_current(shorted.current - part * scale, rising[-1]))
    falling = rising[1:2]
    for part in _DOWNWARDS:
        falling.append(transport.at_current(shorted.current - part * scale, falling[-1]))
    states = [shorted, *falling[:0:-1], *rising[1:]]
    return [*states, relit], [*[light] * len(states), other_light], scale


def collection_of(block: Block, face: int, generated: float) -> float:
    """Return the fraction that a shorted junction collects of what the light on one face generates [A/m2]."""
    generated = float(f"{generated:.12e}")
    return _collection(block.without_lateral_resistance.under((generated * (1 - face), generated * face)))


@lru_cache(256)
def _collection(block: Block) -> float:
    held = Transport(block, _LEVELS[0], sum(block.photocurrents))
    return held.under_own_light(0.0).current / held.generated(block.photocurrents)
