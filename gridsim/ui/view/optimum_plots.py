"""Plots of the optimiser's candidates, and of its Pareto front."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from gridsim.studies.merit import MERIT_KEYS, is_minimised
from gridsim.studies.optimise.objective import Solution
from gridsim.ui.view.merit import merit_text
from gridsim.ui.view.optimum_tables import gain_text
from gridsim.ui.view.panels import panel_figure
from gridsim.ui.view.preview import draw_face, draw_rear
from gridsim.ui.view.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from gridsim.studies.optimise.optimum import Optimum


def layouts_figure(optimum: "Optimum") -> Figure:
    """Draw the input design and each candidate. A single candidate is drawn with its rear."""
    solutions, key = optimum._solutions, MERIT_KEYS[optimum.objective]
    layouts = [solution.device.layout for solution in solutions]
    has_rears = len(solutions) <= 2 and all(layout.rear for layout in layouts)
    count = len(solutions) * (1 + has_rears)
    is_tall = layouts[0].size[1] > 1.5 * layouts[0].size[0]
    columns = min(count, 4 if count > 6 or is_tall else 2 if count == 4 else 3)
    width, height = layouts[0].size
    figure, panels = panel_figure(
        width, height, -(-count // columns), columns, 9 / columns**0.85, has_colour_bars=False
    )
    for index, (solution, layout) in enumerate(zip(solutions, layouts, strict=True)):
        change = f" ({gain_text(optimum, solution)}{' saved' * is_minimised(optimum.objective)})" if index else ""
        draw_face(panels[index], layout, f"{solution.label}: {merit_text(key, getattr(solution.figures, key))}{change}")
        if has_rears and layout.rear:
            draw_rear(panels[len(solutions) + index], solution.design, layout.rear)
            panels[len(solutions) + index].set_title(f"{solution.label}: the rear")
        panels[index].title.set_fontsize(10 if columns < 3 else 8)
        if layout.size.tolist() != [width, height]:
            panels[index].set_aspect("equal")
    for axes in panels[count:]:
        axes.set_axis_off()
    return figure


def pareto_figure(optimum: "Optimum") -> Figure:
    def place(solution: Solution) -> tuple[float, float]:
        return 1e6 * (solution.figures.metal_mass or 0), 100 * solution.figures.efficiency

    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes, places = figure.subplots(), [place(solution) for solution in optimum._front]
    axes.plot(*zip(*places, strict=True), "o-", color=BLUE, label="the most efficient design for its metal")
    for number, point in enumerate(places, 1):
        axes.annotate(str(number), point, xytext=(5, -12), textcoords="offset points", color=BLUE)
    axes.plot(*place(optimum._solutions[0]), "s", color=GREY, label="as given")
    axes.plot(*place(optimum._best), "*", color=ORANGE, markersize=14, label=f"the best for {optimum.objective}")
    axes.set(xlabel="Mass of metal (mg)", ylabel="Efficiency (%)")
    axes.margins(0.08)
    axes.legend(loc="best")
    axes.grid()
    return figure
