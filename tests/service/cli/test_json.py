from pathlib import Path

import pytest

from tests.support.command import surgewise

CASE = Path(__file__).parents[2] / "cases/gravity-line"


@pytest.mark.parametrize(
    "arguments",
    [
        ["simulate", CASE / "close-21s.toml"],
        ["check", "--close", "V1", "--over", "600"],
        ["advise", "--close", "V1", "--nominal"],
        ["sweep"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_verdict_comes_in_the_same_shape(arguments):
    command, *rest = arguments
    answer = surgewise(command, CASE / "site.toml", *rest, "--json").json
    assert list(answer)[:5] == ["verdict", "verdict_code", "advice", "findings", "notes"]
    assert answer["verdict"] == ["unknown", "safe", "caution", "unsafe"][answer["verdict_code"]]
    assert answer["advice"].startswith(f"{answer['verdict'].upper()}. ")
    assert all({"rule", "severity", "message"} <= finding.keys() for finding in answer["findings"])
    assert all(isinstance(note, str) for note in answer["notes"])
