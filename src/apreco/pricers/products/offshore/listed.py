"""Shares, ETFs, depositary receipts, crypto, cash, and contracts that are adjusted daily."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.family import Basis, Batch, Columns, Due, Rung, Table
from apreco.pricers.market import LastClose, Listed, Market, Need, corporate_actions
from apreco.pricers.market.spot import carried_price
from apreco.pricers.products.offshore import quotes
from apreco.pricers.products.offshore.base import (
    OffshoreBlock,
    OffshoreFamily,
    TermsT,
    converted,
    in_currency,
)
from apreco.schemas.terms.offshore import (
    Crypto,
    ForeignCash,
    MarginedOption,
    OffshoreEquity,
    OffshoreFuture,
)

_Share = OffshoreEquity | Crypto


class _Prices(OffshoreBlock[TermsT]):
    def price_abroad(self, batch: Batch, market: Market) -> Columns:
        return {"foreign_price": batch.values}

    def carried_abroad(self, row: int, last: LastClose, market: Market) -> float:
        return carried_price(self.instruments[row].id, market)

    def working(self, batch: Batch, market: Market) -> Table:
        priced = self.price(batch, market) | {"multiplier": self.sizes[batch.rows]}
        names = ("foreign_price", "previous", "multiplier", "fx_rate")
        found = {name: float(priced[name][0]) for name in names if name in priced}
        return [{name: value for name, value in found.items() if math.isfinite(value)}]


class OffshoreEquities(OffshoreFamily[_Share]):
    terms_types = (OffshoreEquity, Crypto)
    asset_class = "equity"
    history_days = 252  # For the historical volatility of their options.
    rungs = converted(*quotes.LISTED)
    resolve = _Prices

    def issuer(self, listed: Listed[_Share]) -> str | None:
        terms = listed.terms
        return terms.issuer or listed.id if isinstance(terms, OffshoreEquity) else None

    def payments_abroad(self, listed: Listed[_Share], since: date, market: Market) -> Sequence[Due]:
        return corporate_actions.payments(market.actions(listed.id), since)


class ForeignBalances(OffshoreFamily[ForeignCash]):
    terms_types = (ForeignCash,)
    asset_class = "fixed_income"
    rungs = converted(Rung("cash", 1, lambda listed, market: Basis("price", 1.0)))
    resolve = _Prices


class _Previous(Need[float | None], frozen=True):
    """Our own last close, so that adjustments add up across Brazil's holidays; or else a quote."""

    instrument: str

    def build(self, market: Market) -> float | None:
        last = market.last_close(self.instrument)
        published = market.quote(self.instrument, "previous")
        if last and (published is None or last.date >= market.calendar.before(market.date)):
            return last.price
        return published.value if published else None

    def describe(self, value: float | None) -> str:
        return f"previous settlement of {self.instrument}: {value or 'none'}"


def _adjustable(basis: Basis, listed: Listed[OffshoreFuture], market: Market) -> Basis:
    market.get(_Previous(listed.id))
    return basis


class _Margined(_Prices[OffshoreFuture]):
    def __init__(self, instruments: Sequence[Listed[OffshoreFuture]], market: Market) -> None:
        super().__init__(instruments, market)
        self._previous = [_Previous(each.id) for each in instruments]
        self._is_option = np.array([isinstance(each.terms, MarginedOption) for each in instruments])

    def price_abroad(self, batch: Batch, market: Market) -> Columns:
        previous = np.array([market.get(self._previous[row]) for row in batch.rows.tolist()], float)
        return {
            "foreign_price": batch.values,
            "previous": previous,
            "adjustment": np.round(batch.values - previous, 10),
            "spot": np.where(self._is_option[batch.rows], np.nan, batch.values),
            "delta": np.where(self._is_option[batch.rows], np.nan, 1.0),
        }


class OffshoreFutures(OffshoreFamily[OffshoreFuture]):
    """A fund's value counts the day's adjustment, which is paid on the next day."""

    terms_types = (OffshoreFuture, MarginedOption)
    asset_class = "future"
    value_field = "adjustment"
    history_days = 252
    rungs = converted(*sources.completed(_adjustable, *quotes.LISTED))
    resolve = _Margined

    def basis(
        self, listed: Listed[OffshoreFuture], field: str, value: float, market: Market
    ) -> Basis:
        return in_currency(
            _adjustable(sources.given(listed, field, value), listed, market), listed, market
        )

    def last_day(self, terms: OffshoreFuture, calendar: Calendar) -> date:
        return terms.expiry

    def payments(
        self, listed: Listed[OffshoreFuture], since: date, market: Market
    ) -> Sequence[Due]:
        """The last adjustment is paid as the fund counted it, in that day's reais."""
        last, dues = market.last_close(listed.id), []
        if last and last.date == since and (amount := last.figures.get("adjustment")) != 0:
            reason = None if amount else f"the close of {since} had no adjustment"
            dues.append(Due(market.date, "adjustment", amount, reason))
        return [*dues, *super().payments(listed, since, market)]

    def payments_abroad(
        self, listed: Listed[OffshoreFuture], since: date, market: Market
    ) -> Sequence[Due]:
        """An expiry on a day with no close here, such as a Brazilian holiday, needs a fixing."""
        expiry, last = listed.terms.expiry, market.last_close(listed.id)
        if last is None or not since < expiry < market.date:
            return ()
        final = market.fixings(listed.id).get(expiry)
        if final is None:
            return [Due(expiry, "final_adjustment", None, f"no {listed.id} fixing for {expiry}")]
        return [Due(expiry, "final_adjustment", round(final - last.price, 10))]
