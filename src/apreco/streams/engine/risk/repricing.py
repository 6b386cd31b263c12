"""Instruments repriced on a shocked market, in the same batches and kernels as their marks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from apreco.pricers import shocks
from apreco.pricers.arrays import Floats, Ints, Ragged, in_use, runs, union
from apreco.pricers.family import Batch, Columns, GivenPrices, PresentValues
from apreco.pricers.market import Market, factors
from apreco.pricers.market.factors import Factor, Follows
from apreco.pricers.models.newton import solve_on_logs
from apreco.streams.engine.pricing.blocks import Resolved
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.risk.held_bases import HELD_VOLS, Held, held_bases
from apreco.streams.engine.risk.shocked_market import Dependencies, Moves, ShockedMarket

_STEP = 0.1
"""Of a rate, in points, and large beside the cuts of an official PU."""
_SOLVED_WITHIN, _MOST_NEWTON_STEPS = 1e-10, 20
_NO_ROWS: Ints = np.empty(0, np.int64)


class Repricer:
    """What one unit of each of some instruments gains under a scenario."""

    def __init__(self, day: Day, slots: Ints) -> None:
        self.unknown: dict[int, str] = {}
        """By slot, why it cannot be repriced at all."""
        self.in_doubt: dict[int, Follows] = {}
        """By slot, those whose risk is known only for their own price."""
        self._dependencies, self._groups = Dependencies(day.market), []
        for resolved, batch in day.batches(slots):
            for held in held_bases(resolved, batch, day, self.unknown):
                self._groups.append(group := _Group(resolved, held, day, self._dependencies))
                for slot in group.slots[np.isnan(group.unshocked)].tolist():
                    self.unknown[slot] = (
                        "its model gives it no value, or the value of a point is unknown"
                    )
                for number, follows in enumerate(held.follows):
                    if follows.doubt:
                        own = group.slots[held.follows_of == number].tolist()
                        self.in_doubt |= dict.fromkeys(own, follows)
        self.factors = {factor for group in self._groups for factor in group.rows_of}

    def changes(self, moves: Moves) -> tuple[Ints, Floats]:
        """The slots that the moves reach, and each one's gain in reais. NaN is unknown."""
        market = ShockedMarket(self._dependencies, moves)
        slots, gains = [_NO_ROWS], [np.empty(0)]
        for group in self._groups:
            if len(places := group.reached_by(moves)):
                slots.append(group.slots[places])
                gains.append(group.gains(places, market, moves))
        return np.concatenate(slots), np.concatenate(gains)


