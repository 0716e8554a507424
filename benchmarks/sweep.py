"""Time of the pumped example's sweep on one core and on all of them.

Run, on a machine that is otherwise idle: python benchmarks/sweep.py
"""

import os
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from surgewise.service.files import load_site
from surgewise.service.sweeps.run import run_sweep
from surgewise.service.sweeps.workers import local_cores

SITE = Path(str(files("surgewise.config") / "examples" / "pumped" / "site.toml"))
REPEATS = 2
MOST_SECONDS, LEAST_SPEED_UP = 20.0, 1.7


def sweep_seconds(workers: int, background: bool = False) -> float:
    site = load_site(SITE)
    start = time.perf_counter()
    run_sweep(site, {}, uncertainty=site.uncertainty, workers=workers, background=background)
    return time.perf_counter() - start


def command_seconds() -> float:
    command = [sys.executable, "-c", "from surgewise.service.cli import main; main()", "sweep", str(SITE)]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> int:
    cores = local_cores()
    sweep_seconds(min(cores, 2))  # Loads the solver, or compiles it.
    one, every = (min(sweep_seconds(workers) for _ in range(REPEATS)) for workers in (1, cores))
    command = min(command_seconds() for _ in range(REPEATS))
    print(f"Best of {REPEATS}, in seconds")
    print(f"  1 core                          {one:5.1f}")
    print(f"  {cores} cores                         {every:5.1f}   {one / every:.2f} times the speed")
    print(f"  surgewise sweep, with start-up  {command:5.1f}")
    print(f"  in the service's processes      {sweep_seconds(cores, background=True):5.1f}   once")
    met = command < MOST_SECONDS and one / every >= LEAST_SPEED_UP
    print(
        f"Under {MOST_SECONDS:g} s, at {LEAST_SPEED_UP} times the speed of one core: {'yes' if met else 'NO'}"
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
