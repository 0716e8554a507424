import asyncio
import threading
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from asyncua import Client, ua
from asyncua.ua import uaerrors

from surgewise.connectors.opcua.server import connections
from surgewise.connectors.opcua.server.alarms import AlarmState
from surgewise.connectors.opcua.settings import ServerSettings
from surgewise.connectors.samples import ConnectorError
from tests.connectors.opcua.advisory_service import FIELDS, Hmi, Service
from tests.support.opcua import eventually
from tests.support.systems import not_on_windows

pytestmark = pytest.mark.anyio

Ids = ua.ObjectIds
QUIET, CAUTION, UNSAFE = AlarmState(), AlarmState(True, 500, "Caution."), AlarmState(True, 900, "Unsafe.")


@pytest.fixture(scope="module")
async def shared_service(anyio_backend):
    service = Service(ServerSettings(port=0, anonymous=True))
    async with service.server:
        yield service


@pytest.fixture
async def service(shared_service):
    await shared_service.server.add("close-v1", FIELDS)
    yield shared_service
    shared_service.proceed.set()
    shared_service.acknowledgements.clear()
    for advisory in shared_service.server.advisory_ids:
        await shared_service.server.remove(advisory)


@pytest.fixture
async def hmi(service):
    async with service.client("operator") as client:
        yield await Hmi(client).watch()


def state(event):
    """Active, acknowledged, retained."""
    return getattr(event, "ActiveState/Id"), getattr(event, "AckedState/Id"), event.Retain


async def check_move(client, *arguments):
    return await client.get_node("ns=2;s=Service").call_method("2:CheckMove", *arguments)


async def test_it_listens_on_loopback_only(service):
    sockets = service.server._server.bserver._server.sockets
    assert [each.getsockname()[0] for each in sockets] == ["127.0.0.1"]


async def test_fields_are_typed_browsable_and_have_units(service, hmi):
    expiry = datetime(2025, 1, 1, tzinfo=UTC)
    await service.server.publish(
        "close-v1", {"verdict_code": 1, "pressure_max": 99, "expires_at": expiry}, QUIET
    )
    assert await hmi.client.get_namespace_index("urn:surgewise:advisories:v1") == 2
    pressure = await hmi.client.nodes.objects.get_child(["2:Advisories", "2:close-v1", "2:pressure_max"])
    assert pressure == hmi.node("pressure_max")
    assert (await pressure.read_data_value()).Value == ua.Variant(99.0, ua.VariantType.Double)
    assert await hmi.node("verdict_code").read_data_type() == ua.NodeId(Ids.Int32)
    assert await hmi.node("expires_at").read_value() == expiry
    unit = await (await pressure.get_child("EngineeringUnits")).read_value()
    assert (unit.UnitId, unit.DisplayName.Text) == (
        5067858,
        "m",
    )  # The OPC Foundation's number for the metre.


@pytest.mark.parametrize("values", [{}, {"pressure_max": None}, {"pressure_max": float("nan")}])
async def test_a_missing_value_is_bad_and_not_the_last_one(service, hmi, values):
    await service.server.publish("close-v1", {"pressure_max": 99.0}, QUIET)
    await service.server.publish("close-v1", values, QUIET)
    with pytest.raises(uaerrors.BadNoData):
        await hmi.node("pressure_max").read_value()


async def test_a_publication_that_fails_leaves_no_safe_standing(service, hmi):
    await service.server.publish("close-v1", {"verdict": "safe"}, QUIET)
    with pytest.raises(ConnectorError, match='advisory "close-v1", field "pressure_max"'):
        await service.server.publish("close-v1", {"verdict": "unsafe", "pressure_max": "high"}, UNSAFE)
    with pytest.raises(uaerrors.BadNoData):
        await hmi.node("verdict").read_value()


async def test_the_heartbeat_counts_the_callers_beats(service, hmi):
    heartbeat = hmi.client.get_node("ns=2;s=Service.heartbeat")
    await service.server.beat()
    first = await heartbeat.read_value()
    await service.server.beat()
    assert await heartbeat.read_value() == first + 1


