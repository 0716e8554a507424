"""Opening and closing one connection, and saying in plain words why that failed."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    contextmanager,
    nullcontext,
    suppress,
)
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from surgewise.connectors.opcua.certificates import CertificateInfo, Identity, describe
from surgewise.connectors.opcua.client.reverse import CallListener
from surgewise.connectors.opcua.settings import ConnectionSettings, Security, check_endpoint
from surgewise.connectors.opcua.trust import check_trust
from surgewise.connectors.opcua.values import status_name
from surgewise.connectors.reasons import reason
from surgewise.connectors.samples import ConnectorError
from surgewise.connectors.socket_errors import cause_of

# Best first. The deprecated SHA-1 policies are left out.
_POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
# A controller has few sessions, and holds one that we abandon for this long.
_SESSION_TIMEOUT_MS = 30_000
_GOODBYE_SECONDS = 1.0
_MODES = {
    Security.SIGN: ua.MessageSecurityMode.Sign,
    Security.SIGN_AND_ENCRYPT: ua.MessageSecurityMode.SignAndEncrypt,
}
_MEANINGS = {
    **dict.fromkeys(("BadSecurityChecksFailed", "BadCertificateUntrusted"), "untrusted"),
    **dict.fromkeys(
        ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid"), "no_login"
    ),
}
_NEVER = 1e9


class NoAnswerError(ConnectorError):
    """A request has timed out, here or at the server. The connection may still be sound."""


@contextmanager
def explained() -> Iterator[None]:
    """Turn whatever a server can make asyncua raise into a ConnectorError."""
    try:
        yield
    except ConnectorError:
        raise
    except (TimeoutError, ua.uaerrors.BadTimeout, ua.uaerrors.BadRequestTimeout) as error:
        raise NoAnswerError(reason("no_answer")) from error
    except Exception as error:  # A malformed reply raises anything from struct.error to AssertionError.
        raise ConnectorError(_explain(error)) from error


def _explain(error: Exception) -> str:
    if isinstance(error, ua.UaStatusCodeError):
        name = status_name(ua.StatusCode(error.code))
        return reason(_MEANINGS.get(name, "refused"), status=name)
    if isinstance(error, ConnectionRefusedError):
        return reason("not_listening")
    if isinstance(error, ConnectionError):
        return reason("closed")
    if isinstance(error, OSError) and error.errno:
        return reason("unreachable", cause=cause_of(error))
    return str(error) or type(error).__name__


class _Client(Client):  # type: ignore[misc]
    """Given a listener, it waits for the server's call instead of calling the server."""

    def __init__(self, endpoint: str, timeout: float, calls: CallListener | None) -> None:
        # asyncua's watchdog would drop a server that is only waiting for a device. The link has its own.
        super().__init__(endpoint, timeout, watchdog_intervall=_NEVER)
        self._calls, self._hello = calls, endpoint

    async def connect_socket(self) -> None:
        if self._calls is None:
            await super().connect_socket()
            return
        transport, self._hello = await self._calls.take()
        protocol = self.uaclient._make_protocol()
        transport.set_protocol(protocol)
        protocol.connection_made(transport)
        self.uaclient._set_state(UaClientState.SOCKET_OPEN)

    async def send_hello(self) -> None:
        await self.uaclient.send_hello(self._hello, self.max_messagesize, self.max_chunkcount)

    def server_policy(self, token_type: ua.UserTokenType) -> ua.UserTokenPolicy:
        """How to send the login. On a link that is only signed, a password needs an encryption of its own."""
        policy = super().server_policy(token_type)
        readable = self.security_policy.Mode == ua.MessageSecurityMode.Sign
        plain = policy.SecurityPolicyUri == security_policies.SecurityPolicyNone.URI
        if token_type == ua.UserTokenType.UserName and readable and plain:
            raise ConnectorError(reason("plain_password"))
        return policy


@asynccontextmanager
async def connected(settings: ConnectionSettings, endpoint: str) -> AsyncIterator[Client]:
    """A new client with an active session. asyncua's own reconnection mixes up tags, so none is reused."""
    async with AsyncExitStack() as stack:
        async with _listener(settings.reverse_connect, endpoint) as calls:
            client = _Client(endpoint, settings.timeout, calls)
            stack.push_async_callback(_close, client)
            client.name = client.description = "surgewise"
            client.application_uri = client.product_uri = "urn:surgewise"
            client.session_timeout = round(max(_SESSION_TIMEOUT_MS, 2000 * settings.patience))
            with explained():
                offers = await _offers(endpoint, settings.timeout, calls)
                await asyncio.to_thread(_secure, client, settings, offers)
                await _connect(client, settings)
                client.uaclient.protocol.timeout = settings.patience
        yield client


