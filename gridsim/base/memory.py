"""Control over when memory is freed, and when it is returned to the operating system."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def return_freed_memory() -> None:
    """Hand back the pages of arrays that have been freed.

    The GNU C library keeps them for the thread that freed them, which adds a fifth to the peak of a large solve.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def collecting_later() -> Iterator[None]:
    """Suspend the collection of cycles, which takes a tenth of the time of importing matplotlib and drawing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
