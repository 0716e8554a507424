"""The tags of one session, kept current."""

import logging
import time
from collections.abc import Mapping

from asyncua import ua

from surgewise.connectors.opcua.client.connection import explained
from surgewise.connectors.opcua.client.session import Session
from surgewise.connectors.opcua.node_ids import NodeAddress
from surgewise.connectors.opcua.values import bad_sample, to_sample
from surgewise.connectors.samples import Sample

logger = logging.getLogger(__name__)

_INTERVAL_MS = 250.0


class Feed:
    """A subscription brings changes, and a read confirms every tag that has been quiet.

    Silence proves nothing: a constant tag, a deleted node and a dead subscription all send none.
    """

    def __init__(self, session: Session, addresses: Mapping[str, NodeAddress]) -> None:
        self._session = session
        self._nodes, problems = session.resolve(addresses)
        self._names = list(self._nodes)
        self.latest: dict[str, tuple[Sample, float]] = {
            name: (bad_sample(problems.get(name, "not read yet")), time.monotonic()) for name in addresses
        }
        """Each tag's sample, and when the server last confirmed it. The keys never change."""

    async def subscribe(self) -> None:
        request = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=_INTERVAL_MS,
            RequestedLifetimeCount=240,
            RequestedMaxKeepAliveCount=20,
            PublishingEnabled=True,
        )
        items = [self._item(handle, name) for handle, name in enumerate(self._names)]
        client = self._session.client.uaclient
        with explained():
            try:
                subscription = await client.create_subscription(request, self._on_publish)
                for batch in self._session.batches(items, "monitor"):
                    # An item that is refused stays quiet, so the reads report its value or its fault.
                    await client.create_monitored_items(
                        ua.CreateMonitoredItemsParameters(
                            subscription.SubscriptionId, ua.TimestampsToReturn.Source, batch
                        )
                    )
            except ua.UaStatusCodeError as error:
                logger.warning(
                    "%s refuses to subscribe, so tags are polled: %s", self._session.endpoint, error
                )

    async def confirm(self, quiet_for: float) -> None:
        """Read the tags of which nothing has been heard for this many seconds."""
        for _ in self._session.batches(self._quiet(quiet_for), "read"):
            # Chosen afresh, so that a server that is behind is not asked for what it has sent meanwhile.
            names = next(self._session.batches(self._quiet(quiet_for), "read"), [])
            asked_at = time.monotonic()
            values = await self._session.read([self._nodes[name] for name in names])
            for name, value in zip(names, values, strict=True):
                if self.latest[name][1] <= asked_at:  # A change that came meanwhile may be newer.
                    self.latest[name] = to_sample(value), asked_at

    def _quiet(self, seconds: float) -> list[str]:
        """The longest unheard first."""
        since = time.monotonic() - seconds
        quiet = (name for name in self._names if self.latest[name][1] <= since)
        return sorted(quiet, key=lambda name: self.latest[name][1])

    def _item(self, handle: int, name: str) -> ua.MonitoredItemCreateRequest:
        return ua.MonitoredItemCreateRequest(
            ua.ReadValueId(NodeId=self._nodes[name], AttributeId=ua.AttributeIds.Value),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(handle, SamplingInterval=_INTERVAL_MS, QueueSize=1, DiscardOldest=True),
        )

    def _on_publish(self, result: ua.PublishResult) -> None:
        now = time.monotonic()
        for notification in result.NotificationMessage.NotificationData or ():
            if isinstance(notification, ua.DataChangeNotification):
                for item in notification.MonitoredItems:
                    self.latest[self._names[item.ClientHandle]] = to_sample(item.Value), now