async def test_a_subscriber_sees_an_advisory_go_and_come_back(service, hmi):
    await service.server.publish("close-v1", {"verdict": "safe"}, QUIET)
    await hmi.subscription.subscribe_data_change(hmi.node("verdict"))
    await eventually(lambda: hmi.changes[-1:] == [("safe", "Good")])
    await service.server.remove("close-v1")
    await eventually(lambda: hmi.changes[-1] == (None, "BadNodeIdUnknown"))
    assert await hmi.client.get_node("ns=2;s=Advisories").get_children() == []
    await service.server.add("close-v1", FIELDS)
    await service.server.publish("close-v1", {"verdict": "unsafe"}, QUIET)
    await eventually(lambda: hmi.changes[-1] == ("unsafe", "Good"))


async def test_adding_and_removing_leaves_no_node_behind(service):
    space = service.server._core.aspace
    await service.server.remove("close-v1")
    before = set(space.keys())
    await service.server.add("a.verdict", FIELDS)
    with pytest.raises(ConnectorError, match=r'"Advisories\.a\.verdict" is declared twice'):
        await service.server.add("a", FIELDS)
    await service.server.remove("a.verdict")
    assert set(space.keys()) <= before


async def test_nobody_writes_or_changes_nodes(service):
    async with service.client("engineer") as client:
        verdict = Hmi(client).node("verdict")
        with pytest.raises(uaerrors.BadNotWritable):
            await verdict.write_value("safe")
        with pytest.raises(uaerrors.BadUserAccessDenied):
            await verdict.delete()


@pytest.mark.parametrize(
    ("user", "password"), [("admin", "made up"), ("operator", ""), ("admin", "correct horse")]
)
async def test_a_wrong_password_or_an_unknown_role_is_refused(service, user, password):
    with pytest.raises(uaerrors.BadUserAccessDenied):
        async with service.client(user, password):
            pass


async def test_passwords_are_checked_off_the_event_loop(service, hmi):
    assert service.login_threads
    assert threading.current_thread() not in service.login_threads


async def test_a_session_and_its_subscriptions_belong_to_one_connection(service, hmi):
    assert (
        service.server._core.lookup_external_session(hmi.client.uaclient.session.authentication_token) is None
    )
    async with service.client() as other:
        with pytest.raises(uaerrors.BadSubscriptionIdInvalid):
            await other.uaclient.delete_subscriptions([hmi.subscription.subscription_id])


async def test_an_alarm_is_raised_acknowledged_and_cleared(service, hmi):
    await service.server.publish("close-v1", {}, UNSAFE)
    await service.server.publish("close-v1", {}, UNSAFE)  # No change, so no second event.
    raised = await hmi.event()
    assert (state(raised), raised.Severity, raised.Message.Text) == ((True, False, True), 900, "Unsafe.")
    assert await hmi.node("Alarm.ActiveState.Id").read_value() is True
    await hmi.node("Alarm").call_method("Acknowledge", raised.EventId, ua.LocalizedText("已阅"))
    assert service.acknowledgements == [("close-v1", "operator", "已阅")]
    seen = await hmi.event()
    assert (state(seen), seen.ClientUserId, seen.Comment.Text) == ((True, True, True), "operator", "已阅")
    assert await hmi.node("Alarm.AckedState.Id").read_value() is True
    with pytest.raises(uaerrors.BadConditionBranchAlreadyAcked):
        await hmi.acknowledge(seen)
    await service.server.publish("close-v1", {}, QUIET)
    assert state(await hmi.event()) == (False, True, False)
    assert await hmi.refresh() == []


async def test_a_cleared_alarm_stands_until_acknowledged_here_or_elsewhere(service):
    await service.server.publish("close-v1", {}, UNSAFE)
    await service.server.publish("close-v1", {}, QUIET)
    async with service.client() as client:
        latecomer = await Hmi(client).watch()
        assert [state(event) for event in await latecomer.refresh()] == [(False, False, True)]
        await service.server.acknowledge("close-v1", "console user")
        assert state(await latecomer.event()) == (False, True, False)
    assert service.acknowledgements == []


