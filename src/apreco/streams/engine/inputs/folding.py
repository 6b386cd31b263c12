"""What a close sums up or forgets, so that the state does not grow with the days closed.

Later days, and a revision of the close, come out as they would have. An event that would need
what is gone is refused. Both depend only on the state at the close, never on the order of reading.

- A replaced version goes when no revision can see it, as does a position that a later quantity or
  a complete statement has voided. Replaced policies stay if any policy has had safeguards.
- Position changes become one sum for each fund and instrument, or one for each time between
  splits. A sum or a quantity of zero goes. The latest `KEPT_WHOLE` changes stay as they were sent,
  and so do all since the day of the close before.
- An override goes `GRACE` after its expiry. So do an expired instrument's terms and positions,
  unless it is among the latest `KEPT_WHOLE` to expire, is still quoted, or has an issuer or a
  provision. It is then like any symbol with no terms.
"""

import datetime as dt
import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import reduce
from itertools import groupby
from typing import NamedTuple, cast

from msgspec import Struct, field, structs

from apreco.pricers.conventions.rounding import decimal_of
from apreco.schemas.base import LARGEST
from apreco.schemas.codec import encode
from apreco.schemas.events import (
    CorporateAction,
    Entry,
    Fund,
    Instrument,
    Override,
    Position,
    ReferenceEvent,
)
from apreco.streams.engine.inputs.positions import SUMS, cached_day_of, stamp_of
from apreco.streams.engine.inputs.reference import Reference, item_of

KEPT_WHOLE = 5_000
"""So many of the latest changes, and of the latest expired instruments, stay however old."""
GRACE = dt.timedelta(days=30)
"""For which expired terms and overrides stay, however many."""

Span = tuple[dt.date, dt.date]


class Kind(NamedTuple):
    underlying: str | None
    is_final: bool
    """The symbol itself says what it is. Any other may yet get terms with another underlying,
    so its changes are never summed across a split of any share."""


class Folded(Struct, frozen=True):
    """How far the closes so far have gone."""

    funds: dict[str, dt.date] = field(default_factory=dict)
    """The last day of which a position of the fund was summed or forgotten."""
    spans: dict[str, list[Span]] = field(default_factory=dict)
    """By symbol: the first and last days of positions that were summed with no split between."""
    overrides: dt.date | None = None
    """The day of the latest override that was forgotten."""
    expiries: dt.date | None = None
    """The last day of the latest instrument that was forgotten."""

    def why_refused(self, event: ReferenceEvent, day: dt.date) -> str | None:
        if type(event) is Position or (type(event) is Fund and event.complete):
            fund = event.fund if isinstance(event, Position) else event.id
            through = self.funds.get(fund)
            if self.expiries and event.time:
                through = max(self.expiries, through or self.expiries)
            if through and day <= through:
                return (
                    f"late: a close has folded the positions of {fund} up to {through}. If this "
                    "is no repeat, send the fund's present quantity, with the present time"
                )
        elif type(event) is CorporateAction and event.bonus:
            for first, last in self.spans.get(event.symbol, ()):
                if first < event.ex_date <= last:
                    return (
                        f"late: a close has summed positions in {event.symbol} from both sides of "
                        f"{event.ex_date}. Send each fund's present quantity, the present terms "
                        "of its options, and the action without its bonus"
                    )
        elif type(event) is Override and self.overrides and day <= self.overrides:
            return (
                f"late: a close has forgotten the overrides that expired, up to one of "
                f"{self.overrides}. If this is no repeat, send it with the present time"
            )
        return None


