"""The job that finds how far a slider may move before the design is refused."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gridsim.base.limits import Options
from gridsim.errors import DesignError
from gridsim.simulation.preview import require_buildable
from gridsim.ui.live.design_file import Variation
from gridsim.ui.live.messages import Send

_HALVINGS = 9


@dataclass(frozen=True)
class SliderLimits:
    variation: Variation
    options: Options
    slider: dict[str, Any]
    """The slider as `controls_of` describes it. Its present value must be accepted."""

    def __call__(self, send: Send) -> None:
        value = self.slider["value"]
        if not self._accepts(value):
            raise DesignError("the design is refused as it stands, so the slider has no limits", (self.variation.path,))
        low, high = (
            furthest(self._accepts, value, self.slider[end], self.slider["is_whole"]) for end in ("low", "high")
        )
        send({"stage": "limits", "slider": {**self.slider, "low": low, "high": high}})

    def _accepts(self, number: float) -> bool:
        try:
            require_buildable(self.variation.at(f"{number:.12g} {self.slider['unit']}".strip()), self.options)
        except DesignError:
            return False
        return True


def furthest(accepts: Callable[[float], bool], start: float, end: float, is_whole: bool) -> float:
    """Return `end` if it is accepted, and otherwise an accepted number near the limit between `start` and it."""
    if end == start or accepts(end):
        return end
    for _ in range(64 if is_whole else _HALVINGS):
        middle = (start + end) // 2 if is_whole else float(f"{(start + end) / 2:.3g}")
        if not min(start, end) < middle < max(start, end):
            break
        start, end = (middle, end) if accepts(middle) else (start, middle)
    return start
