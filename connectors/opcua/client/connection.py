"""Opening and closing one connection, and saying in plain words why that failed."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from surgewise.connectors.opcua.certificates import CertificateInfo, Identity, describe
from surgewise.connectors.opcua.settings import ConnectionSettings, check_endpoint
from surgewise.connectors.opcua.trust import check_trust
from surgewise.connectors.opcua.values import status_name
from surgewise.connectors.samples import ConnectorError

# Best first. The deprecated SHA-1 policies are left out.
_POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
# A controller has few sessions, and holds one that we abandon for this long.
_SESSION_TIMEOUT_MS = 30_000
_GOODBYE_SECONDS = 1.0

_UNTRUSTED = "the server refuses our certificate; have it added to the server's trusted list"
_NO_LOGIN = "the server refuses the login; check the user name and password, or the user certificate"
_MEANINGS = {
    "BadSecurityChecksFailed": _UNTRUSTED,
    "BadCertificateUntrusted": _UNTRUSTED,
    "BadUserAccessDenied": _NO_LOGIN,
    "BadIdentityTokenRejected": _NO_LOGIN,
    "BadIdentityTokenInvalid": _NO_LOGIN,
}


@contextmanager
def explained() -> Iterator[None]:
    """Turn whatever a server can make asyncua raise into a ConnectorError."""
    try:
        yield
    except ConnectorError:
        raise
    except Exception as error:  # A malformed reply raises anything from struct.error to AssertionError.
        raise ConnectorError(_explain(error)) from error


def _explain(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the server does not answer in time"
    if isinstance(error, ua.UaStatusCodeError):
        name = status_name(ua.StatusCode(error.code))
        return f"{_MEANINGS.get(name, 'the server refuses the request')} ({name})"
    if isinstance(error, ConnectionRefusedError):
        return "nothing is listening there"
    if isinstance(error, ConnectionError):
        return "the connection was closed"
    if isinstance(error, OSError) and error.errno:
        return f"cannot be reached: {os.strerror(error.errno) if error.errno > 0 else error.strerror}"
    return str(error) or type(error).__name__


@asynccontextmanager
async def connected(settings: ConnectionSettings, endpoint: str) -> AsyncIterator[Client]:
    """A new client with an active session. asyncua's own reconnection mixes up tags, so none is reused."""
    # The watchdog's interval is also its time-out, and 1 s would drop a server that is merely busy.
    client = Client(endpoint, settings.timeout, watchdog_intervall=settings.timeout)
    client.name = client.description = "surgewise"
    client.application_uri = client.product_uri = "urn:surgewise"
    client.session_timeout = _SESSION_TIMEOUT_MS
    try:
        with explained():
            offers = await _offers(endpoint, settings.timeout)
            await asyncio.to_thread(_secure, client, settings, offers)
            await _connect(client, settings)
        yield client
    finally:
        await _close(client)


async def fetch_server_certificate(endpoint: str, timeout: float = 4.0) -> CertificateInfo:
    """The certificate that a server presents. It proves nothing until a person checks its fingerprint."""
    check_endpoint(endpoint)
    try:
        with explained():
            for offer in await _offers(endpoint, timeout):
                if offer.ServerCertificate:
                    return describe(_certificate(offer))
        raise ConnectorError("the server has no certificate")
    except ConnectorError as error:
        raise ConnectorError(f"{endpoint}: {error}") from error


async def _connect(client: Client, settings: ConnectionSettings) -> None:
    try:
        await client.connect()
    except AssertionError:
        if not settings.encrypted:
            raise
        # This is all that asyncua keeps of a fault sent in answer to OpenSecureChannel.
        raise ConnectorError(_UNTRUSTED) from None


async def _offers(endpoint: str, timeout: float) -> list[ua.EndpointDescription]:
    client = Client(endpoint, timeout)
    try:
        return list(await client.connect_and_get_server_endpoints())
    finally:
        await _close(client)


def _secure(client: Client, settings: ConnectionSettings, offers: list[ua.EndpointDescription]) -> None:
    if settings.username and settings.password is not None:
        client.set_user(settings.username)
        client.set_password(settings.password)
    if settings.user_certificate and settings.user_private_key:
        user = Identity.load(settings.user_certificate, settings.user_private_key)
        client.user_certificate, client.user_private_key = user.certificate, user.key
    if settings.encrypted and settings.certificate and settings.private_key:
        _encrypt(client, settings, Identity.load(settings.certificate, settings.private_key), offers)
    elif all(offer.SecurityMode != ua.MessageSecurityMode.None_ for offer in offers):
        raise ConnectorError('the server takes only secure connections, and security is "none"')


def _encrypt(
    client: Client, settings: ConnectionSettings, ours: Identity, offers: list[ua.EndpointDescription]
) -> None:
    mode = ua.MessageSecurityMode.SignAndEncrypt
    offered = {offer.SecurityPolicyUri: offer for offer in offers if offer.SecurityMode == mode}
    policy = next((policy for policy in _POLICIES if policy.URI in offered), None)
    if policy is None:
        raise ConnectorError("the server does not offer to sign and encrypt with Basic256Sha256 or better")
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
        raise ConnectorError("the server has no certificate")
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
