"""Events to the input topics, at once or at their own pace."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from itertools import groupby

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.base import FIRST_DATE, day_of
from apreco.schemas.events import Acknowledgement, Event, MarketEvent
from apreco.streams.cli.inputs import warn
from apreco.streams.cli.terminal import progress, say
from apreco.streams.log import commands, write_times
from apreco.streams.log.base import Log, LogError
from apreco.streams.log.replay import closes_in
from apreco.streams.offline import warn_of

_EVENTS_PER_APPEND = 20_000


async def send(log: Log, events: Sequence[Event], speed: float | None) -> None:
    """Reference events first, then ticks by their time."""
    try:
        await _send(log, events, speed)
    except (asyncio.CancelledError, LogError):
        say(
            "warning: the log may hold only part of the input, such as half of a fund's book. "
            "Send all of it again before a close: what is repeated counts once",
            style="yellow",
        )
        raise


async def warn_if_backdated(log: Log, events: Sequence[Event]) -> None:
    """The workers say it too, but on `rejects`, where whoever sends a correction may not look."""
    last = max((each.date for each in await closes_in(log)), default=None)
    times = [each.time for each in events if each.time and not isinstance(each, Acknowledgement)]
    if last and times and (first := day_of(min(times))) < last:
        first = calendar_on(last).following(max(first, FIRST_DATE))
        say(
            f"warning: some of this input is dated before the last close, of {last}, and changes "
            f"no closed day. If it corrects one, run `apreco close --date {first} --reopen`",
            style="yellow",
        )


def warn_if_ahead(events: Sequence[Event]) -> None:
    """As the workers will say on `rejects`."""
    now = time.time()
    ahead = (x for x in events if x.time and x.time.timestamp() > now)
    warn_of([why for event in ahead if (why := _why_ahead(event, now))], warn)


def _why_ahead(event: Event, now: float) -> str | None:
    why = write_times.why_ahead(event, now)
    return f"a tick does not count: {why}" if why and isinstance(event, MarketEvent) else why


async def _send(log: Log, events: Sequence[Event], speed: float | None) -> None:
    ticks = sorted((e for e in events if isinstance(e, MarketEvent)), key=lambda e: e.time)
    ordered = [*(e for e in events if not isinstance(e, MarketEvent)), *ticks]
    at_once = len(ordered) - len(ticks) if speed else len(ordered)
    with progress() as show:
        for done in range(0, at_once, _EVENTS_PER_APPEND):
            show("publishing", done, len(ordered))
            await commands.publish(log, ordered[done : min(done + _EVENTS_PER_APPEND, at_once)])
        done = at_once
        async for batch in _paced(ticks if speed else [], speed or 1):
            await commands.publish(log, batch)
            done += len(batch)
            show("publishing", done, len(ordered))


async def _paced(ticks: Sequence[MarketEvent], speed: float) -> AsyncIterator[list[MarketEvent]]:
    """Each tick when it is due. The nights between days are not waited out."""
    for _, day in groupby(ticks, key=lambda each: day_of(each.time)):
        of_day, started = list(day), time.monotonic()
        batch: list[MarketEvent] = []
        for tick in of_day:
            due = started + (tick.time - of_day[0].time).total_seconds() / speed
            if batch and (due > time.monotonic() or len(batch) >= _EVENTS_PER_APPEND):
                yield batch
                batch = []
                await asyncio.sleep(due - time.monotonic())
            batch.append(tick)
        yield batch
