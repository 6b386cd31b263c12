import json
from pathlib import Path
from typing import get_args

import pytest
from asyncapi3 import AsyncAPI3
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from referencing import Registry, Resource

from apreco.schemas.events import Event
from apreco.schemas.rows import Row
from apreco.streams.log import topics
from apreco.streams.log.ranges import read_rows
from apreco.streams.web import contract

FOLDER = Path(__file__).parents[3] / "docs" / "schemas"
DOCUMENTS = {name: json.loads(text) for name, text in contract.documents().items()}
SCHEMAS = DOCUMENTS["apreco.schema.json"]
REGISTRY = Registry().with_resource("apreco.schema.json", Resource.from_contents(SCHEMAS))


def validator(schema):
    return Draft202012Validator(schema, registry=REGISTRY)


def test_the_files_are_current():
    stored = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()}
    is_current = stored == contract.documents()
    assert is_current, "docs/schemas is out of date: run `make schemas`"


def test_the_documents_are_valid():
    Draft202012Validator.check_schema(SCHEMAS)
    validate(DOCUMENTS["openapi.json"], base_uri=(FOLDER / "openapi.json").as_uri())
    AsyncAPI3.model_validate(DOCUMENTS["asyncapi.json"])


def test_every_event_and_row_is_on_some_channel():
    channels = DOCUMENTS["asyncapi.json"]["channels"].values()
    described = {name for channel in channels for name in channel["messages"]}
    assert described >= {kind.__struct_config__.tag for kind in (*get_args(Event), *get_args(Row))}


def test_the_demos_records_fit_their_channels(demo):
    for topic, channel in DOCUMENTS["asyncapi.json"]["channels"].items():
        records, _ = demo.run(read_rows(demo.log, topic, dict))
        assert records or topic == topics.REJECTS
        kinds = {(*record, str(record.get("terms", {}).get("kind"))): record for record in records}
        whole = "event.schema.json" if topic in topics.INPUTS else "row.schema.json"
        for record in kinds.values():
            validator(channel["messages"][record["type"]]["payload"]).validate(record)
            validator(DOCUMENTS[whole]).validate(record)


@pytest.mark.parametrize("fault", [{"value": "abc"}, {"valeu": 1}, {"type": "fixings"}])
def test_the_schema_refuses_what_a_worker_would(fault):
    good = {"type": "fixing", "series": "CDI", "date": "2026-02-05", "value": 14.9}
    events = validator(DOCUMENTS["event.schema.json"])
    assert (events.is_valid(good), events.is_valid(good | fault)) == (True, False)


def test_a_field_is_described_by_the_docstring_under_it():
    def described(name, field):
        return SCHEMAS["$defs"][name]["properties"][field].get("description")

    assert described("Credit", "start") == "The day from which it accrues."
    assert described("RegisteredCredit", "start") == described("Credit", "start")
    assert described("Barrier", "initial") == "The underlying's price at `start`."
    assert described("Barrier", "level") is None
