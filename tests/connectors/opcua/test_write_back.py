import math
from datetime import UTC, datetime

import pytest
from asyncua import ua

from surgewise.connectors.opcua.client.link import PlantLink
from surgewise.connectors.samples import ConnectorError
from tests.connectors.opcua.conftest import plain
from tests.support.opcua import eventually

pytestmark = pytest.mark.anyio

NEW_YEAR = datetime(2025, 1, 1, tzinfo=UTC)


async def write(plant, values, writable=None, tags=None):
    async with PlantLink(plain(plant.endpoint), tags or {}, values if writable is None else writable) as link:
        await eventually(lambda: link.status.connected)
        return await link.write(values)


async def test_each_value_takes_its_nodes_type_and_goes_without_timestamps(plant):
    cases = [
        ("Float", 0.0, 85.5, 85.5),
        ("Double", 0.0, 3, 3.0),
        ("Int16", 0, 85.9, 86),
        ("Byte", 0, True, 1),
        ("Boolean", False, True, True),
        ("String", "", "先关阀", "先关阀"),
        ("String", "", NEW_YEAR, "2025-01-01T00:00:00+00:00"),
        ("DateTime", datetime.now(UTC), NEW_YEAR, NEW_YEAR),
        ("UInt32", 0, NEW_YEAR, 1735689600),
    ]
    added = [await plant.add(initial, kind) for kind, initial, _, _ in cases]
    results = await write(plant, {tag: case[2] for (_, tag), case in zip(added, cases, strict=True)})
    assert all(result.ok for result in results.values()), results
    assert [await node.read_value() for node, _ in added] == [case[3] for case in cases]
    assert {(each.Value.SourceTimestamp, each.Value.ServerTimestamp) for each in plant.writes} == {
        (None, None)
    }


async def test_derived_and_abstract_types_are_followed(plant):
    duration, first = await plant.add(0.0, datatype=ua.NodeId(ua.ObjectIds.Duration))
    number, second = await plant.add(0, "UInt16", datatype=ua.NodeId(ua.ObjectIds.Number))
    await write(plant, {first: 7, second: 7.0})
    assert (await duration.read_value(), await number.read_value()) == (7.0, 7)


async def test_a_missing_value_blanks_the_node_and_is_never_zero(plant):
    (seconds, a), (text, b), (whole, c) = [
        await plant.add(*tag) for tag in [(9.0, "Float"), ("old", "String"), (9, "Int16")]
    ]
    results = await write(plant, dict.fromkeys([a, b, c]))
    assert math.isnan(await seconds.read_value())
    assert await text.read_value() == ""
    assert await whole.read_value() == 9
    assert "cannot show that a value is missing" in results[c].reason


async def test_one_failure_does_not_stop_the_rest(plant):
    (locked, a), (_, b), (good, c) = [await plant.add(0, "Int16") for _ in range(3)]
    await locked.set_read_only()
    results = await write(plant, {a: 1, b: 40000, "ns=2;s=Gone": 1, "nsu=urn:gone;i=1": 1, c: 1})
    reasons = ["BadUserAccessDenied", "cannot hold '40000'", "BadNodeIdUnknown", "no namespace", ""]
    assert [result.ok for result in results.values()] == [False] * 4 + [True]
    assert all(reason in result.reason for reason, result in zip(reasons, results.values(), strict=True))
    assert await good.read_value() == 1


async def test_an_unlisted_node_is_never_written(plant):
    _, tag = await plant.add(0.0)
    results = await write(plant, {tag: 1.0}, writable=[])
    assert not results[tag].ok
    assert plant.writes == []


async def test_an_input_tag_is_never_written_under_any_spelling(plant):
    _, tag = await plant.add(0.0, name="Setpoint")
    with pytest.raises(ConnectorError, match='input tag "ZT"'):
        PlantLink(plain(plant.endpoint), {"ZT": tag}, [tag])
    results = await write(plant, {"ns=2;s=Setpoint": 1.0}, tags={"ZT": tag})
    assert 'input tag "ZT"' in results["ns=2;s=Setpoint"].reason
    assert plant.writes == []


async def test_advice_given_during_an_outage_is_not_replayed(plant, cable):
    _, tag = await plant.add(0, "Int16")
    async with PlantLink(plain(cable.endpoint), {}, [tag]) as link:
        await eventually(lambda: link.status.connected)
        cable.unplug()
        assert not (await link.write({tag: 1}))[tag].ok
        await eventually(lambda: not link.status.connected)
        assert "no link to the plant" in (await link.write({tag: 2}))[tag].reason
        await cable.plug()
        await eventually(lambda: link.status.connected)
        assert (await link.write({tag: 3}))[tag].ok
    assert [each.Value.Value.Value for each in plant.writes] == [3]
