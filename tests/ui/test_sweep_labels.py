"""No label of a sweep's plots prints over another."""

from itertools import combinations

import numpy as np
import pandas
import pytest

from gridsim.ui.view.numbers import plain_ascii
from gridsim.ui.view.style import plot_style
from gridsim.ui.view.sweep_plots import sweep_figures

RESISTIVITIES = [f"{value:.5g} ohm cm2" for value in np.geomspace(1.1e-6, 2.5e-5, 9)]


def table_along(*axes):
    count = np.prod([len(values) for values in axes])
    figures = 0.8 + 1e-4 * np.sin(np.arange(count))
    table = pandas.DataFrame({"p_mp": figures, "ff": figures, "efficiency": figures / 4})
    described = [
        {"values": {"metal.contact_resistivity": values}, "cases": None, "is_random": False} for values in axes
    ]
    table.attrs = {"axes": described, "objective": "power", "ranked_by": "p_mp"}
    return table


def labels_along(axis):
    """Return the boxes of the labels in view. Slanted labels are as wide as their height seen from that angle."""
    low, high = sorted(axis.get_view_interval())
    ticks = (*axis.get_major_ticks(), *axis.get_minor_ticks())
    labels = [tick.label1 for tick in ticks if low <= tick.get_loc() <= high and tick.label1.get_text()]
    for label in labels:
        if label.get_rotation() >= 45:
            label.set_rotation(90)
    return [label.get_window_extent() for label in labels if label.get_visible()]


@pytest.mark.parametrize(
    "axes",
    [
        ([15, 20, 30, 50, 80, 120, 200, 320], RESISTIVITIES[:4]),
        (RESISTIVITIES, [15, 30]),
        (np.geomspace(1e-9, 1e3, 32).tolist(),),
        (np.linspace(1e-4, 3e-4, 32).tolist(),),
        ([f"the name of case {number}" for number in range(32)],),
    ],
)
def test_labels_do_not_overlap(axes):
    with plot_style():
        for name, figure in sweep_figures(table_along(*axes)):
            figure.draw_without_rendering()
            assert len(labels_along(figure.axes[0].xaxis)) >= 2, name
            for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
                assert not any(one.overlaps(other) for one, other in combinations(labels_along(axis), 2)), name


def test_the_signs_of_units_are_spelt_out_for_any_console():
    assert plain_ascii("20 µm, 150 Ω/□, 25 °C, 3 mΩ·cm², 4 cm⁻³") == "20 um, 150 ohm/sq, 25 degC, 3 mohm cm2, 4 cm-3"
