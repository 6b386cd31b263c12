"""The topics, and which record goes on which, under which key."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any, TypeVar

from msgspec import structs

from apreco.schemas import events, rows
from apreco.schemas.codec import encode
from apreco.streams.log.base import MAX_RECORD_BYTES, Outgoing, Topic

RowT = TypeVar("RowT", bound=rows.Row)

TICKS, REFERENCE, POSITIONS, COMMANDS = "ticks", "reference", "positions", "commands"
MARKS, LIQUIDITY, ALERTS, VALUATIONS = "marks", "liquidity", "alerts", "valuations"
CLOSES, CLOSING_ROWS, REJECTS = "closes", "closing_rows", "rejects"
CHECKPOINTS, CHECKPOINT_PARTS = "checkpoints", "checkpoint_parts"
SHARDS = "shards"
"""It holds no records. Its partitions are what the consumer group shares out."""

DATA = (TICKS, REFERENCE, POSITIONS)
INPUTS = (*DATA, COMMANDS)
COMMAND_PARTITION = f"{COMMANDS}/0"
CLOCK_KEY = b"clock"

DEFAULT_PARTITIONS = 8

_LONGEST_ROW = MAX_RECORD_BYTES - 10_000
"""It leaves room for the key."""
_SHORTENED_TO: dict[type, int] = {str: 2000, tuple: 100}


def layout(partitions: int = DEFAULT_PARTITIONS) -> list[Topic]:
    return [
        Topic(TICKS, partitions, days_needed=30),
        *(Topic(name, partitions) for name in (REFERENCE, POSITIONS)),
        *(Topic(name, partitions, days_needed=0) for name in (CLOSING_ROWS, SHARDS)),
        *(Topic(name, partitions, compacted=True) for name in (MARKS, LIQUIDITY, VALUATIONS)),
        *(Topic(name, 1) for name in (COMMANDS, CLOSES, ALERTS)),
        Topic(REJECTS, 1, days_needed=0),
        *(Topic(name, 1, compacted=True) for name in (CHECKPOINTS, CHECKPOINT_PARTS)),
    ]


def shard_of(shard_key: str, shards: int) -> int:
    return zlib.crc32(shard_key.encode()) % shards


def event_records(batch: Iterable[events.Event]) -> dict[str, list[Outgoing]]:
    """By topic, reference data first, so that a live worker has the terms before the ticks."""
    found: defaultdict[str, list[Outgoing]] = defaultdict(list)
    for event in batch:
        topic, key = _route(event)
        found[topic].append((key.encode(), encode(event)))
    return {topic: found[topic] for topic in (REFERENCE, POSITIONS, TICKS) if topic in found}


def records_of(batch: Iterable[rows.Row]) -> list[Outgoing]:
    """Of rows that have their versions."""
    mark = rows.Mark  # Marks are most rows, so they skip two calls.
    return [
        (row.instrument.encode(), encode(row))
        if type(row) is mark
        else (key_of(row).encode(), _fitted(row))
        for row in batch
    ]


def row_records(batch: Iterable[rows.Row], version: int) -> list[Outgoing]:
    return records_of(stamped(row, version) for row in batch)


def closing_records(batch: Iterable[rows.Row], close: rows.Close) -> list[Outgoing]:
    """Keyed so that no revision's row replaces another's."""
    return [
        (
            f"{close.date}/{close.revision}/{row.__struct_config__.tag}/{key_of(row)}".encode(),
            _fitted(stamped(row, close.version)),
        )
        for row in batch
    ]


def stamped(row: RowT, version: int) -> RowT:
    return structs.replace(row, version=version)


_KEYS: dict[type, Callable[[Any], str]] = {
    rows.Alert: attrgetter("id"),
    rows.Valuation: attrgetter("fund"),
    rows.Holding: lambda row: f"{row.fund}/{row.instrument}/{row.lot or ''}",
    rows.Payment: lambda row: f"{row.fund}/{row.instrument}/{row.due}/{row.kind}",
    rows.ShardReport: lambda row: f"{row.date}/{row.revision}/{row.shard}",
    rows.Close: lambda row: str(row.date),
    rows.Reject: lambda row: f"{row.topic}/{row.partition}/{row.offset}",
}
_INSTRUMENT: Callable[[Any], str] = attrgetter("instrument")


def key_for(kind: type) -> Callable[[Any], str]:
    return _KEYS.get(kind, _INSTRUMENT)


def key_of(row: rows.Row) -> str:
    return key_for(type(row))(row)


def _fitted(row: rows.Row) -> bytes:
    """With its texts and lists cut if the log would refuse it, which would stop every worker."""
    value = encode(row)
    if len(value) <= _LONGEST_ROW:
        return value
    fields = structs.asdict(row).items()
    cut = {name: x[:size] for name, x in fields if (size := _SHORTENED_TO.get(type(x)))}
    return encode(structs.replace(row, **cut))


def _route(event: events.Event) -> tuple[str, str]:
    match event:
        case events.Quote() | events.Trade():
            return TICKS, event.symbol
        case events.Curve():
            return TICKS, event.name
        case events.VolGrid():
            return TICKS, event.underlying
        case events.Clock():
            return TICKS, CLOCK_KEY.decode()
        case events.Position():
            return POSITIONS, event.fund
        case events.Fixing():
            return REFERENCE, event.series
        case events.Instrument():
            return REFERENCE, event.id
        case events.Acknowledgement():
            return REFERENCE, event.alert
        case _:
            return REFERENCE, type(event).__name__
