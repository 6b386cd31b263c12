"""Sold termos and boxes: a fixed amount at maturity, discounted on the DI curve."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, Generic, TypeVar

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import (
    BY_PRICE,
    Basis,
    Batch,
    Block,
    Checks,
    Columns,
    Due,
    PaidAtMaturity,
    QuoteConvention,
    Rung,
    Table,
)
from apreco.pricers.market import LastClose, Listed, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.products.forwards.spreads import (
    AgreedSpread,
    SpreadBand,
    SpreadCheck,
    settlement_day,
    tenor_series,
)
from apreco.schemas.terms import Box, EquityForwardSale

_Loan = EquityForwardSale | Box
_LoanT = TypeVar("_LoanT", bound=_Loan)
_DECIMALS = 8


def _redemption(terms: _Loan) -> float:
    if isinstance(terms, Box):
        return round(terms.high_strike - terms.low_strike, _DECIMALS)
    return terms.price


def _outlay(terms: _Loan, since: date, calendar: Calendar) -> tuple[date, float]:
    """What is still to be lent after `since`, and when."""
    if isinstance(terms, EquityForwardSale) and (day := settlement_day(terms, calendar)) > since:
        return day, terms.spot_price
    return since, 0.0


class _Loans(Block):
    """A basis is a `spread` over the curve, a `percent` of it, a `rate` or the `price`."""

    def __init__(self, instruments: Sequence[Listed[_Loan]], market: Market) -> None:
        today, calendar, terms = market.date, market.calendar, [each.terms for each in instruments]
        starts, outlays = zip(*(_outlay(each, today, calendar) for each in terms), strict=True)
        self._outlay = np.array(outlays)
        self._redemption = np.array([_redemption(each) for each in terms])
        self._to_start = calendar.business_days_to(today, starts)
        self._to_end = calendar.business_days_to(today, [each.maturity for each in terms])
        rows = np.tile(np.arange(len(terms)), 2)
        self._index = DayIndex(np.append(self._to_start, self._to_end), rows)
        self._last_rate = sources.closed_figures(instruments, "rate", market)

    def price(self, batch: Batch, market: Market) -> Columns:
        rows = batch.rows
        if batch.given == "price":
            return {"pu": batch.values}
        curve, days = market.get(DI_CURVE), self._to_end[rows] - self._to_start[rows]
        to_start = curve.log_growth(self._to_start[rows])
        daily = np.expm1((curve.log_growth(self._to_end[rows]) - to_start) / days)
        rate = batch.values
        if batch.given == "percent":
            rate = 100 * np.expm1(DAYS_PER_YEAR * np.log1p(daily * batch.values / 100))
        elif batch.given == "spread":
            rate = 100 * np.expm1(DAYS_PER_YEAR * np.log1p(daily)) + batch.values
        receive, pay = self._legs(rows, rate, np.exp(-to_start))
        bumped, _ = self._legs(rows, rate + 0.01, np.exp(-to_start))
        return {
            "pu": round_half_up(receive - pay, _DECIMALS),
            "receive_leg": receive,
            "pay_leg": pay,
            "rate": round_half_up(rate, _DECIMALS),
            "duration": round_half_up(self._to_end[rows] / DAYS_PER_YEAR, 6),
            "dv01": round_half_up(receive - bumped, _DECIMALS),
            "fresh_until": curve.fresh_until(self._to_end[rows]),
        }

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        return self._index.touched(old, new)

    def carried(self, rows: Ints, market: Market) -> Floats:
        rate = self._last_rate[rows]
        receive, pay = self._legs(rows, rate, _discount(rate, self._to_start[rows]))
        return receive - pay

    def working(self, batch: Batch, market: Market) -> Table:
        row, priced = batch.rows[0], self.price(batch, market)
        flows = (
            ("pay_leg", -self._outlay[row], self._to_start[row]),
            ("receive_leg", self._redemption[row], self._to_end[row]),
        )
        return [
            {
                "amount": float(amount),
                "business_days": int(days),
                "present_value": float(np.copysign(priced[leg][0], amount)),
            }
            for leg, amount, days in flows
            if amount and leg in priced
        ]

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        pu, carried = self.price(batch, market)["pu"][0], self.carried(batch.rows, market)[0]
        lent = 0.0 if self._outlay[batch.rows[0]] else last.figures.get("pay_leg", 0.0)
        parts = {"carry": float(carried - last.pu - lent), "rate": float(pu - carried)}
        return parts | {"payment": lent} if lent else parts

    def _legs(self, rows: Ints, rate_pct: Floats, until_start: Floats) -> tuple[Floats, Floats]:
        lent_for = self._to_end[rows] - self._to_start[rows]
        receive = self._redemption[rows] * _discount(rate_pct, lent_for) * until_start
        pay = self._outlay[rows] * until_start
        return round_half_up(receive, _DECIMALS), round_half_up(pay, _DECIMALS)


def _discount(rate_pct: Floats, business_days: Ints) -> Floats:
    return np.power(1 + rate_pct / 100, -business_days / DAYS_PER_YEAR)


def _on_the_curve(listed: Listed[EquityForwardSale], market: Market) -> Basis:
    terms, calendar = listed.terms, market.calendar
    if terms.start > market.date:
        raise Missing(f"{listed.id} starts on {terms.start}")
    if calendar.business_days(settlement_day(terms, calendar), terms.maturity) <= 0:
        raise Missing(f"{listed.id} matures before its shares are paid for")
    market.watch(DI_CURVE)
    return Basis("spread", 0.0)


def _spread_and_limit(listed: Listed[EquityForwardSale], market: Market) -> tuple[float, float]:
    if market.policy.prices.termo_spread == "none":
        raise Missing("")
    _on_the_curve(listed, market)
    spread = market.get(AgreedSpread(listed.id, listed.terms))
    band = market.get(SpreadBand(tenor_series(listed.terms)))
    return spread, band.limit(spread) if band else spread


def _agreed_spread(listed: Listed[EquityForwardSale], market: Market) -> Basis:
    spread, limited = _spread_and_limit(listed, market)
    if abs(limited - spread) >= 1e-6:
        raise Missing(f"its spread of {spread:.4f}% is outside the band")
    return Basis("spread", spread)


def _band_limit(listed: Listed[EquityForwardSale], market: Market) -> Basis:
    return Basis("spread", _spread_and_limit(listed, market)[1])


def _percent_of_cdi(listed: Listed[Box], market: Market) -> Basis:
    quote = market.quote(listed.id, "percent")
    market.watch(DI_CURVE)
    if quote:
        return Basis("percent", quote.value, quote.fresh_until)
    return Basis("percent", listed.terms.percent)


class _LoanFamily(PaidAtMaturity[_LoanT], Generic[_LoanT]):
    asset_class = "fixed_income"
    resolve = _Loans

    def basis(self, listed: Listed[_LoanT], field: str, value: float, market: Market) -> Basis:
        basis = sources.given(listed, field, value, "net_value", "rate", "percent")
        if basis.given != "price":
            market.watch(DI_CURVE)
        return basis

    def quoted(self, terms: _LoanT) -> QuoteConvention:
        return BY_PRICE

    def payments(self, listed: Listed[_LoanT], since: date, market: Market) -> Sequence[Due]:
        terms, calendar = listed.terms, market.calendar
        lent_on, outlay = _outlay(terms, since, calendar)
        dues = (
            Due(lent_on, "purchase", -outlay),
            Due(calendar.following(terms.maturity), "redemption", _redemption(terms)),
        )
        return [due for due in dues if since < due.day <= market.date]


class ForwardSales(_LoanFamily[EquityForwardSale]):
    terms_types = (EquityForwardSale,)
    nets_legs = True
    rungs = (
        Rung("agreed_spread", 2, _agreed_spread),
        Rung("band_limit", 2, _band_limit),
        Rung("di_curve", 2, _on_the_curve),
    )

    def groups(self, listed: Listed[EquityForwardSale]) -> Sequence[Hashable]:
        return [tenor_series(listed.terms)]

    def checks(self, listed: Listed[EquityForwardSale]) -> Checks:
        return [SpreadCheck(listed.id, listed.terms)]

    def remember(self, listed: Listed[EquityForwardSale], market: Market) -> dict[str, float]:
        with suppress(Missing):
            return {"spread": market.get(AgreedSpread(listed.id, listed.terms))}
        return {}


class Boxes(_LoanFamily[Box]):
    terms_types = (Box,)
    rungs = (Rung("di_curve", 2, _percent_of_cdi),)
