"""One trading day's book, repriced only where its inputs moved."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple, cast

import numpy as np

from apreco.pricers import registry
from apreco.pricers.family import Batch, Family
from apreco.pricers.market import Listed, Need
from apreco.schemas.base import SAO_PAULO, at
from apreco.schemas.events import CorporateAction, Fund, Instrument, Override, Position
from apreco.schemas.rows import Priced, Unpriced
from apreco.schemas.terms import Terms
from apreco.streams.engine.funds import Funds
from apreco.streams.engine.pricing import marks, waterfall
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Absent, Key
from apreco.streams.engine.pricing.listing import Unlisted
from apreco.streams.engine.pricing.readers import Readers
from apreco.streams.engine.pricing.sheet import Repriced, Sheet

Owns = Callable[[str], bool]
"""Whether this worker prices the instruments of a shard key."""

_KEYS_THAT_LIST = ("symbol", Instrument, Position, Override, CorporateAction, Fund)


_OWN_KEYS = frozenset({"symbol", "listed", Override, CorporateAction})
"""Nearly every instrument reads these of itself, so they are assumed rather than indexed."""


def owns_all(shard_key: str) -> bool:
    return True


def _owner(key: Key) -> str | None:
    return cast(str, key[1]) if isinstance(key, tuple) and key[0] in _OWN_KEYS else None


class Repricing(NamedTuple):
    """What one pass did, still in arrays."""

    batches: list[Repriced]
    unpriced: list[Unpriced]
    changed: Collection[Key]
    """The inputs and needs that changed."""
    left: Collection[str] = ()
    """Relisted instruments that are not in the book, or are another worker's."""

    @property
    def size(self) -> int:
        return len(self.unpriced) + sum(len(each.batch.rows) for each in self.batches)


