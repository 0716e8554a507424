"""Read one sheet of an export in blocks, keeping only the numbers of the wanted tags."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from surgewise.connectors.files.cells import Row, Sheet, folded, quoted, trimmed
from surgewise.connectors.files.exports.layout import Channel, Columns, Layout
from surgewise.connectors.files.exports.options import Options
from surgewise.connectors.files.exports.quality import TextColumn, good_rows
from surgewise.connectors.files.exports.times import TimeColumn
from surgewise.connectors.files.exports.values import Kind, ValueColumn
from surgewise.connectors.files.headers import Heading, fit_row, split_heading
from surgewise.connectors.files.numbers import Evidence, parse_number
from surgewise.connectors.merging import counted
from surgewise.connectors.samples import ConnectorError

MAX_VALUES = 30_000_000
MAX_DISTINCT_TEXTS = 200_000
_BLOCK_CELLS = 30_000
_SAMPLE_ROWS = 100
_CURE = 'Give the decimal mark (--decimal-mark): "." or ",".'


@dataclass(frozen=True)
class Piece:
    """What one sheet holds for one tag, in the sheet's order. NaN marks a bad value."""

    tag: str
    place: str
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    units: set[str]
    notes: list[str]


class Scan:
    """One sheet. `tags` maps each folded name to the site's spelling."""

    def __init__(
        self, sheet: Sheet, heading: Heading, layout: Layout, tags: Mapping[str, str], options: Options
    ) -> None:
        self._sheet, self._heading, self._layout = sheet, heading, layout
        self._tags, self._options = tags, options
        place, labels, channels = sheet.place, heading.labels, layout.channels
        self._times = {
            c.clock: TimeColumn(place, c.clock, self._header_and_unit(c.clock.column), options)
            for c in channels
        }
        self._values = {c.column: ValueColumn(place, c.column, labels[c.column]) for c in channels}
        texts = (layout.tag_column, layout.unit_column, *(channel.quality for channel in channels))
        self._texts = {column: TextColumn() for column in texts if column is not None}
        self._evidence = Evidence()
        self._names: dict[str, str | None] = {}
        self.values_read = 0

    @classmethod
    def of(
        cls, sheet: Sheet, file_name: str, tags: Mapping[str, str], options: Options, used: int
    ) -> "Scan | None":
        """The sheet read to its end, or None if it has no table with times. `used` counts to the limit."""
        found = split_heading(sheet)
        if found is None:
            return None
        heading, body = found
        head = list(islice(body, _SAMPLE_ROWS))
        width = len(heading.names)
        sample = [(cells + [""] * width)[:width] for _, cells in head]
        own_tag = tags.get(folded(sheet.name)) or tags.get(folded(file_name))
        layout = Columns(sheet.place, heading, sample, tags).layout(own_tag)
        if layout is None:
            return None
        scan = cls(sheet, heading, layout, tags, options)
        if layout.channels:
            scan._note_decimal_marks(sample)
            scan._read(chain(head, body), MAX_VALUES - used)
        return scan

    def unmatched(self) -> list[str]:
        """The columns, or in a long export the names, that are no tag of the site."""
        names = (trimmed(name) for name, tag in self._names.items() if tag is None)
        return self._layout.unmatched or list(dict.fromkeys(filter(None, names)))

    def pieces(self) -> Iterator[Piece]:
        if not self.values_read:
            return
        for column in self._values.values():
            self._evidence.certain.update(column.evidence.certain)
            self._evidence.doubtful.update(column.evidence.doubtful)
        wide = self._layout.tag_column is None
        times = {clock: column.utc(slice(None)) for clock, column in self._times.items() if wide}
        for channel in self._layout.channels:
            values, kinds = self._values[channel.column].settle(self._decimal_mark(channel))
            good = self._good(channel, len(values))
            for tag, rows in self._rows_by_tag(channel):
                seconds, unsure = times.get(channel.clock) or self._times[channel.clock].utc(rows)
                # In a wide export, a blank means that only other tags were logged at that time.
                kept = np.isfinite(seconds) & ((kinds[rows] != Kind.BLANK) | ~good[rows] | (not wide))
                readings, notes = self._judge(
                    channel, values[rows][kept], kinds[rows][kept], good[rows][kept], unsure[kept]
                )
                yield Piece(
                    tag, self._sheet.place, seconds[kept], readings, self._units(channel, rows), notes
                )

    def _header_and_unit(self, column: int) -> str:
        label, unit = self._heading.labels[column], self._heading.units[column]
        return label if unit is None or unit in label else f"{label} ({unit})"

    def _note_decimal_marks(self, sample: list[list[str]]) -> None:
        """Columns that nobody asked for can still show how the file writes numbers."""
        for cell in chain.from_iterable(sample):
            if number := parse_number(cell):
                self._evidence.add(number, self._sheet.place, cell)

    def _read(self, rows: Iterator[Row], room: int) -> None:
        width = len(self._heading.names)
        while block := list(islice(rows, max(_SAMPLE_ROWS, _BLOCK_CELLS // width))):
            fitted = [
                row if len(row[1]) == width else (row[0], fit_row(self._sheet.place, row, width))
                for row in block
            ]
            if wanted := self._wanted(fitted):
                numbers, cells = zip(*wanted, strict=True)
                self._add(list(zip(*cells, strict=True)), np.array(numbers))
            if self.values_read > room:
                raise ConnectorError(
                    f"{self._sheet.place}: there are over {MAX_VALUES:,} values. Use a shorter period."
                )
            if len(self._names) + sum(len(c.texts) for c in self._texts.values()) > MAX_DISTINCT_TEXTS:
                raise ConnectorError(
                    f"{self._sheet.place}: over {MAX_DISTINCT_TEXTS:,} different names and qualities."
                )

    def _wanted(self, block: list[Row]) -> list[Row]:
        column = self._layout.tag_column
        if column is None:
            return block
        for name in dict.fromkeys(cells[column] for _, cells in block):
            if name not in self._names:
                self._learn(name)
        return [row for row in block if self._names[row[1][column]]]

    def _learn(self, name: str) -> None:
        """A file named after a tag holds that tag, under whatever name, as long as it holds no other."""
        own_tag, key = self._layout.channels[0].tag, folded(name)
        self._names[name] = self._tags.get(key)
        if own_tag is None or not key or key == folded(self._heading.labels[self._layout.tag_column or 0]):
            return
        first = next(filter(folded, self._names))
        if key == folded(first):
            self._names[name] = self._tags.get(key, own_tag)
        elif folded(first) not in self._tags:
            raise ConnectorError(
                f"{self._sheet.place} is named after the tag {quoted(own_tag)}, but holds several: "
                f"{quoted(first)} and {quoted(name)}. Rename the file or the sheet."
            )

    def _add(self, columns: Sequence[Sequence[str]], row_numbers: NDArray[np.int64]) -> None:
        for times in self._times.values():
            times.add(columns, row_numbers)
        for column, values in self._values.items():
            values.add(columns[column], row_numbers)
        for column, texts in self._texts.items():
            texts.add(columns[column])
        self.values_read += len(row_numbers) * len(self._values)

    def _decimal_mark(self, channel: Channel) -> str:
        evidence, given = self._values[channel.column].evidence, self._options.decimal_mark
        whole_file = Evidence({given: ""}) if given else self._evidence
        return evidence.decimal_mark(whole_file, self._sheet.comma_separated, _CURE)

    def _good(self, channel: Channel, count: int) -> NDArray[np.bool_]:
        if channel.quality is None:
            return np.ones(count, dtype=bool)
        header = self._heading.labels[channel.quality]
        return good_rows(self._texts[channel.quality], self._sheet.place, header, self._options.good_quality)

    def _rows_by_tag(self, channel: Channel) -> list[tuple[str, NDArray[np.intp] | slice]]:
        if self._layout.tag_column is None:
            return [(str(channel.tag), slice(None))]
        column = self._texts[self._layout.tag_column]
        tags, numbers = np.unique([str(self._names[name]) for name in column.texts], return_inverse=True)
        codes = numbers[column.codes()]
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return list(zip(tags.tolist(), rows, strict=True))

    def _units(self, channel: Channel, rows: NDArray[np.intp] | slice) -> set[str]:
        label, unit = self._heading.labels[channel.column], self._heading.units[channel.column]
        units = {unit} if unit and (folded(label) not in self._tags or unit not in label) else set()
        if self._layout.unit_column is not None:
            column = self._texts[self._layout.unit_column]
            texts = list(column.texts)
            units |= {trimmed(texts[code]) for code in np.unique(column.codes()[rows])} - {"", "-"}
        if self._layout.tag_column is None and self._values[channel.column].has_percent_signs:
            units.add("%")
        return units

    def _judge(
        self,
        channel: Channel,
        values: NDArray[np.float64],
        kinds: NDArray[np.int8],
        good: NDArray[np.bool_],
        unsure: NDArray[np.bool_],
    ) -> tuple[NDArray[np.float64], list[str]]:
        """The values with NaN for each that cannot be used, and the reasons."""
        # "OFF" among pressures means that the gauge was off, not that the pressure was 0.
        analogue = np.any(good & (kinds < Kind.STATE) & (values != 0) & (values != 1))
        text = np.isnan(values) | ((kinds == Kind.STATE) & analogue)
        example = self._values[channel.column].first_text if self._layout.tag_column is None else ""
        reasons = {
            "whose quality is not good": ~good,
            f"with no number{example and '; '}{example}": text & good,
            "in the repeated hour of a clock change, as the order of the rows does not place them": unsure,
        }
        notes = [
            f"Left out {counted(int(marked.sum()), 'reading')} {reason}."
            for reason, marked in reasons.items()
            if marked.any()
        ]
        return np.where(~good | text | unsure, np.nan, values), notes + self._times[channel.clock].notes()
