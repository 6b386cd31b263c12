"""Values that contradict each other, anywhere in the input. Picking one would be a guess."""

from collections.abc import Sequence
from datetime import datetime

from apreco.schemas.events import Entry, Event, Fixing, Instrument, Origin, Position, Quote
from apreco.streams.feeds.errors import Problems, place, quoted
from apreco.streams.feeds.odd_rows import OddRows
from apreco.streams.feeds.reader import Reader


class Conflicts:
    """Remembers what earlier files said, and reports what a later line says against it.

    Two rows of one publisher's file that disagree are both taken out of it, as odd rows.
    """

    def __init__(self, problems: Problems, odd_rows: OddRows, undated: datetime | None) -> None:
        """`undated` is the time of a book that gives none."""
        self._problems, self._undated = problems, undated
        self._odd_rows = odd_rows
        self._disputed: set[object] | None = None
        """The subjects of such rows in the file being checked, if it is a publisher's."""
        self._fixings: dict[object, dict[object, tuple[float, Origin]]] = {}
        self._positions: dict[object, tuple[float, Origin, bool]] = {}
        self._closes: dict[object, tuple[float, Origin]] = {}
        self._terms: dict[object, tuple[Instrument, Origin, bool]] = {}

    def check(self, files: Sequence[tuple[Reader, list[Entry]]]) -> None:
        has_typed_terms = any(reader.has_typed_terms for reader, _ in files)
        for reader, entries in files:
            is_event_log, is_typed = reader.is_event_log, reader.has_typed_names
            self._disputed = set() if reader.leaves_out_odd_rows else None
            for entry in entries:
                event = entry[0]
                if type(event) is Quote:
                    is_close = not is_event_log and event.closing
                    if is_typed or (is_close and event.field in ("price", "rate")):
                        self._check_quote(event, entry[1])
                elif type(event) is Fixing:
                    self._check_fixing(event, entry[1])
                elif type(event) is Position and event.quantity is not None:
                    self._check_position(event, event.quantity, entry[1], is_event_log)
                elif has_typed_terms and type(event) is Instrument:
                    self._check_terms(event, entry[1], reader.has_typed_terms)
            if self._disputed:
                file = entries[0].origin[0]
                entries[:] = [x for x in entries if _subject(x.event) not in self._disputed]
                self._odd_rows.settle(file, len(entries))

    def _report(self, event: Event, origin: Origin, first: Origin, cause: str, mend: str) -> None:
        if self._disputed is None or origin[0] != first[0]:
            self._problems.add(*origin, cause, mend)
        elif (subject := _subject(event)) not in self._disputed:
            self._disputed.add(subject)
            self._odd_rows.add(*origin, f"{cause}, so neither can be used", mend)

    def _check_terms(self, instrument: Instrument, origin: Origin, is_typed: bool) -> None:
        if instrument.time and not is_typed:
            return
        key = instrument.id, instrument.time
        known, first, was_typed = self._terms.setdefault(key, (instrument, origin, is_typed))
        if known.terms != instrument.terms and (is_typed or was_typed):
            cause = f"{quoted(instrument.id)} has other terms at {place(first)}"
            self._problems.add(*origin, cause, "keep one, or give each a name of its own")

    def _check_quote(self, quote: Quote, origin: Origin) -> None:
        key = quote.symbol, quote.field, quote.time, quote.source, quote.closing
        value, first = self._closes.setdefault(key, (quote.value, origin))
        if value != quote.value:
            field = f"closing {quote.field}" if quote.closing else quote.field
            subject = f"the {field} of {quoted(quote.symbol)} on {quote.time.date()}"
            cause = f"{subject} is {quote.value} here and {value} at {place(first)}"
            self._report(quote, origin, first, cause, "keep only the last version")

    def _check_fixing(self, fixing: Fixing, origin: Origin) -> None:
        versions = self._fixings.setdefault((fixing.series, fixing.date, fixing.time), {})
        # Two days of publication order two values only if both are stated.
        rivals = [fixing.published, None] if fixing.published else list(versions)
        for value, first in (versions[day] for day in rivals if day in versions):
            if value != fixing.value:
                subject = f"{quoted(fixing.series)} of {fixing.date}"
                cause = f"{subject} is {fixing.value} here and {value} at {place(first)}"
                mend = "remove one, or give the correction a time"
                self._report(fixing, origin, first, cause, mend)
                return
        versions.setdefault(fixing.published, (fixing.value, origin))

    def _check_position(
        self, position: Position, quantity: float, origin: Origin, is_event_log: bool
    ) -> None:
        lot = position.lot
        time = position.time or (None if is_event_log else self._undated)
        key = position.fund, position.instrument, time, lot and lot.id
        if key not in self._positions:
            self._positions[key] = quantity, origin, is_event_log
            return
        first_quantity, first, first_is_event_log = self._positions[key]
        # An event may be repeated, but two equal rows of a book may as well be two lots.
        if quantity != first_quantity or not (is_event_log or first_is_event_log):
            subject = f"{quoted(position.fund)} holds {quoted(position.instrument)}"
            cause = f"{subject} here and at {place(first)}, on the same date"
            mend = "name each in the lot column" if lot else "keep one row, with the whole quantity"
            self._problems.add(*origin, cause, mend)


def _subject(event: Event) -> object:
    if isinstance(event, Fixing):
        return event.series, event.date
    return (event.symbol, event.time) if isinstance(event, Quote) else None
