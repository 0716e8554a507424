"""An hour of the service on Northmoor with its nuisances, or on 2,000 tags, with sweeps and an operator.

Run, on Linux with influxd installed: python -m benchmarks.soak
"""

import argparse
import os
import re
import shutil
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import cycle, islice, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from surgewise.config.examples import example_path
from surgewise.config.site import Site
from surgewise.service.files import load_site
from tests.support.influxd import Influxd
from tests.support.large_main import LargeMain
from tests.support.processes import PlantProcess, ServiceProcess, until
from tests.support.short_main import raw_values

TAGS = 2000
MOST_GROWTH, MOST_LATE = 0.25, 5.0
"""MB a minute over the second half, and seconds by which a check may come after its period."""
STRETCH = 10
"""Minutes. Memory rises and falls with each sweep, so growth is that of the least in each stretch."""
LEAST_LOAD, LEAST_ANSWERED = 0.95, 0.99
"""Shares: of the scans that the plant should make, and of the time for which a check has a verdict."""
_PROGRESS = "{:5.1f} min {:4.0f} + {:4.0f} MB, {} files, {:.0f} s, load {:.1f}, sweeping {}, {} tags new"
_TYPES = {"verdict": "String", "advice": "String", "issued_at": "DateTime", "expires_at": "DateTime"}


def write_site(folder: Path, endpoint: str, influx: str) -> Site:
    """The pumped example, with its transmitters repeated up to TAGS and a sweep due every minute."""
    path = shutil.copytree(example_path("pumped").parent, folder / "site") / "site.toml"
    text, tags = (
        path.read_text("utf-8").replace("urn:surgewise:demo-plant", "urn:plant"),
        load_site(path).tags,
    )
    tables = dict(zip((tag.name for tag in tags), re.findall(r"\[\[tag\]\]\n(?:.+\n)+", text), strict=True))
    analogue = cycle(tag for tag in tags if not tag.quantity.is_state)
    text = re.sub(r"^\[(opcua|sweep)\]\n(?:.+\n)+", "", text, flags=re.MULTILINE)
    for number, tag in enumerate(islice(analogue, TAGS - len(tags))):
        text += "\n" + tables[tag.name].replace(tag.name, f"{tag.name}-{number}")
    text += f'\n[opcua]\nendpoint = "{endpoint}"\nsecurity = "none"\n[sweep]\ncron = "* * * * *"\n{influx}'
    path.write_text(text, "utf-8")
    return load_site(path)


def use_the_console(service: ServiceProcess) -> Iterator[None]:
    """At each step it draws the plots of Now. Once a minute it asks about a trip, and plots the answer."""
    pump = service.ask("/api/v1/site")["stations"][0]["pumps"][0]
    while True:
        job = service.ask("/api/v1/what-ifs", {"trip": [pump]})["id"]
        for _ in range(12):
            service.ask("/api/v1/state/profile")
            service.ask("/api/v1/state/recent")
            yield
        if service.ask(f"/api/v1/jobs/{job}")["state"] == "done":
            service.ask(f"/api/v1/what-ifs/{job}/envelope")


def watch(service: ServiceProcess, minutes: float) -> np.ndarray:
    """Every 5 s: minutes, the service's MB, its workers' MB, its open files, its CPU seconds, the load,
    1 in a sweep, and how many tags it holds a new value of."""
    process, began, rows = psutil.Process(service.process.pid), time.monotonic(), []
    held, operator = tag_values(service), use_the_console(service)
    while (time.monotonic() - began) / 60 < minutes:
        time.sleep(5)
        next(operator)
        before, held = held, tag_values(service)
        sweeping = bool(query(service, "SELECT id FROM sweep_plan"))
        memory = megabytes(process), sum(map(megabytes, process.children(recursive=True)))
        used = process.num_fds(), sum(process.cpu_times()[:2]), os.getloadavg()[0]
        rows.append(((time.monotonic() - began) / 60, *memory, *used, sweeping, len(held - before)))
        print(_PROGRESS.format(*rows[-1]), file=sys.stderr)
    return np.array(rows).T


