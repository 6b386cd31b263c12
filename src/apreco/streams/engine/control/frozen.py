"""A source that sends the last closes again as today's (BNY 5.6.5 ii)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from apreco.streams.engine.control import causes
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.inputs.quarantine.rules import family_and_terms
from apreco.streams.engine.pricing.day_market import DayMarket

RULE = "frozen_feed"
_FEWEST = 3
_TEXT = (
    "{subject} repeats the last close of {0:,} of its {1:,} quotes of {2}. "
    "Check that it is not sending an old file."
)

_Repeats = dict[str, bool]
"""By symbol, whether every figure that is quoted of it is the last close's."""


class FrozenFeeds:
    """One quote may well repeat. Nearly all those of a source, or of one kind in it, do not."""

    def __init__(self, market: DayMarket) -> None:
        self._market = market
        self._sources: defaultdict[str, defaultdict[str, _Repeats]]
        self._sources = defaultdict(lambda: defaultdict(dict))
        """By source and kind of instrument."""
        self._places: dict[str, tuple[str, str]] = {}
        self._frozen: set[str] = set()

    def news(
        self, symbols: Iterable[str], matters: Callable[[list[str]], bool]
    ) -> Iterator[tuple[str, list[Finding]]]:
        """Read these symbols again. Gives the findings of each source that may have changed."""
        due = set(self._frozen)
        for symbol in filter(self._market.carry.closes.__contains__, symbols):
            if old := self._places.pop(symbol, None):
                del self._sources[old[0]][old[1]][symbol]
                due.add(old[0])
            if found := self._read(symbol):
                source, kind, self._sources[source][kind][symbol] = found
                self._places[symbol] = source, kind
                due.add(source)
        for source in due:
            finding = self._finding(source)
            (self._frozen.add if finding else self._frozen.discard)(source)
            yield source, [finding] if finding and matters([*finding.members]) else []

    def _read(self, symbol: str) -> tuple[str, str, bool] | None:
        """Ticks count only at the close: early in the day, they rightly stand at the last one."""
        market = self._market
        last = market.last_close(symbol)
        if not last or "vol" in last.figures or last.quoted_on != market.carry.date:
            return None
        closed = (
            (market.quote(symbol, "price"), last.price),
            (
                market.quote(symbol, "rate"),
                last.figures.get("rate"),
            ),
        )
        pairs = [(new, old) for new, old in closed if new and (new.closing or market.is_over)]
        if not pairs or not market.calendar.has_session(market.date):
            return None
        if family_and_terms(symbol, market)[0].asset_class == "option":
            return None
        is_same = all(new.value == old for new, old in pairs)
        return pairs[0][0].source, causes.kind(market.listed(symbol)), is_same

    def _finding(self, source: str) -> Finding | None:
        policy, kinds = self._market.policy.alerts, self._sources[source]

        def is_frozen(*sets: _Repeats) -> bool:
            same = sum(sum(each.values()) for each in sets)
            return same >= _FEWEST and 100 * same >= policy.frozen_share * sum(map(len, sets))

        is_all = is_frozen(*kinds.values())
        frozen = sorted(kind for kind, own in kinds.items() if own and (is_all or is_frozen(own)))
        if not frozen:
            return None
        members = sorted(name for kind in frozen for name, same in kinds[kind].items() if same)
        quoted = sum(len(kinds[kind]) for kind in frozen)
        head = RULE, f"source {source or 'with no name'}", None
        figures = round(100 * len(members) / quoted, 2), policy.frozen_share
        values = len(members), quoted, ", ".join(frozen[:5]) + ", …" * (len(frozen) > 5)
        return Finding(*head, "critical", *figures, _TEXT, values, members=tuple(members))
