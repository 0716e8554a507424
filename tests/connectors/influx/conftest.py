import pytest

from surgewise.connectors.influx.client import Influx
from tests.support.influxd import Influxd


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd"), auth=True, max_row_limit=100) as server:
        yield server


@pytest.fixture
def settings(server):
    return server.new_database()


@pytest.fixture
def influx(settings):
    with Influx(settings) as influx:
        yield influx
