"""Tags, from the site file and from tag lists."""

from collections.abc import Iterator
from contextlib import suppress

from surgewise.config.errors import ConfigError, did_you_mean, shown
from surgewise.config.reading.document import MAX_TABLES, Document
from surgewise.config.schema.entry import plain_word
from surgewise.config.schema.tags import TagEntry
from surgewise.config.sources import Table
from surgewise.config.tags import Tag

_OTHER_HEADERS = {
    **dict.fromkeys(("tag", "tag_name", "tagname", "位号", "名称"), "name"),
    **dict.fromkeys(("units", "单位"), "unit"),
    "nodeid": "node_id",
}
_NOTES = ("description", "comment", "comments", "note", "notes", "remark", "remarks", "描述", "说明", "备注")
_NUMBERS = ("scale", "offset", "elevation", "rated_frequency", "low", "high", "accuracy")


def read_tags(document: Document, lists: tuple[str, ...]) -> tuple[Tag, ...]:
    tables = [(label, table) for label, _, table in document.tables("tag", named_by="name")]
    for name in lists:
        with document.at("tag_list"):
            tables += _rows(name, document.context.files.table(name))
        if len(tables) > MAX_TABLES:
            raise ConfigError(f"{document.place}: it has more than {MAX_TABLES:,} tags, which is the limit.")
    tags: dict[str, Tag] = {}
    for label, table in tables:
        with document.at(label):
            entry = TagEntry.read(table, document.context)
            if entry.name.casefold() in tags:
                raise ConfigError("another tag has this name already.")
            if entry.source == "influxdb" and "influxdb" not in document:
                raise ConfigError('source = "influxdb" needs an [influxdb] table.')
            if element := document.context.elements.get(entry.measures[0]):
                tags[entry.name.casefold()] = entry.build(element, document.context)
    return tuple(tags.values())


def _rows(name: str, table: Table) -> Iterator[tuple[str, object]]:
    columns: dict[str, list[object]] = {}
    keys = [_OTHER_HEADERS.get(word, word) for word in map(plain_word, table.headers)]
    if "name" not in keys or "measures" not in keys:
        found = ", ".join(map(shown, table.headers[:12]))
        raise ConfigError(f'{name}: it needs columns "name" and "measures". Its header seems to be {found}.')
    for at, (key, header) in enumerate(zip(keys, table.headers, strict=True)):
        if key in _NOTES:
            continue
        if key in columns:
            raise ConfigError(f"{name}: two columns give the {key}.")
        if key not in TagEntry.key_names():
            # It may hold a scale under another name, so it is not passed over.
            hint = did_you_mean(key, TagEntry.key_names()) or ' Remove it, or name it "notes".'
            raise ConfigError(f"{name}: unknown column {shown(header)}.{hint}")
        columns[key] = _cells(table, at) if key in _NUMBERS else list(table.texts(at))
    for at, number in enumerate(table.row_numbers):
        yield f"{name}, row {number}", {key: cells[at] for key, cells in columns.items() if cells[at] != ""}


def _cells(table: Table, at: int) -> list[object]:
    """A column with no blanks is read as a whole, which settles its decimal mark."""
    cells: list[object] = list(table.texts(at))
    with suppress(ConfigError):
        cells = list(table.numbers(at))
    unit = table.units[at]
    return [
        f"{cell} {unit}" if unit and cell != "" and not str(cell).endswith(unit) else cell for cell in cells
    ]
