"""The return of freed memory to the operating system."""

import ctypes
import sys


def return_freed_memory() -> None:
    """Hand back the pages of arrays that have been freed.

    The GNU C library keeps them for the thread that freed them, which adds a fifth to the peak of a large solve.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
