"""An exclusive lock between processes, which the operating system lifts when its holder dies.

On POSIX this is a record lock. The `flock` of the usual locking libraries is inherited by forked workers, which
would keep the folder of a killed sweep locked for as long as one of them lives.
"""

import errno
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# A record lock belongs to the whole process, so its threads need their own account of who holds which file.
_holders: dict[Path, int] = {}
_holders_guard = threading.Lock()


class FileLock:
    """A lock whose file exists only while it is held, or after its holder was killed."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._descriptor = -1

    @property
    def is_held_by_this_thread(self) -> bool:
        return _holders.get(self._path) == threading.get_ident()

    def try_acquire(self) -> bool:
        """Take the lock unless it is held, by this or any other process. Return whether it was taken."""
        with _holders_guard:
            if self._path in _holders:
                return False
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            if not (_lock(descriptor) and self._is_still_named(descriptor)):
                os.close(descriptor)
                return False
            self._descriptor, _holders[self._path] = descriptor, threading.get_ident()
            return True

    def release(self) -> None:
        with _holders_guard:
            # POSIX must remove the file while it is locked. Windows can remove it only once nobody has it open.
            if sys.platform == "win32":
                os.close(self._descriptor)
            with suppress(OSError):
                self._path.unlink()
            if sys.platform != "win32":
                os.close(self._descriptor)
            del _holders[self._path]

    def _is_still_named(self, descriptor: int) -> bool:
        """The last holder may have removed the file after it was opened here; a lock on it would exclude nobody."""
        try:
            return os.path.samestat(os.fstat(descriptor), self._path.stat())
        except FileNotFoundError:
            return False


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error says that this file system has no locks, which must not keep results from being written.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
