"""What a symbol is, and on what ground. This is the one place that decides.

Stated terms come first, then a ticker that says all, then the ticker's shape together with the way
in which the symbol is quoted.
"""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from msgspec import structs

from apreco.pricers import registry
from apreco.pricers.conventions import option_contracts, tickers
from apreco.pricers.conventions.futures_contracts import contract_of
from apreco.pricers.market import HAS_NO_TERMS, LastClose, Quoting
from apreco.pricers.products.equities.shares import BDR_TICKER
from apreco.schemas.events import Registered
from apreco.schemas.terms import (
    CreditWithoutTerms,
    Equity,
    EquityOption,
    Future,
    IndexOption,
    OddLot,
    OptionWithoutTerms,
    RegisteredCredit,
    Terms,
    Unidentified,
)
from apreco.schemas.terms.structured import Option


class Identity(NamedTuple):
    terms: Terms | None
    ground: str
    """How it was decided. With no terms, why the symbol cannot be priced."""


SHOWN_BY_QUOTES = (Equity, CreditWithoutTerms, RegisteredCredit, OptionWithoutTerms, Future)
"""The terms that a further tick may change."""

_FUND_CLASSES, _BDR_CLASSES = range(11, 20), range(31, 40)
_YEARS_OF_A_FUTURE = 10

_DEBT = Identity(CreditWithoutTerms(), "debt with no terms: it is quoted as debt is")
_BDR = Identity(Equity(), "a BDR, by the class in its ticker")
_SPOT = Identity(Equity(), "a share, unit, quota or receipt, by the shape of its ticker")
_INDEX = Identity(Equity(), "an index: B3's index report gives its level")
_RIGHT = Identity(OptionWithoutTerms(), "a right with no terms: B3 quotes it under class 1 or 2")
_ASSUMED = Identity(
    Equity(), "assumed to be worth its price, as a share is: it has no terms and is no B3 ticker"
)
_DOUBTFUL = Identity(
    Unidentified(), "assumed to be worth its price, though its ticker has a future's shape"
)


def by_terms(symbol: str, terms: Terms, day: date, source: str = "") -> Identity:
    """An `instrument` event's terms. Under B3's ticker, an option with no size has B3's."""
    ground = f"its terms, from {source}" if source else "its terms, from an instrument event"
    sized = with_listed_size(symbol, terms, day)
    return Identity(sized, ground if sized is terms else f"{ground}, with the size of B3's series")


def with_listed_size(symbol: str, terms: Terms, day: date) -> Terms:
    if symbol.startswith("IBOV") and isinstance(terms, EquityOption | IndexOption):
        has_size = isinstance(terms, IndexOption) and terms.multiplier is not None
        if terms.underlying == "IBOV" and not has_size:
            point = option_contracts.point_on("IBOV", day)
            if point != 1 and tickers.STOCK_OPTION.fullmatch(symbol):
                future = terms.future if isinstance(terms, IndexOption) else None
                return IndexOption("IBOV", terms.right, terms.strike, terms.expiry, future, point)
    elif isinstance(terms, Option) and terms.multiplier == 1:
        found = by_ticker(symbol, day)
        listed = found and found.terms
        if isinstance(listed, Option) and listed.strike == terms.strike and listed.multiplier != 1:
            return structs.replace(terms, multiplier=listed.multiplier)
    return terms


@lru_cache(maxsize=2**17)
def by_ticker(symbol: str, day: date) -> Identity | None:
    """Where the id alone decides.

    >>> by_ticker("BITH11", date(2026, 3, 4)), by_ticker("WEGE3F", date(2026, 3, 4)).terms
    (None, OddLot(underlying='WEGE3'))
    """
    if terms := registry.terms_of(symbol):
        return _future(terms, day) if isinstance(terms, Future) else Identity(terms, "its id")
    if deal := tickers.deal_named(symbol):
        return Identity(None, f"{symbol} is B3's ticker for {deal}")
    if match := tickers.OTHER_LOT.fullmatch(symbol):
        return Identity(OddLot(match[1]), f"{match[1]} in an odd lot or a block, by its ticker")
    if match := option_contracts.TICKER.fullmatch(symbol):
        if series := option_contracts.series_of(symbol, day):
            ground = f"an option: its ticker, and B3's specification of {match[1]} options"
            return Identity(option_contracts.terms_of(series), ground)
        return _option_without_terms(symbol, match[1], day)
    if tickers.LISTED_DEBT.fullmatch(symbol):
        return Identity(CreditWithoutTerms(), "debt with no terms, by its ticker at B3")
    return None


def _future(terms: Future, day: date) -> Identity | None:
    """None where the year is a class, since no such maturity can be listed: BITH11 is an ETF."""
    code, suffix, years_ahead = terms.contract, terms.year % 100, terms.year - day.year
    if len(code) == 3 and code.isalpha():
        is_short = contract_of(terms).quoting == "price" and code not in ("DOL", "WDO")
        if suffix in _FUND_CLASSES[:5] and years_ahead <= -5:
            return None
        if suffix in _BDR_CLASSES and is_short and years_ahead > 3:
            return None
    return Identity(terms, f"a future: its ticker, and B3's specification of {code}")


