"""A calibration as rows to show: one for each group of pipes, and the gauges that matter first."""

from collections.abc import Iterable

from surgewise.model.studies.calibration.results import FittedValue, ParameterKind, Score
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.records.message import Measure, message

MOST_GAUGES = 12
VALUE_HEADERS = (
    message("common.parameter"),
    message("cli.unit"),
    message("common.before"),
    message("common.fitted"),
    message("common.95_percent_range"),
)


def furthest_first(scores: Iterable[Score]) -> list[Score]:
    """From the model, before the fit or after it."""
    return sorted(scores, key=lambda s: -max(s.before, s.after, s.whole_after or 0.0) / s.allowed)


def is_small_zero(estimate: FittedValue) -> bool:
    """Whether it is a gauge's zero that may as well be none."""
    return estimate.kind == ParameterKind.ZERO and estimate.low <= 0 <= estimate.high


def by_group(estimates: Iterable[FittedValue]) -> list[tuple[str, FittedValue]]:
    """Each with its title. Pipes of one group that the site file gives different values keep a row each."""
    rows: dict[tuple[str, str, float], list[FittedValue]] = {}
    for each in estimates:
        rows.setdefault((each.group or each.subject, each.name.rpartition(".")[2], each.prior), []).append(
            each
        )
    return [(f"{group}: {key}" if own[1:] else own[0].name, own[0]) for (group, key, _), own in rows.items()]


def shown_values(estimate: FittedValue, formatter: Formatter) -> tuple[str, str, str, str]:
    """Its unit, its value before, its fitted value and its range."""
    digits = 2 if estimate.kind in (ParameterKind.ZERO, ParameterKind.CLOCK) else 4
    is_head = estimate.kind == ParameterKind.ZERO and estimate.unit == "m"
    numbers = (estimate.prior, estimate.value, estimate.low, estimate.high)
    shown = [formatter.convert(Measure(number, estimate.unit, is_head)) for number in numbers]
    if estimate.name.endswith(".roughness"):
        size, unit = (1e-3, "mm") if shown[0][1] == "m" else (0.0254, "in")
        shown, digits = [(number / size, unit) for number in numbers], 3
    prior, value, low, high = (rounded(number, "", digits) for number, _ in shown)
    return shown[0][1], prior, value, f"{low} … {high}"


def rounded(value: float, unit: str, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}') + 0.0:g} {unit}".strip()
