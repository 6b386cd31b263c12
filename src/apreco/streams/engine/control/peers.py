"""Today's quotes against each other: a rate against its curve, a share against the market.

- A federal bond or a future in rate is held against the moves of the two maturities beside it,
  within `curve_gap` or two deviations of its own rate if that is more. With no close of the day
  before, it is held against their rates. The limit is wider at the ends.
- A bond with fewer than two others of its type is held against the PRE or DAP curve.
- A share is held against its day's range, or else its average (`average_gap`), or else the median
  move of the others (`peer_sigmas`).
"""

import math
from collections.abc import Collection, Hashable
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np

from apreco.pricers import registry
from apreco.pricers.arrays import Floats, Ints, grown
from apreco.pricers.market.curves.rate_curves import RateCurve
from apreco.schemas.terms import Equity, FederalBond, Future, Terms
from apreco.schemas.terms.federal import BondType
from apreco.streams.engine.control import neighbours
from apreco.streams.engine.control.bands import Bands
from apreco.streams.engine.control.slot_table import Figures, SlotTable
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.dependencies import Absent, Key

_NO_SET, _SHARES = 0, 1
_MOST_ON_A_CURVE = 500
"""No market has as many maturities. Those of a larger set are lots, and a tick would cost all."""
_FEWEST_SHARES = 10
_DAYS_OF_PRIOR = 5
"""The market's dispersion counts as this many days of a share's own history."""
_MAD_TO_SIGMA = 1.4826
_RANGE_TOLERANCE_PCT = 0.1
_GAPS_FROM_ANOTHER_CURVE = 6
"""A bond trades at a spread to the futures, so its level may be this many `curve_gap`s away."""
_GAP_OF_A_REPEAT = 0.05
"""A close that has not moved at all, while both neighbours have, is likely yesterday's."""
_GAP_OF_A_BONDS_REPEAT = 0.005
"""A bond's rate has four decimals, and one true close in 200 repeats: one neighbour is enough."""
_SHARE_OF_THE_GAP = {"LFT": 0.05}
"""An LFT's rate is a spread of a few basis points, which moves by tenths of one."""
_CURVE_OF = {"LTN": "PRE", "NTN-F": "PRE", "NTN-B": "DAP", "NTN-B-P": "DAP"}
_NOT_SMOOTH = ("DDI", "DCO")
"""A dirty coupon annualises the dollar's last move, so its short end goes anywhere."""

AGAINST = (
    "the rates beside it",
    "the moves of the rates beside it",
    "the moves of the rates beside it, while it repeats its last close",
    "the curve",
    "the day's move of other shares",
    "the day's own average",
    "the day's own range",
)
LEVELS, MOVES, REPEAT, CURVE, MARKET, AVERAGE, RANGE = range(len(AGAINST))


class Verdict(NamedTuple):
    """Of one quote: a rate with its gap in points, or a price with its gap in %."""

    gap: float
    limit: float
    value: float
    expected: float
    against: float
    """A place in `AGAINST`."""

    @property
    def is_of_a_rate(self) -> bool:
        return self.against < MARKET

    @property
    def may_confirm_a_move(self) -> bool:
        """A plausible level leaves room for a wrong move."""
        return self.against not in (LEVELS, CURVE)


