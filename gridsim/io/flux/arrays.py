"""NumPy files and grey-scale images."""

import io
import math

import numpy as np

from gridsim.errors import DesignError
from gridsim.io.flux.flux_map import FluxMap, MapOptions, make_map
from gridsim.io.image import MAX_PIXELS, TIFF_MARKS, decode_image, too_many_pixels

_NUMPY = b"\x93NUMPY"
_IMAGES = (b"\x89PNG", *TIFF_MARKS)
_OTHERS = {b"\xff\xd8\xff": "a JPEG image", b"GIF8": "a GIF image"}


def recognises(content: bytes) -> bool:
    return content.startswith((_NUMPY, *_IMAGES, *_OTHERS))


def read(content: bytes, file: str, options: MapOptions) -> FluxMap:
    for mark, what in _OTHERS.items():
        if content.startswith(mark):
            raise DesignError(f"is {what}; save the map as text, .npy, PNG or TIFF", file=file)
    kind, matrix = _read_numpy(content, file) if content.startswith(_NUMPY) else _read_image(content, file)
    for is_bad, what in ((~np.isfinite(matrix), "not a finite number"), ((matrix < 0) & options.is_light, "negative")):
        if is_bad.any():
            row, column = np.argwhere(is_bad)[0] + 1
            raise DesignError(f"the value in row {row}, column {column} is {what}", file=file)
    values = matrix[::-1].T.astype(float)
    return make_map(values, None, kind=kind, orientation="first row on top", unit=None, file=file, options=options)


def _read_numpy(content: bytes, file: str) -> tuple[str, np.ndarray]:
    stream, format = io.BytesIO(content), np.lib.format
    try:
        read_header = (
            format.read_array_header_1_0 if format.read_magic(stream) == (1, 0) else format.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
        if math.prod(shape) > MAX_PIXELS:
            raise too_many_pixels(math.prod(shape), file)
        if len(shape) != 2 or 0 in shape or dtype.kind not in "fiub":
            raise DesignError(
                f"holds an array of {dtype.name} of shape {shape}, not a matrix of real numbers", file=file
            )
        return "a NumPy array", np.load(io.BytesIO(content), allow_pickle=False)
    except DesignError:
        raise
    except Exception:  # numpy's header parser raises many kinds
        raise DesignError("is a damaged or truncated NumPy file", file=file) from None


def _read_image(content: bytes, file: str) -> tuple[str, np.ndarray]:
    image = decode_image(content, file)
    if image.lost_depth:
        raise DesignError("has several 16-bit channels, which cannot be read whole; save it with one", file=file)
    pixels = image.pixels
    if image.has_colours or image.opacity.min() < 1:
        raise DesignError("has colours or transparency, which are no measure; save it in grey levels", file=file)
    return f"a {image.format} image", pixels if pixels.ndim == 2 else pixels[..., 0]
