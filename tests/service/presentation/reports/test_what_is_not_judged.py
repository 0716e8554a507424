"""A report that says `safe` beside a pressure beyond the limit must say why."""

import json
import re

import pytest

from surgewise.model.core.scenario import Action, Event, Scenario
from surgewise.model.devices.valve import Valve
from surgewise.model.evaluation.assessment import assess
from surgewise.model.evaluation.criteria import criteria_for
from surgewise.model.evaluation.uncertainty import CERTAIN
from surgewise.service.application.sweeps.run import run_sweep
from surgewise.service.files import load_site
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.reports.run import run_report
from surgewise.service.presentation.reports.sweep import sweep_report
from tests.model.mains import CASES
from tests.service.presentation.reports.pages import figures_of, text_of

BOILS = r"Pressure falls to -10.1 m at \S+; the water boils"


@pytest.fixture(scope="module")
def branched():
    site = load_site(CASES / "branch-and-tower" / "site.toml")
    return site, run_sweep(site, {}, uncertainty=CERTAIN, workers=1)


def report_of(site, scenario):
    assessment = assess(site.network, scenario, criteria_for(site.network, site.limits))
    return text_of(run_report(site, scenario, assessment, Formatter()))


def test_a_sweeps_abstract_gives_a_bursts_real_low_and_the_burst_is_plotted(branched):
    abstract, rest = text_of(sweep_report(*branched, Formatter())).split("Contents", 1)
    assert "Low pressure is worst in case S2" not in abstract
    assert re.search(f"Case S2 is a burst, [^.]*. {BOILS}", abstract)
    assert re.search(f"Only a second burst is judged[^.]*. {BOILS}.* Of the bursts, this one", rest)


def test_a_burst_is_named_in_chinese(branched):
    report = sweep_report(*branched, Formatter("zh"))
    assert "处爆管口" in text_of(report)
    assert not re.findall(r"burst|\d on\b", text_of(report) + json.dumps(figures_of(report)))


def test_the_report_of_one_burst_gives_its_low_beside_the_verdict(branched):
    site, sweep = branched
    burst = next(result.case for result in sweep.cases if result.case.code == "S2")
    verdict = report_of(site, burst.scenario).split("This is one run")[0]
    assert re.search(f"Only a second burst is judged[^.]*. {BOILS}", verdict)


@pytest.mark.parametrize(("opening", "said"), [(0.0, True), (0.9, False)])
def test_a_pump_against_its_shut_valve_is_said_to_have_no_rating(opening, said):
    site = load_site(CASES / "chamber-and-tower" / "site.toml")
    valve = site.network.get("V1", Valve)
    text = report_of(site, Scenario(events=(Event(action=Action.MOVE, target="V1", to=opening, over=60.0),)))
    assert (f"between devices, at {valve.start}. The site file gives no rating" in text) == said
