"""The day's market under shocks, and the risk factors that each piece of it rests on."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar, cast

from apreco.pricers import shocks
from apreco.pricers.arrays import Floats
from apreco.pricers.market import Market, Missing, Need, Observation, factors
from apreco.pricers.market.factors import Factor
from apreco.schemas.events import Curve, QuoteField
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, Absent, Key, cannot_compute

T = TypeVar("T")

Moves = Mapping[Factor, Any]
"""A curve's shifts at each tenor, in points; a price's ratio; a volatility's shift, in points."""


class Dependencies:
    """Found by watching what is asked for, so that no product has to list its factors."""

    def __init__(self, market: DayMarket) -> None:
        assert market.graph.records
        self.base = market
        self._known: dict[Key, frozenset[Factor]] = {}

    def asked_by(self, work: Callable[["ShockedMarket"], object]) -> frozenset[Factor]:
        probe = _Probe(self)
        with suppress(Missing, *PRICING_FAULTS):
            work(probe)
        return frozenset(probe.asked)

    def of(self, key: Key) -> frozenset[Factor]:
        if (known := self._known.get(key)) is None:
            known = self._known[key] = self._find(key)
        return known

    def _find(self, key: Any) -> frozenset[Factor]:
        base = self.base
        if not isinstance(key, Need):
            if key[0] == "curve":
                return self.asked_by(lambda probe: probe.curve(key[1]))
            if key[0] == "symbol" and key[1] in base.quoted_in("vol"):
                return self.asked_by(lambda probe: probe.quote(key[1], "vol"))
            return frozenset()
        if move := shocks.move_of(type(key)):
            return self.asked_by(lambda probe: move(key, base.get(key), probe))
        base.graph.peek(key)
        return frozenset().union(*map(self.of, base.graph.reads_of(key)))


class ShockedMarket:
    """A `Market`. What rests on no shocked factor is the day's own, and is not built again."""

    def __init__(self, dependencies: Dependencies, moves: Moves) -> None:
        self.base, self._dependencies, self._moves = dependencies.base, dependencies, moves
        self._values: dict[Need[Any], Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self.base, name)

    def as_market(self) -> Market:
        return cast(Market, self)

    def rate_shifts(self, factor: str) -> Floats | None:
        return cast(Floats | None, self._move(Factor(factor, "bp"), None))

    def price_ratio(self, factor: str) -> float:
        return float(self._move(Factor(factor, "%"), 1.0))

    def vol_shift(self, factor: str) -> float:
        return float(self._move(Factor(factor, "pt"), 0.0))

    def get(self, need: Need[T]) -> T:
        if self._moves.keys().isdisjoint(self._dependencies.of(need)):
            return self.base.get(need)
        if need not in self._values:
            self._values[need] = self._built(need)
        if type(value := self._values[need]) is Absent:
            raise Missing(value.reason)
        return cast(T, value)

    def curve(self, name: str) -> Curve | None:
        curve = self.base.curve(name)
        return curve and shocks.moved_curve(curve, self)

    def quote(self, symbol: str, field: QuoteField) -> Observation | None:
        """A volatility that a model reads for itself, as a convertible's does."""
        quote = self.base.quote(symbol, field)
        if quote and field == "vol" and (listed := self.base.listed(symbol)):
            follows = factors.follows(listed, self.base)
            vol = quote.value + (self.vol_shift(follows.vol) if follows and follows.vol else 0.0)
            return quote._replace(value=max(vol, shocks.LOWEST_VOL_PCT))
        return quote

    def _move(self, factor: Factor, default: float | None) -> Any:
        return self._moves.get(factor, default)

    def _built(self, need: Need[Any]) -> Any:
        try:
            if move := shocks.move_of(type(need)):
                return move(need, self.base.get(need), self)
            return need.build(self.as_market())
        except Missing as missing:
            return Absent(str(missing))
        except PRICING_FAULTS as fault:
            return Absent(cannot_compute(need, fault))


class _Probe(ShockedMarket):
    """Nothing moves in it, and it notes every factor that could have."""

    def __init__(self, dependencies: Dependencies) -> None:
        super().__init__(dependencies, {})
        self.asked: set[Factor] = set()

    def get(self, need: Need[T]) -> T:
        self.asked |= self._dependencies.of(need)
        return self.base.get(need)

    def _move(self, factor: Factor, default: float | None) -> Any:
        self.asked.add(factor)
        return default
