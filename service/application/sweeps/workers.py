"""Hands jobs to a pool, and carries on when one of them kills its process."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Self, TypeVar

from surgewise.service.application.sweeps.cluster import dask_cluster
from surgewise.service.application.sweeps.pools import (
    Pool,
    local_cores,
    one_thread,
    processes,
    thread_and_processes,
)

Result = TypeVar("Result")

_LOOK_EVERY = 0.2
"""Seconds between looks at whether to stop."""


class SweepCancelledError(Exception):
    """The sweep was told to stop. What it had finished has been handed over."""


class Workers:
    def __init__(
        self,
        open_pool: Callable[[], AbstractContextManager[Pool]],
        cancelled: Callable[[], bool] | None = None,
    ) -> None:
        """The pool is opened for the first job, and again if it breaks."""
        self._open_pool, self._cancelled = open_pool, cancelled or (lambda: False)
        self._pool: Pool | None = None
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result | Exception]]:
        """Each job's index with its result, or with what it raised, as they finish."""
        suspects = []
        for index, result in self._run(jobs, deque(range(len(jobs)))):
            if isinstance(result, BrokenExecutor):
                suspects.append(index)
            else:
                yield index, result
        # A process that dies takes its neighbours' jobs with it. Run alone, only the one at fault fails.
        for index in suspects:
            yield from self._run(jobs, deque([index]))

    def _run(
        self, jobs: Sequence[Callable[[], Result]], waiting: deque[int]
    ) -> Iterator[tuple[int, Result | Exception]]:
        running: dict[Future[Result], int] = {}
        # What is left when this fails is cancelled as the pool closes. Cancelling it here would race with
        # a process pool that sets an error on each, and end that pool's thread with a traceback.
        while waiting or running:
            if self._cancelled():
                raise SweepCancelledError
            while waiting and len(running) < self._opened().capacity:
                index = waiting.popleft()
                running[self._submit(jobs[index])] = index
            finished = wait(running, _LOOK_EVERY, FIRST_COMPLETED).done
            self._opened().check(finished)
            for future in finished:
                error = future.exception()
                yield running.pop(future), error if isinstance(error, Exception) else future.result()

    def _submit(self, job: Callable[[], Result]) -> Future[Result]:
        try:
            return self._opened().submit(job)
        except BrokenExecutor:
            self._close()
            return self._opened().submit(job)

    def _opened(self) -> Pool:
        self._pool = self._pool or self._closing.enter_context(self._open_pool())
        return self._pool

    def _close(self) -> None:
        self._pool = None
        self._closing.close()


def workers_for(
    count: int | None,
    scheduler: str | None,
    background: bool = False,
    cancelled: Callable[[], bool] | None = None,
) -> Workers:
    """With no `count`, one for each core."""
    count = count or local_cores()
    if scheduler:
        return Workers(partial(dask_cluster, scheduler), cancelled)
    if background:
        return Workers(partial(processes, count, background=True), cancelled)
    return Workers(partial(thread_and_processes, count) if count > 1 else one_thread, cancelled)
