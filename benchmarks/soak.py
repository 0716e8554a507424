"""Twenty minutes of the service on 2,000 simulated tags that each change every second, with sweeps running.

Run, on Linux with influxd installed: python -m benchmarks.soak
"""

import argparse
import os
import re
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from itertools import cycle, islice, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from surgewise.config.examples import example_path
from surgewise.config.site import Site
from surgewise.service.files import load_site
from tests.support.influxd import Influxd
from tests.support.processes import PlantProcess, ServiceProcess, until
from tests.support.short_main import raw_values

TAGS = 2000
MOST_GROWTH, MOST_LATE = 1.0, 5.0
"""MB a minute over the second half, and seconds by which a check may come after its period."""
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


def watch(service: ServiceProcess, minutes: float) -> np.ndarray:
    """Every 5 s: minutes, the service's MB, its open files, its CPU seconds, the load, and 1 in a sweep."""
    process, began, rows = psutil.Process(service.process.pid), time.monotonic(), []
    while (now := (time.monotonic() - began) / 60) < minutes:
        sweeping = bool(query(service, "SELECT id FROM sweep_plan"))
        used = process.memory_info().rss / 1e6, process.num_fds(), sum(process.cpu_times()[:2])
        rows.append((now, *used, os.getloadavg()[0], sweeping))
        print("{:5.1f} min {:5.0f} MB {} files {:.0f} s load {:.1f} {}".format(*rows[-1]), file=sys.stderr)
        time.sleep(5)
    return np.array(rows).T


def query(service: ServiceProcess, statement: str, *values: object) -> list[tuple]:
    with closing(sqlite3.connect(service.data_dir / "surgewise.db", timeout=60)) as db:
        return db.execute(statement, values).fetchall()


def report(site: Site, service: ServiceProcess, minutes: float) -> bool:
    since = time.time()
    at, memory, files, cpu, load, sweeping = watch(service, minutes)
    late = at > minutes / 2
    growth = np.polyfit(at[late], memory[late], 1)[0]
    stored = sum(file.stat().st_size for file in service.data_dir.iterdir()) / 1e6
    print(f"{len(site.tags)} tags for {minutes:g} minutes; load average {load.min():.1f} to {load.max():.1f}")
    print(
        f"  Memory     {memory[0]:.0f} MB at first, {memory[late][0]:.0f} half way, {memory[-1]:.0f} at last"
    )
    print(f"  Growth     {growth:+.2f} MB a minute over the second half")
    print(f"  Open files {files[late][0]:.0f} half way, {files[-1]:.0f} at last")
    print(f"  Processor  {(cpu[-1] - cpu[0]) / (60 * at[-1]):.0%} of a core, without the sweep's workers")
    print(f"  Store      {stored:.0f} MB")
    print(
        f"  Sweeps     {len(query(service, 'SELECT id FROM sweeps'))} done, under way {sweeping.mean():.0%}"
    )
    met = growth < MOST_GROWTH and sweeping.any()
    for check in (check for check in site.checks if check.every):
        found = "SELECT issued_at, verdict FROM advisories WHERE subject = ? AND issued_at > ? ORDER BY id"
        rows = query(service, found, check.id, since)
        gaps = [b - a for a, b in pairwise([since, *(issued for issued, _ in rows), time.time()])]
        unknown = sum(verdict == "unknown" for _, verdict in rows)
        print(f"  {check.id}, every {check.every:g} s: {len(rows)} advisories, {unknown} unknown", end="")
        print(f", at most {max(gaps):.1f} s apart")
        met = met and not unknown and max(gaps) <= check.every + MOST_LATE
    print(f"Flat memory and checks on time: {'yes' if met else 'NO'}")
    return bool(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    minutes = parser.parse_args().minutes
    with TemporaryDirectory() as scratch, Influxd(Path(scratch) / "influx") as influxd:
        plant, influx = PlantProcess(Path(scratch) / "plant", scan_seconds=1.0), influxd.new_database()
        table = f'[influxdb]\nurl = "{influx.url}"\ndatabase = "{influx.database}"\n'
        site = write_site(Path(scratch), plant.endpoint, table)
        plant.offer({each.node_id: _TYPES.get(each.field, "Float") for each in site.write_backs})
        plant.show(site, raw_values(site))
        with plant, ServiceProcess(site.path) as service:
            until(lambda: all(service.advisories()[check.id]["verdict_code"] for check in site.checks))
            met = report(site, service, minutes)
            service.stop()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
