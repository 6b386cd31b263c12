"""One instrument that a comparison has flagged."""

from typing import Generic, TypeVar

from apreco.schemas.rows import Priced
from apreco.streams.engine.control import causes
from apreco.streams.engine.inputs.quarantine.rules import family_and_terms
from apreco.streams.engine.pricing.day import Day

RowT = TypeVar("RowT", bound=Priced, covariant=True)


class Subject(Generic[RowT]):
    def __init__(self, row: RowT, day: Day, in_scope: bool) -> None:
        self.row, self.day, self.in_scope = row, day, in_scope
        self.name, self.market = row.instrument, day.market
        self.family, _ = family_and_terms(self.name, day.market)
        self.limits = day.market.limits(self.family.asset_class, self.name)
        self.policy = day.market.policy.alerts

    @property
    def cause(self) -> str:
        """What moves it along with others: a curve, an underlying, its kind."""
        return causes.shared_input(self.day, self.row) or causes.kind(self.market.listed(self.name))

    @property
    def feed(self) -> str:
        """Its asset class, since a feed that fails takes a whole class with it."""
        return causes.feed(self.market.listed(self.name))