def megabytes(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0.0


def tag_values(service: ServiceProcess) -> set[tuple[str, float]]:
    tags = service.ask("/api/v1/state")["tags"]
    return {(name, tag["value"]) for name, tag in tags.items() if tag["value"] is not None}


def query(service: ServiceProcess, statement: str, *values: object) -> list[tuple]:
    with closing(sqlite3.connect(service.data_dir / "surgewise.db", timeout=60)) as db:
        return db.execute(statement, values).fetchall()


def report(site: Site, plant: PlantProcess, service: ServiceProcess, minutes: float) -> bool:
    since, scans = time.time(), plant.scans()
    at, memory, workers, files, cpu, load, sweeping, new = watch(service, minutes)
    rate = (plant.scans() - scans) / (time.time() - since)
    late = at > minutes / 2
    least = [each.min() for each in np.array_split(memory, max(round(minutes / STRETCH), 4))]
    later = least[len(least) // 2 :]
    growth = np.polyfit(np.arange(len(later)) * minutes / len(least), later, 1)[0]
    stored = sum(file.stat().st_size for file in service.data_dir.iterdir()) / 1e6
    print(f"{len(site.tags)} tags for {minutes:g} minutes; load average {load.min():.1f} to {load.max():.1f}")
    print(f"  Tags       {rate:.2f} scans a second; typically {np.median(new):.0f} were new at a look")
    print(f"  Memory     up to {memory.max():.0f} MB; the least by stretches", *map(round, least))
    print(f"  Growth     {growth:+.2f} MB a minute over the second half")
    print(
        f"  Workers    up to {workers[~late].max():.0f} MB in the first half, then {workers[late].max():.0f}"
    )
    print(f"  Open files {files[late][0]:.0f} half way, {files[-1]:.0f} at last")
    print(f"  Processor  {(cpu[-1] - cpu[0]) / (60 * at[-1]):.0%} of a core, without its workers")
    print(f"  Store      {stored:.0f} MB")
    print(
        f"  Sweeps     {len(query(service, 'SELECT id FROM sweeps'))} done, under way {sweeping.mean():.0%}"
    )
    errors = service.log.read_text().count('"level": "error"')
    print(f"  Errors     {errors} in the log")
    loaded = rate >= LEAST_LOAD and np.median(new) >= len(site.tags) / 4 and sweeping.any()
    aims = {"the load": loaded, "no errors": not errors, "flat memory": growth < MOST_GROWTH}
    for check in (check for check in site.checks if check.every):
        found = "SELECT issued_at, verdict FROM advisories WHERE subject = ? AND issued_at > ? ORDER BY id"
        rows = query(service, found, check.id, since)
        gaps = [b - a for a, b in pairwise([since, *(issued for issued, _ in rows), time.time()])]
        unknown = sum(gap for gap, row in zip(gaps[1:], rows, strict=True) if row[1] == "unknown") / sum(gaps)
        print(
            f"  {check.id}, every {check.every:g} s: {len(rows)} advisories, unknown for {unknown:.1%}",
            end="",
        )
        print(f", at most {max(gaps):.1f} s apart")
        aims[f"{check.id} answered"] = unknown <= 1 - LEAST_ANSWERED
        aims[f"{check.id} on time"] = max(gaps) <= check.every + MOST_LATE
    if missed := [aim for aim, met in aims.items() if not met]:
        print(service.log.read_text(), file=sys.stderr)
    print(f"Aims missed: {', '.join(missed) or 'none'}")
    return not missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--many-tags", action="store_true", help="The pumped example, with 2,000 tags.")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch, ExitStack() as opened:
        influx = opened.enter_context(Influxd(Path(scratch) / "influx")).new_database()
        plant = PlantProcess(Path(scratch) / "plant", 1.0, 1e-4 if options.many_tags else LargeMain.noise)
        table = f'[influxdb]\nurl = "{influx.url}"\ndatabase = "{influx.database}"\n'
        if options.many_tags:
            site = write_site(Path(scratch), plant.endpoint, table)
            plant.show(site, raw_values(site))
        else:
            sweeps = '[sweep]\ncron = "*/10 * * * *"\n'
            site = opened.enter_context(LargeMain(Path(scratch), plant, sweeps + table)).site
        plant.offer({each.node_id: _TYPES.get(each.field, "Float") for each in site.write_backs})
        with plant, ServiceProcess(site.path) as service:
            until(lambda: all(service.advisories()[check.id]["verdict_code"] for check in site.checks), 600)
            met = report(site, plant, service, options.minutes)
            service.stop()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
