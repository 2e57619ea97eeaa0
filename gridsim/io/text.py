"""The one place where users' text files become strings."""

import math
import os
from codecs import BOM_UTF8
from pathlib import Path

import charset_normalizer

from gridsim.errors import DesignError

# Code pages differ in their letters, but the European ones agree on the signs that units use. Latin-1 takes the five
# bytes that cp1252 lacks, so that a name in another code page does not keep a file's numbers from being read.
_NARROW = ["utf_8", "cp1252", "latin_1"]
# Any bytes can be read as UTF-16, but in real UTF-16 every digit has a zero byte.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Text from a web page, a word processor or a spreadsheet brings these.
_PASTED = (("\u00a0", " "), ("\u2009", " "), ("\u202f", " "), ("\u200b", ""), ("\u2212", "-"))
DASH = "[\u2010-\u2015\u2212]"
"""A regular expression for the typographic dashes that may stand for a minus sign."""
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return a file's content. A larger file than `max_bytes` is refused without being read to its end."""
    try:
        with path.open("rb") as stream:
            is_too_large = os.fstat(stream.fileno()).st_size > max_bytes
            content = b"" if is_too_large else stream.read(max_bytes + 1)
    except OSError as error:
        raise DesignError(f"cannot be read: {error.strerror}", file=str(path)) from None
    if is_too_large or len(content) > max_bytes:
        raise DesignError(f"is larger than the limit of {max_bytes / 1e6:g} MB", file=str(path))
    return content


def read_text(path: Path, max_bytes: int) -> str:
    return decode_text(read_bytes(path, max_bytes), str(path))


def decode_text(content: bytes, file: str) -> str:
    """Return text with plain newlines, decoded from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encodings = _WIDE if content.rstrip(b"\0").count(0) > len(content) / 8 else _NARROW
    # A table of numbers is no prose, so no reading is too untidy. What a file declares may be from before it was saved.
    readings = charset_normalizer.from_bytes(
        content.removeprefix(BOM_UTF8), cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False
    )
    # The readings come best first, except that the UTF-8 of a heading such as "x[µm]" may rank below its cp1252.
    best = min(readings, key=lambda reading: reading.encoding != "utf_8", default=None)
    text = str(best).rstrip("\x00" + _DOS_END_OF_FILE).replace("\ufeff", "")
    if best is None or "\x00" in text:
        raise DesignError("is not a text file; if it should be, save it as UTF-8", file=file)
    return without_pasted_characters(text).replace("\r\n", "\n").replace("\r", "\n")


def without_pasted_characters(text: str) -> str:
    """Return the text with plain spaces and minus signs."""
    for pasted, plain in _PASTED:
        text = text.replace(pasted, plain)
    return text
