"""Text files in whatever encoding Windows and spreadsheets saved them."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from surgewise.connectors.samples import ConnectorError

MAX_TEXT_BYTES = 20_000_000
_BLOCK_BYTES = 1 << 20
_SAMPLE_BYTES = 1 << 16
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", "cp1251", "cp1250"]
_LEAST_TO_DETECT = 20
"""Bytes of different words. From fewer, the detector takes Russian for Chinese or Korean."""


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with no byte-order mark and every line ending turned into a line feed."""
    with open_text(path, max_bytes) as stream:
        return stream.read()


@contextmanager
def open_text(path: Path, max_bytes: int) -> Iterator[TextIO]:
    """The same text as a stream, for files too large to hold."""
    with open_bytes(path, max_bytes) as raw:
        encoding = _find_encoding(path, raw)
        try:
            with path.open(encoding=encoding) as stream:
                _refuse_binary(path, stream.read(4096))
                stream.seek(0)
                yield stream
        except UnicodeError:
            raise ConnectorError(
                f"{path}: the file starts as {encoding} text, but part of it is not. Save it again as UTF-8."
            ) from None


@contextmanager
def open_bytes(path: Path, max_bytes: int) -> Iterator[BinaryIO]:
    """Open an ordinary file of limited size; a failure to read it becomes a `ConnectorError`."""
    if "\0" in str(path):
        raise ConnectorError(f"{str(path)!r}: there is no such file.")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise ConnectorError(f"{path}: this is {kind}, not a file.")
        if status.st_size > max_bytes:
            raise ConnectorError(
                f"{path}: the file has {status.st_size:,} bytes; the limit is {max_bytes:,}."
            )
        with path.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise ConnectorError(f"{path}: there is no such file.{_in_other_letters(path)}") from None
    except OSError as error:
        raise ConnectorError(f"{path}: the file cannot be read: {error.strerror or error}.") from None


def _in_other_letters(path: Path) -> str:
    """A name that works on Windows may differ from the file's in letter case."""
    with suppress(OSError):
        for other in path.parent.iterdir():
            if other.name != path.name and other.name.casefold() == path.name.casefold():
                return f' Did you mean "{other.name}"?'
    return ""


def _find_encoding(path: Path, raw: BinaryIO) -> str:
    head = raw.read(4096)
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise ConnectorError(f"{path}: this is {kind}, not a text file.")
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16 every digit, comma and line end has a zero byte, always on the same side.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    _refuse_binary(path, head.decode("latin-1"))
    raw.seek(0)
    sample = _lines_that_are_not_utf8(raw)
    return _find_code_page(path, sample) if sample else "utf-8"


def _refuse_binary(path: Path, head: str) -> None:
    if len(_CONTROL_CHARACTERS.findall(head)) > len(head) / 20:
        raise ConnectorError(f"{path}: this is a binary file, not text.")


def _lines_that_are_not_utf8(raw: BinaryIO) -> bytes:
    """A sample of the lines around the first byte that rules out UTF-8, or nothing if none does."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := raw.read(_BLOCK_BYTES):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        start = error.object.rfind(b"\n", 0, max(0, error.start - _SAMPLE_BYTES // 2)) + 1
        lines = error.object[start : error.start + _SAMPLE_BYTES].splitlines()
        whole = lines[:-1] if len(error.object) > error.start + _SAMPLE_BYTES else lines
        return b"\n".join(line for line in whole or lines if not line.isascii())
    return b""


def _find_code_page(path: Path, sample: bytes) -> str:
    """Digits and delimiters are the same in all of these, so the choice affects only names."""
    if _is_everyday_chinese(sample):
        return "gb18030"
    _refuse_damaged_utf8(path, sample)
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1250" if _is_central_european(sample) else "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    words = set(re.findall(rb"[\x80-\xff]+", sample))
    if match is None or sum(map(len, words)) < _LEAST_TO_DETECT:
        raise ConnectorError(f"{path}: the file's encoding cannot be told. Save it again as UTF-8.")
    return match.encoding


def _is_everyday_chinese(sample: bytes) -> bool:
    """Whether GBK gives mostly common characters. Statistical detectors fail on a few short headers."""
    try:
        wide = [letter.encode("gb18030") for letter in sample.decode("gb18030") if not letter.isascii()]
    except UnicodeError:
        return False
    common = sum(code[0] <= 0xD7 and min(code) >= 0xA1 for code in wide)
    inside_latin_words = len(re.findall(rb"(?<=[A-Za-z]{2})[\x80-\xff]{2}(?=[A-Za-z])", sample))
    return common >= 0.7 * len(wide) and inside_latin_words < len(wide)


def _is_central_european(sample: bytes) -> bool:
    """Whether words hold what would be signs in Western Europe, such as ³ for ł (but m³ is a unit)."""
    return re.search(rb"[A-Za-ln-z][\xa3\xa5\xb3\xb9\xbe\xbf\x9f][a-z]{2}", sample) is not None


def _refuse_damaged_utf8(path: Path, sample: bytes) -> None:
    text = sample.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    if sum(not letter.isascii() for letter in text) >= 2 * damaged > 0:
        line = next(line for line in text.splitlines() if "\ufffd" in line)
        raise ConnectorError(
            f"{path}: the file mixes UTF-8 with another encoding, in the line {line[:80]!r}. "
            "Retype that line and save the file as UTF-8."
        )
