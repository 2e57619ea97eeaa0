"""NumPy files and grey-scale images."""

import io
import math
import warnings

import numpy as np

from gridsim.errors import DesignError
from gridsim.formats.flux.flux_map import MAX_PIXELS, FluxMap, MapOptions, make_map, too_many_pixels

_NUMPY = b"\x93NUMPY"
_IMAGES = (b"\x89PNG", b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_TIFF_BITS = 258
_OTHERS = {b"\xff\xd8\xff": "a JPEG image", b"PK\x03\x04": "a spreadsheet or an archive", b"GIF8": "a GIF image"}


def recognises(content: bytes) -> bool:
    return content.startswith((_NUMPY, *_IMAGES, *_OTHERS))


def read(content: bytes, file: str, options: MapOptions) -> FluxMap:
    for mark, what in _OTHERS.items():
        if content.startswith(mark):
            raise DesignError(f"is {what}; save the map as text, .npy, PNG or TIFF", file=file)
    kind, matrix = _read_numpy(content, file) if content.startswith(_NUMPY) else _read_image(content, file)
    for is_bad, what in ((~np.isfinite(matrix), "not a finite number"), (matrix < 0, "negative")):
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
    from PIL import Image

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=["PNG", "TIFF"]) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise too_many_pixels(image.width * image.height, file)
            if getattr(image, "n_frames", 1) > 1:
                raise DesignError("holds several images; save one to a file", file=file)
            is_grey = image.mode in ("1", "L", "F") or image.mode.startswith("I")
            bits = content[24] if image.format == "PNG" else np.max(getattr(image, "tag_v2", {}).get(_TIFF_BITS, 8))
            if not is_grey and bits > 8:
                raise DesignError(
                    "has several 16-bit channels, which cannot be read whole; save it with one", file=file
                )
            pixels, kind = np.asarray(image if is_grey else image.convert("RGBA")), f"a {image.format} image"
    except DesignError:
        raise
    except Image.DecompressionBombError:
        raise DesignError(f"has far more pixels than the limit of {MAX_PIXELS:,}; scale it down", file=file) from None
    except Exception:  # as do Pillow's decoders
        raise DesignError("is a damaged or truncated image", file=file) from None
    if is_grey:
        return kind, pixels
    if (pixels[..., :3] != pixels[..., :1]).any() or (pixels[..., 3] != 255).any():
        raise DesignError(
            "has colours or transparency, which are no measure of light; save it in grey levels", file=file
        )
    return kind, pixels[..., 0]
