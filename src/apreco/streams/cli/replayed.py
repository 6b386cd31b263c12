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
        """A close of 0.1.0 has no digest of its funds, so its rows are always compared."""
        close = self.close
        if self.published is None or (close.book_digest and verification.agree(close, self.closed)):
            return []
        return verification.differences(self.close, self.published, self.closed.rows)

    def report(self) -> int:
        """Returns the exit status."""
        close, faults = self.close, list(verification.chain_faults([self.close]))
        if self.published is not None and not verification.are_rows_of(close, self.published):
            faults.append(f"the rows that are kept for {close.date} do not give its digests")
        if not verification.agree(close, self.closed) or self.differences():
            faults += self._how_it_differs()
        elif close.book_digest and not faults and (others := self._outside_the_digests()):
            fields = ", ".join(others)
            say(f"warning: outside the digests, what is kept differs in {fields}", style="yellow")
        for fault in faults:
            say(fault, style="red")
        if not faults:
            book = f"its book digest, {close.book_digest}"
            book = book if close.book_digest else "it has none for the funds' values"
            what = verification.name_of(close)
            text = f"verified: the replay of {what} gives its digest, {close.digest}, and {book}"
            say(text, style="green")
        return int(bool(faults))

    def _outside_the_digests(self) -> list[str]:
        policy = ["the policy"] if self.close.policy != self.closed.policy else []
        return verification.other_differences(self.published or (), self.closed.rows) + policy

    def _how_it_differs(self) -> list[str]:
        close, closed, found = self.close, self.closed, self.differences()
        name, ours, theirs = "digest", closed.digest, close.digest
        if ours == theirs:
            name, ours, theirs = "book digest", str(closed.book_digest), str(close.book_digest)
        how = f"its {name} is {ours}, and apreco {close.apreco} recorded {theirs}"
        if verification.agree(close, closed):
            how = f"its prices are those of apreco {close.apreco}, but not its funds"
        lines = [
            f"the replay of {verification.name_of(close)} differs: {how}",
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
