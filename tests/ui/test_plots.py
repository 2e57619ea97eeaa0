"""`Result.plot` draws what its axes and its colour bar say."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import gridsim


@pytest.fixture(scope="module")
def result(solve):
    return solve(tolerance=0.01, max_unknowns=6000)


def test_without_axes_a_plot_gets_a_figure_of_pyplot_that_can_be_laid_out(result):
    pyplot.switch_backend("agg")
    axes = result.plot("junction.diodes.0", voltage=0.5, window=(0, 1, 0, 1))
    axes.figure.canvas.draw()
    assert pyplot.gcf() is axes.figure
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, 1), (0, 1))
    assert "at 500.0 mV" in axes.get_title()
    pyplot.close(axes.figure)


def test_a_map_is_in_the_unit_of_its_colour_bar(result):
    (image,) = result.plot("photocurrent_densities", Figure().add_subplot()).images
    assert image.colorbar.ax.get_ylabel() == "mA/cm²"
    assert np.asarray(image.get_array()) == pytest.approx(10 * 34.3)


def test_the_arrows_point_to_the_nearest_finger(result):
    (arrows,), pitch = result.plot("emitter_current", Figure().add_subplot()).collections, 4 / 6
    to_finger = pitch / 2 - arrows.X % pitch
    is_clear = (np.abs(arrows.Y) < 1) & (np.abs(np.abs(to_finger) - pitch / 4) < pitch / 5)
    assert is_clear.sum() > 100
    assert (np.sign(arrows.U) == np.sign(to_finger))[is_clear].all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "emiter_voltage"}, 'did you mean "emitter_voltage"'),
        ({"kind": "temperature"}, "no single plot called"),
        ({"kind": "dark_current_densities"}, "choose one of junction.diodes.0"),
        ({"kind": "curve", "voltage": 0.3}, "voltage: applies only to a map"),
        ({"kind": "suns", "window": (5, 6, 0, 1)}, "window: shows no part of the cell"),
        ({"kind": "suns", "window": (0, 1)}, "window: must be four numbers"),
    ],
)
def test_a_plot_that_does_not_exist_is_refused(result, arguments, message):
    with pytest.raises(gridsim.DesignError, match=message):
        result.plot(**arguments)


def test_a_map_takes_its_colours_and_their_limits(solve):
    (image,) = solve().plot("junction_voltage", Figure().subplots(), cmap="magma", vmin=0.4, vmax=0.7).images[:1]
    assert (image.cmap.name, image.norm.vmin, image.norm.vmax) == ("magma", 400, 700)
