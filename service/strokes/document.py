"""Stroke advice as JSON. Numbers are SI, and openings run from 0 to 1."""

from dataclasses import asdict
from typing import Any

from surgewise.model.findings import Finding
from surgewise.model.strokes.results import Stroke, StrokeAdvice
from surgewise.service.advisories.documents import finding_json
from surgewise.service.strokes.wording import advice_phrase, reasons, stroke_phrase, warnings
from surgewise.service.wording import Voice


def advice_json(advice: StrokeAdvice, voice: Voice) -> dict[str, Any]:
    return {
        "verdict": advice.verdict,
        "advice": voice.say(advice_phrase(advice)),
        "notes": [voice.say(note) for note in (*reasons(advice.obstacle, advice.finding), *warnings(advice))],
        "finding": _finding_json(advice.finding, voice),
        "valve": advice.valve,
        "from": advice.start,
        "to": advice.to,
        "least_safe_seconds": advice.least_safe_seconds,
        "slowest_tested": advice.slowest_tested,
        "strokes": {shape.value: _stroke_json(stroke, voice) for shape, stroke in advice.strokes.items()},
        "cross_check": asdict(advice.cross_check) if advice.cross_check else None,
    }


def _stroke_json(stroke: Stroke, voice: Voice) -> dict[str, Any]:
    return {
        "seconds": stroke.seconds,
        "path": [list(row) for row in stroke.path],
        "steps": voice.say(stroke_phrase(stroke)),
        "verdict": stroke.verdict,
        "nominal_seconds": stroke.nominal_seconds,
        "unsafe_slower": [asdict(span) for span in stroke.unsafe_slower],
        "tightest": _finding_json(stroke.tightest, voice),
    }


def _finding_json(finding: Finding | None, voice: Voice) -> dict[str, Any] | None:
    return finding_json(finding, voice) if finding else None