async def fetch_server_certificate(
    endpoint: str, timeout: float = 4.0, reverse_connect: str | None = None
) -> CertificateInfo:
    """The certificate that a server presents. It proves nothing until a person checks its fingerprint."""
    check_endpoint(endpoint)
    if reverse_connect is not None:
        check_endpoint(reverse_connect)
    try:
        async with _listener(reverse_connect, endpoint) as calls:
            with explained():
                for offer in await _offers(endpoint, timeout, calls):
                    if offer.ServerCertificate:
                        return describe(_certificate(offer))
        raise ConnectorError(reason("no_certificate"))
    except ConnectorError as error:
        raise ConnectorError(reason("at", place=endpoint, reason=error.reason)) from error


def _listener(address: str | None, endpoint: str) -> AbstractAsyncContextManager[CallListener | None]:
    return CallListener(address, endpoint) if address else nullcontext()


async def _connect(client: Client, settings: ConnectionSettings) -> None:
    try:
        await client.connect()
    except AssertionError:
        if not settings.signed:
            raise
        # This is all that asyncua keeps of a fault sent in answer to OpenSecureChannel.
        raise ConnectorError(reason("untrusted", status="OpenSecureChannel")) from None


async def _offers(endpoint: str, timeout: float, calls: CallListener | None) -> list[ua.EndpointDescription]:
    client = _Client(endpoint, timeout, calls)
    try:
        return list(await client.connect_and_get_server_endpoints())
    finally:
        await _close(client)


def _secure(client: _Client, settings: ConnectionSettings, offers: list[ua.EndpointDescription]) -> None:
    if settings.username and settings.password is not None:
        client.set_user(settings.username)
        client.set_password(settings.password)
    if settings.user_certificate and settings.user_private_key:
        user = Identity.load(settings.user_certificate, settings.user_private_key)
        client.user_certificate, client.user_private_key = user.certificate, user.key
    if settings.signed and settings.certificate and settings.private_key:
        _sign(client, settings, Identity.load(settings.certificate, settings.private_key), offers)
    elif all(offer.SecurityMode != ua.MessageSecurityMode.None_ for offer in offers):
        raise ConnectorError(reason("only_secure"))


def _sign(
    client: _Client, settings: ConnectionSettings, ours: Identity, offers: list[ua.EndpointDescription]
) -> None:
    mode = _MODES[settings.security]
    offered = {offer.SecurityPolicyUri: offer for offer in offers if offer.SecurityMode == mode}
    policy = next((policy for policy in _POLICIES if policy.URI in offered), None)
    if policy is None:
        raise ConnectorError(reason("no_policy", security=str(settings.security)))
    # Checked first, because a server cannot decrypt what is sent to the wrong certificate, and stays silent.
    theirs = _certificate(offered[policy.URI])
    host = urlsplit(client.server_url.geturl()).hostname
    check_trust(theirs, settings.server_certificate, settings.trust_folder, host)
    client.application_uri = describe(ours.certificate).application_uri or client.application_uri
    client.security_policy = policy(theirs, ours.certificate, ours.key, mode)
    client.uaclient.set_security(client.security_policy)


def _certificate(offer: ua.EndpointDescription) -> x509.Certificate:
    certificate: x509.Certificate | None = uacrypto.x509_from_der(offer.ServerCertificate)
    if certificate is None:
        raise ConnectorError(reason("no_certificate"))
    return certificate


async def _close(client: Client) -> None:
    """Say goodbye if the server still listens, and free the socket and asyncua's tasks in any case."""
    protocol = client.uaclient.protocol
    if protocol is None:
        return
    goodbye = asyncio.create_task(client.disconnect())
    try:
        await asyncio.wait([goodbye], timeout=_GOODBYE_SECONDS)
    finally:
        if protocol.transport is not None:
            protocol.transport.abort()
        with suppress(Exception):
            await goodbye
