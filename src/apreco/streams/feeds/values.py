"""Numbers, dates and times as publishers and people write them."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date, datetime, time
from functools import lru_cache
from typing import Literal, TypeVar

from apreco.schemas.base import SAO_PAULO, check_dates
from apreco.streams.feeds.errors import BadInput, quoted

DecimalMark = Literal[".", ","]

_MONTH_NAMES = ("JAN", "FEV", "MAR", "ABR", "MAI", "JUN", "JUL", "AGO", "SET", "OUT", "NOV", "DEZ")
MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, start=1)}

_Meaning = TypeVar("_Meaning")

_THOUSANDS_MARKS: dict[DecimalMark, str] = {".": ",", ",": "."}
_SPELLINGS = {
    mark: re.compile(
        rf"""[+-]?(?:
            (?: \d+ | [1-9]\d?\d? (?: (?:[{thousands}]\d{{3}})+ | (?:[ ]\d{{3}})+ ) )
            (?:[{mark}]\d*)?
            | [{mark}]\d+
            | \d (?:[{mark}]\d+)? [eE][+-]?\d{{1,3}}
        )""",
        re.ASCII | re.VERBOSE,
    )
    for mark, thousands in _THOUSANDS_MARKS.items()
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " "})
_MIDNIGHT = r"(?:[ T]00?:00(?::00(?:\.0+)?)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/](\d\d?)[-/](\d\d?){_MIDNIGHT}|(\d{{4}})(\d\d)(\d\d)")
_DAY_FIRST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_MIDNIGHT}")
_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DATE_AND_TIME = re.compile(r"(\S+?)[ T](\d\d?:\d\d.*)")


def decimal_marks(text: str) -> list[DecimalMark]:
    """The decimal marks under which `text` is a number.

    >>> [decimal_marks(text) for text in ("1.234,5", "1120.999", "1.500", "abc")]
    [[','], ['.'], ['.', ','], []]
    """
    text = text.translate(_TYPOGRAPHY)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def parse_number(text: str, what: str, mark: DecimalMark | None) -> float:
    """The number in `text`. With no `mark`, only one that reads the same either way.

    >>> parse_number("4.771,575461", "VNA", ",")
    4771.575461
    """
    plain = text if text.isascii() else text.translate(_TYPOGRAPHY)
    if mark and _SPELLINGS[mark].fullmatch(plain):
        return _to_float(plain, mark)
    readings = {_to_float(plain, other) for other in decimal_marks(plain)}
    if not readings:
        raise BadInput(f"{what} {quoted(text)} is not a number" if text else f"{what} is empty")
    if mark:
        cause = f'{what} {quoted(text)} does not fit the decimal mark "{mark}" of the other rows'
        raise BadInput(cause, "write all the numbers of a file one way")
    if len(readings) > 1:
        small, large = sorted(readings, key=abs)
        with_decimals = f"{plain},00" if "." in plain else f"{plain}.00"
        raise BadInput(
            f"{what} {quoted(text)} could be {large:.0f} or {small:g}",
            f"write {large:.0f} or {with_decimals}",
        )
    return readings.pop()


def _to_float(text: str, mark: DecimalMark) -> float:
    return float(text.replace(_THOUSANDS_MARKS[mark], "").replace(" ", "").replace(",", "."))


def parse_digits(text: str, what: str) -> int:
    """A whole number with no sign and no marks, as fixed-width files hold them."""
    if not (text.isascii() and text.isdigit() and len(text) <= 30):
        raise BadInput(f"{what} {quoted(text)} is not a whole number")
    return int(text)


def parse_code(text: str, what: str, meanings: Mapping[str, _Meaning]) -> _Meaning:
    """What a code means, in any case. `meanings` is keyed in capitals."""
    if text.upper() not in meanings:
        raise BadInput(f"{what} {quoted(text)} is not one of {', '.join(meanings)}")
    return meanings[text.upper()]


@lru_cache(maxsize=4096)
def parse_date(text: str, what: str) -> date:
    """A date with its year first, or with its day first as in Brazil.

    >>> {str(parse_date(text, "date")) for text in ("2026-02-06", "20260206", "6/2/2026")}
    {'2026-02-06'}
    """
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _DAY_FIRST.fullmatch(text):
        day, month, year = map(int, match.groups())
    else:
        year = month = day = 0
    try:
        parsed = date(year, month, day)
    except ValueError:
        cause = f"{what} {quoted(text)} is not a date" if text else f"{what} is empty"
        raise BadInput(cause, "write it as 2026-12-31 or 31/12/2026") from None
    check_dates(parsed)
    return parsed


def parse_time(text: str, what: str) -> time:
    if not (match := _TIME.fullmatch(text)):
        raise BadInput(f"{what} {quoted(text)} is not a time of day")
    return time(int(match[1]), int(match[2]), int(match[3] or 0))


def parse_moment(text: str, what: str) -> datetime:
    """A date and time, which is São Paulo's unless it has an offset.

    >>> parse_moment("06/02/2026 9:30", "time").isoformat()
    '2026-02-06T09:30:00-03:00'
    """
    day, clock = match.groups() if (match := _DATE_AND_TIME.fullmatch(text)) else ("", "")
    padding = "0" if clock[1:2] == ":" else ""
    try:
        moment = datetime.fromisoformat(f"{parse_date(day, what)}T{padding}{clock}")
    except ValueError:
        cause = f"{what} {quoted(text)} is not a date and time"
        raise BadInput(cause, "write it as 2026-12-31T18:00:00-03:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=SAO_PAULO)


def folded(text: str) -> str:
    """A label without its case, accents, spaces or punctuation.

    >>> folded(" Data de Referência ")
    'datadereferencia'
    """
    return "".join(c for c in unicodedata.normalize("NFKD", text).lower() if c.isalnum())
