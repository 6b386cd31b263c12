"""Events as JSON Lines, where each line is what a Kafka record would hold, or as a JSON array."""

import json
import re
from collections.abc import Iterator

from apreco.schemas import codec
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source

# Any line will do, so that a bad first line is reported as that.
_EVENT_LINE = re.compile(r'^[ \t\[]*\{.*"type"\s*:', re.MULTILINE)
_OVER_SEVERAL_LINES = re.compile(r"(?:\[\s*)?\{\s*\n|\[\s*\n|\[.*,\s*\n")
_BETWEEN_EVENTS = re.compile(r"[\s,\[\]]*")


def begins_with_event(source: Source) -> bool:
    """Then no other reader need be asked."""
    return source.head[0].startswith("{") and bool(codec.decode_each([source.head[0].encode()]))


def _recognises(source: Source) -> bool:
    if source.opening.startswith(("{", "[")) and '"type"' in source.opening:
        return True
    return bool(_EVENT_LINE.search(source.opening))


def _read(source: Source, sink: Sink) -> None:
    if _OVER_SEVERAL_LINES.match(source.opening):
        for number, record in _objects("".join(source.lines())):
            _add_record(record, number, sink)
        return
    numbers = range(1, 1)
    for block in source.blocks():
        records = list(map(str.encode, block))
        numbers = range(numbers.stop, numbers.stop + len(block))
        is_short = sum(map(len, records)) <= codec.LONGEST_RECORD
        if is_short and (events := codec.decode_each(records)):
            sink.add_valid(events, sink.origins(numbers))
            continue
        for number, line, record in zip(numbers, block, records, strict=True):
            if not line.isspace():
                _add_record(record, number, sink)


def _add_record(record: bytes, line: int, sink: Sink) -> None:
    events, faults = codec.decode_record(record)
    for fault in faults:
        sink.refuse(_explained(fault, line))
    sink.add_valid(events, sink.origins([line] * len(events)))


def _objects(text: str) -> Iterator[tuple[int, bytes]]:
    """Each event of an indented file, and the line on which it begins."""
    decoder, line, start, end, open_arrays = json.JSONDecoder(), 1, 0, 0, 0
    while gap := _BETWEEN_EVENTS.match(text, end):
        open_arrays += gap[0].count("[") - gap[0].count("]")
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        if start == len(text):
            break
        try:
            end = decoder.raw_decode(text, start)[1]
        except json.JSONDecodeError as error:
            raise BadInput(f"the JSON is malformed ({error.msg})", line=error.lineno) from None
        except RecursionError:
            raise BadInput("the JSON nests deeper than any event does", line=line) from None
        yield line, text[start:end].encode()
    if open_arrays:
        raise BadInput("the array is not closed", "get the whole file", line)


def _explained(fault: str, line: int) -> BadInput:
    if "Invalid value 'close' - at `$.type`" in fault:
        return BadInput("a file cannot hold a close event", "use `apreco close`", line)
    # The decoder's message can repeat a user's text, of any length and with any character.
    return BadInput("".join(c if c.isprintable() else "?" for c in fault[:300]), line=line)


READER = Reader(
    "events as JSON Lines",
    _recognises,
    _read,
    usual_mend="correct the event",
    is_event_log=True,
)
