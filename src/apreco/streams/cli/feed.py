"""`apreco feed`: the synthetic market on a log, for trying out a deployment."""

import asyncio
import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import AsyncExitStack
from functools import partial
from itertools import chain, count, cycle
from typing import Annotated

import typer
from msgspec import structs

from apreco.schemas.base import at
from apreco.schemas.events import Event, MarketEvent, Position, Quote, Trade
from apreco.streams.agents.retry import persistently, unless_stopped
from apreco.streams.cli import logs, workers
from apreco.streams.cli.options import Broker, JournalDir, Partitions, Prefix, Refused, open_log
from apreco.streams.cli.workers import stop_on_signal
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds.synthetic import TODAY, YESTERDAY, SyntheticMarket
from apreco.streams.log import commands, topics
from apreco.streams.log.base import Log

_SEED = 1
_TICKS_PER_LAP = 6000
"""Each lap has the same trade ids, so the workers' memory stays level however long it runs."""
_OPEN, _END = at(TODAY, dt.time(10)), at(TODAY, dt.time(18))
_STEP = dt.timedelta(milliseconds=1)
"""Of the market's clock, at each tick: its one day lasts a month at ten ticks a second."""

logger = logging.getLogger(__name__)


def feed(
    broker: Broker = None,
    journal: JournalDir = None,
    prefix: Prefix = "synthetic.",
    partitions: Partitions = topics.DEFAULT_PARTITIONS,
    rate: Annotated[float, typer.Option(min=0.1, max=1000, help="Ticks a second.")] = 10,
    log_format: logs.LogFormat = logs.Style.TEXT,
    log_level: logs.LogLevel = logs.Level.INFO,
) -> None:
    """Publish a SYNTHETIC market until SIGTERM or Ctrl-C. Every name and price is made up.

    On Kafka the prefix must start with "synthetic". A log with any other data is refused.
    """
    logs.set_up(log_format, log_level)
    if broker and not prefix.startswith("synthetic"):
        raise Refused(f"the feed is made up, so --prefix must start with synthetic, not {prefix!r}")
    asyncio.run(_until_stopped(open_log(broker, journal, prefix), partitions, rate))


async def _until_stopped(log: Log, partitions: int, rate: float) -> None:
    await unless_stopped(_feed(log, partitions, rate), stop_on_signal())
    logger.info("stopped")


async def _feed(log: Log, partitions: int, rate: float) -> None:
    market = SyntheticMarket(_SEED)
    history, lap = market.history(), list(market.day(_TICKS_PER_LAP))
    async with AsyncExitStack() as stack:
        await persistently(lambda: stack.enter_async_context(log))
        ledger = await persistently(lambda: workers.caught_up(log))
        _check_is_synthetic(ledger, {getattr(e, "source", "") for e in chain(history, *lap)} - {""})
        if ledger.closed and ledger.closed.date == TODAY:
            raise Refused("the synthetic day is closed on this log; start anew on another")
        await persistently(lambda: log.create(topics.layout(partitions)))
        if ledger.closed is None:
            await persistently(lambda: commands.publish(log, history))
            await persistently(lambda: commands.ask_close(log, YESTERDAY, scheduled=True))
        logger.warning("publishing a SYNTHETIC market of %s: every price is made up", TODAY)
        for now, events in zip(_clock(ledger), cycle(lap)):
            timed = [structs.replace(each, time=now) for each in events]
            await asyncio.gather(
                persistently(partial(commands.publish, log, timed)), asyncio.sleep(1 / rate)
            )
        await persistently(lambda: commands.ask_close(log, TODAY, scheduled=True))


def _check_is_synthetic(ledger: Ledger, sources: set[str]) -> None:
    def is_foreign(event: Event) -> bool:
        return isinstance(event, Quote | Trade | Position) and event.source not in sources

    days = {*ledger.open_days(), ledger.closed.date if ledger.closed else TODAY}
    if days - {YESTERDAY, TODAY} or any(is_foreign(event) for event, _ in ledger.entries()):
        raise Refused("the log holds other data, and synthetic ticks must not mix with real ones")


def _clock(ledger: Ledger) -> Iterator[dt.datetime]:
    """It goes on from the log's last tick, since an earlier time would lose to that one."""
    ticks = (event.time for event, _ in ledger.entries() if isinstance(event, MarketEvent))
    start = max(chain([_OPEN], ticks))
    for number in count(1):
        if (now := start + number * _STEP) > _END:
            return
        yield now
