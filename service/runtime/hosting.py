"""Runs the service and its console as a process: logs, signals and a clean stop."""

import asyncio
import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Coroutine
from contextlib import closing, suppress
from datetime import UTC, datetime
from typing import Any

from surgewise.service.runtime.memory import share_one_heap

_STANDARD = frozenset(vars(logging.makeLogRecord({}))) | {"message", "asctime", "color_message"}
_SECONDS_FOR_THREADS = 2.0


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD},
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def start_logging(*, structured: bool, level: int = logging.INFO) -> None:
    """To standard error: one JSON object a line for a collector, or plain lines for a person."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        _JsonLines() if structured else logging.Formatter("%(asctime)s  %(message)s", "%H:%M:%S")
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("surgewise").setLevel(level)


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Ctrl+C or SIGTERM cancels `work`, once, and lets it clean up."""

    async def host() -> None:
        task, loop = asyncio.create_task(work), asyncio.get_running_loop()

        def stop(*_: object) -> None:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            loop.call_soon_threadsafe(task.cancel)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        with suppress(asyncio.CancelledError):
            await task
        if task.cancelled():
            # Python would wait for each thread. What is left in one is a result that nobody wants now.
            last_resort = threading.Timer(_SECONDS_FOR_THREADS, os._exit, [0])
            last_resort.daemon = True
            last_resort.start()

    share_one_heap()
    # Unlike asyncio.run, this lets the caller tidy up without waiting for the loop's threads.
    # Windows' default loop closes a listener for good after one failed accept.
    with closing(asyncio.SelectorEventLoop()) as loop:
        try:
            loop.run_until_complete(host())
        finally:
            if left := [task for task in asyncio.all_tasks(loop) if task.cancel()]:
                loop.run_until_complete(asyncio.wait(left, timeout=1))
