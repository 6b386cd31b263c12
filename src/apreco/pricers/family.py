"""What a product family gives the engine.

A mark is made in two steps. The family's *waterfall* picks, for each instrument, the number to
price from: a rate, a spread, a volatility, a price. Then a `Block` turns those numbers into
prices for many instruments at once.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from apreco.pricers.arrays import Floats, Ints, Ragged
from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.market import ALL_DAY, LastClose, Listed, Market, Missing, Need
from apreco.pricers.market.absurd_ticks import absurd_quote
from apreco.schemas.events import QuoteField
from apreco.schemas.policy import AssetClass, Limits

TermsT = TypeVar("TermsT")

Columns = dict[str, Floats]
"""Figures by the name of their `Mark` field, a value for each row. NaN leaves a field out."""

Table = list[dict[str, str | float]]


class Basis(NamedTuple):
    """What a rung of the waterfall found."""

    given: str
    """What `value` is. Every block takes `price`; the rest are the family's own."""
    value: float = math.nan
    """Left out where the block reads all that it needs from the market, as on a curve."""
    fresh_until: float = ALL_DAY
    estimated: str | None = None
    currency: str | None = None
    """Of an instrument that is priced abroad."""

    @property
    def number(self) -> float | None:
        return None if math.isnan(self.value) else self.value


Find = Callable[[Listed[TermsT], Market], Basis]
"""Raises `Missing` to pass to the next rung."""


class Rung(NamedTuple, Generic[TermsT]):
    """A source, written for one instrument."""

    source: str
    level: int
    find: Find[TermsT]
    among: Callable[[Market], Container[str]] | None = None
    """As `Rows.among`."""


class Rows(Protocol[TermsT]):
    """Instruments that have no source yet. Those that a rung does not `take` go on to the next.

    Inside `with rows:`, what is read is read for all of them, and `Missing` passes them all on.
    """

    @property
    def listed(self) -> Sequence[Listed[TermsT]]: ...

    def __enter__(self) -> None: ...

    def __exit__(self, kind: object, why: BaseException | None, traceback: object, /) -> bool: ...

    def among(self, ids: Container[str]) -> "Rows[TermsT]":
        """Leave out the others, for which the rest of the rung would only raise `Missing`.

        Only an instrument's own ticks may change whether it is in `ids`. To give the reason of an
        unpriced row, or an explanation, the rung runs again and none is left out.
        """

    def where(self, may_pass: Callable[[TermsT], object]) -> "Rows[TermsT]":
        """The same, by their terms."""

    def split(self, key: Callable[[Listed[TermsT]], Hashable]) -> Iterator["Rows[TermsT]"]: ...

    def take(
        self, find: Find[TermsT], alike: Callable[[Listed[TermsT]], Hashable] | None = None
    ) -> None:
        """Give them their bases. `find` runs once for all those with the same `alike`."""

    def take_each(
        self,
        find: Find[TermsT],
        complete: Callable[[Basis, Listed[TermsT], Market], Basis],
        alike: Callable[[Listed[TermsT]], Hashable],
    ) -> None:
        """`find` gives each its own number, of one kind, and watches nothing.

        `complete` reads what else the price needs, once for all those with the same `alike`.
        """


class ColumnRung(NamedTuple, Generic[TermsT]):
    """A source, written for many instruments at once."""

    source: str
    level: int
    find: Callable[[Rows[TermsT], Market], None]


Waterfall = Sequence[Rung[TermsT] | ColumnRung[TermsT]]


class Batch(NamedTuple):
    """Rows of one block, in rising order, with the same kind of basis."""

    given: str
    rows: Ints
    values: Floats


class PresentValues(NamedTuple):
    """The payments of several rows, end to end. Only their proportions within a row matter."""

    values: Floats
    years: Floats
    rows: Ragged


class Due(NamedTuple):
    """A payment to the holder of one unit."""

    day: date
    kind: str
    amount: float | None
    reason: str | None = None
    """Why the amount is unknown."""
    symbol: str | None = None
    units: float = 0.0
    """So many of `symbol` are delivered in place of cash. The amount is then only their value."""
    paid_on: date | None = None
    """When the cash comes, if that is known to be later than `day`."""


