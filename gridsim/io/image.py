"""The one place where users' images become arrays. tifffile reads the samples of a TIFF, and Pillow all else."""

import io
import logging
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.errors import DesignError
from gridsim.io.text import read_bytes

MAX_PIXELS = 4096 * 4096
MAX_IMAGE_BYTES = 200_000_000

TIFF_MARKS = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_FORMATS = ("PNG", "TIFF", "JPEG", "BMP")
_MARKS = (b"\x89PNG", *TIFF_MARKS, b"\xff\xd8\xff", b"BM")
_ASPECT_SLACK = 0.03
_LUMINANCE = np.array([0.299, 0.587, 0.114])
# Of an image that is cut to 8 bits, the brightest level must reach this for enough levels to remain.
_LEAST_CUT_LEVEL = 64

# The numbers of TIFF tags and of their values.
_BITS_PER_SAMPLE, _ORIENTATION = 258, 274
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_UNASSOCIATED_ALPHA = 2

# tifffile would otherwise report each oddity of a file on standard error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Image:
    format: str
    pixels: np.ndarray
    """The first row is on top. The shape is (rows, columns) for grey levels, or (rows, columns, 3) for RGB."""
    alpha: Floats | None = None
    """The opacity of each pixel, from 0 to 1, if the image has any."""
    lost_depth: bool = False
    """Whether colour channels were cut to 8 bits."""

    @property
    def grey(self) -> Floats:
        """The grey levels, indexed [x, y] with both rising. Black is 0, and the format's white is 1."""
        pixels = self.pixels
        white = 255 if pixels.dtype == np.uint8 else 65535 if pixels.dtype.kind in "iu" else 1
        levels = (pixels @ _LUMINANCE if pixels.ndim == 3 else pixels) / max(white, float(pixels.max()))
        return np.asarray(levels[::-1].T, dtype=float)

    @property
    def rgb(self) -> Floats:
        """The channels of a colour image, indexed [x, y, channel], as fractions of their largest value."""
        return np.asarray(self.pixels[::-1].swapaxes(0, 1) / np.float32(self.pixels.max()), dtype=np.float32)

    @property
    def opacity(self) -> Floats:
        """The opacity from 0 to 1, indexed [x, y] with both rising."""
        return np.ones(self.pixels.shape[1::-1]) if self.alpha is None else self.alpha[::-1].T

    @property
    def has_colours(self) -> bool:
        return bool(self.pixels.ndim == 3 and (self.pixels != self.pixels[..., :1]).any())


def is_image(content: bytes) -> bool:
    return content.startswith(_MARKS)


def pixel_edges(
    pixels: tuple[int, ...], cell: tuple[float, float, float, float], size: tuple[float, float] | None, file: str
) -> tuple[Floats, Floats]:
    """Return the pixel edges [m] of an image that is centred on the cell and spans `size`, or else the cell."""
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
    return decode_picture(read_bytes(path, MAX_IMAGE_BYTES), str(path))


def decode_picture(content: bytes, file: str) -> Image:
    """Return an image whose shapes are to be traced, for which each pixel must have a usable grey level."""
    image = decode_image(content, file)
    if not np.isfinite(image.pixels).all():
        raise DesignError("has pixels that are not finite numbers", file=file)
    if image.lost_depth and image.pixels.max() < _LEAST_CUT_LEVEL and image.opacity.min() == 1:
        raise DesignError("has several 16-bit channels, which cannot be read whole; save it with one", file=file)
    return image


def decode_image(content: bytes, file: str) -> Image:
    """Return an image upright, and with the levels that a viewer shows."""
    import PIL.Image
    import tifffile

    try:
        with warnings.catch_warnings(action="ignore"):
            if not content.startswith(TIFF_MARKS):
                return _decode_with_pillow(content, file)
            with tifffile.TiffFile(io.BytesIO(content), is_ome=False, is_mmstack=False, is_ndtiff=False) as tiff:
                return _decode_tiff(tiff, content, file)
    except DesignError:
        raise
    except PIL.Image.DecompressionBombError:
        raise DesignError(f"has far more pixels than the limit of {MAX_PIXELS:,}; scale it down", file=file) from None
    except Exception:  # the decoders raise many kinds
        raise DesignError(f"is a damaged or truncated image, or none of {', '.join(_FORMATS)}", file=file) from None


