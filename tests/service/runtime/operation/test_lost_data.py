"""The data folder is lost under a running service."""

import os
import shutil

import httpx
import pytest
from asyncua import ua

from surgewise.service.application.users.accounts import add_user
from surgewise.service.interfaces.web.server import WebServer
from surgewise.service.interfaces.web.settings import WebSettings
from surgewise.service.records.user import Role
from tests.service.runtime.operation.test_hmi import OPEN_TO_ALL, PASSWORD, hmi
from tests.support.command import surgewise
from tests.support.opcua import eventually
from tests.support.processes import ServiceProcess
from tests.support.running import running, says, site_file
from tests.support.short_main import short_site
from tests.support.systems import deletes_open_files

pytestmark = pytest.mark.anyio
LOSSES = {
    "emptied": lambda database: os.truncate(database.path, 0),
    "deleted": lambda database: shutil.rmtree(database.folder),
}


@pytest.mark.parametrize("loss", ["emptied", pytest.param("deleted", marks=deletes_open_files)])
async def test_it_is_logged_the_advice_ends_and_nobody_gets_in(tmp_path, plant, caplog, loss):
    async with (
        running(site_file(tmp_path, plant.endpoint), OPEN_TO_ALL) as service,
        WebServer(service, WebSettings(port=0)) as console,
        httpx.AsyncClient(base_url=console.url, trust_env=False, timeout=60) as http,
    ):
        add_user(service.database, "ana", Role.OPERATOR, PASSWORD)
        await plant.gets("Advice.V1", 1)
        await eventually(lambda: not service.opcua.nodes._core.anonymous)
        LOSSES[loss](service.database)
        await says(service, "unknown")
        await plant.gets("Advice.V1", 0)
        assert f"has been {loss}" in caplog.text
        reply = await http.get("/api/v1/state")
        assert (reply.status_code, f"has been {loss}" in reply.json()["detail"]) == (503, True)
        assert (await http.get("/readyz")).status_code == 503
        for user in (None, "ana"):
            with pytest.raises(ua.UaStatusCodeError):
                async with hmi(service, user):
                    pass
    assert service.database.folder.exists() == (loss == "emptied")


@pytest.mark.parametrize("empty_mount_point", [False, True])
def test_told_that_its_data_exists_it_does_not_start_without_them(tmp_path, empty_mount_point):
    folder = tmp_path / "data"
    if empty_mount_point:
        folder.mkdir()
    ended = surgewise("serve", short_site(tmp_path).path, "--data-dir", folder, "--existing-data")
    assert (ended.status, "there is no surgewise.db here. Mount its disk" in ended.err) == (2, True)
    assert (folder.exists(), list(folder.glob("*"))) == (empty_mount_point, [])


def test_a_start_from_nothing_is_a_warning_and_a_later_one_is_not(tmp_path):
    with ServiceProcess(short_site(tmp_path).path) as service:
        service.stop()
    with ServiceProcess(tmp_path / "site.toml", "--existing-data") as service:
        service.stop()
    (line,) = (each for each in service.log.read_text().splitlines() if "not the first start" in each)
    assert '"level": "warning"' in line
