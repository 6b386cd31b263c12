"""A fund's portfolio as its administrator states it, whatever the layout of the file."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from apreco.schemas.events import Entry, Lot, Origin, Position
from apreco.schemas.terms import Terms
from apreco.streams.engine.inputs.positions import is_cash

CENT = Decimal("0.01")


class Item(NamedTuple):
    """One row. Its `price` and `value` are the administrator's, and never become an event."""

    instrument: str
    quantity: Decimal
    price: Decimal | None = None
    value: Decimal | None = None
    """Negative for what is owed. It counts only where there is no `price`."""
    lot: Lot | None = None
    isin: str | None = None
    maturity: str | None = None
    series: str | None = None
    terms: Terms | None = None
    provision: Decimal = Decimal()
    """In % of its value."""
    fallback: str | None = None
    """A deal's name by its place in the file. It is held so if the user's events name it so."""
    rate_future: tuple[str, int] | None = None
    """The contract and the side that the file gives, which may be of the rate or of the PU."""
    line: int = 0

    @property
    def amount(self) -> Decimal | None:
        """What it adds to the administrator's net assets."""
        if is_cash(self.instrument):
            return self.quantity
        return self.value if self.price is None else self.price * self.quantity


class Booked(NamedTuple):
    """The rows that make up the position at `place` in a file's `entries`."""

    items: list[Item]
    entries: list[Entry]
    place: int

    @property
    def position(self) -> Position:
        """Under the name that the whole input has settled on."""
        position = self.entries[self.place].event
        assert isinstance(position, Position)
        return position


@dataclass
class Portfolio:
    fund: str
    day: date
    origin: Origin
    quotas: Decimal | None = None
    quota: Decimal | None = None
    net_assets: Decimal | None = None
    is_part: bool = False
    """Other files may have more of its rows."""
    items: list[Item] = field(default_factory=list)
    booked: list[Booked] = field(default_factory=list)

    @property
    def has_figures(self) -> bool:
        figures = (x.amount for x in self.items if not is_cash(x.instrument))
        return any(each is not None for each in (self.net_assets, self.quota, *figures))

    @property
    def rounding(self) -> Decimal:
        """How far two sums of its rows can be apart, when each row is cut or rounded."""
        return CENT * sum(not is_cash(each.instrument) for each in self.items)

    @property
    def gap(self) -> Decimal | None:
        """The net assets that its rows do not account for. None if a figure is lacking."""
        amounts = [each.amount for each in self.items]
        if self.net_assets is None or None in amounts:
            return None
        return self.net_assets - sum(filter(None, amounts))

    def adds_up(self, more: Decimal = Decimal()) -> bool:
        """Whether its rows, and so much `more`, come to its net assets."""
        return (gap := self.gap) is not None and abs(gap - more) <= self.rounding
