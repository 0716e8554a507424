"""Quality columns: words, OPC DA codes and OPC UA status codes."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from surgewise.connectors.files.cells import folded, quoted
from surgewise.connectors.samples import ConnectorError

_GOOD = re.compile(r"(?:good|ok\b|valid\b|normal\b|gut\b|好|良好|正常|有效)")
_NOT_GOOD = re.compile(r"(?:bad|uncertain|questionable|invalid|坏|无效)")
_CODE = re.compile(r"(0x[\da-f]{1,8})|(-?\d{1,10})(?:[.,]0*)?", re.ASCII)
_UA_SEVERITY = 0xC000_0000
_DA_QUALITY = 0xC0


class TextColumn:
    """A column with few distinct texts, each stored once."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}
        self._blocks: list[NDArray[np.int32]] = []

    def add(self, cells: Sequence[str]) -> None:
        for cell in dict.fromkeys(cells):
            self.texts.setdefault(cell, len(self.texts))
        self._blocks.append(np.fromiter(map(self.texts.__getitem__, cells), np.int32, len(cells)))

    def codes(self) -> NDArray[np.int32]:
        """For each row, the position of its text in `texts`."""
        return np.concatenate(self._blocks)


def is_quality(cell: str) -> bool:
    """Whether the cell is surely a quality, and not some other status such as a pump's."""
    word = folded(cell)
    code = _code(word) or 0
    return bool(_GOOD.match(word) or _NOT_GOOD.match(word)) or code == 192 or bool(code & _UA_SEVERITY)


def good_rows(column: TextColumn, place: str, header: str, good_quality: str | None) -> NDArray[np.bool_]:
    """Where the quality is good or not stated. Uncertain counts as bad."""
    words = [folded(text) for text in column.texts]
    codes = [_code(word) for word in words]
    if good_quality is None:
        is_ua = "statuscode" in re.sub(r"[ _]", "", folded(header)) or any(map(_is_ua_code, words, codes))
        is_ua &= 192 not in codes
        good = [_is_good(word, code, is_ua) for word, code in zip(words, codes, strict=True)]
        # 0 is bad in OPC DA and good in OPC UA, and other historians say 1, 3 or 100.
        if any(words) and not (is_ua or any(good) or any(map(_NOT_GOOD.match, words))):
            raise ConnectorError(
                f"{place}: column {quoted(header)} has codes such as {quoted(next(filter(None, words)))}, "
                "and none that is known to be good. Give the quality that means good (--good-quality), "
                'such as "0" or "192".'
            )
    else:
        given = folded(good_quality)
        good = [
            word == given or (code is not None and code == _code(given))
            for word, code in zip(words, codes, strict=True)
        ]
    usable = np.array([is_good or not word for is_good, word in zip(good, words, strict=True)], dtype=bool)
    return usable[column.codes()]


def _code(word: str) -> int | None:
    match = _CODE.fullmatch(word)
    if match is None:
        return None
    return int(match[1], 16) if match[1] else int(match[2]) & 0xFFFF_FFFF


def _is_ua_code(word: str, code: int | None) -> bool:
    return word == "0x00000000" or (code is not None and code >> 30 in (1, 2))


def _is_good(word: str, code: int | None, is_ua: bool) -> bool:
    if code is None:
        return _GOOD.match(word) is not None
    if is_ua:
        return not code & _UA_SEVERITY
    return code <= 0xFFFF and code & _DA_QUALITY == _DA_QUALITY
