"""Points solved by a Dask scheduler's workers."""

import logging
import uuid
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from gridsim.errors import DesignError, SolveError, excerpt
from gridsim.study.worker import Row, Task, solve_remotely

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300
_POLL_SECONDS = 1.0


def each_finished_on(
    address: str, tasks: Iterable[Task], contents: dict[str, bytes]
) -> Iterator[tuple[Task, Row | None]]:
    """The scheduler gives a dead worker's points to another. The row is None for one that kills several."""
    try:
        import distributed
    except ImportError:
        raise DesignError('needs Dask: in a clone of gridsim, run pip install ".[dask]"', ("scheduler",)) from None
    dask: Any = distributed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DesignError(f"{excerpt(address)} cannot be reached: {excerpt(str(error), 120)}", ("scheduler",)) from None
    with client, warnings.catch_warnings(action="ignore", category=UserWarning):
        # As a task and not as scattered data, so that the scheduler can send the files again after a worker dies.
        files = client.submit(dict, list(contents.items()), key=f"files-{uuid.uuid4()}")
        tasks = iter(tasks)
        running: dict[Any, Task] = {}
        while True:
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
                room = 3 * sum(client.nthreads().values()) - len(running)
                running |= {client.submit(solve_remotely, t, files, pure=False): t for t in islice(tasks, max(room, 0))}
                if not running and room > 0:
                    return
                done = _some_done(dask, list(running))
                yield from ((running.pop(future), _row(dask, future)) for future in done)
            except (OSError, dask.CancelledError, dask.client.ClosedClientError) as error:
                raise SolveError(f"the scheduler or all its workers are gone: {excerpt(str(error), 120)}") from None


def _some_done(dask: Any, futures: list[Any]) -> list[Any]:
    try:
        return list(dask.wait(futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED").done) if futures else []
    except TimeoutError:
        return []


def _row(dask: Any, future: Any) -> Row | None:
    try:
        return dict(future.result())
    except (dask.KilledWorker, MemoryError):
        return None
    except ImportError as error:
        raise SolveError(f"a worker cannot run gridsim: {error}") from None
