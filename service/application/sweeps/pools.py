"""The executors of this machine: threads, processes, or both."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

_WINDOWS_IDLE_PRIORITY = 0x40
_WINDOWS_MOST_PROCESSES = 61


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Callable[[], Any]], Future[Any]]
    capacity: int
    """How many jobs it is given at a time."""
    check: Callable[[Collection[Future[Any]]], None] = lambda finished: None
    """Raises if the pool is lost."""


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[Pool]:
    """More would queue for the interpreter, which a short run holds for much of its time."""
    executor = ThreadPoolExecutor(1, "sweep")
    try:
        yield Pool(executor.submit, 2)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def processes(count: int, *, background: bool) -> Iterator[Pool]:
    """In the `background` they get only the time that nothing else wants."""
    count, context = min(count, _WINDOWS_MOST_PROCESSES), multiprocessing.get_context("spawn")
    # An executor cannot end a job that has begun. So each process ends itself when this pipe closes,
    # which also happens if we are killed.
    theirs, ours = context.Pipe(duplex=False)
    executor = ProcessPoolExecutor(count, context, _prepare, (theirs, background))
    with theirs, ours:
        try:
            yield Pool(executor.submit, 2 * count)
        finally:
            executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def thread_and_processes(count: int) -> Iterator[Pool]:
    """A thread that needs no time to start, joined by a process on each other core once one is ready."""
    with one_thread() as thread, processes(count - 1, background=False) as others:
        warming = others.submit(_load_the_solver)
        on_thread: Future[Any] | None = None

        def submit(job: Callable[[], Any]) -> Future[Any]:
            nonlocal on_thread
            if warming.done() and on_thread and not on_thread.done():
                return others.submit(job)
            on_thread = thread.submit(job)
            return on_thread

        yield Pool(submit, count)


def _load_the_solver() -> None:
    from surgewise.model.kernel.loop import machine_code

    machine_code()


def _prepare(parent: Connection, background: bool) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_when_closed, args=(parent,), daemon=True).start()
    # A bare line would break the service's log, which is JSON, or a command's progress bar.
    logging.disable(logging.WARNING)
    if background:
        _lower_priority()


def _lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_IDLE_PRIORITY)
    else:
        os.nice(19)


def _end_when_closed(parent: Connection) -> None:
    wait([parent])
    os._exit(1)
