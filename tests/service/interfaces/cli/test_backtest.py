"""surgewise backtest"""

from datetime import datetime

import pytest

from tests.support.command import surgewise
from tests.support.logged_main import START, noisy, simulate, write_record, write_site


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    record = noisy(simulate(100, [(0, 0.2), (20, 0.2), (40, 1.0), (60, 1.0), (70, 0.0)]))
    del record["PT-MID"]
    return write_site(folder), "--data", write_record(folder / "record.csv", record)


def test_the_timeline_is_in_order_with_zoned_times(files):
    timeline = surgewise("backtest", *files, "--json").json["timeline"]
    times = [datetime.fromisoformat(entry["time"]) for entry in timeline]
    assert (times[0], times) == (START, sorted(times))
    verdicts = [entry["verdict"] for entry in timeline if entry["subject"] == "close"]
    assert verdicts[0] == "safe"
    assert "unsafe" in verdicts


def test_the_summary_and_the_report_name_the_missing_tag_and_the_limit_that_was_exceeded(files, tmp_path):
    ran = surgewise("backtest", *files, "--report", tmp_path / "report.html")
    assert ran.status == 0
    for text in (ran.out, (tmp_path / "report.html").read_text("utf-8")):
        assert "These tags are not in the files, so they count as lost: PT-MID." in text
        assert "4+000" in text


def test_without_a_period_of_data_it_says_so(files, tmp_path):
    one_row = write_record(tmp_path / "one.csv", simulate(1, [(0, 0.2)]))
    assert "Give the historian's exports with --data." in surgewise("backtest", files[0]).err
    assert "they need two rows or more" in surgewise("backtest", files[0], "--data", one_row).err