class Day:
    def __init__(
        self,
        market: DayMarket,
        owns: Owns = owns_all,
        cutoff: datetime | None = None,
        candidates: Iterable[str] | None = None,
    ) -> None:
        self.market = market
        self.date = market.date
        self.funds = Funds(market)
        self._owns = owns
        self._cutoff = cutoff
        self._sheets: defaultdict[Family[Any], list[Sheet]] = defaultdict(list)
        self._places: dict[str, tuple[Sheet, int]] = {}
        self._reads: dict[str, tuple[Key, ...]] = {}
        self._readers: Readers[Key, str] = Readers()
        if candidates is None:
            candidates = market.listing.candidates()
        self._pending: set[Key] = {(Instrument, each) for each in candidates}

    @property
    def now(self) -> datetime:
        """The cut-off of a close, or else the time of the day's latest event."""
        stamp = max(self.market.tape.latest_stamp, at(self.date).timestamp())
        return datetime.fromtimestamp(
            self._cutoff.timestamp() if self._cutoff else stamp, SAO_PAULO
        )

    def touch(self, keys: Iterable[Key]) -> None:
        self._pending.update(keys)

    @property
    def has_backlog(self) -> bool:
        return any(sheet.has_backlog for sheets in self._sheets.values() for sheet in sheets)

    def reprice(self, slice_rows: int | None = None) -> Repricing:
        """Bring the book up to date with every input that was touched.

        With `slice_rows`, a change that moves more rows than that leaves a backlog, of which each
        call prices one slice. Smaller changes go ahead of it.
        """
        market = self.market
        inputs, self._pending = self._pending, set()
        with np.errstate(all="ignore"):  # What is not finite is reported row by row.
            relisted = self._relist(inputs)
            changed = market.graph.propagate(inputs)
            self.funds.note_inputs(changed)
            reselect = self._place(relisted)
            reselect.update(*map(self._readers_of, changed))
            unpriced = [row for each in sorted(reselect) if (row := self._select(each))]
            sheets = [sheet for sheets in self._sheets.values() for sheet in sheets]
            for key, old in changed.items():
                if isinstance(key, Need):
                    self._tell_watchers(sheets, key, old)
            now = self.now.timestamp()
            batches = [each for sheet in sheets for each in sheet.reprice(market, now, slice_rows)]
        return Repricing(batches, unpriced, changed.keys(), set(relisted) - reselect)

    def rows(self, repricing: Repricing) -> list[Priced]:
        now = self.now
        with np.errstate(all="ignore"):
            made = [r for each in repricing.batches for r in marks.rows_of(each, self.market, now)]
        made += repricing.unpriced
        self.funds.note_prices(made)
        return made

    def aside(self, instrument: str) -> tuple["Day", Priced]:
        """A day with one instrument of the book priced, whoever owns it. Call after `reprice`."""
        other = Day(self.market.aside(), cutoff=self._cutoff, candidates=())
        with np.errstate(all="ignore"):
            other._place([instrument])
            unpriced = other._select(instrument)
        return other, unpriced or other.rows(other.reprice())[0]

    def shard_key(self, instrument: str) -> str:
        listed = self.market.listing.book.get(instrument)
        if isinstance(listed, Listed):
            return registry.family_of(listed.terms).underlying(listed.terms) or instrument
        return instrument

    def batches(self, instruments: Iterable[str]) -> Iterator[tuple[Sheet, Batch]]:
        """Those of the instruments that have a basis, ready for their blocks."""
        rows: defaultdict[Sheet, list[int]] = defaultdict(list)
        for instrument in instruments:
            if place := self._places.get(instrument):
                rows[place[0]].append(place[1])
        for sheet, chosen in rows.items():
            for batch in sheet.batches(np.unique(chosen)):
                yield sheet, batch

    def carried(self, instruments: Iterable[str]) -> dict[str, float]:
        """Today's PUs had the market not moved since the last close, where that is known."""
        found: dict[str, float] = {}
        with np.errstate(all="ignore"):
            for sheet, batch in self.batches(instruments):
                pus = sheet.block.carried(batch.rows, self.market)
                known = np.isfinite(pus)
                ids = (sheet.instruments[row].id for row in batch.rows[known].tolist())
                found.update(zip(ids, pus[known].tolist(), strict=True))
        return found

    def _relist(self, inputs: set[Key]) -> list[str]:
        """Update the listing, add what that changed to `inputs`, and name who changed."""
        named = {
            str(key[1]) for key in inputs if isinstance(key, tuple) and key[0] in _KEYS_THAT_LIST
        }
        listing, relisted = self.market.listing, []
        for instrument in sorted(named):
            ticked_only = not any((kind, instrument) in inputs for kind in _KEYS_THAT_LIST[1:])
            if ticked_only and listing.is_settled(instrument):
                continue
            if keys := listing.update(instrument):
                inputs.update(keys)
                relisted.append(instrument)
        return relisted

    def _place(self, relisted: Iterable[str]) -> set[str]:
        """Put new terms into sheets. Returns the instruments that need a basis."""
        book, moved = self.market.listing.book, set()
        arrivals: defaultdict[Family[Any], list[Listed[Terms]]] = defaultdict(list)
        for instrument in relisted:
            if place := self._places.pop(instrument, None):
                place[0].assign(place[1], None)
            self._record_reads(instrument, ())
            listed = book.get(instrument)
            if listed is not None and self._owns(self.shard_key(instrument)):
                moved.add(instrument)
                if isinstance(listed, Listed):
                    arrivals[registry.family_of(listed.terms)].append(listed)
        for family, instruments in arrivals.items():
            self._add_sheet(family, instruments, moved)
        return moved

    def _add_sheet(
        self, family: Family[Any], instruments: list[Listed[Terms]], moved: set[str]
    ) -> None:
        """Small sheets are merged into larger ones, so a family never has more than a few."""
        sheets = self._sheets[family]
        while sheets and len(sheets[-1].instruments) <= 2 * len(instruments):
            old = sheets.pop()
            instruments += (
                listed
                for row, listed in enumerate(old.instruments)
                if self._places.get(listed.id) == (old, row)
            )
        sheets.append(Sheet(family, instruments, self.market))
        for row, listed in enumerate(instruments):
            self._places[listed.id] = (sheets[-1], row)
            moved.add(listed.id)

    def _select(self, instrument: str) -> Unpriced | None:
        listed = self.market.listing.book[instrument]
        if isinstance(listed, Unlisted):
            return Unpriced(instrument, self.date, listed.reason, 0)
        sheet, row = self._places[instrument]
        with self.market.graph.recording() as reads:
            selection, skipped = waterfall.select(listed, sheet.family, self.market)
            reason = "" if selection else waterfall.why_unpriced(instrument, skipped, self.market)
        self._record_reads(instrument, reads)
        sheet.assign(row, selection)
        return None if selection else Unpriced(instrument, self.date, reason, 0)

    def _record_reads(self, instrument: str, reads: Iterable[Key]) -> None:
        earlier = self._reads.get(instrument, ())
        now = tuple(key for key in reads if _owner(key) != instrument)
        if earlier != now:
            self._readers.move(instrument, earlier, now)
            self._reads[instrument] = now

    def _readers_of(self, key: Key) -> Collection[str]:
        owner, others = _owner(key), self._readers.of(key)
        return [owner, *others] if owner is not None and owner in self._places else others

    def _tell_watchers(self, sheets: Iterable[Sheet], need: Need[Any], old: Any) -> None:
        new = self.market.graph.peek(need)
        if isinstance(old, Absent) or isinstance(new, Absent):
            return  # Its watchers have just run their waterfalls again.
        for sheet in sheets:
            if sheet.is_watching(need):
                sheet.need_changed(need, old, new)
