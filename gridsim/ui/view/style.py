"""The style that all plots share. Figures are made without pyplot, so no window or global state is involved."""

from contextlib import AbstractContextManager

import matplotlib.style

from gridsim.ui.view.numbers import prefix_for

BLUE, ORANGE, GREY = "#1f6fb4", "#d9771e", "#6b7280"


def plot_style() -> AbstractContextManager[None]:
    settings = {
        "figure.dpi": 150,
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # An automatic position would lay out all ticks once more.
        "axes.formatter.useoffset": False,
        "grid.alpha": 0.25,
        "text.parse_math": True,
    }
    return matplotlib.style.context(["default", settings])


def axis_unit(largest: float, unit: str) -> tuple[float, str]:
    """Return a factor for the values of an axis, and the prefixed unit that goes with it."""
    factor, prefix = prefix_for(largest)
    return factor, prefix.replace("u", "µ") + unit
