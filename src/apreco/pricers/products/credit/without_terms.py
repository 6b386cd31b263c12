"""Debt whose deed is not known: its published PU, which then moves by its published duration.

It moves with its own published rate if it has one. Otherwise IPCA paper follows DAP and the NTN-Bs,
fixed-rate paper follows DI1, and floating paper follows no curve. A future moves it only by its
change, so the last close must have had that future, or today's ticks their `previous_rate`.
"""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints, in_use, numbered
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.family import Basis, Batch, Columns, Family, GivenPrices, Rung
from apreco.pricers.market import (
    ALL_DAY,
    EARLIER_DAY,
    HAS_NO_TERMS,
    LastClose,
    Listed,
    Market,
    Missing,
    pools,
)
from apreco.pricers.market.indexes.monthly import MonthlyFactor, usual_anniversary
from apreco.pricers.market.indexes.overnight import OvernightFactor
from apreco.pricers.products.credit.evidence import published, publishers_quote
from apreco.pricers.products.credit.kept_spreads import RiskFreeMoves, why_unmoved
from apreco.schemas.terms import CreditWithoutTerms
from apreco.schemas.terms.credit import MONTHLY, OVERNIGHT

CARRIED = "carried_price"
"""The basis of a PU that has earned its carry, and is yet to move with the risk-free rates."""

_NOTE = "it has no usable terms, and moves by its published duration; a payment does not show"
_WAS_MOVED = "moved_by_duration"


def _published_pu(listed: Listed[Any], market: Market) -> Basis:
    price = market.quote(listed.id, "price")
    if price is None:
        raise Missing(f"no terms for {listed.id} and no price quote: send an instrument event")
    price = pools.outranking(listed.id, price, "price", market)
    return Basis("price", price.value, price.fresh_until)


class FellDue(Missing):
    """The last PU is of payments that have since been made."""


def _last_pu(listed: Listed[Any], market: Market) -> Basis:
    last = sources.closed(listed.id, market)
    if "duration" in last.figures and math.isnan(_closed(last, market).duration):
        raise FellDue(
            f"the published duration of {listed.id} has run out, so it has probably been repaid: "
            "restate the position and the cash, or give its terms or a price"
        )
    return Basis("price", last.pu, EARLIER_DAY)


class _Closed(NamedTuple):
    """What a last close gives to move it by. Each is NaN where it is not known."""

    rate: float = math.nan
    percent: float = math.nan
    duration: float = math.nan
    """In years, from today."""


def _closed(last: LastClose | None, market: Market) -> _Closed:
    if last is None or "duration" not in last.figures:
        return _Closed()
    rate, percent, duration = (last.figures.get(name, math.nan) for name in _Closed._fields)
    left = duration - market.calendar.business_days(last.date, market.date) / DAYS_PER_YEAR
    # The duration was rounded, so on the day of the last payment a little may be left.
    return _Closed(rate, percent, left) if left * DAYS_PER_YEAR > 0.01 else _Closed()


def _by_duration(listed: Listed[Any], market: Market) -> Basis:
    """The last close earns its own rate, and moves as one payment at its duration would."""
    indexer, last = listed.terms.indexer, market.last_close(listed.id)
    rate, percent, years = _closed(last, market)
    is_percent = indexer in OVERNIGHT and not math.isnan(percent)
    if last is None or indexer is None or math.isnan(percent if is_percent else rate):
        raise Missing
    days = market.calendar.business_days(last.date, market.date)
    growth, note = _index_growth(indexer, last.date, percent if is_percent else 100.0, market)
    pu = last.pu * growth * (1.0 if is_percent else (1 + rate / 100) ** (days / DAYS_PER_YEAR))
    note = f"{_NOTE}; {note}" if note else _NOTE
    if own := publishers_quote(listed.id, "percent" if is_percent else "rate", market):
        if is_percent:
            daily = (growth ** (1 / days) - 1) / percent
            pu *= ((1 + daily * percent) / (1 + daily * own.value)) ** (years * DAYS_PER_YEAR)
        else:
            pu *= ((100 + rate) / (100 + own.value)) ** years
        return Basis("price", _cut(pu), own.fresh_until, note)
    is_recent = days == 1 and last.quoted_on == last.date and not last.figures.get(_WAS_MOVED)
    fresh_until = ALL_DAY if is_recent else EARLIER_DAY
    if indexer in OVERNIGHT:
        return Basis("price", _cut(pu), fresh_until, note)
    market.watch(RiskFreeMoves(indexer, last.date))
    note = sources.in_one_line([note, why_unmoved(indexer, last.date, market)])
    return Basis(CARRIED, pu, fresh_until, note)


def _index_growth(
    indexer: str, since: date, percent: float, market: Market
) -> tuple[float, str | None]:
    if indexer in OVERNIGHT:
        accrual = market.get(OvernightFactor(indexer, since, market.date, percent))
    elif indexer in MONTHLY:
        anniversary = usual_anniversary(indexer, since)
        accrual = market.get(MonthlyFactor(indexer, since, market.date, anniversary))
    else:
        return 1.0, None
    return float(accrual.factor), accrual.estimated