def _option_without_terms(symbol: str, root: str, day: date) -> Identity:
    if point := option_contracts.point_on(root, day):
        ground = f"an option with no terms, by its ticker; a point of premium is R$ {point:g}"
        return Identity(OptionWithoutTerms(point), ground)
    return Identity(
        None,
        f"{symbol} is an option on {root}, whose size is not known: give B3's"
        " InstrumentsConsolidated, or `option_without_terms` with its `multiplier`",
    )


def by_quotes(
    symbol: str, day: date, quoting: Quoting, last: LastClose | None, has_price: bool
) -> Identity:
    """For a symbol with no terms whose id does not decide.

    `has_price` is whether it has one today, in an override, or from an earlier close.
    """
    figures = last.figures if last else {}
    at_b3 = "B3" in quoting.price_sources
    is_adjusted = "previous" in quoting.fields or "adjustment" in quoting.fields
    future, option, spot_class = _shapes(symbol)
    is_spot = not at_b3 and (spot_class in _FUND_CLASSES or spot_class in _BDR_CLASSES)
    if future and ((is_adjusted and not is_spot) or "spot" in figures):
        return future
    if not (spot_class or option) and tickers.CONTINUOUS.fullmatch(symbol):
        return Identity(None, f"{symbol} is a continuous future: name a maturity, as in WINJ26")
    if _is_debt(quoting, last):
        return _DEBT
    has_reference = "reference" in quoting.fields
    # With one digit, as in ATIVO1 or FUND1, the shape is too common to be a ground by itself.
    is_listed = at_b3 or has_reference or "contract_value" in figures
    if option and (has_price or has_reference) and (is_listed or len(option) > 1):
        return _option_without_terms(symbol, symbol[:4], day)
    if (has_price or has_reference) and BDR_TICKER.fullmatch(symbol):
        return _BDR
    if not has_price:
        return Identity(
            None, f"no terms for {symbol} and no price quote: send an instrument event or a price"
        )
    if future and spot_class not in _FUND_CLASSES:
        if at_b3:
            return future
        if 0 <= 2000 + spot_class - day.year <= _YEARS_OF_A_FUTURE:
            return _DOUBTFUL
    if spot_class in (1, 2) and is_listed:
        return _RIGHT
    if spot_class:
        return _SPOT
    if "B3 indexes" in quoting.price_sources:
        return _INDEX
    if is_adjusted:
        cause = f"{symbol} is quoted with a previous settlement or an adjustment, as no share is"
        return Identity(None, f"{cause}: write B3's ticker, or give its terms")
    return _ASSUMED


def by_register(
    symbol: str, known: Sequence[Registered], day: date, quoting: Quoting, by_quote: Identity
) -> Identity:
    """For a symbol that a register names, given what its quotes alone make of it.

    A debenture's code may also be a unit's, a BDR's or an option's ticker, as TAEE11 is. Such a
    symbol is the debenture only if it is quoted as debt is.
    """
    from apreco.pricers.products.credit.register import terms_from

    spot_class = _shapes(symbol)[2]
    if by_quote.terms is None:
        is_debt = spot_class != _FUND_CLASSES[0]
    elif by_quote == _SPOT:
        is_debt = spot_class not in _FUND_CLASSES and "B3" not in quoting.price_sources
    else:
        is_debt = by_quote in (_DEBT, _ASSUMED)
    return Identity(*terms_from(known, day)) if is_debt else by_quote


def is_assumed(symbol: str, day: date) -> bool:
    """Whether a symbol with no terms that was valued as a share has only its price to show it."""
    found = by_ticker(symbol, day) or by_quotes(symbol, day, Quoting(), None, has_price=True)
    return found in (_ASSUMED, _DOUBTFUL)


@lru_cache(maxsize=2**17)
def _shapes(symbol: str) -> tuple[Identity | None, str, int]:
    """The future that it could be, its series as an option, and its class as a spot ticker."""
    future = None
    if match := tickers.FUTURE.fullmatch(symbol):
        month = option_contracts.month_of(match[2])
        ground = f"a future of the unknown contract {match[1]}: B3 quotes it under such a ticker"
        future = Identity(Future(match[1], month.year, month.month), ground)
    option, spot = tickers.STOCK_OPTION.fullmatch(symbol), tickers.SPOT.fullmatch(symbol)
    return future, option[3] if option else "", int(spot[1]) if spot else 0


def _is_debt(quoting: Quoting, last: LastClose | None) -> bool:
    """Whether a symbol with no terms is quoted, or was at an earlier close, as debt is."""
    if "rate" in quoting.fields or "percent" in quoting.fields:
        return True
    if quoting.traded_otc or "ANBIMA" in quoting.price_sources:  # It prices no shares.
        return True
    return last is not None and HAS_NO_TERMS in last.figures
