"""The unit that legs are made of, and many of them in arrays."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints, in_use, numbered
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, PERCENT_DAYS
from apreco.pricers.market import ALL_DAY, Market, Need
from apreco.pricers.models.flat_forward import DayIndex, FlatForward
from apreco.pricers.models.linear_curve import LinearCurve
from apreco.pricers.products.swaps.indexers import Level, LevelNeed

AnyCurve = FlatForward | LinearCurve
CurveNeed = Need[Any]
"""Of an `AnyCurve`."""


class Span(NamedTuple):
    """A stretch of a curve, in the curve's own days from today."""

    curve: CurveNeed | None = None
    first: int = 0
    last: int = 0
    is_linear: bool = False


class Flow(NamedTuple):
    """Worth `amount` × `level`, discounted over `span` and `wait`."""

    amount: float
    level: LevelNeed | None = None
    span: Span = Span()
    share: float = 0.0
    """How much of the curve's daily rate it goes on earning over `span`: 1.1 for 110% of CDI."""
    wait: Span = Span()
    """Until a later start, when the notional begins to follow the indexer."""

    def require(self, market: Market, on_curves: bool = True) -> str | None:
        """Declare its inputs to a rung. Returns what the policy had to estimate."""
        # Where a volatility comes from is the rung's own choice.
        level = self.level if self.level and self.level.driver != "volatility" else None
        estimated = level.require(market) if level else None
        for curve in (self.span.curve, self.wait.curve) if on_curves else ():
            if curve:
                market.watch(curve)
        return estimated


class Spans:
    def __init__(self, spans: Sequence[Span]) -> None:
        self._curves, self._curve_of = numbered([span.curve for span in spans])
        self._first = np.array([span.first for span in spans])
        self._last = np.array([span.last for span in spans])
        self._is_linear = np.array([span.is_linear for span in spans])
        self.days = self._last - self._first
        self._indexes: dict[Any, DayIndex] = {}
        for number, curve in enumerate(self._curves):
            on_curve = np.flatnonzero(self._curve_of == number)
            later = on_curve[self._first[on_curve] > 0]
            days = np.concatenate([self._last[on_curve], self._first[later]])
            self._indexes[curve] = DayIndex(days, np.concatenate([on_curve, later]))

    def observe(self, chosen: Ints, market: Market) -> tuple[Floats, Floats]:
        """Each span's rate in %, as its curve is quoted, and when that goes stale."""
        log_growth, fresh_until = np.zeros(len(chosen)), np.full(len(chosen), ALL_DAY)
        curve_of = self._curve_of[chosen]
        for number in in_use(curve_of):
            if need := self._curves[number]:
                curve, here = market.get(need), curve_of == number
                first, last = self._first[chosen[here]], self._last[chosen[here]]
                log_growth[here] = curve.log_growth(last) - curve.log_growth(first)
                fresh_until[here] = curve.fresh_until(last)
        days = np.maximum(self.days[chosen], 1)
        linear = np.expm1(log_growth) * PERCENT_DAYS / days
        compound = 100 * np.expm1(log_growth * DAYS_PER_YEAR / days)
        return np.where(self._is_linear[chosen], linear, compound), fresh_until

    def factor(self, chosen: Ints, rate_pct: Floats, share: Floats | float = 0.0) -> Floats:
        """The discount, times what a `share` of the daily rate earns meanwhile (BNY eq. 145)."""
        days, is_linear = self.days[chosen], self._is_linear[chosen]
        daily_log = np.log1p(np.where(is_linear, 0.0, rate_pct) / 100) / DAYS_PER_YEAR
        compound = np.exp(days * (np.log1p(share * np.expm1(daily_log)) - daily_log))
        factor: Floats = np.where(is_linear, 1 / (1 + rate_pct * days / PERCENT_DAYS), compound)
        return factor

    def touched(self, need: Need[Any], old: AnyCurve, new: AnyCurve) -> Ints:
        index = self._indexes.get(need)
        return index.touched(old, new) if index else np.empty(0, np.int64)


class FlowInputs(NamedTuple):
    """All that the market says about each flow."""

    level: Floats
    rate_pct: Floats
    wait_pct: Floats


class Flows:
    def __init__(self, flows: Sequence[Flow]) -> None:
        self.amount = np.array([flow.amount for flow in flows])
        self._share = np.array([flow.share for flow in flows])
        self._levels, self._level_of = numbered([flow.level for flow in flows])
        self.driver = np.array([flow.level.driver if flow.level else "carry" for flow in flows])
        self._is_vol = self.driver == "volatility"
        self.spans = Spans([flow.span for flow in flows])
        self._waits = Spans([flow.wait for flow in flows])

    def levels(self, chosen: Ints, market: Market) -> tuple[Floats, Floats]:
        """Each flow's level, or NaN, and when that goes stale."""
        return self._of_levels(chosen, market, attrgetter("factor", "fresh_until"))

    def spots(self, chosen: Ints, market: Market) -> tuple[Floats, Floats]:
        """The price that each flow follows, or zero, and its level's slope in that price."""
        return self._of_levels(chosen, market, attrgetter("spot", "per_spot"))

    def _of_levels(
        self, chosen: Ints, market: Market, pair: Callable[[Level], tuple[float, float]]
    ) -> tuple[Floats, Floats]:
        numbers, slots = np.unique(self._level_of[chosen], return_inverse=True)
        needs = (self._levels[number] for number in numbers.tolist())
        levels = (sources.if_known(need, market) if need else Level(1.0) for need in needs)
        found = [pair(level or Level(np.nan)) for level in levels]
        first, second = np.array(found).reshape(-1, 2)[slots].T
        return first, second

    def observe(self, chosen: Ints, market: Market, with_vols: bool) -> tuple[FlowInputs, Floats]:
        """A level that is a volatility is NaN, unless it is asked for."""
        level, fresh_until = np.full(len(chosen), np.nan), np.full(len(chosen), ALL_DAY)
        asked = with_vols | ~self._is_vol[chosen]
        level[asked], fresh_until[asked] = self.levels(chosen[asked], market)
        rate_pct, rate_fresh_until = self.spans.observe(chosen, market)
        wait_pct, wait_fresh_until = self._waits.observe(chosen, market)
        fresh_until = np.minimum(fresh_until, np.minimum(rate_fresh_until, wait_fresh_until))
        return FlowInputs(level, rate_pct, wait_pct), fresh_until

    def value(self, chosen: Ints, inputs: FlowInputs) -> Floats:
        factor = self.spans.factor(chosen, inputs.rate_pct, self._share[chosen])
        factor *= self._waits.factor(chosen, inputs.wait_pct)
        value: Floats = self.amount[chosen] * inputs.level * factor
        return value

    def touched(self, need: Need[Any], old: AnyCurve, new: AnyCurve) -> Ints:
        return np.concatenate([each.touched(need, old, new) for each in (self.spans, self._waits)])
