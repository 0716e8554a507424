"""A sweep as JSON and as CSV. Numbers are SI."""

import csv
from collections.abc import Iterator
from dataclasses import asdict
from io import StringIO
from typing import Any

from surgewise.model.sweep.case import NotApplicable, Purpose
from surgewise.model.sweep.reruns import step_error
from surgewise.model.sweep.results import CaseResult, Outcome, Remedy, Trend
from surgewise.service.advisories.documents import finding_json
from surgewise.service.sweeps import phrases
from surgewise.service.sweeps.record import Sweep
from surgewise.service.sweeps.risks import standing_risks
from surgewise.service.wording import Voice, joined

NOT_APPLICABLE = "not_applicable"
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
_COLUMNS = (
    *("id", "code", "state", "purpose", "title", "verdict", "margin"),
    *("pressure_max", "pressure_min", "reverse_speed", "reason", "advice", "assumed", "trend"),
)


def sweep_json(sweep: Sweep, voice: Voice) -> dict[str, Any]:
    """`cases` are worst first, and end with the codes that do not apply."""
    trends = {trend.case: trend for trend in sweep.trends}
    guides = [result for result in sweep.results if result.case.has_its_own_code]
    return {
        "site": sweep.site,
        "revision": sweep.revision,
        "software": sweep.software,
        "started": sweep.started.isoformat(),
        "finished": sweep.finished.isoformat(),
        "compared_with": sweep.compared_with.isoformat() if sweep.compared_with else None,
        "verdict": sweep.verdict,
        "states": {name: [asdict(change) for change in changes] for name, changes in sweep.states.items()},
        "cases": [
            *(case_json(result, voice, trends.get(result.case.id)) for result in guides),
            *(_not_applicable_json(each, voice) for each in sweep.not_applicable),
        ],
        "reruns": [
            _rerun_json(sweep, result, voice) for result in sweep.results if not result.case.has_its_own_code
        ],
        "protection": [asdict(dependence) for dependence in sweep.dependences],
        "risks": [
            {"id": risk.id, "verdict": risk.verdict, "advice": voice.say(risk.advice), "case": risk.case}
            for risk in standing_risks(sweep)
        ],
    }


def outcome_json(outcome: Outcome, voice: Voice) -> dict[str, Any]:
    return {
        "verdict": outcome.verdict,
        "margin": outcome.margin,
        "pressure_max": outcome.pressure_max,
        "pressure_min": outcome.pressure_min,
        "reverse_speed": outcome.reverse_speed,
        "reason": voice.say(phrases.reason_phrase(outcome)),
    }


def case_json(result: CaseResult, voice: Voice, trend: Trend | None = None) -> dict[str, Any]:
    case = result.case
    return {
        "id": case.id,
        "code": case.code,
        "state": case.state,
        "purpose": case.purpose,
        "base": case.base,
        "subject": list(case.subject),
        "title": voice.say(phrases.case_title(case)),
        **outcome_json(result.outcome, voice),
        "advice": voice.say(joined(phrases.what_to_do(result))),
        "findings": [finding_json(finding, voice) for finding in result.outcome.findings],
        "changes": [asdict(change) for change in case.changes],
        "assumed": [voice.say(phrases.remark_phrase(each)) for each in case.assumed],
        "remedies": [_remedy_json(remedy, voice) for remedy in result.remedies or ()],
        "design_remedies": [voice.say(phrases.remark_phrase(each)) for each in result.design_remedies],
        "trend": _trend_json(trend, voice) if trend else None,
    }


def _rerun_json(sweep: Sweep, result: CaseResult, voice: Voice) -> dict[str, Any]:
    document = case_json(result, voice)
    if result.case.purpose == Purpose.HALF_STEP and result.case.base:
        document["step_error"] = step_error(sweep.by_id[result.case.base].outcome, result.outcome)
    return document


def _remedy_json(remedy: Remedy, voice: Voice) -> dict[str, Any]:
    return {"action": voice.say(phrases.remark_phrase(remedy.action)), **outcome_json(remedy.outcome, voice)}


def _trend_json(trend: Trend, voice: Voice) -> dict[str, Any]:
    return {
        "direction": trend.direction,
        "verdict_before": trend.verdict_before,
        "margin_before": trend.margin_before,
        "causes": [asdict(cause) for cause in trend.causes],
        "message": voice.say(phrases.trend_phrase(trend)),
    }


def _not_applicable_json(each: NotApplicable, voice: Voice) -> dict[str, Any]:
    reason = voice.say(phrases.remark_phrase(each.reason))
    return {"id": each.code, "code": each.code, "verdict": NOT_APPLICABLE, "reason": reason, "findings": []}


def sweep_csv(sweep: Sweep, voice: Voice) -> str:
    """A row for each case and re-run. Write it as UTF-8, with no change to its line ends."""
    document, text = sweep_json(sweep, voice), StringIO()
    rows = (_cells(case) for case in (*document["cases"], *document["reruns"]))
    csv.writer(text).writerows([_COLUMNS, *rows])
    # Without the mark, Excel reads anything but ASCII in the machine's own code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _cells(case: dict[str, Any]) -> Iterator[str]:
    flat = case | {
        "assumed": " ".join(case.get("assumed", ())),
        "trend": (case.get("trend") or {}).get("message"),
    }
    for column in _COLUMNS:
        value = flat.get(column)
        if isinstance(value, float):
            yield f"{value + 0.0:.6g}"
        else:
            # A spreadsheet would run an id such as "=A1" as a formula.
            text = str(value or "")
            yield f"'{text}" if text.lstrip(" ").startswith(_FORMULA_MARKS) else text