class Concern(NamedTuple):
    """Something that a family finds wrong in the market. The control agent makes it an alert."""

    rule: str
    subject: str
    observed: float | None
    limit: float | None
    message: str
    breach: bool = True
    """False just inside the limit, where it keeps an alert open but opens none."""


class Check(Need[tuple[Concern, ...]], frozen=True):
    def describe(self, value: tuple[Concern, ...]) -> str:
        return "; ".join(concern.message for concern in value if concern.breach) or "no concern"


Checks = Sequence[Need[tuple[Concern, ...]]]


class QuoteConvention(NamedTuple):
    """How an instrument is quoted, and which of its ticks cannot be true."""

    traded_in: QuoteField = "price"
    """What a trade's `price`, a bid and an ask are."""
    takes_rate: bool = False
    """Whether a quoted rate gives its price, so that `reconcile` can recompute that."""
    has_positive_rate: bool = False
    """Whether a rate of zero or less is impossible, as for a nominal rate in reais."""
    rate_leeway: Callable[[date], float] | None = None
    """By how many points a rate may move on a day and not be absurd, whatever `absurd` says."""
    premium_tick: float | None = None
    """The last decimal of an official `reference` that follows from an official `vol`."""
    tracks_liquidity: bool = False
    """Whether it trades at B3, and when held carries its state of liquidity from day to day."""
    absurd: Callable[[str, float, float | None, Limits], str | None] = absurd_quote
    """Why a field's value cannot be true, given the last close or the day's usual value.

    It must accept what is within `absurd_ticks.plain_range`."""


BY_PRICE, BY_PRICE_OR_RATE = QuoteConvention(), QuoteConvention(takes_rate=True)


class Block(ABC):
    """Instruments of one family, resolved into arrays for one day.

    A row's results must not depend on which other rows are in the block or in the batch.
    """

    @abstractmethod
    def price(self, batch: Batch, market: Market) -> Columns:
        """The rounded `pu` at least. A `fresh_until` column says when shared inputs go stale.

        It may `get` only the needs that the row's rung read or watched.
        """

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """Further figures for the marks, given what `price` returned."""
        return {}

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        """The rows that a watched need's change can move, or None for all that watch it."""
        return None

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        """At the close: figures for tomorrow's `LastClose` that the mark does not show."""
        return {}

    def carried(self, rows: Ints, market: Market) -> Floats:
        """Today's PU had the market not moved since the last close. NaN where there is none."""
        return np.full(len(rows), np.nan)

    def present_values(self, batch: Batch, market: Market) -> PresentValues | None:
        """For a batch of rates: where on its curve each row's risk lies. None puts all of it at
        the row's `duration`."""
        return None

    def working(self, batch: Batch, market: Market) -> Table:
        """For a batch of one row: the flows, days and factors that `price` uses."""
        return []

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        """For a batch of one row: its move split into carry, rate, index, spot and volatility."""
        return {}


class GivenPrices(Block, Generic[TermsT]):
    """For instruments whose rungs give the price itself."""

    def __init__(self, instruments: Sequence[Listed[TermsT]], market: Market) -> None:
        self.instruments = instruments

    def price(self, batch: Batch, market: Market) -> Columns:
        return {"pu": batch.values}


