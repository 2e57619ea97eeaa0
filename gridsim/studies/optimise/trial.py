"""One design that a search has tried."""

from dataclasses import dataclass, field

from gridsim.design.design import Design
from gridsim.errors import DesignError, SolveError
from gridsim.studies.optimise.objective import Figures

RULE_MARGIN = 1e-3
"""A search keeps this far inside the rules, so that rounding the values does not break one."""


@dataclass
class Trial:
    values: tuple[float, ...]
    design: Design | None
    figures: Figures
    loads: dict[str, float] = field(default_factory=dict)
    """The fraction of each rule's limit that the design uses. The gaps are measured only when they are needed."""
    failure: DesignError | SolveError | None = None
    has_gaps: bool = False

    @property
    def upper_loads(self) -> list[float]:
        """The loads on all rules but the gaps."""
        return [load for rule, load in self.loads.items() if not rule.endswith("min_gap")]
