"""Events as JSON Lines: each line is what a Kafka record would hold."""

import re

from apreco.schemas import codec
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source

# Any line will do, so that a bad first line is reported as that.
_EVENT_LINE = re.compile(r'^[ \t\[]*\{.*"type"\s*:', re.MULTILINE)


def begins_with_event(source: Source) -> bool:
    """Then no other reader need be asked."""
    return source.head[0].startswith("{") and bool(codec.decode_each([source.head[0].encode()]))


def _recognises(source: Source) -> bool:
    if source.opening.startswith(("{", "[")) and '"type"' in source.opening:
        return True
    return bool(_EVENT_LINE.search(source.opening))


def _read(source: Source, sink: Sink) -> None:
    numbers = range(1, 1)
    for block in source.blocks():
        records = list(map(str.encode, block))
        numbers = range(numbers.stop, numbers.stop + len(block))
        is_short = sum(map(len, records)) <= codec.LONGEST_RECORD
        if is_short and (events := codec.decode_each(records)):
            sink.add_valid(events, sink.origins(numbers))
            continue
        for number, line, record in zip(numbers, block, records, strict=True):
            events, faults = ([], []) if line.isspace() else codec.decode_record(record)
            for fault in faults:
                sink.refuse(_explained(fault, number))
            sink.add_valid(events, sink.origins([number] * len(events)))


def _explained(fault: str, line: int) -> BadInput:
    if "Invalid value 'close' - at `$.type`" in fault:
        return BadInput("a file cannot hold a close event", "use `apreco close`", line)
    # The decoder's message can repeat a user's text, of any length and with any character.
    return BadInput("".join(c if c.isprintable() else "?" for c in fault[:300]), line=line)


READER = Reader(
    "events as JSON Lines",
    _recognises,
    _read,
    usual_mend="correct the event, and keep it on one line",
    is_event_log=True,
)