class Peers:
    """Only marks that rest on a fresh quote of their own take part, held or not."""

    def __init__(self, day: Day, bands: Bands) -> None:
        self._day, self._market, self._bands = day, day.market, bands
        self._policy = day.market.policy.alerts
        self._numbers: dict[Hashable, int] = {None: _NO_SET, Equity: _SHARES}
        self._members: dict[int, Ints] = {}
        self._set_of: Ints = np.empty(0, np.int64)
        self._number = cache(self._number_of)
        self._rates, self._shares = SlotTable(3, self._read_rates), SlotTable(7, self._read_shares)
        self._verdicts: Floats = np.empty((0, len(Verdict._fields)))
        self._on_curves: dict[int, Key] = {}
        """The sets that were held against a curve."""

    def excess(self, slots: Ints) -> Floats:
        """Each gap as a share of its limit. NaN where there is nothing to judge by."""
        found: Floats = np.abs(self._verdicts[slots, 0]) / self._verdicts[slots, 1]
        return found

    def verdict(self, slot: int) -> Verdict:
        return Verdict(*self._verdicts[slot].tolist())

    def update(self, slots: Ints, changed: Collection[Key]) -> list[Ints]:
        """Follow these rising slots. Returns those whose gap may have crossed a limit."""
        size = len(self._day.marks.slots)
        self._set_of = grown(self._set_of, size, _NO_SET)
        self._verdicts = grown(self._verdicts, size, math.nan)
        before, after = self._set_of[slots], self._sets_of(slots)
        due = {number for number, curve in self._on_curves.items() if curve in changed}
        if np.count_nonzero(is_peer := before + after):
            slots, before, after = (each[is_peer > 0] for each in (slots, before, after))
            self._set_of[slots], self._verdicts[slots] = after, math.nan
            is_other = before != after
            for number in {*before[is_other].tolist(), *after[is_other].tolist()} - {_NO_SET}:
                self._members[number] = np.flatnonzero(self._set_of == number)
            for table in (self._rates, self._shares):
                table.make_room(size)
                table.forget(slots)
            due.update(before.tolist(), after.tolist())
        return [self._judge(number) for number in due - {_NO_SET}]

    def _sets_of(self, slots: Ints) -> Ints:
        marks, found = self._day.marks, np.zeros(len(slots), np.int64)
        levels = np.array([label.level for label in marks.labels])
        fresh = slots[(marks.column("stale", slots) == 0) & np.isnan(marks.column("vol", slots))]
        quoted = fresh[levels[marks.column("label", fresh).astype(int)] == 1]
        for resolved, batch in self._day.batches(quoted):
            if {Equity, FederalBond, Future}.intersection(resolved.family.terms_types):
                terms = [resolved.instruments[row].terms for row in batch.rows.tolist()]
                found[slots.searchsorted(resolved.slots[batch.rows])] = [*map(self._number, terms)]
        return found

    def _number_of(self, terms: Terms) -> int:
        key: Hashable = Equity if isinstance(terms, Equity) else None
        if isinstance(terms, FederalBond):
            key = terms.bond
        elif isinstance(terms, Future) and terms.contract not in _NOT_SMOOTH:
            key = terms.contract if registry.family_of(terms).quoted(terms).takes_rate else None
        return self._numbers.setdefault(key, len(self._numbers))

    def _judge(self, number: int) -> Ints:
        slots = self._members[number]
        before = self._sides(slots)
        self._verdicts[slots] = math.nan
        self._on_curves.pop(number, None)
        if number == _SHARES:
            self._judge_shares(slots)
        elif len(slots) <= _MOST_ON_A_CURVE:
            self._judge_rates(number, slots)
        crossed: Ints = slots[before != self._sides(slots)]
        return crossed

    def _sides(self, slots: Ints) -> Ints:
        """NaN sorts last, so that no verdict is a side of its own."""
        return np.searchsorted([self._policy.resolve_below, 1, math.inf], self.excess(slots))

    def _judge_rates(self, number: int, slots: Ints) -> None:
        """By its move where it and its neighbours have one, which leaves out its own spread."""
        rates, kind = self._day.marks.column("rate", slots), [*self._numbers][number]
        gap = self._policy.curve_gap * _SHARE_OF_THE_GAP.get(str(kind), 1)
        years, last, sigma = self._rates.columns(slots, np.isfinite(rates))
        order = np.lexsort((last, rates, years))[: np.count_nonzero(years > 0)]
        slots = slots[order]
        rates, years, last, sigma = (each[order] for each in (rates, years, last, sigma))
        if len(slots) < neighbours.FEWEST:
            self._judge_on_curve(number, _CURVE_OF.get(str(kind)), slots, rates, years)
            return
        expected, beyond = (
            neighbours.nearest_plausible(rates, gap),
            neighbours.beyond_neighbours(years),
        )
        limit, against = gap * (1 + 4 * beyond), np.full(len(slots), LEVELS)
        if np.count_nonzero(has := np.isfinite(last)) >= neighbours.FEWEST:
            moves = neighbours.nearest_plausible((rates - last)[has], gap)
            beyond = neighbours.beyond_neighbours(years[has])
            expected[has], against[has] = last[has] + moves, MOVES
            limit[has] = np.fmax(gap * (1 + beyond), 2 * sigma[has])
            if self._market.is_over and (repeats := rates == last).any():
                limit[repeats], against[repeats] = _GAP_OF_A_REPEAT * gap, REPEAT
                if kind in get_args(BondType):
                    larger = last[has] + neighbours.larger_beside((rates - last)[has])
                    expected[repeats] = larger[repeats[has]]
                    limit[repeats] = _GAP_OF_A_BONDS_REPEAT * self._policy.curve_gap
        self._put(slots, rates - expected, limit, rates, expected, against)

    def _judge_on_curve(
        self, number: int, name: str | None, slots: Ints, rates: Floats, years: Floats
    ) -> None:
        if len(slots) and name:
            need = self._on_curves[number] = RateCurve(name)
            if not isinstance(curve := self._market.graph.peek(need), Absent):
                days = np.rint(252 * years).astype(np.int64)
                expected = curve.rate_pct(days)
                beyond = np.abs(np.log(days / days.clip(min(curve.pillars), max(curve.pillars))))
                limit = _GAPS_FROM_ANOTHER_CURVE * self._policy.curve_gap * (1 + beyond)
                self._put(slots, rates - expected, limit, rates, expected, CURVE)

    def _judge_shares(self, slots: Ints) -> None:
        """By the best evidence that each has: its range, its average, or else the market."""
        everyone = np.ones(len(slots), np.bool_)
        price, low, high, average, squares, count, days = self._shares.columns(slots, everyone)
        carried = self._bands.table.columns(slots, everyone)[0]
        moves = np.log(self._day.marks.column("pu", slots) / carried)
        market = dispersion = math.nan
        if len(known := moves[np.isfinite(moves) & (days == 1)]) >= _FEWEST_SHARES:
            market = _median(known)
            dispersion = max(_MAD_TO_SIGMA * _median(np.abs(known - market)), 0.01)
        sigma = np.sqrt((squares + _DAYS_OF_PRIOR * dispersion**2) / (count + _DAYS_OF_PRIOR))
        limit = 100 * self._policy.peer_sigmas * sigma * np.sqrt(days)
        expected, against = price * np.exp(market - moves), np.full(len(slots), MARKET)
        has = average > 0
        expected[has], against[has] = average[has], AVERAGE
        limit[has] = self._policy.average_gap
        has = low <= high
        expected[has], against[has] = np.clip(price, low, high)[has], RANGE
        limit[has] = _RANGE_TOLERANCE_PCT
        self._put(slots, 100 * (price / expected - 1), limit, price, expected, against)

    def _put(self, slots: Ints, gap: Floats, *others: Any) -> None:
        table = np.empty((len(Verdict._fields), len(slots)))
        for column, values in enumerate((gap.round(8), *others)):
            table[column] = values
        self._verdicts[slots] = table.T

    def _read_rates(self, slots: Ints) -> Figures:
        """The term, the rate of the last close, and the deviation of its daily moves."""
        market = self._market
        for slot in slots.tolist():
            listed = market.listed(name := self._day.marks.instruments[slot])
            end = listed and registry.family_of(listed.terms).last_day(
                listed.terms, market.calendar
            )
            days = market.calendar.business_days(market.date, end or market.date)
            last, rate, sigma = market.last_close(name), math.nan, math.nan
            if last and last.quoted_on == market.carry.date:
                rate, dv01 = last.figures.get("rate", math.nan), last.figures.get("dv01")
                if dv01 and last.returns:
                    pu_sigma = last.pu * math.hypot(*last.returns) / math.sqrt(len(last.returns))
                    sigma = pu_sigma * last.figures.get("point_value", 1) / abs(100 * dv01)
            # With no days left a rate means nothing, and B3 publishes it as zero.
            yield slot, (days / 252 if days > 0 else math.nan, rate, sigma)

    def _read_shares(self, slots: Ints) -> Figures:
        market, marks = self._market, self._day.marks
        days_since = cache(lambda day: max(market.calendar.business_days(day, market.date), 1))
        for slot in slots.tolist():
            if price := market.quote(name := marks.instruments[slot], "price"):
                # A range that was given before the price says nothing against it.
                day = (market.quote(name, field) for field in ("low", "high", "average"))
                own = [
                    x.value if x and (x.closing or x.stamp >= price.stamp) else math.nan
                    for x in day
                ]
                last = market.last_close(name)
                returns, days = (last.returns, days_since(last.quoted_on)) if last else ((), 1)
                yield slot, (price.value, *own, math.hypot(*returns) ** 2, len(returns), days)


def _median(values: Floats) -> float:
    """Several times as fast as numpy's, which matters at each tick."""
    ordered = np.sort(values)
    return (ordered.item(len(values) // 2) + ordered.item((len(values) - 1) // 2)) / 2
