"""JSON Schema, OpenAPI and AsyncAPI, made from the classes that decode and the router's table.

`python -m apreco.streams.web.contract FOLDER` writes them.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any, get_args

import msgspec

from apreco import __version__
from apreco.schemas import rows, views
from apreco.schemas.events import Acknowledgement, CloseCommand, Event, MarketEvent, Position
from apreco.schemas.explanation import Explanation
from apreco.streams.log import topics
from apreco.streams.web.api import ROUTES, XLSX, Route
from apreco.streams.web.field_notes import field_notes, structs_in

Json = dict[str, Any]

_SCHEMA_FILE = "apreco.schema.json"
_UNIONS = {
    "Event": Event | CloseCommand,
    "Row": rows.Row | rows.Check | rows.Difference | rows.RiskRow | Explanation,
    "Streamed": rows.Priced
    | rows.Alert
    | rows.Liquidity
    | rows.Valuation
    | rows.Close
    | views.Listing
    | Acknowledgement,
}
_REFERENCE = tuple(set(get_args(Event)) - {*get_args(MarketEvent), Position})
_TOPICS: dict[str, tuple[tuple[type, ...], str]] = {
    topics.TICKS: (get_args(MarketEvent), "Keyed by symbol."),
    topics.REFERENCE: (_REFERENCE, "What stays in force until it is replaced."),
    topics.POSITIONS: ((Position,), "Keyed by fund."),
    topics.COMMANDS: ((CloseCommand,), "`apreco close` writes them."),
    topics.MARKS: (get_args(rows.Priced), "Keyed by instrument."),
    topics.LIQUIDITY: ((rows.Liquidity,), "Keyed by instrument."),
    topics.ALERTS: ((rows.Alert,), "Keyed by the alert's id."),
    topics.VALUATIONS: ((rows.Valuation,), "Keyed by fund."),
    topics.CLOSES: ((rows.Close, rows.ShardReport), "A `close` row says that all rows are out."),
    topics.CLOSING_ROWS: (get_args(rows.ClosingRow), "Keyed date/revision/type/subject."),
    topics.REJECTS: ((rows.Reject,), "Keyed topic/partition/offset."),
}


class _Schemas:
    """One file holds every definition, so that a name means the same in all three documents."""

    def __init__(self) -> None:
        members = [each for union in _UNIONS.values() for each in get_args(union)]
        answers = [route.gives for route in ROUTES if route.gives not in (None, bytes)]
        bodies = [route.asks for route in ROUTES if route.method == "POST"]
        types = [*_UNIONS.values(), *members, *answers, *bodies, views.Failure]
        schemas = structs_in(types)
        types += schemas
        found, self.definitions = msgspec.json.schema_components(types)
        self._by_type = dict(zip(types, map(_plain, found), strict=True))
        for kind in schemas:
            name = self._by_type[kind]["$ref"].rpartition("/")[2]
            for field, note in field_notes(kind).items():
                self.definitions[name]["properties"][field]["description"] = note
        self.definitions |= {name: self._by_type[union] for name, union in _UNIONS.items()}

    def of(self, kind: object) -> Any:
        """As another file refers to it."""
        return json.loads(json.dumps(self._by_type[kind]).replace('"#/', f'"{_SCHEMA_FILE}#/'))


def documents() -> dict[str, str]:
    """The text of each file, by name."""
    schemas = _Schemas()
    made = {
        _SCHEMA_FILE: _json_schema(
            "Every event, row and view",
            {"$defs": _plain(dict(sorted(schemas.definitions.items())))},
        ),
        "event.schema.json": _json_schema("Any event", {"$ref": f"{_SCHEMA_FILE}#/$defs/Event"}),
        "row.schema.json": _json_schema("Any row", {"$ref": f"{_SCHEMA_FILE}#/$defs/Row"}),
        "openapi.json": _openapi(schemas),
        "asyncapi.json": _asyncapi(schemas),
    }
    return {name: _text(document) + "\n" for name, document in made.items()}


def _json_schema(title: str, body: Json) -> Json:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": title, **body}


def _openapi(schemas: _Schemas) -> Json:
    failure = {"description": "Refused.", "content": _content(schemas.of(views.Failure))}
    paths: dict[str, Json] = {}
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    bearer = {"type": "http", "scheme": "bearer"}
    writer = bearer | {"description": "A writer's own token. It reads as well."}
    return {
        "openapi": "3.1.0",
        "info": {"title": "apreco", "version": __version__},
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": bearer, "writer": writer},
            "responses": {"Refused": failure},
        },
    }


def _operation(route: Route, schemas: _Schemas) -> Json:
    done: Json = {"description": "Done."}
    if route.gives is bytes:
        done["content"] = {XLSX: {}}
    elif route.gives:
        done["content"] = _content(schemas.of(route.gives))
    else:
        done["description"] = f"`rows` holds an array of {_SCHEMA_FILE}#/$defs/Streamed."
        done["content"] = {"text/event-stream": {"schema": {"type": "string"}}}
    operation: Json = {"operationId": route.handler.__name__, "summary": route.handler.__doc__}
    if route.writer == "needed":
        operation["security"] = [{"writer": []}]
    if route.method == "POST":
        operation["requestBody"] = {"required": True, "content": _content(schemas.of(route.asks))}
    elif fields := msgspec.structs.fields(route.asks):
        operation["parameters"] = [
            {
                "name": field.name,
                "in": "path" if f"{{{field.name}}}" in route.path else "query",
                "required": field.required,
                "schema": _given(field.type),
            }
            for field in fields
        ]
    refused = {"$ref": "#/components/responses/Refused"}
    return operation | {"responses": {"200": done, "default": refused}}


def _given(kind: object) -> Json:
    """A parameter may be left out, but it cannot be null."""
    schema: Json = msgspec.json.schema(kind)
    choices: list[Json] = schema.get("anyOf", [schema])
    return next(each for each in choices if each.get("type") != "null")


def _content(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}


def _asyncapi(schemas: _Schemas) -> Json:
    channels, operations = {}, {}
    compacted = {topic.name for topic in topics.layout() if topic.compacted}
    for topic, (kinds, description) in _TOPICS.items():
        messages = {_tag(kind): {"payload": schemas.of(kind)} for kind in sorted(kinds, key=_tag)}
        if topic in topics.DATA:
            items = {"anyOf": [each["payload"] for each in messages.values()]}
            messages["array"] = {"payload": {"type": "array", "items": items}}
        cleanup = {"cleanup.policy": ["compact" if topic in compacted else "delete"]}
        channels[topic] = {
            "address": topic,
            "description": description,
            "bindings": {"kafka": {"topicConfiguration": cleanup}},
            "messages": messages,
        }
        action = "receive" if topic in topics.INPUTS else "send"
        operations[topic] = {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
    rule = "Delivery is at least once. Of the rows with one key, keep the highest `version`."
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "apreco", "version": __version__, "description": rule},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
    }


def _tag(kind: Any) -> str:
    return str(kind.__struct_config__.tag)


def _plain(schema: Any) -> Any:
    """With no `discriminator`, which is not JSON Schema, and with descriptions on one line."""
    if isinstance(schema, dict):
        return {key: _plain(each) for key, each in schema.items() if key != "discriminator"}
    if isinstance(schema, list | tuple):
        return [_plain(each) for each in schema]
    return re.sub(r"\s*\n\s*", " ", schema) if isinstance(schema, str) else schema


def _text(value: Any, depth: int = 0) -> str:
    """A line for each definition, path or channel, so that a diff names what changed."""
    if depth == 2 or not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    indent = "  " * depth
    lines = (f'{indent}  "{key}": {_text(each, depth + 1)}' for key, each in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    for file_name, text in documents().items():
        (Path(sys.argv[1]) / file_name).write_text(text, encoding="utf-8")
