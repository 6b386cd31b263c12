"""Forwards as two legs: what is received, less the agreed price, each at its present value."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.conventions.futures_contracts import is_carried
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Batch, Block, Columns, Table
from apreco.pricers.market import LastClose, Listed, Market, Missing, Need, corporate_actions, fx
from apreco.pricers.market.corporate_actions import shares_per_share
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.indexes.overnight import DiFactor
from apreco.pricers.market.spot import carried_price
from apreco.pricers.models.flat_forward import DayIndex
from apreco.schemas.terms import CommodityForward, CurrencyForward, EquityForward

Forward = EquityForward | CurrencyForward | CommodityForward

DECIMALS = 10
"""A unit is one dollar, and a position is millions of them."""


def paid_in(terms: Forward) -> str:
    """The currency of the agreed price."""
    return terms.indexed_to or "BRL" if isinstance(terms, EquityForward) else terms.quoted_in


def fixing_day(terms: Forward, calendar: Calendar) -> date:
    stated = None if isinstance(terms, EquityForward) else terms.fixing
    return calendar.before(calendar.after(stated) if stated else terms.maturity)


def curve_of(currency: str) -> Need[Any]:
    return DI_CURVE if currency == "BRL" else fx.FxForward(currency)


def _grows_with_di(terms: Forward) -> bool:
    """Whether its forward price does."""
    return is_carried(terms.forward) if isinstance(terms, CommodityForward) else True


class Payable(Need[float], frozen=True):
    """What a termo owes for one share of today, in the currency that it is indexed to."""

    terms: EquityForward

    def build(self, market: Market) -> float:
        terms = self.terms
        price = terms.price / shares_per_share(terms.underlying, terms.start, market)
        if terms.indexed_to is None:
            return price
        return price / market.get(fx.Ptax(terms.indexed_to, market.calendar.before(terms.start)))

    def describe(self, value: float) -> str:
        return f"payable at maturity: {value:.10g} {paid_in(self.terms)} a share"


class _Term:
    """The days to one date of each row."""

    def __init__(self, dates: Sequence[date], market: Market) -> None:
        self.business = market.calendar.business_days_to(market.date, dates)
        self.calendar = np.array([(day - market.date).days for day in dates])

    def both(self, rows: Ints) -> tuple[Ints, Ints]:
        return self.business[rows], self.calendar[rows]


class ForwardBlock(Block):
    """A basis is a `spot`, a `forward` price, the `curves` that give one, or the `price`."""

    def __init__(self, instruments: Sequence[Listed[Forward]], market: Market) -> None:
        calendar = market.calendar
        self._terms = [each.terms for each in instruments]
        self._last = [market.last_close(each.id) for each in instruments]
        self._agreed = np.array([terms.price for terms in self._terms])
        self._paid_in = np.array([paid_in(terms) for terms in self._terms])
        self._bought = np.array([getattr(terms, "currency", "") for terms in self._terms])
        self._grows = np.array([*map(_grows_with_di, self._terms)])
        self._payment = _Term([calendar.following(t.maturity) for t in self._terms], market)
        # A forward rate for a day is the PTAX that is expected on the day before.
        fixed_for = [calendar.after(fixing_day(terms, calendar)) for terms in self._terms]
        self._fixing = _Term(fixed_for, market)
        business = np.append(self._payment.business, self._fixing.business)
        days = np.append(self._payment.calendar, self._fixing.calendar)
        rows = np.tile(np.arange(len(instruments)), 2)
        self._index = DayIndex(business, rows)
        self._forward_index = fx.ForwardIndex(business, days, rows)

    def price(self, batch: Batch, market: Market) -> Columns:
        rows = batch.rows
        if batch.given == "price":
            return {"pu": batch.values}
        value_of_one, fresh_until = self._present_value(rows, market)
        agreed, asset = self._agreed[rows], batch.values
        if batch.given == "curves":
            bought, fresh = self._forward(self._bought, rows, market)
            paid, also_fresh = self._forward(self._paid_in, rows, market)
            asset, fresh_until = bought / paid, np.minimum.reduce([fresh_until, fresh, also_fresh])
        if batch.given == "spot":
            agreed = np.array([market.get(Payable(self._termo(row))) for row in rows.tolist()])
        delta = np.ones(len(rows)) if batch.given == "spot" else value_of_one
        receive, pay = (round_half_up(x, DECIMALS) for x in (asset * delta, agreed * value_of_one))
        return {
            "pu": round_half_up(receive - pay, DECIMALS),
            "receive_leg": receive,
            "pay_leg": pay,
            "spot": round_half_up(asset, DECIMALS),
            "strike": round_half_up(agreed, DECIMALS),
            "delta": round_half_up(delta, DECIMALS),
            "value_of_one": value_of_one,
            "fresh_until": fresh_until,
        }

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """The DV01 of what is paid in reais, where the spot and the currency's coupon stay."""
        if batch.given == "price":
            return {}
        rows, to_payment = batch.rows, self._payment.business[batch.rows]
        to_fixing = self._fixing.business[rows]
        grows = self._grows[rows] & ((to_fixing > 1) | (batch.given == "curves"))
        waits = 0 if batch.given == "spot" else to_payment - to_fixing * grows
        days = priced["receive_leg"] * waits - priced["pay_leg"] * to_payment
        a_year = np.power(priced["value_of_one"], DAYS_PER_YEAR / np.maximum(to_payment, 1))
        dv01 = round_half_up(days / DAYS_PER_YEAR * a_year / 10_000, DECIMALS)
        return {"dv01": np.where(self._paid_in[rows] == "BRL", dv01, np.nan)}

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        index = self._forward_index if isinstance(need, fx.FxForward) else self._index
        return index.touched(old, new)

    def carried(self, rows: Ints, market: Market) -> Floats:
        return np.array([self._carried(row, market) for row in rows.tolist()])

    def working(self, batch: Batch, market: Market) -> Table:
        priced = {name: float(x[0]) for name, x in self.price(batch, market).items()}
        if batch.given == "price":
            return []
        days = int(self._payment.business[batch.rows[0]])
        return [
            {
                "leg": leg,
                "amount": priced[amount],
                "business_days": 0 if (leg, batch.given) == ("receive", "spot") else days,
                "present_value": priced[f"{leg}_leg"],
            }
            for leg, amount in (("receive", "spot"), ("pay", "strike"))
        ]

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        priced = {name: float(x[0]) for name, x in self.price(batch, market).items()}
        carried = float(self.carried(batch.rows, market)[0])
        if "spot" not in priced or "spot" not in last.figures:
            return {"carry": carried - last.pu}
        before = last.figures["spot"]
        if batch.given == "spot":
            before = carried_price(self._termo(batch.rows[0]).underlying, market)
        spot = (priced["spot"] - before) * priced["delta"]
        return {"carry": carried - last.pu, "spot": spot, "rate": priced["pu"] - carried - spot}

    def _termo(self, row: int) -> EquityForward:
        terms = self._terms[row]
        assert isinstance(terms, EquityForward)
        return terms

    def _present_value(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        """In reais, of one unit of each row's currency at its maturity."""
        value, fresh_until = np.empty(len(rows)), np.empty(len(rows))
        for currency in np.unique(self._paid_in[rows]).tolist():
            chosen = self._paid_in[rows] == currency
            business, days = self._payment.both(rows[chosen])
            if currency == "BRL":
                di = market.get(DI_CURVE)
                value[chosen], fresh_until[chosen] = di.discount(business), di.fresh_until(business)
            else:
                curve = market.get(fx.FxForward(currency))
                value[chosen] = curve.present_value(days)
                fresh_until[chosen] = curve.fresh_until(business, days)
        return value, fresh_until

    def _forward(self, currencies: Any, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        """In reais, at each row's fixing."""
        price, fresh_until = np.ones(len(rows)), np.full(len(rows), np.inf)
        for currency in set(currencies[rows].tolist()) - {"BRL"}:
            chosen = currencies[rows] == currency
            curve, days = market.get(fx.FxForward(currency)), self._fixing.both(rows[chosen])
            price[chosen], fresh_until[chosen] = curve.price(*days), curve.fresh_until(*days)
        return price, fresh_until

    def _carried(self, row: int, market: Market) -> float:
        """With forward prices unchanged, a present value earns DI."""
        last, terms, growth = self._last[row], self._terms[row], 1.0
        if last is None:
            return np.nan
        with suppress(Missing):
            growth = float(market.get(DiFactor(last.date)).factor)
        if not isinstance(terms, EquityForward) or "pay_leg" not in last.figures:
            return last.pu * growth
        actions = corporate_actions.after(market.actions(terms.underlying), last.date)
        owed = last.figures["pay_leg"] * growth / corporate_actions.ex_quantity(1.0, actions)
        return corporate_actions.ex_price(last.figures["receive_leg"], actions) - owed
