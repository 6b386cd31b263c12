"""B3's economic indicators (Indic): fixings of the day and of those just before it.

How a TR is dated is inferred from two files that overlap.
"""

import re
from datetime import date, timedelta

from apreco.schemas.events import Fixing, Quote
from apreco.streams.feeds import fixed_width
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_digits

_WIDTH = 73  # The rest of its 109 characters are blank.
_OPENING = re.compile(r"\d{6}00101\d{8}[A-Z]{2}.{25}[+-]\d{26}(?!\S)")
_SERIES = {
    "RTDI1": "CDI",
    "RTSEL": "SELIC",
    "RTDOL-T1": "PTAX_USD",
    "RTREU-T1": "PTAX_EUR",
    "RTDOL-D1": "USD_D1",
    "RTDOL-D2": "USD_D2",
    "RTDOL-CL": "USD_CLEAN",
    "IDIDI2003": "IDI2003",
    "IDIDI2009": "IDI2009",
    "RTPRTIPCA": "PRTIPCA",
    "RTPRT": "PRTIGPM",
}
_IBOVESPA = "BVIBOVESPA"
_TR = re.compile(r"RTTR (\d\d)")


def _read(source: Source, sink: Sink) -> None:
    values: list[tuple[int, date, str, float]] = []
    for line, record in fixed_width.records(source, sink, _WIDTH):
        with sink.line(line):
            value = fixed_width.signed(record[46:71], parse_digits(record[71:], "the decimals"))
            values.append((line, fixed_width.date_of(record), record[19:46].rstrip(), value))
    if not any(code in _SERIES for _, _, code, _ in values):
        raise BadInput("there is no DI, Selic or PTAX record, so the file is not whole")
    file_day = max(day for _, day, _, _ in values)
    for line, day, code, value in values:
        with sink.line(line):
            if code in _SERIES and value:  # None of these can be zero.
                sink.add(Fixing(_SERIES[code], day, value, source="B3"))
            elif day == file_day and code == _IBOVESPA and value:
                sink.add(Quote(closing_time(day), "IBOV", "price", value, "B3", True))
            elif day == file_day and (tr := _TR.fullmatch(code)):
                for start in _last_month(day):
                    if start.day == int(tr[1]):
                        sink.add(Fixing("TR", start, value, source="B3"))


def _last_month(day: date) -> list[date]:
    """A TR is filed under its day of the month, and is out on the next business day.

    Only the 27 days before `day` are sure to be the latest with their number.
    """
    return [day - timedelta(back) for back in range(1, 28)]


READER = Reader("B3 Indic", lambda source: bool(_OPENING.match(source.opening)), _read)
