"""Real processes, a real Dask cluster on loopback, and a real store."""

import os
import socket
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial

import psutil
import pytest

from surgewise.connectors.samples import ConnectorError
from surgewise.model.evaluation.uncertainty import CERTAIN
from surgewise.service.application.sweeps import cluster, stored, workers
from surgewise.service.application.sweeps.pools import one_thread
from surgewise.service.application.sweeps.run import run_sweep
from surgewise.service.application.sweeps.workers import SweepCancelledError, workers_for
from surgewise.service.store import sweeps
from surgewise.service.store.database import Database, StoreError
from tests.support.sweeps import gravity_main, site_of
from tests.support.systems import not_on_windows

SITE = site_of(gravity_main(tank=True))
STATES = {"live": SITE.network.changed("TANK", in_service=False)}


@pytest.fixture(scope="module")
def local():
    return run_sweep(SITE, STATES, uncertainty=CERTAIN, workers=1)


@pytest.fixture
def database(tmp_path):
    with Database(tmp_path) as opened:
        yield opened


@not_on_windows("Windows has priority classes in place of niceness.")
def test_background_workers_yield_to_everything_and_outlive_a_job_that_kills_one():
    jobs = [partial(os.nice, 0), partial(os._exit, 1), partial(int, "x"), partial(abs, -3)]
    with workers_for(2, None, background=True) as pool:
        results = dict(pool.run(jobs))
    assert (results[0], results[3]) == (19, 3)
    assert [type(results[index]).__name__ for index in (1, 2)] == ["BrokenProcessPool", "ValueError"]


def test_cancelling_ends_a_process_in_the_middle_of_its_job():
    pids = []
    with workers_for(1, None, background=True, cancelled=lambda: bool(pids)) as pool:
        results = pool.run([os.getpid, *[partial(time.sleep, 600)] * 5])
        pids.append(next(results)[1])
        with pytest.raises(SweepCancelledError):
            next(results)
    deadline = time.monotonic() + 60
    while psutil.pid_exists(pids[0]) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not psutil.pid_exists(pids[0])


def test_a_command_starts_on_a_thread_and_is_joined_by_a_process():
    seen = []
    with workers_for(2, None) as pool:
        deadline = time.monotonic() + 180
        while len(set(seen)) < 2 and time.monotonic() < deadline:
            seen += [
                result for _, result in pool.run([partial(time.sleep, 0.02), os.getpid, os.getpid]) if result
            ]
    assert (seen[0], len(set(seen))) == (os.getpid(), 2)


def test_the_services_sweep_gives_the_local_results_and_is_stored_whole(database, local):
    key, sweep = stored.run_and_store(database, SITE, STATES, uncertainty=CERTAIN, workers=1)
    assert sweep.results == local.results
    assert sweeps.latest(database) == (key, sweep)
    assert sweeps.unfinished(database) is None


@pytest.fixture
def in_threads(monkeypatch):
    """Spares the service's sweep the start of its processes."""
    monkeypatch.setattr(workers, "processes", lambda count, background: one_thread())


def interrupt(database, states=STATES):
    with pytest.raises(SweepCancelledError):
        stored.run_and_store(
            database,
            SITE,
            states,
            uncertainty=CERTAIN,
            cancelled=lambda: len(sweeps.results_so_far(database)) > 9,
        )


def jobs_in_a_sweep(database, states):
    totals = []
    _, sweep = stored.run_and_store(
        database, SITE, states, uncertainty=CERTAIN, progress=lambda *at: totals.append(at)
    )
    return totals[-1][1], sweep


def test_after_an_interruption_the_runs_that_are_the_same_are_not_made_again(database, local, in_threads):
    whole, _ = jobs_in_a_sweep(database, STATES)
    interrupt(database)
    rest, sweep = jobs_in_a_sweep(database, STATES)
    assert sweep.results == local.results
    assert rest <= whole - 7
    assert (sweep.trends, len(sweeps.entries(database))) == ((), 2)
    assert sweep.compared_with is not None


@pytest.mark.parametrize(
    "now",
    [
        {},
        {"live": SITE.network.changed("HIGH", level=104.0)},
        {"design": SITE.network.changed("MAIN", wave_speed=777.7)} | STATES,
    ],
    ids=["no live state", "another live state", "another calibration"],
)
def test_nothing_of_an_interrupted_sweep_passes_for_the_present(database, in_threads, now):
    interrupt(database)
    before = datetime.now(UTC)
    _, sweep = stored.run_and_store(database, SITE, now, uncertainty=CERTAIN)
    afresh = run_sweep(SITE, now, uncertainty=CERTAIN, workers=1)
    assert (sweep.states, sweep.results) == (afresh.states, afresh.results)
    assert sweep.started >= before


@pytest.mark.parametrize("stale", [{"revision": "0"}, {"software": "0.0"}])
def test_the_runs_of_another_site_or_version_are_made_again(database, in_threads, stale):
    whole, _ = jobs_in_a_sweep(database, STATES)
    interrupt(database)
    plan, results = sweeps.unfinished(database), sweeps.results_so_far(database)
    sweeps.begin(database, replace(plan, **stale))
    for result in results:
        sweeps.add_result(database, result)
    assert jobs_in_a_sweep(database, STATES)[0] == whole


@pytest.mark.parametrize("table", ["sweeps", "sweep_plan", "sweep_results"])
def test_a_damaged_record_is_logged_and_stops_no_later_sweep(database, local, in_threads, caplog, table):
    sweeps.finish(database, local)
    interrupt(database)
    with database.transaction() as db:
        db.execute(f"UPDATE {table} SET body = substr(body, 1, 20)")
    _, sweep = stored.run_and_store(database, SITE, STATES, uncertainty=CERTAIN)
    assert sweep.results == local.results
    assert (sweep.compared_with is None) == (table == "sweeps")
    assert "is damaged. It is passed over." in caplog.text
    assert len(sweeps.entries(database)) == 2


def test_old_sweeps_are_dropped_but_never_the_last(database, local):
    for days in (30, 20, 10):
        sweeps.finish(database, replace(local, started=local.started - timedelta(days=days)))
    sweeps.prune(database, local.started - timedelta(days=25))
    assert [entry.id for entry in sweeps.entries(database)] == [3, 2]
    sweeps.prune(database, local.started)
    assert [entry.id for entry in sweeps.entries(database)] == [3]
    with database.transaction() as db:
        db.execute("UPDATE sweeps SET format = 2")
    with pytest.raises(StoreError, match="newer surgewise"):
        sweeps.get(database, 3)


def test_a_dask_cluster_gives_the_local_results_also_when_a_worker_is_killed(local):
    distributed = pytest.importorskip("distributed", reason='pip install ".[dask]"')
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as dask:
        on_cluster = partial(run_sweep, SITE, STATES, uncertainty=CERTAIN, scheduler=dask.scheduler_address)
        assert on_cluster().results == local.results
        victim = psutil.Process(dask.workers[0].pid)
        kill_once = cache(victim.kill)

        assert on_cluster(on_result=lambda result: kill_once()).results == local.results
        with suppress(psutil.NoSuchProcess):  # Its parent may reap it at any moment.
            assert victim.status() == psutil.STATUS_ZOMBIE


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    pytest.importorskip("distributed", reason='pip install ".[dask]"')
    monkeypatch.setattr(cluster, "_CONNECT_WITHIN", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(ConnectorError, match=f"{address}: the Dask scheduler cannot be reached"):
            run_sweep(SITE, {}, uncertainty=CERTAIN, scheduler=address)
