"""What each of B3's futures is: how it is quoted, when it expires and what a point is worth."""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from apreco.pricers.conventions import expiries as on
from apreco.pricers.conventions.calendars import Calendar
from apreco.schemas.terms import Future

Quoting = Literal["price", "compound", "linear", "forward_rate", "foreign_rate"]
"""A price; a rate on business or calendar days; an FRA; or a rate that we cannot make a PU of."""


class Contract(NamedTuple):
    expiry: on.Rule | None = None
    point: float | None = None
    point_in: str = "BRL"
    """A currency, `PTAX` of the day, `PREVIOUS_PTAX`, or the pro rata `IPCA` or `IGPM`."""
    decimals: int = 2
    """Of its price."""
    quoting: Quoting = "price"
    carried_by: str | None = None
    """The overnight rate that corrects the previous settlement."""
    curve: str | None = None
    spot: str | None = None
    """The symbol of an underlying that costs DI to hold."""
    currency: str | None = None
    units: int = 1000
    """How many of `currency` a quote is for."""
    twin: str | None = None
    """The same contract in another size."""

    @property
    def is_carried(self) -> bool:
        """Whether its price is a spot's, grown on the DI curve."""
        return bool(self.spot or self.currency)


def _in_pu(quoting: Quoting, point: float, point_in: str, carried_by: str) -> Contract:
    return Contract(on.first_day, point, point_in, quoting=quoting, carried_by=carried_by)


def _in_reais(currency: str, point: float, units: int = 1000, twin: str | None = None) -> Contract:
    rule = on.first_day if currency in ("USD", "ARS", "CLP") else on.like_currencies_abroad
    return Contract(rule, point, decimals=3, currency=currency, units=units, twin=twin)


def _against_dollar(quoted_in: str) -> Contract:
    rule = on.first_day if quoted_in in ("ARS", "CLP", "RUB") else on.like_currencies_abroad
    return Contract(rule, 10, quoted_in, decimals=3)


_LAST_SESSION = on.sessions_before_next_month(1)
_IBOVESPA = Contract(on.wednesday_nearest_fifteenth, decimals=0, spot="IBOV")
_COFFEE = Contract(on.sessions_before_next_month(7), 100, "USD")
_SOYBEANS = Contract(on.sessions_before_month(2), 450, "USD")
_IN_DOLLARS = {"AUS": "AUD", "EUP": "EUR", "GBR": "GBP", "NZL": "NZD"}
_AGAINST_DOLLAR = {
    **dict.fromkeys(_IN_DOLLARS, "USD"),
    "AFS": "ZAR",
    "ARS": "ARS",
    "CAN": "CAD",
    "CHL": "CLP",
    "CNH": "CNH",
    "JAP": "JPY",
    "MEX": "MXN",
    "NOK": "NOK",
    "RUB": "RUB",
    "SEK": "SEK",
    "SWI": "CHF",
    "TUQ": "TRY",
}
_ONLY_NAMED = ("CNL", "DAX", "ESX", "GLD", "MBR", "SML", "SOY", "VIX", "XFI")

