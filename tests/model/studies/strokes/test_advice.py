from functools import cache
from itertools import pairwise

import pytest
from pydantic import TypeAdapter

from surgewise.model.core.errors import InputError
from surgewise.model.core.findings import Verdict
from surgewise.model.core.scenario import Action, Event, Scenario
from surgewise.model.core.water import GRAVITY, circle_area
from surgewise.model.devices.air_vessel import AirVessel
from surgewise.model.devices.regulating_valve import Holds, RegulatingValve
from surgewise.model.devices.valve import StrokeShape
from surgewise.model.evaluation.assessment import assess
from surgewise.model.evaluation.criteria import criteria_for
from surgewise.model.evaluation.uncertainty import Uncertainty
from surgewise.model.studies.strokes.advice import advise
from surgewise.model.studies.strokes.moves import paced
from surgewise.model.studies.strokes.results import StrokeAdvice
from tests.model import mains
from tests.model.studies.strokes.mains import BORE, bare, high_drop, line

LINEAR, TWO_STAGE, STOP_AND_GO = StrokeShape


@cache
def with_allowances():
    network = high_drop(150.0)
    return network, advise(network, criteria_for(network), "V1", 0.0, uncertainty=Uncertainty())


def closing(seconds):
    return Scenario(events=(Event(action=Action.MOVE, target="V", to=0.0, over=seconds),))


# The times in these two tests are from a global search with an independent solver.
@pytest.mark.parametrize(("limit", "seconds"), [(130.0, 108.1), (140.0, 85.9), (150.0, 71.2)])
def test_linear_times_on_the_high_drop_main(limit, seconds):
    network = high_drop(limit)
    advice = advise(network, bare(network), "V1", 0.0, shapes=())
    assert advice.strokes.keys() == {LINEAR}
    assert advice.strokes[LINEAR].seconds == advice.least_safe_seconds == pytest.approx(seconds, rel=0.02)


def test_staged_times_on_the_high_drop_main():
    network = high_drop(140.0)
    strokes = advise(network, bare(network), "V1", 0.0).strokes
    assert strokes[TWO_STAGE].seconds <= 1.1 * 69.6
    assert strokes[STOP_AND_GO].seconds <= 1.1 * 46.8
    for stroke in strokes.values():
        run = assess(network, Scenario(events=(stroke.event("V1"),), time_step=0.02), bare(network)).run
        assert run.elements["VALVE_IN"]["pressure_max"] <= 140


@pytest.mark.parametrize("pace", [0.95, 1.0, 1.05])
@pytest.mark.parametrize("shape", StrokeShape)
def test_a_stroke_is_safe_across_the_uncertainty_even_a_little_fast_or_slow(shape, pace):
    network, advice = with_allowances()
    scenario = Scenario(events=paced([advice.strokes[shape].event("V1")], pace))
    assert assess(network, scenario, criteria_for(network), uncertainty=Uncertainty()).verdict == Verdict.SAFE


def test_the_nominal_time_is_shown_beside_the_advised_one():
    linear = with_allowances()[1].strokes[LINEAR]
    assert linear.nominal_seconds == pytest.approx(71.2, rel=0.02)
    assert linear.seconds > 1.1 * linear.nominal_seconds


def test_steps_are_whole_seconds_and_percentages():
    rows = [row for stroke in with_allowances()[1].strokes.values() for row in stroke.path]
    assert rows == [(round(time), round(opening, 2)) for time, opening in rows]


def test_a_longer_hold_that_is_unsafe_is_warned_of():
    network, advice = with_allowances()
    stroke = advice.strokes[STOP_AND_GO]
    # More slowly, the second move no longer meets the first one's wave, and may add to it.
    slower = {pace: Scenario(events=paced([stroke.event("V1")], pace)) for pace in (1.2, 1.4, 1.6, 1.8)}
    found = [
        assess(network, each, criteria_for(network), uncertainty=Uncertainty()) for each in slower.values()
    ]
    broken = [pace for pace, each in zip(slower, found, strict=True) if each.worst[0].headroom < 0]
    assert broken
    for pace in broken:
        assert any(span.low < pace * stroke.seconds < span.high for span in stroke.unsafe_slower)


def test_advice_survives_being_stored():
    adapter, (_, advice) = TypeAdapter(StrokeAdvice), with_allowances()
    assert adapter.validate_json(adapter.dump_json(advice)) == advice


