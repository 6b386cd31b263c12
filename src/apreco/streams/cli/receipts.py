"""What a service has published from files, so that starting it again does not repeat that."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Container, Mapping

import msgspec

from apreco.schemas.base import day_of
from apreco.schemas.codec import encode, encode_lines
from apreco.schemas.events import Entry, Event, Fund, PolicyChange, Position
from apreco.streams.cli.log_times import dated_for
from apreco.streams.cli.sending import send
from apreco.streams.cli.terminal import printable
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogError, LogUnavailable, Topic
from apreco.streams.log.ranges import read_rows
from apreco.streams.offline import Loaded

_TOPIC = Topic("files", 1, compacted=True)

logger = logging.getLogger(__name__)


class _Receipt(msgspec.Struct):
    """Kept in the log itself, so that it lasts exactly as long as what was published."""

    file: str
    sha256: str


async def read(log: Log) -> dict[str, str]:
    """The latest digest under each name. Inputs that were created anew have none."""
    await log.create([_TOPIC])
    receipts: list[_Receipt] = (await read_rows(log, _TOPIC.name, _Receipt))[0]
    has_input = any((await log.ends(topics.DATA)).values())
    return {each.file: each.sha256 for each in receipts} if has_input else {}


async def write(log: Log, digests: Mapping[str, str]) -> None:
    records = [(name.encode(), encode(_Receipt(name, x))) for name, x in digests.items()]
    await log.append(_TOPIC.name, records)


async def publish_once(log: Log, written: Loaded) -> None:
    """The paths of `apreco run`, less each book, policy or file that is as it was last time.

    Published again, it would be timed after the trades and corrections that have come since.
    """
    names = [_name_of(entry, written.files.tables) for entry in written.entries]
    parts: defaultdict[str, list[Event]] = defaultdict(list)
    for name, entry in zip(names, written.entries, strict=True):
        parts[name].append(entry.event)
    digests = {name: hashlib.sha256(encode_lines(x)).hexdigest() for name, x in parts.items()}
    try:
        known = await read(log)
    except LogUnavailable:
        raise
    except LogError as error:
        known = None
        logger.warning("every start will publish its paths again, for want of a topic: %s", error)
    new = {name: x for name, x in digests.items() if not known or known.get(name) != x}
    entries = [each for name, each in zip(names, written.entries, strict=True) if name in new]
    if skipped := len(names) - len(entries):
        logger.info("%s events of the paths were published at an earlier start", f"{skipped:,}")
    if entries:
        events = await dated_for(log, written._replace(entries=entries), is_start=True)
        await send(log, events, speed=None)
        if known is not None:
            await write(log, new)


def _name_of(entry: Entry, tables: Container[str]) -> str:
    """Each fund's book of each date goes by itself, whichever files hold it."""
    event, (file, _) = entry
    if type(event) is PolicyChange and not event.time:
        return "run: policy"
    if not isinstance(event, Position | Fund) or (event.time and file not in tables):
        return f"run: file {printable(file)}"
    day = day_of(event.time) if event.time else "no date"
    if isinstance(event, Position):
        return f"run: book of {event.fund}, {day}"
    return f"run: {'book' if event.complete else 'quotas'} of {event.id}, {day}"
