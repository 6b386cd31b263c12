"""The families' blocks, and the place of each instrument in one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Floats, Ints, grown, runs
from apreco.pricers.conventions.rounding import LARGE, round_to_size
from apreco.pricers.family import Batch, Columns, Family
from apreco.pricers.market import Listed, Market, Missing
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, cannot_compute

_NOWHERE = -1
_SIZES = ("receive_leg", "pay_leg", "gross")
"""A block with any of these columns says how large the amounts behind its model prices are."""


class Resolved:
    """Instruments of one family, in the order of their slots, and the block of their terms."""

    def __init__(
        self, family: Family[Any], slots: Ints, instruments: Sequence[Listed[Any]], market: Market
    ) -> None:
        self.family, self.slots, self.instruments = family, slots, instruments
        self.block = family.resolve(instruments, market)

    def price(
        self, batch: Batch, slots: Ints, fresh_until: Floats, market: Market
    ) -> Iterator["Repriced"]:
        try:
            columns = self.block.price(batch, market)
        except (Missing, *PRICING_FAULTS) as fault:
            if len(batch.rows) == 1:
                yield Repriced(self, batch, slots, {}, fresh_until, cannot_compute("it", fault))
                return
            # Find the rows at fault, and price the rest.
            for half in np.array_split(np.arange(len(batch.rows)), 2):
                part = Batch(batch.given, batch.rows[half], batch.values[half])
                yield from self.price(part, slots[half], fresh_until[half], market)
            return
        if "fresh_until" in columns:
            fresh_until = np.minimum(fresh_until, columns["fresh_until"])
        if market.policy.prices.large_contracts == "by_size":
            columns = _rounded_to_size(columns)
        yield Repriced(self, batch, slots, columns, fresh_until)


def sizes_in(columns: Columns) -> Floats | None:
    """None unless some row is large enough to be rounded to its size."""
    given = [np.abs(columns[name]) for name in _SIZES if name in columns]
    return sizes if given and ((sizes := np.fmax.reduce(given)) > LARGE).any() else None


def _rounded_to_size(columns: Columns) -> Columns:
    if (sizes := sizes_in(columns)) is None:
        return columns
    amounts = columns.keys() & {"pu", "contract_value", "receive_leg"}
    rounded = {name: round_to_size(columns[name], sizes) for name in amounts}
    if "pay_leg" in columns:  # The legs must still add up to the PU.
        gap = rounded["receive_leg"] - columns["receive_leg"] - (rounded["pu"] - columns["pu"])
        rounded["pay_leg"] = round_to_size(columns["pay_leg"] + gap, sizes)
    return columns | rounded


class Repriced(NamedTuple):
    """One kernel call: rows of a block and their figures, or why a row has none."""

    resolved: Resolved
    batch: Batch
    slots: Ints
    columns: Columns
    fresh_until: Floats
    fault: str | None = None


class Blocks:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._numbers: defaultdict[Family[Any], list[int]] = defaultdict(list)
        self._resolved: dict[int, Resolved] = {}
        self._made = 0
        self._block_of: Ints = np.empty(0, np.int64)
        self._row_of: Ints = np.empty(0, np.int64)

    def remove(self, slots: Sequence[int]) -> None:
        self._block_of = grown(self._block_of, max(slots) + 1, _NOWHERE)
        self._block_of[slots] = _NOWHERE

    def add(self, family: Family[Any], instruments: dict[int, Listed[Any]]) -> None:
        """By slot. Small blocks are merged into larger ones, so a family has only a few."""
        numbers = self._numbers[family]
        while numbers and len(self._resolved[numbers[-1]].slots) <= 2 * len(instruments):
            old = self._resolved.pop(number := numbers.pop())
            for row in np.flatnonzero(self._block_of[old.slots] == number).tolist():
                instruments[int(old.slots[row])] = old.instruments[row]
        order, self._made = sorted(instruments), self._made + 1
        slots, listed = np.array(order), [instruments[slot] for slot in order]
        self._resolved[self._made] = Resolved(family, slots, listed, self._market)
        numbers.append(self._made)
        self._block_of = grown(self._block_of, order[-1] + 1, _NOWHERE)
        self._row_of = grown(self._row_of, order[-1] + 1, 0)
        self._block_of[slots], self._row_of[slots] = self._made, np.arange(len(slots))

    def split(self, slots: Ints) -> Iterator[tuple[Resolved, Ints, Ints]]:
        """Each block that has some of these rising slots, with those slots and their rows."""
        for number, own in runs(self._block_of[slots], slots):
            yield self._resolved[number], own, self._row_of[own]
