"""A close beside its replay, and the verdict on the two."""

from typing import NamedTuple

from apreco.schemas.rows import Change, Close, ClosingRow, Difference
from apreco.streams.cli.terminal import say
from apreco.streams.engine.closing import verification
from apreco.streams.engine.ledger import ClosedDay, Ledger
from apreco.streams.log.libraries import with_libraries

_DIFFERENCES_TOLD = 10


class Replayed(NamedTuple):
    close: Close
    published: list[ClosingRow] | None
    closed: ClosedDay
    ledger: Ledger

    def rows(self) -> list[ClosingRow]:
        """A reopened day's changes are from a revision that its archive does not hold."""
        if any(isinstance(each, Change) for each in self.closed.rows):
            return self.closed.rows
        return [*self.closed.rows, *(x for x in self.published or () if isinstance(x, Change))]

    def differences(self) -> list[Difference]:
        if self.published is None or verification.agree(self.close, self.closed):
            return []
        return verification.differences(self.close, self.published, self.closed.rows)

    def tell(self) -> int:
        """Returns the exit status."""
        close, faults = self.close, list(verification.chain_faults([self.close]))
        if self.published is not None and not verification.are_rows_of(close, self.published):
            faults.append(f"the rows that are kept for {close.date} do not give its digests")
        if not verification.agree(close, self.closed):
            faults += self._how_it_differs()
        for fault in faults:
            say(fault, style="red")
        if not faults:
            book = f"its book digest, {close.book_digest}"
            book = book if close.book_digest else "it has none for the funds' values"
            what = verification.name_of(close)
            text = f"verified: the replay of {what} gives its digest, {close.digest}, and {book}"
            say(text, style="green")
        return int(bool(faults))

    def _how_it_differs(self) -> list[str]:
        close, closed, found = self.close, self.closed, self.differences()
        name, ours, theirs = "digest", closed.digest, close.digest
        if ours == theirs:
            name, ours, theirs = "book digest", str(closed.book_digest), str(close.book_digest)
        lines = [
            f"the replay of {verification.name_of(close)} differs: its {name} is {ours}, and "
            f"apreco {close.apreco} recorded {theirs}",
            *(f"  {in_words(each)}" for each in found[:_DIFFERENCES_TOLD]),
        ]
        if len(found) > _DIFFERENCES_TOLD:
            lines.append(f"  and {len(found) - _DIFFERENCES_TOLD:,} more")
        if self.published is None:
            lines.append("  its published rows are not kept, so what differs cannot be listed")
        here = with_libraries(close).libraries
        return lines + [
            f"  it was made with {library} {version}, and this is {here.get(library)}"
            for library, version in close.libraries.items()
            if here.get(library) != version
        ]


def in_words(each: Difference) -> str:
    subject = " in ".join(name for name in (each.instrument, each.fund) if name)
    then, now = ("absent" if x is None else x for x in (each.published, each.replayed))
    return f"the {each.field} of {subject} was {then}, and is now {now}"
