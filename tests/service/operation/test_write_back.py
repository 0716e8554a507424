import pytest

from tests.support.opcua import Cable, eventually
from tests.support.running import WIDE_OPEN, YEARLY, edit, node, problem, running, says, site_file, stores

pytestmark = pytest.mark.anyio


def write_back(field, name):
    return f'\n[[write_back]]\ncheck = "close-v1"\nfield = "{field}"\nnode_id = "{node(name)}"\n'


async def test_a_plant_that_comes_back_is_never_given_the_advice_that_it_missed(tmp_path, plant):
    async with Cable(plant.endpoint) as cable:
        path = site_file(tmp_path, cable.endpoint, YEARLY)
        edit(path, 'check = "close-v1"', 'check = "yearly"')
        async with running(path) as service:
            await plant.gets("Advice.V1", 1)
            cable.unplug()
            await says(service, "unknown", "no link to the plant", "yearly")
            assert not service.is_ready
            await plant.set_opening(WIDE_OPEN)
            plant.writes.clear()
            await cable.plug()
            await plant.gets("Advice.V1", 3)
    assert set(plant.given("Advice.V1")) == {0, 3}


async def test_integer_nodes_get_whole_figures_and_the_worst_when_there_is_none(tmp_path, plant):
    figures = {"High": "pressure_max", "Low": "pressure_min", "UnsignedLow": "pressure_min"}
    extra = "".join(write_back(field, name) for name, field in figures.items())
    async with running(site_file(tmp_path, plant.endpoint, extra)) as service:
        check, stroke = await stores(service, "safe"), await stores(service, "safe", subject="stroke:V1")
        for name, field in figures.items():
            await plant.gets(name, round(check.opinion.figures[field]))
        await eventually(
            lambda: 0 <= plant.given("Seconds.V1")[-1] - stroke.opinion.figures["close_seconds"] < 1
        )
        assert "write-back" not in service.problems.current
    last = {name: plant.given(name)[-1] for name in ("Advice.V1", "Seconds.V1", *figures)}
    assert last == {"Advice.V1": 0, "Seconds.V1": 32767, "High": 32767, "Low": -32767, "UnsignedLow": 0}


async def test_there_is_no_heartbeat_while_a_node_keeps_an_old_value(tmp_path, plant):
    async with running(site_file(tmp_path, plant.endpoint, write_back("verdict_code", "Locked"))) as service:
        assert "s=Locked: the server reports Bad" in await problem(service, "write-back")
        await plant.gets("Advice.V1", 1)
    assert plant.given("Heartbeat") == []