async def test_removing_an_advisory_takes_its_alarm_off_the_list(service, hmi):
    await service.server.publish("close-v1", {}, UNSAFE)
    await service.server.remove("close-v1")
    assert [(await hmi.event()).Retain for _ in range(2)] == [True, False]
    assert await hmi.refresh() == []


async def test_an_acknowledgement_survives_new_wording_but_not_a_worse_alarm(service, hmi):
    await service.server.publish("close-v1", {}, CAUTION)
    caution = await hmi.event()
    await service.server.publish("close-v1", {}, AlarmState(True, 500, "Caution, reworded."))
    await hmi.acknowledge(caution)
    await service.server.publish("close-v1", {}, UNSAFE)
    with pytest.raises(uaerrors.BadEventIdUnknown):
        await hmi.acknowledge(caution)
    assert await hmi.node("Alarm.AckedState.Id").read_value() is False


async def test_an_alarm_that_worsens_while_its_acknowledgement_is_stored_stays_unacknowledged(service, hmi):
    await service.server.publish("close-v1", {}, CAUTION)
    service.proceed.clear()
    pending = asyncio.create_task(hmi.acknowledge(await hmi.event()))
    await eventually(lambda: service.waiting)
    await service.server.publish("close-v1", {}, UNSAFE)
    service.proceed.set()
    with pytest.raises(uaerrors.BadEventIdUnknown):
        await pending
    assert await hmi.node("Alarm.AckedState.Id").read_value() is False


async def test_an_acknowledgement_needs_an_operator_and_must_be_stored(service, hmi):
    await service.server.publish("close-v1", {}, UNSAFE)
    event = await hmi.event()
    for user in (None, "viewer"):
        async with service.client(user) as client:
            with pytest.raises(uaerrors.BadUserAccessDenied):
                await Hmi(client).acknowledge(event)
    with pytest.raises(uaerrors.BadUnexpectedError):
        await hmi.acknowledge(event, "disk full")
    assert await hmi.node("Alarm.AckedState.Id").read_value() is False


async def test_a_slow_check_of_a_move_does_not_hold_up_alarms(service, hmi):
    service.proceed.clear()
    pending = asyncio.create_task(check_move(hmi.client, "V1", 0.25, 60))
    await eventually(lambda: service.waiting)
    for alarm in (CAUTION, UNSAFE):
        await service.server.publish("close-v1", {}, alarm)
        assert (await hmi.event()).Severity == alarm.severity
    service.proceed.set()
    assert await pending == [3, "V1 to 0.25 in 60.0"]


async def test_a_move_that_cannot_be_checked_is_unknown(service, hmi):
    for arguments, words in [
        (("V1", 50.0, 60.0), "opening is 50"),
        (("V1", 0.0, float("nan")), "time is nan"),
        (("V9", 0.0, 60.0), "check failed"),
    ]:
        code, advice = await check_move(hmi.client, *arguments)
        assert (code, words in advice) == (0, True)
    with pytest.raises(uaerrors.BadArgumentsMissing):
        await check_move(hmi.client, "V1")
    with pytest.raises(uaerrors.BadInvalidArgument):
        await check_move(hmi.client, "V1", "shut", 60.0)
    for user in (None, "viewer"):
        async with service.client(user) as client:
            with pytest.raises(uaerrors.BadUserAccessDenied):
                await check_move(client, "V1", 0.0, 60.0)


def field(path):
    names = [ua.QualifiedName(name) for name in path.split("/")]
    return ua.SimpleAttributeOperand(ua.NodeId(Ids.BaseEventType), names, ua.AttributeIds.Value)


def only(operator, path, value):
    """A filter that gives the type and the severity."""
    operands = [field(path), ua.LiteralOperand(ua.Variant(value))]
    where = ua.ContentFilter([ua.ContentFilterElement(ua.FilterOperator[operator], operands)])
    return ua.EventFilter([field("EventType"), field("Severity")], where)


