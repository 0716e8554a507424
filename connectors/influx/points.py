"""Points, and their line protocol."""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from surgewise.connectors.samples import ConnectorError

FieldValue = float | bool | str
_LATEST_TIME = 9.2e9  # InfluxDB counts nanoseconds in 64 bits.
# Line protocol has no way to write these in a name, and the client library would quietly alter them.
_UNWRITABLE = re.compile(r'[\x00-\x1f]|\\(?:[ ,="]|$)')


@dataclass(frozen=True)
class Point:
    """The same measurement, tags and time make the same point, so a retry stores no duplicate."""

    measurement: str
    time: float
    """Seconds since the Unix epoch, kept to the microsecond."""
    fields: Mapping[str, FieldValue]
    """Every number is stored as a float, so that 0 and 0.5 cannot conflict in type."""
    tags: Mapping[str, str] = dataclasses.field(default_factory=dict)


def nanoseconds(seconds: float) -> int:
    if not abs(seconds) < _LATEST_TIME:
        raise ConnectorError(f"{seconds} s since 1970 is not a time that InfluxDB can hold")
    return round(seconds * 1e6) * 1000


def seconds(nanoseconds: int) -> float:
    return nanoseconds / 1_000_000_000


def unstorable_fields(point: Point) -> list[str]:
    """The fields that are NaN or infinite. InfluxDB has no such values, so the line leaves them out."""
    return [
        key for key, value in point.fields.items() if not isinstance(value, str) and not math.isfinite(value)
    ]


def to_line(point: Point) -> bytes:
    """The point in line protocol; a `ConnectorError` if it would not come back as it is."""
    import influxdb_client

    _check_names(point)
    if len(unstorable_fields(point)) == len(point.fields):
        raise ConnectorError("the point has no field with a finite value")
    line = influxdb_client.Point(point.measurement).time(nanoseconds(point.time))
    for key, text in point.tags.items():
        line.tag(key, text)
    for key, value in point.fields.items():
        line.field(key, value if isinstance(value, str | bool) else float(value))
    try:
        return str(line.to_line_protocol()).encode()
    except UnicodeError:
        raise ConnectorError("the point holds text that is not valid Unicode") from None


def _check_names(point: Point) -> None:
    keys = [*point.tags, *point.fields]
    for name in (point.measurement, *keys, *filter(None, point.tags.values())):
        if not name or _UNWRITABLE.search(name):
            raise ConnectorError(
                f"{name!r} cannot be a name or a tag in InfluxDB: it is empty, or has a control character, "
                "or a backslash at its end or before a space, a comma, an equals sign or a quotation mark"
            )
    if point.measurement.startswith("#"):
        raise ConnectorError(f"the measurement {point.measurement!r} would be read as a comment")
    if "time" in keys or len(set(keys)) < len(keys):
        raise ConnectorError('a tag and a field cannot share a name, and neither can be called "time"')
