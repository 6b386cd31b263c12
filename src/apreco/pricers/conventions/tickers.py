"""The shapes of B3's tickers. `pricers.symbols` decides what they mean for a symbol."""

import re
from datetime import date

from apreco.pricers.conventions import option_contracts
from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.futures_contracts import MONTH_CODES

_ISSUER = "[A-Z][A-Z0-9]{3}"
_MATURITY = f"[{MONTH_CODES}][0-9]{{2}}"

SPOT = re.compile(f"{_ISSUER}([0-9]{{1,2}})B?")
"""The issuer and the class."""
OTHER_LOT = re.compile(f"({SPOT.pattern})[FMQR]")
"""An odd lot or a block of a spot ticker."""
STOCK_OPTION = re.compile(f"({_ISSUER})([A-X])([0-9]{{1,3}}(?:[A-EW][1-5])?)")
"""The root, the letter of the right and month, and the series with any weekly suffix."""
FUTURE = re.compile(f"([A-Z][A-Z0-9]{{2}})({_MATURITY})")
CONTINUOUS = re.compile(r"[A-Z][A-Z0-9]{2}(?: ?FUT|[$@][ND]?|\d!)", re.IGNORECASE)
"""A trading screen's name for whichever maturity trades most: WINFUT, WIN$, WIN1!."""
_OF_AN_ISSUER = re.compile(f"{_ISSUER}[0-9]{{1,2}}[BF]?")
LISTED_DEBT = re.compile(f"{_ISSUER}-(?:DEB|DCA|CRA|CRI)[A-Z0-9]+")

_DEALS = {
    f"{SPOT.pattern}T": "a termo, which has a price and a maturity of its own:"
    " hold each deal under `equity_forward` or `equity_forward_sale` terms",
    f"{SPOT.pattern}L": "an auction: hold what was bought in it",
    f"(?:{STOCK_OPTION.pattern}|{option_contracts.TICKER.pattern})E": "the exercise of an option,"
    " at its strike: hold what the exercise delivered",
    f"[A-Z0-9]{{3,5}}{_MATURITY}{_MATURITY}": "a roll or a spread: hold its two futures",
    f"(?:{option_contracts.VOLATILITY_TRADE.pattern}){_MATURITY}[CP][0-9]{{6}}": "a volatility"
    " trade: hold its option and its future",
    "(?:FRP|CSD)[0-9]": "forward points: hold the dollar future that they deliver",
    "UD:.*": "a user-defined strategy: hold its legs",
}
_DEAL = re.compile("|".join(f"(?P<deal{n}>{shape})" for n, shape in enumerate(_DEALS)))
_DEAL_NAMES = {f"deal{n}": name for n, name in enumerate(_DEALS.values())}


def deal_named(ticker: str) -> str | None:
    """The way of dealing that has this ticker, where it is nothing that can be held.

    >>> deal_named("DIIF27F29"), deal_named("DI1F27")
    ('a roll or a spread: hold its two futures', None)
    """
    match = _DEAL.fullmatch(ticker)
    return _DEAL_NAMES[match.lastgroup or ""] if match else None


def expired_by(option: str, alive_on: date) -> date:
    """The first day after the month in which an option that was alive on a day must expire.

    >>> expired_by("PETRN320", date(2025, 11, 3))
    datetime.date(2026, 3, 1)
    """
    if match := option_contracts.TICKER.fullmatch(option):
        return add_months(option_contracts.month_of(match[2]), 1)
    if match := STOCK_OPTION.fullmatch(option):
        months_ahead = (ord(match[2]) - ord("A") + 1 - alive_on.month) % 12
        return add_months(alive_on.replace(day=1), months_ahead + 1)
    return date.max


def issuer_of(ticker: str) -> str | None:
    """The four characters that all of a company's tickers share."""
    return ticker[:4] if _OF_AN_ISSUER.fullmatch(ticker) else None
