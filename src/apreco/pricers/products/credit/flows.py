"""Many papers' future payments in arrays, projected on the day's curves."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints, Ragged
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, Calendar
from apreco.pricers.conventions.day_counts import years_between
from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.market import Market, Missing
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.models.flat_forward import DayIndex
from apreco.pricers.models.private_credit import Projected
from apreco.pricers.products.credit.schedule import running_step, steps_of
from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import ANBIMA_PRODUCTS, OVERNIGHT

_CURVES = [RateCurve(name) for name in ("PRE", "SELIC", "IPCA", "IGPM", "TR")]
_CURVE_NUMBER = {"PRE": 0, "CDI": 0, "SELIC": 1, "IPCA": 2, "IGPM": 3, "IGPDI": 3, "TR": 4}
_CUT_DI = len(_CURVES)
"""The DI curve as ANBIMA projects on it: with each payment's yearly rate cut at two decimals."""
_NO_CURVE = _CUT_DI + 1
_LOG_UNIT = 2.0**-52


def curve_of(terms: Credit) -> RateCurve:
    """The risk-free curve of the paper's indexer."""
    return _CURVES[_CURVE_NUMBER[terms.indexer]]


def _curve_number(terms: Credit) -> int:
    is_cut = terms.indexer == "CDI" and terms.product in ANBIMA_PRODUCTS
    return _CUT_DI if is_cut else _CURVE_NUMBER[terms.indexer]


def projects_on_curve(terms: Credit, today: date) -> bool:
    """Whether the paper floats. In the last period of CDI + spread, the curve cancels out."""
    if terms.indexer not in OVERNIGHT:
        return False
    return terms.is_percent or terms.percent != 100 or not _is_last_period(terms, today)


def _is_last_period(terms: Credit, today: date) -> bool:
    steps = steps_of(terms)
    return terms.maturity is not None and (len(steps) == 1 or steps[-2].date <= today)


class _Flow(NamedTuple):
    """Per unit of today's principal, it pays `grown × growth − kept`."""

    due: date
    opens: date
    """When its interest period begins, or today if that is running."""
    years: float
    fixed_log: float
    """Of the fixed rate's growth over the whole period."""
    share: float
    """Of the overnight rate."""
    grown: float
    kept: float
    capitalised: float
    """The share of the period's interest that joins the principal."""


def _flows_of(terms: Credit, today: date, calendar: Calendar) -> Iterator[_Flow]:
    """A call is an amortisation of as much of the balance as its probability."""
    opens, balance, floats = terms.start, 1.0, terms.indexer in OVERNIGHT
    for step in steps_of(terms):
        if step.date > today:
            left = balance * (1 - float(step.amortised)) * (1 - step.called)
            # What is repaid takes its interest with it; this is the rest whose interest is paid.
            paid = left * (1 - float(step.capitalised)) if step.ends_period else 0.0
            period = years_between(opens, step.date, terms.day_count, calendar)
            yield _Flow(
                step.date,
                max(opens, today),
                years_between(today, step.date, terms.discount_count, calendar),
                period * math.log1p(step.rate / 100),
                step.percent / 100 if floats else 0.0,
                balance - left + paid,
                paid,
                float(step.capitalised),
            )
            balance = left
            if balance == 0:
                return
        if step.ends_period:
            opens = step.date


