"""Units as people type and read them. Inside the program everything is SI."""

from surgewise.config.units.display import to_display
from surgewise.config.units.kinds import Kind
from surgewise.config.units.parse import parse_chainage, parse_quantity, unit_size

__all__ = ["Kind", "parse_chainage", "parse_quantity", "to_display", "unit_size"]
