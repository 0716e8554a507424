"""surgewise calibrate"""

from __future__ import annotations

import shlex
import sys
import time
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surgewise.service.interfaces.cli import export_options
from surgewise.service.interfaces.cli.common import AsJson, SiteFile, formatter_of, print_json, print_table

if TYPE_CHECKING:
    from surgewise.config.site import Site
    from surgewise.model.studies.calibration.results import FittedValue, ParameterKind, Score
    from surgewise.service.presentation.formatter import Formatter
    from surgewise.service.records.calibration import Calibration
    from surgewise.service.records.message import Message

_TIME = "such as 2026-03-14 or 2026-03-14T02:00+08:00"
_LOGGED_EVERY = 10.0
"""Seconds"""


def calibrate(
    site_file: SiteFile,
    more_data: export_options.MoreData = None,
    data: export_options.Data = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help=f"The start, {_TIME}.")] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="The end. By default the files', or now.")
    ] = None,
    also: Annotated[
        list[str] | None, typer.Option(metavar="KINDS", help="Propose these too: valves,pumps,air-valves.")
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="The service's data folder: for its history, and to store the proposal."),
    ] = None,
    timezone: export_options.Timezone = None,
    date_order: export_options.DateOrder = None,
    decimal_mark: export_options.DecimalMark = None,
    good_quality: export_options.GoodQuality = None,
    start_time: export_options.StartTime = None,
    as_json: AsJson = False,
) -> None:
    """Fit roughness and wave speed to the plant's history, from --data or else its historian."""
    from surgewise.model.core.errors import InputError
    from surgewise.service.application.calibrations.running import calibrate_site
    from surgewise.service.files import load_site
    from surgewise.service.store.database import Database

    exports = export_options.exports_from(
        data, more_data, timezone, date_order, decimal_mark, good_quality, start_time
    )
    site, kinds = load_site(site_file), _kinds(also or [])
    first, last = _time("--from", start, timezone, site), _time("--to", end, timezone, site)
    if first is not None and last is not None and last <= first:
        raise InputError("--to must be after --from.")
    if not (data or data_dir or site.influxdb or site.opcua):
        raise InputError(
            f"{site_file} names no historian. Give exports with --data, or the service's --data-dir."
        )
    with Database(data_dir) if data_dir else nullcontext() as database:
        made = calibrate_site(
            site,
            database,
            start=first,
            end=last,
            exports=exports,
            also=kinds,
            progress=_ProgressLine(formatter_of(site)),
        )
    show(made, site, data_dir, as_json)


def _kinds(words: list[str]) -> list[ParameterKind]:
    from surgewise.model.core.errors import InputError
    from surgewise.model.studies.calibration.results import ParameterKind

    known = {"valve": ParameterKind.VALVE, "pump": ParameterKind.PUMP, "air-valve": ParameterKind.AIR_VALVE}
    asked = [
        word.lower().replace("_", "-").removesuffix("s") for word in ",".join(words).replace(",", " ").split()
    ]
    if set(asked) - set(known):
        raise InputError("--also takes valves, pumps and air-valves, with commas between them.")
    return [known[word] for word in asked]


def _time(flag: str, text: str | None, zone_name: str | None, site: Site) -> float | None:
    from surgewise.connectors.files.exports.zones import find_zone
    from surgewise.model.core.errors import InputError

    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag} must be a time {_TIME}.") from None
    zone = moment.tzinfo or (find_zone(zone_name) if zone_name else site.timezone)
    if zone is None:
        raise InputError(f"{flag} has no time zone. End it with Z or an offset, or give --timezone.")
    if not 1971 <= moment.year <= 2200:
        raise InputError(f"{flag} must be between 1971 and 2200.")
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first != second:
        raise InputError(f"{flag}: the clocks change at that time. End it with its offset from UTC.")
    return first


class _ProgressLine:
    """On a terminal it is rewritten. In a log it is a line now and then, and none for quick work."""

    def __init__(self, formatter: Formatter) -> None:
        self._formatter, self._shown_at = formatter, time.monotonic()

    def __call__(self, share: float) -> None:
        from surgewise.service.records.message import message

        text = self._formatter.format(message("calibration.progress", percent=int(100 * share)))
        if sys.stderr.isatty():
            print(text if share < 1 else " " * 2 * len(text), end="\r", file=sys.stderr, flush=True)
        elif share < 1 and time.monotonic() > self._shown_at + _LOGGED_EVERY:
            self._shown_at = time.monotonic()
            print(text, file=sys.stderr, flush=True)


