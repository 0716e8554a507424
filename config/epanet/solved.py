"""An EPANET model, with the state in which EPANET itself finds it at one time."""

import re
import warnings
from dataclasses import dataclass
from math import gcd, isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from surgewise.config.errors import ConfigError
from surgewise.config.reading.document import MAX_TABLES
from surgewise.config.units.kinds import FOOT

MAX_TIME = 31 * 86_400
_ELEVATION, _DEMAND, _HEAD, _PRESSURE = 0, 9, 10, 11
_FLOW, _STATUS, _SETTING = 8, 11, 12
_UNBALANCED = 1
_NOT_HYDRAULIC = ("[REPO", "[QUAL", "[REAC", "[SOUR", "[MIXI", "[COOR", "[VERT", "[LABE", "[BACK", "[TAGS")


@dataclass(frozen=True)
class LinkState:
    flow: float
    is_open: bool
    setting: float
    """A pump's relative speed, or a valve's head (m), flow (m³/s) or K. It is 0 for a fixed status."""


@dataclass(frozen=True)
class Solved:
    model: Any
    """WNTR's, in SI."""
    heads: dict[str, float]
    demands: dict[str, float]
    links: dict[str, LinkState]
    is_us: bool


def solve(text: str, at: float) -> Solved:
    """`at` is seconds from the model's start, taken to the nearest minute."""
    if not 0 <= at <= MAX_TIME:
        raise ConfigError(f"the time must be from 0 to {MAX_TIME // 86_400} days after the model's start.")
    try:
        import wntr
    except ImportError:
        raise ConfigError('reading EPANET models needs WNTR: pip install "surgewise[epanet]"') from None
    with TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        folder = Path(name)
        try:
            model = _read(wntr, text, folder)
            return _run(wntr, model, 60 * round(at / 60), folder)
        except ConfigError:
            raise
        except Exception as error:  # noqa: BLE001 - WNTR passes on whatever a bad line happens to raise.
            raise ConfigError(*_problems(error, folder)) from None


def _read(wntr: Any, text: str, folder: Path) -> Any:
    lines = _hydraulic_lines(text)
    # EPANET assumes these units where a model states none, but WNTR fails.
    if not any(line.upper().split()[:1] == ["UNITS"] for line in lines):
        lines += ["[OPTIONS]", "Units GPM"]
    (folder / "given.inp").write_text("\n".join(lines), encoding="utf-8")
    model = wntr.network.read_inpfile(str(folder / "given.inp"))
    if not model.num_pipes:
        raise ConfigError("it has no pipes. Is it an EPANET input file?")
    if (count := model.num_nodes + model.num_links) > MAX_TABLES:
        raise ConfigError(f"it has {count:,} nodes and links; the limit is {MAX_TABLES:,}.")
    _refuse_repeated_ids(lines)
    return model


def _hydraulic_lines(text: str) -> list[str]:
    """WNTR trips over valid lines in the other sections. Blanking them keeps the lines' numbers."""
    lines, needed = [], True
    for line in text.split("\n"):
        start = line.lstrip()[:5].upper()
        if start == "[END]":
            break
        if start.startswith("["):
            needed = start not in _NOT_HYDRAULIC
        lines.append(line if needed else "")
    return lines


def _refuse_repeated_ids(lines: list[str]) -> None:
    """WNTR would keep the last of them, and say nothing."""
    families = dict.fromkeys(("[JUNC", "[RESE", "[TANK"), "node")
    families |= dict.fromkeys(("[PIPE", "[PUMP", "[VALV"), "link")
    family, seen = None, set()
    for number, line in enumerate(lines, 1):
        first = next(iter(line.partition(";")[0].split()), "")
        if first.startswith("["):
            family = families.get(first[:5].upper())
        elif first and family:
            if (family, first) in seen:
                raise ConfigError(f'line {number}: there is a {family} "{first}" already.')
            seen.add((family, first))


