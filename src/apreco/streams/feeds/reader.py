"""What a reader is, and where it puts what it reads."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache, partial
from itertools import repeat
from types import TracebackType
from typing import TYPE_CHECKING, NamedTuple, Self

from apreco.schemas import codec
from apreco.schemas.base import CLOSING_TIME, at, check_dates
from apreco.schemas.events import Entry, Event, Origin
from apreco.streams.feeds.books import listing
from apreco.streams.feeds.errors import DOWNLOAD_AGAIN, BadInput, Problems
from apreco.streams.feeds.odd_rows import OddRows
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed.labels import as_typed

if TYPE_CHECKING:
    from apreco.streams.feeds.administrators.portfolio import Portfolio
    from apreco.streams.feeds.sheets.drafts import Draft, Item

_new_entry = partial(tuple.__new__, Entry)  # Several times quicker than its constructor.


class Particulars(NamedTuple):
    """What a row says of its instrument, which only the whole input can confirm."""

    isin: str | None = None
    series: str | None = None
    maturity: date | None = None
    currency: str | None = None
    multiplier: float | None = None
    price: float | None = None
    quote_factor: float | None = None


class Sink:
    """Takes one file's events and faults.

    A reader works inside `with sink.line(number):`. Events added there get that origin, and a
    `ValueError` raised there is recorded against that line while the reading goes on.
    In a publisher's file, which has `odd_rows`, it costs only the events added in that block.
    """

    def __init__(
        self,
        file: str,
        problems: Problems,
        usual_mend: str,
        isins: defaultdict[str, set[str]],
        remarks: list[str],
        odd_rows: OddRows | None = None,
    ) -> None:
        self.entries: list[Entry] = []
        self.particulars: dict[int, Particulars] = {}
        """By place in `entries`."""
        self.portfolios: list[Portfolio] = []
        self.drafts: list[Draft] = []
        """Both become entries once the whole input has been read."""
        self.lists: dict[tuple[str, str], list[Item]] = {}
        """The rows of a second sheet, by their instrument and the kind of list."""
        self.labels: dict[str, str] = {}
        """What the user calls each column, where that is not its name."""
        self._origin = file, 1
        self._problems = problems
        self._usual_mend = usual_mend
        self._isins = isins
        self._remarks = remarks
        self._odd_rows = odd_rows
        self._before_row = 0
        self.is_refused = False
        self.is_provisional = False
        """The file is yet to be replaced, so none of its quotes is a closing one."""
        self.set_aside: list[tuple[int, ValueError]] | None = None
        """If a reader gives a list, the faults of rows go there by line, for it to settle."""
        self.may_be_empty = False
        """Set by a reader whose file is in order with no events."""

    def line(self, number: int) -> Self:
        self._origin = self._origin[0], number
        return self

    def __enter__(self) -> None:
        self._before_row = len(self.entries)

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if not isinstance(error, ValueError):
            return False
        if self._odd_rows:
            del self.entries[self._before_row :]
        self.refuse(error)
        return True

    def refuse(self, error: ValueError) -> None:
        """A fault of one row."""
        if self.set_aside is None:
            self._record(error, self._odd_rows or self._problems)
        else:
            self.set_aside.append((getattr(error, "line", None) or self._origin[1], error))

    def refuse_file(self, error: ValueError) -> None:
        """A fault that puts all of the file in doubt, such as its being cut short."""
        self.is_refused = True
        self._record(error, self._problems)

    def _record(self, error: ValueError, faults: Problems | OddRows) -> None:
        file, line = self._origin
        fault = error if isinstance(error, BadInput) else BadInput(str(error))
        cause = as_typed(str(fault), self.labels)
        faults.add(file, fault.line or line, cause, fault.mend or self._usual_mend)

    def add(self, event: Event, particulars: Particulars | None = None) -> None:
        codec.validated(event)
        if particulars and any(particulars):
            self.particulars[len(self.entries)] = particulars
        self.entries.append(Entry(event, self._origin))

    def origins(self, lines: Iterable[int]) -> Iterator[Origin]:
        return zip(repeat(self._origin[0]), lines)

    def add_valid(self, events: Iterable[Event], origins: Iterable[Origin]) -> None:
        """Many events that are known to be within their bounds."""
        self.entries += map(_new_entry, zip(events, origins, strict=True))

    def add_isin(self, isin: str, instrument: str) -> None:
        """Lets a book name the instrument so. An empty `isin` is none."""
        if isin:
            self._isins[isin.upper()].add(instrument)

    def remark(self, line: int, text: str) -> None:
        """What is no fault, but the user should know."""
        self._remarks.append(f"{self._origin[0]}:{line}: {text}")

    def remark_on(self, lines: Mapping[str, int], text: str) -> None:
        """One remark for all the names in `lines`, if any. They go in the `{}` of `text`."""
        if lines:
            self.remark(min(lines.values()), text.format(listing(lines)))


@dataclass(frozen=True)
class Reader:
    """One layout of file. `read` may raise `BadInput` to refuse all of a file."""

    description: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, Sink], None]
    usual_mend: str = DOWNLOAD_AGAIN
    near_miss: Callable[[Source], BadInput | None] | None = None
    """Says what is amiss with a file that no reader recognises, if it is meant for this one."""
    is_event_log: bool = False
    """Its events stand as written, and may repeat as they do on a topic."""
    is_users_own: bool = False
    """As against a publisher's file of the whole market."""
    narrowed: Callable[[list[Entry], Iterable[Entry]], list[Entry]] | None = None
    """Of its entries, those that the whole input, which comes second, has a use for."""
    has_typed_names: bool = False
    """People write its positions and quotes, under names that may not be ids."""
    has_typed_terms: bool = False
    """People write its instruments' terms, so a repeat that differs is a mistake."""
    why_provisional: Callable[[Source], str | None] = lambda _source: None
    """Says, without reading all of a file, why its publisher is yet to replace it."""

    @property
    def leaves_out_odd_rows(self) -> bool:
        return not (self.is_users_own or self.is_event_log)


@lru_cache(maxsize=512)
def closing_time(day: date) -> datetime:
    """When the official values of a day are timed."""
    check_dates(day)
    return at(day, CLOSING_TIME)
