"""How to reach the plant's server, and how to open our own. Importing this loads no OPC UA library."""

import ipaddress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from urllib.parse import urlsplit

from surgewise.connectors.samples import ConnectorError

LOOPBACK = "127.0.0.1"


class Security(StrEnum):
    NONE = "none"
    SIGN_AND_ENCRYPT = "sign-and-encrypt"


@dataclass(frozen=True)
class ConnectionSettings:
    """One plant. Certificates and keys are PEM or DER files, read again at each attempt to connect."""

    endpoints: tuple[str, ...]
    """Redundant servers with the same tags, in order of preference."""
    security: Security = Security.SIGN_AND_ENCRYPT
    certificate: Path | None = None
    private_key: Path | None = None
    server_certificate: Path | None = None
    """The pinned certificate. A PEM file may hold one for each redundant server."""
    trust_folder: Path | None = None
    """Trusted servers' certificates, or authorities' certificates and revocation lists."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    user_certificate: Path | None = None
    user_private_key: Path | None = None
    timeout: float = 4.0
    """Seconds that the server may take over one request before it counts as frozen."""

    def __post_init__(self) -> None:
        if isinstance(self.endpoints, str) or not self.endpoints:
            raise ConnectorError("OPC UA: give a list of at least one endpoint.")
        for endpoint in self.endpoints:
            check_endpoint(endpoint)
        if self.security not in tuple(Security):
            raise ConnectorError(f'OPC UA: security is "{self.security}". Use "sign-and-encrypt" or "none".')
        if not self.timeout > 0:
            raise ConnectorError("OPC UA: the timeout must be more than 0 s.")
        self._check_certificates()
        self._check_login()

    @property
    def encrypted(self) -> bool:
        return self.security != Security.NONE

    def _check_certificates(self) -> None:
        trusts_someone = self.server_certificate or self.trust_folder
        if not self.encrypted:
            if trusts_someone:
                raise ConnectorError(
                    'OPC UA: with security "none" the server\'s certificate cannot be checked. '
                    "Remove the certificate to trust, or sign and encrypt."
                )
        elif not (self.certificate and self.private_key):
            raise ConnectorError(
                "OPC UA: an encrypted link needs our certificate and its private key. "
                'Give both, or say security = "none".'
            )
        elif not trusts_someone:
            raise ConnectorError(
                "OPC UA: an encrypted link needs the server's certificate or a trust folder, "
                "or any machine could pose as the plant."
            )

    def _check_login(self) -> None:
        if bool(self.username) != (self.password is not None):
            raise ConnectorError("OPC UA: a user name and a password go together. Give both or neither.")
        if bool(self.user_certificate) != bool(self.user_private_key):
            raise ConnectorError("OPC UA: a user certificate and its key go together. Give both or neither.")
        if self.username and self.user_certificate:
            raise ConnectorError("OPC UA: log in with a user name or with a user certificate, not both.")


@dataclass(frozen=True)
class ServerSettings:
    """Where our advisory server listens, and whom it lets in."""

    port: int
    """0 picks a free one."""
    host: str = LOOPBACK
    anonymous: bool = False
    """Whether a client may read without logging in."""
    certificate: Path | None = None
    """With a certificate, every session is signed and encrypted."""
    private_key: Path | None = None
    trust_folder: Path | None = None
    """If given, only client applications whose certificates it trusts may connect."""

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65535:
            raise ConnectorError(f"OPC UA server: port {self.port} is not between 0 and 65535.")
        if bool(self.certificate) != bool(self.private_key):
            raise ConnectorError(
                "OPC UA server: a certificate and its key go together. Give both or neither."
            )
        if self.trust_folder and not self.certificate:
            raise ConnectorError("OPC UA server: a trust folder needs a certificate for the server too.")
        if not (self.takes_passwords or self.anonymous):
            raise ConnectorError(
                f"OPC UA server: on {self.host}, passwords would cross the network unencrypted. "
                "Give the server a certificate, or allow anonymous reading only."
            )

    @property
    def takes_passwords(self) -> bool:
        return self.certificate is not None or _is_loopback(self.host)


def check_endpoint(endpoint: str) -> None:
    """Refuse an address that is not opc.tcp://HOST:PORT, with or without a path."""
    if "@" in endpoint:
        # The address is not repeated, since it holds a secret.
        raise ConnectorError("OPC UA: an endpoint must not hold a user name or password. Give them apart.")
    try:
        url = urlsplit(endpoint)
        complete = url.scheme == "opc.tcp" and url.hostname and url.port
    except ValueError:
        complete = False
    if not complete:
        raise ConnectorError(f'OPC UA: endpoint "{endpoint}" is not of the form opc.tcp://HOST:PORT.')


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
