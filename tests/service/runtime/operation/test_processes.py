"""The service as an administrator runs it: a process with a certificate, secrets, logs and signals."""

import asyncio
import hashlib
import json
import random
import ssl

import pytest

from surgewise.connectors.opcua.settings import ConnectionSettings
from tests.support.command import surgewise
from tests.support.faults import Fault, rig_in
from tests.support.influxd import PASSWORD as INFLUX_PASSWORD
from tests.support.influxd import USER, Influxd
from tests.support.opcua import eventually
from tests.support.processes import ServiceProcess, until
from tests.support.read_once import read_tags
from tests.support.receiver import Receiver
from tests.support.running import site_file
from tests.support.systems import not_on_windows

pytestmark = not_on_windows("needs POSIX signals")
TOKEN = "token-for-the-webhook"


@pytest.mark.anyio
async def test_it_serves_with_one_certificate_keeps_its_secrets_and_signs_off(tmp_path, plant):
    assert surgewise("certificate", "new", tmp_path).status == 0
    pem, key = tmp_path / "surgewise.pem", tmp_path / "surgewise-key.pem"
    (tmp_path / "token").write_text(TOKEN)
    # It refuses at first, and repeats the secret that it was sent.
    receiver = Receiver(lambda request: (401, {}, str(request.headers).encode()))
    with Influxd(tmp_path / "influx", auth=True) as influxd, receiver:
        influx = influxd.new_database()
        extra = f"""
            [influxdb]
            url = "{influx.url}"
            database = "{influx.database}"
            username = "{USER}"
            password_env = "INFLUX_PASSWORD"
            [[webhook]]
            url = "{receiver.url}"
            token_file = "token"
        """
        service = ServiceProcess(
            *(site_file(tmp_path, plant.endpoint, extra), "--certificate", pem, "--private-key", key),
            environment={"INFLUX_PASSWORD": INFLUX_PASSWORD},
            tls=ssl.create_default_context(cafile=pem),
        )
        await asyncio.to_thread(service.start)
        try:
            await eventually(lambda: "401" in service.log.read_text())
            receiver.answer = lambda _: (204, {}, b"")
            await plant.gets("Advice.V1", 1)
            assert "close-v1" in await asyncio.to_thread(service.advisories)
            await pin_and_read(tmp_path, f"opc.tcp://127.0.0.1:{service.opcua_port}")
            await eventually(lambda: b'"safe"' in b"".join(each.body for each in receiver.requests))
            await plant.gets("Advice.V1", 1)
            assert await asyncio.to_thread(service.stop) == 0
        finally:
            service.kill()
        assert plant.given("Advice.V1")[-1] == 0
        assert "has stopped" in str(
            influxd.query("SELECT last(advice) FROM surgewise_advisory", influx.database)
        )
    assert receiver.requests[0].headers["Authorization"] == f"Bearer {TOKEN}"
    lines = [json.loads(line) for line in service.log.read_text().splitlines()]
    assert all({"time", "level", "logger", "message"} <= line.keys() for line in lines)
    assert any((line.get("subject"), line.get("verdict")) == ("close-v1", "safe") for line in lines)
    kept = b"".join(file.read_bytes() for file in (service.log, *service.data_dir.iterdir()))
    assert [secret for secret in (TOKEN, INFLUX_PASSWORD, "PRIVATE KEY") if secret.encode() in kept] == []


async def pin_and_read(folder, endpoint):
    """As another surgewise would, with this one as its plant."""
    pinned, der = folder / "pinned.pem", (folder / "surgewise.der").read_bytes()
    pin = ("certificate", "pin", endpoint, pinned)
    for approval in ((), ("--fingerprint", "00" * 32), ("--fingerprint", "")):
        refused = await asyncio.to_thread(surgewise, *pin, *approval)
        assert (refused.status, "Nothing is saved" in refused.err, pinned.exists()) == (2, True, False)
    fingerprint = hashlib.sha1(der).digest().hex(":")
    assert (await asyncio.to_thread(surgewise, *pin, "--fingerprint", fingerprint)).status == 0
    assert ssl.PEM_cert_to_DER_cert(pinned.read_text()) == der
    assert surgewise("certificate", "new", folder / "hmi").status == 0
    settings = ConnectionSettings(
        (endpoint,),
        certificate=folder / "hmi" / "surgewise.pem",
        private_key=folder / "hmi" / "surgewise-key.pem",
        server_certificate=pinned,
        timeout=60,
    )
    assert (await read_tags(settings, {"beat": "ns=2;s=Service.heartbeat"}))["beat"].value > 0


def test_nothing_is_lost_and_no_safe_is_left_when_processes_are_killed_and_frozen(tmp_path):
    def no_safe_is_left():
        until(
            lambda: (
                not any(a["verdict_code"] for a in rig.service.advisories().values() if a["kind"] == "check")
            )
        )

    faults = [
        Fault({"plant": "kill", "influxd": "freeze"}, 0),
        Fault({"plant": "freeze", "influxd": "stop"}, 0),
        Fault({"service": "kill", "influxd": "kill"}, 0, valve_moves=True),
    ]
    with rig_in(tmp_path) as rig:
        for fault in random.Random(1).sample(faults, len(faults)):
            rig.inflict(fault, no_safe_is_left if "plant" in fault.ways else lambda: None)
        audit = rig.audit()
    assert (audit.lost, audit.unlisted) == ([], set())
    assert audit.safe_outlived["valve moved, service kill"] == 0


# Each stands for a run of the solver that takes far longer than anyone would wait.
ENDLESS_WORK = """
import sys, threading
from surgewise.service.runtime import routines, sweeping
from surgewise.service.application.live import subjects

def endless(name):
    def work(*_, **__):
        print(f"busy with {name}", file=sys.stderr, flush=True)
        threading.Event().wait()
    return work

subjects.held_stroke = endless("strokes")
sweeping.run_and_store = endless("sweep")
routines.calibrate_site = endless("calibration")
"""


@pytest.mark.anyio
async def test_a_stop_tells_the_plant_and_waits_for_no_search_sweep_or_calibration(tmp_path, plant):
    service = ServiceProcess(site_file(tmp_path, plant.endpoint), prelude=ENDLESS_WORK)
    await asyncio.to_thread(service.start)
    try:
        await plant.gets("Advice.V1", 1)
        for job in ("sweeps", "calibrations"):
            await asyncio.to_thread(service.ask, f"/api/v1/{job}", {})
        await eventually(lambda: service.log.read_text().count("busy with") == 3)
        await plant.gets("Advice.V1", 1)
        assert await asyncio.to_thread(service.stop) == 0
    finally:
        service.kill()
    assert plant.given("Advice.V1")[-1] == 0
    assert "Traceback" not in service.log.read_text()
