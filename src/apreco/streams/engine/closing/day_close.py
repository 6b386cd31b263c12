"""The close of one day: its rows, and the carry for the next. Each is made only if asked for."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from msgspec import Struct, structs

from apreco import __version__
from apreco.pricers import charts, registry
from apreco.pricers.market import Listed
from apreco.schemas.editions import FIRST_EDITION
from apreco.schemas.events import Position
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Close, ClosingRow, HolidayList, Mark, Priced, Unpriced, Valuation
from apreco.streams.engine.closing import closing_prices, digests, opening_prices
from apreco.streams.engine.closing.last_closes import last_closes
from apreco.streams.engine.control import closing_alerts, decisions
from apreco.streams.engine.funds import ValuedDay, attribution
from apreco.streams.engine.pricing.carry import Carry
from apreco.streams.engine.pricing.liquidity import LiquidityState, liquidity_rows


class CloseResult(Struct, frozen=True, kw_only=True):
    """What a close publishes."""

    date: dt.date
    revision: int
    time: dt.datetime
    policy: Policy
    digest: str
    rows: list[ClosingRow]
    edition: int = FIRST_EDITION
    book_digest: str | None = None
    holiday_lists: tuple[HolidayList, ...] = ()

    @property
    def prices(self) -> dict[str, Priced]:
        return {row.instrument: row for row in self.rows if isinstance(row, Mark | Unpriced)}


def close_row(closed: CloseResult, offsets: Mapping[str, int]) -> Close:
    """As the first of a chain. Whoever publishes it links it to the close before."""
    counts = Counter(map(type, closed.rows))
    row = Close(
        date=closed.date,
        revision=closed.revision,
        marks=counts[Mark],
        unpriced=counts[Unpriced],
        digest=closed.digest,
        time=closed.time,
        offsets=dict(offsets),
        apreco=__version__,
        policy=closed.policy,
        version=sum(offsets.values()),
        edition=closed.edition,
        book_digest=closed.book_digest,
        holiday_lists=closed.holiday_lists,
    )
    return digests.chained(row, None)


class DayClose:
    def __init__(self, day: ValuedDay) -> None:
        """Prices a fresh day in full."""
        self.day, self._repricing = day, day.reprice()
        day.mark(self._repricing)
        self._liquidity = liquidity_rows(day.market, day.market.reference.subjects(Position))

    def result(self, last: CloseResult | None) -> CloseResult:
        """If the last close was of the same day, this is its next revision."""
        day, market, liquidity, revision = self.day, self.day.market, self._liquidity, 1
        alerts = closing_alerts(day, liquidity)
        prices = list(day.marks.rows())
        digest = digests.digest(day.date, prices, liquidity)
        rows: list[ClosingRow] = [*prices, *liquidity, *alerts]
        rows += self._fund_rows()
        if last and last.date == day.date:
            revision = last.revision + 1
            rows += closing_prices.changes(day.date, last.prices, {x.instrument: x for x in prices})
        return CloseResult(
            date=day.date,
            revision=revision,
            time=day.now,
            policy=market.reference.policy(day.date),
            digest=digest,
            rows=rows,
            edition=market.edition,
            book_digest=digests.book_digest(digest, rows),
        )

    def _fund_rows(self) -> list[ClosingRow]:
        """With the figures that only a close has."""
        day, causes, opening = self.day, attribution.pnl_by_cause(self.day), opening_prices.NONE
        if day.market.policy.prices.opening_funds:
            opening = opening_prices.for_opening_funds(day.market, self.carry)
        funds = (
            structs.replace(
                x, pnl_by=causes.get(x.fund, {}), opening_quota=opening.quotas.get(x.fund)
            )
            if type(x) is Valuation
            else x
            for x in day.funds.rows()
        )
        return [*day.funds.payments(), *funds, *opening.prices]

    @cached_property
    def carry(self) -> Carry:
        day, market = self.day, self.day.market
        names = sorted({*market.carry.curves, *market.tape.curves})
        curves = {name: curve for name in names if (curve := market.curve(name))}
        states = {
            row.instrument: LiquidityState(row.state == "liquid", row.streak)
            for row in self._liquidity
        }
        with np.errstate(all="ignore"):  # A figure that is not finite is not kept.
            closes = last_closes(day, self._repricing)
        memories = {
            instrument: memory
            for instrument, listed in market.listing.book.items()
            if isinstance(listed, Listed)
            and (memory := registry.family_of(listed.terms).remember(listed, market))
        }
        memories |= {x: dict(kept) for x in market.defects if (kept := market.remembered(x))}
        charted = charts.rates(market)
        told = decisions.announced(market)
        return day.funds.carry(
            Carry(day.date, closes, curves, states, memories, {}, {}, charted, told)
        )
