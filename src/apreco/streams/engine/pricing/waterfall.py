"""Running instruments down their waterfalls: each rung once, for all that have no source yet."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import compress, repeat
from typing import Any, NamedTuple, cast

from apreco.pricers import registry
from apreco.pricers.family import Basis, ColumnRung, Family, Find, Rung, Waterfall
from apreco.pricers.market import Listed, Market, Missing, Need
from apreco.schemas.events import CorporateAction, Override
from apreco.schemas.rows import OverrideNote
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, Key, cannot_compute
from apreco.streams.engine.pricing.marks import Label
from apreco.streams.engine.pricing.readers import Readers

OWN_KEYS = frozenset({"symbol", "listed", Override, CorporateAction})
"""Nearly every instrument reads these of itself, so they are assumed rather than indexed."""

_NO_BASIS = (Missing, *PRICING_FAULTS)
_Alike = Callable[[Listed[Any]], Hashable]


class Source(NamedTuple):
    """How instruments are priced: all that a rung found, but for each one's number."""

    label: Label
    given: str
    watched: tuple[Need[Any], ...]


Found = dict[Source, tuple[list[int], list[Basis]]]
"""The slots that have each source, and the bases that give their numbers."""

Skipped = list[tuple[str, str]]
"""The rungs that gave nothing, and why."""


class Trace(NamedTuple):
    """One instrument's way down its waterfall."""

    basis: Basis | None
    skipped: Skipped
    reads: list[Key]


def find_sources(
    slots: Sequence[int], instruments: Sequence[Listed[Any]], market: DayMarket, readers: Readers
) -> Found:
    """Run the instruments down their waterfalls, and tell `readers` what they read."""
    overridden = market.reference.subjects(Override)
    waterfalls: dict[object, tuple[Family[Any], Waterfall[Any], list[int], list[Listed[Any]]]] = {}
    with market.graph.recording() as reads:
        descent = _Descent(market, reads, readers)
        for slot, listed in zip(slots, instruments, strict=True):
            family = registry.family_of(listed.terms)
            if listed.id in overridden and (override := market.override(listed.id)):
                descent.run_override(family, override, slot, listed)
                continue
            rungs = family.waterfall(listed.terms)
            key = family, id(rungs)
            same = waterfalls.get(key) or waterfalls.setdefault(key, (family, rungs, [], []))
            same[2].append(slot)
            same[3].append(listed)
        for same in waterfalls.values():
            descent.run(*same)
    return descent.found


def trace(listed: Listed[Any], market: DayMarket) -> Trace:
    """The same for one instrument, leaving out no rung, so that each says why it gave nothing."""
    family = registry.family_of(listed.terms)
    with market.graph.recording() as reads:
        descent = _Descent(market, reads, None)
        if override := market.override(listed.id):
            descent.run_override(family, override, 0, listed)
        else:
            descent.run(family, family.waterfall(listed.terms), [0], [listed])
    bases = (own[0] for _, own in descent.found.values())
    return Trace(next(bases, None), descent.skipped, reads)


def why_unpriced(instrument: str, skipped: Skipped, market: DayMarket) -> str:
    set_aside = [
        f"its {each.field} of {each.tick.value:.10g} is quarantined ({each.reason})"
        for each in market.quarantined(instrument)
    ]
    return "; ".join(dict.fromkeys([*set_aside, *(reason for _, reason in skipped)]))


def shared_keys(reads: Sequence[Key], instrument: str) -> set[Key]:
    return {
        key
        for key in reads
        if type(key) is not tuple or key[1] != instrument or key[0] not in OWN_KEYS
    }


class _Descent:
    """With no `readers`, it is the trace of one instrument."""

    def __init__(self, market: DayMarket, reads: list[Key], readers: Readers | None) -> None:
        self.market, self.reads, self.is_trace = market, reads, readers is None
        self.found: Found = {}
        self.skipped: Skipped = []
        self._readers = readers
        self._rung: Rung[Any] | ColumnRung[Any] = _HOLIDAY_REPEAT
        self._note: OverrideNote | None = None
        self._taken: set[int] = set()

    def run(
        self,
        family: Family[Any],
        rungs: Waterfall[Any],
        slots: list[int],
        listed: list[Listed[Any]],
    ) -> None:
        market, rows = self.market, _Rows(self, slots, listed)
        if family.needs_session and not self._note and not market.calendar.has_session(market.date):
            rungs = [_HOLIDAY_REPEAT, *rungs]
        for rung in rungs:
            self._rung = rung
            if isinstance(rung, ColumnRung):
                with rows:
                    rung.find(rows, market)
            else:
                (rows.among(rung.among(market)) if rung.among else rows).take(rung.find)
            if taken := self._taken:
                self._taken = set()
                if len(taken) == len(rows.slots):
                    return
                rows = rows.kept([slot not in taken for slot in rows.slots])

    def run_override(
        self, family: Family[Any], override: Override, slot: int, listed: Listed[Any]
    ) -> None:
        """One that cannot be applied leaves no price: falling past it would hide that."""

        def given(each: Listed[Any], market: Market) -> Basis:
            """It is read again here, with the corporate actions that change it."""
            now = market.override(each.id) or override
            return family.basis(each, now.field, now.value, market)

        rung: Rung[Any] = Rung("override", 3, given)
        self._note = OverrideNote(override.author, override.reason, override.expiry)
        self.run(family, [rung], [slot], [listed])
        self._note = None

    def attempt(self, find: Find[Any], listed: Listed[Any], slots: Sequence[int]) -> Basis | None:
        """Of one instrument, which stands for all those slots."""
        since, basis = len(self.reads), None
        self.market.watched.clear()
        try:
            basis = find(listed, self.market)
        except _NO_BASIS as why:
            self.refuse(why)
        if len(self.reads) > since:
            self.index(since, slots, listed.id)
        return basis

    def accept(self, basis: Basis, slots: Sequence[int], own: Sequence[Basis]) -> None:
        label = Label(
            self._rung.source, self._rung.level, basis.currency, basis.estimated, self._note
        )
        source = Source(label, basis.given, tuple(self.market.watched))
        same = self.found.get(source) or self.found.setdefault(source, ([], []))
        same[0].extend(slots)
        same[1].extend(own)
        self._taken.update(slots)

    def refuse(self, why: BaseException) -> None:
        source = self._rung.source
        if self.is_trace and isinstance(why, PRICING_FAULTS):
            self.skipped.append((source, cannot_compute(source, why)))
        elif self.is_trace and str(why):
            self.skipped.append((source, str(why)))

    def index(self, since: int, slots: Sequence[int], instrument: str) -> None:
        """What was read from `since` on was read for these slots, and for no others."""
        if self._readers is not None and len(self.reads) > since:
            self._readers.add(shared_keys(self.reads[since:], instrument), slots)
            del self.reads[since:]


