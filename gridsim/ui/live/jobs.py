"""Each job runs in its own process, so that a newer job can cancel it at once."""

import multiprocessing
from collections.abc import AsyncGenerator
from contextlib import suppress
from multiprocessing.connection import Connection

from anyio import to_thread

from gridsim.base.processes import start_worker
from gridsim.base.threads import one_blas_thread
from gridsim.errors import DesignError, SolveError
from gridsim.ui.live.messages import Job, Message, failure

_MAX_JOBS = 10


class _Worker:
    def __init__(self) -> None:
        # A fork server's children start with all imports done and all caches filled.
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        context = multiprocessing.get_context("forkserver") if can_fork else multiprocessing.get_context("spawn")
        context.set_forkserver_preload(["gridsim.ui.live.warm"])
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self.is_cancelled = False

    def receive(self) -> Message | None:
        try:
            message: Message | None = self.connection.recv()
        except (EOFError, OSError):
            return (
                None
                if self.is_cancelled
                else failure(SolveError("the solver's process died, perhaps for lack of memory"))
            )
        return message

    def cancel(self) -> None:
        self.is_cancelled = True
        self.process.kill()


class Jobs:
    def __init__(self) -> None:
        self._spare: _Worker | None = _Worker()
        self._running: dict[str, _Worker] = {}

    async def run(self, owner: str, work: Job) -> AsyncGenerator[Message, None]:
        """Cancel the owner's earlier job, start `work`, and yield the messages that it sends."""
        self.cancel(owner)
        if len(self._running) >= _MAX_JOBS:
            self.cancel(next(iter(self._running)))
        worker, self._spare = self._spare or _Worker(), None
        self._running[owner] = worker
        try:
            await to_thread.run_sync(_hand_over, worker.connection, work)
            while message := await to_thread.run_sync(worker.receive, abandon_on_cancel=True):
                yield message
                if message["stage"] == "error":
                    break
        finally:
            worker.cancel()
            if self._running.get(owner) is worker:
                del self._running[owner]
            self._spare = self._spare or _Worker()

    def cancel(self, owner: str) -> None:
        if worker := self._running.pop(owner, None):
            worker.cancel()

    def close(self) -> None:
        for owner in list(self._running):
            self.cancel(owner)


def _hand_over(connection: Connection, work: Job) -> None:
    with suppress(OSError):  # if the worker has died, `receive` reports it
        connection.send(work)


def _work(connection: Connection) -> None:
    start_worker()
    import gridsim.ui.live.warm  # noqa: F401 (where there is no fork server, each worker warms up while it waits)

    with suppress(EOFError, OSError):
        work = connection.recv()
        try:
            with one_blas_thread():
                work(connection.send)
        except (DesignError, SolveError, MemoryError) as error:
            connection.send(failure(error))
        connection.send(None)
