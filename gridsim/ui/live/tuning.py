"""The job that tunes the page's design, and offers the changes that it finds."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gridsim.base.limits import Options
from gridsim.design.changes import differences, parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.values import to_data
from gridsim.errors import DesignError, GridsimWarning
from gridsim.simulation.api import solve_design
from gridsim.studies.optimise.api import optimize
from gridsim.studies.optimise.optimum import Optimum
from gridsim.ui.live.design_file import as_text, changed, with_change
from gridsim.ui.live.messages import Send, progress_to
from gridsim.ui.view.numbers import with_prefix


@dataclass(frozen=True)
class Tune:
    base: Design
    texts: Mapping[str, str]
    """The page's changes to `base`."""
    options: Options

    def __call__(self, send: Send) -> None:
        design = changed(self.base, self.texts)
        with warnings.catch_warnings(action="ignore", category=GridsimWarning):
            optimum = optimize(design, **self.options._asdict(), workers=1, progress=progress_to(send))
        found = {
            path: as_text(value)
            for path, value in differences(design.to_dict(), optimum.design.to_dict()).items()
            if not path.startswith("optimize")
        }
        changes = [
            {
                "path": path,
                "before": as_text(to_data(value_at(design, parse_path(path)))),
                "text": text,
                "follows": self._follows(path, found, optimum.design),
            }
            for path, text in found.items()
        ]
        summary = " ".join(self._summary(design, optimum, send))
        send({"stage": "tuned", "changes": changes, "summary": summary, "warnings": list(optimum.warnings)})

    def _follows(self, path: str, found: Mapping[str, str], best: Design) -> bool:
        """Return whether a value comes about by itself. If the page set it, it would follow no later change."""
        texts = self.texts
        for other in (other for other in found if other != path):
            texts = with_change(texts, other, found[other])
        try:
            own = value_at(changed(self.base, texts), parse_path(path))
        except DesignError:
            return False
        wanted = value_at(best, parse_path(path))
        if isinstance(own, tuple) and isinstance(wanted, tuple) and len(own) == len(wanted):
            return all(map(_is_same_number, own, wanted))
        return _is_same_number(own, wanted)

    def _summary(self, design: Design, optimum: Optimum, send: Send) -> Iterator[str]:
        gain = _gain(optimum.p_mp_start, optimum.p_mp)
        if design.optimize.lights:
            yield f"The weighted mean of Pmp over `optimize.lights` {gain}."
            powers = (solve_design(each, self.options, progress_to(send)).p_mp for each in (design, optimum.design))
            yield f"Under the page's light, Pmp {_gain(*powers)}."
        else:
            yield f"Pmp {gain}."
        if optimum.objective != "power":
            yield f"The {optimum.objective}, which was tuned, improves by {100 * optimum.gain:.2f} %."
        yield from (f"{path}: {text}." for path, text in optimum.limits.items())


def _is_same_number(first: object, second: object) -> bool:
    return isinstance(first, float) and isinstance(second, float) and math.isclose(first, second, rel_tol=1e-9)


def _gain(before: float, after: float) -> str:
    text = f"goes from {with_prefix(before, 'W', 5)} to {with_prefix(after, 'W', 5)}"
    return f"{text}, by {100 * (after / before - 1):+.2f} %" if before else text