def show(calibration: Calibration, site: Site, data_dir: Path | None, as_json: bool) -> None:
    from surgewise.service.presentation.documents.calibrations import calibration_json
    from surgewise.service.presentation.messages import calibrations as words
    from surgewise.service.records.message import message

    formatter, result = formatter_of(site), calibration.result
    if as_json:
        print_json(calibration_json(calibration, formatter))
        return

    def say(*sentences: Message | None) -> None:
        if said := [formatter.format(each) for each in sentences if each]:
            print(*said, "", sep="\n")

    say(*(message("calibration.warning", text=each) for each in calibration.warnings))
    say(words.summary_message(result), words.usage_message(result.usage) if result.usage else None)
    _print_estimates(result.estimates, formatter)
    print()
    _print_scores(result.scores, formatter)
    print()
    say(*calibration.notes)
    say(words.field_test_message(result.next_test) if result.next_test else None)
    if not any(estimate.applied for estimate in result.estimates):
        return
    if calibration.id:
        command = ["calibrations", "accept", str(site.path), str(calibration.id), "--data-dir", str(data_dir)]
        to_use = message(
            "cli.calibration_to_use", id=calibration.id, command=f"surgewise {shlex.join(command)}"
        )
        print(formatter.format(to_use))
    else:
        print(formatter.format(message("cli.not_stored")))


def _print_scores(scores: tuple[Score, ...], formatter: Formatter) -> None:
    from surgewise.service.presentation.calibration_tables import MOST_GAUGES, furthest_first, rounded
    from surgewise.service.presentation.messages.calibrations import gauge_measure
    from surgewise.service.records.message import message

    headers = (
        message("cli.gauge"),
        message("cli.error_before"),
        message("cli.error_after"),
        message("calibration.whole_record"),
        message("cli.noise"),
    )
    rows = (
        [
            each.tag,
            *(
                "" if error is None else rounded(*formatter.convert(gauge_measure(error, each.unit)))
                for error in (each.before, each.after, each.whole_after, each.noise)
            ),
        ]
        for each in furthest_first(scores)[:MOST_GAUGES]
    )
    print_table([*map(formatter.format, headers)], rows)
    if closer := scores[MOST_GAUGES:]:
        print(formatter.format(message("calibration.closer_gauges_count", count=len(closer))))


def _print_estimates(estimates: tuple[FittedValue, ...], formatter: Formatter) -> None:
    from surgewise.model.studies.calibration.results import OF_THE_MAIN, ParameterKind
    from surgewise.service.presentation.calibration_tables import (
        VALUE_HEADERS,
        by_group,
        is_small_zero,
        shown_values,
    )
    from surgewise.service.presentation.messages.calibrations import obstacle_message
    from surgewise.service.records.message import message

    rows, reasons = [], dict[str, list[str]]()
    for title, each in by_group(each for each in estimates if not is_small_zero(each)):
        is_off = (
            each.identifiable and each.kind != ParameterKind.STATE and not each.low <= each.prior <= each.high
        )
        if not (each.kind in OF_THE_MAIN - {ParameterKind.ZERO} or each.applied or is_off):
            continue
        unit, prior, *fitted = shown_values(each, formatter)
        if each.identifiable:
            use = message("common.proposed") if each.applied else message("cli.noted")
        else:
            use, fitted = message("cli.not_identifiable"), ["", ""]
            reasons.setdefault(formatter.format(obstacle_message(each)), []).append(title)
        rows.append([title, unit, prior, *fitted, formatter.format(use)])
    print_table([*map(formatter.format, VALUE_HEADERS), ""], rows)
    if small := sum(each.applied and is_small_zero(each) for each in estimates):
        print(formatter.format(message("calibration.small_zeros_count", count=small)))
    for reason, names in reasons.items():
        print(f"\n{', '.join(names)}:\n  {reason}")
