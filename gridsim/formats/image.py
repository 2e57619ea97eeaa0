"""The one place where users' images become arrays."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridsim.constants import Floats
from gridsim.errors import DesignError
from gridsim.formats.text import read_bytes

MAX_PIXELS = 4096 * 4096
MAX_IMAGE_BYTES = 200_000_000

_FORMATS = ("PNG", "TIFF", "JPEG", "BMP")
_MARKS = (b"\x89PNG", b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+", b"\xff\xd8\xff", b"BM")
_ASPECT_SLACK = 0.03
_TIFF_BITS = 258
_LUMINANCE = np.array([0.299, 0.587, 0.114])


@dataclass(frozen=True)
class Image:
    format: str
    pixels: np.ndarray
    """The first row on top: (rows, columns) of grey levels, or (rows, columns, 4) of 8-bit RGBA."""
    lost_depth: bool
    """Whether colour channels were cut to 8 bits."""

    @property
    def grey(self) -> Floats:
        """Indexed [x, y], both rising: 0 is black, and 1 the format's white."""
        pixels = self.pixels
        if pixels.ndim == 3:
            levels = pixels[..., :3] @ (_LUMINANCE / 255)
        else:
            largest = float(pixels.max())
            white = 255 if pixels.dtype == np.uint8 else 65535 if pixels.dtype.kind in "iu" else 1
            levels = pixels / max(white, largest)
        return np.asarray(levels[::-1].T, dtype=float)

    @property
    def opacity(self) -> Floats:
        return np.asarray(self.pixels[::-1, :, 3].T / 255 if self.pixels.ndim == 3 else np.ones(self.pixels.T.shape))


def is_image(content: bytes) -> bool:
    return content.startswith(_MARKS)


def pixel_edges(
    pixels: tuple[int, ...], cell: tuple[float, float, float, float], size: tuple[float, float] | None, file: str
) -> tuple[Floats, Floats]:
    """Of an image that is centred on the cell's bounds, and shows `size` or else just those."""
    low, high = np.reshape(cell, (2, 2))
    width, height = size or high - low
    if size is None and abs(np.log(pixels[0] / pixels[1] * height / width)) > _ASPECT_SLACK + 1 / min(pixels):
        is_turned = abs(np.log(pixels[0] / pixels[1] * width / height)) < _ASPECT_SLACK
        raise DesignError(
            f"has {pixels[0]} x {pixels[1]} pixels, another aspect ratio than the cell's {1e3 * width:.4g} x "
            f"{1e3 * height:.4g} mm; {'turn it by a quarter' if is_turned else 'crop it to the cell'}, "
            "or give the `size` that it shows",
            file=file,
        )
    middle = (low + high) / 2
    return middle[0] + np.linspace(-width, width, pixels[0] + 1) / 2, middle[1] + np.linspace(
        -height, height, pixels[1] + 1
    ) / 2


def read_image(path: Path) -> Image:
    image = decode_image(read_bytes(path, MAX_IMAGE_BYTES), str(path))
    if not np.isfinite(image.pixels).all():
        raise DesignError("has pixels that are not finite numbers", file=str(path))
    return image


def decode_image(content: bytes, file: str) -> Image:
    import PIL.Image
    import PIL.ImageOps

    try:
        with warnings.catch_warnings(action="ignore"), PIL.Image.open(io.BytesIO(content), formats=_FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise too_many_pixels(image.width * image.height, file)
            # A camera's JPEG may hold its own thumbnail as a second image.
            if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
                raise DesignError("holds several images; save one to a file", file=file)
            is_grey = image.mode == "F" or image.mode.startswith("I")
            is_grey |= image.mode in ("1", "L") and "transparency" not in image.info
            bits = content[24] if image.format == "PNG" else np.max(getattr(image, "tag_v2", {}).get(_TIFF_BITS, 8))
            upright = PIL.ImageOps.exif_transpose(image)
            pixels = np.asarray(upright if is_grey else upright.convert("RGBA"))
            return Image(str(image.format), pixels, lost_depth=bool(not is_grey and bits > 8))
    except DesignError:
        raise
    except PIL.Image.DecompressionBombError:
        raise DesignError(f"has far more pixels than the limit of {MAX_PIXELS:,}; scale it down", file=file) from None
    except Exception:  # Pillow's decoders raise many kinds
        raise DesignError(f"is a damaged or truncated image, or none of {', '.join(_FORMATS)}", file=file) from None


def too_many_pixels(count: float, file: str) -> DesignError:
    return DesignError(f"has {count:,.0f} pixels, over the limit of {MAX_PIXELS:,}; scale it down", file=file)
