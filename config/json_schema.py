"""JSON Schema for site and scenario files, with which an editor completes and checks keys."""

from typing import Any, Literal

from pydantic.json_schema import GenerateJsonSchema

from surgewise.config.schema.entry import Entry
from surgewise.config.schema.events import EVENTS, ScenarioEntry
from surgewise.config.schema.general import HeadingEntry
from surgewise.config.schema.sections import FORMAT, REPEATED, SINGLE
from surgewise.config.schema.values import Json


class _ForToml(GenerateJsonSchema):
    """TOML has no null: an optional key is left out."""

    def nullable_schema(self, schema: Any) -> Json:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Json:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema(kind: Literal["site", "scenario"] = "site") -> Json:
    if kind == "site":
        whole = _of(HeadingEntry)
        whole["required"] = ["pipe"]
        whole["properties"] |= {name: _of(entry) for name, entry in SINGLE.items()}
        whole["properties"] |= {name: _list(_of(entry)) for name, entry in REPEATED.items()}
    else:
        whole, events = _of(ScenarioEntry), []
        for action, entry in EVENTS.items():
            events.append(_of(entry))
            events[-1]["properties"]["action"] = {"const": str(action)}
        whole["properties"]["event"] = _list({"oneOf": events})
    whole["properties"]["format"] = {"const": FORMAT}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"surgewise {kind} file", **whole}


def _of(entry: type[Entry]) -> Json:
    schema = entry.model_json_schema(schema_generator=_ForToml)
    del schema["title"]
    return schema


def _list(item: Json) -> Json:
    return {"type": "array", "items": item}
