"""The commands that revise a past close and every close after it.

Each day is closed again on all the input that the log holds now, going on from the last close
before it. What later closes had folded or refused as late is therefore read again.
"""

import datetime as dt
import uuid

from apreco.schemas.codec import encode
from apreco.schemas.events import CloseCommand, Reopening
from apreco.schemas.rows import Close
from apreco.streams.engine.ledger import DayRefused
from apreco.streams.log import checkpoints, commands, replay, topics
from apreco.streams.log.base import Log, Offsets, RecordsGone
from apreco.streams.log.follower import Follower


async def ask_reopening(
    log: Log, date: dt.date, cutoff: dt.datetime | None, patience: float
) -> list[CloseCommand]:
    """Oldest first. Each day keeps its edition and, but for `date` if it is given, its cut-off."""
    follower = await Follower.caught_up(log)
    closes = await replay.closes_in(log)
    latest = {each.date: each for each in closes}
    if problem := follower.ledger.why_no_day(date):
        raise DayRefused(problem)
    if not follower.close or date > max(latest, default=dt.date.min):
        raise DayRefused(f"{date} is not closed, so there is nothing to reopen; leave out --reopen")
    if follower.close.revision != getattr(latest.get(follower.close.date), "revision", None):
        raise DayRefused(
            f"the close of {follower.close.date} is not complete yet; reopen {date} once it is"
        )
    if any(x.date >= date and x.version < follower.version_base for x in latest.values()):
        raise DayRefused(f"{date} cannot be reopened, for it is from before `apreco restore`")
    cut = await commands.committed_cut(log, date, patience)
    base = latest[max(earlier)] if (earlier := [day for day in latest if day < date]) else None
    opens_from = await _state_of(log, base, follower.version_base)
    opened = await follower.reopened(date, opens_from, cut)
    days = {day for day in latest if day >= date} | ({date} & {*opened.open_days()})
    first = follower.offsets[topics.COMMAND_PARTITION]
    given = await replay.commands_of(log, [latest[day] for day in days if day in latest])
    found = []
    for offset, day in enumerate(sorted(days), first):
        old = latest.get(day)
        time = given[old.version].time if old and old.version in given else None
        step = Reopening(old.revision + 1 if old else 1, opens_from, offset)
        edition = latest[min(each for each in latest if each >= day)].edition
        time = cutoff if cutoff and day == date else time
        found.append(CloseCommand(day, cut, time, False, uuid.uuid4().hex, edition, step))
        opens_from = cut | {topics.COMMAND_PARTITION: offset + 1}
    await log.append(topics.COMMANDS, [(str(each.date).encode(), encode(each)) for each in found])
    return found


async def _state_of(log: Log, close: Close | None, version_base: int) -> Offsets:
    """The offsets of a close from before `apreco restore` mean nothing in this log."""
    if close is None or close.version > version_base:
        return close.offsets if close else {}
    found = await checkpoints.latest(log, lambda each: each.name == f"restored/{version_base}")
    if found is None:
        raise RecordsGone("the log's restored checkpoint is gone")
    return found[1].offsets
