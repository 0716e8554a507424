"""Live advice on a plant that is noisy, partly broken and on the move, as a backtest shows it."""

import numpy as np
import pytest

from surgewise.model.core.findings import Verdict
from surgewise.model.estimation.instruments import Fault
from surgewise.service.records.advisory import AdvisoryKind
from tests.support.logged_main import RATING, START, Played, noisy, peak_of_closure, simulate

pytestmark = pytest.mark.slow

SAFE, UNSAFE, UNKNOWN = Verdict.SAFE, Verdict.UNSAFE, Verdict.UNKNOWN
THROTTLED = [(0, 0.2)]
OPENED = [(0, 0.2), (100, 0.2), (160, 1.0)]
PRESSURE, FLOW = (AdvisoryKind.PLANT.subject(name) for name in ("pressure", "flow"))
STROKE = AdvisoryKind.STROKE.subject("V1")
instrument = AdvisoryKind.INSTRUMENT.subject


def test_the_check_really_holds_when_throttled_and_breaks_from_wide_open():
    assert peak_of_closure(0.2, 15) < RATING - 10
    assert peak_of_closure(1.0, 15) > RATING + 15


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_changes_no_advice_and_blames_no_instrument(tmp_path, seed):
    played = Played(tmp_path, noisy(simulate(400, THROTTLED), seed))
    assert [(entry.subject, entry.answer.verdict) for entry in played.result.timeline] == [("close", SAFE)]


def test_advice_follows_a_stroke_and_is_never_safe_once_closing_would_break_the_rating(tmp_path):
    true = simulate(260, OPENED)
    played = Played(tmp_path, noisy(true))
    breaks_from = next(s for s in range(100, 160) if peak_of_closure(true["ZT"][s], 15) > RATING)
    assert played.verdicts(0, 100) == {SAFE}
    assert UNKNOWN not in played.verdicts(0, 260)
    assert SAFE not in played.verdicts(breaks_from, 260)
    assert played.verdicts(200, 260) == {UNSAFE}
    assert played.subjects == {"close"}


def spiking(values):
    return values + 60 * (np.arange(len(values)) % 37 == 20)


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        (Fault.LOST, lambda values: np.full_like(values, np.nan)),
        (Fault.FROZEN, lambda values: np.full_like(values, values[0])),
        (Fault.BIASED, lambda values: values + 5),
        (Fault.SPIKING, spiking),
    ],
)
def test_a_faulty_gauge_is_named_and_the_advice_goes_on(tmp_path, fault, spoil):
    record = noisy(simulate(300, THROTTLED))
    record["PT-END"][100:] = spoil(record["PT-END"][100:])
    played = Played(tmp_path, record)
    assert played.verdicts(0, 300) == {SAFE}
    assert played.subjects == {"close", instrument("PT-END")}
    assert played.answer(instrument("PT-END"), 99) is None
    assert [tag for tag, faults in played.result.instruments.items() if faults] == ["PT-END"]
    assert fault in played.result.instruments["PT-END"]


def test_a_biased_gauge_is_not_called_healthy_because_a_swing_hides_its_error(tmp_path):
    moves = [(0, 0.3), *((100 + 10 * turn, 0.3 + 0.2 * (turn % 2)) for turn in range(20))]
    record = noisy(simulate(290, moves))
    record["PT-END"][30:] += 4
    assert Played(tmp_path, record).verdicts(100, 290, instrument("PT-END")) == {Verdict.CAUTION}


@pytest.mark.parametrize(("error_later", "verdict"), [(1.3, Verdict.CAUTION), (0, SAFE)])
def test_a_biased_gauge_is_healthy_again_only_once_most_of_its_error_has_gone(tmp_path, error_later, verdict):
    record = noisy(simulate(400, THROTTLED))
    record["PT-END"][30:] += np.where(np.arange(30, 400) < 120, 4, error_later)
    played = Played(tmp_path, record)
    assert played.answer(instrument("PT-END"), 119).verdict == Verdict.CAUTION
    assert played.answer(instrument("PT-END"), 399).verdict == verdict


def test_a_crest_that_is_there_at_the_first_look_is_not_passed_over_as_a_bias(tmp_path):
    true = simulate(80, [(0, 1.0), (10, 1.0), (20, 0.2)])
    crest = int(np.argmax(true["PT-END"]))
    assert true["PT-END"][crest] > RATING
    record = noisy({name: true[name][crest:] for name in ("LT", "PT-END", "ZT")})
    assert SAFE not in Played(tmp_path, record).verdicts(0, 10)


def test_a_valve_that_opens_under_a_stuck_position_ends_the_safe(tmp_path):
    true = simulate(260, OPENED)
    record = noisy(true)
    record["ZT"][:] = 0.2
    played = Played(tmp_path, record)
    breaks_from = next(s for s in range(100, 160) if peak_of_closure(true["ZT"][s], 15) > RATING)
    assert played.verdicts(0, 100) == {SAFE}
    assert SAFE not in played.verdicts(breaks_from, 260)
    assert played.verdicts(220, 260) == {UNSAFE}
    assert played.answer(instrument("ZT"), 259).verdict == Verdict.CAUTION


