"""B3 futures. DI1 is computed from its rate; other contracts are marked at their quoted price."""

import re
from collections.abc import Hashable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.calendars import DAYS_PER_YEAR, Calendar, add_months
from apreco.pricers.curves import DayIndex
from apreco.pricers.equities import carried_price
from apreco.pricers.family import Basis, Batch, Block, Columns, Family, Rung, Table
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, LastClose, Listed, Market, Missing, Need
from apreco.pricers.market_curves import DI1_FACE, DI_CURVE, di1_expiry
from apreco.pricers.rounding import EXACT, cut_decimal, decimal_of, round_half_up
from apreco.schemas.events import QuoteField
from apreco.schemas.terms import Future

_MONTH_CODES = "FGHJKMNQUVXZ"
_TICKER = re.compile(rf"([A-Z][A-Z0-9]{{2}})([{_MONTH_CODES}])([0-9]{{2}})")
_TRADED_IN_RATE = {"DI1", "DAP", "DDI", "FRC", "DCO", "FRO", "OC1"}
_CURRENCIES = {"DOL", "WDO", "EUR", "WEU", "GBP", "JPY", "CAD", "CHF", "AUD", "MXN", "CNY"}
_INDEXES_AND_GOODS = {"IND", "WIN", "ISP", "WSP", "BIT", "BGI", "CCM", "ICF", "SJC", "ETH"}
_CONTRACTS = _TRADED_IN_RATE | _CURRENCIES | _INDEXES_AND_GOODS
"""Named one by one, since a BDR such as NFLX34 has the same shape."""


def di1_pu(rate_pct: Floats, business_days: Ints) -> Floats:
    """A DI1's PU, rounded to the cent as B3 publishes it; NaN if nothing is left of it.

    >>> di1_pu(np.array([13.741]), np.array([243]))
    array([88324.26])
    """
    pu = round_half_up(_unrounded_pu(rate_pct, business_days), decimals=2)
    return np.where(pu > 0, pu, np.nan)


def _unrounded_pu(rate_pct: Floats, business_days: Ints) -> Floats:
    return DI1_FACE / np.power(1 + rate_pct / 100, business_days / DAYS_PER_YEAR)


def _di1_rate_pct(pu: Floats, business_days: Ints) -> Floats:
    """To three decimals, as it trades, where that gives the PU back; otherwise to six."""
    days = np.where(business_days > 0, business_days, np.nan)
    rate = 100 * (np.power(DI1_FACE / pu, DAYS_PER_YEAR / days) - 1)
    traded = round_half_up(rate, 3)
    return np.where(di1_pu(traded, business_days) == pu, traded, round_half_up(rate, 6))


class _DiFactor(Need[float], frozen=True):
    """What carries a settlement price from `since` to today: DI, cut at seven decimals."""

    since: date

    def build(self, market: Market) -> float:
        fixings, factor = market.fixings("CDI"), Decimal(1)
        for day in market.calendar.days_between(self.since, market.date):
            if day not in fixings:
                raise Missing(f"no CDI fixing for {day}")
            daily = EXACT.power(1 + decimal_of(fixings[day]) / 100, Decimal(1) / DAYS_PER_YEAR)
            factor = cut_decimal(factor * cut_decimal(daily, 7), 7)
        return float(factor)

    def describe(self, value: float) -> str:
        return f"DI factor since {self.since}: {value}"


class _Settlement(NamedTuple):
    """The close of the last session. A day with no session hands it on, in `Block.keep`."""

    day: date
    pu: float


def _settlement(last: LastClose | None) -> _Settlement | None:
    if last and "settled_on" in last.figures:
        day = date.fromordinal(int(last.figures["settled_on"]))
        return _Settlement(day, last.figures["settlement"])
    return _Settlement(last.date, last.pu) if last else None