def _decode_with_pillow(content: bytes, file: str) -> Image:
    import PIL.Image
    import PIL.ImageOps

    with PIL.Image.open(io.BytesIO(content), formats=_FORMATS) as image:
        if image.width * image.height > MAX_PIXELS:
            raise too_many_pixels(image.width * image.height, file)
        # The further images of a camera's JPEG are thumbnails, and those of a TIFF have been checked.
        if image.format == "PNG" and getattr(image, "n_frames", 1) > 1:
            raise _several_images(file)
        is_deep = image.mode == "F" or image.mode.startswith("I")
        clear_level = image.info.get("transparency")
        bits = content[24] if image.format == "PNG" else np.max(getattr(image, "tag_v2", {}).get(_BITS_PER_SAMPLE, 8))
        upright = PIL.ImageOps.exif_transpose(image)
        if is_deep or (image.mode in ("1", "L") and clear_level is None):
            pixels = np.asarray(upright)
            return Image(str(image.format), pixels, None if clear_level is None else 1.0 * (pixels != clear_level))
        pixels = np.asarray(upright.convert("RGBA"))
        return Image(str(image.format), pixels[..., :3], pixels[..., 3] / 255, lost_depth=bool(bits > 8))


def _decode_tiff(tiff: Any, content: bytes, file: str) -> Image:
    page = tiff.pages.first
    # ImageJ may store a whole stack behind the header of its first image.
    is_stack = page.imagedepth > 1 or (tiff.imagej_metadata or {}).get("images", 1) > 1
    if is_stack or any(not other.is_reduced for other in tiff.pages[1:100]):
        raise _several_images(file)
    if page.imagewidth * page.imagelength > MAX_PIXELS:
        raise too_many_pixels(page.imagewidth * page.imagelength, file)
    colours = {_WHITE_IS_ZERO: 1, _BLACK_IS_ZERO: 1, _RGB: 3}.get(page.photometric)
    has_alpha = page.extrasamples[:1] == (_UNASSOCIATED_ALPHA,)
    if page.samplesperpixel > 4 or (colours == 1 and page.samplesperpixel > 1 + has_alpha):
        raise DesignError(f"has {page.samplesperpixel} channels that are not colours; save it with one", file=file)
    if page.dtype is None or page.dtype.kind not in ("bu" if page.photometric == _WHITE_IS_ZERO else "buif"):
        raise DesignError("has complex samples, or counts signed ones from white; save it in plain grey", file=file)
    is_plain = page.samplesperpixel - has_alpha == colours and page.bitspersample in (1, 8, 16, 32, 64)
    try:
        samples = page.asarray(maxworkers=1) if is_plain else None
    except (ValueError, ImportError, NotImplementedError):  # tifffile leaves LZW, JPEG and fax codes to a plug-in
        samples = None
    if samples is None:
        return _decode_coded_tiff(page, content, file)
    samples = np.moveaxis(samples.reshape(page.shaped)[:, 0], 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    samples = _upright(samples, page.tags.valueof(_ORIENTATION, 1))
    pixels = samples[..., 0] if colours == 1 else samples[..., :3]
    opaque = 1 if samples.dtype.kind == "f" else 2**page.bitspersample - 1
    alpha = samples[..., -1] / opaque if has_alpha else None
    return Image("TIFF", ~pixels if page.photometric == _WHITE_IS_ZERO else pixels, alpha)


def _decode_coded_tiff(page: Any, content: bytes, file: str) -> Image:
    """Decode a TIFF with a palette, a colour space or a compression that only Pillow knows."""
    import PIL

    try:
        image = _decode_with_pillow(content, file)
    except PIL.UnidentifiedImageError:
        image = None
    # Pillow does not swap the bytes of compressed big-endian samples of these kinds.
    if image is None or (page.parent.byteorder == ">" and page.bitspersample > 8 and page.dtype != np.uint16):
        raise DesignError(
            f"is a TIFF of {page.bitspersample}-bit samples with the compression "
            f"{getattr(page.compression, 'name', page.compression)}, which cannot be read; save it without compression",
            file=file,
        )
    if image.pixels.ndim == 2 and page.bitspersample >= 8:
        # Pillow confuses signed with unsigned samples, and heeds WhiteIsZero only up to 8 bits.
        pixels = image.pixels.astype(page.dtype)
        is_reversed = page.photometric == _WHITE_IS_ZERO and page.bitspersample > 8
        return replace(image, pixels=2**page.bitspersample - 1 - pixels if is_reversed else pixels)
    return image


def _upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    """Turn the samples as TIFF's Orientation tag says. From 5 on, the stored rows are the picture's columns."""
    samples = samples.swapaxes(0, 1) if 5 <= orientation <= 8 else samples
    return samples[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _several_images(file: str) -> DesignError:
    return DesignError("holds several images; save one to a file", file=file)


def too_many_pixels(count: float, file: str) -> DesignError:
    return DesignError(f"has {count:,.0f} pixels, over the limit of {MAX_PIXELS:,}; scale it down", file=file)
