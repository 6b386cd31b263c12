"""From the value of each part to a swap's: caps, floors, withdrawal and the counterparty's risk."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import Columns
from apreco.pricers.market import ALL_DAY, Market
from apreco.pricers.models import black
from apreco.pricers.products.swaps.deals import EXCHANGES, NET, SIDES, Deal, Exchange, Part


def vol_name(exchange: Exchange) -> str:
    """Under which a close keeps the option's volatility."""
    return "vol_net" if exchange == NET else f"vol_{exchange[1].name.lower()}"


VOL_NAMES = tuple(map(vol_name, EXCHANGES))


def exchange_value(gets: Floats, gives: Floats, vol_pct: Floats, years: Floats) -> Floats:
    """The option to get one present value for another: Black, with nothing left to discount.

    >>> exchange_value(*np.array([[100.0], [100.0], [20.0], [1.0]])).round(6)
    array([7.965567])
    """
    never = np.zeros(len(gets), dtype=np.bool_)
    calls = black.Contracts(np.ones(len(gets)), gets, gives, years, 0 * years, never, never)
    is_certain = (years == 0) | (vol_pct == 0)
    return np.where(is_certain, calls.payoff(), black.european(calls, vol_pct / 100).price)


class Clauses:
    def __init__(self, deals: Sequence[Deal]) -> None:
        self._exposures = [deal.options for deal in deals]
        self._has = np.array([[each in deal.options for each in EXCHANGES] for deal in deals])
        self._years = np.array([deal.life.days_left for deal in deals]) / DAYS_PER_YEAR
        self._we_may_leave = np.array([deal.withdrawal == "holder" for deal in deals])
        self._they_may_leave = np.array([deal.withdrawal == "counterparty" for deal in deals])
        self._is_risky = np.array([Part.COLLECTED in dict(deal.flows) for deal in deals])

    def flat_vols(self, rows: Ints, vol_pct: Floats) -> Floats:
        return np.where(self._has[rows], vol_pct[:, None], np.nan)

    def until_fixed(self, rows: Ints, vols_pct: Floats, market: Market) -> Floats:
        """The volatilities, with zero for each option whose fixing is out."""
        for place in np.flatnonzero(self._years[rows] == 1 / DAYS_PER_YEAR).tolist():
            for exchange, exposure in self._exposures[rows[place]].items():
                if exposure.is_fixed(market):
                    vols_pct[place, EXCHANGES.index(exchange)] = 0.0
        return vols_pct

    def surface_vols(self, rows: Ints, values: Floats, market: Market) -> tuple[Floats, Floats]:
        """Each option's volatility at its own distance from the money, and when it goes stale."""
        vols, fresh_until = np.full(self._has[rows].shape, np.nan), np.full(len(rows), ALL_DAY)
        for place, row in enumerate(rows.tolist()):
            for (gets, gives), exposure in self._exposures[row].items():
                ratio = values[place, gives] / values[place, gets]
                vol_pct, fresh = 0.0, ALL_DAY
                if self._years[row] and not exposure.is_fixed(market):
                    vol_pct, fresh = exposure.vol_pct(float(ratio), market)
                vols[place, EXCHANGES.index((gets, gives))] = vol_pct
                fresh_until[place] = min(fresh_until[place], fresh)
        return vols, fresh_until

    def net(self, rows: Ints, values: Floats, vols_pct: Floats) -> Columns:
        """The mark's `pu` and what adds up to it, not yet rounded."""
        has = self._has[rows]

        def call(exchange: Exchange) -> Floats:
            column, premium = EXCHANGES.index(exchange), np.zeros(len(rows))
            if len(held := np.flatnonzero(has[:, column])):
                gets, gives = (values[held, part] for part in exchange)
                years = self._years[rows[held]]
                premium[held] = exchange_value(gets, gives, vols_pct[held, column], years)
            return premium

        def bounded(leg: Part, cap: Part, floor: Part) -> Floats:
            has_floor = has[:, EXCHANGES.index((leg, floor))]
            floored = np.where(has_floor, values[:, floor] + call((leg, floor)), values[:, leg])
            return floored - call((leg, cap))

        receive, pay = (bounded(*side) for side in SIDES)
        plain, gain = receive - pay, call(NET)
        ours, theirs = self._we_may_leave[rows], self._they_may_leave[rows]
        is_risky = self._is_risky[rows]
        right = np.select([ours, theirs], [gain - plain, -gain], 0.0)
        # A counterparty that may walk away never owes anything.
        loss = np.where(is_risky & ~theirs, (1 - values[:, Part.COLLECTED]) * gain, 0.0)
        return {
            "pu": plain + right - loss,
            "receive_leg": receive,
            "pay_leg": pay,
            "withdrawal": np.where(ours | theirs, right, np.nan),
            "expected_loss": np.where(is_risky, loss, np.nan),
        }
