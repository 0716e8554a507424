"""surgewise validate"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surgewise.service.cli import BAD_INPUT, common
from surgewise.service.cli.common import AsJson, DataDir, SiteFile

if TYPE_CHECKING:
    from surgewise.config.site import Site
    from surgewise.model.assessment import Assessment
    from surgewise.service.live.start import StartingPoint
    from surgewise.service.wording import Voice


def validate(
    site_file: SiteFile,
    live: Annotated[
        bool, typer.Option("--live", help="Also read every tag, and compare the gauges.")
    ] = False,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Check a site file, and show its steady state and limits."""
    from surgewise.model.assessment import assess
    from surgewise.model.errors import InputError, NoSteadyStateError
    from surgewise.model.network.network import kind_name
    from surgewise.model.scenario import Scenario
    from surgewise.model.solver.steady import steady_state
    from surgewise.service.advisories.documents import finding_json
    from surgewise.service.files import load_site

    site = load_site(site_file)
    try:
        steady_state(site.network)
    except NoSteadyStateError as error:
        raise InputError(f"{site_file}: it has no steady state: {error}") from None
    start, voice = common.starting_point(site, live, data_dir), common.voice_of(site)
    at_rest = assess(site.network, Scenario(), start.criteria)
    counts = Counter(kind_name(type(element)) for element in site.network) + Counter(tag=len(site.tags))
    tags = _tags(start, voice) if live else {}
    if as_json:
        common.print_json(
            {
                "valid": not start.doubts,
                "name": site.name,
                "revision": site.revision,
                "counts": counts,
                "findings": [finding_json(finding, voice) for finding in at_rest.findings],
                "elements": dict(at_rest.run.elements) if at_rest.run else {},
                "tags": tags,
                "problems": [voice.say(doubt) for doubt in start.doubts],
            }
        )
    else:
        _print(site, counts, start, at_rest, voice)
    if start.doubts:
        raise typer.Exit(BAD_INPUT)


def _tags(start: StartingPoint, voice: Voice) -> dict[str, Any]:
    from surgewise.service.advisories.documents import readings_json

    assert start.snapshot
    modelled = {each.tag: each.modelled for each in start.comparisons}
    readings = readings_json(start.snapshot, voice)
    return {name: reading | {"modelled": modelled.get(name)} for name, reading in readings.items()}


def _print(site: Site, counts: Counter[str], start: StartingPoint, at_rest: Assessment, voice: Voice) -> None:
    from surgewise.service.cli.run_summary import print_assessment
    from surgewise.service.wording import phrase

    contents = ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items())
    heading = phrase(
        "{file} is valid: {contents}. At rest, as designed:", file=str(site.path), contents=contents
    )
    print_assessment(at_rest, voice, heading)
    if start.snapshot:
        print()
        headers = (phrase("Tag"), phrase("Measures"), phrase("Value"), phrase("Model"), phrase("Difference"))
        common.print_table([voice.say(header) for header in headers], _tag_rows(site, start, voice))
        print()
    for sentence in (*start.notes, *start.doubts):
        print(voice.say(sentence))


def _tag_rows(site: Site, start: StartingPoint, voice: Voice) -> Iterator[list[str]]:
    from surgewise.service.live.start import tag_measure

    comparisons = {each.tag: each for each in start.comparisons}
    for tag in site.tags:
        if start.snapshot and (reading := start.snapshot.readings.get(tag.name)):
            gauge = comparisons.get(tag.name)
            values = (
                reading.value,
                *((gauge.modelled, gauge.modelled - gauge.measured) if gauge else (None, None)),
            )
            cells = ["" if value is None else voice.say(tag_measure(tag, value)) for value in values]
            yield [tag.name, f"{tag.element}.{tag.quantity}", *cells]
