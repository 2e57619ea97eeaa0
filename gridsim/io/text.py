"""The one place where users' text files become strings."""

import codecs
import os
from pathlib import Path

from gridsim.errors import DesignError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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
    encoding = _detect_encoding(content)
    try:
        # Code pages differ in their letters, but the European ones agree on the signs that units use.
        text = content.decode(encoding, errors="replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError:
        raise DesignError(f"is not valid {encoding} text; save it as UTF-8", file=file) from None
    text = text.rstrip("\x00" + _DOS_END_OF_FILE).replace("\ufeff", "")
    if "\x00" in text:
        raise DesignError("is not a text file", file=file)
    return without_pasted_characters(text).replace("\r\n", "\n").replace("\r", "\n")


def without_pasted_characters(text: str) -> str:
    """Return the text with plain spaces and minus signs."""
    for pasted, plain in _PASTED:
        text = text.replace(pasted, plain)
    return text


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
