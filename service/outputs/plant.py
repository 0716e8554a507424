"""Writes the current advice, and only that, to the plant nodes that the site lists."""

import time
from collections.abc import Mapping
from math import ceil

from surgewise.config.site import AdvisoryField, Site, WriteBack
from surgewise.connectors.opcua.client.link import PlantLink
from surgewise.connectors.opcua.values import Value
from surgewise.connectors.samples import ConnectorError
from surgewise.service.advisories.record import Advisory, Kind
from surgewise.service.outputs.fields import fields_of
from surgewise.service.wording import Voice

_LARGEST_INTEGER = 32767
"""Of a 16-bit register."""
_SECONDS = (AdvisoryField.CLOSE_SECONDS, AdvisoryField.OPEN_SECONDS)
_WITH_NO_ADVISORY: dict[str, Value | None] = {"verdict_code": 0, "verdict": "unknown"}


async def write_back(site: Site, link: PlantLink, current: Mapping[str, Advisory]) -> None:
    """Writes every node, so that a plant that has restarted gets them all again."""
    if not link.status.connected:
        return
    # The verdict goes last, so that a reader who sees it change finds the rest in place.
    entries = sorted(site.write_backs, key=lambda entry: entry.field.startswith("verdict"))
    values = {entry.node_id: _value(entry, current, Voice(site.language, site.units)) for entry in entries}
    results = await link.write(values)
    # An integer cannot be blank, and an old closing time must not stay: it gets the longest that it can hold.
    blank = [e.node_id for e in entries if e.field in _SECONDS and values[e.node_id] is None]
    results |= await link.write({node: _LARGEST_INTEGER for node in blank if not results[node].ok})
    refused = [f"{node}: {result.reason}" for node, result in results.items() if not result.ok]
    if refused:
        raise ConnectorError("; ".join(refused[:5]))


def _value(entry: WriteBack, current: Mapping[str, Advisory], voice: Voice) -> Value | None:
    if entry.field == AdvisoryField.HEARTBEAT:
        return int(time.monotonic()) % (_LARGEST_INTEGER + 1)
    advisory = current.get(entry.check or Kind.STROKE.subject(entry.valve or ""))
    value = (fields_of(advisory, voice) if advisory else _WITH_NO_ADVISORY).get(entry.field)
    # Whole seconds, rounded up, because an integer node would round to the nearest.
    return ceil(value) if entry.field in _SECONDS and isinstance(value, float) else value
