"""The HTTP server, on the loop that runs the rest of the service."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import uvicorn

from surgewise.connectors.samples import ConnectorError
from surgewise.connectors.socket_errors import cause_of
from surgewise.service.application.users.accounts import any_users
from surgewise.service.interfaces.web.app import application
from surgewise.service.interfaces.web.settings import WebSettings, is_loopback
from surgewise.service.runtime.service import Service

logger = logging.getLogger(__name__)

_MOST_CONNECTIONS = 500
_SECONDS_TO_FINISH = 2


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are left to whoever runs the loop."""
        yield


class WebServer:
    url: str
    """Once it is entered."""

    def __init__(self, service: Service, settings: WebSettings) -> None:
        self._service, self._settings = service, settings

    async def __aenter__(self) -> Self:
        settings = self._settings
        self._check_exposure()
        tls = _tls(settings)
        config = uvicorn.Config(
            application(self._service, settings),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        config.load()
        config.ssl = tls
        listener = _listen(settings.host, settings.port)
        self.url = _url(settings, listener.getsockname()[1])
        self._server = _Uvicorn(config)
        self._serving = asyncio.create_task(self._server.serve([listener]))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.should_exit = True
        await self._serving

    def _check_exposure(self) -> None:
        settings, database = self._settings, self._service.database
        if not settings.is_local and not any_users(database):
            where = next(name for name in (settings.host, *settings.public_names) if not is_loopback(name))
            raise ConnectorError(
                f"The console cannot be served at {where} until there are users. Add one with: "
                f"surgewise users add NAME --role engineer --data-dir {database.folder}"
            )
        if not is_loopback(settings.host) and not settings.certificate:
            logger.warning("The console has no certificate, so passwords cross the network unencrypted.")


def _tls(settings: WebSettings) -> ssl.SSLContext | None:
    if settings.certificate is None:
        if settings.private_key:
            raise ConnectorError(f"{settings.private_key}: the console's private key needs its certificate.")
        return None
    for path in (settings.certificate, settings.private_key):
        if path and not path.is_file():
            raise ConnectorError(f"{path}: there is no such file.")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.certificate, settings.private_key, password="")
    except OSError as error:
        raise ConnectorError(
            f"{settings.certificate}: the console needs a PEM certificate and its private key, "
            f"with no passphrase ({error.strerror})."
        ) from None
    return context


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise ConnectorError(
            f"The console cannot listen on {host} port {port}: {cause_of(error)}. "
            "Choose another address or port."
        ) from None
    # Connections inherit it. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(settings: WebSettings, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    return f"{'https' if settings.certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
