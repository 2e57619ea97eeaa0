"""Images of known masks."""

import numpy as np
import shapely
from PIL import Image

from gridsim.cell.fields.polygons import areas_within


def coverage(metal, bounds, pixels):
    """The part of each pixel that is metal, with the first row on top."""
    x, y = (np.linspace(bounds[axis], bounds[axis + 2], pixels + 1) for axis in range(2))
    return (areas_within(shapely.orient_polygons(metal), x, y) / np.outer(np.diff(x), np.diff(y))).T[::-1]


def save(path, levels):
    Image.fromarray(np.rint(255 * levels).astype(np.uint8)).save(path)
    return path
