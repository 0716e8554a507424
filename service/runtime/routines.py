"""x"""

from typing import Self


class Routines:
    def __init__(self, *a: object) -> None: ...
    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None: ...
