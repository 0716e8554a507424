"""Small mains whose sweeps take a moment."""

from surgewise.config.site import Site
from surgewise.model.devices.surge_tank import SurgeTank
from surgewise.model.devices.valve import Valve
from surgewise.model.network.friction import FrictionLaw
from surgewise.model.network.network import Network
from surgewise.model.network.nodes import Junction, Reservoir
from surgewise.model.network.pipe import Pipe


def pipe(key, start, end, length=1000.0, **more):
    sizes = {"diameter": 0.5, "wave_speed": 1000.0, "friction_coefficient": 0.02, "rating": 150.0}
    return Pipe(id=key, start=start, end=end, length=length, friction_law=FrictionLaw.DARCY_F, **sizes | more)


def valve(key, start, end, **more):
    return Valve(id=key, start=start, end=end, diameter=0.5, area_table=((0, 0), (1, 0.005)), **more)


def gravity_main(*, tank=False, rating=150.0, name="V"):
    """About 1 m/s under 100 m. It can close within one round trip, which raises Joukowsky's head."""
    tower = SurgeTank(id="TANK", node="END", diameter=0.6, bottom=0.0, top=140.0)
    return Network(
        nodes=(
            Reservoir(id="HIGH", elevation=0.0, level=100.0),
            Junction(id="END", elevation=0.0),
            Reservoir(id="LOW", elevation=0.0, level=10.0),
        ),
        pipes=(pipe("MAIN", "HIGH", "END", rating=rating),),
        devices=(valve(name, "END", "LOW", fastest_stroke=1.0, normal_stroke=30.0), *[tower] * tank),
    )


def site_of(network, **more):
    return Site(name="Test main", network=network, **{"revision": "1"} | more)


def one_by_one(trials):
    return [trial() for trial in trials]
