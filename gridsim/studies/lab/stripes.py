"""The LBIC image of a back-contact cell, in which the carriers' way to the emitter shows the rear's stripes."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import distance_transform_edt, uniform_filter1d

from gridsim.base.arrays import Floats
from gridsim.cell.fields.polygons import areas_within
from gridsim.simulation.networks import BeamPattern, Device, SiliconField

_STEPS_IN_PITCH = 24
_MOST_STEPS = 1500


def with_stripes(arrays: dict[str, Floats], device: Device, voltage: float) -> dict[str, Floats]:
    """Return the network's image on finer lines. It gives the mean over each pitch, and the blocks all within it."""
    assert isinstance(device.carriers, SiliconField)
    pattern = BeamPattern(device.carriers.usual, voltage)
    pitch = pattern.place.geometry.keys.pitch
    x, y = (_finer(arrays[axis], pitch) for axis in "xy")
    borders = (np.r_[each[0], (each[1:] + each[:-1]) / 2, each[-1]] for each in (x, y))
    area = areas_within(device.layout.cell, *borders).T

    image = arrays["image"][0]
    nearest = distance_transform_edt(np.isnan(image), return_distances=False, return_indices=True)
    image = make_interp_spline(arrays["y"], image[tuple(nearest)], k=1)(y)
    image = make_interp_spline(arrays["x"], image, k=1, axis=1)(x)
    image = uniform_filter1d(image, max(round(pitch / (x[1] - x[0])), 1), axis=1)
    image *= pattern.at(x, y)
    in_cell = np.where(area > 0, 1.0, np.nan)
    return {"x": x, "y": y, "area": area, "open": in_cell, "image": (image * in_cell)[None]}


def _finer(lines: Floats, pitch: float) -> Floats:
    steps = int(np.clip(_STEPS_IN_PITCH * np.ptp(lines) / pitch, lines.size, _MOST_STEPS))
    return np.linspace(lines[0], lines[-1], steps + 1)
