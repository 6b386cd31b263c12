"""A family's block, with each row's basis kept in arrays beside it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.family import Batch, Columns, Family
from apreco.pricers.market import Listed, Market, Missing, Need
from apreco.schemas.terms import Terms
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, cannot_compute
from apreco.streams.engine.pricing.waterfall import Selection

_NO_BASIS = -1


class Repriced(NamedTuple):
    """One kernel call: rows of a sheet and their figures, or why a row has none."""

    sheet: "Sheet"
    batch: Batch
    columns: Columns
    fresh_until: Floats
    fault: str | None = None


class Sheet:
    def __init__(
        self, family: Family[Any], instruments: Sequence[Listed[Terms]], market: Market
    ) -> None:
        size = len(instruments)
        self.family = family
        self.instruments = instruments
        self.block = family.resolve(instruments, market)
        self.selections: list[Selection | None] = [None] * size
        self._givens: list[str] = []
        self._given = np.full(size, _NO_BASIS)
        self._value = np.zeros(size)
        self._basis_fresh_until = np.zeros(size)
        self._goes_stale_at = np.full(size, math.inf)
        self._next_stale = math.inf
        self._watchers: defaultdict[Need[Any], set[int]] = defaultdict(set)
        self._watcher_arrays: dict[Need[Any], Ints] = {}
        self._dirty_rows: list[int] = []
        self._dirty_arrays: list[Ints] = []
        self._backlog: Ints = np.empty(0, dtype=np.int64)
        """First in, first out, so that a curve that never rests starves no row."""
        self._is_in_backlog = np.zeros(size, dtype=np.bool_)

    @property
    def has_backlog(self) -> bool:
        return len(self._backlog) > 0

    def assign(self, row: int, selection: Selection | None) -> None:
        """Give a row its basis, or take it away."""
        old = self.selections[row]
        self.selections[row] = selection
        was, now = (old.watched if old else ()), (selection.watched if selection else ())
        if was != now:
            for need in (*was, *now):
                self._watcher_arrays.pop(need, None)
                (self._watchers[need].add if need in now else self._watchers[need].discard)(row)
        if selection is None:
            self._given[row] = _NO_BASIS
            return
        basis = selection.basis
        if basis.given not in self._givens:
            self._givens.append(basis.given)
        self._given[row] = self._givens.index(basis.given)
        self._value[row] = basis.value
        self._basis_fresh_until[row] = basis.fresh_until
        self._dirty_rows.append(row)

    def is_watching(self, need: Need[Any]) -> bool:
        return bool(self._watchers.get(need))

    def need_changed(self, need: Need[Any], old: Any, new: Any) -> None:
        watchers = self._watcher_arrays.get(need)
        if watchers is None:
            watchers = np.array(sorted(self._watchers[need]), dtype=np.int64)
            self._watcher_arrays[need] = watchers
        touched = self.block.touched_by(need, old, new)
        if touched is not None:
            is_touched = np.zeros(len(self.instruments), dtype=np.bool_)
            is_touched[touched] = True
            watchers = watchers[is_touched[watchers]]
        self._dirty_arrays.append(watchers)

    def reprice(self, market: Market, now: float, slice_rows: int | None) -> Iterator[Repriced]:
        """Run the kernel on the dirty rows, and on those that have just gone stale."""
        if now > self._next_stale:
            gone_stale = self._goes_stale_at < now
            self._dirty_arrays.append(np.flatnonzero(gone_stale))
            self._goes_stale_at[gone_stale] = math.inf
            self._next_stale = float(self._goes_stale_at.min())
        if self._dirty_arrays or self.has_backlog:
            self._slice(slice_rows or len(self.instruments))
        elif not self._dirty_rows:
            return
        if len(self._dirty_arrays) == 1 and not self._dirty_rows:
            dirty = self._dirty_arrays[0]
        else:
            listed = np.array(self._dirty_rows, dtype=np.int64)
            dirty = np.unique(np.concatenate([listed, *self._dirty_arrays]))
        self._dirty_rows, self._dirty_arrays = [], []
        for batch in self.batches(dirty):
            for repriced in self.price(batch, market):
                goes_stale_at = np.where(repriced.fresh_until < now, math.inf, repriced.fresh_until)
                self._goes_stale_at[repriced.batch.rows] = goes_stale_at
                self._next_stale = min(self._next_stale, float(goes_stale_at.min()))
                yield repriced

    def _slice(self, size: int) -> None:
        """Put the large dirty sets at the end of the backlog, and take a slice from its start."""
        for rows in self._dirty_arrays:
            if len(rows) > size:
                self._backlog = np.concatenate([self._backlog, rows[~self._is_in_backlog[rows]]])
                self._is_in_backlog[rows] = True
        if self.has_backlog:
            first, self._backlog = self._backlog[:size], self._backlog[size:]
            self._is_in_backlog[first] = False
            small = (rows for rows in self._dirty_arrays if len(rows) <= size)
            self._dirty_arrays = [*small, np.sort(first)]

    def batches(self, rows: Ints) -> Iterator[Batch]:
        """Those of the rows that have a basis, by its kind."""
        kinds = self._given[rows]
        for kind, given in enumerate(self._givens):
            chosen = rows[kinds == kind]
            if len(chosen):
                yield Batch(given, chosen, self._value[chosen])

    def price(self, batch: Batch, market: Market) -> Iterator[Repriced]:
        fresh_until = self._basis_fresh_until[batch.rows]
        try:
            columns = self.block.price(batch, market)
        except (Missing, *PRICING_FAULTS) as fault:
            if len(batch.rows) == 1:
                yield Repriced(self, batch, {}, fresh_until, cannot_compute("it", fault))
                return
            for rows in np.array_split(batch.rows, 2):  # Find the rows at fault; price the rest.
                yield from self.price(Batch(batch.given, rows, self._value[rows]), market)
            return
        if "fresh_until" in columns:
            fresh_until = np.minimum(fresh_until, columns["fresh_until"])
        yield Repriced(self, batch, columns, fresh_until)
