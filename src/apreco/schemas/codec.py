"""Events to and from JSON."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, get_args

import msgspec

from apreco.schemas.events import Event

LONGEST_RECORD = 16 << 20
MOST_EVENTS_IN_RECORD = 100_000

encode = msgspec.json.Encoder().encode
encode_lines = msgspec.json.Encoder().encode_lines

_KINDS = get_args(Event)
_RECORD = Event | list[Event]
_decoder: Callable[[Any], msgspec.json.Decoder[Any]] = cache(msgspec.json.Decoder)
"""Made when first wanted: one that knows all terms is slow to make."""
_array = msgspec.json.Decoder(list[msgspec.Raw])

UNREADABLE = (msgspec.MsgspecError, UnicodeError, RecursionError)
"""What decoding raises for bad bytes."""
_TOO_MANY = f"the record holds more than {MOST_EVENTS_IN_RECORD:,} events"


def decode_record(record: bytes) -> tuple[list[Event], list[str]]:
    """The events of a record, which holds one or an array, and why any others were refused.

    >>> decode_record(b'{"type":"fixing","series":"CDI","date":"2026-02-05","value":"abc"}')
    ([], ['Expected `float`, got `str` - at `$.value`'])
    """
    if len(record) > LONGEST_RECORD:
        return [], [f"the record is longer than {LONGEST_RECORD >> 20} MiB"]
    try:
        decoded = _decoder(_RECORD).decode(record)
    except RecursionError:
        return [], ["the record nests deeper than any event does"]
    except UNREADABLE as error:
        return _salvage(record, str(error))
    if not isinstance(decoded, list):
        return [decoded], []
    return (decoded, []) if len(decoded) <= MOST_EVENTS_IN_RECORD else ([], [_TOO_MANY])


def decode_each(records: Iterable[bytes]) -> list[Event] | None:
    """The quick way, for when each record is one good event. None if any is not."""
    try:
        return list(map(_decoder(Event).decode, records))
    except UNREADABLE:
        return None


def _salvage(record: bytes, problem: str) -> tuple[list[Event], list[str]]:
    """One bad event in an array must not lose the others."""
    try:
        items = _array.decode(record)
    except UNREADABLE:
        return [], [problem]
    if len(items) > MOST_EVENTS_IN_RECORD:
        return [], [_TOO_MANY]
    events, problems = [], []
    for number, item in enumerate(items, start=1):
        try:
            events.append(_decoder(Event).decode(item))
        except UNREADABLE as error:
            problems.append(f"event {number} of the array: {error}")
    return events, problems


def validated(event: Event | Mapping[str, Any]) -> Event:
    """The event as a worker would read it. Constructors alone do not check field bounds.

    Raises `ValueError` where a worker would reject it.
    """
    try:
        kind = type(event) if type(event) in _KINDS else Event
        valid: Event = _decoder(kind).decode(encode(event))
    except UNREADABLE as error:
        raise ValueError(str(error)) from None
    return valid


def as_dict(row: object) -> dict[str, Any]:
    """An event or row as the JSON object that it is on the wire."""
    fields: dict[str, Any] = msgspec.to_builtins(row)
    return fields
