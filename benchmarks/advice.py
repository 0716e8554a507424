"""Time for a warm check and for stroke advice on the simulated 20 km gravity main.

Run: python benchmarks/advice.py
"""

import time
from collections.abc import Callable
from importlib.resources import files
from statistics import median

from surgewise.model.assessment import assess
from surgewise.model.criteria import criteria_for
from surgewise.model.scenario import Action, Event, Scenario
from surgewise.model.strokes.advice import advise
from surgewise.model.uncertainty import Uncertainty
from surgewise.service.files import load_site

REPEATS = 5


def measure(name: str, job: Callable[[], object]) -> None:
    job()
    on_the_clock, of_cpu = [], []
    for _ in range(REPEATS):
        clock, cpu = time.perf_counter(), time.process_time()
        job()
        on_the_clock.append(time.perf_counter() - clock)
        of_cpu.append(time.process_time() - cpu)
    print(f"{name:16} {median(on_the_clock):6.2f} s, {median(of_cpu):6.2f} s of CPU")


def main() -> None:
    site = load_site(str(files("surgewise.config") / "examples" / "gravity" / "site.toml"))
    network, criteria, uncertainty = site.network, criteria_for(site.network, site.limits), Uncertainty()
    # A safe move is the dearest to check, because it goes on to every corner of the uncertainty.
    closing = Scenario(events=(Event(action=Action.MOVE, target="V1", to=0.0, over=360.0),))
    measure("check", lambda: assess(network, closing, criteria, uncertainty=uncertainty))
    measure("linear advice", lambda: advise(network, criteria, "V1", 0.0, uncertainty=uncertainty, shapes=()))
    measure("full advice", lambda: advise(network, criteria, "V1", 0.0, uncertainty=uncertainty))


if __name__ == "__main__":
    main()
