"""The whole book as every worker has published it, kept up only while somebody looks.

Rows are held as the JSON that they came in, in the order of their last change. A client is then
no more than a place in that order: one that falls behind costs nothing, and gets each row once.
"""

import asyncio
import datetime as dt
import logging
import time
from bisect import bisect_right
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import aclosing, asynccontextmanager
from itertools import islice
from typing import NamedTuple

from apreco.schemas.codec import encode
from apreco.schemas.events import Acknowledgement, Position
from apreco.schemas.rows import Priced
from apreco.schemas.views import Listing, Status
from apreco.streams.agents.settings import Observer
from apreco.streams.engine.ledger import Cycle
from apreco.streams.engine.pricing.day import Day
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogError
from apreco.streams.log.latest import Latest, LatestRow
from apreco.streams.web.guards import Refusal
from apreco.streams.web.intraday import Intraday
from apreco.streams.web.ledger_views import LedgerViews, listing_of

TOPICS = (topics.MARKS, topics.ALERTS, topics.LIQUIDITY, topics.VALUATIONS, topics.CLOSES)
LINGER_SECONDS = 60.0
"""After the last look, so that a system that polls does not start it each time."""
_LEDGER_SECONDS = 0.25
_STATUS_SECONDS = 1.0
_LISTINGS_AT_ONCE = 2_000

logger = logging.getLogger(__name__)


class Posted(NamedTuple):
    place: int
    type: str
    json: bytes
    standing: LatestRow | None
    """None for what comes from the ledger."""


class PublishedBook(Observer):
    def __init__(self, log: Log, views: LedgerViews) -> None:
        self.listings: dict[str, Listing] = {}
        self.acknowledgements: dict[str, Acknowledgement] = {}
        self.status: Status | None = None
        self.place = 0
        self.intraday = Intraday()
        self._latest, self._views = Latest(log, TOPICS), views
        self._posted: dict[tuple[str, str], Posted] = {}
        self._dates = dict.fromkeys(TOPICS, dt.date.min)
        self._listed_day: Day | None = None
        self._to_list: set[str] = set()
        self._viewers, self._last_look = 0, 0.0
        self._keeper: asyncio.Task[None] | None = None
        self._has_rows, self._has_listings = asyncio.Event(), asyncio.Event()

    @property
    def is_kept_up(self) -> bool:
        return self._keeper is not None and not self._keeper.done()

    def cycled(self, cycle: Cycle, events: int, latest: Mapping[str, Priced]) -> None:
        if self._listed_day is not None:
            keys = (key for key in cycle.changed if isinstance(key, tuple))
            self._to_list.update(str(key[1]) for key in keys if key[0] in ("listed", Position))

    @asynccontextmanager
    async def looked_at(self) -> AsyncIterator[None]:
        """The block begins once the book has caught up with the log."""
        _ = self._views.worker  # It refuses until there is one.
        self._viewers += 1
        try:
            if not self.is_kept_up:
                self._has_rows.clear()
                self._has_listings.clear()
                self._keeper = asyncio.create_task(self._keep_up())
            await self._has_rows.wait()
            await self._has_listings.wait()
            if not self.is_kept_up:
                raise Refusal(503, "the log cannot be read just now")
            yield
        finally:
            self._viewers, self._last_look = self._viewers - 1, time.monotonic()

    async def stop(self) -> None:
        if self._keeper:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])

    def since(self, place: int) -> list[Posted]:
        """What has changed after a place, oldest first."""
        tail = list(islice(reversed(self._posted.values()), self.place - place))[::-1]
        return tail[bisect_right(tail, place, key=lambda each: each.place) :]

    def get(self, topic: str, key: str) -> LatestRow | None:
        row = self._latest.rows[topic].get(key)
        return row if row and self.is_current(row) else None

    def current(self, topic: str) -> Iterator[LatestRow]:
        return filter(self.is_current, self._latest.rows[topic].values())

    def is_current(self, row: LatestRow) -> bool:
        """Topics keep the last row of what has matured or was sold, and old days' alerts."""
        if row.topic == topics.MARKS:
            listing = self.listings.get(row.key)
            if listing and listing.in_book:
                return True
        is_of_last_day = row.heading.date >= self._dates[row.topic]
        return is_of_last_day or row.heading.state == "open"

    async def _keep_up(self) -> None:
        readers = (self._read_log(), self._read_ledger(), self._read_status())
        following = [asyncio.create_task(each) for each in readers]
        try:
            done, _ = await asyncio.wait(following, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except LogError as error:
            logger.warning("the page cannot follow the log: %s", error)
        except Exception:  # Pricing goes on without the page.
            logger.exception("the page has stopped following the book")
        finally:
            for task in following:
                task.cancel()
            self._listed_day, self._to_list = None, set()
            self._has_rows.set()
            self._has_listings.set()

    async def _read_log(self) -> None:
        async with aclosing(self._latest.follow()) as news:
            async for rows, is_caught_up in news:
                for row in rows:
                    if row.heading.type == "mark":
                        self.intraday.take(row)
                    if row.heading.type != "shard":
                        self._post(row.topic, row.key, row.heading.type, row.json, row)
                        self._dates[row.topic] = max(self._dates[row.topic], row.heading.date)
                if is_caught_up:
                    self._has_rows.set()

    async def _read_ledger(self) -> None:
        """Returns when nobody has looked for a while."""
        self.status = await self._views.status()
        while self._viewers or time.monotonic() - self._last_look < LINGER_SECONDS:
            await self._views.in_turn(self._note_ledger)
            for _ in range(0, len(self._to_list), _LISTINGS_AT_ONCE):
                await self._views.in_turn(self._list_some)
            self._has_listings.set()
            await asyncio.sleep(_LEDGER_SECONDS)

    async def _read_status(self) -> None:
        """Apart from the ledger, whose turn may be long in coming: it is the streams' heartbeat."""
        while True:
            await asyncio.sleep(_STATUS_SECONDS)
            self.status = await self._views.status()

    def _note_ledger(self) -> None:
        for seen in self._views.worker.follower.ledger.acknowledgements:
            if self.acknowledgements.get(seen.alert) != seen:
                self.acknowledgements[seen.alert] = seen
                self._post("acknowledgement", seen.alert, "acknowledgement", encode(seen))
        day = self._views.day()
        if day and day is not self._listed_day:
            market = day.market
            held = market.reference.subjects(Position)
            self._to_list.update(market.listing.book, held, self.listings)
        self._listed_day = day

    def _list_some(self) -> None:
        for _ in range(min(_LISTINGS_AT_ONCE, len(self._to_list))):
            if day := self._listed_day:
                listing = listing_of(self._to_list.pop(), day.market)
                if self.listings.get(listing.instrument) != listing:
                    self.listings[listing.instrument] = listing
                    self._post("listing", listing.instrument, "listing", encode(listing))

    def _post(
        self, group: str, key: str, kind: str, json: bytes, row: LatestRow | None = None
    ) -> None:
        self.place += 1
        self._posted.pop((group, key), None)
        self._posted[group, key] = Posted(self.place, kind, json, row)
