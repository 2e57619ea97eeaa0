"""Progress messages and the request to stop, which pass between a search and whoever waits for it."""

import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

Progress = Callable[[str], None]

_BEAT_SECONDS = 1.0
_STOP, _MESSAGE = "stop", "message"


@dataclass(frozen=True)
class Monitor:
    """A search's link to its caller. It uses files in `folder`, so that it also works from a worker process."""

    folder: Path | None = None
    progress: Progress | None = None

    def __call__(self, message: str) -> None:
        if self.progress:
            try:
                self.progress(message)
            except KeyboardInterrupt:
                if self.is_stopped:
                    raise
                self.stop()
        elif self.folder:
            with suppress(OSError):
                (self.folder / _MESSAGE).write_text(message, encoding="utf-8")

    @property
    def for_workers(self) -> "Monitor":
        return Monitor(self.folder)

    def stop(self) -> None:
        """Ask every search to end with the best layout that it has."""
        if self.folder:
            (self.folder / _STOP).touch()

    @property
    def is_stopped(self) -> bool:
        return bool(self.folder and (self.folder / _STOP).exists())


@contextmanager
def monitored(progress: Progress | None) -> Iterator[Monitor]:
    """Yield a monitor whose progress is never silent for long, and which the first Ctrl-C stops."""
    with tempfile.TemporaryDirectory(prefix="gridsim-") as name:
        folder = Path(name)

        def of_workers() -> str:
            with suppress(OSError):
                message = (folder / _MESSAGE).read_text(encoding="utf-8")
                (folder / _MESSAGE).unlink()
                return message
            return ""

        def report(message: str) -> None:
            if progress:
                progress(f"interrupted, and finishing: {message}" if Monitor(folder).is_stopped else message)

        with heartbeat(report, of_workers) as steady, _stopping_on_interrupt(monitor := Monitor(folder, steady)):
            yield monitor


@contextmanager
def heartbeat(progress: Progress, news: Callable[[], str] = str) -> Iterator[Progress]:
    """Yield `progress`, while a thread repeats the latest message or any `news` whenever it has been silent.

    The calls never overlap. An exception from a repeated call is raised by the next ordinary one.
    """
    lock, ended = threading.Lock(), threading.Event()
    latest, called = "", time.monotonic()
    failures: list[BaseException] = []

    def call(message: str) -> None:
        nonlocal latest, called
        with lock:
            latest, called = message, time.monotonic()
            progress(message)

    def beat() -> None:
        while not ended.wait(_BEAT_SECONDS / 4):
            if time.monotonic() - called > _BEAT_SECONDS and not failures and (message := news() or latest):
                try:
                    call(message)
                except BaseException as error:
                    failures.append(error)

    def steady(message: str) -> None:
        if failures:
            raise failures.pop()
        call(message)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield steady
    finally:
        ended.set()
        thread.join()


@contextmanager
def _stopping_on_interrupt(monitor: Monitor) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop. A second one raises `KeyboardInterrupt` as usual."""
    usual = signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        monitor.stop()

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
