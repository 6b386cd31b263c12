"""A day's marks in columns. A `mark` row is made only for whoever asks for it."""

import datetime as dt
import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from apreco.pricers.arrays import Bools, Floats, Ints, grown
from apreco.pricers.family import Columns
from apreco.schemas.base import SAO_PAULO
from apreco.schemas.rows import Mark, OverrideNote, Priced, Unpriced

_OPTIONAL = Mark.__struct_fields__[Mark.__struct_fields__.index("version") + 1 :]

FIGURES = tuple(name for name in _OPTIONAL if name not in ("currency", "estimated", "override"))
"""The optional numbers of a mark. Other columns are a block's own business."""

COLUMNS = {name: n for n, name in enumerate(("pu", *FIGURES, "stale", "label", "stamp"))}
_STALE, _STAMP = COLUMNS["stale"], COLUMNS["stamp"]
_NONES = repeat(None)
_ROWS_AT_ONCE = 2_000


class Label(NamedTuple):
    """The words of a mark."""

    source: str
    level: int
    currency: str | None
    estimated: str | None
    override: OverrideNote | None


NO_LABEL = Label("", 0, None, None, None)


class MarkRows:
    """Some marks as they stood at one moment. An instrument with a reason is unpriced."""

    def __init__(self, marks: "Marks", slots: Ints, table: Floats) -> None:
        self.slots, self._marks, self._table = slots, marks, table
        self.instruments = names = [marks.instruments[slot] for slot in slots.tolist()]
        reasons = marks.reasons
        self.reasons = {name: reasons[name] for name in names if name in reasons} if reasons else {}

    def __len__(self) -> int:
        return len(self.instruments)

    def __iter__(self) -> Iterator[Priced]:
        return (row for rows in self.in_lists() for row in rows)

    def among(self, wanted: Container[str]) -> "MarkRows":
        """Call it before the next cycle."""
        places = [place for place, each in enumerate(self.instruments) if each in wanted]
        return MarkRows(self._marks, self.slots[places], self._table[places])

    def in_lists(self, version: int = 0) -> Iterator[list[Priced]]:
        """The rows, a few thousand at a time, since each takes twice the room of its columns."""
        for start in range(0, len(self), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            yield self._rows(self.instruments[part], self._table[part], version)

    def _rows(self, instruments: list[str], table: Floats, version: int) -> list[Priced]:
        """Built column by column, since a loop over rows would cost more than the pricing."""
        day, labels = self._marks.date, self._marks.labels
        figures: list[Iterable[float | None]] = [_NONES] * _STALE
        by_figure = table.T[:_STALE]
        is_known = by_figure == by_figure
        [used] = np.logical_or.reduce(is_known, axis=1).nonzero()
        values = by_figure[used].astype(object)
        values[~is_known[used]] = None
        for place, column in zip(used.tolist(), values.tolist(), strict=True):
            figures[place] = column
        stale, numbers, stamps = table[:, _STALE:].T.tolist()
        sources, levels, *words = zip(*map(labels.__getitem__, map(int, numbers)), strict=True)
        times = {stamp: dt.datetime.fromtimestamp(stamp, SAO_PAULO) for stamp in set(stamps)}
        head: list[Iterable[Any]] = [instruments, repeat(day), map(times.get, stamps), figures[0]]
        head += [sources, levels, map(bool, stale), repeat(version)]
        rows: list[Priced] = list(map(Mark, *head, *figures[1:], *words))
        if reasons := self.reasons:
            for place, instrument in enumerate(instruments):
                if instrument in reasons:
                    rows[place] = Unpriced(instrument, day, reasons[instrument], version)
        return rows


class Marks(Mapping[str, Priced]):
    """By instrument. Each has a slot, which is its place in every column of the day's engine."""

    def __init__(self, day: dt.date) -> None:
        self.date = day
        self.instruments: list[str] = []
        """By slot. One that has left the book keeps its own."""
        self.slots: dict[str, int] = {}
        self.labels = [NO_LABEL]
        self.reasons: dict[str, str] = {}
        """Of the unpriced."""
        self._label_numbers: dict[Label, int] = {}
        self._table: Floats = np.empty((0, len(COLUMNS)))
        self._has_row: Bools = np.empty(0, np.bool_)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._has_row))

    def __iter__(self) -> Iterator[str]:
        return map(self.instruments.__getitem__, self.present().tolist())

    def __contains__(self, instrument: object) -> bool:
        slot = self.slots.get(instrument) if isinstance(instrument, str) else None
        return slot is not None and bool(self._has_row[slot])

    def __getitem__(self, instrument: str) -> Priced:
        if instrument not in self:
            raise KeyError(instrument)
        if instrument in self.reasons:
            return Unpriced(instrument, self.date, self.reasons[instrument], 0)
        pu, *figures, stale, number, stamp = self._table[self.slots[instrument]].tolist()
        source, level, *words = self.labels[int(number)]
        time = dt.datetime.fromtimestamp(stamp, SAO_PAULO)
        rest: list[Any] = [*(None if x != x else x for x in figures), *words]
        return Mark(instrument, self.date, time, pu, source, level, bool(stale), 0, *rest)

    def present(self) -> Ints:
        """The slots that have a row."""
        return np.flatnonzero(self._has_row)

    def rows(self, slots: Ints | None = None) -> MarkRows:
        """By default all, sorted by instrument."""
        if slots is None:
            order = sorted(self.present().tolist(), key=self.instruments.__getitem__)
            slots = np.array(order, np.int64)
        return MarkRows(self, slots, self._table.take(slots, axis=0))

    def has_row(self, slots: Ints) -> Bools:
        return self._has_row[slots]

    def column(self, name: str, slots: Ints) -> Floats:
        """`pu`, one of `FIGURES`, `stale`, or `label`, a place in `labels`. NaN is no figure."""
        values: Floats = self._table[slots, COLUMNS[name]]
        return values

    def table(self, slots: Ints) -> Floats:
        """A row of `COLUMNS` for each slot, and one of NaN for -1, which is no slot."""
        if not self.slots:
            return np.full((len(slots), len(COLUMNS)), math.nan)
        rows: Floats = self._table.take(slots, axis=0)
        rows[slots < 0] = math.nan
        return rows

    def slots_for(self, instruments: Sequence[str]) -> list[int]:
        """New instruments get the next slots."""
        slots, new = self.slots, [each for each in instruments if each not in self.slots]
        slots.update(zip(new, range(len(slots), len(slots) + len(new)), strict=True))
        self.instruments += new
        self._table = grown(self._table, len(slots))
        self._table[len(slots) - len(new) : len(slots)] = math.nan
        self._has_row = grown(self._has_row, len(slots), False)
        return [slots[each] for each in instruments]

    def label_number(self, label: Label) -> int:
        number = self._label_numbers.setdefault(label, len(self.labels))
        if number == len(self.labels):
            self.labels.append(label)
        return number

    def put(self, slots: Ints, columns: Columns, now: float) -> Ints:
        """Returns the slots whose marks differ from before in more than their time."""
        new = np.empty((len(COLUMNS), len(slots)))
        new.fill(math.nan)
        for name, values in columns.items():
            if name in COLUMNS:
                new[COLUMNS[name]] = values
        new[np.isinf(new)], new[_STAMP] = math.nan, now
        old = self._table.take(slots, axis=0).T
        differs = (new != old) & ((new == new) | (old == old))
        is_new = np.logical_or.reduce(differs[:_STAMP])
        if np.count_nonzero(is_new) < len(slots):
            slots, new = slots[is_new], new[:, is_new]
        self._table[slots], self._has_row[slots] = new.T, True
        for slot in slots.tolist() if self.reasons else ():
            self.reasons.pop(self.instruments[slot], None)
        return slots

    def put_reason(self, slot: int, reason: str) -> bool:
        """Returns whether that is news."""
        instrument = self.instruments[slot]
        if self.reasons.get(instrument) == reason:
            return False
        self.remove(instrument)
        self._table[slot, _STALE:] = 0
        self.reasons[instrument], self._has_row[slot] = reason, True
        return True

    def remove(self, instrument: str) -> bool:
        """Returns whether it had a row."""
        if instrument not in self:
            return False
        slot = self.slots[instrument]
        self._table[slot], self._has_row[slot] = math.nan, False
        self.reasons.pop(instrument, None)
        return True

    def news_to(self, published: Mapping[str, Priced]) -> Ints:
        """The slots whose rows differ from these in more than their time.

        The others take the published time, so that this table can stand for what was published.
        """
        slots, same = self.present(), []
        if published and published[next(iter(published))].date == self.date:
            for slot, row in zip(slots.tolist(), self.rows(slots), strict=True):
                if is_same_but_for_time(row, known := published.get(row.instrument)):
                    same.append(slot)
                    if isinstance(known, Mark):
                        self._table[slot, _STAMP] = known.time.timestamp()
        return np.setdiff1d(slots, same, assume_unique=True) if same else slots


def is_same_but_for_time(row: Priced, other: Priced | None) -> bool:
    if isinstance(row, Mark) and isinstance(other, Mark):
        return row.pu == other.pu and structs.replace(row, time=other.time) == other
    return row == other
