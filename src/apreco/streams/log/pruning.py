"""Dropping from a journal what no close from a given day on needs.

The last close always stays, as do the `close` rows, alerts and rejects. Each file is copied and
then replaced whole, so workers wait meanwhile and the disk needs room for the largest.
"""

import datetime as dt
from collections.abc import Callable
from contextlib import aclosing, suppress
from typing import NamedTuple, TypeVar

import msgspec

from apreco.schemas.codec import UNREADABLE
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogError, Offsets
from apreco.streams.log.checkpoints import Manifest
from apreco.streams.log.ranges import read_range
from apreco.streams.log.replay import closes_in, opening_checkpoint

T = TypeVar("T")

_DAILY_ROWS = (topics.CLOSING_ROWS, topics.MARKS, topics.LIQUIDITY, topics.VALUATIONS)
"""No reader needs their rows of earlier days to make sense of a later day's."""


class _Dated(msgspec.Struct):
    date: dt.date


class Pruning(NamedTuple):
    starts: Offsets
    """In the order to apply them, so that no checkpoint is listed without what it needs."""
    lost: list[dt.date]
    """The closed days whose records go."""


async def plan(journal: Log, before: dt.date) -> Pruning:
    """It keeps the last sound checkpoint of a close from before that day, and all that follows."""
    closes = await closes_in(journal)
    if not closes or before > closes[-1].date:
        raise LogError(f"the journal has no close of {before} or later, and its last close stays")
    names = {f"{each.date}/{each.revision}": each for each in closes if each.date < before}
    found = await opening_checkpoint(
        journal, lambda x: x.name in names and all(day < before for day in x.open_days), closes
    )
    if found is None or (base := found[1].close) is None:
        return Pruning({}, [])
    name = f"{base.date}/{base.revision}"
    starts, manifest = await _first(journal, topics.CHECKPOINTS, Manifest, lambda x: x.name == name)
    starts |= (manifest.parts_from if manifest else {}) | base.offsets
    for topic in _DAILY_ROWS:
        starts |= (await _first(journal, topic, _Dated, lambda row: row.date > base.date))[0]
    key = topics.COMMAND_PARTITION
    oldest = (await journal.starts([topics.COMMANDS]))[key]
    lost = {each.date for each in closes if oldest < each.offsets[key] <= base.offsets[key]}
    return Pruning(starts, sorted(lost))


async def _first(
    journal: Log, topic: str, row_type: type[T], fits: Callable[[T], bool]
) -> tuple[Offsets, T | None]:
    """The topic's first row that fits, and where it is."""
    decode = msgspec.json.Decoder(row_type).decode
    whole = read_range(journal, await journal.starts([topic]), await journal.ends([topic]))
    async with aclosing(whole) as batches:
        async for partition, records in batches:
            for record in records:
                with suppress(*UNREADABLE):
                    if fits(row := decode(record.value)):
                        return {partition: record.offset}, row
    return {}, None
