"""B3's fixed-width bulletins, whose records begin with a sequence number and the date."""

from collections.abc import Iterator
from datetime import date

from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_code, parse_date, parse_digits

_SIGNS = {"+": 1, "-": -1}


def records(source: Source, sink: Sink, width: int) -> Iterator[tuple[int, str]]:
    """Each whole record with its line number. Padding past `width` may have been trimmed."""
    for line, text in enumerate(source.lines(), start=1):
        if len(record := text.strip()) == width:
            yield line, record
        elif record:
            cause = f"the record has {len(record)} characters where {width} are expected"
            if len(record) < width and not text.endswith("\n"):
                raise BadInput(f"the last line is cut short: {cause}", line=line)
            sink.refuse(BadInput(cause, line=line))


def date_of(record: str) -> date:
    return parse_date(record[11:19], "the date")


def signed(text: str, decimals: int) -> float:
    """A sign, then digits with implied decimals.

    >>> signed("-00001245100000", 7)
    -124.51
    """
    scale: int = 10**decimals
    return parse_code(text[0], "the sign", _SIGNS) * parse_digits(text[1:], "the value") / scale
