"""Whether the plant would take what the site writes back. It only reads."""

from datetime import UTC, datetime
from typing import get_args

from asyncua import ua

from surgewise.config.site import AdvisoryField, Site, WriteBack
from surgewise.connectors.opcua.client.session import first_session, parse_tags
from surgewise.connectors.opcua.node_ids import node_id
from surgewise.connectors.opcua.values import DataType, Value, content, status_name, to_variant
from surgewise.connectors.samples import ConnectorError
from surgewise.service.cli.common import printable
from surgewise.service.live.connections import plant_settings
from surgewise.service.wording import Phrase, phrase

_PLAIN_TYPES = {name: node_id(ua.VariantType[name].value) for name in get_args(DataType)}
_A_TIME = datetime(2030, 1, 1, tzinfo=UTC)
_LARGEST_FIGURE = 32767
_SAMPLES: dict[AdvisoryField, Value] = {
    AdvisoryField.VERDICT_CODE: 3,
    AdvisoryField.VERDICT: "text",
    AdvisoryField.ADVICE: "text",
    AdvisoryField.ISSUED_AT: _A_TIME,
    AdvisoryField.EXPIRES_AT: _A_TIME,
}


async def write_back_problems(site: Site) -> list[Phrase]:
    assert site.opcua
    addresses = parse_tags({entry.node_id: entry.node_id for entry in site.write_backs})
    async with first_session(plant_settings(site.opcua)) as session:
        nodes, unresolved = session.resolve(addresses)
        types = await session.read(list(nodes.values()), ua.AttributeIds.DataType)
        rights = await session.read(list(nodes.values()), ua.AttributeIds.UserAccessLevel)
    answers = dict(zip(nodes, zip(types, rights, strict=True), strict=True))
    return [
        phrase(
            "{field} cannot be written to {node}: {reason}.",
            field=entry.field.value,
            node=entry.node_id,
            reason=reason,
        )
        for entry in site.write_backs
        if (
            reason := printable(unresolved.get(entry.node_id, "")) or _refusal(entry, *answers[entry.node_id])
        )
    ]


def _refusal(entry: WriteBack, declared: ua.DataValue, rights: ua.DataValue) -> Phrase | str | None:
    level = content(rights)
    if not isinstance(level, int):
        return f"the server reports {status_name(rights.StatusCode or ua.StatusCode())}"
    if not level & ua.AccessLevel.CurrentWrite.mask:
        return phrase("this user may not write it")
    name = next((name for name, key in _PLAIN_TYPES.items() if key == content(declared)), None)
    # A server's own types, and abstract ones, are settled when they are first written.
    if name is None:
        return None
    try:
        to_variant(_SAMPLES.get(entry.field, _LARGEST_FIGURE), name)
    except ConnectorError:
        return phrase("its type is {type}", type=name)
    return None
