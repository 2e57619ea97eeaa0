"""Save figures as PNG files, on two cores where that is safe."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from gridsim.base.processes import core_count, each_finished

Pictures = Mapping[str, Callable[[], Figure | None]]
"""Each file's name with the function that draws it. A function returns None if its picture does not apply."""

# Higher levels take much longer, and save only a tenth or two of the bytes.
_COMPRESSION = 3


def save_pictures(folder: Path, pictures: Pictures) -> None:
    """Write the pictures, best with the slowest first. It takes processes, as matplotlib holds the interpreter lock."""
    save = partial(_save, folder, pictures)
    is_saved = {}
    if sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon:
        with suppress(OSError):
            is_saved = dict(each_finished(save, pictures, min(core_count(), 2)))
    for name in pictures:
        if not is_saved.get(name):
            save(name)  # Whatever made a worker fail is raised here.


def _save(folder: Path, pictures: Pictures, name: str) -> bool:
    if figure := pictures[name]():
        pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        image = np.frombuffer(pixels, np.uint8).reshape(height, width, 4)
        imsave(folder / name, image, dpi=figure.dpi, pil_kwargs={"compress_level": _COMPRESSION})
    return True
