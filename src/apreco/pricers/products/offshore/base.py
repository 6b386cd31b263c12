"""What all offshore families share: a price in another currency, and its conversion to reais."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from datetime import date
from typing import Generic, TypeVar

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints, numbered
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import (
    BY_PRICE,
    Basis,
    Batch,
    Block,
    Columns,
    Due,
    Family,
    QuoteConvention,
    Rung,
)
from apreco.pricers.market import LastClose, Listed, Market, Missing
from apreco.pricers.market.fx import ConversionRate
from apreco.schemas.terms.offshore import Offshore

TermsT = TypeVar("TermsT", bound=Offshore)

_AMOUNTS = {
    *("adjustment", "receive_leg", "pay_leg", "dv01", "gross"),
    *("delta", "gamma", "vega", "theta", "rho"),
}
"""The figures that a mark shows in reais for one unit, as it does its `pu`."""


def tidy(values: Floats) -> Floats:
    """Without binary noise, which would cost a cent when cut, and with digits for a tiny price."""
    return np.where(np.abs(values) < 1, round_half_up(values, 12), round_half_up(values, 8))


class OffshoreBlock(Block, Generic[TermsT]):
    """Its subclasses work in the instrument's currency, and in the unit of its quotes."""

    def __init__(self, instruments: Sequence[Listed[TermsT]], market: Market) -> None:
        self.instruments = instruments
        self.sizes = np.array([each.terms.size for each in instruments])
        self._rates, self._rate_of_row = numbered(
            [ConversionRate(each.terms.currency) for each in instruments]
        )

    @abstractmethod
    def price_abroad(self, batch: Batch, market: Market) -> Columns:
        """The `foreign_price` at least, and the `worth` of a unit where that differs.

        `gross` is the largest amount that `worth` was netted from, where that is far larger.
        """

    def describe_abroad(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        return {}

    @abstractmethod
    def carried_abroad(self, row: int, last: LastClose, market: Market) -> float:
        """Today's worth had the market not moved. May raise `Missing`."""

    def price(self, batch: Batch, market: Market) -> Columns:
        columns = self.price_abroad(batch, market)
        fx_rate, fresh_until = self._conversion(batch.rows, market)
        worth = columns.get("worth", columns["foreign_price"])
        if batch.given not in ("price", "premium"):
            columns["gross"] = columns.get("gross", worth)
        return self._in_reais(columns, batch.rows, fx_rate) | {
            "pu": tidy(worth * self.sizes[batch.rows] * fx_rate),
            "worth": worth,
            "fx_rate": fx_rate,
            "fresh_until": np.minimum(fresh_until, columns.get("fresh_until", fresh_until)),
        }

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        columns = self.describe_abroad(batch, priced, market)
        return self._in_reais(columns, batch.rows, priced["fx_rate"])

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        return {"worth": priced["worth"]}

    def carried(self, rows: Ints, market: Market) -> Floats:
        """At today's exchange rate, so that bands and volatilities are of the asset's own moves."""
        worth = np.array([self._carried(row, market) for row in rows.tolist()])
        return tidy(worth * self.sizes[rows] * self._conversion(rows, market)[0])

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        priced, row = self.price(batch, market), int(batch.rows[0])
        worth, size = float(priced["worth"][0]), float(self.sizes[row])
        then = last.figures.get("fx_rate", math.nan)
        carried = self._carried(row, market)
        carried = last.figures.get("worth", math.nan) if math.isnan(carried) else carried
        return {
            "carry": (carried - last.figures.get("worth", math.nan)) * size * then,
            "market": (worth - carried) * size * then,
            "fx": worth * size * (float(priced["fx_rate"][0]) - then),
        }

    def _carried(self, row: int, market: Market) -> float:
        last = market.last_close(self.instruments[row].id)
        try:
            return self.carried_abroad(row, last, market) if last else math.nan
        except Missing:
            return math.nan

    def _conversion(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        used, slots = np.unique(self._rate_of_row[rows], return_inverse=True)
        rates = np.array([market.get(self._rates[each])[:2] for each in used.tolist()])
        return rates[slots, 0], rates[slots, 1]

    def _in_reais(self, columns: Columns, rows: Ints, fx_rate: Floats) -> Columns:
        scale = self.sizes[rows] * fx_rate
        return columns | {name: tidy(columns[name] * scale) for name in columns.keys() & _AMOUNTS}


class OffshoreFamily(Family[TermsT]):
    """Its rungs are `converted`, and a basis that is given is `in_currency`."""

    def payments_abroad(self, listed: Listed[TermsT], since: date, market: Market) -> Sequence[Due]:
        """In the currency, and in the unit of its quotes."""
        return ()

    def basis(self, listed: Listed[TermsT], field: str, value: float, market: Market) -> Basis:
        return in_currency(sources.given(listed, field, value), listed, market)

    def payments(self, listed: Listed[TermsT], since: date, market: Market) -> Sequence[Due]:
        """In reais, at the rate of the day that books them."""
        try:
            dues = self.payments_abroad(listed, since, market)
        except Missing as missing:
            return [Due(market.date, "payment", None, str(missing))]
        return [_due_in_reais(each, listed.terms, market) for each in dues]

    def groups(self, listed: Listed[TermsT]) -> Sequence[Hashable]:
        return [("offshore in", listed.terms.currency)]

    def quoted(self, terms: TermsT) -> QuoteConvention:
        return BY_PRICE


def converted(*rungs: Rung[TermsT]) -> tuple[Rung[TermsT], ...]:
    """Each rung also watches the exchange rate, so an FX tick runs no waterfall."""
    return sources.completed(in_currency, *rungs)


def in_currency(basis: Basis, listed: Listed[Offshore], market: Market) -> Basis:
    market.watch(ConversionRate(listed.terms.currency))
    return basis._replace(currency=listed.terms.currency)


def _due_in_reais(due: Due, terms: Offshore, market: Market) -> Due:
    if due.amount is None:
        return due
    try:
        fx_rate = market.get(ConversionRate(terms.currency)).value
    except Missing as missing:
        return due._replace(amount=None, reason=str(missing))
    return due._replace(amount=float(tidy(np.array(due.amount * terms.size * fx_rate))))
