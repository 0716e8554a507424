"""The arguments and the output that commands share."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from surgewise.config.site import Site
    from surgewise.config.units.kinds import Kind
    from surgewise.model.assessment import Assessment
    from surgewise.model.findings import Finding
    from surgewise.service.live.start import StartingPoint
    from surgewise.service.wording import Phrase, Voice

DEFAULT_DATA_DIR = Path("surgewise-data")
_MOST_ROWS = 20

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
Live = Annotated[bool, typer.Option("--live", help="Start from the plant as it is now.")]
DataDir = Annotated[
    Path | None, typer.Option("--data-dir", help="The service's data folder, for its accepted calibration.")
]


def voice_of(site: Site) -> Voice:
    from surgewise.service.wording import Voice

    return Voice(site.language, site.units)


def quantity(flag: str, text: str, kind: Kind, site: Site) -> float:
    """A flag's value in SI. As in a file, it may carry a unit."""
    from surgewise.config.units.parse import parse_quantity
    from surgewise.model.errors import InputError

    try:
        return parse_quantity(text, kind, site.network.water)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def starting_point(site: Site, live: bool, data_dir: Path | None) -> StartingPoint:
    """The site file's state or the plant's, with the calibration that `data_dir` has accepted."""
    from surgewise.service.live.once import starting_point_once

    return starting_point_once(site, live, data_dir)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text, whatever they hold."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    console.print(table, width=None if console.is_terminal else 200, crop=False)


def print_findings(findings: Sequence[Finding], voice: Voice) -> None:
    from surgewise.service.advisories.phrases import severity_word
    from surgewise.service.wording import Measure, finding_phrase, phrase

    for finding in findings[:_MOST_ROWS]:
        when = "" if finding.time is None else f" (t = {voice.say(Measure(finding.time, 's'))})"
        print(f"  {voice.say(severity_word(finding.severity)):8} {voice.say(finding_phrase(finding))}{when}")
    if len(findings) > _MOST_ROWS:
        print(" ", voice.say(phrase("{count} more are in --json.", count=len(findings) - _MOST_ROWS)))


def assessment_json(assessment: Assessment, voice: Voice, advice: Phrase | None = None) -> dict[str, Any]:
    from surgewise.service.advisories.documents import assessment_json

    return assessment_json(assessment, voice, advice)


def print_assessment(assessment: Assessment, voice: Voice, advice: Phrase | None = None) -> None:
    """The verdict, the findings, and the pressures in the pipes that came nearest their limits."""
    from surgewise.service.advisories.phrases import headline
    from surgewise.service.wording import phrase, pressure

    print(voice.say(advice or headline(assessment)))
    if assessment.findings:
        print()
    print_findings(assessment.findings, voice)
    limits = {(check.element, check.rule): check for check in assessment.checks if not check.variant}
    pipes = [key for key, rule in limits if rule == "highest_pressure" and (key, "lowest_pressure") in limits]
    rows = []
    for pipe in pipes[:_MOST_ROWS]:
        row = [pipe or ""]
        for check in (limits[pipe, "highest_pressure"], limits[pipe, "lowest_pressure"]):
            row += [
                voice.say(pressure(check.value or 0.0)),
                check.place,
                voice.say(pressure(check.limit or 0.0)),
            ]
        rows.append(row)
    if rows:
        at, limit = phrase("At"), phrase("Limit")
        print()
        print_table(
            [
                voice.say(h)
                for h in (phrase("Pipe"), phrase("Highest"), at, limit, phrase("Lowest"), at, limit)
            ],
            rows,
        )
