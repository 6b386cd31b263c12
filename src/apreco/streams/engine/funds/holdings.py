"""The table of holdings: all that is known of each before its price."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Generic, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from apreco.pricers import registry
from apreco.pricers.arrays import Ints, grown, spans, starts_of
from apreco.pricers.market import Listed, Missing
from apreco.schemas.events import CorporateAction, Fund, Instrument, Lot, Position, Provision
from apreco.schemas.policy import AssetClass
from apreco.streams.engine.funds import provisions
from apreco.streams.engine.funds.balances import Balance, balances
from apreco.streams.engine.funds.lots import AmortisedCost
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.carry import ClosedHolding
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, Key
from apreco.streams.engine.pricing.marks import COLUMNS, Marks

T = TypeVar("T")
Records = NDArray[np.void]

ASSET_CLASSES = sorted(("", "cash", "fund", *get_args(AssetClass)))
"""The first is for no terms, and `fund` for a fund of the book."""
CLASS_NUMBERS = {name: number for number, name in enumerate(ASSET_CLASSES)}
SUMMED = ("value", "stale", "pnl", "dv01", "delta", "provision")
"""The amounts that a fund adds up."""

_FIELDS = {
    "instrument": "i4",  # This, the fund, the lot and the issuer are numbered by `Holdings`.
    "slot": "i4",  # Or -1.
    "fund": "i4",
    "lot": "i4",
    "issuer": "i4",
    "asset_class": "i1",
    "value_field": "i1",  # A column of the marks.
    "has_matured": "?",
    "provision": "f8",  # In percent, or NaN for none.
    "paid": "f8",  # On one unit since the last close. Here and in the next, NaN is unknown.
    "arrears": "f8",
    "quantity": "f8",
    "opening": "f8",
    "reclassified": "f8",
    "closed_quantity": "f8",
    "closed_cents": "i8",
    "closed_arrears": "i8",
    "was_held": "?",
    "had_value": "?",
}
_BOOKED = {"level": "i1", "is_flagged": "?", "booked": f"{len(SUMMED)}i8"}
"""What the fund's totals now have of the holding."""
_STATED, _RECORD = (np.dtype([*x.items()], align=True) for x in (_FIELDS, _FIELDS | _BOOKED))

_NEVER_HELD = ClosedHolding("", None, 0.0, None, 0, 0.0)
_OWN_KEYS = frozenset({"listed", Instrument, Position, Fund, Provision, CorporateAction})


class Numbering(dict[T, int], Generic[T]):
    """Gives each new key the next number."""

    def __init__(self, *first: T) -> None:
        super().__init__((key, number) for number, key in enumerate(first))
        self.by_number = list(first)

    def __missing__(self, key: T) -> int:
        number = self[key] = len(self)
        self.by_number.append(key)
        return number

    def keys_of(self, numbers: NDArray[Any]) -> list[T]:
        return list(map(self.by_number.__getitem__, numbers.tolist()))


