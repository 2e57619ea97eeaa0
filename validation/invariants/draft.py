"""The dice, the scales and the folder that all parts of one random design share."""

import random
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

VOLTAGE = 0.6
"""The typical voltage [V] of a junction, by which the resistances are sized."""
FIRST_WAFER_LIKE = 20_000
"""From this seed on, a cell has many long, parallel fingers, so that the two scales apply to most."""
FIRST_WITH_CARRIERS = 30_000
"""From this seed on, a cell is small and of silicon, and may have an oxide, vias or back contacts."""
FIRST_OF_FACTORY = 40_000
"""From this seed on, a cell has the joints, the offsets and the defects of production. Every other is like a wafer."""
FIRST_OF_ELEMENTS = 50_000
"""From this seed on, a cell has capacitance and curved tunnel junctions. Every third is a laser's converter."""


def mm(length):
    return f"{length:.5g} mm"


@dataclass
class Draft:
    """Lengths are in mm. Resistances are sized so that each loses up to a few per cent of the power."""

    seed: int
    folder: Path
    width: float = 0.0
    height: float = 0.0
    suns: float = 1.0
    dice: random.Random = field(init=False)
    _files: int = 0

    def __post_init__(self):
        self.dice = random.Random(self.seed)

    @property
    def is_wafer_like(self):
        if self.seed >= FIRST_OF_FACTORY:
            return self.seed % 2 == 1 and not self.is_converter
        return FIRST_WAFER_LIKE <= self.seed < FIRST_WITH_CARRIERS

    @property
    def is_converter(self):
        return self.seed >= FIRST_OF_ELEMENTS and self.seed % 3 == 0

    def line_count(self):
        return self.dice.randint(5, 9) if self.is_wafer_like else self.dice.randint(2, 4)

    def chance(self, probability):
        return self.dice.random() < probability

    def one_of(self, *choices):
        return self.dice.choice(choices)

    def between(self, low, high):
        return round(self.dice.uniform(low, high), 4)

    def spanning(self, low, high):
        """Return a number whose logarithm is uniform."""
        return float(f"{low * (high / low) ** self.dice.random():.4g}")

    def some(self, probability, **keys):
        """Return each of the keys with this probability."""
        return {key: value for key, value in keys.items() if self.chance(probability)}

    def one_key(self, **keys):
        return dict([self.dice.choice(list(keys.items()))])

    @property
    def size(self):
        return min(self.width, self.height)

    def point(self):
        """Return a point that lies within any outline."""
        return [self.between(-0.3, 0.3) * self.width, self.between(-0.3, 0.3) * self.height]

    def position(self):
        return [mm(each) for each in self.point()]

    def drawing(self):
        """Return one small shape. It may be centred, and then keeps some mirror lines."""
        x, y = self.point() if self.chance(0.6) else (0.0, 0.0)
        reach = self.between(0.05, 0.18) * self.size
        corners = [[x - reach, y - reach], [x + reach, y - reach], [x, y + reach]]
        hole = [[x - reach / 4, y - reach / 2], [x + reach / 4, y - reach / 2], [x, y]]
        shape = self.one_of(
            {"rectangle": [x - reach, y - reach / 2, x + reach, y + reach / 2]},
            {"circle": [x, y, reach]},
            {"polygon": corners, **self.some(0.5, holes=[hole])},
            {"line": corners, "width": reach / 3},
        )
        return {"unit": "mm", "shapes": [shape]}

    def area_resistance(self, share=1.0):
        """Return a specific resistance for a current that crosses this share of the cell's area."""
        return f"{self._loss() * share * VOLTAGE / self._density:.4g} ohm m2"

    def sheet_resistance(self, gap):
        return f"{self._loss() * 12 * VOLTAGE / (self._density * (gap / 1000) ** 2):.4g} ohm/sq"

    def resistance(self):
        return f"{self._loss() * VOLTAGE / self._current:.4g} ohm"

    def leak(self):
        """Return a resistance [ohm] that draws a small part of the cell's current."""
        return VOLTAGE / (self._loss() * self._current)

    def line_resistance(self, lines):
        """Return the resistance per length [ohm/m] of each of some lines that carry the current across the cell."""
        return self._loss() * 6 * VOLTAGE * lines / (self._current * self.height / 1000)

    def _loss(self):
        return self.spanning(1e-3, 0.015)

    @property
    def _density(self):
        return 300.0 * self.suns

    @property
    def _current(self):
        return self._density * self.width * self.height * 1e-6

    def new_file(self, suffix):
        self._files += 1
        return self.folder / f"input-{self._files}{suffix}"

    def table(self, heading, *columns):
        path = self.new_file(".csv")
        np.savetxt(path, np.column_stack(columns), delimiter=",", header=heading, comments="")
        return path.name

    def pixels(self, low, high):
        """Return the file of a small map, which may have the cell's mirror lines."""
        rows, columns = self.dice.randint(2, 5), self.dice.randint(3, 5)
        values = np.array([[self.spanning(low, high) for _ in range(columns)] for _ in range(rows)])
        if self.chance(0.4):
            values = np.minimum(values, values[::-1])
            values = np.minimum(values, values[:, ::-1])
        np.save(path := self.new_file(".npy"), values)
        return path.name

    def placement(self):
        """Return the keys that place a map, so that it covers the cell."""
        side = 1.7 * max(self.width, self.height)
        turns = self.some(0.15, flip=self.one_of("x", "y", "both"), rotation=self.one_of("90 deg", "25 deg"))
        return {"size": [mm(side), mm(side)], **turns, **self.some(0.15, offset=[mm(0.1 * self.size), "0 mm"])}
