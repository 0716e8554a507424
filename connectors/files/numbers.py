"""Numbers as they are written around the world, and the evidence for a file's decimal mark."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from surgewise.connectors.files.cells import StoredNumber, quoted, trimmed
from surgewise.connectors.samples import ConnectorError

_SIGNS = str.maketrans("−–‐‑’。", "----'.")
_POWERS = re.compile("[²³¹⁰-⁹₀-₉①-⑳]")  # Normalising would turn 10³ into 103.
_IN_DOUBT = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other} '])(?:\d{{2,3}}(?P=group))*\d{{3}})"
        rf"(?:[{mark}]\d*)?(?<=[\d{mark}])(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_INDIAN_OR_THOUSANDS = re.compile(r"[-+]?\d+(?:(?:,\d\d)+,\d{3}|(?:\D\d{3})*)")


class Number(NamedTuple):
    """One cell's number. If it is in doubt, as 1,271 is, `value` takes `mark` for a decimal mark."""

    value: float
    mark: str = ""
    """The decimal mark that the spelling implies, if any."""
    in_doubt: bool = False
    percent: bool = False


def parse_number(cell: str) -> Number | None:
    """The finite number in a cell, or None."""
    text = trimmed(cell)
    if len(text) > 400 or _POWERS.search(text):
        return None
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    stored = isinstance(cell, StoredNumber)
    if not stored and (doubt := _IN_DOUBT.fullmatch(text)):
        return Number(float(text.replace(",", ".")), doubt[1], True, percent)
    for mark in ".,":
        if (value := _value(text, mark)) is not None:
            telling = not stored and ("." in text or "," in text)
            return Number(value, mark if telling else "", False, percent)
    return None


def _value(text: str, mark: str) -> float | None:
    match = _SPELLINGS[mark].fullmatch(text)
    if match is None:
        return None
    if group := match["group"]:
        if not _INDIAN_OR_THOUSANDS.fullmatch(text.partition(mark)[0]):
            return None
        text = text.replace(group, "")
    try:
        value = float(text.replace(mark, "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@dataclass
class Evidence:
    """The decimal marks that some cells show, each with the first cell that showed it."""

    certain: dict[str, str] = field(default_factory=dict)
    doubtful: dict[str, str] = field(default_factory=dict)

    def add(self, number: Number, place: str, cell: str) -> None:
        if number.mark:
            found = self.doubtful if number.in_doubt else self.certain
            found.setdefault(number.mark, f"{place} has {quoted(cell)}")

    def decimal_mark(self, whole_file: "Evidence", comma_separated: bool, cure: str) -> str:
        """The mark for this column: by its own cells, else by the rest of the file."""
        if len(self.certain) > 1:
            raise ConnectorError(
                f"{self.certain[',']} with a decimal comma, but {self.certain['.']} with a decimal point. "
                "Use one of them throughout."
            )
        marks = self.certain or whole_file.certain
        if len(marks) == 1:
            return next(iter(marks))
        # Programs that put commas between cells do not put points between thousands.
        if not self.doubtful or (
            comma_separated and not marks and "." in self.doubtful | whole_file.doubtful
        ):
            return "."
        mark, cell = next(iter(self.doubtful.items()))
        raise ConnectorError(
            f"{cell}, which is ambiguous: nothing in the file shows whether the "
            f"{'comma' if mark == ',' else 'point'} marks decimals or thousands. {cure}"
        )