def test_a_burst_ends_the_safe_and_is_named_with_its_flow_and_reach(tmp_path):
    played = Played(tmp_path, noisy(simulate(260, THROTTLED, leak_from=100)))
    assert played.verdicts(0, 100) == {SAFE}
    assert SAFE not in played.verdicts(110, 260)
    assert "L1" in played.advice(FLOW, 259)
    assert "0.02" in played.advice(FLOW, 259)


def test_a_meter_that_steps_with_no_surge_is_blamed_but_the_leak_that_would_look_alike_is_named(tmp_path):
    record = noisy(simulate(260, THROTTLED))
    record["FT-IN"][100:] += 0.02
    played = Played(tmp_path, record)
    assert played.subjects == {"close", instrument("FT-IN")}
    assert "A leak in L1, L2 would look the same" in played.advice(instrument("FT-IN"), 259)


def test_a_lost_position_that_no_gauge_shows_is_unknown_at_once_and_only_while_it_is_lost(tmp_path):
    whole = noisy(simulate(120, THROTTLED))
    record = {name: whole[name] for name in ("LT", "ZT")}
    record["ZT"][50:80] = np.nan
    played = Played(tmp_path, record)
    assert played.verdicts(50, 80) == {UNKNOWN}
    assert "Advice comes back with a good value of ZT" in played.advice("close", 50)
    assert played.verdicts(0, 50) == played.verdicts(80, 120) == {SAFE}
    assert played.result.subjects["close"].verdicts[UNKNOWN] == pytest.approx(30 / 119)


def test_the_gauges_stand_in_for_a_lost_position(tmp_path):
    record = noisy(simulate(260, OPENED))
    record["ZT"][50:] = np.nan
    played = Played(tmp_path, record)
    assert played.verdicts(60, 100) == {SAFE}
    assert played.verdicts(220, 260) == {UNSAFE}


def test_a_limit_exceeded_is_told_within_two_seconds_with_its_peak(tmp_path):
    true = simulate(120, [(0, 1.0), (60, 1.0), (75, 0.0)])
    played = Played(tmp_path, noisy(true))
    first = int(np.argmax(true["PT-END"] > RATING))
    assert played.answer(PRESSURE, first - 3) is None
    assert played.answer(PRESSURE, first + 2).verdict == UNSAFE
    assert "PT-END reads" in played.advice(PRESSURE, first + 2)
    (exceeded,) = played.result.exceeded
    assert exceeded.peak.value == pytest.approx(true["PT-END"].max(), abs=1)
    assert exceeded.start - START.timestamp() == pytest.approx(first, abs=2)


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    at_rest = Played(tmp_path_factory.mktemp("rest"), noisy(simulate(10, [(0, 1.0)])), strokes=True)
    return at_rest.answer(STROKE, 9).figures["close_seconds"]


def test_the_advised_closure_holds_and_is_not_much_slower_than_it_need_be(advised):
    assert peak_of_closure(1.0, advised) < RATING < peak_of_closure(1.0, advised / 1.6)


def test_advice_stands_all_through_the_advised_closure_and_then_tells_how_to_open(tmp_path, advised):
    shut_at = 10 + int(advised)
    played = Played(tmp_path, noisy(simulate(shut_at + 3, [(0, 1.0), (10, 1.0), (10 + advised, 0)])), True)
    answers = [played.answer(STROKE, second) for second in range(shut_at - 1)]
    assert {(each.verdict, each.figures.get("close_seconds")) for each in answers} == {(SAFE, advised)}
    assert played.answer(STROKE, shut_at + 1).figures.keys() == {"open_seconds"}


@pytest.mark.parametrize("departure", ["too fast", "pauses", "level rises"])
def test_a_closure_that_departs_from_the_advice_is_judged_afresh(tmp_path, advised, departure):
    halfway = 10 + advised / (3 if departure == "too fast" else 2)
    moves = [(0, 1.0), (10, 1.0), (halfway, 0.5), *[(10 + advised, 0)] * (departure == "level rises")]
    record = noisy(simulate(end := int(halfway) + 6 * (departure != "too fast"), moves))
    record["LT"][-4:] += 6 * (departure == "level rises")
    timeline = Played(tmp_path, record, strokes=True).result.timeline
    first, *_, last = (entry for entry in timeline if entry.subject == STROKE)
    assert first.answer.figures["close_seconds"] == advised != last.answer.figures.get("close_seconds")
    assert 10 < last.time - START.timestamp() < end


def test_it_is_deterministic_and_never_looks_ahead(tmp_path):
    record = noisy(simulate(220, OPENED))
    record["PT-MID"][60:] += 6

    def until(second, rows):
        timeline = Played(tmp_path, {name: values[:rows] for name, values in record.items()}).result.timeline
        return [entry for entry in timeline if entry.time < START.timestamp() + second]

    assert len(early := until(140, 140)) > 2
    assert until(140, 220) == early


def test_the_vacuum_after_a_slam_does_not_hide_its_peak(tmp_path):
    record = noisy(simulate(120, [(0, 1.0), (60, 1.0), (62, 0.0)]))
    played = Played(tmp_path, record)
    peaks = {each.peak.rule: each.peak.value for each in played.result.exceeded}
    assert peaks["highest_pressure"] == pytest.approx(record["PT-END"].max(), abs=1)
    assert peaks["lowest_pressure"] < 0
