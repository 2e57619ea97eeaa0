"""From the bytes of a DXF file to an ezdxf document, without any repair that would change the drawing."""

import io
import logging
import re
from typing import Any

import ezdxf
import ezdxf.recover
from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.tools.codepage import toencoding

from gridsim.errors import DesignError, excerpt
from gridsim.io.cad.drawing import decode_drawing

_LOSSY_REPAIR = re.compile(r"delet|remov|outside|invalid (float|integer)", re.IGNORECASE)

# ezdxf would otherwise report each repair on standard error.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def load(content: bytes) -> tuple[Any, int]:
    """Return the document, and the `$INSUNITS` that the file states. ezdxf invents one if there is no header."""
    if content.startswith(b"AutoCAD Binary DXF"):
        document, states_unit = Drawing.load(binary_tags_loader(content)), b"$INSUNITS" in content
    else:
        code_page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", content)
        text = decode_drawing(content, toencoding(code_page[1].decode()) if code_page else None)
        document, states_unit = _load_text(text), "$INSUNITS" in text
    return document, document.header.get("$INSUNITS", 0) if states_unit else 0


def _load_text(text: str) -> Any:
    text = "\n".join(line.rstrip() for line in text.split("\n")).lstrip("\n")
    if not text.rstrip().endswith("EOF"):
        raise DesignError("is cut short: it lacks the EOF that ends a DXF file")
    # The recovering reader would drop a loop of blocks in silence, so it is only the second choice.
    try:
        return ezdxf.read(io.StringIO(text))  # type: ignore[attr-defined]
    except ezdxf.DXFError:  # type: ignore[attr-defined]
        # That reader decodes by the header's code page, and turns these escapes back into letters.
        escaped = re.sub(r"[^\x00-\x7f]", lambda letter: f"\\U+{ord(letter[0]):04X}", text)
        document, auditor = ezdxf.recover.read(io.BytesIO(escaped.encode()))
    for repair in (*auditor.errors, *auditor.fixes):
        if _LOSSY_REPAIR.search(repair.message):
            raise DesignError(f"is damaged, and a repair might change the drawing: {excerpt(repair.message, 120)}")
    return document
