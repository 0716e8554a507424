"""The sheets of an XLSX workbook, streamed as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl

from surgewise.connectors.files.cells import Row, Sheet, StoredNumber, quoted
from surgewise.connectors.samples import ConnectorError

MAX_ROWS = 1_048_576
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_PARTS = 5_000
MAX_PACKING_RATIO = 200
"""Real sheets shrink by 5 to 30 times; a zip bomb by about 1,000."""
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.')


def read_workbook(path: Path, raw: BinaryIO, max_bytes: int) -> Iterator[Sheet]:
    """The visible sheets. A formula gives the value that was saved with it."""
    with _as_connector_error(str(path)):
        _refuse_bomb(path, raw, max_bytes)
        workbook = openpyxl.load_workbook(raw, read_only=True, data_only=True, keep_links=False)
    for worksheet in workbook.worksheets:
        if worksheet.sheet_state == "visible":
            place = f"{path}, sheet {quoted(worksheet.title)}"
            yield Sheet(place, worksheet.title, _rows(place, worksheet))


@contextmanager
def _as_connector_error(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which do not change a value.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except ConnectorError:
        raise
    except Exception as error:  # A damaged workbook raises nearly any type from within openpyxl.
        raise ConnectorError(
            f"{place}: this is not an XLSX workbook, or it is damaged. Save it again as .xlsx or .csv."
        ) from error


def _refuse_bomb(path: Path, raw: BinaryIO, max_bytes: int) -> None:
    # zipfile never unpacks more than the size that a part declares.
    with zipfile.ZipFile(raw) as archive:
        parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    limit = min(max_bytes, MAX_UNPACKED_BYTES, max(1_000_000, MAX_PACKING_RATIO * path.stat().st_size))
    if unpacked > limit or len(parts) > MAX_PARTS:
        raise ConnectorError(
            f"{path}: the workbook unpacks to {unpacked:,} bytes in {len(parts):,} parts; "
            f"the limit for this file is {limit:,} bytes in {MAX_PARTS:,} parts. Save the data as .csv."
        )


def _rows(place: str, worksheet: Any) -> Iterator[Row]:
    worksheet.reset_dimensions()  # Exporters often declare a wrong size, which would cut the sheet short.
    numbered = enumerate(worksheet.iter_rows(), start=1)
    cell_count = 0
    while True:
        with _as_connector_error(place):
            batch = [(number, _texts(cells), len(cells)) for number, cells in islice(numbered, 100)]
        if not batch:
            return
        cell_count += sum(width for _, _, width in batch)
        if batch[-1][0] > MAX_ROWS or cell_count > MAX_CELLS:
            raise ConnectorError(f"{place}: the sheet has over {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")
        yield from ((number, texts) for number, texts, _ in batch if texts)


def _texts(cells: tuple[Any, ...]) -> list[str]:
    texts = [_text(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    style = cell.number_format
    if "%" not in style:
        return StoredNumber(value)
    if "%" not in _FORMAT_LITERALS.sub("", style):
        return StoredNumber(f"{value}%")
    return StoredNumber(f"{Decimal(str(value)).scaleb(2):f}%")
