"""Save figures as PNG files, and compress each on a second core while the next is drawn."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

# Higher levels take much longer, and save only a tenth or two of the bytes.
_COMPRESSION = 3


class PictureWriter(ThreadPoolExecutor):
    def __init__(self) -> None:
        super().__init__(max_workers=1)
        self._writes: list[Future[None]] = []

    def save(self, figure: Figure, path: Path) -> None:
        pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        image, options = np.frombuffer(pixels, np.uint8).reshape(height, width, 4), {"compress_level": _COMPRESSION}
        self._writes.append(self.submit(imsave, path, image, dpi=figure.dpi, pil_kwargs=options))

    def wait(self) -> None:
        """Wait for all the files, and raise the first error in writing them."""
        for write in self._writes:
            write.result()
