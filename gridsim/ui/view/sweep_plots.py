"""Line plots, a heat map and histograms of a sweep's results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError
from gridsim.studies.merit import is_minimised
from gridsim.studies.sweeps.schema import in_one_unit
from gridsim.ui.view.numbers import KILOWATT_HOUR, plot_text
from gridsim.ui.view.style import BLUE, axis_unit

_MAX_LINES = 12
_MAX_HISTOGRAMS = 6
_MAX_NAMES = 50
_MAX_INTERVALS = 4


@dataclass(frozen=True)
class _Axis:
    """The steps of one axis of a sweep, in the unit that the sweep file uses."""

    label: str
    names: list[str]
    numbers: Floats | None
    is_random: bool

    @classmethod
    def of(cls, axis: dict[str, Any]) -> "_Axis":
        path, values = next(iter(axis["values"].items()), ("case", list(axis["cases"] or ())))
        try:
            numbers, unit = in_one_unit(*values)
        except DesignError:
            names = [str(value.get("type", value)) if isinstance(value, dict) else str(value) for value in values]
            names = [f"{n} {name}" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
            return cls(path, [plot_text(name) for name in names], None, axis["is_random"])
        unit = plot_text(unit)
        return cls(
            f"{path} ({unit})" if unit else path,
            [f"{number:.4g}" for number in numbers],
            np.array(numbers),
            axis["is_random"],
        )

    @property
    def is_logarithmic(self) -> bool:
        numbers = self.numbers
        return (
            numbers is not None
            and numbers.min() > 0
            and numbers.max() > 20 * numbers.min()
            and bool(np.median(numbers) < numbers.max() / 4)
        )


def _varies(table: pandas.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].max() > 1.001 * table[column].min())


def sweep_figures(table: pandas.DataFrame) -> Iterator[tuple[str, Figure]]:
    axes = [_Axis.of(axis) for axis in table.attrs["axes"]]
    if table["p_mp"].isna().all() or table[table.attrs["ranked_by"]].isna().all():
        return
    factor, unit = axis_unit(float(table["p_mp"].max()), "W")
    objective, ranked_by = table.attrs["objective"], table.attrs["ranked_by"]
    prefix, is_least = "mean." * ranked_by.startswith("mean."), is_minimised(objective)
    figures = {
        "power": (f"{prefix}p_mp", factor, f"Maximum power ({unit})"),
        "ff": ("ff", 100, "Fill factor (%)"),
        "efficiency": (f"{prefix}efficiency", 100, "Efficiency (%)"),
        "cost": (f"{prefix}cost_per_watt", 1, "Cost (/W)"),
        "energy-cost": ("cost_per_energy", KILOWATT_HOUR, "Cost (/kWh)"),
    }
    if objective == "energy":
        per_watt_hour, of_energy = axis_unit(1000 * float(table["energy"].max()) / KILOWATT_HOUR, "Wh")
        figures["energy"] = "energy", 1000 * per_watt_hour / KILOWATT_HOUR, f"Energy ({of_energy})"
    shown = [
        (key, scale, f"{label}, mean of the lights" if "." in key else label)
        for key, scale, label in map(figures.__getitem__, list(dict.fromkeys((objective, "power", "ff", "efficiency"))))
    ]
    if objective == "power" and _varies(table, "metal_mass") and not _varies(table, "area"):
        shown[-1] = "metal_mass", 1e6, "Metal (mg)"  # The efficiency would only repeat the power.
    if "bandwidth" in table and table["bandwidth"].notna().any():
        per_hertz, of_frequency = axis_unit(float(table["bandwidth"].max()), "Hz")
        shown = [each for each in shown if each[0] != "ff"][:2]
        shown.append(("bandwidth", per_hertz, f"Bandwidth ({of_frequency})"))
    shown = [each for each in shown if each[0] != "ff"] if len(shown) > 3 else shown
    grids = {
        label: table[key].to_numpy(float).reshape([len(a.names) for a in axes]) * scale for key, scale, label in shown
    }
    if axes[-1].is_random:
        yield "spread.png", _histograms(grids, axes[:-1])
        grids, axes = (
            {
                label: np.ma.masked_invalid(grid).mean(axis=-1).filled(np.nan) if grid.ndim > 1 else grid
                for label, grid in grids.items()
            },
            axes[:-1],
        )
    if not axes:
        return
    # The longest numeric axis runs along x.
    order = sorted(range(len(axes)), key=lambda index: (axes[index].numbers is None, -len(axes[index].names)))
    axes, grids = [axes[index] for index in order], {label: grid.transpose(order) for label, grid in grids.items()}
    if len(axes) > 2:
        flat = {label: grid.reshape(*grid.shape[:2], -1) for label, grid in grids.items()}
        best = _scores(next(iter(flat.values())), is_least).argmax(axis=2)[..., None]
        grids = {label: np.take_along_axis(grid, best, axis=2)[..., 0] for label, grid in flat.items()}
    remark = "At the best " + " and ".join(axis.label for axis in axes[2:]) if len(axes) > 2 else ""
    yield "lines.png", _lines(grids, axes[:2], remark)
    if len(axes) > 1 and len(axes[1].names) > 1:
        yield "heatmap.png", _heat_map(*next(iter(grids.items())), axes[:2], remark, is_least)


def _scores(grid: Floats, is_least: bool) -> Floats:
    """Return values that are largest at the best point, and least where a point failed."""
    return np.where(np.isnan(grid), -np.inf, -grid if is_least else grid)


def _lines(grids: dict[str, Floats], axes: list[_Axis], remark: str) -> Figure:
    along = axes[0]
    names = axes[1].names if len(axes) > 1 else [""]
    chosen = np.unique(np.linspace(0, len(names) - 1, _MAX_LINES).round().astype(int))
    colours = [to_hex(f"C{index}") for index in range(chosen.size)]
    if len(axes) > 1 and axes[1].numbers is not None:
        colours = [to_hex(colormaps["viridis"](0.9 * index / max(len(names) - 1, 1))) for index in chosen]
    is_named = along.numbers is None
    height = max(3.6, 1 + 0.17 * min(len(along.names), _MAX_NAMES) * is_named) + 0.6 * (len(axes) > 1)
    figure = Figure(figsize=(11, height), layout="constrained")
    draw = _against_names if is_named else _against_numbers
    for panel, (label, grid) in zip(figure.subplots(1, 3, sharey=is_named), grids.items(), strict=True):
        panel.set_prop_cycle(color=colours)
        draw(panel, along, grid.reshape(len(along.names), -1)[:, chosen], label)
        panel.grid()
    if len(axes) > 1:
        labels = [names[index] for index in chosen]
        columns = max(120 // (max(map(len, labels)) + 8), 1)
        figure.legend(
            panel.lines, labels, title=axes[1].label, loc="outside lower center", ncols=columns, frameon=False
        )
    if remark:
        figure.suptitle(remark)
    return figure


def _against_names(panel: Axes, along: _Axis, values: Floats, label: str) -> None:
    """Give each name a row, because names have no room side by side."""
    rows = range(len(along.names))
    every = math.ceil(len(rows) / _MAX_NAMES)
    panel.plot(values, rows, "o")
    panel.set_yticks(rows[::every], along.names[::every])
    panel.set(xlabel=label, ylabel=along.label, ylim=(len(rows) - 0.5, -0.5))
    panel.locator_params("x", nbins=_MAX_INTERVALS)
    panel.label_outer()


def _against_numbers(panel: Axes, along: _Axis, values: Floats, label: str) -> None:
    assert along.numbers is not None
    order = np.argsort(along.numbers)
    panel.plot(along.numbers[order], values[order], ".-" if order.size <= 40 else "-")
    panel.set(xlabel=along.label, ylabel=label)
    if not along.is_logarithmic:
        panel.locator_params("x", nbins=_MAX_INTERVALS)
        return
    panel.set_xscale("log")
    # Over a few decades, matplotlib would label the minor ticks too, one over the other.
    panel.xaxis.set_minor_formatter(NullFormatter())
    if along.numbers.max() < 300 * along.numbers.min():
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.xaxis.set_major_formatter("{x:g}")
    else:
        panel.xaxis.set_major_locator(LogLocator(numticks=_MAX_INTERVALS + 2))


def _heat_map(label: str, grid: Floats, axes: list[_Axis], remark: str, is_least: bool) -> Figure:
    figure = Figure(figsize=(6.5, 4.6), layout="constrained")
    panel = figure.subplots()
    figure.colorbar(
        panel.imshow(grid.T, "viridis", origin="lower", aspect="auto", interpolation="nearest"), label=label
    )
    for axis, ticks in zip(axes, (panel.set_xticks, panel.set_yticks), strict=True):
        every = len(axis.names) // 10 + 1
        ticks(range(len(axis.names))[::every], axis.names[::every])
    if max(map(len, axes[0].names)) > 4:
        for tick in panel.get_xticklabels():
            tick.set(rotation=45, ha="right", rotation_mode="anchor")
    panel.plot(
        *np.unravel_index(_scores(grid, is_least).argmax(), grid.shape),
        "*",
        color="white",
        markeredgecolor="black",
        markersize=12,
    )
    panel.set(
        xlabel=axes[0].label,
        ylabel=axes[1].label,
        title=f"{remark}; the best is starred" if remark else "The best is starred",
    )
    return figure


def _histograms(grids: dict[str, Floats], others: list[_Axis]) -> Figure:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    names = [", ".join(each) for each in product(*(axis.names for axis in others))]
    is_apart = 1 < len(names) <= _MAX_HISTOGRAMS
    for panel, (label, grid) in zip(figure.subplots(1, 3), grids.items(), strict=True):
        values = grid[np.isfinite(grid)]
        margin = 1e-6 * (abs(values.mean()) or 1)
        bins = np.linspace(
            values.min() - margin, values.max() + margin, min(int(2 * values.size**0.4) + 2, 61)
        ).tolist()
        if is_apart:
            for name, own in zip(names, grid.reshape(len(names), -1), strict=True):
                panel.hist(own[np.isfinite(own)], bins, histtype="stepfilled", alpha=0.45, label=f" {name}")
        else:
            panel.hist(values, bins, color=BLUE)
            spread = f"Mean {values.mean():.4g}, standard deviation {values.std():.2g}"
            panel.set_title("All samples of all points" if len(names) > 1 else spread)
        panel.set(xlabel=label, ylabel="Samples")
        panel.locator_params("x", nbins=_MAX_INTERVALS)
        panel.locator_params("y", integer=True)
        panel.ticklabel_format(axis="x", useOffset=False)
    if is_apart:
        title = ", ".join(axis.label for axis in others)
        figure.legend(
            *panel.get_legend_handles_labels(), title=title, loc="outside lower center", ncols=len(names), frameon=False
        )
    return figure