class _Group:
    """Rows of one block that hold the same kind of basis, and whose rates follow one curve."""

    def __init__(self, resolved: Resolved, held: Held, day: Day, known: Dependencies) -> None:
        self._resolved, self._held, self._batch, self._day = resolved, held, held.batch, day
        self.slots = resolved.slots[held.batch.rows]
        self._is_adjusted = resolved.family.value_field == "adjustment"
        everyone = np.arange(len(self.slots))
        self.unshocked = self._values(everyone, held.batch.values, day.market)
        if self._is_adjusted:
            self.unshocked[np.isnan(self._point_values)] = np.nan
        self.rows_of = self._index(known)

    def reached_by(self, moves: Moves) -> Ints:
        found = [self.rows_of[factor] for factor in moves if factor in self.rows_of]
        return union(found) if found else _NO_ROWS

    def gains(self, places: Ints, market: ShockedMarket, moves: Moves) -> Floats:
        follows, numbers = self._held.follows, self._held.follows_of[places]
        moved = np.empty((3, len(follows)))
        for number in in_use(numbers):
            moved[:, number] = _moves_of(follows[number], market)
        ratio, vol_shift, fx_ratio = moved.take(numbers, axis=1)
        bases, scale = self._bases(places, market, ratio, vol_shift)
        gains = self._values(places, bases, market.as_market()) * scale - self.unshocked[places]
        if self._batch.given in HELD_VOLS and any(each.unit == "pt" for each in moves):
            gains[:] = np.nan
        if not self._is_adjusted:
            return gains
        adjustments = np.nan_to_num(self._marked("adjustment")[places])
        gains *= self._point_values[places] * fx_ratio
        gains += adjustments * (fx_ratio - 1)
        return gains

    def _bases(
        self, places: Ints, market: ShockedMarket, ratio: Floats, vol_shift: Floats
    ) -> tuple[Floats, Floats | float]:
        """The numbers to price from, and by what their prices are then multiplied."""
        given, values, (curve, spread) = self._batch.given, self._batch.values[places], self._rates
        if given == "vol":
            return np.maximum(values + vol_shift, shocks.LOWEST_VOL_PCT), 1.0
        if given == "rate":
            return np.round(values + self._rate_move(market, curve, spread)[places], 8), ratio
        if given in ("spread", "percent"):  # The kernel reads the curve for itself.
            if (points := self._rate_move(market, spread)[places]).any():
                values = values + points * self._per_point_of_rate[places]
            return values, 1.0
        if (points := self._rate_move(market, curve, spread)[places]).any():
            # All that is known of debt with no terms is its duration, and so it is one payment.
            duration, dv01 = self._marked("duration")[places], self._marked("dv01")[places]
            return values * (1 + 100 * points * dv01 / values / duration) ** -duration, 1.0
        spot = self._marked("spot")[places]  # A stock loan's price is its share's plus a fee.
        return values + np.where(np.isnan(spot), values, spot) * (ratio - 1), 1.0

    @property
    def _rates(self) -> tuple[str | None, str | None]:
        return self._held.follows[0][:2]

    def _rate_move(self, market: ShockedMarket, *names: str | None) -> Floats:
        """The move of each row's rate that is worth the same as these of its payments' rates."""
        found = [x for name in names if name and (x := market.rate_shifts(name)) is not None]
        shifts = np.sum(found, axis=0) if found else np.zeros(1)
        if (shifts == shifts[0]).all():
            return np.full(len(self.slots), shifts[0])
        present, years, rows = self._present_values
        points, growth = shocks.at_years(shifts, years), 100 + self._marked("rate")
        if len(years) == len(self.slots):
            return points

        def value_and_fall(log_growth: Floats) -> tuple[Floats, Floats]:
            values = present * np.exp(-rows.each(log_growth) * years)
            return rows.total(values), rows.total(values * years)

        target = rows.total(present * np.exp(-np.log1p(points / rows.each(growth)) * years))
        solved = solve_on_logs(value_and_fall, target, _SOLVED_WITHIN, _MOST_NEWTON_STEPS)
        moves: Floats = growth * np.expm1(solved)
        return moves

    @cached_property
    def _present_values(self) -> PresentValues:
        at_rates = Batch("rate", self._batch.rows, self._marked("rate"))
        ones = np.ones(len(self.slots))
        found = self._resolved.block.present_values(at_rates, self._day.market)
        return found or PresentValues(ones, self._marked("duration"), Ragged.of(ones.astype(int)))

    @cached_property
    def _per_point_of_rate(self) -> Floats:
        """How far a spread or a percent of CDI moves when the rate that it is worth does."""

        def fall(given: str, values: Floats) -> Floats:
            low, high = (
                self._columns(Batch(given, self._batch.rows, values + step), self._day.market, "pu")
                for step in (-_STEP, _STEP)
            )
            return low["pu"] - high["pu"]

        of_basis = fall(self._batch.given, self._batch.values)
        return np.where(of_basis == 0, 1.0, fall("rate", self._marked("rate")) / of_basis)

    @cached_property
    def _point_values(self) -> Floats:
        """In reais, of one point of what `_values` gives for a contract that is adjusted daily."""
        fx_rate, of_others = self._marked("fx_rate"), self._marked("point_value")
        if self._resolved.family.asset_class != "future":
            of_others = np.ones(len(self.slots))
        return np.where(np.isnan(fx_rate), of_others, fx_rate)

    def _values(self, places: Ints, bases: Floats, market: Market) -> Floats:
        batch = Batch(self._batch.given, self._batch.rows[places], bases)
        if not self._is_adjusted:
            field = self._resolved.family.value_field
            return self._columns(batch, market, field)[field]
        priced = self._columns(batch, market, "pu", "fx_rate")
        return priced["pu"] / np.nan_to_num(priced["fx_rate"], nan=1.0)

    def _columns(self, batch: Batch, market: Market, *names: str) -> Columns:
        """NaN for a row that the kernel cannot price."""
        size = len(batch.rows)
        found = {name: np.full(size, np.nan) for name in names}
        for part in self._resolved.price(batch, np.arange(size), np.zeros(size), market):
            for name in found.keys() & part.columns.keys():
                found[name][part.slots] = part.columns[name]
        return found

    def _marked(self, figure: str) -> Floats:
        return self._day.marks.column(figure, self.slots)

    def _index(self, known: Dependencies) -> dict[Factor, Ints]:
        """The places of the rows that each factor can move."""
        found: defaultdict[Factor, list[Ints]] = defaultdict(list)
        usable = np.flatnonzero(~np.isnan(self.unshocked))
        follows, numbers = self._held.follows, self._held.follows_of[usable]
        for number, places in runs(numbers, usable) if len(usable) else ():
            for factor in self._declared(follows[number], known):
                found[factor].append(places)
        if len(usable) and not isinstance(self._resolved.block, GivenPrices):
            sources = self._day.bases.source_of[self.slots[usable]]
            for _, places in runs(sources * len(follows) + numbers, usable):
                for factor in self._read_by_kernel(places, known):
                    found[factor].append(places)
        return {factor: np.unique(np.concatenate(each)) for factor, each in found.items()}

    def _declared(self, follows: Follows, known: Dependencies) -> Iterator[Factor]:
        yield from known.asked_by(lambda probe: _moves_of(follows, probe))
        yield from (Factor(name, "bp") for name in follows[:2] if name)

    def _read_by_kernel(self, places: Ints, known: Dependencies) -> frozenset[Factor]:
        values = self._batch.values[places]
        return known.asked_by(lambda probe: self._values(places, values, probe.as_market()))


def _moves_of(follows: Follows, market: ShockedMarket) -> Sequence[float]:
    """Of its price, of its volatility, and of the currency that it settles in."""
    return (
        shocks.price_ratio(follows, market),
        market.vol_shift(follows.vol) if follows.vol else 0.0,
        shocks.ratio_of(factors.pair(follows.settles_in, "BRL"), market),
    )
