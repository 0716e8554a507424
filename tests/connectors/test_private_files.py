"""With a script in the place of Windows' icacls."""

from functools import partial

import pytest

from surgewise.connectors.opcua import certificates
from surgewise.connectors.private_files import make_private
from surgewise.connectors.samples import ConnectorError
from tests.support.systems import not_on_windows

pytestmark = not_on_windows("The script needs a POSIX shell.")


@pytest.fixture
def icacls(tmp_path, monkeypatch):
    program = tmp_path / "System32" / "icacls.exe"
    program.parent.mkdir()
    program.touch(0o700)
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    monkeypatch.setattr(certificates, "make_private", partial(make_private, platform="win32"))
    return program


def test_a_key_file_is_closed_to_others_while_it_is_still_empty(icacls, tmp_path):
    icacls.write_text('#!/bin/sh\necho $(wc -c < "$1") "$@" >> "$0.log"\n')
    key = tmp_path / "our key.pem"
    certificates.make_certificate(tmp_path / "ours.der", key)
    rights = "/inheritance:r /grant:r *S-1-3-4:F *S-1-5-18:F *S-1-5-32-544:F"
    assert icacls.with_suffix(".exe.log").read_text() == f"0 {key} {rights}\n"
    assert b"PRIVATE KEY" in key.read_bytes()


def test_no_key_is_left_where_it_cannot_be_protected(icacls, tmp_path):
    icacls.write_text("#!/bin/sh\nexit 5\n")
    with pytest.raises(ConnectorError, match="other users cannot be kept out"):
        certificates.make_certificate(tmp_path / "ours.der", tmp_path / "key.pem")
    assert [path.name for path in tmp_path.iterdir()] == ["System32"]
