"""Numbers, dates and times as publishers and people write them."""

import json
import re
import unicodedata
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, TypeVar

from apreco.schemas.base import SAO_PAULO, check_dates
from apreco.streams.feeds.errors import BadInput, quoted

DecimalMark = Literal[".", ","]

_MONTH_NAMES = ("JAN", "FEV", "MAR", "ABR", "MAI", "JUN", "JUL", "AGO", "SET", "OUT", "NOV", "DEZ")
MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, start=1)}
_MONTH_WORDS = {
    spelling: number % 12 + 1
    for number, word in enumerate(
        re.findall(
            r"\w+",
            "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro "
            "dezembro january february march april may june july august september october "
            "november december",
        )
    )
    for spelling in (word, word[:3])
}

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
_ADORNED = re.compile(
    r"(?P<sign>[-+(]?) *(?P<money>R\$|USD|EUR|GBP|JPY|CHF)? *(?P<inner>[-(]?) *"
    r"(?P<digits>[\d.,][\d., ]*?) *(?P<percent>%?)(?P<end>[-)]?)",
    re.ASCII | re.IGNORECASE,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_LONGEST_NUMBER = 60
_NOT_ALPHANUMERIC = bytes(code for code in range(128) if not chr(code).isalnum())
_ANY_CASE = re.ASCII | re.IGNORECASE
_MIDNIGHT = r"(?:[ T]00?:00(?::00(?:\.0+)?)?| 12:00(?::00)? AM)?"
_YEAR, _WORD = r"(?P<year>\d{4}|\d\d)", r"(?P<month>[a-zç]{3,9})\.?"
_GAP = r"(?:[-/. ]| de )"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})",
    r"(?P<day>\d\d?)/(?P<month>\d\d?)/(?P<year>\d\d)",  # 26-02-06 may have its year first.
    rf"(?P<day>\d\d?){_GAP}?{_WORD}{_GAP}?{_YEAR}",
    rf"{_WORD} (?P<day>\d\d?),? (?P<year>\d{{4}})",
)
_MONTHS = (
    rf"{_WORD}{_GAP}?{_YEAR}",
    r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<year>\d{4})[-/](?P<month>\d\d)",
)
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d{1,20}))?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DATE_AND_TIME = re.compile(r"(.{6,30}?)[ T](\d\d?:\d\d.*)")


def unadorned(text: str) -> tuple[str, str]:
    """A number without its unit or an accountant's signs, and that unit.

    >>> [unadorned(text) for text in ("-R$ 1.234,56", "(1,5)", "14,9 %", "abc")]
    [('-1.234,56', 'R$'), ('-1,5', ''), ('14,9', '%'), ('abc', '')]
    """
    is_plain = text[:1].isdigit() and text[-1].isdigit()
    if is_plain or len(text) > _LONGEST_NUMBER:
        return text, ""
    match = _ADORNED.fullmatch(text.translate(_TYPOGRAPHY))
    sign = _SIGNS.get(match["sign"] + match["inner"] + match["end"]) if match else None
    if not match or sign is None or (match["money"] and match["percent"]):
        return text, ""
    return sign + match["digits"], (match["money"] or match["percent"]).upper()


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
    if text.isascii() and text.isdigit():
        return float(text)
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

    >>> {str(parse_date(text, "date")) for text in ("20260206", "6/2/2026", "06-fev-26")}
    {'2026-02-06'}
    """
    match = next(filter(None, (re.fullmatch(x + _MIDNIGHT, text, _ANY_CASE) for x in _DATES)), None)
    year, month, day = (*_year_and_month(match), int(match["day"])) if match else (0, 0, 0)
    try:
        parsed = date(year, month, day)
    except ValueError:
        cause = f"{what} {quoted(text)} is not a date" if text else f"{what} is empty"
        raise BadInput(cause, "write it as 2026-12-31 or 31/12/2026") from None
    check_dates(parsed)
    return parsed


def parse_month(text: str) -> date | None:
    """The 1st of a month that is written with no day, if that is what `text` is.

    >>> {str(parse_month(text)) for text in ("dez/25", "12/2025", "2025-12")}
    {'2025-12-01'}
    """
    match = next(filter(None, (re.fullmatch(x, text, _ANY_CASE) for x in _MONTHS)), None)
    year, month = _year_and_month(match) if match else (0, 0)
    return date(year, month, 1) if year and 1 <= month <= 12 else None


def _year_and_month(match: re.Match[str]) -> tuple[int, int]:
    month = match["month"]
    number = int(month) if month.isdigit() else _MONTH_WORDS.get(folded(month), 0)
    return full_year(match["year"]), number


def full_year(digits: str) -> int:
    """Two digits are a year from 1990, where the calendars start, to 2089."""
    return int(digits) if len(digits) > 2 else 1990 + (int(digits) + 10) % 100


def serial_as_iso(text: str) -> str:
    """A spreadsheet's count of days as a date and time. Other text is left as it is.

    >>> [serial_as_iso(text) for text in ("46022", "46022,75", "90")]
    ['2025-12-31', '2025-12-31 18:00:00', '90']
    """
    if not (match := _SERIAL.fullmatch(text)):
        return text
    seconds = round(float(f"0.{match[2] or 0}") * 86_400)
    moment = datetime.combine(_SERIAL_ZERO, time.min) + timedelta(int(match[1]), seconds)
    return str(moment).removesuffix(" 00:00:00")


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
    if text.isascii():
        return text.encode().translate(None, _NOT_ALPHANUMERIC).decode().lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text).lower() if c.isalnum())


def parse_json(text: str, **options: Any) -> Any:
    try:
        return json.loads(text, **options)
    except (json.JSONDecodeError, RecursionError) as error:
        cause = f"the JSON is cut short or damaged ({getattr(error, 'msg', 'nested too deep')})"
        raise BadInput(cause, line=getattr(error, "lineno", 1)) from None


def unaccented(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def plain_digits(number: Decimal | float) -> str:
    """
    >>> plain_digits(Decimal("14.900")), plain_digits(1e-5), plain_digits(100.0)
    ('14.9', '0.00001', '100')
    """
    return f"{Decimal(str(number)).normalize():f}"
