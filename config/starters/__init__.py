"""Commented files from which to describe a main of one's own."""

from importlib.resources import files
from typing import Literal


def starter_files(kind: Literal["gravity", "pumped"]) -> dict[str, str]:
    """Texts by file name: site.toml, and a scenario to keep beside it."""
    found = sorted(files(__package__).joinpath(kind).iterdir(), key=lambda file: file.name)
    return {file.name: file.read_text(encoding="utf-8") for file in found if file.name.endswith(".toml")}
