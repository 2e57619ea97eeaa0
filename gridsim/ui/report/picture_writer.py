"""Save figures as PNG files, on two cores where that is safe."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from gridsim.base.processes import core_count, start_worker

Pictures = Sequence[tuple[Path, Callable[[], Figure | None]]]
"""Each file with the function that draws it. A function returns None if its picture does not apply."""

# Higher levels take much longer, and save only a tenth or two of the bytes.
_COMPRESSION = 3


def save_pictures(first: Pictures, second: Pictures) -> None:
    """Write both sets of pictures. A forked process draws the second, because matplotlib holds the interpreter lock."""
    can_fork = (
        sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon
    )
    helper = None
    if can_fork and core_count() > 1:
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            process = multiprocessing.get_context("fork").Process(target=_save_in_helper, args=(second,))
            process.start()
            helper = process
    try:
        _save(first)
        if helper:
            helper.join()
    finally:
        if helper:
            helper.kill()
            helper.join()
    if helper is None or helper.exitcode:
        _save(second)  # Whatever made the helper fail is raised here.


def _save_in_helper(pictures: Pictures) -> None:
    start_worker()
    try:
        _save(pictures)
    except Exception:
        raise SystemExit(1) from None


def _save(pictures: Pictures) -> None:
    for path, draw in pictures:
        if figure := draw():
            pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
            image = np.frombuffer(pixels, np.uint8).reshape(height, width, 4)
            imsave(path, image, dpi=figure.dpi, pil_kwargs={"compress_level": _COMPRESSION})
