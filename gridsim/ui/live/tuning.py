"""The job that tunes the page's design, and offers the changes that it finds."""

import warnings
from dataclasses import dataclass

from gridsim.base.limits import Options
from gridsim.design.changes import differences, parse_path, value_at
from gridsim.design.design import Design
from gridsim.design.values import to_data
from gridsim.errors import GridsimWarning
from gridsim.studies.optimise.api import optimize
from gridsim.ui.live.design_file import as_text
from gridsim.ui.live.messages import Send, progress_to
from gridsim.ui.view.numbers import with_prefix


@dataclass(frozen=True)
class Tune:
    design: Design
    options: Options

    def __call__(self, send: Send) -> None:
        design = self.design
        is_bare_module = design.interconnect and design.interconnect.cells and "pattern" not in design.model_fields_set
        if is_bare_module and not design.optimize.vary:
            design = design.replace({"optimize.vary": {"interconnect.cells": [1, min(5 * design.cell_count + 5, 500)]}})
        with warnings.catch_warnings(action="ignore", category=GridsimWarning):
            optimum = optimize(design, **self.options._asdict(), workers=1, progress=progress_to(send))
        found = differences(design.to_dict(), optimum.design.to_dict())
        changes = [
            {"path": path, "before": as_text(to_data(value_at(design, parse_path(path)))), "text": as_text(value)}
            for path, value in found.items()
            if not path.startswith("optimize")
        ]
        powers = (with_prefix(watts, "W", 5) for watts in (optimum.p_mp_start, optimum.p_mp))
        summary = f"Pmp goes from {' to '.join(powers)}, by {100 * (optimum.p_mp / optimum.p_mp_start - 1):+.2f} %."
        send({"stage": "tuned", "changes": changes, "summary": summary, "warnings": list(optimum.warnings)})
