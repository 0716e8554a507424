"""What ends the advice that a closure is following."""

from dataclasses import replace
from datetime import timedelta

import pytest

from surgewise.model.estimation.estimate import Extent
from surgewise.model.estimation.instruments import Fault, Health
from surgewise.service.application.live.closure import Closure
from surgewise.service.application.live.strokes import held_stroke
from tests.service.application.live.test_start import by_hand
from tests.support.short_main import short_site, start_from


def changed(start, instruments=None, **in_the_zone):
    (zone,) = start.estimate.zones
    estimate = replace(start.estimate, zones=(replace(zone, **in_the_zone),), instruments=instruments or {})
    return replace(start, estimate=estimate)


def with_vessel_at(start, level):
    return changed(start, stored={"VALVE_IN": Extent(level, level, 1.0)})


def goes_on_halfway(before, now):
    stroke = held_stroke(before, "V1", 0.0)
    halfway = before.snapshot.taken_at + timedelta(seconds=stroke.advice.least_safe_seconds / 2)
    now = replace(now, basis=before.basis, snapshot=replace(now.snapshot, taken_at=halfway))
    return Closure(stroke, before).goes_on(now)


@pytest.mark.parametrize(("level", "goes_on"), [(2.0, True), (2.9, False)])
def test_a_vessel_that_loses_its_gas_during_the_closure_ends_it(tmp_path, level, goes_on):
    site = short_site(tmp_path)
    before = with_vessel_at(start_from(site, by_hand()), 2.0)
    now = with_vessel_at(start_from(site, by_hand(opening=0.5)), level)
    assert goes_on_halfway(before, now) == goes_on


@pytest.mark.parametrize(
    ("lost", "share", "goes_on"), [(False, 0.5, True), (True, 0.0, True), (True, 0.5, False)]
)
def test_an_instrument_lost_during_the_closure_ends_it_if_the_flow_is_then_in_doubt(
    tmp_path, lost, share, goes_on
):
    site = short_site(tmp_path)
    before, now = start_from(site, by_hand()), start_from(site, by_hand(opening=0.5))
    spread = share * before.estimate.zones[0].flow_scale
    now = changed(now, {"FT": Health(fault=Fault.LOST)} if lost else {}, flow_spread=spread)
    assert goes_on_halfway(before, now) == goes_on
