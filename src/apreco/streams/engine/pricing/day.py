"""One trading day's book, repriced only where its inputs moved."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers import registry
from apreco.pricers.arrays import Bools, Ints, grown, union
from apreco.pricers.family import Batch, Family
from apreco.pricers.market import Listed, Need
from apreco.schemas.base import SAO_PAULO, at
from apreco.schemas.explanation import basis_in_words
from apreco.streams.engine.pricing import waterfall
from apreco.streams.engine.pricing.backlog import Backlog
from apreco.streams.engine.pricing.bases import Bases
from apreco.streams.engine.pricing.blocks import Blocks, Repriced, Resolved
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Absent, Key
from apreco.streams.engine.pricing.listing import Unlisted
from apreco.streams.engine.pricing.marks import Marks
from apreco.streams.engine.pricing.readers import Readers

Owns = Callable[[str], bool]
"""Whether this worker prices the instruments of a shard key."""

_ROWS_IN_A_BATCH = 8192
"""More would gain nothing, and their kernels' working arrays would not fit the caches."""


def owns_all(shard_key: str) -> bool:
    return True


class Repricing(NamedTuple):
    """What one pass did, before it is written into the marks."""

    batches: list[Repriced]
    unsourced: list[int]
    """The slots for which no rung gave anything."""
    changed: Collection[Key]
    """The inputs and needs that changed."""
    left: Collection[str]
    """Relisted instruments that are not in the book, or are another worker's."""

    @property
    def size(self) -> int:
        return len(self.unsourced) + sum(len(each.batch.rows) for each in self.batches)


