"""The calibration that a study rests on, and how well it fits."""

from collections.abc import Iterator

from surgewise.config.site import Site
from surgewise.model.studies.calibration.results import OF_THE_MAIN, Comparison, ParameterKind, Score
from surgewise.service.presentation.calibration_tables import (
    MOST_GAUGES,
    VALUE_HEADERS,
    by_group,
    furthest_first,
    is_small_zero,
    rounded,
    shown_values,
)
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.messages import calibrations as words
from surgewise.service.presentation.plots.fits import fit_figure, most_telling
from surgewise.service.presentation.reports.document import (
    Block,
    Cell,
    Items,
    Plot,
    ReportTable,
    Subheading,
    Text,
)
from surgewise.service.records.calibration import Calibration, basis_of
from surgewise.service.records.message import message


def calibration_section(site: Site, calibration: Calibration, formatter: Formatter) -> Iterator[Block]:
    result = calibration.result
    start, end = (words.moment(time, site.timezone)[:16] for time in (calibration.start, calibration.end))
    yield Subheading(message("calibration.heading"))
    yield Text(
        message(
            "calibration.rests_on", id=calibration.id or 0, source=calibration.source, start=start, end=end
        )
    )
    yield Items(
        [
            *(message("calibration.warning", text=each) for each in calibration.warnings),
            words.summary_message(result),
            *([words.usage_message(result.usage)] if result.usage else []),
            *([words.field_test_message(result.next_test)] if result.next_test else []),
        ]
    )
    yield _values(site, calibration, formatter)
    furthest = furthest_first(result.scores)[:MOST_GAUGES]
    yield ReportTable(
        message("calibration.errors_caption"),
        [
            message("cli.gauge"),
            message("cli.error_before"),
            message("cli.error_after"),
            message("calibration.whole_record"),
        ],
        [_errors(score, formatter) for score in furthest],
    )
    ranked = sorted(result.comparisons, key=most_telling)
    for of_an_event in (True, False):
        for each in [each for each in ranked if bool(each.period.moved) == of_an_event][:1]:
            yield _plot(site, each, formatter)


def _values(site: Site, calibration: Calibration, formatter: Formatter) -> ReportTable:
    """Those in use, and the pipes' values that stay as the site file has them. Small zeros are left out."""
    in_use = {
        each.name: each for each in calibration.values if calibration.bases[each.name] == basis_of(site, each)
    }
    others = {
        each.name: each
        for each in calibration.result.estimates
        if each.kind in OF_THE_MAIN - {ParameterKind.ZERO}
    }
    rows: list[list[Cell]] = []
    for title, each in by_group((others | in_use).values()):
        unit, prior, value, span = shown_values(each, formatter)
        if each.name not in in_use:
            rows.append(
                [title, unit, prior, message("cli.not_identifiable") if each.obstacle else None, None]
            )
        elif not is_small_zero(each):
            rows.append([title, unit, prior, value, span])
    return ReportTable(message("calibration.values_caption"), VALUE_HEADERS, rows)


def _errors(score: Score, formatter: Formatter) -> list[Cell]:
    errors = (score.before, score.after, score.whole_after)
    shown = (
        None if e is None else rounded(*formatter.convert(words.gauge_measure(e, score.unit))) for e in errors
    )
    return [score.tag, *shown]


def _plot(site: Site, comparison: Comparison, formatter: Formatter) -> Plot:
    names, moved = (
        (message("api.model_before"), message("api.model_after")),
        ", ".join(comparison.period.moved),
    )
    caption = (
        message("calibration.event_caption", tag=comparison.tag, moved=moved)
        if moved
        else message("calibration.steady_caption", tag=comparison.tag)
    )
    return Plot(caption, fit_figure(comparison, names, site.timezone, formatter))
