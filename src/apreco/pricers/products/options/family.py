"""Listed options on shares and indexes."""

from collections.abc import Hashable, Sequence
from datetime import date
from typing import ClassVar

from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.family import Basis, Checks, Due, Family, QuoteConvention, Waterfall
from apreco.pricers.market import Market
from apreco.pricers.market.absurd_ticks import absurd_premium
from apreco.pricers.market.options.inputs import Option, OptionTerms
from apreco.pricers.market.options.listed_smiles import options_on
from apreco.pricers.market.options.volatility import require_vol
from apreco.pricers.products.options import rights
from apreco.pricers.products.options.block import OptionBlock
from apreco.pricers.products.options.checks import RefusedTrades, SurfaceArbitrage
from apreco.pricers.products.options.waterfall import (
    WATERFALL,
    payoff_basis,
    price_basis,
    with_model,
)
from apreco.schemas.terms import EquityOption, SubscriptionRight

_QUOTED = QuoteConvention(tracks_liquidity=True, absurd=absurd_premium)


class ListedOptions(Family[OptionTerms]):
    terms_types: ClassVar[tuple[type, ...]] = (EquityOption, SubscriptionRight)
    asset_class = "option"
    needs_session = True
    apart_from_official = ("reference_premium",)
    resolve = OptionBlock

    def waterfall(self, terms: OptionTerms) -> Waterfall[OptionTerms]:
        if isinstance(terms, SubscriptionRight):
            return rights.TO_SHARES if terms.to == "shares" else rights.TO_OTHER_ASSETS
        return WATERFALL

    def basis(self, listed: Option, field: str, value: float, market: Market) -> Basis:
        if field == "price":
            return price_basis(listed, market, value)
        require_vol(listed.id, field, value)
        if market.date >= listed.terms.expiry:
            return payoff_basis(listed, market)
        return with_model(Basis("vol", value), listed, market)

    def last_day(self, terms: OptionTerms, calendar: Calendar) -> date:
        return terms.expiry

    def underlying(self, terms: OptionTerms) -> str:
        return terms.underlying

    def groups(self, listed: Option) -> Sequence[Hashable]:
        terms = listed.terms
        if isinstance(terms, SubscriptionRight):  # Its discount is no view on the volatility.
            return ()
        return options_on(terms.underlying), options_on(terms.underlying, terms.expiry)

    def checks_of(self, instruments: Sequence[Option], market: Market) -> list[Checks]:
        if isinstance(instruments[0].terms, SubscriptionRight):
            return [()] * len(instruments)
        underlyings = [each.terms.underlying for each in instruments]
        shared = {each: (SurfaceArbitrage(each),) for each in set(underlyings)}
        traded = market.quoted_in("price")
        return [
            (RefusedTrades(each.id), *checks) if each.id in traded else checks
            for each, checks in zip(instruments, map(shared.__getitem__, underlyings), strict=True)
        ]

    def payments(self, listed: Option, since: date, market: Market) -> Sequence[Due]:
        """The payoff, which the mark still holds on the day of expiry and so is paid after it."""
        expiry = listed.terms.expiry
        if not since <= expiry < market.date:
            return ()
        last, due = market.last_close(listed.id), market.calendar.after(expiry)
        spot = market.last_close(listed.terms.underlying)
        # A mark with no spot was a last trade, which is not the payoff.
        if last and "spot" in last.figures and spot and spot.quoted_on == expiry:
            return [Due(due, "payoff", last.pu)]
        reason = f"no close of {expiry} with that day's price of {listed.terms.underlying}"
        return [Due(due, "payoff", None, reason)]

    def quoted(self, terms: OptionTerms) -> QuoteConvention:
        return _QUOTED
