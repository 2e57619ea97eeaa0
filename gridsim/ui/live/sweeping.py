"""The job that sweeps one control, and sends each point as it is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.limits import Options
from gridsim.base.numerals import split_number
from gridsim.base.units import convert_between
from gridsim.errors import DesignError, SolveError, excerpt
from gridsim.simulation.api import solve_design
from gridsim.ui.live.design_file import Variation
from gridsim.ui.live.messages import Send

MAX_POINTS = 25
# A range of more than this ratio is swept in equal factors.
_LOGARITHMIC_FROM = 30


def swept_numbers(slider: dict[str, Any], start: str, stop: str, points: str) -> tuple[list[float], bool]:
    """Return the numbers of a sweep in the slider's unit, and whether they are spaced logarithmically."""
    low, high = sorted(_number(text, slider["unit"], key) for key, text in (("from", start), ("to", stop)))
    if not (points.strip().isdecimal() and len(points) < 9 and 2 <= int(points) <= MAX_POINTS):
        reason = f"found {excerpt(points)}; expected 2 to {MAX_POINTS}, or use `gridsim sweep` for more"
        raise DesignError(reason, ("points",))
    if low == high:
        raise DesignError("must differ from `from`", ("to",))
    is_logarithmic = 0 < _LOGARITHMIC_FROM * low < high
    numbers = (np.geomspace if is_logarithmic else np.linspace)(low, high, int(points)).tolist()
    rounded = (round(number) if slider["is_whole"] else float(f"{number:.5g}") for number in numbers)
    return list(dict.fromkeys(rounded)), is_logarithmic


def _number(text: str, unit: str, key: str) -> float:
    try:
        number, own_unit = split_number(text)
        if unit and not own_unit:
            raise ValueError(f'{excerpt(text)} has no unit; write it as "{text.strip()} {unit}"')
        if own_unit and not unit:
            raise ValueError(f"found {excerpt(text)}; expected a number without a unit")
        number = number if own_unit == unit else convert_between(number, own_unit, unit)
    except ValueError as error:
        raise DesignError(str(error), (key,)) from None
    if not abs(number) < 1e300:
        raise DesignError(f"{excerpt(text)} is not a finite number", (key,))
    return number


@dataclass(frozen=True)
class Sweep:
    variation: Variation
    options: Options
    unit: str
    numbers: list[float]
    is_logarithmic: bool

    def __call__(self, send: Send) -> None:
        send({"stage": "plan", "count": len(self.numbers), "unit": self.unit, "is_log": self.is_logarithmic})
        for number in self.numbers:
            point = {"stage": "point", "number": number, "text": (text := f"{number:.12g} {self.unit}".strip())}
            try:
                design = self.variation.at(text)
                send(point | {"values": solve_design(design, self.options).to_dict()})
            except DesignError as error:
                send(point | {"error": str(DesignError(error.reason, error.key))})
            except SolveError as error:
                send(point | {"error": str(error)})