class Day:
    def __init__(
        self, market: DayMarket, owns: Owns = owns_all, cutoff: datetime | None = None
    ) -> None:
        self.market, self.date = market, market.date
        self.marks = Marks(self.date)
        self.bases = Bases(self.marks.label_number)
        self._owns, self._cutoff, self._midnight = owns, cutoff, at(self.date).timestamp()
        self._blocks, self._backlog, self._readers = Blocks(market), Backlog(), Readers()
        self._must_rerun: Bools = np.empty(0, np.bool_)
        """By slot: something that its waterfall read has changed."""
        self._gone: set[int] = set()
        """The slots of instruments that have left."""
        self._pending: set[Key] = set()

    @property
    def now(self) -> datetime:
        """The cut-off of a close, or else the time of the day's latest event."""
        return datetime.fromtimestamp(self._now, SAO_PAULO)

    @property
    def _now(self) -> float:
        if self._cutoff:
            return self._cutoff.timestamp()
        return max(self.market.tape.latest_stamp, self._midnight)

    @property
    def has_backlog(self) -> bool:
        return len(self._backlog) > 0

    def touch(self, keys: Iterable[Key]) -> None:
        self._pending.update(keys)

    def prices(self) -> Marks:
        """The marks, brought up to date."""
        self.mark(self.reprice())
        return self.marks

    def reprice(self, slice_rows: int | None = None) -> Repricing:
        """Run the waterfalls and the kernels of whatever the touched inputs move.

        With `slice_rows`, a change that moves more rows than that leaves a backlog, of which each
        call prices one slice. Smaller changes go ahead of it.
        """
        inputs, self._pending = self._pending, set()
        with np.errstate(all="ignore"):  # What is not finite is reported row by row.
            relisted = self.market.listing.update(inputs)
            changed = self.market.graph.propagate(inputs)
            placed, left = self._place(relisted)
            own, shared = self._moved_by(changed)
            due = self._backlog.due(shared, slice_rows)
            batches, unsourced = self._price(self._to_rerun([*placed, *own]), due)
        return Repricing(batches, unsourced, changed.keys(), left)

    def mark(self, repricing: Repricing) -> Ints:
        """Write a pass into the marks. Returns the slots whose rows changed."""
        with np.errstate(all="ignore"):
            reasons = {slot: self._why_unsourced(slot) for slot in repricing.unsourced}
            news = [self._mark(each, reasons) for each in repricing.batches]
        if reasons:
            unpriced = [slot for slot, why in reasons.items() if self.marks.put_reason(slot, why)]
            news.append(np.array(unpriced, np.int64))
        return news[0] if len(news) == 1 else np.concatenate([np.empty(0, np.int64), *news])

    def aside(self, instrument: str) -> "Day":
        """A day with one instrument of the book priced, whoever owns it. Call after `reprice`."""
        other = Day(self.market.aside(), cutoff=self._cutoff)
        other.price_only([instrument])
        return other

    def price_only(self, instruments: Sequence[str]) -> Repricing:
        """On a fresh day, in place of `prices`."""
        with np.errstate(all="ignore"):
            placed, _ = self._place(instruments)
            self.mark(repricing := Repricing(*self._price(self._to_rerun(placed), []), (), ()))
        return repricing

    def shard_key(self, instrument: str) -> str:
        listed = self.market.listing.book.get(instrument)
        if isinstance(listed, Listed):
            return registry.family_of(listed.terms).underlying(listed.terms) or instrument
        return instrument

    def slots_of(self, instruments: Iterable[str]) -> Ints:
        """Of those that this worker has priced, in rising order."""
        slots = self.marks.slots
        return np.array(sorted({slots[each] for each in instruments if each in slots}), np.int64)

    def batches(self, slots: Ints) -> Iterator[tuple[Resolved, Batch]]:
        """Those of the rising slots that have a source, ready for their blocks."""
        for given, alike in self.bases.by_given(slots):
            for resolved, own, rows in self._blocks.split(alike):
                values = self.bases.value[own]
                for start in range(0, len(rows), _ROWS_IN_A_BATCH):
                    part = slice(start, start + _ROWS_IN_A_BATCH)
                    yield resolved, Batch(given, rows[part], values[part])

    def carried(self, instruments: Iterable[str]) -> dict[str, float]:
        """Today's PUs had the market not moved since the last close, where that is known."""
        found: dict[str, float] = {}
        with np.errstate(all="ignore"):
            for resolved, batch in self.batches(self.slots_of(instruments)):
                pus = resolved.block.carried(batch.rows, self.market)
                known = np.isfinite(pus)
                ids = (resolved.instruments[row].id for row in batch.rows[known].tolist())
                found.update(zip(ids, pus[known].tolist(), strict=True))
        return found

    def _place(self, relisted: Sequence[str]) -> tuple[list[int], list[str]]:
        """Put new terms into blocks. Returns the slots that need a source, and who has left."""
        if not relisted:
            return [], []
        book, owns = self.market.listing.book, self._owns
        own = [each for each in relisted if each in book]
        if owns is not owns_all:
            own = [each for each in own if owns(self.shard_key(each))]
        left = sorted(set(relisted).difference(own)) if len(own) < len(relisted) else []
        slots = self.marks.slots_for(own)
        self.bases.make_room(len(self.marks.slots))
        self._must_rerun = grown(self._must_rerun, len(self.marks.slots), False)
        gone = self.slots_of(left).tolist()
        if slots or gone:
            self.bases.assign([*slots, *gone], {})
            self._blocks.remove([*slots, *gone])
        arrivals: defaultdict[Family[Any], dict[int, Listed[Any]]] = defaultdict(dict)
        for slot, listed in zip(slots, map(book.get, own), strict=True):
            if isinstance(listed, Listed):
                arrivals[registry.family_of(listed.terms)][slot] = listed
        for family, instruments in arrivals.items():
            self._blocks.add(family, instruments)
        self._gone.update(gone)
        self._gone.difference_update(slots if self._gone else ())
        return slots, left

    def _moved_by(self, changed: dict[Key, Any]) -> tuple[list[int], list[Ints]]:
        """The slots whose own inputs changed, and the sets that each shared one moves."""
        shared: list[Ints] = []
        own, readers, slots = [], [], self.marks.slots
        for key, old in changed.items():
            if key in self._readers:
                readers.append(self._readers.pop(key))
            if isinstance(key, Need):
                shared += self._watchers_moved(key, old)
            elif key[0] in waterfall.OWN_KEYS and isinstance(key[1], str) and key[1] in slots:
                own.append(slots[key[1]])
        if readers:  # As one set: a curve moves each smile, and each smile only a few options.
            shared.append(union(readers))
            self._must_rerun[shared[-1]] = True
        if (stale := self.bases.gone_stale(self._now)) is not None:
            shared.append(stale)
        return own, shared

    def _watchers_moved(self, need: Need[Any], old: Any) -> Iterator[Ints]:
        watchers = self.bases.watchers(need)
        if watchers is None:
            return
        new = self.market.graph.peek(need)
        if isinstance(old, Absent) or isinstance(new, Absent):
            return  # Its watchers also read whether it can be built, and run their waterfalls.
        for resolved, slots, rows in self._blocks.split(watchers):
            try:
                touched = resolved.block.touched_by(need, old, new)
            except Exception:  # It only saves work: a bug in it need cost no price.
                touched = None
            if touched is not None:
                is_touched = np.zeros(len(resolved.slots), np.bool_)
                is_touched[touched] = True
                slots = slots[is_touched[rows]]
            yield slots

    def _to_rerun(self, slots: list[int]) -> Ints:
        found = np.array(sorted(set(slots)), np.int64)
        self._must_rerun[found] = True
        return found

    def _price(self, own: Ints, shared: list[Ints]) -> tuple[list[Repriced], list[int]]:
        slots, market, bases, now = union([own, *shared]), self.market, self.bases, self._now
        if not len(slots):
            return [], []
        unsourced = self._find_sources(slots[self._must_rerun[slots]].tolist())
        self._must_rerun[slots] = False
        batches: list[Repriced] = []
        for resolved, batch in self.batches(slots):
            own = resolved.slots[batch.rows]
            batches += resolved.price(batch, own, bases.fresh_until[own], market)
        for each in batches:
            bases.expire(each.slots, each.fresh_until, now)
        return batches, unsourced

    def _find_sources(self, slots: list[int]) -> list[int]:
        """Returns the slots for which there is none."""
        slots = [slot for slot in slots if slot not in self._gone] if self._gone else slots
        if not slots:
            return []
        book, names = self.market.listing.book, self.marks.instruments
        listed = {s: each for s in slots if isinstance(each := book[names[s]], Listed)}
        found = waterfall.find_sources([*listed], [*listed.values()], self.market, self._readers)
        return self.bases.assign(slots, found)

    def _why_unsourced(self, slot: int) -> str:
        instrument, market = self.marks.instruments[slot], self.market
        listed = market.listing.book[instrument]
        if isinstance(listed, Unlisted):
            return listed.reason
        _, skipped, reads = waterfall.trace(listed, market)
        self._readers.add(waterfall.shared_keys(reads, instrument), (slot,))
        return waterfall.why_unpriced(instrument, skipped, market)

    def _mark(self, repriced: Repriced, reasons: dict[int, str]) -> Ints:
        resolved, batch, slots, columns, fresh_until, fault = repriced
        sources, now = self.bases.sources, self._now
        if fault:
            reasons[int(slots[0])] = fault
            return slots[:0]
        columns = columns | resolved.block.describe(batch, columns, self.market)
        numbers = self.bases.source_of[slots]
        columns["label"], columns["stale"] = (
            self.bases.label_of[numbers],
            (fresh_until < now).astype(float),
        )
        if np.count_nonzero(is_priced := np.isfinite(columns["pu"])) < len(slots):
            for place in np.flatnonzero(~is_priced).tolist():
                value = float(batch.values[place])
                basis = basis_in_words(batch.given, None if value != value else value)
                source = sources[numbers[place]].label.source
                reasons[int(slots[place])] = f"no price follows from {basis} ({source})"
            slots, columns = slots[is_priced], {k: x[is_priced] for k, x in columns.items()}
        return self.marks.put(slots, columns, now)
