"""A sweep as it is printed for people."""

from collections.abc import Iterable, Iterator

from surgewise.model.findings import Verdict
from surgewise.model.sweep.case import Purpose
from surgewise.model.sweep.reruns import STEP_TOLERANCE, step_error
from surgewise.model.sweep.results import Outcome
from surgewise.service.cli.common import print_table
from surgewise.service.sweeps import phrases
from surgewise.service.sweeps.record import Sweep
from surgewise.service.sweeps.risks import standing_risks
from surgewise.service.wording import Measure, Phrase, Value, Voice, joined, phrase, pressure

OUTCOME_HEADERS = (phrase("Verdict"), phrase("Margin"), phrase("Highest"), phrase("Lowest"))
_MOST_LINES = 40


def outcome_cells(outcome: Outcome) -> list[Value]:
    return [
        phrases.verdict_word(outcome.verdict),
        "" if outcome.margin is None else Measure(100 * outcome.margin, "%"),
        *(
            "" if metres is None else pressure(metres)
            for metres in (outcome.pressure_max, outcome.pressure_min)
        ),
    ]


def say_table(voice: Voice, headers: Iterable[Value], rows: Iterable[Iterable[Value]]) -> None:
    print_table(
        [voice.say(header) for header in headers], ([voice.say(cell) for cell in row] for row in rows)
    )


def print_sweep(sweep: Sweep, voice: Voice) -> None:
    listed = [result for result in sweep.results if result.case.has_its_own_code]
    several = len(sweep.states) > 1
    rows = (
        [each.case.key, *[phrases.state_phrase(each.case.state)] * several, *outcome_cells(each.outcome)]
        for each in listed[:_MOST_LINES]
    )
    if listed:
        say_table(voice, [phrase("Case"), *[phrase("State")] * several, *OUTCOME_HEADERS], rows)
    if len(listed) > _MOST_LINES:
        print(voice.say(phrase("{count} more are in --json.", count=len(listed) - _MOST_LINES)))
    assumed = (remark for result in listed for remark in result.case.assumed if remark.key != "same_as_p3")
    for heading, lines in (
        (phrase("Risks"), (risk.advice for risk in standing_risks(sweep))),
        (phrase("Since the last sweep"), _trends(sweep)),
        (phrase("Protection"), map(phrases.dependence_phrase, sweep.dependences)),
        (phrase("Time step"), _convergence(sweep)),
        (phrase("Assumed"), map(phrases.remark_phrase, assumed)),
        (phrase("Not applicable"), _not_applicable(sweep)),
    ):
        _print_section(voice, heading, lines)
    counts = {verdict.value: sum(each.outcome.verdict == verdict for each in listed) for verdict in Verdict}
    total = phrase("{unsafe} unsafe, {unknown} unknown, {caution} caution, {safe} safe.", **counts)
    print(f"\n{voice.say(total)}")


def _print_section(voice: Voice, heading: Phrase, sentences: Iterable[Phrase]) -> None:
    if lines := list(dict.fromkeys(map(voice.say, sentences))):
        print(f"\n{voice.say(heading)}", *lines[:_MOST_LINES], sep="\n  ")
    if len(lines) > _MOST_LINES:
        print(" ", voice.say(phrase("{count} more are in --json.", count=len(lines) - _MOST_LINES)))


def _trends(sweep: Sweep) -> Iterator[Phrase]:
    return (joined([trend.case, phrases.trend_phrase(trend)], "  ") for trend in sweep.trends)


def _convergence(sweep: Sweep) -> Iterator[Phrase]:
    halved = sweep.having(Purpose.HALF_STEP)
    errors = [step_error(sweep.by_id[each.case.base or ""].outcome, each.outcome) for each in halved]
    if known := [error for error in errors if error is not None]:
        share = Measure(100 * max(known), "%")
        yield phrase(
            "Halving it moves the extremes of pressure by at most {share} of their span.", share=share
        )
        if max(known) > STEP_TOLERANCE:
            yield phrase("That is more than it should be, so take the worst cases' figures as approximate.")


def _not_applicable(sweep: Sweep) -> Iterator[Phrase]:
    for key in dict.fromkeys(each.reason.key for each in sweep.not_applicable):
        alike = [each for each in sweep.not_applicable if each.reason.key == key]
        codes = ", ".join(each.code for each in alike)
        yield phrase("{code}: {title}", code=codes, title=phrases.remark_phrase(alike[0].reason))
