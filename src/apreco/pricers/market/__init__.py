"""What a pricer may ask of the market, and how it says what it needs.

Every read of a `Market` is recorded. That one list of reads is the dependency index, the source
of the missing-data message and the list of inputs in an explanation.
"""

import datetime as dt
from collections.abc import Callable, Collection, Container, Generator, Hashable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from msgspec import Struct, field

from apreco.pricers.availability import ALL_DAY as ALL_DAY
from apreco.pricers.availability import EARLIER_DAY as EARLIER_DAY
from apreco.pricers.availability import Missing as Missing
from apreco.pricers.conventions.calendars import Calendar
from apreco.schemas.events import CorporateAction, Curve, Override, QuoteField, VolGrid
from apreco.schemas.policy import AssetClass, Limits, Policy
from apreco.schemas.terms import Terms

T = TypeVar("T")
TermsT = TypeVar("TermsT", covariant=True)


class Need(Struct, Generic[T], frozen=True, cache_hash=True):
    """Market data derived from other market data: a curve, a VNA, a smile.

    It is built once, shared by all who need it, and rebuilt when something it read changes. If
    the new value equals (`==`) the old one, nothing further is repriced.
    """

    def build(self, market: "Market") -> T:
        """A pure function of what it reads from `market`. May raise `Missing`."""
        raise NotImplementedError

    def describe(self, value: T) -> str:
        """One line for an explanation, or "" for none."""
        raise NotImplementedError


Kernel = Callable[[Sequence[Any]], Sequence[Any]]
"""Gives each of some hashable rows an answer that depends on that row alone. It never raises."""

Steps = Generator[tuple[Kernel, Sequence[Any]], Sequence[Any], T]


class JointNeed(Need[T], frozen=True):
    """A need whose arithmetic is done for many at once. It may not rest on another joint need."""

    def steps(self, market: "Market") -> Steps[T]:
        """In place of `build`: it yields a kernel with its own rows, and is sent their answers."""
        raise NotImplementedError


class Listed(NamedTuple, Generic[TermsT]):
    """An instrument of the day's book."""

    id: str
    terms: TermsT
    since: dt.date | None = None
    """The day of the event that gave the terms, if it had a time."""


class Observation(NamedTuple):
    """A quote or a trade that passed the screen for absurd values."""

    value: float
    stamp: float
    """POSIX seconds, as are all moments inside the pricers."""
    fresh_until: float
    closing: bool
    source: str
    quantity: float = 0.0
    """Zero for a quote."""


class Quoting(NamedTuple):
    """How a symbol has been quoted today."""

    fields: Collection[str] = ()
    price_sources: Collection[str] = ()
    traded_otc: bool = False


HAS_NO_TERMS = "has_no_terms"
"""The figure of a last close by which later days know debt with no terms from a share."""


class LastClose(Struct, frozen=True, omit_defaults=True, gc=False):
    """What an instrument's latest close leaves to later days."""

    date: dt.date
    quoted_on: dt.date
    """The last day on which its price rested on that day's market."""
    pu: float
    figures: dict[str, float] = field(default_factory=dict)
    """The mark's other figures, and those of `Block.keep`."""
    returns: tuple[float, ...] = ()
    """Daily log returns against the carried price, oldest first. See `Family.history_days`."""
    was_quoted: bool | None = None
    """Whether this close, or one that led to it, had a tick or an override of its own. If not, it
    is here only because someone held or defined the instrument. None in a close of 0.1.0."""

    @property
    def price(self) -> float:
        """As it is quoted: the PU or, for what trades abroad, the price in its own currency."""
        return self.figures.get("foreign_price", self.pu)

    @property
    def larger_leg(self) -> float:
        """See `Family.nets_legs`. Zero if the close showed no leg."""
        return max(self.figures.get("receive_leg", 0.0), self.figures.get("pay_leg", 0.0))


class Market(Protocol):
    """One trading day's market, as known so far."""

    @property
    def date(self) -> dt.date: ...

    @property
    def calendar(self) -> Calendar: ...

    @property
    def policy(self) -> Policy: ...

    def get(self, need: Need[T]) -> T:
        """The need's value. The caller runs again when it changes. Raises `Missing`."""

    def prepare(self, needs: Sequence[JointNeed[Any]]) -> None:
        """Build these together, ahead of each one's `get`. It reads nothing for the caller."""

    def watch(self, need: Need[T]) -> None:
        """For a rung: declare a need that only the kernel reads. Raises `Missing`.

        When the value changes the row is repriced in arrays, and the waterfall does not run.
        """

    def listed(self, instrument: str) -> Listed[Terms] | None: ...

    def members(
        self, group: Hashable, may_count: "Callable[[str, Market], bool] | None" = None
    ) -> Sequence[Listed[Terms]]:
        """The instruments whose `Family.groups` holds `group`, by id.

        `may_count` leaves out, to save time, those that can add nothing. It may ask only after
        the instrument's own ticks, override and last close: one with none of them is left out.
        """

    def quoted_in(self, field: QuoteField) -> Container[str]:
        """The symbols that may have a `quote` in the field. It is for `among` and `may_count`."""

    def quoted_by_several(self) -> Container[str]:
        """The symbols that may have a rate, or a price, from more than one source."""

    def closed_before(self) -> Container[str]:
        """The instruments that may have a `last_close`."""

    def may_be_liquid(self, option: str) -> bool:
        """False if nothing today or at the last close could make it so."""

    def quote(self, symbol: str, field: QuoteField) -> Observation | None:
        """Today's closing value, or else the latest. A trade counts as a quote."""

    def quotes_by_source(self, symbol: str, field: QuoteField) -> Sequence[Observation]:
        """Each source's `quote`, by source. Trades are left out."""

    def trades(self, symbol: str, last: int) -> Sequence[Observation]:
        """Up to `last` of today's latest trades that stand, oldest first."""

    def price_near(self, symbol: str, stamp: float) -> float | None:
        """Today's trade or price quote that is nearest in time."""

    def prices_near(self, symbol: str, stamps: Sequence[float]) -> Sequence[float]:
        """The same for each of several moments. Empty if the symbol has no price today."""

    def price_range(self, symbol: str, since: float) -> tuple[float, float] | None:
        """Today's lowest and highest trade or price quote, from the moment `since` on.

        The `low` and `high` quotes are of the whole day, so they count only from its opening.
        """

    def curve(self, name: str) -> Curve | None:
        """Today's published curve, or else that of an earlier close."""

    def vol_grids(self, underlying: str) -> Sequence[VolGrid]:
        """Today's published grids, by expiry."""

    def fixings(self, series: str) -> Mapping[dt.date, float]:
        """The values of a series that have been published by today."""

    def actions(self, symbol: str) -> Sequence[CorporateAction]:
        """The corporate actions that have gone ex by today, oldest first, and each once."""

    def stated_actions(self, symbol: str) -> Sequence[CorporateAction]:
        """The same, with what one source repeats of another."""

    def override(self, instrument: str) -> Override | None:
        """A price is as it stands after the corporate actions since it was set."""

    def limits(self, asset_class: AssetClass, instrument: str) -> Limits: ...

    def is_liquid(self, option: str) -> bool: ...

    def last_close(self, instrument: str) -> LastClose | None:
        """As it closed, with no corporate adjustment; None once it is too old for the policy."""

    def remembered(self, instrument: str) -> Mapping[str, float]:
        """What `Family.remember` gave at the last close."""

    def fresh_until(self, stamp: float, closing: bool) -> float:
        """When fixed-income data of this moment, such as a curve, goes stale."""
