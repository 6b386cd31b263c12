"""The names of the risk factors, and which of them an instrument's own quote follows.

What a block reads of the market moves with a shock by itself. A quote does not, so this says what
it stands for: an LTN's rate is the PRE curve plus a spread, and a BDR is a share and a currency.
"""

from datetime import date
from functools import cache
from typing import Any, NamedTuple

from apreco.pricers.conventions.futures_contracts import (
    Contract,
    contract_of,
    expiry_of,
    future_of,
    pair_abroad,
)
from apreco.pricers.market import Listed, Market
from apreco.schemas import terms as kinds
from apreco.schemas.shocks import Unit
from apreco.schemas.terms.credit import OVERNIGHT
from apreco.schemas.terms.offshore import ExchangeOption, Offshore
from apreco.schemas.terms.offshore_rates import Debt
from apreco.schemas.terms.structured import Option


class Factor(NamedTuple):
    name: str
    unit: Unit


PRE, CREDIT, LFT_SPREAD, VOL = "PRE", "CREDIT", "LFT_SPREAD", "VOL"

CURVE_FACTORS = {
    **dict.fromkeys(("PRE", "DI", "DI1", "CDI", "SELIC", "OC1", "TREASURY_PRE"), PRE),
    **dict.fromkeys(("IPCA", "DAP", "TREASURY_IPCA"), "IPCA"),
    **dict.fromkeys(("IGPM", "IGPDI", "DDM", "TREASURY_IGPM"), "IGPM"),
    **dict.fromkeys(("COUPON_USD", "DOL", "DOC", "DDI", "DCO"), "COUPON_USD"),
    **dict.fromkeys(("COUPON_EUR", "EUC"), "COUPON_EUR"),
    **{name: name for name in ("TR", CREDIT, LFT_SPREAD)},
}
"""By the name of a curve, of an indexer or of a future. Any other curve is its own factor."""

CURRENCIES = frozenset(
    "BRL USD EUR GBP JPY CHF CAD AUD NZD CNY CNH HKD SGD KRW TWD INR "  # noqa: SIM905
    "MXN ARS CLP COP PEN UYU ZAR TRY RUB PLN SEK NOK DKK ILS".split()
)

Powers = tuple[tuple[str, int], ...]
"""A product of prices, each to the power of 1 or -1."""


class Follows(NamedTuple):
    curve: str | None = None
    """Its rate rises point for point with this curve, and with the next."""
    spread: str | None = None
    prices: Powers = ()
    """Its price moves in proportion to these."""
    carried_to: date | None = None
    """It is a forward price for this day, and so grows with PRE."""
    coupon_of: str | None = None
    """The currency whose coupon that forward forgoes."""
    vol: str | None = None
    settles_in: str = "BRL"
    """The currency of a future's adjustment."""
    doubt: str | None = None
    """Why it has a further risk that is not known."""


AT_PAR = "early_redemption"
"""The source of paper that its issuer takes back at par, whatever the market does."""
FIXED_SOURCES = (AT_PAR, "fixing")
"""The sources whose numbers follow nothing."""

_RISKLESS = Follows()
_BONDS = {
    **dict.fromkeys(("LTN", "NTN-F"), Follows(PRE)),
    **dict.fromkeys(("NTN-B", "NTN-B-P"), Follows("IPCA")),
    **dict.fromkeys(("LFT", "LFT-B"), Follows(spread=LFT_SPREAD)),
    "NTN-C": Follows("IGPM"),
}


def follows(listed: Listed[Any], market: Market) -> Follows | None:
    """None for what has a risk only through its model, such as a swap."""
    terms = listed.terms
    match terms:
        case kinds.FederalBond():
            return _BONDS.get(terms.bond)
        case kinds.EquityOption() | kinds.IndexOption() | ExchangeOption():
            return _option_on(terms.underlying)
        case kinds.Credit() | kinds.CreditWithoutTerms():
            return _credit(terms)
        case kinds.Future():
            return _future(terms, market)
        case kinds.DollarBond():
            return Follows("COUPON_USD", prices=pair("USD", "BRL"))
        case kinds.Box() | kinds.EquityForwardSale():
            return Follows(PRE)
        case kinds.StockLoan() if market.policy.equities.stock_loan != "market_plus_fee":
            return _RISKLESS
        case kinds.OddLot() | kinds.SubscriptionReceipt() | kinds.StockLoan():
            return of_symbol(terms.underlying, market)
        case kinds.EquityForward():
            return of_symbol(terms.underlying, market)
        case kinds.Bdr():
            return Follows(prices=((terms.underlying, 1), *pair(terms.currency, "BRL")))
        case kinds.CurrencyForward() | kinds.CommodityForward():
            return _forward(terms, market)
        case kinds.Quota() if not terms.is_exchange_traded:
            doubt = "it is a fund outside the book, so what it holds is not known"
            return Follows(prices=((listed.id, 1),), doubt=doubt)
        case kinds.Equity() | kinds.Quota() | kinds.UnlistedShare():
            return Follows(prices=prices_of(listed.id))
        case Option() | kinds.OptionStructure() | kinds.Coe():
            from apreco.pricers.market.options.legs import legs_of  # Few books need its models.

            surfaces = {leg.asset.surface for leg in legs_of(terms) if leg.strike}
            return _option_on(surfaces.pop()) if len(surfaces) == 1 else None
        case Offshore():
            return _offshore(listed)
    return None


