"""What a Python caller gives: NumPy numbers, dates in any form, and data frames.

pandas and Polars are never imported: a caller who has a frame has imported its library.
"""

import datetime as dt
import math
import re
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, Protocol, TypeVar

import msgspec
import numpy as np

from apreco.schemas.base import day_of
from apreco.schemas.codec import validated
from apreco.schemas.events import Event
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_date, parse_moment

Day = dt.date | str | np.datetime64
Number = float | Decimal | np.floating[Any] | np.integer[Any]

_T = TypeVar("_T")
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.]\d\d?[-/.]")
_CLOCK = re.compile(r"\d\d?:")


class Frame(Protocol):
    """A `DataFrame` of pandas or of Polars."""

    @property
    def columns(self) -> Any: ...


def plain(value: Any) -> Any:
    """As Python's own types. A missing value is None, and a naive midnight is a date.

    >>> plain({"rate": np.float32(13.4954), "day": np.datetime64("2026-02-06T00", "ns")})
    {'rate': 13.4954, 'day': datetime.date(2026, 2, 6)}
    """
    if isinstance(value, np.floating):
        value = float(str(value))  # The decimals that were typed, which widening would blur.
    elif isinstance(value, np.datetime64):
        is_period = np.datetime_data(value.dtype)[0] in ("Y", "M", "W")
        value = str(value) if is_period else value.astype("datetime64[us]").item()
    elif isinstance(value, np.generic):
        value = value.item()
    elif isinstance(value, Decimal):
        value = float(value)
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    match value:
        case float() if math.isnan(value):
            return None
        case dt.datetime():
            moment = dt.datetime.combine(value.date(), value.timetz())
            return moment.date() if not moment.tzinfo and moment.time() == dt.time.min else moment
        case Mapping():
            return {plain(key): plain(each) for key, each in value.items()}
        case list() | tuple() | np.ndarray():
            return [plain(each) for each in value]
        case msgspec.Struct():
            fields = msgspec.structs.asdict(value)
            return type(value)(**{name: plain(each) for name, each in fields.items()})
    return value


def as_event(given: Any) -> Event:
    """Raises `TypeError` or `ValueError`."""
    try:
        return validated(given)
    except (TypeError, ValueError):
        return validated(plain(given))


def as_day(given: Day, warn: Callable[[str], None]) -> dt.date:
    """Text is read as in a table: with its year first, or else its day."""
    match value := plain(given):
        case str():
            day = _parsed(parse_date, value.strip(), "the date")
            if _DAY_AND_MONTH.match(value.strip()) and day.month != day.day <= 12:
                warn(f"the date {value} is read day first, as {day}")
            return day
        case dt.datetime() if value.tzinfo and day_of(value) != value.date():
            raise ValueError(f"{value} is on {day_of(value)} in São Paulo: give the date alone")
        case dt.datetime():
            return value.date()
        case dt.date():
            return value
    raise ValueError(f"{given!r} is not a date; write it as 2026-12-31")


def as_cutoff(given: dt.datetime | str, day: dt.date) -> dt.datetime:
    """Text is a time of that day, or a date and time: São Paulo's, unless it has an offset."""
    moment = plain(given)
    if isinstance(moment, str):
        whole = f"{day} {moment}" if _CLOCK.match(moment) else moment
        moment = _parsed(parse_moment, whole, "the cut-off")
    if not isinstance(moment, dt.datetime) or moment.tzinfo is None or day_of(moment) != day:
        raise ValueError(f"the cut-off needs an offset, and must be on {day}: it is {given}")
    return moment


def _parsed(parse: Callable[[str, str], _T], text: str, what: str) -> _T:
    try:
        return parse(text, what)
    except BadInput as error:
        raise ValueError(f"{error}; {error.mend}") from None


def is_frame(given: object) -> bool:
    return _is_frame_of("pandas", given) or _is_frame_of("polars", given)


def _is_frame_of(library: str, given: object) -> bool:
    return library in sys.modules and isinstance(given, sys.modules[library].DataFrame)


def as_source(frame: Any, name: str) -> Source:
    """To be read as a workbook's sheet is: the header is line 1, and the first row line 2."""
    from apreco.streams.feeds.workbook import Sheet, cell_text

    if _is_frame_of("pandas", frame):
        levels = [each for each in frame.index.names if each and each not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
        columns = [series.array for _, series in frame.items()]
    else:  # Iterating would widen a Float32.
        columns = [x.to_numpy() if x.dtype.is_float() else x for x in frame.get_columns()]
    rows = ([cell_text(plain(cell)) for cell in row] for row in zip(*columns, strict=True))
    sheet = Sheet("frame", [[str(label) for label in frame.columns], *rows], is_hidden=False)
    return sheet.as_source(name)
