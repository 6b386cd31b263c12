"""The engine's state at a cut, kept in the log itself so that any machine can start from it.

A checkpoint is written in parts, and exists only once its manifest follows them.

It is sealed JSON, and format 1 lacks what closes have folded. A damaged one is refused by name,
and an earlier one is used.
"""

import datetime as dt
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import aclosing
from typing import NamedTuple

import msgspec
from msgspec import Struct, structs

from apreco.schemas.base import check_dates
from apreco.schemas.codec import UNREADABLE, encode
from apreco.schemas.events import Entry
from apreco.schemas.rows import Close
from apreco.streams.engine.ledger import ClosedDay, Ledger
from apreco.streams.log import shared_returns
from apreco.streams.log.base import Log, Offsets, RecordsGone, batched
from apreco.streams.log.continuity import Bookmarks
from apreco.streams.log.ranges import covers, read_range, read_rows
from apreco.streams.log.sealed import Damaged, seal, unseal
from apreco.streams.log.topics import CHECKPOINT_PARTS, CHECKPOINTS, COMMAND_PARTITION

FORMAT = 2
"""It adds `closed.folded`. A release that ignored it would count old changes twice."""

_PART_BYTES = 900_000
_ID_LENGTH = 16

logger = logging.getLogger(__name__)


class Checkpoint(Struct, frozen=True):
    offsets: Offsets
    close: Close | None
    """The row of the last close, and with `closed` the state that it left."""
    command_id: str
    closed: ClosedDay | None
    entries: list[Entry]
    bookmarks: Bookmarks = {}
    version_base: int = 0
    """Added to every version since `apreco restore`, so that none goes back."""
    overlaps: shared_returns.Overlaps = {}
    """What `closed` leaves out while it is stored."""


class Manifest(Struct, frozen=True, tag="checkpoint", tag_field="type"):
    name: str
    id: str
    offsets: Offsets
    closed: dt.date | None
    open_days: list[dt.date]
    """The days not yet closed of which it holds market events, already conflated."""
    parts: int
    parts_from: Offsets
    parts_to: Offsets
    version_base: int = 0


class Packed(NamedTuple):
    """A checkpoint that is ready to store."""

    sealed: bytes
    offsets: Offsets
    closed: dt.date | None
    open_days: list[dt.date]
    version_base: int = 0


def pack(
    ledger: Ledger,
    offsets: Offsets,
    close: Close | None,
    command_id: str = "",
    bookmarks: Bookmarks | None = None,
    version_base: int = 0,
) -> Packed:
    def pieces() -> Iterator[bytes]:
        """A `Checkpoint` in JSON, which as one piece would be as large as the book."""
        day, overlaps = ledger.closed, shared_returns.Overlaps()
        if day:
            day, overlaps = shared_returns.without_repeats(day)
        state = Checkpoint(
            offsets, close, command_id, day, [], bookmarks or {}, version_base, overlaps
        )
        fields = structs.asdict(state)
        fields["entries"] = fields.pop("entries")  # Last, so that the rest can follow.
        yield encode(fields).removesuffix(b"]}")
        for number, entries in enumerate(batched(ledger.entries())):
            yield (b"," if number else b"") + encode(entries)[1:-1]
        yield b"]}"

    closed = ledger.closed.date if ledger.closed else None
    sealed = seal("checkpoint", FORMAT, pieces())
    return Packed(sealed, dict(offsets), closed, ledger.open_days(), version_base)


def unpack(sealed: bytes, name: str) -> Checkpoint:
    try:
        state = msgspec.json.decode(unseal("checkpoint", FORMAT, sealed, name), type=Checkpoint)
        if state.closed:
            check_dates(state.closed.date)
            whole = shared_returns.made_whole(state.closed, state.overlaps)
            state = structs.replace(state, closed=whole, overlaps={})
    except (*UNREADABLE, ValueError) as error:
        raise Damaged(f"{name}: it cannot be read: {error}") from error
    return state


async def store(log: Log, name: str, packed: Packed) -> None:
    """A later checkpoint of the same name replaces this one when Kafka compacts the topics."""
    sealed = packed.sealed
    identity = hashlib.sha256(sealed).hexdigest()[:_ID_LENGTH]
    parts = [
        (f"{name}/{number}".encode(), identity.encode() + sealed[start : start + _PART_BYTES])
        for number, start in enumerate(range(0, len(sealed), _PART_BYTES))
    ]
    parts_from = await log.ends([CHECKPOINT_PARTS])
    await log.append(CHECKPOINT_PARTS, parts)
    parts_to = await log.ends([CHECKPOINT_PARTS])
    manifest = Manifest(
        name,
        identity,
        packed.offsets,
        packed.closed,
        packed.open_days,
        len(parts),
        parts_from,
        parts_to,
        packed.version_base,
    )
    await log.append(CHECKPOINTS, [(name.encode(), encode(manifest))])


async def of_close(log: Log, day: dt.date, revision: int) -> ClosedDay | None:
    """None if that close has no checkpoint, as when it came before `apreco restore`."""
    try:
        found = await latest(log, lambda each: each.name == f"{day}/{revision}")
    except RecordsGone:
        return None
    return found[1].closed if found else None


async def latest(log: Log, fits: Callable[[Manifest], bool]) -> tuple[bytes, Checkpoint] | None:
    """The furthest sound checkpoint that fits, sealed and unpacked.

    A damaged one is refused by name. Nothing is lost: an earlier one plus the log is the same.
    That is not so across `apreco restore`, so it raises `RecordsGone` if none since then will do.
    """
    manifests: list[Manifest] = (await read_rows(log, CHECKPOINTS, Manifest))[0]
    base = max((each.version_base for each in manifests), default=0)
    current = {each.name: each for each in manifests if each.version_base == base}.values()
    for manifest in sorted(filter(fits, current), key=_reach, reverse=True):
        name = f"checkpoint {manifest.name}"
        try:
            sealed = await _join_parts(log, manifest)
            return sealed, unpack(sealed, name)
        except Damaged as error:
            logger.warning("%s; using an earlier one and the log", error)
        except RecordsGone as error:
            logger.warning("%s: %s; using an earlier one and the log", name, error)
    if base:
        raise RecordsGone(
            "the log was restored, and has no sound checkpoint that is early enough. "
            "A day that was closed by then is only in its archive"
        )
    return None


def _reach(manifest: Manifest) -> tuple[int, int]:
    """Commands first: one from before a close may have read past its cut, and be of no use."""
    return manifest.offsets.get(COMMAND_PARTITION, 0), sum(manifest.offsets.values())


async def _join_parts(log: Log, manifest: Manifest) -> bytes:
    if not covers(await log.ends([CHECKPOINT_PARTS]), manifest.parts_to):
        raise Damaged(f"checkpoint {manifest.name}: its parts lie past the end of their topic")
    parts: dict[bytes | None, bytes] = {}
    async with aclosing(read_range(log, manifest.parts_from, manifest.parts_to)) as batches:
        async for _, records in batches:
            for record in records:
                if record.value.startswith(manifest.id.encode()):
                    parts[record.key] = record.value[_ID_LENGTH:]
    keys = [
        f"{manifest.name}/{number}".encode() for number in range(min(manifest.parts, len(parts)))
    ]
    if missing := manifest.parts - sum(key in parts for key in keys):
        raise Damaged(f"checkpoint {manifest.name}: {missing} of its parts are missing")
    return b"".join(parts[key] for key in keys)
