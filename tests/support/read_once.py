"""Reading the plant's tags once."""

from collections.abc import Mapping

from surgewise.connectors.opcua.client.session import first_session, parse_tags
from surgewise.connectors.opcua.settings import ConnectionSettings
from surgewise.connectors.opcua.values import bad_sample, to_sample
from surgewise.connectors.samples import Sample


async def read_tags(settings: ConnectionSettings, tags: Mapping[str, str]) -> dict[str, Sample]:
    """A sample for each {tag name: node id}. Raises ConnectorError if no endpoint can be used."""
    addresses = parse_tags(tags)
    async with first_session(settings) as session:
        nodes, problems = session.resolve(addresses)
        values = dict(zip(nodes, await session.read(list(nodes.values())), strict=True))
    return {name: to_sample(values[name]) if name in values else bad_sample(problems[name]) for name in tags}