def of_symbol(symbol: str, market: Market) -> Follows:
    """Of an underlying. One with no terms, or whose rate is quoted, is a factor of its own."""
    if (listed := market.listed(symbol)) is None and (future := future_of(symbol)):
        listed = Listed(symbol, future)
    is_derived = listed and isinstance(listed.terms, kinds.Future | kinds.Bdr | kinds.Gold)
    found = follows(listed, market) if listed and is_derived else None
    return found if found and found.prices else Follows(prices=prices_of(symbol))


def curve_factor(name: str) -> str:
    return CREDIT if name.startswith("CDS_") else CURVE_FACTORS.get(name, name)


def vol_factor(underlying: str) -> str:
    return f"{VOL}:{underlying}"


def is_pair(symbol: str) -> bool:
    return symbol[:3] in CURRENCIES and symbol[3:] in CURRENCIES and symbol[:3] != symbol[3:]


def pair(base: str, currency: str) -> Powers:
    """Each currency is one factor, against the real, and a cross follows from two.

    >>> pair("EUR", "USD")
    (('EURBRL', 1), ('USDBRL', -1))
    """
    return tuple((f"{x}BRL", power) for x, power in ((base, 1), (currency, -1)) if x != "BRL")


def prices_of(symbol: str) -> Powers:
    return pair(symbol[:3], symbol[3:]) if is_pair(symbol) else ((symbol, 1),)


@cache
def _option_on(underlying: str) -> Follows:
    return Follows(vol=vol_factor(underlying))


def _credit(terms: kinds.Credit | kinds.CreditWithoutTerms) -> Follows:
    if terms.indexer is None:
        return Follows(spread=CREDIT, doubt="its indexer is not known, and so neither is its curve")
    curve = None if terms.indexer in OVERNIGHT else curve_factor(terms.indexer)
    right = terms.conversion if isinstance(terms, kinds.Credit) else None
    return Follows(curve, CREDIT, vol=vol_factor(right.underlying) if right else None)


def _future(terms: kinds.Future, market: Market) -> Follows:
    contract, expiry = contract_of(terms), expiry_of(terms, market.calendar)
    if expiry and expiry <= market.date:
        return _RISKLESS
    if contract.quoting == "compound":
        return Follows(curve_factor(terms.contract))
    if contract.quoting in ("linear", "forward_rate"):
        return Follows("COUPON_USD", prices=pair("USD", "BRL"))
    if contract.currency:
        return Follows(None, None, pair(contract.currency, "BRL"), expiry, contract.currency)
    if contract.spot:
        return Follows(None, None, of_symbol(contract.spot, market).prices, expiry)
    underlying = pair_abroad(terms) or min(terms.contract, contract.twin or terms.contract)
    return Follows(prices=prices_of(underlying), settles_in=_currency_of(contract))


def _currency_of(contract: Contract) -> str:
    unit = contract.point_in.replace("PTAX", "USD")
    return unit if unit in CURRENCIES else "BRL"


def _forward(terms: kinds.CurrencyForward | kinds.CommodityForward, market: Market) -> Follows:
    """Of the forward price that it is marked from."""
    if isinstance(terms, kinds.CommodityForward):
        return of_symbol(terms.forward, market)
    prices = pair(terms.currency, terms.quoted_in)
    if terms.quoted_in != "BRL":
        return Follows(prices=prices)
    return Follows(None, None, prices, terms.maturity, terms.currency)


def _offshore(listed: Listed[Offshore]) -> Follows | None:
    """Its block converts it to reais, which gives it the currency's risk."""
    terms = listed.terms
    match terms:
        case kinds.ForeignCash():
            return _RISKLESS
        case kinds.OffshoreEquity() | kinds.Crypto():
            return Follows(prices=((listed.id, 1),))
        case kinds.MarginedOption():
            return None
        case kinds.OffshoreFuture():
            return Follows(prices=((listed.id, 1),), settles_in=terms.currency)
        case kinds.OffshoreFxOption():
            return _option_on(terms.base + terms.currency)
        case kinds.OffshoreBond() | kinds.OffshoreDeposit():
            return Follows(f"RATES_{terms.currency}", CREDIT if _has_credit_risk(terms) else None)
    return None


def _has_credit_risk(terms: Debt) -> bool:
    return not (isinstance(terms, kinds.OffshoreBond) and terms.type.startswith("t_"))
