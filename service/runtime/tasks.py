"""Background loops that end with their owner."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Self

from surgewise.service.runtime.problems import Problems


class Tasks:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._running: dict[str, asyncio.Task[None]] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        # Again and again, because asyncua can swallow a cancellation.
        while waiting := [task for task in self._running.values() if task.cancel()]:
            await asyncio.wait(waiting, timeout=1)
        for name in self._running:
            self._problems.current.pop(name, None)

    def repeat(
        self,
        name: str,
        work: Callable[[], Awaitable[object]],
        seconds: float | None,
        wake: asyncio.Event | None = None,
    ) -> None:
        """Does `work` now, and again `seconds` after it ends or as soon as `wake` is set."""
        woken = wake or asyncio.Event()

        async def loop() -> None:
            while True:
                woken.clear()
                with self._problems.caught(name):
                    await work()
                with suppress(TimeoutError):
                    async with asyncio.timeout(seconds):
                        await woken.wait()

        self._running[name] = asyncio.create_task(loop(), name=name)