def _run(wntr: Any, model: Any, at: int, folder: Path) -> Solved:
    times, hydraulics = model.options.time, model.options.hydraulic
    # EPANET ends a step at each report time, so one is made to fall on the time that is wanted.
    times.duration, times.report_start = at, 0
    times.report_timestep = gcd(at, int(times.report_timestep)) or 3600
    # A model may name files to read and write, which an import must not touch.
    hydraulics.hydraulics = hydraulics.hydraulics_filename = None
    wntr.network.write_inpfile(model, str(folder / "run.inp"), units=hydraulics.inpfile_units)
    engine = wntr.epanet.toolkit.ENepanet()
    try:
        engine.ENopen(str(folder / "run.inp"), str(folder / "run.rpt"), "")
        engine.ENopenH()
        engine.ENinitH(0)
        while (now := engine.ENrunH()) < at:
            if engine.ENnextH() <= 0:
                raise ConfigError(f"EPANET's own run stops {now / 3600:g} h after its start.")
        if engine.errcode == _UNBALANCED:
            raise ConfigError("EPANET itself cannot balance the model at that time.")
        return _state(engine, model, wntr.epanet.util.FlowUnits[hydraulics.inpfile_units])
    finally:
        engine.ENclose()


def _state(engine: Any, model: Any, units: Any) -> Solved:
    def spelled(name: str) -> str:
        # The file is UTF-8, but WNTR hands names over as Latin-1.
        return name.encode().decode("latin-1")

    length = FOOT if units.is_traditional else 1.0
    nodes = {name: engine.ENgetnodeindex(spelled(name)) for name in model.node_name_list}
    heads = {name: engine.ENgetnodevalue(at, _HEAD) * length for name, at in nodes.items()}
    demands = {name: engine.ENgetnodevalue(at, _DEMAND) * units.factor for name, at in nodes.items()}
    if not all(map(isfinite, (*heads.values(), *demands.values()))):
        raise ConfigError("EPANET itself finds no finite heads in the model.")
    # One node shows how many metres make a unit of pressure, whatever the unit and the specific gravity.
    name = max(nodes, key=lambda name: abs(engine.ENgetnodevalue(nodes[name], _PRESSURE)))
    above = heads[name] - engine.ENgetnodevalue(nodes[name], _ELEVATION) * length
    pressure = above / (engine.ENgetnodevalue(nodes[name], _PRESSURE) or 1.0)
    sizes = {"PRV": pressure, "PSV": pressure, "PBV": pressure, "FCV": units.factor}
    links = {}
    for name, link in model.links():
        at = engine.ENgetlinkindex(spelled(name))
        flow, status, setting = (engine.ENgetlinkvalue(at, code) for code in (_FLOW, _STATUS, _SETTING))
        size = sizes.get(getattr(link, "valve_type", ""), 1.0)
        links[name] = LinkState(flow * units.factor, status > 0, setting * size)
    return Solved(model, heads, demands, links, units.is_traditional)


def _problems(error: BaseException, folder: Path) -> list[str]:
    report = folder / "run.rpt"
    lines = report.read_text(encoding="utf-8", errors="replace").splitlines() if report.exists() else []
    if errors := [line.strip() for line in lines if re.match(r"\s*Error (?!200)", line)]:
        return [f"EPANET refuses it: {line}" for line in errors[:20]]
    cause = error.__cause__ or error
    said = f"{cause} is not defined" if type(cause) is KeyError else " ".join(str(cause).split())
    return [f"it cannot be read as an EPANET model{_place_of(cause)}: {said[:300].rstrip('.')}."]


def _place_of(error: BaseException) -> str:
    """WNTR's own errors seldom say which line it was reading, but its reader knows."""
    trace, place = error.__traceback__, ""
    while trace:
        frame, trace = trace.tb_frame, trace.tb_next
        if frame.f_code.co_name.startswith("_read_") and "lnum" in frame.f_locals:
            place = f", at line {frame.f_locals['lnum']}"
    return place
