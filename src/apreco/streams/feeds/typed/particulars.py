"""What a row says of its instrument besides its name, set against the rest of the input."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from msgspec.structs import replace

from apreco.pricers import registry, symbols
from apreco.pricers.conventions import tickers
from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.market import Quoting
from apreco.schemas.base import LAST_DATE, at, day_of
from apreco.schemas.events import Entry, Fixing, Instrument, MarketEvent, Position, Quote, Trade
from apreco.schemas.series import fund_code, series_of
from apreco.schemas.terms import Equity, EquityOption, Terms
from apreco.schemas.terms.offshore import Offshore
from apreco.streams.feeds.books import listing
from apreco.streams.feeds.errors import Problems, place, quoted
from apreco.streams.feeds.reader import Particulars
from apreco.streams.feeds.typed.holdings import IN_MONEY, per_unit
from apreco.streams.feeds.typed.plausible import SHARE_OR_OPTION, lowest_price

_DAYS_TO_A_BUSINESS_DAY = 5


class Stated(NamedTuple):
    """The position or quote at `place` in a file's `entries`, and its row's particulars."""

    entries: list[Entry]
    place: int
    particulars: Particulars

    @property
    def event(self) -> Position | Quote:
        event = self.entries[self.place].event
        assert isinstance(event, Position | Quote)
        return event

    @property
    def name(self) -> str:
        event = self.event
        return event.symbol if isinstance(event, Quote) else event.instrument

    @property
    def origin(self) -> tuple[str, int]:
        return self.entries[self.place].origin

    def change(self, **fields: object) -> None:
        self.entries[self.place] = Entry(replace(self.event, **fields), self.origin)


class Settlement:
    """Applies particulars, once every name has become an id."""

    def __init__(
        self, entries: Iterable[Entry], day: date | None, problems: Problems, remarks: list[str]
    ) -> None:
        self._problems, self._remarks = problems, remarks
        self._told: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        self._terms: dict[str, Terms] = {}
        self._priced: set[str] = set()
        times: set[datetime] = set()
        for event, _ in entries:
            if isinstance(event, Instrument):
                self._terms[event.id] = event.terms
            elif isinstance(event, Fixing):
                self._priced.add(event.series)
            elif isinstance(event, MarketEvent):
                times.add(event.time)
                if isinstance(event, Quote | Trade):
                    self._priced.add(event.symbol)
        self._has_market = bool(times)
        self._last_day = day or (day_of(max(times)) if times else None)

    def settle(self, rows: Sequence[Stated], typed: Iterable[list[Entry]]) -> None:
        """`typed` has the entries of each table of the user's."""
        for what, of in _TRAITS.items():
            self._keep_apart(rows, what, of)
        self._divide([row for row in rows if row.particulars.quote_factor], typed)
        prices: dict[str, tuple[float, Stated]] = {}
        for row in rows:
            self._check_maturity(row)
            self._check_currency(row)
            self._multiply(row)
            self._take_price(row, prices)
        for (file, text), names in self._told.items():
            self._remarks.append(f"{file}: {text.format(listing(names))}")

    def _terms_of(self, row: Stated) -> Terms | None:
        return self._terms.get(row.name) or registry.terms_of(row.name)

    def _tell(self, row: Stated, text: str) -> None:
        self._told[row.origin[0], text].add(row.name)

    def _keep_apart(
        self, rows: Sequence[Stated], what: str, of: Callable[[Particulars], object]
    ) -> None:
        """Only rows of one day are compared, since codes are used again."""
        groups: defaultdict[object, list[Stated]] = defaultdict(list)
        for row in rows:
            if of(row.particulars):
                time = row.event.time
                groups[row.name, day_of(time) if time else self._last_day].append(row)
        for first, *others in groups.values():
            other = next((x for x in others if of(x.particulars) != of(first.particulars)), None)
            if other is None:
                continue
            if isinstance(first.event, Position) and fund_code(first.name) and what != "maturity":
                for row in (first, *others):
                    if isinstance(row.event, Position):
                        code = fund_code(row.name)
                        row.change(instrument=f"{code}/{of(row.particulars)}")
                        self._tell(row, SEVERAL_SERIES)
                continue
            cause = (
                f"the {what} of {quoted(first.name)} is {of(other.particulars)} here and "
                f"{of(first.particulars)} at {place(first.origin)}"
            )
            self._problems.add(*other.origin, cause, "give each instrument a name of its own")

    def _divide(self, rows: Sequence[Stated], typed: Iterable[list[Entry]]) -> None:
        """A book's quote factor is also that of the typed quotes that state none."""
        books: dict[str, Stated] = {}
        for row in rows:
            if isinstance(row.event, Position) and (factor := row.particulars.quote_factor) != 1:
                first = books.setdefault(row.name, row)
                if first.particulars.quote_factor != factor:
                    cause = f"{row.name} has another quote factor at {place(first.origin)}"
                    self._problems.add(*row.origin, cause, "write the same on all")
        stated, divided = {row.origin for row in rows}, set()
        for entries in typed if books else ():
            for index, (event, origin) in enumerate(entries):
                if not isinstance(event, Quote) or origin in stated:
                    continue
                if event.symbol in books and event.field in IN_MONEY:
                    value = per_unit(event.value, books[event.symbol].particulars.quote_factor)
                    entries[index] = Entry(replace(event, value=value), origin)
                    divided.add(event.symbol)
        for name, row in books.items():
            if name in divided:
                self._tell(row, "the quote factor of {} divides its prices in your tables")
            elif row.particulars.price is None:
                self._tell(row, "the quote factor of {} is not used: its prices are for one unit")

    def _check_maturity(self, row: Stated) -> None:
        if stated := row.particulars.maturity:
            terms = self._terms_of(row)
            own = getattr(terms, "maturity", None) or getattr(terms, "expiry", None)
            if isinstance(own, date) and abs((own - stated).days) > _DAYS_TO_A_BUSINESS_DAY:
                cause = f"{quoted(row.name)} matures on {own}, and this row says {stated}"
                self._problems.add(*row.origin, cause, "correct the name or the maturity")
            is_spot = not terms and tickers.SPOT.fullmatch(row.name.removesuffix("F"))
            if (is_spot or isinstance(terms, Equity)) and isinstance(row.event, Position):
                mend = "if it is a forward, a loan or debt, give its terms"
                self._tell(row, f"the maturity of {{}} is not used; {mend}")

    def _check_currency(self, row: Stated) -> None:
        if (stated := row.particulars.currency) is None:
            return
        terms = self._terms_of(row)
        own = getattr(terms, "currency", "BRL")
        if isinstance(row.event, Position):
            # A book may list a holding under the fund's currency, or the one that it follows.
            is_right = stated == "BRL" or not isinstance(terms, Equity | None)
        else:
            is_right = stated == "BRL" and not isinstance(terms, Offshore)
        if is_right and stated not in (own, "BRL"):
            self._tell(row, f"the currency of {{}} is not used: its terms are not in {stated}")
        if stated == own or is_right:
            return
        cause = f"{quoted(row.name)} is in {stated} here, and would be valued in {own}"
        mend = "give its terms with their currency, or ignore the column with --ignore-column"
        self._problems.add(*row.origin, cause, mend)

    def _multiply(self, row: Stated) -> None:
        multiplier, event = row.particulars.multiplier, row.event
        if multiplier is None or not isinstance(event, Position) or event.quantity is None:
            return
        terms, day = self._terms_of(row), self._last_day or LAST_DATE
        is_of_shares = terms is None and SHARE_OR_OPTION.fullmatch(row.name)
        if terms:
            terms = symbols.with_listed_size(row.name, terms, day)
        elif not is_of_shares:
            found = symbols.by_ticker(row.name, day)
            terms = (found or symbols.by_quotes(row.name, day, Quoting(), None, True)).terms
            terms = terms if hasattr(terms, "multiplier") else None
        if is_of_shares or isinstance(terms, Equity | EquityOption):
            row.change(quantity=event.quantity * multiplier)
            self._tell(row, "the quantity of {} is taken times its multiplier")
        elif terms is not None and getattr(terms, "multiplier", multiplier) == multiplier:
            self._tell(row, "the multiplier of {} is not used: its terms give its size")
        else:
            cause = f"no terms give {quoted(row.name)} a multiplier of {multiplier:g}"
            mend = "give its terms, or ignore the column with --ignore-column"
            self._problems.add(*row.origin, cause, mend)

    def _take_price(self, row: Stated, taken: dict[str, tuple[float, Stated]]) -> None:
        """A book's price may be old, or a cost, so it counts only where nothing else does."""
        price, name, time = row.particulars.price, row.name, row.event.time
        if price is None:
            return
        day = day_of(time) if time else self._last_day
        if (
            not self._priced.isdisjoint((name, series_of("QUOTA", fund_code(name) or name)))
            or name in self._terms
            or (self._has_market and registry.terms_of(name))
        ):
            self._tell(row, "the price beside {} is not used: market data or terms price it")
        elif not day or day != (self._last_day or day) or calendar_on(day).why_closed(day):
            self._tell(row, "the price beside {} is not used: it is not of the day being closed")
        elif price < lowest_price(name):
            self._tell(row, "the price beside {} is not used: it is too low to be its price")
        elif name not in taken:
            taken[name] = price, row
            # At the start of the day, so that any later tick outranks it.
            row.entries.append(Entry(Quote(at(day), name, "price", price), row.origin))
            self._tell(row, "the price beside {} is taken as a quote, since no file has another")
        elif taken[name][0] != price:
            first, where = taken[name][0], place(taken[name][1].origin)
            cause = f"the price of {quoted(name)} is {price} here and {first} at {where}"
            mend = "give one price, or ignore the column with --ignore-column"
            self._problems.add(*row.origin, cause, mend)


SEVERAL_SERIES = "{} share a code with another series, and each needs a price under its own name"
_TRAITS: dict[str, Callable[[Particulars], object]] = {
    "ISIN": lambda each: each.isin,
    "series": lambda each: each.series,
    "maturity": lambda each: each.maturity,
}
