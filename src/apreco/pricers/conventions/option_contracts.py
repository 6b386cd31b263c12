"""What B3's options on currencies, futures and rates are: their terms, and the size of a point."""

import re
from datetime import date
from typing import Any, Literal, NamedTuple

from apreco.pricers.conventions import expiries as on
from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.conventions.futures_contracts import MONTH_CODES, contract_of, future_of
from apreco.schemas.terms import Di1Option, FlexibleOption, FutureOption, FxOption, IdiOption, Terms


class Series(NamedTuple):
    root: str
    maturity: str
    """A month's code and a year, such as `F27`."""
    right: Literal["call", "put"]
    strike: float
    expiry: date


class _Listing(NamedTuple):
    expiry: on.Rule
    strike_decimals: int
    """Of the six digits in the ticker."""
    future_months: str = MONTH_CODES
    """An option of another month is on the next of these."""


TICKER = re.compile(rf"([A-Z][A-Z0-9]{{2}})([{MONTH_CODES}][0-9]{{2}})([CP])([0-9]{{6}})")
VOLATILITY_TRADE = re.compile(r"VF\d|VID|VOI|VTC")
"""Roots under which an option is dealt together with its hedge."""

_DI1_MONTHS = {"D11": 3, "D12": 6, "D13": 12}
_ON_DI1 = tuple(f"D1{kind}" for kind in range(1, 10))
_LISTINGS = {
    **dict.fromkeys(("DOL", "WDO", "IDI"), _Listing(on.first_day, 0)),
    **dict.fromkeys(_ON_DI1, _Listing(on.first_day, 2)),
    **dict.fromkeys(("IND", "INE"), _Listing(on.wednesday_nearest_fifteenth, 0)),
    **dict.fromkeys(("BGI", "ETH"), _Listing(on.sessions_before_next_month(1), 2)),
    **dict.fromkeys(("ACF", "CCM"), _Listing(on.fifteenth, 2)),
    **dict.fromkeys(("ICF", "KFE"), _Listing(on.second_friday_of_month_before, 2, "HKNUZ")),
    "SFI": _Listing(on.sessions_before_month(2), 2),
    "SJC": _Listing(on.like_chicago_grain_options, 2, "FHKNQUX"),
    "ISP": _Listing(on.third_friday, 0, "HMUZ"),
    "OZ1": _Listing(on.third_friday, 3),
}
_COPOM_MADE_SMALLER = date(2025, 5, 26)
_IBOVESPA_MADE_SMALLER = date(2025, 2, 17)


def series_of(ticker: str, day: date) -> Series | None:
    """What the ticker of a known contract says, with the holidays as known on `day`.

    >>> series_of("BGIF15C012550", date(2014, 12, 12))[2:]
    ('call', 125.5, datetime.date(2015, 1, 30))
    """
    match = TICKER.fullmatch(ticker)
    if not (match and (listing := _LISTINGS.get(match[1])) and int(match[4])):
        return None
    return Series(
        root=match[1],
        maturity=match[2],
        right="call" if match[3] == "C" else "put",
        strike=int(match[4]) / 10**listing.strike_decimals,
        expiry=listing.expiry(month_of(match[2]), calendar_on(day)),
    )


def month_of(maturity: str) -> date:
    return date(2000 + int(maturity[1:]), MONTH_CODES.index(maturity[0]) + 1, 1)


def terms_of(series: Series) -> Terms | None:
    """None for a contract that is not known."""
    root = "IND" if series.root == "INE" else series.root
    common: dict[str, Any] = {
        "right": series.right,
        "strike": series.strike,
        "expiry": series.expiry,
    }
    if root == "IDI":
        return IdiOption(series="IDI2009", tick=0.01, **common)
    if root in _ON_DI1:
        return Di1Option(months=_DI1_MONTHS.get(root), tick=0.01, **common)
    ticker = root + _future_maturity(series)
    contract = (future := future_of(ticker)) and contract_of(future)
    if not (contract and contract.point and contract.point_in in ("BRL", "USD")):
        return None
    common |= {"multiplier": float(contract.point), "tick": 1 / 10**contract.decimals}
    if contract.currency:
        return FxOption(base=contract.currency, per=float(contract.units), **common)
    if root == "OZ1" and contract.spot:
        return FlexibleOption(underlying=contract.spot, **common)
    return FutureOption(future=ticker, currency=contract.point_in, **common)


def _future_maturity(series: Series) -> str:
    months = _LISTINGS[series.root].future_months if series.root in _LISTINGS else MONTH_CODES
    code, year = series.maturity[0], int(series.maturity[1:])
    later = [each for each in months if each >= code]  # The codes are in alphabetical order.
    return f"{later[0]}{year:02}" if later else f"{months[0]}{(year + 1) % 100:02}"


def point_on(root: str, day: date) -> float | None:
    """In reais, for the options whose ticker gives no terms. None where it is not known."""
    if root == "CPM":
        return 100.0 if day < _COPOM_MADE_SMALLER else 1.0
    if root == "IBOV":
        return 1.0 if day < _IBOVESPA_MADE_SMALLER else 0.01
    is_on_a_share = len(root) == 4 and root not in ("IBXL", "SMLL")
    return 1.0 if is_on_a_share else None