def test_the_least_safe_time_lies_beyond_every_slower_stroke_that_is_unsafe():
    # A flow that falls evenly in T leaves a swing of (a v / g) |T - 4 n| / T, which vanishes every 4 s.
    network = line(head=1000.0, speed=0.1, lowest_pressure=1000 - 2.7, rating=2000.0)
    share = 2.7 / (1000 * 0.1 / GRAVITY)
    advice = advise(network, bare(network), "V", 0.0, shapes=())
    linear = advice.strokes[LINEAR]
    (gap,) = linear.unsafe_slower
    assert linear.seconds == pytest.approx(4 / (1 + share), abs=0.15)
    assert (gap.low, gap.high) == pytest.approx((4 / (1 - share), 8 / (1 + share)), abs=0.15)
    assert gap.high <= advice.least_safe_seconds <= gap.high + 0.1
    assert assess(network, closing(6.0), bare(network)).verdict == Verdict.UNSAFE


def test_no_leg_is_faster_than_the_actuator():
    network = high_drop(150.0).changed("V1", fastest_stroke=200.0)
    strokes = advise(network, bare(network), "V1", 0.0).strokes
    assert strokes.keys() == set(StrokeShape)
    for stroke in strokes.values():
        for (t0, first), (t1, second) in pairwise([(0.0, 0.3), *stroke.path]):
            assert t1 - t0 >= 200 * (first - second) - 1e-6


def test_the_actuator_may_be_all_that_limits_a_stroke():
    network = line(valve={"fastest_stroke": 100.0, "opening": 0.5})
    assert advise(network, criteria_for(network), "V", 0.0, shapes=()).least_safe_seconds == 50


def test_only_shapes_that_the_actuator_can_do_are_given():
    network = high_drop(140.0).changed("V1", shapes=(LINEAR, TWO_STAGE))
    assert advise(network, bare(network), "V1", 0.0).strokes.keys() == {LINEAR, TWO_STAGE}


def test_opening_is_limited_by_the_fall_in_pressure():
    # Under a high head the flow rises evenly, and the head falls by 2 L v / (g T) (Michaud).
    network = line(head=1000.0, speed=0.5, valve={"opening": 0.0}, lowest_pressure=995.0, rating=2000.0)
    advice = advise(network, bare(network), "V", 1.0, shapes=())
    assert advice.least_safe_seconds == pytest.approx(2 * 1000 * 0.5 / (GRAVITY * 5), rel=0.04)


def test_a_regulating_valve_sets_out_from_where_it_has_settled():
    plain = line().elements["V"]
    common = {key: getattr(plain, key) for key in ("id", "start", "end", "diameter", "area_table")}
    network = line(rating=120.0).replaced(
        RegulatingValve(**common, holds=Holds.FLOW, stroke_time=30.0, setting=0.4 * circle_area(BORE))
    )
    advice = advise(network, bare(network), "V", 0.0, shapes=())
    by_hand = line(rating=120.0, valve={"opening": 0.4})
    assert advice.start == pytest.approx(0.4, abs=1e-3)
    assert advice.least_safe_seconds == advise(by_hand, bare(by_hand), "V", 0.0, shapes=()).least_safe_seconds


@pytest.mark.parametrize(
    ("valve", "key", "to", "message"),
    [
        ({}, "V", 1.5, "not to 150 %"),
        ({}, "V", float("nan"), "opens from 0 to 100 %"),
        ({}, "MAIN", 0.0, 'no valve "MAIN"'),
        ({"in_service": False}, "V", 0.0, "out of service"),
    ],
)
def test_a_move_that_cannot_be_made_is_refused(valve, key, to, message):
    network = line(valve=valve)
    with pytest.raises(InputError, match=message):
        advise(network, bare(network), key, to)


def test_a_vessel_that_the_head_cannot_hold_gives_no_advice_and_no_error():
    vessel = AirVessel(id="T", node="END", bottom=mains.HEAD + 20, diameter=2, length=3, water_depth=1)
    network = mains.line(vessel)
    advice = advise(network, criteria_for(network), "V", 0.0, uncertainty=Uncertainty())
    assert (advice.verdict, advice.finding.rule) == ("unknown", "no_steady_state")
