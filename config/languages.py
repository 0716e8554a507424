"""The languages that surgewise speaks."""

from typing import Literal

Language = Literal["en", "zh"]