class CashFlows:
    """Holds all day: it depends on the terms, the date and the calendar alone."""

    def __init__(self, papers: Sequence[Credit], market: Market) -> None:
        today, calendar = market.date, market.calendar
        # Past its horizon a perpetual has no flows. One that pays nothing keeps its row whole.
        nothing = _Flow(today, today, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        rows = [list(_flows_of(terms, today, calendar)) or [nothing] for terms in papers]
        self.rows = Ragged.of([len(row) for row in rows])
        self.due, opens, *numbers = zip(*(flow for row in rows for flow in row), strict=True)
        self._years, self._fixed_log, self._share, self._grown, self._kept, self._capitalised = (
            np.array(column) for column in numbers
        )
        days = calendar.business_days_to(today, self.due)
        self.index = DayIndex(days, self.rows.owners())
        self._days = days.astype(np.float64)
        self._open_days = calendar.business_days_to(today, opens).astype(np.float64)
        self._is_running = np.array([day == today for day in opens])
        self._open_slot = np.searchsorted(self.index.days, self._open_days)
        self._curve = np.array([_curve_number(terms) for terms in papers])
        self._is_overnight = np.array([terms.indexer in OVERNIGHT for terms in papers])
        self._projects = np.array([projects_on_curve(terms, today) for terms in papers])
        # Paper with both a percent and a spread keeps the one that its quote does not give.
        mixed = [terms.percent != 100 and terms.rate != 0 for terms in papers]
        self._base_share = np.where(mixed, [terms.percent / 100 for terms in papers], 1.0)
        self._base_share *= self._is_overnight
        self._base_rate = np.where(
            mixed, [running_step(terms, today).rate for terms in papers], 0.0
        )
        self._spread_is_added = market.policy.credit.spread == "added"

    def project(
        self,
        rows: Ints,
        vna: Floats,
        overnight: Floats,
        given: str,
        market: Market,
        flat_daily: float = math.nan,
    ) -> Projected:
        """The rows' payments, on the curves that `given` terms need, or else on a flat rate."""
        taken, chosen = self.rows.take(rows)
        is_overnight = self._is_overnight[rows]
        on_curve = np.where(
            is_overnight, self._projects[rows] | (given == "percent"), given == "spread"
        )
        curve = np.where(on_curve, self._curve[rows], _NO_CURVE)
        table, fresh = self._daily_rates(curve, flat_daily, market)
        offset = taken.each(curve * table.shape[1])
        slots, days = self.index.slot_of_flow[chosen], self._days[chosen]
        daily = table.ravel()[offset + slots]

        log_growth = self._fixed_log[chosen]
        if is_overnight.any():
            share, is_running = self._share[chosen], self._is_running[chosen]
            daily_at_open = table.ravel()[offset + self._open_slot[chosen]]
            at_open = self._open_days[chosen] * np.log1p(share * daily_at_open)
            at_open = np.where(is_running, -taken.each(np.log(overnight)), at_open)
            floating = days * np.log1p(share * daily) - at_open
            log_growth = log_growth + np.where(share > 0, floating, 0.0)
        amounts = self._grown[chosen] * np.exp(log_growth) - self._kept[chosen]
        amounts *= taken.each(vna)
        if (capitalised := self._capitalised[chosen]).any():
            amounts *= _capitalised(log_growth, capitalised, taken)
        return Projected(
            *(amounts, days, self._years[chosen], daily, taken),
            *(self._base_share[rows], self._base_rate[rows], self._spread_is_added),
            fresh_until=fresh[curve, slots[taken.lasts()]],
        )

    def _daily_rates(self, curves: Ints, flat: float, market: Market) -> tuple[Floats, Floats]:
        """By curve and distinct day: the mean daily rate up to it, and how fresh that is."""
        days = self.index.days
        rates, fresh = np.full((2, _NO_CURVE + 1, len(days)), np.nan)
        rates[:] = flat
        rates[_NO_CURVE], fresh[_NO_CURVE] = 0.0, np.inf
        for number in np.flatnonzero(np.bincount(curves)[:_NO_CURVE]).tolist():
            with suppress(Missing):
                curve = market.get(DI_CURVE if number == _CUT_DI else _CURVES[number])
                if number == _CUT_DI:
                    rate_pct = truncate(round_half_up(curve.rate_pct(days), 9), 2)
                    rates[number] = np.expm1(np.log1p(rate_pct / 100) / DAYS_PER_YEAR)
                else:
                    rates[number] = curve.mean_daily_rate(days)
                fresh[number] = curve.fresh_until(days)
        return rates, fresh


def _capitalised(log_growth: Floats, capitalised: Floats, rows: Ragged) -> Floats:
    """How much the principal has grown before each flow, by the interest added to it.

    The running sum is in integers: in floats, a row's result would depend on the rows before it.
    """
    logs = np.nan_to_num(np.log1p(capitalised * np.expm1(log_growth)))
    units = (logs / _LOG_UNIT).astype(np.int64)
    before = np.cumsum(units) - units
    growth: Floats = np.exp((before - rows.each(before[rows.starts])) * _LOG_UNIT)
    return growth
