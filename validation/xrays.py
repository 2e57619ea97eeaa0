"""X-ray images of known voids."""

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

SIZE = (19e-3, 14e-3)


def xray(path, voids, *, pixels=(380, 280), contrast=0.25, noise=0.0, uneven=0.0, bits=8, seed=0):
    """`uneven` is the part by which the light falls off, towards the edges and towards one side."""
    x, y = ((np.arange(3 * count) + 0.5) / (3 * count) - 0.5 for count in pixels)
    inside = shapely.contains_xy(voids, SIZE[0] * x[:, None], SIZE[1] * y).astype(float)
    light = 1 - uneven * (1.2 * (x[:, None] ** 2 + y**2) + 0.4 * (x[:, None] + 0.5))
    levels = (0.6 * light * (1 + contrast * inside)).reshape(pixels[0], 3, pixels[1], 3).mean(axis=(1, 3))
    levels = ndimage.gaussian_filter(levels, 0.5) + noise * np.random.default_rng(seed).standard_normal(pixels)
    whole = np.rint(levels.clip(0, 1).T[::-1] * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)
    Image.fromarray(whole).save(path)
    return path