class Folding:
    """One close's work on the reference. `since` is the earliest day that is still looked at."""

    def __init__(self, reference: Reference, before: Folded, since: dt.date) -> None:
        self._reference, self._since = reference, since
        self._funds, self._spans = dict(before.funds), dict(before.spans)
        self._overrides, self._expiries = before.overrides, before.expiries
        self._emptied: dict[str, list[Entry]] = defaultdict(list)
        """By fund, the positions that are gone with nothing in their place."""

    def run(self, expired: Mapping[str, dt.date], kind_of: Callable[[str], Kind]) -> Folded:
        """`expired` gives the last day of each instrument that nothing else refers to."""
        reference = self._reference
        reference.forget_before(self._since)
        every_split = sorted({x.ex_date for _, x in reference.dated(CorporateAction) if x.bonus})
        self._forget_overrides()
        self._forget_expired(expired)
        days: Counter[dt.date] = Counter()
        instruments = set()
        for day, position in reference.dated(Position):
            if not position.quantity:
                days[day] += 1
                instruments.add(position.instrument)
            elif day < self._since and reference.is_restated(position, self._since):
                instruments.add(position.instrument)
        through = _last_to_go(days, self._since)
        for instrument in sorted(instruments):
            self._fold(instrument, through, kind_of(instrument), every_split)
        if self._emptied:  # A fund with no position left would lose its valuation.
            left = {each.fund for day, each in reference.dated(Position) if day <= self._since}
            for fund in sorted(self._emptied.keys() - left):
                last, origin = max(self._emptied[fund], key=lambda each: encode(each.event))
                zero = structs.replace(cast(Position, last), quantity=0.0, change=None, id=None)
                reference.add(zero, origin)
        return Folded(self._funds, self._spans, self._overrides, self._expiries)

    def _forget_overrides(self) -> None:
        given: defaultdict[str, list[tuple[dt.date, dt.date]]] = defaultdict(list)
        for day, override in self._reference.dated(Override):
            given[override.instrument].append((day, override.expiry))
        for instrument, spans in given.items():
            if max(map(max, spans)) < self._since - GRACE:
                day = max(spans)[0]
                self._reference.replace(Override, instrument, ())
                self._overrides = max(day, self._overrides or day)

    def _forget_expired(self, expired: Mapping[str, dt.date]) -> None:
        reference = self._reference
        through = _last_to_go(Counter(expired.values()), self._since - GRACE)
        for instrument, last_day in expired.items() if through else ():
            terms, held = (reference.history(kind, instrument) for kind in (Instrument, Position))
            is_settled = all(_day(each) <= last_day for each in held)
            is_final = all(_day(each) <= self._since for each in terms)
            is_overridden = instrument in reference.subjects(Override)
            if through and last_day <= through and is_settled and is_final and not is_overridden:
                self._note_gone(held, are_replaced=False)
                self._spans.pop(instrument, None)
                self._expiries = max(last_day, self._expiries or last_day)
                reference.replace(Instrument, instrument, ())
                reference.replace(Position, instrument, ())

    def _fold(
        self, instrument: str, through: dt.date | None, kind: Kind, every_split: list[dt.date]
    ) -> None:
        reference, since = self._reference, self._since
        history = reference.history(Position, instrument)
        stated_at = {
            each.fund: stamp_of(each)
            for each in reference.on(Position, instrument, since)
            if each.change is None and not each.lot
        }
        kept: list[Entry] = []
        accounts: defaultdict[tuple[str, str], list[Entry]] = defaultdict(list)
        versions = Counter(item_of(_position(entry)) for entry in history)
        for entry in history:
            each = _position(entry)
            is_outdone = each.change is not None and stamp_of(each) <= stated_at.get(
                each.fund, -math.inf
            )
            if is_outdone or reference.is_restated(each, since):
                continue
            is_alone = each.change is not None or versions[item_of(each)] == 1
            if through and _day(entry) <= through and is_alone:
                accounts[each.fund, each.lot.id if each.lot else ""].append(entry)
            else:
                kept.append(entry)
        symbols = {instrument, kind.underlying or instrument} if accounts else set()
        actions = (each.event for x in symbols for each in reference.history(CorporateAction, x))
        splits = sorted(x.ex_date for x in cast(Iterable[CorporateAction], actions) if x.bonus)
        for entries in accounts.values():
            kept += self._sum(entries, symbols, splits if kind.is_final else every_split)
        if len(kept) != len(history) or accounts:
            reference.replace(Position, instrument, kept)

    def _sum(self, entries: list[Entry], symbols: set[str], splits: list[dt.date]) -> list[Entry]:
        """One account's positions, as one change for each time between splits. None for zero."""
        entries.sort(key=lambda each: (stamp_of(_position(each)), _position(each).id or ""))
        sums: list[Entry] = []
        for _, group in groupby(entries, lambda each: bisect_right(splits, _day(each))):
            if len(parts := list(group)) > 1:
                self._note_gone(parts, are_replaced=True)
                for symbol in symbols:
                    self._note_span(symbol, (_day(parts[0]), _day(parts[-1])), splits)
                parts = _summed(parts)
            sums += parts
        if any(_amount(each) for each in sums):
            return sums
        self._note_gone(sums, are_replaced=False)
        return []

    def _note_gone(self, entries: Iterable[Entry], are_replaced: bool) -> None:
        for entry in entries:
            fund = _position(entry).fund
            self._funds[fund] = max(_day(entry), self._funds.get(fund, dt.date.min))
            if not are_replaced:
                self._emptied[fund].append(entry)

    def _note_span(self, symbol: str, span: Span, splits: list[dt.date]) -> None:
        spans = sorted([*self._spans.get(symbol, ()), span])
        joined = (list(x) for _, x in groupby(spans, lambda each: bisect_right(splits, each[0])))
        self._spans[symbol] = [(each[0][0], max(last for _, last in each)) for each in joined]


def _last_to_go(counts: Mapping[dt.date, int], limit: dt.date) -> dt.date | None:
    """The latest day before `limit` that leaves `KEPT_WHOLE` after it."""
    later = 0
    for day in sorted(counts, reverse=True):
        if later >= KEPT_WHOLE and day < limit:
            return day
        later += counts[day]
    return None


def _summed(parts: list[Entry]) -> list[Entry]:
    """Changes with exactly the same decimal sum: one, unless a float cannot hold it."""
    left = reduce(SUMS.add, (decimal_of(_amount(each)) for each in parts), Decimal(0))
    last, day = _position(parts[-1]), _day(parts[-1])
    sums: list[Entry] = []
    while float(left) or not sums:
        change = max(-LARGEST, min(float(left), LARGEST))
        name = f"sum {len(sums) + 1} up to {day}"
        total = structs.replace(last, quantity=None, change=change, id=name)
        sums.append(Entry(total, ("a close", 0)))
        left = SUMS.subtract(left, decimal_of(change))
    return sums


def _position(entry: Entry) -> Position:
    return cast(Position, entry.event)


def _amount(entry: Entry) -> float:
    return _position(entry).change or _position(entry).quantity or 0.0


def _day(entry: Entry) -> dt.date:
    return cached_day_of(entry.event.time) if entry.event.time else dt.date.min
