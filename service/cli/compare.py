"""surgewise compare: protection schemes side by side, or the safe range of one parameter."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surgewise.service.cli import common
from surgewise.service.cli.sweep import Scheduler, progress_bar

if TYPE_CHECKING:
    from surgewise.config.site import Site
    from surgewise.model.sweep.results import CaseResult
    from surgewise.model.sweep.schemes import Scheme
    from surgewise.service.wording import Voice

_MOST_SCHEMES = 20


def compare(
    site_file: common.SiteFile,
    others: Annotated[
        list[Path] | None, typer.Argument(metavar="[OTHER]...", help="Site files with other schemes.")
    ] = None,
    scheme: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SETTINGS", help='Another scheme, as "CHAMBER.length=6 m; FEED.in_service=false".'
        ),
    ] = None,
    vary: Annotated[
        str | None, typer.Option(metavar="ID.key", help="Find this parameter's safe range.")
    ] = None,
    low: Annotated[
        str | None, typer.Option("--from", metavar="VALUE", help="Its lowest value to try.")
    ] = None,
    high: Annotated[
        str | None, typer.Option("--to", metavar="VALUE", help="Its highest value to try.")
    ] = None,
    case: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Only these cases, as P1 or P1,P2.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: common.AsJson = False,
) -> None:
    """Compare protection schemes, or find the safe range of one parameter."""
    from surgewise.model.errors import InputError
    from surgewise.model.sweep import schemes
    from surgewise.service.files import load_site
    from surgewise.service.sweeps.runner import Runner
    from surgewise.service.sweeps.settings import read_number
    from surgewise.service.sweeps.workers import workers_for

    if bool(vary) == bool(others or scheme) or len({vary is None, low is None, high is None}) > 1:
        raise InputError("give other site files or --scheme, or else all of --vary, --from and --to.")
    site = load_site(site_file)
    voice, codes = common.voice_of(site), _codes(case or [])
    named = _schemes(site, others or [], scheme or [])
    with progress_bar() as progress, workers_for(None, scheduler) as workers:
        run_all = Runner(workers, progress).run_all
        if vary:
            first, last = (read_number(site.network, vary, text or "") for text in (low, high))
            worst = schemes.vary(_scheme_of(site), vary, first, last, codes, run_all)
        else:
            results = dict(
                zip(named, schemes.compare_schemes(list(named.values()), codes, run_all), strict=True)
            )
    if vary:
        _show_range(vary, worst, voice, as_json)
    else:
        _show_schemes(results, voice, as_json)


def _codes(texts: list[str]) -> list[str]:
    from surgewise.model.sweep.case import OWN_CODE

    codes = " ".join(texts).replace(",", " ").replace("，", " ").split()
    return [OWN_CODE if code.casefold() == OWN_CODE else code.upper() for code in codes]


def _scheme_of(site: Site) -> Scheme:
    from surgewise.model.sweep.schemes import Scheme

    return Scheme(site.network, site.limits, site.uncertainty, site.sweep.scenarios)


def _schemes(site: Site, files: list[Path], settings: list[str]) -> dict[str, Scheme]:
    from dataclasses import replace

    from surgewise.model.errors import InputError
    from surgewise.service.files import load_site
    from surgewise.service.sweeps.settings import with_settings

    if len(files) + len(settings) > _MOST_SCHEMES:
        raise InputError(f"at most {_MOST_SCHEMES} schemes can be compared with the site's.")
    found = {str(site.path): _scheme_of(site)} | {str(file): _scheme_of(load_site(file)) for file in files}
    for text in settings:
        try:
            found[text] = replace(_scheme_of(site), network=with_settings(site.network, text))
        except InputError as error:
            raise InputError(f"--scheme: {error}") from None
    return found


def _show_schemes(results: dict[str, tuple[CaseResult, ...]], voice: Voice, as_json: bool) -> None:
    from surgewise.model.sweep.results import ranked
    from surgewise.service.cli.sweep_summary import OUTCOME_HEADERS, outcome_cells, say_table
    from surgewise.service.sweeps.documents import case_json
    from surgewise.service.wording import phrase

    if as_json:
        schemes = [
            {
                "name": name,
                "verdict": ranked(cases)[0].outcome.verdict,
                "cases": [case_json(c, voice) for c in cases],
            }
            for name, cases in results.items()
        ]
        return common.print_json({"schemes": schemes})
    for number, name in enumerate(results, 1):
        print(f"{number}: {name}")
    print()
    rows = [
        ["" if index else key, number, *outcome_cells(outcome)]
        for key in dict.fromkeys(each.case.key for cases in results.values() for each in cases)
        for index, (number, outcome) in enumerate(
            (number, each.outcome)
            for number, cases in enumerate(results.values(), 1)
            for each in cases
            if each.case.key == key
        )
    ]
    return say_table(voice, [phrase("Case"), phrase("Scheme"), *OUTCOME_HEADERS], rows)


def _show_range(parameter: str, worst: dict[float, CaseResult], voice: Voice, as_json: bool) -> None:
    from dataclasses import asdict

    from surgewise.model.findings import Verdict
    from surgewise.model.sweep.schemes import bands
    from surgewise.service.cli.sweep_summary import OUTCOME_HEADERS, outcome_cells, say_table
    from surgewise.service.sweeps.documents import outcome_json
    from surgewise.service.sweeps.phrases import reason_phrase
    from surgewise.service.wording import phrase

    safe = [band for band in bands(worst) if band.verdict == Verdict.SAFE]
    if as_json:
        points = [
            {"value": v, "case": r.case.key, **outcome_json(r.outcome, voice)} for v, r in worst.items()
        ]
        return common.print_json(
            {"parameter": parameter, "bands": list(map(asdict, bands(worst))), "points": points}
        )
    for band in safe:
        said = phrase(
            "{name} is safe from {low} to {high}, in SI units.",
            name=parameter,
            low=f"{band.low:g}",
            high=f"{band.high:g}",
        )
        print(voice.say(said))
    if not safe:
        best = max(worst.values(), key=lambda result: result.outcome.rank)
        said = phrase(
            "No value tried is safe in every case. At best, {case}: {reason} Choose cases with --case.",
            case=best.case.key,
            reason=reason_phrase(best.outcome),
        )
        print(voice.say(said))
    print()
    rows = (
        [f"{value:g}", result.case.key, *outcome_cells(result.outcome)] for value, result in worst.items()
    )
    return say_table(voice, [parameter, phrase("Worst case"), *OUTCOME_HEADERS], rows)