class _Contracts(Block):
    def __init__(self, instruments: Sequence[Listed[Future]], market: Market) -> None:
        expiries = [di1_expiry(listed.terms, market.calendar) for listed in instruments]
        self._days = market.calendar.business_days_to(market.date, expiries)
        self._is_di1 = np.array([listed.terms.contract == "DI1" for listed in instruments])
        self._index = DayIndex(self._days, np.arange(len(instruments)))
        self._last = [market.last_close(listed.id) for listed in instruments]
        self._settlements = [_settlement(last) for last in self._last]
        self._has_session = market.calendar.has_session(market.date)

    def price(self, batch: Batch, market: Market) -> Columns:
        days = self._days[batch.rows]
        if batch.given == "price":
            rate = np.where(self._is_di1[batch.rows], _di1_rate_pct(batch.values, days), np.nan)
            return {"pu": batch.values, "rate": rate}
        if batch.given == "rate":
            return {"pu": di1_pu(batch.values, days), "rate": batch.values}
        curve = market.get(DI_CURVE)
        rate = round_half_up(curve.rate_pct(days), 3)
        return {"pu": di1_pu(rate, days), "rate": rate, "fresh_until": curve.fresh_until(days)}

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        days, rate = self._days[batch.rows], priced["rate"]
        dv01 = _unrounded_pu(rate, days) - _unrounded_pu(rate + 0.01, days)
        return {
            "duration": np.where(np.isnan(rate), np.nan, round_half_up(days / DAYS_PER_YEAR, 6)),
            "dv01": round_half_up(dv01, 6),
            "adjustment": self._adjustment(batch.rows, priced["pu"], market),
        }

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        return self._index.touched(old, new)

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if self._has_session:
            return {}
        found = (self._settlements[row] for row in batch.rows.tolist())
        kept = np.array(
            [(each.day.toordinal(), each.pu) if each else (np.nan,) * 2 for each in found]
        )
        return {"settled_on": kept[:, 0], "settlement": kept[:, 1]}

    def carried(self, rows: Ints, market: Market) -> Floats:
        lasts = [self._last[row] for row in rows.tolist()]
        pu = np.array([last.pu if last else np.nan for last in lasts])
        rate = np.array([last.figures.get("rate", np.nan) if last else np.nan for last in lasts])
        return np.where(self._is_di1[rows], di1_pu(rate, self._days[rows]), pu)

    def working(self, batch: Batch, market: Market) -> Table:
        if not self._is_di1[batch.rows[0]]:
            return []
        days = self._days[batch.rows]
        value = float(_unrounded_pu(self.price(batch, market)["rate"], days)[0])
        return [
            {
                "amount": DI1_FACE,
                "business_days": int(days[0]),
                "discount_factor": value / DI1_FACE,
                "present_value": value,
            }
        ]

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        pu = float(self.price(batch, market)["pu"][0])
        if not self._is_di1[batch.rows[0]]:
            return {"spot": pu - last.pu}
        carried = float(self.carried(batch.rows, market)[0])
        return {"carry": carried - last.pu, "rate": pu - carried}

    def _adjustment(self, rows: Ints, pu: Floats, market: Market) -> Floats:
        """The PU less the last settlement corrected by DI. With no session, B3 adjusts nothing."""
        if not self._has_session:
            return np.zeros(len(rows))
        corrected = np.full(len(rows), np.nan)
        for index, row in enumerate(rows.tolist()):
            last = self._settlements[row]
            if last and self._is_di1[row]:
                corrected[index] = last.pu * _di_factor(last, market)
        return round_half_up(pu - round_half_up(corrected, 2), 2)


def _di_factor(last: _Settlement | None, market: Market) -> float:
    try:
        return market.get(_DiFactor(last.day)) if last else np.nan
    except Missing:
        return np.nan


def _di1(
    listed: Listed[Future], market: Market, given: str, value: float, fresh_until: float
) -> Basis:
    _di_factor(_settlement(market.last_close(listed.id)), market)  # The adjustment reads it.
    return Basis(given, value, fresh_until)


def _at_expiry(listed: Listed[Future], market: Market) -> Basis:
    expiry = di1_expiry(listed.terms, market.calendar)
    if expiry != market.date:
        raise Missing("")
    return _di1(listed, market, "price", DI1_FACE, ALL_DAY)


def _own_rate(listed: Listed[Future], market: Market) -> Basis:
    rate = sources.own_rate(listed.id, market)
    return _di1(listed, market, "rate", rate.value, rate.fresh_until)


def _published_pu(listed: Listed[Future], market: Market) -> Basis:
    price = sources.quoted(listed.id, "price", market)
    return _di1(listed, market, "price", price.value, price.fresh_until)


def _curve(listed: Listed[Future], market: Market) -> Basis:
    """A contract that closed yesterday is itself a pillar, at its last rate, until it ticks."""
    market.watch(DI_CURVE)
    return _di1(listed, market, "curve", 0.0, ALL_DAY)


def _last_close(listed: Listed[Future], market: Market) -> Basis:
    return Basis("price", carried_price(listed.id, market), EARLIER_DAY)


_DI1_WATERFALL: Sequence[Rung[Future]] = (
    Rung("expiry", 1, _at_expiry),
    Rung("own_rate", 1, _own_rate),
    Rung("published_pu", 1, _published_pu),
    Rung("curve", 2, _curve),
)
_QUOTED_WATERFALL: Sequence[Rung[Future]] = (
    Rung("published_pu", 1, _published_pu),
    Rung("last_close", 2, _last_close),
)


class Futures(Family[Future]):
    terms_types = (Future,)
    asset_class = "future"
    value_field = "adjustment"

    def waterfall(self, terms: Future) -> Sequence[Rung[Future]]:
        return _DI1_WATERFALL if terms.contract == "DI1" else _QUOTED_WATERFALL

    def basis(self, listed: Listed[Future], field: str, value: float, market: Market) -> Basis:
        if field != "price" and (field, listed.terms.contract) != ("rate", "DI1"):
            raise Missing(f"{listed.id} cannot be priced from a {field}")
        return _di1(listed, market, field, value, ALL_DAY)

    def resolve(self, instruments: Sequence[Listed[Future]], market: Market) -> Block:
        return _Contracts(instruments, market)

    def terms_of(self, instrument: str) -> Future | None:
        match = _TICKER.fullmatch(instrument)
        if match is None or match[1] not in _CONTRACTS:
            return None
        return Future(match[1], 2000 + int(match[3]), _MONTH_CODES.index(match[2]) + 1)

    def last_day(self, terms: Future, calendar: Calendar) -> date:
        if terms.contract == "DI1":
            return di1_expiry(terms, calendar)
        return add_months(date(terms.year, terms.month, 1), 1) - timedelta(days=1)

    def groups(self, listed: Listed[Future]) -> Sequence[Hashable]:
        return [("future", listed.terms.contract)]

    def traded_in(self, terms: Future) -> QuoteField:
        return "rate" if terms.contract in _TRADED_IN_RATE else "price"

    def has_positive_rate(self, terms: Future) -> bool:
        return terms.contract == "DI1"
