from dataclasses import replace

import pytest

from surgewise.config.examples import example_path
from surgewise.service.demo.past import record_a_past
from surgewise.service.demo.plant import SimulatedPlant
from surgewise.service.files import load_site
from surgewise.service.store.database import Database
from surgewise.service.users import passwords
from surgewise.service.users.accounts import add_user
from surgewise.service.users.roles import Role
from surgewise.service.users.tokens import new_token
from tests.service.web.hosted import MARKUP, PASSWORD, Hosted
from tests.support.short_main import short_site

TRUE_FRICTION = 0.024
SPUR = f"""
[[junction]]
id = "SPUR_END"
elevation = 2

[[pipe]]
id = "SPUR"
from = "VALVE_IN"
to = "SPUR_END"
length = 50
diameter = 0.1
wave_speed = 1000
darcy_f = 0.02
rating = 80

[[tag]]
name = "{MARKUP}"
measures = "SPUR_END.pressure"
unit = "m"
node_id = "nsu=urn:plant;s=Spur"
"""


@pytest.fixture(scope="package", autouse=True)
def _quick_hashes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "_COST", (16, 8, 1))
        yield


@pytest.fixture(scope="package")
def _gravity(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gravity")
    site = replace(short_site(folder, extra=SPUR), name="</script><i>Short</i> main")
    plant = SimulatedPlant(site, {"MAIN.darcy_f": TRUE_FRICTION})
    with Database(folder / "data") as database, Hosted() as hosted:
        record_a_past(site, plant.main, database)
        hosted.start(plant, database)
        for role in Role:
            add_user(database, f"{role}-1", role, PASSWORD)
            hosted.tokens[role] = new_token(database, f"{role}-1", "tests")
        yield hosted


@pytest.fixture
def gravity(_gravity):
    """A short main with a spur, a simulated past, and a user of each role."""
    return _gravity.settle()


@pytest.fixture
def pumped(tmp_path):
    """The pumped example in US units, with no users."""
    site = load_site(example_path("pumped"))
    site = replace(site, units="us", checks=(replace(site.checks[0], every=600.0),), write_backs=())
    with Database(tmp_path) as database, Hosted() as hosted:
        yield hosted.start(SimulatedPlant(site), database).settle()
