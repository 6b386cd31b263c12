"""The names of the fixings that belong to one instrument, such as `QUOTA:07593972000186`."""

import re
from typing import Literal, get_args

Record = Literal["QUOTA", "IOPV", "APPRAISAL", "REVIEW", "BOOK_VALUE", "COST", "LAST_TRADE"]

# A CNPJ may have letters. Those are taken only with a head office's 0001, as a fund's always is.
_FUND = re.compile(
    r"(?=\d\d\.?\d{3}\.?\d{3}/?\d{4}|.{8}0001|.{10}/0001)"
    r"([0-9A-Z]{14}|[0-9A-Z]{2}(?:\.[0-9A-Z]{3}){2}/\d{4}-\d\d)(?<=\d\d)(/[0-9A-Z]+)?",
    re.ASCII,
)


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
    """
    match = _FUND.fullmatch(name)
    return re.sub(r"\W", "", match[1]) + (match[2] or "") if match else None
