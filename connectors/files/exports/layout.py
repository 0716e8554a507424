"""Which columns of an export hold times, tag names, values and qualities."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surgewise.connectors.files.cells import folded, quoted, trimmed
from surgewise.connectors.files.exports.quality import is_quality
from surgewise.connectors.files.exports.stamps import parse_stamps
from surgewise.connectors.files.headers import Heading
from surgewise.connectors.files.numbers import parse_number
from surgewise.connectors.samples import ConnectorError
from surgewise.connectors.states import STATES

_TIME = re.compile(r"time|date|stamp|epoch|unix|zeit|datum|fecha|hora|时间|日期|时刻|^ts?$|^utc$")
_TIME_OF_DAY = re.compile(r"(?:上午|下午)? ?\d\d?[:时]\d\d?[\d:.,分秒]* ?(?:[ap]\.?m\.?|z|[-+][\d:]+)?")
_MILLISECONDS = re.compile(r"ms|msec|millitm|milliseconds?|毫秒")
_TAG = re.compile(
    r"(?:tag|point|item|var|variable|signal|sensor|node)(?:name|id)?|name|位号|(?:测点|标签|变量|点)(?:名称?)?"
)
_VALUE = re.compile(r"(?:data|tag|var)?val(?:ue)?y?|reading|wert|valor|valeur|数?值")
_QUALITY = re.compile(r"(?:data|opc)?quality(?:code)?|statuscode|qualität|质量[码戳]?|品质")
_STATUS = re.compile(r"status|flag|q|状态")
_UNIT = re.compile(r"(?:eng(?:ineering)?)?units?|uom|单位")
_LAST_WORD = re.compile(r"(.*[^ ._:/(\[-])[ ._:/(\[-]+([^ ._:/()\[\]-]+)[)\]]?")
_YEAR = 366 * 86_400
_PUNCTUATION = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class Clock:
    column: int
    time_of_day: int | None = None
    """Set when `column` holds only the date."""
    milliseconds: int | None = None


@dataclass(frozen=True)
class Channel:
    """A column of values. In a long export it holds those of many tags."""

    column: int
    clock: Clock
    tag: str | None
    """The tag of every row; in a long export, of a lone name that the site does not know."""
    quality: int | None = None


@dataclass(frozen=True)
class Layout:
    channels: list[Channel]
    unmatched: list[str]
    tag_column: int | None = None
    """Set for a long export."""
    unit_column: int | None = None


class Columns:
    """A sheet's heading and first rows, from which the role of each column is judged."""

    def __init__(
        self, place: str, heading: Heading, sample: list[list[str]], tags: Mapping[str, str]
    ) -> None:
        self._place, self._heading, self._tags = place, heading, tags
        self._all = range(len(heading.names))
        self._cells = [[cell for row in sample if (cell := trimmed(row[at]))] for at in self._all]
        self._words = [_PUNCTUATION.sub("", folded(name)) for name in heading.names]
        self._endings = [_split_last_word(folded(label)) for label in heading.labels]
        self._named = {at: tag for at in self._all if (tag := self._tag_in_header(at))}
        self._clocks = self._find_clocks()
        timing = {at for c in self._clocks for at in (c.column, c.time_of_day, c.milliseconds)}
        rest = [at for at in self._all if at not in timing]
        self._qualities = [at for at in rest if at not in self._named and self._is_quality(at)]
        self._others = [at for at in rest if at not in self._qualities]

    def layout(self, own_tag: str | None) -> Layout | None:
        """None if there are no times. `own_tag` is the tag that the sheet or the file is named after."""
        if not self._clocks:
            return None
        unit_column = next(iter(self._called(_UNIT)), None)
        tag_column = None if self._named else self._tag_column()
        if tag_column is not None:
            channel = self._channel(self._value_column(tag_column), own_tag)
            return Layout([channel], [], tag_column, unit_column)
        named = self._named or self._named_above
        if not named and own_tag:
            named = {self._value_column(None): own_tag}
        unmatched = [self._heading.labels[at] for at in self._others if at not in (*named, unit_column)]
        channels = [self._channel(at, tag) for at, tag in named.items()]
        self._refuse_twins(channels)
        return Layout(channels, list(filter(None, unmatched)), None, unit_column if len(named) == 1 else None)

    def _tag_in_header(self, at: int) -> str | None:
        label, name = folded(self._heading.labels[at]), folded(self._heading.names[at])
        if label in self._tags or _is_quality_word(self._endings[at][1]):
            return self._tags.get(label)
        stem, last_word = _split_last_word(name)
        return self._tags.get(name) or (self._tags.get(stem) if _VALUE.fullmatch(last_word) else None)

    def _refuse_twins(self, channels: list[Channel]) -> None:
        seen: dict[tuple[str | None, Clock], Channel] = {}
        for channel in channels:
            first = seen.setdefault((channel.tag, channel.clock), channel)
            if first is not channel:
                raise ConnectorError(
                    f"{self._place}: columns {first.column + 1} and {channel.column + 1} both hold "
                    f"{quoted(str(channel.tag))}. Remove or rename one."
                )

    @cached_property
    def _named_above(self) -> dict[int, str]:
        """Tags in a row above the header, which then holds descriptions or just says "Value"."""
        for row in reversed(self._heading.above):
            cells = {at: folded(row[at]) for at in self._others if at < len(row)}
            if named := {at: self._tags[cell] for at, cell in cells.items() if cell in self._tags}:
                return named
        return {}

    def _find_clocks(self) -> list[Clock]:
        free = [at for at in self._all if at not in self._named and self._cells[at]]
        hours = [at for at in free if _most([_is_time_of_day(cell) for cell in self._cells[at]])]
        dates = self._date_columns([at for at in free if at not in hours])
        if not dates and self._named:  # So that an error shows a time that cannot be read.
            called = [at for at in free if _TIME.search(self._words[at]) and not self._counts_seconds(at)]
            return [Clock(at) for at in called[:1]]
        clocks = [Clock(at, self._time_of_day(at, hours)) for at in dates]
        milliseconds = [at for at in free if _MILLISECONDS.fullmatch(self._words[at]) and at not in dates]
        if len(clocks) == 1 and milliseconds:
            at = dates[0] if clocks[0].time_of_day is None else clocks[0].time_of_day
            if not any(re.search(r":\d\d[.,]\d", cell) for cell in self._cells[at]):
                return [replace(clocks[0], milliseconds=milliseconds[0])]
        return clocks

    def _date_columns(self, free: list[int]) -> list[int]:
        numeric = {at for at in free if _most([parse_number(cell) is not None for cell in self._cells[at]])}
        if written := [at for at in free if at not in numeric and self._typical_time(at) is not None]:
            return written
        # Any flow could pass for a day's serial number, so numbers need a header that says time.
        called = [at for at in free if _TIME.search(self._words[at]) or (at == 0 and not self._words[at])]
        times = {
            at: time for at in called if not self._counts_seconds(at) and (time := self._typical_time(at))
        }
        # So could a pump's running time, which is far from the first column's dates.
        return [at for at, time in times.items() if abs(time - next(iter(times.values()))) < _YEAR]

    def _typical_time(self, at: int) -> float | None:
        seconds = np.fmax.reduce(parse_stamps(self._cells[at]).seconds)
        readable = seconds[np.isfinite(seconds)]
        return float(readable.max()) if 2 * len(readable) > len(seconds) else None

    def _counts_seconds(self, at: int) -> bool:
        """Whether the column is time since a start, and too small to be time since 1970."""
        return self._heading.units[at] in ("s", "ms") and len(self._cells[at][0].partition(".")[0]) < 9

    def _time_of_day(self, date: int, hours: list[int]) -> int | None:
        has_own = any(re.search(r"[1-9]\d?:|:\d?[1-9]", cell) for cell in self._cells[date])
        return None if has_own else min(hours, key=lambda at: (abs(at - date), at < date), default=None)

    def _is_quality(self, at: int) -> bool:
        word, last_word = self._words[at], self._endings[at][1]
        if _QUALITY.fullmatch(word) or (_QUALITY.fullmatch(last_word) and self._owner(at)):
            return True
        cells = self._cells[at]
        if not (_is_quality_word(word) or _is_quality_word(last_word)) or not any(map(is_quality, cells)):
            return False
        return _most([is_quality(cell) or cell == "0" for cell in cells])

    def _owner(self, quality: int) -> str | None:
        """The tag in a header such as "PT-200 quality"."""
        return self._tags.get(self._endings[quality][0])

    def _called(self, pattern: re.Pattern[str]) -> list[int]:
        return [at for at in self._others if at not in self._named and pattern.fullmatch(self._words[at])]

    def _tag_column(self) -> int | None:
        holding = [at for at in self._others if any(folded(cell) in self._tags for cell in self._cells[at])]
        called = self._called(_TAG)
        words = [at for at in holding if not self._holds_values(at)]
        return next(iter([at for at in called if at in holding] or words or called), None)

    def _holds_values(self, at: int) -> bool:
        return any(parse_number(cell) or folded(cell) in STATES for cell in self._cells[at])

    def _value_column(self, tag_column: int | None) -> int:
        found = self._called(_VALUE) or [
            at for at in self._others if at != tag_column and self._holds_values(at)
        ]
        if len(found) != 1:
            headers = ", ".join(quoted(self._heading.labels[at]) for at in (found or self._all)[:8])
            raise ConnectorError(
                f'{self._place}: which of {headers} holds the values? Call that column "Value".'
            )
        return found[0]

    def _channel(self, at: int, tag: str | None) -> Channel:
        quality = self._owned_qualities.get(tag, self._bare_quality(at))
        return Channel(at, self._clock_for(at), tag, quality)

    @cached_property
    def _owned_qualities(self) -> dict[str | None, int]:
        return {owner: at for at in self._qualities if (owner := self._owner(at))}

    @cached_property
    def _bare_qualities(self) -> list[int]:
        return [at for at in self._qualities if _is_quality_word(self._words[at])]

    @cached_property
    def _leading_clocks(self) -> list[Clock]:
        """Of several side by side, such as the start and the end of an interval, the first counts."""
        return [
            clock
            for previous, clock in zip([None, *self._clocks], self._clocks, strict=False)
            if previous is None or any(previous.column < other < clock.column for other in self._others)
        ]

    @cached_property
    def _value_span(self) -> range:
        values = [at for at in self._others if at in self._named or self._holds_values(at)] or self._others
        return range(values[0], values[-1])

    def _clock_for(self, at: int) -> Clock:
        """Each tag may have its own times, beside it."""
        clocks = self._leading_clocks
        if clocks[-1].column > self._others[-1] and self._others[0] < clocks[0].column:
            return next(clock for clock in clocks if clock.column > at)
        return next((clock for clock in reversed(clocks) if clock.column < at), clocks[0])

    def _bare_quality(self, at: int) -> int | None:
        bare = self._bare_qualities
        if (self._named or self._named_above) and any(quality in self._value_span for quality in bare):
            # Each value has its own, on the side on which the first value has it.
            beside = at - 1 if bare[0] < self._value_span.start else at + 1
            return beside if beside in bare else None
        return max(bare, key=lambda quality: any(map(is_quality, self._cells[quality])), default=None)


def _is_quality_word(word: str) -> bool:
    return bool(_QUALITY.fullmatch(word) or _STATUS.fullmatch(word))


def _is_time_of_day(cell: str) -> bool:
    return _TIME_OF_DAY.fullmatch(folded(cell)) is not None


def _split_last_word(name: str) -> tuple[str, str]:
    match = _LAST_WORD.fullmatch(name) if len(name) < 300 else None
    return (match[1], match[2]) if match else ("", name)


def _most(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)
