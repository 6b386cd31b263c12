"""Starting again on a log that has lost records, or on a new one, from the last known state.

The state is stored as a checkpoint at offsets that the log does hold. Its `version_base` puts
all later versions above the old ones, and sets aside the checkpoints that came before.

Versions jump to the time in microseconds, which JavaScript still holds exactly. With archives, the
state is that of the latest, replayed and checked, and every archive's rows are published again so
that the chain of closes goes on. A close that was asked for and not completed is dropped. A
truncated partition is read again from its start, so its old records may be rejected as late.
"""

import datetime as dt
import time
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from apreco.schemas.rows import Close, ClosingRow
from apreco.streams.engine.closing.digests import link
from apreco.streams.engine.closing.verification import agree, are_rows_of, left_behind, name_of
from apreco.streams.log import checkpoints, continuity, topics
from apreco.streams.log.archive import Archive, read_archive
from apreco.streams.log.base import Log, LogError, RecordsGone, batched
from apreco.streams.log.follower import Follower
from apreco.streams.log.replay import archived, closes_in


class Plan(NamedTuple):
    state: Follower
    archives: list[Path]
    """Those whose closes the log lacks, oldest first."""
    losses: list[str]
    """What the operator must accept."""


async def plan(log: Log, archives: Iterable[Path]) -> Plan:
    """From the latest of the archives, or else from the log's last checkpoint. It only reads."""
    given = sorted(((read_archive(path).close, path) for path in archives), key=_in_order)
    published = {_name(close): close for close in await closes_in(log)}
    last = max(published, default=(dt.date.min, 0))
    state = Follower(log)
    losses = await _load(log, state)
    if not losses and (not given or _in_order(given[-1]) <= last):
        raise LogError("there is nothing to restore: workers can go on from the log as it is")
    for close, path in given:
        if published.get(_name(close), close).digest != close.digest:
            raise LogError(f"{path}: the log has another close of {close.date}; is it this book's?")
    if given and (not state.close or _in_order(given[-1]) > _name(state.close)):
        close, path = given[-1]
        state = await archived(read_archive(path)).follower()
        if state.close is None or not agree(close, state.close):
            losses.append(f"{path}: this release does not compute the close that was published")
    if last > (_name(state.close) if state.close else (dt.date.min, 0)):
        losses.append(f"the state is from before the close of {last[0]}; give that day's archive")
    missing = {_name(close): path for close, path in given if _name(close) not in published}
    every = {_name(close): close for close, _ in given} | published
    losses += _gaps(sorted(every.values(), key=lambda close: close.version), missing)
    return Plan(state, list(missing.values()), losses)


def _gaps(closes: Sequence[Close], added: Container[tuple[dt.date, int]]) -> Iterator[str]:
    """What the log would lack for good, with these closes in it."""
    for before, close in pairwise(closes):
        if _name(close) in added and close.previous not in (None, link(before)):
            yield (
                f"{name_of(close)} is not chained to {name_of(before)}, so `apreco verify` would "
                "fail; give the archives of the closes between them"
            )
    if added and (behind := left_behind(closes)):
        yield (
            f"{name_of(closes[-1])} is of a reopening, and the state would lack its corrections; "
            f"give the later revision of {behind[-1]}"
        )


async def carry_out(log: Log, plan: Plan) -> None:
    """The checkpoint comes last, so after an interruption workers refuse to start."""
    state = plan.state
    for path in plan.archives:
        archive = read_archive(path)
        await _publish(log, archive.close, await _rows_of(archive))
    # A partition that is not known to go on is read whole, which is safe: repeats count once.
    broken = await continuity.breaks(log, state.offsets, state.bookmarks.latest)
    bookmarks = {key: mark for key, mark in state.bookmarks.latest.items() if key not in broken}
    cut = await log.starts(topics.DATA)
    cut |= {key: state.offsets[key] for key in bookmarks if key in cut}
    # A command names offsets that may be gone, so none is obeyed.
    offsets = cut | await log.ends([topics.COMMANDS])
    close = state.close and structs.replace(
        state.close, offsets=cut | {topics.COMMAND_PARTITION: 0}
    )
    base = max(time.time_ns() // 1000, state.version + 1)  # No input grows by a million a second.
    packed = checkpoints.pack(state.ledger, offsets, close, "", bookmarks, base)
    # There is nothing earlier, so it must serve to replay even the days that it has open.
    await checkpoints.store(log, f"restored/{base}", packed._replace(open_days=[]))


async def _load(log: Log, state: Follower) -> list[str]:
    """Returns why a worker would refuse to start."""
    try:
        await state.restore()
        offsets = dict.fromkeys(await log.ends(topics.INPUTS), 0) | state.offsets
        if broken := await continuity.breaks(log, offsets, state.bookmarks.latest):
            return list(broken.values())
        await continuity.check_versions(log, state.version_base)
        await Follower.caught_up(log)  # A close may need an earlier checkpoint, and its records.
    except RecordsGone as error:
        return [str(error).removesuffix(f". {continuity.WAY_OUT}")]
    return []


async def _rows_of(archive: Archive) -> Sequence[ClosingRow]:
    """As they were published, or none if that cannot be known."""
    if (rows := archive.closing_rows()) is not None and are_rows_of(archive.close, rows):
        return rows
    closed = (await archived(archive).follow()).closed
    return closed.rows if closed and agree(archive.close, closed) else ()


async def _publish(log: Log, close: Close, rows: Sequence[ClosingRow]) -> None:
    for some in batched(rows):
        await log.append(topics.CLOSING_ROWS, topics.closing_records(some, close))
    await log.append(topics.CLOSES, topics.records_of([close]))


def _name(close: Close) -> tuple[dt.date, int]:
    return close.date, close.revision


def _in_order(given: tuple[Close, Path]) -> tuple[dt.date, int]:
    return _name(given[0])
