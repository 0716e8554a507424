"""Takes stored advisories to InfluxDB and to webhooks: in order, and until they arrive."""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from surgewise.config.site import Site
from surgewise.connectors.delivery import Delivery, Outcome
from surgewise.connectors.influx.client import Influx
from surgewise.connectors.influx.points import Point
from surgewise.connectors.samples import ConnectorError
from surgewise.connectors.webhook import Webhook
from surgewise.service.advisories.documents import advisory_json
from surgewise.service.advisories.record import Advisory
from surgewise.service.live.connections import influx_settings, webhook_for
from surgewise.service.outputs.fields import fields_of
from surgewise.service.store import advisories as store
from surgewise.service.store.database import Database
from surgewise.service.wording import Voice

MEASUREMENT = "surgewise_advisory"
_LONGEST_WAIT = 30.0


@dataclass(frozen=True, kw_only=True)
class Destination:
    key: str
    """Its name in the outbox. It holds no secret."""
    send: Callable[[Sequence[Advisory]], Delivery]
    batch: int
    takes_renewals: bool


def destinations_of(site: Site, opened: ExitStack) -> Iterator[Destination]:
    voice = Voice(site.language, site.units)
    if site.influxdb and site.influxdb.write_advisories:
        influx = opened.enter_context(Influx(influx_settings(site.influxdb)))
        yield Destination(
            key="influxdb",
            send=lambda batch: influx.write([_point(site, advisory, voice) for advisory in batch]),
            batch=500,
            takes_renewals=True,
        )
    for settings in site.webhooks:
        yield _to_webhook(site, webhook_for(settings), voice)


def _point(site: Site, advisory: Advisory, voice: Voice) -> Point:
    """Its time and tags are the advisory's own, so sending it twice stores it once."""
    fields = fields_of(advisory, voice) | {"id": advisory.id, "expires_at": advisory.expires_at.timestamp()}
    return Point(
        MEASUREMENT,
        advisory.issued_at.timestamp(),
        {name: value for name, value in fields.items() if isinstance(value, str | int | float)},
        {"site": site.name, "subject": advisory.subject, "kind": advisory.kind.value},
    )


def _to_webhook(site: Site, webhook: Webhook, voice: Voice) -> Destination:
    def send(batch: Sequence[Advisory]) -> Delivery:
        (advisory,) = batch
        key = f"surgewise-{advisory.id}-{advisory.issued_at.timestamp():.3f}"
        return webhook.post({"site": site.name, **advisory_json(advisory, voice)}, key)

    digest = hashlib.sha256(webhook.url.encode()).hexdigest()[:12]
    return Destination(key=f"{webhook.name} {digest}", send=send, batch=1, takes_renewals=False)


class Courier:
    def __init__(self, database: Database, destination: Destination) -> None:
        self._database, self._destination = database, destination
        self._wait, self._not_before = 0.0, 0.0

    async def deliver(self) -> None:
        """Empties the destination's outbox. Raises if it has to be tried again."""
        await asyncio.sleep(self._not_before - time.monotonic())
        while await asyncio.to_thread(self._send_batch):
            self._wait = 0.0

    def _send_batch(self) -> bool:
        destination = self._destination
        batch = store.undelivered(self._database, destination.key, destination.batch)
        if not batch:
            return False
        delivery = destination.send(batch)
        if delivery.outcome == Outcome.RETRY:
            self._wait = min(2 * self._wait + 0.5, _LONGEST_WAIT)
            self._not_before = time.monotonic() + max(self._wait, delivery.retry_after or 0.0)
            raise ConnectorError(delivery.reason)
        if delivery.outcome == Outcome.REJECTED:
            logging.getLogger(__name__).error("%s refused an advisory: %s", destination.key, delivery.reason)
        store.delivered(self._database, destination.key, batch)
        return True
