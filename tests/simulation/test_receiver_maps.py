"""The maps of a whole receiver are as small as those of one cell, and have no moire."""

import numpy as np
import pytest

from gridsim.simulation.receiver.mosaic import mosaic
from gridsim.simulation.results.stored.arrays import StoredMaps


@pytest.fixture(scope="module")
def cell(solve):
    return solve({"pattern.fingers": 30}, tolerance=0.05).maps()


def side_by_side(cell, count):
    steps = 1.05 * np.array([np.ptp(cell.x), np.ptp(cell.y)])
    return mosaic([cell] * count**2, [steps * place for place in np.ndindex(count, count)], 0.5, 1.0)


def size(maps):
    return sum(np.asarray(values).nbytes for values in StoredMaps(maps, None, 0.5).to_arrays().values())


def ripple(maps, cell):
    """Return the range of the emitter's voltage across the fingers, in the middle of the first cell."""
    return np.ptp(maps.emitter_voltage[np.abs(maps.y).argmin(), np.abs(maps.x) < 0.3 * np.ptp(cell.x)])


def test_a_few_cells_take_a_few_megabytes_and_show_their_fingers(cell):
    whole = side_by_side(cell, 2)
    assert size(whole) < 6e6
    assert np.nansum(whole.current_density * whole.area) == pytest.approx(4 * cell.current)
    assert ripple(whole, cell) > 0.5 * ripple(cell, cell)


def test_fingers_that_are_too_many_to_show_leave_no_moire(cell):
    whole = side_by_side(cell, 9)
    assert size(whole) < 6e6
    assert ripple(whole, cell) < 0.03 * ripple(cell, cell)
