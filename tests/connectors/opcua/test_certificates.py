import hashlib
import os
import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding

from surgewise.connectors.opcua.certificates import Identity, load_certificates, make_certificate
from surgewise.connectors.opcua.trust import check_trust
from surgewise.connectors.samples import ConnectorError

NOW, DAY = datetime.now(UTC), timedelta(days=1)


def test_a_new_certificate_is_described_and_never_overwritten(tmp_path):
    certificate, key = tmp_path / "pki" / "ours.pem", tmp_path / "pki" / "ours.key"
    info = make_certificate(certificate, key, hosts=["advisor.example"])
    der = ssl.PEM_cert_to_DER_cert(certificate.read_text())
    assert info.fingerprint == hashlib.sha256(der).hexdigest().upper()
    assert info.thumbprint == hashlib.sha1(der).hexdigest().upper()
    assert b"advisor.example" in der
    assert os.name == "nt" or key.stat().st_mode & 0o077 == 0
    with pytest.raises(ConnectorError, match="exists"):
        make_certificate(tmp_path / "other.pem", key)
    assert Identity.load(certificate, key).certificate.public_bytes(Encoding.DER) == der


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_certificate_saved_on_windows_reads_the_same(keys, tmp_path, encoding):
    der = keys["server"][0].read_bytes()
    path = tmp_path / "misnamed.der"
    path.write_text(ssl.DER_cert_to_PEM_cert(der), encoding=encoding, newline="\r\n")
    assert load_certificates(path)[0].public_bytes(Encoding.DER) == der


def test_mixed_up_files_are_named(keys, tmp_path):
    certificate, key = keys["client"]
    for pair, message in [
        ((certificate, keys["server"][1]), "server.key: this is not the key of"),
        ((key, key), "client.key: this is not a certificate"),
        ((certificate, certificate), "client.der: this is not a private key"),
        ((tmp_path / "gone.pem", key), "gone.pem: cannot be read"),
    ]:
        with pytest.raises(ConnectorError, match=message):
            Identity.load(*pair)


@pytest.fixture(scope="module")
def issue(keys):
    signers = {owner: Identity.load(*keys[owner]).key for owner in ("server", "stranger")}

    def issue(name, *, signer="server", authority=False, until=NOW + DAY):
        subject, issuer = (x509.Name.from_rfc4514_string(f"CN={each}") for each in (name, "works"))
        key = signers["server" if name == "works" else "stranger"].public_key()
        return (
            x509.CertificateBuilder(issuer, subject, key, x509.random_serial_number(), NOW - 9 * DAY, until)
            .add_extension(x509.BasicConstraints(authority, None), critical=True)
            .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
            .sign(signers[signer], hashes.SHA256())
        )

    return issue


def save(path, *items):
    path.write_bytes(b"".join(item.public_bytes(Encoding.PEM) for item in items))
    return path


def test_one_file_pins_both_servers_of_a_pair_while_they_are_in_date(issue, tmp_path):
    first, second, expired = issue("a"), issue("b"), issue("c", until=NOW - DAY)
    pins = save(tmp_path / "pins.pem", first, second, expired)
    check_trust(second, pins, None, "any-name")
    with pytest.raises(ConnectorError, match="expired on"):
        check_trust(expired, pins, None, "c")


def test_an_empty_trust_folder_trusts_nobody(issue, tmp_path):
    with pytest.raises(ConnectorError, match="is not in"):
        check_trust(issue("plc"), None, tmp_path, "plc")


def test_an_authority_vouches_only_for_what_it_signed_and_for_that_host(issue, tmp_path):
    save(tmp_path / "works.crt", issue("works", authority=True))
    check_trust(issue("plc"), None, tmp_path, "PLC")
    with pytest.raises(ConnectorError, match="not issued for the host plc"):
        check_trust(issue("printer"), None, tmp_path, "plc")
    with pytest.raises(ConnectorError, match="nor issued by an authority"):
        check_trust(issue("plc", signer="stranger"), None, tmp_path, "plc")


def test_a_trusted_server_is_no_authority(issue, tmp_path):
    save(tmp_path / "works.pem", issue("works"))
    with pytest.raises(ConnectorError, match="nor issued by an authority"):
        check_trust(issue("plc"), None, tmp_path, "plc")


def test_a_revoked_certificate_is_refused(issue, keys, tmp_path):
    authority, plc = issue("works", authority=True), issue("plc")
    entry = x509.RevokedCertificateBuilder(plc.serial_number, NOW).build()
    builder = x509.CertificateRevocationListBuilder(authority.subject, NOW, NOW + DAY)
    revocations = builder.add_revoked_certificate(entry).sign(
        Identity.load(*keys["server"]).key, hashes.SHA256()
    )
    save(tmp_path / "works.pem", authority)
    save(tmp_path / "works.crl", revocations)
    with pytest.raises(ConnectorError, match="has been revoked"):
        check_trust(plc, None, tmp_path, "plc")