_CONTRACTS: dict[str, Contract] = {
    "DI1": _in_pu("compound", 1, "BRL", "CDI")._replace(curve="PRE"),
    "OC1": _in_pu("compound", 1, "BRL", "SELIC")._replace(curve="SELIC"),
    "DAP": _in_pu("compound", 0.00025, "IPCA", "CDI")._replace(expiry=on.fifteenth, curve="DAP"),
    "DDM": _in_pu("compound", 0.005, "IGPM", "CDI"),
    "DDI": _in_pu("linear", 0.5, "PREVIOUS_PTAX", "CDI"),
    "DCO": _in_pu("linear", 0.5, "PREVIOUS_PTAX", "SELIC"),
    **dict.fromkeys(("FRC", "FRO"), Contract(on.first_day, quoting="forward_rate")),
    **dict.fromkeys(("EST", "SFR", "TIE"), Contract(quoting="foreign_rate", decimals=3)),
    "IGM": Contract(on.first_day, 200, decimals=3),
    "IAP": Contract(on.fifteenth, 25, decimals=3),
    "DOL": _in_reais("USD", 50, twin="WDO"),
    "WDO": _in_reais("USD", 10, twin="DOL"),
    "EUR": _in_reais("EUR", 50, twin="WEU"),
    "WEU": _in_reais("EUR", 10, twin="EUR"),
    "ARB": _in_reais("ARS", 150),
    "AUD": _in_reais("AUD", 60),
    "CAD": _in_reais("CAD", 60),
    "CHF": _in_reais("CHF", 50),
    "CLP": _in_reais("CLP", 25, 1_000_000),
    "CNY": _in_reais("CNY", 35, 10_000),
    "GBP": _in_reais("GBP", 35),
    "JPY": _in_reais("JPY", 50, 100_000),
    "MXN": _in_reais("MXN", 75, 10_000),
    "NZD": _in_reais("NZD", 75),
    "TRY": _in_reais("TRY", 75),
    "ZAR": _in_reais("ZAR", 35, 10_000),
    **{code: _against_dollar(currency) for code, currency in _AGAINST_DOLLAR.items()},
    "IND": _IBOVESPA._replace(point=1, twin="WIN"),
    "WIN": _IBOVESPA._replace(point=0.2, twin="IND"),
    "BRI": Contract(on.first_day, 10, decimals=0, spot="IBXL"),
    "ISP": Contract(on.third_friday, 50, "USD", twin="WSP"),
    "WSP": Contract(on.third_friday, 2.5, "USD", twin="ISP"),
    "BSE": Contract(point=0.75, decimals=0),
    "HSI": Contract(on.sessions_before_next_month(2), 0.65, decimals=0),
    "IMV": Contract(point=10, point_in="ARS", decimals=0),
    "INK": Contract(point=50, point_in="JPY", decimals=0),
    "JSE": Contract(on.third_thursday, 0.4, decimals=0),
    "MIX": Contract(on.fifteenth, 4.5, decimals=0),
    "T10": Contract(on.first_day, 1000, "PTAX", decimals=4),
    "BIT": Contract(on.last_friday, 0.01),
    "ETR": Contract(on.last_friday, 0.25, "USD"),
    "SOL": Contract(on.last_friday, 5, "USD", decimals=3),
    "OZ1": Contract(on.first_day, 250, decimals=3, spot="OZ1D"),
    "ACF": Contract(on.fifteenth, 508),
    "BGI": Contract(_LAST_SESSION, 330),
    "CCM": Contract(on.fifteenth, 450),
    "ETH": Contract(_LAST_SESSION, 30),
    "ICF": _COFFEE,
    "KFE": _COFFEE,
    "SFI": _SOYBEANS,
    "SJC": _SOYBEANS._replace(decimals=4),
    "WTI": Contract(point=100, point_in="USD"),
    **dict.fromkeys(_ONLY_NAMED, Contract()),
}
"""Named one by one, since a BDR such as NFLX34 has the shape of a future's ticker."""

MONTH_CODES = "FGHJKMNQUVXZ"
_SHARE_CLASSES = {"O": "3", "P": "4", "A": "5", "B": "6", "I": "11"}
_ON_A_SHARE = re.compile(rf"[A-Z][A-Z0-9]{{3}}[{''.join(_SHARE_CLASSES)}]")
_TICKER = re.compile(rf"([A-Z0-9]{{3,5}})([{MONTH_CODES}])([0-9]{{2}})")


def future_of(ticker: str) -> Future | None:
    """
    >>> [future_of(ticker) is None for ticker in ("DI1F27", "PETRPG26", "NFLX34")]
    [False, False, True]
    """
    match = _TICKER.fullmatch(ticker)
    if match is None or not (match[1] in _CONTRACTS or _ON_A_SHARE.fullmatch(match[1])):
        return None
    return Future(match[1], 2000 + int(match[3]), MONTH_CODES.index(match[2]) + 1)


def ticker_of(contract: str, month: date | Future) -> str:
    return f"{contract}{MONTH_CODES[month.month - 1]}{month.year % 100:02}"


@lru_cache(maxsize=10_000)
def contract_of(terms: Future) -> Contract:
    """B3's specification, with whatever an instrument event states in its place."""
    code = terms.contract
    contract = _CONTRACTS.get(code, Contract())
    if _ON_A_SHARE.fullmatch(code):
        contract = Contract(on.like_stock_options, 1, spot=code[:4] + _SHARE_CLASSES[code[4]])
    return contract._replace(
        point=terms.point_value or contract.point,
        point_in=terms.point_in or contract.point_in,
        spot=terms.underlying or contract.spot,
    )


@lru_cache(maxsize=10_000)
def is_carried(ticker: str) -> bool:
    terms = future_of(ticker)
    return bool(terms and contract_of(terms).is_carried)


def pair_abroad(terms: Future) -> str | None:
    """Of a future on a currency against the dollar.

    >>> [pair_abroad(Future(code, 2027, 1)) for code in ("EUP", "JAP", "DOL")]
    ['EURUSD', 'USDJPY', None]
    """
    quoted_in = _AGAINST_DOLLAR.get(terms.contract)
    return quoted_in and _IN_DOLLARS.get(terms.contract, "USD") + quoted_in


def expiry_of(terms: Future, calendar: Calendar) -> date | None:
    rule = contract_of(terms).expiry
    return terms.expiry or (rule(date(terms.year, terms.month, 1), calendar) if rule else None)
