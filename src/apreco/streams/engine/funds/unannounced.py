"""Shares whose move looks like a split that nobody announced. Their P&L is unknown."""

import math
from enum import IntEnum

import numpy as np

from apreco.pricers import registry
from apreco.pricers.arrays import Bools, Floats, Ints, grown
from apreco.pricers.market import corporate_actions
from apreco.schemas.events import CorporateAction
from apreco.schemas.rows import Mark
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.marks import Marks

MOVE = "move"
"""With a symbol, the key that its holdings and those of its derivatives read."""

_LEAST_FACTOR, _ORDINARY_MOVE = 1.8, 0.08
_LEAST_RESIZING = math.log(1.2)


class MoveVerdict(IntEnum):
    ORDINARY = 0
    SUSPECT = 1
    EXEMPT = 2
    """It is no share, or somebody has confirmed its move."""
    EXPLAINED = 3
    """It was a suspect at an earlier close, and its action is known now."""
    MAY_HAVE_PAID = 4
    """It is debt with no terms, and its price has fallen as by a payment."""


def looks_like_a_split(ratio: float) -> bool:
    """Any rise of 80%. A fall only to about one part in a whole number, since shares do crash.

    >>> [looks_like_a_split(x) for x in (1.65 / 0.16, 20.6 / 40, 2.72 / 12.00, 0.7)]
    [True, True, False, False]
    """
    if not 0 < ratio < 1 / _LEAST_FACTOR:
        return ratio >= _LEAST_FACTOR
    return abs(round(min(1 / ratio, 1e6)) * ratio - 1) <= _ORDINARY_MOVE


def offset_each_other(quantity_ratio: Floats, price_ratio: Floats) -> Bools:
    """A quantity restated by a round factor, and a price that moved by its inverse."""
    twentieths = 20 * np.maximum(quantity_ratio, 1 / quantity_ratio)
    is_round = np.abs(twentieths - np.rint(twentieths)) < 0.02
    is_large = np.abs(np.log(quantity_ratio)) >= _LEAST_RESIZING - 1e-9
    found: Bools = is_round & is_large & (np.abs(quantity_ratio * price_ratio - 1) < 0.04)
    return found


class SplitDetector:
    def __init__(self, market: DayMarket, marks: Marks) -> None:
        self._market, self._marks = market, marks
        self._expected: Floats = np.empty(0)
        """By slot: the last close after the known actions, or NaN."""
        self._suspects: set[int] = set()
        self.verdicts: dict[str, MoveVerdict] = {}
        """Clear it when anything has changed."""

    def verdict(self, symbol: str) -> MoveVerdict:
        for kind in (MOVE, "listed", CorporateAction):
            self._market.graph.note((kind, symbol))
        if symbol not in self.verdicts:
            self.verdicts[symbol] = self._judge(symbol)
        return self.verdicts[symbol]

    def changed(self, slots: Ints) -> list[str]:
        """Of these that have moved, the symbols that have a new verdict."""
        slots = slots[slots < len(self._expected)]
        ratios = self._marks.column("pu", slots) / self._expected[slots]
        far = slots[(ratios >= _LEAST_FACTOR) | (ratios < 1 / _LEAST_FACTOR)].tolist()
        return [
            self._marks.instruments[slot]
            for slot in sorted({*far, *self._suspects})
            if self._is_suspect(slot) != (slot in self._suspects)
        ]

    def _judge(self, symbol: str) -> MoveVerdict:
        if (slot := self._marks.slots.get(symbol)) is None:
            return MoveVerdict.EXEMPT
        self._expected = grown(self._expected, len(self._marks.slots), math.nan)
        self._expected[slot] = expected = self._carried(symbol)
        self._suspects.discard(slot)
        if self._is_suspect(slot):
            self._suspects.add(slot)
            return MoveVerdict.SUSPECT
        return MoveVerdict.EXEMPT if math.isnan(expected) else MoveVerdict.ORDINARY

    def _carried(self, symbol: str) -> float:
        market = self._market
        listed, last = market.listed(symbol), market.last_close(symbol)
        if not (listed and last and registry.family_of(listed.terms).asset_class == "equity"):
            return math.nan
        actions = corporate_actions.after(market.actions(symbol), last.date)
        price = corporate_actions.ex_price(last.pu, actions)
        return price if price > 0 and all(map(corporate_actions.kinds_of, actions)) else math.nan

    def _is_suspect(self, slot: int) -> bool:
        """A price of level 3 is somebody's decision, and no surprise."""
        mark = self._marks.get(self._marks.instruments[slot])
        is_observed = isinstance(mark, Mark) and mark.level < 3
        return is_observed and looks_like_a_split(mark.pu / self._expected.item(slot))  # type: ignore[union-attr]
