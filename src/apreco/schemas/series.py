"""The names of the fixings that belong to one instrument, such as `QUOTA:07593972000186`."""

import re
from typing import Literal, get_args

Record = Literal["QUOTA", "IOPV", "APPRAISAL", "REVIEW", "BOOK_VALUE", "COST", "LAST_TRADE"]

_FUND = re.compile(
    r"([0-9A-Z]{12}|[0-9A-Z]{2}(?:\.[0-9A-Z]{3}){2}/[0-9A-Z]{4}-)([0-9]{2})(/[0-9A-Z]+)?"
)
_HEAD_OFFICE = "0001"


def series_of(record: Record, subject: str) -> str:
    """In capitals, as a fixings CSV is read."""
    return f"{record}:{subject.upper()}"


def is_of_an_instrument(series: str) -> bool:
    record, colon, _ = series.partition(":")
    return bool(colon) and record in get_args(Record)


def fund_code(name: str) -> str | None:
    """A CNPJ without its marks, and any subclass after a slash. None if the name is no CNPJ.

    >>> [fund_code(x) for x in ("00.888.897/0001-31/RBMFN17", "07593972000186", "HGLG11")]
    ['00888897000131/RBMFN17', '07593972000186', None]

    One with letters is known by its marks, a head office's 0001 or its check digits.

    >>> [fund_code(x) for x in ("12.ABC.345/01DE-35", "12ABC34501DE35", "CDBBANCOXYZ226")]
    ['12ABC34501DE35', '12ABC34501DE35', None]
    """
    if not (match := _FUND.fullmatch(name)):
        return None
    base, digits = re.sub(r"\W", "", match[1]), match[2]
    is_plain = base != match[1] or base.isdigit() or base.endswith(_HEAD_OFFICE)
    if is_plain or digits == _check_digits(base):
        return base + digits + (match[3] or "")
    return None


def _check_digits(base: str) -> str:
    """Modulo 11, where a character counts as its ASCII code less 48."""
    for _ in range(2):
        total = sum((ord(x) - 48) * (2 + n % 8) for n, x in enumerate(reversed(base)))
        base += str(-total % 11 % 10)
    return base[-2:]