class _Rows:
    """The engine's side of `family.Rows`."""

    __slots__ = ("_descent", "_since", "listed", "slots")

    def __init__(self, descent: _Descent, slots: list[int], listed: list[Listed[Any]]) -> None:
        self._descent, self.slots, self.listed = descent, slots, listed
        self._since: list[int] = []

    def __enter__(self) -> None:
        self._since.append(len(self._descent.reads))

    def __exit__(self, kind: object, why: BaseException | None, traceback: object) -> bool:
        self._descent.index(self._since.pop(), self.slots, "")
        if isinstance(why, _NO_BASIS):
            self._descent.refuse(why)
        return isinstance(why, _NO_BASIS)

    def kept(self, flags: Sequence[object]) -> "_Rows":
        slots, listed = list(compress(self.slots, flags)), list(compress(self.listed, flags))
        return _Rows(self._descent, slots, listed)

    def among(self, ids: Container[str]) -> "_Rows":
        if self._descent.is_trace:
            return self
        return self.kept([each[0] in ids for each in self.listed] if ids else ())

    def where(self, may_pass: Callable[[Any], object]) -> "_Rows":
        if self._descent.is_trace:
            return self
        return self.kept([may_pass(each[1]) for each in self.listed])

    def split(self, key: _Alike) -> Iterator["_Rows"]:
        slots, listed = self.slots, self.listed
        for places in self._places(key, range(len(slots))):
            yield _Rows(self._descent, [slots[n] for n in places], [listed[n] for n in places])

    def take(self, find: Find[Any], alike: _Alike | None = None) -> None:
        everyone = range(len(self.slots))
        for places in self._places(alike, everyone) if alike else zip(everyone):
            slots = [self.slots[n] for n in places]
            if basis := self._descent.attempt(find, self.listed[places[0]], slots):
                self._descent.accept(basis, slots, [basis] * len(slots))

    def take_each(
        self,
        find: Find[Any],
        complete: Callable[[Basis, Listed[Any], Market], Basis],
        alike: _Alike,
    ) -> None:
        descent = self._descent
        own = list(map(descent.attempt, repeat(find), self.listed, zip(self.slots)))
        for places in self._places(alike, [n for n, basis in enumerate(own) if basis]):
            slots, bases = (
                [self.slots[n] for n in places],
                cast(list[Basis], [own[n] for n in places]),
            )
            if basis := descent.attempt(partial(complete, bases[0]), self.listed[places[0]], slots):
                descent.accept(basis, slots, bases)

    def _places(self, key: _Alike, places: Sequence[int]) -> Iterable[Sequence[int]]:
        if len(places) < 2:
            return [places] if places else []
        reads, since, groups = self._descent.reads, len(self._descent.reads), defaultdict(list)
        for place in places:
            groups[key(self.listed[place])].append(place)
        del reads[since:]  # The rung reads again, for each group, whatever its key rests on.
        return groups.values()


def _repeat_last_close(listed: Listed[Any], market: Market) -> Basis:
    last = market.last_close(listed.id)
    if market.quote(listed.id, "price"):
        raise Missing("")
    if last is None or last.pu <= 0:
        raise Missing(f"B3 has no session on {market.date}, but {listed.id} has no close to repeat")
    session = market.calendar.before(market.date)
    while not market.calendar.has_session(session):
        session = market.calendar.before(session)
    if last.quoted_on < session:
        raise Missing(f"{listed.id} was not quoted in the last session, on {session}")
    return Basis("price", last.pu)


_HOLIDAY_REPEAT: Rung[Any] = Rung("holiday_repeat", 2, _repeat_last_close)