class Family(Generic[TermsT]):
    terms_types: ClassVar[tuple[type, ...]]
    asset_class: ClassVar[AssetClass]
    rungs: ClassVar[Waterfall[Any]]
    """The `waterfall`, where it is the same whatever the terms."""
    needs_session: ClassVar[bool] = False
    """On a business day with no B3 session, the last close is repeated."""
    value_field: ClassVar[str] = "pu"
    """The figure of the mark that one unit adds to a fund's value."""
    history_days: ClassVar[int] = 63
    """How many `LastClose.returns` are kept."""
    nets_legs: ClassVar[bool] = False
    """The PU is `receive_leg` less `pay_leg`. It may be zero or negative, and its moves are
    measured against the larger leg."""
    apart_from_official: ClassVar[tuple[str, ...]] = ()
    """The rungs that differ from the official closing price by design, and raise no alert."""
    may_be_worthless: ClassVar[bool] = False
    """A PU of zero is no cause for an alert. It never is for an option or a net of legs."""

    def waterfall(self, terms: TermsT) -> Waterfall[TermsT]:
        """The sources, best first. The engine tries an override before them all."""
        return self.rungs

    def basis(self, listed: Listed[TermsT], field: str, value: float, market: Market) -> Basis:
        """The basis for a price, rate or volatility given from outside. Raises `Missing`."""
        if field != "price":
            raise Missing(f"{listed.id} has no terms that turn a {field} into a price")
        return Basis("price", value)

    def resolve(self, instruments: Sequence[Listed[TermsT]], market: Market, /) -> Block:
        """Use only the market's date, calendar, policy and last closes: they hold all day.

        A block that is made from these two can stand for it: `resolve = NoteBlock`.
        """
        return GivenPrices(instruments, market)

    def terms_of(self, instrument: str) -> TermsT | None:
        """The terms, where the id says all."""
        return None

    def last_day(self, terms: TermsT, calendar: Calendar) -> date | None:
        """The last day on which the instrument has a price."""
        return None

    def underlying(self, terms: TermsT) -> str | None:
        """Instruments are sharded by their underlying, and follow its corporate actions."""
        return None

    def issuer(self, listed: Listed[TermsT]) -> str | None:
        """Whose credit it is, for a fund's limits and for provisions. The Treasury is left out."""
        return None

    def groups(self, listed: Listed[TermsT]) -> Sequence[Hashable]:
        """The keys under which `Market.members` finds the instrument."""
        return ()

    def checks(self, listed: Listed[TermsT]) -> Checks:
        """What the control agent watches for this instrument, beside the common limits."""
        return ()

    def checks_of(self, instruments: Sequence[Listed[TermsT]], market: Market) -> list[Checks]:
        """For many with one type of terms. It may leave out a check that can find nothing until
        the instrument has an event of its own."""
        return [*map(self.checks, instruments)]

    def remember(self, listed: Listed[TermsT], market: Market) -> dict[str, float]:
        """At the close: what the next day must know, whether or not today gave a price."""
        return {}

    def payments(self, listed: Listed[TermsT], since: date, market: Market) -> Sequence[Due]:
        """What was paid after the close of `since`, up to and including today."""
        return ()

    def quoted(self, terms: TermsT) -> QuoteConvention:
        return BY_PRICE_OR_RATE if self.asset_class == "fixed_income" else BY_PRICE

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "quoted" not in vars(cls) and vars(cls).keys() & QuoteConvention._fields:
            cls.quoted = _quoted_by_methods  # type: ignore[assignment, method-assign]

    def derive(self, listed: Listed[TermsT], field: str, market: Market) -> float | None:
        """For `reconcile`: an official figure that its publisher derives from other figures.

        It must not read the figure itself. None if trading sets it, or if the mark shows it;
        raises `Missing` if it cannot be checked.
        """
        return None


def _quoted_by_methods(family: Family[TermsT], terms: TermsT) -> QuoteConvention:
    """In 0.1.0, each field of the convention was a method of the family."""
    given = {x: getattr(family, x) for x in QuoteConvention._fields if hasattr(family, x)}
    for name in given.keys() - {"absurd"}:
        given[name] = partial(given[name], terms) if name == "rate_leeway" else given[name](terms)
    takes_rate = family.asset_class == "fixed_income" or given.get("traded_in") == "rate"
    return QuoteConvention(takes_rate=takes_rate)._replace(**given)


class PaidAtMaturity(Family[TermsT]):
    """Its terms have a `maturity`. What is due on that day is cash, and no part of a price."""

    def last_day(self, terms: Any, calendar: Calendar) -> date | None:
        return calendar.before(terms.maturity) if terms.maturity else None
