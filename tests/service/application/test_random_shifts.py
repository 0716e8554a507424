"""A few of the random shifts that benchmarks/shifts.py plays."""

from collections import Counter

import pytest

from tests.support.shifts import Shift, tally


@pytest.mark.slow
def test_no_safe_is_false_and_there_is_nearly_always_an_answer():
    shifts = [Shift(seed, strokes=False) for seed in (26, 37, 46)]
    counts = sum((tally(shift.judged(shift.backtest().timeline)) for shift in shifts), Counter())
    assert counts["safe"] > 0 < counts["broken"]
    assert counts["false safe"] == 0
    assert counts["answered"] >= 0.95 * counts["due"]


@pytest.mark.slow
def test_a_trip_amid_a_swing_is_not_safe_if_its_front_breaks_a_limit_beside_the_reservoir():
    shift = Shift(310, strokes=False)
    as_p3_starts = [each for each in shift.judged(shift.backtest().timeline) if each.time == 372]
    (trip,) = (each for each in as_p3_starts if each.subject == "trip-one")
    assert trip.room < 0
    assert trip.answer.verdict == "caution"
