"""The places where pipes and devices meet. Levels and elevations are metres above one datum."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Junction:
    id: str
    elevation: float
    demand: float = 0.0
    """m³/s, drawn whatever the pressure, so that it damps no surge."""


@dataclass(frozen=True, kw_only=True)
class Reservoir:
    id: str
    elevation: float
    level: float
    level_min: float | None = None
    level_max: float | None = None
    pressurised: bool = False
    """A pressure boundary, such as a tapping on a larger system: `level` is its head."""


@dataclass(frozen=True, kw_only=True)
class Outlet:
    """A free discharge to the air."""

    id: str
    elevation: float

    @property
    def level(self) -> float:
        return self.elevation


Node = Junction | Reservoir | Outlet
