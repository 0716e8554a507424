"""An EPANET model at one time, as a site file that starts from the same heads and flows."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surgewise.config.epanet.draft import Draft
from surgewise.config.epanet.pumps import add_pump
from surgewise.config.epanet.solved import solve
from surgewise.config.epanet.valves import add_valve
from surgewise.config.errors import ConfigError
from surgewise.config.load import load_site
from surgewise.config.schema.pipes import WAVE_SPEED
from surgewise.config.sources import StoredFiles
from surgewise.model.network.network import Network

DEFAULT_WAVE_SPEED = 1000.0
_FRICTION_KEYS = {"H-W": "hazen_williams_c", "D-W": "roughness", "C-M": "manning_n"}
_LEAST_SUBMERGENCE = 2.0


@dataclass(frozen=True, kw_only=True)
class ImportedSite:
    text: str
    """The site file, which lists the assumptions and omissions at its top."""
    assumptions: tuple[str, ...]
    not_carried_over: tuple[str, ...]
    network: Network
    epanet_heads: Mapping[str, float]
    """By node, m."""

    def largest_difference(self) -> tuple[str, float]:
        """The node where our steady head is furthest from EPANET's, and by how many metres."""
        from surgewise.model.solver.steady import steady_state

        heads = steady_state(self.network).heads
        differences = {node: abs(heads[node] - head) for node, head in self.epanet_heads.items()}
        return max(differences.items(), key=lambda item: item[1])


def site_from_epanet(
    text: str, path: Path, *, at: float = 0.0, wave_speed: float = DEFAULT_WAVE_SPEED
) -> ImportedSite:
    """`at` is seconds from the model's start. `path` names the site, and the file in messages."""
    try:
        if not WAVE_SPEED.low <= wave_speed <= WAVE_SPEED.high:
            raise ConfigError(f"the wave speed must be from {WAVE_SPEED.low:g} to {WAVE_SPEED.high:g} m/s.")
        draft = _draft(text, at, wave_speed)
    except ConfigError as error:
        raise ConfigError(*(f"{path}: {problem}" for problem in error.problems)) from None
    site_text = draft.text(path.stem)
    return ImportedSite(
        text=site_text,
        assumptions=draft.assumed.sentences(),
        not_carried_over=draft.left_out.sentences(),
        network=load_site(path, StoredFiles(path, {path.name: site_text})).network,
        epanet_heads=draft.solved.heads,
    )


def _draft(text: str, at: float, wave_speed: float) -> Draft:
    draft = Draft(solve(text, at))
    model, minutes = draft.solved.model, round(at / 60)
    draft.assumed.add(
        f"Demands, levels and settings are EPANET's at {minutes // 60}:{minutes % 60:02} from its start"
    )
    draft.assumed.add(f"Every pipe has a wave speed of {wave_speed:g} m/s, runs straight, and has no rating")
    draft.assumed.add("There is no surge protection, such as air valves or vessels")
    _add_nodes(draft)
    for name, pipe in model.pipes():
        _add_pipe(draft, name, pipe, wave_speed)
    for links, add in ((model.pumps(), add_pump), (model.valves(), add_valve)):
        for name, link in links:
            try:
                add(draft, name, link)
            except (ArithmeticError, ValueError):
                raise ConfigError(f'the curve or the size of "{name}" makes no sense.') from None
    _note_omissions(draft)
    return draft


def _add_nodes(draft: Draft) -> None:
    model, heads = draft.solved.model, draft.solved.heads
    for name, node in model.nodes():
        keys: dict[str, object] = {}
        if node.node_type == "Junction":
            elevation, demand = node.elevation, draft.solved.demands[name]
            keys["demand"] = draft.flow(demand) if demand else None
        elif node.node_type == "Tank":
            elevation = node.elevation
            low, high = elevation + node.min_level, elevation + node.max_level
            levels = {"level": min(max(heads[name], low), high), "level_min": low, "level_max": high}
            keys |= {key: draft.length(level) for key, level in levels.items()}
            draft.assumed.add("A tank is a reservoir, whose level a surge does not move", name)
        else:
            elevation = heads[name] - max(_LEAST_SUBMERGENCE, round(1.5 * draft.widest[name]))
            keys["level"] = draft.length(heads[name])
            draft.assumed.add("A reservoir's outlet lies 2 m, or 1.5 diameters, under its level", name)
        draft.elevations[name] = elevation
        section = "junction" if node.node_type == "Junction" else "reservoir"
        draft.add(section, {"id": name, "elevation": draft.length(elevation)} | keys)


def _add_pipe(draft: Draft, name: str, pipe: Any, wave_speed: float) -> None:
    new_id, start, diameter = draft.link_id(name, "pipe"), pipe.start_node_name, draft.diameter(pipe.diameter)
    if pipe.check_valve:
        inlet = draft.add_junction_beside(start, f"{new_id}-in")
        check = draft.new_id(f"{new_id}-check")
        draft.add("check_valve", {"id": check, "from": start, "to": inlet, "diameter": diameter})
        draft.assumed.add("A pipe's check valve is at its start, and shuts as the flow stops", new_id)
        start = inlet
    closed = not draft.solved.links[name].is_open and not pipe.check_valve
    if closed:
        draft.assumed.add("A closed pipe is out of service, and so isolated at both ends", new_id)
    law = _FRICTION_KEYS[draft.solved.model.options.hydraulic.headloss]
    keys: dict[str, object] = {"id": new_id, "from": start, "to": pipe.end_node_name}
    keys |= {"length": draft.length(pipe.length), "diameter": diameter, "wave_speed": float(wave_speed)}
    keys[law] = f"{pipe.roughness * 1000:.8g} mm" if law == "roughness" else pipe.roughness
    draft.add("pipe", keys | {"local_loss": pipe.minor_loss or None, "in_service": False if closed else None})


def _note_omissions(draft: Draft) -> None:
    model = draft.solved.model
    hydraulics = model.options.hydraulic
    omissions = {
        f"Controls and rules ({model.num_controls}), but for their effect at that time": model.num_controls,
        f"Time patterns ({model.num_patterns})": model.num_patterns,
        "The way that demand follows pressure": hydraulics.demand_model in ("PDA", "PDD"),
        f"The specific gravity of {hydraulics.specific_gravity:g}: the water is fresh": (
            hydraulics.specific_gravity != 1
        ),
        f"The relative viscosity of {hydraulics.viscosity:g}: the water is at 20 °C": hydraulics.viscosity
        != 1,
        "Water quality, energy prices and the map": True,
    }
    for sentence, applies in omissions.items():
        if applies:
            draft.left_out.add(sentence)
    for name, junction in model.junctions():
        if junction.emitter_coefficient:
            draft.left_out.add("An emitter's law; its present flow is a fixed demand", name)
