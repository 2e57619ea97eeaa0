"""Solve a sweep's points on the workers of a Dask scheduler."""

import logging
import queue
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from gridsim.errors import DesignError, SolveError, excerpt
from gridsim.studies.sweeps.worker import Row, Task, solve_remotely

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300
_POLL_SECONDS = 1.0
_QUEUED_PER_THREAD = 3


def each_finished_on(
    address: str, tasks: Iterable[Task], contents: dict[str, bytes]
) -> Iterator[tuple[Task, Row | None]]:
    """Yield each task with its row, as they finish. The row is None for a task that kills several workers.

    The scheduler gives a dead worker's tasks to another worker.
    """
    try:
        import distributed
    except ImportError:
        reason = 'this option needs Dask; in a clone of gridsim, run pip install ".[dask]"'
        raise DesignError(reason, ("scheduler",)) from None
    dask: Any = distributed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DesignError(f"{excerpt(address)} cannot be reached: {excerpt(str(error), 120)}", ("scheduler",)) from None
    with client, warnings.catch_warnings(action="ignore", category=UserWarning):
        # The files are a task instead of scattered data, so the scheduler can send them again after a worker dies.
        files = client.submit(dict, list(contents.items()), key=f"files-{uuid.uuid4()}")
        tasks = iter(tasks)
        running: dict[Any, Task] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
                capacity = _QUEUED_PER_THREAD * max(sum(client.nthreads().values()), 1) - len(running)
                for task in islice(tasks, max(capacity, 0)):
                    running[future := client.submit(solve_remotely, task, files, pure=False)] = task
                    future.add_done_callback(done.put)
                if not running:
                    return
                with suppress(queue.Empty):
                    future = done.get(timeout=_POLL_SECONDS)
                    yield running.pop(future), _row(dask, future)
            except (OSError, CancelledError, dask.client.ClosedClientError) as error:
                raise SolveError(f"the scheduler or all its workers are gone: {excerpt(str(error), 120)}") from None


def _row(dask: Any, future: Any) -> Row | None:
    try:
        return dict(future.result())
    except (dask.KilledWorker, MemoryError):
        return None
    except ImportError as error:
        raise SolveError(f"a worker cannot run gridsim: {error}") from None