def _cut(pu: float) -> float:
    return float(truncate(np.array([pu]), 6)[0])


class PricesWithoutTerms(GivenPrices[Any]):
    """Takes a `CARRIED` price. Any other basis is the PU itself."""

    def __init__(self, instruments: Sequence[Listed[Any]], market: Market) -> None:
        super().__init__(instruments, market)
        closes = [market.last_close(each.id) for each in instruments]
        self._last_pu = np.array([last.pu if last else np.nan for last in closes])
        self._rate, self._percent, self._years = np.array([_closed(x, market) for x in closes]).T
        drivers: list[Any] = [
            last and RiskFreeMoves(listed.terms.indexer, last.date)
            for listed, last in zip(instruments, closes, strict=True)
        ]
        self._drivers, self._driver = numbered(drivers)

    def price(self, batch: Batch, market: Market) -> Columns:
        if batch.given != CARRIED:
            return {"pu": batch.values}
        rows, (rate, fresh_until) = batch.rows, self._moved(batch.rows, market)
        pu = batch.values * ((100 + self._rate[rows]) / (100 + rate)) ** self._years[rows]
        return {"pu": truncate(pu, 6), "fresh_until": fresh_until}

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        rate, percent, years, is_known = self._figures(batch, market)
        dv01 = priced["pu"] * -np.expm1(-years * np.log1p(0.01 / (100 + np.nan_to_num(rate))))
        return {
            "rate": np.where(is_known, rate, np.nan),
            "percent": np.where(is_known, percent, np.nan),
            "duration": round_half_up(years, 6),
            "dv01": round_half_up(dv01, 6),
        }

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """A price that came with no rate goes on earning the last one."""
        rate, percent, _, _ = self._figures(batch, market)
        ids = (self.instruments[row].id for row in batch.rows.tolist())
        moved = np.array([np.nan if market.quote(each, "price") else 1.0 for each in ids])
        kept = {"rate": rate, "percent": percent, _WAS_MOVED: moved}
        return kept | {HAS_NO_TERMS: np.ones(len(batch.rows))}

    def carried(self, rows: Ints, market: Market) -> Floats:
        return self._last_pu[rows]

    def _moved(self, rows: Ints, market: Market) -> tuple[Floats, Floats]:
        """The rates of the last close, plus the change in the risk-free rate at each duration."""
        rate, fresh_until = self._rate[rows], np.empty(len(rows))
        days = np.rint(self._years[rows] * DAYS_PER_YEAR).astype(np.int64)
        for number in in_use(self._driver[rows]):
            moves, own = market.get(self._drivers[number]), self._driver[rows] == number
            rate[own] = moves.moved(rate[own], days[own])
            fresh_until[own] = moves.fresh_until(days[own])
        return rate, fresh_until

    def _figures(self, batch: Batch, market: Market) -> tuple[Floats, Floats, Floats, Floats]:
        """The rate, the percent and the duration; and whether the first two go with the PU."""
        rows = batch.rows
        table = np.array([self._rate[rows], self._percent[rows], self._years[rows], rows >= 0]).T
        if batch.given == CARRIED:
            table[:, 0] = self._moved(rows, market)[0]
        else:
            for line, row in zip(table, rows.tolist(), strict=True):
                name = self.instruments[row].id
                if days := publishers_quote(name, "duration_days", market):
                    line[2] = days.value / DAYS_PER_YEAR
                if math.isnan(line[2]):
                    continue
                said = [publishers_quote(name, field, market) for field in ("rate", "percent")]
                if any(said):
                    line[:2] = [quote.value if quote else np.nan for quote in said]
                else:
                    line[3] = market.quote(name, "price") is None
        rate, percent, years, is_known = table.T
        return rate, percent, years, is_known


RUNGS: Sequence[Rung[Any]] = (
    pools.consensus_rung(["price"]),
    Rung("published_pu_no_terms", 1, _published_pu),
    Rung("duration_no_terms", 3, _by_duration),
    Rung("last_pu_no_terms", 3, _last_pu),
)


def rate_to_remember(instrument: str, market: Market) -> dict[str, float]:
    """At the close: the published terms, from which a deed that comes tomorrow can start."""
    for field in ("percent", "rate"):
        if (value := published(instrument, field, market)) is not None:
            return {f"published {field}": value, "published day": market.date.toordinal()}
    return {}


class WithoutTerms(Family[CreditWithoutTerms]):
    terms_types = (CreditWithoutTerms,)
    asset_class = "fixed_income"
    rungs = RUNGS
    resolve = PricesWithoutTerms

    def remember(self, listed: Listed[CreditWithoutTerms], market: Market) -> dict[str, float]:
        return rate_to_remember(listed.id, market) if listed.terms.indexer else {}
