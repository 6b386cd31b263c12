"""A priced day, with the funds that hold its instruments."""

from functools import cached_property

from apreco.pricers.arrays import Ints
from apreco.streams.engine.funds.book import Funds
from apreco.streams.engine.pricing.day import Day, Repricing


class ValuedDay(Day):
    @cached_property
    def funds(self) -> Funds:
        """They need the whole book's marks."""
        return Funds(self.market, self.marks)

    def mark(self, repricing: Repricing) -> Ints:
        slots = super().mark(repricing)
        self.funds.note(repricing.changed, slots)
        return slots