@pytest.mark.parametrize(
    "wanted",
    [
        only("Equals", "ActiveState/Id", True),
        only("GreaterThan", "Severity", 100),
        only("Like", "SourceName", "close%"),
    ],
)
async def test_a_filter_and_the_least_queue_lose_no_alarm_of_a_refresh(service, wanted):
    await service.server.publish("close-v1", {}, UNSAFE)
    async with service.client() as client:
        viewer = await Hmi(client).watch(wanted)
        assert [event.Severity for event in await viewer.refresh()] == [900]


async def test_a_filter_can_be_changed_but_not_taken_away(service):
    async def change(item, to):
        request = ua.MonitoredItemModifyRequest(item, ua.MonitoringParameters(handle, Filter=to))
        asked = ua.ModifyMonitoredItemsParameters(
            viewer.subscription.subscription_id, ItemsToModify=[request]
        )
        return (await client.uaclient.modify_monitored_items(asked))[0].StatusCode.name

    await service.server.publish("close-v1", {}, CAUTION)
    async with service.client() as client:
        viewer = await Hmi(client).watch(only("GreaterThan", "Severity", 600))
        (handle,) = viewer.subscription._monitored_items
        assert await viewer.refresh() == []
        assert await change(viewer.item, only("GreaterThan", "Severity", 100)) == "Good"
        assert await change(viewer.item, None) == "BadMonitoredItemFilterInvalid"
        assert await change(1, None) == "BadMonitoredItemIdInvalid"
        assert [event.Severity for event in await viewer.refresh()] == [500]


async def test_a_refresh_is_of_ones_own_events_and_goes_only_where_it_is_asked(service, hmi):
    await service.server.publish("close-v1", {}, CAUTION)
    raised = await hmi.event()
    await hmi.subscription.subscribe_events(Ids.Server, evfilter=only("GreaterThan", "Severity", 1000))
    for _ in range(2):  # Brackets sent to the second item would show in the second round.
        assert [event.EventId for event in await hmi.refresh(hmi.item)] == [raised.EventId]
    assert hmi.events.empty()
    with pytest.raises(uaerrors.BadMonitoredItemIdInvalid):
        await hmi.refresh(1)
    async with service.client() as client:
        other = Hmi(client)
        other.subscription = hmi.subscription
        with pytest.raises(uaerrors.BadUserAccessDenied):
            await other.refresh()
        other.subscription = await client.create_subscription(10, other)
        with pytest.raises(uaerrors.BadNothingToDo):
            await other.refresh()


async def test_alarms_are_found_by_browsing_from_the_server_object(service, hmi):
    async def follow(node, reference):
        return await node.get_referenced_nodes(reference, ua.BrowseDirection.Forward)

    (source,) = await follow(hmi.client.nodes.server, Ids.HasEventSource)
    assert await follow(source, Ids.HasCondition) == [hmi.node("Alarm")]
    await service.server.remove("close-v1")
    assert await follow(hmi.client.nodes.server, Ids.HasEventSource) == []


async def test_a_deadband_does_not_hide_that_a_value_has_gone(service, hmi):
    await service.server.publish("close-v1", {"pressure_max": 99.0}, QUIET)
    await hmi.subscription.deadband_monitor(hmi.node("pressure_max"), 5.0)
    await service.server.publish("close-v1", {}, QUIET)
    await eventually(lambda: hmi.changes == [(99.0, "Good"), (None, "BadNoData")])


async def test_the_fastest_publishing_is_a_real_interval(hmi):
    asked = ua.CreateSubscriptionParameters(RequestedPublishingInterval=0)
    assert (
        await hmi.client.uaclient.create_subscription(asked, lambda _: None)
    ).RevisedPublishingInterval == 10


def operand(*path, attribute=ua.AttributeIds.Value):
    names = [ua.QualifiedName(name) for name in path] or None
    return ua.SimpleAttributeOperand(ua.NodeId(Ids.ConditionType), names, attribute)


