"""Run work in parallel on the local cores. This module is internal."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A pool waits on a handle for each worker, and Windows limits their number.
_MAX_WORKERS_ON_WINDOWS = 61

_function: Callable[[Any], Any]
"""In a pool's worker, what it does with each item."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def each_finished(
    function: Callable[[Item], Answer], items: Iterable[Item], workers: int
) -> Iterator[tuple[Item, Answer | None]]:
    """Yield each item with the function's answer, in the order in which they finish.

    The answer is None for an item that kills its process even when it runs alone.
    """
    items = iter(items)
    if sys.platform == "win32":
        workers = min(workers, _MAX_WORKERS_ON_WINDOWS)
    if workers == 1:
        yield from ((item, function(item)) for item in items)
        return
    while lost := (yield from _until_broken(function, items, workers)):
        for item in lost:
            if (yield from _until_broken(function, iter([item]), 1)):
                yield item, None


def _until_broken(
    function: Callable[[Item], Answer], items: Iterator[Item], workers: int
) -> Generator[tuple[Item, Answer], None, list[Item]]:
    """Yield answers until a process dies, and then return the items that were still under way."""
    # Forking spares each worker the imports, and a script its main guard; elsewhere it is not safe.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_pool_worker, (function,))
    running: dict[Future[Answer], Item] = {}
    waiting: list[Item] = []
    try:
        while (waiting := list(islice(items, 2 * workers - len(running)))) or running:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                while waiting:
                    running[pool.submit(_work_on, waiting[0])] = waiting[0]
                    del waiting[0]
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                answer = future.result()
                yield running.pop(future), answer
    except BrokenProcessPool:
        return [*running.values(), *waiting]
    finally:
        if running:
            # Before Python 3.14, a pool has no public way to end its workers.
            for process in list(pool._processes.values()):
                process.kill()
        pool.shutdown(cancel_futures=True)
    return []


def _start_pool_worker(function: Callable[[Any], Any]) -> None:
    """A forked worker inherits the function, with all that it refers to, without pickling."""
    global _function
    _function = function
    start_worker()


def _work_on(item: Any) -> Any:
    return _function(item)


def start_worker() -> None:
    """Make this worker leave Ctrl-C to its parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        sentinel = getattr(multiprocessing.parent_process(), "sentinel", None)
        while os.getppid() == parent and not multiprocessing.connection.wait([sentinel] if sentinel else [], 0.2):
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
