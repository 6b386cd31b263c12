"""Looks into the worker's own ledger, which has every input whatever its shards."""

import asyncio
import datetime as dt
import time
from collections.abc import Callable, Hashable
from typing import TypeVar

from apreco.pricers import charts, registry, smile_charts
from apreco.pricers.market import Listed
from apreco.schemas.base import SAO_PAULO
from apreco.schemas.codec import encode
from apreco.schemas.explanation import Explanation
from apreco.schemas.rows import Mark
from apreco.schemas.views import Listing, Status
from apreco.streams.agents.settings import Worker
from apreco.streams.engine.ledger import ClosedDay, Ledger
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.explain import explain
from apreco.streams.log.base import Log
from apreco.streams.web.guards import Refusal
from apreco.streams.web.metrics import lag_of
from apreco.streams.web.worker_state import WorkerState

T = TypeVar("T")

LATE_AFTER_SECONDS = 60.0
_REST_PER_SECOND_OF_WORK = 4
"""However many clients ask, looks take at most a fifth of the worker's time."""
_CHART_SECONDS = 0.5


class LedgerViews:
    def __init__(self, log: Log, worker_state: WorkerState) -> None:
        self._log, self._worker_state = log, worker_state
        self._started = time.time()
        self._turn, self._rested_at = asyncio.Lock(), 0.0
        self._closed: tuple[ClosedDay, Day] | None = None
        self._charts: dict[Hashable, bytes] = {}
        self._charted_at = 0.0

    @property
    def worker(self) -> Worker:
        if self._worker_state.worker is None or not self._worker_state.is_ready:
            raise Refusal(503, "the worker is still restoring its state")
        return self._worker_state.worker

    async def in_turn(self, work: Callable[[], T]) -> T:
        """Do it between two cycles, once the worker has had its share of the time."""
        async with self._turn:
            await asyncio.sleep(max(self._rested_at - time.monotonic(), 0))
            async with self.worker.engine_lock:
                began = time.monotonic()
                try:
                    return work()
                finally:
                    now = time.monotonic()
                    self._rested_at = now + _REST_PER_SECOND_OF_WORK * (now - began)

    def day(self) -> Day | None:
        """The live day or, until the next opens, the one that closed. Call it `in_turn`."""
        ledger = self.worker.follower.ledger
        closed = ledger.closed
        if self._worker_state.day or closed is None:
            self._closed = None
            return self._worker_state.day
        if self._closed is None or self._closed[0] is not closed:
            day = ledger.day(closed.date, is_over=True, cutoff=closed.time, owns=lambda _: False)
            day.reprice()
            self._closed = closed, day
        return self._closed[1]

    async def status(self) -> Status:
        lag = await lag_of(self._log, self.worker)
        ledger, live = self.worker.follower.ledger, self._worker_state.day
        now, closed = dt.datetime.now(SAO_PAULO), None if live else ledger.closed
        date, latest = None, None
        if live:
            date, latest = live.date, live.now
        elif closed:
            date, latest = closed.date, closed.time
        policy = ledger.reference.policy(date or now.date())
        quiet = max(time.time() - (self._worker_state.last_tick or self._started), 0.0)
        # A past day that is being played back has only its own clock.
        clock = (latest if latest and date != now.date() else now).time()
        is_trading = live is not None and policy.day.open_at <= clock < policy.day.cutoff_at
        is_late = is_trading and quiet > LATE_AFTER_SECONDS
        figures = round(quiet, 1), is_late, lag, policy.liquidity
        return Status(date, latest, bool(closed), *figures, days_to_close(ledger))

    async def explanation(self, instrument: str) -> Explanation:
        return await self.in_turn(lambda: self._explain(instrument))

    async def curves(self) -> bytes:
        return await self._chart("curves", lambda m: charts.curves(m, m.carry.charted))

    async def smile(self, underlying: str, expiry: dt.date) -> bytes:
        def draw(market: DayMarket) -> object:
            if chart := smile_charts.smile(underlying, expiry, market):
                return chart
            raise Refusal(404, f"the book has no option on {underlying!r} to {expiry}")

        return await self._chart((underlying, expiry), draw)

    async def _chart(self, key: Hashable, draw: Callable[[DayMarket], object]) -> bytes:
        """Clients that ask at about the same time share one drawing."""

        def shared() -> bytes:
            if time.monotonic() - self._charted_at > _CHART_SECONDS:
                self._charts, self._charted_at = {}, time.monotonic()
            if key not in self._charts:
                self._charts[key] = encode(draw(self._some_day().market.aside()))
            return self._charts[key]

        return await self.in_turn(shared)

    def _explain(self, instrument: str) -> Explanation:
        day = self._some_day()
        if instrument not in day.market.listing.book:
            raise Refusal(404, f"{instrument!r} is not in the book of {day.date}")
        row = day.aside(instrument).marks[instrument]
        if self._closed:
            at_close = self._closed[0].prices.get(instrument)
            if _pu(at_close) != _pu(row):
                raise Refusal(
                    409,
                    f"events that came after the close of {day.date} would change this price: "
                    "`apreco explain` shows it as it closed",
                )
        return explain(day, row)

    def _some_day(self) -> Day:
        if day := self.day():
            return day
        raise Refusal(404, "no trading day has opened")


def days_to_close(ledger: Ledger) -> list[dt.date]:
    """The last that closed, which may be revised, and the open ones."""
    return [*([ledger.closed.date] if ledger.closed else []), *ledger.open_days()]


def check_day(ledger: Ledger, date: dt.date) -> None:
    if date not in days_to_close(ledger):
        raise Refusal(409, f"{date} is neither an open day nor the last that closed")


def listing_of(instrument: str, market: DayMarket) -> Listing:
    listed, last = market.listing.book.get(instrument), market.last_close(instrument)
    terms = listed.terms if isinstance(listed, Listed) else None
    family = registry.family_of(terms) if terms else None
    return Listing(
        instrument,
        in_book=listed is not None,
        asset_class=family.asset_class if family else None,
        funds={fund: held.quantity for fund, held in market.holdings(instrument).items()},
        last_pu=last.pu if last else None,
        smile=smile_charts.smile_of(terms) if terms else None,
        issuer=family.issuer(listed) if family and isinstance(listed, Listed) else None,
        underlying=family.underlying(terms) if family and terms else None,
    )


def _pu(row: object) -> float | None:
    return row.pu if isinstance(row, Mark) else None