async def subscribe_raw(client, *filters):
    """The status of each item, and a list that fills with the fields of events."""
    events = []

    def on_publish(result):
        for notification in result.NotificationMessage.NotificationData:
            events.extend([each.Value for each in event.EventFields] for event in notification.Events)

    made = await client.uaclient.create_subscription(
        ua.CreateSubscriptionParameters(10, 9000, 100), on_publish
    )
    source = ua.ReadValueId(ua.NodeId(Ids.Server), ua.AttributeIds.EventNotifier)
    items = [
        ua.MonitoredItemCreateRequest(
            source, ua.MonitoringMode.Reporting, ua.MonitoringParameters(Filter=each)
        )
        for each in filters
    ]
    request = ua.CreateMonitoredItemsParameters(made.SubscriptionId, ItemsToCreate=items)
    return [each.StatusCode.name for each in await client.uaclient.create_monitored_items(request)], events


def endless_filter():
    """Each element asks twice for the next, which makes 2^60 steps."""
    both = [ua.ContentFilterElement(ua.FilterOperator.And, [ua.ElementOperand(n + 1)] * 2) for n in range(60)]
    true = ua.ContentFilterElement(ua.FilterOperator.IsNull, [operand("Nothing")])
    return ua.EventFilter([operand("Severity")], ua.ContentFilter([*both, true]))


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        # How open62541 selects the ConditionId: with a null path.
        (
            ua.EventFilter([operand(attribute=ua.AttributeIds.NodeId), operand("Severity")]),
            [ua.NodeId("Advisories.close-v1.Alarm", 2), 900],
        ),
        (ua.EventFilter([operand(attribute=999), operand(None), operand("data_types")]), [None, None, None]),
        (ua.EventFilter(None, ua.ContentFilter(None)), []),
        (endless_filter(), [900]),
    ],
)
async def test_an_unusual_filter_is_served_and_so_is_every_later_subscriber(service, wanted, expected):
    async with service.client() as first, service.client() as second:
        statuses, events = await subscribe_raw(first, wanted)
        hmi = await Hmi(second).watch()
        await service.server.publish("close-v1", {}, UNSAFE)
        assert (await hmi.event()).Severity == 900
        assert (statuses, await eventually(lambda: events)) == (["Good"], [expected])


async def test_a_subscriber_that_fails_in_a_new_way_fails_alone(service, monkeypatch):
    async with service.client() as first, service.client() as second:
        broken, hmi = await Hmi(first).watch(), await Hmi(second).watch()
        subscriptions = service.server._core.subscription_service.subscriptions
        monkeypatch.setattr(subscriptions[broken.subscription.subscription_id], "enqueue_event", None)
        await service.server.publish("close-v1", {}, UNSAFE)
        assert (await hmi.event()).Severity == 900


async def test_one_client_cannot_use_up_what_all_share(service):
    plain, huge = ua.EventFilter([operand("Severity")]), ua.EventFilter([operand("Severity")] * 1001)
    async with service.client() as greedy, service.client() as other:
        statuses, _ = await subscribe_raw(greedy, None, huge, *[plain] * 101)
        assert statuses == ["BadMonitoredItemFilterInvalid"] * 2 + ["Good"] * 100 + [
            "BadTooManyMonitoredItems"
        ]
        for _ in range(49):
            await greedy.create_subscription(60_000, None)
        with pytest.raises(uaerrors.BadTooManySubscriptions):
            await greedy.create_subscription(60_000, None)
        hmi = await Hmi(other).watch()
        await service.server.publish("close-v1", {}, UNSAFE)
        assert (await hmi.event()).Severity == 900


@not_on_windows("It counts on a send that the system takes only in part.")
async def test_a_client_that_stops_reading_is_dropped_and_no_other(service, hmi, monkeypatch):
    monkeypatch.setattr(connections, "_MOST_UNSENT_BYTES", 1000)
    client = Client(service.server.endpoint, 30, watchdog_intervall=1000)
    await client.connect()
    connected = service.server._server.bserver.clients
    ours, theirs = connected[-1], client.uaclient.protocol.transport
    await subscribe_raw(client, ua.EventFilter([operand("Message")] * 1000))
    theirs.pause_reading()
    await service.server.publish("close-v1", {}, AlarmState(True, 900, "Unsafe. " * 1500))
    await eventually(lambda: ours not in connected)
    assert (await hmi.event()).Severity == 900
    theirs.abort()
    with suppress(Exception):
        await client.disconnect()