class Holdings:
    """An instrument's holdings are neighbours in `table`."""

    def __init__(self, market: DayMarket, marks: Marks) -> None:
        self._market, self._marks = market, marks
        self.rounding = market.policy.funds.rounding
        self._declared = market.reference.subjects(Fund)
        self.table: Records = np.empty(0, _RECORD)
        self.instruments, self.funds = Numbering[str](), Numbering[str]()
        self.lots = Numbering[tuple[str | None, Lot | None]]((None, None))
        self.issuers = Numbering[str | None](None)
        self.holders: dict[str, set[str]] = {}
        """Of each fund of the book."""
        self.paying: set[str] = set()
        """No other instrument has paid since the last close."""
        self._starts = self._counts = np.empty(0, np.int64)
        """Of the rows, by instrument."""
        self._end = 0
        self._of_slot: Ints = np.empty(0, np.int64)
        self._readers: defaultdict[Key, list[str]] = defaultdict(list)

    def restated_by(self, changed: Iterable[Key]) -> Iterable[str]:
        """The instruments that these inputs and needs call for loading again."""
        for key in changed:
            yield from self._readers.pop(key, ())
            kind, subject = key if type(key) is tuple else (None, None)
            if kind is Position or (kind in _OWN_KEYS and subject in self.instruments):
                yield str(subject)

    def rows_of(self, instruments: Iterable[str], slots: Collection[int] = ()) -> Ints:
        numbers = {x for x in map(self.instruments.get, instruments) if x is not None}
        self._of_slot = grown(self._of_slot, len(self._marks.slots), -1)
        numbers.update(self._of_slot[list(slots)].tolist())
        numbers.discard(-1)
        found = np.array(list(numbers), np.int64)
        return spans(self._starts[found], self._counts[found])

    def in_order(self) -> Ints:
        """Every row, by instrument."""
        names = self.instruments.by_number
        order = np.array(sorted(range(len(names)), key=names.__getitem__), np.int64)
        return spans(self._starts[order], self._counts[order])

    def load(self, instruments: Sequence[str]) -> Ints:
        """Replace their rows with new ones, of which nothing is booked."""
        stated: list[tuple[Any, ...]] = []
        counts, graph = [], self._market.graph
        with graph.recording() as reads:
            for instrument in instruments:
                stated += (records := self._records(instrument))
                counts.append(len(records))
                for key in set(reads) if reads else ():
                    if type(key) is not tuple or key[0] not in _OWN_KEYS or key[1] != instrument:
                        self._readers[key].append(instrument)
                reads.clear()
        numbers = [self.instruments[each] for each in instruments]
        self._starts = grown(self._starts, len(self.instruments), 0)
        self._counts = grown(self._counts, len(self.instruments), 0)
        self._counts[numbers] = 0
        self._make_room(len(stated))
        start, self._end = self._end, self._end + len(stated)
        new = self.table[start : self._end]
        new[:], new[list(_FIELDS)] = 0, np.array(stated, _STATED)
        self._counts[numbers], self._starts[numbers] = counts, start + starts_of(np.array(counts))
        self._of_slot = grown(self._of_slot, len(self._marks.slots), -1)
        has_slot = new["slot"] >= 0
        self._of_slot[new["slot"][has_slot]] = new["instrument"][has_slot]
        return np.arange(start, self._end)

    def _make_room(self, rows: int) -> None:
        if self._end + rows > len(self.table):
            kept = spans(self._starts, self._counts)  # Replaced rows are dropped here.
            table = np.empty(2 * (len(kept) + rows), _RECORD)
            self.table.take(kept, out=table[: len(kept)], mode="clip")
            self.table, self._starts, self._end = table, starts_of(self._counts), len(kept)

    def _records(self, instrument: str) -> list[tuple[Any, ...]]:
        """In the order of `_FIELDS`."""
        try:
            held, shared = self._resolve(instrument)
        except (Missing, *PRICING_FAULTS):  # Its terms are at fault. Its holders are still named.
            held = [Balance(f, x.quantity) for f, x in self._market.holdings(instrument).items()]
            shared = 0, 0, COLUMNS["pu"], False, math.nan, math.nan, 0.0
            self.paying.add(instrument)
        number, slot = self.instruments[instrument], self._marks.slots.get(instrument, -1)
        records = []
        for each in held:
            closed, lot = each.closed or _NEVER_HELD, each.lot_id and (each.lot_id, each.lot)
            if each.lot:
                self._market.graph.note(AmortisedCost(instrument, each.lot))
            names = number, slot, self.funds[each.fund], self.lots[lot] if lot else 0
            now = each.quantity, each.opening, each.reclassified
            then = closed.quantity, closed.cents or 0, closed.arrears_cents
            records.append(
                names + shared + now + then + (closed is not _NEVER_HELD, closed.cents is not None)
            )
        return records

    def _resolve(self, instrument: str) -> tuple[Collection[Balance], tuple[Any, ...]]:
        """Its balances, and the fields that they share."""
        market, since = self._market, self._market.carry.date
        in_book = market.listing.book.get(instrument)
        listed = in_book if isinstance(in_book, Listed) else market.listing.terms(instrument)
        provision = provisions.provision_on(instrument, listed, market)
        percent = provision.percent if provision else math.nan
        is_cash = positions.is_cash(instrument)
        is_fund = instrument in self._declared and bool(market.in_force(Fund, instrument))
        if is_cash or is_fund or listed is None:
            name = "cash" if is_cash else "fund" if is_fund else ""
            held = balances(instrument, () if name else market.actions(instrument), market)
            if name == "fund":
                self.holders[instrument] = {each.fund for each in held if each.quantity}
            self.paying.add(instrument)
            return held, (0, CLASS_NUMBERS[name], COLUMNS["pu"], False, percent, 0.0, 0.0)
        family, paid = registry.family_of(listed.terms), 0.0
        actions = market.actions(family.underlying(listed.terms) or instrument)
        if since and (dues := family.payments(listed, since, market)):
            paid = provisions.total_of(dues)
            self.paying.add(instrument)
        return balances(instrument, actions, market), (
            self.issuers[family.issuer(listed)],
            CLASS_NUMBERS[family.asset_class],
            COLUMNS[family.value_field],
            listed is not in_book and market.listing.last_day(listed.terms) < market.date,
            percent,
            paid,
            provisions.arrears(listed, provision, market) if provision else 0.0,
        )
