"""What the user can say about an export that the file itself may not show."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class Options:
    zone: tzinfo | None
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    good_quality: str | None
